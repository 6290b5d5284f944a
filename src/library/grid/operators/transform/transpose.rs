//! The exchange that gives each process whole columns of a box that is cut into slabs.
//!
//! A process keeps its own rows of its own columns where they are. Only the other rows of those
//! columns travel, to an array of their own and back.

use std::ops::Range;

use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::grid::problem::{Grid, portion};

/// About the numbers in a message. It is packed and unpacked while it is in the cache.
const MESSAGE: usize = 1 << 15;

pub(super) struct Transpose {
    grid: Grid,
    /// The columns that stay together.
    width: usize,
    /// This process's columns: first the rows before its slabs, then those after.
    pub others: Buffer,
    message: Buffer,
    /// The rows in a message.
    rows: usize,
}

impl Transpose {
    pub fn new(grid: &Grid, width: usize) -> Result<Self> {
        let columns = |rank: usize| portion(grid.slab(), width, rank, grid.processes.count).len();
        let widest = (0..grid.processes.count).map(columns).max().unwrap_or(1);
        let rows = (MESSAGE / widest).max(1);
        let foreign = grid.shape()[0] - grid.own_slabs().len();
        Ok(Self {
            grid: grid.clone(),
            width,
            others: Buffer::zeros(foreign * columns(grid.processes.rank))?,
            message: Buffer::zeros(if foreign > 0 { rows * widest } else { 0 })?,
            rows,
        })
    }

    pub fn columns_of(&self, rank: usize) -> Range<usize> {
        portion(self.grid.slab(), self.width, rank, self.grid.processes.count)
    }

    /// Brings the other rows of this process's columns here if `inwards`, or else takes them back.
    pub fn exchange(&mut self, slabs: &mut [f64], inwards: bool) {
        let processes = self.grid.processes.clone();
        let slab = self.grid.slab();
        let own = self.grid.own_slabs();
        let columns = self.columns_of(processes.rank).len();
        for shift in 1..processes.count {
            // `receiver` works on some columns of this process's slabs, and this one on `sender`'s.
            let [receiver, sender] =
                [shift, processes.count - shift].map(|by| (processes.rank + by) % processes.count);
            let taken = self.columns_of(receiver);
            let given = self.grid.slabs_of(sender);
            let first = if given.start < own.start { given.start } else { given.start - own.len() };
            let mut foreign_rows = self.others[first * columns..][..given.len() * columns]
                .chunks_mut((self.rows * columns).max(1));
            let mut own_rows = slabs.chunks_mut(self.rows * slab);
            for _ in 0..own.len().max(given.len()).div_ceil(self.rows) {
                let foreign_rows = foreign_rows.next().unwrap_or_default();
                let own_rows = own_rows.next().unwrap_or_default();
                let message = &mut self.message[..own_rows.len() / slab * taken.len()];
                let rows = own_rows.chunks_mut(slab).map(|row| &mut row[taken.clone()]);
                if inwards {
                    rows.zip(message.chunks_mut(taken.len().max(1)))
                        .for_each(|(row, packed)| packed.copy_from_slice(row));
                    processes.exchange(receiver, message, sender, foreign_rows);
                } else {
                    processes.exchange(sender, foreign_rows, receiver, message);
                    rows.zip(message.chunks(taken.len().max(1)))
                        .for_each(|(row, packed)| row.copy_from_slice(packed));
                }
            }
        }
    }
}
