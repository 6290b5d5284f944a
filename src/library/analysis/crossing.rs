//! Where the Binder cumulants of two sizes cross.
//!
//! A crossing needs a significant difference of each sign, and these bracket it. Inside the bracket it is
//! located by polynomial fits of ln(⅔ − U), which is far closer to linear than the cumulant U, but only if
//! the scan resolves the curves. The error then includes the spread among fits of neighbouring degrees, and
//! an allowance for curvature between two points that none of the fits would show.

use super::{PolynomialFit, normal_deviate};
use crate::library::base::number::bisect;

/// The most by which ln(⅔ − U) changes between two points of a scan that resolves it.
const RESOLVED: f64 = 1.0;
/// A floor on the error of a cumulant, set by round-off.
const ROUND_OFF: f64 = 1e-13;

/// A value of the scanned parameter, an average there, and its error.
pub(crate) type Reading = [f64; 3];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Crossing {
    /// The points of the scan between which it lies.
    pub bracket: [f64; 2],
    /// The position, the cumulant there and the error of the position, if the fits improve on the bracket.
    pub estimate: Option<Reading>,
}

/// The crossings of two curves with the same parameter values, in increasing order. `samples` is the number
/// of samples behind each error.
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

/// The shortest ranges of z-scores that begin significantly on one side of 0, and end on the other.
fn brackets(scores: &[f64]) -> Vec<[usize; 2]> {
    // The more points there are, the likelier some of them stand out by chance.
    let threshold = (7.0 + 2.0 * (scores.len().max(2) as f64 - 1.0).ln()).sqrt();
    let mut brackets = Vec::new();
    // The latest run of points with a significant sign: its first index, one past its last, and the sign.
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
    let change = |i: usize| {
        let [a, b] = [small, large].map(|curve| (deficit(&curve[i + 1])[0] - deficit(&curve[i])[0]).abs());
        if a > b { a } else { b }
    };
    let resolves =
        |i: usize| i + 1 < small.len() && change(i) < RESOLVED && deficit(&small[i])[0].is_finite();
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
    // Fits may agree by accident. A curve that changes by Δ per step can deviate from a line by about Δ²
    // within one step.
    let step = (first..last).find(|&i| at <= place(i + 1) && place(i) < place(i + 1))?;
    let sag = (at - place(step)) * (place(step + 1) - at) / (place(step + 1) - place(step));
    let steepest = (*around.start()..*around.end()).map(change).fold(0.0, f64::max);
    let hidden_bend = sag * steepest * if distinct > 3 { 0.5 } else { 1.2 };
    let interpolation = (root(&line)? - at).abs().max((cubic - at).abs()).hypot(hidden_bend);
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

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::library::base::random::{RandomKey, Use};

    /// The cumulant of the weight exp(−aM² − M⁴ + hM).
    fn binder(a: f64, h: f64) -> f64 {
        let mut moments = [0.0; 3];
        for m in (-200..=200).map(|i| 0.03 * f64::from(i)) {
            let weight = (h * m - a * m * m - m.powi(4)).exp();
            (0..3).for_each(|i| moments[i] += weight * m.powi(2 * i as i32));
        }
        1.0 - moments[2] * moments[0] / (3.0 * moments[1] * moments[1])
    }

    #[test]
    fn errors_cover_the_interpolation_of_exact_curves() {
        // Two sizes along a temperature, along its exponential, and along a field.
        let families: [fn(f64, f64) -> f64; 3] = [
            |x, size| binder(-2.0 + size * (x - 1.5), 0.0),
            |x, size| binder(-3.5 + size * (x + 0.2).ln(), 0.0),
            |x, size| binder(size - 3.0, size * size * x),
        ];
        let (mut stream, mut placed) = (RandomKey::default().stream(Use::Initial, 0, 0), 0);
        for family in families.into_iter().cycle().take(600) {
            let (first, step) = (stream.random_range(0.0..1.0f64).powi(2), stream.random_range(0.1..1.0));
            let places: Vec<f64> =
                (0..stream.random_range(2..7)).map(|i| first + step * f64::from(i)).collect();
            let [small, large] =
                [1.0, 2.0].map(|size| places.iter().map(|&x| [x, family(x, size), 1e-6]).collect::<Vec<_>>());
            for Crossing { bracket: [low, high], estimate } in find(&small, &large, 32) {
                let gap = |x: f64| family(x, 2.0) - family(x, 1.0);
                assert!(gap(low) * gap(high) < 0.0);
                if let Some([at, _, error]) = estimate {
                    assert!(
                        gap(at - 2.0 * error) * gap(at + 2.0 * error) < 0.0,
                        "{at} ± {error} on {places:?}"
                    );
                    placed += 1;
                }
            }
        }
        assert!(placed > 100, "{placed}");
    }
}
