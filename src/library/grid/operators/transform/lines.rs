//! One thread's transforms of rows and of blocks of columns, done in its cache.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ndarray::ArrayViewMut2;
use num_complex::Complex64;

use super::axis::Axis;
use super::pass::OuterPass;
use crate::library::base::components::ComponentsMut;
use crate::library::base::error::Result;
use crate::library::base::memory::{Buffer, HUGE_PAGE};
use crate::library::base::simd::{prefetch, vectorize};

/// The rows of a block lie too far apart for the processor to foresee them. They are asked for so many ahead.
const AHEAD: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    Inverse,
}

/// How many of some `columns` of a length to transform together. The rows of a block lie far apart,
/// so the longer they are the better memory streams. But the block must fit the second-level cache,
/// and there must be several to share out.
pub(super) fn block_width(len: usize, columns: usize) -> usize {
    (65_536 / len).min((columns / 8).max(32)).clamp(16, 128) / 16 * 16
}

/// The distance between the lines of a block. The padding keeps lines whose length is a power of
/// two from sharing cache sets.
fn pitch(len: usize) -> usize {
    len.next_multiple_of(8) + 4
}

/// The fewest numbers in a thread's block. Small pages fall unevenly on the sets of the cache, so a
/// block gets a huge one if that is small against the `sites` that it serves.
fn least_block(threads: usize, sites: usize) -> usize {
    let page = HUGE_PAGE / size_of::<f64>();
    if 4 * threads * page <= sites { page } else { 0 }
}

/// A matrix of whole rows.
pub(super) fn matrix(values: &mut [f64], columns: usize) -> ArrayViewMut2<'_, f64> {
    ArrayViewMut2::from_shape((values.len() / columns.max(1), columns), values).expect("whole rows")
}

/// The [`Lines`] of each thread.
pub(super) struct Scratch(Vec<Mutex<Lines>>);

impl Scratch {
    /// Space for each axis, with the number of columns that lie side by side across it, and for so many pairs of
    /// `rows` along the last.
    pub fn new(threads: usize, axes: &[(&Axis, usize)], rows: usize) -> Result<Self> {
        let lines = (0..threads).map(|_| Lines::new(threads, axes, rows).map(Mutex::new));
        lines.collect::<Result<_>>().map(Self)
    }

    /// About the numbers that an axis and its scratch space take.
    pub fn room(threads: usize, len: usize, columns: usize) -> usize {
        let [tables, fft] = Axis::room(len);
        let block = columns.min(block_width(len, columns)) + 5;
        len * tables + threads * (len * fft + (len * block).max(least_block(threads, len * columns)))
    }

    /// This thread's.
    pub fn lines(&self) -> MutexGuard<'_, Lines> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.0.len();
        self.0[thread].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A thread's scratch space.
pub(super) struct Lines {
    block: Buffer,
    spare: Buffer,
    fft: Buffer,
}

impl Lines {
    fn new(threads: usize, axes: &[(&Axis, usize)], rows: usize) -> Result<Self> {
        let (mut block, mut spare, mut fft) =
            (axes.last().map_or(0, |(axis, _)| rows * pitch(axis.len)), 0, 0);
        for &(axis, columns) in axes {
            let pairs = columns.min(block_width(axis.len, columns)).div_ceil(2);
            block =
                block.max(pitch(axis.len) * (1 + pairs)).max(least_block(threads, axis.len * columns) / 2);
            spare = spare.max(pitch(axis.len));
            fft = fft.max(axis.scratch_len());
        }
        Ok(Self {
            block: Buffer::zeros(2 * block)?,
            spare: Buffer::zeros(2 * spare)?,
            fft: Buffer::zeros(2 * fft)?,
        })
    }

    /// A complex line, a real one and the FFT's scratch.
    pub fn parts(&mut self, len: usize) -> (&mut [Complex64], &mut [f64], &mut [Complex64]) {
        (&mut complex(&mut self.block)[..len], &mut self.spare[..len], complex(&mut self.fft))
    }

    /// A line of real numbers, for work that needs no transform.
    pub fn spare(&mut self, len: usize) -> &mut [f64] {
        &mut self.spare[..len]
    }

    /// Transforms consecutive rows in place.
    pub fn rows(&mut self, axis: &Axis, direction: Direction, rows: &mut [f64]) {
        let (line, spare, fft) = self.parts(axis.len);
        vectorize!(for rows in rows.chunks_mut(2 * axis.len) {
            let [a, b] = pair(rows, spare);
            match direction {
                Direction::Forward => {
                    axis.pack([a, b], line);
                    axis.forward(line, [a, b], fft);
                }
                Direction::Inverse => {
                    axis.inverse([&mut *a, &mut *b], line, fft);
                    axis.unpack(line, [a, b]);
                }
            }
        });
    }

    /// Applies `visit` to the sites of rows that are held as modes. It meets them in the FFT's order.
    pub fn visit_sites(
        &mut self,
        axis: &Axis,
        mut rows: ComponentsMut,
        mut visit: impl FnMut(ComponentsMut),
    ) {
        let (n, count) = (axis.len, rows.count());
        let (spare, fft) = (&mut self.spare[..n], complex(&mut self.fft));
        let (mut lines, _) =
            ComponentsMut::new(&mut self.block[..2 * count * pitch(n)], count).split_at(2 * n);
        vectorize!(for first in (0..rows.sites()).step_by(2 * n) {
            for component in 0..count {
                let rows = pair(&mut rows.get_mut(component)[first..], spare);
                axis.inverse(rows, complex(lines.get_mut(component)), fft);
            }
            // Zeros as the partner of an odd row would count among the lengths of a vector field, like vortex cores.
            if count > 1 && first + n == rows.sites() {
                for component in 0..count {
                    complex(lines.get_mut(component)).iter_mut().for_each(|pair| pair.im = pair.re);
                }
            }
            visit(lines.reborrow());
            for component in 0..count {
                let rows = pair(&mut rows.get_mut(component)[first..], spare);
                axis.forward(complex(lines.get_mut(component)), rows, fft);
            }
        });
    }

