//! Symmetries that only round-off breaks.
//!
//! The disturbance that grows fastest has one sign everywhere. So the symmetries that matter are those
//! that reverse m about the unstable state, and a field with one of them has no part of the box's
//! slowest mode. A field that starts without that mode is watched. If the mode appears faster than
//! round-off can grow, there was no symmetry. If it appears later, round-off has broken one.
//!
//! A conserved field is unstable in a band of waves, and any period or mirror plane may be lost. So the
//! two longest waves along each axis are watched in that way, and the one that grows fastest.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::{ROUND_OFF, Sensitivity, UnstableState};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::grid::problem::{Boundary, Grid};

/// The part of the field at which the slowest mode counts as there.
const BROKEN: f64 = 1e-5;
/// The e-folds of growth between two checks.
const FOLDS_PER_CHECK: f64 = 4.0;

#[derive(Debug, Clone)]
pub(crate) struct SymmetryMonitor {
    state: UnstableState,
    /// The time and the largest |m| of the initial field.
    start: f64,
    size: f64,
    /// The time of the next check between outputs. It is NaN once there is nothing left to find.
    next: f64,
    /// A bit for each of the [`waves`] that the field has lacked so far.
    absent: u64,
    broken: bool,
}

/// A product of one profile for each axis.
type Wave = [Vec<f64>; 3];

/// The waves that are watched.
fn waves(grid: &Grid, state: &UnstableState) -> Vec<Wave> {
    let wave = |profile: &dyn Fn(usize, f64) -> f64| {
        grid.levels(|| vec![1.0], |axis| (0..grid.shape()[axis]).map(|i| profile(axis, i as f64)).collect())
    };
    let side = |axis: usize| grid.shape()[axis] as f64;
    let Some(wavenumber) = state.wavenumber else {
        let absorbs = |axis: usize| grid.boundary_along(axis) == Boundary::Absorbing;
        return vec![wave(&|axis, i| if absorbs(axis) { (PI * (i + 0.5) / side(axis)).sin() } else { 1.0 })];
    };
    let mut waves = Vec::new();
    for along in 0..grid.dim() {
        // The longest wave's k·dx, the index from which phases count, and those of the even and the odd waves.
        let (longest, origin, phases) = match grid.wraps(along) {
            true => (2.0 * PI / side(along), (0.5 * side(along)).floor(), &[0.0, 0.5 * PI][..]),
            false => (PI / side(along), -0.5, &[0.0][..]),
        };
        let fastest = (wavenumber * grid.spacing() / longest).round().max(3.0);
        for k in [1.0, 2.0, fastest].map(|number| number * longest).into_iter().filter(|&k| k < 0.999 * PI) {
            let profile = |phase: f64, axis: usize, i: f64| {
                if axis == along { (k * (i - origin) + phase).cos() } else { 1.0 }
            };
            waves.extend(phases.iter().map(|&phase| wave(&|axis, i| profile(phase, axis, i))));
        }
    }
    waves
}

/// The amplitude of a wave in m − `state`, as a length if there are several components.
fn amplitude(grid: &Grid, own: &[f64], state: &UnstableState, [slabs, rows, sites]: &Wave) -> f64 {
    let first = grid.own_sites().start / sites.len();
    let of_component = |(own, value): (&[f64], &f64)| {
        let of_row = |(i, row): (usize, &[f64])| {
            let across = slabs[(first + i) / rows.len()] * rows[(first + i) % rows.len()];
            [across * row.iter().zip(sites).map(|(m, along)| (m - value) * along).sum::<f64>()]
        };
        let parts: Vec<_> = own.par_chunks(sites.len()).enumerate().map(of_row).collect();
        grid.processes.sum(&parts)[0] / grid.sites() as f64
    };
    grid.components(own).iter().zip(&state.components).map(of_component).fold(0.0, f64::hypot)
}

/// The largest modulus of a component of m − `state`.
fn distance(grid: &Grid, own: &[f64], state: &UnstableState) -> f64 {
    let of_component = |(own, value): (&[f64], &f64)| {
        let [low, high] = grid.range(own);
        (high - value).max(value - low)
    };
    grid.components(own).iter().zip(&state.components).map(of_component).fold(0.0, f64::max)
}

impl SymmetryMonitor {
    /// None unless the field, of which this process has the sites `own`, lacks one of the [`waves`].
    pub fn new(sensitivity: &Sensitivity, grid: &Grid, own: &[f64], start: f64) -> Option<Self> {
        sensitivity.states.iter().find_map(|state| {
            let distance = distance(grid, own, state);
            let size = distance + state.value.abs();
            let lacks = |wave: &Wave| amplitude(grid, own, state, wave) <= ROUND_OFF * size;
            let absent =
                waves(grid, state).iter().rev().fold(0, |bits, wave| bits << 1 | u64::from(lacks(wave)));
            let next = start + FOLDS_PER_CHECK / state.growth;
            (distance > 0.0 && absent != 0).then(|| Self {
                state: state.clone(),
                start,
                size,
                next,
                absent,
                broken: false,
            })
        })
    }

    /// One that has nothing to find. It keeps the place of one in a checkpoint.
    pub fn idle() -> Self {
        let state = UnstableState {
            components: Vec::new(),
            value: 0.0,
            growth: 1.0,
            wavenumber: None,
            until: f64::NEG_INFINITY,
        };
        Self { state, start: 0.0, size: 0.0, next: f64::NAN, absent: 0, broken: false }
    }

    pub fn is_broken(&self) -> bool {
        self.broken
    }

    /// Whether the field is to be checked, which it is at every output.
    pub fn is_due(&self, time: f64, output: f64) -> bool {
        !self.next.is_nan() && time >= self.next.min(output).min(self.state.until)
    }

    pub fn check(&mut self, grid: &Grid, own: &[f64], time: f64) {
        let distance = distance(grid, own, &self.state);
        let folds = self.state.growth * (time - self.start);
        // The logarithm of the most that round-off can have become.
        let bound = ROUND_OFF.ln() + self.size.ln() + folds;
        let mut absent = 0;
        self.broken = false;
        for (i, wave) in
            waves(grid, &self.state).iter().enumerate().filter(|(i, _)| self.absent >> i & 1 == 1)
        {
            let amplitude = amplitude(grid, own, &self.state, wave);
            if amplitude.ln() <= bound && time <= self.state.until {
                absent |= 1 << i;
                self.broken |= amplitude > BROKEN * distance + ROUND_OFF * self.state.value.abs();
            }
        }
        // Model A's bit is in no checkpoint, so it must stay set for a run that is rewound.
        let genuine = absent == 0;
        self.absent = if genuine { self.absent } else { absent };
        self.next = if genuine || self.broken || time >= self.state.until {
            f64::NAN
        } else if bound > distance.ln() + FOLDS_PER_CHECK {
            // From here on round-off could explain anything.
            f64::INFINITY
        } else {
            self.start + FOLDS_PER_CHECK * ((folds / FOLDS_PER_CHECK).floor() + 1.0) / self.state.growth
        };
    }

    /// Model A watches one wave, and so stores no bits for them.
    pub fn transfer_state(&mut self, is_conserved: bool, stream: &mut CheckpointStream) {
        if is_conserved {
            stream.word(&mut self.absent);
        }
        stream.number(&mut self.next);
        stream.flag(&mut self.broken);
    }
}
