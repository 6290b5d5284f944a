//! The part of a vector field across its source, which falls below the numerical error and grows when the source reverses.
//!
//! A field that has lined up with h turns round by that part alone. In a uniform state m on the first axis, it
//! decays at the rate h/m. Its logarithm is followed through the schedule.

use crate::library::base::error::Result;
use crate::library::grid::operators::{Discretization, Rhs};
use crate::library::grid::planner::request::Stepping;
use crate::library::grid::problem::Initial;

/// The parts in which it goes from one sample of F to the next.
const PARTS: u32 = 16;

/// The source, and the length of the state that it favours.
fn source_and_length(rhs: &Rhs) -> [f64; 2] {
    let reaction = &rhs.equations()[0].reaction;
    [reaction.source(), reaction.steady_state().1]
}

/// The time from which errors may decide when and which way the field turns.
pub(super) fn find(
    space: &Discretization,
    stepping: Stepping,
    initial: &Initial,
    now: f64,
) -> Result<Option<f64>> {
    let system = &space.system;
    let is_due = system.is_vector() && !system.properties.linear && !space.is_noisy() && !space.is_constant();
    // Components that are exactly 0 have no error.
    if !is_due || initial.has_one_component(system.components) {
        return Ok(None);
    }
    let floor = stepping.transverse_resolution().ln();
    // The side of the axis on which the field lies, the logarithm of the part across it, and the least of that.
    let (mut side, mut level, mut lowest) = (0.0, 0.0, 0.0f64);
    let (mut time, mut before) = (now, source_and_length(&space.rhs_at(now)?));
    let mut samples = system.sampled_from(now).peekable();
    while let Some(sample) = samples.next().transpose()? {
        let rhs = space.rhs_of(sample)?;
        let (after, span) = (source_and_length(&rhs), (sample.time - time) / f64::from(PARTS));
        for part in 0..PARTS {
            let share = (f64::from(part) + 0.5) / f64::from(PARTS);
            let [source, length] = [0, 1].map(|i| before[i] + share * (after[i] - before[i]));
            // Without order, the field passes through 0 with the source.
            if level >= 0.0 || rhs.decay() >= 0.0 {
                side = source.signum();
            }
            if side * source < 0.0 && lowest < floor && (span > 0.0 || samples.peek().is_none()) {
                return Ok(Some(time + span * f64::from(part)));
            }
            level = (level - span * side * source / length.max(f64::MIN_POSITIVE)).min(0.0);
            lowest = if level < 0.0 { lowest.min(level) } else { 0.0 };
        }
        (time, before) = (sample.time, after);
    }
    Ok(None)
}
