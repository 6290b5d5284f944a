//! The arithmetic of one exponential Runge-Kutta stage on one column of modes.

use crate::library::base::number::dot;
use crate::library::base::simd::vectorize;
use crate::library::grid::integrators::scheme::Stage;
use crate::library::grid::operators::{Column, Propagator};
use crate::library::grid::problem::Equation;

/// Where a column's arrays lie in its share of the store.
#[derive(Debug, Clone, Copy)]
pub(super) struct StageLayout {
    /// Whether u and the stage have changed places. They do so at each step.
    pub swapped: bool,
    pub slopes: usize,
    pub noisy: bool,
}

/// The arrays of one column.
pub(super) struct Arrays<'a> {
    pub u: &'a mut [f64],
    pub stage: &'a mut [f64],
    /// N at the stages so far.
    pub slopes: [&'a mut [f64]; 4],
    /// What noise has added since the step began.
    pub noise: &'a mut [f64],
}

impl StageLayout {
    pub fn arrays(self) -> usize {
        2 + self.slopes + usize::from(self.noisy)
    }

    pub fn split(self, stored: &mut [f64]) -> Arrays<'_> {
        let mut arrays = stored.chunks_mut(stored.len() / self.arrays());
        let mut take = |present: bool| present.then(|| arrays.next()).flatten().unwrap_or_default();
        let [first, second] = [take(true), take(true)];
        let (u, stage) = if self.swapped { (second, first) } else { (first, second) };
        Arrays { u, stage, slopes: std::array::from_fn(|j| take(j < self.slopes)), noise: take(self.noisy) }
    }
}

/// The part of the true linear operator that a step leaves out of L: a mode has the rate
/// `uniform` + Σ `diffusive`\[i\] k_i² in N.
#[derive(Debug, Clone, Copy)]
pub(super) struct Remainder {
    uniform: f64,
    diffusive: [f64; 3],
}

impl Remainder {
    /// For an L with the diffusivity of `frozen` and the decay rate `shift`.
    pub fn new(frozen: &Equation, shift: f64, now: &Equation) -> Self {
        Self {
            uniform: shift,
            diffusive: [0, 1, 2].map(|axis| frozen.diffusivity[axis] - now.diffusivity[axis]),
        }
    }

    /// Turns the modes of g(u) into those of N(u).
    pub fn add(&self, propagator: &Propagator, column: usize, u: &[f64], slope: &mut [f64]) {
        let [row, site] = propagator.eigenvalues.across(column);
        let diffusive @ [along, ..] = propagator.eigenvalues.arranged(self.diffusive);
        let offset = self.uniform + dot(diffusive, [0.0, row, site]);
        vectorize!({
            for ((slope, u), k2) in slope.iter_mut().zip(u).zip(propagator.eigenvalues.along()) {
                *slope += (offset + along * k2) * u;
            }
        });
    }
}

/// Replaces `latest`, the newest slope, by the next stage.
pub(super) fn combine(stage: &Stage, h: f64, modes: Column, arrays: &Arrays, latest: &mut [f64]) {
    vectorize!(match stage.weights.len() - 1 {
        0 => combine_with::<0>(stage, h, modes, arrays, latest),
        1 => combine_with::<1>(stage, h, modes, arrays, latest),
        2 => combine_with::<2>(stage, h, modes, arrays, latest),
        _ => combine_with::<3>(stage, h, modes, arrays, latest),
    });
}

#[inline(always)]
fn combine_with<const EARLIER: usize>(
    stage: &Stage,
    h: f64,
    modes: Column,
    arrays: &Arrays,
    latest: &mut [f64],
) {
    let n = latest.len();
    let (modes, u) = (modes.sized(n), &arrays.u[..n]);
    let mut slopes = [u; EARLIER];
    let mut weights = [[0.0; 3]; EARLIER];
    for j in 0..EARLIER {
        slopes[j] = &arrays.slopes[j][..n];
        weights[j] = stage.weights[j];
    }
    let last = stage.weights[EARLIER];
    for k in 0..n {
        let phi = modes.phi(k);
        let mut sum = dot(last, phi) * latest[k];
        for j in 0..EARLIER {
            sum += dot(weights[j], phi) * slopes[j][k];
        }
        latest[k] = modes.exp(k) * u[k] + h * sum;
    }
}

/// Carries the noise over the interval of `modes`, and adds that interval's own: `spread` times
/// the `normals`, damped. If `first`, there is none to carry.
pub(crate) fn add_mode_noise(modes: Column, spread: f64, first: bool, normals: &[f64], noise: &mut [f64]) {
    vectorize!({
        let n = noise.len();
        let (modes, normals) = (modes.sized(n), &normals[..n]);
        for k in 0..n {
            let carried = if first { 0.0 } else { modes.exp(k) * noise[k] };
            noise[k] = carried + spread * modes.noise(k) * normals[k];
        }
    });
}
