//! An image with smooth lines and text.

use std::io::{self, Write};
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use tiny_skia::{FillRule, LineCap, LineJoin, Paint, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

pub(super) type Rgb = [u8; 3];
pub(super) type Point = (f32, f32);

pub(super) const INK: Rgb = [32; 3];
pub(super) const GREY: Rgb = [96; 3];

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("a valid font"));

/// How a text lies at its point. Across its direction it is centred.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from the bottom up.
    Upright,
}

pub(super) struct Canvas(Pixmap);

impl Canvas {
    pub fn new([width, height]: [u32; 2]) -> Self {
        let mut pixmap = Pixmap::new(width, height).expect("a size of more than 0");
        pixmap.data_mut().fill(255);
        Self(pixmap)
    }

    pub fn pixels(&self) -> impl Iterator<Item = Rgb> {
        self.0.data().as_chunks::<4>().0.iter().map(|&[r, g, b, _]| [r, g, b])
    }

    /// Strokes a line through the points. Dashes are in proportion to the width.
    pub fn line(&mut self, points: &[Point], colour: Rgb, width: f32, dashed: bool) {
        let mut path = PathBuilder::new();
        for (i, &(x, y)) in points.iter().enumerate() {
            if i == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
        }
        let dash = StrokeDash::new(vec![4.0 * width, 4.0 * width], 0.0).filter(|_| dashed);
        let stroke = Stroke {
            width,
            dash,
            line_cap: LineCap::Square,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        if let Some(path) = path.finish() {
            self.0.stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
        }
    }

    pub fn dot(&mut self, (x, y): Point, radius: f32, colour: Rgb) {
        if let Some(path) = PathBuilder::from_circle(x, y, radius) {
            self.0.fill_path(&path, &paint(colour), FillRule::Winding, Transform::identity(), None);
        }
    }

    /// Fills the pixels from `left` and `top` on with `colour(column, row)`.
    pub fn fill(
        &mut self,
        [left, top]: [usize; 2],
        [width, height]: [usize; 2],
        colour: impl Fn(usize, usize) -> Rgb,
    ) {
        let pitch = self.0.width() as usize;
        for (y, row) in
            self.0.data_mut().as_chunks_mut::<4>().0.chunks_mut(pitch).skip(top).take(height).enumerate()
        {
            for (x, pixel) in row.iter_mut().skip(left).take(width).enumerate() {
                pixel[..3].copy_from_slice(&colour(x, y));
            }
        }
    }

    pub fn text(&mut self, text: &str, (x, y): Point, size: f32, anchor: Anchor, colour: Rgb) {
        let (glyphs, length) = lay_out(text, size);
        let start = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upright => -0.5 * length,
            Anchor::End => -length,
        };
        for outline in glyphs.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
            let corner = outline.px_bounds().min;
            let origin = ((corner.x + start).round() as i32, (corner.y + 0.31 * size).round() as i32);
            outline.draw(|i, j, coverage| {
                let (along, across) = (origin.0 + i as i32, origin.1 + j as i32);
                let (dx, dy) = if anchor == Anchor::Upright { (across, -along) } else { (along, across) };
                self.blend(x as i32 + dx, y as i32 + dy, colour, coverage.min(1.0));
            });
        }
    }

    fn blend(&mut self, x: i32, y: i32, colour: Rgb, coverage: f32) {
        let width = self.0.width() as i32;
        let height = self.0.height() as i32;
        if (0..width).contains(&x) && (0..height).contains(&y) {
            for (old, new) in self.0.data_mut()[4 * (y * width + x) as usize..].iter_mut().zip(colour) {
                *old = (f32::from(*old) * (1.0 - coverage) + f32::from(new) * coverage + 0.5) as u8;
            }
        }
    }

    pub fn write_png(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.0.width(), self.0.height());
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels().collect::<Vec<_>>().as_flattened())?;
        Ok(writer.finish()?)
    }
}

fn paint([r, g, b]: Rgb) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, 255);
    paint
}

pub(super) fn text_width(text: &str, size: f32) -> f32 {
    lay_out(text, size).1
}

/// The glyphs of a label with `_{…}` and `^{…}` in it, and its length.
fn lay_out(text: &str, size: f32) -> (Vec<Glyph>, f32) {
    let (mut glyphs, mut x, mut drop) = (Vec::new(), 0.0, 0.0);
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '_' | '^' if characters.next_if_eq(&'{').is_some() => drop = if c == '_' { 0.18 } else { -0.33 },
            '}' if drop != 0.0 => drop = 0.0,
            _ => {
                let font = FONT.as_scaled(if drop == 0.0 { size } else { 0.72 * size });
                glyphs.push(font.glyph_id(c).with_scale_and_position(font.scale(), point(x, drop * size)));
                x += font.h_advance(font.glyph_id(c));
            }
        }
    }
    (glyphs, x)
}
