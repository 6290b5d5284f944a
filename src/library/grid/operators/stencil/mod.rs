//! The operator of second differences, on the sites. Only this one can hold sites at a Dirichlet value.

mod kernel;
mod operator;
mod row;
mod tridiagonal;

pub(crate) use kernel::{Dirichlet, Kernel, Stencil};
pub(crate) use operator::StencilOperator;
pub(crate) use row::{Halo, Sheet};
