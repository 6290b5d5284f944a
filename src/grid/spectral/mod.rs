//! Solvers that work on the modes of the box, where either Laplacian is diagonal.

mod axis;
mod control;
mod exact;
mod in_place;
mod lines;
mod propagator;
mod stages;
mod state;
mod stepper;
mod transform;

pub(super) use control::{Control, Exponential};
pub(super) use exact::Exact;
pub(super) use in_place::InPlace;
pub(crate) use transform::Transform;
