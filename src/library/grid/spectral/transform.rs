//! The transform of a whole box, in two passes through memory.
//!
//! The *inner* pass transforms each slab along its own axes. The *outer* pass transforms each
//! column across the slabs. Between them a field is *half transformed*. Work on sites is fused into
//! the inner pass and work on modes into the outer one, while the data is in the cache. The
//! division into tasks depends on the shape alone, so no result depends on the threads or the processes.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ndarray::{ArrayViewMut2, Axis as Dimension};
use rayon::prelude::*;
use rustfft::FftPlanner;

use super::axis::Axis;
use super::lines::{Direction, Lines, block_width};
use super::transpose::Transpose;
use crate::Result;
use crate::grid::split::cut;
use crate::grid::{Grid, MIN_TASK};
use crate::tape::{Share, Tape};

/// For the rows of a slab and for the sites of a row, the modes that are known to be 0. A half
/// transformed field need not hold anything there.
#[derive(Debug, Clone, Default)]
pub(crate) struct Dead(pub [Range<usize>; 2]);

/// What an outer pass does beside visiting the modes.
#[derive(Debug, Clone, Default)]
pub(crate) struct Outer {
    /// Take the modes from the half transformed field.
    pub read: bool,
    /// Replace the half transformed field by what the visit leaves.
    pub write: bool,
    pub dead: Dead,
}

impl Outer {
    pub const BOTH: Self = Self { read: true, write: true, dead: Dead([0..0, 0..0]) };
    pub const READ: Self = Self { write: false, ..Self::BOTH };
    pub const WRITE: Self = Self { read: false, ..Self::BOTH };
}

pub(crate) struct Transform {
    grid: Grid,
    outer: Axis,
    middle: Option<Axis>,
    last: Option<Axis>,
    /// The sites of a slab, which is also the number of columns.
    slab: usize,
    /// The columns of a block, and those of this process.
    width: usize,
    columns: Range<usize>,
    lines: Vec<Mutex<Lines>>,
    transpose: Mutex<Transpose>,
}

fn threads(grid: &Grid) -> usize {
    if grid.sites() > MIN_TASK && grid.dim() > 1 { rayon::current_num_threads() } else { 1 }
}

impl Transform {
    pub fn new(grid: &Grid) -> Result<Self> {
        let (shape, mut planner) = (grid.shape(), FftPlanner::new());
        let mut plan = |axis: usize| Axis::new(shape[axis], grid.boundary(), &mut planner);
        let outer = plan(0);
        let middle = (grid.dim() == 3).then(|| plan(1));
        let last = (grid.dim() > 1).then(|| plan(grid.dim() - 1));
        let (slab, width) = (grid.slab(), block_width(outer.len, grid.slab()));
        let axes = [(Some(&outer), slab), (middle.as_ref(), shape[grid.dim() - 1]), (last.as_ref(), 1)];
        let lines =
            |_| Lines::new(axes.iter().filter_map(|&(axis, columns)| Some((axis?, columns)))).map(Mutex::new);
        let transpose = Transpose::new(grid, width)?;
        Ok(Self {
            lines: (0..threads(grid)).map(lines).collect::<Result<_>>()?,
            columns: transpose.columns_of(grid.processes.rank),
            transpose: Mutex::new(transpose),
            grid: grid.clone(),
            outer,
            middle,
            last,
            slab,
            width,
        })
    }

    /// The plans, tables and scratch space of a solver on modes, in copies of this process's field.
    pub fn copies(grid: &Grid) -> f64 {
        let of_axis = |axis: usize| {
            let (len, columns) = (grid.shape()[axis], grid.shape()[axis + 1..].iter().product::<usize>());
            let block = columns.min(block_width(len, columns)) + 6;
            (len * (threads(grid) * block + Axis::tables(len))) as f64
        };
        let foreign = 1.0 - grid.own_slabs().len() as f64 / grid.shape()[0] as f64;
        foreign + (0..grid.dim()).map(of_axis).sum::<f64>() / grid.own_sites().len() as f64
    }

