//! The statistics of noisy fields.

use std::f64::consts::PI;

use glauber_tdgl::analysis::Meter;
use glauber_tdgl::grid::{Equation, Initial, Problem, Schedule, Scheme, Stepping};
use glauber_tdgl::model::{Lattice, Model};

use crate::boxes::{evolved, periodic};
use crate::reference::{assert_near, assert_relative};

const SAMPLES: u32 = 4000;

/// The mean S(k) of each shell over well separated times, with the shells' radii and sizes.
fn steady_structure(problem: &Problem, interval: f64) -> Vec<[f64; 3]> {
    let mut meter = Meter::new(problem.grid()).unwrap().with_shells();
    let shells = meter.mode_shells().unwrap().clone();
    let mut run = problem.clone().with_seed(11, 0).start(&Initial::Uniform(0.0)).unwrap();
    let mut means = vec![0.0; shells.radii.len()];
    for i in 1..=SAMPLES {
        run.advance_to(interval * f64::from(i)).unwrap();
        let seen = meter.measure(&mut run).unwrap();
        let volume =
            problem.grid().shape().iter().map(|&n| n as f64 * problem.grid().spacing()).product::<f64>();
        let total: f64 = seen.structure.iter().zip(&shells.counts).map(|(s, count)| s * count).sum();
        assert_relative(total / volume, seen.mean_square, 1e-12);
        means.iter_mut().zip(seen.structure).for_each(|(mean, s)| *mean += s / f64::from(SAMPLES));
    }
    (0..means.len()).map(|j| [shells.radii[j], shells.counts[j], means[j]]).collect()
}

fn assert_statistically(measured: f64, expected: f64, modes: f64) {
    assert_relative(measured, expected, 4.0 * (2.0 / (modes * f64::from(SAMPLES))).sqrt());
}

#[test]
fn the_steady_structure_factor_is_lorentzian() {
    let equation = Equation::linear(&[0.5], 0.4, 0.0).unwrap().with_noise(0.3).unwrap();
    for spacing in [0.5, 1.0, 2.0] {
        for shape in [&[8][..], &[9], &[2, 2], &[1, 5, 1]] {
            let shells = steady_structure(&Problem::new(periodic(shape, spacing), equation).unwrap(), 100.0);
            // On 2x2 the last shell mixes two values of k.
            let pure = if shape == [2, 2] { 1 } else { shells.len() };
            for &[k, modes, s] in &shells[..pure] {
                assert_statistically(s, 0.6 / (0.5 * k * k + 0.4), modes);
            }
            if shape == [2, 2] {
                let lorentzian = |k2: f64| 0.6 / (0.5 * k2 * (PI / spacing).powi(2) + 0.4);
                assert_statistically(shells[1][2], (2.0 * lorentzian(1.0) + lorentzian(2.0)) / 3.0, 2.0);
            }
        }
    }
}

#[test]
fn every_scheme_keeps_the_same_steady_noise() {
    let equation = Equation::linear(&[0.5], 2.0, 0.0).unwrap().with_noise(0.3).unwrap();
    let problem = Problem::new(periodic(&[6], 0.5), equation).unwrap().with_differences();
    for (scheme, dt) in [(Scheme::Etdrk4, 0.5), (Scheme::Etdrk2, 0.5), (Scheme::Euler, 0.1)] {
        for [k, modes, s] in
            steady_structure(&problem.clone().with_stepping(Stepping::Fixed { dt, scheme }), 4.0)
        {
            let rate = 0.25 * (4.0 * (0.25 * k).sin()).powi(2) + 1.0;
            let bias = if scheme == Scheme::Euler { 1.0 - 0.5 * rate * dt } else { 1.0 };
            assert_statistically(s, 0.3 / (rate * bias), modes);
        }
    }
}

#[test]
fn uncoupled_sites_reach_the_boltzmann_distribution_of_their_potential() {
    let equation = Equation::cubic(&[0.0], -1.0, 0.0, 1.0).unwrap().with_noise(0.2).unwrap();
    let weight = |m: f64| ((0.25 * m * m - 0.25 * m.powi(4)) / 0.2).exp();
    let moment =
        |power| (-400..=400).map(|i| 0.01 * f64::from(i)).map(|m| m.powi(power) * weight(m)).sum::<f64>();
    for (scheme, dt) in [(Scheme::Etdrk4, 0.1), (Scheme::Etdrk2, 0.05)] {
        let problem = Problem::new(periodic(&[200, 200], 1.0), equation)
            .unwrap()
            .with_stepping(Stepping::Fixed { dt, scheme });
        let square = evolved(&problem, &Initial::Uniform(0.0), 10.0).pow2().mean().unwrap();
        assert_near(square, moment(2) / moment(0), 0.01);
    }
}

