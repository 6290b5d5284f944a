//! Writing files into a folder, so that each appears whole or not at all.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::Checksummed;
use super::folder::{Folder, PARTIAL, cannot_write, remove};
use crate::failure::Outcome;

/// One study's place in a [`Folder`].
#[derive(Clone)]
pub(crate) struct Shelf {
    folder: Arc<Folder>,
    prefix: String,
    sums: Arc<Mutex<HashMap<String, u32>>>,
}

impl Shelf {
    /// The subfolder `name`, which may be `.`.
    pub fn new(folder: &Arc<Folder>, name: &str) -> Self {
        Self {
            folder: folder.clone(),
            sums: Arc::default(),
            prefix: if name == "." { String::new() } else { format!("{name}/") },
        }
    }

    /// Writes a file, which appears whole or not at all.
    pub fn write(&self, name: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
        self.replace(name, false, content).map(drop)
    }

    /// As [`write`](Self::write). If `durable`, the file and all the folder's names also outlast a
    /// loss of power. Returns the checksum.
    pub fn replace(
        &self,
        name: &str,
        durable: bool,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Outcome<u32> {
        let path = self.path(name);
        let partial = self.path(&format!("{name}{PARTIAL}"));
        let attempt = || {
            self.folder.own(&self.link(name))?;
            remove(&partial)?;
            let mut out = BufWriter::with_capacity(1 << 16, Checksummed::new(File::create_new(&partial)?));
            content(&mut out)?;
            out.flush()?;
            if durable {
                out.get_ref().inner.sync_all()?;
                self.sync_names()?;
            }
            let sum = out.get_ref().sum();
            drop(out);
            fs::rename(&partial, &path)?;
            self.sums.lock().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned(), sum);
            if durable {
                self.sync_names()?;
            }
            Ok(sum)
        };
        attempt().map_err(|cause| {
            let _ = remove(&partial);
            cannot_write(&path, cause)
        })
    }

    /// Not every system can flush a folder, and a run must not fail for that.
    fn sync_names(&self) -> io::Result<()> {
        let _ = File::open(self.path(".")).and_then(|folder| folder.sync_all());
        self.folder.sync_manifest()
    }

    /// Adds to a file, in one write.
    pub(super) fn append(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Outcome {
        let (mut bytes, path) = (Vec::new(), self.path(name));
        self.sums.lock().unwrap_or_else(PoisonError::into_inner).remove(name);
        let appended =
            content(&mut bytes).and_then(|()| File::options().append(true).open(&path)?.write_all(&bytes));
        appended.map_err(|cause| cannot_write(&path, cause))
    }

    pub(super) fn rename(&self, old: &str, new: &str) -> io::Result<()> {
        self.folder.own(&self.link(new))?;
        fs::rename(self.path(old), self.path(new))
    }

    pub(super) fn discard(&self, name: &str) -> Outcome {
        remove(&self.path(name)).map_err(|cause| cannot_write(&self.path(name), cause))
    }

    /// The checksum of a file that this run has written.
    pub(super) fn known_sum(&self, name: &str) -> Option<u32> {
        self.sums.lock().unwrap_or_else(PoisonError::into_inner).get(name).copied()
    }

    /// Opens a file that grows in place.
    pub(super) fn open(&self, name: &str) -> Outcome<File> {
        let open =
            |()| File::options().read(true).write(true).create(true).truncate(false).open(self.path(name));
        self.folder
            .own(&self.link(name))
            .and_then(open)
            .map_err(|cause| cannot_write(&self.path(name), cause))
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.root.join(self.link(name))
    }

    /// The path of a file from the top of the folder.
    pub(super) fn link(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    /// A checksum of the run and of this study's place in it.
    pub(super) fn identity(&self) -> u32 {
        crc32fast::hash(format!("{} {}", self.folder.run, self.prefix).as_bytes())
    }

    /// The files on this shelf, without the hidden ones.
    pub(super) fn names(&self) -> Vec<String> {
        let names = self.folder.names();
        let own = names.iter().filter_map(|name| name.strip_prefix(&self.prefix));
        own.filter(|name| !name.contains('/') && !name.starts_with('.') && self.path(name).exists())
            .map(str::to_owned)
            .collect()
    }
}
