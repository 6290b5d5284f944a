//! Symmetries that only round-off breaks.
//!
//! The disturbance that grows fastest has one sign everywhere. So the symmetries that matter are those
//! that reverse m about the unstable state, and a field with one of them has no part of the box's
//! slowest mode. A field that starts without that mode is watched. If the mode appears faster than
//! round-off can grow, there was no symmetry. If it appears later, round-off has broken one.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::{ROUND_OFF, Sensitivity, UnstableState};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::grid::problem::{Boundary, Grid};

/// The part of the field at which the slowest mode counts as there.
const BROKEN: f64 = 1e-5;
/// The e-folds of growth between two checks.
const FOLDS_PER_CHECK: f64 = 4.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct SymmetryMonitor {
    state: UnstableState,
    /// The time and the largest |m| of the initial field.
    start: f64,
    size: f64,
    /// The time of the next check between outputs. It is NaN once there is nothing left to find.
    next: f64,
    broken: bool,
}

/// The amplitude of the slowest mode in m − `state`, and the largest |m − `state`|.
fn slowest_mode(grid: &Grid, own: &[f64], state: f64) -> (f64, f64) {
    let profile = |axis: usize| -> Vec<f64> {
        let n = grid.shape()[axis];
        let absorbing = grid.boundary_along(axis) == Boundary::Absorbing;
        (0..n).map(|i| if absorbing { (PI * (i as f64 + 0.5) / n as f64).sin() } else { 1.0 }).collect()
    };
    let [slabs, rows, sites] = grid.levels(|| vec![1.0], profile);
    let first = grid.own_sites().start / sites.len();
    let of_row = |(i, row): (usize, &[f64])| {
        let across = slabs[(first + i) / rows.len()] * rows[(first + i) % rows.len()];
        [across * row.iter().zip(&sites).map(|(m, along)| (m - state) * along).sum::<f64>()]
    };
    let parts: Vec<_> = own.par_chunks(sites.len()).enumerate().map(of_row).collect();
    let [low, high] = grid.range(own);
    (grid.processes.sum(&parts)[0].abs() / grid.sites() as f64, (high - state).max(state - low))
}

impl SymmetryMonitor {
    /// None unless the field, of which this process has the sites `own`, lacks the slowest mode.
    pub fn new(sensitivity: &Sensitivity, grid: &Grid, own: &[f64], start: f64) -> Option<Self> {
        sensitivity.states.iter().find_map(|&state| {
            let (amplitude, distance) = slowest_mode(grid, own, state.value);
            let size = distance + state.value.abs();
            let next = start + FOLDS_PER_CHECK / state.growth;
            (distance > 0.0 && amplitude <= ROUND_OFF * size).then_some(Self {
                state,
                start,
                size,
                next,
                broken: false,
            })
        })
    }

    /// One that has nothing to find. It keeps the place of one in a checkpoint.
    pub fn idle() -> Self {
        let state = UnstableState { value: 0.0, growth: 1.0, until: f64::NEG_INFINITY };
        Self { state, start: 0.0, size: 0.0, next: f64::NAN, broken: false }
    }

    pub fn is_broken(&self) -> bool {
        self.broken
    }

    /// Whether the field is to be checked, which it is at every output.
    pub fn is_due(&self, time: f64, output: f64) -> bool {
        !self.next.is_nan() && time >= self.next.min(output).min(self.state.until)
    }

    pub fn check(&mut self, grid: &Grid, own: &[f64], time: f64) {
        let (amplitude, distance) = slowest_mode(grid, own, self.state.value);
        let folds = self.state.growth * (time - self.start);
        // The logarithm of the most that round-off can have become.
        let bound = ROUND_OFF.ln() + self.size.ln() + folds;
        let genuine = amplitude.ln() > bound || time > self.state.until;
        self.broken = !genuine && amplitude > BROKEN * distance + ROUND_OFF * self.state.value.abs();
        self.next = if genuine || self.broken || time >= self.state.until {
            f64::NAN
        } else if bound > distance.ln() + FOLDS_PER_CHECK {
            // From here on round-off could explain anything.
            f64::INFINITY
        } else {
            self.start + FOLDS_PER_CHECK * ((folds / FOLDS_PER_CHECK).floor() + 1.0) / self.state.growth
        };
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        stream.number(&mut self.next);
        stream.flag(&mut self.broken);
    }
}
