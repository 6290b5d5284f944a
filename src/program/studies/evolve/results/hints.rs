//! Hints at a faster way to the same result.

use crate::library::base::number::largest_prime_factor;
use crate::library::grid::{Scheme, SolverPlan, Stepping};
use crate::program::studies::evolve::Plan;

/// Lines for the summary of a run that another shape, scheme or command would serve far better.
pub(crate) fn advice(plan: &Plan) -> Vec<String> {
    awkward_side(&plan.setup.solver).into_iter().chain(for_noise(plan)).collect()
}

/// A side that is a prime, or a small multiple of one, is transformed as a much longer convolution.
fn awkward_side(solver: &SolverPlan) -> Option<String> {
    let grid = Some(solver.grid()).filter(|grid| solver.is_spectral() && grid.sites() > 500_000)?;
    let &side = grid.shape().iter().find(|&&side| largest_prime_factor(side) > (side / 16).max(64))?;
    let easy = (side..).find(|&side| largest_prime_factor(side) <= 7)?;
    Some(format!("hint: a side of {side} has a large prime factor; one of {easy} takes less time and memory"))
}

fn for_noise(plan: &Plan) -> Vec<String> {
    let solver = &plan.setup.solver;
    let Stepping::Fixed { dt, scheme } = solver.stepping else { return Vec::new() };
    let span = plan.last() - solver.start_time();
    let mut lines = Vec::new();
    let updates = span / dt * solver.grid().sites() as f64 * plan.samples as f64;
    if !solver.is_noisy() || (updates < 3e6 && scheme != Scheme::Euler) {
        return lines;
    }
    if !scheme.needs_differences() {
        let lattice = if solver.has_differences() { "" } else { ", on the lattice model of ‹method› fd" };
        let gain = if scheme == Scheme::Euler {
            "is of order 2, with far longer steps"
        } else {
            "is several times faster"
        };
        lines.push(format!("hint: ‹scheme› heun {gain}{lattice}"));
    }
    let free =
        plan.setup.sphere.is_none() && solver.system().inhomogeneity.is_none() && solver.grid().is_periodic();
    if free
        && !solver.system().is_conserved()
        && plan.setup.physics.constant.is_some()
        && plan.waits.is_empty()
        && plan.until.is_none()
        && span * solver.rates()[0].typical > 100.0
    {
        lines.push(
            "hint: for steady averages with their errors, `tdgl equilibrium` also averages over time"
                .to_owned(),
        );
    }
    lines
}
