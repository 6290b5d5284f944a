//! A sphere about the origin on which the field is held, cut into the stencil.
//!
//! A point whose neighbour lies inside is a part θ of a cell away from the surface. Its bond to
//! that neighbour gets 1/θ times the weight, which keeps the operator symmetric and the solution
//! accurate to second order (Gibou, Fedkiw, Cheng and Kang).
//!
//! A sphere of less than two cells is too small for that. There θ is where the lattice's own
//! [`Potential`] of the sphere crosses 0, which makes the far field exact.

use std::ops::Range;

use super::geometry::Grid;
use super::green::Potential;
use crate::library::base::error::{Error, Result, not_negative};
use crate::library::base::number::{Exact, dot};

/// The radius, in cells, below which a sphere is matched to its far field.
const SMALL: f64 = 2.0;
/// A smaller θ would make the operator stiff.
const LEAST: f64 = 0.1;

/// Where the field is held: at m = 0, or at G = 1.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Sphere {
    /// Within this radius of the origin.
    Radius(f64),
    /// On the origin alone, as in the spin model.
    Site,
}

impl Sphere {
    /// Whether it is matched to its far field on a box, as too small to be cut into the stencil.
    pub(crate) fn is_small_on(self, grid: &Grid) -> bool {
        matches!(self, Self::Radius(radius) if radius < SMALL * grid.spacing() && spanned(grid) > 1)
    }
}

/// The axes along which there is more than one point.
fn spanned(grid: &Grid) -> usize {
    grid.shape().iter().filter(|&&n| n > 1).count()
}

/// A sphere, in units of the spacing.
struct Ball {
    radius: f64,
    potential: Option<Potential>,
}

fn square(point: [isize; 3]) -> f64 {
    point.iter().map(|&x| (x * x) as f64).sum()
}

/// The neighbour that is nearer to the origin on a level.
fn inwards(mut point: [isize; 3], level: usize) -> [isize; 3] {
    point[level] -= point[level].signum();
    point
}

impl Ball {
    fn holds(&mut self, point: [isize; 3]) -> bool {
        // A point that has all but the potential of the sphere is held with it.
        let close = |potential: &mut Potential| {
            let deepest =
                (0..3).map(|level| potential.at(inwards(point, level))).fold(f64::INFINITY, f64::min);
            potential.at(point) <= LEAST * (potential.at(point) - deepest)
        };
        square(point) <= self.radius * self.radius * (1.0 + 1e-12)
            || self.potential.as_mut().is_some_and(close)
    }

    /// θ for the bond from a point outside to its neighbour inside on a level.
    fn crossing(&mut self, point: [isize; 3], level: usize) -> f64 {
        if let Some(potential) = &mut self.potential {
            return potential.at(point) / (potential.at(point) - potential.at(inwards(point, level)));
        }
        let along = point[level].abs() as f64;
        let chord = (self.radius * self.radius - (square(point) - along * along)).max(0.0).sqrt();
        // This floor moves the surface by O(dx²).
        (along - chord).clamp(LEAST / self.radius.max(1.0), 1.0)
    }
}

/// A point next to the surface, with Σ(1/θ − 1) over its cut bonds on each level.
#[derive(Debug, Clone)]
struct Cut {
    site: usize,
    excess: [f64; 3],
}

/// The points inside a sphere and next to it, in C order. The default has none.
///
/// An argument `weights` gives those of the links from a site towards the origin, on each level.
#[derive(Debug, Clone, Default)]
pub(crate) struct HeldSites {
    held: Vec<Range<usize>>,
    cuts: Vec<Cut>,
}

impl HeldSites {
    pub fn new(grid: &Grid, sphere: Sphere) -> Result<Self> {
        let radius = match sphere {
            Sphere::Site => 0.0,
            Sphere::Radius(radius) => check_radius(grid, radius)? / grid.spacing(),
        };
        let potential = sphere.is_small_on(grid).then(|| Potential::new(spanned(grid), radius));
        let mut ball = Ball { radius, potential };
        let extents = grid.extents().map(|n| n as isize);
        let reach = radius as isize + 2;
        let span =
            |level: usize| (-reach).max(-(extents[level] / 2))..(reach + 1).min((extents[level] + 1) / 2);
        // On a ring of two, both bonds of a point lead to the other.
        let wraps = grid.levels(|| false, |axis| grid.wraps(axis));
        let bonds = |level: usize| if extents[level] == 2 && wraps[level] { 2.0 } else { 1.0 };
        let mut held = Self::default();
        for (slab, row) in span(0).flat_map(|slab| span(1).map(move |row| (slab, row))) {
            for x in span(2) {
                let point = [slab, row, x];
                let site = (0..3).fold(0, |site, i| site * extents[i] + point[i] + extents[i] / 2) as usize;
                if ball.holds(point) {
                    held.hold(site);
                    continue;
                }
                let excess = std::array::from_fn(|level| match ball.holds(inwards(point, level)) {
                    true => bonds(level) * (1.0 / ball.crossing(point, level).min(1e12) - 1.0),
                    false => 0.0,
                });
                if excess != [0.0; 3] {
                    held.cuts.push(Cut { site, excess });
                }
            }
        }
        Ok(held)
    }

