//! Arrays of numbers as little-endian bytes, the order of every file this crate writes.

use std::io::{self, Read, Write};

pub(crate) fn write(out: &mut dyn Write, values: &[f64]) -> io::Result<()> {
    if cfg!(target_endian = "little") {
        out.write_all(bytemuck::cast_slice(values))
    } else {
        values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))
    }
}

pub(crate) fn read(input: &mut dyn Read, values: &mut [f64]) -> io::Result<()> {
    input.read_exact(bytemuck::cast_slice_mut(values))?;
    values.iter_mut().for_each(|value| *value = f64::from_le_bytes(value.to_ne_bytes()));
    Ok(())
}
