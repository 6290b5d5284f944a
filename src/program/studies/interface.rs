//! `interface`: the density ρ(t) of bonds between opposite spins.

use clap::Args;
use serde::Serialize;

use super::exterior::{QuenchOptions, estimate, power_of_ten};
use super::figure::{Axis, Colour, Curve, Plot};
use super::{Context, Job, ModelOptions, Study, Table, cells};
use crate::library::base::number::Rounded;
use crate::library::exact;
use crate::program::failure::Outcome;
use crate::program::input::{self, List};

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Interface {
    /// Times [default: until ρ levels off, or over eight decades]
    #[arg(short, long, value_name = "LIST", alias = "time")]
    times: Option<List>,
    /// The distance R in ρ = ½(G(a) − G(R)) [default: 1, or a + 1 if a ≥ 1]
    #[arg(long, value_name = "R", value_parser = input::number)]
    probe: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    quench: QuenchOptions,
}

impl Study for Interface {
    fn prepare(&mut self, model: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let setting = self.quench.resolve(model, context)?;
        let a = setting.problem.cutoff();
        let decay = setting.problem.decay();
        let probe = *self.probe.get_or_insert(if a < 1.0 { 1.0 } else { a + 1.0 });
        let last = power_of_ten(if decay > 0.0 { 300.0 / decay } else { 1e8 * setting.unit_time() });
        let first = setting.unit_time().min(power_of_ten(2e-3 * last));
        let count = 5 * (last / first).log10().round() as usize + 1;
        let times = self.times.get_or_insert_with(|| List::range("log", first, last, count)).clone();
        let volume = setting.medium.lattice.volume();
        setting.problem.check(&times, &[])?;
        setting.problem.interface(&[], probe, volume)?;
        Ok(Box::new(move |sink| {
            setting.introduce(sink);
            sink.say(format!("probe R = {}", Rounded(probe)));
            let mut table = Table::new("interface", &["t", "rho", "rho_flux"]);
            let mut error = 0f64;
            let mut probed = Vec::new();
            let mut fluxes = Vec::new();
            for (i, &t) in times.iter().enumerate() {
                let solved = setting.problem.interface(&[t], probe, volume)?;
                let density = solved.values[0];
                table.push(cells![t, density.rho, Some(density.rho_flux).filter(|flux| flux.is_finite())]);
                error = error.max(solved.error);
                probed.push((t, density.rho));
                fluxes.push((t, density.rho_flux));
                sink.progress((i + 1) as f64 / times.len() as f64)?;
            }
            sink.say(estimate(error, "relative, of both densities"));
            sink.table(&table)?;
            let closed = |&t: &f64| {
                Some((t, exact::flux_density(&setting.problem, volume, t).filter(|_| setting.is_plain())?))
            };
            let label = if setting.problem.dim() == 2 { "late-time form" } else { "closed form" };
            let y = if setting.problem.dim() == 1 { Axis::log("ρ(t)") } else { Axis::linear("ρ(t)") };
            let plot = Plot::new(
                "interface",
                "Interface density",
                &setting.caption(),
                Axis::fitting("time t", times.iter().copied()),
                y,
            );
            sink.figures(vec![plot.with([
                Curve::solution("ρ, at the probe", Colour::Distinct(1), probed),
                Curve::solution("ρ_{flux}", Colour::Distinct(0), fluxes),
                Curve::reference(label, times.iter().filter_map(closed)),
            ])])
        }))
    }
}
