//! The sites that a stencil works on at once, in one vector of the machine's own width.

use fearless_simd::prelude::*;

/// Consecutive places in an array. Where too few are left for a vector, one place fills all lanes.
#[derive(Clone, Copy)]
pub(super) struct Pack<S> {
    pub simd: S,
    start: usize,
    is_single: bool,
}

impl<S: Simd> Pack<S> {
    pub const WIDTH: usize = S::f64s::LEN;

    #[inline(always)]
    pub fn full(simd: S, start: usize) -> Self {
        Self { simd, start, is_single: false }
    }

    #[inline(always)]
    pub fn single(simd: S, start: usize) -> Self {
        Self { simd, start, is_single: true }
    }

    #[inline(always)]
    pub fn moved(self, by: isize) -> Self {
        Self { start: self.start.wrapping_add_signed(by), ..self }
    }

    /// Puts a value before some `values`, which move on by one place.
    #[inline(always)]
    pub fn prepend(self, value: f64, values: S::f64s) -> S::f64s {
        values.shift_elements_right::<1>(value)
    }

    /// Puts a value after some `values`, which move back by one place.
    #[inline(always)]
    pub fn append(self, values: S::f64s, value: f64) -> S::f64s {
        if self.is_single { self.splat(value) } else { values.shift_elements_left::<1>(value) }
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> S::f64s {
        S::f64s::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn load(self, values: &[f64]) -> S::f64s {
        match self.is_single {
            true => self.splat(values[self.start]),
            false => S::f64s::from_slice(self.simd, &values[self.start..self.start + Self::WIDTH]),
        }
    }

    #[inline(always)]
    pub fn widen(self, values: &[f32]) -> S::f64s {
        if self.is_single {
            return self.splat(values[self.start].into());
        }
        let values = &values[self.start..self.start + Self::WIDTH];
        S::f64s::from_fn(
            self.simd,
            #[inline(always)]
            |lane| values[lane].into(),
        )
    }

    #[inline(always)]
    pub fn store(self, vector: S::f64s, out: &mut [f64]) {
        match self.is_single {
            true => out[self.start] = vector[0],
            false => vector.store_slice(&mut out[self.start..self.start + Self::WIDTH]),
        }
    }
}

/// A pack of sites with what surrounds them, in a box of `DIM` dimensions.
#[derive(Clone, Copy)]
pub(super) struct Neighbourhood<S: Simd, const DIM: usize> {
    pub own: S::f64s,
    /// The weight of the sites themselves.
    pub centre: S::f64s,
    /// The sum of the two neighbours on each level, and its weight.
    pub sums: [S::f64s; 3],
    pub weights: [f64; 3],
}

impl<S: Simd, const DIM: usize> Neighbourhood<S, DIM> {
    /// The weighted sum of all, with each product rounded. The terms of a uniform field can then cancel exactly.
    #[inline(always)]
    pub fn rounded_sum(self) -> S::f64s {
        let mut sum = self.centre * self.own + self.sums[2] * self.weights[2];
        if DIM > 1 {
            sum += self.sums[0] * self.weights[0];
        }
        if DIM > 2 {
            sum += self.sums[1] * self.weights[1];
        }
        sum
    }

    /// The weighted sum by fused multiply-adds, with a `weight` of their own for the sites themselves.
    #[inline(always)]
    pub fn fused_sum(self, weight: S::f64s) -> S::f64s {
        let mut sum = self.sums[2] * self.weights[2];
        if DIM > 1 {
            sum = self.sums[0].mul_add(self.weights[0], sum);
        }
        if DIM > 2 {
            sum = self.sums[1].mul_add(self.weights[1], sum);
        }
        weight.mul_add(self.own, sum)
    }
}

/// What a stencil makes of each pack of sites.
pub(super) trait Rule: Copy {
    /// The rule for `len` sites from `start` on, from which its packs then count.
    #[inline(always)]
    fn for_part(self, _start: usize, _len: usize) -> Self {
        self
    }

    /// The new values, where the output holds the `previous` ones.
    fn at<S: Simd, const DIM: usize>(
        &self,
        pack: Pack<S>,
        sites: Neighbourhood<S, DIM>,
        previous: S::f64s,
    ) -> S::f64s;
}

/// The second differences alone, added to the output if `ADDED`.
#[derive(Clone, Copy)]
pub(super) struct Plain<const ADDED: bool>;

impl<const ADDED: bool> Rule for Plain<ADDED> {
    #[inline(always)]
    fn at<S: Simd, const DIM: usize>(
        &self,
        _: Pack<S>,
        sites: Neighbourhood<S, DIM>,
        previous: S::f64s,
    ) -> S::f64s {
        if ADDED { previous + sites.rounded_sum() } else { sites.rounded_sum() }
    }
}
