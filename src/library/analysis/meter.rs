//! All the measurements of one field.

use std::f64::consts::PI;
use std::fmt;

use rayon::prelude::*;

use super::Shells;
use super::sums::Sums;
use crate::grid::{Boundary, Grid, Known, MIN_TASK, Simulation, Transform};
use crate::memory::Buffer;
use crate::simd::{self, vectorized};
use crate::{Error, Result};

/// What a [`Meter`] sees at one time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The mean of m over the sites.
    pub mean: f64,
    /// The mean of m².
    pub mean_square: f64,
    /// The least m.
    pub min: f64,
    /// The greatest m.
    pub max: f64,
    /// The domain length, if m changes sign: the mean distance between those changes along the axes,
    /// times ⟨m²⟩²/⟨m⁴⟩. That factor is 1 for sharp walls. It takes out the width of smooth ones,
    /// which would lower a fitted growth exponent.
    pub length: Option<f64>,
    /// The mean of ¼D|∇m|² + V(m), with V(0) = 0. The equation descends its gradient.
    pub free_energy: f64,
    /// The mean of m over each shell about the origin.
    pub profile: Vec<f64>,
    /// S(k) = |∫ m e^−ik·r|² / V over each shell in k, on a periodic box.
    pub structure: Vec<f64>,
    /// The mean of m(x) m(x + r) over x and over each shell in r, on a periodic box.
    pub correlation: Vec<f64>,
}

/// Measures the fields of one box. It holds one copy of the field.
pub struct Meter {
    grid: Grid,
    transform: Transform,
    modes: Buffer,
    shells: Option<Shells>,
    mode_shells: Option<Shells>,
}

impl Meter {
    /// A meter that leaves the averages over shells empty.
    pub fn new(grid: &Grid) -> Result<Self> {
        Ok(Self {
            grid: grid.clone(),
            transform: Transform::new(grid)?,
            modes: Buffer::zeros(grid.sites())?,
            shells: None,
            mode_shells: None,
        })
    }

    /// Also averages over shells, one spacing thick in r and 2π/L thick in k for the longest side L.
    pub fn with_shells(mut self) -> Self {
        let grid = &self.grid;
        let longest = grid.extents().into_iter().fold(1, usize::max) as f64;
        let thickness = 2.0 * PI / (longest * grid.spacing());
        self.shells = Some(Shells::new(grid, grid.spacing(), |_| 1.0));
        self.mode_shells = (grid.boundary() == Boundary::Periodic)
            .then(|| Shells::new(grid, thickness, |axis| longest / grid.shape()[axis] as f64));
        self
    }

    /// The shells of the profile and of the correlation.
    pub fn shells(&self) -> Option<&Shells> {
        self.shells.as_ref()
    }

    /// The shells of the structure factor.
    pub fn mode_shells(&self) -> Option<&Shells> {
        self.mode_shells.as_ref()
    }

    /// Measures a run on the meter's box, as it stands.
    pub fn measure(&mut self, run: &mut Simulation) -> Result<Measurement> {
        if *run.grid() != self.grid {
            let fix = "this meter was made for another box";
            return Err(Error::invalid("run of shape", Grid::describe(run.grid().shape()), fix));
        }
        self.measure_field(&run.known()?, run.values())
    }

    /// As [`measure`](Self::measure), while another thread does something else with the field.
    pub(crate) fn measure_beside<R: Send>(
        &mut self,
        run: &mut Simulation,
        other: impl FnOnce(&[f64]) -> R + Send,
    ) -> (Result<Measurement>, R) {
        let (known, field) = (run.known(), run.values());
        rayon::join(|| self.measure_field(&known?, field), || other(field))
    }

    fn measure_field(&mut self, known: &Known, field: &[f64]) -> Result<Measurement> {
        let Known { time, equation, laplacian, gradient_energy, surface_energy } = *known;
        let (grid, sites) = (&self.grid, field.len() as f64);
        let sums = Sums::of(grid, &equation.reaction, field);
        let mut from_modes = 0.0;
        if gradient_energy.is_none() || self.mode_shells.is_some() {
            self.transform.forward(field, &mut self.modes);
            let rates = |axis: usize| {
                grid.eigenvalues(axis, laplacian).iter().map(|k2| equation.diffusivity[axis] * k2).collect()
            };
            from_modes = 0.5 * square_modes(&mut self.modes, grid.levels(|| vec![0.0], rates));
        }
        let mut seen = Measurement {
            mean: sums.field / sites,
            mean_square: sums.mean_square(sites),
            min: sums.min,
            max: sums.max,
            length: (sums.walls > 0)
                .then(|| grid.spacing() * sums.bonds as f64 / sums.walls as f64 * sums.participation(sites)),
            free_energy: (gradient_energy.unwrap_or(from_modes) + surface_energy + sums.potential) / sites,
            profile: self.shells.as_ref().map_or(Vec::new(), |shells| shells.means(field, true)),
            structure: Vec::new(),
            correlation: Vec::new(),
        };
        // The squares of Hartley modes differ from those of Fourier modes by terms that are odd in
        // some k_i, and a shell sums those to nothing.
        if let (Some(shells), Some(mode_shells)) = (&self.shells, &self.mode_shells) {
            seen.structure =
                mode_shells.means(&self.modes, false).iter().map(|s| s * grid.cell_volume()).collect();
            self.transform.inverse(&mut self.modes);
            seen.correlation = shells.means(&self.modes, false).iter().map(|c| c / sites.sqrt()).collect();
        }
        let results = [seen.mean_square, seen.free_energy];
        match results.iter().chain(&seen.structure).all(|x| x.is_finite()) {
            true => Ok(seen),
            false => Err(Error::Diverged { time }),
        }
    }
}