    /// Transforms a block of columns in place.
    pub fn columns(&mut self, axis: &Axis, direction: Direction, mut block: ArrayViewMut2<f64>) {
        let n = axis.len;
        let lines = complex(&mut self.block);
        let fft = complex(&mut self.fft);
        let forward = direction == Direction::Forward;
        vectorize!({
            let place = |on_sites: bool, i: usize| if on_sites { axis.place(i) } else { i };
            // Each line is transformed into the place of the one before it.
            gather(n, std::slice::from_ref(&block), &mut lines[pitch(n)..], |i| place(forward, i));
            for pair in 0..block.ncols().div_ceil(2) {
                let (result, line) = lines[pair * pitch(n)..].split_at_mut(pitch(n));
                match direction {
                    Direction::Forward => axis.forward(&mut line[..n], &mut result[..n], fft),
                    Direction::Inverse => axis.inverse(&mut line[..n], &mut result[..n], fft),
                }
            }
            scatter(n, n, lines, std::slice::from_mut(&mut block), |i| place(!forward, i));
        });
    }

    /// Calls `visit(column, modes)` for each column of a block, whose parts lie one below the other.
    pub fn visit_modes(
        &mut self,
        axis: &Axis,
        block: &mut [ArrayViewMut2<f64>],
        pass: &OuterPass,
        mut visit: impl FnMut(usize, &mut [f64]),
    ) {
        let n = axis.len;
        let columns = block[0].ncols();
        let &OuterPass { read, write, .. } = pass;
        let lines = complex(&mut self.block);
        let fft = complex(&mut self.fft);
        let (a, b) = self.spare.split_at_mut(n.next_multiple_of(8));
        let (a, b) = (&mut a[..n], &mut b[..n]);
        vectorize!({
            if read {
                gather(n, block, lines, |i| axis.place(i));
            }
            for (line, column) in lines.chunks_mut(pitch(n)).zip((0..columns).step_by(2)) {
                if read {
                    axis.forward(&mut line[..n], [&mut *a, &mut *b], fft);
                }
                visit(column, a);
                if column + 1 < columns {
                    visit(column + 1, b)
                } else {
                    b.fill(0.0)
                }
                if write {
                    axis.inverse([&mut *a, &mut *b], &mut line[..n], fft);
                }
            }
            if write {
                scatter(n, pass.slabs(n), lines, block, |i| axis.place(i));
            }
        });
    }
}

/// The first two of some rows, which are as long as the `spare` one. An odd row is paired with zeros.
#[inline(always)]
fn pair<'a>(rows: &'a mut [f64], spare: &'a mut [f64]) -> [&'a mut [f64]; 2] {
    let (first, rest) = rows.split_at_mut(spare.len());
    if rest.is_empty() {
        spare.fill(0.0);
        return [first, spare];
    }
    [first, &mut rest[..spare.len()]]
}

fn complex(values: &mut [f64]) -> &mut [Complex64] {
    bytemuck::cast_slice_mut(values)
}

/// Copies each pair of neighbouring columns to a complex line, with row i at `place(i)`.
#[inline(always)]
fn gather(len: usize, block: &[ArrayViewMut2<f64>], lines: &mut [Complex64], place: impl Fn(usize) -> usize) {
    let (pitch, mut first) = (pitch(len), 0);
    for part in block {
        for i in 0..part.nrows() {
            prefetch_row(part, i + AHEAD);
            let (pairs, odd) = part.row(i).to_slice().expect("rows are contiguous").as_chunks::<2>();
            let at = place(first + i);
            for (&[re, im], line) in pairs.iter().zip(lines.chunks_exact_mut(pitch)) {
                line[at] = Complex64::new(re, im);
            }
            if let [last] = odd {
                lines[pairs.len() * pitch + at] = last.into();
            }
        }
        first += part.nrows();
    }
}

/// Undoes [`gather`], for the first `rows`.
#[inline(always)]
fn scatter(
    len: usize,
    rows: usize,
    lines: &[Complex64],
    block: &mut [ArrayViewMut2<f64>],
    place: impl Fn(usize) -> usize,
) {
    let (pitch, mut first) = (pitch(len), 0);
    for part in block {
        for i in 0..part.nrows().min(rows.saturating_sub(first)) {
            prefetch_row(part, i + AHEAD);
            let row = part.row_mut(i).into_slice().expect("rows are contiguous");
            let at = place(first + i);
            // Four pairs fill a cache line.
            let (quads, rest) = row.as_chunks_mut::<8>();
            for (q, quad) in quads.iter_mut().enumerate() {
                let values = &lines[4 * q * pitch + at..][..3 * pitch + 1];
                *quad = bytemuck::cast([values[0], values[pitch], values[2 * pitch], values[3 * pitch]]);
            }
            for (line, pair) in (4 * quads.len()..).zip(rest.chunks_mut(2)) {
                let value = lines[line * pitch + at];
                pair.iter_mut().zip([value.re, value.im]).for_each(|(site, part)| *site = part);
            }
        }
        first += part.nrows();
    }
}

#[inline(always)]
fn prefetch_row(part: &ArrayViewMut2<f64>, i: usize) {
    if i < part.nrows() {
        prefetch(part.row(i).to_slice().unwrap_or_default());
    }
}
