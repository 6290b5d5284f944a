//! The fields, records and checkpoint of a long run.
//!
//! Records are appended to a journal. A checkpoint is replaced atomically, and holds checksums of the
//! journal so far and of the fields. All of those are on disk before the checkpoint is.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use super::checksum::{Checksummed, checksum};
use super::close::flush;
use super::folder::cannot_write;
use super::header::{Header, MAGIC};
use super::{Subfolder, npy};
use crate::library::base::bytes;
use crate::library::base::checkpoint::{CheckpointStream, FORMAT};
use crate::library::grid::Grid;
use crate::program::failure::{Failure, Outcome};
use crate::program::studies::{Archive, Saved};

pub(super) const CHECKPOINT: &str = "checkpoint.bin";
const JOURNAL: &str = ".records";

struct Files {
    header: Header,
    journal: Checksummed<File>,
    /// The fields that may not be on disk yet, and any thread that is putting one there.
    unsynced: Vec<(PathBuf, Option<JoinHandle<io::Result<()>>>)>,
}

pub(super) struct Store {
    subfolder: Subfolder,
    outputs: usize,
    files: Mutex<Files>,
}

impl Store {
    /// For a run with so many output times.
    pub fn open(subfolder: Subfolder, outputs: usize) -> Outcome<Self> {
        let header = Header { marks: [MAGIC, FORMAT, subfolder.identity().into()], ..Header::default() };
        let files =
            Files { header, journal: Checksummed::new(subfolder.open(JOURNAL)?), unsynced: Vec::new() };
        Ok(Self { subfolder, outputs, files: Mutex::new(files) })
    }

    fn files(&self) -> MutexGuard<'_, Files> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn journal_failure(&self, cause: io::Error) -> Failure {
        cannot_write(&self.subfolder.path(JOURNAL), cause)
    }

    /// Verifies a checkpoint's checksum, that it belongs to this run, and the files it relies
    /// on. Then loads it.
    fn load(&self, path: &Path) -> io::Result<Saved> {
        let ensure = |holds: bool, otherwise: &str| {
            if holds { Ok(()) } else { Err(io::Error::other(otherwise.to_owned())) }
        };
        let mut file = File::open(path)?;
        let mut stored = [0; 4];
        let files = &mut *self.files();
        let body = file.metadata()?.len().saturating_sub(4);
        let sum = checksum(&mut file, body)?.finalize();
        ensure(
            body > 0 && file.read_exact(&mut stored).is_ok() && sum == u32::from_le_bytes(stored),
            "it is damaged",
        )?;
        let (mut header, saved) = open_saved(path)?;
        let [magic, format, identity] = header.marks;
        ensure(magic == MAGIC, "it is damaged")?;
        ensure(format <= FORMAT, &format!("it has format {format}, from a later version of this program"))?;
        ensure(identity == files.header.marks[2], "it is from another problem")?;
        let hasher = checksum(&mut files.journal.inner, header.length)?;
        ensure(
            u64::from(hasher.clone().finalize()) == header.journal_sum,
            &format!("the file {JOURNAL} in its folder is damaged"),
        )?;
        for (&index, sum) in &mut header.fields {
            let name = self.widen(index)?;
            ensure(self.subfolder.path(&name).exists(), &format!("{name} is missing"))?;
            let found = checksum(&mut File::open(self.subfolder.path(&name))?, u64::MAX)?.finalize();
            let whole = sum.map_or_else(|| npy::is_whole(&self.subfolder.path(&name)), |sum| sum == found);
            ensure(whole, &format!("{name} is damaged"))?;
            *sum = Some(found);
        }
        files.header = Header { marks: files.header.marks, ..header };
        files.journal.hasher = hasher;
        Ok(saved)
    }

    /// The name of a field. If it was saved with fewer digits, it gets this run's.
    fn widen(&self, index: usize) -> io::Result<String> {
        let name = npy::field_name(index, self.outputs);
        let narrower = (4..name.len())
            .map(|digits| format!("field_{index:0digits$}.npy"))
            .take_while(|old| old.len() < name.len());
        for old in narrower.filter(|old| self.subfolder.path(old).exists()) {
            self.subfolder.rename(&old, &name)?;
        }
        Ok(name)
    }
}

fn open_saved(path: &Path) -> io::Result<(Header, Saved)> {
    let mut source = BufReader::new(File::open(path)?);
    let mut sum = [0; 4];
    source.seek(SeekFrom::End(-4))?;
    source.read_exact(&mut sum)?;
    source.rewind()?;
    let header = Header::read(&mut source)?;
    let format = header.marks[1];
    Ok((header, Saved { format, sum: u32::from_le_bytes(sum), source: Box::new(source) }))
}

