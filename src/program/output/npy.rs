//! Fields as NPY files: float64, little-endian, C order.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use ndarray::Array2;
use ndarray_npy::npy::header::{Header, Layout};

use crate::bytes;

pub(super) fn field_name(index: usize) -> String {
    format!("field_{index:04}.npy")
}

pub(super) fn write(out: &mut dyn Write, shape: &[usize], values: &[f64]) -> io::Result<()> {
    let type_descriptor = "'<f8'".parse().expect("a Python string");
    let header = Header { type_descriptor, layout: Layout::Standard, shape: shape.to_vec() };
    out.write_all(&header.to_bytes().map_err(io::Error::other)?)?;
    bytes::write(out, values)
}

/// Up to `most` evenly spread rows and columns of a field that [`write()`] saved, for a picture. A
/// chain gives one row, and a box the plane through the origin across its first axis.
pub(super) fn read_plane(path: &Path, shape: &[usize], most: usize) -> io::Result<Array2<f64>> {
    let (skipped, rows, columns) = match *shape {
        [slabs, rows, columns] => (slabs / 2 * rows, rows, columns),
        [rows, columns] => (0, rows, columns),
        _ => (0, 1, shape[0]),
    };
    let mut file = File::open(path)?;
    Header::from_reader(&mut file).map_err(io::Error::other)?;
    let (start, mut row) = (file.stream_position()?, vec![0.0; columns]);
    let mut plane = Array2::zeros((rows.min(most), columns.min(most)));
    let pick = |i: usize, len: usize| (2 * i + 1) * len / (2 * len.min(most));
    for (i, mut shown) in plane.rows_mut().into_iter().enumerate() {
        file.seek(SeekFrom::Start(start + (8 * (skipped + pick(i, rows)) * columns) as u64))?;
        bytes::read(&mut file, &mut row)?;
        shown.indexed_iter_mut().for_each(|(j, value)| *value = row[pick(j, columns)]);
    }
    Ok(plane)
}
