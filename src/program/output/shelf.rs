//! Writing files into a folder, so that each appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::folder::{Folder, PARTIAL, cannot_write, remove};
use crate::failure::Outcome;

/// One study's place in a [`Folder`].
#[derive(Clone)]
pub(crate) struct Shelf {
    folder: Arc<Folder>,
    prefix: String,
}

impl Shelf {
    /// The subfolder `name`, which may be `.`.
    pub fn new(folder: &Arc<Folder>, name: &str) -> Self {
        Self { folder: folder.clone(), prefix: if name == "." { String::new() } else { format!("{name}/") } }
    }

    /// Writes a file, which appears whole or not at all.
    pub fn write(&self, name: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
        self.replace(name, false, content)
    }

    /// As [`write`](Self::write). If `durable`, the file also outlasts a loss of power.
    pub(super) fn replace(
        &self,
        name: &str,
        durable: bool,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Outcome {
        let (path, partial) = (self.path(name), self.path(&format!("{name}{PARTIAL}")));
        let attempt = || {
            self.folder.own(&self.link(name))?;
            remove(&partial)?;
            let mut out = BufWriter::with_capacity(1 << 16, File::create_new(&partial)?);
            content(&mut out)?;
            out.flush()?;
            if durable {
                out.get_ref().sync_all()?;
            }
            drop(out);
            fs::rename(&partial, &path)
        };
        attempt().map_err(|cause| {
            let _ = remove(&partial);
            cannot_write(&path, cause)
        })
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
