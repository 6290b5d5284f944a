//! What the four solvers of a box have in common.

use std::io;

use super::equation::Piece;
use crate::Result;

/// A way to carry a field forward in time.
pub(super) trait Solver: Send {
    /// Does a bounded amount of work towards the end of the leg, and moves the clock.
    fn advance(&mut self, clock: &mut Clock, leg: &mut Leg) -> Result<()>;

    /// The field, in C order.
    fn field(&mut self) -> &[f64];

    /// ½ Σ c_i (∂_i m)² summed over the sites, if it comes without a transform.
    fn gradient_energy(&self) -> Option<f64> {
        None
    }

    /// Visits the numbers that fix the rest of the run, together with the clock and the problem.
    fn state(&mut self, visit: &mut dyn FnMut(&mut [f64]) -> io::Result<()>) -> io::Result<()>;

    /// Tells the solver that its state and its clock were overwritten.
    fn restored(&mut self, _clock: &Clock) {}
}

/// The way to the next output time or knot.
pub(super) struct Leg<'a> {
    pub end: f64,
    pub piece: Piece<'a>,
    /// Long work reports the time it has reached here, and is dropped if the answer is false.
    pub watch: &'a mut (dyn FnMut(f64) -> bool + Send),
}

/// Where a run stands.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Clock {
    pub time: f64,
    /// The steps so far. The noise is keyed by them.
    pub steps: u64,
    /// The length that step control will try next, or 0 at the start.
    pub proposal: f64,
    /// The leg that fixed steps are dividing, and the steps done before it.
    leg: [f64; 2],
    steps_before: u64,
}

impl Clock {
    /// Counts a step that ends at `time`.
    pub fn arrive(&mut self, time: f64) {
        self.time = time;
        self.steps += 1;
    }

    /// Takes one of the equal steps, none longer than `dt`, that lead to `end`. Returns its length.
    pub fn tick(&mut self, end: f64, dt: f64) -> f64 {
        if self.leg[1] != end {
            (self.leg, self.steps_before) = ([self.time, end], self.steps);
        }
        let span = end - self.leg[0];
        // A span that is a multiple of dt in decimal may exceed it in binary.
        let count = (span / dt * (1.0 - 1e-12)).ceil().max(1.0);
        let (h, done) = (span / count, (self.steps - self.steps_before + 1) as f64);
        self.arrive(if done >= count { end } else { (self.leg[0] + done * h).min(end) });
        h
    }

    pub fn to_words(self) -> [u64; 6] {
        let [time, proposal, start, end] =
            [self.time, self.proposal, self.leg[0], self.leg[1]].map(f64::to_bits);
        [time, proposal, start, end, self.steps, self.steps_before]
    }

    pub fn from_words([time, proposal, start, end, steps, steps_before]: [u64; 6]) -> Self {
        let [time, proposal, start, end] = [time, proposal, start, end].map(f64::from_bits);
        Self { time, steps, proposal, leg: [start, end], steps_before }
    }
}
