//! A system after its discretization in space: du/dt = F(u, t) + noise.

use std::sync::Arc;

use super::laplacian::Laplacian;
use super::medium::{SiteArrays, Spread, Survey};
use super::rhs::Rhs;
use crate::library::base::error::Result;
use crate::library::grid::problem::{Equation, Grid, Piece, System, TimedEquation};

#[derive(Debug, Clone)]
pub(crate) struct Discretization {
    pub system: System,
    pub laplacian: Laplacian,
    /// The largest k² along each axis.
    largest: [f64; 3],
    /// The greatest mobility of a mode. The operators see the equation and its free energy [multiplied by
    /// that](super::conserved).
    pub scale: f64,
    /// F at the start.
    pub first: Rhs,
    /// For an inhomogeneous system. Only a run that has started has the arrays.
    pub survey: Option<Arc<Survey>>,
    pub arrays: Option<SiteArrays>,
}

/// A uniform source drives no current in a conserved field, but its round-off would swamp a small one.
#[inline(always)]
fn without_idle_source(system: &System, mut equation: Equation) -> Equation {
    if system.is_conserved() {
        equation.reaction.terms[0] = 0.0;
    }
    equation
}

impl Discretization {
    /// For a system that is homogeneous.
    pub fn uniform(system: System, laplacian: Laplacian) -> Self {
        let grid = &system.grid;
        let bound = |axis: usize| match system.inhomogeneity {
            // Faces and links may hold modes that the plain box does not have.
            Some(_) if laplacian == Laplacian::Differences => 4.0 / grid.spacing().powi(2),
            _ => laplacian.largest_eigenvalue(grid, axis),
        };
        let largest = [0, 1, 2].map(|axis| if axis < grid.dim() { bound(axis) } else { 0.0 });
        let scale = laplacian.greatest_mobility(&system);
        let first = Rhs::new(
            &system,
            (laplacian, largest),
            without_idle_source(&system, system.properties.first).scaled(scale),
        );
        Self { first, system, laplacian, largest, scale, survey: None, arrays: None }
    }

    /// For any system. It goes through all sites of an inhomogeneous one, and refuses values that are invalid.
    pub fn new(system: System, laplacian: Laplacian) -> Result<Self> {
        Self::uniform(system, laplacian).surveyed(Survey::default())
    }

    /// For the same coefficients, when more of the schedule is known or other values are held.
    pub fn continued(&self, system: System) -> Result<Self> {
        let survey = self.survey.as_deref().cloned().unwrap_or_default();
        Self { arrays: self.arrays.clone(), ..Self::uniform(system, self.laplacian) }.surveyed(survey)
    }

    fn surveyed(mut self, survey: Survey) -> Result<Self> {
        if self.system.inhomogeneity.is_some() {
            self.survey = Some(Arc::new(survey.extended(&self.system)?));
            let (piece, start) = (self.system.schedule.piece(self.system.start), self.system.start);
            self.first = self.rhs_with(piece, start, self.system.properties.first)?;
        }
        Ok(self)
    }

    /// Makes the arrays for steps that read so many slabs past this process's.
    pub fn make_arrays(&mut self, halo: usize, now: f64) -> Result<()> {
        let moment = self.system.schedule.piece(now).moment(now);
        self.arrays = SiteArrays::new(&self.system, self.scale, halo, moment)?;
        Ok(())
    }

    /// The arrays from time `t` on.
    pub fn arrays_at(&self, t: f64) -> Result<Option<SiteArrays>> {
        let moment = self.system.schedule.piece(t).moment(t);
        self.arrays.clone().map(|mut arrays| arrays.update(moment).map(|()| arrays)).transpose()
    }

    /// The uniform part of the equation from time `t` on, in the scale of the arrays.
    pub fn equation_at(&self, t: f64) -> Result<Equation> {
        Ok(self.system.uniform_part(self.system.schedule.at(t)?.scaled(self.scale)))
    }

    pub fn grid(&self) -> &Grid {
        &self.system.grid
    }

    /// The sites of the domain, on all processes. The run must have started.
    pub fn sites(&self) -> f64 {
        let census = self.arrays.as_ref().and_then(|arrays| arrays.census);
        census.map_or(self.grid().sites() as f64, |census| census.sites)
    }

    pub fn is_noisy(&self) -> bool {
        self.system.properties.noisy
    }

    /// Whether the coefficients never change.
    pub fn is_constant(&self) -> bool {
        self.system.schedule.is_constant()
    }

    /// Whether the arrays have to be evaluated anew for each stage of a step.
    pub fn has_changing_arrays(&self) -> bool {
        self.system.timed().is_some()
    }

    /// F at time `t` of a piece, to which both its ends belong.
    #[inline(always)]
    pub fn rhs_on(&self, piece: Piece, t: f64) -> Result<Rhs> {
        if piece.is_constant() { Ok(self.first.clone()) } else { self.rhs_with(piece, t, piece.at(t)?) }
    }

    /// F from time `t` on.
    pub fn rhs_at(&self, t: f64) -> Result<Rhs> {
        self.rhs_on(self.system.schedule.piece(t), t)
    }

    pub fn rhs_of(&self, TimedEquation { piece, time, equation }: TimedEquation) -> Result<Rhs> {
        self.rhs_with(self.system.schedule.piece_number(piece), time, equation)
    }

    /// F at the times of the run that are examined beforehand, up to a `horizon`.
    pub fn sampled(&self, horizon: f64) -> impl Iterator<Item = (TimedEquation, Rhs)> {
        self.system.sampled_until(horizon).filter_map(|sample| Some((sample, self.rhs_of(sample).ok()?)))
    }

    #[inline(always)]
    fn rhs_with(&self, piece: Piece, t: f64, equation: Equation) -> Result<Rhs> {
        let equation = without_idle_source(&self.system, equation);
        match &self.survey {
            None => Ok(Rhs::new(&self.system, (self.laplacian, self.largest), equation.scaled(self.scale))),
            Some(survey) => self.inhomogeneous_rhs(survey, (piece, t), &equation),
        }
    }

    #[inline(never)]
    fn inhomogeneous_rhs(&self, survey: &Survey, when: (Piece, f64), equation: &Equation) -> Result<Rhs> {
        let spread = Spread::new(&self.system, survey, self.largest, when, *equation)?.scaled(self.scale);
        Ok(Rhs::inhomogeneous(&self.system, self.laplacian, equation.scaled(self.scale), spread))
    }
}
