//! Solvers that work on the modes of the box, where either Laplacian is diagonal.

mod axis;
mod lines;
mod long;
mod operator;
mod pass;
mod propagator;
mod source;
mod transform;
mod transpose;

pub(crate) use operator::SpectralOperator;
pub(crate) use pass::{OuterPass, ZeroModes};
pub(crate) use propagator::{ByAxis, Column, Propagator, phi};
pub(crate) use source::SourceModes;
pub(crate) use transform::Transform;
