//! One stage of an explicit step on some slabs: the stencil, the reaction, the noise and the sphere.
//!
//! Euler's scheme adds σR_n, with σ² = 2Γh/dV. Leimkuhler and Matthews' adds aR_n + bR_(n+1), with
//! b = σ/2. The second term is left *owing* until the next step, which so needs R_n alone. Between
//! equal steps a = σ/2 too. Otherwise a makes up for what the step before gave R_n, so that the
//! noise has its exact variance from the first step on.
//!
//! Heun's scheme has two stages. The predictor is an Euler step, p = m + h f(m, t) + σR_n, and the
//! corrector gives m′ = ½(p + h f(p, t + h)) + ½(m + σR_n).

use fearless_simd::{Simd, f64x8};

use super::row::{Differences, Finish, Sheet};
use crate::library::base::random::RandomKey;
use crate::library::base::simd::vectorize;
use crate::library::grid::problem::{HeldSites, Reaction, with_terms};

/// One stage's coefficients. Those of a corrector include its factor ½.
#[derive(Clone, Copy)]
pub(crate) struct Update {
    pub differences: Differences,
    /// dt·g, and its two terms if it is an odd cubic.
    pub reaction: Reaction,
    pub cubic: Option<[f64; 2]>,
    /// The weight of the step's normal numbers, and what the step before owes of them.
    pub spread: f64,
    pub deferred_weight: f64,
    /// The value on the sphere, before and after.
    pub dirichlet_value: [f64; 2],
    pub number: u64,
}

/// What all steps share.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub held: &'a HeldSites,
    /// The source of Euler's noise. The numbers of the other schemes are handed in.
    pub streams: Option<RandomKey>,
    pub slab: usize,
    pub row: usize,
}

/// Adds `weight` times some normal numbers to the sites from `first` on, outside the sphere.
pub(crate) fn add_noise(
    held: &HeldSites,
    first: usize,
    (weight, dirichlet_value): (f64, f64),
    normals: &[f32],
    sites: &mut [f64],
) {
    vectorize!(sites.iter_mut().zip(normals).for_each(|(m, &normal)| *m += weight * f64::from(normal)));
    if !held.is_empty() {
        held.impose(first, dirichlet_value, sites);
    }
}

impl Update {
    /// Adds the half of the noise that the previous step deferred, before the step.
    pub fn settle(&self, setting: Setting, first_slab: usize, normals: &[f32], slabs: &mut [f64]) {
        if self.deferred_weight > 0.0 {
            add_noise(
                setting.held,
                first_slab * setting.slab,
                (self.deferred_weight, self.dirichlet_value[0]),
                normals,
                slabs,
            );
        }
    }

    /// Heun's corrector, from the `predicted` field and the one at the `start` of the step.
    pub fn correct(
        &self,
        setting: Setting,
        predicted: Sheet,
        start: &[f64],
        normals: &[f32],
        new: &mut [f64],
    ) {
        self.drift(setting, predicted, new);
        let weight = self.spread;
        vectorize!({
            let sites = new.iter_mut().zip(start);
            if normals.is_empty() {
                sites.for_each(|(m, start)| *m += 0.5 * start);
            } else {
                sites
                    .zip(normals)
                    .for_each(|((m, start), &normal)| *m += 0.5 * start + weight * f64::from(normal));
            }
        });
        if !setting.held.is_empty() {
            setting.held.impose(predicted.first * setting.slab, self.dirichlet_value[1], new);
        }
    }

    /// An Euler step. `normals` are empty if there is no noise, or if it comes from streams.
    pub fn apply(&self, setting: Setting, old: Sheet, normals: &[f32], new: &mut [f64]) {
        self.drift(setting, old, new);
        let (first, held) = (old.first * setting.slab, setting.held);
        if let Some(key) = setting.streams.filter(|_| self.spread > 0.0) {
            for (line, new) in (first / setting.row..).zip(new.chunks_exact_mut(setting.row)) {
                key.draw_normals(self.number, line, new, |m, normal| m + self.spread * normal);
            }
        }
        if !(normals.is_empty() && held.is_empty()) {
            add_noise(held, first, (self.spread, self.dirichlet_value[1]), normals, new);
        }
    }

    /// The stencil, the reaction and the links to the sphere.
    #[inline(always)]
    fn drift(&self, setting: Setting, old: Sheet, new: &mut [f64]) {
        match self.cubic {
            Some(terms) => self.differences.apply(old, new, OddCubic(terms)),
            None => {
                with_terms!(self.reaction, N => self.differences.apply(old, new, Polynomial::<N>(self.reaction)))
            }
        }
        if !setting.held.is_empty() {
            let first = old.first * setting.slab;
            setting.held.add_cuts(first, self.differences.weights, self.dirichlet_value[0], old.own, new);
        }
    }
}

/// Adds dt·g to the stencil, for g = c₁m + c₃m³. This commonest case needs half the arithmetic.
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
