//! The nonlinear equation, its time steps and its protocols.

use std::f64::consts::PI;

use glauber_tdgl::Error;
use glauber_tdgl::analysis::Meter;
use glauber_tdgl::grid::{Boundary, Equation, Grid, Initial, Problem, Schedule, Scheme, Stepping};
use glauber_tdgl::model::{Lattice, Model};
use ndarray::ArrayD;

use crate::boxes::{evolved, periodic};
use crate::reference::{assert_near, assert_order, assert_relative, table};

fn spins(lattice: Lattice, temperature: f64, field: f64) -> Equation {
    let c = Model::new(lattice).at(temperature, field).unwrap();
    Equation::nonlinear(&c.diffusion, &c.reaction()).unwrap()
}

/// Cools the square lattice through T_c as a field rises, and reverses the field at t = 2.
fn ramp() -> Schedule {
    let equation =
        |piece, t: f64| Ok(spins(Lattice::Square, 4.0 - 0.5 * t, if piece == 0 { 0.2 * t } else { -0.3 }));
    Schedule::piecewise(&[2.0], equation).unwrap()
}

fn distance(a: &ArrayD<f64>, b: &ArrayD<f64>) -> f64 {
    (a - b).fold(0.0, |worst, e| e.abs().max(worst))
}

#[test]
fn a_uniform_field_settles_to_the_reference_in_few_steps() {
    for row in table("ordered") {
        let lattice: Lattice = row.text("lattice").parse().unwrap();
        let equation = spins(lattice, row.get("temperature"), row.get("field"));
        let problem = Problem::new(periodic(&vec![4; lattice.dim()], 1.0), equation).unwrap();
        let mut run = problem.start(&Initial::Uniform(0.1)).unwrap();
        run.advance_to(1e9).unwrap();
        run.field().for_each(|&m| assert_near(m, row.get("m"), 1e-8));
        assert!(run.steps() < 300, "{} steps", run.steps());
    }
}

#[test]
fn a_wall_has_its_tanh_profile() {
    let grid = Grid::new(&[201], 0.25, Boundary::NoFlux).unwrap();
    let problem = Problem::new(grid.clone(), Equation::cubic(&[0.5], -0.8, 0.0, 1.6).unwrap()).unwrap();
    for (x, m) in grid.coordinates(0).iter().zip(evolved(&problem, &Initial::Wall, 300.0)) {
        assert_near(m, 0.5 * (x * 0.8f64.sqrt()).tanh(), 1e-8);
    }
}

#[test]
fn a_droplet_shrinks_by_its_curvature() {
    // The relaxation time 1/|κ| is 1, and the runs last 400 and 60 of them.
    for (shape, diffusion, radius, end) in
        [(&[96, 96][..], 1.0, 30.0, 400.0), (&[64, 64, 64], 1.0, 22.0, 60.0)]
    {
        let equation = Equation::cubic(&[diffusion], -1.0, 0.0, 0.5).unwrap();
        let problem = Problem::new(periodic(shape, 1.0), equation).unwrap();
        let mut run = problem
            .with_stepping(Stepping::Controlled { tolerance: 1e-4 })
            .start(&Initial::Droplet(radius))
            .unwrap();
        let mut squared_radius = |t: f64| {
            run.advance_to(t).unwrap();
            let volume = run.field().fold(0.0, |sum, m| sum + 0.5 * (1.0 + m));
            if shape.len() == 2 { volume / PI } else { (0.75 * volume / PI).powf(2.0 / 3.0) }
        };
        let rate = (squared_radius(10.0) - squared_radius(end)) / (end - 10.0);
        assert_relative(rate, (shape.len() - 1) as f64 * diffusion, 0.01);
    }
}

#[test]
fn the_free_energy_never_rises() {
    for boundary in [Boundary::Periodic, Boundary::NoFlux, Boundary::Absorbing] {
        let grid = Grid::new(&[24, 31], 0.7, boundary).unwrap();
        let spectral = Problem::new(grid.clone(), spins(Lattice::Triangular, 3.5, 0.02)).unwrap();
        let differences = spectral.clone().with_differences();
        let euler = differences.clone().with_stepping(Stepping::Fixed { dt: 0.05, scheme: Scheme::Euler });
        for problem in [spectral, differences, euler] {
            let (mut run, mut meter) =
                (problem.start(&Initial::Random(0.5)).unwrap(), Meter::new(&grid).unwrap());
            let mut before = f64::INFINITY;
            for i in 0..60 {
                run.advance_to(0.1 * f64::from(i * i)).unwrap();
                let energy = meter.measure(&mut run).unwrap().free_energy;
                assert!(energy <= before + 1e-14, "{energy} after {before}");
                before = energy;
            }
        }
    }
}