/// The local term of a spin model: its polynomial, held outside [−1, 1] once that turns round.
fn confined(polynomial: &[f64]) -> impl Fn(f64) -> f64 {
    let g = |m: f64| polynomial.iter().rev().fold(0.0, |sum, term| sum * m + term);
    let [low, high] = [-1.0, 1.0].map(|side: f64| {
        let mut outwards = (1000..100_000).map(|i| side * 1e-3 * f64::from(i));
        outwards.find(|&m| side * g(m + side * 1e-3) >= side * g(m)).unwrap_or(side * f64::INFINITY)
    });
    move |m| g(m.clamp(low, high))
}

/// In the steady state ⟨m δF/δm⟩ = Γ/dV, which is equipartition.
#[test]
fn thermal_noise_reaches_equipartition_on_every_lattice() {
    for &lattice in Lattice::ALL {
        let c = Model::new(lattice).at(0.7 * lattice.neighbours() as f64, 0.1).unwrap();
        let (polynomial, dim) = (c.reaction(), lattice.dim());
        let equation = Equation::nonlinear(&c.diffusion, &polynomial).unwrap().with_noise(c.thermal_noise());
        let grid = periodic(&vec![[4096, 64, 16][dim - 1]; dim], 0.5);
        let mut run =
            Problem::new(grid.clone(), equation.unwrap()).unwrap().start(&Initial::Uniform(0.0)).unwrap();
        // Its free energy is the gradient term alone.
        let free = Problem::new(grid.clone(), Equation::linear(&c.diffusion, 0.0, 0.0).unwrap()).unwrap();
        let (g, mut meter, mut virial) = (confined(&polynomial), Meter::new(&grid).unwrap(), 0.0);
        for i in 0..40 {
            run.advance_to(10.0 + 0.5 * f64::from(i)).unwrap();
            let field = run.field().to_owned();
            let local = field.mapv(|m| -m * g(m)).mean().unwrap();
            let gradient =
                meter.measure(&mut free.start(&Initial::Field(field.into())).unwrap()).unwrap().free_energy;
            virial += (2.0 * gradient + local) / 40.0;
        }
        // Automatic steps promise 1%, and the statistical error is about 0.4%.
        assert_relative(virial, c.thermal_noise() / 0.5f64.powi(dim as i32), 0.02);
    }
}

#[test]
fn the_default_step_allows_for_strong_noise() {
    let equation = Equation::cubic(&[0.1], -1.0, 0.0, 2.0).unwrap().with_noise(8.0).unwrap();
    let problem = Problem::new(periodic(&[40, 40], 0.2), equation).unwrap();
    assert!(evolved(&problem, &Initial::Uniform(0.0), 2.0).iter().all(|m| m.abs() < 10.0));
}

#[test]
fn noise_is_found_wherever_a_schedule_has_it() {
    let noisy = |strength: fn(f64) -> f64, knots: &[f64]| {
        let at = move |_, t| Equation::linear(&[0.0], 0.0, 0.0)?.with_noise(strength(t));
        Problem::new(periodic(&[400, 400], 1.0), Schedule::piecewise(knots, at).unwrap()).unwrap()
    };
    // Free sites have the variance 2∫Γ dt.
    let square = |problem: &Problem| evolved(problem, &Initial::Uniform(0.0), 2.0).pow2().mean().unwrap();
    assert_relative(square(&noisy(|t| t, &[0.0])), 4.0, 0.02);
    assert_relative(square(&noisy(|t| (t - 1.5).max(0.0), &[0.0, 1.5])), 0.25, 0.02);
    for knots in [&[0.0][..], &[0.0, 2.0]] {
        assert_relative(square(&noisy(|t| (t * (1.0 - t) * (2.0 - t)).powi(2), knots)), 32.0 / 105.0, 0.02);
    }
    let controlled = noisy(|t| t, &[0.0]).with_stepping(Stepping::Controlled { tolerance: 1e-6 });
    let refusal = controlled.start(&Initial::Uniform(0.0)).unwrap().advance_to(1.0).unwrap_err();
    assert!(refusal.to_string().contains("without noise"));
}

#[test]
fn steps_are_chosen_again_for_a_field_that_is_set() {
    let equation = Equation::cubic(&[2.0], 0.0, 0.0, 1.0).unwrap().with_noise(1e-8).unwrap();
    let spectral = Problem::new(periodic(&[8, 8], 1.0), equation).unwrap();
    for problem in [spectral.clone().with_differences(), spectral] {
        for size in [3.0, 30.0, 1e6] {
            let mut run = problem.start(&Initial::Uniform(0.0)).unwrap();
            run.advance_to(50.0).unwrap();
            run.set_field(&Initial::Uniform(size)).unwrap();
            for age in [0.01, 0.1, 5.0] {
                run.advance_to(50.0 + age).unwrap();
                assert_relative(run.field().pow2().mean().unwrap(), 1.0 / (size.powi(-2) + 2.0 * age), 0.01);
            }
            assert!(run.steps() < 6000);
        }
    }
}
