//! Solvers that work on the modes of the box, where either Laplacian is diagonal.

mod axis;
mod control;
mod exact;
mod lines;
mod propagator;
mod stages;
mod stepper;
mod transform;

pub(super) use control::{Control, Exponential};
pub(super) use exact::Exact;
pub(crate) use transform::Transform;
