//! The part of a box that a picture shows: all of a chain or a plane, and of a volume the middle plane of x and y.

use std::io;

use ndarray::Array2;

use super::blocks::BlockMeans;
use super::canvas::{Anchor, Canvas, INK, Point, Rectangle, Rgb};
use super::frame::Frame;
use super::label;
use super::scale::Scale;
use crate::library::base::number::Rounded;
use crate::library::grid::Stored;
use crate::program::output::npy::Read;
use crate::program::studies::SavedFields;
use crate::program::studies::figure::{Axis, Curve, Datum, Plot, outline};

/// The longer side of an image, and the least height that its key needs, in sizes of the text.
const SIDE: f32 = 19.6;
const KEY_HEIGHT: f32 = 7.5;
/// The most cells along the longer side of an image, and the most intervals that a chain is drawn in.
const CELLS: f32 = 400.0;
const INTERVALS: usize = 1000;

/// A row of a plane has one x, and a column one y. A chain is a single row.
#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    pub fields: &'a SavedFields,
    pub rows: usize,
    pub columns: usize,
    /// The number of points along z, or 1.
    depth: usize,
}

/// The place of an image with its axes, its title and its key.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    /// At the top left.
    pub corner: Point,
    pub text_size: f32,
}

impl<'a> Section<'a> {
    pub fn new(fields: &'a SavedFields) -> Self {
        let (rows, columns, depth) = match *fields.grid.shape() {
            [rows, columns, depth] => (rows, columns, depth),
            [rows, columns] => (rows, columns, 1),
            _ => (1, fields.grid.sites(), 1),
        };
        Self { fields, rows, columns, depth }
    }

    pub fn is_chain(self) -> bool {
        self.fields.grid.dim() == 1
    }

    /// One row of the values that begin at an `offset`.
    fn gather(self, read: Read, offset: usize, row: usize) -> io::Result<Vec<f64>> {
        let Self { columns, depth, .. } = self;
        // Values that lie within a few pages are read together, with those between them.
        let together = if depth == 1 { columns } else { (1024 / depth).max(1) };
        let (mut values, mut span) = (Vec::with_capacity(columns), Vec::new());
        for column in (0..columns).step_by(together) {
            span.resize((together.min(columns - column) - 1) * depth + 1, 0.0);
            read(offset + (row * columns + column) * depth + depth / 2, &mut span)?;
            values.extend(span.iter().step_by(depth));
        }
        Ok(values)
    }

    fn row_of_shape(self, shape: &Stored, row: usize) -> io::Result<Vec<f64>> {
        self.gather(&mut |first, values| shape.values.read(first, values).map_err(io::Error::other), 0, row)
    }

    /// One row of a component. It is NaN outside the domain.
    pub fn row(self, read: Read, component: usize, row: usize) -> io::Result<Vec<f64>> {
        let mut values = self.gather(read, component * self.fields.grid.sites(), row)?;
        if let Some(domain) = &self.fields.domain {
            let outside =
                values.iter_mut().zip(self.row_of_shape(domain, row)?).filter(|(_, inside)| *inside == 0.0);
            outside.for_each(|(m, _)| *m = f64::NAN);
        }
        Ok(values)
    }

    /// One row of two components. The first is also NaN where both are held at 0.
    pub fn row_with_holes(self, read: Read, row: usize) -> io::Result<[Vec<f64>; 2]> {
        let [mut x, y] = [self.row(read, 0, row)?, self.row(read, 1, row)?];
        let mut read_held = |first: usize, held: &mut [f64]| {
            match &self.fields.hold {
                Some(hold) => hold.values.read(first, held).map_err(io::Error::other)?,
                None => held.fill(0.0),
            }
            self.fields.sphere.impose(first, 1.0, held);
            Ok(())
        };
        let held = self.gather(&mut read_held, 0, row)?;
        for i in (0..self.columns).filter(|&i| held[i] != 0.0 && y[i] == 0.0) {
            x[i] = if x[i] == 0.0 { f64::NAN } else { x[i] };
        }
        Ok([x, y])
    }

    /// The cells of an image along x and y. Each is a site, if there is room for that.
    fn cells(self) -> [usize; 2] {
        let [width, height] = self.sides().map(|side| (CELLS * side / SIDE).round() as usize);
        [self.rows.min(width), self.columns.min(height)]
    }

