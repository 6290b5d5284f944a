//! The measurements of a run, and the tables made of them.
//!
//! Each sample gives one record at each output time: its scalars, then its averages over shells.
//! Records go to the archive, so memory does not grow with the run, and a resumed run finds them.

use std::ops::Range;

use super::options::Kind;
use crate::analysis::{Average, Measurement, Meter};
use crate::failure::Outcome;
use crate::studies::{Archive, Cell, Sink, Table, cells};

pub(super) const SCALARS: [&str; 6] = ["mean", "mean_square", "min", "max", "length", "free_energy"];

/// A quantity that is averaged over shells.
#[derive(Debug, Clone)]
pub(super) struct Shelled {
    /// The name of its table, of its abscissa and of its value.
    pub names: [&'static str; 3],
    pub radii: Vec<f64>,
    /// The points in each shell, if the table shows them.
    counts: Option<Vec<f64>>,
    /// Where it lies in a record.
    place: Range<usize>,
}

pub(super) struct Records {
    pub times: Vec<f64>,
    pub shelled: Vec<Shelled>,
    pub archive: Option<Box<dyn Archive>>,
    /// For each output time, the averages of [`SCALARS`].
    series: Vec<[Average; 6]>,
    /// The records so far. Record i belongs to sample i / outputs and to output i % outputs.
    pub count: usize,
    kind: Kind,
    ensemble: bool,
}

impl Records {
    pub fn new(
        times: &[f64],
        samples: usize,
        kind: Kind,
        meter: &Meter,
        archive: Option<Box<dyn Archive>>,
    ) -> Self {
        let periodic = meter.mode_shells().is_some();
        let quantities = [
            (["profile", "r", "value"], meter.shells(), false),
            (["structure", "k", "s"], meter.mode_shells(), true),
            (["correlation", "r", "c"], meter.shells().filter(|_| periodic), false),
        ];
        let (mut shelled, mut end) = (Vec::new(), SCALARS.len());
        for (names, shells, counted) in quantities {
            if let Some(shells) = shells {
                let place = end..end + shells.radii.len();
                end = place.end;
                shelled.push(Shelled {
                    names,
                    radii: shells.radii.clone(),
                    counts: counted.then(|| shells.counts.clone()),
                    place,
                });
            }
        }
        Self {
            times: times.to_vec(),
            shelled,
            archive,
            series: vec![Default::default(); times.len()],
            count: 0,
            kind,
            ensemble: samples > 1,
        }
    }

    /// The output times that have been reached.
    pub fn outputs(&self) -> usize {
        self.count.min(self.times.len())
    }

    pub fn add(&mut self, seen: &Measurement) -> Outcome {
        // In a record, NaN stands for a value that does not apply.
        let [length, energy] = [seen.length, Some(seen.free_energy)]
            .map(|value| value.filter(|_| self.kind != Kind::Correlation).unwrap_or(f64::NAN));
        let scalars = [seen.mean, seen.mean_square, seen.min, seen.max, length, energy];
        if let Some(archive) = &mut self.archive {
            archive.append(&[&scalars[..], &seen.profile, &seen.structure, &seen.correlation].concat())?;
        }
        self.tally(&scalars);
        Ok(())
    }

    /// Takes up the first `count` records of the archive.
    pub fn replay(&mut self, count: usize) -> Outcome {
        for index in 0..count {
            let record = self.read(index)?;
            self.tally(&record);
        }
        Ok(())
    }

    fn tally(&mut self, record: &[f64]) {
        let averages = self.series[self.count % self.times.len()].iter_mut();
        averages
            .zip(record)
            .filter(|(_, value)| !value.is_nan())
            .for_each(|(average, &value)| average.add(value));
        self.count += 1;
    }

    fn read(&mut self, index: usize) -> Outcome<Vec<f64>> {
        let mut record = vec![0.0; self.shelled.last().map_or(SCALARS.len(), |last| last.place.end)];
        self.archive.as_mut().map_or(Ok(()), |archive| archive.read(index, &mut record))?;
        Ok(record)
    }

    /// The mean of one of the [`SCALARS`] at an output.
    pub fn scalar(&self, name: &str, output: usize) -> Option<f64> {
        self.series[output][SCALARS.iter().position(|&scalar| scalar == name)?].mean()
    }

    /// The averages over the samples of one of the shelled quantities, at an output.
    pub fn averages(&mut self, quantity: usize, output: usize) -> Outcome<Vec<Average>> {
        let place = self.shelled[quantity].place.clone();
        let mut averages = vec![Average::default(); place.len()];
        for index in (output..self.count).step_by(self.times.len()) {
            averages
                .iter_mut()
                .zip(&self.read(index)?[place.clone()])
                .for_each(|(average, &value)| average.add(value));
        }
        Ok(averages)
    }

    pub fn write_tables(&mut self, sink: &mut dyn Sink) -> Outcome {
        let errors = if self.ensemble { SCALARS.len() } else { 0 };
        let names = ["t"].iter().chain(&SCALARS).map(ToString::to_string);
        let columns: Vec<String> =
            names.chain(SCALARS[..errors].iter().map(|name| format!("{name}_error"))).collect();
        let mut table = Table::new("series", &columns);
        for (&t, averages) in self.times.iter().zip(&self.series).take(self.outputs()) {
            let values =
                averages.iter().map(Average::mean).chain(averages[..errors].iter().map(Average::error));
            table.push([Some(t)].into_iter().chain(values).map(Cell::from));
        }
        sink.table(&table)?;
        for quantity in 0..self.shelled.len() {
            sink.side_table(&mut (0..self.outputs()).map(|output| self.part(quantity, output)))?;
        }
        Ok(())
    }

    /// The rows of a shelled quantity's table for one output.
    fn part(&mut self, quantity: usize, output: usize) -> Outcome<Table> {
        let averages = self.averages(quantity, output)?;
        let Shelled { names: [name, x, y], radii, counts, .. } = &self.shelled[quantity];
        let error = format!("{y}_error");
        let columns = ["t", x, y]
            .into_iter()
            .chain(self.ensemble.then_some(error.as_str()))
            .chain(counts.as_ref().map(|_| "modes"));
        let mut table = Table::new(name, &columns.collect::<Vec<_>>());
        for (j, average) in averages.iter().enumerate() {
            let row = cells![self.times[output], radii[j], average.mean()].into_iter();
            table.push(
                row.chain(self.ensemble.then(|| average.error().into()))
                    .chain(counts.as_ref().map(|counts| counts[j].into())),
            );
        }
        Ok(table)
    }
}
