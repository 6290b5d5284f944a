//! The options that choose the form of the files, and change no result.

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PlotFormat {
    #[default]
    Png,
    Svg,
    None,
}

/// The option that every command has for its figures.
#[derive(Debug, Clone, Copy, Args)]
pub(crate) struct PlotOption {
    /// The format of the figures; svg is for print [default: png]
    #[arg(long, help_heading = "Output", ignore_case = true)]
    pub plots: Option<PlotFormat>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Formats {
    pub plots: Option<PlotFormat>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub vtk: bool,
}

impl Formats {
    /// Their names in `run.toml`.
    pub const KEYS: [&str; 2] = ["plots", "vtk"];

    /// The formats among the options of a step.
    pub fn recorded(options: &toml::Table) -> Self {
        options.clone().try_into().unwrap_or_default()
    }

    /// The entries for `run.toml`, which leaves out the defaults.
    pub fn table(self) -> toml::Table {
        let plots = self.plots.filter(|&plots| plots != PlotFormat::default());
        toml::Table::try_from(Self { plots, ..self }).expect("a text and a flag")
    }

    /// These formats, with the `other` ones in place of any that were not given.
    pub fn or(self, other: Self) -> Self {
        Self { plots: self.plots.or(other.plots), vtk: self.vtk || other.vtk }
    }
}
