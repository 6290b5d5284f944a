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
const COORDINATES: [Variable; 4] =
    [Variable::Axis(0), Variable::Axis(1), Variable::Axis(2), Variable::Radius];

/// A formula in t, and where it is evaluated.
pub(super) struct Placed<'a> {
    pub coefficient: &'a Coefficient,
    pub formula: &'a Formula,
    pub placement: Placement,
    /// The axis and the index of its face, if it belongs to one.
    pub layer: Option<(usize, usize)>,
}

/// Number `i` of a sequence that spreads evenly over [0, 1). There are many such sequences.
fn evenly(i: usize, sequence: usize) -> f64 {
    ((i as f64 + 0.5) * (2.0 + sequence as f64).powf(0.47)).fract()
}

/// All numbers below `count`, or `most` of them that are spread evenly, in increasing order.
fn thinned(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    (0..most).map(|i| ((i as f64 + evenly(i, 0)) / most as f64 * count as f64) as usize).collect()
}

impl Placed<'_> {
    /// The formula at some of its points, and whether those are all. Random numbers differ from sample to
    /// sample, so typical ones stand for them.
    pub fn probes(&self, grid: &Grid, domain: Option<&Coefficient>) -> Result<(Vec<Formula>, bool)> {
        let (points, searched_all) = self.distinct_points(grid, domain)?;
        let (most, is_random) =
            (MOST_PROBES.min(MOST_OPERATIONS / self.formula.operations()), self.coefficient.is_random());
        let chosen = match is_random && !points.is_empty() {
            true => (0..most).map(|i| i * points.len() / most).collect(),
            false => thinned(points.len(), most),
        };
        let at = |(i, &point): (usize, &usize)| {
            self.formula.with(|variable| match variable {
                Variable::Uniform(occurrence) => Some(evenly(i, occurrence)),
                Variable::Normal(occurrence) => Some(8.0 * evenly(i, occurrence) - 4.0),
                _ => COORDINATES.iter().position(|&known| known == variable).map(|k| points[point][k]),
            })
        };
        Ok((chosen.iter().enumerate().map(at).collect(), searched_all && !is_random && points.len() <= most))
    }

    /// The distinct values of the coordinates that the formula uses, and whether no site was left out.
    fn distinct_points(&self, grid: &Grid, domain: Option<&Coefficient>) -> Result<(Vec<[f64; 4]>, bool)> {
        let uses = COORDINATES.map(|known| self.formula.uses(|variable| variable == known));
        let domain = domain.filter(|domain| !domain.is_random());
        let indices = |axis: usize| match self.layer {
            Some((across, index)) if across == axis => index..index + 1,
            _ if uses[axis] || uses[3] || domain.is_some() => 0..grid.shape()[axis],
            _ => 0..1,
        };
        let count: usize = (0..grid.dim()).map(|axis| indices(axis).len()).product();
        let points = Points { grid, key: RandomKey::default(), time: 0.0, placement: self.placement };
        let (mut seen, mut distinct) = (HashSet::new(), Vec::new());
        // The domain is read a row at a time.
        let (mut inside, mut row) = (vec![1.0; grid.extents()[2]], None);
        for mut candidate in thinned(count, MOST_CANDIDATES) {
            let mut site = 0;
            for axis in (0..grid.dim()).rev() {
                site += (indices(axis).start + candidate % indices(axis).len()) * grid.stride(axis);
                candidate /= indices(axis).len();
            }
            let first = site - site % inside.len();
            if let Some(domain) = domain.filter(|_| row.replace(first) != Some(first)) {
                domain.within(None, Points { placement: Placement::Sites, ..points }, first, &mut inside)?;
            }
            let point =
                [0, 1, 2, 3].map(|k| if uses[k] { points.coordinate(COORDINATES[k], site) } else { 0.0 });
            if inside[site - first] != 0.0 && seen.insert(point.map(f64::to_bits)) {
                distinct.push(point);
            }
        }
        Ok((distinct, count <= MOST_CANDIDATES))
    }
}
