//! The moments and the extremes of a scalar or a vector field.

use rayon::prelude::*;

use super::sums::Sums;
use crate::library::base::components::Components;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::Grid;

/// Means over the domain.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moments {
    /// Of the first component, and the length of the mean of all.
    pub mean: f64,
    pub magnetization: f64,
    /// Of m, or of |m| for a vector field.
    pub mean_square: f64,
    pub min: f64,
    pub max: f64,
}

impl Moments {
    /// From the `sums` of a scalar field or of the lengths of a vector field, over a domain of so many sites.
    pub fn new(grid: &Grid, field: Components, sums: &Sums, sites: f64) -> Self {
        let mean_of = |component: &[f64]| {
            let of_granule = |values: &[f64]| [vectorize!(reduce::sum(values, |m| m))];
            let parts: Vec<_> = component.par_chunks(grid.granule()).map(of_granule).collect();
            grid.processes.sum(&parts)[0] / sites
        };
        let mean = if field.count() == 1 { sums.field / sites } else { mean_of(field.get(0)) };
        let magnetization = field.iter().skip(1).map(mean_of).fold(mean.abs(), f64::hypot);
        Self { mean, magnetization, mean_square: sums.mean_square(sites), min: sums.min, max: sums.max }
    }
}
