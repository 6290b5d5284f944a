//! The error that a step may make, and the length and order of the next.

use super::history::MAX_ORDER;
use crate::library::base::checkpoint::CheckpointStream;

/// The part of the tolerance that one step may use. Errors add up, and gather in the domain walls.
const MARGIN: f64 = 0.05;
/// The round-off of a prediction, as a part of the field.
const FLOOR: f64 = 100.0 * f64::EPSILON;
/// The most by which each step may exceed the last, by order, for the formulas to stay stable.
const GROWTH: [f64; MAX_ORDER + 1] = [0.0, 10.0, 2.2, 1.55, 1.25, 1.12];

/// The norms of a step that was tried. They are root mean squares.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trial {
    pub h: f64,
    /// The new field, and its change over the step.
    pub size: f64,
    pub motion: f64,
    /// The error, and what it would have been at one order less.
    pub error: f64,
    pub lower_error: f64,
    /// The size of a mean that is not part of the field here, but adds to its round-off.
    pub added: f64,
    /// Whether F may have a mode that grows.
    pub may_grow: bool,
}

impl Trial {
    /// What errors are relative to: the field, or its change in a step that takes it through 0.
    pub fn scale(&self) -> f64 {
        self.size.max(self.motion)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct StepController {
    tolerance: f64,
    pub order: usize,
    /// The attempts that have failed in a row.
    pub failures: usize,
    /// The motion of the last step, and its length.
    last: [f64; 2],
}

impl StepController {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, order: 1, failures: 0, last: [f64::INFINITY, 1.0] }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.tolerance);
    }

    /// The error that a step may make, as a part of the field. The power makes up for the number
    /// of steps, so that the error of a whole run is in proportion to the tolerance.
    pub fn relative(&self) -> f64 {
        (MARGIN * self.tolerance * (1e6 * self.tolerance).powf(0.2).min(1.0)).max(FLOOR)
    }

    /// The error that a step may make in a field of some size, with some mean [added](Trial::added).
    pub fn allowed(&self, size: f64, added: f64) -> f64 {
        (self.relative() * size).max(FLOOR * added).max(1e-320)
    }

    /// The longest step for a motion that speeds up. However small it still is, it may be the start
    /// of an instability, which a longer step would damp.
    fn growth_limit(&self, trial: &Trial) -> f64 {
        let [motion, h] = self.last;
        let rate = (trial.motion / trial.h * h / motion).ln() / (0.5 * (trial.h + h));
        let folds = 1.5 * self.relative().powf(1.0 / 6.0);
        let real = trial.may_grow && rate > 0.0 && motion > 10.0 * FLOOR * (trial.size + trial.added);
        if real { (folds / rate).max(0.9 * trial.h) } else { f64::INFINITY }
    }

    /// Records an accepted step. Returns the length that accuracy would allow next, and the one
    /// that stability does. `points` fields are there to predict from.
    pub fn accept(&mut self, trial: &Trial, allowed: f64, points: usize) -> [f64; 2] {
        let growth_limit = self.growth_limit(trial) / trial.h;
        let room = |error: f64, order: usize| {
            let above_round_off = (error - 0.3 * FLOOR * (trial.scale() + trial.added)).max(0.0);
            (0.9 * (allowed / above_round_off).powf(1.0 / (order + 1) as f64)).min(growth_limit)
        };
        let mut growth = room(trial.error, self.order);
        let lower = room(trial.lower_error, self.order - 1);
        if self.order > 1 && lower.min(GROWTH[self.order - 1]) > growth.min(GROWTH[self.order]) {
            (self.order, growth) = (self.order - 1, lower);
        } else if self.order < MAX_ORDER && points > self.order + 1 && growth < GROWTH[self.order + 1] {
            self.order += 1;
        }
        let most = if self.failures > 0 { 1.0 } else { GROWTH[self.order] };
        (self.failures, self.last) = (0, [trial.motion, trial.h]);
        [trial.h * growth, trial.h * most]
    }

    /// Records a rejected step with so many times the error allowed, and returns the length to try.
    pub fn reject(&mut self, h: f64, excess: f64) -> f64 {
        let shrink = 0.85 * excess.powf(-1.0 / (self.order + 1) as f64);
        self.failures += 1;
        // A second failure suggests a kink in time, which a long history only spreads.
        self.order = if self.failures > 1 { self.order.div_ceil(2) } else { self.order };
        // Before the history is given up, an estimate of order 1 may ask for a far shorter step.
        let trusted = self.failures > 4 && self.order == 1 && excess.is_finite() && shrink < 0.01;
        h * shrink.max(if trusted { 1e-6 } else { 0.2 })
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        stream.index(&mut self.order);
        stream.index(&mut self.failures);
        stream.numbers(&mut self.last);
    }
}
