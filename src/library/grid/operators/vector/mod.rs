//! The local term of a vector field, g(m) = φ(|m|²)m + he₁. Nothing else couples the components.
//!
//! Its Jacobian is φ + 2φ′mmᵀ, which is symmetric. Its potential is −hm₁, and half of that of φ at |m|².

mod block;

use block::{BLOCK, Block};
use fearless_simd::Simd;

use crate::library::base::components::{Components, ComponentsMut};
use crate::library::base::reduce::{self, NO_RANGE, cover};
use crate::library::base::simd::dispatch;
use crate::library::grid::problem::{MAX_TERMS, Reaction};

/// The coefficients of each power of m that vary from site to site.
pub(crate) type VaryingTerms<'a> = [Option<&'a [f64]>; MAX_TERMS];

/// The arrays of its terms start at the first of the sites that its methods get.
#[derive(Clone, Copy)]
pub(crate) struct VectorTerm<'a> {
    uniform: &'a Reaction,
    /// The terms that vary from site to site, and their weight.
    varying: Option<&'a VaryingTerms<'a>>,
    weight: f64,
    /// The number of coefficients of φ.
    count: usize,
}

/// |m|² at a block of sites.
#[inline(always)]
fn squared_lengths<S: Simd>(simd: S, m: Components, start: usize) -> Block<S> {
    let mut sum = Block::splat(simd, 0.0);
    for component in 0..m.count() {
        let values = Block::load(simd, m.get(component), start);
        sum = sum + values * values;
    }
    sum
}

/// Sets `out` to c₁ + c₃ times the squares of a `group` of components. Without a c₁ it adds to `out`.
#[inline(always)]
fn add_squares<const N: usize, S: Simd>(
    simd: S,
    group: [&[f64]; N],
    (linear, cubic): (Option<f64>, f64),
    out: &mut [f64],
) {
    for start in (0..out.len()).step_by(BLOCK) {
        let mut sum = Block::splat(simd, -0.0);
        for values in group {
            let values = Block::load(simd, &values[..out.len()], start);
            sum = sum + values * values;
        }
        let so_far = match linear {
            Some(linear) => Block::splat(simd, linear),
            None => Block::load(simd, out, start),
        };
        (so_far + sum * cubic).store(out, start);
    }
}

impl<'a> VectorTerm<'a> {
    /// The sum of a `uniform` term and a multiple of a `varying` one.
    #[inline]
    pub fn new(uniform: &'a Reaction, weight: f64, varying: Option<&'a VaryingTerms<'a>>) -> Self {
        let highest = varying.and_then(|terms| terms.iter().rposition(Option::is_some));
        let degree = uniform.degree().max(highest.unwrap_or(0));
        Self { uniform, varying, weight, count: degree.div_ceil(2).max(1) }
    }

    /// The coefficient of a power of m, at a block of sites.
    #[inline(always)]
    fn coefficient<S: Simd>(&self, simd: S, power: usize, start: usize) -> Block<S> {
        let uniform = Block::splat(simd, self.uniform.terms[power]);
        match self.varying.and_then(|varying| varying[power]) {
            Some(values) => uniform + Block::load(simd, values, start) * self.weight,
            None => uniform,
        }
    }

    /// φ, at a block of sites with some |m|².
    #[inline(always)]
    fn factor<S: Simd>(&self, simd: S, squares: Block<S>, start: usize) -> Block<S> {
        let mut sum = self.coefficient(simd, 2 * self.count - 1, start);
        for i in (0..self.count - 1).rev() {
            sum = sum * squares + self.coefficient(simd, 2 * i + 1, start);
        }
        sum
    }

    /// Σ weight(i)·φ_i·|m|^2(i − lowest), over the coefficients of φ from the `lowest` on.
    #[inline(always)]
    fn weighted<S: Simd>(
        &self,
        simd: S,
        (lowest, weight): (usize, fn(f64) -> f64),
        squares: Block<S>,
        start: usize,
    ) -> Block<S> {
        let mut sum = Block::splat(simd, 0.0);
        for i in (lowest..self.count).rev() {
            sum = sum * squares + self.coefficient(simd, 2 * i + 1, start) * weight(i as f64);
        }
        sum
    }

