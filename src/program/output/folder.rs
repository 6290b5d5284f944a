//! An output folder: which run owns it, and which files in it are the program's.
//!
//! A manifest names the run and every file that the program has written, each before it appears.
//! A lock on the manifest keeps a second run out, and ends with the process however that ends.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::Console;
use super::close::flush;
use crate::program::failure::{Failure, Outcome, refuse};

const MANIFEST: &str = ".tdgl";
const HEADER: &str = "tdgl folder, format 1";
pub(super) const PARTIAL: &str = ".tdgl-partial";
/// What file browsers and notebooks leave in a folder that was only looked at.
const LITTER: [&str; 5] = [".DS_Store", "Thumbs.db", "desktop.ini", ".directory", ".ipynb_checkpoints"];
/// The extensions of the files that a spreadsheet or a viewer may hold open.
pub(crate) const VIEWED: [&str; 7] = [".csv", ".png", ".svg", ".gif", ".html", ".vti", ".pvd"];

/// A run's request for a folder.
pub(crate) struct Claim<'a> {
    /// The identifier of the run that was found there, and the base seed that it drew.
    pub seen: Option<(u32, u64)>,
    /// The same for a new run, which replaces that one. None if the old run continues.
    pub new: Option<(u32, u64)>,
    /// Whether files from elsewhere may be there.
    pub tolerant: bool,
    /// Files that a new run is about to replace, and that are not removed before.
    pub rewritten: &'a [String],
    pub console: Arc<dyn Console>,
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
        let unfinished = text.starts_with(&format!("{HEADER}\n")) && text.matches('\n').count() < 3;
        if HEADER.starts_with(text) || unfinished {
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
    /// The number that names the run, also once it has been extended.
    pub(super) run: u32,
    pub(super) console: Arc<dyn Console>,
    /// The locked manifest, and the names in it.
    manifest: Mutex<(Locked, BTreeSet<String>)>,
}

/// A locked file, which is unlocked on drop. Closing would not unlock it while a forked process has it too.
struct Locked(File);

impl Drop for Locked {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

impl Folder {
    /// The identifier and the base seed of the run in a folder, and those of its files that exist. Refuses
    /// a folder that is in use.
    #[allow(clippy::type_complexity)]
    pub fn inspect(root: &Path) -> Outcome<(Option<(u32, u64)>, Vec<String>)> {
        let Ok(Locked(file)) = &mut File::open(root.join(MANIFEST)).map(Locked) else {
            return Ok((None, Vec::new()));
        };
        if let Err(TryLockError::WouldBlock) = file.try_lock_shared() {
            return Err(in_use(root));
        }
        let mut text = String::new();
        let manifest = file.read_to_string(&mut text).ok().and_then(|_| Manifest::parse(&text));
        let Manifest { owner, files } = manifest.unwrap_or_default();
        let present = files.into_iter().filter(|name| root.join(name).exists());
        Ok((owner, present.collect()))
    }

