//! How ξ, χ and τ diverge as T falls to T_c.

use super::{EXPONENT, measure};
use crate::library::base::error::Result;
use crate::library::exact;
use crate::program::studies::verify::check::{Claim, Reading};
use crate::program::studies::verify::probes::{Probes, geometric};

const REDUCED: &str = "(T − T_{c}) / T_{c}";

/// Values of (T − T_c)/T_c at which corrections to the leading power are negligible.
fn near_critical() -> impl Iterator<Item = f64> {
    geometric(1e-7, 1e-4, 7)
}

/// The chain orders only at T = 0, so its ξ follows no power.
pub(super) fn xi_growth(probes: &Probes) -> Result<Claim> {
    let point = |reduced: f64| {
        let temperature = probes.above(reduced);
        Ok((1.0 / temperature, probes.correlation_length(temperature)?))
    };
    Ok(Claim {
        name: "xi_growth",
        statement: "ξ grows as e^{2βJ}",
        axes: ["βJ", "fitted ξ"],
        points: near_critical().map(point).collect::<Result<_>>()?,
        reading: Reading::Growth,
        expected: 2.0,
        tolerance: EXPONENT,
    })
}

pub(super) fn nu(probes: &Probes) -> Result<Claim> {
    Ok(Claim {
        name: "nu",
        statement: "ξ diverges with ν = ½",
        axes: [REDUCED, "fitted ξ"],
        points: measure(near_critical(), |reduced| probes.correlation_length(probes.above(reduced)))?,
        reading: Reading::FALLING,
        expected: 0.5,
        tolerance: EXPONENT,
    })
}

pub(super) fn gamma(probes: &Probes) -> Result<Claim> {
    Ok(Claim {
        name: "gamma",
        statement: "χ diverges with γ = 1",
        axes: [REDUCED, "m / H"],
        points: measure(near_critical(), |reduced| probes.susceptibility(probes.above(reduced)))?,
        reading: Reading::FALLING,
        expected: 1.0,
        tolerance: EXPONENT,
    })
}

pub(super) fn temperature(probes: &Probes) -> Result<Claim> {
    let critical = probes.model.critical_temperature();
    // The temperatures use T_c to three decimals only, so the fit must find the further digits.
    let rounded_up = (1e3 * critical).ceil() / 1e3;
    let temperatures = (1..=6).map(|i| rounded_up + 2e-4 * f64::from(i));
    Ok(Claim {
        name: "critical_temperature",
        statement: "1/τ vanishes at T_{c}",
        axes: ["temperature T", "1/τ"],
        points: measure(temperatures, |temperature| probes.relaxation_rate(temperature, 0.0))?,
        reading: Reading::Root,
        expected: critical,
        tolerance: 1e-5,
    })
}

pub(super) fn slowing(probes: &Probes) -> Result<Claim> {
    let slope = |reduced: f64| Ok(probes.relaxation_rate(probes.above(reduced), 0.0)? / reduced);
    let expected = exact::critical_slowing(probes.lattice, probes.model.critical_temperature());
    Ok(Claim {
        name: "critical_slowing",
        statement: "1/τ rises with the slope β_{c}JR",
        axes: [REDUCED, "T_{c} / τ(T − T_{c})"],
        points: measure(near_critical(), slope)?,
        reading: Reading::Limit,
        expected,
        tolerance: 1e-3 * expected,
    })
}

pub(super) fn z_from_xi(probes: &Probes) -> Result<Claim> {
    let point = |reduced: f64| {
        let temperature = probes.above(reduced);
        let decay_time = 1.0 / probes.relaxation_rate(temperature, 0.0)?;
        Ok((probes.correlation_length(temperature)?, decay_time))
    };
    Ok(Claim {
        name: "z_xi",
        statement: "τ grows as ξ^{z}, with z = 2",
        axes: ["fitted ξ", "decay time"],
        points: near_critical().map(point).collect::<Result<_>>()?,
        reading: Reading::RISING,
        expected: 2.0,
        tolerance: EXPONENT,
    })
}

pub(super) fn z_from_boxes(probes: &Probes) -> Result<Claim> {
    Ok(Claim {
        name: "z_length",
        statement: "At T_{c}, τ grows as L^{z}, with z = 2",
        axes: ["box size L", "slowest decay time"],
        points: measure([6.0, 9.0, 13.0, 20.0, 30.0], |side| probes.slowest_decay(side as usize))?,
        reading: Reading::RISING,
        expected: 2.0,
        tolerance: EXPONENT,
    })
}
