//! Means with their errors, and curves through points.

use crate::library::base::polynomial::evaluate;

/// The running mean and variance of independent samples (Welford's recurrence).
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Average {
    count: f64,
    mean: f64,
    /// The sum of the squared deviations, in units of a power of two that keeps it from overflow and underflow.
    scatter: f64,
    unit: f64,
}

impl Average {
    pub fn add(&mut self, sample: f64) {
        let deviation = sample - self.mean;
        self.count += 1.0;
        self.mean += deviation / self.count;
        if deviation.abs() > 1e100 * self.unit {
            let unit = f64::from_bits(deviation.to_bits() & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE);
            self.scatter *= (self.unit / unit).powi(2);
            self.unit = unit;
        }
        if deviation != 0.0 {
            self.scatter += (deviation / self.unit) * ((sample - self.mean) / self.unit);
        }
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// The mean, if there is a sample.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then_some(self.mean)
    }

    /// The standard error of the mean, if there are two samples.
    pub fn error(&self) -> Option<f64> {
        (self.count > 1.0).then(|| (self.scatter / (self.count * (self.count - 1.0))).sqrt() * self.unit)
    }
}

/// The least-squares line y = intercept + slope·x.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line {
    pub intercept: f64,
    pub slope: f64,
}

impl Line {
    pub fn fit(points: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let count = points.clone().count() as f64;
        let mean = |f: &dyn Fn(f64, f64) -> f64| points.clone().map(|(x, y)| f(x, y)).sum::<f64>() / count;
        let (x0, y0) = (mean(&|x, _| x), mean(&|_, y| y));
        let slope = mean(&|x, y| (x - x0) * (y - y0)) / mean(&|x, _| (x - x0).powi(2));
        Self { intercept: y0 - slope * x0, slope }
    }

    pub fn at(&self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}

/// The z-score with the same tail probability as Student's `t` with `freedom` degrees of freedom, by
/// Wallace's approximation.
pub(crate) fn normal_deviate(t: f64, freedom: f64) -> f64 {
    let size = (freedom * (t * t / freedom).ln_1p()).sqrt();
    (size * (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0)).copysign(t)
}

/// A weighted least-squares polynomial, as a sum of ones that are orthonormal on the points.
#[derive(Debug, Clone)]
pub(crate) struct PolynomialFit {
    /// The coefficients of each, and its amplitude.
    basis: Vec<(Vec<f64>, f64)>,
    pub chi_square: f64,
}

impl PolynomialFit {
    /// The points are x, y and the error of y. More than `degree` of the x differ, and all are of order 1.
    pub fn new(points: &[[f64; 3]], degree: usize) -> Self {
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&[x, y, e]| term(x, y) / (e * e)).sum::<f64>()
        };
        let mut fit = Self { basis: Vec::new(), chi_square: 0.0 };
        for power in 0..=degree {
            let mut next = vec![0.0; power + 1];
            next[power] = 1.0;
            for (earlier, _) in &fit.basis {
                let overlap = sum(&|x, _| evaluate(&next, x) * evaluate(earlier, x));
                next.iter_mut().zip(earlier).for_each(|(term, part)| *term -= overlap * part);
            }
            let norm = sum(&|x, _| evaluate(&next, x).powi(2)).sqrt();
            next.iter_mut().for_each(|term| *term /= norm);
            let amplitude = sum(&|x, y| evaluate(&next, x) * y);
            fit.basis.push((next, amplitude));
        }
        fit.chi_square = sum(&|x, y| (y - fit.at(x)).powi(2));
        fit
    }

    pub fn at(&self, x: f64) -> f64 {
        self.basis.iter().map(|(polynomial, amplitude)| amplitude * evaluate(polynomial, x)).sum()
    }

    /// The standard error of [`at`](Self::at).
    pub fn error_at(&self, x: f64) -> f64 {
        self.basis.iter().map(|(polynomial, _)| evaluate(polynomial, x).powi(2)).sum::<f64>().sqrt()
    }
}
