//! Means with their errors, and straight lines through points.

/// The running mean and variance of independent samples (Welford's recurrence).
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Average {
    count: f64,
    mean: f64,
    scatter: f64,
}

impl Average {
    pub fn add(&mut self, sample: f64) {
        let deviation = sample - self.mean;
        self.count += 1.0;
        self.mean += deviation / self.count;
        self.scatter += deviation * (sample - self.mean);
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
        (self.count > 1.0).then(|| (self.scatter / (self.count * (self.count - 1.0))).sqrt())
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
