//! The first-passage time: a run is carried on until a condition first holds.
//!
//! The field is read every few steps. Interval arithmetic then shows whether the condition may have held since
//! the reading before. If so, the run goes back to that one, and takes the same steps singly.
//!
//! Without noise the time is then found within its step, by bisection. With noise, a path that is seen only at
//! steps h acts as if the threshold lay 0.58σ√h further off. So automatic steps shrink near the threshold, and
//! what is left of that error is estimated.
//!
//! Broadie, Glasserman and Kou, Math. Finance 7, 325 (1997).

mod bisection;
mod event;
mod variation;

use bisection::Bisection;
pub(crate) use event::Event;
use event::{Reading, widened};
use variation::Variation;

use super::{Meter, Observable};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::grid::{Initial, Scheme, Simulation, SolverPlan, Stepping};

/// The most steps between two readings, and the first steps of a run, which are all read.
const LONGEST_STRIDE: u64 = 64;
const FIRST_STEPS: u64 = 6;
/// About the sites that are stepped in a call.
const CALL: u64 = 1 << 17;
/// The relative error of the bisection within a fixed step.
const FIXED_TOLERANCE: f64 = 1e-7;
/// Noisy steps near the threshold shrink until their noise is this part of the way that an observable has come,
/// and until they are this part of the time so far.
const FINEST_NOISE: f64 = 0.002;
const FINEST_STEP: f64 = 0.005;
/// The most times that a step is quartered.
const MOST_LEVELS: i32 = 8;
/// Shortened steps may outnumber the others by so many. A condition like `a > a` is always near.
const SPARE_STEPS: u64 = 5000;
/// The shift of the threshold in units of σ√h: −ζ(½)/√2π.
const THRESHOLD_SHIFT: f64 = 0.5826;

type Watch<'a> = &'a mut (dyn FnMut(f64) -> bool + Send);

/// Follows one run.
pub(crate) struct PassageFinder<'a> {
    event: &'a Event,
    initial: &'a Initial,
    meter: Option<Meter>,
    /// The state of the run at the last reading, while it may be needed.
    snapshot: Vec<f64>,
    at_start: Reading,
    /// The last two readings.
    previous: Reading,
    last: Reading,
    variations: Vec<Variation>,
    /// The steps between those, the steps that are still to be repeated singly, and those that were shortened.
    stride: u64,
    repeated_steps: u64,
    short_steps: u64,
    has_arrived: bool,
    /// See [`earliest`](Self::earliest). It is infinite until the condition has nearly held.
    earliest: f64,
}

impl<'a> PassageFinder<'a> {
    /// For a run that has just started from an `initial` field.
    pub fn new(event: &'a Event, initial: &'a Initial, run: &mut Simulation) -> Result<Self> {
        let needs_meter = event.observables.iter().any(Observable::needs_meter);
        let mut meter = needs_meter.then(|| Meter::new(run.grid())).transpose()?;
        let reading = read(event, &mut meter, run)?;
        Ok(Self {
            event,
            initial,
            meter,
            snapshot: Vec::new(),
            variations: vec![Variation::new(run.plan().is_noisy()); reading.values.len()],
            has_arrived: event.holds(&reading),
            at_start: reading.clone(),
            previous: reading.clone(),
            last: reading,
            stride: 1,
            repeated_steps: 0,
            short_steps: 0,
            earliest: f64::INFINITY,
        })
    }

