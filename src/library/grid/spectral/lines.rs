//! One thread's transforms of rows and of blocks of columns, done in its cache.

use ndarray::ArrayViewMut2;
use num_complex::Complex64;

use super::axis::Axis;
use crate::Result;
use crate::memory::Buffer;
use crate::simd::vectorized;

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

/// A thread's scratch space.
pub(super) struct Lines {
    block: Buffer,
    spare: Buffer,
    fft: Buffer,
}

impl Lines {
    /// Space for each axis, with the number of columns that lie side by side across it.
    pub fn new<'a>(axes: impl Iterator<Item = (&'a Axis, usize)>) -> Result<Self> {
        let (mut block, mut spare, mut fft) = (0, 0, 0);
        for (axis, columns) in axes {
            block =
                block.max(pitch(axis.len) * (1 + columns.min(block_width(axis.len, columns)).div_ceil(2)));
            spare = spare.max(pitch(axis.len));
            fft = fft.max(axis.scratch_len());
        }
        Ok(Self {
            block: Buffer::zeros(2 * block)?,
            spare: Buffer::zeros(2 * spare)?,
            fft: Buffer::zeros(2 * fft)?,
        })
    }

    /// A line of real numbers, for work that needs no transform.
    pub fn spare(&mut self, len: usize) -> &mut [f64] {
        &mut self.spare[..len]
    }

    /// Transforms consecutive rows in place.
    pub fn rows(&mut self, axis: &Axis, direction: Direction, rows: &mut [f64]) {
        self.row_pairs(
            axis,
            rows,
            #[inline(always)]
            |[a, b], line, fft| match direction {
                Direction::Forward => {
                    axis.pack([a, b], line);
                    axis.forward(line, [a, b], fft);
                }
                Direction::Inverse => {
                    axis.inverse([&mut *a, &mut *b], line, fft);
                    axis.unpack(line, [a, b]);
                }
            },
        );
    }

    /// Applies `visit` to the sites of rows that are held as modes. It meets them in the FFT's order.
    pub fn visit_sites(&mut self, axis: &Axis, rows: &mut [f64], mut visit: impl FnMut(&mut [f64])) {
        self.row_pairs(
            axis,
            rows,
            #[inline(always)]
            |[a, b], line, fft| {
                axis.inverse([&mut *a, &mut *b], line, fft);
                visit(bytemuck::cast_slice_mut(line));
                axis.forward(line, [a, b], fft);
            },
        );
    }

    /// Calls `task(two rows, a line, the FFT's scratch)`. An odd row is paired with zeros.
    fn row_pairs(
        &mut self,
        axis: &Axis,
        rows: &mut [f64],
        mut task: impl FnMut([&mut [f64]; 2], &mut [Complex64], &mut [Complex64]),
    ) {
        let n = axis.len;
        let (line, fft) = (&mut complex(&mut self.block)[..n], complex(&mut self.fft));
        let spare = &mut self.spare[..n];
        vectorized(
            #[inline(always)]
            || {
                for pair in rows.chunks_mut(2 * n) {
                    let (a, mut b) = pair.split_at_mut(n);
                    if b.is_empty() {
                        spare.fill(0.0);
                        b = spare;
                    }
                    task([a, b], line, fft);
                }
            },
        );
    }

    /// Transforms a block of columns in place.
    pub fn columns(&mut self, axis: &Axis, direction: Direction, mut block: ArrayViewMut2<f64>) {
        let n = axis.len;
        let (lines, fft) = (complex(&mut self.block), complex(&mut self.fft));
        let forward = direction == Direction::Forward;
        vectorized(
            #[inline(always)]
            || {
                // Each line is transformed into the place of the one before it.
                gather(n, std::slice::from_ref(&block), &mut lines[pitch(n)..], |i| {
                    if forward { axis.place(i) } else { i }
                });
                for pair in 0..block.ncols().div_ceil(2) {
                    let (result, line) = lines[pair * pitch(n)..].split_at_mut(pitch(n));
                    match direction {
                        Direction::Forward => axis.forward(&mut line[..n], &mut result[..n], fft),
                        Direction::Inverse => axis.inverse(&mut line[..n], &mut result[..n], fft),
                    }
                }
                scatter(
                    n,
                    lines,
                    std::slice::from_mut(&mut block),
                    |i| if forward { i } else { axis.place(i) },
                );
            },
        );
    }

    /// Calls `visit(column, modes)` for each column of a block, whose parts lie one below the other.
    /// If `read`, the modes are the
    /// column's transform. If `write`, the column becomes the inverse transform of what is left.
    pub fn visit_modes(
        &mut self,
        axis: &Axis,
        block: &mut [ArrayViewMut2<f64>],
        (read, write): (bool, bool),
        mut visit: impl FnMut(usize, &mut [f64]),
    ) {
        let (n, columns) = (axis.len, block[0].ncols());
        let (lines, fft) = (complex(&mut self.block), complex(&mut self.fft));
        let (a, b) = self.spare.split_at_mut(n.next_multiple_of(8));
        let (a, b) = (&mut a[..n], &mut b[..n]);
        vectorized(
            #[inline(always)]
            || {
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
                    scatter(n, lines, block, |i| axis.place(i));
                }
            },
        );
    }
}

fn complex(values: &mut [f64]) -> &mut [Complex64] {
    bytemuck::cast_slice_mut(values)
}

/// Copies each pair of neighbouring columns to a complex line, with row i at `place(i)`.
#[inline(always)]
fn gather(len: usize, block: &[ArrayViewMut2<f64>], lines: &mut [Complex64], place: impl Fn(usize) -> usize) {
    let pitch = pitch(len);
    for (i, row) in block.iter().flat_map(|part| part.rows()).enumerate() {
        let (pairs, odd) = row.to_slice().expect("rows are contiguous").as_chunks::<2>();
        let at = place(i);
        for (&[re, im], line) in pairs.iter().zip(lines.chunks_exact_mut(pitch)) {
            line[at] = Complex64::new(re, im);
        }
        if let [last] = odd {
            lines[pairs.len() * pitch + at] = last.into();
        }
    }
}

/// Undoes [`gather`].
#[inline(always)]
fn scatter(
    len: usize,
    lines: &[Complex64],
    block: &mut [ArrayViewMut2<f64>],
    place: impl Fn(usize) -> usize,
) {
    let pitch = pitch(len);
    for (i, row) in block.iter_mut().flat_map(|part| part.rows_mut()).enumerate() {
        let (pairs, odd) = row.into_slice().expect("rows are contiguous").as_chunks_mut::<2>();
        let at = place(i);
        for (pair, line) in pairs.iter_mut().zip(lines.chunks_exact(pitch)) {
            *pair = [line[at].re, line[at].im];
        }
        if let [last] = odd {
            *last = lines[pairs.len() * pitch + at].re;
        }
    }
}
