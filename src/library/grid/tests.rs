//! Each fast path against a plain one, on every instruction set.

mod vectors;

use std::f64::consts::PI;

use ndarray::{Array1, Array2, ArrayD, Axis, Dimension};

use super::builder::Problem;
use super::integrators::Scheme;
use super::operators::Laplacian;
use super::planner::Stepping;
use super::problem::{Boundary, Equation, Grid, Initial, Schedule, Sphere};
use super::simulation::Simulation;
use crate::library::analysis::Meter;
use crate::library::base::checkpoint::{CheckpointStream, FORMAT};
use crate::library::base::normals::Normals;
use crate::library::base::processes::Processes;
use crate::library::base::processes::testing::as_processes;
use crate::library::base::simd::testing::{fuses, on_each_level};

const BOUNDARIES: [Boundary; 3] = [Boundary::Periodic, Boundary::NoFlux, Boundary::Absorbing];
const SHAPES: [&[usize]; 10] =
    [&[1], &[2], &[37], &[1, 8], &[9, 1], &[127, 90], &[131, 260], &[5, 6, 7], &[1, 2, 3], &[34, 19, 67]];
/// Shapes that only the stencil treats in a way of its own.
const STENCIL_SHAPES: [&[usize]; 9] =
    [&[8, 8], &[70, 9, 11], &[7, 4], &[1031, 8], &[3, 16], &[20_011], &[5000, 3], &[2, 50, 60], &[1, 70, 60]];
const DIFFUSION: [f64; 3] = [0.7, 0.3, 1.1];
const SPACING: f64 = 0.8;

/// An orthonormal basis of waves along an axis, one to a row, and their k².
fn waves(n: usize, boundary: Boundary, laplacian: Laplacian) -> (Array2<f64>, Array1<f64>) {
    let phase = |k: usize| match boundary {
        Boundary::Periodic => 2.0 * PI * k.div_ceil(2) as f64 / n as f64,
        Boundary::NoFlux => PI * k as f64 / n as f64,
        Boundary::Absorbing => PI * (k + 1) as f64 / n as f64,
    };
    let mut basis = Array2::from_shape_fn((n, n), |(k, i)| {
        let sine = boundary == Boundary::Absorbing || (boundary == Boundary::Periodic && k % 2 == 1);
        let angle = phase(k) * (i as f64 + 0.5);
        if sine { angle.sin() } else { angle.cos() }
    });
    for mut wave in basis.rows_mut() {
        wave /= wave.dot(&wave).sqrt();
    }
    let eigenvalue = |k| match laplacian {
        Laplacian::Spectral => (phase(k) / SPACING).powi(2),
        Laplacian::Differences => (2.0 - 2.0 * phase(k).cos()) / (SPACING * SPACING),
    };
    (basis, Array1::from_shape_fn(n, eigenvalue))
}

/// Multiplies each mode of `field` by a function of its rate ½ΣD_i k_i², with dense matrices.
fn filter(
    field: &ArrayD<f64>,
    boundary: Boundary,
    laplacian: Laplacian,
    f: impl Fn(f64) -> f64,
) -> ArrayD<f64> {
    let axes: Vec<_> = field.shape().iter().map(|&n| waves(n, boundary, laplacian)).collect();
    let transform = |field: &mut ArrayD<f64>, inverse: bool| {
        for (axis, (basis, _)) in axes.iter().enumerate() {
            for mut lane in field.lanes_mut(Axis(axis)) {
                let product = if inverse { lane.dot(basis) } else { basis.dot(&lane) };
                lane.assign(&product);
            }
        }
    };
    let mut field = field.clone();
    transform(&mut field, false);
    for (index, mode) in field.indexed_iter_mut() {
        *mode *= f(index
            .slice()
            .iter()
            .enumerate()
            .map(|(axis, &k)| 0.5 * DIFFUSION[axis] * axes[axis].1[k])
            .sum());
    }
    transform(&mut field, true);
    field
}

