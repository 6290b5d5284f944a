//! Solvers that work on the sites, with second differences. Only these can hold a sphere.

mod operator;
mod row;
mod tridiagonal;
mod update;

pub(crate) use operator::StencilOperator;
pub(crate) use row::{Differences, Halo, Plain, Sheet};
pub(crate) use update::{Setting, Update, add_noise};

use crate::library::grid::problem::{Equation, Grid};

/// The weights c_i/dx² of a site's neighbours, for the levels of [`Grid::levels`].
pub(crate) fn stencil_weights(grid: &Grid, equation: &Equation) -> [f64; 3] {
    Differences::new(grid, 0.0, 1.0, equation.diffusivity).weights
}
