//! Sums over shells, for one parallel task of a pass over the field.
//!
//! The mirror images of a point along a line lie in one shell. They are added first, so only half the
//! points have to be binned.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::library::base::simd::vectorize;

/// The number of points that are binned at once.
const PART: usize = 256;

/// The shell of a point, from its squared distance in thicknesses.
#[inline(always)]
pub(super) fn shell(square: f64) -> usize {
    // Unlike a cast, this becomes vector instructions: the sum has the whole number as its last bits.
    const SHIFT: f64 = (1u64 << 52) as f64;
    (((square.sqrt() + 0.5).floor() + SHIFT).to_bits() - SHIFT.to_bits()) as usize
}

/// Sums over some consecutive shells.
#[derive(Debug, Default)]
pub(super) struct Tally {
    first: usize,
    sums: Vec<f64>,
}

impl Tally {
    /// Adds values whose squared distances are `across` plus each of `squares`, which rise.
    /// `values(start, part)` fills in a part of them.
    pub fn add(&mut self, across: f64, squares: &[f64], mut values: impl FnMut(usize, &mut [f64])) {
        self.cover(shell(across), shell(across + squares[squares.len() - 1]));
        let (first, sums) = (self.first, &mut self.sums[..]);
        let (mut part, mut places) = ([0.0; PART], [0; PART]);
        vectorize!({
            for (start, squares) in (0..).step_by(PART).zip(squares.chunks(PART)) {
                let part = &mut part[..squares.len()];
                values(start, part);
                for (place, square) in places.iter_mut().zip(squares) {
                    *place = shell(across + square) - first;
                }
                for (&place, value) in places.iter().zip(&*part) {
                    sums[place] += value;
                }
            }
        });
    }

    /// Adds `weight` times a line whose origin is at the index `origin`, with periodic distances.
    pub fn add_line(&mut self, across: f64, squares: &[f64], line: &[f64], origin: usize, weight: f64) {
        let n = line.len();
        let back = if origin == 0 { n } else { origin };
        let ahead = &line[origin..][..n.div_ceil(2)];
        let behind = &line[back - n / 2..back];
        self.add(
            across,
            squares,
            #[inline(always)]
            |start, folded| {
                folded.fill(0.0);
                for (sum, value) in folded.iter_mut().zip(&ahead[start.min(ahead.len())..]) {
                    *sum = weight * value;
                }
                // The origin has no mirror image.
                let behind = behind[..behind.len() + 1 - start.max(1)].iter().rev();
                for (sum, value) in folded[usize::from(start == 0)..].iter_mut().zip(behind) {
                    *sum += weight * value;
                }
            },
        );
    }

    /// Adds the sums to the `totals` of all shells, and starts afresh.
    pub fn drain_into(&mut self, totals: &mut [f64]) {
        totals[self.first..].iter_mut().zip(&self.sums).for_each(|(total, sum)| *total += sum);
        self.sums.clear();
        self.first = 0;
    }

    /// Makes room for the shells from `first` to `last`.
    fn cover(&mut self, first: usize, last: usize) {
        if self.sums.is_empty() {
            self.first = first;
        } else if first < self.first {
            self.sums.splice(..0, std::iter::repeat_n(0.0, self.first - first));
            self.first = first;
        }
        self.sums.resize(self.sums.len().max(last + 1 - self.first), 0.0);
    }
}

/// A tally for each task. They are added in order, so no sum depends on the threads.
#[derive(Default)]
pub(super) struct Tallies(Vec<Mutex<Tally>>);

impl Tallies {
    /// Makes sure that there is a tally for each of `tasks`.
    pub fn provide(&mut self, tasks: usize) {
        self.0.resize_with(self.0.len().max(tasks), Mutex::default);
    }

    pub fn of(&self, task: usize) -> MutexGuard<'_, Tally> {
        self.0[task].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn drain_into(&mut self, totals: &mut [f64]) {
        (0..self.0.len()).for_each(|task| self.of(task).drain_into(totals));
    }
}
