//! F on some slabs of sites: the stencil, the local term and the held sites, fused for one pass.

mod medium;
mod vector;

use std::sync::Arc;

use fearless_simd::{Simd, f64x8};

use self::medium::add_varying_noise;
pub(crate) use self::vector::room_for_factors;
use super::row::{Differences, Finish, Plain};
use super::sheet::Sheet;
use crate::library::base::error::Result;
use crate::library::base::random::RandomKey;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{Discretization, Rhs, SiteArrays};
use crate::library::grid::problem::{Grid, HeldSites, Reaction, System, with_terms};

/// The values of the held sites and of the faces.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Dirichlet {
    /// Their own in a component, with one value in the sphere.
    Given { in_sphere: f64, component: usize },
    /// All are 0, as for a difference of two fields.
    Homogeneous,
}

impl Dirichlet {
    /// Those of the first component.
    pub fn given(in_sphere: f64) -> Self {
        Self::Given { in_sphere, component: 0 }
    }

    /// The same for another component.
    #[inline(always)]
    pub fn of(self, component: usize) -> Self {
        if let Self::Given { in_sphere, .. } = self { Self::Given { in_sphere, component } } else { self }
    }

    fn in_sphere(self) -> f64 {
        if let Self::Given { in_sphere, .. } = self { in_sphere } else { 0.0 }
    }

    fn component(self) -> Option<usize> {
        if let Self::Given { component, .. } = self { Some(component) } else { None }
    }
}

/// The weight of normal numbers, and the arrays whose √Γ multiplies it.
#[derive(Clone, Copy, Default)]
pub(crate) struct NoiseWeight {
    pub scale: f64,
    arrays: usize,
}

impl NoiseWeight {
    pub fn scaled_to(self, scale: f64) -> Self {
        Self { scale, ..self }
    }
}

/// The map u ↦ a·u + b·F(u), for two numbers a and b.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    pub(super) differences: Differences,
    /// b·g, and its two terms if it is an odd cubic.
    reaction: Reaction,
    cubic: Option<[f64; 2]>,
    /// For an inhomogeneous F: a and b, the uniform part of c, and which of the arrays to take.
    factors: [f64; 2],
    pub(super) diffusivity: [f64; 3],
    arrays: usize,
}

impl Kernel {
    /// The fused stencil and local term of the uniform part of F.
    #[inline(always)]
    fn apply_uniform(&self, old: Sheet, new: &mut [f64]) {
        let Self { differences, reaction, .. } = self;
        match self.cubic {
            Some(terms) => differences.apply(old, new, OddCubic(terms)),
            None => with_terms!(reaction, N => differences.apply(old, new, Polynomial::<N>(*reaction))),
        }
    }

    /// The weight for noise at the time of its F.
    pub fn noise(&self, scale: f64) -> NoiseWeight {
        NoiseWeight { scale, arrays: self.arrays }
    }
}

/// Second differences on a box. An argument `first` is the number of the first of some sites.
pub(crate) struct Stencil {
    pub grid: Grid,
    pub(super) held: Arc<HeldSites>,
    /// The sites of a slab.
    pub slab: usize,
    pub components: usize,
    /// Those of an inhomogeneous F, at one time or at several, and which of them were prepared last.
    pub(super) arrays: Vec<SiteArrays>,
    latest: usize,
}

impl Stencil {
    /// For kernels at so many `times` at once.
    pub fn new(space: &Discretization, times: usize) -> Self {
        let System { grid, held, .. } = &space.system;
        let times = if space.has_changing_arrays() { times } else { 1 };
        let arrays = space.arrays.iter().cycle().take(times).cloned().collect();
        let components = space.system.components;
        Self { grid: grid.clone(), held: held.clone(), slab: grid.slab(), components, arrays, latest: 0 }
    }

    /// Makes ready for a [`kernel`](Self::kernel) of an F, in place of the one that was prepared first.
    #[inline(always)]
    pub fn prepare(&mut self, rhs: &Rhs) -> Result<()> {
        let Some(moment) = rhs.moment() else { return Ok(()) };
        let known = self.arrays.iter().position(|arrays| arrays.is_at(moment));
        self.latest = known.unwrap_or((self.latest + 1) % self.arrays.len());
        self.arrays[self.latest].update(moment)
    }

