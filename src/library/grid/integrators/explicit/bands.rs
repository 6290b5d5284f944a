//! Several explicit steps in one trip through memory.
//!
//! Each thread sweeps a band of slabs in place, a *sheet* of some slabs at a time. Behind the sheet
//! that it reads, it computes one sheet of each following step, and keeps only the last three sheets
//! of each step. It also computes a wedge of its neighbours' slabs, from copies made beforehand, so
//! neither threads nor processes wait for each other within a sweep. Every site gets the same
//! arithmetic however the bands fall.
//!
//! A step of Heun's scheme is swept as two *stages*. When its corrector reaches a sheet, that sheet
//! of the field at the start of the step is the oldest of the three that are kept.

use std::ops::Range;

use rayon::prelude::*;

use super::update::Update;
use crate::library::base::components::{Components, ComponentsMut};
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::Normals;
use crate::library::base::simd::prefetch;
use crate::library::grid::MIN_TASK;
use crate::library::grid::operators::{Discretization, Sheet, SiteArrays, Stencil, room_for_factors};
use crate::library::grid::problem::{Grid, portion};

/// The numbers of a component that a thread may keep between the steps of a sweep: most of a second-level cache.
const CACHE: usize = 80_000;
/// The fewest sites of a sheet.
const SHEET: usize = 2048;
const MAX_DEPTH: usize = 24;

/// How this process's slabs are swept.
#[derive(Debug, Clone, Copy)]
pub(super) struct BandLayout {
    bands: usize,
    /// The most stages in a sweep, and the stages of a step.
    pub depth: usize,
    stages: usize,
    /// The slabs of a sheet, and the sites of a slab.
    height: usize,
    slab: usize,
    components: usize,
    noisy: bool,
}

impl BandLayout {
    /// `noisy` says whether normal numbers have to be kept with the sheets.
    /// Every process must have at least as many slabs as a step has `stages`.
    pub fn new(space: &Discretization, stages: usize, noisy: bool) -> Self {
        let (grid, [arrays, _]) = (space.grid(), SiteArrays::count(&space.system));
        // All processes must agree on the depth, whatever threads they have.
        let (slab, slabs, components) = (grid.slab(), grid.thinnest(), space.system.components);
        let bands =
            rayon::current_num_threads().min(slabs / 16).min(components * slabs * slab / MIN_TASK).max(1);
        let height = SHEET.div_ceil(slab);
        // The wedges cost a part depth/thickness of the work.
        let thickness = slabs / if grid.processes.count > 1 { 1 } else { bands };
        // Several components outgrow that cache, and still gain more from a deep sweep than they lose.
        let depth =
            (CACHE / ((3 + usize::from(noisy) + arrays) * height * slab)).min(thickness / 16).min(MAX_DEPTH);
        // Arrays that change in time are there for one step only.
        let depth = stages * if space.has_changing_arrays() { 1 } else { (depth / stages).max(1) };
        Self { bands: bands.min(slabs / depth), depth, stages, height, slab, components, noisy }
    }

    /// The distance between the sheets of a ring. The padding keeps sheets whose length is a power
    /// of two from sharing cache sets.
    fn pitch(&self) -> usize {
        (self.height * self.slab).next_multiple_of(8) + 72
    }

    fn noise_pitch(&self) -> usize {
        if self.noisy { Normals::room(self.height * self.slab) } else { 0 }
    }

    /// The numbers that the bands hold.
    pub fn workspace(&self) -> usize {
        self.bands * self.components * self.depth * (3 * self.pitch() + self.noise_pitch() + 2 * self.slab)
    }
}