    /// Its memory, in copies of the field.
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
        self.earliest.min(self.last.time)
    }

    /// As [`Simulation::work_towards`], but it goes no further than the event.
    pub fn work_towards(&mut self, run: &mut Simulation, time: f64, watch: Watch) -> Result<()> {
        let steps = CALL.div_ceil(run.grid().sites().max(64) as u64);
        let last_step = run.steps() + steps;
        while !self.has_arrived && run.time() < time && run.steps() < last_step && watch(run.time()) {
            self.take_stride(run, time, watch)?;
        }
        Ok(())
    }

    /// Goes to the next reading, or back to the last one.
    fn take_stride(&mut self, run: &mut Simulation, time: f64, watch: Watch) -> Result<()> {
        let stride = self.next_stride(run, time);
        let short_end = if stride == 1 { self.shortened_step(run, time) } else { None };
        let is_noisy = run.plan().is_noisy();
        let is_controlled = matches!(run.plan().stepping, Stepping::Controlled { .. });
        if stride > 1 || !(is_noisy || is_controlled) {
            run.save(&mut self.snapshot);
        }
        let reached = take_steps(run, short_end.unwrap_or(time), stride, watch).and_then(|steps| {
            steps.map(|steps| Ok((steps, read(self.event, &mut self.meter, run)?))).transpose()
        });
        let (steps, mut reading) = match reached {
            Ok(Some(reached)) => reached,
            Ok(None) => return run.rewind(&self.snapshot, self.initial),
            // The event may come before the field blows up.
            Err(_) if stride > 1 => return self.repeat_singly(run, stride),
            Err(error) => return Err(error),
        };
        let (readings, span) = ([&self.previous, &self.last, &reading], reading.time - self.last.time);
        let variations: Vec<Variation> =
            (0..).zip(&self.variations).map(|(i, old)| old.updated(readings, i)).collect();
        let is_near = self.event.holds(&reading)
            || self.event.may_hold_between(&self.last, &reading, |i| variations[i].margin(span, steps));
        if is_near {
            if steps > 1 {
                return self.repeat_singly(run, steps);
            } else if is_noisy {
                self.note_near_miss(&reading);
            } else {
                reading = self.bisect(run, &reading, time)?;
            }
            self.has_arrived = self.event.holds(&reading);
        }
        self.previous = std::mem::replace(&mut self.last, reading);
        (self.variations, self.stride) = (variations, stride);
        self.repeated_steps = self.repeated_steps.saturating_sub(1);
        self.short_steps += u64::from(short_end.is_some());
        Ok(())
    }

    fn repeat_singly(&mut self, run: &mut Simulation, steps: u64) -> Result<()> {
        self.repeated_steps = steps;
        run.rewind(&self.snapshot, self.initial)
    }

    /// Whether the condition is not expected to hold within some steps that take a span of time.
    fn is_far(&self, span: f64, steps: u64) -> bool {
        let bounds = |i: usize| widened([self.last.values[i]; 2], self.variations[i].reach(span, steps));
        !self.event.may_hold([self.last.time, self.last.time + span], bounds)
    }

    /// The steps to the next reading.
    fn next_stride(&self, run: &Simulation, time: f64) -> u64 {
        let longest = match run.plan().stepping {
            _ if self.repeated_steps > 0 || run.steps() < FIRST_STEPS => 1,
            // Over so many steps of order 5, a polynomial still follows the field roughly.
            Stepping::Controlled { tolerance } => {
                ((0.3 / tolerance).powf(1.0 / 6.0) as u64).clamp(1, LONGEST_STRIDE)
            }
            _ => LONGEST_STRIDE,
        };
        let mut stride = longest.min(2 * self.stride);
        // Twice as far, since going back costs more than a reading.
        let span = |stride: u64| (2.0 * stride as f64 * run.step_length()).min(time - run.time());
        while stride > 1 && !self.is_far(span(stride), stride) {
            stride /= 2;
        }
        stride
    }

    /// The end of the next step, if that has to be shorter than the run would make it.
    fn shortened_step(&self, run: &Simulation, time: f64) -> Option<f64> {
        let plan = run.plan();
        // Leimkuhler and Matthews' scheme overheats the field when its steps change. Steps that are repeated were
        // picked for their noise, so to shorten them would slow the paths that head for the threshold.
        let may_shrink = plan.is_noisy()
            && plan.is_automatic()
            && !matches!(plan.stepping, Stepping::Fixed { scheme: Scheme::Lm, .. })
            && run.steps() > 0
            && self.repeated_steps == 0
            && 2 * self.short_steps < run.steps() + SPARE_STEPS;
        if !may_shrink {
            return None;
        }
        let is_fine = |h: f64| {
            let way = |i: usize| (self.last.values[i] - self.at_start.values[i]).abs();
            let is_coarse = |(i, variation): (usize, &Variation)| variation.noise(h) > FINEST_NOISE * way(i);
            h <= FINEST_STEP * (run.time() - plan.start_time())
                && !self.variations.iter().enumerate().any(is_coarse)
        };
        let step = |level: i32| run.step_length() / 4f64.powi(level);
        let level = (0..MOST_LEVELS).find(|&level| is_fine(step(level)) || self.is_far(step(level), 1));
        let end = run.time() + step(level.unwrap_or(MOST_LEVELS));
        (level != Some(0) && run.time() < end && end < time).then_some(end)
    }

    /// After one noisy step, tries the condition with the threshold shifted.
    fn note_near_miss(&mut self, reading: &Reading) {
        let step = reading.time - self.last.time;
        let shift = |i: usize| THRESHOLD_SHIFT * self.variations[i].noise(step);
        if self.event.holds(reading) {
            self.earliest = self.earliest.min(reading.time - 0.5 * step);
        } else if self.event.may_hold_between(reading, reading, shift) {
            self.earliest = self.earliest.min(reading.time);
        }
    }

    /// Searches the step that has led to a reading, on the way to a `time`.
    fn bisect(&mut self, run: &mut Simulation, end: &Reading, time: f64) -> Result<Reading> {
        let Self { event, initial, meter, snapshot, last, .. } = self;
        let start = run.plan().start_time();
        let controlled = match run.plan().stepping {
            Stepping::Controlled { tolerance } => Some(0.1 * tolerance),
            _ => None,
        };
        let read_at = |t: f64| {
            if controlled.is_some() {
                run.interpolate_at(t)?;
            } else if t == end.time {
                run.rewind(snapshot, initial)?;
                take_steps(run, time, 1, &mut |_| true)?;
            } else {
                run.rewind(snapshot, initial)?;
                while run.time() < t {
                    run.work_towards(t, &mut |_| true)?;
                }
            }
            read(event, meter, run)
        };
        Bisection::new(event, read_at, start, controlled.unwrap_or(FIXED_TOLERANCE)).run(last, end)
    }

    /// Writes or reads all that is needed to go on with the same bits.
    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        for reading in [&mut self.previous, &mut self.last] {
            stream.number(&mut reading.time);
            stream.numbers(&mut reading.values);
        }
        self.variations.iter_mut().for_each(|variation| variation.transfer_state(stream));
        for word in [&mut self.stride, &mut self.repeated_steps, &mut self.short_steps] {
            stream.word(word);
        }
        stream.flag(&mut self.has_arrived);
        stream.number(&mut self.earliest);
    }
}

fn read(event: &Event, meter: &mut Option<Meter>, run: &mut Simulation) -> Result<Reading> {
    Ok(Reading { time: run.time(), values: Observable::measure(&event.observables, meter.as_mut(), run)? })
}

/// Takes up to so many steps towards a time, but none past a knot, where a pulse may peak. Returns their number,
/// unless `watch` has stopped them.
fn take_steps(run: &mut Simulation, time: f64, most: u64, watch: Watch) -> Result<Option<u64>> {
    let end = time.min(run.plan().system().schedule.piece(run.time()).end);
    let mut taken = 0;
    while taken < most && run.time() < end {
        if taken > 0 && !watch(run.time()) {
            return Ok(None);
        }
        let (before, steps) = (run.time(), run.steps());
        run.step_towards(time, most - taken, &mut |_| true)?;
        // A controlled step may be rejected, or have passed the last output already.
        if run.time() > before {
            taken += (run.steps() - steps).max(1);
        }
    }
    Ok(Some(taken))
}
