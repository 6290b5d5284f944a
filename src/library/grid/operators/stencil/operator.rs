//! F on the sites of the box, for implicit steps. A vector is 0 on the held sites, and stays so.

use rayon::prelude::*;

use super::conservation::Conservation;
use super::kernel::{Dirichlet, Kernel, Stencil};
use super::sheet::Halo;
use super::tridiagonal::solve_cyclic_tridiagonal;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::components::{Components, ComponentsMut};
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::reduce::{self, NO_RANGE, cover};
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    Contents, Discretization, Line, MOST_ITERATIONS, ModeMobility, Operator, Pass, Preconditioner, Rhs,
    SiteArrays, Totals, VectorTerm, View, Visit,
};
use crate::library::grid::problem::{Boundary, cut, with_terms};

pub(crate) struct StencilOperator {
    stencil: Stencil,
    rhs: Rhs,
    kernel: Kernel,
    dirichlet: Dirichlet,
    halo: Halo,
    work: Buffer,
    contents: Contents,
    result: Buffer,
    /// g′(m), or m itself for a vector field.
    jacobian: Buffer,
    /// The diagonal part of a granule, since none of F is taken as diagonal.
    zeros: Buffer,
    /// For the elimination along a chain.
    multipliers: Buffer,
    /// If the links have weights of their own: their sum at each site, and the weights of the inner product.
    /// They are made when F is first set, and again if it may change.
    diagonal: Buffer,
    symmetrizer: Buffer,
    is_constant: bool,
    conservation: Option<Conservation>,
}

impl StencilOperator {
    pub fn new(space: &Discretization) -> Result<Self> {
        let (grid, stencil) = (space.grid(), Stencil::new(space, 1));
        let (sites, len) = (grid.own_sites().len(), space.system.own_len());
        Ok(Self {
            kernel: stencil.kernel(&space.first, 0.0, 1.0),
            stencil,
            rhs: space.first.clone(),
            dirichlet: Dirichlet::Homogeneous,
            halo: Halo::new(grid)?,
            work: Buffer::zeros(len)?,
            contents: Contents::Given,
            result: Buffer::staggered(len, 11)?,
            jacobian: Buffer::staggered(len, 12)?,
            zeros: Buffer::zeros(grid.granule().min(sites))?,
            multipliers: Buffer::zeros(if Self::is_tridiagonal(space) { 2 * sites } else { 0 })?,
            diagonal: Buffer::default(),
            symmetrizer: Buffer::default(),
            is_constant: space.is_constant(),
            conservation: space.system.is_conserved().then(|| Conservation::new(space)).transpose()?,
        })
    }

    /// Whether the Jacobian is, apart from the corners of a ring.
    pub fn is_tridiagonal(space: &Discretization) -> bool {
        space.grid().dim() == 1 && !space.system.is_conserved() && !space.system.is_vector()
    }

    /// The arrays over the sites that it holds.
    pub fn copies(space: &Discretization) -> f64 {
        let others = match space.system.is_conserved() {
            true => Conservation::copies(space),
            false if Self::is_tridiagonal(space) || space.system.has_links() => 2.0,
            false => 0.0,
        };
        3.0 * space.system.components as f64 + others
    }

    /// This process's sites, which is the length of a component.
    fn sites(&self) -> usize {
        self.stencil.grid.own_sites().len()
    }

    /// Makes Jacobi's preconditioner and the inner product, for links with weights of their own.
    fn weigh_sites(&mut self) -> Result<()> {
        let Stencil { grid, arrays, .. } = &self.stencil;
        let is_due = !self.is_direct()
            && self.conservation.is_none()
            && (self.diagonal.is_empty() || !self.is_constant);
        let Some(arrays) = arrays.first().filter(|arrays| is_due && arrays.has_links()) else {
            return Ok(());
        };
        let (own, len) = (grid.own_sites(), grid.granule());
        if self.diagonal.is_empty() {
            self.diagonal = Buffer::staggered(own.len(), 13)?;
            self.symmetrizer = Buffer::staggered(if arrays.has_factors() { own.len() } else { 0 }, 14)?;
        }
        let weights = self.kernel.diffusivity.map(|c| c / grid.spacing().powi(2));
        let parts = self.diagonal.par_chunks_mut(len).enumerate();
        parts.for_each(|(i, sums)| _ = arrays.sum_links(weights, own.start + i * len, sums));
        self.symmetrizer.iter_mut().zip(own).for_each(|(weight, site)| *weight = arrays.symmetrizer(site));
        Ok(())
    }

