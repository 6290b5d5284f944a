//! The front ends: the command line and Python. Each fills the options of a study, and shows its results.

pub(crate) mod cli;
#[cfg(feature = "python")]
mod python;
