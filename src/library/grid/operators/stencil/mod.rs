//! Solvers that work on the sites, with second differences. Only these can hold a sphere.

mod operator;
mod row;
mod tridiagonal;
mod update;

pub(crate) use operator::StencilOperator;
pub(crate) use row::{Differences, Halo, Plain, Sheet};
pub(crate) use update::{Setting, Update, add_noise};
