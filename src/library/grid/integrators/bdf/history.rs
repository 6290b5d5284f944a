//! The last few fields, and the polynomials through them.

use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::memory::Buffer;
use crate::library::base::simd::vectorize;

pub(super) const MAX_ORDER: usize = 5;
pub(crate) const POINTS: usize = MAX_ORDER + 1;

/// The weights of a combination: first that of the newest field, and then those of the others'
/// differences from it. In that form a field at rest stays so to the last bit.
pub(super) type Weights = [f64; POINTS];

pub(super) struct History {
    /// The newest first.
    pub fields: [Buffer; POINTS],
    pub count: usize,
    /// The time from each field to the newest.
    pub ages: [f64; POINTS],
    /// The root mean square of the newest three.
    pub sizes: [f64; 3],
    /// The time of the newest, as a sum of two. A late event needs steps below the round-off of t.
    pub time: [f64; 2],
}

impl History {
    /// The time from the newest field to `t`.
    pub fn until(&self, t: f64) -> f64 {
        t - self.time[0] - self.time[1]
    }

    /// The time after a step.
    pub fn after(&self, h: f64) -> [f64; 2] {
        let [high, low] = [self.time[0], self.time[1] + h];
        let sum = high + low;
        let taken = sum - high;
        [sum, (high - (sum - taken)) + (low - taken)]
    }

    /// Makes `field` the newest, and leaves the oldest in its place.
    pub fn push(&mut self, field: &mut Buffer, h: f64, time: [f64; 2], size: f64) {
        self.fields.rotate_right(1);
        std::mem::swap(&mut self.fields[0], field);
        self.ages = std::array::from_fn(|j| if j == 0 { 0.0 } else { self.ages[j - 1] + h });
        self.sizes = [size, self.sizes[0], self.sizes[1]];
        (self.count, self.time) = ((self.count + 1).min(POINTS), time);
    }

    /// The rate σ, if the field grows or decays as e^σt, and else 0. With that factor taken out, a
    /// small field keeps its relative accuracy over any number of e-folds.
    pub fn trend(&self) -> f64 {
        let rate = |j: usize| (self.sizes[j] / self.sizes[j + 1]).ln() / (self.ages[j + 1] - self.ages[j]);
        let (now, before) = (rate(0), rate(1));
        let steady = self.count > 2 && now.is_finite() && (now - before).abs() < 0.05 * now.abs();
        if steady { now } else { 0.0 }
    }

    /// The value at a time h past the newest field, of e^σt times the polynomial of a degree.
    pub fn value(&self, degree: usize, h: f64, trend: f64) -> Weights {
        let plain = self.lagrange(degree, h);
        let excess = |j: usize| plain[j] * (trend * (h + self.ages[j])).exp_m1();
        let mut weights = std::array::from_fn(|j| if j <= degree { plain[j] + excess(j) } else { 0.0 });
        weights[0] = 1.0 + (0..=degree).map(excess).sum::<f64>();
        weights
    }

    /// The time derivative of [`value`](Self::value), for h > 0.
    pub fn rate(&self, degree: usize, h: f64, trend: f64) -> Weights {
        let plain = self.lagrange(degree, h);
        let value = self.value(degree, h, trend);
        let others =
            |j: usize| (0..=degree).filter(|&m| m != j).map(|m| 1.0 / (h + self.ages[m])).sum::<f64>();
        let excess = |j: usize| plain[j] * others(j) * (trend * (h + self.ages[j])).exp_m1();
        let mut weights =
            std::array::from_fn(|j| if j <= degree { value[j] * (trend + others(j)) } else { 0.0 });
        weights[0] = trend * value[0] + (0..=degree).map(excess).sum::<f64>();
        weights
    }

    /// The α of a step h at an order: the rate of the new field's own Lagrange polynomial.
    pub fn alpha(&self, order: usize, h: f64) -> f64 {
        self.ages[..order].iter().map(|age| 1.0 / (h + age)).sum()
    }

    fn lagrange(&self, degree: usize, h: f64) -> Weights {
        let ages = &self.ages[..=degree];
        let factor = |j: usize, m: usize| (h + ages[m]) / (ages[m] - ages[j]);
        let basis = |j: usize| (0..=degree).filter(|&m| m != j).map(|m| factor(j, m)).product();
        std::array::from_fn(|j| if j <= degree { basis(j) } else { 0.0 })
    }

    /// Some combinations of the fields, as a function of the entry k of a line.
    #[inline(always)]
    pub fn combinations<const N: usize>(
        &self,
        start: usize,
        len: usize,
        weights: [Weights; N],
    ) -> impl Fn(usize) -> [f64; N] {
        // A field that is not in use may hold anything, so the newest takes its place.
        let field = |j: usize| &self.fields[if j < self.count { j } else { 0 }][start..][..len];
        let fields = [field(0), field(1), field(2), field(3), field(4), field(5)];
        #[inline(always)]
        move |k| {
            let (newest, mut sums) = (fields[0][k], [0.0; N]);
            for i in 0..N {
                for j in 1..POINTS {
                    sums[i] += weights[i][j] * (fields[j][k] - newest);
                }
                sums[i] += weights[i][0] * newest;
            }
            sums
        }
    }

    /// Sets a line to one combination.
    pub fn evaluate(&self, start: usize, weights: Weights, line: &mut [f64]) {
        vectorize!({
            let combination = self.combinations(start, line.len(), [weights]);
            for (k, value) in line.iter_mut().enumerate() {
                [*value] = combination(k);
            }
        });
    }

    pub fn transfer_state(
        &mut self,
        stream: &mut CheckpointStream,
        mut field: impl FnMut(&mut CheckpointStream, &mut [f64]),
    ) {
        stream.index(&mut self.count);
        stream.numbers(&mut self.ages);
        stream.numbers(&mut self.sizes);
        stream.numbers(&mut self.time);
        self.fields.iter_mut().take(self.count).for_each(|values| field(stream, values));
    }
}
