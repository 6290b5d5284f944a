//! The normal numbers of a box that is stepped as a whole. They are drawn for several steps at once, and one step ahead.

use std::ops::Range;

use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::{BATCH, BLOCK, Normals, blocks};

/// Room for two batches of steps, which are filled in turn. Each step has a *slot* there.
pub(super) struct NoiseBatches {
    /// In single precision, for one component after the other.
    room: Buffer,
    sites: Range<usize>,
    /// The steps of a batch, and the numbers of a step. Without noise that is 0.
    steps: usize,
    stride: usize,
}

impl NoiseBatches {
    pub fn new(sites: Range<usize>, components: usize, noisy: bool) -> Result<Self> {
        let covered = blocks(sites.clone()).len() * BLOCK;
        let (steps, stride) = ((BATCH / 2 / covered).max(1), if noisy { covered } else { 0 });
        Ok(Self { room: Buffer::zeros(components * steps * stride)?, sites, steps, stride })
    }

    #[inline(always)]
    pub fn slot_after(&self, slot: usize) -> usize {
        if slot + 1 < 2 * self.steps { slot + 1 } else { 0 }
    }

    /// Makes sure that a slot holds the first of the `remaining` steps, if the slot before it holds the step before.
    #[inline(always)]
    pub fn draw(&mut self, normals: &[Normals], remaining: Range<u64>, slot: usize) {
        if self.stride == 0 || (slot != 0 && slot != self.steps) {
            return;
        }
        let steps = (remaining.end - remaining.start).min(self.steps as u64) as usize;
        for (component, normals) in normals.iter().enumerate() {
            let place = self.start(component, slot)..self.start(component, slot + steps);
            normals.fill_steps(
                remaining.start,
                blocks(self.sites.clone()),
                &mut bytemuck::cast_slice_mut(&mut self.room)[place],
            );
        }
    }

    #[inline(always)]
    pub fn get(&self, component: usize, slot: usize) -> &[f32] {
        bytemuck::cast_slice(&self.room)
            .get(self.start(component, slot) + self.sites.start % BLOCK..)
            .unwrap_or_default()
    }

    #[inline(always)]
    fn start(&self, component: usize, slot: usize) -> usize {
        (2 * self.steps * component + slot) * self.stride
    }
}
