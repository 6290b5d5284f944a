//! `fit`: the regression for any couplings.

use clap::Args;
use serde::Serialize;

use super::figure::{Axis, Colour, Curve, Plot, Style};
use super::{Context, Job, ModelOptions, Study, Table, cells};
use crate::library::base::number::Rounded;
use crate::library::model::{Regression, Temperature};
use crate::program::failure::{Outcome, refuse};
use crate::program::input::List;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Fit {
    /// The coupling to each of up to 24 neighbours [default: the lattice's]
    #[arg(long, value_name = "LIST")]
    bonds: Option<List>,
}

impl Study for Fit {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        options.require_spins()?;
        if self.bonds.is_none() && options.lattices()?.is_none() {
            refuse!("no couplings are given; add ‹bonds›, as in ‹bonds› 1,0.4, or a lattice");
        }
        let temperature = options.single_temperature()?;
        let field = options.single_field()?;
        let (bonds, temperature, fit) = match (&self.bonds, temperature) {
            (Some(bonds), Temperature::Absolute(value)) => {
                (bonds.to_vec(), value, Regression::new(bonds, value, field)?)
            }
            (Some(_), _) => {
                refuse!(
                    "with ‹bonds› there is no lattice, so ‹T› {temperature} has no meaning; give a number"
                )
            }
            (None, _) => {
                let lattice = options.resolve_lattice(None)?;
                let (model, c) = options.spins(lattice)?;
                (model.bonds().to_vec(), c.temperature, c.fit)
            }
        };
        if fit.gap < fit.gamma_h.abs() {
            context.warnings.push(
                "the smallest linear flip rate is negative, so the linear model is not a valid stochastic process"
                    .to_owned(),
            );
        }
        Ok(Box::new(move |sink| {
            let caption =
                format!("{} bonds, T = {}, H = {}", bonds.len(), Rounded(temperature), Rounded(field));
            sink.say(caption.clone());
            sink.say(format!(
                "the fit's rms error is {}, and 1 − Σ|γ| = {}",
                Rounded(fit.rms_error),
                Rounded(fit.gap)
            ));
            let mut table = Table::new("fit", &["term", "gamma"]);
            (1..).zip(&fit.gamma).for_each(|(k, &gamma)| table.push(cells![f64::from(k), gamma]));
            table.push(cells!["h", fit.gamma_h]);
            sink.table(&table)?;
            let plot = Plot::new(
                "fit",
                "Slopes of the linear rate",
                &caption,
                Axis::linear("coupling J_{k}"),
                Axis::linear("γ_{k}"),
            );
            sink.figures(vec![plot.with([
                Curve::new(
                    "least squares",
                    Style::Points,
                    Colour::Distinct(0),
                    bonds.iter().copied().zip(fit.gamma),
                ),
                Curve::reference("tangent, βJ", bonds.iter().map(|&bond| (bond, bond / temperature))),
            ])])
        }))
    }
}
