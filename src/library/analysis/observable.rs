//! Single numbers of a field, measured without the rest.

use rayon::prelude::*;

use super::Meter;
use super::sums::Sums;
use crate::library::base::error::{Error, Result};
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::formula::{Bounds, ROW, UNBOUNDED, Variable};
use crate::library::grid::{Coefficient, Placement, Points, Simulation, SolverPlan};

/// All but the last are those of a [`Measurement`](super::Measurement), and get the same bits.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Observable {
    Mean,
    MeanSquare,
    Min,
    Max,
    Length,
    FreeEnergy,
    WallDensity,
    /// See [`mean_over_sites`].
    Formula(Coefficient),
}

impl Observable {
    pub(super) fn needs_meter(&self) -> bool {
        matches!(self, Self::Length | Self::FreeEnergy | Self::WallDensity)
    }

    /// For a formula of the field and the time alone: the bounds of a site's value, if its m is within some bounds.
    pub(super) fn at_a_site(&self, time: f64) -> Option<impl Fn(Bounds) -> Bounds> {
        let Self::Formula(given) = self else { return None };
        let is_position = |variable: Variable| !matches!(variable, Variable::Supplied(_) | Variable::Time);
        given
            .formula()
            .filter(|formula| !formula.uses(is_position))
            .map(|formula| move |m| formula.bounds(time, m))
    }

    /// The values of some observables, with NaN for one that has none, and the range of the field. A `meter` comes
    /// if one needs it.
    pub(super) fn measure(
        all: &[Self],
        meter: Option<&mut Meter>,
        run: &mut Simulation,
    ) -> Result<(Vec<f64>, [f64; 2])> {
        let seen = meter.map(|meter| meter.measure(run)).transpose()?;
        let [mean, mean_square, min, max] = match &seen {
            Some(seen) => [seen.mean, seen.mean_square, seen.min, seen.max],
            None => moments(run)?,
        };
        let value = |observable: &Self| match observable {
            Self::Mean => Some(mean),
            Self::MeanSquare => Some(mean_square),
            Self::Min => Some(min),
            Self::Max => Some(max),
            Self::Length => seen.as_ref()?.length,
            Self::FreeEnergy => Some(seen.as_ref()?.free_energy),
            Self::WallDensity => Some(seen.as_ref()?.wall_density),
            Self::Formula(formula) => Some(mean_over_sites(formula, run)),
        };
        Ok((all.iter().map(value).map(|value| value.unwrap_or(f64::NAN)).collect(), [min, max]))
    }
}

/// Maps each granule, given with its first site and with the domain from there on.
fn by_granule<R: Send>(
    plan: &SolverPlan,
    field: &[f64],
    map: impl Fn(usize, &[f64], Option<&[f64]>) -> R + Sync,
) -> Vec<R> {
    let (start, len) = (plan.grid().own_sites().start, plan.grid().granule());
    let of = |(i, values): (usize, &[f64])| {
        let first = start + i * len;
        map(first, values, plan.space.arrays.as_ref().and_then(|arrays| arrays.inside(first)))
    };
    // Asking the pool takes longer than a sum over a small box.
    if field.len() <= len {
        vec![of((0, field))]
    } else {
        field.par_chunks(len).enumerate().map(of).collect()
    }
}

fn moments(run: &mut Simulation) -> Result<[f64; 4]> {
    let time = run.time();
    let (plan, field) = run.plan_and_values();
    let parts = by_granule(plan, field, |_, values, inside| Sums::of(None, values).within(inside, values));
    let (sums, sites) = (Sums::total(parts.into_iter(), &plan.grid().processes), plan.space.sites());
    let moments = [sums.field / sites, sums.mean_square(sites), sums.min, sums.max];
    if moments[1].is_finite() { Ok(moments) } else { Err(Error::Diverged { time }) }
}

/// The mean over the domain of a formula whose one supplied variable is the field. It need not be finite.
pub(crate) fn mean_over_sites(formula: &Coefficient, run: &mut Simulation) -> f64 {
    let add = |[sum]: [f64; 1], [values]: [&[f64]; 1]| [sum + vectorize!(reduce::sum(values, |value| value))];
    let parts = fold_rows(formula, run, [0.0], add);
    run.grid().processes.sum(&parts)[0] / run.plan().space.sites()
}

/// The least and the greatest change of a formula at any site, if the field moves by `shift` either way. Any change
/// may come where the formula gains or loses its value.
pub(super) fn largest_changes(formula: &Coefficient, run: &mut Simulation, shift: f64) -> [f64; 2] {
    let cover = |so_far: Bounds, rows: [&[f64]; 3]| {
        let change =
            |(new, old): (&f64, &f64)| if new.is_nan() == old.is_nan() { [new - old; 2] } else { UNBOUNDED };
        rows[1..].iter().flat_map(|row| row.iter().zip(rows[0]).map(change)).fold(so_far, reduce::cover)
    };
    let parts = fold_rows(formula, run, [0.0, -shift, shift], cover);
    run.grid().processes.range(parts.into_iter().fold([0.0; 2], reduce::cover))
}

/// Folds the values of a formula over each granule, starting from zeros. They come a row at a time, for the field
/// with each of some `shifts`, and are 0 outside the domain.
fn fold_rows<const N: usize, const K: usize>(
    formula: &Coefficient,
    run: &mut Simulation,
    shifts: [f64; N],
    fold: impl Fn([f64; K], [&[f64]; N]) -> [f64; K] + Sync,
) -> Vec<[f64; K]> {
    let time = run.time();
    let (plan, field) = run.plan_and_values();
    let points = Points { grid: plan.grid(), key: plan.system().disorder, time, placement: Placement::Sites };
    by_granule(plan, field, |first, field, inside| {
        let (mut filler, mut result) = (formula.filler(points), [0.0; K]);
        let (mut rows, mut shifted) = ([[0.0; ROW]; N], [0.0; ROW]);
        for (done, m) in (0..).step_by(ROW).zip(field.chunks(ROW)) {
            for (row, shift) in rows.iter_mut().zip(shifts) {
                shifted.iter_mut().zip(m).for_each(|(shifted, m)| *shifted = m + shift);
                filler.fill(first + done, &[&shifted], &mut row[..m.len()]).expect("a formula reads no file");
                for (value, &inside) in row.iter_mut().zip(inside.map_or(&[][..], |inside| &inside[done..])) {
                    *value = if inside == 0.0 { 0.0 } else { *value };
                }
            }
            result = fold(result, rows.each_ref().map(|row| &row[..m.len()]));
        }
        result
    })
}
