//! The figures of a run on a box.

use super::Plan;
use super::options;
use super::records::Records;
use crate::failure::Outcome;
use crate::grid::{Boundary, Equation, Initial};
use crate::number::Rounded;
use crate::studies::figure::{Axis, Colour, Curve, Fields, Figure, Plot, spread};
use crate::studies::medium::is_uniform;
use crate::studies::physics::Kind;

/// The most curves of one quantity in a plot.
const CURVES: usize = 7;

pub(super) fn all(records: &Records) -> Outcome<Vec<Figure>> {
    let (plan, setup, shelled) = (records.plan, &records.plan.setup, records.layout.shelled.len());
    let protocol = if setup.physics.constant.is_none() { ", then a protocol" } else { "" };
    let symbol = if plan.kind() == Kind::Correlation { "G" } else { "m" };
    let maker = Maker { plan, caption: setup.physics.medium.caption() + protocol, symbol, records };
    let first = match plan.fields {
        options::Fields::All => 0,
        options::Fields::Last => plan.times.len() - 1,
        options::Fields::None => plan.times.len(),
    };
    let saved: Vec<(usize, f64)> =
        (first..records.outputs()).map(|output| (output, plan.times[output])).collect();
    let fields = Fields { grid: setup.problem.grid().whole(), symbol, saved, outputs: plan.times.len() };
    let mut figures = Vec::from_iter((!fields.saved.is_empty()).then_some(Figure::Fields(fields)));
    if records.outputs() > 1 {
        figures.extend(maker.series());
    }
    // A profile about the origin says nothing of a random field, nor S(k) of a smooth one.
    if setup.seed.is_none() || setup.sphere.is_some() || shelled == 1 {
        figures.push(maker.profile()?);
    }
    if shelled > 1 && maker.is_disordered() {
        figures.extend(maker.fluctuations()?);
    }
    figures.extend(maker.memory()?);
    Ok(figures)
}

struct Maker<'a> {
    plan: &'a Plan,
    records: &'a Records<'a>,
    caption: String,
    symbol: &'static str,
}

