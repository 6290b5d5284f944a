//! The sites of the box, as the space of implicit steps. It serves a sphere, and a chain.
//!
//! A vector is 0 inside the sphere, and stays so.

use rayon::prelude::*;

use super::row::{Differences, Halo, Plain};
use super::tridiagonal::CyclicTridiagonal;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::discretization::Discretization;
use crate::library::grid::operators::interface::{Line, Operator, Totals};
use crate::library::grid::operators::spectral::{OuterPass, Transform, ZeroModes};
use crate::library::grid::problem::{Boundary, Equation, Grid, System, cut, with_terms};

pub(crate) struct StencilOperator {
    problem: Discretization,
    equation: Equation,
    /// The value on the sphere.
    dirichlet_value: f64,
    differences: Differences,
    halo: Halo,
    work: Buffer,
    result: Buffer,
    /// g′(m).
    slopes: Buffer,
    /// For the elimination along a chain.
    shares: Buffer,
}

impl StencilOperator {
    pub fn new(problem: &Discretization) -> Result<Self> {
        let (grid, equation) = (&problem.grid, problem.properties.first);
        let sites = grid.own_sites().len();
        Ok(Self {
            problem: problem.clone(),
            equation,
            dirichlet_value: 0.0,
            differences: Differences::new(grid, 0.0, 1.0, equation.diffusivity),
            halo: Halo::new(grid)?,
            work: Buffer::zeros(sites)?,
            result: Buffer::staggered(sites, 11)?,
            slopes: Buffer::staggered(sites, 12)?,
            shares: Buffer::zeros(if grid.dim() == 1 { 2 * sites } else { 0 })?,
        })
    }

    pub fn copies(grid: &Grid) -> f64 {
        if grid.dim() == 1 { 5.0 } else { 3.0 }
    }

    /// Sets the result to the diffusion of the work array, in which the sphere holds `dirichlet_value`. Then
    /// `local(sites, slopes, result)` adds the rest. Returns the range of what that returns.
    fn diffuse(
        &mut self,
        dirichlet_value: f64,
        local: impl Fn(&[f64], &mut [f64], &mut [f64]) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        let System { grid, held, .. } = &self.problem.system;
        let (first, len) = (grid.own_sites().start, grid.granule());
        held.impose(first, dirichlet_value, &mut self.work);
        self.halo.refresh(&self.work);
        let granules = self.result.par_chunks_mut(len).zip(self.slopes.par_chunks_mut(len)).enumerate();
        let ranges = granules.map(|(i, (result, slopes))| {
            let sheet = self.halo.sheet(&self.work, i * len, result.len());
            self.differences.apply(sheet, result, Plain::<false>);
            held.add_cuts(first + i * len, self.differences.weights, dirichlet_value, sheet.own, result);
            let range = local(sheet.own, slopes, result);
            held.impose(first + i * len, 0.0, result);
            range
        });
        let cover = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        grid.processes.range(ranges.reduce(|| [f64::INFINITY, f64::NEG_INFINITY], cover))
    }
}

/// Calls `visit(start, a granule of each array)`, and adds up what it returns.
fn pass<const M: usize>(
    grid: &Grid,
    main: &mut [f64],
    arrays: [&mut [f64]; M],
    visit: impl Fn(usize, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
) -> Totals {
    let len = grid.granule();
    let mut main = cut([main], [len]);
    let mut arrays = cut(arrays, [len; M]);
    let starts = (0..grid.own_sites().len()).step_by(len);
    let tasks: Vec<_> = starts.map(|start| (start, main(), arrays())).collect();
    let sums: Vec<Totals> =
        tasks.into_par_iter().map(|(start, [main], arrays)| visit(start, main, arrays)).collect();
    grid.processes.sum(&sums)
}

/// No part of F is taken as diagonal, so any finite numbers serve for the line's length.
fn line<'a>(grid: &Grid, start: usize, numbers: &'a [f64]) -> Line<'a> {
    Line { start, offset: 0.0, slope: 0.0, along: &numbers[start..numbers.len().min(start + grid.granule())] }
}

impl Operator for StencilOperator {
    fn len(&self) -> usize {
        self.work.len()
    }

    fn set(&mut self, equation: &Equation, time: f64) {
        let held = !self.problem.held.is_empty();
        self.equation = *equation;
        self.dirichlet_value = if held { equation.dirichlet_value_at(time) } else { 0.0 };
        self.differences = Differences::new(&self.problem.grid, 0.0, 1.0, equation.diffusivity);
    }

