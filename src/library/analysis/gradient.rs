//! The gradient energy ½ Σ c_i (∂_i m)² of second differences, from the sites.

use rayon::prelude::*;

use crate::library::base::reduce::{self, squared_norm};
use crate::library::base::simd::vectorize;
use crate::library::grid::{Boundary, Equation, Grid, Simulation};

pub(super) fn energy(grid: &Grid, equation: &Equation, field: &[f64]) -> f64 {
    let slab = grid.slab();
    let len = grid.granule();
    let own = grid.own_slabs();
    let (mut before, mut after) = (vec![0.0; slab], vec![0.0; slab]);
    grid.halos(field, &mut before, &mut after);
    // The link to the ghost site past a Dirichlet boundary spans 2m, and half of it lies inside.
    let closing = |axis: usize, first: &[f64], last: &[f64]| match grid.boundary_along(axis) {
        Boundary::Periodic => squared_distance(first, last),
        Boundary::NoFlux => 0.0,
        Boundary::Absorbing => 2.0 * (squared_norm(first) + squared_norm(last)),
    };
    let task = |(i, values): (usize, &[f64])| {
        let (mut sums, mut block) = ([0.0; 3], slab);
        let end = i * len + values.len();
        let last = &values[values.len() - slab..];
        let beyond = field.get(end..end + slab).unwrap_or(&after);
        let at_boundary = end == field.len() && own.end == grid.shape()[0];
        sums[0] = squared_distance(values, &values[slab..])
            + if at_boundary { closing(0, beyond, last) } else { squared_distance(last, beyond) };
        for (axis, sum) in sums.iter_mut().enumerate().take(grid.dim()).skip(1) {
            let stride = grid.stride(axis);
            let along = |line: &[f64]| {
                squared_distance(line, &line[stride..])
                    + closing(axis, &line[..stride], &line[block - stride..])
            };
            *sum = values.chunks(block).map(along).sum();
            block = stride;
        }
        sums
    };
    let sums = grid.processes.sum(&field.par_chunks(len).enumerate().map(task).collect::<Vec<_>>());
    weigh(equation, sums) / grid.spacing().powi(2)
}

/// What the links that a sphere cuts add to that.
pub(super) fn of_cut_links(grid: &Grid, equation: &Equation, run: &mut Simulation) -> f64 {
    let held = run.plan().system().held.clone();
    let of_component = |field: &[f64]| held.energy(grid, |_| grid.link_weights(equation.diffusivity), field);
    grid.components(run.values()).iter().map(of_component).sum()
}

/// The energy of some Σ(∂_i m)², one for each axis.
pub(super) fn weigh(equation: &Equation, gradients: [f64; 3]) -> f64 {
    0.5 * equation.diffusivity.iter().zip(gradients).map(|(c, squares)| c * squares).sum::<f64>()
}

/// Σ(a − b)², as far as both go.
#[inline]
fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    let [sum] = vectorize!(reduce::sums([a, b], |[a, b]| [(a - b) * (a - b)]));
    sum
}
