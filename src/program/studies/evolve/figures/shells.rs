//! The averages over shells: the profile, the structure factor S(k) and the correlation C(r), and the last
//! two scaled by the domain length.

use super::{CURVES, FigureBuilder, connected};
use crate::library::base::number::Rounded;
use crate::library::grid::Initial;
use crate::program::failure::Outcome;
use crate::program::studies::evolve::measurements::layout::{CORRELATION, PROFILE, STRUCTURE};
use crate::program::studies::figure::{Axis, Colour, Curve, Datum, Figure, spread};
use crate::program::studies::medium::is_uniform;

impl FigureBuilder<'_> {
    pub(super) fn profile(&self) -> Outcome<Figure> {
        let mut curves = self.family(PROFILE, &self.reached(), |_, point| Some(point))?;
        curves.extend(self.spreading_gaussians());
        let x = Axis::linear("distance r").within(0.0, self.plan.setup.half_side());
        let plot = self.plot(
            "profile",
            "Mean over shells about the origin",
            x,
            Axis::linear(if self.is_vector() { "|m|" } else { self.plan.kind().symbol() }),
        );
        Ok(plot.with(curves))
    }

    /// The closed forms for the curves of the profile, if a Gaussian stays one.
    fn spreading_gaussians(&self) -> Vec<Curve> {
        let setup = &self.plan.setup;
        let (Some(equation), &Initial::Gaussian(width)) = (self.solvable(), &setup.initial) else {
            return Vec::new();
        };
        if !is_uniform(&equation.diffusivity)
            || equation.reaction.source() != 0.0
            || setup.seed.is_some()
            || self.is_conserved
        {
            return Vec::new();
        }
        let radii = self.records.layout.shelled[PROFILE].radii;
        let curve = |(n, output): (usize, usize)| {
            let t = self.records.times[output] - setup.solver.start_time();
            let variance = width * width + 2.0 * equation.diffusivity[0] * t;
            let dilution = (width * width / variance).powf(0.5 * setup.solver.grid().dim() as f64);
            let peak = dilution * (-equation.reaction.decay() * t).exp();
            let points = radii.iter().map(|&r| (r, peak * (-r * r / (2.0 * variance)).exp()));
            Curve::reference(if n == 0 { "closed form" } else { "" }, points)
        };
        spread(self.records.outputs(), CURVES).into_iter().enumerate().map(curve).collect()
    }

    pub(super) fn structure(&self) -> Outcome<Figure> {
        let mut curves = self.family(STRUCTURE, &self.reached(), |_, point| Some(point))?;
        if let Some(equation) = self.solvable().filter(|e| e.noise > 0.0 && is_uniform(&e.diffusivity)) {
            let rate = |k: f64| equation.diffusivity[0] * k * k + equation.reaction.decay();
            let wavenumbers = self.records.layout.shelled[STRUCTURE].radii;
            let steady = wavenumbers.iter().map(|&k| (k, self.components as f64 * equation.noise / rate(k)));
            let factor = if self.is_vector() { "N" } else { "" };
            curves.push(Curve::reference(format!("2{factor}Γ / (Dk^{{2}} + κ)"), steady));
        }
        let y = top_decades("S(k)", &curves);
        Ok(self.plot("structure", "Structure factor", Axis::log("wavenumber k"), y).with(curves))
    }

    pub(super) fn correlation(&self) -> Outcome<Figure> {
        let (reach, background) = (self.plan.setup.half_side(), self.background());
        let point = |_, point: Datum| (point.x <= reach).then(|| point.rescaled(background, 1.0));
        let curves = self.family(CORRELATION, &self.reached(), point)?;
        // On a long chain, all that happens would lie within the first pixel.
        let long = reach > 4096.0 * self.plan.setup.solver.grid().spacing();
        let x = Axis { log: long, ..Axis::linear("distance r") };
        let y = Axis::linear(&connected(self.is_conserved, "C(r)"));
        Ok(self.plot("correlation", "Equal-time correlation", x, y).with(curves))
    }

    pub(super) fn collapses(&self) -> Outcome<Vec<Figure>> {
        let Some(coarsening) = &self.coarsening else { return Ok(Vec::new()) };
        let (reach, dim) = (self.plan.setup.half_side(), self.plan.setup.solver.grid().dim() as i32);
        // The half height is that of the connected correlation.
        let is_connected = self.is_conserved || coarsening.is_half_height;
        let background =
            |output: usize| self.records.squared_mean(output).filter(|_| is_connected).unwrap_or(0.0);
        let variance = |output: usize| Some(self.records.scalar("mean_square", output)? - background(output));
        // Scaling sets in late.
        let late = &coarsening.lengths[(coarsening.lengths.len() - 1) / 2..];
        let late: Vec<usize> = late.iter().map(|&(output, _)| output).collect();
        let (length, widest) = if coarsening.is_half_height { ("half_height", 6.0) } else { ("length", 2.5) };

        let curves = self.family(CORRELATION, &late, |output, c| {
            let x = (c.x <= reach).then_some(c.x / coarsening.length_at(output)?)?;
            Some(Datum { x, ..c.rescaled(background(output), variance(output)?) })
        })?;
        let x = Axis::linear(&format!("r / L(t), with L = {length}")).within(0.0, widest);
        let y = Axis::linear(&connected(is_connected, "C(r) / C(0)"));
        let in_space = self.plot("collapse", "Scaling collapse of the correlation", x, y).with(curves);

        let curves = self.family(STRUCTURE, &late, |output, s| {
            let l = coarsening.length_at(output)?;
            Some(Datum { x: s.x * l, ..s.rescaled(0.0, variance(output)? * l.powi(dim)) })
        })?;
        let x = Axis::log(&format!("k L(t), with L = {length}"));
        let y = top_decades("S(k) / [C(0) L^{d}]", &curves);
        let in_modes = self.plot("structure_collapse", "Scaling collapse of the structure factor", x, y);
        Ok(vec![in_space, in_modes.with(curves)])
    }

    fn reached(&self) -> Vec<usize> {
        (0..self.records.outputs()).collect()
    }

    /// A curve of a quantity for some of the `outputs`. `map` takes the output, and the point of each shell.
    fn family(
        &self,
        quantity: usize,
        outputs: &[usize],
        map: impl Fn(usize, Datum) -> Option<Datum>,
    ) -> Outcome<Vec<Curve>> {
        let shelled = &self.records.layout.shelled[quantity];
        let shown = spread(outputs.len(), CURVES);
        let curve = |(n, &i): (usize, &usize)| {
            let output = outputs[i];
            let mut points = Vec::new();
            for shells in shelled.parts() {
                let averages = self.records.shell_averages(shelled, output, shells.clone())?;
                let pairs = shelled.radii[shells].iter().zip(averages);
                points.extend(pairs.filter_map(|(&radius, average)| map(output, (radius, average).into())));
            }
            let label = format!("t = {:.3}", Rounded(self.records.times[output]));
            Ok(Curve::solution(label, Colour::Ordered(n, shown.len()), points))
        };
        shown.iter().enumerate().map(curve).collect()
    }
}

/// A logarithmic axis that leaves out the modes that have decayed to almost nothing.
fn top_decades(label: &str, curves: &[Curve]) -> Axis {
    let points = curves.iter().flat_map(|curve| &curve.points);
    let shown = points.filter(|point| point.x > 0.0 && point.y.is_finite());
    let highest = shown.map(|point| point.y).fold(0.0, f64::max);
    Axis::log(label).within(1e-9 * highest, f64::MAX)
}
