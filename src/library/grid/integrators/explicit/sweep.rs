//! One band's way through some stages, by time skewing.
//!
//! A *level* is the field after so many stages. A front moves through the band, a *sheet* of some slabs at a time,
//! and each level follows one slab behind the one before it. So a stage reads what the last one has just written, and
//! may overwrite the level before that, which is also in the cache. The even levels lie in the field itself and in its
//! halos, and the odd ones in a ring of slabs.
//!
//! A step of Heun's scheme is two stages. Its corrector finds the field at the start of the step where it writes.

use std::ops::Range;

use super::update::Update;
use crate::library::base::components::{Components, ComponentsMut};
use crate::library::base::normals::Normals;
use crate::library::grid::operators::{Sheet, Stencil};

#[derive(Debug, Clone, Copy)]
pub(super) struct Tiling {
    /// The sites of a slab.
    pub slab: usize,
    /// The slabs of a sheet, and those of a ring: as many more as a sweep has stages.
    pub height: usize,
    pub ring: usize,
    /// The stages of a step.
    pub stages: usize,
}

/// The halo before the band, the band and the halo after it, and then the ring.
pub(super) type Arrays<'a> = [ComponentsMut<'a>; 4];

/// Slabs are counted on past the ends of the box.
pub(super) struct Sweep<'a> {
    pub tiling: Tiling,
    pub stencil: &'a Stencil,
    /// For each component.
    pub normals: &'a [Normals],
    pub updates: &'a [Update],
    pub own: Range<isize>,
    /// The slabs of the box, and whether the last is linked to the first.
    pub slabs: isize,
    pub periodic: bool,
}

