//! The components of an O(N) field. A process stores each as it does a scalar field, one after the other.
//!
//! A scalar field is the case N = 1. Its values keep their sign wherever those of a vector field are lengths.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;

use crate::library::base::reduce;
use crate::library::base::simd::vectorize;

pub(crate) const MAX_COMPONENTS: usize = 64;

const SITES: Axis = Axis(1);

/// The same consecutive sites of each component.
#[derive(Clone, Copy)]
pub(crate) struct Components<'a>(ArrayView2<'a, f64>);

/// Likewise, to be written.
pub(crate) struct ComponentsMut<'a>(ArrayViewMut2<'a, f64>);

impl<'a> Components<'a> {
    /// Cuts some values into `count` equal parts.
    #[inline]
    pub fn new(values: &'a [f64], count: usize) -> Self {
        Self(ArrayView2::from_shape((count, values.len() / count), values).expect("equal components"))
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.0.nrows()
    }

    #[inline(always)]
    pub fn sites(self) -> usize {
        self.0.ncols()
    }

    #[inline(always)]
    pub fn get(self, component: usize) -> &'a [f64] {
        self.0.index_axis_move(Axis(0), component).to_slice().expect("consecutive sites")
    }

    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = &'a [f64]> {
        (0..self.count()).map(move |component| self.get(component))
    }

    #[inline(always)]
    pub fn part(self, sites: Range<usize>) -> Self {
        Self(self.0.split_at(SITES, sites.end).0.split_at(SITES, sites.start).1)
    }

    /// Parts of so many sites, for the threads.
    pub fn par_chunks(self, len: usize) -> impl IndexedParallelIterator<Item = Self> {
        let starts = (0..self.sites()).into_par_iter().step_by(len);
        starts.map(move |start| self.part(start..self.sites().min(start + len)))
    }

    /// Sets `out` to the scalar product with another field, at each site.
    #[inline(always)]
    pub fn products(self, other: Components, out: &mut [f64]) {
        let pairs = |component: usize| self.get(component).iter().zip(other.get(component));
        out.iter_mut().zip(pairs(0)).for_each(|(sum, (a, b))| *sum = a * b);
        for component in 1..self.count() {
            out.iter_mut().zip(pairs(component)).for_each(|(sum, (a, b))| *sum += a * b);
        }
    }

    /// Sets `out` to |m| at each site, also where |m|² would underflow.
    pub fn lengths(self, out: &mut [f64]) {
        const SCALE: f64 = f64::from_bits((1023 + 600) << 52);
        vectorize!({
            self.products(self, out);
            let [least, _] = reduce::extremes(out);
            out.iter_mut().for_each(|square| *square = square.sqrt());
            for site in (0..out.len()).filter(|_| least < 1e-280) {
                if out[site] < 1e-140 {
                    let squares = self.iter().map(|values| (SCALE * values[site]).powi(2));
                    out[site] = squares.sum::<f64>().sqrt() / SCALE;
                }
            }
        });
    }
}

impl<'a> ComponentsMut<'a> {
    /// Cuts some values into `count` equal parts.
    #[inline]
    pub fn new(values: &'a mut [f64], count: usize) -> Self {
        Self(ArrayViewMut2::from_shape((count, values.len() / count), values).expect("equal components"))
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.0.nrows()
    }

    #[inline(always)]
    pub fn sites(&self) -> usize {
        self.0.ncols()
    }

    #[inline(always)]
    pub fn view(&self) -> Components<'_> {
        Components(self.0.view())
    }

    #[inline(always)]
    pub fn reborrow(&mut self) -> ComponentsMut<'_> {
        ComponentsMut(self.0.view_mut())
    }

    #[inline(always)]
    pub fn get_mut(&mut self, component: usize) -> &mut [f64] {
        self.0.row_mut(component).into_slice().expect("consecutive sites")
    }

    /// Each component, with its number.
    pub fn each(self) -> impl Iterator<Item = (usize, &'a mut [f64])> {
        self.0.into_outer_iter_mut().map(|row| row.into_slice().expect("consecutive sites")).enumerate()
    }

    #[inline(always)]
    pub fn split_at(self, site: usize) -> (Self, Self) {
        let (head, tail) = self.0.split_at(SITES, site);
        (Self(head), Self(tail))
    }

    #[inline(always)]
    pub fn part(&mut self, sites: Range<usize>) -> ComponentsMut<'_> {
        self.reborrow().split_at(sites.end).0.split_at(sites.start).1
    }

    /// A function that gives the next so many sites, or as many as are left.
    pub fn cut(self) -> impl FnMut(usize) -> Self {
        let mut rest = Some(self);
        move |len| {
            let all = rest.take().expect("put back below");
            let end = len.min(all.sites());
            let (head, tail) = all.split_at(end);
            rest = Some(tail);
            head
        }
    }

    /// Parts of so many sites, for the threads.
    pub fn par_chunks(self, len: usize) -> impl IndexedParallelIterator<Item = Self> {
        let (count, mut next) = (self.sites().div_ceil(len), self.cut());
        (0..count).map(|_| next(len)).collect::<Vec<_>>().into_par_iter()
    }

    pub fn copy_from(&mut self, other: Components) {
        (0..self.count()).for_each(|component| self.get_mut(component).copy_from_slice(other.get(component)));
    }
}

/// The length of one vector, with the sign of its first component. For a scalar that is its value.
pub(crate) fn signed_length(vector: &[f64]) -> f64 {
    vector[1..].iter().fold(vector[0].abs(), |length, &other| length.hypot(other)).copysign(vector[0])
}
