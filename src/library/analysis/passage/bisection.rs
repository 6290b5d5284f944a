//! The first time within one step at which a condition on smooth observables holds.

use super::event::{Event, Reading};
use super::variation::off_chord;
use crate::library::base::error::Result;
use crate::library::formula::roundest;

/// The most readings in intervals at whose end the condition does not hold. Bounds never rule out one like `a > a`.
const MOST_GUESSES: usize = 128;
/// A condition that holds from just after the start is placed at this part of the first step.
const EARLIEST: f64 = 1e-20;

pub(super) struct Bisection<'a, R> {
    event: &'a Event,
    /// Takes the run to a time within the step, and reads it there.
    read: R,
    start: f64,
    /// The error in time, as a part of the time since the `start`.
    tolerance: f64,
    shortest: f64,
    guesses: usize,
}

impl<'a, R: FnMut(f64) -> Result<Reading>> Bisection<'a, R> {
    pub fn new(event: &'a Event, read: R, start: f64, tolerance: f64) -> Self {
        Self { event, read, start, tolerance, shortest: 0.0, guesses: 0 }
    }

    /// Searches between the ends of a step. The run is left at the time that is found, or else at the end.
    pub fn run(mut self, first: &Reading, last: &Reading) -> Result<Reading> {
        self.shortest = EARLIEST * (last.time - first.time);
        let found = self.search(first, last)?;
        (self.read)(found.unwrap_or(last.time))
    }

    fn search(&mut self, first: &Reading, last: &Reading) -> Result<Option<f64>> {
        let span = last.time - first.time;
        // A condition on t then meets its own round number.
        let time = roundest([first.time + 0.4 * span, first.time + 0.6 * span]);
        let is_resolved = span <= (self.tolerance * (last.time - self.start)).max(self.shortest);
        // A window may be narrower than the tolerance.
        let holds = self.event.holds(last);
        if (holds && is_resolved) || time <= first.time || time >= last.time {
            return Ok(holds.then_some(last.time));
        }
        let middle = (self.read)(time)?;
        for (from, to) in [(first, &middle), (&middle, last)] {
            let holds = self.event.holds(to);
            let margin =
                |i: usize| off_chord([first, &middle, last], i) + self.event.passed_peak(i, from, to);
            if holds || (self.guesses < MOST_GUESSES && self.event.may_hold_between(from, to, margin)) {
                self.guesses += usize::from(!holds);
                if let Some(time) = self.search(from, to)? {
                    return Ok(Some(time));
                }
            }
        }
        Ok(None)
    }
}