    /// The first `components` of a plane, as means over the cells. `see` is shown each row of their sites.
    pub fn planes(
        self,
        read: Read,
        components: usize,
        mut see: impl FnMut(&[Vec<f64>]),
    ) -> io::Result<Vec<Array2<f64>>> {
        let mut planes: Vec<_> =
            (0..components).map(|_| BlockMeans::new([self.rows, self.columns], self.cells())).collect();
        for row in 0..self.rows {
            let values: Vec<_> =
                (0..components).map(|c| self.row(read, c, row)).collect::<io::Result<_>>()?;
            planes.iter_mut().zip(&values).for_each(|(plane, values)| plane.add(row, values));
            see(&values);
        }
        Ok(planes.iter().map(BlockMeans::means).collect())
    }

    /// The edges of the box along an axis.
    fn extent(self, axis: usize) -> [f64; 2] {
        let n = self.fields.grid.shape()[axis];
        [-0.5, n as f64 - 0.5].map(|i| self.fields.grid.position(axis, i))
    }

    pub fn chain_plot(self, title: &str, curves: Vec<Curve>) -> Plot {
        Plot { curves, ..Plot::new("", title, "", Axis::linear("x"), Axis::linear(self.fields.symbol)) }
    }

    /// The plot of an animation's frame, whose axis covers a `range`.
    pub fn chain_frame(self, t: f64, curves: Vec<Curve>, range: [f64; 2]) -> Plot {
        let mut plot = self.chain_plot(&time(t), curves);
        plot.y.covered = Some(range);
        plot
    }

    /// The points of a line through the `values` along a chain. Of a long one they are its envelope.
    pub fn line(self, values: &[f64]) -> Vec<Datum> {
        let len = values.len().div_ceil(INTERVALS);
        let of_interval = |(number, values): (usize, &[f64])| {
            let sites: Vec<(usize, f64)> = (number * len..).zip(values.iter().copied()).collect();
            let point = |(site, m)| Datum::from((self.fields.grid.position(0, site as f64), m));
            outline(&sites, |site| site.1).map(point).collect::<Vec<_>>()
        };
        values.chunks(len).enumerate().flat_map(of_interval).collect()
    }

    /// The width and the height of an image, in sizes of the text. A very thin box is stretched.
    fn sides(self) -> [f32; 2] {
        let aspect = (self.rows as f32 / self.columns as f32).clamp(0.25, 4.0);
        [SIDE * aspect.min(1.0), SIDE / aspect.max(1.0)]
    }

    pub fn panel_height(self, text_size: f32) -> f32 {
        (self.sides()[1].max(KEY_HEIGHT) + 5.4) * text_size
    }

    /// Draws the `shades` of the plane at a time, with x to the right and y upwards. Returns their place.
    pub fn image(self, canvas: &mut Canvas, shades: &Array2<Rgb>, t: f64, panel: Panel) -> Rectangle {
        let (grid, Panel { corner: (left, top), text_size: size }) = (&self.fields.grid, panel);
        let [width, height] = self.sides().map(|side| (side * size).round());
        let area =
            Rectangle { left: (left + 4.6 * size).round(), top: (top + 2.2 * size).round(), width, height };
        let axes = ["x", "y"].map(Axis::linear);
        let [x, y] = [0, 1].map(|axis| Scale::new(&axes[axis], self.extent(axis).into_iter(), 0.0));
        let y_ticks = y.ticks(f64::from(height / (3.8 * size)).max(2.0));
        let (nx, ny) = shades.dim();
        canvas.image(area, Array2::from_shape_fn((ny, nx), |(row, column)| shades[[column, ny - 1 - row]]));
        Frame { x, y, y_ticks, area, size }.draw_axes(canvas);
        let mut title = time(t);
        if grid.dim() == 3 {
            title += &format!(", in the plane z = {}", Rounded(grid.position(2, (self.depth / 2) as f64)));
        }
        if self.cells() != [self.rows, self.columns] {
            title += ", block means";
        }
        let title_size = label::fitted_size(&title, 1.15 * size, (SIDE + 1.0) * size);
        canvas.text(&title, (area.left, top + 1.2 * size), title_size, Anchor::Start, INK);
        area
    }
}

pub(super) fn time(t: f64) -> String {
    format!("t = {:.4}", Rounded(t))
}
