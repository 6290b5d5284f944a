//! The time between readings, for measures that depend on t themselves. The steps follow only the field.

use crate::library::analysis::Observable;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::formula::Timing;

/// The readings in a span of time on which the formulas are smooth, and hide no pulse.
const READINGS: f64 = 8.0;
/// If they mix t with the field or the position, such a span is also at most this part of the time so far.
const MIXED_SPAN: f64 = 0.08;
/// The least span, as a part of the time to the next output.
const LEAST_SPAN: f64 = 1e-9;

pub(super) struct CheckInterval {
    timing: Timing,
    is_mixed: bool,
    start: f64,
    /// The present span.
    span: [f64; 2],
}

impl CheckInterval {
    /// None unless an observable depends on t. The run begins at `start`.
    pub fn of(observables: &[Observable], start: f64) -> Option<Self> {
        let formulas = observables.iter().filter_map(|observable| match observable {
            Observable::Formula(given) => given.formula().filter(|formula| formula.varies_in_time()),
            _ => None,
        });
        let mut check_interval = None;
        for formula in formulas {
            let Self { timing, is_mixed, .. } = check_interval.get_or_insert_with(|| Self {
                timing: Timing::default(),
                is_mixed: false,
                start,
                span: [start; 2],
            });
            timing.add(0, formula.clone());
            *is_mixed |= !formula.is_separable();
        }
        check_interval
    }

    /// The latest time for the next reading, on the way to an `output`.
    pub fn next_reading(&mut self, now: f64, output: f64) -> f64 {
        if now >= self.span[1] {
            let least = (now + LEAST_SPAN * (output - self.start)).max(now.next_up());
            let latest = if self.is_mixed { now + MIXED_SPAN * (now - self.start) } else { output };
            let round_off = |t: f64| 8.0 * f64::EPSILON * t.abs().max(output - self.start);
            let end = self
                .timing
                .span(now, latest.max(least), round_off)
                .map_or_else(|pole| pole.time, |span| span.end);
            self.span = [now, end.max(least)];
        }
        let [first, last] = self.span;
        // Round-off must not leave a sliver before the end.
        let next = now + (last - first) / READINGS;
        if now < next && next + 0.5 * (next - now) < last { next } else { last }
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        stream.numbers(&mut self.span);
    }
}
