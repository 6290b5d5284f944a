//! The figures of a scan: each observable against the parameter that is scanned, or else the box size.

use super::crossing::curve;
use super::schedule::PointResult;
use super::{PARAMETERS, Plan, Sampler};
use crate::library::analysis::crossing::Reading;
use crate::library::analysis::steady::{BINDER, OBSERVABLES, TAU};
use crate::program::studies::figure::{Axis, Colour, Curve, Figure, Plot, Style, spread};

const TITLES: [[&str; 2]; 6] = [
    ["Mean square", "⟨m^{2}⟩"],
    ["Magnetization", "⟨|M|⟩"],
    ["Susceptibility", "χ"],
    ["Binder cumulant", "1 − ⟨M^{4}⟩ / 3⟨M^{2}⟩^{2}"],
    ["Correlation length", "ξ"],
    ["Autocorrelation time of |M|", "τ"],
];

fn with_errors(label: String, colour: usize, readings: &[Reading]) -> Curve {
    let points = readings.iter().map(|&[x, y, _]| (x, y));
    Curve {
        errors: readings.iter().map(|reading| reading[2]).collect(),
        ..Curve::new(label, Style::Joined, Colour::Distinct(colour), points)
    }
}

pub(super) fn all(plan: &Plan, results: &[PointResult], crossings: &[Reading]) -> Vec<Figure> {
    let components = Some(plan.points[0].system.components).filter(|&count| count > 1);
    let components = components.map_or(String::new(), |count| format!(", {count} components"));
    let caption =
        format!("d = {}{components}, {} samples at each point", plan.medium.lattice.dim(), plan.samples);
    let by_parameter = |observable: usize| {
        let of_side = |(n, side): (usize, usize)| {
            with_errors(format!("side {}", plan.sides[side]), n, &curve(plan, results, side, observable))
        };
        spread(plan.sides.len(), 7).into_iter().enumerate().map(of_side).collect::<Vec<_>>()
    };
    let by_side = |observable: usize| {
        let of_setting = |(n, setting): (usize, usize)| {
            let read = |i: usize| {
                Some([
                    plan.points[i].side as f64,
                    results[i].1.values[observable]?,
                    results[i].1.errors[observable]?,
                ])
            };
            let mut readings: Vec<Reading> =
                (setting..results.len()).step_by(plan.per_side()).filter_map(read).collect();
            readings.sort_by(|a, b| a[0].total_cmp(&b[0]));
            let label = plan
                .name(&plan.points[setting])
                .split_once(", ")
                .map_or(String::new(), |(_, rest)| rest.to_owned());
            with_errors(label, n, &readings)
        };
        spread(plan.per_side(), 7).into_iter().enumerate().map(of_setting).collect::<Vec<_>>()
    };
    let figure = |(i, [title, symbol]): (usize, [&str; 2])| {
        let (x, mut curves) = match plan.scanned {
            Some(scanned) => (Axis::linear(PARAMETERS[scanned]), by_parameter(i)),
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
