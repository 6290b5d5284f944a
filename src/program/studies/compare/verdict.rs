//! The comparison in words and in pictures.

use super::{Observable, Plan, Row};
use crate::library::analysis::Average;
use crate::library::base::number::Rounded;
use crate::program::studies::Sink;
use crate::program::studies::figure::{Axis, Colour, Curve, Figure, Plot, Style, shape_label, spread};

pub(super) fn summarize(plan: &Plan, rows: &[Row], sink: &mut dyn Sink) {
    let c = &plan.coefficients;
    if c.decay < 0.0 {
        let tc = plan.medium.spins.as_ref().map_or(0.0, |(model, _)| model.critical_temperature());
        return sink.say(format!(
            "below the linear model's Tc = {} its flip rates are negative and its m and G grow without bound, so only glauber_mc has values",
            Rounded(tc)
        ));
    }
    let Some(last) = rows.iter().rfind(|row| row.observable == Observable::Interface) else { return };
    let largest = |correlation: bool, error: fn(&Row) -> Option<f64>| {
        let chosen = |row: &&Row| {
            if correlation {
                matches!(row.observable, Observable::Correlation(_))
            } else {
                row.observable == Observable::Magnetization
            }
        };
        Rounded(rows.iter().filter(chosen).filter_map(error).map(f64::abs).fold(0.0, f64::max))
    };
    let (t, rho) = (Rounded(last.t), last.lattice.unwrap_or(f64::NAN));
    if let Some(continuum) = last.continuum {
        sink.say(format!(
            "the continuum limit (continuum − lattice) is off by {:.2}% in the interface density at t = {t}, and by up to {:.2} in the correlation",
            Rounded(100.0 * (continuum / rho - 1.0)),
            largest(true, |row| Some(row.continuum? - row.lattice?)),
        ));
    }
    if let (Some(real), Some(error)) = (last.glauber.mean().filter(|&real| real > 0.0), last.glauber.error())
    {
        let against_real = |row: &Row| Some(row.lattice? - row.glauber.mean()?);
        sink.say(format!(
            "the linear rate (lattice − glauber_mc) is off by {:.3}% ± {:.1}% in the interface density at t = {t}, by up to {:.2} in the correlation and {:.2} in the magnetization",
            Rounded(100.0 * (rho / real - 1.0)),
            Rounded(100.0 * error * rho / (real * real)),
            largest(true, against_real),
            largest(false, against_real),
        ));
    }
    let reach = (c.diffusion[0] * last.t.min(1.0 / c.decay)).sqrt();
    if plan.grid.shape().iter().any(|&n| (n as f64) < 6.0 * reach) {
        sink.warn(format!(
            "correlations reach {:.2} sites, so the box is small: its size adds to the continuum's error",
            Rounded(reach)
        ));
    }
}

pub(super) fn figures(plan: &Plan, rows: &[Row]) -> Vec<Figure> {
    let (shape, replicas) = (shape_label(&plan.grid), plan.batches * plan.replicas);
    let caption =
        format!("{}, {shape} spins, {replicas} replicas with standard errors", plan.medium.caption());
    let against_time = |name: &str, title: &str, y: &str, observable: Observable| {
        let points: Vec<(f64, &Row)> =
            rows.iter().filter(|row| row.observable == observable).map(|row| (row.t, row)).collect();
        Plot::new(
            name,
            title,
            &caption,
            Axis::fitting("time t", plan.times.iter().copied()),
            Axis::linear(y).within(-1.0, 1.0),
        )
        .with(curves(&points))
    };
    let last = plan.times[plan.times.len() - 1];
    let distance =
        |row: &Row| if let Observable::Correlation(r) = row.observable { Some(r as f64) } else { None };
    let latest = rows.iter().filter(|row| row.t == last);
    let mut profile: Vec<(f64, &Row)> = latest.filter_map(|row| Some((distance(row)?, row))).collect();
    profile.sort_by(|a, b| a.0.total_cmp(&b.0));
    let title = format!("Correlation at t = {}, from random spins", Rounded(last));
    let from_wait = |i: usize| {
        let title = format!("Autocorrelation from s = {}, from random spins", Rounded(plan.waits[i]));
        against_time(
            &format!("autocorrelation_{}", i + 1),
            &title,
            "C(t, s)",
            Observable::Autocorrelation(plan.waits[i]),
        )
    };
    let figures = [
        against_time("magnetization", "Magnetization, from all spins up", "m(t)", Observable::Magnetization),
        against_time("interface", "Interface density, from random spins", "ρ(t)", Observable::Interface),
        Plot::new("correlation", &title, &caption, Axis::linear("distance r"), Axis::linear("G(r, t)"))
            .with(curves(&profile)),
    ];
    figures.into_iter().chain(spread(plan.waits.len(), 4).into_iter().map(from_wait)).collect()
}

/// The curves of the four methods, for rows in increasing order of x.
fn curves(points: &[(f64, &Row)]) -> [Curve; 4] {
    let solved = |label, style, colour, value: fn(&Row) -> Option<f64>| {
        Curve::new(label, style, colour, points.iter().map(|&(x, row)| (x, value(row))))
    };
    let sampled = |label, style, colour, average: fn(&Row) -> Average| {
        Curve::new(label, style, Colour::Distinct(colour), points.iter().map(|&(x, row)| (x, average(row))))
    };
    [
        solved("lattice", Style::Line, Colour::Distinct(0), |row| row.lattice),
        solved("continuum", Style::Dashes, Colour::Ink, |row| row.continuum),
        sampled("linear rate, MC", Style::Rings, 0, |row| row.linear),
        sampled("Glauber's rate, MC", Style::Points, 1, |row| row.glauber),
    ]
}
