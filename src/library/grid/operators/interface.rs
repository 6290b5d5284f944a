//! Where implicit steps do their arithmetic: on the modes of the box, or on its sites.

use super::spectral::Transform;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::grid::problem::Equation;

/// Sums over a vector, each added in a fixed order.
pub(crate) type Totals = [f64; 3];

/// A stretch of a vector, and the part of F that is diagonal there: entry k decays at the rate
/// `offset` + `slope`·`along`\[k\].
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Its place in the vector.
    pub start: usize,
    pub offset: f64,
    pub slope: f64,
    pub along: &'a [f64],
}

impl Line<'_> {
    #[inline(always)]
    pub fn rate(&self, k: usize) -> f64 {
        self.offset + self.slope * self.along[k]
    }
}

/// An orthonormal basis for the field. F, or its Jacobian, is applied to a vector in three passes:
/// [`load`](Self::load), then [`react`](Self::react) or [`linearize`](Self::linearize), then
/// [`collect`](Self::collect). The passes lend each line of some `arrays` to their callers, whose
/// own arithmetic so happens in the cache.
pub(crate) trait Operator: Send + Sync {
    /// The length of this process's part of a vector.
    fn len(&self) -> usize;

    /// Sets the coefficients for the passes that follow.
    fn set(&mut self, equation: &Equation, time: f64);

    /// Takes the vector that `fill(start, line, arrays)` leaves.
    fn load<const M: usize>(
        &mut self,
        arrays: [&mut [f64]; M],
        fill: impl Fn(usize, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals;

    /// Applies F, less its diagonal part, and returns the least and the greatest m. If `keep`, the
    /// Jacobian is kept.
    fn react(&mut self, keep: bool) -> [f64; 2];

    /// Applies the Jacobian that was kept, less its diagonal part.
    fn linearize(&mut self);

    /// Calls `visit(line, result, arrays)`.
    fn collect<const M: usize>(
        &mut self,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals;

    /// A pass over the arrays alone.
    fn each<const M: usize>(
        &self,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals;

    /// The least diagonal rate.
    fn slowest(&self) -> f64;

    /// The mean decay rate by diffusion that the lines do not show, and the most by which a mode's
    /// own differs from that.
    fn hidden(&self) -> [f64; 2];

    /// Whether [`solve`](Self::solve) can be used.
    fn is_direct(&self) -> bool {
        false
    }

    /// Replaces r by (α − J)⁻¹r. Returns whether that matrix is positive.
    fn solve(&mut self, _alpha: f64, _residual: &mut [f64]) -> bool {
        false
    }

    /// Takes the vector that was loaded to the sites.
    fn make_sites(&mut self);

    fn sites(&self) -> &[f64];

    fn sites_mut(&mut self) -> &mut [f64];

    /// Takes the sites to a vector. They are used up.
    fn absorb(&mut self, vector: &mut [f64]);

    fn transfer(&self, stream: &mut CheckpointStream, vector: &mut [f64]);

    /// Reads a vector that is stored as modes.
    fn read_modes(&mut self, stream: &mut CheckpointStream, vector: &mut [f64]);

    fn transform(&self) -> Option<&Transform> {
        None
    }
}
