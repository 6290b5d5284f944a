//! What a field H does, far above T_c.

use super::measure;
use crate::library::base::error::Result;
use crate::library::exact;
use crate::program::studies::verify::check::{Claim, Reading};
use crate::program::studies::verify::probes::{Probes, geometric};

/// The power of H that is added to 1/τ, and its coefficient.
pub(super) fn field_relaxation(probes: &Probes) -> Result<[Claim; 2]> {
    let rate = |field: f64| probes.relaxation_rate(probes.warm(), field);
    let without_field = rate(0.0)?;
    let shifts = measure(geometric(1e-3, 2e-2, 7), |field| Ok(rate(field)? - without_field))?;
    let per_square = |&(field, shift): &(f64, f64)| (field * field, shift / (field * field));
    let expected = exact::field_relaxation(probes.lattice, probes.warm());
    let coefficient = Claim {
        name: "field_relaxation_coefficient",
        statement: "The coefficient of H^{2} is ½αβ^{2}F",
        axes: ["H^{2}", "(1/τ_{H} − 1/τ) / H^{2}"],
        points: shifts.iter().map(per_square).collect(),
        reading: Reading::Limit,
        expected,
        tolerance: 0.01 * expected,
    };
    let power = Claim {
        name: "field_relaxation",
        statement: "A weak field adds H^{2} to 1/τ",
        axes: ["field H", "1/τ_{H} − 1/τ"],
        points: shifts,
        reading: Reading::RISING,
        expected: 2.0,
        tolerance: 0.01,
    };
    Ok([power, coefficient])
}

pub(super) fn dynamic_susceptibility(probes: &Probes) -> Result<Claim> {
    let response = probes.model.at(probes.warm(), 0.0)?.response()?;
    // The size of the complex difference counts, so a wrong phase shows too.
    let agreement = |omega: f64| {
        let ratio = probes.driven_response(probes.warm(), omega)? / response.susceptibility(omega);
        Ok(1.0 + (ratio - 1.0).norm())
    };
    Ok(Claim {
        name: "dynamic_susceptibility",
        statement: "χ(ω) is that of one relaxation time",
        axes: ["angular frequency ω", "χ / χ_{exact}"],
        points: measure(geometric(0.03, 1.0, 4), agreement)?,
        reading: Reading::Departure,
        expected: 0.0,
        tolerance: 1e-3,
    })
}

/// None on a lattice for which the ratio has no closed form.
pub(super) fn fdt_ratio(probes: &Probes) -> Result<Option<Claim>> {
    let temperature = probes.warm();
    let response = probes.model.at(temperature, 0.0)?.response()?;
    let Some(expected) = response.fdt_ratio() else { return Ok(None) };
    let chi = probes.susceptibility(temperature)?;
    let point = |side: usize| {
        let fluctuations = probes.total_correlation(temperature, side)?;
        Ok((1.0 / side as f64, temperature * chi / fluctuations))
    };
    Ok(Some(Claim {
        name: "fdt_ratio",
        statement: "The fluctuation-dissipation ratio is KW, not 1",
        axes: ["1 / box size", "Tχ / ΣP"],
        points: [19, 23, 29].into_iter().map(point).collect::<Result<_>>()?,
        reading: Reading::Limit,
        expected,
        tolerance: 1e-4,
    }))
}
