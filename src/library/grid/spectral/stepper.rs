//! One step of an exponential Runge-Kutta scheme on a box.
//!
//! L is the Laplacian at the middle of the step and a uniform decay. N is the rest: g(m), found on
//! the sites, and whatever L leaves out as the coefficients drift. Each stage is one inner and one
//! outer pass of the transform.

use super::propagator::Propagator;
use super::stages::{Layout, Remainder, combine, kick, squared_error};
use super::state::State;
use super::transform::{Dead, Outer};
use crate::Result;
use crate::grid::equation::Piece;
use crate::grid::{Equation, Grid, Laplacian, Scheme};
use crate::memory::Buffer;
use crate::random::Member;
use crate::simd::squared_norm;

/// A step to try.
pub(super) struct Step<'a> {
    pub piece: Piece<'a>,
    pub start: f64,
    pub end: f64,
    /// The length. It is exactly the same for equal steps, which `end − start` is not.
    pub h: f64,
    /// The uniform decay rate in L.
    pub shift: f64,
    /// The steps before this one.
    pub number: u64,
}

impl Step<'_> {
    /// The equation at a part of the step.
    pub fn at(&self, node: f64) -> Result<Equation> {
        self.piece.at(if node == 1.0 { self.end } else { self.start + node * self.h })
    }
}

pub(super) struct Stepper {
    scheme: Scheme,
    member: Member,
    cell_volume: f64,
    /// For half of the step and for all of it.
    propagators: [Propagator; 2],
    layout: Layout,
    pub state: State,
    /// The piece of the schedule for which the first slope holds the modes of g(u), if any.
    primed: Option<usize>,
}

impl Stepper {
    /// The arrays that are stored for each column. An error estimate needs the last slope too.
    pub fn layout(scheme: Scheme, controlled: bool, noisy: bool) -> Layout {
        let slopes = scheme.stages().len() - usize::from(!controlled);
        Layout { swapped: false, slopes, noisy }
    }

    pub fn new(
        grid: &Grid,
        laplacian: Laplacian,
        scheme: Scheme,
        layout: Layout,
        member: Member,
        field: Buffer,
    ) -> Result<Self> {
        Ok(Self {
            scheme,
            member,
            cell_volume: grid.cell_volume(),
            propagators: [(); 2].map(|()| Propagator::new(grid, laplacian)),
            layout,
            state: State::new(grid, layout.arrays(), field)?,
            primed: None,
        })
    }

    /// Computes the u after a step, and returns its squared norm. It becomes the state on
    /// [`accept`](Self::accept).
    pub fn attempt(&mut self, step: &Step) -> Result<f64> {
        let frozen = step.at(0.5)?;
        let stages = self.scheme.stages();
        // Noise comes in as many equal intervals as there are distinct nodes.
        let interval = stages[0].node;
        let spread = (2.0 * frozen.noise * interval * step.h / self.cell_volume).sqrt();
        for node in [interval, 1.0] {
            self.propagators[usize::from(node == 1.0)].set(node * step.h, frozen.diffusivity, step.shift);
        }
        let primed = self.primed.take() == Some(step.piece.index);
        if !primed {
            self.state.half_transform();
        }
        let (mut node, mut norm) = (0.0, 0.0);
        for (j, stage) in stages.iter().enumerate() {
            let now = step.at(node)?;
            let read = j > 0 || !primed;
            if read {
                self.state.react(&now.reaction, 0.0);
            }
            let remainder = Remainder::new(&frozen, step.shift, &now);
            let [propagator, noise_propagator] =
                [stage.node, interval].map(|node| &self.propagators[usize::from(node == 1.0)]);
            let (layout, member) = (self.layout, self.member);
            let draw = (layout.noisy && stage.node > node).then_some(2 * step.number + u64::from(j > 0));
            let advance = |column: usize, modes: &mut [f64], stored: &mut [f64]| {
                let arrays = layout.split(stored);
                if !read {
                    modes.copy_from_slice(arrays.slopes[0]);
                }
                remainder.add(propagator, column, if j == 0 { arrays.u } else { arrays.stage }, modes);
                if j < layout.slopes {
                    arrays.slopes[j].copy_from_slice(modes);
                }
                combine(stage, step.h, propagator.column(column), &arrays, modes);
                if let Some(draw) = draw {
                    // The old stage is done with, and lends its space.
                    member.draw_normals(draw, column, arrays.stage, |_, normal| normal);
                    kick(noise_propagator.column(column), spread, j == 0, arrays.stage, arrays.noise);
                }
                modes.iter_mut().zip(&*arrays.noise).for_each(|(m, noise)| *m += noise);
                arrays.stage.copy_from_slice(modes);
                [if j + 1 == stages.len() { squared_norm(modes) } else { 0.0 }, 0.0]
            };
            let pass = Outer { read, write: true, dead: Dead::default() };
            [norm, _] = self.state.visit_modes(&pass, advance);
            node = stage.node;
        }
        Ok(norm)
    }

    /// The squared error of the attempt just made, and the squared norm of the u before it.
    ///
    /// The estimate needs g at the new u. The next step starts with that, so it comes free.
    pub fn estimate(&mut self, step: &Step) -> Result<[f64; 2]> {
        let now = step.at(1.0)?;
        self.state.react(&now.reaction, 0.0);
        let remainder = Remainder::new(&step.at(0.5)?, step.shift, &now);
        let (layout, propagator) = (self.layout, &self.propagators[1]);
        let last = layout.slopes - 1;
        let weights = self.scheme.stages()[last].weights[last];
        let compare = |column: usize, modes: &mut [f64], stored: &mut [f64]| {
            let arrays = layout.split(stored);
            arrays.slopes[0].copy_from_slice(modes);
            remainder.add(propagator, column, arrays.stage, modes);
            let error = squared_error(weights, step.h, propagator.column(column), arrays.slopes[last], modes);
            [error, squared_norm(arrays.u)]
        };
        let pass = Outer { read: true, write: false, dead: Dead::default() };
        Ok(self.state.visit_modes(&pass, compare))
    }

    /// Makes the attempt the state. `estimated` says whether [`estimate`](Self::estimate) ran.
    pub fn accept(&mut self, step: &Step, estimated: bool) {
        self.layout.swapped ^= true;
        self.primed = estimated.then_some(step.piece.index);
        self.state.stepped(usize::from(self.layout.swapped), !estimated);
    }
}
