//! After a quench: the fluctuation-dissipation ratio X, domain growth, autocorrelation and persistence.

use super::measure;
use crate::library::base::error::Result;
use crate::library::model::Temperature;
use crate::program::studies::verify::check::{Claim, Reading};
use crate::program::studies::verify::probes::{Probes, geometric};

/// For t ≫ s ≫ 1.
pub(super) fn critical_ratio(probes: &Probes) -> Result<Claim> {
    const WAIT: f64 = 1e8;
    let problem = probes.exterior(Temperature::Critical)?;
    let ratio = |wait_over_time: f64| Ok(problem.ageing(WAIT, &[WAIT / wait_over_time])?.values[0].ratio);
    Ok(Claim {
        name: "ageing_critical",
        statement: "At T_{c}, X tends to ½",
        axes: ["s / t", "X"],
        points: measure(geometric(1e-4, 1e-2, 7), ratio)?,
        reading: Reading::Limit,
        expected: 0.5,
        tolerance: 1e-3,
    })
}

/// In the limit of long waiting times, e^−κs → 0.
pub(super) fn steady_ratio(probes: &Probes) -> Result<Claim> {
    let problem = probes.exterior(probes.warm())?;
    let ratio = |remainder: f64| {
        let wait = -remainder.ln() / problem.decay();
        let time = wait + 1.0 / problem.decay();
        Ok(problem.ageing(wait, &[time])?.values[0].ratio)
    };
    Ok(Claim {
        name: "ageing_steady",
        statement: "Above T_{c}, X tends to 1",
        axes: ["e^{−κs}", "X"],
        points: measure(geometric(1e-5, 1e-3, 7), ratio)?,
        reading: Reading::Limit,
        expected: 1.0,
        tolerance: 1e-4,
    })
}

pub(super) fn coarsening(probes: &Probes) -> Result<Claim> {
    Ok(Claim {
        name: "coarsening",
        statement: "Domains grow as t^{1/2}",
        axes: ["time t", "domain length"],
        points: probes.coarsening()?,
        reading: Reading::RISING,
        expected: 0.5,
        tolerance: 0.03,
    })
}

/// Lifshitz and Slyozov's law.
pub(super) fn conserved_coarsening(probes: &Probes) -> Result<Claim> {
    Ok(Claim {
        name: "conserved_coarsening",
        statement: "Conserved domains grow as t^{1/3}",
        axes: ["time t", "distance between domain walls"],
        points: probes.conserved_coarsening()?,
        reading: Reading::RISING,
        expected: 1.0 / 3.0,
        tolerance: 0.03,
    })
}

/// The exponents λ and θ, from one quench.
pub(super) fn memory(probes: &Probes) -> Result<[Claim; 2]> {
    let [autocorrelation, persistence] = probes.two_time_decay()?;
    let lambda = Claim {
        name: "lambda",
        statement: "The autocorrelation falls as L^{−λ}",
        axes: ["domain length L", "C(t, 2)"],
        points: autocorrelation,
        reading: Reading::FALLING,
        expected: 1.25,
        tolerance: 0.06,
    };
    let theta = Claim {
        name: "theta",
        statement: "The persistence falls as t^{−θ}",
        axes: ["time t", "share of sites"],
        points: persistence,
        reading: Reading::FALLING,
        expected: 0.2,
        tolerance: 0.02,
    };
    Ok([lambda, theta])
}
