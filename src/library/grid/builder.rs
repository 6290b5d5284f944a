//! A problem on a box: its equation, its Laplacian, its sphere, its steps and its seed.

use std::sync::{Arc, OnceLock};

use super::integrators::Scheme;
use super::planner::{ExtremeRates, Sensitivity, Timetable};
use super::problem::{
    Equation, Grid, HeldSites, Initial, Laplacian, Properties, Schedule, Sphere, TimedEquation,
};
use super::simulation::Simulation;
use crate::library::base::error::{Error, Result, bounded, require};
use crate::library::base::random::RandomKey;

/// How time is integrated.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Stepping {
    /// Without steps. This is for linear equations with one of noise, a sphere and coefficients
    /// that change, or with none.
    Exact,
    /// By backward differences of variable step and order, with the error held to a part of the
    /// field's root mean square. This is for any equation without noise.
    Controlled {
        /// That part.
        tolerance: f64,
    },
    /// By equal steps from each output time or knot to the next.
    Fixed {
        /// The longest step.
        dt: f64,
        /// The scheme. A sphere needs [`Scheme::Heun`], [`Scheme::Euler`] or [`Scheme::Lm`].
        scheme: Scheme,
    },
}

impl Stepping {
    /// Controlled steps, if the tolerance can be met.
    pub(crate) fn controlled(tolerance: f64) -> Result<Self> {
        let fix = "give a number between 1e-14 and 0.1";
        let attainable = (1e-14..=0.1).contains(&tolerance);
        require("tolerance", tolerance, attainable, fix)?;
        Ok(Self::Controlled { tolerance })
    }
}

/// An equation on a box: all of a run but its initial condition.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) grid: Grid,
    pub(crate) schedule: Schedule,
    pub(crate) properties: Properties,
    pub(crate) laplacian: Laplacian,
    pub(crate) held: Arc<HeldSites>,
    pub(crate) start: f64,
    /// Fixed steps start at this length, and follow changing coefficients closely.
    pub(crate) first_step: Option<f64>,
    stepping: Option<Stepping>,
    /// Whether fixed steps that were chosen are shortened where accuracy needs it.
    shortened: bool,
    key: RandomKey,
    /// From when the schedule has been looked at, and how far into its open piece.
    window: [f64; 2],
    pub(crate) sensitivity: Sensitivity,
    pub(crate) cache: Arc<Cache>,
}

/// What the equation asks of fixed steps. A long protocol takes a while to look through.
#[derive(Debug, Default)]
pub(crate) struct Cache {
    pub extreme_rates: OnceLock<ExtremeRates>,
    pub timetables: [OnceLock<Timetable>; Scheme::COUNT],
}

impl Problem {
    /// The tolerance of controlled steps, unless another is chosen.
    pub const TOLERANCE: f64 = 1e-6;

    /// The problem with the spectral Laplacian, and the seed 0.
    pub fn new(grid: Grid, equation: impl Into<Schedule>) -> Result<Self> {
        Self::from_time(grid, equation, 0.0)
    }

    /// As [`new`](Self::new), with the initial field at the time `start`. Each such time has noise
    /// of its own.
    pub fn from_time(grid: Grid, equation: impl Into<Schedule>, start: f64) -> Result<Self> {
        let schedule = equation.into();
        bounded("start", start)?;
        let properties = schedule.properties(start)?;
        check_axes(&properties, &grid)?;
        Ok(Self {
            grid,
            schedule,
            properties,
            laplacian: Laplacian::Spectral,
            held: Arc::default(),
            start,
            first_step: None,
            stepping: None,
            shortened: false,
            key: RandomKey::default(),
            window: [start; 2],
            sensitivity: Sensitivity::default(),
            cache: Arc::default(),
        })
    }

    /// Uses second differences for the Laplacian.
    pub fn with_differences(self) -> Self {
        Self { laplacian: Laplacian::Differences, cache: Arc::default(), ..self }
    }

    /// Holds the field on a sphere. This implies second differences.
    pub fn with_sphere(mut self, sphere: Sphere) -> Result<Self> {
        self.held = Arc::new(HeldSites::new(&self.grid, sphere)?);
        Ok(self.with_differences())
    }

    /// Chooses how time is integrated, in place of what [`stepping`](Self::stepping) would.
    pub fn with_stepping(self, stepping: Stepping) -> Self {
        Self { stepping: Some(stepping), ..self }
    }

    pub(crate) fn with_first_step(self, first_step: Option<f64>) -> Self {
        Self { first_step, ..self }
    }

