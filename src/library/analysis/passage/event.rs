//! A condition on the time and on some observables.

use crate::library::analysis::Observable;
use crate::library::formula::{Bounds, Formula, UNBOUNDED, Variable};

/// The observables of an [`Event`] at one time. One that has no value is NaN.
#[derive(Debug, Clone)]
pub(super) struct Reading {
    pub time: f64,
    pub values: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Event {
    pub condition: Formula,
    /// Those that the condition uses, and the number of each among its supplied variables.
    pub observables: Vec<Observable>,
    numbers: Vec<usize>,
}

impl Event {
    /// The variables that are supplied to the `condition` stand for `all`.
    pub fn new(condition: Formula, all: impl Iterator<Item = Observable>) -> Self {
        let is_used =
            |&(k, _): &(usize, Observable)| condition.uses(|variable| variable == Variable::Supplied(k));
        let (numbers, observables) = all.enumerate().filter(is_used).unzip();
        Self { condition, observables, numbers }
    }

    /// The place of a variable among the observables. The time has none.
    fn place(&self, variable: Variable) -> Option<usize> {
        self.numbers.iter().position(|&k| variable == Variable::Supplied(k))
    }

    pub(super) fn holds(&self, reading: &Reading) -> bool {
        self.condition.holds(|variable| self.place(variable).map_or(reading.time, |i| reading.values[i]))
    }

    /// Whether it may hold within some `times`, in which observable i stays within `bounds(i)`.
    pub(super) fn may_hold(&self, times: Bounds, bounds: impl Fn(usize) -> Bounds) -> bool {
        self.condition.may_hold(|variable| self.place(variable).map_or(times, &bounds))
    }

    /// Whether it may hold between two readings, if observable i leaves their range by `margin(i)` at most.
    pub(super) fn may_hold_between(
        &self,
        first: &Reading,
        last: &Reading,
        margin: impl Fn(usize) -> f64,
    ) -> bool {
        self.may_hold([first.time, last.time], |i| widened([first.values[i], last.values[i]], margin(i)))
    }
}

/// The range of two values, with a margin on both sides. It is missing if both are.
pub(super) fn widened([a, b]: [f64; 2], margin: f64) -> Bounds {
    let bounds = [a.min(b) - margin, a.max(b) + margin];
    match (a.is_nan(), b.is_nan()) {
        (true, true) if margin != f64::INFINITY => [f64::NAN; 2],
        (false, false) if bounds[0] <= bounds[1] => bounds,
        _ => UNBOUNDED,
    }
}
