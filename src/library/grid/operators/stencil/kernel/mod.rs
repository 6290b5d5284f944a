//! F on some slabs of sites: the stencil, the local term and the held sites, fused for one pass.

mod medium;
mod noise;
mod rules;
mod vector;

use std::sync::Arc;

pub(crate) use self::noise::{Noise, NoiseWeight};
use self::rules::{Addends, Kept, OddCubic, Polynomial};
pub(crate) use self::vector::room_for_factors;
use super::differences::Differences;
use super::pack::{Plain, Rule};
use super::sheet::Sheet;
use crate::library::base::error::Result;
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

/// The map u ↦ a·u + b·F(u), for two numbers a and b. It may be added to a multiple of what its output holds.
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
    kept: Option<f64>,
}

impl Kernel {
    /// The same map, added to the output times a `weight`.
    pub fn keeping(self, weight: f64) -> Self {
        Self { kept: Some(weight), ..self }
    }

    /// All that may be added to the stencil and the local term, in its order.
    #[inline(always)]
    fn addends<'a>(&self, [first, second]: [Noise<'a>; 2]) -> Addends<'a> {
        (self.kept.map(Kept), (first.as_uniform(), second.as_uniform()))
    }

    /// The stencil, the local term of the uniform part of F and the noise, in one pass.
    #[inline(always)]
    fn apply_uniform(&self, old: Sheet, noise: [Noise; 2], new: &mut [f64]) {
        match self.cubic {
            Some(terms) => self.apply_common(OddCubic(terms), old, noise, new),
            None => with_terms!(self.reaction, N => {
                self.differences.apply(old, new, (Polynomial::<N>(&self.reaction), self.addends(noise)))
            }),
        }
    }

    /// The same for a common `rule`, which is also compiled for each usual stage in a periodic box. That changes no bit.
    #[inline(always)]
    fn apply_common(&self, rule: impl Rule, old: Sheet, noise: [Noise; 2], new: &mut [f64]) {
        let (differences, addends) = (&self.differences, self.addends(noise));
        match differences.is_periodic().then_some(addends) {
            Some((None, (None, None))) => differences.apply_periodic(old, new, rule),
            Some((None, (Some(own), None))) => differences.apply_periodic(old, new, (rule, own)),
            Some((None, (Some(own), Some(next)))) => {
                differences.apply_periodic(old, new, (rule, (own, next)))
            }
            Some((Some(kept), (Some(own), None))) => {
                differences.apply_periodic(old, new, (rule, (kept, own)))
            }
            _ => differences.apply(old, new, (rule, addends)),
        }
    }

    /// Writes some `values` of the map to its output, in a pass without the stencil.
    #[inline(always)]
    fn assign(&self, values: impl Iterator<Item = f64>, new: &mut [f64]) {
        let pairs = new.iter_mut().zip(values);
        match self.kept {
            None => pairs.for_each(|(new, value)| *new = value),
            Some(weight) => pairs.for_each(|(new, value)| *new = weight * *new + value),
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
        Kernel { differences, reaction, cubic, factors: [a, b], diffusivity, arrays: self.latest, kept: None }
    }

    /// Whether the last slab is linked to the first.
    pub fn wraps(&self) -> bool {
        self.grid.wraps(0)
    }

    /// Whether all sites are alike: there is no medium and no sphere.
    #[inline(always)]
    pub fn is_uniform(&self) -> bool {
        self.arrays.is_empty() && self.held.is_empty()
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

    /// Applies a kernel to one component, which has the `dirichlet` value where it is held, and adds two terms of
    /// `noise` in turn. A vector field needs the `factors` that [`couple`](Self::couple) has found, and a scalar one has none.
    #[inline(always)]
    pub fn apply(
        &self,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        (old, factors): (Sheet, &[f64]),
        noise: [Noise; 2],
        new: &mut [f64],
    ) {
        // The noise must come last, since a term may also be added later, and that must change no bit.
        match (self.is_uniform(), factors) {
            (true, []) => kernel.apply_uniform(old, noise, new),
            (true, _) => self.apply_to_component(kernel, dirichlet, (old, factors), noise, new),
            (false, _) => {
                self.apply_in_passes(kernel, dirichlet, (old, factors), new);
                noise.into_iter().for_each(|noise| self.add_noise(old.first * self.slab, noise, new));
            }
        }
    }

    #[inline(never)]
    fn apply_in_passes(
        &self,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        (old, factors): (Sheet, &[f64]),
        new: &mut [f64],
    ) {
        if !factors.is_empty() {
            self.apply_to_component(kernel, dirichlet, (old, factors), Default::default(), new);
        } else if let Some(arrays) = self.arrays.get(kernel.arrays) {
            self.apply_in_medium(arrays, kernel, dirichlet, old, new);
        } else {
            kernel.apply_uniform(old, Default::default(), new);
            self.add_cut_links(kernel, dirichlet, old, new);
        }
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

    /// Applies a kernel without an identity, for the potential −δF/δm that drives the currents of a conserved field.
    pub fn apply_potential(
        &self,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        old: Sheet,
        factors: &[f64],
        new: &mut [f64],
    ) {
        self.apply(kernel, dirichlet, (old, factors), Default::default(), new);
        self.arrays.get(kernel.arrays).inspect(|arrays| arrays.weigh_forces(old.first * self.slab, new));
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