impl Maker<'_> {
    fn plot(&self, name: &str, title: &str, x: Axis, y: Axis) -> Plot {
        Plot::new(name, title, &self.caption, x, y)
    }

    /// The equation, if it is linear and the same everywhere and always. It then has closed forms.
    fn solvable(&self) -> Option<Equation> {
        let free = self.plan.setup.sphere.is_none()
            && self.plan.setup.problem.grid().boundary() != Boundary::Absorbing;
        self.plan.setup.physics.constant.filter(|equation| free && equation.is_linear())
    }

    /// Whether domains can grow: from a disordered start, unless noise keeps a linear field so.
    fn coarsens(&self) -> bool {
        self.is_disordered() && (self.plan.kind() == Kind::Nonlinear || !self.plan.setup.problem.is_noisy())
    }

    fn is_disordered(&self) -> bool {
        self.plan.kind() != Kind::Correlation
            && (self.plan.setup.seed.is_some() || matches!(self.plan.setup.initial, Initial::Stored(_)))
    }

    fn over_time(&self, name: &str) -> Vec<(f64, f64)> {
        (0..self.records.outputs())
            .filter_map(|i| Some((self.plan.times[i], self.records.scalar(name, i)?)))
            .collect()
    }

    fn series(&self) -> Vec<Figure> {
        let time = || Axis::fitting("time t", self.plan.times.iter().copied());
        let means = self.over_time("mean");
        let closed = self.solvable().filter(|_| !self.plan.setup.problem.is_noisy()).map(|equation| {
            let (rate, source, (first, start)) =
                (equation.reaction.decay(), equation.reaction.source(), means[0]);
            let at = |t: f64| {
                start + (source - rate * start) * if rate == 0.0 { t } else { -(-rate * t).exp_m1() / rate }
            };
            Curve::reference("mean, exact", means.iter().map(|&(t, _)| (t, at(t - first))))
        });
        let root = self.over_time("mean_square").into_iter().map(|(t, square)| (t, square.sqrt()));
        let curves = [
            Curve::solution("mean", Colour::Distinct(0), means.clone()),
            Curve::solution("root mean square", Colour::Distinct(1), root),
            Curve::solution("max", Colour::Distinct(2), self.over_time("max")),
            Curve::solution("min", Colour::Distinct(3), self.over_time("min")),
        ];
        let mut figures = vec![
            self.plot("series", "The field over time", time(), Axis::linear(self.symbol))
                .with(curves.into_iter().chain(closed)),
        ];
        let lengths: Vec<(f64, f64)> =
            self.over_time("length").into_iter().filter(|&(t, _)| t > 0.0).collect();
        if let [_, .., (end, length)] = lengths[..]
            && self.coarsens()
        {
            let law =
                Curve::reference("t^{1/2}", lengths.iter().map(|&(t, _)| (t, length * (t / end).sqrt())));
            let plot = self.plot("length", "Domain length", Axis::log("time t"), Axis::log("L(t)"));
            figures.push(plot.with([Curve::solution("solver", Colour::Distinct(0), lengths), law]));
        }
        if self.plan.kind() == Kind::Nonlinear {
            let plot = self.plot("free_energy", "Free energy per volume", time(), Axis::linear("F / V"));
            figures.push(plot.with([Curve::solution(
                "solver",
                Colour::Distinct(0),
                self.over_time("free_energy"),
            )]));
        }
        figures
    }

    /// A curve of a shelled quantity for some of the `outputs`, with each point passed through `map`.
    fn family(
        &self,
        quantity: usize,
        outputs: &[usize],
        map: impl Fn(&Records, usize, f64, f64) -> Option<(f64, f64)>,
    ) -> Outcome<Vec<Curve>> {
        let shown = spread(outputs.len(), CURVES);
        let curve = |(n, &i): (usize, &usize)| {
            let (output, shelled) = (outputs[i], &self.records.layout.shelled[quantity]);
            let mut points = Vec::new();
            for shells in shelled.parts() {
                let averages = self.records.shell_averages(shelled, output, shells.clone())?;
                let means =
                    shelled.radii[shells].iter().zip(averages).filter_map(|(&x, y)| Some((x, y.mean()?)));
                points.extend(means.filter_map(|(x, y)| map(self.records, output, x, y)));
            }
            let label = format!("t = {:.3}", Rounded(self.plan.times[output]));
            Ok(Curve::solution(label, Colour::Ordered(n, shown.len()), points))
        };
        shown.iter().enumerate().map(curve).collect()
    }

    /// The autocorrelation, also against the growth of the domains, and the persistence.
    fn memory(&self) -> Outcome<Vec<Figure>> {
        let (waits, times) = (&self.plan.waits, &self.plan.times);
        let (shown, mut families) = (spread(waits.len(), CURVES), [(); 3].map(|()| Vec::new()));
        for (n, &i) in shown.iter().enumerate() {
            let rows = self.records.two_time(i)?;
            let length = |output: usize| self.records.scalar("length", output);
            let curve = |point: &dyn Fn(usize, f64, f64) -> Option<(f64, f64)>| {
                let points =
                    rows.iter().filter_map(|(output, [c, kept])| point(*output, c.mean()?, kept.mean()?));
                Curve::solution(
                    format!("s = {:.3}", Rounded(waits[i])),
                    Colour::Ordered(n, shown.len()),
                    points,
                )
            };
            families[0].push(curve(&|output, c, _| Some((times[output], c))));
            families[1].push(curve(&|output, c, _| Some((length(output)? / length(rows[0].0)?, c))));
            families[2].push(curve(&|output, _, kept| Some((times[output], kept))));
        }
        let [by_time, by_length, persistence] = families;
        let time = || Axis::fitting("time t", times.iter().copied());
        let (ratio, c) = (Axis::log("L(t) / L(s)"), Axis::log("C(t, s)"));
        Ok(vec![
            self.plot("autocorrelation", "Autocorrelation from the wait s", time(), Axis::linear("C(t, s)"))
                .with(by_time),
            self.plot("autocorrelation_collapse", "Scaling collapse of the autocorrelation", ratio, c)
                .with(by_length),
            self.plot(
                "persistence",
                "Sites that have kept their sign since the wait s",
                time(),
                Axis::log("share"),
            )
            .with(persistence),
        ])
    }

    /// Half the longest side. Shells beyond it are only the corners of the box.
    fn reach(&self) -> f64 {
        let grid = self.plan.setup.problem.grid();
        0.5 * grid.spacing() * grid.extents().into_iter().fold(1, usize::max) as f64
    }

    fn profile(&self) -> Outcome<Figure> {
        let outputs: Vec<usize> = (0..self.records.outputs()).collect();
        let mut curves = self.family(0, &outputs, |_, _, r, value| Some((r, value)))?;
        let (dim, radii) = (self.plan.setup.problem.grid().dim(), self.records.layout.shelled[0].radii);
        let round = self.solvable().filter(|e| {
            is_uniform(&e.diffusivity) && e.reaction.source() == 0.0 && self.plan.setup.seed.is_none()
        });
        if let (Some(equation), Initial::Gaussian(width)) = (round, &self.plan.setup.initial) {
            for (n, t) in spread(outputs.len(), CURVES)
                .into_iter()
                .map(|i| self.plan.times[i] - self.plan.setup.problem.start_time())
                .enumerate()
            {
                let variance = width * width + 2.0 * equation.diffusivity[0] * t;
                let peak = (width * width / variance).powf(0.5 * dim as f64)
                    * (-equation.reaction.decay() * t).exp();
                let points = radii.iter().map(|&r| (r, peak * (-r * r / (2.0 * variance)).exp()));
                curves.push(Curve::reference(if n == 0 { "closed form" } else { "" }, points));
            }
        }
        let x = Axis::linear("distance r").within(0.0, self.reach());
        Ok(self
            .plot("profile", "Mean over shells about the origin", x, Axis::linear(self.symbol))
            .with(curves))
    }

    /// S(k) and the correlation, and both in units of the domain length.
    fn fluctuations(&self) -> Outcome<Vec<Figure>> {
        let (dim, reach) = (self.plan.setup.problem.grid().dim() as i32, self.reach());
        let outputs: Vec<usize> = (0..self.records.outputs()).collect();
        let mut structure = self.family(1, &outputs, |_, _, k, s| Some((k, s)))?;
        if let Some(e) = self.solvable().filter(|e| e.noise > 0.0 && is_uniform(&e.diffusivity)) {
            let steady = self.records.layout.shelled[1]
                .radii
                .iter()
                .map(|&k| (k, e.noise / (e.diffusivity[0] * k * k + e.reaction.decay())));
            structure.push(Curve::reference("2Γ / (Dk^{2} + κ)", steady));
        }
        let correlation = self.family(2, &outputs, |_, _, r, c| (r <= reach).then_some((r, c)))?;
        let mut figures = vec![
            self.plot(
                "structure",
                "Structure factor",
                Axis::log("wavenumber k"),
                top_decades("S(k)", &structure),
            )
            .with(structure),
            self.plot(
                "correlation",
                "Equal-time correlation",
                Axis::linear("distance r"),
                Axis::linear("C(r)"),
            )
            .with(correlation),
        ];
        // Scaling sets in late, and ends when a domain is as large as the box.
        let scaling = |&i: &usize| {
            self.plan.times[i] > 0.0 && self.records.scalar("length", i).is_some_and(|length| length < reach)
        };
        let outputs: Vec<usize> = outputs.into_iter().filter(scaling).collect();
        let late = &outputs[outputs.len().saturating_sub(1) / 2..];
        if late.len() > 1 && self.coarsens() {
            let units = |records: &Records, i: usize| {
                Some((records.scalar("length", i)?, records.scalar("mean_square", i)?))
            };
            let in_space = self.family(2, late, |records, i, r, c| {
                units(records, i).map(|(l, c0)| (r / l, c / c0)).filter(|_| r <= reach)
            })?;
            let in_modes = self.family(1, late, |records, i, k, s| {
                units(records, i).map(|(l, c0)| (k * l, s / (c0 * l.powi(dim))))
            })?;
            let (x, y) = (Axis::linear("r / L(t)").within(0.0, 2.5), Axis::linear("C(r) / C(0)"));
            figures.push(self.plot("collapse", "Scaling collapse of the correlation", x, y).with(in_space));
            let y = top_decades("S(k) / C(0) L^{d}", &in_modes);
            figures.push(
                self.plot("structure_collapse", "Scaling collapse of S(k)", Axis::log("k L(t)"), y)
                    .with(in_modes),
            );
        }
        Ok(figures)
    }
}

/// A logarithmic axis that leaves out the modes that have all but died.
fn top_decades(label: &str, curves: &[Curve]) -> Axis {
    let values = curves.iter().flat_map(|curve| &curve.points).filter(|(x, y)| *x > 0.0 && y.is_finite());
    Axis::log(label).within(1e-9 * values.map(|&(_, y)| y).fold(0.0, f64::max), f64::MAX)
}
