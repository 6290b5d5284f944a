//! The series over time.

use super::Maker;
use crate::program::failure::Outcome;
use crate::program::studies::evolve::lengths::LENGTHS;
use crate::program::studies::evolve::summary::shortened;
use crate::program::studies::figure::{Axis, Colour, Curve, Figure, Style};
use crate::program::studies::physics::Kind;

/// The most of the user's own columns that get a plot.
const MOST_PLOTS: usize = 24;

impl Maker<'_> {
    pub(super) fn series(&self) -> Outcome<Vec<Figure>> {
        let built_in =
            [Some(self.moments()), self.hysteresis()?, self.length()?, self.defects(), self.free_energy()];
        let own = self.records.own_names().into_iter().skip(self.plan.built_in_measures());
        let own = own.take(MOST_PLOTS).map(|name| self.own_column(name));
        Ok(built_in.into_iter().flatten().chain(own).collect())
    }

    fn own_column(&self, name: &str) -> Figure {
        let measure = self.plan.measures.iter().find(|measure| measure.name == name);
        let title = measure
            .and_then(|measure| measure.text.as_ref())
            .map_or(format!("{name} over time"), |text| format!("The mean of {}", shortened(text)));
        let plot = self.plot(&format!("series_{name}"), &title, self.time_axis(), Axis::linear(name));
        plot.with([Curve::solution("", Colour::Distinct(0), self.over_time(name))])
    }

    /// The mean of m against a field that changes.
    fn hysteresis(&self) -> Outcome<Option<Figure>> {
        let setup = &self.plan.setup;
        let changing = setup.changing_coefficients();
        let Some(field) = changing.iter().find(|changing| changing.name == "field") else { return Ok(None) };
        let mut points = Vec::new();
        for (t, mean) in self.over_time("mean") {
            points.extend(setup.coefficient_at(field, t)?[0].map(|h| (h, mean)));
        }
        if points.iter().all(|point| point.0 == points[0].0) {
            return Ok(None);
        }
        let start = Curve::new("start", Style::Rings, Colour::Distinct(1), [points[0]]);
        let x = Axis::linear(if setup.physics.builder.model.is_some() { "field H" } else { "field h" });
        let plot =
            self.plot("hysteresis", "The magnetization against the field", x, Axis::linear("mean of m"));
        Ok(Some(plot.with([start, Curve::path("solver", Colour::Distinct(0), points)])))
    }

    fn over_time(&self, name: &str) -> Vec<(f64, f64)> {
        let point = |output: usize| Some((self.records.times[output], self.records.scalar(name, output)?));
        (0..self.records.outputs()).filter_map(point).collect()
    }

    fn moments(&self) -> Figure {
        let roots = self.over_time("mean_square").into_iter().map(|(t, square)| (t, square.sqrt()));
        let [mean, max, min] =
            if self.is_vector() { ["mean of m1", "max |m|", "min |m|"] } else { ["mean", "max", "min"] };
        let curves = [
            Curve::solution(mean, Colour::Distinct(0), self.over_time("mean")),
            Curve::solution("root mean square", Colour::Distinct(1), roots),
            Curve::solution(max, Colour::Distinct(2), self.over_time("max")),
            Curve::solution(min, Colour::Distinct(3), self.over_time("min")),
        ];
        let of_vector = self
            .is_vector()
            .then(|| Curve::solution("magnetization", Colour::Distinct(4), self.over_time("magnetization")));
        let plot = self.plot("series", "The field over time", self.time_axis(), Axis::linear(self.symbol));
        plot.with(curves.into_iter().chain(of_vector).chain(self.exact_mean()))
    }

    fn exact_mean(&self) -> Option<Curve> {
        let reaction =
            self.solvable().filter(|_| !self.plan.setup.solver.is_noisy() && !self.is_conserved)?.reaction;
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

    fn length(&self) -> Outcome<Option<Figure>> {
        let mut lengths = self.over_time("length");
        lengths.retain(|&(t, _)| t > 0.0);
        let [_, .., (last_time, last_length)] = lengths[..] else { return Ok(None) };
        if !self.coarsens() {
            return Ok(None);
        }
        // A vector field has the laws of its smooth parts, up to logarithms. The XY chain is slower.
        let is_xy_chain = self.components == 2
            && self.plan.setup.solver.grid().dim() == 1
            && self.plan.kind() == Kind::Nonlinear;
        let dynamic_exponent = match (self.is_conserved, self.is_vector()) {
            (true, false) => 3.0,
            (true, true) => 4.0,
            (false, _) if is_xy_chain => 4.0,
            (false, _) => 2.0,
        };
        let law =
            lengths.iter().map(|&(t, _)| (t, last_length * (t / last_time).powf(1.0 / dynamic_exponent)));
        // A conserved field follows that law only if it is nonlinear, and not on a chain.
        let ripens = self.plan.kind() == Kind::Nonlinear && self.plan.setup.solver.grid().dim() > 1;
        let law = (!self.is_conserved || ripens)
            .then(|| Curve::reference(format!("t^{{1/{dynamic_exponent}}}"), law));
        // The length of a vector field is its half height.
        let mut curves = Vec::from_iter(
            (!self.is_vector()).then(|| Curve::solution("length", Colour::Distinct(0), lengths.clone())),
        );
        let outputs = (0..self.records.outputs()).filter(|_| self.records.has_lengths());
        let others: Vec<_> = outputs.map(|output| self.records.lengths(output)).collect::<Outcome<_>>()?;
        for (i, name) in LENGTHS.into_iter().enumerate() {
            let points =
                self.records.times.iter().zip(&others).filter_map(|(&t, row)| Some((t, row[i].mean()?)));
            curves.push(Curve::solution(name, Colour::Distinct(i + 1), points));
        }
        let plot = self.plot("length", "Domain length", Axis::log("time t"), Axis::log("L(t)"));
        Ok(Some(plot.with(curves.into_iter().chain(law))))
    }

    /// The vortices, with the law by which they vanish after a quench.
    fn defects(&self) -> Option<Figure> {
        let counts = self
            .is_vector()
            .then(|| self.over_time("defects"))
            .filter(|counts| counts.iter().any(|point| point.1 > 0.0))?;
        let is_plane = self.plan.setup.solver.grid().dim() == 2;
        let label = if is_plane { "vortices" } else { "plaquettes on vortex lines" };
        let falls = self.coarsens() && !self.plan.setup.solver.is_noisy() && !self.is_conserved;
        let (x, y) = if falls {
            (Axis::log("time t"), Axis::log(label))
        } else {
            (self.time_axis(), Axis::linear(label))
        };
        let rate = -self.plan.setup.solver.space.first.decay();
        let law = |t: f64| if is_plane { (rate * t).ln() / t } else { 1.0 / t };
        let late = || counts.iter().filter(|&&(t, count)| falls && rate * t > 3.0 && count >= 10.0);
        let guide = late().next_back().map(|&(time, count)| {
            let points = late().map(|&(t, _)| (t, count * law(t) / law(time)));
            Curve::reference(if is_plane { "ln t / t" } else { "1 / t" }, points)
        });
        let solved = Curve::solution("defects", Colour::Distinct(0), counts.clone());
        Some(self.plot("defects", "Vortices over time", x, y).with([solved].into_iter().chain(guide)))
    }

    fn free_energy(&self) -> Option<Figure> {
        let solved = Curve::solution("solver", Colour::Distinct(0), self.over_time("free_energy"));
        let plot =
            self.plot("free_energy", "Free energy per volume", self.time_axis(), Axis::linear("F / V"));
        (self.plan.kind() == Kind::Nonlinear).then(|| plot.with([solved]))
    }
}