impl Archive for Store {
    fn save_field(&self, index: usize, grid: &Grid, values: &[f64]) -> Outcome {
        let name = npy::field_name(index, self.outputs);
        let components = grid.components(values);
        let mut waiting = components.iter();
        let written = self.subfolder.replace(&name, false, |out| {
            let mut outcome = npy::write_header(out, &grid.field_shape(components.count()));
            for values in &mut waiting {
                grid.processes.send_to_root([values].into_iter(), |part| {
                    outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| bytes::write(out, part));
                });
            }
            outcome
        });
        // The other processes send their slabs whether or not there is a file for them.
        waiting.for_each(|_| grid.processes.send_to_root([].into_iter(), |_| {}));
        let sum = written?;
        let path = self.subfolder.path(&name);
        let files = &mut *self.files();
        files.header.fields.insert(index, Some(sum));
        // A large file is synced to disk in the background, while the next field is computed.
        let start =
            |path: PathBuf| std::thread::Builder::new().stack_size(1 << 16).spawn(move || sync(&path)).ok();
        let thread = (grid.sites() > 1 << 20).then(|| start(path.clone())).flatten();
        files.unsynced.push((path, thread));
        Ok(())
    }

    fn append(&self, records: &[f64]) -> Outcome {
        let Files { header, journal, .. } = &mut *self.files();
        let placed = journal.inner.seek(SeekFrom::Start(header.length));
        placed.and_then(|_| bytes::write(journal, records)).map_err(|cause| self.journal_failure(cause))?;
        header.length += size_of_val(records) as u64;
        Ok(())
    }

    fn read(&self, first: usize, numbers: &mut [f64]) -> Outcome {
        let Files { header, journal, .. } = &mut *self.files();
        let placed = journal.inner.seek(SeekFrom::Start(header.origin + 8 * first as u64));
        placed
            .and_then(|_| bytes::read(&mut journal.inner, numbers))
            .map_err(|cause| self.journal_failure(cause))
    }

    fn rebase(&self, first: usize) {
        self.files().header.origin += 8 * first as u64;
    }

    fn checkpoint(&self, state: &mut dyn FnMut(&mut CheckpointStream)) -> Outcome {
        let Files { header, journal, unsynced } = &mut *self.files();
        let mut waiting = Some(state);
        let mut write = || {
            let synced = journal.inner.sync_data().and_then(|()| flush(&journal.inner));
            synced.map_err(|cause| self.journal_failure(cause))?;
            for (path, thread) in unsynced.drain(..) {
                // The system reports a failed write once, to whoever asks first.
                let synced = thread.and_then(|thread| thread.join().ok()).unwrap_or_else(|| sync(&path));
                synced.map_err(|cause| cannot_write(&path, cause))?;
            }
            header.journal_sum = journal.sum().into();
            self.subfolder.replace(CHECKPOINT, true, |out| {
                let mut out = Checksummed::new(out);
                header.write(&mut out)?;
                let mut stream = CheckpointStream::writing(&mut out);
                waiting.take().into_iter().for_each(|state| state(&mut stream));
                stream.finish()?;
                out.write_all(&out.sum().to_le_bytes())
            })
        };
        let written = write();
        waiting.into_iter().for_each(|state| state(&mut CheckpointStream::writing(&mut io::sink())));
        written.map(drop)
    }

    fn resume(&self) -> Outcome<Option<Saved>> {
        let path = self.subfolder.path(CHECKPOINT);
        path.exists().then(|| self.load(&path).map_err(|cause| cannot_resume(&path, cause))).transpose()
    }

    fn start_over(&self) -> Outcome {
        let files = &mut *self.files();
        files.header = Header { marks: files.header.marks, ..Header::default() };
        files.journal.hasher = Default::default();
        self.subfolder.start_over()
    }
}

/// Windows flushes only a file that is open for writing.
pub(super) fn sync(path: &Path) -> io::Result<()> {
    File::options().write(true).open(path)?.sync_data()
}

fn cannot_resume(path: &Path, cause: io::Error) -> Failure {
    Failure::Input(format!("cannot resume from the checkpoint {}: {cause}", path.display()))
}

/// The archive on the processes other than the root. They send their parts to the root, and read the
/// checkpoint once the root has verified it.
pub(super) struct NonRootArchive(pub PathBuf);

impl Archive for NonRootArchive {
    fn save_field(&self, _: usize, grid: &Grid, values: &[f64]) -> Outcome {
        grid.components(values)
            .iter()
            .for_each(|values| grid.processes.send_to_root([values].into_iter(), |_| {}));
        Ok(())
    }

    fn checkpoint(&self, state: &mut dyn FnMut(&mut CheckpointStream)) -> Outcome {
        state(&mut CheckpointStream::writing(&mut io::sink()));
        Ok(())
    }

    fn resume(&self) -> Outcome<Option<Saved>> {
        let path = self.0.join(CHECKPOINT);
        open_saved(&path).map(|(_, saved)| Some(saved)).map_err(|cause| cannot_resume(&path, cause))
    }

    fn append(&self, _: &[f64]) -> Outcome {
        Ok(())
    }

    fn read(&self, _: usize, _: &mut [f64]) -> Outcome {
        Ok(())
    }
}
