//! Averages over spherical shells.
//!
//! The mirror images of a point along a line lie in one shell. They are added first, so only half
//! the points have to be sorted.

use rayon::prelude::*;

use crate::grid::{ByAxis, Grid};
use crate::processes::Processes;
use crate::simd::vectorized;

/// Shells of equal thickness about an origin. Shell j holds the points whose distance, in
/// thicknesses, rounds to j. Empty shells are left out.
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

/// Sums over some consecutive shells.
#[derive(Debug, Default)]
pub(super) struct Tally {
    first: usize,
    sums: Vec<f64>,
}

#[inline(always)]
fn shell(square: f64) -> usize {
    (square.sqrt() + 0.5) as usize
}

impl Tally {
    /// Adds values whose squared distances are `across` plus each of `squares`.
    fn add(&mut self, across: f64, squares: &[f64], mut values: impl FnMut(usize, &mut [f64])) {
        const PART: usize = 256;
        let (first, last) = (shell(across), shell(across + squares[squares.len() - 1]));
        if self.sums.is_empty() || first < self.first {
            let missing = if self.sums.is_empty() { 0 } else { self.first - first };
            self.sums.splice(..0, std::iter::repeat_n(0.0, missing));
            self.first = first;
        }
        self.sums.resize(self.sums.len().max(last + 1 - self.first), 0.0);
        let (mut folded, mut places) = ([0.0; PART], [0.0; PART]);
        vectorized(
            #[inline(always)]
            || {
                for (start, squares) in (0..).step_by(PART).zip(squares.chunks(PART)) {
                    values(start, &mut folded[..squares.len()]);
                    places
                        .iter_mut()
                        .zip(squares)
                        .for_each(|(place, square)| *place = (across + square).sqrt() + 0.5);
                    for (&place, value) in places.iter().zip(&folded[..squares.len()]) {
                        self.sums[place as u32 as usize - self.first] += value;
                    }
                }
            },
        );
    }

    /// Adds a line whose origin is at an index, with distances taken round its ends.
    fn add_line(&mut self, across: f64, squares: &[f64], line: &[f64], origin: usize) {
        let (n, back) = (line.len(), if origin == 0 { line.len() } else { origin });
        let (ahead, behind) = (&line[origin..][..n.div_ceil(2)], &line[back - n / 2..back]);
        self.add(
            across,
            squares,
            #[inline(always)]
            |start, folded| {
                folded.fill(0.0);
                folded
                    .iter_mut()
                    .zip(&ahead[start.min(ahead.len())..])
                    .for_each(|(sum, value)| *sum += value);
                let behind = behind[..behind.len() + 1 - start.max(1)].iter().rev();
                folded[usize::from(start == 0)..]
                    .iter_mut()
                    .zip(behind)
                    .for_each(|(sum, value)| *sum += value);
            },
        );
    }
}