impl fmt::Debug for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Meter").field("grid", &self.grid).finish_non_exhaustive()
    }
}

/// Squares each mode, and returns the sum of the squares times their decay rates.
fn square_modes(modes: &mut [f64], [slabs, rows, along]: [Vec<f64>; 3]) -> f64 {
    let n = along.len();
    let per_task = MIN_TASK.div_ceil(n);
    let task = |(task, modes): (usize, &mut [f64])| {
        let row_total = |(line, row): (usize, &mut [f64])| {
            let across = slabs[line / rows.len()] + rows[line % rows.len()];
            vectorized(
                #[inline(always)]
                || {
                    let total =
                        simd::weighted_squares(row, &along) + across * simd::sum(row, |mode| mode * mode);
                    row.iter_mut().for_each(|mode| *mode *= *mode);
                    total
                },
            )
        };
        (task * per_task..).zip(modes.chunks_mut(n)).map(row_total).sum::<f64>()
    };
    modes.par_chunks_mut(per_task * n).enumerate().map(task).collect::<Vec<f64>>().iter().sum()
}

#[cfg(test)]
mod tests {
    use ndarray::{ArrayD, Dimension, IxDyn};
    use num_complex::Complex64;

    use super::*;
    use crate::grid::{Equation, Initial, Problem};
    use crate::simd::testing::on_each_level;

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
            let square: f64 =
                offset.iter().enumerate().map(|(axis, &j)| distance(axis, j as f64).powi(2)).sum();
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
    fn measurements_equal_their_definitions() {
        for shape in [&[9][..], &[40], &[7, 22], &[1, 6], &[5, 6, 7], &[4, 4, 4]] {
            let (dx, dim) = (0.5, shape.len());
            let grid = Grid::new(shape, dx, Boundary::Periodic).unwrap();
            let problem =
                Problem::new(grid.clone(), Equation::cubic(&[0.8], -0.6, 0.1, 2.0).unwrap()).unwrap();
            let start = || problem.clone().with_differences().start(&Initial::Random(1.0)).unwrap();
            let m = start().field().to_owned();
            let mean = |f: &dyn Fn(&[usize], f64) -> f64| {
                m.indexed_iter().map(|(i, &v)| f(i.slice(), v)).sum::<f64>() / m.len() as f64
            };
            let axes = || (0..dim).filter(|&axis| shape[axis] > 1);
            let next = |i: &[usize], axis| {
                shifted(&m, i, &(0..dim).map(|a| isize::from(a == axis)).collect::<Vec<_>>())
            };
            let walls = mean(&|i, v| axes().filter(|&axis| v * next(i, axis) < 0.0).count() as f64);
            let gradient = mean(&|i, v| axes().map(|axis| ((next(i, axis) - v) / dx).powi(2)).sum());
            let energy = 0.2 * gradient + mean(&|_, v| -0.1 * v - 0.15 * v * v + 0.5 * v.powi(4));
            let centre: Vec<usize> = shape.iter().map(|n| n / 2).collect();
            let longest = *shape.iter().max().unwrap() as f64;
            let power = |k: &[isize]| {
                let phase = |i: &[usize]| {
                    (0..dim).map(|a| 2.0 * PI * (k[a] * i[a] as isize) as f64 / shape[a] as f64).sum()
                };
                let mode: Complex64 =
                    m.indexed_iter().map(|(i, v)| v * Complex64::cis(phase(i.slice()))).sum();
                mode.norm_sqr() * grid.cell_volume() / m.len() as f64
            };
            let expected = [
                vec![
                    mean(&|_, v| v),
                    mean(&|_, v| v * v),
                    dx * axes().count() as f64 / walls * mean(&|_, v| v * v).powi(2)
                        / mean(&|_, v| v.powi(4)),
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
                let scalars = vec![
                    seen.mean,
                    seen.mean_square,
                    seen.length.unwrap(),
                    seen.free_energy,
                    seen.min,
                    seen.max,
                ];
                let measured = [scalars, seen.profile, seen.structure, seen.correlation].concat();
                assert_eq!(measured.len(), expected.len());
                assert!(measured.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12), "{shape:?}");
            });
        }
    }
}
