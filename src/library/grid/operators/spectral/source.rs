//! The modes of a uniform source.

use std::f64::consts::PI;

use super::propagator::ByAxis;
use crate::library::grid::operators::Discretization;
use crate::library::grid::problem::Boundary;

/// The modes of a field that is 1 everywhere, as a factor for each axis.
pub(crate) struct SourceModes {
    factors: ByAxis,
    /// With Dirichlet boundaries there are some in every column, and otherwise there is just one.
    pub in_every_column: bool,
}

impl SourceModes {
    /// None if there is never a source.
    pub fn new(space: &Discretization) -> Option<Self> {
        let grid = space.grid();
        let of_axis = |axis: usize| uniform_modes(grid.shape()[axis], grid.boundary_along(axis), axis == 0);
        space
            .system
            .properties
            .sourced
            .then(|| Self { factors: ByAxis::new(grid, 1.0, of_axis), in_every_column: grid.absorbs() })
    }

    /// Adds `amount`·`weight(k)` times the source to each mode k of a column.
    #[inline(always)]
    pub fn add(&self, amount: f64, weight: impl Fn(usize) -> f64, column: usize, modes: &mut [f64]) {
        let amount = amount * self.factors.across(column).iter().product::<f64>();
        let along = self.factors.along();
        for k in 0..if amount == 0.0 { 0 } else { along.len().min(modes.len()) } {
            modes[k] += amount * along[k] * weight(k);
        }
    }
}

/// The transform of n ones. With `short`, the zeros at its end are left out.
fn uniform_modes(n: usize, boundary: Boundary, short: bool) -> Vec<f64> {
    let len = n as f64;
    let mode = |k: usize| match boundary {
        Boundary::Absorbing if (n - k).is_multiple_of(2) => 0.0,
        Boundary::Absorbing => {
            let norm = if k == 0 { 1.0 } else { 2.0 } / len;
            norm.sqrt() / (0.5 * PI * (n - k) as f64 / len).sin()
        }
        _ if k == 0 => len.sqrt(),
        _ => 0.0,
    };
    (0..if short && boundary != Boundary::Absorbing { 1 } else { n }).map(mode).collect()
}
