//! Experiments on the solvers. None of them is told the length or the time that it is to find.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::library::analysis::{Line, Meter, TwoTimeReference};
use crate::library::base::error::Result;
use crate::library::grid::{
    Boundary, Equation, Grid, Initial, Problem, Schedule, Scheme, Simulation, Sphere, Stepping,
};
use crate::library::model::{Lattice, Model, Temperature};
use crate::library::radial::Exterior;

/// A field so weak that the response to it is linear.
const WEAK: f64 = 1e-10;

/// The ferromagnet with J = α = 1 on one lattice.
pub(super) struct Probes {
    pub lattice: Lattice,
    pub model: Model,
}

/// `count` numbers in geometric progression.
pub(super) fn geometric(first: f64, last: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |i| first * (last / first).powf(f64::from(i) / f64::from(count - 1)))
}

/// The linear equation of a model.
fn linear(model: &Model, temperature: impl Into<Temperature>, field: f64) -> Result<Equation> {
    let c = model.at(temperature, field)?;
    Equation::linear(&c.diffusion, c.decay, c.fit.gamma_h)
}

fn mean_at(run: &mut Simulation, t: f64) -> Result<f64> {
    run.advance_to(t)?;
    Ok(run.field().mean().unwrap_or(f64::NAN))
}

/// NaN without domain walls, which fails a claim.
fn domain_length(meter: &mut Meter, run: &mut Simulation) -> Result<f64> {
    Ok(meter.measure(run)?.length.unwrap_or(f64::NAN))
}

impl Probes {
    pub fn new(lattice: Lattice) -> Self {
        Self { lattice, model: Model::new(lattice) }
    }

    /// The temperature at a reduced distance above T_c. On the chain ξ is then of a similar size.
    pub fn above(&self, reduced: f64) -> f64 {
        match self.lattice.dim() {
            1 => -4.0 / reduced.ln(),
            _ => self.model.critical_temperature() * (1.0 + reduced),
        }
    }

    /// A temperature far from T_c.
    pub fn warm(&self) -> f64 {
        (1.5 * self.model.critical_temperature()).max(2.0)
    }

    pub fn exterior(&self, temperature: impl Into<Temperature>) -> Result<Exterior> {
        let c = self.model.at(temperature, 0.0)?;
        Exterior::new(self.lattice.dim(), self.lattice.matched_cutoff(), c.diffusion[0], c.decay)
    }

    /// An equation on a cube.
    fn on_cube(&self, side: usize, boundary: Boundary, equation: impl Into<Schedule>) -> Result<Problem> {
        let grid = Grid::new(&vec![side; self.lattice.dim()], 1.0, boundary)?;
        Problem::new(grid, equation)
    }

    /// ξ from the tail of the solved P(r), where P r^((d−1)/2) falls exponentially.
    pub fn correlation_length(&self, temperature: f64) -> Result<f64> {
        let radii: Vec<f64> = geometric(1.0, 1e12, 400).collect();
        let profile = self.exterior(temperature)?.steady(&radii)?.values;
        let spreading = 0.5 * (self.lattice.dim() - 1) as f64;
        let tail = radii.iter().zip(&profile).filter(|(_, p)| (1e-100..1e-30).contains(*p));
        let exponents = tail.map(|(&r, p)| (r, p.ln() + spreading * r.ln()));
        Ok(-1.0 / Line::fit(exponents).slope)
    }

    /// The rate at which the mean of an evolved field nears its limit, from its values at 0, t and
    /// 2t. The time doubles until the slowing shows clearly.
    pub fn relaxation_rate(&self, temperature: f64, field: f64) -> Result<f64> {
        let problem = self.on_cube(6, Boundary::Periodic, linear(&self.model, temperature, field)?)?;
        let mut run = problem.start(&Initial::Gaussian(2.0))?;
        let start = mean_at(&mut run, 0.0)?;
        let mut t = 0.1;
        loop {
            let middle = mean_at(&mut run, t)?;
            let end = mean_at(&mut run, 2.0 * t)?;
            let ratio = (end - middle) / (middle - start);
            if ratio < 0.6 {
                return Ok(-ratio.ln() / t);
            }
            t *= 2.0;
        }
    }

    /// The steady magnetization in a weak field H, divided by H.
    pub fn susceptibility(&self, temperature: f64) -> Result<f64> {
        let problem = self.on_cube(4, Boundary::Periodic, linear(&self.model, temperature, WEAK)?)?;
        let mut run = problem.start(&Initial::Random(1.0))?;
        Ok(mean_at(&mut run, 1e15)? / WEAK)
    }

