//! Fixed steps of an exponential Runge-Kutta scheme on a box.
//!
//! L is the Laplacian at the middle of the step and a uniform decay. N is the rest: g(m), found on
//! the sites, and whatever L leaves out as the coefficients drift. Each stage is one inner and one
//! outer pass of the transform.

mod in_place;
mod stages;

pub(crate) use in_place::InPlace;
use stages::{Remainder, StageLayout, add_mode_noise, combine};

use super::interface::{Clock, Integrator, Interval};
use super::scheme::Scheme;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::random::RandomKey;
use crate::library::base::reduce::squared_norm;
use crate::library::grid::operators::{Discretization, OuterPass, Propagator, State, View, Visit};

pub(crate) struct Exponential {
    scheme: Scheme,
    key: RandomKey,
    cell_volume: f64,
    /// For half of the step and for all of it.
    propagators: [Propagator; 2],
    layout: StageLayout,
    state: State,
}

fn layout(scheme: Scheme, noisy: bool) -> StageLayout {
    StageLayout { swapped: false, slopes: scheme.stages().len() - 1, noisy }
}

impl Exponential {
    pub fn new(problem: &Discretization, scheme: Scheme, key: RandomKey) -> Result<Self> {
        let grid = &problem.grid;
        let layout = layout(scheme, problem.properties.noisy);
        Ok(Self {
            scheme,
            key,
            cell_volume: grid.cell_volume(),
            propagators: [(); 2].map(|()| Propagator::new(grid, problem.laplacian)),
            layout,
            state: State::new(grid, layout.arrays())?,
        })
    }

    /// The copies of the field that the steps keep in memory.
    pub fn copies(scheme: Scheme, noisy: bool) -> f64 {
        (1 + layout(scheme, noisy).arrays()) as f64
    }
}

impl Integrator for Exponential {
    fn reset(&mut self, _: &Clock) -> &mut [f64] {
        self.layout.swapped = false;
        self.state.reset()
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        let mut next = *clock;
        let h = next.tick(interval.end, interval.dt, 1);
        let at = |node: f64| interval.piece.at(if node == 1.0 { next.time } else { clock.time + node * h });
        let (frozen, stages) = (at(0.5)?, self.scheme.stages());
        let shift = frozen.reaction.decay();
        // Noise comes in as many equal intervals as there are distinct nodes.
        let interval = stages[0].node;
        let spread = (2.0 * frozen.noise * interval * h / self.cell_volume).sqrt();
        for node in [interval, 1.0] {
            self.propagators[usize::from(node == 1.0)].set(node * h, frozen.diffusivity, shift);
        }
        self.state.half_transform();
        let (mut node, mut norm) = (0.0, 0.0);
        for (j, stage) in stages.iter().enumerate() {
            let now = at(node)?;
            self.state.react(&now.reaction, 0.0);
            let remainder = Remainder::new(&frozen, shift, &now);
            let [propagator, noise_propagator] =
                [stage.node, interval].map(|node| &self.propagators[usize::from(node == 1.0)]);
            let (layout, key) = (self.layout, self.key);
            let draw = (layout.noisy && stage.node > node).then_some(2 * clock.steps + u64::from(j > 0));
            let advance = |column: usize, modes: &mut [f64], stored: &mut [f64]| {
                let arrays = layout.split(stored);
                remainder.add(propagator, column, if j == 0 { arrays.u } else { arrays.stage }, modes);
                if j < layout.slopes {
                    arrays.slopes[j].copy_from_slice(modes);
                }
                combine(stage, h, propagator.column(column), &arrays, modes);
                if let Some(draw) = draw {
                    // The old stage is done with, and lends its space.
                    key.draw_normals(draw, column, arrays.stage, |_, normal| normal);
                    add_mode_noise(
                        noise_propagator.column(column),
                        spread,
                        j == 0,
                        arrays.stage,
                        arrays.noise,
                    );
                }
                modes.iter_mut().zip(&*arrays.noise).for_each(|(m, noise)| *m += noise);
                arrays.stage.copy_from_slice(modes);
                if j + 1 == stages.len() { squared_norm(modes) } else { 0.0 }
            };
            norm = self.state.visit_modes(&OuterPass::BOTH, advance);
            node = stage.node;
        }
        if !norm.is_finite() {
            return Err(Error::Diverged { time: next.time });
        }
        self.layout.swapped ^= true;
        self.state.stepped(usize::from(self.layout.swapped));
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
