//! The measurements of a run, and their averages over the samples.
//!
//! [Records](crate::program::studies::evolve::measurements::layout) go to the archive, so memory hardly grows with the samples, and a resumed run finds them.

use std::ops::Range;
use std::sync::Arc;

use crate::library::analysis::Average;
use crate::program::failure::Outcome;
use crate::program::studies::Archive;
use crate::program::studies::evolve::Plan;
use crate::program::studies::evolve::measurements::columns::{SERIES, built_in_names};
use crate::program::studies::evolve::measurements::layout::{
    MEAN, PASSAGE, Passage, ROUND_OFF_LIMITED, RecordLayout, STEPS, ShellAverages,
};
use crate::program::studies::evolve::measurements::observations::Observed;

pub(crate) struct Records<'a> {
    pub plan: &'a Plan,
    pub layout: &'a RecordLayout<'a>,
    archive: Option<Arc<dyn Archive>>,
    /// The times of the series, once all samples have run. It ends early if one of them stops at an event.
    pub times: Vec<f64>,
    /// For each output time, the averages of the columns of the series.
    pub series: Vec<Vec<Average>>,
    /// The records so far. Record i belongs to sample i / outputs and to output i % outputs.
    pub count: usize,
    /// With an event, one for each sample that has ended.
    pub passages: Vec<Passage>,
    /// What the functions of a front end return.
    pub observed: Vec<Observed>,
    /// For each of the further scalars, the first sample that had no value, and the time.
    pub first_missing: Vec<Option<(usize, f64)>>,
    /// The steps of the first sample, and the earliest time from which round-off limited the accuracy of any.
    pub steps: Option<f64>,
    pub round_off_limited: Option<f64>,
    /// An output time by which round-off had broken the symmetry of the start.
    pub lost_symmetry: Option<f64>,
}

impl<'a> Records<'a> {
    pub fn new(plan: &'a Plan, layout: &'a RecordLayout, archive: Option<Arc<dyn Archive>>) -> Self {
        Self {
            plan,
            layout,
            archive,
            times: plan.times.clone(),
            series: vec![Vec::new(); plan.times.len()],
            count: 0,
            passages: Vec::new(),
            observed: Vec::new(),
            first_missing: Vec::new(),
            steps: None,
            round_off_limited: None,
            lost_symmetry: None,
        }
    }

    /// The rows of the series so far.
    pub fn outputs(&self) -> usize {
        self.count.min(self.times.len())
    }

    /// Those that every sample has reached.
    pub fn settled(&self) -> usize {
        self.count.saturating_sub((self.plan.samples - 1) * self.plan.times.len()).min(self.times.len())
    }

    /// The samples that have reached a row of the series.
    pub fn samples_at(&self, output: usize) -> usize {
        (self.count - output).div_ceil(self.plan.times.len())
    }

    /// The times of a sample's own rows so far.
    pub fn times_of(&self, sample: usize) -> Vec<f64> {
        let all = &self.plan.times;
        match self.passages.get(sample) {
            Some(passage) => [&all[..passage.output], &[passage.time]].concat(),
            None => all[..all.len().min(self.count.saturating_sub(sample * all.len()))].to_vec(),
        }
    }

    /// The names of the further scalars: the measures, and the functions that return a number.
    pub fn own_names(&self) -> Vec<&str> {
        let measures = self.plan.measures.iter().map(|measure| measure.name.as_str());
        measures.chain(self.observed_numbers().map(|observed| observed.name.as_str())).collect()
    }

    /// Their values, in the record with an index and some scalars.
    pub fn own_values(&self, index: usize, scalars: &[f64]) -> Vec<f64> {
        let observed = self.observed_numbers().flat_map(|observed| self.read_observed(index, observed));
        scalars[self.layout.measures.clone()].iter().copied().chain(observed).collect()
    }

    fn observed_numbers(&self) -> impl Iterator<Item = &Observed> {
        self.observed.iter().filter(|observed| observed.shape.is_empty())
    }

    pub fn read_observed(&self, index: usize, observed: &Observed) -> Vec<f64> {
        self.plan.observations.iter().flat_map(|all| all.read(index, observed.place.clone())).collect()
    }

    /// The measured columns of the series.
    pub fn names(&self) -> Vec<&str> {
        [&built_in_names()[..SERIES], &self.own_names()].concat()
    }

