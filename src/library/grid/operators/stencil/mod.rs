//! Solvers that work on the sites, with second differences. Only these can hold a sphere.

mod kernel;
mod operator;
mod row;
mod tridiagonal;

pub(crate) use kernel::{Dirichlet, Kernel, Stencil};
pub(crate) use operator::StencilOperator;
pub(crate) use row::{Halo, Sheet};
