//! Solvers that work on the modes of the box, where either Laplacian is diagonal.

mod axis;
mod exponential;
mod exposure;
mod in_place;
mod linear;
mod lines;
mod long;
mod pass;
mod propagator;
mod space;
mod stages;
mod state;
mod transform;
mod transpose;

pub(super) use exponential::Exponential;
pub(super) use in_place::InPlace;
pub(super) use linear::Linear;
pub(crate) use pass::{Dead, Outer};
pub(crate) use propagator::ByAxis;
pub(super) use space::ModeSpace;
pub(crate) use transform::Transform;