    /// Takes the next record. Its scalars are enough.
    pub fn tally(&mut self, record: &[f64]) {
        let (index, outputs) = (self.count, self.plan.times.len());
        let (sample, output) = (index / outputs, index % outputs);
        self.count += 1;
        if record[MEAN].is_nan() {
            return;
        }
        if index == 0 {
            self.observed = self.plan.observations.iter().flat_map(|all| all.observed()).collect();
            self.first_missing = vec![None; self.own_names().len()];
        }
        let passage = self.plan.until.as_ref().map(|_| Passage::new(output, &record[PASSAGE]));
        let time = passage.map_or(self.plan.times[output], |passage| passage.time);
        let own = self.own_values(index, record);
        for (first, _) in self.first_missing.iter_mut().zip(&own).filter(|(_, value)| value.is_nan()) {
            first.get_or_insert((sample, time));
        }
        let known = |value: &f64| !value.is_nan();
        self.series[output].resize(SERIES + own.len(), Average::default());
        let values = self.series[output].iter_mut().zip(record[..SERIES].iter().chain(&own));
        values.filter(|(_, value)| known(value)).for_each(|(average, &value)| average.add(value));
        let limited = self.round_off_limited.into_iter().chain([record[ROUND_OFF_LIMITED]]);
        self.round_off_limited = limited.filter(known).reduce(f64::min);
        if output + 1 == outputs || passage.is_some_and(|passage| passage.has_arrived) {
            self.steps = if sample == 0 { Some(record[STEPS]).filter(known) } else { self.steps };
            if let Some(passage) = passage {
                self.end_sample(passage);
            }
        }
    }

    /// The series of a single run ends with its event, and that of an ensemble before it.
    fn end_sample(&mut self, passage: Passage) {
        let Passage { output, time, .. } = passage;
        if self.plan.samples == 1 {
            self.times[output] = time;
        }
        self.times.truncate(output + usize::from(self.times.get(output) == Some(&time)));
        self.passages.push(passage);
    }

    /// Adds the first `count` records of the archive to the averages again, on resuming.
    pub fn replay(&mut self, count: usize) -> Outcome {
        (0..count).try_for_each(|index| {
            self.read(index, 0..self.layout.measures.end).map(|record| self.tally(&record))
        })
    }

    /// Writes `count` records of format 1 again, in today's layout.
    pub fn migrate(&self, count: usize) -> Outcome {
        let Some(archive) = &self.archive else { return Ok(()) };
        let mut old = vec![0.0; self.layout.len + SERIES - RecordLayout::SCALARS];
        let added = [f64::NAN; RecordLayout::SCALARS - SERIES];
        for index in 0..count {
            archive.read(index * old.len(), &mut old)?;
            archive.append(&[&old[..SERIES], &added, &old[SERIES..]].concat())?;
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

    /// One of the columns at an output, if every sample has a value. The mean of the others alone
    /// would be that of a biased selection.
    pub fn average(&self, scalar: usize, output: usize) -> Average {
        self.if_complete(self.series[output][scalar], output)
    }

    pub fn if_complete(&self, average: Average, output: usize) -> Average {
        if average.count() == self.samples_at(output) { average } else { Average::default() }
    }

    /// The same by the name of the column. It is empty if there is no such.
    pub fn column(&self, name: &str, output: usize) -> Average {
        let scalar = self.names().iter().position(|&scalar| scalar == name);
        scalar.map(|scalar| self.average(scalar, output)).unwrap_or_default()
    }

    pub fn scalar(&self, name: &str, output: usize) -> Option<f64> {
        self.column(name, output).mean()
    }

    /// |⟨m⟩|², averaged over the samples.
    pub fn squared_mean(&self, output: usize) -> Option<f64> {
        let is_vector = self.plan.setup.solver.system().is_vector();
        let mean = self.column(if is_vector { "magnetization" } else { "mean" }, output);
        let scatter = mean.error().map_or(0.0, |error| error * error * (mean.count() - 1) as f64);
        Some(mean.mean()?.powi(2) + scatter)
    }

    /// The largest |m| at an output.
    pub fn size(&self, output: usize) -> Option<f64> {
        Some(self.scalar("max", output)?.max(-self.scalar("min", output)?))
    }

    /// The records of all samples at an output.
    pub fn indices_at(&self, output: usize) -> impl Iterator<Item = usize> + use<> {
        (output..self.count).step_by(self.plan.times.len())
    }

    /// The averages over the samples of a part of the records at an output.
    fn averages(&self, place: Range<usize>, output: usize) -> Outcome<Vec<Average>> {
        let mut averages = vec![Average::default(); place.len()];
        for index in self.indices_at(output) {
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
        shelled: &ShellAverages,
        output: usize,
        shells: Range<usize>,
    ) -> Outcome<Vec<Average>> {
        let start = shelled.place.start;
        self.averages(start + shells.start..start + shells.end, output)
    }

    /// The autocorrelation and the persistence from one of the waiting times, at each output from there on.
    pub fn two_time(&self, wait: usize) -> Outcome<Vec<(usize, [Average; 2])>> {
        let start = self.layout.two_time.start + 2 * wait;
        let later = (0..self.outputs()).filter(|&output| self.times[output] >= self.plan.waits[wait]);
        later
            .map(|output| self.averages(start..start + 2, output).map(|both| (output, [both[0], both[1]])))
            .collect()
    }
}
