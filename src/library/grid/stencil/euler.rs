//! Forward Euler steps with second differences, several to a trip through memory.
//!
//! Each thread sweeps a band of slabs in place. Behind the slab it reads, it computes one slab of
//! each following step, and keeps only the last three slabs of each step. It also computes a wedge
//! of its neighbours' slabs, from copies made beforehand, so the threads never wait for each other.
//! Every site gets the same arithmetic however the bands fall.

use std::io;

use rayon::prelude::*;

use super::row::Differences;
use super::sphere::Surface;
use crate::grid::solver::{Clock, Leg, Solver};
use crate::grid::{Boundary, Grid, MIN_TASK, Reaction, with_terms};
use crate::memory::Buffer;
use crate::random::Member;
use crate::simd::{squared_norm, vectorized};
use crate::{Error, Result};

/// The numbers that a thread may keep between the steps of a sweep: most of a second-level cache.
const CACHE: usize = 80_000;
const MAX_DEPTH: usize = 16;

/// The distance between the slabs of a ring. The padding keeps slabs whose length is a power of two
/// from sharing cache sets.
fn pitch(slab: usize) -> usize {
    slab.next_multiple_of(8) + 72
}

/// One step's coefficients.
struct Update {
    differences: Differences,
    /// dt·g.
    reaction: Reaction,
    /// The standard deviation of the noise.
    spread: f64,
    /// The value on the sphere, before and after.
    contact: [f64; 2],
    number: u64,
}

/// A thread's slabs.
struct Band {
    /// Three for each step but the last.
    rings: Buffer,
    /// Copies of those before the band, then of those after.
    halo: Buffer,
}

pub(in crate::library::grid) struct Euler {
    grid: Grid,
    surface: Surface,
    member: Member,
    dt: f64,
    field: Buffer,
    /// The most steps in a sweep.
    depth: usize,
    bands: Vec<Band>,
    updates: Vec<Update>,
}

impl Euler {
    pub fn new(grid: &Grid, surface: Surface, dt: f64, member: Member, field: Buffer) -> Result<Self> {
        let slabs = grid.extents()[0];
        let slab = field.len() / slabs;
        let bands = rayon::current_num_threads().min(slabs / 16).min(field.len() / MIN_TASK).max(1);
        // The wedges cost a part depth/height of the work.
        let shallow = if grid.dim() == 1 { MAX_DEPTH } else { slabs / bands / 16 };
        let depth = (CACHE / (3 * slab)).min(shallow).clamp(1, MAX_DEPTH);
        let band = |_| {
            Ok(Band {
                rings: Buffer::zeros(3 * depth * pitch(slab))?,
                halo: Buffer::zeros(2 * depth * slab)?,
            })
        };
        Ok(Self {
            grid: grid.clone(),
            surface,
            member,
            dt,
            field,
            depth,
            bands: (0..bands).map(band).collect::<Result<_>>()?,
            updates: Vec::with_capacity(depth),
        })
    }

    fn sweep(&mut self) {
        let slabs = self.grid.extents()[0];
        let sweep = Sweep {
            updates: &self.updates,
            surface: &self.surface,
            member: self.member,
            slabs: slabs as isize,
            slab: self.field.len() / slabs,
            row: self.grid.extents()[2],
            periodic: self.grid.boundary() == Boundary::Periodic,
            lag: isize::from(self.grid.dim() > 1),
        };
        let height = slabs.div_ceil(self.bands.len());
        for (band, first) in self.bands.iter_mut().zip((0..slabs).step_by(height)) {
            let (start, end) = (first as isize, (first + height).min(slabs) as isize);
            let outside = (start - sweep.reach(0)..start).chain(end..end + sweep.reach(0));
            for (copy, i) in band.halo.chunks_mut(sweep.slab).zip(outside) {
                copy.copy_from_slice(&self.field[sweep.wrap(i) * sweep.slab..][..sweep.slab]);
            }
        }
        let bands = self.field.par_chunks_mut(height * sweep.slab).zip(&mut self.bands).enumerate();
        bands.for_each(|(b, (own, band))| sweep.cross((b * height) as isize, own, band));
    }
}

/// What the bands of one sweep share.
struct Sweep<'a> {
    updates: &'a [Update],
    surface: &'a Surface,
    member: Member,
    slabs: isize,
    slab: usize,
    row: usize,
    periodic: bool,
    /// How many slabs each step trails the one before. A chain is one slab without neighbours.
    lag: isize,
}