impl Sweep<'_> {
    /// Takes the band through all the stages. `noise` is two rings for each component, or is empty.
    pub fn cross(&self, mut arrays: Arrays, noise: &mut [f32], factors: &mut [f64]) {
        let (depth, height) = (self.updates.len(), self.tiling.height);
        // A last level that is odd has to be copied to the field.
        let last = depth.next_multiple_of(2);
        for front in (self.origin()..self.own.end + last as isize).step_by(height) {
            for level in 0..=last {
                let start = front - level as isize;
                for slabs in self.pieces(level.min(depth), start..start + height as isize) {
                    self.draw_noise(level, &slabs, noise);
                    match level {
                        0 => self.add_deferred_noise(&slabs, &mut arrays[..3], noise),
                        _ if level <= depth => self.stage(level, &slabs, &mut arrays, noise, factors),
                        _ => {
                            let (old, mut new) = self.sides(level, &slabs, &mut arrays);
                            new.copy_from(self.read(depth, &slabs, old));
                        }
                    }
                }
            }
        }
    }

    /// The first slab of the first halo.
    fn origin(&self) -> isize {
        self.own.start - self.updates.len() as isize
    }

    /// Those of some slabs that are needed on a level, in pieces that are consecutive in every array.
    fn pieces(&self, level: usize, slabs: Range<isize>) -> impl Iterator<Item = Range<isize>> {
        let reach = (self.updates.len() - level) as isize;
        let (low, high) = if self.periodic { (isize::MIN, isize::MAX) } else { (0, self.slabs) };
        let mut start = slabs.start.max(self.own.start - reach).max(low);
        let end = slabs.end.min(self.own.end + reach).min(high);
        std::iter::from_fn(move || {
            (start < end).then(|| {
                let ring_end = start + (self.tiling.ring - self.place_in_ring(start)) as isize;
                let cuts = [self.own.start, self.own.end, ring_end].into_iter().filter(|&cut| cut > start);
                let piece = start..cuts.fold(end, isize::min);
                start = piece.end;
                piece
            })
        })
    }

    fn place_in_ring(&self, slab: isize) -> usize {
        (slab - self.origin()) as usize % self.tiling.ring
    }

    /// Which of the arrays of a level has a piece, and at which of its sites.
    #[inline(always)]
    fn locate(&self, level: usize, slabs: &Range<isize>) -> (usize, Range<usize>) {
        let (array, first) = match slabs.start {
            slab if level % 2 == 1 => (0, self.place_in_ring(slab)),
            slab if slab < self.own.start => (0, (slab - self.origin()) as usize),
            slab if slab < self.own.end => (1, (slab - self.own.start) as usize),
            slab => (2, (slab - self.own.end) as usize),
        };
        (array, first * self.tiling.slab..(first + slabs.len()) * self.tiling.slab)
    }

    #[inline(always)]
    fn read<'a>(&self, level: usize, slabs: &Range<isize>, arrays: &'a [ComponentsMut]) -> Components<'a> {
        let (array, sites) = self.locate(level, slabs);
        arrays[array].view().part(sites)
    }

    /// The arrays of the level before a `level`, and the place for a piece of that.
    #[inline(always)]
    fn sides<'a, 'b>(
        &self,
        level: usize,
        slabs: &Range<isize>,
        arrays: &'a mut Arrays<'b>,
    ) -> (&'a [ComponentsMut<'b>], ComponentsMut<'a>) {
        let (even, odd) = arrays.split_at_mut(3);
        let (old, new) = if level % 2 == 1 { (even, odd) } else { (odd, even) };
        let (array, sites) = self.locate(level, slabs);
        (old, new[array].part(sites))
    }

    /// The index in the box.
    fn wrap(&self, slab: isize) -> usize {
        (match slab {
            ..0 => slab + self.slabs,
            _ if slab >= self.slabs => slab - self.slabs,
            _ => slab,
        }) as usize
    }

    /// Computes a piece of a level.
    fn stage(
        &self,
        level: usize,
        slabs: &Range<isize>,
        arrays: &mut Arrays,
        noise: &[f32],
        factors: &mut [f64],
    ) {
        let (update, first) = (&self.updates[level - 1], self.wrap(slabs.start));
        let (old, mut new) = self.sides(level, slabs, arrays);
        let own = self.read(level - 1, slabs, old);
        let before = self.read(level - 1, &(slabs.start - 1..slabs.start), old);
        let after = self.read(level - 1, &(slabs.end..slabs.end + 1), old);
        if own.count() > 1 {
            self.stencil.couple(&update.kernel, first * self.tiling.slab, own, factors);
        }
        for c in 0..own.count() {
            let sheet = Sheet { first, before: before.get(c), own: own.get(c), after: after.get(c) };
            let normals = |stage: usize| noise.get(self.noise_sites(c, stage, slabs)).unwrap_or_default();
            let next = self.updates.get(level).map(|next| (next, normals(level)));
            update.apply(self.stencil, (c, factors), (sheet, normals(level - 1)), next, new.get_mut(c));
        }
    }

    /// The place of a piece's normal numbers for a stage. The steps take the two rings in turn.
    #[inline(always)]
    fn noise_sites(&self, component: usize, stage: usize, slabs: &Range<isize>) -> Range<usize> {
        let Tiling { slab, ring, stages, .. } = self.tiling;
        let first = (2 * component + stage / stages % 2) * ring + self.place_in_ring(slabs.start);
        first * slab..(first + slabs.len()) * slab
    }

    /// Draws the numbers of the step that starts from a level, if one does.
    fn draw_noise(&self, level: usize, slabs: &Range<isize>, noise: &mut [f32]) {
        if noise.is_empty() || level >= self.updates.len() || !level.is_multiple_of(self.tiling.stages) {
            return;
        }
        let first = self.wrap(slabs.start) * self.tiling.slab;
        for (component, normals) in self.normals.iter().enumerate() {
            normals.fill(
                self.updates[level].number,
                first,
                &mut noise[self.noise_sites(component, level, slabs)],
            );
        }
    }

    /// Completes a piece of the first level.
    fn add_deferred_noise(&self, slabs: &Range<isize>, arrays: &mut [ComponentsMut], noise: &[f32]) {
        let ((array, sites), first) = (self.locate(0, slabs), self.wrap(slabs.start) * self.tiling.slab);
        for (component, sites) in arrays[array].part(sites).each() {
            let normals = noise.get(self.noise_sites(component, 0, slabs)).unwrap_or_default();
            self.updates[0].add_deferred_noise(self.stencil, (component, first), normals, sites);
        }
    }
}