    #[inline(always)]
    pub fn kernel(&self, rhs: &Rhs, a: f64, b: f64) -> Kernel {
        let reaction = rhs.equation.reaction.scaled(b);
        let (diffusivity, cubic) = (rhs.equation.diffusivity, reaction.as_odd_cubic());
        let differences = Differences::new(&self.grid, a, b, diffusivity);
        Kernel { differences, reaction, cubic, factors: [a, b], diffusivity, arrays: self.latest }
    }

    /// Whether the last slab is linked to the first.
    pub fn wraps(&self) -> bool {
        self.grid.wraps(0)
    }

    /// The value of the held sites at time `t`.
    pub fn dirichlet(&self, rhs: &Rhs, t: f64) -> Dirichlet {
        Dirichlet::given(if self.held.is_empty() { 0.0 } else { rhs.equation.dirichlet_value_at(t) })
    }

    /// Sets the held sites. The shapes come before the sphere.
    #[inline]
    pub fn impose(&self, first: usize, dirichlet: Dirichlet, sites: &mut [f64]) {
        if !self.held.is_empty() {
            self.held.impose(first, dirichlet.in_sphere(), sites);
        }
        if let Some(arrays) = self.arrays.first() {
            arrays.impose(first, dirichlet.component(), sites);
        }
    }

    /// Applies a kernel to one component, which has the `dirichlet` value where it is held. A vector field needs
    /// the `factors` that [`couple`](Self::couple) has found, and a scalar one has none.
    #[inline(always)]
    pub fn apply(&self, kernel: &Kernel, dirichlet: Dirichlet, old: Sheet, factors: &[f64], new: &mut [f64]) {
        if !factors.is_empty() {
            return self.apply_to_component(kernel, dirichlet, old, factors, new);
        } else if let Some(arrays) = self.arrays.get(kernel.arrays) {
            return self.apply_in_medium(arrays, kernel, dirichlet, old, new);
        }
        kernel.apply_uniform(old, new);
        self.add_cut_links(kernel, dirichlet, old, new);
    }

    /// As [`apply`](Self::apply) without the local term. The result is added to `new` if `ADDED`.
    pub fn diffuse<const ADDED: bool>(
        &self,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        old: Sheet,
        new: &mut [f64],
    ) {
        let arrays = self.arrays.get(kernel.arrays);
        if arrays.is_some_and(SiteArrays::has_links) {
            let (pairs, a) = (new.iter_mut().zip(old.own), kernel.factors[0]);
            vectorize!(pairs.for_each(|(new, u)| *new = if ADDED { *new + a * u } else { a * u }));
        } else {
            kernel.differences.apply(old, new, Plain::<ADDED>);
        }
        match arrays {
            Some(arrays) => self.add_irregular_links(arrays, kernel, dirichlet, old, new),
            None => self.add_cut_links(kernel, dirichlet, old, new),
        }
    }

    #[inline]
    fn add_cut_links(&self, kernel: &Kernel, dirichlet: Dirichlet, old: Sheet, new: &mut [f64]) {
        if !self.held.is_empty() {
            self.held.add_cuts(
                old.first * self.slab,
                |_| kernel.differences.weights,
                dirichlet.in_sphere(),
                old.own,
                new,
            );
        }
    }

    /// √Γ from a site on, if it varies.
    #[inline(always)]
    fn amplitudes(&self, weight: NoiseWeight, first: usize) -> Option<&[f64]> {
        self.arrays_of(weight)?.noise(first)
    }

    #[inline(always)]
    pub(super) fn arrays_of(&self, weight: NoiseWeight) -> Option<&SiteArrays> {
        self.arrays.get(weight.arrays)
    }

    /// Applies a kernel without an identity, for the potential −δF/δm that drives the currents of a conserved field.
    pub fn apply_potential(
        &self,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        old: Sheet,
        factors: &[f64],
        new: &mut [f64],
    ) {
        self.apply(kernel, dirichlet, old, factors, new);
        self.arrays.get(kernel.arrays).inspect(|arrays| arrays.weigh_forces(old.first * self.slab, new));
    }

