//! Averages over spherical shells.

use rayon::prelude::*;

use super::tally::{Tallies, Tally, shell};
use crate::library::grid::{ByAxis, Grid};

/// Where the origin of a field is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Middle,
    /// At the first point, with periodic (minimum-image) distances.
    Corner,
    /// Likewise, for a field that is even along the first axis, and is given only up to the
    /// middle of that axis.
    EvenCorner,
}

/// Shells of equal thickness about an origin. Shell j holds the points whose distance, in units of the
/// thickness, rounds to j. Empty shells are left out.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Shells {
    /// The mean distance of each shell's points.
    pub radii: Vec<f64>,
    /// The number of points in each shell.
    pub counts: Vec<f64>,
    /// The j of each shell.
    numbers: Vec<usize>,
    grid: Grid,
    /// For each axis, the squared distance of each offset from the origin, in thicknesses.
    squares: Vec<Vec<f64>>,
}

impl Shells {
    /// Shells of `thickness`, for points that lie `step(axis)` thicknesses apart.
    pub(super) fn new(grid: &Grid, thickness: f64, step: impl Fn(usize) -> f64) -> Self {
        let squares = |axis: usize| {
            let offsets = 0..=grid.shape()[axis] / 2;
            offsets.map(|j| (j as f64 * step(axis)).powi(2)).collect::<Vec<_>>()
        };
        let by_level = grid.levels(|| vec![0.0], squares);
        let counts = shell_sums(grid, &by_level, |_| 1.0);
        let distances = shell_sums(grid, &by_level, f64::sqrt);
        let numbers: Vec<usize> = (0..counts.len()).filter(|&j| counts[j] > 0.0).collect();
        Self {
            radii: numbers.iter().map(|&j| thickness * distances[j] / counts[j]).collect(),
            counts: numbers.iter().map(|&j| counts[j]).collect(),
            numbers,
            grid: grid.clone(),
            squares: (0..grid.dim()).map(squares).collect(),
        }
    }

    /// The squared distance of an index along an axis.
    fn square(&self, axis: usize, index: usize, origin: Origin) -> f64 {
        let n = self.grid.shape()[axis];
        self.squares[axis]
            [if origin == Origin::Middle { index.abs_diff(n / 2) } else { index.min(n - index) }]
    }

    /// Adds this process's granule `i` (a block of consecutive sites) to the shell sums. A chain is a
    /// single line, which [`Self::means`] adds instead.
    pub(super) fn note(&self, tallies: &Tallies, i: usize, values: &[f64], origin: Origin) {
        if self.grid.dim() > 1 {
            self.add_rows(
                &mut tallies.of(i),
                self.grid.own_sites().start + i * self.grid.granule(),
                values,
                origin,
            );
        }
    }

    /// The mean over each shell of a field whose granules have all been passed to [`Self::note`].
    pub(super) fn means(&self, tallies: &mut Tallies, field: &[f64], origin: Origin) -> Vec<f64> {
        if self.grid.dim() == 1 {
            self.add_rows(&mut tallies.of(0), 0, field, origin);
        }
        self.average(tallies)
    }

    /// The means about the middle, over the sites that are `inside` a domain. A shell with none has NaN.
    pub(super) fn means_within(
        &self,
        tallies: &mut Tallies,
        field: &[f64],
        inside: Option<&[f64]>,
    ) -> Vec<f64> {
        let means = self.means(tallies, field, Origin::Middle);
        let Some(inside) = inside else { return means };
        let granules = inside.par_chunks(self.grid.granule()).enumerate();
        granules.for_each(|(i, values)| self.note(tallies, i, values, Origin::Middle));
        let shares = self.means(tallies, inside, Origin::Middle);
        means.iter().zip(shares).map(|(mean, share)| mean / share).collect()
    }

    fn add_rows(&self, tally: &mut Tally, first_site: usize, values: &[f64], origin: Origin) {
        let dim = self.grid.dim();
        let [slabs, rows, n] = self.grid.extents();
        let middle = if origin == Origin::Middle { n / 2 } else { 0 };
        for (line, values) in (first_site / n..).zip(values.chunks(n)) {
            let (slab, row) = (line / rows, line % rows);
            let indices = [slab, row].into_iter().enumerate().take(dim - 1);
            let across = indices.map(|(axis, index)| self.square(axis, index, origin)).sum();
            let weight = if origin == Origin::EvenCorner { images(slab, slabs) } else { 1.0 };
            tally.add_line(across, &self.squares[dim - 1], values, middle, weight);
        }
    }

    /// The squared distances of the columns of modes, for [`add_column`](Self::add_column).
    pub(super) fn columns(&self) -> ByAxis {
        ByAxis::new(&self.grid, 0.0, |axis| {
            let len = if axis == 0 { 0 } else { self.grid.shape()[axis] };
            (0..len).map(|i| self.square(axis, i, Origin::Corner)).collect()
        })
    }

    pub(super) fn add_column(&self, tally: &mut Tally, across: [f64; 2], values: &[f64]) {
        tally.add_line(across[0] + across[1], &self.squares[0], values, 0, 1.0);
    }

    /// The means from the `tallies` of all processes, which are emptied.
    pub(super) fn average(&self, tallies: &mut Tallies) -> Vec<f64> {
        let mut totals = vec![0.0; self.numbers[self.numbers.len() - 1] + 1];
        self.grid.processes.in_turn(&mut totals, |totals| tallies.drain_into(totals));
        self.numbers.iter().zip(&self.counts).map(|(&j, count)| totals[j] / count).collect()
    }
}

/// How many of the n points of an axis lie at an offset from the origin.
fn images(offset: usize, n: usize) -> f64 {
    if offset == 0 || 2 * offset == n { 1.0 } else { 2.0 }
}

/// The sum of `weight(squared distance)` over the points of each shell. `squares` has those of the
/// offsets of slabs, rows and sites.
fn shell_sums(grid: &Grid, squares: &[Vec<f64>; 3], weight: impl Fn(f64) -> f64 + Sync) -> Vec<f64> {
    let ([slabs, rows, sites], extents) = (squares, grid.extents());
    let of_slab = |slab: usize| {
        let mut tally = Tally::default();
        for (row, square) in rows.iter().enumerate() {
            let across = slabs[slab] + square;
            let lines = images(slab, extents[0]) * images(row, extents[1]);
            tally.add(across, sites, |start, part| {
                for (site, sum) in (start..).zip(part) {
                    *sum = lines * images(site, extents[2]) * weight(across + sites[site]);
                }
            });
        }
        tally
    };
    let farthest = squares.iter().map(|squares| squares[squares.len() - 1]).sum();
    let mut totals = vec![0.0; 1 + shell(farthest)];
    for first in (0..slabs.len()).step_by(64) {
        let tallies: Vec<Tally> = (first..slabs.len().min(first + 64)).into_par_iter().map(of_slab).collect();
        tallies.into_iter().for_each(|mut tally| tally.drain_into(&mut totals));
    }
    totals
}
