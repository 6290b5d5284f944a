//! The measurements against their definitions.

use std::f64::consts::PI;

use ndarray::{ArrayD, Dimension, IxDyn};
use num_complex::Complex64;

use super::Meter;
use crate::library::base::simd::testing::on_each_level;
use crate::library::grid::{Boundary, Equation, Grid, Initial, Problem};

/// The mean of `value(offset)` over the offsets whose `distance` rounds to each number.
fn plain_shells(
    shape: &[usize],
    distance: impl Fn(usize, f64) -> f64,
    value: impl Fn(&[isize]) -> f64,
) -> Vec<f64> {
    let mut shells = std::collections::BTreeMap::<usize, Vec<f64>>::new();
    for index in ndarray::indices(shape) {
        let offset: Vec<isize> =
            index.slice().iter().zip(shape).map(|(&i, &n)| i as isize - (n / 2) as isize).collect();
        let square: f64 = offset.iter().enumerate().map(|(axis, &j)| distance(axis, j as f64).powi(2)).sum();
        shells.entry(square.sqrt().round() as usize).or_default().push(value(&offset));
    }
    shells.values().map(|shell| shell.iter().sum::<f64>() / shell.len() as f64).collect()
}

fn shifted(m: &ArrayD<f64>, index: &[usize], by: &[isize]) -> f64 {
    let index = index
        .iter()
        .zip(by)
        .zip(m.shape())
        .map(|((&i, j), &n)| (i as isize + j).rem_euclid(n as isize) as usize);
    m[IxDyn(&index.collect::<Vec<_>>())]
}

#[test]
fn the_exact_solver_knows_the_energy_that_a_transform_gives() {
    for shape in [&[33][..], &[20, 37], &[5, 18, 7]] {
        let grid = Grid::new(shape, 0.7, Boundary::Absorbing).unwrap();
        let equation = Equation::linear(&[0.3, 0.9, 0.5][..shape.len()], 0.2, 0.1).unwrap();
        let problem = Problem::new(grid.clone(), equation).unwrap();
        let mut run = problem.start(&Initial::Random(1.0)).unwrap();
        run.advance_to(0.4).unwrap();
        let mut copy = problem.start(&Initial::Field(run.field().to_owned().into())).unwrap();
        let [known, transformed] =
            [&mut run, &mut copy].map(|run| Meter::new(&grid).unwrap().measure(run).unwrap().free_energy);
        assert!((known - transformed).abs() < 1e-14);
    }
}

#[test]
fn the_exact_solver_lends_modes_that_give_what_a_transform_does() {
    // By the later time most columns have died.
    for (shape, t) in [(&[70, 301][..], 0.4), (&[70, 301], 400.0), (&[9, 50, 64], 90.0), (&[270_000], 3.0)] {
        let grid = Grid::new(shape, 1.0, Boundary::Periodic).unwrap();
        let problem = Problem::new(grid.clone(), Equation::linear(&[1.0], 0.0, 0.0).unwrap()).unwrap();
        let mut run = problem.start(&Initial::Random(1.0)).unwrap();
        run.advance_to(t).unwrap();
        let mut meter = Meter::new(&grid).unwrap().with_shells();
        let lent = meter.measure(&mut run).unwrap();
        let m = run.field().to_owned();
        let plain = meter.measure(&mut problem.start(&Initial::Field(m.clone().into())).unwrap()).unwrap();
        for (lent, plain) in [(&lent.structure, &plain.structure), (&lent.correlation, &plain.correlation)] {
            assert!(lent.iter().zip(plain).all(|(a, b)| (a - b).abs() < 1e-13), "{shape:?}");
        }
        // The sum of C over all points is N times the squared mean.
        let counts = &meter.shells().unwrap().counts;
        let total: f64 = lent.correlation.iter().zip(counts).map(|(c, count)| c * count).sum();
        assert!((total - m.len() as f64 * lent.mean.powi(2)).abs() < 1e-11, "{shape:?}");
        assert!((lent.correlation[0] - lent.mean_square).abs() < 1e-14, "{shape:?}");
    }
}

#[test]
fn measurements_equal_their_definitions() {
    for shape in [&[9][..], &[40], &[7, 22], &[1, 6], &[5, 6, 7], &[4, 4, 4]] {
        let (dx, dim) = (0.5, shape.len());
        let grid = Grid::new(shape, dx, Boundary::Periodic).unwrap();
        let problem = Problem::new(grid.clone(), Equation::cubic(&[0.8], -0.6, 0.1, 2.0).unwrap()).unwrap();
        let start = || problem.clone().with_differences().start(&Initial::Random(1.0)).unwrap();
        let m = start().field().to_owned();
        let mean = |f: &dyn Fn(&[usize], f64) -> f64| {
            m.indexed_iter().map(|(i, &v)| f(i.slice(), v)).sum::<f64>() / m.len() as f64
        };
        let axes = || (0..dim).filter(|&axis| shape[axis] > 1);
        let next =
            |i: &[usize], axis| shifted(&m, i, &(0..dim).map(|a| isize::from(a == axis)).collect::<Vec<_>>());
        let walls = mean(&|i, v| axes().filter(|&axis| v * next(i, axis) < 0.0).count() as f64);
        let gradient = mean(&|i, v| axes().map(|axis| ((next(i, axis) - v) / dx).powi(2)).sum());
        let energy = 0.2 * gradient + mean(&|_, v| -0.1 * v - 0.15 * v * v + 0.5 * v.powi(4));
        let centre: Vec<usize> = shape.iter().map(|n| n / 2).collect();
        let longest = *shape.iter().max().unwrap() as f64;
        let power = |k: &[isize]| {
            let phase = |i: &[usize]| {
                (0..dim).map(|a| 2.0 * PI * (k[a] * i[a] as isize) as f64 / shape[a] as f64).sum()
            };
            let mode: Complex64 = m.indexed_iter().map(|(i, v)| v * Complex64::cis(phase(i.slice()))).sum();
            mode.norm_sqr() * grid.cell_volume() / m.len() as f64
        };
        let expected = [
            vec![
                mean(&|_, v| v),
                mean(&|_, v| v * v),
                dx * axes().count() as f64 / walls * mean(&|_, v| v * v).powi(2) / mean(&|_, v| v.powi(4)),
                energy,
            ],
            vec![m.fold(1.0, |a: f64, &b| a.min(b)), m.fold(-1.0, |a: f64, &b| a.max(b))],
            plain_shells(shape, |_, j| j, |r| shifted(&m, &centre, r)),
            plain_shells(shape, |axis, j| j * longest / shape[axis] as f64, power),
            plain_shells(shape, |_, j| j, |r| mean(&|i, v| v * shifted(&m, i, r))),
        ]
        .concat();
        on_each_level(|| {
            let seen = Meter::new(&grid).unwrap().with_shells().measure(&mut start()).unwrap();
            let scalars =
                vec![seen.mean, seen.mean_square, seen.length.unwrap(), seen.free_energy, seen.min, seen.max];
            let measured = [scalars, seen.profile, seen.structure, seen.correlation].concat();
            assert_eq!(measured.len(), expected.len());
            assert!(measured.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12), "{shape:?}");
        });
    }
}
