//! `correlate`: G(r, t) and Q(r, t).

use clap::Args;
use ndarray::Array2;
use serde::Serialize;

use super::exterior::{QuenchOptions, Setting, estimate, power_of_ten};
use super::figure::{Axis, Colour, Curve, Figure, Plot, spread};
use super::{Context, Job, ModelOptions, Sink, Study, Table, cells};
use crate::library::base::number::Rounded;
use crate::library::exact;
use crate::program::failure::Outcome;
use crate::program::input::List;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Correlate {
    /// Times [default: five decades up to the relaxation]
    #[arg(short, long, value_name = "LIST", alias = "time")]
    times: Option<List>,
    /// Distances from the origin [default: as far as G reaches]
    #[arg(short, long, value_name = "LIST", alias = "radius")]
    radii: Option<List>,
    #[command(flatten)]
    #[serde(flatten)]
    quench: QuenchOptions,
}

impl Study for Correlate {
    fn prepare(&mut self, model: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let setting = self.quench.resolve(model, context)?;
        let problem = &setting.problem;
        let last = power_of_ten(if problem.decay() > 0.0 {
            30.0 / problem.decay()
        } else {
            1e4 * setting.unit_time()
        });
        let times =
            self.times.get_or_insert_with(|| List::range("log", power_of_ten(2e-4 * last), last, 5)).clone();
        let spread = (problem.diffusion() * times.iter().copied().fold(0.0, f64::max)).sqrt();
        let reach = (8.0 * problem.correlation_length()).min(if spread > 0.0 { 6.0 * spread } else { 10.0 });
        let radii = self.radii.get_or_insert_with(|| setting.radii_within(reach)).clone();
        Table::check_size(&[times.len(), radii.len()])?;
        problem.check(&times, &radii)?;
        Ok(Box::new(move |sink| run(&setting, &times, &radii, sink)))
    }
}

fn run(setting: &Setting, times: &[f64], radii: &[f64], sink: &mut dyn Sink) -> Outcome {
    setting.introduce(sink);
    let problem = &setting.problem;
    let mut table = Table::new("correlate", &["t", "r", "g", "q"]);
    let [mut gs, mut qs] = [(); 2].map(|()| Array2::zeros((times.len(), radii.len())));
    let mut error: f64 = 0.0;
    for (i, &t) in times.iter().enumerate() {
        let g = problem.correlation(&[t], radii)?;
        let q = (!setting.in_field()).then(|| problem.transient(&[t], radii)).transpose()?;
        error = error.max(g.error).max(q.as_ref().map_or(0.0, |q| q.error));
        for (j, &r) in radii.iter().enumerate() {
            let g = g.values[[0, j]];
            let q = q.as_ref().map(|q| q.values[[0, j]]);
            table.push(cells![t, r, g, q]);
            (gs[[i, j]], qs[[i, j]]) = (g, q.unwrap_or(0.0));
        }
        sink.progress((i + 1) as f64 / times.len() as f64)?;
    }
    sink.say(estimate(error, if setting.in_field() { "absolute, of G" } else { "absolute, of G and Q" }));
    sink.table(&table)?;
    if !sink.keeps_files() {
        return Ok(());
    }
    let family = Family { setting, times, radii };
    let closed = |t: f64, r: f64| exact::correlation(problem, t, r).filter(|_| setting.is_plain() && t > 0.0);
    let mut figures = vec![family.plot("correlation", "Correlation", Axis::linear("G(r, t)"), &gs, &closed)];
    if !setting.in_field() {
        figures.push(family.plot(
            "transient",
            "Transient, with G = P − Q e^{−κt}",
            Axis::linear("Q(r, t)"),
            &qs,
            &|_, _| None,
        ));
    }
    sink.figures(figures)
}

/// Curves against r for some of the times, or against t if there are more times than radii.
struct Family<'a> {
    setting: &'a Setting,
    times: &'a [f64],
    radii: &'a [f64],
}

impl Family<'_> {
    fn plot(
        &self,
        name: &str,
        title: &str,
        y: Axis,
        values: &Array2<f64>,
        closed: &dyn Fn(f64, f64) -> Option<f64>,
    ) -> Figure {
        let by_time = self.radii.len() >= self.times.len().min(8);
        let (members, xs, symbol, label, values) = match by_time {
            true => (self.times, self.radii, "t", "distance r", values.view()),
            false => (self.radii, self.times, "r", "time t", values.t()),
        };
        let shown = spread(members.len(), 8);
        let (mut curves, mut references) = (Vec::new(), Vec::new());
        for (n, &i) in shown.iter().enumerate() {
            let points = xs.iter().copied().zip(values.row(i).into_iter().copied());
            curves.push(Curve::solution(
                format!("{symbol} = {:.3}", Rounded(members[i])),
                Colour::Ordered(n, shown.len()),
                points,
            ));
            let at = |x: f64| if by_time { closed(members[i], x) } else { closed(x, members[i]) };
            let label = if n + 1 == shown.len() { "closed form" } else { "" };
            references.push(Curve::reference(label, xs.iter().map(|&x| (x, at(x)))));
        }
        if by_time && !references.iter().any(Curve::has_values) {
            let problem = &self.setting.problem;
            let steady = xs.iter().map(|&r| (r, problem.steady_contact() * exact::steady(problem, r)));
            references.push(Curve::reference("P(r), closed form", steady));
        }
        let x = Axis::fitting(label, xs.iter().copied());
        Plot::new(name, title, &self.setting.caption(), x, y).with(curves.into_iter().chain(references))
    }
}
