//! The tables of a run.

use std::ops::Range;

use ndarray::ArrayD;

use super::lengths::LENGTHS;
use super::records::Records;
use crate::library::analysis::Average;
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::evolve::measurements::columns::{BUILT_IN, built_in_names, error_of};
use crate::program::studies::evolve::measurements::layout::{LENGTH, ShellAverages};
use crate::program::studies::evolve::measurements::observations::Observed;
use crate::program::studies::{Cell, ColumnType, Sink, Table, cells};

impl Records<'_> {
    fn is_ensemble(&self) -> bool {
        self.plan.samples > 1
    }

    /// A table of some `keys`, then some `measured` columns, and in an ensemble their errors.
    fn table(&self, name: &str, keys: &[&str], measured: &[&str]) -> Table {
        let errors = measured.iter().filter(|_| self.is_ensemble()).map(|name| error_of(name));
        Table::new(
            name,
            &keys.iter().chain(measured).map(ToString::to_string).chain(errors).collect::<Vec<_>>(),
        )
    }

    fn cells<'a>(&self, averages: &'a [Average]) -> impl Iterator<Item = Cell> + use<'a> {
        let errors = &averages[..if self.is_ensemble() { averages.len() } else { 0 }];
        averages.iter().map(Average::mean).chain(errors.iter().map(Average::error)).map(Cell::from)
    }

    /// Some rows of the series.
    pub fn series_table(&self, outputs: Range<usize>) -> Table {
        let names = self.names();
        let mut table = self.table("series", &["t"], &names);
        for output in outputs {
            let averages: Vec<Average> =
                (0..names.len()).map(|scalar| self.average(scalar, output)).collect();
            table.push(cells![self.times[output]].into_iter().chain(self.cells(&averages)));
        }
        table
    }

    pub fn write_tables(&self, sink: &mut dyn Sink) -> Outcome {
        sink.table(&self.series_table(0..self.outputs()))?;
        if !sink.keeps_files() {
            return Ok(());
        }
        for shelled in &self.layout.shelled {
            let parts =
                (0..self.outputs()).flat_map(|output| shelled.parts().map(move |part| (output, part)));
            // A series that an event has left empty must replace the table of fewer samples too.
            let parts = parts.chain((self.times.is_empty()).then_some((0, 0..0)));
            sink.side_table(&mut parts.map(|(output, shells)| self.shell_rows(shelled, output, shells)))?;
        }
        sink.side_table(&mut self.has_lengths().then(|| self.length_rows()).into_iter())?;
        sink.side_table(&mut (0..self.plan.waits.len()).map(|wait| self.two_time_rows(wait)))?;
        let samples = if self.is_ensemble() { self.samples_at(0) } else { 0 };
        sink.side_table(
            &mut (0..samples).step_by(64).map(|first| self.sample_rows(first..samples.min(first + 64))),
        )?;
        let passages = if self.plan.until.is_some() { self.passages.len().max(1) } else { 0 };
        sink.side_table(
            &mut (0..passages).step_by(4096).map(|first| Ok(self.passage_rows(first..first + 4096))),
        )?;
        sink.side_table(&mut self.plan.setup.coefficient_table(&self.times[..self.outputs()]).into_iter())?;
        let mut arrays = self.observed.iter().filter(|observed| !observed.shape.is_empty());
        arrays.try_for_each(|observed| self.write_array_columns(observed, sink))
    }

    fn length_rows(&self) -> Outcome<Table> {
        let mut table = self.table("lengths", &["t"], &LENGTHS);
        for output in 0..self.outputs() {
            table.push(cells![self.times[output]].into_iter().chain(self.cells(&self.lengths(output)?)));
        }
        Ok(table)
    }

    /// The records of some samples that are rows of `samples.csv`, with their times.
    fn sample_records(&self, samples: Range<usize>) -> impl Iterator<Item = (usize, f64)> {
        samples.flat_map(|sample| (sample * self.plan.times.len()..).zip(self.times_of(sample)))
    }

    /// The columns of a function that returns arrays.
    fn write_array_columns(&self, observed: &Observed, sink: &mut dyn Sink) -> Outcome {
        let Observed { name, shape, place } = observed;
        let column = |rows: usize, values: Vec<f64>| {
            ArrayD::from_shape_vec([&[rows], &shape[..]].concat(), values).expect("an array for each row")
        };
        let (mut means, mut errors) = (Vec::new(), Vec::new());
        for output in 0..self.outputs() {
            let mut averages = vec![Average::default(); place.len()];
            for index in self.indices_at(output) {
                averages
                    .iter_mut()
                    .zip(self.read_observed(index, observed))
                    .for_each(|(average, value)| average.add(value));
            }
            means.extend(averages.iter().map(|average| average.mean().unwrap_or(f64::NAN)));
            errors.extend(averages.iter().map(|average| average.error().unwrap_or(f64::NAN)));
        }
        sink.array_column("series", name, column(self.outputs(), means))?;
        if !self.is_ensemble() {
            return Ok(());
        }
        sink.array_column("series", &error_of(name), column(self.outputs(), errors))?;
        let rows = || self.sample_records(0..self.samples_at(0));
        let values = rows().flat_map(|(index, _)| self.read_observed(index, observed)).collect();
        sink.array_column("samples", name, column(rows().count(), values))
    }

    fn shell_rows(&self, shelled: &ShellAverages, output: usize, shells: Range<usize>) -> Outcome<Table> {
        let ShellAverages { names: [name, x, y], radii, counts, .. } = shelled;
        let mut table = self.table(name, &["t", x], &[y]).with_type(ColumnType::Integer, &["modes"]);
        table.columns.extend(counts.map(|_| "modes".to_owned()));
        for (j, average) in shells.clone().zip(self.shell_averages(shelled, output, shells)?) {
            if average.count() == 0 {
                continue;
            }
            let keys = cells![self.times[output], radii[j]];
            let modes = counts.map(|counts| counts[j].into());
            table.push(keys.into_iter().chain(self.cells(&[average])).chain(modes));
        }
        Ok(table)
    }

    fn two_time_rows(&self, wait: usize) -> Outcome<Table> {
        let mut table = self.table("two_time", &["wait", "t"], &["autocorrelation", "persistence"]);
        for (output, averages) in self.two_time(wait)? {
            table.push(
                cells![self.plan.waits[wait], self.times[output]].into_iter().chain(self.cells(&averages)),
            );
        }
        Ok(table)
    }

    fn sample_rows(&self, samples: Range<usize>) -> Outcome<Table> {
        let columns = [&["sample", "t"][..], &built_in_names(), &self.own_names()].concat();
        let mut table = Table::new("samples", &columns).with_type(ColumnType::Integer, &["sample"]);
        for (index, time) in self.sample_records(samples) {
            let scalars = self.read(index, 0..self.layout.measures.end)?;
            let values = scalars[..BUILT_IN.len()].iter().copied().chain(self.own_values(index, &scalars));
            let values = values.map(|value| Cell::from((!value.is_nan()).then_some(value)));
            table.push(cells![(index / self.plan.times.len()) as f64, time].into_iter().chain(values));
        }
        Ok(table)
    }

    /// A warning for each of the user's scalars that was not finite somewhere.
    pub fn missing_values(&self) -> impl Iterator<Item = String> {
        let built_in = self.plan.built_in_measures();
        self.own_names().into_iter().zip(&self.first_missing).skip(built_in).filter_map(|(name, &first)| {
            let (sample, time) = first?;
            let sample = if self.is_ensemble() { format!(" in sample {sample}") } else { String::new() };
            Some(format!("{name} is not finite at t = {}{sample}, and its cells are empty wherever that is so; check its definition", Rounded(time)))
        })
    }

    /// A warning, if at some times only some of the samples have a domain length.
    pub fn missing_walls(&self) -> Option<String> {
        let without = |output: usize| self.samples_at(output) - self.series[output][LENGTH].count();
        let mixed: Vec<usize> = (0..self.outputs())
            .filter(|&output| (1..self.samples_at(output)).contains(&without(output)))
            .collect();
        let describe = |&output: &usize| {
            format!(
                "{} of {} samples have none at t = {}",
                without(output),
                self.samples_at(output),
                Rounded(self.times[output])
            )
        };
        let ends: Vec<String> =
            mixed.first().into_iter().chain(mixed.iter().skip(1).next_back()).map(describe).collect();
        let lacking =
            if self.plan.setup.solver.system().is_vector() { "half height of C(r)" } else { "walls" };
        (!ends.is_empty()).then(|| {
            format!(
                "length is empty where a sample has no {lacking}: {}; samples.csv has each sample's own",
                ends.join(", and ")
            )
        })
    }
}
