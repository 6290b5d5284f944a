//! A picture as a list of shapes, which [`raster`](super::raster) and [`svg`](super::svg) draw.

use ndarray::Array2;

pub(super) type Rgb = [u8; 3];
/// In pixels from the top left corner.
pub(super) type Point = (f32, f32);

pub(super) const INK: Rgb = [32; 3];
pub(super) const GREY: Rgb = [96; 3];
pub(super) const WHITE: Rgb = [255; 3];
pub(super) const BAND_OPACITY: f32 = 0.25;
/// The length of a dash and of a gap, in widths of the line.
pub(super) const DASH: f32 = 4.0;

/// How a text lies at its point. Across its direction it is centred.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from the bottom up.
    Upright,
}

impl Anchor {
    /// The part of a text's length that lies before its point.
    pub fn lead(self) -> f32 {
        match self {
            Self::Start => 0.0,
            Self::Middle | Self::Upright => 0.5,
            Self::End => 1.0,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Rectangle {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
}

pub(super) enum Shape {
    Line {
        points: Vec<Point>,
        colour: Rgb,
        width: f32,
        is_dashed: bool,
    },
    /// A translucent polygon.
    Band {
        outline: Vec<Point>,
        colour: Rgb,
    },
    Dot {
        centre: Point,
        radius: f32,
        colour: Rgb,
    },
    /// Cells of one colour each, with the top row first.
    Image {
        area: Rectangle,
        cells: Array2<Rgb>,
    },
    Text {
        label: String,
        at: Point,
        size: f32,
        anchor: Anchor,
        colour: Rgb,
    },
}

/// Later shapes cover earlier ones, on a white ground.
pub(super) struct Canvas {
    pub size: [u32; 2],
    pub shapes: Vec<Shape>,
}

impl Canvas {
    pub fn new(size: [u32; 2]) -> Self {
        Self { size, shapes: Vec::new() }
    }

    pub fn line(&mut self, points: &[Point], colour: Rgb, width: f32, is_dashed: bool) {
        if points.len() > 1 {
            self.shapes.push(Shape::Line { points: points.to_vec(), colour, width, is_dashed });
        }
    }

    pub fn band(&mut self, outline: Vec<Point>, colour: Rgb) {
        self.shapes.push(Shape::Band { outline, colour });
    }

    pub fn dot(&mut self, centre: Point, radius: f32, colour: Rgb) {
        self.shapes.push(Shape::Dot { centre, radius, colour });
    }

    pub fn image(&mut self, area: Rectangle, cells: Array2<Rgb>) {
        self.shapes.push(Shape::Image { area, cells });
    }

    pub fn text(&mut self, label: &str, at: Point, size: f32, anchor: Anchor, colour: Rgb) {
        if !label.is_empty() {
            self.shapes.push(Shape::Text { label: label.to_owned(), at, size, anchor, colour });
        }
    }
}
