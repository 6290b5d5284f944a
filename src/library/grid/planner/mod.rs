//! The choice of a solver and of its steps.

mod lm;
mod method;
mod round_off;
mod stability;
mod step_size;
mod timetable;

pub(crate) use round_off::{Front, Sensitivity, SymmetryMonitor};
pub(crate) use stability::{ExtremeRates, Rates};
pub(crate) use step_size::{NextSteps, StepSelector};
pub(crate) use timetable::Timetable;
