//! The transform of a whole box, in two passes through memory.
//!
//! The *inner* pass transforms each slab along its own axes. The *outer* pass transforms each
//! column across the slabs. Between them a field is *half transformed*. Work on sites is fused into
//! the inner pass and work on modes into the outer one, while the data is in the cache. The
//! division into tasks depends on the shape alone, so no result depends on the threads or the processes.

mod axis;
mod lines;
mod long;
mod pass;
mod transpose;

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use axis::Axis;
use lines::{Direction, Lines, Scratch, block_width, matrix};
use long::LongChain;
use ndarray::{ArrayViewMut2, Axis as Dimension};
pub(crate) use pass::{OuterPass, Visit, ZeroModes};
use rayon::prelude::*;
use rustfft::FftPlanner;
use transpose::Transpose;

use crate::library::base::checkpoint::{CheckpointStream, Share};
use crate::library::base::components::ComponentsMut;
use crate::library::base::error::Result;
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::base::simd::prefetch;
use crate::library::grid::MIN_TASK;
use crate::library::grid::problem::{Boundary, Grid, cut};

/// The stored numbers of a column that are asked for at once, which brings them sooner than a loop would.
const HEAD_START: usize = 4096;

/// How the first axis is transformed.
enum First {
    InBlocks(Axis, Box<Mutex<Transpose>>),
    Folded(Box<Mutex<LongChain>>),
}

pub(crate) struct Transform {
    grid: Grid,
    first: First,
    middle: Option<Axis>,
    last: Option<Axis>,
    /// The length of a column, and the sites of a slab, which is also the number of columns.
    height: usize,
    slab: usize,
    /// The columns of a block, and those of this process.
    width: usize,
    columns: Range<usize>,
    scratch: Scratch,
}

fn threads(grid: &Grid) -> usize {
    if grid.sites() > MIN_TASK && grid.dim() > 1 { rayon::current_num_threads() } else { 1 }
}

/// Hands out work in pieces of about `least` items. Left to itself rayon makes a few large ones, and
/// a thread that the host slows down then keeps the others waiting.
fn finely<I: IndexedParallelIterator>(
    items: I,
    least: usize,
) -> impl IndexedParallelIterator<Item = I::Item> {
    items.with_min_len(least).with_max_len(2 * least)
}

impl Transform {
    pub fn new(grid: &Grid) -> Result<Self> {
        Self::for_components(grid, 1)
    }

    /// One that can [visit the sites](Self::visit_sites) of so many components together.
    pub fn for_components(grid: &Grid, components: usize) -> Result<Self> {
        let (shape, mut planner) = (grid.shape(), FftPlanner::new());
        let mut plan = |axis: usize| Axis::new(shape[axis], grid.boundary_along(axis), &mut planner);
        let (height, slab) = (shape[0], grid.slab());
        let width = block_width(height, slab);
        let transpose = Transpose::new(grid, width)?;
        let columns = transpose.columns_of(grid.processes.rank);
        let first = match LongChain::fold(grid) {
            Some(fold) => First::Folded(Mutex::new(LongChain::new(fold, grid.boundary())?).into()),
            None => First::InBlocks(plan(0), Mutex::new(transpose).into()),
        };
        let middle = (grid.dim() == 3).then(|| plan(1));
        let last = (grid.dim() > 1).then(|| plan(grid.dim() - 1));
        let mut axes = Vec::new();
        if let First::InBlocks(axis, _) = &first {
            axes.push((axis, slab));
        }
        axes.extend(middle.iter().map(|axis| (axis, shape[2])));
        axes.extend(last.iter().map(|axis| (axis, 1)));
        let scratch = Scratch::new(threads(grid), &axes, if last.is_some() { components } else { 0 })?;
        Ok(Self { grid: grid.clone(), first, middle, last, height, slab, width, columns, scratch })
    }

    /// The discrete cosine transform of one line.
    pub fn cosine(len: usize) -> Result<Self> {
        Self::new(&Grid::new(&[len], 1.0, Boundary::NoFlux)?)
    }

