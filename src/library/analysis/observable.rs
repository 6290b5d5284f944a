//! Single numbers of a field, measured without the rest.

use rayon::prelude::*;

use super::moments::Moments;
use super::sums::Sums;
use super::{Measurement, Meter};
use crate::library::base::components::Components;
use crate::library::base::error::{Error, Result};
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::formula::{Bounds, ROW, UNBOUNDED, Variable};
use crate::library::grid::{Coefficient, Placement, Points, Simulation, SolverPlan};

/// All but the last are those of a [`Measurement`], and get the same bits.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Observable {
    Mean,
    MeanSquare,
    Min,
    Max,
    Length,
    FreeEnergy,
    WallDensity,
    Magnetization,
    Defects,
    /// See [`mean_over_sites`].
    Formula(Coefficient),
}

impl Observable {
    pub(super) fn needs_meter(&self) -> bool {
        matches!(self, Self::Length | Self::FreeEnergy | Self::WallDensity | Self::Defects)
    }

    /// For a formula of m and the time alone: the bounds of a site's value, if its m is within some bounds.
    pub(super) fn at_a_site(&self, time: f64) -> Option<impl Fn(Bounds) -> Bounds> {
        let Self::Formula(given) = self else { return None };
        let is_other = |variable: Variable| !matches!(variable, Variable::Supplied(0) | Variable::Time);
        given
            .formula()
            .filter(|formula| !formula.uses(is_other))
            .map(|formula| move |m| formula.bounds(time, m))
    }

    /// The values of some observables, with NaN for one that has none, and the range of the field. A `meter` comes
    /// if one needs it.
    pub(super) fn measure(
        all: &[Self],
        meter: Option<&mut Meter>,
        run: &mut Simulation,
    ) -> Result<(Vec<f64>, [f64; 2])> {
        let seen = match meter {
            Some(meter) => meter.measure(run)?,
            None => moments(run)?.into(),
        };
        let values = all.iter().map(|observable| observable.read(&seen, run).unwrap_or(f64::NAN));
        Ok((values.collect(), [seen.min, seen.max]))
    }

    /// Its value in a run that a meter has just `seen`.
    pub fn read(&self, seen: &Measurement, run: &mut Simulation) -> Option<f64> {
        match self {
            Self::Mean => Some(seen.mean),
            Self::Magnetization => Some(seen.magnetization),
            Self::MeanSquare => Some(seen.mean_square),
            Self::Min => Some(seen.min),
            Self::Max => Some(seen.max),
            Self::Length => seen.length,
            Self::FreeEnergy => Some(seen.free_energy),
            Self::WallDensity => Some(seen.wall_density),
            Self::Defects => seen.defects,
            Self::Formula(formula) => Some(mean_over_sites(formula, run)),
        }
    }
}

/// Maps each granule, given with its first site, its m or |m|, its components, and the domain from there on.
fn by_granule<R: Send>(
    plan: &SolverPlan,
    field: &[f64],
    map: impl Fn(usize, &[f64], Components, Option<&[f64]>) -> R + Sync,
) -> Vec<R> {
    let (start, len) = (plan.grid().own_sites().start, plan.grid().granule());
    let of = |(i, sites): (usize, Components)| {
        let first = start + i * len;
        let inside = plan.space.arrays.as_ref().and_then(|arrays| arrays.inside(first));
        if sites.count() == 1 {
            return map(first, sites.get(0), sites, inside);
        }
        let mut lengths = vec![0.0; sites.sites()];
        sites.lengths(&mut lengths);
        map(first, &lengths, sites, inside)
    };
    let field = Components::new(field, plan.system().components);
    // Asking the pool takes longer than a sum over a small box.
    if field.sites() <= len {
        vec![of((0, field))]
    } else {
        field.par_chunks(len).enumerate().map(of).collect()
    }
}

