//! A problem on a box, and the choice of a solver for it.

use super::solver::Solver;
use super::spectral::{Control, Exponential, InPlace, Linear};
use super::stability::{Rates, round_down};
use super::stencil::{self, Chebyshev, Euler, Spectrum, Surface};
use super::{Equation, Grid, Initial, Laplacian, Schedule, Scheme, Simulation, Sphere};
use crate::error::{require, scale};
use crate::memory::{self, Buffer};
use crate::random::Member;
use crate::{Error, Result};

/// How time is integrated.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Stepping {
    /// Without steps. This is for linear equations with constant coefficients, with noise or with a
    /// sphere but not both.
    Exact,
    /// By ETDRK4, with the error of each step held below a part of the field's root mean square.
    /// This is for any equation without noise or a sphere.
    Controlled {
        /// That part.
        tolerance: f64,
    },
    /// By equal steps from each output time or knot to the next.
    Fixed {
        /// The longest step.
        dt: f64,
        /// The scheme. A sphere needs [`Scheme::Euler`].
        scheme: Scheme,
    },
}

impl Stepping {
    /// Controlled steps, if the tolerance can be met.
    pub(crate) fn controlled(tolerance: f64) -> Result<Self> {
        let fix = "give a number between 1e-14 and 0.1";
        Ok(Self::Controlled {
            tolerance: require("tolerance", tolerance, (1e-14..=0.1).contains(&tolerance), fix)?,
        })
    }
}

/// An equation on a box: all of a run but its initial condition.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(super) grid: Grid,
    pub(super) schedule: Schedule,
    pub(super) laplacian: Laplacian,
    pub(super) surface: Surface,
    /// The equation at t = 0, and then at some of the knots.
    samples: Vec<Equation>,
    stepping: Option<Stepping>,
    member: Member,
}

impl Problem {
    /// The tolerance of controlled steps, unless another is chosen.
    pub const TOLERANCE: f64 = 1e-6;

    /// The problem with the spectral Laplacian, and the seed 0.
    pub fn new(grid: Grid, equation: impl Into<Schedule>) -> Result<Self> {
        let schedule = equation.into();
        let samples = schedule.samples()?;
        if let Some(equation) = samples.iter().find(|e| e.axes != 1 && e.axes != grid.dim()) {
            let fix = format!("give one, or one for each of the {} axes of the box", grid.dim());
            return Err(Error::invalid("number of diffusion constants", equation.axes, fix));
        }
        Ok(Self {
            grid,
            schedule,
            laplacian: Laplacian::Spectral,
            surface: Surface::default(),
            samples,
            stepping: None,
            member: Member::default(),
        })
    }

    /// Uses second differences for the Laplacian.
    pub fn with_differences(mut self) -> Self {
        self.laplacian = Laplacian::Differences;
        self
    }

    /// Holds the field on a sphere. This implies second differences.
    pub fn with_sphere(mut self, sphere: Sphere) -> Result<Self> {
        self.surface = Surface::new(&self.grid, sphere)?;
        Ok(self.with_differences())
    }

    /// Chooses how time is integrated, in place of what [`stepping`](Self::stepping) would.
    pub fn with_stepping(mut self, stepping: Stepping) -> Self {
        self.stepping = Some(stepping);
        self
    }

    /// Seeds the noise and a random initial condition. Each `sample` of a seed is independent.
    pub fn with_seed(mut self, seed: u64, sample: u64) -> Self {
        self.member = Member { seed, sample };
        self
    }

    /// The box.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// How time will be integrated. Unless chosen, it is the first kind of [`Stepping`] that applies.
    pub fn stepping(&self) -> Stepping {
        self.stepping.unwrap_or_else(|| {
            if self.is_exactly_solvable() {
                Stepping::Exact
            } else if self.is_controllable() {
                Stepping::Controlled { tolerance: Self::TOLERANCE }
            } else {
                let scheme = self.default_scheme();
                Stepping::Fixed { dt: self.default_step(scheme), scheme }
            }
        })
    }

    /// The longest fixed step with which `scheme` can be stable. It may be infinite.
    pub fn largest_stable_step(&self, scheme: Scheme) -> f64 {
        let limit = |rates: Rates| match self.is_stencil(scheme) {
            true => rates.stencil_limit(),
            false => rates.exponential_limit(scheme),
        };
        self.rates().map(limit).fold(f64::INFINITY, f64::min)
    }

    /// Starts a run at t = 0.
    pub fn start(&self, initial: &Initial) -> Result<Simulation> {
        self.check(0.0)?;
        initial.check(&self.grid)?;
        let mut field = Buffer::zeros(self.grid.sites())?;
        initial.fill(&self.grid, self.member, &mut field);
        self.surface.pin(0, self.samples[0].contact_at(0.0), &mut field);
        Ok(Simulation::new(self.clone(), self.solver(field)?))
    }

    pub(crate) fn is_noisy(&self) -> bool {
        self.samples.iter().any(|equation| equation.noise > 0.0)
    }

    fn is_controllable(&self) -> bool {
        !self.is_noisy() && self.surface.is_empty()
    }

    pub(crate) fn default_scheme(&self) -> Scheme {
        match (self.surface.is_empty(), self.is_noisy()) {
            (false, _) => Scheme::Euler,
            // With noise, ETDRK4 is of no higher order.
            (true, true) => Scheme::Etdrk2,
            (true, false) => Scheme::Etdrk4,
        }
    }

