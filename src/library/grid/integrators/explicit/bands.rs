//! Several explicit steps in one trip through memory. Each thread [sweeps](super::sweep) a band of slabs in place.
//!
//! It also computes a wedge of its neighbours' slabs, from copies made beforehand, so neither threads nor processes
//! wait for each other within a sweep. Every site gets the same arithmetic however the bands fall.

use std::ops::Range;

use rayon::prelude::*;

use super::sweep::{Sweep, Tiling};
use super::update::Update;
use crate::library::base::components::ComponentsMut;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::Normals;
use crate::library::base::rendezvous::finish_together;
use crate::library::grid::MIN_TASK;
use crate::library::grid::operators::{Discretization, SiteArrays, Stencil, room_for_factors};
use crate::library::grid::problem::{Grid, portion};

/// The numbers that a thread may have in use during a sweep: its share of a last-level cache.
const CACHE: usize = 1 << 20;
/// The fewest numbers of a sheet.
const SHEET: usize = 1 << 14;
/// Past this depth the wedges cost more than the trips through memory. Noise makes the wedges dearer, and halves it.
const MAX_DEPTH: usize = 24;

/// How this process's slabs are swept.
#[derive(Debug, Clone, Copy)]
pub(super) struct BandLayout {
    bands: usize,
    /// The most stages in a sweep.
    pub depth: usize,
    tiling: Tiling,
    components: usize,
    noisy: bool,
}

impl BandLayout {
    /// `noisy` says whether the steps are handed normal numbers.
    /// Every process must have at least as many slabs as a step has `stages`.
    pub fn new(space: &Discretization, stages: usize, noisy: bool) -> Self {
        let (grid, [arrays, _]) = (space.grid(), SiteArrays::count(&space.system));
        // All processes must agree on the depth, whatever threads they have.
        let (slab, slabs, components) = (grid.slab(), grid.thinnest(), space.system.components);
        let bands =
            rayon::current_num_threads().min(slabs / 16).min(components * slabs * slab / MIN_TASK).max(1);
        let height = SHEET.div_ceil(components * slab).next_multiple_of(2).min(slabs);
        let cached = CACHE / (((2 + usize::from(noisy)) * components + arrays) * slab);
        // The wedges cost a part depth/thickness of the work.
        let thickness = slabs / if grid.processes.count > 1 { 1 } else { bands };
        let depth =
            cached.saturating_sub(height).clamp(2, MAX_DEPTH >> usize::from(noisy)).min(thickness / 16);
        // An odd depth ends with a copy. Arrays that change in time are there for one step only.
        let depth = if space.has_changing_arrays() { stages } else { (depth - depth % 2).max(stages) };
        let tiling = Tiling { slab, height, ring: depth + height, stages };
        Self { bands: bands.min(slabs / depth), depth, tiling, components, noisy }
    }

    /// The numbers of a band's ring, of its noise and of each of its halos.
    fn lengths(&self) -> [usize; 3] {
        let Tiling { slab, ring, .. } = self.tiling;
        [ring, usize::from(self.noisy) * ring, self.depth].map(|slabs| self.components * slabs * slab)
    }

    /// The numbers that the bands hold.
    pub fn workspace(&self) -> usize {
        let ([ring, noise, halo], Tiling { slab, height, .. }) = (self.lengths(), self.tiling);
        self.bands * (ring + noise + 2 * halo + usize::from(self.components > 1) * height * slab)
    }
}

/// A thread's arrays, each for one component after the other.
struct Band {
    /// The field after an odd number of stages.
    ring: Buffer,
    /// Two rings of normal numbers, in single precision.
    noise: Buffer,
    /// Copies of the slabs before the band, and of those after.
    halos: [Buffer; 2],
    /// What couples the components of one sheet.
    factors: Buffer,
}

pub(super) struct Bands {
    layout: BandLayout,
    bands: Vec<Band>,
}

impl Bands {
    pub fn new(layout: BandLayout) -> Result<Self> {
        let ([ring, noise, halo], Tiling { slab, height, .. }) = (layout.lengths(), layout.tiling);
        let band = |_| {
            Ok(Band {
                ring: Buffer::staggered(ring, 1)?,
                noise: Buffer::staggered(noise, 2)?,
                halos: [Buffer::zeros(halo)?, Buffer::zeros(halo)?],
                factors: room_for_factors(layout.components, height * slab)?,
            })
        };
        Ok(Self { layout, bands: (0..layout.bands).map(band).collect::<Result<_>>()? })
    }

    /// The most stages in a sweep.
    pub fn depth(&self) -> usize {
        self.layout.depth
    }

    /// Takes this process's sites through the `updates`.
    pub fn sweep(&mut self, stencil: &Stencil, normals: &[Normals], updates: &[Update], field: &mut [f64]) {
        let (BandLayout { bands, depth, tiling, components, .. }, grid) = (self.layout, &stencil.grid);
        let (own, slab) = (grid.own_slabs(), tiling.slab);
        let sites = |band: usize| portion(own.len() * slab, slab, band, bands);
        for (component, field) in field.chunks(own.len() * slab).enumerate() {
            let first = component * depth * slab;
            self.copy_halos(grid, field, sites, first..first + updates.len() * slab);
        }
        let mut next = ComponentsMut::new(field, components).cut();
        let mut part = |i: usize| (sites(i).start / slab, next(sites(i).len()));
        let tasks: Vec<_> = self.bands.iter_mut().enumerate().map(|(i, band)| (part(i), band)).collect();
        finish_together(tasks, |((offset, sites), Band { ring, noise, halos: [before, after], factors })| {
            let start = (own.start + offset) as isize;
            let sweep = Sweep {
                tiling,
                stencil,
                normals,
                updates,
                own: start..start + (sites.sites() / slab) as isize,
                slabs: grid.shape()[0] as isize,
                periodic: stencil.wraps(),
            };
            let [before, after, ring] =
                [before, after, ring].map(|array| ComponentsMut::new(array, components));
            sweep.cross([before, sites, after, ring], bytemuck::cast_slice_mut(noise), factors);
        });
    }

    /// Fills a `place` in the halos with what lies on either side of each band's `sites`, in one component.
    fn copy_halos(
        &mut self,
        grid: &Grid,
        field: &[f64],
        sites: impl Fn(usize) -> Range<usize> + Sync,
        place: Range<usize>,
    ) {
        let (len, last) = (place.len(), self.bands.len() - 1);
        self.bands.par_iter_mut().with_min_len(SHEET.div_ceil(len)).enumerate().for_each(|(i, band)| {
            let Range { start, end } = sites(i);
            if i > 0 {
                band.halos[0][place.clone()].copy_from_slice(&field[start - len..start]);
            }
            if i < last {
                band.halos[1][place.clone()].copy_from_slice(&field[end..end + len]);
            }
        });
        let [before, after] = match &mut self.bands[..] {
            [first, .., last] => [&mut first.halos[0], &mut last.halos[1]],
            bands => bands[0].halos.each_mut(),
        };
        grid.halos(field, &mut before[place.clone()], &mut after[place]);
    }
}
