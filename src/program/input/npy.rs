//! NumPy's NPY files, versions 1 to 3, of any real or complex type, byte order and layout, also as the one
//! array of an NPZ file. The values stay in the file, and are read as they are needed, unless they
//! have to be rearranged.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{ArrayViewD, ShapeBuilder};
use ndarray_npy::npy::header::Header;

use super::text::unreadable;
use super::{Field, quoted};
use crate::library::base::checkpoint::Source;
use crate::library::base::error::Error;
use crate::library::base::number::Bytes;
use crate::library::base::{error, memory, reduce};
use crate::library::grid::{Grid, Stored, Values};
use crate::program::failure::{Failure, Outcome, refuse};

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: u64 = 1 << 16;
/// The values that are read at once.
const PART: usize = 1 << 13;

/// None if the file is of neither kind. That goes by its content, and for a damaged one by its name.
/// The values are gone through and checked, unless their `range` is known.
pub(super) fn read(path: &Path, range: Option<[f64; 2]>) -> Outcome<Option<Field>> {
    let named = |end: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(end));
    // Peeking into a pipe would take the bytes away.
    if !(path.is_file() || named("npy") || named("npz")) {
        return Ok(None);
    }
    let mut file = File::open(path).map_err(unreadable)?;
    let mut start = [0; MAGIC.len()];
    let marked = file.read_exact(&mut start).is_ok() && start == MAGIC;
    file.rewind().map_err(unreadable)?;
    let zipped = named("npz") || named("npy") && start.starts_with(b"PK");
    let source: Box<dyn Source> = if zipped && !marked {
        Box::new(Cursor::new(unzip(file)?))
    } else if marked || named("npy") {
        Box::new(BufReader::new(file))
    } else {
        return Ok(None);
    };
    parse(source, range).map(Some)
}

