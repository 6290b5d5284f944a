//! `rates`: the exact and the linear flip rate of an up spin, state by state.

use clap::Args;
use serde::Serialize;

use super::figure::{Axis, Colour, Curve, Plot, Style};
use super::medium::{Medium, negative_rates};
use super::{Cell, Context, Job, ModelOptions, Study, Table, cells};
use crate::library::base::error;
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Rates {}

impl Study for Rates {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let lattice = options.resolve_lattice(None)?;
        let model = options.model(lattice)?;
        let field = options.single_field()?;
        Table::check_size(&[options.temperatures()?.len(), 1 << lattice.neighbours()])?;
        let all = options
            .temperatures()?
            .iter()
            .map(|&temperature| model.at(temperature, field))
            .collect::<error::Result<Vec<_>>>()?;
        context.warnings.extend(all.iter().find_map(negative_rates));
        Ok(Box::new(move |sink| {
            // Several temperatures need a column to tell them apart.
            let columns = ["configuration", "exact", "linear", "ratio", "current", "temperature"];
            let width = if all.len() > 1 { 6 } else { 5 };
            let mut table = Table::new("rates", &columns[..width]);
            let mut curves = Vec::new();
            let mut x = Axis::linear("state of the neighbours");
            for (i, c) in all.iter().enumerate() {
                let bound = c
                    .error_bound()
                    .map_or(String::new(), |bound| format!(", and its bound is {}", Rounded(bound)));
                sink.say(Medium::of(model.clone(), c.clone()).caption());
                sink.say(format!("the fit's rms error is {}{bound}", Rounded(c.fit.rms_error)));
                let rates = c.rates();
                for rate in &rates {
                    let row: [Cell; 6] = cells![
                        rate.configuration.as_str(),
                        rate.exact,
                        rate.linear,
                        rate.ratio(),
                        rate.current(),
                        c.temperature
                    ];
                    table.push(row.into_iter().take(width));
                }
                let ratios = (1..).zip(&rates).map(|(n, rate)| (f64::from(n), rate.ratio()));
                let critical = if c.decay == 0.0 { " (T_{c})" } else { "" };
                curves.push(Curve::new(
                    format!("T = {:.4}{critical}", Rounded(c.temperature)),
                    Style::Joined,
                    Colour::Distinct(i),
                    ratios,
                ));
                x.names =
                    rates.into_iter().map(|rate| rate.configuration).filter(|name| name.len() <= 4).collect();
            }
            sink.table(&table)?;
            curves.truncate(8);
            curves.push(Curve::reference(
                "detailed balance",
                [(1.0, 1.0), ((1 << lattice.neighbours()).into(), 1.0)],
            ));
            let subtitle = format!("an up spin on the {lattice} lattice, H = {}", Rounded(field));
            let plot = Plot::new(
                "rates",
                "Linear over exact flip rate",
                &subtitle,
                x,
                Axis::linear("w_{linear} / w_{exact}"),
            );
            sink.figures(vec![plot.with(curves)])
        }))
    }
}