    /// The plans, tables and scratch space of a solver on modes, in copies of this process's field.
    pub fn copies(grid: &Grid) -> f64 {
        /// A solver's eigenvalues and factors, for each point of an axis.
        const TABLES: usize = 3;
        let shape = grid.shape();
        let of_axis =
            |axis: usize| Scratch::room(threads(grid), shape[axis], shape[axis + 1..].iter().product());
        let room = LongChain::fold(grid).map_or_else(|| (0..grid.dim()).map(of_axis).sum(), LongChain::room);
        let tables = TABLES * shape.iter().sum::<usize>();
        let foreign = 1.0 - grid.own_slabs().len() as f64 / shape[0] as f64;
        foreign + (room + tables) as f64 / grid.own_sites().len() as f64
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn own_columns(&self) -> Range<usize> {
        self.columns.clone()
    }

    /// The number of this process's modes.
    pub fn own_modes(&self) -> usize {
        self.columns.len() * self.height
    }

    pub fn column_len(&self) -> usize {
        self.height
    }

    /// The columns that one task visits, in order.
    pub fn block_width(&self) -> usize {
        self.width
    }

    /// Writes or reads a value for each mode, column by column.
    pub(crate) fn transfer_modes<'a>(
        &self,
        stream: &mut CheckpointStream,
        own: impl Iterator<Item = &'a mut [f64]>,
    ) {
        let [before, after] = [self.columns.start, self.slab - self.columns.end].map(|n| n * self.height);
        stream.array(&self.grid.processes, Share { before, after }, own);
    }

    /// Half transforms a field.
    pub fn begin(&self, field: &mut [f64]) {
        let Some(last) = &self.last else { return };
        finely(field.par_chunks_mut(self.grid.granule()), 1).for_each(|granule| {
            let lines = &mut self.scratch.lines();
            for slabs in granule.chunks_mut(self.grid.run()) {
                lines.rows(last, Direction::Forward, slabs);
                self.within_slabs(Direction::Forward, slabs, &(0..0), lines);
            }
        });
    }

    /// Puts the modes of `field`, which is used up, at the start of each column's share of `store`.
    pub(crate) fn store_modes(&self, field: &mut [f64], store: &mut [f64]) {
        self.begin(field);
        self.visit_modes(field, [store], &OuterPass::READ, |_, modes, [stored]| {
            stored[..modes.len()].copy_from_slice(modes);
            []
        });
    }

