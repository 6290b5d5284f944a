//! Fixed ETDRK2 steps with constant coefficients and no noise, on a single array of modes.
//!
//! The new u is e^z u + h(φ₁ − φ₂)N₀ + hφ₂N₁. Once the stage has been handed on, the first two terms
//! can take the place of u, so neither the stage nor a slope is stored. That halves the traffic to
//! memory, which is what limits a step on a large box.

use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::integrators::interface::{Clock, Integrator, Interval};
use crate::library::grid::operators::{Discretization, OuterPass, Propagator, State, View, Visit};
use crate::library::grid::problem::Equation;

pub(crate) struct InPlace {
    equation: Equation,
    propagator: Propagator,
    state: State,
}

impl InPlace {
    pub fn new(problem: &Discretization) -> Result<Self> {
        Ok(Self {
            equation: problem.properties.first,
            propagator: Propagator::new(&problem.grid, problem.laplacian),
            state: State::new(&problem.grid, 1)?,
        })
    }
}

impl Integrator for InPlace {
    fn reset(&mut self, _: &Clock) -> &mut [f64] {
        self.state.reset()
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        let mut next = *clock;
        let h = next.tick(interval.end, interval.dt, 1);
        let reaction = self.equation.reaction;
        self.propagator.set(h, self.equation.diffusivity, reaction.decay());
        let (propagator, state) = (&self.propagator, &mut self.state);
        state.half_transform();
        state.react(&reaction, reaction.decay());
        state.visit_modes(&OuterPass::BOTH, |column, slope, u| {
            vectorize!({
                let modes = propagator.column(column).sized(slope.len());
                let u = &mut u[..slope.len()];
                for k in 0..slope.len() {
                    let ([phi1, phi2, _], push) = (modes.phi(k), h * slope[k]);
                    slope[k] = modes.exp(k) * u[k] + phi1 * push;
                    u[k] = slope[k] - phi2 * push;
                }
            });
            0.0
        });
        state.react(&reaction, reaction.decay());
        let norm = state.visit_modes(&OuterPass::BOTH, |column, slope, u| {
            vectorize!({
                let modes = propagator.column(column).sized(slope.len());
                let u = &mut u[..slope.len()];
                for k in 0..slope.len() {
                    let new = u[k] + modes.phi(k)[1] * (h * slope[k]);
                    (u[k], slope[k]) = (new, new);
                }
                reduce::sum(slope, |m| m * m)
            })
        });
        if !norm.is_finite() {
            return Err(Error::Diverged { time: next.time });
        }
        state.stepped(0);
        *clock = next;
        Ok(())
    }

    fn view(&mut self, visit: Visit) -> View<'_> {
        self.state.view(visit)
    }

    fn transfer_state(&mut self, _: &Clock, stream: &mut CheckpointStream) {
        self.state.transfer(stream);
    }
}
