//! The arrays of an inhomogeneous equation at one time, on a run of slabs.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::random::RandomKey;
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::base::simd::vectorize;
use crate::library::grid::MIN_TASK;
use crate::library::grid::problem::{Coefficient, Grid, Inhomogeneity, Moment, Role, System};

/// What an array holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Slot {
    /// 1 within the domain, and 0 outside.
    Inside,
    /// A component of a site that is held or outside, and NaN for a free one.
    Held(usize),
    /// The values of the shape that holds sites. Only a survey keeps them.
    Holds,
    /// The weight of the link to the next site along an axis, and the factor w along an axis.
    Link(usize),
    Factor(usize),
    /// For a conserved field in a domain: 1 if a current can flow along such a link, and else 0.
    Open(usize),
    /// The coefficient of a power of m, and the lower or the upper limit of the polynomial.
    Term(usize),
    Limit(usize),
    /// √Γ.
    Noise,
    Parameter(usize),
    /// On a face, by its number: a component of V or H₁, C, and the weight of the link to the ghost.
    FaceValue(usize, usize),
    FaceEnhancement(usize),
    FaceLink(usize),
    /// A part of a varying coefficient that does not change in time, by their numbers.
    Part(usize, usize),
}

#[derive(Clone)]
pub(super) struct Array {
    pub slot: Slot,
    /// Of the entries that count.
    pub range: [f64; 2],
    values: Arc<Buffer>,
}

/// The sites of the domain, and the pairs of neighbours within it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Census {
    pub sites: f64,
    pub bonds: f64,
}

/// A clone shares the arrays, until an [`update`](Self::update) gives it its own of those that change.
#[derive(Clone)]
pub(crate) struct SiteArrays {
    pub(super) grid: Grid,
    pub(super) inhomogeneity: Arc<Inhomogeneity>,
    pub(super) disorder: RandomKey,
    /// The factor of all coefficients. A survey has 1.
    pub(super) scale: f64,
    pub(super) is_conserved: bool,
    /// The mean of the factors w over the domain, if the field is conserved.
    pub(super) mean_factor: f64,
    /// The first site that is stored, and their number. They may run on past the end of the box, to its start.
    first: usize,
    pub(super) len: usize,
    pub(super) arrays: Vec<Array>,
    /// For each varying coefficient, what is left of it without its [parts](Slot::Part).
    pub(super) rests: Vec<Coefficient>,
    /// None while the arrays are incomplete.
    pub(super) moment: Option<Moment>,
    /// Whether the local equations are worked out. A survey does without them.
    pub(super) derives: bool,
    pub census: Option<Census>,
}

/// Steps from site to site along an axis.
#[derive(Clone, Copy)]
pub(super) struct Along {
    stride: usize,
    /// The sites from the first layer to the last.
    span: usize,
    wraps: bool,
}

impl Along {
    pub fn new(grid: &Grid, axis: usize) -> Self {
        let stride = grid.stride(axis);
        Self { stride, span: (grid.shape()[axis] - 1) * stride, wraps: grid.wraps(axis) }
    }

    #[inline]
    pub fn next(self, site: usize) -> Option<usize> {
        match site % (self.span + self.stride) < self.span {
            true => Some(site + self.stride),
            false => (self.wraps && self.span > 0).then(|| site - self.span),
        }
    }

    #[inline]
    pub fn previous(self, site: usize) -> Option<usize> {
        match site % (self.span + self.stride) >= self.stride {
            true => Some(site - self.stride),
            false => (self.wraps && self.span > 0).then(|| site + self.span),
        }
    }
}

impl SiteArrays {
    /// Room for some slabs and so many more on either side, if the system has any arrays.
    pub(super) fn blank(system: &System, slabs: Range<usize>, halo: usize) -> Option<Self> {
        let inhomogeneity = system.inhomogeneity.clone()?;
        let (grid, all) = (system.grid.clone(), system.grid.shape()[0]);
        let count = (slabs.len() + 2 * halo).min(all);
        let first = if count == all { 0 } else { (slabs.start + all - halo) % all };
        Some(Self {
            first: first * grid.slab(),
            len: count * grid.slab(),
            grid,
            inhomogeneity,
            disorder: system.disorder,
            scale: 1.0,
            is_conserved: system.is_conserved(),
            mean_factor: 1.0,
            arrays: Vec::new(),
            rests: Vec::new(),
            moment: None,
            derives: false,
            census: None,
        })
    }

    /// The arrays of a system that stay the same, and those that change in time.
    pub fn count(system: &System) -> [usize; 2] {
        let Some(inhomogeneity) = &system.inhomogeneity else { return [0; 2] };
        let (dim, mut counts) = (system.grid.dim(), [0; 2]);
        let has = |coefficient: &Option<Coefficient>| usize::from(coefficient.is_some());
        let held = (system.components * has(&inhomogeneity.hold)).max(has(&inhomogeneity.domain));
        counts[0] = has(&inhomogeneity.domain) + held;
        counts[0] += dim * has(&inhomogeneity.domain) * usize::from(system.is_conserved());
        for varying in &inhomogeneity.varying {
            counts[usize::from(varying.coefficient.varies_in_time())] += 1;
            counts[0] += varying.coefficient.split(&system.grid).1.len();
        }
        let plain_links = (0..dim).filter(|&axis| inhomogeneity.find(Role::Diffusivity(axis)).is_none());
        counts[0] += if inhomogeneity.has_links() { plain_links.count() } else { 0 };
        if let Some(local) = &inhomogeneity.local {
            counts[usize::from(inhomogeneity.varies_in_time())] += local.terms + dim + 3;
        }
        counts
    }

