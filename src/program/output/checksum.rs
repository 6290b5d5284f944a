//! CRC-32 checksums of what is written and of what is read.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use crc32fast::Hasher;

/// A writer that keeps the CRC-32 of what goes through it.
pub(crate) struct Checksummed<W> {
    pub(super) inner: W,
    pub(super) hasher: Hasher,
}

impl<W: Write> Checksummed<W> {
    pub fn new(inner: W) -> Self {
        Self { inner, hasher: Hasher::new() }
    }

    pub fn sum(&self) -> u32 {
        self.hasher.clone().finalize()
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // In parts of this size, the bytes are still in the cache when they are summed.
        let written = self.inner.write(&bytes[..bytes.len().min(1 << 19)])?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// The CRC-32 of the first bytes of a file.
pub(crate) fn checksum(file: &mut File, length: u64) -> io::Result<Hasher> {
    let mut sink = Checksummed::new(io::sink());
    file.rewind()?;
    io::copy(&mut io::BufReader::with_capacity(1 << 16, file.take(length)), &mut sink)?;
    Ok(sink.hasher)
}