fn problem(
    shape: &[usize],
    boundary: Boundary,
    laplacian: Laplacian,
    equation: impl Into<Schedule>,
) -> Problem {
    let problem = Problem::new(Grid::new(shape, SPACING, boundary).unwrap(), equation).unwrap();
    if laplacian == Laplacian::Differences { problem.with_differences() } else { problem }
}

fn evolved(problem: &Problem, t: f64) -> ArrayD<f64> {
    let mut run = problem.start(&Initial::Random(1.0)).unwrap();
    run.advance_to(t).unwrap();
    run.field().to_owned()
}

#[track_caller]
fn assert_evolves_to(problem: &Problem, t: f64, expected: &ArrayD<f64>) {
    on_each_level(|| {
        let error = (evolved(problem, t) - expected).fold(0.0, |worst: f64, e| worst.max(e.abs()));
        assert!(error < 1e-12, "{error:e} at t = {t} on {:?}", problem.grid());
    });
}

fn boxes() -> impl Iterator<Item = (&'static [usize], Boundary)> {
    SHAPES.into_iter().flat_map(|shape| BOUNDARIES.map(|boundary| (shape, boundary)))
}

#[test]
fn linear_fields_follow_dense_matrices() {
    for (shape, boundary) in boxes() {
        for laplacian in [Laplacian::Spectral, Laplacian::Differences] {
            // By the later time most modes have decayed to 0, and are skipped.
            for (t, source) in [(0.05, 0.3), (900.0, 0.0), (900.0, 1e-3)] {
                let equation = Equation::linear(&DIFFUSION[..shape.len()], 2e-3, source).unwrap();
                let problem = problem(shape, boundary, laplacian, equation);
                let start = evolved(&problem, 0.0);
                let expected = filter(&start, boundary, laplacian, |rate| (-(rate + 1e-3) * t).exp())
                    + filter(&start.map(|_| source), boundary, laplacian, |rate| {
                        -(-(rate + 1e-3) * t).exp_m1() / (rate + 1e-3)
                    });
                assert_evolves_to(&problem, t, &expected);
            }
        }
    }
}

#[test]
fn a_folded_chain_follows_small_euler_steps() {
    for (n, boundary) in [270_000, 273_375, 262_202].into_iter().zip(BOUNDARIES) {
        let equation = Equation::linear(&DIFFUSION[..1], 0.1, 0.0).unwrap();
        let exact = problem(&[n], boundary, Laplacian::Differences, equation);
        let euler = |steps: u32| {
            let stepping = Stepping::Fixed { dt: 0.01 / f64::from(steps), scheme: Scheme::Euler };
            evolved(&exact.clone().with_stepping(stepping), 0.01)
        };
        assert_evolves_to(&exact, 0.01, &extrapolated(euler));
    }
}

/// Richardson's extrapolation, which takes the error of `euler(steps)` to round-off.
fn extrapolated(euler: impl Fn(u32) -> ArrayD<f64>) -> ArrayD<f64> {
    let mut table: Vec<_> = [1, 2, 4, 8, 16].into_iter().map(euler).collect();
    for power in [2.0, 4.0, 8.0, 16.0] {
        table = table.windows(2).map(|pair| (power * &pair[1] - &pair[0]) / (power - 1.0)).collect();
    }
    table.remove(0)
}

/// An odd cubic, and polynomials of each length that the kernels are unrolled for.
fn reactions() -> [Vec<f64>; 4] {
    use crate::library::model::{Lattice, Model};
    [(Lattice::Square, 0.0), (Lattice::Honeycomb, 0.1), (Lattice::Cubic, 0.2), (Lattice::Fcc, -0.3)]
        .map(|(lattice, field)| Model::new(lattice).at(2.5, field).unwrap().reaction())
}

