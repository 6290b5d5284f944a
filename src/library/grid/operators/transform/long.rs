//! The transform of a long chain, in one spare copy of it and on all threads.
//!
//! It gives the modes of an [`Axis`], whose FFT and tables would take ten copies. The n points, in
//! that FFT's order, are folded into a sheet of R rows of C. Mode k = r + Rc then takes three steps:
//!
//! 1. Each column gets its Hartley transform.
//! 2. Rows r and R − r, as the two parts of a complex line, are turned by e^(−2πi·r·j/n) at their
//!    place j, and go through an FFT. Entry c of the result holds the modes k and n − k.
//! 3. The sheet is transposed.
//!
//! The whole is orthonormal, so the inverse takes the transposes of these steps, last first.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use ndarray::Axis as Dimension;
use num_complex::Complex64;
use rayon::prelude::*;
use rustfft::FftPlanner;

use super::axis::Axis;
use super::lines::{Direction, Scratch, block_width, matrix};
use super::pass::OuterPass;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::simd::{prefetch, vectorize};
use crate::library::grid::MIN_TASK;
use crate::library::grid::problem::{Boundary, Grid};

/// The longest chain that is transformed in one piece. Ten copies of it are only 20 MiB.
const SHORT: usize = 1 << 18;

pub(super) struct LongChain {
    sheet: Buffer,
    steps: Steps,
}

struct Steps {
    boundary: Boundary,
    /// The Hartley transform of a column, and the FFT of a row.
    down: Axis,
    across: Axis,
    /// The factors before the FFT, for each r up to R/2, and those after it.
    before: Vec<Ramp>,
    after: Ramp,
    scratch: Scratch,
}

impl LongChain {
    /// R and C, if the box is a long chain whose length is not prime.
    pub fn fold(grid: &Grid) -> Option<[usize; 2]> {
        let n = grid.sites();
        if grid.dim() > 1 || n <= SHORT {
            return None;
        }
        (2..=n.isqrt()).rev().find(|&rows| n.is_multiple_of(rows)).map(|rows| [rows, n / rows])
    }

    /// About the numbers that it holds.
    pub fn room([rows, columns]: [usize; 2]) -> usize {
        let threads = rayon::current_num_threads();
        let blocks = columns.div_ceil(block_width(rows, columns));
        let scratch =
            Scratch::room(threads.min(blocks), rows, columns) + Scratch::room(threads.min(rows), columns, 1);
        rows * columns + scratch + rows * (Ramp::FINE + columns / Ramp::FINE)
    }

    pub fn new([rows, columns]: [usize; 2], boundary: Boundary) -> Result<Self> {
        let mut planner = FftPlanner::new();
        let [down, across] = [rows, columns].map(|len| Axis::new(len, Boundary::Periodic, &mut planner));
        let n = (rows * columns) as f64;
        // In the cosine and sine transforms, mode k has the further factor e^(−iπ/4)·e^(−iπk/2n).
        let shift = if boundary == Boundary::Periodic { 0.0 } else { -0.5 * PI };
        let before = |r: usize| {
            let first = Complex64::from_polar((columns as f64).sqrt().recip(), shift * (0.5 + r as f64 / n));
            Ramp::new(first, -2.0 * PI * r as f64 / n, columns)
        };
        let steps = Steps {
            boundary,
            before: (0..=rows / 2).map(before).collect(),
            after: Ramp::new(Complex64::ONE, shift / columns as f64, columns),
            scratch: Scratch::new(rayon::current_num_threads(), &[(&down, columns), (&across, 1)], 0)?,
            down,
            across,
        };
        Ok(Self { sheet: Buffer::zeros(rows * columns)?, steps })
    }

