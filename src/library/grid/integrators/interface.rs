//! What all integrators have in common: their interface, and the clock of a run.

use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::grid::operators::{Discretization, Rhs, View, Visit};
use crate::library::grid::problem::Piece;

/// A way to carry a field forward in time. It holds this process's part.
pub(crate) trait Integrator: Send + Sync {
    /// Forgets the field, and returns the sites to fill with the one to go on from.
    fn reset(&mut self, clock: &Clock) -> &mut [f64];

    /// Does a bounded amount of work towards the end of the interval, and moves the clock.
    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()>;

    /// The field. If its sites have yet to be made, the integrator may show them to `visit` as it goes.
    fn view(&mut self, visit: Visit) -> View<'_>;

    /// The time from which round-off, and no longer the tolerance, has limited the accuracy.
    fn round_off_limited_since(&self) -> Option<f64> {
        None
    }

    /// Writes or reads the numbers that fix the rest of the run, together with the clock and the problem.
    fn transfer_state(&mut self, clock: &Clock, stream: &mut CheckpointStream);
}

/// The time up to the next output, knot of the schedule or change of the step.
pub(crate) struct Interval<'a> {
    pub end: f64,
    pub space: &'a Discretization,
    pub piece: Piece<'a>,
    /// The longest step, where they are fixed.
    pub dt: f64,
    /// The most of them that one call may take.
    pub most: u64,
    /// Long work reports the time it has reached here, and is dropped if the answer is false.
    pub watch: &'a mut (dyn FnMut(f64) -> bool + Send),
}

impl Interval<'_> {
    /// F at a time within the interval, or at one of its ends.
    #[inline(always)]
    pub fn rhs(&self, t: f64) -> Result<Rhs> {
        self.space.rhs_on(self.piece, t)
    }
}

/// Where a run stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Clock {
    pub time: f64,
    /// The steps so far. The noise is keyed by them.
    pub steps: u64,
    /// The length that step control will try next, or 0 at the start.
    pub proposal: f64,
    /// The interval that fixed steps are dividing, and the steps done before it.
    interval: [f64; 2],
    steps_before: u64,
}

impl Clock {
    pub fn at(time: f64) -> Self {
        Self { time, steps: 0, proposal: 0.0, interval: [time; 2], steps_before: 0 }
    }

    /// Counts a step that ends at `time`.
    pub fn arrive(&mut self, time: f64) {
        self.time = time;
        self.steps += 1;
    }

    /// The number of equal steps, none longer than `dt`, in a span of time.
    pub fn count(span: f64, dt: f64) -> f64 {
        // A span that is a multiple of dt in decimal may exceed it in binary.
        (span / dt * (1.0 - 1e-12)).ceil().max(1.0)
    }

    /// Whether equal steps towards `end` are under way.
    pub fn is_dividing(&self, end: f64) -> bool {
        self.interval[1] == end
    }

    /// Lets the next step divide the rest of its interval anew.
    pub fn divide_again(&mut self) {
        (self.interval, self.steps_before) = ([self.time; 2], self.steps);
    }

    /// Counts some steps that were not taken, so that the next ones draw other noise.
    pub fn skip_steps(&mut self, count: u64) {
        self.steps += count;
        self.steps_before += count;
    }

    /// The length of the last fixed step, if there was one.
    pub fn last_step(&self) -> Option<f64> {
        let done = self.steps - self.steps_before;
        (done > 0).then(|| (self.time - self.interval[0]) / done as f64)
    }

    /// Takes up to `most` of the equal steps, none longer than `dt`, that lead to `end`. Returns
    /// their length.
    pub fn tick(&mut self, end: f64, dt: f64, most: u64) -> f64 {
        if !self.is_dividing(end) {
            (self.interval, self.steps_before) = ([self.time, end], self.steps);
        }
        let span = end - self.interval[0];
        let count = Self::count(span, dt);
        let h = span / count;
        self.steps =
            (self.steps + most).min(self.steps_before.saturating_add(count as u64)).max(self.steps + 1);
        let done = (self.steps - self.steps_before) as f64;
        self.time = if done >= count { end } else { (self.interval[0] + done * h).min(end) };
        h
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        stream.number(&mut self.time);
        stream.number(&mut self.proposal);
        stream.numbers(&mut self.interval);
        stream.word(&mut self.steps);
        stream.word(&mut self.steps_before);
    }
}
