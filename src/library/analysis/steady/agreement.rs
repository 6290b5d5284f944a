//! Tests of whether the samples at one parameter point are consistent with a single distribution.

use super::averages::Record;
use crate::library::analysis::{Average, normal_deviate};

/// The z-score above which a sample counts as an outlier.
const OUTLIER: f64 = 5.0;

/// The samples of a parameter point, which cycle through `starts` initial conditions. Each has
/// `count` measurements.
pub(super) struct Samples<'a> {
    pub records: &'a [Record],
    pub starts: usize,
    pub count: usize,
}

impl Samples<'_> {
    fn of_start(&self, start: usize) -> impl ExactSizeIterator<Item = &Record> + Clone {
        self.records.iter().skip(start).step_by(self.starts)
    }

    /// The largest difference between two initial conditions, in standard errors. `estimate` gives the mean
    /// and its error for one of them.
    fn widest_gap(&self, estimate: impl Fn(usize) -> Option<[f64; 2]>) -> f64 {
        let estimates: Vec<[f64; 2]> = (0..self.starts).filter_map(estimate).collect();
        let pairs = estimates.iter().flat_map(|a| estimates.iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| (a[0] - b[0]).abs() / a[1].hypot(b[1])).fold(0.0, f64::max)
    }

    /// By how many standard errors the initial conditions differ in an average, with the errors taken from
    /// the scatter of their samples.
    pub fn z_score(&self, of: impl Fn(&Record) -> f64) -> f64 {
        let estimate = |start: usize| {
            let average = average(self.of_start(start).map(&of));
            Some([average.mean()?, average.error()?])
        };
        // With few samples the variance is poorly estimated, so this corrects for the tails of Student's t.
        let freedom = 2.0 * (self.records.len() as f64 / self.starts as f64 - 1.0);
        self.widest_gap(estimate) / (1.0 + 6.0 / freedom)
    }

    /// The same for |M| if an initial condition has just one sample, with errors from at least 8
    /// blocks of each run.
    pub fn z_score_from_blocks(&self) -> f64 {
        if self.records.len() >= 2 * self.starts {
            return 0.0;
        }
        let level = (self.count.ilog2() as usize).saturating_sub(3).min(super::averages::LEVELS - 1);
        let freedom = (self.count >> level) as f64 - 1.0;
        let estimate = |start: usize| {
            let records = self.of_start(start);
            let variance = average(records.clone().map(|record| record.variance(level).max(0.0))).mean()?;
            let error = (variance / (freedom * records.len() as f64)).sqrt();
            Some([average(records.map(|record| record.blocks[0][0])).mean()?, error])
        };
        normal_deviate(self.widest_gap(estimate), freedom)
    }
}

fn average(values: impl Iterator<Item = f64>) -> Average {
    let mut average = Average::default();
    values.for_each(|value| average.add(value));
    average
}

/// Whether a few of the values lie far above the rest, and account for most of the variance.
pub(super) fn has_outliers(mut values: Vec<f64>) -> bool {
    values.sort_by(f64::total_cmp);
    let scatter = |values: &[f64]| {
        let (average, n) = (average(values.iter().copied()), values.len() as f64);
        Some([average.mean()?, average.error()?.powi(2) * n * (n - 1.0)])
    };
    let stands_out = |few: usize| {
        let rest = values.len() - few;
        let ([mean, squares], [_, all_squares], n) =
            (scatter(&values[..rest])?, scatter(&values)?, rest as f64);
        let t = (values[rest] - mean) / (squares / (n - 1.0) * (1.0 + 1.0 / n)).sqrt();
        Some(normal_deviate(t, n - 1.0) > OUTLIER && squares < 0.5 * all_squares)
    };
    (1..=(values.len() / 8).clamp(1, 4)).filter_map(stands_out).any(|found| found)
}