    fn hold(&mut self, site: usize) {
        match self.held.last_mut() {
            Some(run) if run.end == site => run.end = site + 1,
            _ => self.held.push(site..site + 1),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// The most that the cuts add to a decay rate, for the stencil's `weights`.
    pub fn stiffness(&self, weights: [f64; 3]) -> f64 {
        self.excesses(|_| weights).fold(0.0, |most, (_, excess)| excess.max(most))
    }

    /// The weight of the weakest bond into the sphere, as a part of an uncut one's.
    pub fn weakest(&self) -> f64 {
        self.cuts.iter().flat_map(|cut| cut.excess).fold(1.0, |least, excess| (1.0 + excess).abs().min(least))
    }

    /// The gradient energy that the cuts add, for a field that is 0 on the sphere.
    pub fn energy(&self, grid: &Grid, weights: impl Fn(usize) -> [f64; 3], field: &[f64]) -> f64 {
        let own = grid.own_sites();
        let energy =
            |cut: &Cut| [0.5 * dot(cut.excess, weights(cut.site)) * field[cut.site - own.start].powi(2)];
        grid.processes.sum(&self.cuts_among(own.clone()).map(energy).collect::<Vec<_>>())[0]
    }

    fn cuts_among(&self, sites: Range<usize>) -> impl Iterator<Item = &Cut> {
        let cuts = &self.cuts[self.cuts.partition_point(|cut| cut.site < sites.start)..];
        cuts.iter().take_while(move |cut| cut.site < sites.end)
    }

    /// Each point next to the surface, with what its cuts add to its decay rate.
    pub fn excesses(&self, weights: impl Fn(usize) -> [f64; 3]) -> impl Iterator<Item = (usize, f64)> {
        self.cuts.iter().map(move |cut| (cut.site, dot(cut.excess, weights(cut.site))))
    }

    /// The points inside, on a chain.
    pub fn first_run(&self) -> Range<usize> {
        self.held.first().cloned().unwrap_or(0..0)
    }

    /// Adds the cut bonds to a stencil's result. `old` and `new` are the sites from `first` on, and
    /// `old` has `value` inside the sphere.
    pub fn add_cuts(
        &self,
        first: usize,
        weights: impl Fn(usize) -> [f64; 3],
        value: f64,
        old: &[f64],
        new: &mut [f64],
    ) {
        for cut in self.cuts_among(first..first + old.len()) {
            new[cut.site - first] += dot(cut.excess, weights(cut.site)) * (value - old[cut.site - first]);
        }
    }

    /// Sets the points inside, among the sites from `first` on.
    pub fn impose(&self, first: usize, value: f64, sites: &mut [f64]) {
        let runs = &self.held[self.held.partition_point(|run| run.end <= first)..];
        let end = first + sites.len();
        for run in runs.iter().take_while(|run| run.start < end) {
            sites[run.start.max(first) - first..run.end.min(end) - first].fill(value);
        }
    }
}

fn check_radius(grid: &Grid, radius: f64) -> Result<f64> {
    if not_negative("sphere radius", radius)? == 0.0 && grid.dim() > 1 {
        let fix =
            format!("a point absorbs nothing in {} dimensions; give a radius a > 0, or `site`", grid.dim());
        return Err(Error::invalid("sphere radius", 0, fix));
    }
    let sizes = grid.shape().iter().filter(|&&n| n > 1);
    let room = sizes.map(|n| ((n - 1) / 2) as f64 * grid.spacing()).reduce(f64::min).unwrap_or(0.0);
    // Below this a sphere holds the origin alone, which any box has room for.
    let lone = if spanned(grid) > 0 { 0.7 * grid.spacing() } else { 0.0 };
    if radius >= room.max(lone) {
        let fix =
            format!("it reaches the edge of the box; give less than {}, or a larger shape", Exact(room));
        return Err(Error::invalid("sphere radius", Exact(radius), fix));
    }
    Ok(radius)
}
