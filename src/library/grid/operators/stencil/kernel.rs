//! F on some slabs of sites: the stencil, the local term and the held sites, fused for one pass.

use std::sync::Arc;

use fearless_simd::{Simd, f64x8};

use super::row::{Differences, Finish, Plain, Sheet};
use crate::library::base::random::RandomKey;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{Discretization, Rhs};
use crate::library::grid::problem::{Grid, HeldSites, Reaction, System, with_terms};

/// The value of the held sites.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Dirichlet(pub f64);

/// The map u ↦ a·u + b·F(u), for two numbers a and b.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    pub(super) differences: Differences,
    /// b·g, and its two terms if it is an odd cubic.
    reaction: Reaction,
    cubic: Option<[f64; 2]>,
}

/// Second differences on a box. An argument `first` is the number of the first of some sites.
pub(crate) struct Stencil {
    pub grid: Grid,
    pub(super) held: Arc<HeldSites>,
    /// The sites of a slab.
    pub slab: usize,
}

impl Stencil {
    pub fn new(space: &Discretization) -> Self {
        let System { grid, held, .. } = &space.system;
        Self { grid: grid.clone(), held: held.clone(), slab: grid.slab() }
    }

    #[inline(always)]
    pub fn kernel(&self, rhs: &Rhs, a: f64, b: f64) -> Kernel {
        let reaction = rhs.equation.reaction.scaled(b);
        let differences = Differences::new(&self.grid, a, b, rhs.equation.diffusivity);
        Kernel { differences, reaction, cubic: reaction.as_odd_cubic() }
    }

    /// Whether the last slab is linked to the first.
    pub fn wraps(&self) -> bool {
        self.grid.wraps(0)
    }

    /// The value of the held sites at time `t`.
    pub fn dirichlet(&self, rhs: &Rhs, t: f64) -> Dirichlet {
        Dirichlet(if self.held.is_empty() { 0.0 } else { rhs.equation.dirichlet_value_at(t) })
    }

    /// Sets the held sites.
    #[inline]
    pub fn impose(&self, first: usize, Dirichlet(value): Dirichlet, sites: &mut [f64]) {
        if !self.held.is_empty() {
            self.held.impose(first, value, sites);
        }
    }

    /// Applies a kernel to sites that have the `dirichlet` value where they are held.
    #[inline(always)]
    pub fn apply(&self, kernel: &Kernel, dirichlet: Dirichlet, old: Sheet, new: &mut [f64]) {
        let Kernel { differences, reaction, cubic } = kernel;
        match *cubic {
            Some(terms) => differences.apply(old, new, OddCubic(terms)),
            None => with_terms!(reaction, N => differences.apply(old, new, Polynomial::<N>(*reaction))),
        }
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
        kernel.differences.apply(old, new, Plain::<ADDED>);
        self.add_cut_links(kernel, dirichlet, old, new);
    }

    #[inline]
    fn add_cut_links(&self, kernel: &Kernel, Dirichlet(value): Dirichlet, old: Sheet, new: &mut [f64]) {
        if !self.held.is_empty() {
            self.held.add_cuts(old.first * self.slab, kernel.differences.weights, value, old.own, new);
        }
    }

    /// Adds `weight` times the noise that some normal numbers stand for, and sets the held sites.
    #[inline]
    pub fn add_noise(
        &self,
        first: usize,
        weight: f64,
        normals: &[f32],
        dirichlet: Dirichlet,
        sites: &mut [f64],
    ) {
        if !normals.is_empty() {
            vectorize!(
                sites.iter_mut().zip(normals).for_each(|(m, &normal)| *m += weight * f64::from(normal))
            );
        }
        self.impose(first, dirichlet, sites);
    }

    /// Adds multiples of a field and of the noise in one pass. There may be no `normals`.
    #[inline]
    pub fn add_with_noise(&self, (a, field): (f64, &[f64]), (b, normals): (f64, &[f32]), sites: &mut [f64]) {
        let sites = sites.iter_mut().zip(field);
        vectorize!(match normals {
            [] => sites.for_each(|(m, u)| *m += a * u),
            _ => sites.zip(normals).for_each(|((m, u), &normal)| *m += a * u + b * f64::from(normal)),
        });
    }

    /// Adds `weight` times the noise of a step, from a stream of normal numbers for each row.
    pub fn draw_noise(&self, first: usize, weight: f64, (key, step): (RandomKey, u64), sites: &mut [f64]) {
        let len = self.grid.extents()[2];
        for (number, row) in (first / len..).zip(sites.chunks_exact_mut(len)) {
            key.draw_normals(step, number, row, |m, normal| m + weight * normal);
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
    fn of<S: Simd>(&self, _: f64x8<S>, m: f64x8<S>, sum: f64x8<S>) -> f64x8<S> {
        let Self([linear, cubic]) = *self;
        sum + (m * cubic * m + linear) * m
    }
}

/// The same for any g of `N` terms.
#[derive(Clone, Copy)]
struct Polynomial<const N: usize>(Reaction);

impl<const N: usize> Finish for Polynomial<N> {
    #[inline(always)]
    fn of<S: Simd>(&self, _: f64x8<S>, m: f64x8<S>, sum: f64x8<S>) -> f64x8<S> {
        sum + self.0.on_pack::<N, S>(m)
    }
}
