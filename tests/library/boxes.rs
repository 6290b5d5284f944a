//! The linear and correlation equations on boxes.

use std::f64::consts::PI;

use glauber_tdgl::grid::{Boundary, Equation, Grid, Initial, Problem, Sphere};
use glauber_tdgl::model::{Lattice, Model};
use glauber_tdgl::radial::Exterior;
use ndarray::{ArrayD, Dimension};

use crate::reference::{assert_near, assert_order, assert_relative, table};

pub fn evolved(problem: &Problem, initial: &Initial, t: f64) -> ArrayD<f64> {
    let mut run = problem.start(initial).unwrap();
    run.advance_to(t).unwrap();
    run.field().to_owned()
}

pub fn periodic(shape: &[usize], spacing: f64) -> Grid {
    Grid::new(shape, spacing, Boundary::Periodic).unwrap()
}

#[test]
fn a_gaussian_spreads_as_its_closed_form_does() {
    let (diffusion, t) = ([0.9, 0.3, 0.5], 3.0);
    for shape in [&[101][..], &[80, 73], &[75, 70, 72]] {
        for boundary in [Boundary::Periodic, Boundary::NoFlux, Boundary::Absorbing] {
            let grid = Grid::new(shape, 0.5, boundary).unwrap();
            let equation = Equation::linear(&diffusion[..shape.len()], 0.2, 0.0).unwrap();
            let field = evolved(&Problem::new(grid.clone(), equation).unwrap(), &Initial::Gaussian(1.5), t);
            let xs: Vec<_> = (0..shape.len()).map(|axis| grid.coordinates(axis)).collect();
            for (index, &m) in field.indexed_iter() {
                let along = |(axis, &i): (usize, &usize)| {
                    let variance = 2.25 + diffusion[axis] * t;
                    (2.25 / variance).sqrt() * (-xs[axis][i].powi(2) / (2.0 * variance)).exp()
                };
                assert_near(
                    m,
                    (-0.1 * t).exp() * index.slice().iter().enumerate().map(along).product::<f64>(),
                    1e-12,
                );
            }
        }
    }
}

#[test]
fn the_highest_mode_decays_at_its_own_rate() {
    for (boundary, numbers, k2) in [
        (Boundary::Periodic, [4, -3], PI * PI * (1.0 + 36.0 / 49.0)),
        (Boundary::NoFlux, [7, 6], PI * PI * (49.0 / 64.0 + 36.0 / 49.0)),
        (Boundary::Absorbing, [8, 7], 2.0 * PI * PI),
    ] {
        let grid = Grid::new(&[8, 7], 1.0, boundary).unwrap();
        let problem = Problem::new(grid, Equation::linear(&[0.5], 0.0, 0.0).unwrap()).unwrap();
        let mode = Initial::Mode(numbers.to_vec());
        for (start, end) in evolved(&problem, &mode, 0.0).iter().zip(evolved(&problem, &mode, 0.4)) {
            assert_near(end, start * (-0.1 * k2).exp(), 1e-14);
        }
    }
}

#[test]
fn differences_give_glaubers_chain() {
    let c = Model::new(Lattice::Chain).at(1.5, 0.0).unwrap();
    let equation = Equation::linear(&c.diffusion, c.decay, 0.0).unwrap();
    let problem = Problem::new(periodic(&[101], 1.0), equation).unwrap().with_differences();
    let (t, field) = (6.0, evolved(&problem, &Initial::Gaussian(1e-3), 6.0));
    for k in 0..20 {
        let bessel = complex_bessel::besseli(k as f64, (c.lambda() * t).into()).unwrap().re;
        assert_near(field[[50 + k]], (-t).exp() * bessel, 1e-14);
    }
}

#[test]
fn a_pinned_site_gives_the_lattice_steady_state() {
    for rows in table("lattice_steady").chunks(4) {
        let lattice: Lattice = rows[0].text("lattice").parse().unwrap();
        let c = Model::new(lattice).at(rows[0].get("temperature"), 0.0).unwrap();
        let n = [161, 91, 101][lattice.dim() - 1];
        let equation = Equation::correlation(&c.diffusion, c.decay, 0.0).unwrap();
        let problem = Problem::new(periodic(&vec![n; lattice.dim()], 1.0), equation).unwrap();
        let field =
            evolved(&problem.with_sphere(Sphere::Site).unwrap(), &Initial::Uniform(0.0), 15.0 / c.decay);
        for row in rows {
            let mut index = vec![n / 2; lattice.dim()];
            index[0] += row.get("r") as usize;
            assert_near(field[&index[..]], row.get("p"), 1e-8);
        }
    }
}

#[test]
fn a_cut_sphere_converges_to_the_radial_solver_at_second_order() {
    for (dim, t, sizes) in
        [(1, 1.0, [64, 128, 256, 512]), (2, 0.3, [96, 192, 384, 768]), (3, 0.12, [24, 48, 96, 192])]
    {
        let (a, side) = (1.03, [16.0, 9.0, 6.0][dim - 1]);
        let radial = Exterior::new(dim, a, 0.5, 0.3).unwrap().with_magnetization(0.7).unwrap();
        let errors = sizes.map(|n| {
            // On a chain the sphere cuts the grid at one distance only, so the error is smooth only if the
            // cut stays at the same fraction θ of a cell.
            let grid =
                periodic(&vec![n; dim], if dim == 1 { a / (n as f64 / side + 0.4) } else { side / n as f64 });
            let xs = grid.coordinates(0);
            let problem = Problem::new(grid, Equation::correlation(&[0.5], 0.3, 0.7).unwrap()).unwrap();
            let field = evolved(&problem.with_sphere(Sphere::Radius(a)).unwrap(), &Initial::Uniform(0.0), t);
            let plane = field.indexed_iter().filter(|(index, _)| dim < 3 || index[0] % (n / 12) == 0);
            let points = plane
                .map(|(index, &g)| (index.slice().iter().map(|&i| xs[i] * xs[i]).sum::<f64>().sqrt(), g));
            let (radii, values): (Vec<f64>, Vec<f64>) = points.filter(|&(r, _)| r > a && r < 2.5).unzip();
            let exact = radial.correlation(&[t], &radii).unwrap().values;
            (exact.iter().zip(&values).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / radii.len() as f64).sqrt()
        });
        assert_order(&errors, 2.0, 0.25);
    }
}

#[test]
fn a_critical_box_fills_up_at_any_late_time() {
    let problem =
        Problem::new(periodic(&[12, 12], 1.0), Equation::correlation(&[0.5], 0.0, 0.0).unwrap()).unwrap();
    for g in evolved(&problem.with_sphere(Sphere::Site).unwrap(), &Initial::Uniform(0.0), 1e30) {
        assert_near(g, 1.0, 1e-9);
    }
}

#[test]
fn a_field_drives_the_magnetization_to_its_steady_value() {
    let c = Model::new(Lattice::Square).at(3.2, 0.1).unwrap();
    let equation = Equation::linear(&c.diffusion, c.decay, c.fit.gamma_h).unwrap();
    let field =
        evolved(&Problem::new(periodic(&[5, 4], 1.0), equation).unwrap(), &Initial::Random(1.0), 1e12);
    assert_relative(field[[1, 2]], c.relaxation_time().unwrap() * c.fit.gamma_h, 1e-12);
    assert_near(field[[1, 2]], 1.086, 1e-3);
}
