//! The subtitle of a picture, on as many lines as it needs.

use super::canvas::{Anchor, Canvas, GREY, Point};
use super::label;

pub(super) struct Subtitle {
    lines: Vec<String>,
    size: f32,
    room: f32,
}

impl Subtitle {
    /// `size` is that of its text, and `room` the width that it may take.
    pub fn new(text: &str, size: f32, room: f32) -> Self {
        Self {
            lines: label::wrapped(&text.replace("= -", "= −").replace("≈ -", "≈ −"), size, room),
            size,
            room,
        }
    }

    fn line_height(&self) -> f32 {
        1.2 * self.size
    }

    pub fn height(&self) -> f32 {
        self.lines.len() as f32 * self.line_height()
    }

    /// From its top left corner.
    pub fn draw(&self, canvas: &mut Canvas, (left, top): Point) {
        for (i, line) in self.lines.iter().enumerate() {
            let middle = top + (i as f32 + 0.5) * self.line_height();
            let size = label::fitted_size(line, self.size, self.room);
            canvas.text(line.trim_end(), (left, middle), size, Anchor::Start, GREY);
        }
    }
}
