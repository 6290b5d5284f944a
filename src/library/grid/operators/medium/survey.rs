//! The true ranges of the coefficients over the box, found a few slabs at a time before a run starts.

use super::arrays::{SiteArrays, Slot};
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::base::reduce::cover;
use crate::library::grid::problem::{Moment, Piece, Role, System};

/// The fewest sites and slabs that are evaluated at once.
const SITES: usize = 1 << 18;
const SLABS: usize = 8;
/// The times of a piece of the schedule, after its start, at which the ranges are found.
const SCANS_PER_PIECE: u32 = 4;

#[derive(Debug, Clone, Default)]
pub(super) struct Ranges {
    arrays: Vec<(Slot, [f64; 2])>,
    /// Gershgorin's bound on the rates of diffusion along the axes where c varies, times dx².
    pub row_sum: f64,
}

impl Ranges {
    /// None if no entry of the array counts.
    pub fn of(&self, slot: Slot) -> Option<[f64; 2]> {
        let found = self.arrays.iter().find(|(known, _)| *known == slot);
        found.map(|&(_, range)| range).filter(|[low, high]| low <= high)
    }

    fn include(&mut self, arrays: &SiteArrays, row_sum: f64) {
        for array in &arrays.arrays {
            match self.arrays.iter_mut().find(|(slot, _)| *slot == array.slot) {
                Some((_, range)) => *range = cover(*range, array.range),
                None => self.arrays.push((array.slot, array.range)),
            }
        }
        self.row_sum = self.row_sum.max(row_sum);
    }

