//! What users type and save: numbers, lists, and files as their tools write them.

mod csv_field;
mod list;
mod npy;
mod protocol;
mod scalar;
mod sheet;
mod text;

use std::path::Path;

use ndarray::ArrayD;

pub(crate) use list::{List, Shape};
pub(crate) use protocol::Protocol;
pub(crate) use scalar::{count, number, seed, temperature};
pub(crate) use text::{nearest, quoted, read_text};

use crate::failure::{Outcome, refuse};
use crate::grid::Grid;

/// What the other options say about the shape of a field.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Expected<'a> {
    pub shape: Option<&'a [usize]>,
    pub dim: Option<usize>,
}

/// Reads a field from an NPY or a CSV file. How a doubtful file was read goes to `notes`.
pub(crate) fn read_field(path: &Path, expected: Expected, notes: &mut Vec<String>) -> Outcome<ArrayD<f64>> {
    let mut read = || {
        let mut field = match npy::is_npy(path) {
            true => npy::read(path)?,
            false => csv_field::parse(&read_text(path, text::TABLE_LIMIT, notes)?, expected, notes)?,
        };
        // MATLAB and spreadsheets have no one-dimensional arrays.
        let dim = expected.shape.map(<[usize]>::len).or(expected.dim).unwrap_or(field.ndim());
        while let Some(axis) = field.shape().iter().position(|&n| n == 1).filter(|_| field.ndim() > dim) {
            field = field.remove_axis(ndarray::Axis(axis));
        }
        let found = Grid::describe(field.shape());
        match expected.shape {
            Some(shape) if shape != field.shape() => {
                refuse!(
                    "it holds a {found} field, but --shape is {}; leave --shape out",
                    Grid::describe(shape)
                )
            }
            _ if dim != field.ndim() => {
                refuse!(
                    "it holds a {found} field, but the lattice has {dim} dimension(s); change --dim, or give a CSV file's --shape"
                )
            }
            _ => Ok(field),
        }
    };
    read().map_err(|failure| failure.within(path.display()))
}

#[cfg(test)]
pub(crate) mod tests;
