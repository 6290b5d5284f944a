//! Which solver a problem gets, what it refuses, and the memory that it takes.

use super::round_off::Front;
use crate::library::base::error::{Error, Result, require, scale};
use crate::library::base::memory;
use crate::library::base::number::round_down;
use crate::library::grid::builder::{Problem, Stepping};
use crate::library::grid::integrators::{
    BDF_COPIES, Bdf, Chebyshev, Explicit, Exponential, InPlace, Integrator, Linear, POINTS, Scheme,
    SpectralBounds,
};
use crate::library::grid::operators::{SpectralOperator, StencilOperator, Transform};
use crate::library::grid::problem::{Boundary, Laplacian};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Method {
    Linear,
    Chebyshev,
    BackwardOnModes(f64),
    BackwardOnSites(f64),
    InPlace,
    Exponential(Scheme),
    Explicit(Scheme),
}

impl Problem {
    fn method(&self) -> Method {
        let steady = self.schedule.is_constant() && !self.is_noisy();
        match self.stepping() {
            Stepping::Exact if self.held.is_empty() => Method::Linear,
            Stepping::Exact => Method::Chebyshev,
            Stepping::Controlled { tolerance } if self.prefers_sites() || self.keeps_front_on_sites() => {
                Method::BackwardOnSites(tolerance)
            }
            Stepping::Controlled { tolerance } => Method::BackwardOnModes(tolerance),
            Stepping::Fixed { scheme, .. } if self.is_stencil(scheme) => Method::Explicit(scheme),
            Stepping::Fixed { scheme: Scheme::Etdrk2, .. } if steady => Method::InPlace,
            Stepping::Fixed { scheme, .. } => Method::Exponential(scheme),
        }
    }

    /// A sphere has no modes, and a chain is solved directly.
    fn prefers_sites(&self) -> bool {
        !self.held.is_empty() || (self.grid.dim() == 1 && self.has_differences())
    }

    /// Whether controlled steps leave the modes, only to keep round-off away from the sites ahead of a front.
    pub(crate) fn keeps_front_on_sites(&self) -> bool {
        let controlled = matches!(self.stepping(), Stepping::Controlled { .. });
        controlled && self.has_differences() && self.sensitivity.front.is_some() && !self.prefers_sites()
    }

    /// A front whose result round-off decides.
    pub(crate) fn unreliable_front(&self) -> Option<Front> {
        self.sensitivity.front.filter(|front| self.transforms() || !front.is_at_zero)
    }

    pub(crate) fn integrator(&self) -> Result<Box<dyn Integrator>> {
        Ok(match self.method() {
            Method::Linear => Box::new(Linear::new(self)?),
            Method::Chebyshev => Box::new(Chebyshev::new(self)?),
            Method::BackwardOnModes(tolerance) => {
                Box::new(Bdf::new(self, SpectralOperator::new(self)?, tolerance)?)
            }
            Method::BackwardOnSites(tolerance) => {
                Box::new(Bdf::new(self, StencilOperator::new(self)?, tolerance)?)
            }
            Method::InPlace => Box::new(InPlace::new(self)?),
            Method::Exponential(scheme) => Box::new(Exponential::new(self, scheme)?),
            Method::Explicit(scheme) => Box::new(Explicit::new(self, scheme)?),
        })
    }

    /// Whether the solver works on modes, where round-off reaches every site alike.
    pub(crate) fn transforms(&self) -> bool {
        !matches!(self.method(), Method::Chebyshev | Method::BackwardOnSites(_) | Method::Explicit(_))
    }

