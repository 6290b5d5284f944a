//! The measurements of a run, and their averages over the samples.
//!
//! Each sample gives one record at each output time: its scalars, two numbers for each waiting time, and
//! its averages over shells. Records go to the archive, so memory does not grow with the samples, and a
//! resumed run finds them.

use std::ops::Range;
use std::sync::Arc;

use super::Plan;
use crate::library::analysis::{Average, Meter};
use crate::program::failure::Outcome;
use crate::program::studies::Archive;

/// The scalars of the series. A record of format 1 has these, and then its shells.
pub(super) const SERIES: [&str; 6] = ["mean", "mean_square", "min", "max", "length", "free_energy"];
pub(super) const LENGTH: usize = 4;
/// The indices of the other scalars.
pub(super) const WALL_DENSITY: usize = 6;
pub(super) const ROUND_OFF_LIMITED: usize = 7;
pub(super) const STEPS: usize = 8;

/// A quantity that is averaged over shells.
#[derive(Debug, Clone)]
pub(super) struct Shelled<'a> {
    /// The name of its table, of its abscissa and of its value.
    pub names: [&'static str; 3],
    pub radii: &'a [f64],
    /// The points in each shell, if the table shows them.
    pub counts: Option<&'a [f64]>,
    pub place: Range<usize>,
}

impl Shelled<'_> {
    /// The shells, in parts that take little memory. A chain may have millions.
    pub fn parts(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        const PART: usize = 1 << 14;
        let len = self.radii.len();
        (0..len).step_by(PART).map(move |first| first..len.min(first + PART))
    }
}

/// What lies where in a record.
pub(super) struct RecordLayout<'a> {
    /// The autocorrelation and the persistence for each waiting time.
    pub two_time: Range<usize>,
    pub shelled: Vec<Shelled<'a>>,
    pub len: usize,
}

impl<'a> RecordLayout<'a> {
    pub const SCALARS: usize = 9;

    pub fn new(waits: usize, meter: &'a Meter) -> Self {
        let periodic = meter.mode_shells().is_some();
        let quantities = [
            (["profile", "r", "value"], meter.shells(), false),
            (["structure", "k", "s"], meter.mode_shells(), true),
            (["correlation", "r", "c"], meter.shells().filter(|_| periodic), false),
        ];
        let two_time = Self::SCALARS..Self::SCALARS + 2 * waits;
        let mut layout = Self { len: two_time.end, two_time, shelled: Vec::new() };
        for (names, shells, counted) in quantities {
            if let Some(shells) = shells {
                let place = layout.len..layout.len + shells.radii.len();
                let counts = counted.then_some(&shells.counts[..]);
                layout.len = place.end;
                layout.shelled.push(Shelled { names, radii: &shells.radii, counts, place });
            }
        }
        layout
    }
}

pub(super) struct Records<'a> {
    pub plan: &'a Plan,
    pub layout: &'a RecordLayout<'a>,
    archive: Option<Arc<dyn Archive>>,
    /// For each output time, the averages of the [`SERIES`].
    pub series: Vec<[Average; 6]>,
    /// The records so far. Record i belongs to sample i / outputs and to output i % outputs.
    pub count: usize,
    /// The steps of the first sample, and the earliest time from which round-off limited the accuracy of any.
    pub steps: Option<f64>,
    pub round_off_limited: Option<f64>,
    /// An output time by which round-off had broken the symmetry of the start.
    pub lost_symmetry: Option<f64>,
}

impl<'a> Records<'a> {
    pub fn new(plan: &'a Plan, layout: &'a RecordLayout, archive: Option<Arc<dyn Archive>>) -> Self {
        let series = vec![Default::default(); plan.times.len()];
        Self {
            plan,
            layout,
            archive,
            series,
            count: 0,
            steps: None,
            round_off_limited: None,
            lost_symmetry: None,
        }
    }

    /// The output times that have been reached.
    pub fn outputs(&self) -> usize {
        self.count.min(self.plan.times.len())
    }

    /// Those that every sample has reached.
    pub fn settled(&self) -> usize {
        self.count.saturating_sub((self.plan.samples - 1) * self.plan.times.len())
    }

