//! The warnings about rows that cannot be cited, and about runs that will take long.

use super::run::Result;
use super::schedule::{LONG, Schedule, affordable};
use super::{Plan, Point, Sampler};
use crate::library::analysis::steady::{BINDER, Estimates, SUSCEPTIBILITY};
use crate::program::studies::Sink;

/// The standard errors by which two starts may differ.
const Z_LIMIT: f64 = 3.3;
/// From a τ of so many steps on, clusters are several times as fast as the dynamics.
const SLOW: f64 = 200.0;

/// Why the samples of a point may not show its equilibrium.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Doubt {
    /// Samples stay in different wells.
    Unmixed,
    Disagreeing,
    Short,
    /// A state that should add to the variance has hardly been reached.
    Unseen,
    Outliers,
}

impl Doubt {
    const ALL: [Self; 5] = [Self::Unmixed, Self::Disagreeing, Self::Short, Self::Unseen, Self::Outliers];

    fn holds(self, point: &Point, schedule: &Schedule, found: &Estimates, z_limit: f64) -> bool {
        let several_wells = point.landscape.distinct_wells().nth(1).is_some();
        let disagree = found.z_score > z_limit;
        match self {
            Self::Unmixed => {
                several_wells && (disagree || found.signed_z_score > Z_LIMIT || found.between_samples > 0.5)
            }
            Self::Disagreeing => !several_wells && disagree,
            Self::Short => schedule.duration() < LONG[0] * found.tau(),
            Self::Unseen => {
                // The runs that follow a pilot have errors of 1%.
                let error = found.relative_error(SUSCEPTIBILITY).unwrap_or(0.0);
                let tolerated = if schedule.pilots.is_some() { 0.01 } else { error.clamp(0.003, 0.1) };
                point.landscape.unseen_effect(found.ranges) > tolerated
            }
            Self::Outliers => found.has_outliers && point.landscape.wells.len() > 1,
        }
    }

    /// The first that a pilot raises, with `outliers` or without. It has to agree better than a result.
    pub fn of_pilot(point: &Point, pilot: &Schedule, found: &Estimates, outliers: bool) -> Option<Self> {
        let mut doubts = Self::ALL.into_iter().filter(|&doubt| outliers || doubt != Self::Outliers);
        doubts.find(|doubt| doubt.holds(point, pilot, found, 0.7 * Z_LIMIT))
    }

    /// It is followed by the place.
    pub fn cause(self) -> &'static str {
        match self {
            Self::Unmixed => "samples do not mix between the wells of the potential, and the starts disagree",
            Self::Disagreeing => "the ordered and the disordered starts disagree",
            Self::Short => "the run is not long against tau",
            Self::Unseen => {
                "too few samples have had the rare events (kinks, or visits to another well) that are expected"
            }
            Self::Outliers => {
                "rare events (kinks, another well, or a stripe left from the start) make most of the scatter"
            }
        }
    }

    fn advice(self, sampler: Sampler) -> String {
        let advice = match self {
            Self::Unmixed => "these values are not those of equilibrium, so lengthen ‹warmup› and ‹duration›",
            Self::Disagreeing => "these values are not those of equilibrium, so lengthen ‹warmup›",
            Self::Short => "tau itself is too small there, so lengthen ‹duration›",
            Self::Unseen => {
                "the errors of susceptibility and binder do not cover them, so lengthen ‹duration›"
            }
            Self::Outliers => "the errors are not reliable, so lengthen ‹duration› and ‹warmup›",
        };
        let other = sampler == Sampler::Langevin && self != Self::Short;
        format!("{advice}{}", if other { ", or try ‹sampler› cluster" } else { "" })
    }
}

fn warn(plan: &Plan, sink: &mut dyn Sink, fails: impl Fn(usize) -> bool, what: &str, fix: &str) {
    if let Some(points) = plan.list((0..plan.points.len()).filter(|&i| fails(i))) {
        sink.warn(format!("{what} at {points}; {fix}"));
    }
}

/// What is known before any run.
pub(super) fn of_plan(plan: &Plan, sink: &mut dyn Sink) {
    let starts = plan.points.iter().map(|point| point.starts.len()).max().unwrap_or(0);
    let fix = format!("a whole phase may be missed, so give at least ‹samples› {starts}");
    warn(
        plan,
        sink,
        |i| plan.points[i].starts.len() > plan.samples,
        "there are more starts than samples",
        &fix,
    );
    let is_faint = |i: usize| {
        let well = plan.points[i].landscape.dominant();
        well.mean_spread < 1e-13 * well.m.abs()
    };
    let fix = "susceptibility, xi and tau mean nothing there, so raise ‹noise›";
    warn(plan, sink, is_faint, "the fluctuations are lost in the round-off of the field", fix);
}

/// Says why the pilots have led to runs that are out of proportion.
pub(super) fn of_schedules(plan: &Plan, schedules: &[Schedule], sink: &mut dyn Sink) {
    let other = if plan.sampler == Sampler::Langevin { ", or try ‹sampler› cluster" } else { "" };
    // Some seconds.
    let is_long =
        |i: usize| schedules[i].warmup + schedules[i].duration() > 0.01 * affordable(plan, &plan.points[i]);
    let fix = format!("for a shorter run give ‹duration›{other}");
    for doubt in Doubt::ALL {
        let what = format!("the run will be unusually long, because in the pilots {}", doubt.cause());
        warn(plan, sink, |i| schedules[i].doubt == Some(doubt) && is_long(i), &what, &fix);
    }
}

pub(super) fn of_results(plan: &Plan, results: &[Result], sink: &mut dyn Sink) {
    for doubt in Doubt::ALL {
        let holds = |i: usize| doubt.holds(&plan.points[i], &results[i].0, &results[i].1, Z_LIMIT);
        warn(plan, sink, holds, doubt.cause(), &doubt.advice(plan.sampler));
    }
    let is_cold = |i: usize| results[i].0.warmup < LONG[1] * results[i].1.tau();
    warn(plan, sink, is_cold, "the warm-up is not long against tau", "lengthen ‹warmup›");
    let is_rough = |i: usize| {
        plan.duration.is_none()
            && (0..BINDER).any(|observable| results[i].1.relative_error(observable) > Some(0.03))
    };
    warn(
        plan,
        sink,
        is_rough,
        "errors of 1% would take too long to reach unasked",
        "give a longer ‹duration›",
    );
    let slow = (0..results.len())
        .filter(|&i| plan.sampler == Sampler::Langevin && results[i].1.tau() > SLOW * plan.dt);
    if let Some(points) = plan.list(slow) {
        sink.say(format!(
            "the dynamics is slow at {points}; for all but tau, ‹sampler› cluster would be much faster"
        ));
    }
}