    /// Calls `visit` on the modes of a chain of `sites`.
    pub fn visit_modes<R>(
        &mut self,
        sites: &mut [f64],
        pass: &OuterPass,
        visit: impl FnOnce(&mut [f64]) -> R,
    ) -> R {
        let (sheet, steps) = (&mut *self.sheet, &self.steps);
        if !(pass.read || pass.write) {
            return visit(sheet);
        }
        // A periodic chain is in the FFT's order already.
        let bounded = steps.boundary != Boundary::Periodic;
        let (points, modes) = if bounded { (sheet, sites) } else { (sites, sheet) };
        if pass.read {
            if bounded {
                steps.reorder(Direction::Forward, modes, points);
            }
            steps.forward(points, modes);
        }
        let result = visit(modes);
        if pass.write {
            steps.inverse(modes, points);
            if bounded {
                steps.reorder(Direction::Inverse, modes, points);
            }
        }
        result
    }
}

impl Steps {
    fn forward(&self, points: &mut [f64], modes: &mut [f64]) {
        self.columns(Direction::Forward, points);
        self.rows(Direction::Forward, points);
        transpose(points, self.across.len, modes);
        modes[0] *= self.first_weight();
    }

    fn inverse(&self, modes: &mut [f64], points: &mut [f64]) {
        modes[0] *= self.first_weight();
        transpose(modes, self.down.len, points);
        self.rows(Direction::Inverse, points);
        self.columns(Direction::Inverse, points);
    }

    /// The first cosine has twice the squared norm of the others.
    fn first_weight(&self) -> f64 {
        if self.boundary == Boundary::Periodic { 1.0 } else { FRAC_1_SQRT_2 }
    }

    /// Copies the sites of a chain that is not periodic to the FFT's order, or back.
    fn reorder(&self, direction: Direction, sites: &mut [f64], points: &mut [f64]) {
        let sign = if self.boundary == Boundary::Absorbing { -1.0 } else { 1.0 };
        let (even, odd) = points.split_at_mut(sites.len().div_ceil(2));
        let pairs = sites.as_chunks_mut::<2>();
        let places = even.par_iter_mut().zip(odd.par_iter_mut().rev());
        let task = |(pair, (even, odd)): (&mut [f64; 2], (&mut f64, &mut f64))| match direction {
            Direction::Forward => (*even, *odd) = (pair[0], sign * pair[1]),
            Direction::Inverse => *pair = [*even, sign * *odd],
        };
        pairs.0.par_iter_mut().zip(places).with_min_len(MIN_TASK).for_each(task);
        if let ([site], [.., point]) = (pairs.1, even) {
            std::mem::swap(site, point);
        }
    }

    fn columns(&self, direction: Direction, sheet: &mut [f64]) {
        let width = block_width(self.down.len, self.across.len);
        matrix(sheet, self.across.len)
            .axis_chunks_iter_mut(Dimension(1), width)
            .into_par_iter()
            .for_each(|block| self.scratch.lines().columns(&self.down, direction, block));
    }

    fn rows(&self, direction: Direction, sheet: &mut [f64]) {
        let mut rows = sheet.chunks_mut(self.across.len);
        let mut pairs = Vec::from_iter(rows.next().map(|first| (first, None)));
        while let Some(row) = rows.next() {
            pairs.push((row, rows.next_back()));
        }
        pairs.into_par_iter().zip(&self.before).for_each(|((row, mirror), before)| {
            vectorize!(self.row_pair(direction, row, mirror, before));
        });
    }