    /// Sets the held sites of each component of a vector.
    fn impose(stencil: &Stencil, dirichlet: Dirichlet, vector: &mut [f64]) {
        let own = stencil.grid.own_sites();
        for (component, sites) in vector.chunks_mut(own.len()).enumerate() {
            stencil.impose(own.start, dirichlet.of(component), sites);
        }
    }

    /// Sets the result to the diffusion of the work array and a local part, and applies the mobility. Returns the
    /// range that covers what the local part returns.
    ///
    /// `of_scalars(first site, sites, Jacobian, result)` adds that part for a scalar field. For a vector field,
    /// `of_vectors(term, Jacobian, sites)` replaces a copy of the sites by it.
    fn apply(
        &mut self,
        dirichlet: Dirichlet,
        of_scalars: impl Fn(usize, &[f64], &mut [f64], &mut [f64]) -> [f64; 2] + Sync,
        of_vectors: impl Fn(VectorTerm, ComponentsMut, ComponentsMut) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        Self::impose(&self.stencil, dirichlet, &mut self.work);
        let is_vector = self.stencil.components > 1;
        let mut range = if is_vector { self.couple(of_vectors) } else { NO_RANGE };
        let (stencil, grid, sites) = (&self.stencil, &self.stencil.grid, self.sites());
        let (first, len) = (grid.own_sites().start, grid.granule());
        let is_conserved = self.conservation.is_some();
        for (component, (work, result)) in
            self.work.chunks(sites).zip(self.result.chunks_mut(sites)).enumerate()
        {
            self.halo.refresh(work);
            let granules = result.par_chunks_mut(len).zip(self.jacobian[..sites].par_chunks_mut(len));
            let ranges = granules.enumerate().map(|(i, (result, slopes))| {
                let sheet = self.halo.sheet(work, i * len, result.len());
                let range = if is_vector {
                    stencil.diffuse::<true>(&self.kernel, dirichlet.of(component), sheet, result);
                    NO_RANGE
                } else {
                    stencil.diffuse::<false>(&self.kernel, dirichlet, sheet, result);
                    of_scalars(first + i * len, sheet.own, slopes, result)
                };
                stencil.impose(first + i * len, Dirichlet::Homogeneous, result);
                if let Some(arrays) = stencil.arrays.first().filter(|_| is_conserved) {
                    arrays.weigh_forces(first + i * len, result);
                }
                range
            });
            range = cover(range, ranges.reduce(|| NO_RANGE, cover));
        }
        if let Some(conservation) = &mut self.conservation {
            conservation.apply_mobility(stencil, &mut self.result);
        }
        grid.processes.range(range)
    }

    /// Sets the result to the local part of a vector field.
    fn couple(
        &mut self,
        replace: impl Fn(VectorTerm, ComponentsMut, ComponentsMut) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        let Stencil { grid, components, .. } = &self.stencil;
        let (first, len) = (grid.own_sites().start, grid.granule());
        let work = Components::new(&self.work, *components).par_chunks(len);
        let [results, jacobians] = [&mut *self.result, &mut *self.jacobian]
            .map(|array| ComponentsMut::new(array, *components).par_chunks(len));
        let ranges =
            work.zip(results).zip(jacobians).enumerate().map(|(i, ((sites, mut result), jacobian))| {
                result.copy_from(sites);
                self.stencil
                    .with_vector_term(&self.kernel, first + i * len, |term| replace(term, jacobian, result))
            });
        ranges.reduce(|| NO_RANGE, cover)
    }

    /// Adds the means to a vector in the work array, which makes it the field.
    fn add_means(&mut self) {
        let sites = self.sites();
        if let Some(Conservation { regions, means, .. }) = &self.conservation {
            for (means, field) in means.chunks(regions.count()).zip(self.work.chunks_mut(sites)) {
                regions.add(1.0, means, field);
            }
        }
    }
}

impl Operator for StencilOperator {
    fn len(&self) -> usize {
        self.work.len()
    }

