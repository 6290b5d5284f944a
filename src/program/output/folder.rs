//! An output folder: whose it is, and which files in it are the program's.
//!
//! A manifest names the run and every file that the program has written, each before it appears.
//! A lock on the manifest keeps a second run out, and ends with the process however that ends.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::failure::{Failure, Outcome, refuse};

const MANIFEST: &str = ".tdgl";
const HEADER: &str = "tdgl folder, format 1";
pub(super) const PARTIAL: &str = ".tdgl-partial";
/// What file browsers and notebooks leave in a folder that was only looked at.
const LITTER: [&str; 5] = [".DS_Store", "Thumbs.db", "desktop.ini", ".directory", ".ipynb_checkpoints"];

/// A run that wants a folder.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Claim {
    /// A checksum of the resolved scenario and its input files.
    pub run: u32,
    /// The number that seeds were drawn from.
    pub draw: u64,
    pub force: bool,
    pub resume: bool,
}

#[derive(Debug, Default)]
struct Manifest {
    /// The `run` and the `draw` of the last claim.
    owner: Option<(u32, u64)>,
    files: BTreeSet<String>,
}

impl Manifest {
    /// None if the text is no manifest of this format.
    fn parse(text: &str) -> Option<Self> {
        // A line without its end was cut off by a crash.
        let mut lines =
            text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')).map(str::trim_end);
        if text.is_empty() {
            return Some(Self::default());
        } else if lines.next()? != HEADER {
            return None;
        }
        let owner = (
            lines.next()?.strip_prefix("run ")?.parse().ok()?,
            lines.next()?.strip_prefix("draw ")?.parse().ok()?,
        );
        let inside =
            |name: &&str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        Some(Self { owner: Some(owner), files: lines.filter(inside).map(str::to_owned).collect() })
    }
}

pub(crate) struct Folder {
    pub(super) root: PathBuf,
    pub(super) run: u32,
    /// The locked manifest, and the names in it.
    manifest: Mutex<(File, BTreeSet<String>)>,
}

impl Folder {
    /// The number that the run in a folder drew its seeds from.
    pub fn earlier_draw(root: &Path) -> Option<u64> {
        Some(Manifest::parse(&fs::read_to_string(root.join(MANIFEST)).ok()?)?.owner?.1)
    }

    pub fn claim(root: &Path, claim: Claim) -> Outcome<Arc<Self>> {
        let (place, path) = (root.display(), root.join(MANIFEST));
        let failed = |cause| cannot_write(root, cause);
        if root.exists() && !root.is_dir() {
            refuse!("{place} is a file, and --out needs a folder");
        } else if path.is_symlink() {
            refuse!("{} is a link, which this program did not make; choose another --out", path.display());
        } else if !path.exists() {
            // A refusal must leave the folder as it was, so this comes before the manifest is made.
            admit(root, &Manifest::default(), claim)?;
        }
        fs::create_dir_all(root).map_err(failed)?;
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(failed)?;
        // Some network file systems have no locks at all, and must stay usable.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            refuse!("another run is writing to {place}; wait for it, or choose another --out");
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(failed)?;
        let Some(mut manifest) = Manifest::parse(&String::from_utf8_lossy(&bytes)) else {
            refuse!(
                "{} is damaged or from a later version; choose another --out, or empty the folder",
                path.display()
            );
        };
        admit(root, &manifest, claim)?;

        let afresh = manifest.owner.is_none_or(|(run, _)| run != claim.run) || (claim.force && !claim.resume);
        // A folder that has become a link is no longer the one that was written to.
        for name in manifest
            .files
            .iter()
            .filter(|name| !name.split_once('/').is_some_and(|(folder, _)| root.join(folder).is_symlink()))
        {
            remove(&root.join(format!("{name}{PARTIAL}"))).map_err(failed)?;
            if afresh {
                remove(&root.join(name)).map_err(failed)?;
                // This fails, as it should, while anything is left inside.
                let _ = name.split_once('/').map(|(folder, _)| fs::remove_dir(root.join(folder)));
            }
        }
        if afresh {
            manifest.files.clear();
            file.set_len(0).and_then(|()| file.rewind()).map_err(failed)?;
            file.write_all(format!("{HEADER}\nrun {}\ndraw {}\n", claim.run, claim.draw).as_bytes())
                .map_err(failed)?;
        } else if !bytes.ends_with(b"\n") {
            file.write_all(b"\n").map_err(failed)?;
        }
        Ok(Arc::new(Self {
            root: root.to_owned(),
            run: claim.run,
            manifest: Mutex::new((file, manifest.files)),
        }))
    }

