//! Taking a folder for a run, so that nothing in it is lost unless that was asked for.

use std::path::Path;
use std::sync::Arc;

use super::earlier::{Comparison, Earlier, RESOLVED};
use super::ready::Ready;
use super::{Setup, record};
use crate::library::base::number::Bytes;
use crate::program::failure::{Outcome, refuse};
use crate::program::output::{self, Claim, Folder, Subfolder};

/// A folder that has been taken.
pub(super) struct Admitted {
    pub top: Subfolder,
    pub subfolders: Vec<Subfolder>,
    /// For each step, whether it may be skipped if it has finished.
    pub skippable: Vec<bool>,
}

/// Whether the steps are the folder's own run, as it was or extended.
pub(super) fn is_same_run(comparisons: &[Comparison]) -> bool {
    comparisons.iter().all(|comparison| !matches!(comparison, Comparison::Other(_)))
}

pub(super) fn admit(
    root: &Path,
    setup: &Setup,
    earlier: &Earlier,
    title: Option<&str>,
    steps: &mut [Ready],
) -> Outcome<Admitted> {
    let comparisons = earlier.comparisons(steps);
    let place = root.display();
    let same = comparisons.iter().all(|comparison| *comparison == Comparison::Same);
    let continues = is_same_run(&comparisons) && (same || setup.resume || setup.force);
    let other = comparisons
        .iter()
        .find_map(|comparison| if let Comparison::Other(key) = comparison { Some(key) } else { None });
    match other {
        _ if continues || !earlier.holds_results() || (setup.force && !setup.resume) => {}
        Some(key) if setup.resume => refuse!(
            "the checkpoint in {place} is from another problem, which differs in {key}; give the options that its run.toml has, or choose another ‹out›"
        ),
        Some(key) => refuse!(
            "{place} holds the results of another run, which differs in {key}; choose another ‹out› (‹force› would delete them)"
        ),
        None => refuse!("{place} holds a shorter version of this run; add ‹resume› to extend it"),
    }
    let copies =
        steps.iter().flat_map(|step| step.context.inputs.iter().map(|input| step.context.path_of(input)));
    let rewritten: Vec<String> = copies.chain(["run.toml".to_owned()]).collect();
    for step in steps.iter_mut().filter(|_| continues && (setup.resume || !setup.force)) {
        step.prepared.formats = step.prepared.formats.or(earlier.formats(&step.folder));
    }
    check_sources(root, earlier, steps, &rewritten)?;
    check_space(root, earlier, steps)?;

    let body = record::body(title, steps);
    let resolved = record::all_resolved(steps, if continues { earlier.defaults } else { record::DEFAULTS });
    let has_other_formats =
        |step: &Ready| step.prepared.formats.table() != earlier.formats(&step.folder).table();
    // The folder of a single quick command knows its run only by the checksum of `run.toml`.
    let is_new = !continues || (!steps[0].is_resumable() && has_other_formats(&steps[0]));
    let claim = Claim {
        seen: earlier.owner,
        new: is_new.then(|| (crc32fast::hash(body.as_bytes()), steps[0].context.draw)),
        tolerant: continues || setup.force,
        rewritten: &rewritten,
        console: setup.console.clone(),
    };
    let folder: Arc<Folder> = Folder::claim(root, claim)?;
    let again = continues && same && setup.force && !setup.resume && earlier.is_finished();
    let subfolders: Vec<Subfolder> = steps.iter().map(|step| Subfolder::new(&folder, &step.folder)).collect();
    for ((step, subfolder), comparison) in steps.iter_mut().zip(&subfolders).zip(&comparisons) {
        match (comparison, earlier.legacy_section(&step.folder)) {
            _ if !(continues && step.is_resumable()) => {}
            _ if again => subfolder.start_over()?,
            (Comparison::NeedsRecomputing(reason), _) => {
                step.context.warnings.push((*reason).to_owned());
                subfolder.start_over()?;
            }
            // Its files are written again from its checkpoint.
            _ if has_other_formats(step) => subfolder.reopen()?,
            (Comparison::Same, Some(section)) => subfolder.finish(section)?,
            (Comparison::Same, None) => {}
            _ => subfolder.reopen()?,
        }
        for input in &step.context.inputs {
            subfolder.write(&input.file_name(), |out| output::write_input(input, out))?;
        }
    }
    let top = Subfolder::new(&folder, ".");
    if steps[0].is_resumable() {
        top.replace(RESOLVED, true, |out| out.write_all(resolved.as_bytes()))?;
    }
    top.write("run.toml", |out| out.write_all(record::file(&body).as_bytes()))?;
    // A single command has a table to print, so it runs even when there is little left to do.
    let goes_past = continues && (setup.resume || !earlier.is_finished());
    let skippable = steps.iter().map(|step| goes_past && step.place.is_some()).collect();
    Ok(Admitted { top, subfolders, skippable })
}

/// Refuses to write over a file that the run reads, unless it is the folder's own copy of that.
fn check_sources(root: &Path, earlier: &Earlier, steps: &[Ready], rewritten: &[String]) -> Outcome {
    let Ok(inside) = root.canonicalize() else { return Ok(()) };
    for source in steps.iter().flat_map(|step| &step.context.sources) {
        let name = source
            .canonicalize()
            .ok()
            .and_then(|path| Some(path.strip_prefix(&inside).ok()?.to_string_lossy().replace('\\', "/")));
        if name.is_some_and(|name| earlier.files.contains(&name) && !rewritten.contains(&name)) {
            refuse!(
                "{} is an input of this run, and one of the results in {} that it would replace; choose another ‹out›",
                source.display(),
                root.display()
            );
        }
    }
    Ok(())
}

/// Refuses a run that cannot fit on the disk. The folder's own files count as free space.
fn check_space(root: &Path, earlier: &Earlier, steps: &[Ready]) -> Outcome {
    let exported = |step: &Ready| if step.prepared.formats.vtk { step.context.vtk_bytes } else { 0.0 };
    let needed: f64 = steps.iter().map(|step| step.context.disk + exported(step)).sum();
    let existing = root.ancestors().find(|path| path.is_dir()).unwrap_or(Path::new("."));
    let files = earlier.files.iter().flat_map(|name| root.join(name).metadata());
    let held: u64 = files.map(|file| file.len()).sum();
    match fs4::available_space(existing).map(|free| (free + held) as f64) {
        Ok(room) if needed > room => refuse!(
            "this run would write {} to {}, and the disk has {} free; give fewer times, ‹fields› last or none, no ‹vtk›, or another ‹out›",
            Bytes(needed),
            root.display(),
            Bytes(room)
        ),
        _ => Ok(()),
    }
}
