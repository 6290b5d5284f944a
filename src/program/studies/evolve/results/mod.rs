//! From the records to the tables and the summary.

mod hints;
pub(super) mod lengths;
mod passages;
pub(super) mod records;
pub(crate) mod round_off;
pub(super) mod step_errors;
pub(super) mod summary;
mod tables;
