//! The correlations outside the absorbing sphere, and the density of interfaces that they give.

use std::f64::consts::PI;

use super::{EXPONENT, measure};
use crate::library::base::error::Result;
use crate::library::exact;
use crate::library::model::Temperature;
use crate::program::studies::verify::check::{Claim, Reading};
use crate::program::studies::verify::probes::{Probes, geometric};

pub(super) fn steady(probes: &Probes) -> Result<Claim> {
    let problem = probes.exterior(probes.above(0.01))?;
    let radii: Vec<f64> = geometric(0.5, 50.0 * problem.correlation_length(), 40).collect();
    let solved = problem.steady(&radii)?.values;
    let ratio = |(&r, p): (&f64, f64)| (r, p / exact::steady(&problem, r));
    Ok(Claim {
        name: "steady_profile",
        statement: "P(r) has its closed form",
        axes: ["distance r", "P / P_{exact}"],
        points: radii.iter().zip(solved).map(ratio).collect(),
        reading: Reading::Departure,
        expected: 0.0,
        tolerance: 1e-8,
    })
}

pub(super) fn eta(probes: &Probes) -> Result<Claim> {
    let problem = probes.exterior(probes.above(1e-12))?;
    let dim = probes.lattice.dim();
    // In two dimensions P is a logarithm, and its slope is the power law.
    let power_law = |r: f64| {
        let p = problem.steady(&[r, 0.999 * r, 1.001 * r])?.values;
        let descent = (p[1] - p[2]) / (0.002 * r);
        Ok(if dim == 2 { descent } else { p[0] })
    };
    let (offset, eta) = if dim == 1 { (1.0, 1.0) } else { (-1.0, 0.0) };
    Ok(Claim {
        name: "eta",
        statement: "P falls as r^{−(d−2+η)} within ξ",
        axes: ["distance r", if dim == 2 { "−dP/dr" } else { "P(r)" }],
        points: measure(geometric(2.0, 200.0, 9), power_law)?,
        reading: Reading::Exponent { sign: -1.0, offset },
        expected: eta,
        tolerance: EXPONENT,
    })
}

pub(super) fn interface(probes: &Probes) -> Result<Claim> {
    let (name, lattice) = ("interface", probes.lattice);
    let problem = probes.exterior(Temperature::Critical)?;
    let density = |t: f64| Ok(problem.interface(&[t], 1.0, lattice.volume())?.values[0].rho_flux);
    Ok(match lattice.dim() {
        1 => Claim {
            name,
            statement: "At T_{c}, ρ falls as t^{−1/2}",
            axes: ["time t", "ρ"],
            points: measure(geometric(1e2, 1e12, 11), density)?,
            reading: Reading::RISING,
            expected: -0.5,
            tolerance: EXPONENT,
        },
        2 => {
            let slope = 2.0 * lattice.volume() / PI;
            Claim {
                name,
                statement: "At T_{c}, ρ falls as 1/ln t",
                axes: ["time t", "1/ρ"],
                points: measure(geometric(1e8, 1e18, 11), |t| Ok(1.0 / density(t)?))?,
                reading: Reading::PerLogarithm,
                expected: slope,
                tolerance: 0.01 * slope,
            }
        }
        _ => {
            let plateau = 0.5 / lattice.watson_integral();
            let inverse_roots = (1..=10).map(|i| 0.003 * f64::from(i));
            Claim {
                name,
                statement: "At T_{c}, ρ levels off at 1/2W",
                axes: ["t^{−1/2}", "ρ"],
                points: measure(inverse_roots, |x| density(1.0 / (x * x)))?,
                reading: Reading::Limit,
                expected: plateau,
                tolerance: 1e-3 * plateau,
            }
        }
    })
}

/// For a < r ≪ √Dt ≪ ξ. The paper's prefactors do not hold, so only the shape in r is judged.
pub(super) fn transient(probes: &Probes) -> Result<Claim> {
    let problem = probes.exterior(probes.above(1e-7))?;
    let (statement, shape): (_, fn(f64, f64) -> f64) = match probes.lattice.dim() {
        1 => ("Q grows as r", |r, _| r),
        2 => ("Q grows as ln(r/a)", |r, a| (r / a).ln()),
        _ => ("Q grows as 1 − a/r", |r, a| 1.0 - a / r),
    };
    let radii: Vec<f64> = geometric(0.5, 30.0, 12).collect();
    let solved = problem.transient(&[1e5], &radii)?.values;
    let prefactor = solved[[0, 0]] / shape(radii[0], problem.cutoff());
    let claimed = |r: f64| prefactor * shape(r, problem.cutoff());
    Ok(Claim {
        name: "transient",
        statement,
        axes: ["distance r", "Q / claimed shape"],
        points: radii.iter().zip(&solved).map(|(&r, q)| (r, q / claimed(r))).collect(),
        reading: Reading::Departure,
        expected: 0.0,
        tolerance: 0.02,
    })
}
