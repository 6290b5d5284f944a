//! Which solver a problem gets, what it refuses, and the memory that it takes.

use super::SolverPlan;
use super::request::{Stepping, check_tolerance, is_exactly_solvable};
use super::round_off::Front;
use crate::library::base::error::{Error, Result, require, scale};
use crate::library::base::memory;
use crate::library::base::number::round_down;
use crate::library::base::random::RandomKey;
use crate::library::grid::integrators::{
    BDF_COPIES, Bdf, Chebyshev, Explicit, Exponential, Integrator, Linear, POINTS, Scheme, SpectralBounds,
};
use crate::library::grid::operators::{SiteArrays, SpectralOperator, StencilOperator, Transform};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Method {
    Linear,
    Chebyshev,
    BdfOnModes(f64),
    BdfOnSites(f64),
    Exponential(Scheme),
    Explicit(Scheme),
}

impl SolverPlan {
    fn method(&self) -> Method {
        match self.stepping {
            Stepping::Exact if self.system().held.is_empty() => Method::Linear,
            Stepping::Exact => Method::Chebyshev,
            Stepping::Controlled { tolerance } if self.prefers_sites() || self.keeps_front_on_sites() => {
                Method::BdfOnSites(tolerance)
            }
            Stepping::Controlled { tolerance } => Method::BdfOnModes(tolerance),
            Stepping::Fixed { scheme, .. } if scheme.is_stencil(self.space.laplacian) => {
                Method::Explicit(scheme)
            }
            Stepping::Fixed { scheme, .. } => Method::Exponential(scheme),
        }
    }

    /// A sphere or a face has no modes, and a scalar chain is solved directly in model A.
    fn prefers_sites(&self) -> bool {
        let is_tridiagonal = self.has_differences() && StencilOperator::is_tridiagonal(&self.space);
        self.system().needs_differences().is_some() || is_tridiagonal
    }

    /// Whether controlled steps leave the modes, only to keep round-off away from the sites ahead of a front.
    pub(crate) fn keeps_front_on_sites(&self) -> bool {
        let controlled = matches!(self.stepping, Stepping::Controlled { .. });
        // The preconditioner of a conserved field works on modes.
        let is_local = self.has_differences() && !self.system().is_conserved();
        controlled && is_local && self.sensitivity.may_have_front && !self.prefers_sites()
    }

    /// A front whose result round-off decides.
    pub(crate) fn unreliable_front(&self) -> Option<Front> {
        // Only the exponential schemes transform the mean of a conserved field, and so add round-off to one at rest.
        let stays = self.sensitivity.is_at_rest && !matches!(self.method(), Method::Exponential(_));
        self.sensitivity.front.filter(|front| !stays && (self.is_spectral() || !front.is_at_zero))
    }

    /// The slabs past this process's that the solver computes on.
    fn halo(&self) -> usize {
        if let Method::Explicit(scheme) = self.method() { Explicit::halo(&self.space, scheme) } else { 1 }
    }

    /// Makes the arrays for a run from the time `now` on, and its integrator. All processes take part.
    pub(crate) fn build_integrator(&mut self, key: RandomKey, now: f64) -> Result<Box<dyn Integrator>> {
        self.space.make_arrays(self.halo(), now)?;
        self.grid().processes.all_succeed(self.integrator(key))
    }

    fn integrator(&self, key: RandomKey) -> Result<Box<dyn Integrator>> {
        let space = &self.space;
        Ok(match self.method() {
            Method::Linear => Box::new(Linear::new(space, key)?),
            Method::Chebyshev => Box::new(Chebyshev::new(space)?),
            Method::BdfOnModes(tolerance) => {
                Box::new(Bdf::new(space, SpectralOperator::new(space)?.with_jacobian()?, tolerance)?)
            }
            Method::BdfOnSites(tolerance) => {
                Box::new(Bdf::new(space, StencilOperator::new(space)?, tolerance)?)
            }
            Method::Exponential(scheme) => Box::new(Exponential::new(space, scheme, key)?),
            Method::Explicit(scheme) => Box::new(Explicit::new(space, scheme, key)?),
        })
    }

    /// Whether the solver works on modes, where round-off reaches every site alike.
    pub(crate) fn is_spectral(&self) -> bool {
        !matches!(self.method(), Method::Chebyshev | Method::BdfOnSites(_) | Method::Explicit(_))
    }