    /// The numbers that the arrays of the faces hold at one time.
    pub fn face_len(system: &System) -> usize {
        let faces = system.inhomogeneity.iter().flat_map(|inhomogeneity| &inhomogeneity.faces);
        faces.map(|face| (2 + face.values.len()) * system.grid.sites() / system.grid.shape()[face.axis]).sum()
    }

    /// The sites of the domain, on all processes.
    pub(super) fn domain_sites(&self) -> f64 {
        self.census.map_or(self.grid.sites() as f64, |census| census.sites)
    }

    pub fn varies_in_time(&self) -> bool {
        self.inhomogeneity.varies_in_time()
    }

    pub fn has_links(&self) -> bool {
        self.get(Slot::Link(0)).is_some()
    }

    pub fn is_at(&self, moment: Moment) -> bool {
        self.moment == Some(moment)
    }

    /// The sites that are stored, in the order of the arrays.
    pub(super) fn runs(&self) -> [Range<usize>; 2] {
        let (end, sites) = (self.first + self.len, self.grid.sites());
        [self.first..end.min(sites), 0..end.saturating_sub(sites)]
    }

    /// The place of a site in the arrays. It is past their end if the site is not stored.
    #[inline]
    pub(super) fn place(&self, site: usize) -> usize {
        if site >= self.first { site - self.first } else { site + self.grid.sites() - self.first }
    }

    #[inline]
    pub(super) fn get(&self, slot: Slot) -> Option<&[f64]> {
        self.arrays.iter().find(|array| array.slot == slot).map(|array| &array.values[..])
    }

    #[inline]
    pub(super) fn all(&self) -> impl Iterator<Item = (Slot, &[f64])> {
        self.arrays.iter().map(|array| (array.slot, &array.values[..]))
    }

    /// An array from a site on.
    #[inline]
    pub(super) fn get_from(&self, slot: Slot, first: usize) -> Option<&[f64]> {
        self.get(slot).map(|values| &values[self.place(first)..])
    }

    /// 1 within the domain and 0 outside, from a site on.
    pub fn inside(&self, first: usize) -> Option<&[f64]> {
        self.get_from(Slot::Inside, first)
    }

    /// √Γ from a site on.
    #[inline(never)]
    pub fn noise(&self, first: usize) -> Option<&[f64]> {
        self.get_from(Slot::Noise, first)
    }

    /// Whether each site from the `first` on is held, or outside.
    pub fn held_sites(&self, first: usize) -> impl Iterator<Item = bool> {
        self.get_from(Slot::Held(0), first).into_iter().flatten().map(|value| !value.is_nan())
    }

    /// Sets the sites that are held or outside: to their values in a component, or else to 0.
    #[inline(never)]
    pub fn impose(&self, first: usize, component: Option<usize>, sites: &mut [f64]) {
        let values = component.and_then(|component| self.get_from(Slot::Held(component), first));
        let Some(held) = values.or_else(|| self.get_from(Slot::Held(0), first)) else { return };
        // A plain choice is compiled to masked stores, which are three times as slow on AMD processors.
        let [all, of_values] = std::hint::black_box([u64::MAX, if values.is_some() { u64::MAX } else { 0 }]);
        vectorize!(sites.iter_mut().zip(held).for_each(|(m, value)| {
            let kept = if value.is_nan() { all } else { 0 };
            *m = f64::from_bits(m.to_bits() & kept | value.to_bits() & of_values & !kept);
        }));
    }

    /// Takes an array out to be written. Its memory is used again unless a clone shares it.
    pub(super) fn take(&mut self, slot: Slot, len: usize) -> Result<Buffer> {
        let old = self.arrays.iter().position(|array| array.slot == slot).map(|i| self.arrays.remove(i));
        let turn = 1 + self.arrays.len() % 13;
        old.and_then(|array| Arc::into_inner(array.values)).map_or_else(|| Buffer::staggered(len, turn), Ok)
    }

    pub(super) fn put(&mut self, slot: Slot, values: Buffer, range: [f64; 2]) {
        self.arrays.push(Array { slot, range, values: Arc::new(values) });
    }

    /// Writes an array over the sites. `fill(arrays, first site, values)` does a part, and returns its range.
    pub(super) fn write(
        &mut self,
        slot: Slot,
        fill: impl Fn(&Self, usize, &mut [f64]) -> Result<[f64; 2]> + Sync,
    ) -> Result<()> {
        let mut values = self.take(slot, self.len)?;
        let range = self.in_parts(&mut values, |first, part| fill(self, first, part))?;
        self.put(slot, values, range);
        Ok(())
    }

    /// Shares an array over the sites among the threads. An error is that of the first part that has one.
    pub(super) fn in_parts(
        &self,
        values: &mut [f64],
        task: impl Fn(usize, &mut [f64]) -> Result<[f64; 2]> + Sync,
    ) -> Result<[f64; 2]> {
        let runs = self.runs();
        let (head, tail) = values.split_at_mut(runs[0].len());
        let parts = runs.into_iter().zip([head, tail]);
        let parts = parts.flat_map(|(run, values)| run.step_by(MIN_TASK).zip(values.chunks_mut(MIN_TASK)));
        let ranges: Vec<_> =
            Vec::from_iter(parts).into_par_iter().map(|(first, part)| task(first, part)).collect();
        ranges.into_iter().try_fold(NO_RANGE, |all, range| Ok(cover(all, range?)))
    }
}

impl fmt::Debug for SiteArrays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SiteArrays").field("moment", &self.moment).finish_non_exhaustive()
    }
}
