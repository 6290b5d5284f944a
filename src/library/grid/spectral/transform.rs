//! The transform of a whole box, in two passes through memory.
//!
//! The *inner* pass transforms each slab along its own axes. The *outer* pass transforms each
//! column across the slabs. Between them a field is *half transformed*. Work on sites is fused into
//! the inner pass and work on modes into the outer one, while the data is in the cache. The
//! division into tasks depends on the shape alone, so no result depends on the threads.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ndarray::{ArrayViewMut2, Axis as Dimension};
use rayon::prelude::*;
use rustfft::FftPlanner;

use super::axis::Axis;
use super::lines::{Direction, Lines, block_width};
use crate::Result;
use crate::grid::{Grid, MIN_TASK};

/// For the rows of a slab and for the sites of a row, the modes that are known to be 0. A half
/// transformed field need not hold anything there.
#[derive(Debug, Clone, Default)]
pub(super) struct Dead(pub [Range<usize>; 2]);

/// What an outer pass does beside visiting the modes.
#[derive(Debug, Clone, Default)]
pub(super) struct Outer {
    /// Take the modes from the half transformed field.
    pub read: bool,
    /// Replace the half transformed field by what the visit leaves.
    pub write: bool,
    pub dead: Dead,
}

pub(crate) struct Transform {
    outer: Axis,
    middle: Option<Axis>,
    last: Option<Axis>,
    /// The sites of a slab, which is also the number of columns.
    slab: usize,
    lines: Vec<Mutex<Lines>>,
    /// One result for each block of an outer pass.
    sums: Vec<[f64; 2]>,
}

impl Transform {
    pub fn new(grid: &Grid) -> Result<Self> {
        let (shape, mut planner) = (grid.shape(), FftPlanner::new());
        let mut plan = |axis: usize| Axis::new(shape[axis], grid.boundary(), &mut planner);
        let outer = plan(0);
        let middle = (grid.dim() == 3).then(|| plan(1));
        let last = (grid.dim() > 1).then(|| plan(grid.dim() - 1));
        let slab = grid.sites() / outer.len;
        let axes = [(Some(&outer), slab), (middle.as_ref(), shape[grid.dim() - 1]), (last.as_ref(), 1)];
        let lines =
            |_| Lines::new(axes.iter().filter_map(|&(axis, columns)| Some((axis?, columns)))).map(Mutex::new);
        let threads = if grid.sites() > MIN_TASK { rayon::current_num_threads() } else { 1 };
        Ok(Self {
            lines: (0..threads).map(lines).collect::<Result<_>>()?,
            sums: vec![[0.0; 2]; slab.div_ceil(block_width(outer.len, slab))],
            outer,
            middle,
            last,
            slab,
        })
    }

    /// Transforms a copy of `field` to `modes`, which lie as the sites do.
    pub fn forward(&mut self, field: &[f64], modes: &mut [f64]) {
        self.inner(modes, |start, slabs, lines| {
            slabs.copy_from_slice(&field[start..][..slabs.len()]);
            self.inner_forward(slabs, lines);
        });
        self.across(Direction::Forward, modes);
    }

    /// Undoes [`forward`](Self::forward), in place.
    pub fn inverse(&mut self, modes: &mut [f64]) {
        self.across(Direction::Inverse, modes);
        self.finish(modes, &Dead::default());
    }

    /// Puts the modes of `field`, which is used up, at the start of each column's share of `store`.
    pub(super) fn store_modes(&mut self, field: &mut [f64], store: &mut [f64]) {
        self.inner(field, |_, slabs, lines| self.inner_forward(slabs, lines));
        let pass = Outer { read: true, ..Outer::default() };
        self.visit_modes(field, store, &pass, |_, modes, stored| {
            stored[..modes.len()].copy_from_slice(modes);
            [0.0; 2]
        });
    }

    /// Takes a half transformed field to sites.
    pub(super) fn finish(&self, half: &mut [f64], dead: &Dead) {
        self.inner(half, |_, slabs, lines| self.inner_inverse(slabs, dead, lines));
    }

    /// Applies `visit` to the sites of a half transformed field, in no particular order.
    pub(super) fn visit_sites(&self, half: &mut [f64], visit: impl Fn(&mut [f64]) + Sync) {
        self.inner(half, |_, slabs, lines| {
            let Some(last) = &self.last else { return visit(slabs) };
            self.within_slabs(Direction::Inverse, slabs, &(0..0), lines);
            lines.visit_sites(last, slabs, &visit);
            self.within_slabs(Direction::Forward, slabs, &(0..0), lines);
        });
    }

