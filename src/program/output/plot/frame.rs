//! The rectangle of a plot, with its ticks and the names of its axes.

use super::canvas::{Anchor, Canvas, INK, Point, Rectangle};
use super::label;
use super::scale::{Scale, Tick};
use crate::program::studies::figure::Datum;

const GRID: [u8; 3] = [232; 3];

pub(super) struct Frame<'a> {
    pub x: Scale<'a>,
    pub y: Scale<'a>,
    pub y_ticks: Vec<Tick>,
    pub area: Rectangle,
    /// The size of the text.
    pub size: f32,
}

impl Frame<'_> {
    /// The width that the tick labels of a vertical axis need.
    pub fn label_width(ticks: &[Tick], size: f32) -> f32 {
        ticks.iter().map(|(_, text)| label::width(text, size)).fold(0.0, f32::max)
    }

    fn x_ticks(&self) -> Vec<Tick> {
        let widest = Self::label_width(&self.x.ticks(6.0), self.size).max(2.0 * self.size);
        self.x.ticks(f64::from(self.area.width / (1.4 * widest + 1.5 * self.size)).clamp(2.0, 8.0))
    }

    /// The pixel of a point, if both axes can show it.
    pub fn pixel(&self, point: &Datum) -> Option<Point> {
        Some(self.at(self.x.fraction(point.x)?, self.y.fraction(point.y)?))
    }

    /// The lower and the upper end of a point's error bar, as far as that lies inside the frame.
    pub fn error_bar(&self, point: &Datum) -> Option<[Point; 2]> {
        let x = self.x.fraction(point.x)?;
        let end = |y: f64, edge: f32| self.at(x, self.y.fraction(y).map_or(edge, |y| y.clamp(0.0, 1.0)));
        Some([end(point.y - point.error, 0.0), end(point.y + point.error, 1.0)])
    }

    /// Lines of one pixel are sharp if they run through the middle of pixels.
    fn sharp(&self, x: f32, y: f32) -> Point {
        let (x, y) = self.at(x, y);
        (x.floor() + 0.5, y.floor() + 0.5)
    }

    fn at(&self, x: f32, y: f32) -> Point {
        (self.area.left + x * self.area.width, self.area.top + (1.0 - y) * self.area.height)
    }

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        for (x, _) in self.x_ticks() {
            canvas.line(&[self.sharp(x, 0.0), self.sharp(x, 1.0)], GRID, 1.0, false);
        }
        for &(y, _) in &self.y_ticks {
            canvas.line(&[self.sharp(0.0, y), self.sharp(1.0, y)], GRID, 1.0, false);
        }
    }

    pub fn draw_axes(&self, canvas: &mut Canvas) {
        let size = self.size;
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        canvas.line(&corners.map(|(x, y)| self.sharp(x, y)), INK, 1.0, false);
        let (x_ticks, y_ticks) = (self.x_ticks(), &self.y_ticks);
        // Names cannot be thinned out as numbers can, so they shrink.
        let fitted = size
            * (0.85 * self.area.width / x_ticks.len() as f32 / Self::label_width(&x_ticks, size)).min(1.0);
        for (fraction, label) in &x_ticks {
            let (x, y) = self.sharp(*fraction, 0.0);
            canvas.line(&[(x, y), (x, y + 0.25 * size)], INK, 1.0, false);
            canvas.text(label, (x, y + size), fitted, Anchor::Middle, INK);
        }
        for (fraction, label) in y_ticks {
            let (x, y) = self.sharp(0.0, *fraction);
            canvas.line(&[(x, y), (x - 0.25 * size, y)], INK, 1.0, false);
            canvas.text(label, (x - 0.45 * size, y), size, Anchor::End, INK);
        }
        let (middle, bottom) = self.at(0.5, 0.0);
        let (left, centre) = self.at(0.0, 0.5);
        canvas.text(&self.x.axis.label, (middle, bottom + 2.3 * size), 1.1 * size, Anchor::Middle, INK);
        let fitted = label::fitted_size(&self.y.axis.label, 1.1 * size, self.area.height + 2.0 * size);
        let outside = left - Self::label_width(y_ticks, size) - 1.4 * size;
        canvas.text(&self.y.axis.label, (outside, centre), fitted, Anchor::Upright, INK);
    }
}