impl Shells {
    /// Shells of `thickness`, for points that lie `step(axis)` thicknesses apart.
    pub(super) fn new(grid: &Grid, thickness: f64, step: impl Fn(usize) -> f64) -> Self {
        let offsets = |axis: usize| 0..=grid.shape()[axis] / 2;
        let squares =
            |axis: usize| offsets(axis).map(|j| (j as f64 * step(axis)).powi(2)).collect::<Vec<_>>();
        let copies = |axis: usize| {
            offsets(axis)
                .map(|j| if j == 0 || 2 * j == grid.shape()[axis] { 1.0 } else { 2.0 })
                .collect::<Vec<_>>()
        };
        let ([slabs, rows, sites], copies) =
            (grid.levels(|| vec![0.0], squares), grid.levels(|| vec![1.0], copies));
        let totals = |weight: fn(f64) -> f64| {
            let of_slab = |slab: usize| {
                let mut tally = Tally::default();
                for (row, across) in rows.iter().map(|square| slabs[slab] + square).enumerate() {
                    let lines = copies[0][slab] * copies[1][row];
                    tally.add(across, &sites, |start, folded| {
                        let points = copies[2][start..].iter().zip(&sites[start..]);
                        folded
                            .iter_mut()
                            .zip(points)
                            .for_each(|(sum, (n, square))| *sum = lines * n * weight(across + square));
                    });
                }
                tally
            };
            let mut totals =
                vec![
                    0.0;
                    1 + shell([&slabs, &rows, &sites].map(|squares| squares[squares.len() - 1]).iter().sum())
                ];
            for first in (0..slabs.len()).step_by(64) {
                let tallies: Vec<Tally> =
                    (first..slabs.len().min(first + 64)).into_par_iter().map(of_slab).collect();
                add_up(&tallies, &mut totals);
            }
            totals
        };
        let (counts, distances) = (totals(|_| 1.0), totals(f64::sqrt));
        let numbers: Vec<usize> = (0..counts.len()).filter(|&j| counts[j] > 0.0).collect();
        Self {
            radii: numbers.iter().map(|&j| thickness * distances[j] / counts[j]).collect(),
            counts: numbers.iter().map(|&j| counts[j]).collect(),
            numbers,
            grid: grid.clone(),
            squares: (0..grid.dim()).map(squares).collect(),
        }
    }

    /// The squared distance of each index along an axis, from the middle point if `centred`, or
    /// else from the first and round the box.
    fn square(&self, axis: usize, index: usize, centred: bool) -> f64 {
        let n = self.grid.shape()[axis];
        self.squares[axis][if centred { index.abs_diff(n / 2) } else { index.min(n - index) }]
    }

    /// The sums over this process's granule `i` of a field. A chain has to come whole.
    pub(super) fn tally(&self, i: usize, values: &[f64], centred: bool) -> Tally {
        let (dim, [_, rows, n]) = (self.grid.dim(), self.grid.extents());
        let (mut tally, first) =
            (Tally::default(), (self.grid.own_sites().start + i * self.grid.granule()) / n);
        for (line, values) in (first..).zip(values.chunks(n)) {
            let indices = [line / rows, line % rows].into_iter().enumerate().take(dim - 1);
            let across = indices.map(|(axis, index)| self.square(axis, index, centred)).sum();
            tally.add_line(across, &self.squares[dim - 1], values, if centred { n / 2 } else { 0 });
        }
        tally
    }

    /// The mean of a field over each shell.
    pub(super) fn means(&self, values: &[f64], centred: bool) -> Vec<f64> {
        let len = if self.grid.dim() == 1 { values.len() } else { self.grid.granule() };
        let tally = |(i, values): (usize, &[f64])| self.tally(i, values, centred);
        self.average(&values.par_chunks(len).enumerate().map(tally).collect::<Vec<_>>(), &self.grid.processes)
    }

    /// The squared distances of the columns of modes, for [`add_column`](Self::add_column).
    pub(super) fn columns(&self) -> ByAxis {
        let along = |axis: usize| {
            (0..if axis == 0 { 0 } else { self.grid.shape()[axis] }).map(move |i| self.square(axis, i, false))
        };
        ByAxis::new(&self.grid, 0.0, |axis| along(axis).collect())
    }

    pub(super) fn add_column(&self, tally: &mut Tally, across: [f64; 2], values: &[f64]) {
        tally.add_line(across[0] + across[1], &self.squares[0], values, 0);
    }

    /// The means from the `tallies` of all processes.
    pub(super) fn average(&self, tallies: &[Tally], processes: &Processes) -> Vec<f64> {
        let mut totals = vec![0.0; self.numbers[self.numbers.len() - 1] + 1];
        processes.in_turn(&mut totals, |totals| add_up(tallies, totals));
        self.numbers.iter().zip(&self.counts).map(|(&j, count)| totals[j] / count).collect()
    }
}

fn add_up(tallies: &[Tally], totals: &mut [f64]) {
    for Tally { first, sums } in tallies {
        totals[*first..].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
    }
}
