//! From the options to a problem that has been checked, with the warnings about it.

mod cautions;
pub(super) mod coefficients;
pub(super) mod given_fields;
pub(super) mod lineage;
pub(super) mod physics;
mod protocol;
pub(super) mod resolve;
pub(super) mod setup;
mod steps;
mod varying;
mod vector_cautions;
