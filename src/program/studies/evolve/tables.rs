//! The tables of a run.

use std::ops::Range;

use super::records::{LENGTH, Records, SERIES, Shelled, WALL_DENSITY};
use crate::library::analysis::Average;
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::{Cell, ColumnType, Sink, Table, cells};

impl Records<'_> {
    fn is_ensemble(&self) -> bool {
        self.plan.samples > 1
    }

    /// A table of some `keys`, then some `measured` columns, and in an ensemble their errors.
    fn table(&self, name: &str, keys: &[&str], measured: &[&str]) -> Table {
        let errors = measured.iter().filter(|_| self.is_ensemble()).map(|name| format!("{name}_error"));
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
        let mut table = self.table("series", &["t"], &SERIES);
        for output in outputs {
            let averages: [Average; 6] = std::array::from_fn(|scalar| self.average(scalar, output));
            table.push(cells![self.plan.times[output]].into_iter().chain(self.cells(&averages)));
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
            sink.side_table(&mut parts.map(|(output, shells)| self.shell_rows(shelled, output, shells)))?;
        }
        sink.side_table(&mut (0..self.plan.waits.len()).map(|wait| self.two_time_rows(wait)))?;
        let samples = if self.is_ensemble() { self.samples_at(0) } else { 0 };
        sink.side_table(&mut (0..samples).step_by(64).map(|first| self.sample_rows(first..first + 64)))
    }

    fn shell_rows(&self, shelled: &Shelled, output: usize, shells: Range<usize>) -> Outcome<Table> {
        let Shelled { names: [name, x, y], radii, counts, .. } = shelled;
        let mut table = self.table(name, &["t", x], &[y]).with_type(ColumnType::Integer, &["modes"]);
        table.columns.extend(counts.map(|_| "modes".to_owned()));
        for (j, average) in shells.clone().zip(self.shell_averages(shelled, output, shells)?) {
            if average.count() == 0 {
                continue;
            }
            let keys = cells![self.plan.times[output], radii[j]];
            let modes = counts.map(|counts| counts[j].into());
            table.push(keys.into_iter().chain(self.cells(&[average])).chain(modes));
        }
        Ok(table)
    }

    fn two_time_rows(&self, wait: usize) -> Outcome<Table> {
        let mut table = self.table("two_time", &["wait", "t"], &["autocorrelation", "persistence"]);
        for (output, averages) in self.two_time(wait)? {
            table.push(
                cells![self.plan.waits[wait], self.plan.times[output]]
                    .into_iter()
                    .chain(self.cells(&averages)),
            );
        }
        Ok(table)
    }

    fn sample_rows(&self, samples: Range<usize>) -> Outcome<Table> {
        let columns: Vec<&str> = ["sample", "t"].into_iter().chain(SERIES).chain(["wall_density"]).collect();
        let mut table = Table::new("samples", &columns).with_type(ColumnType::Integer, &["sample"]);
        let outputs = self.plan.times.len();
        for index in samples.start * outputs..self.count.min(samples.end * outputs) {
            let values = self
                .read(index, 0..WALL_DENSITY + 1)?
                .into_iter()
                .map(|value| Cell::from((!value.is_nan()).then_some(value)));
            table.push(
                cells![(index / outputs) as f64, self.plan.times[index % outputs]].into_iter().chain(values),
            );
        }
        Ok(table)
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
                Rounded(self.plan.times[output])
            )
        };
        let ends: Vec<String> =
            mixed.first().into_iter().chain(mixed.iter().skip(1).next_back()).map(describe).collect();
        (!ends.is_empty()).then(|| {
            format!(
                "length is empty where a sample has no walls: {}; samples.csv has each sample's own",
                ends.join(", and ")
            )
        })
    }
}