    fn between(&self, later: &Self, part: f64) -> Self {
        let mix = |a: f64, b: f64| if a == b { a } else { (a + part * (b - a)).clamp(a.min(b), a.max(b)) };
        let of_array = |&(slot, range): &(Slot, [f64; 2])| {
            (slot, later.of(slot).map_or(range, |other| [0, 1].map(|end| mix(range[end], other[end]))))
        };
        Self { arrays: self.arrays.iter().map(of_array).collect(), row_sum: mix(self.row_sum, later.row_sum) }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Survey {
    /// In the order of time. There is just one if nothing changes.
    samples: Vec<(f64, Ranges)>,
    /// The time up to which they go.
    end: Option<f64>,
    /// The first invalid value, with its time. It matters only if the run gets there.
    failure: Option<(f64, Error)>,
}

impl Survey {
    /// Goes on as far as the system's schedule is known.
    pub fn extended(mut self, system: &System) -> Result<Self> {
        let timed = system.timed().is_some();
        let mut moments = Vec::new();
        let mut t = self.end.unwrap_or(system.start);
        while timed && t < system.examined_until() && self.failure.is_none() {
            let piece = system.schedule.piece(t);
            let parts = if piece.change(t)? > 0.0 { SCANS_PER_PIECE } else { 1 };
            let time = |part: u32| t + (piece.end - t) * f64::from(part) / f64::from(parts);
            moments.extend((0..=parts).map(|part| piece.moment(time(part))));
            t = piece.end;
        }
        if self.end.replace(t).is_none() && !timed {
            moments.push(Moment { row: 0, time: system.start });
        }
        for (moment, ranges) in moments.iter().zip(scan(system, &moments)?) {
            match ranges {
                Ok(ranges) if self.failure.is_none() => self.samples.push((moment.time, ranges)),
                Ok(_) => {}
                Err(error) => _ = self.failure.get_or_insert((moment.time, error)),
            }
        }
        self.check(system).map(|()| self)
    }

    fn check(&self, system: &System) -> Result<()> {
        let horizon = system.horizon();
        match &self.failure {
            Some((time, error)) if *time <= horizon || self.samples.is_empty() => return Err(error.clone()),
            Some(_) => {
                let last = system.schedule.piece(horizon.next_down()).moment(horizon);
                scan(system, &[last])?.into_iter().try_for_each(|ranges| ranges.map(drop))?;
            }
            None => {}
        }
        match self.samples[0].1.of(Slot::Inside) {
            Some([_, 0.0]) => Err(Error::invalid(
                "domain",
                "0 at every site",
                "that is empty; give one that is not 0 somewhere",
            )),
            _ => Ok(()),
        }
    }

    pub fn holds_no_site(&self) -> bool {
        self.samples[0].1.of(Slot::Holds) == Some([0.0; 2])
    }

    /// Whether the domain reaches a face, by its number.
    pub fn reaches_face(&self, face: usize) -> bool {
        self.samples[0].1.of(Slot::FaceValue(face, 0)).is_some()
    }

    /// Between its samples they are interpolated, so that they have no jumps of their own.
    pub(super) fn ranges(&self, piece: Piece, t: f64) -> Ranges {
        let time = piece.moment(t).time;
        let later = self.samples.partition_point(|&(sampled, _)| sampled <= time);
        match (&self.samples[later.max(1) - 1], self.samples.get(later)) {
            ((first, ranges), Some((last, next))) if first < last => {
                ranges.between(next, (time - first) / (last - first))
            }
            ((_, ranges), _) => ranges.clone(),
        }
    }
}

/// The ranges at some moments, or what is invalid then. All processes of the box take part.
fn scan(system: &System, moments: &[Moment]) -> Result<Vec<Result<Ranges>>> {
    let (grid, own) = (&system.grid, system.grid.own_slabs());
    let mut found: Vec<Result<Ranges>> = vec![Ok(Ranges::default()); moments.len()];
    let height = SITES.div_ceil(grid.slab()).max(SLABS);
    let mut scan_slabs = |first: usize| -> Result<()> {
        let Some(mut arrays) = SiteArrays::blank(system, first..own.end.min(first + height), 2) else {
            return Ok(());
        };
        arrays.prepare()?;
        if arrays.inhomogeneity.hold.is_some() {
            arrays.write(Slot::Holds, SiteArrays::fill_holds)?;
        }
        let links = |axis: usize| arrays.inhomogeneity.find(Role::Diffusivity(axis));
        let links_change = (0..3).filter_map(links).any(|link| link.coefficient.varies_in_time());
        let mut row_sum = None;
        for (&moment, found) in moments.iter().zip(&mut found) {
            let Ok(ranges) = found else { break };
            if let Err(error) = arrays.evaluate(moment, arrays.moment.is_none()) {
                *found = Err(error);
                break;
            }
            let known = row_sum.filter(|_| !links_change);
            ranges.include(&arrays, *row_sum.insert(known.map_or_else(|| arrays.greatest_row_sum(), Ok)?));
        }
        Ok(())
    };
    let scanned = own.clone().step_by(height).filter(|_| !moments.is_empty()).try_for_each(&mut scan_slabs);
    grid.processes.all_succeed(scanned)?;
    let mut agreed = Vec::new();
    for ranges in found {
        let ranges = grid.processes.all_succeed(ranges).map(|mut ranges| {
            ranges.arrays.iter_mut().for_each(|(_, range)| *range = grid.processes.range(*range));
            Ranges { row_sum: grid.processes.range([ranges.row_sum; 2])[1], ..ranges }
        });
        agreed.push(ranges);
        if agreed.last().is_some_and(Result::is_err) {
            break;
        }
    }
    Ok(agreed)
}

impl SiteArrays {
    fn greatest_row_sum(&self) -> Result<f64> {
        let varies =
            [0, 1, 2].map(|axis| f64::from(self.inhomogeneity.find(Role::Diffusivity(axis)).is_some()));
        if varies == [0.0; 3] {
            return Ok(0.0);
        }
        let mut sums = Buffer::zeros(self.len)?;
        let mut range = self.in_parts(&mut sums, |first, sums| Ok(self.sum_links(varies, first, sums)))?;
        for run in self.runs() {
            self.visit_faces(varies, (0, run), |site, surface| {
                sums[self.place(site)] += surface.diffusivity;
                range = cover(range, [sums[self.place(site)]; 2]);
            });
        }
        Ok(2.0 * range[1])
    }
}
