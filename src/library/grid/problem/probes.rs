//! The points at which a formula is examined in time, if it does not separate into space and time.

use std::collections::HashSet;

use super::coefficient::{Coefficient, Placement, Points};
use super::geometry::Grid;
use crate::library::base::error::Result;
use crate::library::base::random::RandomKey;
use crate::library::formula::{Formula, Variable};

/// The most points of one formula, and about the most operations of them all.
const MOST_PROBES: usize = 1024;
const MOST_OPERATIONS: usize = 100_000;
/// The most sites that are searched for distinct points.
const MOST_CANDIDATES: usize = 1 << 18;

/// A formula in t, and where it is evaluated.
pub(super) struct Placed<'a> {
    pub coefficient: &'a Coefficient,
    pub formula: &'a Formula,
    pub placement: Placement,
    /// The axis and the index of its face, if it belongs to one.
    pub layer: Option<(usize, usize)>,
}

/// All numbers below `count`, or `most` of them that are spread evenly but in no lattice, in increasing order.
fn thinned(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    let jittered = |i: f64| i + (i * std::f64::consts::SQRT_2).fract();
    (0..most).map(|i| (jittered(i as f64) / most as f64 * count as f64) as usize).collect()
}

impl Placed<'_> {
    /// The formula at some of its points within a domain, in the sample with a key, and whether those are all.
    pub fn probes(
        &self,
        grid: &Grid,
        domain: Option<&Coefficient>,
        key: RandomKey,
    ) -> Result<(Vec<Formula>, bool)> {
        let variables: Vec<Variable> =
            self.formula.variables().filter(|variable| variable.varies_in_space()).collect();
        let points = Points { grid, key, time: 0.0, placement: self.placement };
        let (distinct, searched_all) = self.distinct_points(points, &variables, domain)?;
        let most = MOST_PROBES.min(MOST_OPERATIONS / self.formula.operations());
        let at = |point: usize| {
            self.formula.with(|variable| {
                variables.iter().position(|&own| own == variable).map(|k| distinct[point][k])
            })
        };
        Ok((
            thinned(distinct.len(), most).into_iter().map(at).collect(),
            searched_all && distinct.len() <= most,
        ))
    }

    /// The distinct values of some variables, and whether no site was left out.
    fn distinct_points(
        &self,
        points: Points,
        variables: &[Variable],
        domain: Option<&Coefficient>,
    ) -> Result<(Vec<Vec<f64>>, bool)> {
        let (grid, is_random) = (points.grid, self.coefficient.is_random());
        let uses_all = is_random || domain.is_some() || variables.contains(&Variable::Radius);
        let indices = |axis: usize| match self.layer {
            Some((across, index)) if across == axis => index..index + 1,
            _ if uses_all || variables.contains(&Variable::Axis(axis)) => 0..grid.shape()[axis],
            _ => 0..1,
        };
        let count: usize = (0..grid.dim()).map(|axis| indices(axis).len()).product();
        // Random points are all distinct, so a few will do.
        let most = if is_random { 4 * MOST_PROBES } else { MOST_CANDIDATES };
        let (mut seen, mut distinct) = (HashSet::new(), Vec::new());
        let (mut inside, mut row) = (vec![1.0; grid.extents()[2]], None);
        for mut candidate in thinned(count, most) {
            let mut site = 0;
            for axis in (0..grid.dim()).rev() {
                site += (indices(axis).start + candidate % indices(axis).len()) * grid.stride(axis);
                candidate /= indices(axis).len();
            }
            let first = site - site % inside.len();
            if let Some(domain) = domain.filter(|_| row.replace(first) != Some(first)) {
                domain.within(None, Points { placement: Placement::Sites, ..points }, first, &mut inside)?;
            }
            let point: Vec<f64> = variables
                .iter()
                .map(|&variable| points.at(variable, self.coefficient.stream, site))
                .collect();
            if inside[site - first] != 0.0
                && seen.insert(point.iter().map(|value| value.to_bits()).collect::<Vec<_>>())
            {
                distinct.push(point);
            }
        }
        Ok((distinct, count <= most))
    }
}
