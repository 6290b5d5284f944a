//! Some consecutive sites of one array, in vector registers.

use std::ops::{Add, Mul};

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

/// The number of sites. Fewer would not pay for finding the place of each component, and more would not fit.
pub(super) const BLOCK: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Block<S: Simd>([f64x8<S>; 2]);

/// The last values of an array, and zeros after them.
#[cold]
fn padded(values: &[f64]) -> [f64; BLOCK] {
    let mut block = [0.0; BLOCK];
    block[..values.len()].copy_from_slice(values);
    block
}

impl<S: Simd> Block<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self([f64x8::splat(simd, value); 2])
    }

    /// The values from `start` on. Past their end it has zeros.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64], start: usize) -> Self {
        match values[start..].first_chunk() {
            Some(whole) => Self::of(simd, whole),
            None => Self::of(simd, &padded(&values[start..])),
        }
    }

    #[inline(always)]
    fn of(simd: S, values: &[f64; BLOCK]) -> Self {
        let [a, b]: [[f64; 8]; 2] = bytemuck::cast(*values);
        Self([f64x8::load_array(simd, a), f64x8::load_array(simd, b)])
    }

    #[inline(always)]
    pub fn to_array(self) -> [f64; BLOCK] {
        let Self([a, b]) = self;
        bytemuck::cast([a.to_array(), b.to_array()])
    }

    /// Widens the least and the greatest value of each site's place, to cover this block.
    #[inline(always)]
    pub fn widen(self, [low, high]: &mut [Self; 2]) {
        for i in 0..2 {
            (low.0[i], high.0[i]) = (low.0[i].min(self.0[i]), high.0[i].max(self.0[i]));
        }
    }

    /// Undoes [`load`](Self::load).
    #[inline(always)]
    pub fn store(self, values: &mut [f64], start: usize) {
        let rest = &mut values[start..];
        match rest.first_chunk_mut() {
            Some(whole) => *whole = self.to_array(),
            None => rest.copy_from_slice(&self.to_array()[..rest.len()]),
        }
    }
}

macro_rules! site_by_site {
    ($trait:ident, $method:ident) => {
        impl<S: Simd> $trait for Block<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, Self([c, d]): Self) -> Self {
                let Self([a, b]) = self;
                Self([a.$method(c), b.$method(d)])
            }
        }

        impl<S: Simd> $trait<f64> for Block<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, value: f64) -> Self {
                self.$method(Self::splat(self.0[0].simd, value))
            }
        }
    };
}

site_by_site!(Add, add);
site_by_site!(Mul, mul);