    pub(crate) fn default_step(&self, scheme: Scheme) -> f64 {
        let accurate = self.rates().map(|rates| rates.accurate_step()).fold(1e60, f64::min);
        round_down(accurate.min(0.5 * self.largest_stable_step(scheme)), 1)
    }

    /// About how many passes over the field it takes to reach a time, where that can be told.
    pub(crate) fn passes(&self, time: f64) -> Option<f64> {
        match self.stepping() {
            Stepping::Exact if self.surface.is_empty() => Some(0.0),
            Stepping::Exact => Some(Spectrum::new(&self.grid, &self.surface, &self.samples[0]).sweeps(time)),
            Stepping::Fixed { dt, .. } => Some((time / dt).ceil()),
            Stepping::Controlled { .. } => None,
        }
    }

    /// The fastest rate at which the reaction changes the field.
    pub(crate) fn reaction_rate(&self) -> f64 {
        self.rates().map(|rates| rates.fastest() - rates.diffusive).fold(0.0, f64::max)
    }

    /// Refuses steps that cannot work, and a run that does not fit in memory beside `other` copies
    /// of the field.
    pub(crate) fn check(&self, other: f64) -> Result<()> {
        let copies = match self.stepping() {
            Stepping::Exact if !self.is_exactly_solvable() => {
                return Err(Error::invalid("stepping", "exact", "this equation needs time steps"));
            }
            Stepping::Exact => 2 + usize::from(!self.surface.is_empty()),
            Stepping::Controlled { tolerance } => {
                Stepping::controlled(tolerance)?;
                let fix = "steps cannot be controlled with noise or a sphere; fix them with dt";
                require("tolerance", tolerance, self.is_controllable(), fix)?;
                self.control().map_or(0, Control::copies)
            }
            Stepping::Fixed { dt, scheme } => {
                if !self.surface.is_empty() && scheme != Scheme::Euler {
                    let name = format!("{scheme:?}").to_lowercase();
                    return Err(Error::invalid("scheme", name, "only euler takes steps around a sphere"));
                }
                let largest = self.largest_stable_step(scheme);
                if scale("step dt", dt)? > largest * (1.0 + 1e-12) {
                    return Err(Error::Unstable { dt, largest: round_down(largest * (1.0 + 1e-13), 4) });
                }
                if self.is_in_place() { 2 } else { self.control().map_or(1, Control::copies) }
            }
        };
        // Plans, tables and each thread's lines grow with the longest axis, which a chain feels.
        let longest = self.grid.shape().iter().max().map_or(0.0, |&n| n as f64);
        memory::reserve(8.0 * ((copies as f64 + other) * self.grid.sites() as f64 + 40.0 * longest))
    }

    fn solver(&self, field: Buffer) -> Result<Box<dyn Solver>> {
        let Self { grid, laplacian, member, .. } = self;
        let (equation, surface) = (self.samples[0], self.surface.clone());
        Ok(match (self.control(), self.stepping()) {
            (_, Stepping::Fixed { dt, .. }) if self.is_in_place() => {
                Box::new(InPlace::new(grid, *laplacian, equation, dt, field)?)
            }
            (Some(control), _) => Box::new(Exponential::new(grid, *laplacian, control, *member, field)?),
            (None, Stepping::Fixed { dt, .. }) => Box::new(Euler::new(grid, surface, dt, *member, field)?),
            _ if surface.is_empty() => Box::new(Linear::new(grid, *laplacian, equation, *member, field)?),
            _ => Box::new(Chebyshev::new(grid, surface, equation, field)?),
        })
    }

    /// The steps of the exponential schemes, if those are to be used.
    fn control(&self) -> Option<Control> {
        match self.stepping() {
            Stepping::Fixed { dt, scheme } if !self.is_stencil(scheme) => {
                Some(Control::Fixed { dt, scheme, noisy: self.is_noisy() })
            }
            Stepping::Controlled { tolerance } => {
                let fastest = self.rates().map(|rates| rates.fastest()).fold(1e-60, f64::max);
                Some(Control::Tolerance { tolerance, first: 0.1 / fastest })
            }
            _ => None,
        }
    }

    fn is_exactly_solvable(&self) -> bool {
        self.schedule.is_constant()
            && self.samples[0].is_linear()
            && (self.surface.is_empty() || !self.is_noisy())
    }

    fn is_in_place(&self) -> bool {
        matches!(self.stepping(), Stepping::Fixed { scheme: Scheme::Etdrk2, .. })
            && self.schedule.is_constant()
            && !self.is_noisy()
    }

    fn is_stencil(&self, scheme: Scheme) -> bool {
        scheme == Scheme::Euler && self.laplacian == Laplacian::Differences
    }

    fn rates(&self) -> impl Iterator<Item = Rates> {
        self.samples.iter().map(|equation| {
            let along =
                |axis: usize| equation.diffusivity[axis] * self.grid.largest_eigenvalue(axis, self.laplacian);
            let cuts = self.surface.stiffness(stencil::weights(&self.grid, equation));
            Rates::new(equation, (0..self.grid.dim()).map(along).sum::<f64>() + cuts, self.grid.cell_volume())
        })
    }
}