    pub fn own_columns(&self) -> Range<usize> {
        self.columns.clone()
    }

    /// The number of this process's modes.
    pub fn own_modes(&self) -> usize {
        self.columns.len() * self.outer.len
    }

    /// The columns that one task visits, in order.
    pub fn block_width(&self) -> usize {
        self.width
    }

    /// Lists a value for each mode, column by column.
    pub(in crate::library::grid) fn tape_modes<'a>(
        &self,
        tape: &mut Tape,
        own: impl Iterator<Item = &'a mut [f64]>,
    ) {
        let [before, after] = [self.columns.start, self.slab - self.columns.end].map(|n| n * self.outer.len);
        tape.array(&self.grid.processes, Share { before, after }, own);
    }

    /// Half transforms a field.
    pub fn begin(&self, field: &mut [f64]) {
        self.granules(field, |_, granule, lines| {
            granule.chunks_mut(self.grid.run()).for_each(|slabs| self.inner_forward(slabs, lines));
        });
    }

    /// Puts the modes of `field`, which is used up, at the start of each column's share of `store`.
    pub(in crate::library::grid) fn store_modes(&self, field: &mut [f64], store: &mut [f64]) {
        self.begin(field);
        self.visit_modes(field, [store], &Outer::READ, |_, modes, [stored]| {
            stored[..modes.len()].copy_from_slice(modes);
            []
        });
    }

    /// Takes a half transformed field to sites, and shows each granule to `visit`, with its number.
    pub fn finish(&self, half: &mut [f64], dead: &Dead, visit: &(dyn Fn(usize, &[f64]) + Sync)) {
        self.granules(half, |start, granule, lines| {
            granule.chunks_mut(self.grid.run()).for_each(|slabs| self.inner_inverse(slabs, dead, lines));
            visit(start / self.grid.granule(), granule);
        });
    }

    /// The sites of a run as [`visit_sites`](Self::visit_sites) sees them, with an odd row filled up.
    fn padded_run(&self) -> usize {
        self.grid.run().next_multiple_of(2 * self.last.as_ref().map_or(1, |axis| axis.len))
    }

    /// The length of an array with a number for each site that is visited.
    pub(super) fn companion_len(&self) -> usize {
        self.grid.own_sites().len().div_ceil(self.grid.run()) * self.padded_run()
    }

    /// Calls `visit(sites, their part of the companion)` on a half transformed field, in an order of
    /// its own. The companion may be empty. Returns the range that covers those which `visit` does.
    pub(super) fn visit_sites(
        &self,
        half: &mut [f64],
        companion: &mut [f64],
        visit: impl Fn(&mut [f64], &mut [f64]) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        const NONE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];
        let cover = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let task = |(slabs, companion): (&mut [f64], &mut [f64])| {
            let Some(last) = &self.last else { return visit(slabs, companion) };
            let (lines, mut range, mut beside) =
                (&mut self.lines(), NONE, companion.chunks_mut(2 * last.len));
            self.within_slabs(Direction::Inverse, slabs, &(0..0), lines);
            lines.visit_sites(last, slabs, |sites| {
                range = cover(range, visit(sites, beside.next().unwrap_or_default()));
            });
            self.within_slabs(Direction::Forward, slabs, &(0..0), lines);
            range
        };
        let (run, mut companions) = (self.grid.run(), companion.chunks_mut(self.padded_run()));
        let runs: Vec<_> =
            half.chunks_mut(run).map(|slabs| (slabs, companions.next().unwrap_or_default())).collect();
        let range =
            runs.into_par_iter().with_min_len(MIN_TASK.div_ceil(run)).map(task).reduce(|| NONE, cover);
        self.grid.processes.range(range)
    }

    /// Calls `visit(column, modes, stored)` for each of this process's columns, and adds up what it
    /// returns on all. `stored` is that column's equal share of each of the `stores`, which so keep
    /// modes in contiguous lines.
    pub fn visit_modes<const M: usize, const K: usize>(
        &self,
        half: &mut [f64],
        stores: [&mut [f64]; M],
        pass: &Outer,
        visit: impl Fn(usize, &mut [f64], [&mut [f64]; M]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let mut transpose = self.transpose.lock().unwrap_or_else(PoisonError::into_inner);
        if pass.read {
            transpose.exchange(half, true);
        }
        let shares = stores.each_ref().map(|store| (store.len() / self.columns.len().max(1)).max(1));
        let mut stores = cut(stores, shares.map(|share| share * self.width));
        let mut blocks = (pass.read || pass.write).then(|| self.blocks(half, &mut transpose.others));
        let firsts = self.own_columns().step_by(self.width);
        let tasks: Vec<_> =
            firsts.map(|first| (first, blocks.as_mut().and_then(Iterator::next), stores())).collect();
        let task = |(first, block, stores): (usize, Option<Block>, [&mut [f64]; M])| {
            let (columns, mut sum) = (first..self.slab.min(first + self.width), [0.0; K]);
            let mut stored = cut(stores, shares);
            let mut visit = |column: usize, modes: &mut [f64]| {
                sum.iter_mut()
                    .zip(visit(first + column, modes, stored()))
                    .for_each(|(sum, term)| *sum += term);
            };
            match block {
                _ if columns.clone().all(|column| self.is_dead(column, &pass.dead)) => {}
                Some(mut block) => {
                    self.lines().visit_modes(&self.outer, &mut block, (pass.read, pass.write), visit)
                }
                None => {
                    let mut lines = self.lines();
                    (0..columns.len()).for_each(|column| visit(column, lines.spare(self.outer.len)));
                }
            }
            sum
        };
        let least = MIN_TASK.div_ceil(self.width * self.outer.len);
        let sums: Vec<[f64; K]> = tasks.into_par_iter().with_min_len(least).map(task).collect();
        drop(blocks);
        if pass.write {
            transpose.exchange(half, false);
        }
        self.grid.processes.sum(&sums)
    }

    /// This process's columns, a block at a time.
    fn blocks<'a>(
        &self,
        half: &'a mut [f64],
        others: &'a mut [f64],
    ) -> impl Iterator<Item = Block<'a>> + use<'a> {
        let (columns, width) = (self.columns.len(), self.width);
        let (before, after) = others.split_at_mut(self.grid.own_slabs().start * columns);
        let own = matrix(half, self.slab).slice_axis_move(Dimension(1), self.own_columns().into());
        let mut rest = Some([matrix(before, columns), own, matrix(after, columns)]);
        std::iter::from_fn(move || {
            let [(a, b), (c, d), (e, f)] = rest.take()?.map(|part| {
                let edge = width.min(part.ncols());
                part.split_at(Dimension(1), edge)
            });
            rest = Some([b, d, f]);
            Some([a, c, e])
        })
    }

    fn is_dead(&self, column: usize, Dead([rows, sites]): &Dead) -> bool {
        let row_len = self.last.as_ref().map_or(1, |axis| axis.len);
        sites.contains(&(column % row_len)) || rows.contains(&(column / row_len))
    }

    /// Calls `task(first site, granule, lines)`.
    fn granules(&self, field: &mut [f64], task: impl Fn(usize, &mut [f64], &mut Lines) + Sync) {
        let len = self.grid.granule();
        field
            .par_chunks_mut(len)
            .enumerate()
            .for_each(|(i, granule)| task(i * len, granule, &mut self.lines()));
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

/// Some columns: their rows before this process's slabs, within them, and after them.
type Block<'a> = [ArrayViewMut2<'a, f64>; 3];

fn matrix(values: &mut [f64], columns: usize) -> ArrayViewMut2<'_, f64> {
    ArrayViewMut2::from_shape((values.len() / columns.max(1), columns), values).expect("whole rows")
}
