//! `response`: the dynamic susceptibility, with the spectrum of the fluctuations.

use clap::Args;
use serde::Serialize;

use super::exterior::power_of_ten;
use super::figure::{Axis, Colour, Curve, Plot};
use super::medium::{Medium, negative_rates};
use super::{Context, Job, ModelOptions, Study, Table, cells};
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::input::List;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Response {
    /// Angular frequencies [default: five decades about 1/τ]
    #[arg(long, value_name = "LIST")]
    omega: Option<List>,
}

impl Study for Response {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let lattice = options.resolve_lattice(None)?;
        let (model, c) = options.spins(lattice)?;
        let response = c.response()?;
        context.warnings.extend(negative_rates(&c));
        let tau = c.relaxation_time().unwrap_or(1.0);
        let omegas = self
            .omega
            .get_or_insert_with(|| List::range("log", power_of_ten(0.01 / tau), power_of_ten(1e3 / tau), 51))
            .clone();
        let temperature = c.temperature;
        let caption = Medium::of(model, c).caption();
        Ok(Box::new(move |sink| {
            sink.say(caption.clone());
            sink.say(format!(
                "χ = {}, τ = {}, for the uniform magnetization",
                Rounded(response.susceptibility(0.0).re),
                Rounded(tau)
            ));
            sink.say(match response.fdt_ratio() {
                Some(ratio) => format!(
                    "the fluctuation-dissipation ratio is {}; in equilibrium it would be 1",
                    Rounded(ratio)
                ),
                None => {
                    "the spectrum and the fluctuation-dissipation ratio are known on hypercubic lattices only"
                        .to_owned()
                }
            });
            let mut table = Table::new("response", &["omega", "chi_re", "chi_im", "spectrum", "fdt_ratio"]);
            for &omega in omegas.iter() {
                let chi = response.susceptibility(omega);
                table.push(cells![omega, chi.re, chi.im, response.spectrum(omega), response.fdt_ratio()]);
            }
            sink.table(&table)?;
            let curve = |value: &dyn Fn(f64) -> Option<f64>| {
                omegas.iter().filter_map(|&omega| Some((omega, value(omega)?))).collect::<Vec<_>>()
            };
            let x = Axis::fitting("angular frequency ω", omegas.iter().copied());
            let plot =
                Plot::new("response", "Dynamic susceptibility", &caption, x, Axis::linear("χ(ω) per spin"));
            sink.figures(vec![plot.with([
                Curve::solution(
                    "Re χ",
                    Colour::Distinct(0),
                    curve(&|omega| Some(response.susceptibility(omega).re)),
                ),
                Curve::solution(
                    "Im χ",
                    Colour::Distinct(1),
                    curve(&|omega| Some(response.susceptibility(omega).im)),
                ),
                Curve::reference(
                    "ωC(ω) / 2T",
                    curve(&|omega| Some(omega * response.spectrum(omega)? / (2.0 * temperature))),
                ),
            ])])
        }))
    }
}