/// The one array of an archive.
fn unzip(file: File) -> Outcome<Vec<u8>> {
    let damaged =
        |cause| Failure::Input(format!("this is not an NPZ file ({cause}); write one with numpy.savez"));
    let mut archive = zip::ZipArchive::new(file).map_err(damaged)?;
    if archive.len() != 1 {
        let names = archive.file_names().flatten().take(8).map(|name| quoted(name.trim_end_matches(".npy")));
        let names = names.collect::<Vec<_>>().join(", ");
        refuse!("it holds {} arrays ({names}); save the field alone, with numpy.save", archive.len());
    }
    let entry = archive.by_index(0).map_err(damaged)?;
    let mut bytes = Vec::new();
    let size = entry.size();
    memory::grow(&mut bytes, usize::try_from(size).unwrap_or(usize::MAX / 2).min(usize::MAX / 2) + 1)?;
    entry.take(size + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// The values of a file.
struct Array {
    source: Mutex<Box<dyn Source>>,
    start: u64,
    width: usize,
    convert: Convert,
    big_endian: bool,
    /// The shape without its axes of size 1, if the file is in Fortran order.
    fortran: Option<[usize; 3]>,
}

pub(super) fn parse(mut source: Box<dyn Source>, range: Option<[f64; 2]>) -> Outcome<Field> {
    let size = source.seek(SeekFrom::End(0)).map_err(unreadable)?;
    source.rewind().map_err(unreadable)?;
    let (header, start) = header(&mut source, size)?;
    let kind = header.type_descriptor.as_string().map_or("a record", String::as_str);
    // A complex number is a pair of real ones.
    let (of_part, parts) = match kind.trim_start_matches(['<', '>', '|', '=']) {
        "c16" => ("f8", 2),
        "c8" => ("f4", 2),
        real => (real, 1),
    };
    let Some((width, convert)) = converter(of_part) else {
        refuse!(
            "its values are of type {}; save real or complex doubles, as with astype(float) or astype(complex)",
            quoted(kind)
        );
    };
    let shape = Grid::describe(&header.shape);
    let axes = header.shape.iter().copied().filter(|&n| n != 1).collect::<Vec<_>>();
    if axes.len() > 4 || header.shape.is_empty() || axes.contains(&0) {
        refuse!(
            "it holds an array of shape ({shape}); a field has 1, 2 or 3 axes, none of them empty, and may have one for its components"
        );
    }
    let sites: f64 = axes.iter().map(|&n| n as f64).product();
    let claimed = sites * (parts * width) as f64;
    let held = (size - start) as f64;
    if claimed != held {
        let (claimed, held) = (Bytes(claimed), Bytes(held));
        refuse!(
            "its header claims {shape} values, which is {claimed}, but it holds {held}; save it again, as one array"
        );
    }
    let is_fortran = header.layout.is_fortran() && axes.len() > 1;
    let is_rearranged = parts > 1 || (is_fortran && axes.len() > 3);
    let fortran = (is_fortran && !is_rearranged).then(|| [axes[0], axes[1], *axes.get(2).unwrap_or(&1)]);
    let array = Array {
        source: Mutex::new(source),
        start,
        width,
        convert,
        big_endian: kind.starts_with('>'),
        fortran,
    };
    if is_rearranged {
        return rearranged(&array, header.shape, parts, is_fortran);
    }
    let (range, binary) = range.map_or_else(|| survey(&array, &header.shape), |range| Ok((range, false)))?;
    Ok(Field::of(Stored { shape: header.shape, range, values: Arc::new(array) }, binary))
}

/// The whole array in C order. The `parts` of complex numbers become its components.
fn rearranged(array: &Array, shape: Vec<usize>, parts: usize, is_fortran: bool) -> Outcome<Field> {
    let len = parts * shape.iter().product::<usize>();
    let (mut saved, mut values) = (Vec::new(), Vec::new());
    memory::grow(&mut saved, len)?;
    saved.resize(len, 0.0);
    array.read(0, &mut saved)?;
    if let Some(at) = saved.iter().position(|value| !value.is_finite()) {
        refuse!(
            "the value at {:?} is {}; a field must be finite",
            unravel(at / parts, &shape, is_fortran),
            saved[at]
        );
    }
    memory::grow(&mut values, len)?;
    let of_parts = [&shape[..], &[parts]].concat();
    let view = match is_fortran {
        true => ArrayViewD::from_shape([&[parts], &shape[..]].concat().f(), &saved),
        false => ArrayViewD::from_shape(of_parts, &saved).map(|view| {
            view.permuted_axes([shape.len()].into_iter().chain(0..shape.len()).collect::<Vec<_>>())
        }),
    };
    values.extend(view.expect("as many values as the header says"));
    let shape = [&[parts][..parts - 1], &shape[..]].concat();
    Ok(Field { has_components: parts > 1, ..Field::new(shape, values) })
}

/// The range of the values, which must be finite, and whether all are 0 or 1.
fn survey(array: &Array, shape: &[usize]) -> Outcome<([f64; 2], bool)> {
    let sites: usize = shape.iter().product();
    let mut range = reduce::NO_RANGE;
    let mut binary = true;
    let mut part = vec![0.0; PART];
    for first in (0..sites).step_by(PART) {
        part.truncate(sites - first);
        array
            .fetch([first].into_iter(), part.len(), |_, values| part.copy_from_slice(values))
            .map_err(unreadable)?;
        if let Some(at) = part.iter().position(|value| !value.is_finite()) {
            let index = unravel(first + at, shape, array.fortran.is_some());
            refuse!("the value at {index:?} is {}; a field must be finite", part[at]);
        }
        range = reduce::cover(range, reduce::extremes(&part));
        binary = binary && part.iter().all(|&m| m == 0.0 || m == 1.0);
    }
    Ok((range, binary))
}

fn unravel(mut flat: usize, shape: &[usize], fortran: bool) -> Vec<usize> {
    let mut index = shape.to_vec();
    let mut digit = |n: &mut usize| (*n, flat) = (flat % *n, flat / *n);
    if fortran {
        index.iter_mut().for_each(&mut digit)
    } else {
        index.iter_mut().rev().for_each(&mut digit)
    }
    index
}

impl Array {
    /// Calls `take(i, values)` with the `len` values from each of the `firsts`, in the file's order.
    fn fetch(
        &self,
        firsts: impl Iterator<Item = usize>,
        len: usize,
        mut take: impl FnMut(usize, &[f64]),
    ) -> io::Result<()> {
        let source = &mut *self.source.lock().unwrap_or_else(PoisonError::into_inner);
        let mut bytes = vec![0; self.width * len];
        let mut values = vec![0.0; len];
        let mut at = source.stream_position()?;
        for (i, first) in firsts.enumerate() {
            let place = self.start + (first * self.width) as u64;
            source.seek_relative(place as i64 - at as i64)?;
            source.read_exact(&mut bytes)?;
            at = place + bytes.len() as u64;
            if self.big_endian {
                bytes.chunks_mut(self.width).for_each(<[u8]>::reverse);
            }
            values
                .iter_mut()
                .zip(bytes.chunks(self.width))
                .for_each(|(value, bytes)| *value = (self.convert)(bytes));
            take(i, &values);
        }
        Ok(())
    }
}

impl Values for Array {
    fn read(&self, first: usize, values: &mut [f64]) -> error::Result<()> {
        let outcome = match self.fortran {
            None => (first..).step_by(PART).zip(values.chunks_mut(PART)).try_for_each(|(first, part)| {
                self.fetch([first].into_iter(), part.len(), |_, values| part.copy_from_slice(values))
            }),
            // The first axis runs fastest in the file, so the wanted slabs are a contiguous part of
            // each of its lines.
            Some([slabs, rows, n]) => {
                let wanted = first / (rows * n)..(first + values.len()).div_ceil(rows * n);
                let firsts = (0..rows * n).map(|line| line * slabs + wanted.start);
                self.fetch(firsts, wanted.len(), |line, stretch| {
                    for (slab, &value) in wanted.clone().zip(stretch) {
                        let site = (slab * rows + line % rows) * n + line / rows;
                        values.get_mut(site.wrapping_sub(first)).into_iter().for_each(|place| *place = value);
                    }
                })
            }
        };
        outcome.map_err(|cause| {
            Error::invalid("initial field", "file", format!("it can no longer be read ({cause})"))
        })
    }
}

/// The header and its length. The length that the file claims is checked before anything is allocated.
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

/// A number of IEEE 754's binary16: a sign, five bits of exponent and ten of fraction.
fn half_precision(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1f), f64::from(bits & 0x3ff));
    let size = match exponent {
        0 => libm::scalbn(fraction, -24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => libm::scalbn(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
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
        "f2" => (2, |bytes| half_precision(u16::from_le_bytes([bytes[0], bytes[1]]))),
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
