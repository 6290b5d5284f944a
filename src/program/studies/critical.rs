//! `critical`: T_c of the linear model, between the mean-field and the true value.

use clap::Args;
use serde::Serialize;

use super::figure::{Axis, Colour, Curve, Plot, Style};
use super::medium::is_uniform;
use super::{Context, Job, ModelOptions, Study, Table, cells};
use crate::library::exact;
use crate::library::model::{Lattice, Model};
use crate::program::failure::Outcome;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Critical {}

impl Study for Critical {
    fn prepare(&mut self, options: &mut ModelOptions, _: &mut Context) -> Outcome<Job> {
        (options.temperature, options.field) = (None, None);
        let lattices = options.resolve_lattices(Lattice::ALL)?;
        let rows = lattices
            .iter()
            .map(|&lattice| Ok(temperatures(&options.model(lattice)?)))
            .collect::<Outcome<Vec<_>>>()?;
        Ok(Box::new(move |sink| {
            sink.say("critical temperatures at H = 0: of the linear model, of mean-field theory and of the Ising model".to_owned());
            let mut table = Table::new("critical", &["lattice", "tc", "mean_field", "ising"]);
            for (lattice, &[linear, mean_field, ising]) in lattices.iter().zip(&rows) {
                table.push(cells![lattice.name(), linear, mean_field, ising]);
            }
            sink.table(&table)?;
            let x =
                Axis { names: lattices.iter().map(Lattice::to_string).collect(), ..Axis::linear("lattice") };
            let curve = |(i, label)| {
                let points = (1..)
                    .zip(&rows)
                    .filter_map(|(n, row): (u32, &[Option<f64>; 3])| Some((f64::from(n), row[i]?)));
                Curve::new(label, Style::Points, Colour::Distinct(i), points)
            };
            let plot = Plot::new("critical", "Critical temperatures", "", x, Axis::linear("T_{c}"));
            sink.figures(vec![
                plot.with([(1, "mean field"), (0, "linear model"), (2, "Ising model")].map(curve)),
            ])
        }))
    }
}

fn temperatures(model: &Model) -> [Option<f64>; 3] {
    let strengths: Vec<f64> = model.bonds().iter().map(|bond| bond.abs()).collect();
    let known = is_uniform(&strengths) && model.check_continuum(0.0).is_ok();
    let ising = known.then(|| strengths[0] * exact::ising_critical_temperature(model.lattice()));
    [Some(model.critical_temperature()), Some(strengths.iter().sum()), ising]
}
