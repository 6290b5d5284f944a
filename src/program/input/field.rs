//! A field that a user gave, and the warnings about how it was read.

use std::sync::Arc;

use crate::library::base::number::Rounded;
use crate::library::base::reduce;
use crate::library::grid::{Grid, Stored};
use crate::program::failure::{Outcome, refuse};

/// What the other options say about a field.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Expected<'a> {
    pub shape: Option<&'a [usize]>,
    pub dim: Option<usize>,
    pub spacing: Option<f64>,
    /// The range of its values, if another process has checked them.
    pub range: Option<[f64; 2]>,
}

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub stored: Stored,
    /// From its coordinates.
    pub spacing: Option<f64>,
    /// How an ambiguous file was read.
    pub warnings: Vec<String>,
    /// The parts of the file that were skipped.
    pub passed: Vec<String>,
    /// Whether one of its columns counts up, and whether it holds nothing but 0 and 1.
    pub counter: bool,
    pub binary: bool,
}

impl Expected<'_> {
    pub(super) fn axes(&self) -> Option<usize> {
        self.shape.map(<[usize]>::len).or(self.dim)
    }

    /// A shape without the axes of size 1 that exceed the expected dimension. MATLAB and spreadsheets have
    /// no one-dimensional arrays.
    fn squeeze(&self, shape: &[usize]) -> Vec<usize> {
        let mut shape = shape.to_vec();
        while let Some(axis) =
            shape.iter().position(|&n| n == 1).filter(|_| shape.len() > self.axes().unwrap_or(3))
        {
            shape.remove(axis);
        }
        shape
    }

    pub(super) fn admits(&self, shape: &[usize]) -> bool {
        let shape = self.squeeze(shape);
        self.shape.is_none_or(|given| given == shape) && self.axes().is_none_or(|dim| dim == shape.len())
    }

    /// The shape of the field in a table of rows and columns, whose lines may break C order anywhere
    /// between two axes.
    pub(super) fn fold(&self, [rows, columns]: [usize; 2]) -> Vec<usize> {
        let fits = |shape: &&[usize]| {
            let tail = |axis: usize| shape[axis..].iter().map(|&n| n as f64).product::<f64>();
            (rows * columns) as f64 == tail(0) && (0..=shape.len()).any(|axis| tail(axis) == columns as f64)
        };
        match (self.shape.filter(fits), [rows, columns]) {
            (Some(shape), _) => shape.to_vec(),
            (None, [1, n] | [n, 1]) if self.axes().is_none_or(|dim| dim == 1) => vec![n],
            (None, table) => table.to_vec(),
        }
    }
}

impl Field {
    /// Finite values, in C order.
    pub fn new(shape: Vec<usize>, values: Vec<f64>) -> Self {
        let range = reduce::extremes(&values);
        let binary = values.iter().all(|&m| m == 0.0 || m == 1.0);
        Self::of(Stored { shape, range, values: Arc::new(values) }, binary)
    }

    pub(super) fn of(stored: Stored, binary: bool) -> Self {
        let binary = binary && stored.range == [0.0, 1.0];
        Self { stored, spacing: None, warnings: Vec::new(), passed: Vec::new(), counter: false, binary }
    }

    /// Refuses a field that is not the one expected.
    pub fn fitted(mut self, expected: Expected) -> Outcome<Self> {
        self.stored.shape = expected.squeeze(&self.stored.shape);
        let found = Grid::describe(&self.stored.shape);
        match (expected.shape, expected.dim) {
            _ if expected.admits(&self.stored.shape) => Ok(self),
            (Some(shape), _) if shape.iter().rev().eq(&self.stored.shape) => refuse!(
                "it holds a {found} field, but ‹shape› is {}; transpose it, so that its rows run along the first axis",
                Grid::describe(shape)
            ),
            (Some(shape), _) => refuse!(
                "it holds a {found} field, but ‹shape› is {}; check that it has no further rows or columns, such as labels",
                Grid::describe(shape)
            ),
            (None, dim) => refuse!(
                "it holds a {found} field, but the lattice has {} dimension(s); change ‹dim›, or give a CSV file's ‹shape›",
                dim.unwrap_or_default()
            ),
        }
    }

    /// What was read, for a summary.
    pub fn describe(&self) -> String {
        let [low, high] = self.stored.range.map(Rounded);
        let shape = Grid::describe(&self.stored.shape);
        let spacing = self.spacing.map_or(String::new(), |spacing| format!(", {} apart", Rounded(spacing)));
        let passed = if self.passed.is_empty() {
            String::new()
        } else {
            format!("; passed over {}", self.passed.join(", "))
        };
        format!("{shape} values from {low} to {high}{spacing}{passed}")
    }
}
