//! The ways in. Each fills the options of a study, and shows what it returns.

pub(crate) mod cli;
#[cfg(feature = "python")]
mod python;
