//! A sphere about the origin on which the field is held, cut into the stencil.
//!
//! A point whose neighbour lies inside is a part θ of a cell away from the surface. Its bond to
//! that neighbour gets 1/θ times the weight, which keeps the operator symmetric and the solution
//! accurate to second order (Gibou, Fedkiw, Cheng and Kang).

use std::ops::Range;

use crate::error::not_negative;
use crate::grid::Grid;
use crate::grid::scheme::dot;
use crate::number::Exact;
use crate::{Error, Result};

/// Where the field is held: at m = 0, or at G = 1.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Sphere {
    /// Within this radius of the origin.
    Radius(f64),
    /// On the origin alone, as in the spin model.
    Site,
}

/// A point next to the surface, with Σ(1/θ − 1) over its cut bonds on each level.
#[derive(Debug, Clone)]
struct Cut {
    site: usize,
    excess: [f64; 3],
}

/// The points inside a sphere and next to it, in C order. The default has none.
#[derive(Debug, Clone, Default)]
pub(in crate::library::grid) struct Surface {
    /// One run for each row that has any.
    held: Vec<Range<usize>>,
    cuts: Vec<Cut>,
}

impl Surface {
    pub fn new(grid: &Grid, sphere: Sphere) -> Result<Self> {
        let radius = match sphere {
            Sphere::Site => 0.0,
            Sphere::Radius(radius) => check_radius(grid, radius)? / grid.spacing(),
        };
        let extents = grid.extents().map(|n| n as isize);
        let reach = radius as isize + 1;
        let span =
            |level: usize| (-reach).max(-(extents[level] / 2))..(reach + 1).min((extents[level] + 1) / 2);
        let square = |point: [isize; 3]| point.iter().map(|&x| (x * x) as f64).sum::<f64>();
        let inside = |point| square(point) <= radius * radius * (1.0 + 1e-12);
        // A tiny θ would make the operator stiff. This floor moves the surface by O(dx²).
        let least = 0.1 / radius.max(1.0);
        let mut surface = Self::default();
        for slab in span(0) {
            for row in span(1) {
                for x in span(2) {
                    let point = [slab, row, x];
                    let site =
                        (0..3).fold(0, |site, i| site * extents[i] + point[i] + extents[i] / 2) as usize;
                    if inside(point) {
                        surface.hold(site, !inside([slab, row, x - 1]) || x == span(2).start);
                        continue;
                    }
                    let excess = std::array::from_fn(|level| {
                        let mut inner = point;
                        inner[level] -= point[level].signum();
                        let along = point[level].abs() as f64;
                        let chord = (radius * radius - (square(point) - along * along)).max(0.0).sqrt();
                        if inside(inner) { 1.0 / (along - chord).clamp(least, 1.0) - 1.0 } else { 0.0 }
                    });
                    if excess != [0.0; 3] {
                        surface.cuts.push(Cut { site, excess });
                    }
                }
            }
        }
        Ok(surface)
    }

    fn hold(&mut self, site: usize, new_row: bool) {
        match self.held.last_mut() {
            Some(run) if !new_row => run.end = site + 1,
            _ => self.held.push(site..site + 1),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// The most that the cuts add to a decay rate, for the stencil's `weights`.
    pub fn stiffness(&self, weights: [f64; 3]) -> f64 {
        self.cuts.iter().map(|cut| dot(cut.excess, weights)).fold(0.0, f64::max)
    }

    /// The gradient energy that the cuts add, for a field that is 0 on the sphere.
    pub fn energy(&self, weights: [f64; 3], field: &[f64]) -> f64 {
        self.cuts.iter().map(|cut| 0.5 * dot(cut.excess, weights) * field[cut.site].powi(2)).sum()
    }

    /// Adds the cut bonds to a stencil's result. `old` and `new` are whole rows from the site
    /// `first` on, and `old` has `value` inside the sphere.
    pub fn add_cuts(&self, first: usize, weights: [f64; 3], value: f64, old: &[f64], new: &mut [f64]) {
        let cuts = &self.cuts[self.cuts.partition_point(|cut| cut.site < first)..];
        for cut in cuts.iter().take_while(|cut| cut.site < first + old.len()) {
            new[cut.site - first] += dot(cut.excess, weights) * (value - old[cut.site - first]);
        }
    }

    /// Sets the points inside, among whole rows from the site `first` on.
    pub fn pin(&self, first: usize, value: f64, rows: &mut [f64]) {
        let (runs, end) =
            (&self.held[self.held.partition_point(|run| run.start < first)..], first + rows.len());
        for run in runs.iter().take_while(|run| run.start < end) {
            rows[run.start - first..run.end - first].fill(value);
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
    if radius >= room {
        let fix =
            format!("it reaches the edge of the box; give less than {}, or a larger shape", Exact(room));
        return Err(Error::invalid("sphere radius", Exact(radius), fix));
    }
    Ok(radius)
}
