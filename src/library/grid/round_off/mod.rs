//! Runs in which an unstable uniform state amplifies round-off, until that decides the result.
//!
//! There are two ways. Far ahead of a [`front`] the field is closer to the state than round-off, and
//! the error grows before the front arrives. Or a [`symmetry`] of the start keeps the field out of
//! the mode that grows fastest, and round-off breaks it.

mod front;
mod symmetry;

pub(crate) use front::Front;
pub(super) use symmetry::SymmetryWatch;

use super::schedule::Moment;
use super::{Initial, Problem};
use crate::Result;

/// What is below this part of a field may be round-off.
const ROUND_OFF: f64 = 1e-12;

/// A uniform state that is at rest from the start, and unstable at some time.
#[derive(Debug, Clone, Copy)]
struct UnstableState {
    value: f64,
    /// The fastest rate at which disturbances of it grow.
    growth: f64,
    /// The time up to which it is at rest.
    until: f64,
}

/// What a problem and its initial field leave to round-off.
#[derive(Debug, Clone, Default)]
pub(super) struct Sensitivity {
    states: Vec<UnstableState>,
    pub front: Option<Front>,
}

impl Problem {
    /// The problem for a run that is at an initial field at the time `now`.
    pub(crate) fn for_initial(self, initial: &Initial, now: f64) -> Result<Self> {
        let size = initial.size();
        // Noise, or a random start, is far above round-off in every mode.
        let seeded = matches!(initial, Initial::Random(_))
            || (self.is_noisy() && self.rates().iter().any(|rates| rates.jitter > ROUND_OFF * size));
        let states = if seeded || size == 0.0 { Vec::new() } else { self.unstable_states(now, size)? };
        let mut front = None;
        for state in states.iter().filter(|_| !self.survey.linear) {
            front = front.or(Front::find(&self, initial, state, now)?);
        }
        Ok(self.with_sensitivity(Sensitivity { states, front }))
    }

    /// Those of a field of some size, from the time `now` on.
    fn unstable_states(&self, now: f64, size: f64) -> Result<Vec<UnstableState>> {
        let mut states = Vec::new();
        for value in self.schedule.at(now)?.reaction.fixed_points() {
            let mut state = UnstableState { value, growth: 0.0, until: f64::INFINITY };
            let mut before = now;
            for moment in self.schedule.course([now; 2]) {
                let Moment { time, equation } = moment?;
                let reaction = equation.reaction;
                if reaction.value(value).abs() > ROUND_OFF * size * reaction.steepest(size.max(value.abs())) {
                    state.until = before;
                    break;
                }
                (state.growth, before) = (state.growth.max(reaction.slope(value)), time);
            }
            states.extend((state.growth > 0.0).then_some(state));
        }
        Ok(states)
    }
}
