//! The figures of a scan: each observable against the parameter that is scanned, or else the box size.

use std::collections::BTreeSet;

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

pub(super) fn all(
    plan: &Plan,
    results: &[PointResult],
    crossings: &[Reading],
    unreliable: &BTreeSet<usize>,
) -> Vec<Figure> {
    let caption = caption(plan);
    let datum = |i: usize, observable: usize| {
        let (point, found) = (&plan.points[i], &results[i].1);
        let x = plan.scanned.map_or(Some(point.side as f64), |scanned| point.parameters[scanned])?;
        Some(Datum { error: found.errors[observable].unwrap_or(0.0), ..(x, found.values[observable]).into() })
    };
    // The points of each curve, by their numbers.
    let (per_side, count) = (plan.per_side(), results.len());
    let families: Vec<(String, Vec<usize>)> = if plan.scanned.is_some() {
        let of_side = |side: usize| {
            (format!("side {}", plan.sides[side]), (side * per_side..count).take(per_side).collect())
        };
        spread(plan.sides.len(), 7).into_iter().map(of_side).collect()
    } else {
        let of_setting = |setting: usize| {
            let name = plan.name(&plan.points[setting]);
            let label = name.split_once(", ").map_or("", |(_, rest)| rest);
            (label.to_owned(), (setting..count).step_by(per_side).collect())
        };
        spread(per_side, 7).into_iter().map(of_setting).collect()
    };
    let shown = families.iter().flat_map(|(_, points)| points.iter().copied());
    let ringed: Vec<usize> = shown.filter(|i| unreliable.contains(i)).collect();
    let figure = |(i, [title, symbol]): (usize, [&str; 2])| {
        let x = plan.scanned.map_or(Axis::log("side"), |scanned| Axis::linear(PARAMETERS[scanned]));
        let curve = |label: &str, style: Style, colour: Colour, points: &[usize]| {
            Curve::new(label, style, colour, points.iter().filter_map(|&point| datum(point, i)))
        };
        // The rings are filled, so they go below the curves.
        let mut curves = vec![curve("unreliable", Style::Rings, Colour::Ordered(0, 1), &ringed)];
        curves.extend(
            families
                .iter()
                .enumerate()
                .map(|(n, (label, points))| curve(label, Style::Joined, Colour::Distinct(n), points)),
        );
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
