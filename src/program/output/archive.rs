//! The fields, records and checkpoint of a run on a box.
//!
//! Records are appended to a journal. A checkpoint is replaced as a whole, and vouches for the start
//! of the journal; what follows that is dropped on resuming. It holds, as little-endian words of
//! 64 bits: `TDGLCKPT`, the format, the run's identity, the journal's length and CRC-32, the number
//! of fields saved, and the study's own state. The CRC-32 of all that comes last, in 32 bits.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::time::Instant;

use crc32fast::Hasher;

use super::folder::cannot_write;
use super::signals::{self, Deferral};
use super::{Shelf, npy};
use crate::bytes;
use crate::failure::{Failure, Outcome};
use crate::studies::Archive;

const CHECKPOINT: &str = "checkpoint.bin";
const JOURNAL: &str = ".records";
const MAGIC: u64 = u64::from_le_bytes(*b"TDGLCKPT");
const FORMAT: u64 = 1;

/// A writer that keeps the CRC-32 of what goes through it.
pub(crate) struct Checksummed<W> {
    inner: W,
    hasher: Hasher,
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
        let written = self.inner.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

pub(super) struct Store {
    shelf: Shelf,
    journal: Checksummed<File>,
    /// The bytes of the journal that count.
    length: u64,
    fields: u64,
    opened: Instant,
    _deferral: Deferral,
}

impl Store {
    pub fn open(shelf: Shelf) -> Outcome<Self> {
        Ok(Self {
            journal: Checksummed::new(shelf.open(JOURNAL)?),
            shelf,
            length: 0,
            fields: 0,
            opened: Instant::now(),
            _deferral: Deferral::new(),
        })
    }

    fn journal_failure(&self) -> impl Fn(io::Error) -> Failure + use<> {
        let path = self.shelf.path(JOURNAL);
        move |cause| cannot_write(&path, cause)
    }

    /// Checks a checkpoint against itself, this run and the files it relies on, and takes it up.
    fn load(
        &mut self,
        mut file: File,
        read: &mut dyn FnMut(&mut dyn Read) -> io::Result<()>,
    ) -> io::Result<()> {
        let ensure = |holds: bool, otherwise: &str| {
            if holds { Ok(()) } else { Err(io::Error::other(otherwise.to_owned())) }
        };
        let body = file.metadata()?.len().saturating_sub(4);
        let (mut words, mut stored) = ([[0; 8]; 6], [0; 4]);
        ensure(file.read_exact(words.as_flattened_mut()).is_ok(), "it is damaged")?;
        let [magic, format, identity, length, journal_sum, fields] = words.map(u64::from_le_bytes);
        let sum = checksum(&mut file, body)?.finalize();
        file.read_exact(&mut stored)?;
        ensure(magic == MAGIC && sum == u32::from_le_bytes(stored), "it is damaged")?;
        ensure(format == FORMAT, &format!("it has format {format}, from a later version of this program"))?;
        ensure(identity == u64::from(self.shelf.identity()), "it is from another problem")?;
        self.journal.hasher = checksum(&mut self.journal.inner, length)?;
        ensure(
            u64::from(self.journal.sum()) == journal_sum,
            &format!("the file {JOURNAL} beside it is damaged"),
        )?;
        for name in (0..fields as usize).map(npy::field_name) {
            ensure(self.shelf.path(&name).exists(), &format!("{name} is missing"))?;
        }
        (self.length, self.fields) = (length, fields);
        file.seek(SeekFrom::Start(size_of_val(&words) as u64))?;
        read(&mut BufReader::new(file))
    }
}

/// The CRC-32 of the first bytes of a file.
fn checksum(file: &mut File, length: u64) -> io::Result<Hasher> {
    let mut sink = Checksummed::new(io::sink());
    file.rewind()?;
    io::copy(&mut file.take(length), &mut sink)?;
    Ok(sink.hasher)
}

impl Archive for Store {
    fn save_field(&mut self, index: usize, shape: &[usize], values: &[f64]) -> Outcome {
        self.shelf.write(&npy::field_name(index), |out| npy::write(out, shape, values))?;
        self.fields = index as u64 + 1;
        Ok(())
    }

    fn append(&mut self, record: &[f64]) -> Outcome {
        let placed = self.journal.inner.seek(SeekFrom::Start(self.length));
        placed.and_then(|_| bytes::write(&mut self.journal, record)).map_err(self.journal_failure())?;
        self.length += size_of_val(record) as u64;
        Ok(())
    }

    fn read(&mut self, index: usize, record: &mut [f64]) -> Outcome {
        let placed = self.journal.inner.seek(SeekFrom::Start((index * size_of_val(record)) as u64));
        placed.and_then(|_| bytes::read(&mut self.journal.inner, record)).map_err(self.journal_failure())
    }

    fn checkpoint(&mut self, write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>) -> Outcome {
        // Waiting for the disk would take longer than repeating a short run.
        let durable = self.opened.elapsed().as_secs() >= 30;
        if durable {
            self.journal.inner.sync_data().map_err(self.journal_failure())?;
        }
        let words = [
            MAGIC,
            FORMAT,
            self.shelf.identity().into(),
            self.length,
            self.journal.sum().into(),
            self.fields,
        ];
        self.shelf.replace(CHECKPOINT, durable, |out| {
            let mut out = Checksummed::new(out);
            out.write_all(words.map(u64::to_le_bytes).as_flattened())?;
            write(&mut out)?;
            out.write_all(&out.sum().to_le_bytes())
        })
    }

    fn resume(&mut self, read: &mut dyn FnMut(&mut dyn Read) -> io::Result<()>) -> Outcome<bool> {
        let path = self.shelf.path(CHECKPOINT);
        if !path.exists() {
            return Ok(false);
        }
        File::open(&path).and_then(|file| self.load(file, read)).map(|()| true).map_err(|cause| {
            Failure::Input(format!(
                "cannot resume from the checkpoint {}: {cause}; leave out --resume to start again",
                path.display()
            ))
        })
    }

    fn interrupted(&self) -> bool {
        signals::interrupted()
    }
}