    /// The copies of the field that a run holds on each process, with its tables and scratch space.
    pub(crate) fn copies(&self) -> f64 {
        let (grid, own) = (&self.grid, self.grid.own_sites().len() as f64);
        let halos = 2.0 * grid.slab() as f64 / own;
        let arrays = match self.method() {
            Method::Linear | Method::InPlace => 2.0,
            Method::Chebyshev => 3.0 + halos,
            Method::BackwardOnModes(_) => BDF_COPIES + SpectralOperator::COPIES,
            Method::BackwardOnSites(_) => BDF_COPIES + StencilOperator::copies(grid) + halos,
            Method::Exponential(scheme) => Exponential::copies(scheme, self.is_noisy()),
            Method::Explicit(scheme) => 1.0 + Explicit::workspace(self, scheme) as f64 / own,
        };
        arrays + if self.transforms() { Transform::copies(grid) } else { 0.0 }
    }

    /// The copies of the field in a checkpoint.
    pub(crate) fn saved_copies(&self) -> f64 {
        match self.method() {
            Method::Linear if !self.is_noisy() => 0.0,
            Method::BackwardOnModes(_) | Method::BackwardOnSites(_) => POINTS as f64,
            _ => 1.0,
        }
    }

    /// About how many passes over the field it takes to reach a time, where that can be told.
    pub(crate) fn passes(&self, time: f64) -> Option<f64> {
        let span = time - self.start;
        match (self.stepping(), self.method()) {
            (_, Method::Chebyshev) => Some(SpectralBounds::new(self).sweeps(span)),
            (Stepping::Exact, _) => Some(0.0),
            (Stepping::Fixed { .. }, _) => Some(self.count_steps(time)),
            (Stepping::Controlled { .. }, _) => None,
        }
    }

    /// Refuses steps that cannot work, and a run that does not fit in memory.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_steps()?;
        let bytes = 8.0 * self.copies() * self.grid.own_sites().len() as f64;
        memory::reserve_among(self.grid.processes.on_node, bytes)
    }

    pub(crate) fn check_steps(&self) -> Result<()> {
        match self.stepping() {
            Stepping::Exact if self.is_exactly_solvable() => Ok(()),
            Stepping::Exact => Err(Error::invalid("stepping", "exact", "this equation needs time steps")),
            Stepping::Controlled { tolerance } => {
                Stepping::controlled(tolerance)?;
                let fix = "steps cannot be controlled with noise; fix them with dt";
                require("tolerance", tolerance, !self.is_noisy(), fix).map(drop)
            }
            Stepping::Fixed { dt, scheme } => self.check_fixed(dt, scheme),
        }
    }

    fn check_fixed(&self, dt: f64, scheme: Scheme) -> Result<()> {
        let refuse = |fix: &str| Err(Error::invalid("scheme", format!("{scheme:?}").to_lowercase(), fix));
        if !self.held.is_empty() && !self.is_stencil(scheme) {
            return refuse("only heun, euler and lm take fixed steps around a sphere");
        } else if scheme.needs_differences() && !self.is_stencil(scheme) {
            return refuse("it needs second differences, the method fd");
        }
        scale("step dt", dt)?;
        if let Some(first) = self.first_step {
            let fits = first <= dt || self.is_automatic();
            require("first step", scale("first step", first)?, fits, "it cannot be longer than dt")?;
        }
        let largest = if self.is_automatic() { f64::INFINITY } else { self.largest_stable_step(scheme) };
        if dt > largest * (1.0 + 1e-12) {
            return Err(Error::Unstable { dt, largest: round_down(largest * (1.0 + 1e-13), 4) });
        }
        Ok(())
    }

    pub(crate) fn is_exactly_solvable(&self) -> bool {
        let varying = !self.schedule.is_constant();
        let held = !self.held.is_empty();
        // Between absorbing walls a source feeds every mode, and each would need an integral.
        let feeds_all = self.properties.sourced && self.grid.boundary() == Boundary::Absorbing;
        let complications = [varying, held, self.is_noisy()].into_iter().filter(|&holds| holds).count();
        self.properties.linear && complications <= 1 && !(varying && feeds_all)
    }

    pub(crate) fn is_stencil(&self, scheme: Scheme) -> bool {
        (scheme == Scheme::Euler || scheme.needs_differences()) && self.laplacian == Laplacian::Differences
    }
}
