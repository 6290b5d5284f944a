//! `steady`: the profile P(r), with its closed form.

use clap::Args;
use serde::Serialize;

use super::exterior::{SphereOptions, estimate};
use super::figure::{Axis, Colour, Curve, Plot};
use super::{Context, Job, ModelOptions, Study, Table, cells};
use crate::library::exact;
use crate::program::failure::Outcome;
use crate::program::input::List;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Steady {
    /// Distances from the origin [default: out to 10 ξ]
    #[arg(short, long, value_name = "LIST", alias = "radius")]
    radii: Option<List>,
    #[command(flatten)]
    #[serde(flatten)]
    sphere: SphereOptions,
}

impl Study for Steady {
    fn prepare(&mut self, model: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let setting = self.sphere.resolve(model, context)?;
        let xi = setting.problem.correlation_length();
        let reach = if xi.is_finite() { 10.0 * xi } else { 100.0 * setting.problem.cutoff().max(1.0) };
        let radii = self.radii.get_or_insert_with(|| setting.radii_within(reach)).clone();
        setting.problem.check(&[], &radii)?;
        Ok(Box::new(move |sink| {
            let problem = &setting.problem;
            let solved = problem.steady(&radii)?;
            let closed = |r: f64| problem.steady_contact() * exact::steady(problem, r);
            setting.introduce(sink);
            sink.say(estimate(solved.error, "relative, of P"));
            let points = || radii.iter().copied().zip(solved.values.iter().copied());
            let mut table = Table::new("steady", &["r", "p", "p_exact"]);
            points().for_each(|(r, p)| table.push(cells![r, p, closed(r)]));
            sink.table(&table)?;
            let y =
                if xi.is_finite() || problem.dim() == 3 { Axis::log("P(r)") } else { Axis::linear("P(r)") };
            let plot = Plot::new(
                "steady",
                "Steady correlation",
                &setting.caption(),
                Axis::fitting("distance r", radii.iter().copied()),
                y,
            );
            sink.figures(vec![plot.with([
                Curve::solution("solver", Colour::Distinct(0), points()),
                Curve::reference("closed form", radii.iter().map(|&r| (r, closed(r)))),
            ])])
        }))
    }
}
