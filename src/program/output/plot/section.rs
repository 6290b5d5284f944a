//! The part of a box that a picture shows: all of a chain or a plane, and of a volume the plane through the
//! origin across its first axis.

use std::io;

use ndarray::Array2;

use super::canvas::{Anchor, Canvas, INK, Point, Rgb};
use super::frame::Frame;
use super::scale::Scale;
use crate::library::base::number::Rounded;
use crate::program::studies::figure::{Axis, Colour, Curve, Fields, Plot, Style};

/// Reads some values of a saved field, from a place on.
pub(super) type Read<'a> = &'a mut dyn FnMut(usize, &mut [f64]) -> io::Result<()>;

#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    pub fields: &'a Fields,
    /// The rows of the box before its own.
    skipped: usize,
    pub rows: usize,
    pub columns: usize,
    /// The most of either that a picture has room for.
    most: usize,
}

impl<'a> Section<'a> {
    pub fn new(fields: &'a Fields) -> Self {
        let (skipped, rows, columns, most) = match *fields.grid.shape() {
            [slabs, rows, columns] => (slabs / 2 * rows, rows, columns, 400),
            [rows, columns] => (0, rows, columns, 400),
            _ => (0, 1, fields.grid.sites(), 1000),
        };
        Self { fields, skipped, rows, columns, most }
    }

    pub fn is_chain(self) -> bool {
        self.fields.grid.dim() == 1
    }

    /// One row of a component. It is NaN outside the domain.
    pub fn row(self, read: Read, component: usize, row: usize) -> io::Result<Vec<f64>> {
        let (first, mut values) = ((self.skipped + row) * self.columns, vec![0.0; self.columns]);
        read(component * self.fields.grid.sites() + first, &mut values)?;
        if let Some(domain) = &self.fields.domain {
            let mut inside = vec![0.0; self.columns];
            domain.values.read(first, &mut inside).map_err(io::Error::other)?;
            values
                .iter_mut()
                .zip(inside)
                .filter(|(_, inside)| *inside == 0.0)
                .for_each(|(m, _)| *m = f64::NAN);
        }
        Ok(values)
    }

    /// One row of two components. The first is also NaN where both are held at 0.
    pub fn row_with_holes(self, read: Read, row: usize) -> io::Result<[Vec<f64>; 2]> {
        let [mut x, y] = [self.row(read, 0, row)?, self.row(read, 1, row)?];
        let (first, mut held) = ((self.skipped + row) * self.columns, vec![0.0; self.columns]);
        if let Some(hold) = &self.fields.hold {
            hold.values.read(first, &mut held).map_err(io::Error::other)?;
        }
        self.fields.sphere.impose(first, 1.0, &mut held);
        for i in (0..self.columns).filter(|&i| held[i] != 0.0 && y[i] == 0.0) {
            x[i] = if x[i] == 0.0 { f64::NAN } else { x[i] };
        }
        Ok([x, y])
    }

    /// Evenly spread rows and columns of a component.
    pub fn thinned(self, read: Read, component: usize) -> io::Result<Array2<f64>> {
        let Self { rows, columns, most, .. } = self;
        let mut plane = Array2::zeros((rows.min(most), columns.min(most)));
        let pick = |i: usize, len: usize| (2 * i + 1) * len / (2 * len.min(most));
        for (i, mut shown) in plane.rows_mut().into_iter().enumerate() {
            let row = self.row(read, component, pick(i, rows))?;
            shown.indexed_iter_mut().for_each(|(j, value)| *value = row[pick(j, columns)]);
        }
        Ok(plane)
    }

    /// The edges of the box along an axis.
    fn extent(self, axis: usize) -> [f64; 2] {
        let n = self.fields.grid.shape()[axis];
        [-0.5, n as f64 - 0.5].map(|i| self.fields.grid.position(axis, i))
    }

    pub fn chain_plot(self, title: &str, curves: Vec<Curve>) -> Plot {
        Plot { curves, ..Plot::new("field", title, "", Axis::linear("x"), Axis::linear(self.fields.symbol)) }
    }

    /// The plot of a film's frame, whose axis covers a `range`.
    pub fn chain_frame(self, t: f64, mut curves: Vec<Curve>, range: [f64; 2]) -> Plot {
        // Two isolated points draw nothing, and keep the axis fixed from frame to frame.
        curves.extend(range.map(|m| Curve::new("", Style::Line, Colour::Ink, [(0.0, m)])));
        self.chain_plot(&time(t), curves)
    }

    /// Evenly spread values along a chain, as a curve for each part of the domain.
    pub fn curves(
        self,
        values: impl ExactSizeIterator<Item = f64>,
        label: &str,
        colour: Colour,
    ) -> Vec<Curve> {
        let ([left, right], count) = (self.extent(0), values.len() as f64);
        let point = |(i, m): (usize, f64)| (left + (i as f64 + 0.5) / count * (right - left), m);
        let points: Vec<(f64, f64)> = values.enumerate().map(point).collect();
        let parts = points.split(|(_, m)| m.is_nan()).filter(|part| !part.is_empty()).enumerate();
        let curve = |(i, part): (usize, &[(f64, f64)])| {
            Curve::solution(if i == 0 { label } else { "" }, colour, part.iter().copied())
        };
        parts.map(curve).collect()
    }

    /// Draws the `shades` of a plane with axes and a title, in a panel with a corner and a height. Rows run upwards.
    pub fn image(
        self,
        canvas: &mut Canvas,
        shades: &Array2<Rgb>,
        title: &str,
        ((left, top), height): Panel,
    ) -> Image {
        let (grid, size) = (&self.fields.grid, height / 25.0);
        let dim = grid.dim();
        let [vertical, horizontal] = [dim - 2, dim - 1].map(|axis| Axis::linear(["x", "y", "z"][axis]));
        let (rows, columns) = (self.extent(dim - 2), self.extent(dim - 1));
        let aspect = ((columns[1] - columns[0]) / (rows[1] - rows[0])).clamp(0.25, 4.0) as f32;
        let side = height - 5.4 * size;
        let frame = Frame {
            x: Scale::new(&horizontal, columns.into_iter(), 0.0),
            y: Scale::new(&vertical, rows.into_iter(), 0.0),
            left: (left + 4.6 * size).round(),
            top: (top + 2.2 * size).round(),
            width: (side * aspect.min(1.0)).round(),
            height: (side / aspect.max(1.0)).round(),
            size,
        };
        let [across, up] = [frame.width as usize, frame.height as usize];
        let picked: Vec<usize> = (0..across).map(|x| x * shades.ncols() / across).collect();
        let lines: Vec<_> = (0..up).map(|y| shades.row((up - 1 - y) * shades.nrows() / up)).collect();
        canvas.fill([frame.left as usize, frame.top as usize], [across, up], |x, y| lines[y][picked[x]]);
        frame.draw_axes(canvas);
        let middle = grid.position(0, (grid.shape()[0] / 2) as f64);
        let slice = if dim == 3 { format!(", in the plane x = {}", Rounded(middle)) } else { String::new() };
        canvas.text(
            &format!("{title}{slice}"),
            (frame.left, top + 1.2 * size),
            1.15 * size,
            Anchor::Start,
            INK,
        );
        Image { left: frame.left, top: frame.top, width: frame.width, height: frame.height, text_size: size }
    }
}

/// The top left corner of a panel, and its height.
pub(super) type Panel = (Point, f32);

/// The pixels that a plane has been drawn on.
#[derive(Clone, Copy)]
pub(super) struct Image {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
    pub text_size: f32,
}

pub(super) fn time(t: f64) -> String {
    format!("t = {:.4}", Rounded(t))
}
