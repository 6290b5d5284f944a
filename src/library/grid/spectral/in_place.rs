//! Fixed ETDRK2 steps with constant coefficients and no noise, on a single array of modes.
//!
//! The new u is e^z u + h(φ₁ − φ₂)N₀ + hφ₂N₁. Once the stage has been handed on, the first two terms
//! can take the place of u, so neither the stage nor a slope is stored. That halves the traffic to
//! memory, which is what limits a step on a large box.

use std::io;

use super::propagator::Propagator;
use super::state::State;
use super::transform::{Dead, Outer};
use crate::grid::solver::{Clock, Leg, Solver};
use crate::grid::{Equation, Grid, Laplacian};
use crate::memory::Buffer;
use crate::simd::{self, vectorized};
use crate::{Error, Result};

pub(in crate::library::grid) struct InPlace {
    equation: Equation,
    dt: f64,
    propagator: Propagator,
    state: State,
}

impl InPlace {
    pub fn new(
        grid: &Grid,
        laplacian: Laplacian,
        equation: Equation,
        dt: f64,
        field: Buffer,
    ) -> Result<Self> {
        Ok(Self {
            equation,
            dt,
            propagator: Propagator::new(grid, laplacian),
            state: State::new(grid, 1, field)?,
        })
    }
}

impl Solver for InPlace {
    fn advance(&mut self, clock: &mut Clock, leg: &mut Leg) -> Result<()> {
        let mut next = *clock;
        let (h, reaction) = (next.tick(leg.end, self.dt), self.equation.reaction);
        self.propagator.set(h, self.equation.diffusivity, reaction.decay());
        let (propagator, state) = (&self.propagator, &mut self.state);
        let pass = Outer { read: true, write: true, dead: Dead::default() };
        state.half_transform();
        state.react(&reaction, reaction.decay());
        state.visit_modes(&pass, |column, slope, u| {
            vectorized(
                #[inline(always)]
                || {
                    let (modes, u) = (propagator.column(column).sized(slope.len()), &mut u[..slope.len()]);
                    for k in 0..slope.len() {
                        let ([phi1, phi2, _], push) = (modes.phi(k), h * slope[k]);
                        slope[k] = modes.exp(k) * u[k] + phi1 * push;
                        u[k] = slope[k] - phi2 * push;
                    }
                },
            );
            [0.0; 2]
        });
        state.react(&reaction, reaction.decay());
        let [norm, _] = state.visit_modes(&pass, |column, slope, u| {
            vectorized(
                #[inline(always)]
                || {
                    let (modes, u) = (propagator.column(column).sized(slope.len()), &mut u[..slope.len()]);
                    for k in 0..slope.len() {
                        let new = u[k] + modes.phi(k)[1] * (h * slope[k]);
                        (u[k], slope[k]) = (new, new);
                    }
                    [simd::sum(slope, |m| m * m), 0.0]
                },
            )
        });
        if !norm.is_finite() {
            return Err(Error::Diverged { time: next.time });
        }
        state.stepped(0, true);
        *clock = next;
        Ok(())
    }

    fn field(&mut self) -> &[f64] {
        self.state.field()
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [f64]) -> io::Result<()>) -> io::Result<()> {
        self.state.visit_saved(visit)
    }
}
