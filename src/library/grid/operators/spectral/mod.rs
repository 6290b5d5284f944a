//! The operator on the modes of the box, where either Laplacian is diagonal.

mod operator;
mod propagator;
mod source;

pub(crate) use operator::SpectralOperator;
pub(crate) use propagator::{ByAxis, Column, Propagator, phi};
pub(crate) use source::SourceModes;