/// The right-hand side of an equation without its noise, by second differences.
fn plain_rate(equation: &Equation, boundary: Boundary, field: &ArrayD<f64>) -> ArrayD<f64> {
    let mut rate = field.mapv(equation.reaction.unrolled::<13>());
    for (axis, &n) in field.shape().iter().enumerate() {
        for (m, mut rate) in field.lanes(Axis(axis)).into_iter().zip(rate.lanes_mut(Axis(axis))) {
            let ghosts = match boundary {
                Boundary::Periodic => [m[n - 1], m[0]],
                Boundary::NoFlux => [m[0], m[n - 1]],
                Boundary::Absorbing => [-m[0], -m[n - 1]],
            };
            for i in 0..n {
                let sides =
                    if i == 0 { ghosts[0] } else { m[i - 1] } + if i == n - 1 { ghosts[1] } else { m[i + 1] };
                rate[i] += 0.5 * DIFFUSION[axis] * (sides - 2.0 * m[i]) / (SPACING * SPACING);
            }
        }
    }
    rate
}

#[test]
fn the_stencil_follows_a_plain_loop() {
    let cases = boxes()
        .chain(STENCIL_SHAPES.into_iter().flat_map(|shape| BOUNDARIES.map(|boundary| (shape, boundary))));
    let cases: Vec<_> = cases.flat_map(|case| reactions().map(|reaction| (case, reaction))).collect();
    let schemes = [(Scheme::Euler, 0.0), (Scheme::Lm, 1e-4), (Scheme::Euler, 0.0)];
    let heun = [(Scheme::Heun, 1e-4), (Scheme::Heun, 1e-4), (Scheme::Heun, 0.0)];
    let cases = [schemes, heun]
        .into_iter()
        .flat_map(|schemes| cases.iter().cloned().zip(schemes.into_iter().cycle()));
    for (((shape, boundary), reaction), (scheme, noise)) in cases {
        let equation =
            Equation::nonlinear(&DIFFUSION[..shape.len()], &reaction).unwrap().with_noise(noise).unwrap();
        let stepping = Stepping::Fixed { dt: 0.1, scheme };
        let sites = shape.iter().product();
        let sigma = (0.2 * noise / SPACING.powi(shape.len() as i32)).sqrt();
        let normals = |step: u64| {
            let mut room = vec![0.0; sites];
            Normals::new(Default::default()).fill(step, 0, &mut room);
            ArrayD::from_shape_vec(shape, room.iter().map(|&x| f64::from(x)).collect()).unwrap()
        };
        let problem = problem(shape, boundary, Laplacian::Differences, equation).with_stepping(stepping);
        let rate = |field: &ArrayD<f64>| plain_rate(&equation, boundary, field);
        let mut field = evolved(&problem, 0.0);
        for step in 0..19 {
            let (slope, noise) = (rate(&field), sigma * normals(step));
            field = if scheme == Scheme::Heun {
                let predicted = &field + 0.1 * &slope + &noise;
                field + 0.05 * (slope + rate(&predicted)) + noise
            } else {
                let first = if step == 0 { 3f64.sqrt() } else { 1.0 };
                field + 0.1 * slope + 0.5 * (first * noise + sigma * normals(step + 1))
            };
        }
        assert_evolves_to(&problem, 1.9, &field);
    }
}

#[test]
fn steps_in_one_sweep_have_the_bits_of_single_steps() {
    let equation = Equation::cubic(&[0.5], -0.5, 0.0, 0.3).unwrap().with_noise(0.01).unwrap();
    for shape in [&[8, 8][..], &[13, 21], &[1031, 8], &[331, 131], &[70, 19, 21], &[20_011]] {
        for (scheme, components) in [(Scheme::Lm, 1), (Scheme::Lm, 3), (Scheme::Heun, 1), (Scheme::Heun, 2)] {
            let problem = problem(shape, Boundary::Periodic, Laplacian::Differences, equation)
                .with_stepping(Stepping::Fixed { dt: 0.07, scheme })
                .with_components(components)
                .unwrap();
            let mut run = problem.start(&Initial::Random(1.0)).unwrap();
            while run.time() < 2.0 {
                run.step_towards(2.0, 1, &mut |_| true).unwrap();
            }
            assert!(run.field() == evolved(&problem, 2.0), "{scheme:?} on {shape:?}");
        }
    }
}