    /// Whether the fixed steps that were chosen are only the longest of [automatic](super::pace) ones.
    pub(crate) fn with_automatic_steps(self, shortened: bool) -> Self {
        Self { shortened, ..self }
    }

    pub(crate) fn with_sensitivity(self, sensitivity: Sensitivity) -> Self {
        Self { sensitivity, ..self }
    }

    /// The same problem on the same box, as it is shared among processes.
    pub(crate) fn on(self, grid: Grid) -> Self {
        Self { grid, ..self }
    }

    /// Seeds the noise and a random initial condition. Each `sample` of a seed is independent.
    pub fn with_seed(self, seed: u64, sample: u64) -> Self {
        Self { key: RandomKey { seed, sample }, ..self }
    }

    /// The box.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// How time will be integrated. Unless chosen, it is the first kind of [`Stepping`] that
    /// applies. Fixed steps are then shortened wherever moments within 1% need it.
    pub fn stepping(&self) -> Stepping {
        self.stepping.unwrap_or_else(|| self.default_stepping())
    }

    fn default_stepping(&self) -> Stepping {
        if self.is_exactly_solvable() {
            Stepping::Exact
        } else if self.is_noisy() {
            let scheme = self.default_scheme();
            Stepping::Fixed { dt: self.steady_step(scheme), scheme }
        } else {
            Stepping::Controlled { tolerance: Self::TOLERANCE }
        }
    }

    /// Starts a run.
    pub fn start(&self, initial: &Initial) -> Result<Simulation> {
        initial.check(&self.grid)?;
        let problem = self.clone().for_initial(initial, self.start)?;
        problem.check()?;
        problem.launch(initial)
    }

    /// Starts a run that has been fitted to its initial field, and checked.
    pub(crate) fn launch(self, initial: &Initial) -> Result<Simulation> {
        let integrator = self.grid.processes.all_succeed(self.integrator())?;
        Simulation::new(self, integrator, initial)
    }

    pub(crate) fn is_noisy(&self) -> bool {
        self.properties.noisy
    }

    /// Whether fixed steps are [automatic](super::pace).
    pub(crate) fn is_automatic(&self) -> bool {
        self.shortened || self.stepping.is_none()
    }

    /// The equation at the times of the run that are looked at beforehand.
    pub(crate) fn sampled(&self) -> impl Iterator<Item = Result<TimedEquation>> {
        self.schedule.sampled(self.window)
    }

    /// The problem for a run that is about to go from `now` to a `time`, if that shows more of a
    /// schedule than was known.
    pub(crate) fn looking_ahead(&self, now: f64, time: f64) -> Result<Option<Self>> {
        let piece = self.schedule.piece(now);
        let unseen = piece.is_open() && time > self.window[1];
        let overlooked = !self.schedule.is_tabulated() && !self.is_noisy() && piece.at(now)?.noise > 0.0;
        if !(unseen || overlooked) {
            return Ok(None);
        }
        let window = [now, time];
        let properties = self.properties.with(self.schedule.sampled(window))?;
        check_axes(&properties, &self.grid)?;
        Ok(Some(Self { properties, window, cache: Arc::default(), ..self.clone() }))
    }

    pub(crate) fn has_differences(&self) -> bool {
        self.laplacian == Laplacian::Differences
    }

    /// The equation from time `t` on.
    pub(crate) fn equation_at(&self, t: f64) -> Result<Equation> {
        self.schedule.at(t)
    }

    pub(crate) fn first_step(&self) -> Option<f64> {
        self.first_step
    }

    pub(crate) fn start_time(&self) -> f64 {
        self.start
    }

    /// The scheme for automatic steps.
    pub(crate) fn default_scheme(&self) -> Scheme {
        if self.is_noisy() && self.has_differences() { Scheme::Heun } else { self.scheme_for_given_steps() }
    }

    /// The scheme for a step that is given alone. It never changes, so that a seed keeps its results.
    pub(crate) fn scheme_for_given_steps(&self) -> Scheme {
        match (self.held.is_empty(), self.is_noisy()) {
            (false, _) => Scheme::Euler,
            // With noise, ETDRK4 is of no higher order.
            (true, true) => Scheme::Etdrk2,
            (true, false) => Scheme::Etdrk4,
        }
    }

    pub(crate) fn key(&self) -> RandomKey {
        self.key.starting_at(self.start)
    }
}

fn check_axes(properties: &Properties, grid: &Grid) -> Result<()> {
    if properties.axes == 1 || properties.axes == grid.dim() {
        return Ok(());
    }
    let fix = format!("give one, or one for each of the {} axes of the box", grid.dim());
    Err(Error::invalid("number of diffusion constants", properties.axes, fix))
}
