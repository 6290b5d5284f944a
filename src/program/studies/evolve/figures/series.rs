//! The series over time.

use super::FigureBuilder;
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::evolve::results::lengths::LENGTHS;
use crate::program::studies::evolve::results::summary::shortened;
use crate::program::studies::figure::{Axis, Colour, Curve, Datum, Figure, Style};
use crate::program::studies::physics::Kind;

/// The most of the user's own columns that get a plot.
const MOST_PLOTS: usize = 24;

impl FigureBuilder<'_> {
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
        let (mut points, mut size, mut is_uniform) = (Vec::new(), 0f64, true);
        for mean in self.over_time("mean") {
            let [Some(h), Some(least), Some(most)] = setup.coefficient_at(field, mean.x)? else { continue };
            points.push(Datum { x: h, ..mean });
            (size, is_uniform) = (size.max(most).max(-least), is_uniform && least == most);
        }
        // The mean of a field that varies in space may change by round-off alone.
        if points.iter().all(|point| (point.x - points[0].x).abs() <= 1e-12 * size) {
            return Ok(None);
        }
        let start = Curve::new("start", Style::Rings, Colour::Distinct(1), [points[0]]);
        let symbol = if setup.physics.builder.model.is_some() { "H" } else { "h" };
        let x = Axis::linear(&if is_uniform {
            format!("field {symbol}")
        } else {
            format!("mean of the field {symbol}")
        });
        let plot = self.plot(
            "hysteresis",
            "Hysteresis: the magnetization against the field",
            x,
            Axis::linear("⟨m⟩"),
        );
        Ok(Some(plot.with([start, Curve::path("mean", Colour::Distinct(0), &points)])))
    }

    fn over_time(&self, name: &str) -> Vec<Datum> {
        let point = |output: usize| (self.records.times[output], self.records.column(name, output)).into();
        (0..self.records.outputs()).map(point).collect()
    }

    /// The time of the quench if the run coarsens, and otherwise 0.
    fn origin(&self) -> f64 {
        self.coarsening.as_ref().map_or(0.0, |coarsening| coarsening.origin)
    }

    /// A column against the time since that.
    fn over_age(&self, name: &str) -> Vec<Datum> {
        self.over_time(name).into_iter().map(|point| Datum { x: point.x - self.origin(), ..point }).collect()
    }

    fn age_axis(&self) -> Axis {
        match self.origin() {
            0.0 => Axis::log("time t"),
            origin => Axis::log(&format!("time t since the quench at {}", Rounded(origin))),
        }
    }

    fn moments(&self) -> Figure {
        let root = |Datum { x, y, error }| Datum { x, y: y.sqrt(), error: (y + error).sqrt() - y.sqrt() };
        let roots = self.over_time("mean_square").into_iter().map(root);
        let [mean, max, min] =
            if self.is_vector() { ["mean of m_{1}", "max |m|", "min |m|"] } else { ["mean", "max", "min"] };
        let curves = [
            Curve::solution(mean, Colour::Distinct(0), self.over_time("mean")),
            Curve::solution("root mean square", Colour::Distinct(1), roots),
            Curve::solution(max, Colour::Distinct(2), self.over_time("max")),
            Curve::solution(min, Colour::Distinct(3), self.over_time("min")),
        ];
        let of_vector = self
            .is_vector()
            .then(|| Curve::solution("magnetization", Colour::Distinct(4), self.over_time("magnetization")));
        let y = Axis::linear(self.plan.kind().symbol());
        let plot = self.plot("series", "The field over time", self.time_axis(), y);
        plot.with(curves.into_iter().chain(of_vector).chain(self.exact_mean()))
    }

    fn exact_mean(&self) -> Option<Curve> {
        let reaction =
            self.solvable().filter(|_| !self.plan.setup.solver.is_noisy() && !self.is_conserved)?.reaction;
        let rate = reaction.decay();
        let means = self.over_time("mean");
        let Datum { x: first_time, y: first_mean, .. } = means[0];
        let first_slope = reaction.source() - rate * first_mean;
        let after = |t: f64| {
            let damped_time = if rate == 0.0 { t } else { -(-rate * t).exp_m1() / rate };
            first_mean + first_slope * damped_time
        };
        let points = means.iter().map(|mean| (mean.x, after(mean.x - first_time)));
        Some(Curve::reference("mean, exact", points))
    }

    fn length(&self) -> Outcome<Option<Figure>> {
        let setup = &self.plan.setup;
        if !setup.may_be_disordered() || (self.plan.kind() == Kind::Linear && setup.solver.is_noisy()) {
            return Ok(None);
        }
        // The length of a vector field is its half height.
        let counts_walls = !self.is_vector() && setup.has_walls_at_zero();
        let of_walls =
            counts_walls.then(|| Curve::solution("length", Colour::Distinct(0), self.over_age("length")));
        let mut curves = Vec::from_iter(of_walls);
        let outputs = (0..self.records.outputs()).filter(|_| self.records.has_lengths());
        let others: Vec<_> = outputs.map(|output| self.records.lengths(output)).collect::<Outcome<_>>()?;
        for (i, name) in LENGTHS.into_iter().enumerate() {
            let points = self.records.times.iter().zip(&others).map(|(&t, row)| (t - self.origin(), row[i]));
            curves.push(Curve::solution(name, Colour::Distinct(i + 1), points));
        }
        let x = if self.coarsening.is_some() { self.age_axis() } else { self.time_axis() };
        let plot = self.plot("length", "Domain length", x, Axis::log("L(t)"));
        Ok(Some(plot.with(curves.into_iter().chain(self.growth_law()))))
    }

    /// It passes through the last length.
    fn growth_law(&self) -> Option<Curve> {
        let coarsening = self.coarsening.as_ref()?;
        let (z, &(last, length)) = (coarsening.dynamic_exponent?, coarsening.lengths.last()?);
        let age = |output: usize| self.records.times[output] - coarsening.origin;
        let point =
            |&(output, _): &(usize, f64)| (age(output), length * (age(output) / age(last)).powf(1.0 / z));
        Some(Curve::reference(format!("∝ t^{{1/{z}}}"), coarsening.lengths.iter().map(point)))
    }

    /// The vortices, with the law by which they vanish after a quench.
    fn defects(&self) -> Option<Figure> {
        let is_quiet = !self.plan.setup.solver.is_noisy() && !self.is_conserved;
        let falls = self.coarsening.as_ref().filter(|_| is_quiet);
        let counts = if falls.is_some() { self.over_age("defects") } else { self.over_time("defects") };
        if !self.is_vector() || !counts.iter().any(|count| count.y > 0.0) {
            return None;
        }
        let is_plane = self.plan.setup.solver.grid().dim() == 2;
        let label = if is_plane { "vortices" } else { "plaquettes on vortex lines" };
        let (x, y) = if falls.is_some() {
            (self.age_axis(), Axis::log(label))
        } else {
            (self.time_axis(), Axis::linear(label))
        };
        let rate = -self.plan.setup.solver.space.first.decay();
        let law = |t: f64| if is_plane { (rate * t).ln() / t } else { 1.0 / t };
        let scaling =
            falls.iter().flat_map(|coarsening| &coarsening.lengths).map(|&(output, _)| counts[output]);
        let late: Vec<Datum> = scaling.filter(|count| rate * count.x > 3.0 && count.y >= 10.0).collect();
        let guide = late.last().map(|last| {
            let points = late.iter().map(|count| (count.x, last.y * law(count.x) / law(last.x)));
            Curve::reference(if is_plane { "∝ ln t / t" } else { "∝ 1 / t" }, points)
        });
        let solved = Curve::solution("defects", Colour::Distinct(0), counts);
        Some(self.plot("defects", "Vortices over time", x, y).with([solved].into_iter().chain(guide)))
    }

    fn free_energy(&self) -> Option<Figure> {
        let solved = Curve::solution("", Colour::Distinct(0), self.over_time("free_energy"));
        let plot =
            self.plot("free_energy", "Free energy per volume", self.time_axis(), Axis::linear("F / V"));
        (self.plan.kind() == Kind::Nonlinear).then(|| plot.with([solved]))
    }
}
