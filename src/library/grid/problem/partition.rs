//! How a box is divided, among threads and among processes.
//!
//! A *slab* is what one index of the first axis holds. Slabs are worked on in *granules*, whose
//! size follows from the shape alone. Each process has a run of whole granules, so every sum has
//! the same terms in the same order however many there are.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use super::geometry::Grid;
use crate::library::base::checkpoint::{CheckpointStream, Share};
use crate::library::base::components::Components;
use crate::library::base::reduce::{self, NO_RANGE, cover};
use crate::library::base::simd::vectorize;
use crate::library::grid::MIN_TASK;

/// The part of `len` things, in `unit`s, that falls to one of `count` owners.
pub(crate) fn portion(len: usize, unit: usize, owner: usize, count: usize) -> Range<usize> {
    let edge = |owner: usize| (unit * (len.div_ceil(unit) * owner).div_ceil(count)).min(len);
    edge(owner)..edge(owner + 1)
}

/// A function that gives the next piece of each of some arrays, of the lengths `lens`.
pub(crate) fn cut<'a, const M: usize>(
    mut arrays: [&'a mut [f64]; M],
    lens: [usize; M],
) -> impl FnMut() -> [&'a mut [f64]; M] {
    move || {
        std::array::from_fn(|i| {
            let len = lens[i].min(arrays[i].len());
            arrays[i].split_off_mut(..len).unwrap_or_default()
        })
    }
}

impl Grid {
    /// The sites of a slab. A chain has one.
    pub(crate) fn slab(&self) -> usize {
        self.shape()[1..].iter().product()
    }

    /// The sites that are transformed together: slabs that stay in the cache.
    pub(crate) fn run(&self) -> usize {
        let slabs = (4096 / self.slab()).max(1);
        // Rows go in pairs, and a plane has one to a slab.
        self.slab() * if self.dim() < 3 { slabs.next_multiple_of(2) } else { slabs }
    }

    /// The sites of a granule.
    pub(crate) fn granule(&self) -> usize {
        MIN_TASK.next_multiple_of(self.run())
    }

    /// The most processes that can share the box.
    pub(crate) fn most_processes(&self) -> usize {
        if self.dim() == 1 { 1 } else { self.sites().div_ceil(self.granule()) }
    }

    pub(crate) fn slabs_of(&self, rank: usize) -> Range<usize> {
        portion(self.shape()[0], self.granule() / self.slab(), rank, self.processes.count)
    }

    /// This process's slabs.
    pub(crate) fn own_slabs(&self) -> Range<usize> {
        self.slabs_of(self.processes.rank)
    }

    /// This process's sites, in C order.
    pub(crate) fn own_sites(&self) -> Range<usize> {
        let slabs = self.own_slabs();
        slabs.start * self.slab()..slabs.end * self.slab()
    }

    /// The first or the last layer across an axis, within some whole slabs: its runs of consecutive sites, each with
    /// its place among the layer's sites.
    pub(crate) fn end_layer(
        &self,
        axis: usize,
        is_upper: bool,
        sites: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, usize)> + use<> {
        let (n, stride) = (self.shape()[axis], self.stride(axis));
        let offset = if is_upper { (n - 1) * stride } else { 0 };
        let blocks = sites.start / (n * stride)..sites.end.div_ceil(n * stride);
        let runs = blocks.map(move |block| (block * n * stride + offset, block * stride));
        runs.filter(move |(first, _)| sites.contains(first))
            .map(move |(first, place)| (first..first + stride, place))
    }

    /// The fewest slabs that any process has.
    pub(crate) fn thinnest(&self) -> usize {
        (0..self.processes.count).map(|rank| self.slabs_of(rank).len()).min().unwrap_or(0)
    }

    /// Fills two equal halos with what comes before and after this process's values, round the box.
    pub(crate) fn halos<T: Pod>(&self, own: &[T], before: &mut [T], after: &mut [T]) {
        let processes = &self.processes;
        let [previous, next] = [processes.count - 1, 1].map(|by| (processes.rank + by) % processes.count);
        processes.exchange(next, &own[own.len() - before.len()..], previous, before);
        processes.exchange(previous, &own[..after.len()], next, after);
    }

    /// The least and the greatest value of a scalar field, of which this process has the sites `own`.
    pub(crate) fn range(&self, own: &[f64]) -> [f64; 2] {
        let of_part = |part: &[f64]| vectorize!(reduce::extremes(part));
        let parts = own.par_chunks(MIN_TASK).map(of_part);
        self.processes.range(parts.reduce(|| NO_RANGE, cover))
    }

    /// The same for any field. That of a vector field is the range of |m|.
    pub(crate) fn range_of(&self, own: &[f64]) -> [f64; 2] {
        let field = self.components(own);
        if field.count() == 1 {
            return self.range(own);
        }
        let of_part = |part: Components| {
            let lengths = &mut [0.0; MIN_TASK][..part.sites()];
            part.lengths(lengths);
            vectorize!(reduce::extremes(lengths))
        };
        self.processes.range(field.par_chunks(MIN_TASK).map(of_part).reduce(|| NO_RANGE, cover))
    }

    /// The components of a field, of which this process has the values `own`.
    pub(crate) fn components<'a>(&self, own: &'a [f64]) -> Components<'a> {
        Components::new(own, own.len() / self.own_sites().len())
    }

    /// The mean of a field, of which this process has the sites `own`. Its round-off is that of the variation.
    pub(crate) fn mean(&self, own: &[f64]) -> f64 {
        let [low, high] = self.range(own);
        let middle = low.midpoint(high);
        let of_part = |part: &[f64]| [reduce::sum(part, |m| m - middle)];
        let parts: Vec<_> = own.par_chunks(self.granule()).map(of_part).collect();
        middle + self.processes.sum(&parts)[0] / self.sites() as f64
    }

    /// Writes or reads a value for each site, of one component after the other.
    pub(crate) fn transfer_sites(&self, stream: &mut CheckpointStream, own: &mut [f64]) {
        let Range { start, end } = self.own_sites();
        let share = Share { before: start, after: self.sites() - end };
        for component in own.chunks_mut(end - start) {
            stream.array(&self.processes, share, [component].into_iter());
        }
    }
}
