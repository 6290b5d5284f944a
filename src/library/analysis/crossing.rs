//! Where the Binder cumulants of two sizes cross.
//!
//! A crossing needs evidence of both signs of their difference, which brackets it. Inside the
//! bracket it is placed by fits of ln(⅔ − U), which is far straighter than U, but only if the scan
//! resolves the curves. The error then includes how much fits of neighbouring degrees differ.

use super::{PolynomialFit, normal_deviate};
use crate::number::bisect;

/// The most by which ln(⅔ − U) changes between two points of a scan that resolves it.
const RESOLVED: f64 = 1.0;
/// No cumulant is known better than its round-off.
const ROUND_OFF: f64 = 1e-13;

/// A value of the scanned parameter, an average there, and its error.
pub(crate) type Reading = [f64; 3];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Crossing {
    /// The points of the scan between which it lies.
    pub bracket: [f64; 2],
    /// Its place with the cumulant there, if that is known better.
    pub estimate: Option<Reading>,
}

/// The crossings of two curves with the same parameters, in increasing order. Each error comes from so
/// many samples.
pub(crate) fn find(small: &[Reading], large: &[Reading], samples: usize) -> Vec<Crossing> {
    let crossing = |[first, last]: [usize; 2]| Crossing {
        bracket: [small[first][0], small[last][0]],
        estimate: interpolate(small, large, [first, last]),
    };
    let scores: Vec<f64> = (small.iter().zip(large))
        .map(|(a, b)| normal_deviate((b[1] - a[1]) / a[2].hypot(b[2]).max(ROUND_OFF), samples as f64 - 1.0))
        .collect();
    brackets(&scores).into_iter().map(crossing).filter(|found| found.bracket[0] < found.bracket[1]).collect()
}

/// The shortest ranges of some normal deviates that begin with one sign beyond doubt, and end with the other.
fn brackets(scores: &[f64]) -> Vec<[usize; 2]> {
    // The more points there are, the likelier some of them stand out by chance.
    let threshold = (7.0 + 2.0 * (scores.len().max(2) as f64 - 1.0).ln()).sqrt();
    let mut brackets = Vec::new();
    // The latest points that have shown a sign: the first, the one after the last, and the sign.
    let mut shown: Option<(usize, usize, f64)> = None;
    for end in 1..=scores.len() {
        let mut sum = 0.0;
        let pooled = (0..end).rev().take(256).find_map(|first| {
            sum += scores[first];
            (sum.abs() > threshold * ((end - first) as f64).sqrt()).then(|| (first, end, sum.signum()))
        });
        match (shown, pooled) {
            (Some((first, after, sign)), Some(new)) if new.2 != sign && new.0 >= after => {
                brackets.push([first, end - 1]);
                shown = pooled;
            }
            (Some((first, _, sign)), Some(new)) if new.2 == sign && new.0 > first => shown = pooled,
            (None, _) => shown = pooled,
            _ => {}
        }
    }
    brackets
}

fn interpolate(small: &[Reading], large: &[Reading], [first, last]: [usize; 2]) -> Option<Reading> {
    let deficit = |&[_, binder, error]: &Reading| [(2.0 / 3.0 - binder).ln(), error / (2.0 / 3.0 - binder)];
    let (middle, half) = (0.5 * (small[last][0] + small[first][0]), 0.5 * (small[last][0] - small[first][0]));
    let resolves = |i: usize| {
        let change = |curve: &[Reading]| (deficit(&curve[i + 1])[0] - deficit(&curve[i])[0]).abs();
        i + 1 < small.len() && change(small) < RESOLVED && change(large) < RESOLVED
    };
    if !(first..last).all(resolves) {
        return None;
    }
    let around = first - usize::from(first > 0 && resolves(first - 1))..=last + usize::from(resolves(last));
    let place = |i: usize| (small[i][0] - middle) / half;
    let gap = |i: usize| {
        let [a, b] = [small, large].map(|curve| deficit(&curve[i]));
        [place(i), b[0] - a[0], a[1].hypot(b[1])]
    };
    let gaps: Vec<Reading> = around.clone().map(gap).collect();
    let distinct = gaps.chunk_by(|a, b| a[0] == b[0]).count();
    if distinct < 3 {
        return None;
    }
    let parabola = PolynomialFit::new(&gaps, 2);
    let at = root(&parabola)?;
    let line = PolynomialFit::new(&(first..=last).map(gap).collect::<Vec<_>>(), 1);
    let cubic = if distinct > 3 { root(&PolynomialFit::new(&gaps, 3))? } else { at };
    let interpolation = (root(&line)? - at).abs().max((cubic - at).abs());
    let misfit = (parabola.chi_square / (gaps.len().max(4) - 3) as f64).max(1.0).sqrt();
    let slope = parabola.at(at + 0.5) - parabola.at(at - 0.5);
    let error = interpolation.hypot(misfit * parabola.error_at(at) / slope);
    let level = |i: usize| [place(i), deficit(&small[i])[0], deficit(&small[i])[1]];
    let binder = 2.0 / 3.0 - PolynomialFit::new(&around.map(level).collect::<Vec<_>>(), 2).at(at).exp();
    (error < 1.0).then_some([middle + half * at, binder, half * error])
}

/// Where a curve changes its sign between −1 and 1.
fn root(fit: &PolynomialFit) -> Option<f64> {
    let start = fit.at(-1.0);
    (start * fit.at(1.0) < 0.0).then(|| bisect(-1.0, 1.0, |x| fit.at(x) * start > 0.0))
}