/// A thread's sheets, for one component after the other.
struct Band {
    /// Three for each stage.
    rings: Buffer,
    /// The normal numbers of two, for each stage.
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
        let for_each_stage = |len: usize| Buffer::zeros(layout.components * layout.depth * len);
        let band = |_| {
            Ok(Band {
                rings: for_each_stage(3 * layout.pitch())?,
                noise: for_each_stage(layout.noise_pitch())?,
                factors: room_for_factors(layout.components, layout.pitch())?,
                halos: [for_each_stage(layout.slab)?, for_each_stage(layout.slab)?],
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
        let (layout, grid) = (self.layout, &stencil.grid);
        let own = grid.own_slabs();
        let sites = |band: usize| portion(own.len() * layout.slab, layout.slab, band, layout.bands);
        for (component, field) in field.chunks(own.len() * layout.slab).enumerate() {
            let first = component * layout.depth * layout.slab;
            self.copy_halos(grid, field, sites, first..first + updates.len() * layout.slab);
        }
        let mut next = ComponentsMut::new(field, layout.components).cut();
        let mut part = |i: usize| (sites(i).start / layout.slab, next(sites(i).len()));
        let tasks: Vec<_> = self.bands.iter_mut().enumerate().map(|(i, band)| (part(i), band)).collect();
        tasks.into_par_iter().for_each(|((offset, sites), band)| {
            let start = (own.start + offset) as isize;
            let sweep = Sweep {
                layout,
                stencil,
                normals,
                updates,
                own: start..start + (sites.sites() / layout.slab) as isize,
                slabs: grid.shape()[0] as isize,
                periodic: stencil.wraps(),
            };
            sweep.cross(sites, band);
        });
    }

    /// Fills a `place` in the halos with what lies on either side of each band's `sites`, in one component.
    fn copy_halos(
        &mut self,
        grid: &Grid,
        field: &[f64],
        sites: impl Fn(usize) -> Range<usize>,
        place: Range<usize>,
    ) {
        let (len, last) = (place.len(), self.bands.len() - 1);
        for (i, band) in self.bands.iter_mut().enumerate() {
            let Range { start, end } = sites(i);
            if i > 0 {
                band.halos[0][place.clone()].copy_from_slice(&field[start - len..start]);
            }
            if i < last {
                band.halos[1][place.clone()].copy_from_slice(&field[end..end + len]);
            }
        }
        let [before, after] = match &mut self.bands[..] {
            [first, .., last] => [&mut first.halos[0], &mut last.halos[1]],
            bands => bands[0].halos.each_mut(),
        };
        grid.halos(field, &mut before[place.clone()], &mut after[place]);
    }
}

/// One band's sweep. Slabs are counted on past the ends of the box.
struct Sweep<'a> {
    layout: BandLayout,
    stencil: &'a Stencil,
    /// For each component.
    normals: &'a [Normals],
    updates: &'a [Update],
    own: Range<isize>,
    slabs: isize,
    periodic: bool,
}

/// The slabs of a sheet that are needed after some steps, and their place in a ring.
struct Place {
    slabs: Range<isize>,
    sites: Range<usize>,
}

impl Sweep<'_> {
    /// Sheet 0 starts the band, and a new one starts after its end. So none straddles the box's.
    fn place(&self, sheet: isize, steps: usize) -> Place {
        let height = self.layout.height as isize;
        let reach = (self.updates.len() - steps) as isize;
        let inside = self.own.len().div_ceil(self.layout.height) as isize;
        let (origin, end) = match sheet < inside {
            true => (self.own.start + sheet * height, self.own.end),
            false => (self.own.end + (sheet - inside) * height, isize::MAX),
        };
        let (low, high) = if self.periodic { (isize::MIN, end) } else { (0, end.min(self.slabs)) };
        let first = origin.max(self.own.start - reach).max(low);
        let slabs = first..(origin + height).min(self.own.end + reach).min(high).max(first);
        let start = sheet.rem_euclid(3) as usize * self.layout.pitch()
            + (first - origin).min(height) as usize * self.layout.slab;
        Place { sites: start..start + slabs.len() * self.layout.slab, slabs }
    }

    /// The sites of a place, in an array that starts with the slab `origin`.
    fn counted_from(&self, origin: isize, place: &Place) -> Range<usize> {
        let start = (place.slabs.start - origin) as usize * self.layout.slab;
        start..start + place.sites.len()
    }

    fn wrap(&self, slab: isize) -> usize {
        (if slab < 0 {
            slab + self.slabs
        } else if slab >= self.slabs {
            slab - self.slabs
        } else {
            slab
        }) as usize
    }

    /// Takes the band's `sites` through all the steps.
    fn cross(&self, mut sites: ComponentsMut, band: &mut Band) {
        let BandLayout { height, components, .. } = self.layout;
        let (depth, ring) = (self.updates.len(), 3 * self.layout.pitch());
        let wedge = depth.div_ceil(height) as isize;
        let inside = self.own.len().div_ceil(height) as isize;
        let noise: &mut [f32] = bytemuck::cast_slice_mut(&mut band.noise);
        let mut rings = ComponentsMut::new(&mut band.rings, components);
        for front in -wedge..inside + depth as isize + 1 {
            let place = self.place(front, 0);
            if !place.slabs.is_empty() {
                let (source, origin) = match front {
                    ..0 => (Components::new(&band.halos[0], components), self.own.start - depth as isize),
                    _ if front < inside => (sites.view(), self.own.start),
                    _ => (Components::new(&band.halos[1], components), self.own.end),
                };
                let mut copy = rings.part(place.sites.clone());
                copy.copy_from(source.part(self.counted_from(origin, &place)));
                self.draw_noise(0, front, &place, copy, noise);
            }
            // The next sheet comes from memory meanwhile, a share during each step.
            let upcoming = if (0..inside).contains(&(front + 1)) {
                self.counted_from(self.own.start, &self.place(front + 1, 0))
            } else {
                0..0
            };
            let share = self.layout.pitch().div_ceil(depth).next_multiple_of(8);
            for done in 0..depth {
                for component in sites.view().iter() {
                    let rest = component[upcoming.clone()].get(done * share..).unwrap_or_default();
                    prefetch(&rest[..share.min(rest.len())]);
                }
                let sheet = front - 1 - done as isize;
                let place = self.place(sheet, done + 1);
                if place.slabs.is_empty() {
                    continue;
                }
                let (earlier, mut later) = rings.reborrow().split_at((done + 1) * ring);
                let mut new = match done + 1 == depth {
                    true => sites.part(self.counted_from(self.own.start, &place)),
                    false => later.part(place.sites.clone()),
                };
                self.stage(done, (sheet, &place), earlier.view(), (noise, &mut band.factors), new.reborrow());
                if done + 1 < depth {
                    self.draw_noise(done + 1, sheet, &place, new, noise);
                }
            }
        }
    }