    /// The decay time of the slowest mode at T_c, in a box with Dirichlet boundaries.
    pub fn slowest_decay(&self, side: usize) -> Result<f64> {
        let critical = linear(&self.model, Temperature::Critical, 0.0)?;
        let mut run = self.on_cube(side, Boundary::Absorbing, critical)?.start(&Initial::Uniform(1.0))?;
        let mut t = 1.0;
        while mean_at(&mut run, t)? > 1e-3 {
            t *= 2.0;
        }
        let fall = mean_at(&mut run, t)? / mean_at(&mut run, 2.0 * t)?;
        Ok(t / fall.ln())
    }

    /// Σ_r P(r) of the spin model, from the correlation equation on a box.
    pub fn total_correlation(&self, temperature: f64, side: usize) -> Result<f64> {
        let c = self.model.at(temperature, 0.0)?;
        let equation = Equation::correlation(&c.diffusion, c.decay, 0.0)?;
        let problem = self.on_cube(side, Boundary::Periodic, equation)?.with_sphere(Sphere::Site)?;
        let mut run = problem.start(&Initial::Uniform(0.0))?;
        run.advance_to(1e6)?;
        Ok(run.field().sum())
    }

    /// χ(ω) from a field driven by H cos ωt, read a quarter period apart once the transient has decayed.
    pub fn driven_response(&self, temperature: f64, omega: f64) -> Result<Complex64> {
        let model = self.model.clone();
        let drive = Schedule::piecewise(&[0.0], move |_, t| {
            let field = WEAK * (omega * t).cos();
            linear(&model, temperature, field)
        })?;
        let mut run = self.on_cube(1, Boundary::Periodic, drive)?.start(&Initial::Uniform(0.0))?;
        let period = 2.0 * PI / omega;
        let late = period * (60.0 / period).ceil();
        let in_phase = mean_at(&mut run, late)?;
        let lagging = mean_at(&mut run, late + 0.25 * period)?;
        Ok(Complex64::new(in_phase, lagging) / WEAK)
    }

    /// A random field that has been quenched to 0.65 T_c, and its meter.
    fn quench(&self, side: usize) -> Result<(Simulation, Meter)> {
        let c = self.model.at(Temperature::Relative(0.65), 0.0)?;
        let equation = Equation::nonlinear(&c.diffusion, &c.reaction())?;
        let problem = self.on_cube(side, Boundary::Periodic, equation)?.with_differences();
        let meter = Meter::new(problem.grid())?;
        let dt = 0.8 * problem.largest_stable_step(Scheme::Euler);
        let problem = problem.with_stepping(Stepping::Fixed { dt, scheme: Scheme::Euler });
        Ok((problem.start(&Initial::Random(1.0))?, meter))
    }

    /// The domain length against time, after a quench.
    pub fn coarsening(&self) -> Result<Vec<(f64, f64)>> {
        let (side, first, last) =
            if self.lattice.dim() == 2 { (3072, 100.0, 1000.0) } else { (320, 50.0, 250.0) };
        let (mut run, mut meter) = self.quench(side)?;
        let measure = |t: f64| {
            run.advance_to(t)?;
            Ok((t, domain_length(&mut meter, &mut run)?))
        };
        geometric(first, last, 7).map(measure).collect()
    }

    /// The distance between domain walls against time, after a quench of the Cahn-Hilliard equation.
    pub fn conserved_coarsening(&self) -> Result<Vec<(f64, f64)>> {
        let problem =
            self.on_cube(384, Boundary::Periodic, Equation::cubic(&[2.0], -2.0, 0.0, 1.0)?)?.conserved();
        let mut meter = Meter::new(problem.grid())?;
        let mut run =
            problem.with_stepping(Stepping::Controlled { tolerance: 1e-2 }).start(&Initial::Random(0.1))?;
        let measure = |t: f64| {
            run.advance_to(t)?;
            Ok((t, 1.0 / meter.measure(&mut run)?.wall_density))
        };
        geometric(300.0, 6000.0, 7).map(measure).collect()
    }

    /// After a quench, the autocorrelation against the domain length and the persistence against time.
    pub fn two_time_decay(&self) -> Result<[Vec<(f64, f64)>; 2]> {
        let (mut run, mut meter) = self.quench(3072)?;
        let mut reference = TwoTimeReference::new(run.grid(), 1)?;
        let (mut by_length, mut by_time) = (Vec::new(), Vec::new());
        // By this time the field is smooth, but has hardly begun to order.
        run.advance_to(2.0)?;
        reference.remember(run.values());
        for (i, t) in geometric(2.0, 4000.0, 161).enumerate() {
            run.advance_to(t)?;
            let [autocorrelation, persistence] = reference.compare(run.values(), None);
            if t > 500.0 && i % 8 == 0 {
                by_length.push((domain_length(&mut meter, &mut run)?, autocorrelation));
                by_time.push((t, persistence));
            }
        }
        Ok([by_length, by_time])
    }
}
