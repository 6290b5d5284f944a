//! The modes of a field that takes steps, and the array in which they become sites.

use std::io;

use super::transform::{Dead, Outer, Transform};
use crate::Result;
use crate::grid::{Grid, Reaction, with_terms};
use crate::memory::Buffer;
use crate::simd::vectorized;

/// What the work array holds of the field u.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Work {
    /// The field as it was given. There are no modes yet.
    Initial,
    Nothing,
    HalfTransformed,
    Sites,
}

pub(super) struct State {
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
    pub fn new(grid: &Grid, arrays: usize, field: Buffer) -> Result<Self> {
        Ok(Self {
            transform: Transform::new(grid)?,
            store: Buffer::zeros(arrays * field.len())?,
            arrays,
            column_len: grid.shape()[0],
            current: 0,
            work: field,
            holds: Work::Initial,
        })
    }

    /// Puts u in the work array, half transformed.
    pub fn half_transform(&mut self) {
        if self.holds == Work::Initial {
            self.transform.store_modes(&mut self.work, &mut self.store);
        }
        if self.holds != Work::HalfTransformed {
            let start = self.current * self.column_len;
            self.visit_modes(&Outer { write: true, ..Outer::default() }, |_, modes, stored| {
                modes.copy_from_slice(&stored[start..][..modes.len()]);
                [0.0; 2]
            });
        }
    }

    /// Replaces the half transformed field m by g(m) + `shift`·m.
    pub fn react(&mut self, reaction: &Reaction, shift: f64) {
        self.holds = Work::Nothing;
        self.transform.visit_sites(&mut self.work, |sites| {
            vectorized(
                #[inline(always)]
                || {
                    with_terms!(reaction, N => {
                        let g = reaction.unrolled::<N>();
                        for m in sites {
                            *m = g(*m) + shift * *m;
                        }
                    });
                },
            );
        });
    }

    /// An outer pass. `visit(column, modes, arrays)` is as for [`Transform::visit_modes`].
    pub fn visit_modes(
        &mut self,
        pass: &Outer,
        visit: impl Fn(usize, &mut [f64], &mut [f64]) -> [f64; 2] + Sync,
    ) -> [f64; 2] {
        self.holds = Work::Nothing;
        self.transform.visit_modes(&mut self.work, &mut self.store, pass, visit)
    }

    /// Notes which array is u after a step, and whether the work array still holds it, half
    /// transformed.
    pub fn stepped(&mut self, current: usize, in_work: bool) {
        (self.current, self.holds) = (current, if in_work { Work::HalfTransformed } else { Work::Nothing });
    }

    pub fn field(&mut self) -> &[f64] {
        if !matches!(self.holds, Work::Initial | Work::Sites) {
            self.half_transform();
            self.transform.finish(&mut self.work, &Dead::default());
            self.holds = Work::Sites;
        }
        &self.work
    }

    /// Visits the modes of u, column by column. The visit may overwrite them.
    pub fn visit_saved(&mut self, visit: &mut dyn FnMut(&mut [f64]) -> io::Result<()>) -> io::Result<()> {
        self.holds = Work::Nothing;
        self.store.chunks_mut(self.column_len).skip(self.current).step_by(self.arrays).try_for_each(visit)
    }
}
