//! The figures of a run on a box.

mod coarsening;
mod series;
mod shells;
mod survival;
mod two_time;

use coarsening::Coarsening;

use super::results::records::Records;
use super::results::summary::shortened;
use super::{Plan, options};
use crate::library::analysis::resolution;
use crate::library::base::number::Rounded;
use crate::library::grid::{Equation, Laplacian};
use crate::program::failure::Outcome;
use crate::program::studies::SavedFields;
use crate::program::studies::figure::{Axis, Figure, Plot, shape_label};

/// The most curves of one quantity in a plot.
const CURVES: usize = 7;

pub(super) fn plots(records: &Records) -> Outcome<Vec<Figure>> {
    let builder = FigureBuilder::new(records)?;
    let setup = &records.plan.setup;
    let mut figures = Vec::from_iter(builder.survival());
    if records.outputs() > 1 {
        figures.extend(builder.series()?);
    }
    // A profile about the origin says nothing of a random field, nor S(k) of a smooth one.
    let periodic = setup.solver.system().has_spectrum();
    if setup.seed.is_none() || setup.sphere.is_some() || !periodic {
        figures.push(builder.profile()?);
    }
    if periodic && setup.may_be_disordered() {
        figures.extend([builder.structure()?, builder.correlation()?]);
        figures.extend(builder.collapses()?);
    }
    figures.extend(builder.two_time()?);
    Ok(figures)
}

/// None if there are none.
pub(super) fn saved_fields(records: &Records) -> Option<SavedFields> {
    let (plan, setup) = (records.plan, &records.plan.setup);
    let (times, outputs) = (records.times_of(0), plan.times.len());
    let first = match plan.fields {
        options::Fields::All => 0,
        options::Fields::Last => records.passages.first().map_or(outputs - 1, |passage| passage.output),
        options::Fields::None => return None,
    };
    let saved: Vec<_> = (first..times.len()).map(|output| (output, times[output])).collect();
    let [domain, hold] = setup.shapes();
    (!saved.is_empty()).then(|| SavedFields {
        grid: setup.solver.grid().whole(),
        components: setup.solver.system().components,
        resolution: resolution(setup.solver.stepping),
        domain,
        sphere: setup.solver.system().held.clone(),
        hold,
        symbol: plan.kind().symbol(),
        subtitle: subtitle(records) + if plan.samples > 1 { ", the first sample" } else { "" },
        saved,
        outputs,
    })
}

/// All the coefficients, the grid, its Laplacian and its boundaries.
fn subtitle(records: &Records) -> String {
    let plan = records.plan;
    let (physics, system) = (&plan.setup.physics, plan.setup.solver.system());
    let mut coefficients = physics.coefficients(system.start);
    let is_of_spins = physics.medium.spins.is_some();
    if let Some(equation) = physics.constant.filter(|_| is_of_spins) {
        physics.medium.list_continuum(&mut coefficients);
        if equation.noise > 0.0 {
            coefficients.set("noise", Rounded(equation.noise));
        }
    }
    let laplacian = match plan.setup.solver.space.laplacian {
        Laplacian::Spectral => "spectral",
        Laplacian::Differences => "finite differences",
    };
    let (mobility, spacing) = (system.mobility.coefficient, system.grid.spacing());
    // Each sample of a random start has a mean of its own.
    let relation = if plan.samples > 1 && plan.setup.initial.is_random() { "≈" } else { "=" };
    let mean = (records.outputs() > 0 && !system.is_vector()).then(|| records.scalar("mean", 0)).flatten();
    let mean = mean.map(|mean| if mean.abs() < 1e-12 * plan.setup.initial.size() { 0.0 } else { mean });
    let mean = mean.map_or(String::new(), |mean| format!(" ⟨m⟩ {relation} {:.3}", Rounded(mean)));
    let shape = shape_label(&system.grid);
    let parts = [
        Some(coefficients.to_string()),
        is_of_spins.then(|| format!("{} equation", plan.kind().name())),
        (mobility != 1.0).then(|| format!("M = {}", Rounded(mobility))),
        system.is_conserved().then(|| format!("conserved{mean}")),
        system.is_vector().then(|| format!("{} components", system.components)),
        Some(if system.grid.sites() == 1 {
            "one site".to_owned()
        } else {
            format!("{shape} points, {laplacian}")
        }),
        (spacing != 1.0).then(|| format!("Δx = {}", Rounded(spacing))),
    ];
    let geometry = plan.geometry.iter().map(|(option, text)| format!("{option} {}", shortened(text)));
    parts.into_iter().flatten().chain(geometry).collect::<Vec<_>>().join(", ")
}

struct FigureBuilder<'a> {
    plan: &'a Plan,
    records: &'a Records<'a>,
    subtitle: String,
    is_conserved: bool,
    components: usize,
    coarsening: Option<Coarsening>,
}

impl<'a> FigureBuilder<'a> {
    fn new(records: &'a Records<'a>) -> Outcome<Self> {
        let (plan, system) = (records.plan, records.plan.setup.solver.system());
        let mut subtitle = subtitle(records);
        if plan.samples > 1 {
            subtitle += &format!(", {} samples with standard errors", records.samples_at(0));
        }
        Ok(Self {
            plan,
            records,
            subtitle,
            is_conserved: system.is_conserved(),
            components: system.components,
            coarsening: Coarsening::find(records)?,
        })
    }

    fn is_vector(&self) -> bool {
        self.components > 1
    }

    fn plot(&self, name: &str, title: &str, x: Axis, y: Axis) -> Plot {
        Plot::new(name, title, &self.subtitle, x, y)
    }

    /// What the mean of a conserved field adds to its correlations. That is no part of the pattern.
    fn background(&self) -> f64 {
        self.records.squared_mean(0).filter(|_| self.is_conserved).unwrap_or(0.0)
    }

    fn time_axis(&self) -> Axis {
        Axis::fitting("time t", self.records.times.iter().copied())
    }

    /// The equation, if it is linear and the same everywhere and always. It then has closed forms.
    fn solvable(&self) -> Option<Equation> {
        let setup = &self.plan.setup;
        let free = setup.sphere.is_none()
            && setup.solver.system().inhomogeneity.is_none()
            && !setup.solver.grid().absorbs();
        let equation = setup.physics.constant.filter(|equation| free && equation.is_linear())?;
        Some(equation.scaled(setup.solver.system().mobility.coefficient))
    }
}

/// The label of a correlation, which may leave out the mean of the field.
fn connected(is_connected: bool, label: &str) -> String {
    if is_connected { format!("connected {label}") } else { label.to_owned() }
}
