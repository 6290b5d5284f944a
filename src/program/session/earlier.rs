//! The run that a folder holds, and how a new step compares with it.

use std::fs::{self};
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::format_1::legacy_steps;
use super::ready::Ready;
use super::record;
use crate::program::failure::Outcome;
use crate::program::input::{List, recorded};
use crate::program::output::{self, Folder};
use crate::program::studies::Formats;

/// The options of each step as they were run. `run.toml` may have been edited since.
pub(super) const RESOLVED: &str = ".resolved";

#[derive(Debug, Default)]
pub(super) struct Earlier {
    root: PathBuf,
    /// The identifier of the run, and the base seed that it drew.
    pub owner: Option<(u32, u64)>,
    /// Its files that are there.
    pub files: Vec<String>,
    /// Each step's options, with its `command`, its `out` and the checksum of its `inputs`.
    steps: Vec<Table>,
    /// The report sections of the finished steps, for a folder that has no marks of finished steps: one of
    /// format 1, or of a single quick command.
    pub legacy: Option<Vec<String>>,
    /// The version of the [defaults](record::DEFAULTS) with which the run began.
    pub defaults: i64,
}

/// How a step compares with the one that has written its folder.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Comparison {
    New,
    Same,
    /// It has later times or more samples, and the work so far is kept.
    Extended,
    /// It is longer too, but has to be computed again, for this reason.
    NeedsRecomputing(&'static str),
    /// The first option that differs.
    Other(String),
}

impl Earlier {
    pub fn read(root: &Path) -> Outcome<Self> {
        let (owner, files) = Folder::inspect(root)?;
        let mut earlier = Self { root: root.to_owned(), owner, files, defaults: 1, ..Self::default() };
        let text = |name: &str| {
            fs::read_to_string(root.join(name)).ok().filter(|_| earlier.files.iter().any(|own| own == name))
        };
        if let Some(resolved) = text(RESOLVED) {
            earlier.steps = recorded::steps(&resolved);
            let defaults =
                resolved.parse::<Table>().ok().and_then(|table| table.get("defaults")?.as_integer());
            earlier.defaults = defaults.unwrap_or(earlier.defaults);
        } else if let (Some(file), Some((run, _))) = (text("run.toml"), owner) {
            earlier.legacy = Some(output::finished_sections(&text("report.html").unwrap_or_default()));
            earlier.steps = legacy_steps(root, &file, run);
        }
        Ok(earlier)
    }

    /// Whether there is anything to lose.
    pub fn holds_results(&self) -> bool {
        self.files.iter().any(|name| name != RESOLVED)
    }

    fn step(&self, folder: &str) -> Option<&Table> {
        self.steps.iter().find(|step| step.get("out").and_then(Value::as_str) == Some(folder))
    }

    /// The options that a step had resolved, if today's defaults may differ from them or it is resumed.
    pub fn resolved(&self, folder: &str, resume: bool) -> Option<Table> {
        self.step(folder).filter(|_| resume || self.defaults != record::DEFAULTS).cloned()
    }

    pub fn formats(&self, folder: &str) -> Formats {
        self.step(folder).map(Formats::recorded).unwrap_or_default()
    }

    /// The section of a finished step in a folder of format 1.
    pub fn legacy_section(&self, folder: &str) -> Option<&String> {
        self.legacy.as_ref()?.get(self.steps.iter().position(|step| Some(step) == self.step(folder))?)
    }

    pub fn is_finished(&self) -> bool {
        let mut folders = self.steps.iter().filter_map(|step| step.get("out")?.as_str());
        folders.all(|folder| {
            output::is_finished(&self.root.join(folder)) || self.legacy_section(folder).is_some()
        })
    }

    /// How each step compares with the earlier run. A run that leaves out an earlier step is a different run.
    pub fn comparisons(&self, steps: &[Ready]) -> Vec<Comparison> {
        let kept = steps.iter().filter(|step| self.step(&step.folder).is_some()).count();
        if kept == 0 || kept < self.steps.len() {
            return vec![Comparison::Other("the steps".to_owned()); steps.len()];
        }
        let comparison = |step: &Ready| {
            self.step(&step.folder)
                .map_or(Comparison::New, |old| self.compare(&step.folder, old, &record::resolved(step)))
        };
        steps.iter().map(comparison).collect()
    }

    /// How the `new` options compare with those of the step that has written a folder.
    fn compare(&self, folder: &str, old: &Table, new: &Table) -> Comparison {
        let same = |key: &str| {
            // 1 and 1.0 are one value, but two seeds may be the same float.
            old.get(key) == new.get(key)
                || (key != "seed" && numbers(old, key).is_some_and(|old| Some(old) == numbers(new, key)))
        };
        let command = new.get("command").and_then(Value::as_str).unwrap_or_default();
        let grows = |key: &str| match (command, key, numbers(old, key), numbers(new, key)) {
            ("evolve", "times", Some(old), Some(new)) => new.starts_with(&old),
            ("evolve" | "equilibrium", "samples", Some(old), Some(new)) => new[0] > old[0],
            ("equilibrium", "duration" | "warmup", old, Some(new)) => {
                new[0] > old.map_or_else(|| self.longest_run(folder, key), |old| old[0])
            }
            _ => false,
        };
        let decides_results = |key: &str| key != "title" && !Formats::KEYS.contains(&key);
        let keys = new.keys().chain(old.keys());
        let mut changed = keys.filter(|key| decides_results(key) && !same(key)).peekable();
        if changed.peek().is_none() {
            return Comparison::Same;
        }
        match changed.find(|key| !grows(key)) {
            Some(key) if key == "inputs" => Comparison::Other("an input file".to_owned()),
            Some(key) => Comparison::Other(format!("`{key}`")),
            None if command == "evolve" && (same("times") || numbers(old, "samples") == Some(vec![1.0])) => {
                Comparison::Extended
            }
            None if command == "evolve" => Comparison::NeedsRecomputing(
                "the samples of an ensemble are not kept, so for later times they are computed again from the start",
            ),
            None if !same("duration") || !same("warmup") => Comparison::NeedsRecomputing(
                "the fields of the samples are not kept, so longer runs are computed again from the start; more ‹samples› would add to the work so far",
            ),
            None if !new.contains_key("duration") => Comparison::NeedsRecomputing(
                "without ‹duration›, more samples are planned and computed again for errors of about 1%; for smaller errors give ‹duration›",
            ),
            None if self.defaults < 2 => Comparison::NeedsRecomputing(
                "an earlier version began this run, so with more samples it is computed again from the start",
            ),
            None => Comparison::Extended,
        }
    }

    /// The longest `duration` or `warmup` that a scan has picked. One that has not finished has
    /// nothing to lose.
    fn longest_run(&self, folder: &str, column: &str) -> f64 {
        let folder = self.root.join(folder);
        let read = || {
            let mut reader = csv::Reader::from_path(folder.join("runs.csv")).ok()?;
            let place = reader.headers().ok()?.iter().position(|name| name == column)?;
            reader
                .records()
                .try_fold(0f64, |longest, row| Some(longest.max(row.ok()?.get(place)?.parse().ok()?)))
        };
        read().unwrap_or(if output::is_finished(&folder) { f64::INFINITY } else { f64::NEG_INFINITY })
    }
}

fn numbers(options: &Table, key: &str) -> Option<Vec<f64>> {
    recorded::option_in(options, key, str::parse::<List>).map(|list| list.to_vec())
}