    /// Adds the noise that some normal numbers stand for, and sets the held sites.
    #[inline]
    pub fn add_noise(
        &self,
        first: usize,
        weight: NoiseWeight,
        normals: &[f32],
        dirichlet: Dirichlet,
        sites: &mut [f64],
    ) {
        let scale = weight.scale;
        match self.amplitudes(weight, first) {
            _ if normals.is_empty() => {}
            None => vectorize!(
                sites.iter_mut().zip(normals).for_each(|(m, &normal)| *m += scale * f64::from(normal))
            ),
            Some(amplitudes) => add_varying_noise(scale, amplitudes, normals, sites),
        }
        self.impose(first, dirichlet, sites);
    }

    /// Adds multiples of a field and of the noise in one pass, and sets the held sites. There may be no `normals`.
    #[inline]
    pub fn add_with_noise(
        &self,
        first: usize,
        (a, field): (f64, &[f64]),
        (weight, mut normals): (NoiseWeight, &[f32]),
        dirichlet: Dirichlet,
        sites: &mut [f64],
    ) {
        if let Some(amplitudes) = self.amplitudes(weight, first) {
            add_varying_noise(weight.scale, amplitudes, std::mem::take(&mut normals), sites);
        }
        let (pairs, b) = (sites.iter_mut().zip(field), weight.scale);
        vectorize!(match normals {
            [] => pairs.for_each(|(m, u)| *m += a * u),
            _ => pairs.zip(normals).for_each(|((m, u), &normal)| *m += a * u + b * f64::from(normal)),
        });
        self.impose(first, dirichlet, sites);
    }

    /// Adds the noise of a step, from a stream of normal numbers for each row.
    pub fn draw_noise(
        &self,
        first: usize,
        weight: NoiseWeight,
        (key, step): (RandomKey, u64),
        sites: &mut [f64],
    ) {
        let (len, scale) = (self.grid.extents()[2], weight.scale);
        for (number, row) in (first / len..).zip(sites.chunks_exact_mut(len)) {
            match self.amplitudes(weight, number * len) {
                None => key.draw_normals(step, number, row, |m, normal| m + scale * normal),
                Some(own) => {
                    let terms =
                        own.iter().zip(key.normals(step, number)).map(|(own, normal)| scale * own * normal);
                    row.iter_mut().zip(terms).for_each(|(m, term)| *m += term);
                }
            }
        }
    }

    /// The least and the greatest rate of diffusion's modes, as bounds. The origin must be held.
    pub fn diffusive_rates(&self, rhs: &Rhs) -> [f64; 2] {
        let Self { grid, held, .. } = self;
        let weights = grid.link_weights(rhs.equation.diffusivity);
        let fastest = (4.0 * weights.iter().sum::<f64>() + held.stiffness(weights)).max(1e-150);
        // Each of N sites is linked to the held origin through at most the resistance of one path.
        let paths = weights.iter().zip(grid.extents()).filter(|&(_, n)| n > 1);
        let resistance: f64 = paths.map(|(weight, n)| (n as f64 + 1.0 / held.weakest() - 1.0) / weight).sum();
        [(1.0 / (grid.sites() as f64 * resistance)).min(fastest), fastest]
    }
}

/// Adds b·g to the stencil, for g = c₁m + c₃m³. This commonest case needs half the arithmetic.
#[derive(Clone, Copy)]
struct OddCubic([f64; 2]);

impl Finish for OddCubic {
    #[inline(always)]
    fn of<S: Simd>(&self, _: usize, _: f64x8<S>, m: f64x8<S>, sum: f64x8<S>) -> f64x8<S> {
        let Self([linear, cubic]) = *self;
        sum + (m * cubic * m + linear) * m
    }
}

/// The same for any g of `N` terms.
#[derive(Clone, Copy)]
struct Polynomial<const N: usize>(Reaction);

impl<const N: usize> Finish for Polynomial<N> {
    #[inline(always)]
    fn of<S: Simd>(&self, _: usize, _: f64x8<S>, m: f64x8<S>, sum: f64x8<S>) -> f64x8<S> {
        sum + self.0.on_pack::<N, S>(m)
    }
}
