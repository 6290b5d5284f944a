//! The solvers on fields of several components.

use ndarray::{Array2, ArrayD, Axis, IxDyn, stack};

use super::*;
use crate::library::base::random::RandomKey;

/// A cubic, and a polynomial of the highest degree.
const REACTIONS: [&[f64]; 2] =
    [&[0.1, 0.5, 0.0, -0.3], &[-0.1, 0.5, 0.0, -0.2, 0.0, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0, -1e-5]];

fn stacked(components: impl Iterator<Item = ArrayD<f64>>) -> ArrayD<f64> {
    let components: Vec<_> = components.collect();
    stack(Axis(0), &components.iter().map(|m| m.view()).collect::<Vec<_>>()).unwrap()
}

fn plain_local_term(terms: &[f64], field: &ArrayD<f64>) -> ArrayD<f64> {
    let lengths = field.mapv(|m| m * m).sum_axis(Axis(0)).mapv(f64::sqrt);
    let factors = lengths.mapv(|m| (1..terms.len()).map(|p| terms[p] * m.powi(p as i32 - 1)).sum::<f64>());
    let mut local = field * &factors;
    local.index_axis_mut(Axis(0), 0).mapv_inplace(|g| g + terms[0]);
    local
}

#[test]
fn the_stencil_follows_a_plain_loop() {
    let shapes =
        SHAPES.into_iter().chain(STENCIL_SHAPES).filter(|shape| shape.iter().product::<usize>() < 30_000);
    let kinds = [(Scheme::Heun, 2), (Scheme::Lm, 3), (Scheme::Heun, 5), (Scheme::Euler, 4)];
    for (i, (shape, terms)) in shapes.flat_map(|shape| REACTIONS.map(|terms| (shape, terms))).enumerate() {
        let (boundary, (scheme, count)) = (BOUNDARIES[i % 3], kinds[(i + i / 4) % 4]);
        let (diffusion, noise) =
            (&DIFFUSION[..shape.len()], if scheme == Scheme::Euler { 0.0 } else { 1e-4 });
        let equation = Equation::polynomial(diffusion, terms).unwrap().with_noise(noise).unwrap();
        let problem =
            problem(shape, boundary, Laplacian::Differences, equation).with_components(count).unwrap();
        let problem = problem.with_stepping(Stepping::Fixed { dt: 0.1, scheme });
        let (sites, sigma) =
            (shape.iter().product(), (0.2 * noise / SPACING.powi(shape.len() as i32)).sqrt());
        let noise = |step: u64| {
            stacked((0..count).map(|component| {
                let mut room = vec![0.0; sites];
                Normals::new(RandomKey::default().for_component(component)).fill(step, 0, &mut room);
                ArrayD::from_shape_vec(shape, room.iter().map(|&x| sigma * f64::from(x)).collect()).unwrap()
            }))
        };
        let free = Equation::linear(diffusion, 0.0, 0.0).unwrap();
        let rate = |field: &ArrayD<f64>| {
            let diffused = stacked(field.outer_iter().map(|m| plain_rate(&free, boundary, &m.to_owned())));
            diffused + plain_local_term(terms, field)
        };
        let mut field = evolved(&problem, 0.0);
        for step in 0..9 {
            let slope = rate(&field);
            field = if scheme == Scheme::Heun {
                let predicted = &field + 0.1 * &slope + noise(step);
                field + 0.05 * (slope + rate(&predicted)) + noise(step)
            } else {
                let first = if step == 0 { 3f64.sqrt() } else { 1.0 };
                field + 0.1 * slope + 0.5 * (first * noise(step) + noise(step + 1))
            };
        }
        assert_evolves_to(&problem, 0.9, &field);
    }
}

#[test]
fn exponential_euler_follows_dense_matrices() {
    for (i, (shape, boundary)) in
        boxes().filter(|(shape, _)| shape.iter().product::<usize>() < 20_000).enumerate()
    {
        let (terms, h) = (REACTIONS[i % 2], 0.1);
        let equation = Equation::polynomial(&DIFFUSION[..shape.len()], terms).unwrap();
        let problem =
            problem(shape, boundary, Laplacian::Spectral, equation).with_components(2 + i % 5).unwrap();
        let problem = problem.with_stepping(Stepping::Fixed { dt: h, scheme: Scheme::Euler });
        let filtered = |field: &ArrayD<f64>, f: &dyn Fn(f64) -> f64| {
            let of_rate = |rate: f64| f(h * (terms[1] - rate));
            stacked(field.outer_iter().map(|m| filter(&m.to_owned(), boundary, Laplacian::Spectral, of_rate)))
        };
        let mut field = evolved(&problem, 0.0);
        for _ in 0..2 {
            let rest = plain_local_term(terms, &field) - terms[1] * &field;
            field = filtered(&field, &f64::exp) + filtered(&rest, &|z| h * z.exp_m1() / z);
        }
        assert_evolves_to(&problem, 2.0 * h, &field);
    }
}

/// The source acts on the first component, so the rotation is about that.
#[test]
fn every_solver_commutes_with_a_rotation() {
    let (sine, cosine) = 0.7f64.sin_cos();
    let rotation = Array2::from(vec![[1.0, 0.0, 0.0], [0.0, cosine, -sine], [0.0, sine, cosine]]);
    let rotated = |field: &ArrayD<f64>| {
        let flat = field.to_shape((3, field.len() / 3)).unwrap();
        rotation.dot(&flat).to_shape(IxDyn(field.shape())).unwrap().into_owned()
    };
    let mut compared = 0;
    for problem in with_components(every_solver_on(&[21, 18], Boundary::Periodic), 3) {
        let from = |field: ArrayD<f64>| {
            let mut run = problem.start(&Initial::Field(field.into())).unwrap();
            run.advance_to(1.5).unwrap();
            (!run.plan().is_noisy()).then(|| run.field().to_owned())
        };
        let start = evolved(&problem, 0.0);
        if let Some((turned, plain)) = from(rotated(&start)).zip(from(start)) {
            let error = (turned - rotated(&plain)).fold(0.0, |worst: f64, e| worst.max(e.abs()));
            assert!(error < 1e-10, "{error:e}: {problem:?}");
            compared += 1;
        }
    }
    assert!(compared >= 8);
}

#[test]
fn even_powers_and_the_terms_of_spins_are_refused() {
    let even = Equation::polynomial(&[1.0], &[0.0, 1.0, 0.1, -1.0]);
    for equation in
        [even, Equation::nonlinear(&[1.0], &[0.0, 1.0, 0.0, -0.1]), Equation::correlation(&[1.0], 1.0, 0.0)]
    {
        let problem = problem(&[8], Boundary::Periodic, Laplacian::Spectral, equation.unwrap());
        assert!(problem.clone().with_components(1).is_ok() && problem.with_components(2).is_err());
    }
}
