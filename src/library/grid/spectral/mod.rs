//! Solvers that work on the modes of the box, where either Laplacian is diagonal.

mod axis;
mod control;
mod in_place;
mod linear;
mod lines;
mod propagator;
mod stages;
mod state;
mod stepper;
mod transform;

pub(super) use control::{Control, Exponential};
pub(super) use in_place::InPlace;
pub(super) use linear::Linear;
pub(crate) use transform::Transform;
