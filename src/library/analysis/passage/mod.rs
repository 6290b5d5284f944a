//! Event detection: a run continues until a condition first holds, which gives its first-passage time.
//!
//! The field is read every few steps. Interval arithmetic then shows whether the condition may have held since
//! the reading before. If so, the run goes back to that one, and takes the same steps singly.
//!
//! Without noise the time is then found within its step, by bisection. With noise a crossing between two steps
//! is missed. [Shorter steps](refinement) make that rare, and a shifted threshold shows what error is left.
//!
//! Broadie, Glasserman and Kou, Math. Finance 7, 325 (1997).

mod bisection;
mod check_interval;
mod event;
mod history;
mod reader;
mod refinement;
mod site_noise;
mod variation;

use bisection::Bisection;
use check_interval::CheckInterval;
pub(crate) use event::Event;
use event::Reading;
use history::History;
use reader::{Reader, Watch};
use refinement::StepRefinement;
use site_noise::SiteNoise;

use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::grid::{Initial, Simulation, SolverPlan, Stepping};

/// The most steps between two readings, and the first steps of a run, which are all read.
const LONGEST_STRIDE: u64 = 64;
const FIRST_STEPS: u64 = 6;
/// About the sites that are stepped in a call.
const CALL: u64 = 1 << 17;
/// The relative error of the bisection within a fixed step.
const FIXED_TOLERANCE: f64 = 1e-7;

/// Follows one run.
pub(crate) struct PassageFinder<'a> {
    reader: Reader<'a>,
    history: History<'a>,
    refinement: Option<StepRefinement>,
    check_interval: Option<CheckInterval>,
    /// The steps between the last two readings, and those that are still to be repeated singly.
    stride: u64,
    repeated_steps: u64,
    has_arrived: bool,
    /// See [`earliest`](Self::earliest). It is infinite until the condition has nearly held.
    earliest: f64,
}

/// The tolerance, if the steps are controlled.
fn tolerance_of(run: &Simulation) -> Option<f64> {
    if let Stepping::Controlled { tolerance } = run.plan().stepping { Some(tolerance) } else { None }
}

/// The most steps to the next reading.
fn longest_stride(run: &Simulation) -> u64 {
    match tolerance_of(run) {
        _ if run.steps() < FIRST_STEPS => 1,
        // Over so many steps of order 5, a polynomial still follows the field roughly.
        Some(tolerance) => (tolerance.powf(-0.2) as u64).clamp(1, LONGEST_STRIDE),
        None => LONGEST_STRIDE,
    }
}

impl<'a> PassageFinder<'a> {
    /// For a run that has just started from an `initial` field.
    pub fn new(event: &'a Event, initial: &'a Initial, run: &mut Simulation) -> Result<Self> {
        let mut reader = Reader::new(event, initial, run)?;
        let reading = reader.read(run)?;
        Ok(Self {
            reader,
            has_arrived: event.holds(&reading),
            history: History::new(event, reading, run.plan().is_noisy()),
            refinement: StepRefinement::of(run.plan()),
            check_interval: CheckInterval::of(&event.observables, run.time()),
            stride: 1,
            repeated_steps: 0,
            earliest: f64::INFINITY,
        })
    }

    /// Its memory, in copies of the field: a state to go back to, and the signs of a meter.
    pub fn copies(plan: &SolverPlan) -> f64 {
        plan.saved_copies() + 0.125
    }

    /// Whether the condition holds. The run then stands at that time.
    pub fn has_arrived(&self) -> bool {
        self.has_arrived
    }

    /// The time at which the condition would have held, had a noisy path been seen between its steps too. This is
    /// an estimate, which is good for the mean of many runs.
    pub fn earliest(&self) -> f64 {
        self.earliest.min(self.history.last.time)
    }

    /// As [`Simulation::work_towards`], but it goes no further than the event.
    pub fn work_towards(&mut self, run: &mut Simulation, output: f64, watch: Watch) -> Result<()> {
        let mut work = 0;
        while work < CALL && !self.has_arrived && run.time() < output && watch(run.time()) {
            let (time, stride) = self.next_move(run, output)?;
            self.take_stride(run, time, stride, watch)?;
            work += stride * run.grid().sites().max(64) as u64;
        }
        Ok(())
    }