impl Sweep<'_> {
    /// How far past its band a thread needs the field after `steps` steps.
    fn reach(&self, steps: usize) -> isize {
        (self.updates.len() - steps) as isize * self.lag
    }

    fn wrap(&self, i: isize) -> usize {
        i.rem_euclid(self.slabs) as usize
    }

    fn exists(&self, i: isize) -> bool {
        self.periodic || (0..self.slabs).contains(&i)
    }

    /// Takes the slabs `own`, from slab `start` on, through all the steps.
    fn cross(&self, start: isize, own: &mut [f64], band: &mut Band) {
        let (len, reach) = (self.slab, self.reach(0));
        let end = start + (own.len() / len) as isize;
        // The loop along a row starts at its second site, and that is the one to align.
        let (pitch, slot) = (pitch(len), |i: isize| i.rem_euclid(3) as usize * pitch(len) + 7);
        for front in start - reach..end + reach {
            let source = match front {
                _ if front < start => &band.halo[(front - start + reach) as usize * len..],
                _ if front >= end => &band.halo[(front - end + reach) as usize * len..],
                _ => &own[(front - start) as usize * len..],
            };
            band.rings[slot(front)..][..len].copy_from_slice(&source[..len]);
            for (done, update) in self.updates.iter().enumerate() {
                let i = front - (done + 1) as isize * self.lag;
                if i < start - self.reach(done + 1) || !self.exists(i) {
                    continue;
                }
                let (ring, later) = band.rings[3 * done * pitch..].split_at_mut(3 * pitch);
                let old = [i - self.lag, i, i + self.lag]
                    .map(|j| &ring[slot(if self.exists(j) { j } else { i })..][..len]);
                let new = match done + 1 == self.updates.len() {
                    true => &mut own[(i - start) as usize * len..],
                    false => &mut later[slot(i)..],
                };
                self.step(update, self.wrap(i), old, &mut new[..len]);
            }
        }
    }

    /// One step of one slab.
    fn step(&self, update: &Update, slab: usize, old: [&[f64]; 3], new: &mut [f64]) {
        match update.reaction.as_odd_cubic() {
            // The commonest case needs half the arithmetic.
            Some([linear, cubic]) => self.rows(update, slab, old, new, move |m| (cubic * m * m + linear) * m),
            None => {
                with_terms!(update.reaction, N => self.rows(update, slab, old, new, update.reaction.unrolled::<N>()))
            }
        }
        let first = slab * self.slab;
        if update.spread > 0.0 {
            for (line, new) in (first / self.row..).zip(new.chunks_exact_mut(self.row)) {
                self.member.draw_normals(update.number, line, new, |m, normal| m + update.spread * normal);
            }
        }
        if !self.surface.is_empty() {
            self.surface.add_cuts(first, update.differences.weights, update.contact[0], old[1], new);
            self.surface.pin(first, update.contact[1], new);
        }
    }

    /// The stencil and the reaction dt·g, on each row of a slab.
    fn rows(&self, update: &Update, slab: usize, old: [&[f64]; 3], new: &mut [f64], g: impl Fn(f64) -> f64) {
        vectorized(
            #[inline(always)]
            || {
                for (row, new) in new.chunks_exact_mut(self.row).enumerate() {
                    update.differences.apply(
                        old,
                        [slab, row],
                        new,
                        #[inline(always)]
                        |_, m, sum| sum + g(m),
                    );
                }
            },
        );
    }
}

impl Solver for Euler {
    fn advance(&mut self, clock: &mut Clock, leg: &mut Leg) -> Result<()> {
        let mut next = *clock;
        self.updates.clear();
        while self.updates.len() < self.depth && next.time < leg.end {
            let (start, number) = (next.time, next.steps);
            let (equation, h) = (leg.piece.at(start)?, next.tick(leg.end, self.dt));
            self.updates.push(Update {
                differences: Differences::new(&self.grid, 1.0, h, equation.diffusivity),
                reaction: equation.reaction.scaled(h),
                spread: (2.0 * equation.noise * h / self.grid.cell_volume()).sqrt(),
                contact: [start, next.time].map(|t| equation.contact_at(t)),
                number,
            });
        }
        self.sweep();
        // Reading the whole field costs as much as a step, so it is done now and then.
        let due = next.time == leg.end || next.steps / 256 > clock.steps / 256;
        if due && !self.field.par_chunks(MIN_TASK).all(|part| squared_norm(part) < 1e300) {
            return Err(Error::Diverged { time: next.time });
        }
        *clock = next;
        Ok(())
    }

    fn field(&mut self) -> &[f64] {
        &self.field
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [f64]) -> io::Result<()>) -> io::Result<()> {
        visit(&mut self.field)
    }
}
