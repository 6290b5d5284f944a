//! What a user asks of a solver, and the steps that follow from it.

use crate::library::base::error::{Error, Result, require};
use crate::library::grid::integrators::Scheme;
use crate::library::grid::operators::Laplacian;
use crate::library::grid::problem::System;

pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-6;

/// How time is integrated.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Stepping {
    /// Without steps. This is for linear equations with one of noise, a sphere and coefficients
    /// that change, or with none.
    Exact,
    /// By backward differentiation formulas (BDF) of variable step and order, with the error held
    /// to a part of the field's root mean square. This is for any equation without noise.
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
    /// The least part of a vector field's size that a component may have, and still be followed. Fixed steps keep the
    /// digits of each, and controlled ones have one tolerance for all.
    pub(crate) fn transverse_resolution(self) -> f64 {
        if let Self::Controlled { tolerance } = self { (100.0 * tolerance).min(0.01) } else { 1e-300 }
    }
}

/// What is left open here, the planner chooses.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Request {
    pub laplacian: Laplacian,
    /// Taken as it is, or refused. The fields below are preferences, which the planner may override.
    pub stepping: Option<Stepping>,
    pub tolerance: Option<f64>,
    pub scheme: Option<Scheme>,
    pub dt: Option<f64>,
    /// Whether `dt` only caps [automatic](super::step_size) steps.
    pub dt_is_cap: bool,
    /// Fixed steps start at this length, and follow changing coefficients closely.
    pub first_dt: Option<f64>,
    /// Whether the field is needed between the outputs too, which an exact solution passes over.
    pub needs_steps: bool,
}

/// Why a request cannot be met.
#[derive(Debug)]
pub(crate) enum Refusal {
    /// The spectral Laplacian cannot serve what has this name.
    NeedsDifferences(&'static str),
    ToleranceWithScheme,
    Invalid(Error),
}

/// The Laplacian for those who name none.
pub(crate) fn default_laplacian(system: &System, scheme: Option<Scheme>) -> Laplacian {
    let differences = system.needs_differences().is_some() || scheme.is_some_and(Scheme::needs_differences);
    if differences { Laplacian::Differences } else { Laplacian::Spectral }
}

pub(super) fn check_tolerance(tolerance: f64) -> Result<f64> {
    require("tolerance", tolerance, (1e-14..=0.1).contains(&tolerance), "give a number between 1e-14 and 0.1")
}

pub(super) fn is_exactly_solvable(system: &System) -> bool {
    let System { grid, schedule, properties, held, inhomogeneity, .. } = system;
    let varying = !schedule.is_constant();
    // With Dirichlet boundaries a source reaches every mode, and each would need its own integral.
    let reaches_all = properties.sourced && grid.absorbs();
    let complications = [varying, !held.is_empty(), properties.noisy].into_iter().filter(|&holds| holds);
    let has_modes = inhomogeneity.is_none() && !(system.is_conserved() && grid.absorbs());
    properties.linear && has_modes && complications.count() <= 1 && !(varying && reaches_all)
}

impl Request {
    /// Refuses fields that contradict each other or the system.
    pub(super) fn check(&self, system: &System) -> Result<(), Refusal> {
        if let Some(name) = system.needs_differences().filter(|_| self.laplacian == Laplacian::Spectral) {
            return Err(Refusal::NeedsDifferences(name));
        }
        match (self.tolerance.map(check_tolerance).transpose().map_err(Refusal::Invalid)?, self.scheme) {
            (Some(_), Some(scheme)) if scheme != Scheme::Etdrk4 => Err(Refusal::ToleranceWithScheme),
            _ => Ok(()),
        }
    }

    /// Whether fixed steps would be [automatic](super::step_size).
    pub(super) fn is_automatic(&self) -> bool {
        self.stepping.is_none() && (self.dt.is_none() || self.dt_is_cap)
    }

    /// `automatic_step` gives the longest automatic step of a scheme.
    pub(super) fn choose(&self, system: &System, automatic_step: impl FnOnce(Scheme) -> f64) -> Stepping {
        let (exact, noisy) = (is_exactly_solvable(system) && !self.needs_steps, system.properties.noisy);
        let held = !system.held.is_empty();
        // The scheme for a `dt` alone never changes, so that a seed keeps its results.
        let scheme = self.scheme.unwrap_or(match (noisy, held) {
            (true, _) if self.is_automatic() && self.laplacian == Laplacian::Differences => Scheme::Heun,
            _ if (system.inhomogeneity.is_some() || !held) && system.needs_differences().is_some() => {
                Scheme::Heun
            }
            (_, true) => Scheme::Euler,
            // With noise, ETDRK4 is of no higher order.
            (true, false) => Scheme::Etdrk2,
            (false, false) => Scheme::Etdrk4,
        });
        let fixed = || Stepping::Fixed { dt: self.dt.unwrap_or_else(|| automatic_step(scheme)), scheme };
        self.stepping.unwrap_or_else(|| match self.tolerance {
            Some(_) if exact && system.schedule.is_constant() => Stepping::Exact,
            Some(tolerance) if !noisy => Stepping::Controlled { tolerance },
            None if self.scheme.is_none() && exact && (held || self.dt.is_none()) => Stepping::Exact,
            None if self.scheme.is_none() && self.dt.is_none() && !noisy => {
                Stepping::Controlled { tolerance: DEFAULT_TOLERANCE }
            }
            _ => fixed(),
        })
    }
}