    /// Sets `out` to φ.
    pub fn factors(&self, m: Components, out: &mut [f64]) {
        let out = &mut out[..m.sites()];
        if self.varying.is_none() && self.count <= 2 {
            return self.cubic_factors(m, out);
        }
        dispatch!(simd => for start in (0..m.sites()).step_by(BLOCK) {
            self.factor(simd, squared_lengths(simd, m, start), start).store(out, start);
        });
    }

    /// The same for the commonest term, twice as fast: in a pass for each two components, or for the last three.
    fn cubic_factors(&self, m: Components, out: &mut [f64]) {
        let [_, linear, _, cubic, ..] = self.uniform.terms;
        dispatch!(simd => for first in (0..m.count() - 1).step_by(2) {
            let terms = ((first == 0).then_some(linear), cubic);
            if first + 3 == m.count() {
                add_squares(simd, [m.get(first), m.get(first + 1), m.get(first + 2)], terms, out);
            } else {
                add_squares(simd, [m.get(first), m.get(first + 1)], terms, out);
            }
        });
    }

    /// Replaces m by g(m) + `shift`·m, and returns the range of |m|.
    pub fn replace(&self, shift: f64, mut m: ComponentsMut) -> [f64; 2] {
        dispatch!(simd => {
            let (mut ends, mut range) = ([Block::splat(simd, NO_RANGE[0]), Block::splat(simd, NO_RANGE[1])], NO_RANGE);
            for start in (0..m.sites()).step_by(BLOCK) {
                let squares = squared_lengths(simd, m.view(), start);
                match m.sites() - start {
                    BLOCK.. => squares.widen(&mut ends),
                    rest => range = reduce::extremes(&squares.to_array()[..rest]),
                }
                let factor = self.factor(simd, squares, start) + shift;
                let first = factor * Block::load(simd, m.get_mut(0), start) + self.coefficient(simd, 0, start);
                first.store(m.get_mut(0), start);
                for component in 1..m.count() {
                    let values = m.get_mut(component);
                    (factor * Block::load(simd, values, start)).store(values, start);
                }
            }
            let of_blocks = ends[0].to_array().into_iter().zip(ends[1].to_array()).map(Into::into);
            of_blocks.fold(range, cover).map(f64::sqrt)
        })
    }

    /// Multiplies a `direction` by the Jacobian at m.
    pub fn apply_jacobian(&self, m: Components, mut direction: ComponentsMut) {
        dispatch!(simd => for start in (0..m.sites()).step_by(BLOCK) {
            let squares = squared_lengths(simd, m, start);
            let factor = self.factor(simd, squares, start);
            let slope = self.weighted(simd, (1, |i| 2.0 * i), squares, start);
            let mut along = Block::splat(simd, 0.0);
            for component in 0..m.count() {
                let values = Block::load(simd, direction.get_mut(component), start);
                along = along + Block::load(simd, m.get(component), start) * values;
            }
            let along = slope * along;
            for component in 0..m.count() {
                let values = direction.get_mut(component);
                let own = factor * Block::load(simd, values, start);
                (own + along * Block::load(simd, m.get(component), start)).store(values, start);
            }
        });
    }

    /// Sets `out` to the potential, which is 0 at m = 0.
    pub fn potential(&self, m: Components, out: &mut [f64]) {
        dispatch!(simd => for start in (0..m.sites()).step_by(BLOCK) {
            let squares = squared_lengths(simd, m, start);
            let of_length = self.weighted(simd, (0, |i| 0.5 / (i + 1.0)), squares, start) * squares;
            let of_source = self.coefficient(simd, 0, start) * Block::load(simd, m.get(0), start);
            ((of_length + of_source) * -1.0).store(out, start);
        });
    }
}