    /// Takes a half transformed field, or its first slabs, to sites.
    pub fn finish(&self, half: &mut [f64], zero_modes: &ZeroModes, visit: Visit) {
        finely(half.par_chunks_mut(self.grid.granule()), 1).enumerate().for_each(|(i, granule)| {
            granule.chunks_mut(self.grid.run()).for_each(|slabs| self.inner_inverse(slabs, zero_modes));
            visit(i, granule);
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

    /// Copies a number for each of this process's sites to a companion, in the order of the visits.
    pub(super) fn arrange(&self, sites: &[f64], companion: &mut [f64]) {
        let Some(last) = &self.last else { return companion[..sites.len()].copy_from_slice(sites) };
        let runs = sites.par_chunks(self.grid.run()).zip(companion.par_chunks_mut(self.padded_run()));
        runs.for_each(|(run, companion)| {
            for (rows, line) in run.chunks(2 * last.len).zip(companion.chunks_mut(2 * last.len)) {
                // The partner of an odd row is dropped, so any numbers will do for it.
                last.pack([rows, &rows[rows.len() - last.len..]], bytemuck::cast_slice_mut(line));
            }
        });
    }

    /// Calls `visit(place in a companion, sites, their part of the companion)` on a half transformed field, in
    /// an order of its own. The companion may be empty. Returns the range that covers those which `visit` does.
    pub(super) fn visit_sites(
        &self,
        half: ComponentsMut,
        companion: ComponentsMut,
        visit: impl Fn(usize, ComponentsMut, ComponentsMut) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        let task = |(i, (mut slabs, mut companion)): (usize, (ComponentsMut, ComponentsMut))| {
            let first = i * self.padded_run();
            let Some(last) = &self.last else { return visit(first, slabs, companion) };
            let lines = &mut self.scratch.lines();
            let (mut range, mut done, end) = (NO_RANGE, 0, companion.sites());
            for component in 0..slabs.count() {
                self.within_slabs(Direction::Inverse, slabs.get_mut(component), &(0..0), lines);
            }
            lines.visit_sites(last, slabs.reborrow(), |sites| {
                let (place, next) = (first + done, done + sites.sites());
                range = cover(range, visit(place, sites, companion.part(done.min(end)..next.min(end))));
                done = next;
            });
            for component in 0..slabs.count() {
                self.within_slabs(Direction::Forward, slabs.get_mut(component), &(0..0), lines);
            }
            range
        };
        let (run, sites, least) = (self.grid.run(), half.sites(), MIN_TASK.div_ceil(half.count()));
        let (mut slabs, mut companions) = (half.cut(), companion.cut());
        let runs: Vec<_> =
            (0..sites.div_ceil(run)).map(|_| (slabs(run), companions(self.padded_run()))).collect();
        let range = finely(runs.into_par_iter(), least.div_ceil(run))
            .enumerate()
            .map(task)
            .reduce(|| NO_RANGE, cover);
        self.grid.processes.range(range)
    }

    /// Calls `visit(column, modes, stored)` for each of this process's columns, and adds up what it
    /// returns on all. `stored` is that column's equal share of each of the `stores`, which so keep
    /// modes in contiguous lines.
    pub fn visit_modes<const M: usize, const K: usize>(
        &self,
        half: &mut [f64],
        stores: [&mut [f64]; M],
        pass: &OuterPass,
        visit: impl Fn(usize, &mut [f64], [&mut [f64]; M]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let (axis, mut transpose) = match &self.first {
            First::InBlocks(axis, transpose) => {
                (axis, transpose.lock().unwrap_or_else(PoisonError::into_inner))
            }
            First::Folded(long) => {
                let mut long = long.lock().unwrap_or_else(PoisonError::into_inner);
                return long.visit_modes(half, pass, |modes| visit(0, modes, stores));
            }
        };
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
            let columns = first..self.slab.min(first + self.width);
            let mut sum = [0.0; K];
            let mut stored = cut(stores, shares);
            let mut visit = |column: usize, modes: &mut [f64]| {
                let stored = stored();
                stored.iter().for_each(|share| prefetch(&share[..share.len().min(HEAD_START)]));
                let terms = visit(first + column, modes, stored);
                sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            };
            match block {
                _ if columns.clone().all(|column| self.is_zero(column, &pass.zero_modes)) => {}
                Some(mut block) => self.scratch.lines().visit_modes(axis, &mut block, pass, visit),
                None => {
                    let mut lines = self.scratch.lines();
                    (0..columns.len()).for_each(|column| visit(column, lines.spare(self.height)));
                }
            }
            sum
        };
        let least = MIN_TASK.div_ceil(self.width * self.height);
        let sums: Vec<[f64; K]> = finely(tasks.into_par_iter(), least).map(task).collect();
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

    fn is_zero(&self, column: usize, ZeroModes([rows, sites]): &ZeroModes) -> bool {
        let row_len = self.last.as_ref().map_or(1, |axis| axis.len);
        sites.contains(&(column % row_len)) || rows.contains(&(column / row_len))
    }

    fn inner_inverse(&self, slabs: &mut [f64], ZeroModes([rows, sites]): &ZeroModes) {
        let Some(last) = &self.last else { return };
        let lines = &mut self.scratch.lines();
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
}

/// Some columns: their rows before this process's slabs, within them, and after them.
type Block<'a> = [ArrayViewMut2<'a, f64>; 3];