    /// The samples that have reached an output.
    pub fn samples_at(&self, output: usize) -> usize {
        (self.count - output).div_ceil(self.plan.times.len())
    }

    pub fn tally(&mut self, record: &[f64]) {
        let known = |value: &f64| !value.is_nan();
        let averages = self.series[self.count % self.plan.times.len()].iter_mut();
        averages
            .zip(record)
            .filter(|(_, value)| known(value))
            .for_each(|(average, &value)| average.add(value));
        self.round_off_limited = self
            .round_off_limited
            .into_iter()
            .chain([record[ROUND_OFF_LIMITED]])
            .filter(known)
            .reduce(f64::min);
        self.count += 1;
        if self.count == self.plan.times.len() {
            self.steps = Some(record[STEPS]).filter(known);
        }
    }

    /// Adds the first `count` records of the archive to the averages again, on resuming.
    pub fn replay(&mut self, count: usize) -> Outcome {
        (0..count).try_for_each(|index| {
            self.read(index, 0..RecordLayout::SCALARS).map(|record| self.tally(&record))
        })
    }

    /// Writes `count` records of format 1 again, in today's layout.
    pub fn migrate(&self, count: usize) -> Outcome {
        let Some(archive) = &self.archive else { return Ok(()) };
        let mut old = vec![0.0; self.layout.len + SERIES.len() - RecordLayout::SCALARS];
        let added = [f64::NAN; RecordLayout::SCALARS - SERIES.len()];
        for index in 0..count {
            archive.read(index * old.len(), &mut old)?;
            archive.append(&[&old[..SERIES.len()], &added, &old[SERIES.len()..]].concat())?;
        }
        archive.rebase(count * old.len());
        Ok(())
    }

    /// A part of a record.
    pub fn read(&self, index: usize, place: Range<usize>) -> Outcome<Vec<f64>> {
        let mut numbers = vec![0.0; place.len()];
        self.archive
            .as_ref()
            .map_or(Ok(()), |archive| archive.read(index * self.layout.len + place.start, &mut numbers))?;
        Ok(numbers)
    }

    /// One of the [`SERIES`] at an output, if every sample has a value. The mean of the others alone
    /// would be that of a biased selection.
    pub fn average(&self, scalar: usize, output: usize) -> Average {
        Some(self.series[output][scalar])
            .filter(|average| average.count() == self.samples_at(output))
            .unwrap_or_default()
    }

    pub fn scalar(&self, name: &str, output: usize) -> Option<f64> {
        self.average(SERIES.iter().position(|&scalar| scalar == name)?, output).mean()
    }

    /// The largest |m| at an output.
    pub fn size(&self, output: usize) -> Option<f64> {
        Some(self.scalar("max", output)?.max(-self.scalar("min", output)?))
    }

    /// The averages over the samples of a part of the records at an output.
    fn averages(&self, place: Range<usize>, output: usize) -> Outcome<Vec<Average>> {
        let mut averages = vec![Average::default(); place.len()];
        for index in (output..self.count).step_by(self.plan.times.len()) {
            averages
                .iter_mut()
                .zip(self.read(index, place.clone())?)
                // A shell may lie outside the domain of a sample.
                .filter(|(_, value)| !value.is_nan())
                .for_each(|(average, value)| average.add(value));
        }
        Ok(averages)
    }

    /// The averages of some `shells` of a quantity at an output.
    pub fn shell_averages(
        &self,
        shelled: &Shelled,
        output: usize,
        shells: Range<usize>,
    ) -> Outcome<Vec<Average>> {
        let start = shelled.place.start;
        self.averages(start + shells.start..start + shells.end, output)
    }

    /// The autocorrelation and the persistence from one of the waiting times, at each output from there on.
    pub fn two_time(&self, wait: usize) -> Outcome<Vec<(usize, [Average; 2])>> {
        let start = self.layout.two_time.start + 2 * wait;
        let later = (0..self.outputs()).filter(|&output| self.plan.times[output] >= self.plan.waits[wait]);
        later
            .map(|output| self.averages(start..start + 2, output).map(|both| (output, [both[0], both[1]])))
            .collect()
    }
}
