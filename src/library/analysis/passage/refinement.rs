//! Automatic fixed steps, made shorter for an event.
//!
//! They are chosen for accuracy at the next output, which may lie far past the event. So a few trial steps show
//! whether the event may come that early. If it may, each doubling of the time is taken as an output.
//!
//! With noise, a path that is seen only at steps h acts as if the threshold lay 0.58σ√h further off. So steps also
//! shrink near the threshold. A run that needs neither keeps the steps, and so the noise, that it has with no event.

use super::event::{Reading, either_way};
use super::history::History;
use super::reader::Reader;
use super::site_noise::SiteNoise;
use super::variation::{DEVIATIONS, Variation};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::reduce::cover;
use crate::library::formula::Bounds;
use crate::library::grid::{Scheme, Simulation, SolverPlan, Stepping};

/// The event is early if so many times the time and the changes of the trial steps might bring it.
const TRIAL_STEPS: usize = 4;
const TRIAL_REACH: f64 = 5.0;
/// Each further trial is shorter by this factor, up to so many.
const TRIAL_RATIO: f64 = 16.0;
const MOST_TRIALS: usize = 24;
/// Noisy steps near the threshold shrink until their noise is this part of the way that an observable has come,
/// and until they are this part of the time so far.
const FINEST_NOISE: f64 = 0.002;
const FINEST_STEP: f64 = 0.005;
/// One site may still move an observable by this part of that way, or any part if its own noise is as fine.
const FINEST_JUMP: f64 = 0.01;
/// The most times that a step is halved.
const MOST_LEVELS: u64 = 24;
/// The threshold must be far for so many steps. With less, crossings in the long steps would add up to 1%.
const LOOK_AHEAD: f64 = 1.5;
/// Such steps may outnumber the others by so many. A condition like `a > a` is always near.
const SPARE_STEPS: u64 = 5000;

pub(super) struct StepRefinement {
    /// The output time for which the last trial was made.
    tried_for: f64,
    /// The next time that is taken as an output. It is infinite unless the event may be early.
    stop: f64,
    /// The steps that have shrunk near the threshold, and how often the last one was halved.
    short_steps: u64,
    level: u64,
}

impl StepRefinement {
    /// None for steps that stay as they are. Leimkuhler and Matthews' scheme overheats the field when they change.
    pub fn of(plan: &SolverPlan) -> Option<Self> {
        let is_lm = matches!(plan.stepping, Stepping::Fixed { scheme: Scheme::Lm, .. }) && plan.is_noisy();
        (plan.is_automatic() && !is_lm).then_some(Self {
            tried_for: f64::NAN,
            stop: f64::INFINITY,
            short_steps: 0,
            level: 0,
        })
    }

    /// The time for which the next steps are to be chosen, on the way to an `output`.
    pub fn target(
        &mut self,
        run: &mut Simulation,
        reader: &mut Reader,
        history: &History,
        output: f64,
    ) -> Result<f64> {
        let (now, age) = (run.time(), run.time() - run.plan().start_time());
        if self.stop.is_infinite() && self.tried_for != output && output - now > age {
            self.tried_for = output;
            self.stop = first_stop(run, reader, history, output)?;
        } else if self.stop <= now {
            self.stop = (now + age).max(now.next_up());
        }
        Ok(output.min(self.stop))
    }

    /// Whether the last step has shrunk near the threshold.
    pub fn is_near(&self) -> bool {
        self.level > 0
    }

    /// The length of the next noisy step, if that has to be less than the `usual` one. The run has taken some `steps`.
    pub fn near_threshold(
        &mut self,
        history: &History,
        noise: &mut SiteNoise,
        usual: f64,
        steps: u64,
    ) -> Option<f64> {
        if steps == 0 || 2 * self.short_steps >= steps + SPARE_STEPS {
            self.level = 0;
            return None;
        }
        let step = |level: u64| usual / f64::from(1 << level);
        let suits = |&level: &u64| {
            is_fine(history, noise, step(level)) || history.is_far(LOOK_AHEAD * step(level), 1, noise)
        };
        self.level = (self.level.saturating_sub(1)..MOST_LEVELS).find(suits).unwrap_or(MOST_LEVELS);
        self.short_steps += u64::from(self.level > 0);
        (self.level > 0).then(|| step(self.level))
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        stream.number(&mut self.tried_for);
        stream.number(&mut self.stop);
        stream.word(&mut self.short_steps);
        stream.word(&mut self.level);
    }
}

/// Whether what a noisy step may hide is too little to matter.
fn is_fine(history: &History, noise: &mut SiteNoise, step: f64) -> bool {
    let History { at_start, last, variations, event, .. } = history;
    let ways = || last.values.iter().zip(&at_start.values).map(|(now, first)| (now - first).abs());
    let is_coarse = |(variation, way): (&Variation, f64)| variation.noise(step) > FINEST_NOISE * way;
    if step > FINEST_STEP * (last.time - at_start.time) || variations.iter().zip(ways()).any(is_coarse) {
        return false;
    }
    // A count moves by whole sites, however short the step.
    let is_small = |([down, up], way): (Bounds, f64)| up.max(-down) <= FINEST_JUMP * way;
    noise.relative(step) <= FINEST_NOISE
        || noise.changes(&event.observables, step, DEVIATIONS, 1.0).into_iter().zip(ways()).all(is_small)
}

/// A time by which the event is still far, or infinity if the steps for the `output` keep it so. The run stays where it is.
fn first_stop(run: &mut Simulation, reader: &mut Reader, history: &History, output: f64) -> Result<f64> {
    let (now, mut stop) = (run.time(), f64::INFINITY);
    reader.save(run);
    for _ in 0..MOST_TRIALS {
        // Steps that were picked by their own noise would be biased.
        run.use_other_noise();
        let target = output.min(stop);
        let mut step = || (run.time() < target).then(|| reader.step_once(run, target));
        let readings: Result<Vec<Reading>> = std::iter::from_fn(&mut step).take(TRIAL_STEPS).collect();
        let span = if readings.is_ok() { run.time() } else { target } - now;
        reader.rewind(run)?;
        let shorter = now + span / TRIAL_RATIO;
        let noise = &mut SiteNoise::new(run, &history.last)?;
        if readings.is_ok_and(|readings| !may_come_soon(history, &readings, noise, span)) || shorter == now {
            break;
        }
        stop = shorter;
    }
    Ok(stop)
}

fn may_come_soon(history: &History, trial: &[Reading], noise: &mut SiteNoise, span: f64) -> bool {
    let values = &history.last.values;
    let change =
        |i: usize| trial.iter().map(|reading| (reading.values[i] - values[i]).abs()).fold(0.0, f64::max);
    // The noise of a single long step may happen to be small.
    let of_sites = noise.changes(&history.event.observables, span, TRIAL_REACH, 1.0);
    history.event.may_hold_after(&history.last, TRIAL_REACH * span, |i| {
        cover(either_way(TRIAL_REACH * change(i)), of_sites[i])
    })
}