    /// Step 2 for the rows r and R − r. Without a `mirror`, the row is its own.
    #[inline(always)]
    fn row_pair(&self, direction: Direction, row: &mut [f64], mirror: Option<&mut [f64]>, before: &Ramp) {
        let mut lines = self.scratch.lines();
        let (line, spare, fft) = lines.parts(row.len());
        let alone = mirror.is_none();
        let mirror = mirror.unwrap_or(spare);
        let sign = if self.boundary == Boundary::Periodic { 1.0 } else { -1.0 };
        match direction {
            Direction::Forward => {
                self.across.pack([row, if alone { row } else { mirror }], line);
                before.turn(line);
                self.across.fft(line, fft);
                self.after.turn(line);
                for ((z, mode), opposite) in line.iter().zip(row).zip(mirror.iter_mut().rev()) {
                    (*mode, *opposite) = (z.re, sign * z.im);
                }
            }
            Direction::Inverse => {
                if alone {
                    mirror.fill(0.0);
                }
                for ((z, mode), opposite) in line.iter_mut().zip(&*row).zip(mirror.iter().rev()) {
                    *z = Complex64::new(*mode, -sign * opposite);
                }
                self.after.turn(line);
                self.across.fft(line, fft);
                before.turn(line);
                for ((z, first), second) in line.iter().zip(row).zip(mirror) {
                    *first = if alone { z.re - z.im } else { z.re };
                    *second = -z.im;
                }
            }
        }
    }
}

/// The factors z·e^(iθj), as products of two short tables.
struct Ramp {
    coarse: Vec<Complex64>,
    fine: [Complex64; Self::FINE],
}

impl Ramp {
    const FINE: usize = 32;

    fn new(z: Complex64, theta: f64, len: usize) -> Self {
        let turn = |j: usize| Complex64::cis(theta * j as f64);
        let coarse = (0..len).step_by(Self::FINE).map(|j| z * turn(j)).collect();
        Self { coarse, fine: std::array::from_fn(turn) }
    }

    #[inline(always)]
    fn turn(&self, line: &mut [Complex64]) {
        for (part, coarse) in line.chunks_mut(Self::FINE).zip(&self.coarse) {
            for (z, fine) in part.iter_mut().zip(&self.fine) {
                *z *= coarse * fine;
            }
        }
    }
}

/// Transposes a matrix of some `columns`, in tiles that stay in the cache.
fn transpose(from: &[f64], columns: usize, to: &mut [f64]) {
    const BAND: usize = 16;
    const TILE: usize = 8;
    let rows = from.len() / columns;
    to.par_chunks_mut(BAND * rows).enumerate().for_each(|(band, to)| {
        let width = to.len() / rows;
        let piece = |row: usize| &from[row.min(rows - 1) * columns + band * BAND..][..width];
        for first in (0..rows).step_by(TILE) {
            (0..TILE).for_each(|i| prefetch(piece(first + i + 4 * TILE)));
            let tile: [&[f64]; TILE] = std::array::from_fn(|i| piece(first + i));
            for (j, line) in to.chunks_exact_mut(rows).enumerate() {
                let values = tile.map(|piece| piece[j]);
                match line[first..].first_chunk_mut() {
                    Some(whole) => *whole = values,
                    None => line[first..].copy_from_slice(&values[..rows - first]),
                }
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::library::base::simd::testing::on_each_level;

    #[test]
    fn a_folded_chain_has_the_modes_of_a_whole_one() {
        for fold in [[2, 2], [2, 67], [3, 5], [8, 8], [9, 70], [12, 35], [75, 131]] {
            let n = fold[0] * fold[1];
            let sites: Vec<f64> = (0..n).map(|i| ((i * i) as f64).sin()).collect();
            for boundary in [Boundary::Periodic, Boundary::NoFlux, Boundary::Absorbing] {
                let axis = Axis::new(n, boundary, &mut FftPlanner::new());
                let mut expected = sites.clone();
                Scratch::new(1, &[(&axis, 1)], 0).unwrap().lines().rows(
                    &axis,
                    Direction::Forward,
                    &mut expected,
                );
                let close = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 2e-14);
                on_each_level(|| {
                    let mut long = LongChain::new(fold, boundary).unwrap();
                    let mut line = sites.clone();
                    let modes = long.visit_modes(&mut line, &OuterPass::BOTH, |modes| modes.to_vec());
                    assert!(close(&modes, &expected), "{fold:?} {boundary:?}");
                    assert!(close(&line, &sites), "{fold:?} {boundary:?}");
                });
            }
        }
    }
}
