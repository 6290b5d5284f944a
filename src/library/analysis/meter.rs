//! All the measurements of one field.

use std::f64::consts::PI;
use std::fmt;
use std::sync::{Arc, OnceLock};

use super::shells::Origin;
use super::spectrum::Spectrum;
use super::sums::Sums;
use super::tally::Tallies;
use super::walls::Walls;
use super::{Shells, gradient};
use crate::grid::{Boundary, Grid, Known, Laplacian, MIN_TASK, Simulation, Transform, View};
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
    /// The changes of sign along the axes, for each unit of length. A value that is 0 within the
    /// numerical error has no sign.
    pub wall_density: f64,
    /// The mean of ¼D|∇m|² + V(m), with V(0) = 0. The equation descends its gradient.
    pub free_energy: f64,
    /// The mean of m over each shell about the origin.
    pub profile: Vec<f64>,
    /// S(k) = |∫ m e^−ik·r|² / V over each shell in k, on a periodic box.
    pub structure: Vec<f64>,
    /// The mean of m(x) m(x + r) over x and over each shell in r, on a periodic box.
    pub correlation: Vec<f64>,
}

/// Measures the fields of one box. With shells it holds one copy of the field.
pub struct Meter {
    grid: Grid,
    walls: Walls,
    spectrum: Spectrum,
    tallies: Tallies,
    shells: Option<Arc<Shells>>,
    mode_shells: Option<Arc<Shells>>,
}

impl Meter {
    /// A meter that leaves the averages over shells empty.
    pub fn new(grid: &Grid) -> Result<Self> {
        Ok(Self {
            grid: grid.clone(),
            walls: Walls::new(grid),
            spectrum: Spectrum::new(grid),
            tallies: Tallies::default(),
            shells: None,
            mode_shells: None,
        })
    }

    /// Another meter with the same shells.
    pub(crate) fn twin(&self) -> Result<Self> {
        Ok(Self {
            shells: self.shells.clone(),
            mode_shells: self.mode_shells.clone(),
            ..Self::new(&self.grid)?
        })
    }

    /// The copies of the field that a meter takes. `borrows` says whether it is lent a transform.
    pub(crate) fn copies(grid: &Grid, borrows: bool, with_shells: bool) -> f64 {
        // A chain has half as many shells as sites, in several tables.
        let shells = if grid.dim() == 1 { 12.0 } else { 0.3 };
        let transform = if borrows { 0.0 } else { Transform::copies(grid) };
        1.125 + if with_shells { shells + transform } else { 0.0 }
    }

    /// Also averages over shells, one spacing thick in r and 2π/L thick in k for the longest side L.
    pub fn with_shells(mut self) -> Self {
        let grid = &self.grid;
        let longest = grid.extents().into_iter().fold(1, usize::max) as f64;
        let thickness = 2.0 * PI / (longest * grid.spacing());
        self.shells = Some(Shells::new(grid, grid.spacing(), |_| 1.0).into());
        self.mode_shells = (grid.boundary() == Boundary::Periodic)
            .then(|| Shells::new(grid, thickness, |axis| longest / grid.shape()[axis] as f64).into());
        self
    }

    /// The shells of the profile and of the correlation.
    pub fn shells(&self) -> Option<&Shells> {
        self.shells.as_deref()
    }

    /// The shells of the structure factor.
    pub fn mode_shells(&self) -> Option<&Shells> {
        self.mode_shells.as_deref()
    }

    /// Measures a run on the meter's box, as it stands.
    pub fn measure(&mut self, run: &mut Simulation) -> Result<Measurement> {
        self.measure_beside(run, |_| ()).map(|(seen, ())| seen)
    }

    /// Also does other work on this process's sites, such as saving them, if they are finite. Where
    /// it can, it does so while the other threads measure.
    pub(crate) fn measure_beside<R: Send>(
        &mut self,
        run: &mut Simulation,
        work: impl FnOnce(&[f64]) -> R + Send,
    ) -> Result<(Measurement, R)> {
        if *run.grid() != self.grid {
            let fix = "this meter was made for another box";
            return Err(Error::invalid("run of shape", Grid::describe(run.grid().shape()), fix));
        }
        let known = run.known()?;
        let sums = self.sum_sites(run, &known);
        let mut seen = self.read_sites(run.values(), &sums, &known);
        let local_energy = [run.surface_energy(&known.equation), sums.potential];
        check_finite(&[seen.mean_square, sums.potential], &known)?;

        let view = run.view();
        let on_sites = view.gradients.is_none() && known.laplacian == Laplacian::Differences;
        let on_modes = self.mode_shells.is_some() || (view.gradients.is_none() && !on_sites);
        if on_modes {
            self.spectrum.prepare(&view, self.mode_shells.is_some())?;
        }
        // Processes talk on one thread.
        let at_once = on_modes && self.grid.processes.count == 1 && self.grid.sites() > MIN_TASK;
        let mut rest = || {
            let from_modes = on_modes.then(|| self.read_modes(&view, &known, &mut seen));
            match from_modes.or(view.gradients).filter(|_| !on_sites) {
                Some(gradients) => gradient::weigh(&known.equation, gradients),
                None => gradient::energy(&self.grid, &known.equation, view.sites),
            }
        };
        let (result, gradient) =
            if at_once { rayon::join(|| work(view.sites), rest) } else { (work(view.sites), rest()) };
        seen.free_energy = (gradient + local_energy[0] + local_energy[1]) / self.grid.sites() as f64;
        check_finite(&[seen.free_energy], &known)?;
        check_finite(&seen.structure, &known)?;
        Ok((seen, result))
    }

