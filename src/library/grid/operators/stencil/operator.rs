//! F on the sites of the box, for implicit steps. A vector is 0 on the held sites, and stays so.

use rayon::prelude::*;

use super::kernel::{Dirichlet, Kernel, Stencil};
use super::row::Halo;
use super::tridiagonal::solve_cyclic_tridiagonal;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::reduce::{self, NO_RANGE, cover};
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    Contents, Discretization, Line, Operator, Pass, Rhs, Totals, View, Visit,
};
use crate::library::grid::problem::{Boundary, Grid, cut, with_terms};

pub(crate) struct StencilOperator {
    stencil: Stencil,
    rhs: Rhs,
    kernel: Kernel,
    dirichlet: Dirichlet,
    halo: Halo,
    work: Buffer,
    contents: Contents,
    result: Buffer,
    /// g′(m).
    slopes: Buffer,
    /// The diagonal part of a granule, since none of F is taken as diagonal.
    zeros: Buffer,
    /// For the elimination along a chain.
    multipliers: Buffer,
}

impl StencilOperator {
    pub fn new(space: &Discretization) -> Result<Self> {
        let (grid, stencil) = (space.grid(), Stencil::new(space));
        let sites = grid.own_sites().len();
        Ok(Self {
            kernel: stencil.kernel(&space.first, 0.0, 1.0),
            stencil,
            rhs: space.first,
            dirichlet: Dirichlet(0.0),
            halo: Halo::new(grid)?,
            work: Buffer::zeros(sites)?,
            contents: Contents::Given,
            result: Buffer::staggered(sites, 11)?,
            slopes: Buffer::staggered(sites, 12)?,
            zeros: Buffer::zeros(grid.granule().min(sites))?,
            multipliers: Buffer::zeros(if grid.dim() == 1 { 2 * sites } else { 0 })?,
        })
    }

    pub fn copies(grid: &Grid) -> f64 {
        if grid.dim() == 1 { 5.0 } else { 3.0 }
    }

    /// Sets the result to the diffusion of the work array. Then `local(sites, slopes, result)` adds
    /// the rest. Returns the range that covers what that returns.
    fn apply(
        &mut self,
        dirichlet: Dirichlet,
        local: impl Fn(&[f64], &mut [f64], &mut [f64]) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        let (stencil, grid) = (&self.stencil, &self.stencil.grid);
        let (first, len) = (grid.own_sites().start, grid.granule());
        stencil.impose(first, dirichlet, &mut self.work);
        self.halo.refresh(&self.work);
        let granules = self.result.par_chunks_mut(len).zip(self.slopes.par_chunks_mut(len)).enumerate();
        let ranges = granules.map(|(i, (result, slopes))| {
            let sheet = self.halo.sheet(&self.work, i * len, result.len());
            stencil.diffuse::<false>(&self.kernel, dirichlet, sheet, result);
            let range = local(sheet.own, slopes, result);
            stencil.impose(first + i * len, Dirichlet(0.0), result);
            range
        });
        grid.processes.range(ranges.reduce(|| NO_RANGE, cover))
    }
}

impl Operator for StencilOperator {
    fn len(&self) -> usize {
        self.work.len()
    }

    fn set(&mut self, rhs: &Rhs, time: f64) {
        self.rhs = *rhs;
        self.kernel = self.stencil.kernel(rhs, 0.0, 1.0);
        self.dirichlet = self.stencil.dirichlet(rhs, time);
    }

    fn pass<const M: usize>(
        &mut self,
        pass: Pass,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let (grid, len) = (&self.stencil.grid, self.stencil.grid.granule());
        let own = if matches!(pass, Pass::Collect) { &mut self.result } else { &mut self.work };
        let mut arrays = cut(arrays, [len; M]);
        let tasks: Vec<_> = own.chunks_mut(len).map(|own| (own, arrays())).collect();
        let sums = tasks.into_par_iter().enumerate().map(|(i, (own, arrays))| {
            let line = Line { start: i * len, offset: 0.0, slope: 0.0, along: &self.zeros[..own.len()] };
            visit(line, own, arrays)
        });
        grid.processes.sum(&sums.collect::<Vec<_>>())
    }

    fn apply_rhs(&mut self, keep: bool) -> [f64; 2] {
        let reaction = self.rhs.equation.reaction;
        let derivative = reaction.derivative();
        self.apply(self.dirichlet, |sites, slopes, result| {
            vectorize!(with_terms!(reaction, N => {
                let (g, slope) = (reaction.unrolled::<N>(), derivative.unrolled_slope::<N>());
                result.iter_mut().zip(sites).for_each(|(rate, &m)| *rate += g(m));
                if keep {
                    slopes.iter_mut().zip(sites).for_each(|(kept, &m)| *kept = slope(m));
                }
                reduce::extremes(sites)
            }))
        })
    }

    fn apply_jacobian(&mut self) {
        self.apply(Dirichlet(0.0), |sites, slopes, result| {
            let products = sites.iter().zip(slopes).map(|(m, slope)| *slope * m);
            vectorize!(result.iter_mut().zip(products).for_each(|(rate, product)| *rate += product));
            NO_RANGE
        });
    }

    fn rate_bounds(&self) -> [f64; 2] {
        [0.0, self.rhs.diffusive_rate]
    }

    fn is_direct(&self) -> bool {
        self.stencil.grid.dim() == 1
    }

    fn solve(&mut self, alpha: f64, residual: &mut [f64]) -> bool {
        let Stencil { grid, held, .. } = &self.stencil;
        let weights = self.kernel.differences.weights;
        let (last, inside) = (residual.len() - 1, held.first_run());
        let ring = self.stencil.wraps() && last > 0;
        let row_sums = &mut *self.result;
        row_sums.iter_mut().zip(&*self.slopes).for_each(|(sum, slope)| *sum = alpha - slope);
        for (site, excess) in held.excesses(weights) {
            row_sums[site] += excess;
        }
        if grid.boundary() == Boundary::Absorbing {
            [0, last].into_iter().for_each(|end| row_sums[end] += 2.0 * weights[2]);
        }
        // A penalty keeps the held sites at 0.
        row_sums[inside.clone()].fill(1e100 * (alpha + weights[2]));
        let link = |i: usize| if i < last || ring { weights[2] } else { 0.0 };
        let positive = solve_cyclic_tridiagonal(link, row_sums, residual, &mut self.multipliers);
        residual[inside].fill(0.0);
        positive
    }

    fn contents(&self) -> Contents {
        self.contents
    }

    fn set_contents(&mut self, contents: Contents) -> &mut [f64] {
        self.contents = contents;
        &mut self.work
    }

    fn begin_step(&mut self, vector: &mut [f64]) {
        if std::mem::replace(&mut self.contents, Contents::Nothing) == Contents::Given {
            vector.copy_from_slice(&self.work);
            self.stencil.impose(self.stencil.grid.own_sites().start, Dirichlet(0.0), vector);
        }
    }

    fn view<'a>(&'a mut self, _: Visit, field: impl Fn(usize, &mut [f64]) + Sync + 'a) -> View<'a> {
        if self.contents == Contents::Nothing {
            let (grid, len) = (&self.stencil.grid, self.stencil.grid.granule());
            self.work.par_chunks_mut(len).enumerate().for_each(|(i, line)| field(i * len, line));
            self.stencil.impose(grid.own_sites().start, self.dirichlet, &mut self.work);
            self.contents = Contents::Sites;
        }
        View::from(&*self.work)
    }

    fn transfer(&self, stream: &mut CheckpointStream, vector: &mut [f64]) {
        self.stencil.grid.transfer_sites(stream, vector);
    }
}