    /// The paths of the files that the program has written.
    pub(super) fn names(&self) -> BTreeSet<String> {
        self.manifest.lock().unwrap_or_else(PoisonError::into_inner).1.clone()
    }

    /// Enters a file in the manifest. If the user has one of that name, it is moved aside.
    pub(super) fn own(&self, name: &str) -> io::Result<()> {
        let (file, names) = &mut *self.manifest.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.root.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
        if names.contains(name) {
            return Ok(());
        }
        let taken = |path: &Path| path.symlink_metadata().is_ok();
        if taken(&path) {
            let aside = (1..)
                .map(|n| self.root.join(format!("{name}.{n}.bak")))
                .find(|path| !taken(path))
                .unwrap_or_default();
            fs::rename(&path, &aside)?;
            super::tell(&format!(
                "warning: {} was not written by this program, and is kept as {}",
                path.display(),
                aside.display()
            ));
        }
        file.write_all(format!("{name}\n").as_bytes())?;
        names.insert(name.to_owned());
        Ok(())
    }
}

/// Refuses a claim that would cost the user anything.
fn admit(root: &Path, manifest: &Manifest, claim: Claim) -> Outcome {
    let (place, same) = (root.display(), manifest.owner.is_some_and(|(run, _)| run == claim.run));
    match manifest.owner {
        None if claim.resume => {
            refuse!("there is no checkpoint in {place} to resume from; leave out --resume to start the run")
        }
        Some(_) if claim.resume && !same => {
            refuse!(
                "the checkpoint in {place} is from another problem; give the options that its run.toml has, or leave out --resume"
            )
        }
        _ if claim.force || claim.resume => Ok(()),
        _ if !same && manifest.files.iter().any(|name| root.join(name).exists()) => {
            refuse!(
                "{place} holds the results of another run; choose another --out, or replace them with --force"
            )
        }
        _ => match foreign(root, "", manifest) {
            Some(name) => refuse!(
                "{place} holds {name}, which this program did not write; choose another --out, or write beside it with --force"
            ),
            None => Ok(()),
        },
    }
}

/// The first thing below `root/prefix` that the program did not write.
fn foreign(root: &Path, prefix: &str, manifest: &Manifest) -> Option<String> {
    fs::read_dir(root.join(prefix)).ok()?.flatten().find_map(|entry| {
        let own_name = entry.file_name().to_string_lossy().into_owned();
        let name = format!("{prefix}{own_name}");
        if name == MANIFEST
            || LITTER.contains(&own_name.as_str())
            || manifest.files.contains(name.trim_end_matches(PARTIAL))
        {
            None
        } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            foreign(root, &format!("{name}/"), manifest)
        } else {
            Some(name)
        }
    })
}

pub(super) fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if !found.is_dir() => fs::remove_file(path),
        _ => Ok(()),
    }
}

pub(super) fn cannot_write(path: &Path, cause: io::Error) -> Failure {
    let fix = match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "; free some space, or choose another --out"
        }
        io::ErrorKind::Other => "",
        _ => "; choose an --out that can be written to",
    };
    Failure::Run(format!("cannot write {}: {cause}{fix}", path.display()))
}