    /// The time that the next steps lead towards, and their number up to the next reading.
    fn next_move(&mut self, run: &mut Simulation, output: f64) -> Result<(f64, u64)> {
        let due = self
            .check_interval
            .as_mut()
            .map_or(output, |check_interval| check_interval.next_reading(run.time(), output).min(output));
        // Given steps keep their noise.
        let target = match &mut self.refinement {
            Some(refinement) => refinement.target(run, &mut self.reader, &self.history, due)?,
            None if run.plan().is_noisy() => output,
            None => due,
        };
        // Steps that are repeated were picked for their noise. To shorten them would slow the paths that head
        // for the threshold.
        if self.repeated_steps > 0 {
            return Ok((target, 1));
        }
        let (now, steps, step, is_noisy) =
            (run.time(), run.steps(), run.step_length(target)?, run.plan().is_noisy());
        let span = |steps: u64| (steps as f64 * step).min(target - now);
        let is_near = self.refinement.as_ref().is_some_and(StepRefinement::is_near);
        let mut stride = if is_near { 1 } else { longest_stride(run).min(2 * self.stride) };
        let noise = &mut SiteNoise::new(run, &self.history.last)?;
        // It looks twice as far, since going back costs more than a reading.
        while stride > 1
            && (span(stride) > due - now || !self.history.is_far(span(2 * stride), stride, noise))
        {
            stride /= 2;
        }
        let refinement = self.refinement.as_mut().filter(|_| is_noisy && stride == 1);
        let short =
            refinement.and_then(|refinement| refinement.near_threshold(&self.history, noise, span(1), steps));
        Ok((short.map(|step| now + step).filter(|&end| end > now).unwrap_or(target), stride))
    }

    /// Goes to the next reading, or back to the last one.
    fn take_stride(&mut self, run: &mut Simulation, time: f64, stride: u64, watch: Watch) -> Result<()> {
        let is_noisy = run.plan().is_noisy();
        if stride > 1 || (!is_noisy && tolerance_of(run).is_none()) {
            self.reader.save(run);
        }
        let (steps, mut reading) = match self.reader.step(run, time, stride, watch) {
            Ok(Some(reached)) => reached,
            Ok(None) => return self.reader.rewind(run),
            // The event may come before the field blows up.
            Err(_) if stride > 1 => return self.repeat_singly(run, stride),
            Err(error) => return Err(error),
        };
        let may_have_held = self.history.may_have_held(&reading, steps);
        if may_have_held && steps > 1 {
            return self.repeat_singly(run, steps);
        } else if may_have_held && !is_noisy {
            reading = self.bisect(run, &reading, time)?;
        }
        let before = self.history.last.time;
        self.has_arrived = may_have_held && self.history.event.holds(&reading);
        self.history.push(reading);
        if is_noisy && steps == 1 && self.earliest.is_infinite() {
            self.note_near_miss(run, before)?;
        }
        self.stride = stride;
        self.repeated_steps = self.repeated_steps.saturating_sub(1);
        Ok(())
    }

    fn repeat_singly(&mut self, run: &mut Simulation, steps: u64) -> Result<()> {
        self.repeated_steps = steps;
        self.reader.rewind(run)
    }

    /// After one noisy step from a time `before`.
    fn note_near_miss(&mut self, run: &mut Simulation, before: f64) -> Result<()> {
        let now = run.time();
        if self.has_arrived {
            self.earliest = before.midpoint(now);
        } else if self.history.is_near_miss(&mut SiteNoise::of_last_step(run, &self.history.last, before)?) {
            self.earliest = now;
        }
        Ok(())
    }

    /// Searches the step that has led to a reading, on the way to a `time`.
    fn bisect(&mut self, run: &mut Simulation, end: &Reading, time: f64) -> Result<Reading> {
        let (Self { reader, history, .. }, tolerance) = (self, tolerance_of(run));
        let read_at = |t: f64| {
            if tolerance.is_some() {
                run.interpolate_at(t)?;
                return reader.read(run);
            }
            reader.rewind(run)?;
            if t == end.time {
                return reader.step_once(run, time);
            }
            while run.time() < t {
                run.work_towards(t, &mut |_| true)?;
            }
            reader.read(run)
        };
        let tolerance = tolerance.map_or(FIXED_TOLERANCE, |tolerance| 0.1 * tolerance);
        Bisection::new(history.event, read_at, history.at_start.time, tolerance).run(&history.last, end)
    }

    /// Writes or reads all that is needed to go on with the same bits.
    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        self.history.transfer_state(stream);
        self.refinement.iter_mut().for_each(|refinement| refinement.transfer_state(stream));
        self.check_interval.iter_mut().for_each(|check_interval| check_interval.transfer_state(stream));
        stream.word(&mut self.stride);
        stream.word(&mut self.repeated_steps);
        stream.flag(&mut self.has_arrived);
        stream.number(&mut self.earliest);
    }
}
