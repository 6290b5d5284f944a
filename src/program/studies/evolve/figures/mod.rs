//! The figures of a run on a box.

mod series;
mod shells;
mod survival;
mod two_time;

use super::records::Records;
use super::{Plan, options, summary};
use crate::library::analysis::resolution;
use crate::library::base::number::Rounded;
use crate::library::grid::{Equation, Initial};
use crate::program::failure::Outcome;
use crate::program::studies::figure::{Axis, Fields, Figure, Plot};
use crate::program::studies::physics::Kind;

/// The most curves of one quantity in a plot.
const CURVES: usize = 7;

pub(super) fn all(records: &Records) -> Outcome<Vec<Figure>> {
    let maker = Maker::new(records);
    let setup = &records.plan.setup;
    let mut figures = Vec::from_iter(maker.fields());
    figures.extend(maker.survival());
    if records.outputs() > 1 {
        figures.extend(maker.series()?);
    }
    // A profile about the origin says nothing of a random field, nor S(k) of a smooth one.
    let periodic = setup.solver.system().has_spectrum();
    if setup.seed.is_none() || setup.sphere.is_some() || !periodic {
        figures.push(maker.profile()?);
    }
    if periodic && maker.is_disordered() {
        figures.extend([maker.structure()?, maker.correlation()?]);
        figures.extend(maker.collapses()?);
    }
    figures.extend(maker.two_time()?);
    Ok(figures)
}

/// The label of a correlation, which may leave out the mean of the field.
fn connected(is_connected: bool, label: &str) -> String {
    if is_connected { format!("connected {label}") } else { label.to_owned() }
}

struct Maker<'a> {
    plan: &'a Plan,
    records: &'a Records<'a>,
    caption: String,
    symbol: &'static str,
    is_conserved: bool,
    components: usize,
}

impl<'a> Maker<'a> {
    fn new(records: &'a Records<'a>) -> Self {
        let plan = records.plan;
        let physics = &plan.setup.physics;
        let symbol = if plan.kind() == Kind::Correlation { "G" } else { "m" };
        let mobility = plan.setup.solver.system().mobility;
        let mut caption = summary::caption(physics);
        if mobility.coefficient != 1.0 {
            caption += &format!(", M = {}", Rounded(mobility.coefficient));
        }
        let components = plan.setup.solver.system().components;
        if components > 1 {
            caption += &format!(", {components} components");
        }
        caption += if mobility.is_conserved { ", conserved" } else { "" };
        Self { plan, records, caption, symbol, is_conserved: mobility.is_conserved, components }
    }

    /// The saved fields, if there are any.
    fn fields(&self) -> Option<Figure> {
        let (times, outputs) = (self.records.times_of(0), self.plan.times.len());
        let first = match self.plan.fields {
            options::Fields::All => 0,
            options::Fields::Last => {
                self.records.passages.first().map_or(outputs - 1, |passage| passage.output)
            }
            options::Fields::None => return None,
        };
        let saved: Vec<_> = (first..times.len()).map(|output| (output, times[output])).collect();
        if saved.is_empty() {
            return None;
        }
        let (grid, [domain, hold]) = (self.plan.setup.solver.grid().whole(), self.plan.setup.shapes());
        let sphere = self.plan.setup.solver.system().held.clone();
        let (components, resolution) = (self.components, resolution(self.plan.setup.solver.stepping));
        Some(Figure::Fields(Fields {
            grid,
            components,
            resolution,
            domain,
            sphere,
            hold,
            symbol: self.symbol,
            saved,
            outputs,
        }))
    }

    fn is_vector(&self) -> bool {
        self.components > 1
    }

    fn plot(&self, name: &str, title: &str, x: Axis, y: Axis) -> Plot {
        Plot::new(name, title, &self.caption, x, y)
    }

    /// What the mean of a conserved field adds to its correlations. That is no part of the pattern.
    fn background(&self) -> f64 {
        self.records
            .scalar(if self.is_vector() { "magnetization" } else { "mean" }, 0)
            .filter(|_| self.is_conserved)
            .map_or(0.0, |mean| mean * mean)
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

    /// Whether domains can grow: from a disordered start, unless noise keeps a linear field disordered.
    fn coarsens(&self) -> bool {
        self.is_disordered()
            && self.plan.setup.has_walls_at_zero()
            && (self.plan.kind() == Kind::Nonlinear || !self.plan.setup.solver.is_noisy())
    }

    fn is_disordered(&self) -> bool {
        let setup = &self.plan.setup;
        let from_file = matches!(setup.initial, Initial::Stored(_));
        self.plan.kind() != Kind::Correlation && (setup.seed.is_some() || from_file)
    }
}
