//! Instruction sets, picked at run time.
//!
//! Kernels are plain loops or portable vectors, compiled once for each instruction set. None uses a
//! fused multiply-add or leaves the order of a sum open, so all give the same bits.

use fearless_simd::{Level, dispatch};

/// Runs `kernel` compiled for the widest vectors this processor has. Mark the closure, and what it
/// calls, `#[inline(always)]`: code that is not inlined stays on the baseline.
#[inline(always)]
pub(crate) fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    dispatch!(level(), _ => kernel())
}

/// The widest instruction set, for a kernel that names its vectors itself.
#[inline(always)]
pub(crate) fn level() -> Level {
    #[cfg(test)]
    if let Some(forced) = testing::FORCED.get() {
        return forced;
    }
    Level::new()
}

/// Independent partial sums, which a compiler may keep in vectors.
pub(crate) const LANES: usize = 16;

/// Σ term(value).
#[inline(always)]
pub(crate) fn sum(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for chunk in chunks {
        for (sum, &value) in sums.iter_mut().zip(chunk) {
            *sum += term(value);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&value| term(value)).sum::<f64>()
}

/// Σ value², for callers that are not in a vectorized kernel already.
pub(crate) fn squared_norm(values: &[f64]) -> f64 {
    vectorized(
        #[inline(always)]
        || sum(values, |m| m * m),
    )
}

/// Σ weight·value².
#[inline(always)]
pub(crate) fn weighted_squares(values: &[f64], weights: &[f64]) -> f64 {
    let ((chunks, rest), (weights, last)) = (values.as_chunks::<LANES>(), weights.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (chunk, weights) in chunks.iter().zip(weights) {
        for i in 0..LANES {
            sums[i] += weights[i] * chunk[i] * chunk[i];
        }
    }
    sums.iter().sum::<f64>()
        + rest.iter().zip(last).map(|(value, weight)| weight * value * value).sum::<f64>()
}

/// Σ (scale·a)(scale·b), with each term times a weight if there are any.
#[inline(always)]
pub(crate) fn products(a: &[f64], b: &[f64], scale: f64, weights: Option<&[f64]>) -> f64 {
    let (b, weights) = (&b[..a.len()], weights.map(|weights| &weights[..a.len()]));
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let (weights, last) = weights.unwrap_or_default().as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (j, (a, b)) in a.iter().zip(b).enumerate() {
        let weights = weights.get(j).unwrap_or(&[1.0; LANES]);
        for i in 0..LANES {
            sums[i] += weights[i] * (scale * a[i]) * (scale * b[i]);
        }
    }
    let term = |i: usize| last.get(i).unwrap_or(&1.0) * (scale * a_rest[i]) * (scale * b_rest[i]);
    sums.iter().sum::<f64>() + (0..a_rest.len()).map(term).sum::<f64>()
}

/// The least and the greatest value.
#[inline(always)]
pub(crate) fn extremes(values: &[f64]) -> [f64; 2] {
    // In one loop the compiler interleaves the two, at several times the cost.
    [
        best(values, f64::INFINITY, |m, low| if m < low { m } else { low }),
        best(values, f64::NEG_INFINITY, |m, high| if m > high { m } else { high }),
    ]
}

/// What is left when `pick(value, best so far)` has met every value.
#[inline(always)]
pub(crate) fn best(values: &[f64], worst: f64, pick: impl Fn(f64, f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<{ 2 * LANES }>();
    let mut lanes = [worst; 2 * LANES];
    for chunk in chunks {
        for (lane, &value) in lanes.iter_mut().zip(chunk) {
            *lane = pick(value, *lane);
        }
    }
    lanes.iter().chain(rest).fold(worst, |best, &value| pick(value, best))
}

#[cfg(test)]
pub(crate) mod testing {
    use std::cell::Cell;

    use fearless_simd::Level;

    thread_local! {
        pub(super) static FORCED: Cell<Option<Level>> = const { Cell::new(None) };
    }

    /// Runs `test` on every instruction set this machine has, with three threads.
    pub(crate) fn on_each_level(test: impl Fn() + Sync) {
        let best = Level::new();
        let mut levels = vec![Level::baseline(), best];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        levels.extend(best.as_sse4_2().map(Level::Sse4_2).into_iter().chain(best.as_avx2().map(Level::Avx2)));
        for level in levels {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(3);
            let pool = pool.start_handler(move |_| FORCED.set(Some(level)));
            pool.build().unwrap().install(&test);
        }
    }
}