    /// The arrays over the sites that a run holds on each process, with its tables and scratch space.
    pub(crate) fn copies(&self) -> f64 {
        let (grid, own) = (self.grid(), self.grid().own_sites().len() as f64);
        let (halos, components) = (2.0 * grid.slab() as f64 / own, self.system().components as f64);
        let arrays = match self.method() {
            Method::Linear => Linear::copies(&self.space),
            Method::Chebyshev => 3.0 * components + halos,
            Method::BdfOnModes(_) => (BDF_COPIES + SpectralOperator::COPIES) * components,
            Method::BdfOnSites(_) => BDF_COPIES * components + StencilOperator::copies(&self.space) + halos,
            Method::Exponential(scheme) => Exponential::copies(&self.space, scheme),
            Method::Explicit(scheme) => components + Explicit::workspace(&self.space, scheme) as f64 / own,
        };
        // Arrays that change exist at the start, for two stages and for a measurement. Modes need another order.
        let [constant, changing] = SiteArrays::count(self.system()).map(|count| count as f64);
        let stored = (1.0 + halos * (self.halo() + 1) as f64).min(grid.sites() as f64 / own);
        let times = if self.space.has_changing_arrays() { 4.0 } else { 1.0 };
        let coefficients =
            stored * (constant + times * changing) + times * SiteArrays::face_len(self.system()) as f64 / own;
        arrays + coefficients + if self.is_spectral() { Transform::copies(grid) + constant } else { 0.0 }
    }

    /// The arrays over the sites in a checkpoint.
    pub(crate) fn saved_copies(&self) -> f64 {
        let fields = match self.method() {
            Method::Linear if !self.is_noisy() => 0,
            Method::BdfOnModes(_) | Method::BdfOnSites(_) => POINTS,
            _ => 1,
        };
        (fields * self.system().components) as f64
    }

    /// About how many passes over the field it takes to reach a time, where that can be told.
    pub(crate) fn passes(&self, time: f64) -> Option<f64> {
        let span = time - self.start_time();
        match (self.stepping, self.method()) {
            (_, Method::Chebyshev) => Some(SpectralBounds::new(&self.space).sweeps(span)),
            (Stepping::Exact, _) => Some(0.0),
            (Stepping::Fixed { .. }, _) => Some(self.count_steps(time)),
            (Stepping::Controlled { .. }, _) => None,
        }
    }

    /// Refuses steps that cannot work, and a run that does not fit in memory.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_steps()?;
        let bytes = 8.0 * self.copies() * self.grid().own_sites().len() as f64;
        memory::reserve_among(self.grid().processes.on_node, bytes)
    }

    pub(super) fn check_steps(&self) -> Result<()> {
        self.system().check_mobility()?;
        match self.stepping {
            Stepping::Exact if is_exactly_solvable(self.system()) => Ok(()),
            Stepping::Exact => Err(Error::invalid("stepping", "exact", "this equation needs time steps")),
            Stepping::Controlled { tolerance } => {
                check_tolerance(tolerance)?;
                let fix = "adaptive steps need an equation without noise; give a fixed dt";
                require("tolerance", tolerance, !self.is_noisy(), fix).map(drop)
            }
            Stepping::Fixed { dt, scheme } => self.check_fixed(dt, scheme),
        }
    }

    pub(super) fn check_fixed(&self, dt: f64, scheme: Scheme) -> Result<()> {
        let refuse = |fix: &str| Err(Error::invalid("scheme", format!("{scheme:?}").to_lowercase(), fix));
        if let Some(name) =
            self.system().needs_differences().filter(|_| !scheme.is_stencil(self.space.laplacian))
        {
            let place =
                if name == "sphere" { "around a sphere".to_owned() } else { format!("with this {name}") };
            return refuse(&format!("only heun, euler and lm take fixed steps {place}"));
        } else if scheme.needs_differences() && !scheme.is_stencil(self.space.laplacian) {
            return refuse("it needs second differences, the method fd");
        } else if scheme == Scheme::Lm && self.system().has_changing_noise() {
            return refuse(
                "it shares noise between steps, which fails if that varies in both space and time; use heun",
            );
        }
        scale("step dt", dt)?;
        if let Some(first) = self.first_step() {
            let fits = first <= dt || self.is_automatic();
            require("first step", scale("first step", first)?, fits, "it cannot be longer than dt")?;
        }
        let largest = if self.is_automatic() { f64::INFINITY } else { self.largest_stable_step(scheme) };
        if dt > largest * (1.0 + 1e-12) {
            return Err(Error::Unstable { dt, largest: round_down(largest * (1.0 + 1e-13), 4) });
        }
        Ok(())
    }
}