    /// Takes the sums, and notes the signs and the profile, in the pass that makes the field if there is one.
    fn sum_sites(&mut self, run: &mut Simulation, known: &Known) -> Sums {
        let granules = self.grid.own_sites().len().div_ceil(self.grid.granule());
        let parts: Vec<OnceLock<Sums>> = (0..granules).map(|_| OnceLock::new()).collect();
        self.tallies.provide(if self.shells.is_some() { granules } else { 0 });
        run.visit_granules(&|i, values| {
            parts[i].get_or_init(|| Sums::of(&known.equation.reaction, values));
            self.walls.note(i, values, 0.0);
            if let Some(shells) = &self.shells {
                shells.note(&self.tallies, i, values, Origin::Middle);
            }
        });
        Sums::total(parts.into_iter().filter_map(OnceLock::into_inner), &self.grid.processes)
    }

    /// All that follows from what [`sum_sites`](Self::sum_sites) took.
    fn read_sites(&mut self, field: &[f64], sums: &Sums, known: &Known) -> Measurement {
        let (sites, floor) = (self.grid.sites() as f64, known.resolution * sums.size());
        let both_signs = sums.min < -floor && sums.max > floor;
        let walls = if both_signs { self.walls.count(field, floor) } else { 0.0 };
        let separation = self.grid.spacing() * self.walls.bonds() / walls;
        let profile =
            self.shells.as_ref().map(|shells| shells.means(&mut self.tallies, field, Origin::Middle));
        Measurement {
            mean: sums.field / sites,
            mean_square: sums.mean_square(sites),
            min: sums.min,
            max: sums.max,
            length: (walls > 0.0).then(|| separation * sums.participation(sites)),
            wall_density: if walls > 0.0 { 1.0 / separation } else { 0.0 },
            free_energy: 0.0,
            profile: profile.unwrap_or_default(),
            structure: Vec::new(),
            correlation: Vec::new(),
        }
    }

    /// Fills in S(k) and C(r) if there are shells for them, and returns the squared gradients.
    fn read_modes(&mut self, view: &View, known: &Known, seen: &mut Measurement) -> [f64; 3] {
        let shells = self.shells.as_deref().zip(self.mode_shells.as_deref()).map(Into::into);
        let reading = self.spectrum.read(view, known.laplacian, shells, &mut self.tallies);
        (seen.structure, seen.correlation) = (reading.structure, reading.correlation);
        reading.gradients
    }
}

fn check_finite(values: &[f64], known: &Known) -> Result<()> {
    if values.iter().all(|x| x.is_finite()) { Ok(()) } else { Err(Error::Diverged { time: known.time }) }
}

impl fmt::Debug for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Meter").field("grid", &self.grid).finish_non_exhaustive()
    }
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
    fn the_exact_solver_lends_modes_that_give_what_a_transform_does() {
        // By the later time most columns have died.
        for (shape, t) in
            [(&[70, 301][..], 0.4), (&[70, 301], 400.0), (&[9, 50, 64], 90.0), (&[270_000], 3.0)]
        {
            let grid = Grid::new(shape, 1.0, Boundary::Periodic).unwrap();
            let problem = Problem::new(grid.clone(), Equation::linear(&[1.0], 0.0, 0.0).unwrap()).unwrap();
            let mut run = problem.start(&Initial::Random(1.0)).unwrap();
            run.advance_to(t).unwrap();
            let mut meter = Meter::new(&grid).unwrap().with_shells();
            let lent = meter.measure(&mut run).unwrap();
            let m = run.field().to_owned();
            let plain =
                meter.measure(&mut problem.start(&Initial::Field(m.clone().into())).unwrap()).unwrap();
            for (lent, plain) in
                [(&lent.structure, &plain.structure), (&lent.correlation, &plain.correlation)]
            {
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