    fn load<const M: usize>(
        &mut self,
        arrays: [&mut [f64]; M],
        fill: impl Fn(usize, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        pass(&self.problem.grid, &mut self.work, arrays, fill)
    }

    fn react(&mut self, keep: bool) -> [f64; 2] {
        let reaction = self.equation.reaction;
        let derivative = self.equation.reaction.derivative();
        self.diffuse(self.dirichlet_value, |sites, slopes, result| {
            vectorize!({
                with_terms!(reaction, N => {
                    let g = reaction.unrolled::<N>();
                    let slope = derivative.unrolled_slope::<N>();
                    result.iter_mut().zip(sites).for_each(|(rate, &m)| *rate += g(m));
                    if keep {
                        slopes.iter_mut().zip(sites).for_each(|(kept, &m)| *kept = slope(m));
                    }
                });
                reduce::extremes(sites)
            })
        })
    }

    fn linearize(&mut self) {
        self.diffuse(0.0, |sites, slopes, result| {
            vectorize!({
                result.iter_mut().zip(sites).zip(slopes).for_each(|((rate, m), slope)| *rate += *slope * m)
            });
            [0.0; 2]
        });
    }

    fn collect<const M: usize>(
        &mut self,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let (grid, work) = (&self.problem.grid, &*self.work);
        pass(grid, &mut self.result, arrays, |start, result, arrays| {
            visit(line(grid, start, work), result, arrays)
        })
    }

    fn each<const M: usize>(
        &self,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let grid = &self.problem.grid;
        pass(grid, &mut [], arrays, |start, _, arrays| visit(line(grid, start, &self.work), arrays))
    }

    fn slowest(&self) -> f64 {
        0.0
    }

    fn hidden(&self) -> [f64; 2] {
        [0.5 * self.problem.rhs_of(self.equation).diffusive_rate; 2]
    }

    fn is_direct(&self) -> bool {
        self.problem.grid.dim() == 1
    }

    fn solve(&mut self, alpha: f64, residual: &mut [f64]) -> bool {
        let System { grid, held, .. } = &self.problem.system;
        let weights = self.differences.weights;
        let last = residual.len() - 1;
        let inside = held.first_run();
        let ring = grid.boundary() == Boundary::Periodic && last > 0;
        let ties = &mut *self.result;
        ties.iter_mut().zip(&*self.slopes).for_each(|(tie, slope)| *tie = alpha - slope);
        for (site, excess) in held.excesses(weights) {
            ties[site] += excess;
        }
        if grid.boundary() == Boundary::Absorbing {
            [0, last].into_iter().for_each(|end| ties[end] += 2.0 * weights[2]);
        }
        // A tie that outweighs all else grounds a held site.
        ties[inside.clone()].fill(1e100 * (alpha + weights[2]));
        let link = |i: usize| if i < last || ring { weights[2] } else { 0.0 };
        let positive = CyclicTridiagonal { link, tie: |i: usize| ties[i] }.solve(residual, &mut self.shares);
        residual[inside].fill(0.0);
        positive
    }

    fn make_sites(&mut self) {
        self.problem.held.impose(self.problem.grid.own_sites().start, self.dirichlet_value, &mut self.work);
    }

    fn sites(&self) -> &[f64] {
        &self.work
    }

    fn sites_mut(&mut self) -> &mut [f64] {
        &mut self.work
    }

    fn absorb(&mut self, vector: &mut [f64]) {
        vector.copy_from_slice(&self.work);
        self.problem.held.impose(self.problem.grid.own_sites().start, 0.0, vector);
    }

    fn transfer(&self, stream: &mut CheckpointStream, vector: &mut [f64]) {
        self.problem.grid.transfer_sites(stream, vector);
    }

    fn read_modes(&mut self, stream: &mut CheckpointStream, vector: &mut [f64]) {
        match Transform::new(&self.problem.grid) {
            Ok(transform) => {
                transform.transfer_modes(stream, [&mut *self.result].into_iter());
                transform.visit_modes(vector, [&mut self.result], &OuterPass::WRITE, |_, line, [modes]| {
                    line.copy_from_slice(modes);
                    []
                });
                transform.finish(vector, &ZeroModes::default(), &|_, _| {});
            }
            Err(error) => stream.fail(error),
        }
    }
}
