//! The public way to state a problem and to start it.

use std::sync::{Arc, OnceLock};

use super::integrators::Scheme;
use super::operators::{Discretization, Laplacian};
use super::planner::{DEFAULT_TOLERANCE, Request, SolverPlan, Stepping};
use super::problem::{Grid, Initial, Schedule, Sphere, System};
use super::simulation::Simulation;
use crate::library::base::error::{Result, scale};
use crate::library::base::random::RandomKey;

/// An equation on a box: all of a run but its initial condition.
#[derive(Debug, Clone)]
pub struct Problem {
    system: System,
    request: Request,
    key: RandomKey,
    /// Shared by all seeds, since a long schedule takes a while to examine.
    plan: Arc<OnceLock<SolverPlan>>,
}

impl Problem {
    /// The tolerance of controlled steps, unless another is chosen.
    pub const TOLERANCE: f64 = DEFAULT_TOLERANCE;

    /// The problem with the spectral Laplacian, and the seed 0.
    pub fn new(grid: Grid, equation: impl Into<Schedule>) -> Result<Self> {
        Self::from_time(grid, equation, 0.0)
    }

    /// As [`new`](Self::new), with the initial field at the time `start`. Each such time has noise
    /// of its own.
    pub fn from_time(grid: Grid, equation: impl Into<Schedule>, start: f64) -> Result<Self> {
        let system = System::new(grid, equation.into(), start)?;
        Ok(Self { system, request: Request::default(), key: RandomKey::default(), plan: Arc::default() })
    }

    /// Uses second differences for the Laplacian.
    pub fn with_differences(mut self) -> Self {
        self.request.laplacian = Laplacian::Differences;
        Self { plan: Arc::default(), ..self }
    }

    /// Holds the field on a sphere, as a Dirichlet condition. This implies second differences.
    pub fn with_sphere(self, sphere: Sphere) -> Result<Self> {
        Ok(Self { system: self.system.with_sphere(sphere)?, ..self }.with_differences())
    }

    /// Multiplies the right side of the equation, and the strength of its noise, by a mobility M.
    pub fn with_mobility(mut self, mobility: f64) -> Result<Self> {
        self.system.mobility.coefficient = scale("mobility", mobility)?;
        Ok(Self { plan: Arc::default(), ..self })
    }

    /// Conserves the mean: −∇² acts on the right side, and the noise is the divergence of a current. This is model B,
    /// the Cahn-Hilliard equation. With absorbing boundaries it implies second differences.
    pub fn conserved(mut self) -> Self {
        self.system.mobility.is_conserved = true;
        if self.system.needs_differences().is_some() {
            self.request.laplacian = Laplacian::Differences;
        }
        Self { plan: Arc::default(), ..self }
    }

    /// Makes m a vector of 1 to 64 components, as in the XY and the Heisenberg model. The local term then has
    /// |m|²m for m³, and no even powers. Its constant acts on the first component, and each has noise of its own.
    pub fn with_components(self, components: usize) -> Result<Self> {
        Ok(Self { system: self.system.with_components(components)?, plan: Arc::default(), ..self })
    }

    /// Chooses how time is integrated, in place of what [`stepping`](Self::stepping) would.
    pub fn with_stepping(mut self, stepping: Stepping) -> Self {
        self.request.stepping = Some(stepping);
        Self { plan: Arc::default(), ..self }
    }

    /// Seeds the noise and a random initial condition. Each `sample` of a seed is independent.
    pub fn with_seed(self, seed: u64, sample: u64) -> Self {
        Self { key: RandomKey { seed, sample }, ..self }
    }

    /// The box.
    pub fn grid(&self) -> &Grid {
        &self.system.grid
    }

    /// How time will be integrated. Unless chosen, it is the first kind of [`Stepping`] that
    /// applies. Fixed steps are then shortened wherever moments within 1% need it.
    pub fn stepping(&self) -> Stepping {
        self.plan().stepping
    }

    /// The longest fixed step with which `scheme` can be stable. It may be infinite.
    pub fn largest_stable_step(&self, scheme: Scheme) -> f64 {
        self.plan().largest_stable_step(scheme)
    }

    /// Starts a run.
    pub fn start(&self, initial: &Initial) -> Result<Simulation> {
        Simulation::start(self.plan().clone(), self.key, initial)
    }

    fn plan(&self) -> &SolverPlan {
        self.plan.get_or_init(|| {
            SolverPlan::choose(
                Discretization::uniform(self.system.clone(), self.request.laplacian),
                self.request,
            )
        })
    }

    /// The same problem on the same box, as it is shared among processes.
    #[cfg(test)]
    pub(super) fn on(mut self, grid: Grid) -> Self {
        self.system.grid = grid;
        Self { plan: Arc::default(), ..self }
    }
}
