//! Fields as NPY files: float64, little-endian, C order.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use ndarray_npy::npy::header::{Header, Layout};

use crate::library::base::bytes;

/// Reads some values of a field, from a place on.
pub(super) type Read<'a> = &'a mut dyn FnMut(usize, &mut [f64]) -> io::Result<()>;

/// All the names of a run with so many `outputs` have the same length, so that they sort.
pub(super) fn field_name(index: usize, outputs: usize) -> String {
    let digits = (outputs.max(1) - 1).to_string().len().max(4);
    format!("field_{index:0digits$}.npy")
}

/// The values follow it.
pub(super) fn write_header(out: &mut dyn Write, shape: &[usize]) -> io::Result<()> {
    let type_descriptor = "'<f8'".parse().expect("a Python string");
    let header = Header { type_descriptor, layout: Layout::Standard, shape: shape.to_vec() };
    out.write_all(&header.to_bytes().map_err(io::Error::other)?)
}

/// Opens a saved field at its first value, and returns its number of values.
fn open(path: &Path) -> io::Result<(File, u64)> {
    let mut file = File::open(path)?;
    let header = Header::from_reader(&mut file).map_err(io::Error::other)?;
    Ok((file, header.shape.iter().map(|&n| n as u64).product()))
}

pub(super) fn is_whole(path: &Path) -> bool {
    let check =
        |(mut file, sites): (File, u64)| Ok(file.stream_position()? + 8 * sites == file.metadata()?.len());
    open(path).and_then(check).unwrap_or(false)
}

/// Reads the values of a saved field from the site `first` on.
pub(super) fn reader(path: &Path) -> io::Result<impl FnMut(usize, &mut [f64]) -> io::Result<()> + use<>> {
    let (mut file, _) = open(path)?;
    let start = file.stream_position()?;
    Ok(move |first: usize, values: &mut [f64]| {
        file.seek(SeekFrom::Start(start + 8 * first as u64))?;
        bytes::read(&mut file, values)
    })
}