#[test]
fn schemes_have_their_orders() {
    for schedule in [spins(Lattice::Square, 2.0, 0.1).into(), ramp()] {
        let spectral = Problem::new(periodic(&[16, 12], 1.0), schedule).unwrap();
        for problem in [spectral.clone(), spectral.with_differences()] {
            let solve =
                |stepping| evolved(&problem.clone().with_stepping(stepping), &Initial::Gaussian(2.0), 4.0);
            let exact = solve(Stepping::Controlled { tolerance: 1e-13 });
            for (scheme, order) in [(Scheme::Etdrk4, 4.0), (Scheme::Etdrk2, 2.0), (Scheme::Euler, 1.0)] {
                let errors = [0.2, 0.1, 0.05, 0.025]
                    .map(|dt| distance(&solve(Stepping::Fixed { dt, scheme }), &exact));
                assert_order(&errors, order, 0.15);
            }
        }
    }
}

#[test]
fn the_error_stays_within_ten_tolerances() {
    let heating = |_, t: f64| {
        let c = Model::new(Lattice::Square).at(3.2 + 2.0 * t, 0.2 * t)?;
        Equation::linear(&c.diffusion, c.decay, c.fit.gamma_h)
    };
    for (schedule, initial, t) in [
        (spins(Lattice::Square, 2.0, 0.0).into(), Initial::Gaussian(3.0), 20.0),
        (spins(Lattice::Square, 2.0, 0.0).into(), Initial::Uniform(1e-3), 30.0),
        (spins(Lattice::Square, 2.0, 0.0).into(), Initial::Random(0.1), 40.0),
        (spins(Lattice::Square, 2.5, 0.0).into(), Initial::Droplet(10.0), 100.0),
        (spins(Lattice::Square, 3.5, 0.0).into(), Initial::Mode(vec![1, 1]), 20.0),
        (ramp(), Initial::Gaussian(3.0), 4.0),
        (Schedule::piecewise(&[0.0], heating).unwrap(), Initial::Uniform(0.0), 30.0),
    ] {
        let problem = Problem::new(periodic(&[40, 36], 1.0), schedule).unwrap();
        let solve = |stepping| evolved(&problem.clone().with_stepping(stepping), &initial, t);
        let exact = solve(Stepping::Fixed { dt: 0.01, scheme: Scheme::Etdrk4 });
        for tolerance in [1e-3, 1e-6, 1e-8] {
            let error = distance(&solve(Stepping::Controlled { tolerance }), &exact);
            assert!(error < 10.0 * tolerance, "{error:e} at {tolerance:e} from {initial:?}");
        }
    }
}

#[test]
fn the_largest_stable_step_is_just_that() {
    let spectral =
        Problem::new(periodic(&[8, 8], 1.0), Equation::cubic(&[1.0], -2.0, 0.0, 1.0).unwrap()).unwrap();
    let start = Initial::Field(
        ArrayD::from_shape_fn(&[8, 8][..], |i| 1.0 + 2e-6 * f64::from(i[0] + i[1] == 0)).into(),
    );
    for problem in [spectral.clone(), spectral.with_differences()] {
        for scheme in [Scheme::Etdrk4, Scheme::Etdrk2, Scheme::Euler] {
            let with = |dt| problem.clone().with_stepping(Stepping::Fixed { dt, scheme });
            let Err(Error::Unstable { largest, .. }) = with(50.0).start(&start) else {
                panic!("{scheme:?} took dt = 50")
            };
            assert_relative(largest, problem.largest_stable_step(scheme), 1e-3);
            let departure = |steps: f64| {
                evolved(&with(largest), &start, steps * largest)
                    .fold(0.0, |worst: f64, m| worst.max((m - 1.0).abs()))
            };
            // At the limit a disturbance neither grows nor dies quickly.
            assert!((1e-8..2e-6).contains(&departure(100.0)), "{scheme:?}: {}", departure(100.0));
        }
    }
}

#[test]
fn a_field_that_runs_away_is_an_error() {
    let grid = periodic(&[6, 6], 1.0);
    let explosive = Problem::new(grid.clone(), Equation::cubic(&[1.0], 0.0, 0.0, -1.0).unwrap()).unwrap();
    let fixed =
        |scheme| explosive.clone().with_differences().with_stepping(Stepping::Fixed { dt: 0.1, scheme });
    let growing = Problem::new(grid, Equation::linear(&[1.0], -200.0, 0.0).unwrap()).unwrap();
    for problem in [fixed(Scheme::Euler), fixed(Scheme::Etdrk2), explosive, growing] {
        let outcome = problem.start(&Initial::Uniform(1.0)).unwrap().advance_to(10.0);
        assert!(matches!(outcome, Err(Error::Diverged { .. })), "{outcome:?}");
    }
}
