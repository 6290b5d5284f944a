//! How long a fixed step may be, and the times of a run at which that is hardest.
//!
//! A step must not amplify a small disturbance of the uniform state that the field settles to.
//! That is necessary, and not enough: a field far from that state may still run away.

use crate::library::base::number::bisect;
use crate::library::grid::integrators::Scheme;
use crate::library::grid::operators::{Discretization, Laplacian, Rates};

/// The longest stable step of a scheme, which may be infinite.
pub(super) fn stability_limit(rates: &Rates, scheme: Scheme, laplacian: Laplacian) -> f64 {
    if scheme.is_stencil(laplacian) { stencil_limit(rates) } else { exponential_limit(rates, scheme) }
}

pub(super) fn stencil_limit(rates: &Rates) -> f64 {
    2.0 / (rates.diffusive + rates.relaxation.max(0.0))
}

/// The part of the relaxation that exponential schemes do not integrate exactly.
fn explicit_rate(rates: &Rates) -> f64 {
    if rates.relaxation > 0.0 { rates.rhs.symbol().decay() - rates.relaxation } else { 0.0 }
}

fn exponential_limit(rates: &Rates, scheme: Scheme) -> f64 {
    let (explicit, decay) = (explicit_rate(rates), rates.rhs.symbol().decay());
    if explicit.abs() <= 1e-12 * rates.relaxation.abs() {
        return f64::INFINITY;
    }
    // A mode is given by its k², as a part of the greatest.
    let modes = || (0..40).map(|i| 0.7f64.powi(i)).chain([0.0]);
    let gain = |h: f64, mode: f64| {
        let h = if rates.rhs.conserved.is_some() { h * mode } else { h };
        scheme.amplification(-h * (rates.diffusive * mode + decay), h * explicit).abs()
    };
    let stable = |h: f64| modes().all(|mode| gain(h, mode) <= 1.0 + 1e-12);
    let mut trials = (0..80).map(|i| 0.1 * 1.15f64.powi(i) / explicit.abs());
    trials.find(|&h| !stable(h)).map_or(f64::INFINITY, |h| bisect(h / 1.15, h, stable))
}

/// The rates at the times of a schedule that are the hardest in some way.
pub(super) fn extreme_rates(space: &Discretization) -> Vec<Rates> {
    const MEASURES: [fn(&Rates) -> f64; 9] = [
        |rates| -stencil_limit(rates),
        |rates| explicit_rate(rates).abs(),
        |rates| rates.diffusive,
        |rates| rates.relaxation,
        |rates| rates.typical,
        |rates| rates.reactive,
        |rates| rates.diffusive + rates.reactive,
        |rates| -rates.rhs.decay(),
        |rates| rates.rhs.noise_amplitude(1.0),
    ];
    let mut hardest = vec![Rates::new(space.first.clone()); MEASURES.len()];
    let mut before = space.first.clone();
    for (_, rhs) in space.sampled(space.system.horizon()).filter(|_| !space.is_constant()) {
        if std::mem::replace(&mut before, rhs.clone()) != rhs {
            let rates = Rates::new(rhs);
            let records = hardest.iter_mut().zip(MEASURES);
            records
                .filter(|(record, of)| of(&rates) > of(record))
                .for_each(|(record, _)| *record = rates.clone());
        }
    }
    hardest.dedup_by(|a, b| a.rhs == b.rhs);
    hardest
}
