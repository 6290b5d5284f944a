//! The slabs on which a stencil works, and their neighbours.

use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::grid::problem::Grid;

/// Consecutive slabs, and the one on either side of them. Past a boundary that one is not read.
#[derive(Clone, Copy)]
pub(crate) struct Sheet<'a> {
    /// The index of the first slab.
    pub first: usize,
    pub before: &'a [f64],
    pub own: &'a [f64],
    pub after: &'a [f64],
}

/// The slabs on either side of this process's.
pub(crate) struct Halo {
    grid: Grid,
    sides: [Buffer; 2],
}

impl Halo {
    pub fn new(grid: &Grid) -> Result<Self> {
        Ok(Self { grid: grid.clone(), sides: [Buffer::zeros(grid.slab())?, Buffer::zeros(grid.slab())?] })
    }

    pub fn refresh(&mut self, field: &[f64]) {
        let [before, after] = &mut self.sides;
        self.grid.halos(field, before, after);
    }

    /// The `len` sites of this process's field from `start` on, which are whole slabs.
    pub fn sheet<'a>(&'a self, field: &'a [f64], start: usize, len: usize) -> Sheet<'a> {
        let slab = self.grid.slab();
        Sheet {
            first: self.grid.own_slabs().start + start / slab,
            before: start.checked_sub(slab).map_or(&self.sides[0], |before| &field[before..start]),
            own: &field[start..][..len],
            after: field.get(start + len..start + len + slab).unwrap_or(&self.sides[1]),
        }
    }
}