#[test]
fn heun_is_of_order_2_with_a_sphere_and_with_a_protocol() {
    let ramp = |_, t: f64| Equation::cubic(&[0.5 + 0.3 * t], -t, 0.2 * t, 1.0);
    let ramp = Schedule::piecewise(&[0.0, 2.0], ramp).unwrap().settling();
    for schedule in [ramp, Equation::correlation(&[0.5], 0.9, 0.6).unwrap().into()] {
        for shape in [&[12, 15][..], &[90, 70]] {
            let problem = problem(shape, Boundary::Absorbing, Laplacian::Differences, schedule.clone());
            let problem = problem.with_sphere(Sphere::Radius(1.9)).unwrap();
            let with = |stepping: Stepping| evolved(&problem.clone().with_stepping(stepping), 1.0);
            let exact = with(Stepping::Controlled { tolerance: 1e-11 });
            let [coarse, fine] = [0.004, 0.002]
                .map(|dt| (with(Stepping::Fixed { dt, scheme: Scheme::Heun }) - &exact).pow2().sum().sqrt());
            assert!(((coarse / fine).log2() - 2.0).abs() < 0.05, "{coarse:e} and {fine:e}");
        }
    }
}

#[test]
fn etdrk2_follows_dense_matrices() {
    for ((shape, boundary), reaction) in boxes().zip(reactions().iter().cycle().flat_map(|r| [r, r])) {
        let (h, laplacian) = (0.1, Laplacian::Spectral);
        let equation = Equation::nonlinear(&DIFFUSION[..shape.len()], reaction).unwrap();
        let stepping = Stepping::Fixed { dt: h, scheme: Scheme::Etdrk2 };
        let problem = problem(shape, boundary, laplacian, equation).with_stepping(stepping);
        let g = equation.reaction.unrolled::<13>();
        let slope = |field: &ArrayD<f64>| field.map(|&m| g(m) - reaction[1] * m);
        let apply = |field: &ArrayD<f64>, f: fn(f64) -> f64| {
            filter(field, boundary, laplacian, |rate| f(h * (reaction[1] - rate)))
        };
        let phi2 = |z: f64| {
            if z.abs() < 1e-3 {
                0.5 + z / 6.0 + z * z / 24.0 + z * z * z / 120.0
            } else {
                (z.exp_m1() - z) / (z * z)
            }
        };
        let mut field = evolved(&problem, 0.0);
        for _ in 0..2 {
            let stage = apply(&field, f64::exp) + h * apply(&slope(&field), |z| z.exp_m1() / z);
            field = h * apply(&(slope(&stage) - slope(&field)), phi2) + stage;
        }
        assert_evolves_to(&problem, 2.0 * h, &field);
        // With a schedule the first stage is stored too.
        let scheduled = Schedule::piecewise(&[0.0], move |_, _| Ok(equation)).unwrap();
        assert_evolves_to(
            &self::problem(shape, boundary, laplacian, scheduled).with_stepping(stepping),
            2.0 * h,
            &field,
        );
    }
}

#[test]
fn chebyshev_expansions_follow_small_euler_steps() {
    let spheres = [
        (&[21][..], Sphere::Radius(2.1)),
        (&[12, 15], Sphere::Radius(1.9)),
        (&[7, 8, 9], Sphere::Radius(1.3)),
        (&[2, 5], Sphere::Site),
    ];
    for ((shape, sphere), boundary) in
        spheres.into_iter().flat_map(|case| BOUNDARIES.map(|boundary| (case, boundary)))
    {
        let diffusion = &DIFFUSION[..shape.len()];
        for equation in [Equation::linear(diffusion, -0.4, 0.2), Equation::correlation(diffusion, 0.9, 0.6)] {
            let problem = problem(shape, boundary, Laplacian::Differences, equation.unwrap())
                .with_sphere(sphere)
                .unwrap();
            let euler = |steps: u32| {
                let stepping = Stepping::Fixed { dt: 1e-3 / f64::from(steps), scheme: Scheme::Euler };
                evolved(&problem.clone().with_stepping(stepping), 0.1)
            };
            assert_evolves_to(&problem, 0.1, &extrapolated(euler));
        }
    }
}

