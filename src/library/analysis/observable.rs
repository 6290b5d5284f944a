//! Single numbers of a field, measured without the rest.

use rayon::prelude::*;

use super::Meter;
use super::sums::Sums;
use crate::library::base::error::{Error, Result};
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::formula::ROW;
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

    /// The values of some observables, with NaN for one that has none. A `meter` comes if one needs it.
    pub(super) fn measure(all: &[Self], meter: Option<&mut Meter>, run: &mut Simulation) -> Result<Vec<f64>> {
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
        Ok(all.iter().map(value).map(|value| value.unwrap_or(f64::NAN)).collect())
    }
}

/// The sites of the domain on all processes.
fn count_sites(plan: &SolverPlan) -> f64 {
    let census = plan.space.arrays.as_ref().and_then(|arrays| arrays.census);
    census.map_or(plan.grid().sites() as f64, |census| census.sites)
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
    let (sums, sites) = (Sums::total(parts.into_iter(), &plan.grid().processes), count_sites(plan));
    let moments = [sums.field / sites, sums.mean_square(sites), sums.min, sums.max];
    if moments[1].is_finite() { Ok(moments) } else { Err(Error::Diverged { time }) }
}

/// The mean over the domain of a formula whose one supplied variable is the field. It need not be finite.
pub(crate) fn mean_over_sites(formula: &Coefficient, run: &mut Simulation) -> f64 {
    let time = run.time();
    let (plan, field) = run.plan_and_values();
    let points = Points { grid: plan.grid(), key: plan.system().disorder, time, placement: Placement::Sites };
    let parts = by_granule(plan, field, |first, field, inside| {
        let (mut filler, mut room, mut sum) = (formula.filler(points), [0.0; ROW], 0.0);
        for (done, m) in (0..).step_by(ROW).zip(field.chunks(ROW)) {
            let values = &mut room[..m.len()];
            filler.fill(first + done, &[m], values).expect("a formula reads no file");
            for (value, &inside) in values.iter_mut().zip(inside.map_or(&[][..], |inside| &inside[done..])) {
                *value = if inside == 0.0 { 0.0 } else { *value };
            }
            sum += vectorize!(reduce::sum(values, |value| value));
        }
        [sum]
    });
    plan.grid().processes.sum(&parts)[0] / count_sites(plan)
}
