//! `params`: the coefficients, for lists of lattices, temperatures and fields.

use clap::Args;
use serde::Serialize;

use super::figure::{Axis, Colour, Curve, Figure, Plot, Style};
use super::medium::{Medium, by_axis, couplings, is_uniform, negative_rates};
use super::{Cell, Context, Job, ModelOptions, Study, Table, cells};
use crate::library::base::number::Rounded;
use crate::library::model::{Coefficients, Lattice, Model};
use crate::program::failure::Outcome;

const COLUMNS: [&str; 16] = [
    "lattice",
    "temperature",
    "coupling",
    "field",
    "gamma",
    "gamma_h",
    "lambda",
    "diffusion",
    "decay",
    "xi",
    "tau",
    "rms_error",
    "min_rate",
    "chi",
    "tc",
    "cutoff",
];

/// These get a column for each axis where the axes differ.
const BY_AXIS: [&str; 4] = ["coupling", "gamma", "diffusion", "xi"];

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Params {}

impl Study for Params {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let lattices = match options.lattices()? {
            Some(lattices) if !options.is_direct() => options.resolve_lattices(&lattices)?,
            _ => vec![options.resolve_lattice(None)?],
        };
        let mut media = Vec::new();
        if options.is_direct() {
            media.push(options.medium(lattices[0], context)?);
        } else {
            let models =
                lattices.iter().map(|&lattice| options.model(lattice)).collect::<Outcome<Vec<Model>>>()?;
            let ordering = models.iter().all(|model| model.critical_temperature() > 0.0);
            let default =
                if ordering { "critical,1.001Tc,1.01Tc,1.1Tc,1.5Tc,2Tc,5Tc" } else { "0.25,0.5,1,2,4,8,16" };
            let temperatures =
                options.temperature.get_or_insert_with(|| default.parse().expect("a list")).to_vec();
            Table::check_size(&[models.len(), temperatures.len(), options.fields().len()])?;
            for model in &models {
                for &temperature in temperatures.iter() {
                    for &field in options.fields().iter() {
                        media.push(Medium::of(model.clone(), model.at(temperature, field)?));
                    }
                }
            }
        }
        let mut warnings = media.iter().filter_map(|medium| negative_rates(&medium.spins.as_ref()?.1));
        context.warnings.extend(warnings.next().map(|first| match warnings.count() {
            0 => first,
            more => format!("{first}; the same holds for {more} more rows"),
        }));
        Ok(Box::new(move |sink| {
            match &media[..] {
                [medium] if medium.spins.as_ref().is_none_or(|(model, _)| !model.is_staggered()) => {
                    medium.introduce(sink)
                }
                _ => {
                    let mut models: Vec<&Model> =
                        media.iter().filter_map(|medium| Some(&medium.spins.as_ref()?.0)).collect();
                    models.dedup_by_key(|model| model.lattice());
                    for model in models {
                        let j = by_axis(&couplings(model));
                        let tc = Rounded(model.critical_temperature());
                        sink.say(format!("{}: J = {j}, Tc = {tc}", model.lattice()));
                    }
                }
            }
            sink.table(&table(&media))?;
            sink.figures(figures(&media, &lattices))
        }))
    }
}

/// The values of [`BY_AXIS`] along one axis.
fn along(medium: &Medium, axis: usize) -> [Option<f64>; 4] {
    let spins = medium.spins.as_ref();
    let length = medium.diffusion[axis].sqrt() / (medium.decay + 0.0).sqrt();
    [
        spins.map(|(model, _)| model.bonds()[2 * axis]),
        spins.map(|(_, c)| c.fit.gamma[2 * axis]),
        Some(medium.diffusion[axis]),
        Some(length).filter(|length| !length.is_nan()),
    ]
}

