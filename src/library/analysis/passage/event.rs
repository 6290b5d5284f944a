//! A condition on the time and on some observables.

use crate::library::analysis::Observable;
use crate::library::base::reduce::cover;
use crate::library::formula::{Bounds, Formula, UNBOUNDED, Variable};

/// The observables of an [`Event`] at one time. One that has no value is NaN.
#[derive(Debug, Clone)]
pub(super) struct Reading {
    pub time: f64,
    pub values: Vec<f64>,
    /// The least and the greatest m.
    pub range: [f64; 2],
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
    fn may_hold(&self, times: Bounds, bounds: impl Fn(usize) -> Bounds) -> bool {
        self.condition.may_hold(|variable| self.place(variable).map_or(times, &bounds))
    }

    /// Whether it may hold within a span of time from a reading, if observable i changes within `change(i)`.
    pub(super) fn may_hold_after(
        &self,
        reading: &Reading,
        span: f64,
        change: impl Fn(usize) -> Bounds,
    ) -> bool {
        self.may_hold([reading.time, reading.time + span], |i| widened([reading.values[i]; 2], change(i)))
    }

    /// How far a site's value of observable `i` has a peak or a dip within the values of m that the extremes of a
    /// smooth field have passed between two readings. A field that is nearly uniform passes those all at once.
    pub(super) fn passed_peak(&self, i: usize, first: &Reading, last: &Reading) -> f64 {
        let Some(bounds) = self.observables[i].at_a_site(last.time) else { return 0.0 };
        let of_edge = |edge: usize| {
            let [a, b] = [first, last].map(|reading| [reading.range[edge]; 2]);
            let [low, high] = bounds(cover(a, b));
            let [least, greatest] = cover(bounds(a), bounds(b));
            (least - low).max(high - greatest)
        };
        of_edge(0).max(of_edge(1)).max(0.0)
    }

    /// Whether it may hold between two readings, if observable i leaves their range by `margin(i)` at most.
    pub(super) fn may_hold_between(
        &self,
        first: &Reading,
        last: &Reading,
        margin: impl Fn(usize) -> f64,
    ) -> bool {
        self.may_hold([first.time, last.time], |i| {
            widened([first.values[i], last.values[i]], either_way(margin(i)))
        })
    }
}

pub(super) fn either_way(change: f64) -> Bounds {
    [-change, change]
}

/// The range of two values, with some changes. It is missing if both are, unless any change may come.
fn widened([a, b]: [f64; 2], [down, up]: Bounds) -> Bounds {
    let bounds = [a.min(b) + down, a.max(b) + up];
    match (a.is_nan(), b.is_nan()) {
        (true, true) if up != f64::INFINITY => [f64::NAN; 2],
        (false, false) if bounds[0] <= bounds[1] => bounds,
        _ => UNBOUNDED,
    }
}