    fn set(&mut self, rhs: &Rhs, time: f64) -> Result<()> {
        self.rhs = rhs.clone();
        self.stencil.prepare(rhs)?;
        self.kernel = self.stencil.kernel(rhs, 0.0, 1.0);
        self.set_held(rhs, time);
        self.weigh_sites()
    }

    fn set_held(&mut self, rhs: &Rhs, time: f64) {
        self.dirichlet = self.stencil.dirichlet(rhs, time);
    }

    fn pass<const M: usize>(
        &mut self,
        pass: Pass,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let (grid, len) = (&self.stencil.grid, self.stencil.grid.granule());
        let (own, loaded) = match pass {
            Pass::Load => (&mut self.work, None),
            Pass::Collect | Pass::Arrays => {
                (&mut self.result, self.conservation.as_ref().map(|_| &self.work))
            }
        };
        let sites = grid.own_sites().len();
        let (mut components, mut totals) = (cut(arrays, [sites; M]), [0.0; 3]);
        for (component, own) in own.chunks_mut(sites).enumerate() {
            let mut arrays = cut(components(), [len; M]);
            let tasks: Vec<_> = own.chunks_mut(len).map(|own| (own, arrays())).collect();
            let sums = tasks.into_par_iter().enumerate().map(|(i, (own, arrays))| {
                let (start, along) = (component * sites + i * len, &self.zeros[..own.len()]);
                let [diagonal, weights] =
                    [&self.diagonal, &self.symmetrizer].map(|all| all.get(i * len..i * len + own.len()));
                let (mobility, changes) = (ModeMobility::ONE, loaded.map(|all| &all[start..][..own.len()]));
                let line =
                    Line { start, offset: 0.0, slope: 0.0, along, mobility, changes, diagonal, weights };
                visit(line, own, arrays)
            });
            let sums = grid.processes.sum(&sums.collect::<Vec<_>>());
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        totals
    }

    fn apply_rhs(&mut self, keep: bool) -> [f64; 2] {
        let reaction = self.rhs.equation.reaction;
        let derivative = reaction.derivative();
        let arrays = self.stencil.arrays.first().cloned();
        self.add_means();
        let of_scalars = |first: usize, sites: &[f64], slopes: &mut [f64], result: &mut [f64]| {
            let range = vectorize!(with_terms!(reaction, N => {
                let (g, slope) = (reaction.unrolled::<N>(), derivative.unrolled_slope::<N>());
                result.iter_mut().zip(sites).for_each(|(rate, &m)| *rate += g(m));
                if keep {
                    slopes.iter_mut().zip(sites).for_each(|(kept, &m)| *kept = slope(m));
                }
                reduce::extremes(sites)
            }));
            if let Some(terms) = arrays.as_ref().map(|arrays| arrays.local_terms(first)) {
                terms.add(1.0, sites, result);
                terms.add_slopes(sites, if keep { slopes } else { &mut [] });
            }
            range
        };
        self.apply(self.dirichlet, of_scalars, |term, mut kept, sites| {
            if keep {
                kept.copy_from(sites.view());
            }
            term.replace(0.0, sites)
        })
    }

    fn apply_jacobian(&mut self) {
        if let Some(conservation) = &mut self.conservation {
            conservation.apply_mobility(&self.stencil, &mut self.work);
        }
        let of_scalars = |_: usize, sites: &[f64], slopes: &mut [f64], result: &mut [f64]| {
            let products = sites.iter().zip(slopes).map(|(m, slope)| *slope * m);
            vectorize!(result.iter_mut().zip(products).for_each(|(rate, product)| *rate += product));
            NO_RANGE
        };
        self.apply(Dirichlet::Homogeneous, of_scalars, |term, kept, direction| {
            term.apply_jacobian(kept.view(), direction);
            NO_RANGE
        });
    }

    fn precondition(
        &mut self,
        preconditioner: &Preconditioner,
        residual: &[f64],
        out: &mut [f64],
    ) -> Option<f64> {
        let conservation = self.conservation.as_ref()?;
        out.copy_from_slice(residual);
        Some(
            out.chunks_mut(self.sites())
                .map(|out| conservation.precondition(&self.rhs, preconditioner, out))
                .sum(),
        )
    }

    fn conserve(&self, vector: &mut [f64]) {
        if let Some(Conservation { regions, .. }) = &self.conservation {
            vector.chunks_mut(self.sites()).for_each(|component| _ = regions.remove_means(component));
        }
    }

    fn added_size(&self) -> f64 {
        self.conservation
            .iter()
            .flat_map(|conservation| &conservation.means)
            .fold(0.0, |size, mean| mean.abs().max(size))
    }

    fn rate_bounds(&self) -> [f64; 2] {
        [0.0, self.rhs.diffusive_rate]
    }

    /// Without modes, a long step takes iterations in proportion to the side of the box, and many more where
    /// the links span decades.
    fn most_iterations(&self) -> usize {
        let side = self.stencil.grid.longest_side();
        MOST_ITERATIONS * if self.stencil.arrays.is_empty() { 1 } else { 1 + side }
    }

    fn is_direct(&self) -> bool {
        !self.multipliers.is_empty()
    }

    fn solve(&mut self, alpha: f64, residual: &mut [f64]) -> bool {
        let Stencil { grid, held, arrays, .. } = &self.stencil;
        let (arrays, weights) = (arrays.first(), self.kernel.differences.weights);
        let (last, links) = (residual.len() - 1, arrays.and_then(SiteArrays::chain_links));
        let ring = self.stencil.wraps() && last > 0;
        let row_sums = &mut *self.result;
        row_sums.iter_mut().zip(&*self.jacobian).for_each(|(sum, slope)| *sum = alpha - slope);
        if let Some(arrays) = arrays {
            arrays.face_rates(self.kernel.diffusivity, (0, 0..last + 1), |site, [leak, _]| {
                row_sums[site] += leak
            });
            for site in (0..=last).filter(|_| arrays.has_factors()) {
                row_sums[site] *= arrays.symmetrizer(site);
                residual[site] *= arrays.symmetrizer(site);
            }
        }
        let inward =
            |site: usize| arrays.map_or(weights, |arrays| arrays.inward_links([weights[2]; 3], false, site));
        for (site, excess) in held.excesses(inward) {
            row_sums[site] += excess;
        }
        if grid.boundary() == Boundary::Absorbing && links.is_none() {
            [0, last].into_iter().for_each(|end| row_sums[end] += 2.0 * weights[2]);
        }
        // A penalty keeps the held sites at 0.
        let penalty =
            1e100 * (alpha + weights[2] + if links.is_some() { self.rhs.diffusive_rate } else { 0.0 });
        row_sums[held.first_run()].fill(penalty);
        let masked = row_sums.iter_mut().zip(arrays.into_iter().flat_map(|arrays| arrays.held_sites(0)));
        masked.filter(|&(_, is_held)| is_held).for_each(|(sum, _)| *sum = penalty);
        let link =
            |i: usize| if i < last || ring { weights[2] * links.map_or(1.0, |links| links[i]) } else { 0.0 };
        let positive = solve_cyclic_tridiagonal(link, row_sums, residual, &mut self.multipliers);
        self.stencil.impose(0, Dirichlet::Homogeneous, residual);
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
            Self::impose(&self.stencil, Dirichlet::Homogeneous, vector);
            let sites = self.sites();
            if let Some(Conservation { regions, means, .. }) = &mut self.conservation {
                let of_component = |component: &mut [f64]| {
                    // The second mean is the round-off of the first.
                    let [rough, rest] = [(); 2].map(|()| regions.remove_means(component));
                    rough.into_iter().zip(rest).map(|(rough, rest)| rough + rest)
                };
                *means = vector.chunks_mut(sites).flat_map(of_component).collect();
            }
        }
    }

    fn view<'a>(&'a mut self, _: Visit, field: impl Fn(usize, &mut [f64]) + Sync + 'a) -> View<'a> {
        if self.contents == Contents::Nothing {
            let len = self.stencil.grid.granule();
            self.work.par_chunks_mut(len).enumerate().for_each(|(i, line)| field(i * len, line));
            self.add_means();
            Self::impose(&self.stencil, self.dirichlet, &mut self.work);
            self.contents = Contents::Sites;
        }
        View::from(&*self.work)
    }

    fn transfer(&self, stream: &mut CheckpointStream, vector: &mut [f64]) {
        self.stencil.grid.transfer_sites(stream, vector);
    }

    fn transfer_means(&mut self, stream: &mut CheckpointStream) {
        self.conservation.iter_mut().for_each(|conservation| stream.numbers(&mut conservation.means));
    }
}