fn table(media: &[Medium]) -> Table {
    let first = &media[0];
    let equal =
        is_uniform(&first.spins.as_ref().map_or(first.diffusion.clone(), |(model, _)| couplings(model)));
    let axes = if equal { 0 } else { first.lattice.dim() };
    let extra = BY_AXIS
        .iter()
        .flat_map(|name| ["x", "y", "z"][..axes].iter().map(move |axis| format!("{name}_{axis}")));
    let mut table =
        Table::new("params", &COLUMNS.map(str::to_owned).into_iter().chain(extra).collect::<Vec<_>>());
    for medium in media {
        let of = |value: fn(&Coefficients) -> f64| medium.spins.as_ref().map(|(_, c)| value(c));
        let [coupling, gamma, diffusion, xi] = if equal { along(medium, 0) } else { [None; 4] };
        let (tau, chi, tc) = match &medium.spins {
            Some((model, c)) => (c.relaxation_time(), c.susceptibility(), Some(model.critical_temperature())),
            None => ((medium.decay >= 0.0).then(|| 2.0 / medium.decay.abs()), None, None),
        };
        let common = cells![
            medium.lattice.name(),
            of(|c| c.temperature),
            coupling,
            of(|c| c.field),
            gamma,
            of(|c| c.fit.gamma_h),
            of(Coefficients::lambda),
            diffusion,
            medium.decay,
            xi,
            tau,
            of(|c| c.fit.rms_error),
            of(Coefficients::smallest_rate),
            chi,
            tc,
            is_uniform(&medium.diffusion).then(|| medium.lattice.matched_cutoff()),
        ];
        let on_each_axis = |i: usize| (0..axes).map(move |axis| Cell::from(along(medium, axis)[i]));
        let by_axis = (0..BY_AXIS.len()).flat_map(on_each_axis);
        table.push(common.into_iter().chain(by_axis));
    }
    table
}

/// τ and ξ against the temperature at the first field, or else against the field.
fn figures(media: &[Medium], lattices: &[Lattice]) -> Vec<Figure> {
    let spins: Vec<&(Model, Coefficients)> =
        media.iter().filter_map(|medium| medium.spins.as_ref()).collect();
    let Some((_, first)) = spins.first().filter(|_| spins.len() > lattices.len()) else { return Vec::new() };
    let heated =
        spins[..spins.len() / lattices.len()].iter().any(|(_, c)| c.temperature != first.temperature);
    let (label, subtitle) = match heated {
        true => ("temperature T", format!("H = {}", Rounded(first.field))),
        false => ("field H", format!("T = {}", Rounded(first.temperature))),
    };
    let figure = |name: &str, title: &str, symbol: &str, value: fn(&Coefficients) -> Option<f64>| {
        let mut curves = Vec::new();
        for (i, &lattice) in lattices.iter().enumerate() {
            let rows = spins
                .iter()
                .filter(|(model, c)| model.lattice() == lattice && (!heated || c.field == first.field));
            let points = rows.map(|(_, c)| {
                (if heated { c.temperature } else { c.field }, value(c).filter(|y| y.is_finite()))
            });
            curves.push(Curve::solution(lattice, Colour::Distinct(i), points));
        }
        let ys = || curves.iter().flat_map(|curve| &curve.points).map(|point| point.y);
        let ends = [ys().fold(f64::INFINITY, f64::min), ys().fold(0.0, f64::max)];
        for (i, &lattice) in lattices.iter().enumerate().filter(|_| heated) {
            let tc = spins
                .iter()
                .find(|(model, _)| model.lattice() == lattice)
                .map_or(0.0, |(model, _)| model.critical_temperature());
            let line = ends.map(|y| (tc, y)).into_iter().filter(|_| tc > 0.0);
            curves.push(Curve::new(
                format!("T_{{c}} = {:.4}", Rounded(tc)),
                Style::Dashes,
                Colour::Distinct(i),
                line,
            ));
        }
        Plot::new(name, title, &subtitle, Axis::linear(label), Axis::log(symbol)).with(curves)
    };
    vec![
        figure("tau", "Relaxation time", "τ", Coefficients::relaxation_time),
        figure("xi", "Correlation length", "ξ", |c| c.correlation_length(0)),
    ]
}
