//! The gradient energy ½ Σ c_i (∂_i m)² of second differences, from the sites.

use rayon::prelude::*;

use crate::grid::{Boundary, Equation, Grid};
use crate::simd::{LANES, squared_norm, vectorized};

pub(super) fn energy(grid: &Grid, equation: &Equation, field: &[f64]) -> f64 {
    let (slab, len, own) = (grid.slab(), grid.granule(), grid.own_slabs());
    let (mut before, mut after) = (vec![0.0; slab], vec![0.0; slab]);
    grid.halos(field, &mut before, &mut after);
    // The bond to the image in an absorbing wall spans 2m, and half of it lies inside.
    let closing = |first: &[f64], last: &[f64]| match grid.boundary() {
        Boundary::Periodic => squared_distance(first, last),
        Boundary::NoFlux => 0.0,
        Boundary::Absorbing => 2.0 * (squared_norm(first) + squared_norm(last)),
    };
    let task = |(i, values): (usize, &[f64])| {
        let (mut sums, mut block) = ([0.0; 3], slab);
        let (end, last) = (i * len + values.len(), &values[values.len() - slab..]);
        let beyond = field.get(end..end + slab).unwrap_or(&after);
        let at_wall = end == field.len() && own.end == grid.shape()[0];
        sums[0] = squared_distance(values, &values[slab..])
            + if at_wall { closing(beyond, last) } else { squared_distance(last, beyond) };
        for (sum, n) in sums[1..].iter_mut().zip(&grid.shape()[1..]) {
            let stride = block / n;
            let along = |line: &[f64]| {
                squared_distance(line, &line[stride..]) + closing(&line[..stride], &line[block - stride..])
            };
            *sum = values.chunks(block).map(along).sum();
            block = stride;
        }
        sums
    };
    let sums = grid.processes.sum(&field.par_chunks(len).enumerate().map(task).collect::<Vec<_>>());
    0.5 * (0..3).map(|axis| equation.diffusivity[axis] * sums[axis]).sum::<f64>() / grid.spacing().powi(2)
}

/// Σ(a − b)², as far as both go.
fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<LANES>(), b[..len].as_chunks::<LANES>());
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| (a - b) * (a - b)).sum();
    if a.is_empty() {
        return rest;
    }
    vectorized(
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                (0..LANES).for_each(
                    #[inline(always)]
                    |i| sums[i] += (a[i] - b[i]) * (a[i] - b[i]),
                );
            }
            sums.iter().sum::<f64>() + rest
        },
    )
}
