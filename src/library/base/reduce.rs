//! Sums and extremes of long arrays, in a fixed order that can be vectorized.
//!
//! Value i goes to lane i mod 16, and the lanes are joined at the end. Call these from a
//! [`vectorize`] block.

use super::simd::vectorize;

const LANES: usize = 16;

/// K reductions of the `term`s of N arrays, over the length of the shortest. `join(k, so far, term)` adds
/// one term to reduction k.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "one place in several arrays")]
fn reduce<const N: usize, const K: usize>(
    arrays: [&[f64]; N],
    start: [f64; K],
    term: impl Fn([f64; N]) -> [f64; K],
    join: impl Fn(usize, f64, f64) -> f64,
) -> [f64; K] {
    let len = arrays.iter().fold(usize::MAX, |len, array| len.min(array.len()));
    let whole = len / LANES;
    let mut rest = start;
    for i in whole * LANES..len {
        let terms = term(each(|n| arrays[n][i]));
        rest = each(|k| join(k, rest[k], terms[k]));
    }
    if whole == 0 {
        return rest;
    }
    let chunks: [&[[f64; LANES]]; N] = std::array::from_fn(|n| &arrays[n].as_chunks().0[..whole]);
    let mut lanes = start.map(|start| [start; LANES]);

    for chunk in 0..whole {
        for lane in 0..LANES {
            let terms = term(each(|n| chunks[n][chunk][lane]));
            for k in 0..K {
                lanes[k][lane] = join(k, lanes[k][lane], terms[k]);
            }
        }
    }
    // If the compiler sees the lanes joined, it makes vectors across the K reductions instead.
    let lanes = std::hint::black_box(lanes);
    let joined = |k: usize| lanes[k].iter().fold(start[k], |total, &lane| join(k, total, lane));
    each(|k| join(k, joined(k), rest[k]))
}

/// [`std::array::from_fn`], but sure to be inlined.
#[inline(always)]
fn each<const N: usize>(value: impl Fn(usize) -> f64) -> [f64; N] {
    let mut values = [0.0; N];
    for (i, place) in values.iter_mut().enumerate() {
        *place = value(i);
    }
    values
}

/// The sums of K `terms`, each of the values that N arrays have at one place.
#[inline(always)]
pub(crate) fn sums<const N: usize, const K: usize>(
    arrays: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; K],
) -> [f64; K] {
    reduce(arrays, [0.0; K], terms, |_, sum, term| sum + term)
}

/// Σ term(value).
#[inline(always)]
pub(crate) fn sum(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    sums(
        [values],
        #[inline(always)]
        |[value]| [term(value)],
    )[0]
}

/// Σ ab.
#[inline(always)]
pub(crate) fn products(a: &[f64], b: &[f64]) -> f64 {
    sums([a, b], |[a, b]| [a * b])[0]
}

/// Σ weight·value² and Σ value².
#[inline(always)]
pub(crate) fn weighted_squares(values: &[f64], weights: &[f64]) -> [f64; 2] {
    sums([values, weights], |[value, weight]| [weight * value * value, value * value])
}

/// Σ value², for callers that are not in a vectorized kernel already.
pub(crate) fn squared_norm(values: &[f64]) -> f64 {
    vectorize!(sum(values, |m| m * m))
}

/// The least and the greatest value.
#[inline(always)]
pub(crate) fn extremes(values: &[f64]) -> [f64; 2] {
    let pick = |k: usize, best: f64, m: f64| if [m < best, m > best][k] { m } else { best };
    reduce([values], NO_RANGE, |[m]| [m, m], pick)
}

/// The [`extremes`] of no values.
pub(crate) const NO_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// The range that covers two others.
pub(crate) fn cover(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// The least |value|.
#[inline(always)]
pub(crate) fn least_size(values: &[f64]) -> f64 {
    let pick = |_, least: f64, size: f64| if size < least { size } else { least };
    reduce([values], [f64::INFINITY], |[m]| [m.abs()], pick)[0]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::library::base::simd::testing::on_each_level;

    #[test]
    fn reductions_equal_plain_ones_at_every_length() {
        // Sums of small whole numbers are exact in any order.
        let values: Vec<f64> = (0..70).map(|i| f64::from(i * 37 % 101 - 50)).collect();
        on_each_level(|| {
            for len in 0..values.len() {
                let (a, b) = (&values[..len], &values[1..]);
                let plain = [
                    a.iter().zip(b).map(|(a, b)| b * a * a).sum(),
                    a.iter().map(|a| a * a).sum(),
                    a.iter().copied().fold(f64::INFINITY, f64::min),
                    a.iter().copied().fold(f64::NEG_INFINITY, f64::max),
                    a.iter().map(|a| a.abs()).fold(f64::INFINITY, f64::min),
                ];
                let fast = vectorize!([&weighted_squares(a, b)[..], &extremes(a), &[least_size(a)]].concat());
                assert_eq!(fast, plain);
            }
        });
    }
}
