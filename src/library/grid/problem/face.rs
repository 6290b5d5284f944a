//! A face of the box with a Dirichlet or a Robin condition.
//!
//! The value on the face is the mean of the last site and its ghost. With the ghost eliminated, that
//! site gains the term `drive` − `leak`·m over what it has with no flux.

use std::ops::Range;

use super::coefficient::{AXES, Coefficient, Placement};
use super::geometry::Grid;

/// c ∂m/∂n = H₁ − Cm if there is an `enhancement` C, and else m = V.
#[derive(Debug, Clone)]
pub(crate) struct Face {
    pub axis: usize,
    pub is_upper: bool,
    /// V or H₁, for the first components. It is 0 for any others.
    pub values: Vec<Coefficient>,
    pub enhancement: Option<Coefficient>,
}

impl Face {
    pub fn name(&self) -> String {
        format!("{}{}", AXES[self.axis], if self.is_upper { '+' } else { '-' })
    }

    pub fn placement(&self) -> Placement {
        if self.is_upper { Placement::After(self.axis) } else { Placement::Before(self.axis) }
    }

    /// Its runs of consecutive sites within some whole slabs, each with its place among the face's sites.
    pub fn runs(
        &self,
        grid: &Grid,
        sites: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, usize)> + use<> {
        grid.end_layer(self.axis, self.is_upper, sites)
    }
}

/// The condition at one site of a face.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Surface {
    pub diffusivity: f64,
    pub value: f64,
    pub enhancement: Option<f64>,
}

impl Surface {
    /// The leak and the drive.
    #[inline]
    pub fn rates(self, dx: f64) -> [f64; 2] {
        let ghost_link = 2.0 * self.diffusivity / (dx * dx);
        match self.enhancement {
            None => [ghost_link, ghost_link * self.value],
            Some(0.0) => [0.0, self.value / dx],
            Some(enhancement) => {
                let in_series = ghost_link / (ghost_link + enhancement / dx);
                [in_series * enhancement / dx, in_series * self.value / dx]
            }
        }
    }

    /// The free energy of the face and of the half cell next to it, per volume of a cell.
    pub fn energy(self, dx: f64, m: f64) -> f64 {
        let [leak, drive] = self.rates(dx);
        let Some(enhancement) = self.enhancement else { return 0.5 * leak * (m - self.value).powi(2) };
        let conductance = 2.0 * self.diffusivity + enhancement * dx;
        let at_zero = if conductance > 0.0 { -0.5 * self.value * self.value / conductance } else { 0.0 };
        at_zero + (0.5 * leak * m - drive) * m
    }
}
