//! The warnings about rows that are unreliable, and about runs that will take long.

use std::collections::BTreeSet;

use super::doubt::Doubt;
use super::schedule::{LONG, PointResult, Schedule, Z_LIMIT, affordable};
use super::{Plan, Sampler};
use crate::library::analysis::steady::BINDER;
use crate::program::studies::Sink;

/// Once τ exceeds this many steps, the cluster sampler is several times as fast as Langevin dynamics.
const SLOW: f64 = 200.0;

/// Returns the points that it names.
fn warn(
    plan: &Plan,
    sink: &mut dyn Sink,
    fails: impl Fn(usize) -> bool,
    what: &str,
    fix: &str,
) -> Vec<usize> {
    let failing: Vec<usize> = (0..plan.points.len()).filter(|&i| fails(i)).collect();
    if let Some(points) = plan.list(failing.iter().copied()) {
        sink.warn(format!("{what} at {points}; {fix}"));
    }
    failing
}

/// The warnings that can be given before any run.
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

/// Says why the pilot runs have led to unusually long production runs.
pub(super) fn of_schedules(plan: &Plan, schedules: &[Schedule], sink: &mut dyn Sink) {
    let other = if plan.sampler == Sampler::Langevin { ", or try ‹sampler› cluster" } else { "" };
    // 1% of the budget, which is some seconds of work.
    let is_long =
        |i: usize| schedules[i].warmup + schedules[i].duration() > 0.01 * affordable(plan, &plan.points[i]);
    let fix = format!("for a shorter run give ‹duration›{other}");
    for doubt in Doubt::ALL {
        let what = format!("the run will be unusually long, because in the pilot runs {}", doubt.cause());
        warn(plan, sink, |i| schedules[i].doubt == Some(doubt) && is_long(i), &what, &fix);
    }
}

/// Returns the points whose values or errors cannot be trusted.
pub(super) fn of_results(plan: &Plan, results: &[PointResult], sink: &mut dyn Sink) -> BTreeSet<usize> {
    let mut unreliable = BTreeSet::new();
    let mut reject = |fails: &dyn Fn(usize) -> bool, what: &str, fix: &str| {
        unreliable.extend(warn(plan, sink, fails, what, fix));
    };
    for doubt in Doubt::ALL {
        let holds = |i: usize| doubt.holds(&plan.points[i], &results[i].0, &results[i].1, Z_LIMIT);
        reject(&holds, doubt.cause(), &doubt.advice(plan.sampler));
    }
    let is_cold = |i: usize| results[i].0.warmup < LONG[1] * results[i].1.tau();
    reject(&is_cold, "the warm-up is not much longer than tau", "lengthen ‹warmup›");
    let is_turning = |i: usize| {
        let [time, count] = plan.points[i].turning(results[i].1.magnetization());
        results[i].0.warmup < count * time
    };
    let fix =
        "xi and susceptibility are not those of equilibrium, so lengthen ‹warmup› or try ‹sampler› cluster";
    reject(&is_turning, "the warm-up is too short for M to turn towards the field", fix);
    let is_rough = |i: usize| {
        plan.duration.is_none()
            && (0..BINDER).any(|observable| results[i].1.relative_error(observable) > Some(0.03))
    };
    warn(
        plan,
        sink,
        is_rough,
        "errors of 1% would take longer than a default run may",
        "give a longer ‹duration›",
    );
    let slow = (0..results.len())
        .filter(|&i| plan.sampler == Sampler::Langevin && results[i].1.tau() > SLOW * plan.dt);
    if let Some(points) = plan.list(slow) {
        sink.say(format!(
            "the dynamics is slow at {points}; for all but tau, ‹sampler› cluster would be much faster"
        ));
    }
    unreliable
}
