//! The four answers. Each is a list for each time: the magnetization, the interface density, and
//! then the correlation at each distance.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::{Observable, Plan, Row};
use crate::Result;
use crate::analysis::Average;
use crate::failure::Outcome;
use crate::grid::{Boundary, Equation, Grid, Initial, Problem, Sphere};
use crate::spins::Batch;
use crate::studies::Sink;
use crate::studies::exterior::exterior;

/// The rows by observable, then by time, then by distance.
pub(super) fn rows(plan: &Plan, sink: &dyn Sink) -> Outcome<Vec<Row>> {
    let (c, z) = (&plan.coefficients, 2 * plan.grid.dim());
    let up = |linear: bool| -> Vec<f64> {
        let sums = (0..=z).map(|k| (2 * k) as f64 - z as f64);
        let beta_j =
            plan.medium.spins.as_ref().map_or(0.0, |(model, _)| model.bonds()[0].abs()) / c.temperature;
        let mean =
            |sum: f64| if linear || sum == 0.0 { c.fit.gamma[0].abs() * sum } else { (beta_j * sum).tanh() };
        sums.map(|sum| (0.5 + 0.5 * mean(sum)).clamp(0.0, 1.0)).collect()
    };
    let above = c.decay >= 0.0;
    let done = AtomicUsize::new(0);
    let total = plan.batches * plan.times.len() * if above { 2 } else { 1 };
    let tick = || sink.progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / total as f64);
    let glauber = monte_carlo(plan, &up(false), 0, &tick)?;
    let linear = above.then(|| monte_carlo(plan, &up(true), 1, &tick)).transpose()?;
    let lattice = above.then(|| lattice(plan)).transpose()?;
    let continuum = above.then(|| continuum(plan)).transpose()?;

    let width = 2 + plan.distances.len();
    let row = |time: usize, column: usize| {
        let at = time * width + column;
        Row {
            observable: match column {
                0 => Observable::Magnetization,
                1 => Observable::Interface,
                _ => Observable::Correlation(plan.distances[column - 2]),
            },
            t: plan.times[time],
            continuum: continuum.as_ref().map(|values| values[at]).filter(|value| value.is_finite()),
            lattice: lattice.as_ref().map(|values| values[at]),
            linear: linear.as_ref().map_or(Average::default(), |values| values[at]),
            glauber: glauber[at],
        }
    };
    let block = |columns: std::ops::Range<usize>| {
        (0..plan.times.len()).flat_map(move |time| columns.clone().map(move |column| (time, column)))
    };
    Ok([0..1, 1..2, 2..width].into_iter().flat_map(block).map(|(time, column)| row(time, column)).collect())
}

/// One time's list, from the correlation along an axis. That is averaged over the longest axes.
fn observe(plan: &Plan, magnetization: f64, correlation: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let shape = plan.grid.shape();
    let axes = || (0..shape.len()).filter(|&axis| Some(&shape[axis]) == shape.iter().max());
    let at =
        |distance: usize| axes().map(|axis| correlation(axis, distance)).sum::<f64>() / axes().count() as f64;
    [magnetization, 0.5 * (1.0 - at(1))]
        .into_iter()
        .chain(plan.distances.iter().map(|&distance| at(distance)))
        .collect()
}

/// Averages over the batches, for the probabilities `up`. Each `rule` has random numbers of its own.
fn monte_carlo(plan: &Plan, up: &[f64], rule: usize, tick: &(dyn Fn() + Sync)) -> Result<Vec<Average>> {
    let simulate = |batch: usize| -> Result<Vec<f64>> {
        let start = |which: usize| {
            Batch::new(plan.grid.shape(), up, plan.seed, (4 * batch + 2 * rule + which) as u64)
        };
        let (mut ordered, mut mixed) =
            (start(0)?.with_replicas(plan.replicas), start(1)?.with_replicas(plan.replicas));
        mixed.randomize();
        let (mut values, mut now) = (Vec::new(), 0.0);
        for &t in &plan.times {
            ordered.advance(plan.coefficients.alpha * (t - now))?;
            mixed.advance(plan.coefficients.alpha * (t - now))?;
            values.extend(observe(plan, ordered.magnetization(), |axis, distance| {
                mixed.correlation(axis, distance)
            }));
            now = t;
            tick();
        }
        Ok(values)
    };
    let mut averages = vec![Average::default(); plan.times.len() * (2 + plan.distances.len())];
    for first in (0..plan.batches).step_by(64) {
        let round: Result<Vec<_>> =
            (first..plan.batches.min(first + 64)).into_par_iter().with_max_len(1).map(simulate).collect();
        for values in round? {
            averages.iter_mut().zip(values).for_each(|(average, value)| average.add(value));
        }
    }
    Ok(averages)
}

/// The magnetization from all spins up. It stays uniform, so one site will do.
fn magnetizations(plan: &Plan) -> Result<Vec<f64>> {
    let equation = Equation::linear(&[0.0], plan.medium.decay, 0.0)?;
    let mut run =
        Problem::new(Grid::new(&[1], 1.0, Boundary::Periodic)?, equation)?.start(&Initial::Uniform(1.0))?;
    plan.times.iter().map(|&t| run.advance_to(t).map(|()| run.field()[[0]])).collect()
}

/// Second differences with a pinned origin are the linear spin model itself.
fn lattice(plan: &Plan) -> Result<Vec<f64>> {
    let equation = Equation::correlation(&plan.medium.diffusion, plan.medium.decay, 0.0)?;
    let mut run = Problem::new(plan.grid.clone(), equation)?
        .with_sphere(Sphere::Site)?
        .start(&Initial::Uniform(0.0))?;
    let mut values = Vec::new();
    for (&t, magnetization) in plan.times.iter().zip(magnetizations(plan)?) {
        run.advance_to(t)?;
        let g = run.field();
        values.extend(observe(plan, magnetization, |axis, distance| {
            let mut index: Vec<usize> = g.shape().iter().map(|n| n / 2).collect();
            index[axis] -= distance;
            g[&index[..]]
        }));
    }
    Ok(values)
}

fn continuum(plan: &Plan) -> Outcome<Vec<f64>> {
    let problem = exterior(&plan.medium, plan.medium.lattice.matched_cutoff())?;
    let radii: Vec<f64> = plan.distances.iter().map(|&distance| distance as f64).collect();
    let mut values = Vec::new();
    for (&t, magnetization) in plan.times.iter().zip(magnetizations(plan)?) {
        values.extend([magnetization, problem.interface(&[t], 1.0, 1.0)?.values[0].rho_flux]);
        values.extend(problem.correlation(&[t], &radii)?.values);
    }
    Ok(values)
}
