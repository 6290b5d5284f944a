//! The two Laplacians, and their eigenvalues on a box.

use std::f64::consts::PI;

use crate::library::grid::problem::{Boundary, Grid};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Laplacian {
    /// −k², exact for every mode of the box.
    #[default]
    Spectral,
    /// Second differences. At spacing 1 they are the hypercubic spin model itself.
    Differences,
}

impl Laplacian {
    /// The eigenvalue of −∂² along an axis, for a mode in the order of the transform.
    pub(super) fn eigenvalue(self, grid: &Grid, axis: usize, mode: usize) -> f64 {
        let n = grid.shape()[axis];
        let half_waves = match grid.boundary_along(axis) {
            Boundary::Periodic => 2 * mode.min(n - mode),
            Boundary::NoFlux => mode,
            Boundary::Absorbing => n - mode,
        };
        let phase = PI * half_waves as f64 / n as f64;
        (self.wavenumber(phase) / grid.spacing()).powi(2)
    }

    /// k·dx of a wave whose phase changes by so much from site to site.
    pub(super) fn wavenumber(self, phase: f64) -> f64 {
        match self {
            Self::Spectral => phase,
            Self::Differences => 2.0 * (0.5 * phase).sin(),
        }
    }

    pub(super) fn largest_eigenvalue(self, grid: &Grid, axis: usize) -> f64 {
        let n = grid.shape()[axis];
        [0, n / 2, n - 1].map(|mode| self.eigenvalue(grid, axis, mode)).into_iter().fold(0.0, f64::max)
    }
}
