//! The figures of a scan: each observable against the parameter that is scanned, or else the box size.

use super::schedule::PointResult;
use super::{PARAMETERS, Plan, Sampler};
use crate::library::analysis::crossing::Reading;
use crate::library::analysis::steady::{BINDER, OBSERVABLES, TAU};
use crate::library::base::number::Rounded;
use crate::program::studies::figure::{Axis, Colour, Curve, Datum, Figure, Plot, Style, spread};

const TITLES: [[&str; 2]; 6] = [
    ["Mean square", "⟨m^{2}⟩"],
    ["Magnetization", "⟨|M|⟩"],
    ["Susceptibility", "χ"],
    ["Binder cumulant", "1 − ⟨M^{4}⟩ / 3⟨M^{2}⟩^{2}"],
    ["Correlation length", "ξ"],
    ["Autocorrelation time of |M|", "τ"],
];

/// The subtitle of all plots.
fn caption(plan: &Plan) -> String {
    let system = &plan.points[0].system;
    let parts = [
        Some(plan.shared.to_string()),
        system.is_vector().then(|| format!("{} components", system.components)),
        (system.grid.spacing() != 1.0).then(|| format!("Δx = {}", Rounded(system.grid.spacing()))),
        Some(format!("{} samples with standard errors", plan.samples)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

pub(super) fn all(plan: &Plan, results: &[PointResult], crossings: &[Reading]) -> Vec<Figure> {
    let caption = caption(plan);
    let datum = |x: f64, point: usize, observable: usize| {
        let found = &results[point].1;
        Datum { error: found.errors[observable].unwrap_or(0.0), ..(x, found.values[observable]).into() }
    };
    let by_parameter = |scanned: usize, observable: usize| {
        let of_side = |(n, side): (usize, usize)| {
            let points = (side * plan.per_side()..results.len()).take(plan.per_side());
            let points =
                points.filter_map(|i| Some(datum(plan.points[i].parameters[scanned]?, i, observable)));
            Curve::new(format!("side {}", plan.sides[side]), Style::Joined, Colour::Distinct(n), points)
        };
        spread(plan.sides.len(), 7).into_iter().enumerate().map(of_side).collect::<Vec<_>>()
    };
    let by_side = |observable: usize| {
        let of_setting = |(n, setting): (usize, usize)| {
            let points = (setting..results.len()).step_by(plan.per_side());
            let points = points.map(|i| datum(plan.points[i].side as f64, i, observable));
            let label = plan
                .name(&plan.points[setting])
                .split_once(", ")
                .map_or(String::new(), |(_, rest)| rest.to_owned());
            Curve::new(label, Style::Joined, Colour::Distinct(n), points)
        };
        spread(plan.per_side(), 7).into_iter().enumerate().map(of_setting).collect::<Vec<_>>()
    };
    let figure = |(i, [title, symbol]): (usize, [&str; 2])| {
        let (x, mut curves) = match plan.scanned {
            Some(scanned) => (Axis::linear(PARAMETERS[scanned]), by_parameter(scanned, i)),
            None => (Axis::log("side"), by_side(i)),
        };
        if i == BINDER {
            curves.push(Curve::new(
                "crossing",
                Style::Rings,
                Colour::Ink,
                crossings.iter().map(|&[x, y, _]| (x, y)),
            ));
        }
        let y = match (i, plan.sampler) {
            (TAU, Sampler::Langevin) => Axis::log(symbol),
            (TAU, Sampler::Cluster) => Axis::log("τ in sweeps"),
            _ => Axis::linear(symbol),
        };
        Plot::new(OBSERVABLES[i], title, &caption, x, y).with(curves)
    };
    TITLES.into_iter().enumerate().filter(|_| results.len() > 1).map(figure).collect()
}