    /// Computes a place of a sheet in the stage that follows so many, from the `rings` of those.
    #[inline(always)]
    fn stage(
        &self,
        done: usize,
        (sheet, place): (isize, &Place),
        rings: Components,
        (noise, factors): (&[f32], &mut [f64]),
        mut new: ComponentsMut,
    ) {
        let BandLayout { slab, stages, components, .. } = self.layout;
        let (update, ring) = (&self.updates[done], 3 * self.layout.pitch());
        let (whole, latest) = (self.place(sheet, done), rings.part(done * ring..(done + 1) * ring));
        if components > 1 {
            let first = self.wrap(place.slabs.start) * slab;
            self.stencil.couple(&update.kernel, first, latest.part(place.sites.clone()), factors);
        }
        let corrects = stages == 2 && done % 2 == 1;
        let start = done - usize::from(corrects);
        let drawn = if corrects { &self.place(sheet, start) } else { &whole };
        let skipped =
            Normals::offset(self.wrap(drawn.slabs.start) * slab) + place.sites.start - drawn.sites.start;
        for component in 0..components {
            let old = self.sheet(latest.get(component), sheet, done, place, &whole);
            let normals = noise[self.noise_room(component, start, sheet)].get(skipped..).unwrap_or_default();
            if corrects {
                let start = &rings.get(component)[start * ring..][place.sites.clone()];
                update.correct(
                    self.stencil,
                    (component, factors),
                    (old, start),
                    normals,
                    new.get_mut(component),
                );
            } else {
                update.apply(self.stencil, (component, factors), old, normals, new.get_mut(component));
            }
        }
    }

    /// A `place` within the `whole` of a sheet after some steps, with the slabs next to it.
    fn sheet<'a>(
        &self,
        ring: &'a [f64],
        sheet: isize,
        steps: usize,
        place: &Place,
        whole: &Place,
    ) -> Sheet<'a> {
        let slab = self.layout.slab;
        let Range { start, end } = place.sites.clone();
        let before = if start > whole.sites.start { start } else { self.place(sheet - 1, steps).sites.end };
        let after = if end < whole.sites.end { end } else { self.place(sheet + 1, steps).sites.start };
        // Past a boundary there is no slab, and any will do.
        let at = |start: usize| ring.get(start..start + slab).unwrap_or(&ring[..slab]);
        Sheet {
            first: self.wrap(place.slabs.start),
            before: at(before.max(slab) - slab),
            own: &ring[start..end],
            after: at(after),
        }
    }

    /// The normal numbers of a sheet, for the step that starts after some stages. They are kept
    /// until the step's last stage has passed the sheet.
    fn noise_room(&self, component: usize, done: usize, sheet: isize) -> Range<usize> {
        let slot = if self.layout.stages == 2 { sheet.rem_euclid(3) } else { sheet.rem_euclid(2) };
        let start = (2 * (component * self.layout.depth + done) + slot as usize) * self.layout.noise_pitch();
        start..start + self.layout.noise_pitch()
    }

    /// If a step starts from a new sheet, draws its numbers, and adds those that were deferred.
    fn draw_noise(
        &self,
        done: usize,
        sheet: isize,
        place: &Place,
        mut sites: ComponentsMut,
        noise: &mut [f32],
    ) {
        if !(self.layout.noisy && done.is_multiple_of(self.layout.stages)) {
            return;
        }
        let (update, first) = (&self.updates[done], self.wrap(place.slabs.start) * self.layout.slab);
        for (component, normals) in self.normals.iter().enumerate() {
            let room = &mut noise[self.noise_room(component, done, sheet)];
            normals.fill(update.number, first..first + place.sites.len(), room);
            let normals = &room[Normals::offset(first)..];
            update.add_deferred_noise(self.stencil, (component, first), normals, sites.get_mut(component));
        }
    }
}
