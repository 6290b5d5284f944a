//! What is measured at each output, and its place in a record.

pub(super) mod columns;
pub(super) mod layout;
pub(super) mod measures;
pub(super) mod observations;
pub(super) mod until;
