//! Waves of a conserved field that fall below the numerical error, and grow later.
//!
//! Short waves decay fastest while the mean is stable, and some of them grow fastest once it is not. The error
//! then has a head start on the true field. To find out, the linear equation about the mean is followed for waves
//! of all lengths, each with the logarithms of its amplitude and of its error.

use std::f64::consts::PI;

use super::UnstableState;
use super::front::disturbs;
use crate::library::base::error::Result;
use crate::library::grid::operators::{Discretization, Rhs};
use crate::library::grid::planner::request::Stepping;
use crate::library::grid::problem::{Role, System, Varying};

/// The error matters from this part of the pattern on, if it has grown by so many e-folds.
const VISIBLE: f64 = 0.01;
const FOLDS: f64 = 3.0;
/// The ratio of the wavenumbers that are followed, and the parts in which they go from one sample of F to the next.
const RATIO: f64 = 1.25;
const PARTS: u32 = 16;

#[derive(Clone, Copy)]
struct Wave {
    wavenumber: f64,
    amplitude: f64,
    error: f64,
}

/// The error that steps leave in every wave.
#[derive(Clone, Copy)]
struct Floor {
    /// As a part of the pattern, and from the round-off of the mean.
    of_pattern: f64,
    of_mean: f64,
}

impl Floor {
    fn new(space: &Discretization, stepping: Stepping, growth: f64) -> Self {
        let (of_pattern, of_mean) = match stepping {
            Stepping::Exact => (0.0, 0.0),
            Stepping::Controlled { tolerance } => {
                (0.01 * tolerance, f64::from(space.system.needs_differences().is_some()) * f64::EPSILON)
            }
            // A site does not move by less than its last digit.
            Stepping::Fixed { dt, scheme } if scheme.is_stencil(space.laplacian) => {
                (f64::EPSILON, f64::EPSILON / (dt * growth).min(1.0))
            }
            Stepping::Fixed { .. } => (f64::EPSILON, f64::EPSILON),
        };
        // Each random start has a mean of its own.
        let mean = space.system.mean().abs() + space.system.ripple / (space.grid().sites() as f64).sqrt();
        Self { of_pattern, of_mean: of_mean * mean }
    }
}

/// The means about which waves may decay without end. There are none if the medium keeps up a pattern, and the
/// regions of a domain may have any within the range of the start.
pub(super) fn means(system: &System) -> Vec<f64> {
    let System { grid, inhomogeneity, means, ripple, .. } = system;
    let is_term = |varying: &Varying| matches!(varying.role, Role::Term(_) | Role::Parameter(_));
    let has_terms = inhomogeneity.as_ref().is_some_and(|parts| parts.varying.iter().any(is_term));
    let mut faces = (0..grid.dim()).flat_map(|axis| [(axis, false), (axis, true)]);
    let has_source = faces.any(|(axis, is_upper)| disturbs(system, axis, is_upper, means, *ripple));
    match system.domain() {
        _ if *ripple == 0.0 || has_terms || has_source => Vec::new(),
        Some(_) => [0.0, -0.5, 0.5, -1.0, 1.0].map(|share| system.mean() + share * ripple).to_vec(),
        None => vec![system.mean()],
    }
}

/// The time from which errors may decide the pattern. The `state` is that of the mean, and is followed from `now` on.
pub(super) fn find(
    space: &Discretization,
    stepping: Stepping,
    state: &UnstableState,
    now: f64,
) -> Result<Option<f64>> {
    let (grid, mean) = (space.grid(), state.value);
    // If regions have means of their own, most of the range of the start lies between those.
    let ripple = space.system.ripple * if mean == space.system.mean() { 1.0 } else { 0.01 };
    let floor = Floor::new(space, stepping, state.growth);
    let longest = |axis: usize| f64::from(1 + u8::from(grid.wraps(axis))) * PI / grid.shape()[axis] as f64;
    let phases =
        std::iter::successors((0..grid.dim()).map(longest).reduce(f64::min), |phase| Some(RATIO * phase));
    let error = (f64::EPSILON * (mean.abs() + ripple)).ln();
    let wave = |phase: f64| Wave { wavenumber: phase / grid.spacing(), amplitude: ripple.ln(), error };
    let mut waves: Vec<Wave> = phases.take_while(|&phase| phase <= PI).map(wave).collect();

    let (mut time, mut rhs) = (now, space.rhs_at(now)?);
    let samples = space
        .system
        .sampled_from(now)
        .map(|sample| sample.and_then(|sample| Ok((sample.time, space.rhs_of(sample)?))));
    let mut samples = samples.fuse();
    // After the last sample F is constant, and spans that double reach any time.
    let mut spans = (0..64).map(|doublings| 2f64.powi(doublings) / state.growth);
    while let Some(next) = samples.next().or_else(|| Some(Ok((time + spans.next()?, rhs.clone())))) {
        let (end, later) = next?;
        let saturation = later.coexisting_phases().map_or(f64::INFINITY, |[low, high]| 0.25 * (high - low));
        for part in 1..=PARTS {
            let (span, share) = ((end - time) / f64::from(PARTS), (f64::from(part) - 0.5) / f64::from(PARTS));
            let reached = time + span * f64::from(part);
            if reached > state.until {
                return Ok(None);
            } else if advance(&mut waves, [&rhs, &later], [span, share], [mean, saturation], floor) {
                return Ok(Some(reached - span));
            }
        }
        (time, rhs) = (end, later);
    }
    Ok(None)
}

/// Takes the waves over a span of time, at a share of the way from one F to another. Returns whether the error shows.
fn advance(
    waves: &mut [Wave],
    ends: [&Rhs; 2],
    [span, share]: [f64; 2],
    [mean, saturation]: [f64; 2],
    floor: Floor,
) -> bool {
    let largest =
        |waves: &[Wave], of: fn(&Wave) -> f64| waves.iter().map(of).fold(f64::NEG_INFINITY, f64::max);
    for wave in &mut *waves {
        let [first, last] = ends.map(|rhs| rhs.growth_rate_of(wave.wavenumber, mean));
        let folds = span * (first + share * (last - first));
        (wave.amplitude, wave.error) = (wave.amplitude + folds, wave.error + folds);
    }
    let (pattern, error) = (largest(waves, |wave| wave.amplitude), largest(waves, |wave| wave.error));
    let least = (floor.of_pattern.ln() + pattern).max(floor.of_mean.ln());
    let shows = error > pattern + VISIBLE.ln() && error > least + FOLDS && ends[1].growth_rate(mean) > 0.0;
    // Domains have waves of every length.
    let saturation = saturation.ln();
    for wave in waves {
        match pattern > saturation {
            true => (wave.amplitude, wave.error) = (saturation, f64::NEG_INFINITY),
            false => wave.error = wave.error.max(least),
        }
    }
    shows
}