/// A problem for each solver, with noise where it takes any.
fn every_solver() -> Vec<Problem> {
    let vectors = with_components(every_solver_on(&[100, 91], Boundary::NoFlux), 2);
    [every_solver_on(&[150, 131], Boundary::NoFlux), vectors].concat()
}

fn with_components(problems: Vec<Problem>, components: usize) -> Vec<Problem> {
    problems.into_iter().map(|problem| problem.with_components(components).unwrap()).collect()
}

fn every_solver_on(shape: &[usize], boundary: Boundary) -> Vec<Problem> {
    let heating =
        Schedule::piecewise(&[0.0, 0.7], |_, t| Equation::linear(&[0.5 + 0.1 * t], t, 0.1)).unwrap();
    let heating = heating.settling();
    let linear = Equation::linear(&[0.5], 0.1, 0.02).unwrap();
    let cubic = Equation::cubic(&[0.5], -0.5, 0.02, 0.3).unwrap();
    let ramp = Schedule::piecewise(&[0.0, 0.7, 0.7], |piece, t| {
        Equation::cubic(&[0.5 + 0.1 * t], 0.2 - 0.3 * piece as f64, t, 0.3)
    })
    .unwrap();
    // With noise and no chosen steps, these are automatic.
    let warming = |_, t: f64| Equation::cubic(&[0.5], -t.min(0.7), 0.0, 3.0)?.with_noise(1e-3 * t.min(0.7));
    let warming = Schedule::piecewise(&[0.0, 0.7], warming).unwrap().settling();
    let spectral =
        |equation: Schedule| problem(shape, boundary, Laplacian::Spectral, equation).with_seed(5, 2);
    let fixed = |scheme| {
        spectral(cubic.with_noise(0.01).unwrap().into())
            .with_differences()
            .with_stepping(Stepping::Fixed { dt: 0.07, scheme })
    };
    let conserved = |problem: Problem| problem.conserved().with_mobility(0.05).unwrap();
    vec![
        spectral(linear.into()),
        spectral(linear.with_noise(0.3).unwrap().into()),
        spectral(linear.into()).with_sphere(Sphere::Radius(5.3)).unwrap(),
        spectral(cubic.into()),
        spectral(ramp),
        spectral(cubic.into()).with_stepping(Stepping::Fixed { dt: 0.07, scheme: Scheme::Etdrk2 }),
        fixed(Scheme::Etdrk4),
        fixed(Scheme::Etdrk2),
        fixed(Scheme::Euler),
        fixed(Scheme::Lm),
        fixed(Scheme::Heun),
        fixed(Scheme::Lm).with_sphere(Sphere::Radius(1.3)).unwrap(),
        spectral(cubic.into()).with_sphere(Sphere::Radius(4.3)).unwrap(),
        spectral(heating),
        spectral(warming.clone()),
        spectral(warming).with_differences(),
        conserved(spectral(linear.with_noise(0.3).unwrap().into())),
        conserved(spectral(cubic.into())).with_stepping(Stepping::Controlled { tolerance: 1e-2 }),
        conserved(fixed(if boundary == Boundary::Absorbing { Scheme::Heun } else { Scheme::Etdrk2 })),
        conserved(fixed(Scheme::Lm)),
    ]
}

