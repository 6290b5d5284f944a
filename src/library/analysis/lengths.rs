//! The domain lengths that follow from the correlation function and from the structure factor.

use std::f64::consts::TAU;

/// C(r) has the round-off of ⟨m²⟩. A variance of this part of that keeps three digits.
const LEAST_VARIANCE: f64 = 1e-12;

/// The radii of some shells, the first of which is the origin alone, and a mean over each.
type Shelled<'a> = (&'a [f64], &'a [f64]);

/// Where the connected correlation falls to half and to 0, and 2π/⟨k⟩ over the shells of S(k) with k > 0.
///
/// `mean` is the length of the mean, and a field has none of them if it is uniform within its `resolution`, which is relative.
pub(crate) fn domain_lengths(
    mean: f64,
    correlation: Shelled,
    structure: Shelled,
    resolution: f64,
) -> [Option<f64>; 3] {
    let (mean_square, background) = (correlation.1[0], mean * mean);
    let variance = mean_square - background;
    if variance <= (LEAST_VARIANCE.max(resolution * resolution) * mean_square).max(f64::MIN_POSITIVE) {
        return [None; 3];
    }
    let [half_height, first_zero] =
        [0.5, 0.0].map(|part| first_fall(correlation, background + part * variance));
    [half_height, first_zero, Some(TAU / mean_wavenumber(structure))]
}

/// The radius at which the values first fall to a level, by linear interpolation.
fn first_fall((radii, values): Shelled, level: f64) -> Option<f64> {
    let after = values.iter().position(|&value| value <= level)?;
    let before = after.checked_sub(1)?;
    let part = (values[before] - level) / (values[before] - values[after]);
    Some(radii[before] + part * (radii[after] - radii[before]))
}

/// Each shell counts once, however many modes it has.
fn mean_wavenumber((wavenumbers, powers): Shelled) -> f64 {
    let total: f64 = powers[1..].iter().sum();
    wavenumbers.iter().zip(powers).skip(1).map(|(k, power)| k * (power / total)).sum()
}
