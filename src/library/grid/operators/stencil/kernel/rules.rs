//! The arithmetic of a kernel on a pack of sites: the stencil, the local term and the noise, by fused multiply-adds.

use fearless_simd::prelude::*;

use crate::library::base::simd::dispatch;
use crate::library::grid::operators::stencil::pack::{Neighbourhood, Pack, Rule};
use crate::library::grid::problem::Reaction;

/// The stencil and b·g, for g = c₁m + c₃m³. This commonest case needs half the arithmetic.
#[derive(Clone, Copy)]
pub(super) struct OddCubic(pub [f64; 2]);

impl Rule for OddCubic {
    #[inline(always)]
    fn at<S: Simd, const DIM: usize>(&self, _: Pack<S>, sites: Neighbourhood<S, DIM>, _: S::f64s) -> S::f64s {
        let Self([linear, cubic]) = *self;
        sites.fused_sum((sites.own * cubic).mul_add(sites.own, sites.centre + linear))
    }
}

/// The same for any g of `N` terms.
#[derive(Clone, Copy)]
pub(super) struct Polynomial<'a, const N: usize>(pub &'a Reaction);

impl<const N: usize> Rule for Polynomial<'_, N> {
    #[inline(always)]
    fn at<S: Simd, const DIM: usize>(
        &self,
        pack: Pack<S>,
        sites: Neighbourhood<S, DIM>,
        _: S::f64s,
    ) -> S::f64s {
        sites.fused_sum(sites.centre) + self.0.on_vector::<N, S>(pack.simd, sites.own)
    }
}

/// The same for a component of a vector field, with the `factors` b·φ(|m|²).
#[derive(Clone, Copy)]
pub(super) struct Coupled<'a> {
    pub factors: &'a [f64],
    pub source: f64,
}

impl Rule for Coupled<'_> {
    #[inline(always)]
    fn for_part(self, start: usize, len: usize) -> Self {
        Self { factors: &self.factors[start..][..len], ..self }
    }

    #[inline(always)]
    fn at<S: Simd, const DIM: usize>(
        &self,
        pack: Pack<S>,
        sites: Neighbourhood<S, DIM>,
        _: S::f64s,
    ) -> S::f64s {
        sites.fused_sum(sites.centre + pack.load(self.factors)) + self.source
    }
}

/// What a stage of a step adds to a rule. One that is optional costs a test for each pack, and saves code.
pub(super) trait Addend: Copy {
    /// As [`Rule::for_part`].
    #[inline(always)]
    fn for_part(self, _start: usize, _len: usize) -> Self {
        self
    }

    fn added_to<S: Simd>(self, sum: S::f64s, pack: Pack<S>, previous: S::f64s) -> S::f64s;
}

/// What the output holds, and two terms of noise.
pub(super) type Addends<'a> = (Option<Kept>, (Option<UniformNoise<'a>>, Option<UniformNoise<'a>>));

impl<R: Rule, A: Addend> Rule for (R, A) {
    #[inline(always)]
    fn for_part(self, start: usize, len: usize) -> Self {
        (self.0.for_part(start, len), self.1.for_part(start, len))
    }

    #[inline(always)]
    fn at<S: Simd, const DIM: usize>(
        &self,
        pack: Pack<S>,
        sites: Neighbourhood<S, DIM>,
        previous: S::f64s,
    ) -> S::f64s {
        self.1.added_to(self.0.at(pack, sites, previous), pack, previous)
    }
}

impl<A: Addend, B: Addend> Addend for (A, B) {
    #[inline(always)]
    fn for_part(self, start: usize, len: usize) -> Self {
        (self.0.for_part(start, len), self.1.for_part(start, len))
    }

    #[inline(always)]
    fn added_to<S: Simd>(self, sum: S::f64s, pack: Pack<S>, previous: S::f64s) -> S::f64s {
        self.1.added_to(self.0.added_to(sum, pack, previous), pack, previous)
    }
}

impl<A: Addend> Addend for Option<A> {
    #[inline(always)]
    fn for_part(self, start: usize, len: usize) -> Self {
        Some(self?.for_part(start, len))
    }

    #[inline(always)]
    fn added_to<S: Simd>(self, sum: S::f64s, pack: Pack<S>, previous: S::f64s) -> S::f64s {
        let Some(addend) = self else { return sum };
        addend.added_to(sum, pack, previous)
    }
}

/// A multiple of what the output holds.
#[derive(Clone, Copy)]
pub(super) struct Kept(pub f64);

impl Addend for Kept {
    #[inline(always)]
    fn added_to<S: Simd>(self, sum: S::f64s, _: Pack<S>, previous: S::f64s) -> S::f64s {
        previous.mul_add(self.0, sum)
    }
}

/// A multiple of some normal numbers.
#[derive(Clone, Copy)]
pub(super) struct UniformNoise<'a> {
    pub scale: f64,
    pub normals: &'a [f32],
}

impl Addend for UniformNoise<'_> {
    #[inline(always)]
    fn for_part(self, start: usize, len: usize) -> Self {
        Self { normals: &self.normals[start..][..len], ..self }
    }

    #[inline(always)]
    fn added_to<S: Simd>(self, sum: S::f64s, pack: Pack<S>, _: S::f64s) -> S::f64s {
        pack.widen(self.normals).mul_add(self.scale, sum)
    }
}

impl UniformNoise<'_> {
    /// Adds it in a pass of its own, with the same bits as in the stencil's.
    pub fn add_to(self, sites: &mut [f64]) {
        dispatch!(simd => self.for_part(0, sites.len()).add_in_packs(simd, sites));
    }

    #[inline(always)]
    fn add_in_packs<S: Simd>(self, simd: S, sites: &mut [f64]) {
        let packs = sites.len() / Pack::<S>::WIDTH;
        for i in 0..packs {
            self.add_at(Pack::full(simd, i * Pack::<S>::WIDTH), sites);
        }
        for site in packs * Pack::<S>::WIDTH..sites.len() {
            self.add_at(Pack::single(simd, site), sites);
        }
    }

    #[inline(always)]
    fn add_at<S: Simd>(self, pack: Pack<S>, sites: &mut [f64]) {
        let values = pack.load(sites);
        pack.store(self.added_to(values, pack, values), sites);
    }
}
