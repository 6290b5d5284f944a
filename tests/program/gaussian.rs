//! The exact statistics of a linear equation with noise, mode by mode.

use std::f64::consts::PI;

/// The eigenvalues of −∂² along an axis.
fn along(n: usize, boundary: &str, spectral: bool) -> Vec<f64> {
    let eigenvalue = |k: usize| {
        let half_waves = match boundary {
            "periodic" => 2 * k.div_ceil(2),
            "no-flux" => k,
            _ => k + 1,
        };
        let phase = PI * half_waves as f64 / n as f64;
        if spectral { phase * phase } else { 2.0 - 2.0 * phase.cos() }
    };
    (0..n).map(eigenvalue).collect()
}

/// The eigenvalues of −∇² at spacing 1.
pub fn eigenvalues(shape: &[usize], boundary: &str, spectral: bool) -> Vec<f64> {
    shape.iter().fold(vec![0.0], |sums, &n| {
        along(n, boundary, spectral).iter().flat_map(|k2| sums.iter().map(move |sum| sum + k2)).collect()
    })
}

/// The variance at a time of a mode that starts from 0. The `rows` hold t, D, κ and Γ, which are
/// linear in between and constant outside.
pub fn variance(k2: f64, rows: &[[f64; 4]], time: f64) -> f64 {
    const PARTS: u32 = 400;
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    let before = [0f64.min(first[0]), first[1], first[2], first[3]];
    let after = [time.max(last[0]), last[1], last[2], last[3]];
    let rows = [&[before], rows, &[after]].concat();
    let mut variance = 0.0;
    for pair in rows.windows(2).filter(|pair| pair[0][0] < pair[1][0].min(time)) {
        let (a, b) = (pair[0], pair[1]);
        let parts = if a[1..] == b[1..] { 1 } else { PARTS };
        let span = b[0].min(time) - a[0];
        // The subintervals are finer towards the end, which is all that a fast mode depends on.
        let edge = |i: u32| a[0] + span * (1.0 - (1.0 - f64::from(i) / f64::from(parts)).powi(2));
        for i in 0..parts {
            let (h, share) = (edge(i + 1) - edge(i), (0.5 * (edge(i) + edge(i + 1)) - a[0]) / (b[0] - a[0]));
            let [d, kappa, noise] = [1, 2, 3].map(|j| a[j] + share * (b[j] - a[j]));
            let z = -(d * k2 + kappa) * h;
            variance = variance * z.exp() + 2.0 * noise * h * if z == 0.0 { 1.0 } else { z.exp_m1() / z };
        }
    }
    variance
}

/// ⟨m²⟩, as the mean of the modes' variances.
pub fn mean_square(eigenvalues: &[f64], rows: &[[f64; 4]], time: f64) -> f64 {
    eigenvalues.iter().map(|&k2| variance(k2, rows, time)).sum::<f64>() / eigenvalues.len() as f64
}
