//! The choice of steps for the exponential schemes: fixed, or controlled by a tolerance.

use std::io;

use super::stepper::{Step, Stepper};
use crate::grid::solver::{Clock, Leg, Solver};
use crate::grid::{Equation, Grid, Laplacian, Scheme};
use crate::memory::Buffer;
use crate::random::Member;
use crate::{Error, Result};

/// Each step may use this part of the tolerance. Errors add up over a run, and gather in the walls.
const MARGIN: f64 = 0.2;

/// How long a step is.
#[derive(Debug, Clone, Copy)]
pub(in crate::library::grid) enum Control {
    Fixed { dt: f64, scheme: Scheme, noisy: bool },
    Tolerance { tolerance: f64, first: f64 },
}

impl Control {
    fn scheme(self) -> Scheme {
        match self {
            Self::Fixed { scheme, .. } => scheme,
            Self::Tolerance { .. } => Scheme::Etdrk4,
        }
    }

    fn layout(self) -> super::stages::Layout {
        let noisy = matches!(self, Self::Fixed { noisy: true, .. });
        Stepper::layout(self.scheme(), matches!(self, Self::Tolerance { .. }), noisy)
    }

    /// The copies of the field that the steps keep in memory.
    pub fn copies(self) -> usize {
        1 + self.layout().arrays()
    }
}

pub(in crate::library::grid) struct Exponential {
    stepper: Stepper,
    control: Control,
    sites: f64,
}

impl Exponential {
    pub fn new(
        grid: &Grid,
        laplacian: Laplacian,
        control: Control,
        member: Member,
        field: Buffer,
    ) -> Result<Self> {
        Ok(Self {
            stepper: Stepper::new(grid, laplacian, control.scheme(), control.layout(), member, field)?,
            control,
            sites: grid.sites() as f64,
        })
    }

    fn fixed(&mut self, clock: &mut Clock, leg: &Leg, dt: f64) -> Result<()> {
        let mut next = *clock;
        let h = next.tick(leg.end, dt);
        let step = Step {
            piece: leg.piece,
            start: clock.time,
            end: next.time,
            h,
            shift: leg.piece.at(clock.time + 0.5 * h)?.reaction.decay(),
            number: clock.steps,
        };
        if !self.stepper.attempt(&step)?.is_finite() {
            return Err(Error::Diverged { time: step.end });
        }
        self.stepper.accept(&step, false);
        *clock = next;
        Ok(())
    }

    /// Tries one step, and proposes the length of the next.
    fn controlled(&mut self, clock: &mut Clock, leg: &Leg, tolerance: f64, first: f64) -> Result<()> {
        let proposal = if clock.proposal > 0.0 { clock.proposal } else { first };
        let left = leg.end - clock.time;
        let h = if proposal >= left { left } else { proposal.min(0.5 * left) };
        let end = if h == left { leg.end } else { clock.time + h };
        if end == clock.time || h < 1e-300 {
            return Err(Error::Diverged { time: clock.time });
        }
        let step = Step {
            piece: leg.piece,
            start: clock.time,
            end,
            h,
            // With the bulk's relaxation in L, nothing but accuracy limits the step.
            shift: leg.piece.at(clock.time + 0.5 * h)?.reaction.relaxation_rate(),
            number: clock.steps,
        };
        let after = self.stepper.attempt(&step)?;
        let [error, before] = self.stepper.estimate(&step)?;
        let size = (before.max(after) / self.sites).sqrt();
        let error = (error / self.sites).sqrt() + drift_error(&step, size)?;
        let excess = match (after + error).is_finite() {
            true => error / (MARGIN * tolerance * size).max(1e-140),
            false => f64::INFINITY,
        };
        // The estimate is of order h⁴.
        let best = h * (0.8 * excess.powf(-0.25)).clamp(0.2, 5.0);
        clock.proposal = best;
        if excess <= 1.0 {
            self.stepper.accept(&step, true);
            clock.arrive(end);
            if best >= h {
                // A step cut short by an output says nothing against a longer one.
                clock.proposal = best.max(proposal);
            }
        }
        Ok(())
    }
}

/// The error from coefficients that are no parabola over the step. The scheme's own estimate
/// compares two slopes at the same time, and cannot see it.
fn drift_error(step: &Step, size: f64) -> Result<f64> {
    let [start, quarter, middle, end] = [step.at(0.0)?, step.at(0.25)?, step.at(0.5)?, step.at(1.0)?];
    let miss = |of: &dyn Fn(&Equation) -> f64| {
        let from_start = |equation| of(equation) - of(&start);
        (from_start(&quarter) - 0.75 * from_start(&middle) + 0.125 * from_start(&end)).abs()
    };
    let powers = 0..=start.reaction.degree().max(end.reaction.degree());
    let reaction: f64 = powers.map(|i| miss(&|e| e.reaction.terms[i]) * size.min(1e20).powi(i as i32)).sum();
    let diffusion = (0..3).map(|i| miss(&|e| e.diffusivity[i]) / middle.diffusivity[i].max(1e-300));
    Ok(reaction * step.h / (1.0 + step.h * step.shift.max(0.0)) + size * diffusion.fold(0.0, f64::max))
}

impl Solver for Exponential {
    fn advance(&mut self, clock: &mut Clock, leg: &mut Leg) -> Result<()> {
        match self.control {
            Control::Fixed { dt, .. } => self.fixed(clock, leg, dt),
            Control::Tolerance { tolerance, first } => self.controlled(clock, leg, tolerance, first),
        }
    }

    fn field(&mut self) -> &[f64] {
        self.stepper.state.field()
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [f64]) -> io::Result<()>) -> io::Result<()> {
        self.stepper.state.visit_saved(visit)
    }
}
