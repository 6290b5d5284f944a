//! Domain walls, counted as changes of sign between neighbours.
//!
//! A value within the numerical error of 0 has no sign, and neither has the inside of a sphere. One such
//! site between opposite signs counts as one domain wall.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::Grid;

/// The sign of a site outside the domain. It is the opposite of none, and no domain wall leads across it.
const OUTSIDE: i8 = 4;

/// The signs of one granule (block of consecutive sites), and its least |m|.
#[derive(Default)]
struct Signs {
    signs: Vec<i8>,
    least: f64,
}

pub(super) struct DomainWalls {
    grid: Grid,
    granules: Vec<Mutex<Signs>>,
}

impl DomainWalls {
    pub fn new(grid: &Grid) -> Self {
        let count = grid.own_sites().len().div_ceil(grid.granule());
        Self { grid: grid.clone(), granules: (0..count).map(|_| Mutex::default()).collect() }
    }

    fn granule(&self, i: usize) -> MutexGuard<'_, Signs> {
        self.granules[i].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Records the signs of granule `i`. Values with |m| ≤ `floor` have none.
    pub fn note(&self, i: usize, values: &[f64], inside: Option<&[f64]>, floor: f64) {
        let granule = &mut *self.granule(i);
        granule.signs.resize(values.len(), 0);
        vectorize!({
            granule
                .signs
                .iter_mut()
                .zip(values)
                .for_each(|(sign, &m)| *sign = i8::from(m > floor) - i8::from(m < -floor));
            for (sign, &inside) in granule.signs.iter_mut().zip(inside.unwrap_or_default()) {
                *sign = if inside == 0.0 { OUTSIDE } else { *sign };
            }
            granule.least = reduce::least_size(values);
        });
    }

    /// The number of nearest-neighbour pairs.
    pub fn bonds(&self) -> f64 {
        let grid = &self.grid;
        let along = |(axis, &n): (usize, &usize)| {
            grid.sites() / n * if grid.wraps(axis) && n > 1 { n } else { n - 1 }
        };
        grid.shape().iter().enumerate().map(along).sum::<usize>() as f64
    }

    /// The number of domain walls, given the numerical error `floor`. The signs must have been recorded
    /// already, with a floor of 0.
    pub fn count(&mut self, field: &[f64], inside: Option<&[f64]>, floor: f64) -> f64 {
        let grid = &self.grid;
        let unsure = |(i, _): &(usize, &[f64])| self.granule(*i).least <= floor;
        let unsure: Vec<_> = field.chunks(grid.granule()).enumerate().filter(unsure).collect();
        let inside = |i: usize| inside.map(|inside| &inside[i * grid.granule()..]);
        unsure.into_par_iter().for_each(|(i, values)| self.note(i, values, inside(i), floor));
        let granules =
            self.granules.iter_mut().map(|granule| granule.get_mut().unwrap_or_else(PoisonError::into_inner));
        let granules: Vec<&[i8]> = granules.map(|granule| &granule.signs[..]).collect();

        let slab = grid.slab();
        let slabs = grid.shape()[0];
        let own = grid.own_slabs();
        let last = granules[granules.len() - 1];
        let (mut before, mut after) = (vec![0; slab], vec![0; slab]);
        grid.halos(&[&granules[0][..slab], &last[last.len() - slab..]].concat(), &mut before, &mut after);
        for (halo, outside) in [(&mut before, own.start == 0), (&mut after, own.end == slabs)] {
            if outside && !(grid.wraps(0) && slabs > 1) {
                halo.fill(0);
            }
        }
        let count = |i: usize| {
            let before = if i == 0 { &before[..] } else { &granules[i - 1][granules[i - 1].len() - slab..] };
            let after = granules.get(i + 1).map_or(&after[..], |next| &next[..slab]);
            vectorize!({
                let mut walls = crossings(before, granules[i], after);
                let mut block = slab;
                for (axis, &n) in grid.shape().iter().enumerate().skip(1) {
                    walls += within(granules[i], block, block / n, grid.wraps(axis));
                    block /= n;
                }
                walls
            })
        };
        let walls: usize = (0..granules.len()).into_par_iter().map(count).sum();
        grid.processes.sum(&[[walls as f64]])[0]
    }
}

/// The domain walls along an axis that runs through each `block` of signs, with a `stride`.
#[inline(always)]
fn within(signs: &[i8], block: usize, stride: usize, periodic: bool) -> usize {
    let none = vec![0; if periodic { 0 } else { stride }];
    let mut walls = 0;
    for line in signs.chunks(block).filter(|_| block > stride) {
        let (before, after) =
            if periodic { (&line[block - stride..], &line[..stride]) } else { (&none[..], &none[..]) };
        walls += crossings(before, line, after);
    }
    walls
}

/// The domain walls that start at the sites `own`, along one axis. `before` and `after` are the adjacent
/// layers on that axis.
#[inline(always)]
fn crossings(before: &[i8], own: &[i8], after: &[i8]) -> usize {
    let (stride, len) = (before.len(), own.len());
    if len == stride {
        return triples(before, own, after);
    }
    let (last, inner) = (len - stride, &own[stride..len - stride]);
    triples(before, &own[..stride], &own[stride..])
        + triples(own, inner, &own[2 * stride..])
        + triples(&own[last - stride..], &own[last..], after)
}

#[inline(always)]
fn triples(before: &[i8], own: &[i8], after: &[i8]) -> usize {
    // Opposite signs differ in all bits but the last.
    let wall = |((&before, &own), &after): ((&i8, &i8), &i8)| {
        u16::from(if own == 0 { before } else { own } ^ after == -2)
    };
    let mut walls = 0;
    for start in (0..own.len()).step_by(1 << 15) {
        let own = &own[start..own.len().min(start + (1 << 15))];
        walls += usize::from(
            before[start..].iter().zip(own).zip(&after[start..]).map(wall).fold(0, u16::wrapping_add),
        );
    }
    walls
}
