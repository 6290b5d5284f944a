//! The series over time.

use super::Maker;
use crate::program::studies::figure::{Axis, Colour, Curve, Figure};
use crate::program::studies::physics::Kind;

impl Maker<'_> {
    pub(super) fn series(&self) -> impl Iterator<Item = Figure> {
        [Some(self.moments()), self.length(), self.free_energy()].into_iter().flatten()
    }

    fn over_time(&self, name: &str) -> Vec<(f64, f64)> {
        let point = |output: usize| Some((self.plan.times[output], self.records.scalar(name, output)?));
        (0..self.records.outputs()).filter_map(point).collect()
    }

    fn moments(&self) -> Figure {
        let roots = self.over_time("mean_square").into_iter().map(|(t, square)| (t, square.sqrt()));
        let curves = [
            Curve::solution("mean", Colour::Distinct(0), self.over_time("mean")),
            Curve::solution("root mean square", Colour::Distinct(1), roots),
            Curve::solution("max", Colour::Distinct(2), self.over_time("max")),
            Curve::solution("min", Colour::Distinct(3), self.over_time("min")),
        ];
        let plot = self.plot("series", "The field over time", self.time_axis(), Axis::linear(self.symbol));
        plot.with(curves.into_iter().chain(self.exact_mean()))
    }

    fn exact_mean(&self) -> Option<Curve> {
        let reaction = self.solvable().filter(|_| !self.plan.setup.solver.is_noisy())?.reaction;
        let rate = reaction.decay();
        let means = self.over_time("mean");
        let (first_time, first_mean) = means[0];
        let first_slope = reaction.source() - rate * first_mean;
        let after = |t: f64| {
            let damped_time = if rate == 0.0 { t } else { -(-rate * t).exp_m1() / rate };
            first_mean + first_slope * damped_time
        };
        let points = means.iter().map(|&(t, _)| (t, after(t - first_time)));
        Some(Curve::reference("mean, exact", points))
    }

    fn length(&self) -> Option<Figure> {
        let mut lengths = self.over_time("length");
        lengths.retain(|&(t, _)| t > 0.0);
        let [_, .., (last_time, last_length)] = lengths[..] else { return None };
        let law = lengths.iter().map(|&(t, _)| (t, last_length * (t / last_time).sqrt()));
        let law = Curve::reference("t^{1/2}", law);
        let solved = Curve::solution("solver", Colour::Distinct(0), lengths);
        let plot = self.plot("length", "Domain length", Axis::log("time t"), Axis::log("L(t)"));
        self.coarsens().then(|| plot.with([solved, law]))
    }

    fn free_energy(&self) -> Option<Figure> {
        let solved = Curve::solution("solver", Colour::Distinct(0), self.over_time("free_energy"));
        let plot =
            self.plot("free_energy", "Free energy per volume", self.time_axis(), Axis::linear("F / V"));
        (self.plan.kind() == Kind::Nonlinear).then(|| plot.with([solved]))
    }
}
