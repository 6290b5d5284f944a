//! Reading a field from a file of any kind.

use std::path::Path;

use super::field::{Expected, Field};
use super::matrix::Matrix;
use super::text::{Lines, TABLE_LIMIT};
use super::{layout, npy};
use crate::program::failure::Outcome;

impl Field {
    /// Reads an NPY, an NPZ or a text file.
    pub fn read(path: &Path, expected: Expected) -> Outcome<Self> {
        let read = || match npy::read(path, expected.range)? {
            Some(field) => field.fitted(expected),
            None => {
                let mut lines = Lines::open(path, TABLE_LIMIT)?;
                expected.check_table()?;
                let mut field = Self::parse(&mut lines, expected)?;
                field.warnings.extend(lines.encoding_note(path));
                Ok(field)
            }
        };
        read().map_err(|failure| failure.within(path.display()))
    }

    pub(super) fn parse(lines: &mut Lines, expected: Expected) -> Outcome<Self> {
        layout::read(Matrix::read(lines, expected.axes())?, expected)?.fitted(expected)
    }
}
