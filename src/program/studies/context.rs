//! What a study is given while it is prepared, and what it reports back.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::ArrayD;

use super::Table;
use super::formats::Formats;
use crate::library::base::processes::Processes;
use crate::library::grid::Stored;
use crate::program::input::recorded::option_in;
use crate::program::input::{GivenField, Protocol, with_home};

#[derive(Debug, Default)]
pub(crate) struct Context {
    /// Paths in the options are relative to this.
    pub base: PathBuf,
    /// The study's folder, relative to `run.toml`.
    pub folder: String,
    /// The seed to use if none was given.
    pub draw: u64,
    pub resume: bool,
    pub force: bool,
    /// The formats that were given for all steps. They take the place of the study's own.
    pub formats: Formats,
    /// Whether more than the main table is kept, and whether that is in memory.
    pub keeps_files: bool,
    pub in_memory: bool,
    pub processes: Processes,
    /// The bytes that the process with the least memory may use.
    pub memory: f64,
    /// The options that the run in the folder had resolved. They stand in for today's defaults.
    pub earlier: Option<toml::Table>,
    pub given: Given,
    /// Quantities that take a pass over a whole field. The root computes them, and sends them to the others.
    pub findings: toml::Table,

    pub warnings: Vec<String>,
    /// Lines for the summary.
    pub remarks: Vec<String>,
    /// The files that the study read.
    pub sources: Vec<PathBuf>,
    /// What they held. The folder gets clean copies, so that it reproduces itself.
    pub inputs: Vec<Input>,
    /// About the bytes that the study will write, and those that VTK files would add.
    pub disk: f64,
    pub vtk_bytes: f64,
    /// Whether every process takes part.
    pub shared: bool,
}

/// The step that wrote a field.
#[derive(Debug, Clone)]
pub(crate) struct Parent {
    pub options: toml::Table,
    /// The time of the field.
    pub time: f64,
}

/// Inputs that a front end has in memory. They stand in for the files that the options name.
#[derive(Debug, Clone, Default)]
pub(crate) struct Given {
    /// By the name of their option, with `_x` or the like for one axis of it.
    pub fields: BTreeMap<String, GivenField>,
    pub parent: Option<Parent>,
    pub protocol: Option<Protocol>,
    pub observer: Option<Arc<dyn Observer>>,
}

/// A front end's own functions of a field and its time.
pub(crate) trait Observer: Debug + Send + Sync {
    /// What each of them returns, or None if the run has been asked to stop meanwhile.
    fn observe(&self, field: ArrayD<f64>, time: f64) -> Option<Vec<ArrayD<f64>>>;
}

#[derive(Debug)]
pub(crate) enum Input {
    /// With the name of its file, without `.npy`.
    Field(String, Stored),
    /// Likewise, for the values of a formula. No run reads them.
    Evaluated(String, Stored),
    Table(Table),
}

impl Input {
    pub fn file_name(&self) -> String {
        match self {
            Self::Field(name, _) | Self::Evaluated(name, _) => format!("{name}.npy"),
            Self::Table(table) => format!("{}.csv", table.name),
        }
    }
}

impl Context {
    /// Finds a file that the study reads.
    pub(super) fn locate(&mut self, path: &Path) -> PathBuf {
        let direct = self.base.join(with_home(path));
        // A scenario from Windows has backslashes.
        let portable = self.base.join(path.to_string_lossy().replace('\\', "/"));
        let found = if !direct.exists() && portable.exists() { portable } else { direct };
        self.sources.push(found.clone());
        found
    }

    /// The path of an input's copy from `run.toml`.
    pub fn path_of(&self, input: &Input) -> String {
        format!("{}/{}", self.folder, input.file_name()).trim_start_matches("./").to_owned()
    }

    /// Keeps a copy of an input, and returns its path.
    pub(super) fn keep(&mut self, input: Input) -> PathBuf {
        let path = self.path_of(&input);
        if let Input::Field(_, field) | Input::Evaluated(_, field) = &input {
            self.disk += 8.0 * field.shape.iter().product::<usize>() as f64;
        }
        self.inputs.push(input);
        path.into()
    }

    /// An option that the earlier run had resolved, as it would be typed.
    pub(super) fn inherited<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T, String>) -> Option<T> {
        option_in(self.earlier.as_ref()?, key, parse)
    }

    /// One of the findings, if it is known.
    pub(super) fn finding(&self, name: &str) -> Option<Vec<f64>> {
        self.findings.get(name)?.as_array()?.iter().map(toml::Value::as_float).collect()
    }

    pub(super) fn note_finding(&mut self, name: &str, numbers: &[f64]) {
        self.findings.insert(name.to_owned(), numbers.to_vec().into());
    }

    pub(super) fn warn_of_no_folder(&mut self, option: &str) {
        self.warnings.push(format!("{option} is ignored, since nothing is saved without ‹out›"));
    }

    /// The seed of a random run.
    pub(super) fn seed(&self, given: &mut Option<u64>) -> u64 {
        *given.get_or_insert_with(|| self.inherited("seed", crate::program::input::seed).unwrap_or(self.draw))
    }
}
