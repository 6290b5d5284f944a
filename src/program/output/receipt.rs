//! The mark of a finished step: a checksum of each of its files, and its part of the report.

use std::fs::{self, File};
use std::path::Path;

use super::Subfolder;
use super::archive::CHECKPOINT;
use super::checksum::checksum;
use crate::program::failure::Outcome;

pub(super) const RECEIPT: &str = ".done";
/// While this file exists, the tables are those of an earlier run, and only complete ones may replace them.
const KEPT: &str = ".kept";

/// Whether the step in a folder has finished.
pub(crate) fn is_finished(folder: &Path) -> bool {
    folder.join(RECEIPT).exists()
}

impl Subfolder {
    /// Marks the step as finished.
    pub fn finish(&self, section: &str) -> Outcome {
        self.discard(KEPT)?;
        let own =
            self.names().into_iter().filter(|name| !["run.toml", "report.html"].contains(&name.as_str()));
        let line = |name: String| {
            Some(format!("{} {name}\n", self.known_sum(&name).or_else(|| self.sum_of(&name))?))
        };
        let sums: String = own.filter_map(line).collect();
        self.write(RECEIPT, |out| write!(out, "{sums}\n{section}"))
    }

    /// The step's part of the report, if it has finished and its files are as it left them.
    pub fn finished_section(&self) -> Option<String> {
        let receipt = fs::read_to_string(self.path(RECEIPT)).ok()?;
        let (sums, section) = receipt.split_once("\n\n")?;
        let intact = |line: &str| {
            line.split_once(' ').is_some_and(|(sum, name)| sum.parse().ok() == self.sum_of(name))
        };
        sums.lines().all(intact).then(|| section.to_owned())
    }

    /// Takes the mark away from a step that has more to do.
    pub fn reopen(&self) -> Outcome {
        self.discard(RECEIPT)
    }

    /// Drops the checkpoint. The results so far stay until complete new ones replace them.
    pub fn start_over(&self) -> Outcome {
        self.write(KEPT, |_| Ok(()))?;
        self.reopen()?;
        self.discard(CHECKPOINT)
    }

    pub fn holds_earlier_results(&self) -> bool {
        self.path(KEPT).exists()
    }

    fn sum_of(&self, name: &str) -> Option<u32> {
        File::open(self.path(name))
            .and_then(|mut file| checksum(&mut file, u64::MAX))
            .ok()
            .map(|sum| sum.finalize())
    }
}
