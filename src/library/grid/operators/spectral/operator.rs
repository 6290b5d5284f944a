//! The modes of the box, as the space of implicit steps. Diffusion is diagonal there.

use super::pass::{OuterPass, ZeroModes};
use super::propagator::ByAxis;
use super::transform::Transform;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::number::dot;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::discretization::Discretization;
use crate::library::grid::operators::interface::{Line, Operator, Totals};
use crate::library::grid::problem::{Equation, with_terms};

pub(crate) struct SpectralOperator {
    transform: Transform,
    eigenvalues: ByAxis,
    /// The least eigenvalue along each axis.
    least: [f64; 3],
    equation: Equation,
    work: Buffer,
    /// g′(m) on the sites, in the order in which the transform visits them.
    slopes: Buffer,
}

impl SpectralOperator {
    pub const COPIES: f64 = 2.0;

    pub fn new(problem: &Discretization) -> Result<Self> {
        let grid = &problem.grid;
        let transform = Transform::new(&problem.grid)?;
        let eigenvalues = ByAxis::eigenvalues(grid, problem.laplacian);
        Ok(Self {
            least: eigenvalues.least(),
            eigenvalues,
            equation: problem.properties.first,
            work: Buffer::zeros(grid.own_sites().len())?,
            slopes: Buffer::staggered(transform.companion_len(), 11)?,
            transform,
        })
    }
}

fn line<'a>(eigenvalues: &'a ByAxis, equation: &Equation, column: usize, first: usize) -> Line<'a> {
    let [slope, rows, sites] = eigenvalues.arranged(equation.diffusivity);
    let [row, site] = eigenvalues.across(column);
    let along = eigenvalues.along();
    Line { start: (column - first) * along.len(), offset: rows * row + sites * site, slope, along }
}

impl Operator for SpectralOperator {
    fn len(&self) -> usize {
        self.transform.own_modes()
    }

    fn set(&mut self, equation: &Equation, _: f64) {
        self.equation = *equation;
    }

    fn load<const M: usize>(
        &mut self,
        arrays: [&mut [f64]; M],
        fill: impl Fn(usize, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let first = self.transform.own_columns().start;
        self.transform.visit_modes(&mut self.work, arrays, &OuterPass::WRITE, |column, modes, arrays| {
            fill((column - first) * modes.len(), modes, arrays)
        })
    }

    fn react(&mut self, keep: bool) -> [f64; 2] {
        let reaction = self.equation.reaction;
        let derivative = reaction.derivative();
        self.transform.visit_sites(&mut self.work, &mut self.slopes, |sites, slopes| {
            vectorize!({
                let range = reduce::extremes(sites);
                with_terms!(reaction, N => {
                    let g = reaction.unrolled::<N>();
                    let slope = derivative.unrolled_slope::<N>();
                    if keep {
                        slopes.iter_mut().zip(&*sites).for_each(|(kept, &m)| *kept = slope(m));
                    }
                    sites.iter_mut().for_each(|m| *m = g(*m));
                });
                range
            })
        })
    }

    fn linearize(&mut self) {
        self.transform.visit_sites(&mut self.work, &mut self.slopes, |sites, slopes| {
            vectorize!(sites.iter_mut().zip(slopes).for_each(|(m, slope)| *m *= *slope));
            [0.0; 2]
        });
    }

    fn collect<const M: usize>(
        &mut self,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let first = self.transform.own_columns().start;
        let eigenvalues = &self.eigenvalues;
        let equation = &self.equation;
        self.transform.visit_modes(&mut self.work, arrays, &OuterPass::READ, |column, modes, arrays| {
            visit(line(eigenvalues, equation, column, first), modes, arrays)
        })
    }

    fn each<const M: usize>(
        &self,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let first = self.transform.own_columns().start;
        self.transform.visit_modes(&mut [], arrays, &OuterPass::default(), |column, _, arrays| {
            visit(line(&self.eigenvalues, &self.equation, column, first), arrays)
        })
    }

    fn slowest(&self) -> f64 {
        dot(self.eigenvalues.arranged(self.equation.diffusivity), self.least)
    }

    fn hidden(&self) -> [f64; 2] {
        [0.0; 2]
    }

    fn make_sites(&mut self) {
        self.transform.finish(&mut self.work, &ZeroModes::default(), &|_, _| {});
    }

    fn sites(&self) -> &[f64] {
        &self.work
    }

    fn sites_mut(&mut self) -> &mut [f64] {
        &mut self.work
    }

    fn absorb(&mut self, vector: &mut [f64]) {
        self.transform.store_modes(&mut self.work, vector);
    }

    fn transfer(&self, stream: &mut CheckpointStream, vector: &mut [f64]) {
        self.transform.transfer_modes(stream, [vector].into_iter());
    }

    fn read_modes(&mut self, stream: &mut CheckpointStream, vector: &mut [f64]) {
        self.transfer(stream, vector);
    }

    fn transform(&self) -> Option<&Transform> {
        Some(&self.transform)
    }
}
