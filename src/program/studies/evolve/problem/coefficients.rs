//! The coefficients that change in time, at the times of the series.

use std::ops::Range;

use rayon::prelude::*;

use super::setup::Setup;
use super::varying::Quantity;
use crate::library::base::error::Result;
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::grid::{AXES, Coefficient, Face, MIN_TASK, Placement, Points};
use crate::program::failure::Outcome;
use crate::program::studies::{Cell, Table};

/// A coefficient, under the name of its option or of its column in a protocol.
pub(crate) struct Changing<'a> {
    pub name: String,
    kind: Kind<'a>,
}

enum Kind<'a> {
    Protocol(Quantity),
    /// On the sites, or on a face.
    Formula(&'a Coefficient, Option<&'a Face>),
}

impl Changing<'_> {
    fn varies_in_space(&self) -> bool {
        matches!(self.kind, Kind::Formula(given, _) if given.formula().is_some_and(|formula| formula.varies_in_space()))
    }
}

impl Setup {
    pub(crate) fn changing_coefficients(&self) -> Vec<Changing<'_>> {
        let columns = self.physics.protocol_columns.iter();
        let columns = columns
            .map(|column| Changing { name: column.name.to_owned(), kind: Kind::Protocol(column.quantity) });
        let mut formulas = Vec::new();
        for given in &self.physics.overrides.0 {
            let name = match given.quantity {
                Quantity::Diffusion(Some(axis)) => format!("{}_{}", given.coefficient.name, AXES[axis]),
                _ => given.coefficient.name.to_owned(),
            };
            formulas.push((name, &given.coefficient, None));
        }
        for face in self.solver.system().inhomogeneity.iter().flat_map(|parts| &parts.faces) {
            let value = if face.enhancement.is_some() { "h1" } else { "value" };
            let of_values = face.values.iter().zip(1..).map(|(given, number)| match face.values.len() {
                1 => (format!("{value}_{}", face.name()), given),
                _ => (format!("{value}_m{number}_{}", face.name()), given),
            });
            let named = face.enhancement.iter().map(|given| (format!("c_{}", face.name()), given));
            formulas.extend(named.chain(of_values).map(|(name, given)| (name, given, Some(face))));
        }
        formulas.retain(|(_, given, _)| given.varies_in_time());
        let formulas = formulas
            .into_iter()
            .map(|(name, given, face)| Changing { name, kind: Kind::Formula(given, face) });
        columns.chain(formulas).collect()
    }

    /// None if nothing changes. A coefficient that also varies in space has its mean, its least and its greatest value.
    pub(crate) fn coefficient_table(&self, times: &[f64]) -> Option<Outcome<Table>> {
        let all = Some(self.changing_coefficients()).filter(|all| !all.is_empty())?;
        let width = |changing: &Changing| if changing.varies_in_space() { 3 } else { 1 };
        let names = all.iter().flat_map(|changing| {
            ["", "_min", "_max"][..width(changing)].iter().map(|ending| format!("{}{ending}", changing.name))
        });
        let mut table =
            Table::new("coefficients", &["t".to_owned()].into_iter().chain(names).collect::<Vec<_>>());
        let filled = times.iter().try_for_each(|&t| {
            let mut row = vec![Cell::from(t)];
            for changing in &all {
                row.extend(
                    self.coefficient_at(changing, t)?[..width(changing)].iter().copied().map(Cell::from),
                );
            }
            table.push(row);
            Ok(())
        });
        Some(filled.map(|()| table))
    }

    /// The mean, the least and the greatest value, in the first sample.
    pub(crate) fn coefficient_at(&self, changing: &Changing, t: f64) -> Outcome<[Option<f64>; 3]> {
        let moment = self.solver.system().schedule.piece(t).moment(t);
        let (given, face) = match changing.kind {
            Kind::Protocol(quantity) => {
                return Ok([quantity.of(&(self.physics.parameters)(moment.row, t)); 3]);
            }
            Kind::Formula(given, face) => (given, face),
        };
        let at = |time: f64| match given.formula().filter(|_| !changing.varies_in_space()) {
            Some(formula) => Ok([Some(formula.value(|_| time)).filter(|value| value.is_finite()); 3]),
            None => self.over_sites(given, face, time),
        };
        // The steps see a formula such as sin(t)/t only just after a time at which it has no value.
        let values = at(t)?;
        Ok(if values[0].is_some() { values } else { at(moment.time)? })
    }

    fn over_sites(&self, given: &Coefficient, face: Option<&Face>, time: f64) -> Result<[Option<f64>; 3]> {
        let system = self.solver.system();
        let (grid, sites) = (&system.grid, system.grid.sites());
        let points = Points { grid, key: system.disorder, time, placement: Placement::Sites };
        let runs: Vec<Range<usize>> = match face {
            Some(face) => face.runs(grid, 0..sites).map(|(run, _)| run).collect(),
            None => (0..sites).step_by(MIN_TASK).map(|first| first..sites.min(first + MIN_TASK)).collect(),
        };
        let of_run = |run: Range<usize>| {
            let (mut values, mut inside) = (vec![0.0; run.len()], vec![1.0; run.len()]);
            let placement = face.map_or(Placement::Sites, Face::placement);
            given.fill(Points { placement, ..points }, run.start, &[], &mut values)?;
            system.fill_domain(run.start, &mut inside)?;
            let counted = values.iter().zip(inside).filter(|&(_, inside)| inside != 0.0);
            Ok(counted
                .map(|(&value, _)| Spread { count: 1.0, sum: value, range: [value; 2] })
                .fold(Spread::NONE, Spread::join))
        };
        let parts: Vec<Spread> = runs.into_par_iter().map(of_run).collect::<Result<_>>()?;
        let Spread { count, sum, range: [low, high] } = parts.into_iter().fold(Spread::NONE, Spread::join);
        Ok([sum / count, low, high].map(|value| (sum / count).is_finite().then_some(value)))
    }
}

#[derive(Clone, Copy)]
struct Spread {
    count: f64,
    sum: f64,
    range: [f64; 2],
}

impl Spread {
    const NONE: Self = Self { count: 0.0, sum: 0.0, range: NO_RANGE };

    fn join(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            range: cover(self.range, other.range),
        }
    }
}