    /// Calls `visit(column, modes, stored)` for each column, and adds up what it returns. `stored`
    /// is that column's equal share of `store`, which so keeps modes in contiguous lines.
    pub(super) fn visit_modes(
        &mut self,
        half: &mut [f64],
        store: &mut [f64],
        pass: &Outer,
        visit: impl Fn(usize, &mut [f64], &mut [f64]) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        let (width, share) = (block_width(self.outer.len, self.slab), store.len() / self.slab);
        let mut sums = std::mem::take(&mut self.sums);
        let mut view = matrix(half, self.slab);
        let blocks = view.axis_chunks_iter_mut(Dimension(1), width).into_par_iter();
        let tasks = blocks.zip(store.par_chunks_mut(width * share)).zip(&mut sums).enumerate();
        tasks.with_min_len(MIN_TASK.div_ceil(width * self.outer.len)).for_each(
            |(b, ((block, store), sum))| {
                *sum = [0.0; 2];
                if !(b * width..b * width + block.ncols()).all(|column| self.is_dead(column, &pass.dead)) {
                    self.lines().visit_modes(&self.outer, block, (pass.read, pass.write), |column, modes| {
                        *sum = add(
                            *sum,
                            visit(b * width + column, modes, &mut store[column * share..][..share]),
                        );
                    });
                }
            },
        );
        let total = sums.iter().copied().fold([0.0; 2], add);
        self.sums = sums;
        total
    }

    fn is_dead(&self, column: usize, Dead([rows, sites]): &Dead) -> bool {
        let row_len = self.last.as_ref().map_or(1, |axis| axis.len);
        sites.contains(&(column % row_len)) || rows.contains(&(column / row_len))
    }

    fn across(&self, direction: Direction, field: &mut [f64]) {
        let width = block_width(self.outer.len, self.slab);
        let mut view = matrix(field, self.slab);
        let blocks = view.axis_chunks_iter_mut(Dimension(1), width).into_par_iter();
        let blocks = blocks.with_min_len(MIN_TASK.div_ceil(width * self.outer.len));
        blocks.for_each(|block| self.lines().columns(&self.outer, direction, block));
    }

    /// Calls `task(first site, slabs, lines)` on runs of slabs that stay in the cache.
    fn inner(&self, field: &mut [f64], task: impl Fn(usize, &mut [f64], &mut Lines) + Sync) {
        let slabs = (4096 / self.slab).max(1);
        // Rows go in pairs, and a plane has one to a slab.
        let run = self.slab * if self.middle.is_none() { slabs.next_multiple_of(2) } else { slabs };
        let runs = field.par_chunks_mut(run).enumerate().with_min_len(MIN_TASK.div_ceil(run));
        runs.for_each(|(i, slabs)| task(i * run, slabs, &mut self.lines()));
    }

    fn inner_forward(&self, slabs: &mut [f64], lines: &mut Lines) {
        if let Some(last) = &self.last {
            lines.rows(last, Direction::Forward, slabs);
            self.within_slabs(Direction::Forward, slabs, &(0..0), lines);
        }
    }

    fn inner_inverse(&self, slabs: &mut [f64], Dead([rows, sites]): &Dead, lines: &mut Lines) {
        let Some(last) = &self.last else { return };
        if !(rows.is_empty() && sites.is_empty()) {
            for (i, row) in slabs.chunks_mut(last.len).enumerate() {
                let whole = rows.contains(&(i % (self.slab / last.len)));
                row[if whole { 0..last.len } else { sites.clone() }].fill(0.0);
            }
        }
        self.within_slabs(Direction::Inverse, slabs, sites, lines);
        lines.rows(last, Direction::Inverse, slabs);
    }

    /// Transforms along the middle axis, but for the columns that are all `zero`.
    fn within_slabs(&self, direction: Direction, slabs: &mut [f64], zero: &Range<usize>, lines: &mut Lines) {
        let Some(middle) = &self.middle else { return };
        let width = block_width(middle.len, self.slab / middle.len);
        for slab in slabs.chunks_mut(self.slab) {
            let mut view = matrix(slab, self.slab / middle.len);
            for (b, block) in view.axis_chunks_iter_mut(Dimension(1), width).enumerate() {
                if b * width < zero.start || b * width + block.ncols() > zero.end {
                    lines.columns(middle, direction, block);
                }
            }
        }
    }

    fn lines(&self) -> MutexGuard<'_, Lines> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.lines.len();
        self.lines[thread].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn matrix(values: &mut [f64], columns: usize) -> ArrayViewMut2<'_, f64> {
    ArrayViewMut2::from_shape((values.len() / columns, columns), values).expect("whole rows")
}

fn add(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1] + b[1]]
}
