//! Warnings for results that time steps leave more than 1% off.

use super::records::Records;
use super::round_off;
use crate::library::base::number::{Exact, Rounded};
use crate::library::grid::{Rates, Scheme, SolverPlan, Stepping};
use crate::program::studies::evolve::Plan;

const PROMISED: f64 = 0.01;

/// Those that can be told before the run.
pub(crate) fn foreseen(plan: &Plan) -> Vec<String> {
    let solver = &plan.setup.solver;
    let Stepping::Fixed { scheme, dt } = solver.stepping else { return Vec::new() };
    if scheme != Scheme::Lm || !solver.is_noisy() {
        return Vec::new();
    }
    [lm_at_short_lags(plan, dt), lm_in_transients(plan, dt)].into_iter().flatten().collect()
}

/// Those that depend on the time at which the run ends. With an event, that is known only afterwards.
pub(crate) fn up_to(solver: &SolverPlan, end: f64) -> impl Iterator<Item = String> {
    round_off::foreseen(solver, end).into_iter().chain(long_decay(solver, end))
}

fn lm_at_short_lags(plan: &Plan, dt: f64) -> Option<String> {
    let solver = &plan.setup.solver;
    let later = |wait: f64| &plan.times[plan.times.partition_point(|&t| t <= wait)..];
    let lags = plan.waits.iter().filter_map(|&wait| Some((wait, later(wait).first()? - wait)));
    let errors = lags.map(|(wait, lag)| (lag, solver.lm_two_time_error(dt, wait, lag)));
    let (lag, _) = errors.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, error)| error > PROMISED)?;
    Some(format!(
        "lm is for steady averages: at the lag {} its autocorrelation may be more than 1% off; use ‹scheme› heun",
        Rounded(lag)
    ))
}

fn lm_in_transients(plan: &Plan, dt: f64) -> Option<String> {
    let (solver, size) = (&plan.setup.solver, plan.setup.initial.size());
    let &time = plan.times.iter().rfind(|&&time| solver.lm_transient_error(dt, size, time) > PROMISED)?;
    Some(format!(
        "lm is for steady averages, and of order 1 while the field changes or nucleates: up to t = {} its moments may be more than 1% off; use ‹scheme› heun",
        Exact(time)
    ))
}

/// The e-folds of a decay over which automatic steps keep their promise, if there is such a limit, and the warning beyond it.
fn decay_limit(solver: &SolverPlan) -> Option<(f64, String)> {
    let Stepping::Fixed { scheme: scheme @ (Scheme::Euler | Scheme::Lm | Scheme::Heun), .. } =
        solver.stepping
    else {
        return None;
    };
    let folds = 2.0 * scheme.decay_folds();
    let warning = format!(
        "steps of order {} follow a decay to 1% for some {folds} e-folds, and this field may decay further; leave out ‹scheme›",
        scheme.order()
    );
    (solver.is_automatic() && !solver.is_noisy()).then_some((folds, warning))
}

fn long_decay(solver: &SolverPlan, end: f64) -> Option<String> {
    let ((folds, warning), span) = (decay_limit(solver)?, end - solver.start_time());
    let mut unforced = solver.rates().iter().filter(|rates| rates.rhs.source() == 0.0);
    unforced.any(|rates| span * rates.slowest_decay(solver.grid()) > folds).then_some(warning)
}

/// A long decay that the coefficients do not foretell: a source is weak or is switched off, or a surface takes up the field.
fn observed_decay(records: &Records) -> Option<String> {
    let (solver, mut peak) = (&records.plan.setup.solver, records.plan.setup.initial.size());
    let (folds, warning) = decay_limit(solver)?;
    let end = *records.times.last().filter(|&&end| long_decay(solver, end).is_none())?;
    let mut course = solver.space.sampled(end).peekable();
    let mut strongest = Rates::new(solver.space.first.clone());
    let has_fallen = |output: usize| {
        let (time, size) = (records.times[output], records.size(output)?);
        while let Some((_, rhs)) = course.next_if(|(sample, _)| sample.time <= time) {
            if rhs.source().abs() > strongest.rhs.source().abs() {
                strongest = Rates::new(rhs);
            }
        }
        // An earlier source may have built up a field that no output saw.
        let lost_source = strongest.rhs.source().abs() - solver.space.rhs_at(time).ok()?.source().abs();
        let rate = strongest.slowest_decay(solver.grid()).max(1.0 / (time - solver.start_time()));
        let saturation = if strongest.extent > 0.0 { strongest.extent } else { f64::INFINITY };
        peak = peak.max(size);
        (size > 0.0 && peak.max(saturation.min(lost_source / rate)) > size * folds.exp()).then_some(())
    };
    // At an event it is the time that errs, and by much less.
    let events = records.passages.iter().filter(|passage| passage.has_arrived).map(|passage| passage.output);
    (0..events.fold(records.outputs(), usize::min)).find_map(has_fallen).map(|()| warning)
}

/// Those that the results show.
pub(super) fn observed(records: &Records) -> impl Iterator<Item = String> {
    let blow_up = (0..records.outputs()).find_map(|output| {
        let range = [records.scalar("min", output)?, records.scalar("max", output)?];
        near_blow_up(&records.plan.setup.solver, records.times[output], range)
    });
    blow_up.into_iter().chain(observed_decay(records))
}

/// Errors of the steps shift the time of a blow-up. Close to it, that is a large part of the time left.
fn near_blow_up(solver: &SolverPlan, time: f64, range: [f64; 2]) -> Option<String> {
    let rate = solver.space.rhs_at(time).ok()?.runaway_rate(range);
    let (shift, fix) = match solver.stepping {
        Stepping::Exact => return None,
        Stepping::Controlled { tolerance } => (tolerance, "give a smaller ‹tolerance›"),
        Stepping::Fixed { dt, scheme } => {
            let step = if solver.is_automatic() { scheme.runaway_step() } else { dt * rate };
            (step.powi(scheme.order() as i32), "check it with a shorter ‹dt›")
        }
    };
    (shift * rate * (time - solver.start_time()) > PROMISED).then(|| {
        format!(
            "at t = {} the field is blowing up, which amplifies the errors of the steps beyond 1%, and the true one may be infinite; {fix}",
            Exact(time)
        )
    })
}