#[test]
fn threads_and_instruction_sets_change_no_bit() {
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for problem in every_solver() {
        let expected = alone.install(|| evolved(&problem, 1.5));
        let fused = fuses();
        on_each_level(|| {
            let is_explicit = matches!(
                problem.stepping(),
                Stepping::Fixed { scheme: Scheme::Euler | Scheme::Lm | Scheme::Heun, .. }
            );
            if fuses() == fused || !is_explicit {
                assert!(evolved(&problem, 1.5) == expected, "{:?}", problem.stepping());
            } else {
                let error =
                    (evolved(&problem, 1.5) - &expected).fold(0.0, |worst: f64, e| worst.max(e.abs()));
                assert!(error < 1e-13, "{error:e} with {:?}", problem.stepping());
            }
        });
    }
}

#[test]
fn a_restored_run_goes_on_with_the_same_bits() {
    for problem in every_solver() {
        let start = || problem.start(&Initial::Random(1.0)).unwrap();
        let (mut whole, mut broken) = (start(), start());
        for t in [0.3, 1.5] {
            whole.advance_to(t).unwrap();
            while broken.time() < t {
                broken.work_towards(t, &mut |_| true).unwrap();
                let saved = save(&mut broken);
                broken = start();
                restore(&mut broken, &saved);
            }
            assert!(whole.field() == broken.field(), "{:?}", problem.stepping());
        }
    }
}

fn save(run: &mut Simulation) -> Vec<u8> {
    let mut saved = Vec::new();
    run.transfer_state(&mut CheckpointStream::writing(&mut saved));
    run.grid().processes.broadcast_list(saved)
}

fn restore(run: &mut Simulation, saved: &[u8]) {
    let mut source = std::io::Cursor::new(saved);
    let mut stream = CheckpointStream::reading(&mut source, FORMAT);
    run.transfer_state(&mut stream);
    stream.finish().unwrap();
}

#[test]
fn processes_with_one_slab_each_take_heun_steps() {
    let equation = Equation::cubic(&[0.5], -0.5, 0.02, 0.3).unwrap().with_noise(0.01).unwrap();
    let shape = [3, 91, 97];
    let problem = problem(&shape, Boundary::Periodic, Laplacian::Differences, equation)
        .with_stepping(Stepping::Fixed { dt: 0.07, scheme: Scheme::Heun });
    let state = |processes: Processes| {
        let grid = Grid::shared(&shape, SPACING, Boundary::Periodic, &processes).unwrap();
        let mut run = problem.clone().on(grid).start(&Initial::Random(1.0)).unwrap();
        run.advance_to(1.0).unwrap();
        save(&mut run)
    };
    assert!([2, 3].into_iter().all(|count| as_processes(count, state) == state(Processes::default())));
}

#[test]
fn processes_change_no_bit_and_take_up_each_others_state() {
    for (shape, boundary, components) in [
        (&[331, 131][..], Boundary::Periodic, 1),
        (&[47, 23, 41], Boundary::Absorbing, 1),
        (&[3001, 15], Boundary::NoFlux, 1),
        (&[25, 23, 31], Boundary::Periodic, 2),
        (&[1201, 15], Boundary::NoFlux, 2),
    ] {
        for problem in with_components(every_solver_on(shape, boundary), components) {
            let go_on = |processes: Processes, saved: Option<&[u8]>, t: f64| {
                let grid = Grid::shared(shape, SPACING, boundary, &processes).unwrap();
                if !grid.processes.is_member() {
                    return None;
                }
                let mut run = problem.clone().on(grid.clone()).start(&Initial::Random(1.0)).unwrap();
                saved.inspect(|saved| restore(&mut run, saved));
                run.advance_to(t).unwrap();
                let seen = Meter::new(&grid).unwrap().with_shells().measure(&mut run).unwrap();
                Some((save(&mut run), seen))
            };
            let early = go_on(Processes::default(), None, 0.3);
            let saved = early.as_ref().map(|(saved, _)| &saved[..]);
            let late = go_on(Processes::default(), saved, 0.8);
            assert!(as_processes(2, |processes| go_on(processes, None, 0.3)) == early, "{problem:?}");
            assert!(as_processes(5, |processes| go_on(processes, saved, 0.8)) == late, "{problem:?}");
        }
    }
}
