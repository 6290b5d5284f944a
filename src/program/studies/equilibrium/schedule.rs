//! The runs at each point, and how long they are.
//!
//! Unless a duration is given, pilot runs of growing length find the autocorrelation time, a warm-up after
//! which all initial conditions agree, and the variance. The production runs are new ones, so that no
//! stopping rule can bias them. A resumed run plans again from the records of its pilots, so a change of
//! these rules is a change of the checkpoint's format.

use super::doubt::Doubt;
use super::{Plan, Point, Sampler};
use crate::library::analysis::steady::{BINDER, Estimates, Normalization, SUSCEPTIBILITY};
use crate::library::base::number::round;

const TARGET: f64 = 0.01;
/// The most standard errors by which two initial conditions may differ.
pub(super) const Z_LIMIT: f64 = 3.3;
/// The least lengths of a run and of a warm-up that count as long, in units of τ.
pub(super) const LONG: [f64; 2] = [20.0, 4.0];
/// The most site updates for a point that the program asks for by itself: some minutes.
const BUDGET: f64 = 5e11;
/// The fraction of that which may be spent waiting for rare events, where a warning is of more use.
const FOR_RARE_EVENTS: f64 = 0.025;
/// The most pilots after the first, and the most if samples do not leave their wells at all.
const PILOTS: usize = 5;
const FROZEN_PILOTS: usize = 2;

/// The runs at one point in one stage.
#[derive(Debug, Clone, Copy)]
pub(super) struct Schedule {
    pub warmup: f64,
    pub interval: f64,
    pub count: usize,
    /// The number of pilot runs that may still follow, or None if these are the production runs.
    pub pilots: Option<usize>,
    /// What was wrong with the last pilot.
    pub doubt: Option<Doubt>,
}

/// The production runs at a point, and their estimates.
pub(super) type PointResult = (Schedule, Estimates);

/// The longest duration at a point that is within the [`BUDGET`].
pub(super) fn affordable(plan: &Plan, point: &Point) -> f64 {
    BUDGET * plan.dt / (plan.sampler.cost() * point.cost() * plan.samples as f64)
}

impl Schedule {
    /// Measurements come at whole steps, about an `interval` apart.
    fn new(warmup: f64, duration: f64, interval: f64, dt: f64, pilots: Option<usize>) -> Self {
        let interval = dt * (interval.min(duration / 16.0) / dt).round().max(1.0);
        Self { warmup, interval, count: ((duration / interval).round() as usize).max(2), pilots, doubt: None }
    }

    pub fn first(
        point: &Point,
        sampler: Sampler,
        dt: f64,
        duration: Option<f64>,
        warmup: Option<f64>,
    ) -> Self {
        let [local, crossing] = sampler.time_scales(point);
        let (length, part, pilots) = match duration {
            Some(duration) => (duration, 0.25, None),
            None => (round(100.0 * local + 4.0 * crossing, 1), 0.5, Some(PILOTS)),
        };
        Self::new(warmup.unwrap_or(part * length), length, 0.5 * local, dt, pilots).in_whole_sweeps(sampler)
    }

    fn in_whole_sweeps(self, sampler: Sampler) -> Self {
        Self { warmup: if sampler == Sampler::Cluster { self.warmup.ceil() } else { self.warmup }, ..self }
    }

    pub fn duration(&self) -> f64 {
        self.interval * self.count as f64
    }

    pub fn steps(&self, dt: f64) -> f64 {
        (self.warmup + self.duration()) / dt
    }

