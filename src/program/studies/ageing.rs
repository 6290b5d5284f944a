//! `ageing`: the autocorrelation C(t, s), the response, and their ratio X.

use clap::Args;
use serde::Serialize;

use super::exterior::{Setting, SphereOptions, estimate};
use super::figure::{Axis, Colour, Curve, Figure, Plot, spread};
use super::times::check_waits;
use super::{Context, Job, ModelOptions, Sink, Study, Table, cells};
use crate::library::base::number::{Exact, Rounded};
use crate::library::radial;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::List;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Ageing {
    /// The waiting times s since the quench [default: three decades]
    #[arg(long, value_name = "LIST", alias = "wait")]
    waits: Option<List>,
    /// Times; each waiting time has a row for those past it [default: to a hundred times the last one]
    #[arg(short, long, value_name = "LIST", alias = "time")]
    times: Option<List>,
    #[command(flatten)]
    #[serde(flatten)]
    sphere: SphereOptions,
}

/// A waiting time, and the values at each later time.
type Series = (f64, Vec<(f64, radial::Ageing)>);

impl Study for Ageing {
    fn prepare(&mut self, model: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let setting = self.sphere.resolve(model, context)?;
        if setting.in_field() {
            refuse!(
                "ageing is solved at H = 0, and not at H = {}; leave ‹field› out",
                Exact(model.single_field()?)
            );
        }
        let unit = setting.unit_time();
        let waits = self.waits.get_or_insert_with(|| List::range("log", unit, 100.0 * unit, 3)).to_vec();
        let positive = || waits.iter().copied().filter(|&wait| wait > 0.0);
        let [first, last] =
            [positive().reduce(f64::min), positive().reduce(f64::max)].map(|wait| wait.unwrap_or(unit));
        let times = self.times.get_or_insert_with(|| List::range("log", first, 100.0 * last, 41)).to_vec();
        setting.problem.check(&times, &[])?;
        let end = times.iter().copied().fold(0.0, f64::max);
        check_waits(&waits, 0.0, end)?;
        setting.problem.check(&waits, &[])?;
        if waits.iter().all(|&wait| wait == end) {
            refuse!("no time is past the waiting time {}; give a later one with ‹t›", Exact(end));
        }
        Table::check_size(&[waits.len(), times.len()])?;
        context.warnings.extend(within_a_site(&setting, &waits, &times));
        Ok(Box::new(move |sink| run(&setting, &waits, &times, sink)))
    }
}

/// The continuum describes spins once correlations have spread beyond a site. The waiting time 0 has a
/// formula of its own, which holds when the field has spread that far.
fn within_a_site(setting: &Setting, waits: &[f64], times: &[f64]) -> Option<String> {
    let early = 0.1 / setting.problem.diffusion();
    let is_early = |limit: f64| move |t: &&f64| 0.0 < **t && **t < limit;
    if let Some(&wait) = waits.iter().find(is_early(early)).filter(|_| setting.medium.spins.is_some()) {
        return Some(format!(
            "by the waiting time {} correlations have not spread beyond a site, so the continuum's c is below that of the spins; give ‹waits› 0, or use `tdgl compare`",
            Exact(wait)
        ));
    }
    let &time = times.iter().find(is_early(10.0 * early)).filter(|_| waits.contains(&0.0))?;
    Some(format!(
        "from the waiting time 0, c is the formula for late times, and at t = {} it is only rough; `tdgl compare` has the lattice's value",
        Exact(time)
    ))
}

fn run(setting: &Setting, waits: &[f64], times: &[f64], sink: &mut dyn Sink) -> Outcome {
    setting.introduce(sink);
    let mut table = Table::new("ageing", &["wait", "t", "c", "response", "ratio"]);
    let (mut error, mut all) = (0f64, Vec::new());
    for (i, &wait) in waits.iter().enumerate() {
        let later: Vec<f64> = times.iter().copied().filter(|&t| t > wait).collect();
        let solved = setting.problem.ageing(wait, &later)?;
        for (&t, value) in later.iter().zip(&solved.values) {
            let [response, ratio] =
                [value.response, value.ratio].map(|number| (wait > 0.0).then_some(number));
            table.push(cells![wait, t, value.autocorrelation, response, ratio]);
        }
        error = error.max(solved.error);
        all.extend((wait > 0.0).then(|| (wait, later.into_iter().zip(solved.values).collect())));
        sink.progress((i + 1) as f64 / waits.len() as f64)?;
    }
    sink.say(estimate(error, "relative, of all three"));
    sink.table(&table)?;
    sink.figures(figures(setting, &all))
}

fn figures(setting: &Setting, all: &[Series]) -> Vec<Figure> {
    let shown = spread(all.len(), 8);
    let family = |point: fn(f64, &radial::Ageing) -> (f64, f64)| {
        let curve = |(n, &i): (usize, &usize)| {
            let (wait, values) = &all[i];
            let points = values.iter().map(|(t, value)| point(t / wait, value));
            Curve::solution(format!("s = {:.3}", Rounded(*wait)), Colour::Ordered(n, shown.len()), points)
        };
        shown.iter().enumerate().map(curve).collect::<Vec<_>>()
    };
    let caption = setting.caption();
    let c = || Axis::log("C(t, s)").within(1e-12, 1.0);
    vec![
        Plot::new(
            "autocorrelation",
            "Autocorrelation from the waiting time s",
            &caption,
            Axis::log("t / s"),
            c(),
        )
        .with(family(|ratio, value| (ratio, value.autocorrelation))),
        Plot::new("ratio", "Fluctuation-dissipation ratio", &caption, c(), Axis::linear("X"))
            .with(family(|_, value| (value.autocorrelation, value.ratio))),
    ]
}