    pub fn claim(root: &Path, claim: Claim) -> Outcome<Arc<Self>> {
        let (place, path) = (root.display(), root.join(MANIFEST));
        let failed = |cause| cannot_write(root, cause);
        if root.exists() && !root.is_dir() {
            refuse!("{place} is a file, and ‹out› needs a folder");
        } else if path.is_symlink() {
            refuse!("{} is a link, which this program did not make; choose another ‹out›", path.display());
        } else if !path.exists() {
            // A refusal must leave the folder as it was, so this comes before the manifest is made.
            admit(root, &Manifest::default(), &claim)?;
        }
        fs::create_dir_all(root).map_err(failed)?;
        let mut locked = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map(Locked)
            .map_err(failed)?;
        let file = &mut locked.0;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(in_use(root)),
            // Some network file systems have no locks at all, and must stay usable.
            Err(TryLockError::Error(cause)) => claim.console.warn(&format!(
                "{place} cannot be locked: {cause}. Nothing keeps a second run out of it, so start only one"
            )),
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(failed)?;
        let Some(mut manifest) = Manifest::parse(&String::from_utf8_lossy(&bytes)) else {
            refuse!(
                "{} is damaged or from a later version; choose another ‹out›, or empty the folder",
                path.display()
            );
        };
        admit(root, &manifest, &claim)?;

        let afresh = claim.new.is_some();
        let mut held = Vec::new();
        let (run, draw) = claim.new.or(claim.seen).unwrap_or_default();
        // A folder that has become a link is no longer the one that was written to.
        for name in manifest
            .files
            .iter()
            .filter(|name| !name.split_once('/').is_some_and(|(folder, _)| root.join(folder).is_symlink()))
        {
            remove(&root.join(format!("{name}{PARTIAL}"))).map_err(failed)?;
            if afresh && !claim.rewritten.contains(name) {
                let file = root.join(name);
                match remove(&file) {
                    Ok(()) => {}
                    Err(cause) if VIEWED.iter().any(|end| name.ends_with(end)) => {
                        let file = file.display();
                        claim
                            .console
                            .warn(&format!("{file} is from the earlier run, and cannot be removed: {cause}"));
                        held.push(name.clone());
                    }
                    Err(cause) => return Err(cannot_write(&file, cause)),
                }
                // This fails, as it should, while anything is left inside.
                let _ = name.split_once('/').map(|(folder, _)| fs::remove_dir(root.join(folder)));
            }
        }
        if afresh {
            manifest.files.retain(|name| claim.rewritten.contains(name) || held.contains(name));
            let names: String = manifest.files.iter().map(|name| format!("{name}\n")).collect();
            file.set_len(0).and_then(|()| file.rewind()).map_err(failed)?;
            file.write_all(format!("{HEADER}\nrun {run}\ndraw {draw}\n{names}").as_bytes())
                .map_err(failed)?;
        } else if !bytes.ends_with(b"\n") {
            file.write_all(b"\n").map_err(failed)?;
        }
        flush(file).map_err(failed)?;
        Ok(Arc::new(Self {
            root: root.to_owned(),
            run,
            console: claim.console,
            manifest: Mutex::new((locked, manifest.files)),
        }))
    }

    /// The paths of the files that the program has written.
    pub(super) fn names(&self) -> BTreeSet<String> {
        self.manifest.lock().unwrap_or_else(PoisonError::into_inner).1.clone()
    }

    pub(super) fn owns(&self, name: &str) -> bool {
        self.manifest.lock().unwrap_or_else(PoisonError::into_inner).1.contains(name)
    }

    pub(super) fn sync_manifest(&self) -> io::Result<()> {
        self.manifest.lock().unwrap_or_else(PoisonError::into_inner).0.0.sync_data()
    }

    /// Enters a file in the manifest. If the user has one of that name, it is moved aside.
    pub(super) fn own(&self, name: &str) -> io::Result<()> {
        let (Locked(file), names) = &mut *self.manifest.lock().unwrap_or_else(PoisonError::into_inner);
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
            self.console.warn(&format!(
                "{} was not written by this program, and is kept as {}",
                path.display(),
                aside.display()
            ));
        }
        file.write_all(format!("{name}\n").as_bytes())?;
        flush(file)?;
        names.insert(name.to_owned());
        Ok(())
    }
}

fn in_use(root: &Path) -> Failure {
    Failure::Input(format!(
        "another run is writing to {}; wait for it, or choose another ‹out›",
        root.display()
    ))
}

/// Refuses a folder that another run has claimed since it was inspected, or that holds files from elsewhere.
fn admit(root: &Path, manifest: &Manifest, claim: &Claim) -> Outcome {
    if manifest.owner != claim.seen {
        return Err(in_use(root));
    }
    match foreign(root, "", manifest).filter(|_| !claim.tolerant) {
        Some(name) => refuse!(
            "{} holds {name}, which this program did not write; choose another ‹out›, or write there too with ‹force›",
            root.display()
        ),
        None => Ok(()),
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
            "; free some space, or choose another ‹out›"
        }
        io::ErrorKind::Other => "",
        _ => "; choose an ‹out› that can be written to",
    };
    Failure::Run(format!("cannot write {}: {cause}{fix}", path.display()))
}
