//! Writing files into a folder, so that each appears whole or not at all.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::Checksummed;
use super::close::{close, flush};
use super::folder::{Folder, PARTIAL, cannot_write, remove};
use crate::program::failure::Outcome;

/// One study's place in a [`Folder`].
#[derive(Clone)]
pub(crate) struct Subfolder {
    folder: Arc<Folder>,
    prefix: String,
    sums: Arc<Mutex<HashMap<String, u32>>>,
}

impl Subfolder {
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
        self.write_then(name, durable, content, |partial| fs::rename(partial, self.path(name)))
            .map_err(|cause| cannot_write(&self.path(name), cause))
    }

    /// Writes a file for people to open. If a spreadsheet or a viewer holds the old one, the new one
    /// gets another name, with a warning. Returns the name that it has.
    pub fn write_result(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Outcome<String> {
        let spare =
            name.rsplit_once('.').map_or(format!("{name}.new"), |(stem, end)| format!("{stem}.new.{end}"));
        let mut written = name;
        let publish = |partial: &Path| {
            let Err(cause) = fs::rename(partial, self.path(name)) else {
                // An earlier `.new` copy is out of date. If it is held open too, it does no harm.
                let _ = self.folder.owns(&self.link(&spare)).then(|| remove(&self.path(&spare)));
                return Ok(());
            };
            self.folder.own(&self.link(&spare))?;
            fs::rename(partial, self.path(&spare))?;
            written = &spare;
            self.folder.console.warn(&format!(
                "{} is out of date, since it cannot be replaced: {cause}. The new one is {spare}; \
                 close the program that holds the old one",
                self.path(name).display()
            ));
            Ok(())
        };
        self.write_then(name, false, content, publish)
            .map_err(|cause| cannot_write(&self.path(name), cause))?;
        Ok(written.to_owned())
    }

    /// Writes a file under a temporary name, from which `publish` has to move it.
    fn write_then(
        &self,
        name: &str,
        durable: bool,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        publish: impl FnOnce(&Path) -> io::Result<()>,
    ) -> io::Result<u32> {
        let partial = self.path(&format!("{name}{PARTIAL}"));
        let attempt = || {
            self.folder.own(&self.link(name))?;
            remove(&partial)?;
            let mut out = BufWriter::with_capacity(1 << 16, Checksummed::new(File::create_new(&partial)?));
            content(&mut out)?;
            let out = out.into_inner()?;
            let sum = out.sum();
            if durable {
                out.inner.sync_all()?;
                self.sync_names()?;
            }
            close(out.inner)?;
            publish(&partial)?;
            self.sums.lock().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned(), sum);
            if durable {
                self.sync_names()?;
            }
            Ok(sum)
        };
        attempt().inspect_err(|_| _ = remove(&partial))
    }

    /// Not every system can flush a folder, and a run must not fail for that.
    fn sync_names(&self) -> io::Result<()> {
        let _ = File::open(self.path(".")).and_then(|folder| folder.sync_all());
        self.folder.sync_manifest()
    }

    /// As [`write`](Self::write), for a caller that handles the I/O error itself.
    pub(super) fn write_bytes(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.write_then(
            name,
            false,
            |out| out.write_all(bytes),
            |partial| fs::rename(partial, self.path(name)),
        )
        .map(drop)
    }

    /// Adds to a file, in one write. If that fails, the file is left as it was.
    pub(super) fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.sums.lock().unwrap_or_else(PoisonError::into_inner).remove(name);
        let mut file = File::options().append(true).open(self.path(name))?;
        let length = file.metadata()?.len();
        file.write_all(bytes).and_then(|()| flush(&file)).inspect_err(|_| _ = file.set_len(length))
    }

    pub(super) fn rename(&self, old: &str, new: &str) -> io::Result<()> {
        self.folder.own(&self.link(new))?;
        fs::rename(self.path(old), self.path(new))
    }

    pub(super) fn discard(&self, name: &str) -> Outcome {
        remove(&self.path(name)).map_err(|cause| cannot_write(&self.path(name), cause))
    }

    /// Removes some of the run's own files from this subfolder, unless another program holds them.
    pub(super) fn discard_stale(&self, is_stale: impl Fn(&str) -> bool) {
        self.own_names().filter(|name| is_stale(name)).for_each(|name| _ = self.discard(&name));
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

    /// The files in this subfolder, without the hidden ones.
    pub(super) fn names(&self) -> Vec<String> {
        self.own_names().filter(|name| !name.starts_with('.') && self.path(name).exists()).collect()
    }

    /// The files that the run has ever written into this subfolder.
    fn own_names(&self) -> impl Iterator<Item = String> {
        let names = self.folder.names().into_iter();
        names
            .filter_map(|name| Some(name.strip_prefix(&self.prefix)?.to_owned()))
            .filter(|name| !name.contains('/'))
    }
}
