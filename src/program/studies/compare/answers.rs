//! The results of the four methods. Each is a list for each time: the magnetization, the interface density,
//! and then the correlation at each distance. The autocorrelation for each of the [`pairs`] comes last.

use super::{Observable, Plan, Row};
use crate::library::analysis::Average;
use crate::library::base::error::Result;
use crate::library::grid::{Boundary, Equation, Grid, Initial, Problem, Simulation, Sphere};
use crate::program::failure::Outcome;
use crate::program::studies::exterior::exterior;

/// The index of each time, with each waiting time before it.
pub(super) fn pairs(plan: &Plan) -> impl Iterator<Item = (usize, f64)> {
    plan.times.iter().enumerate().flat_map(|(time, &t)| {
        plan.waits.iter().filter(move |&&wait| wait < t).map(move |&wait| (time, wait))
    })
}

/// The rows by observable, then by waiting time, by time and by distance.
pub(super) fn rows(plan: &Plan, simulated: &[Vec<Average>]) -> Outcome<Vec<Row>> {
    let glauber = &simulated[0];
    let linear = simulated.get(1);
    let above = simulated.len() > 1;
    let lattice = above.then(|| lattice(plan)).transpose()?;
    let continuum = above.then(|| continuum(plan)).transpose()?;

    let width = 2 + plan.distances.len();
    let row = |(observable, time, at): (Observable, usize, usize)| Row {
        observable,
        t: plan.times[time],
        continuum: continuum.as_ref().map(|values| values[at]).filter(|value| value.is_finite()),
        lattice: lattice.as_ref().map(|values| values[at]),
        linear: linear.map_or(Average::default(), |values| values[at]),
        glauber: glauber[at],
    };
    let observable = |column: usize| match column {
        0 => Observable::Magnetization,
        1 => Observable::Interface,
        _ => Observable::Correlation(plan.distances[column - 2]),
    };
    let block = |columns: std::ops::Range<usize>| {
        let cells = move |time: usize| {
            columns.clone().map(move |column| (observable(column), time, time * width + column))
        };
        (0..plan.times.len()).flat_map(cells)
    };
    let mut two_time: Vec<_> = pairs(plan).zip(plan.times.len() * width..).collect();
    two_time.sort_by(|((_, a), _), ((_, b), _)| a.total_cmp(b));
    let two_time =
        two_time.into_iter().map(|((time, wait), at)| (Observable::Autocorrelation(wait), time, at));
    Ok([0..1, 1..2, 2..width].into_iter().flat_map(block).chain(two_time).map(row).collect())
}

/// One time's list, from the correlation along an axis. That is averaged over the longest axes.
pub(super) fn observe(
    plan: &Plan,
    magnetization: f64,
    correlation: impl Fn(usize, usize) -> f64,
) -> Vec<f64> {
    let shape = plan.grid.shape();
    let axes = || (0..shape.len()).filter(|&axis| Some(&shape[axis]) == shape.iter().max());
    let at =
        |distance: usize| axes().map(|axis| correlation(axis, distance)).sum::<f64>() / axes().count() as f64;
    [magnetization, 0.5 * (1.0 - at(1))]
        .into_iter()
        .chain(plan.distances.iter().map(|&distance| at(distance)))
        .collect()
}

/// The magnetization from all spins up. It stays uniform, so one site will do.
fn magnetizations(plan: &Plan) -> Result<Vec<f64>> {
    let equation = Equation::linear(&[0.0], plan.medium.decay, 0.0)?;
    let site = Grid::new(&[1], 1.0, Boundary::Periodic)?;
    let mut run = Problem::new(site, equation)?.start(&Initial::Uniform(1.0))?;
    let at = |&t: &f64| {
        run.advance_to(t)?;
        Ok(run.field()[[0]])
    };
    plan.times.iter().map(at).collect()
}

/// Second differences with a pinned origin are the linear spin model itself.
fn lattice(plan: &Plan) -> Result<Vec<f64>> {
    let equation = Equation::correlation(&plan.medium.diffusion, plan.medium.decay, 0.0)?;
    let problem = Problem::new(plan.grid.clone(), equation)?.with_sphere(Sphere::Site)?;
    let mut run = problem.start(&Initial::Uniform(0.0))?;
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
    // From the waiting time on, the correlation with the spin that was at the origin evolves as m does.
    let spreading =
        Problem::new(plan.grid.clone(), Equation::linear(&plan.medium.diffusion, plan.medium.decay, 0.0)?)?;
    let mut run = problem.start(&Initial::Uniform(0.0))?;
    let from = |&wait: &f64| {
        run.advance_to(wait)?;
        spreading.clone().with_differences().start(&Initial::Field(run.field().to_owned().into()))
    };
    let mut runs: Vec<Simulation> = plan.waits.iter().map(from).collect::<Result<_>>()?;
    let origin: Vec<usize> = plan.grid.shape().iter().map(|n| n / 2).collect();
    for (time, wait) in pairs(plan) {
        let run = &mut runs[plan.waits.partition_point(|&other| other < wait)];
        run.advance_to(plan.times[time] - wait)?;
        values.push(run.field()[&origin[..]]);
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
    for (time, wait) in pairs(plan) {
        values.push(problem.ageing(wait, &[plan.times[time]])?.values[0].autocorrelation);
    }
    Ok(values)
}
