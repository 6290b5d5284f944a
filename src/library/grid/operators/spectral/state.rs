//! The modes of a field that takes steps, and the array in which they become sites.

use super::pass::{OuterPass, ZeroModes};
use super::transform::Transform;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::view::{Modes, View, Visit};
use crate::library::grid::problem::{Grid, Reaction, with_terms};

/// What the work array holds of the field u.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Work {
    /// The field as it was given. There are no modes yet.
    Initial,
    Nothing,
    HalfTransformed,
    Sites,
}

pub(crate) struct State {
    transform: Transform,
    /// For each column, some arrays of its length.
    store: Buffer,
    arrays: usize,
    column_len: usize,
    /// Which of the arrays is u.
    current: usize,
    work: Buffer,
    holds: Work,
}

impl State {
    pub fn new(grid: &Grid, arrays: usize) -> Result<Self> {
        let transform = Transform::new(grid)?;
        Ok(Self {
            store: Buffer::zeros(arrays * transform.own_modes())?,
            transform,
            arrays,
            column_len: grid.shape()[0],
            current: 0,
            work: Buffer::zeros(grid.own_sites().len())?,
            holds: Work::Initial,
        })
    }

    /// The sites, to be filled with a new field.
    pub fn reset(&mut self) -> &mut [f64] {
        (self.current, self.holds) = (0, Work::Initial);
        &mut self.work
    }

    /// Puts u in the work array, half transformed.
    pub fn half_transform(&mut self) {
        if self.holds == Work::Initial {
            self.transform.store_modes(&mut self.work, &mut self.store);
        }
        if self.holds != Work::HalfTransformed {
            let start = self.current * self.column_len;
            self.visit_modes(&OuterPass::WRITE, |_, modes, stored| {
                modes.copy_from_slice(&stored[start..][..modes.len()]);
                0.0
            });
        }
    }

    /// Replaces the half transformed field m by g(m) + `shift`·m.
    pub fn react(&mut self, reaction: &Reaction, shift: f64) {
        self.holds = Work::Nothing;
        self.transform.visit_sites(&mut self.work, &mut [], |sites, _| {
            vectorize!({
                with_terms!(reaction, N => {
                    let g = reaction.unrolled::<N>();
                    for m in sites {
                        *m = g(*m) + shift * *m;
                    }
                });
            });
            [0.0; 2]
        });
    }

    /// An outer pass. `visit(column, modes, arrays)` is as for [`Transform::visit_modes`].
    pub fn visit_modes(
        &mut self,
        pass: &OuterPass,
        visit: impl Fn(usize, &mut [f64], &mut [f64]) -> f64 + Sync,
    ) -> f64 {
        self.holds = Work::Nothing;
        let visit =
            |column: usize, modes: &mut [f64], [stored]: [&mut [f64]; 1]| [visit(column, modes, stored)];
        self.transform.visit_modes(&mut self.work, [&mut self.store], pass, visit)[0]
    }

    /// Notes which array is u after a step, which leaves it half transformed in the work array.
    pub fn stepped(&mut self, current: usize) {
        (self.current, self.holds) = (current, Work::HalfTransformed);
    }

    pub fn view(&mut self, visit: Visit) -> View<'_> {
        let visited = !matches!(self.holds, Work::Initial | Work::Sites);
        if visited {
            self.half_transform();
            self.transform.finish(&mut self.work, &ZeroModes::default(), visit);
            self.holds = Work::Sites;
        }
        let modes = (self.holds != Work::Initial).then(|| self.modes());
        View { sites: &self.work, visited, transform: Some(&self.transform), modes, ..View::default() }
    }

    fn modes(&self) -> Modes<'_> {
        let first = self.transform.own_columns().start;
        Box::new(move |column, line| {
            let start = ((column - first) * self.arrays + self.current) * self.column_len;
            line.copy_from_slice(&self.store[start..][..self.column_len]);
        })
    }

    /// Lists the modes of u, column by column.
    pub fn transfer(&mut self, stream: &mut CheckpointStream) {
        if stream.is_reading() {
            self.holds = Work::Nothing;
        }
        let columns = self.store.chunks_mut(self.column_len).skip(self.current).step_by(self.arrays);
        self.transform.transfer_modes(stream, columns);
    }
}
