//! The only place that picks a solver, a step or a refusal.
//!
//! [`plan`] takes a system and a [`Request`] to a [`SolverPlan`]. That names the method, counts its
//! memory and its work, and bounds its steps.

mod lm;
mod method;
mod request;
mod round_off;
mod stability;
mod step_size;
mod timetable;

use std::sync::{Arc, OnceLock};

pub use request::Stepping;
pub(crate) use request::{DEFAULT_TOLERANCE, Refusal, Request, default_laplacian};
use round_off::Sensitivity;
pub(crate) use round_off::{Front, SymmetryMonitor};
use stability::{extreme_rates, stability_limit};
pub(crate) use step_size::{NextSteps, StepSelector};
use timetable::Timetable;

use super::integrators::Scheme;
use super::operators::{Discretization, Laplacian, Rates};
use super::problem::{Grid, Initial, System};
use crate::library::base::error::Result;
use crate::library::base::random::RandomKey;

#[derive(Debug, Clone)]
pub(crate) struct SolverPlan {
    pub space: Discretization,
    pub stepping: Stepping,
    request: Request,
    pub sensitivity: Sensitivity,
    /// Found when they are first needed, and shared by the samples of an ensemble.
    extreme_rates: Arc<OnceLock<Vec<Rates>>>,
    timetable: Arc<OnceLock<Timetable>>,
}

pub(crate) fn plan(system: System, request: Request) -> Result<SolverPlan, Refusal> {
    request.check(&system)?;
    let space = Discretization::new(system, request.laplacian).map_err(Refusal::Invalid)?;
    let plan = SolverPlan::choose(space, request);
    plan.check_steps().map_err(Refusal::Invalid)?;
    Ok(plan)
}

/// One step for steady averages of the Langevin dynamics of several systems, and a plan for each.
pub(crate) fn plan_steady_averages(systems: Vec<System>, dt: Option<f64>) -> Result<(f64, Vec<SolverPlan>)> {
    let (laplacian, scheme) = (Laplacian::Differences, Scheme::Lm);
    let longest = |system: &System| {
        Timetable::new(&Discretization::uniform(system.clone(), laplacian), scheme).longest_step
    };
    let dt = dt.unwrap_or_else(|| systems.iter().map(longest).fold(f64::INFINITY, f64::min));
    // Round-off in a late time must not split the steps between two measurements again.
    let stepping = Some(Stepping::Fixed { dt: dt * (1.0 + 1e-5), scheme });
    let plan = |system: System| {
        let plan = SolverPlan::choose(
            Discretization::uniform(system, laplacian),
            Request { laplacian, stepping, ..Request::default() },
        );
        plan.check_fixed(dt, scheme).map(|()| plan)
    };
    Ok((dt, systems.into_iter().map(plan).collect::<Result<_>>()?))
}

impl SolverPlan {
    /// A plan that has yet to be checked.
    pub(super) fn choose(space: Discretization, request: Request) -> Self {
        let timetable = Arc::new(OnceLock::new());
        let automatic_step = |scheme| timetable.get_or_init(|| Timetable::new(&space, scheme)).longest_step;
        let stepping = request.choose(&space.system, automatic_step);
        let (sensitivity, extreme_rates) = Default::default();
        Self { space, stepping, request, sensitivity, extreme_rates, timetable }
    }

    /// The plan for a run that has an initial field at the time `now`. The pass over that field is
    /// spared if its front is `known`.
    pub fn for_initial(self, initial: &Initial, now: f64, known: Option<Option<Front>>) -> Result<Self> {
        Ok(Self { sensitivity: Sensitivity::find(&self.space, self.stepping, initial, now, known)?, ..self })
    }

    /// A new plan, if going from `now` to a `time` shows more of the schedule than was known.
    pub(super) fn looking_ahead(&self, now: f64, time: f64) -> Result<Option<Self>> {
        let Some(system) = self.system().looking_ahead(now, time)? else { return Ok(None) };
        let plan = self.on(self.space.continued(system)?);
        if plan.system().schedule.follows_formulas() {
            plan.check_steps()?;
        }
        Ok(Some(plan))
    }

    /// The plan for the sample with a key. Its steps suit its own disorder.
    pub(super) fn for_sample(mut self, disorder: RandomKey) -> Result<Self> {
        if self.system().disorder == disorder || !self.system().has_disorder() {
            self.space.system.disorder = disorder;
            return Ok(self);
        }
        let plan =
            self.on(Discretization::new(self.system().with_disorder(disorder)?, self.space.laplacian)?);
        plan.check_steps().map(|()| plan)
    }

    /// The plan for a run that holds the values of another field, or conserves its mean.
    pub(super) fn starting_from(self, field: &Initial) -> Result<Self> {
        if !self.system().depends_on_start() {
            return Ok(self);
        }
        let plan = self.on(self.space.continued(self.system().clone().starting_from(field)?)?);
        plan.check_steps().map(|()| plan)
    }

    /// The same request for another discretization.
    fn on(&self, space: Discretization) -> Self {
        Self { sensitivity: self.sensitivity.clone(), ..Self::choose(space, self.request) }
    }

    /// Whether the longest automatic step holds for every sample, and however far the run goes.
    pub fn has_final_step(&self) -> bool {
        !self.system().has_disorder() && !self.system().schedule.follows_formulas()
    }

    pub fn system(&self) -> &System {
        &self.space.system
    }

    pub fn grid(&self) -> &Grid {
        &self.system().grid
    }

    pub fn start_time(&self) -> f64 {
        self.system().start
    }

    pub fn is_noisy(&self) -> bool {
        self.space.is_noisy()
    }

    pub fn has_differences(&self) -> bool {
        self.space.laplacian == Laplacian::Differences
    }

    /// Whether the steps are fixed, and [automatic](step_size).
    pub fn is_automatic(&self) -> bool {
        self.request.is_automatic() && matches!(self.stepping, Stepping::Fixed { .. })
    }

    /// The length at which fixed steps start, if that was given.
    pub fn first_step(&self) -> Option<f64> {
        self.request.first_dt.filter(|_| matches!(self.stepping, Stepping::Fixed { .. }))
    }

    /// The rates at the hardest times of the run.
    pub fn rates(&self) -> &[Rates] {
        self.extreme_rates.get_or_init(|| extreme_rates(&self.space))
    }

    fn timetable(&self) -> &Timetable {
        let Stepping::Fixed { scheme, .. } = self.stepping else { unreachable!("only fixed steps have one") };
        self.timetable.get_or_init(|| Timetable::new(&self.space, scheme))
    }

    pub(super) fn largest_stable_step(&self, scheme: Scheme) -> f64 {
        let limit = |rates| stability_limit(rates, scheme, self.space.laplacian);
        self.rates().iter().map(limit).fold(f64::INFINITY, f64::min)
    }
}
