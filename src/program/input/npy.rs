//! NumPy's NPY files, versions 1 to 3, of any real type, byte order and layout.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use ndarray::{ArrayD, Dimension, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::Header;

use super::text::unreadable;
use crate::failure::{Failure, Outcome, refuse};
use crate::grid::Grid;
use crate::memory;
use crate::number::Bytes;

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: u64 = 1 << 16;

/// Goes by the content, and for a damaged file by the name.
pub(super) fn is_npy(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    let named = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
    // Peeking into a pipe would take the bytes away.
    named
        || (path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == MAGIC)
}

pub(super) fn read(path: &Path) -> Outcome<ArrayD<f64>> {
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    parse(BufReader::new(file), size)
}

/// Reads a file of `size` bytes.
pub(super) fn parse(mut file: impl Read, size: u64) -> Outcome<ArrayD<f64>> {
    let (header, start) = header(&mut file, size)?;
    let kind = header.type_descriptor.as_string().map_or("a record", String::as_str);
    let Some((width, convert)) = converter(kind.trim_start_matches(['<', '>', '|', '='])) else {
        refuse!("its values are of type {}; save real numbers, as with astype(float)", super::quoted(kind));
    };
    let shape = Grid::describe(&header.shape);
    if !(1..=3).contains(&header.shape.iter().filter(|&&n| n != 1).count().max(1))
        || header.shape.is_empty()
        || header.shape.contains(&0)
    {
        refuse!("it holds an array of shape ({shape}); a field has 1, 2 or 3 axes, none of them empty");
    }
    let sites: f64 = header.shape.iter().map(|&n| n as f64).product();
    let (claimed, held) = (sites * width as f64, (size - start) as f64);
    if claimed != held {
        let (claimed, held) = (Bytes(claimed), Bytes(held));
        refuse!(
            "its header claims {shape} values, which is {claimed}, but it holds {held}; save it again, as one array"
        );
    }
    memory::reserve(8.0 * sites)?;

    let (mut values, mut block) = (Vec::with_capacity(sites as usize), vec![0; width << 12]);
    while values.len() < sites as usize {
        let block = &mut block[..width * (sites as usize - values.len()).min(1 << 12)];
        file.read_exact(block).map_err(unreadable)?;
        if kind.starts_with('>') {
            block.chunks_mut(width).for_each(<[u8]>::reverse);
        }
        values.extend(block.chunks(width).map(convert));
    }
    let layout = IxDyn(&header.shape).set_f(header.layout.is_fortran());
    let field = ArrayD::from_shape_vec(layout, values).map_err(|cause| Failure::Input(cause.to_string()))?;
    if field.iter().any(|value| !value.is_finite())
        && let Some((index, value)) = field.indexed_iter().find(|(_, value)| !value.is_finite())
    {
        refuse!("the value at {:?} is {value}; a field must be finite", index.slice());
    }
    Ok(field)
}

/// The header and its length. Nothing is allocated on the word of the file alone.
fn header(file: &mut impl Read, size: u64) -> Outcome<(Header, u64)> {
    let mut bytes = vec![0; 12];
    if file.read_exact(&mut bytes).is_err() || !bytes.starts_with(MAGIC) {
        refuse!("this is not an NPY file; write one with numpy.save");
    }
    let len = match bytes[6] {
        1 => 10 + u64::from(u16::from_le_bytes([bytes[8], bytes[9]])),
        _ => 12 + u64::from(u32::from_le_bytes([bytes[8], bytes[9], bytes[10], bytes[11]])),
    };
    if !(12..=size.min(MAX_HEADER)).contains(&len) {
        refuse!("its header claims {len} bytes, and at most {} fit; save it again", size.min(MAX_HEADER));
    }
    file.take(len - 12).read_to_end(&mut bytes).map_err(unreadable)?;
    // The header is a Python literal, and the time to parse one explodes with its nesting.
    if bytes[12..].iter().filter(|byte| b"([{".contains(byte)).count() > 3 {
        refuse!("its values are records; save real numbers, as with astype(float)");
    }
    match Header::from_reader(&mut bytes.as_slice()) {
        Ok(header) => Ok((header, len)),
        Err(_) => refuse!("its NPY header is damaged, or of a version after 3; save it again"),
    }
}

type Convert = fn(&[u8]) -> f64;

/// The width of a type, and its conversion from little-endian bytes.
fn converter(kind: &str) -> Option<(usize, Convert)> {
    macro_rules! of {
        ($type:ty) => {
            (size_of::<$type>(), |bytes| <$type>::from_le_bytes(bytes.try_into().expect("one value")) as f64)
        };
    }
    Some(match kind {
        "f8" => of!(f64),
        "f4" => of!(f32),
        "i1" => of!(i8),
        "i2" => of!(i16),
        "i4" => of!(i32),
        "i8" => of!(i64),
        "u1" | "b1" => of!(u8),
        "u2" => of!(u16),
        "u4" => of!(u32),
        "u8" => of!(u64),
        _ => return None,
    })
}