    /// What follows a pilot.
    pub fn next(&self, plan: &Plan, point: &Point, found: &Estimates) -> Self {
        let (duration, tau) = (self.duration(), found.tau());
        let worst = (0..=BINDER).filter_map(|i| found.relative_error(i)).fold(0.0, f64::max);
        let needed = duration * (worst / TARGET).powi(2);
        // If outliers ask for a long run, one more pilot tells whether a longer warm-up is enough.
        let doubt = Doubt::of_pilot(point, self, found, needed > 16.0 * duration);
        let is_rare = matches!(doubt, Some(Doubt::Unseen | Doubt::Outliers));
        let affordable = affordable(plan, point) * if is_rare { FOR_RARE_EVENTS } else { 1.0 };
        let frozen = doubt == Some(Doubt::Unmixed) && (tau > 0.25 * duration || found.between_samples > 0.5);
        if frozen && self.pilots <= Some(PILOTS - FROZEN_PILOTS) {
            // Longer runs would only take longer to show that the samples stay in their wells.
            return Self { pilots: None, doubt: None, ..*self };
        }
        if let Some(left) =
            self.pilots.filter(|&left| doubt.is_some() && left > 0 && 8.0 * duration < affordable)
        {
            let warmup = plan.warmup.unwrap_or(2.0 * duration);
            return Self {
                doubt,
                ..Self::new(warmup, 4.0 * duration, self.interval, plan.dt, Some(left - 1))
            };
        }
        let interval = self.interval.max(0.2 * tau.min(duration / LONG[0]));
        let needed = if matches!(doubt, None | Some(Doubt::Outliers)) { needed } else { 2.0 * duration };
        let [turning, turns] = point.turning(found.magnetization());
        let (slowest, settling) = (tau.max(turning), (3.0 * LONG[1] * tau).max(1.5 * turns * turning));
        let duration = round(needed.max(2.0 * LONG[0] * slowest).min(affordable.max(duration)), 2);
        let warmup = round((2.0 * self.warmup).max(settling).min(affordable.max(self.warmup)), 2);
        // Ordinary fluctuations reach the target within some thousands of τ.
        let doubt = doubt.or((duration > 1e4 * slowest.max(interval)).then_some(Doubt::Outliers));
        Self { doubt, ..Self::new(plan.warmup.unwrap_or(warmup), duration, interval, plan.dt, None) }
            .in_whole_sweeps(plan.sampler)
    }

    pub fn normalization(&self, plan: &Plan, point: &Point) -> Normalization {
        let grid = point.grid();
        Normalization {
            volume: grid.sites() as f64 * grid.cell_volume(),
            noise: point.equation().noise,
            side: point.side,
            spacing: grid.spacing(),
            even: point.landscape.is_even(),
            starts: point.starts.len(),
            continuous: plan.sampler == Sampler::Langevin,
            interval: self.interval,
            count: self.count,
        }
    }
}

impl Doubt {
    pub fn holds(self, point: &Point, schedule: &Schedule, found: &Estimates, z_limit: f64) -> bool {
        let several_wells = point.landscape.distinct_wells().nth(1).is_some();
        let disagree = found.z_score > z_limit;
        match self {
            Self::Unmixed => {
                several_wells && (disagree || found.signed_z_score > Z_LIMIT || found.between_samples > 0.5)
            }
            Self::Disagreeing => !several_wells && disagree,
            Self::Short => schedule.duration() < LONG[0] * found.tau(),
            Self::Unseen => {
                // The production runs after a pilot have errors of 1%.
                let error = found.relative_error(SUSCEPTIBILITY).unwrap_or(0.0);
                let tolerated = if schedule.pilots.is_some() { 0.01 } else { error.clamp(0.003, 0.1) };
                point.landscape.unseen_effect(found.ranges) > tolerated
            }
            Self::Outliers => found.has_outliers && point.landscape.wells.len() > 1,
        }
    }

    /// The first doubt that applies to a pilot run, counting `outliers` or not. The initial conditions must
    /// agree more closely than in a production run.
    pub fn of_pilot(point: &Point, pilot: &Schedule, found: &Estimates, outliers: bool) -> Option<Self> {
        let mut doubts = Self::ALL.into_iter().filter(|&doubt| outliers || doubt != Self::Outliers);
        doubts.find(|doubt| doubt.holds(point, pilot, found, 0.7 * Z_LIMIT))
    }
}
