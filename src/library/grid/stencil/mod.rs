//! Solvers that work on the sites, with second differences. Only these can hold a sphere.

mod bands;
mod chain;
mod chebyshev;
mod explicit;
mod green;
mod row;
mod space;
mod sphere;
mod update;
mod whole;

pub(super) use chebyshev::{Chebyshev, Spectrum};
pub(super) use explicit::Explicit;
pub(super) use space::SiteSpace;
pub use sphere::Sphere;
pub(super) use sphere::Surface;

use super::{Equation, Grid};

/// The weights c_i/dx² of a site's neighbours, for the levels of [`Grid::levels`].
pub(super) fn weights(grid: &Grid, equation: &Equation) -> [f64; 3] {
    row::Differences::new(grid, 0.0, 1.0, equation.diffusivity).weights
}