fn moments(run: &mut Simulation) -> Result<Moments> {
    let time = run.time();
    let (plan, field) = run.plan_and_values();
    let parts = by_granule(plan, field, |_, values, _, inside| Sums::of(None, values).within(inside, values));
    let sums = Sums::total(parts.into_iter(), &plan.grid().processes);
    let moments = Moments::new(
        plan.grid(),
        Components::new(field, plan.system().components),
        &sums,
        plan.space.sites(),
    );
    if moments.mean_square.is_finite() { Ok(moments) } else { Err(Error::Diverged { time }) }
}

/// The mean over the domain of a formula, which need not be finite. Its supplied variables are m or |m|, and then the
/// components.
fn mean_over_sites(formula: &Coefficient, run: &mut Simulation) -> f64 {
    let add = |[sum]: [f64; 1], [values]: [&[f64]; 1]| [sum + vectorize!(reduce::sum(values, |value| value))];
    let parts = fold_rows(formula, run, (0, [0.0]), add);
    run.grid().processes.sum(&parts)[0] / run.plan().space.sites()
}

/// The least and the greatest change of a formula at any site, if each of its variables of the field moves by
/// `shift` either way. Any change may come where the formula gains or loses its value.
pub(super) fn largest_changes(formula: &Coefficient, run: &mut Simulation, shift: f64) -> [f64; 2] {
    let cover = |so_far: Bounds, rows: [&[f64]; 3]| {
        let change =
            |(new, old): (&f64, &f64)| if new.is_nan() == old.is_nan() { [new - old; 2] } else { UNBOUNDED };
        rows[1..].iter().flat_map(|row| row.iter().zip(rows[0]).map(change)).fold(so_far, reduce::cover)
    };
    supplied(formula, run.plan().system().components).into_iter().fold([0.0; 2], |[down, up], variable| {
        let parts = fold_rows(formula, run, (variable, [0.0, -shift, shift]), cover);
        let [least, greatest] = run.grid().processes.range(parts.into_iter().fold([0.0; 2], reduce::cover));
        [down + least, up + greatest]
    })
}

/// The supplied variables that a formula uses.
fn supplied(formula: &Coefficient, components: usize) -> Vec<usize> {
    let uses = |&k: &usize| {
        formula.formula().is_some_and(|own| own.uses(|variable| variable == Variable::Supplied(k)))
    };
    (0..=components).filter(uses).collect()
}

/// Folds the values of a formula over each granule, starting from zeros. They come a row at a time, with one of the
/// supplied variables moved by each of some `shifts`, and are 0 outside the domain.
fn fold_rows<const N: usize, const K: usize>(
    formula: &Coefficient,
    run: &mut Simulation,
    (moved, shifts): (usize, [f64; N]),
    fold: impl Fn([f64; K], [&[f64]; N]) -> [f64; K] + Sync,
) -> Vec<[f64; K]> {
    let time = run.time();
    let (plan, field) = run.plan_and_values();
    let points = Points { grid: plan.grid(), key: plan.system().disorder, time, placement: Placement::Sites };
    by_granule(plan, field, |first, values, sites, inside| {
        let (mut filler, mut result) = (formula.filler(points), [0.0; K]);
        let (mut rows, mut shifted) = ([[0.0; ROW]; N], [0.0; ROW]);
        let variable = |k: usize| if k == 0 { values } else { sites.get(k - 1) };
        for (done, m) in (0..).step_by(ROW).zip(variable(moved).chunks(ROW)) {
            for (row, shift) in rows.iter_mut().zip(shifts) {
                shifted.iter_mut().zip(m).for_each(|(shifted, m)| *shifted = m + shift);
                let supplied: Vec<&[f64]> = (0..=sites.count())
                    .map(|k| if k == moved { &shifted } else { &variable(k)[done..] })
                    .collect();
                filler.fill(first + done, &supplied, &mut row[..m.len()]).expect("a formula reads no file");
                for (value, &inside) in row.iter_mut().zip(inside.map_or(&[][..], |inside| &inside[done..])) {
                    *value = if inside == 0.0 { 0.0 } else { *value };
                }
            }
            result = fold(result, rows.each_ref().map(|row| &row[..m.len()]));
        }
        result
    })
}
