//! Moves of single sites: a Metropolis step, and then overrelaxation.
//!
//! Overrelaxation reflects a site about the value that its neighbours favour. That hardly changes the
//! energy, and moves long-wavelength modes much further than a random step does. The centre depends on the
//! neighbours alone, so the reflection is its own inverse and the Metropolis test makes it exact. Sites of
//! one checkerboard colour share no bond, and are updated together in SIMD lanes. A vector moves one component at a time.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::sublattices::{BATCH, Span, batches};
use super::variates::Variates;
use crate::library::base::simd::{dispatch, vectorize};
use crate::library::gibbs::{Energy, Landscape};
use crate::library::grid::{Reaction, with_terms};

/// The proposal m → `offset` ± m, plus a random step of up to `width`. It is symmetric.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    offset: f64,
    sign: f64,
    width: f64,
}

impl Step {
    /// A random step within a well, for a value whose standard deviation is `spread`.
    pub fn random(spread: f64) -> Self {
        Self { offset: 0.0, sign: 1.0, width: 2.2 * spread }
    }

    /// The reflection that exchanges two wells.
    pub fn between(a: f64, b: f64) -> Self {
        Self { offset: a + b, sign: -1.0, width: 0.0 }
    }

    #[inline(always)]
    pub fn apply(self, m: f64, uniform: f64) -> f64 {
        self.sign * m + (self.offset + self.width * uniform)
    }
}

pub(super) struct LocalMoves {
    batches: Vec<Vec<Span>>,
    batch: Box<Batch>,
    /// The force, averaged over the fluctuations of a site. It places the centre of a reflection near
    /// the site's mean, which is accepted more often than one about its most likely value.
    smoothed: Reaction,
    /// The variance of those.
    variance: f64,
}

/// The arrays of a batch. A vector may reach past its last site.
struct Batch {
    values: [f64; BATCH + 4],
    /// The mean of each site's neighbours, weighted with the couplings.
    means: [f64; BATCH + 4],
    /// For a vector field, the squared length of the other components.
    others: [f64; BATCH],
    moved: [f64; BATCH],
    uniforms: [f32; BATCH],
    thresholds: [[f32; BATCH]; 2],
}

impl LocalMoves {
    pub fn new(landscape: &Landscape) -> Self {
        let batch = Batch {
            values: [0.0; BATCH + 4],
            means: [0.0; BATCH + 4],
            others: [0.0; BATCH],
            moved: [0.0; BATCH],
            uniforms: [0.0; BATCH],
            thresholds: [[0.0; BATCH]; 2],
        };
        let variance = 1.7 * landscape.dominant().site_spread.powi(2);
        let smoothed = landscape.energy.force.smoothed(variance);
        Self { batches: batches(&landscape.energy), batch: Box::new(batch), smoothed, variance }
    }

    /// Moves every site once. The `field` has padding after its sites, and a vector field comes with its `squares`.
    pub fn apply(
        &mut self,
        field: &mut [f64],
        squares: &[f64],
        energy: &Energy,
        step: Step,
        variates: &mut Variates,
    ) {
        let Self { batches, batch, smoothed, variance } = self;
        let (stiffness, sites) = (energy.stiffness().max(f64::MIN_POSITIVE), energy.sites());
        let weights = [0, 1, 2].map(|axis| energy.couplings.get(axis).map_or(0.0, |b| b / stiffness));
        for spans in batches.iter() {
            if energy.components > 1 {
                let own =
                    spans.iter().flat_map(|span| squares[span.first..].iter().step_by(2).take(span.count));
                batch.others.iter_mut().zip(own).for_each(|(others, square)| *others = *square);
            }
            for component in 0..energy.components {
                let field = &mut field[component * sites..];
                let count = dispatch!(simd => match energy.shape.len() {
                    1 => batch.gather::<1, _>(simd, field, spans, weights),
                    2 => batch.gather::<2, _>(simd, field, spans, weights),
                    _ => batch.gather::<3, _>(simd, field, spans, weights),
                });
                variates.fill_uniform(&mut batch.uniforms, count);
                batch.thresholds.iter_mut().for_each(|room| variates.fill_exponential(room, count));
                match energy.components {
                    1 => batch.update(count, energy, smoothed, step),
                    _ => batch.update_component(count, energy, (component, *variance), step),
                }
                batch.scatter(field, spans);
            }
        }
    }
}

impl Batch {
    fn scatter(&self, field: &mut [f64], spans: &[Span]) {
        let mut values = &self.values[..];
        for span in spans {
            let places = field[span.first..][..2 * span.count].as_chunks_mut::<2>().0;
            places.iter_mut().zip(values).for_each(|(place, &value)| place[0] = value);
            values = &values[span.count..];
        }
    }

    /// Copies the values and neighbour means of the `spans` into the batch, and returns the number of
    /// sites. What a vector copies beyond its span is overwritten by the next.
    #[inline(always)]
    fn gather<const DIM: usize, S: Simd>(
        &mut self,
        simd: S,
        field: &[f64],
        spans: &[Span],
        weights: [f64; 3],
    ) -> usize {
        let mut filled = 0;
        for span in spans {
            let vectors = span.count.div_ceil(4);
            let line = |offset: isize| {
                &field[span.first.wrapping_add_signed(offset)..].as_chunks::<8>().0[..vectors]
            };
            let own = line(0);
            let mut lines = [[own; 2]; DIM];
            for (pair, [after, before]) in lines.iter_mut().zip(span.offsets) {
                *pair = [line(after), line(before)];
            }
            let values = &mut self.values[filled..].as_chunks_mut::<4>().0[..vectors];
            let means = &mut self.means[filled..].as_chunks_mut::<4>().0[..vectors];
            for i in 0..vectors {
                let mut mean = f64x8::splat(simd, 0.0);
                for (pair, weight) in lines.iter().zip(weights) {
                    mean +=
                        (f64x8::load_array(simd, pair[0][i]) + f64x8::load_array(simd, pair[1][i])) * weight;
                }
                let (low, high) = mean.split();
                means[i] = low.unzip_low(high).to_array();
                let (low, high) = f64x8::load_array(simd, own[i]).split();
                values[i] = low.unzip_low(high).to_array();
            }
            filled += span.count;
        }
        filled
    }

    fn update(&mut self, count: usize, energy: &Energy, smoothed: &Reaction, step: Step) {
        let stiffness = energy.stiffness();
        if let Some([linear, cubic]) = energy.force.as_odd_cubic() {
            let slope = -smoothed.decay();
            let force = move |m: f64, _| [m * (slope + cubic * (m * m)), slope + 3.0 * cubic * (m * m)];
            let rise =
                move |a: f64, b: f64, _| (a - b) * (a + b) * (0.5 * linear + 0.25 * cubic * (a * a + b * b));
            return self.update_with(count, stiffness, force, rise, step);
        }
        with_terms!(energy.force, N => {
            let (value, slope) = (smoothed.unrolled::<N>(), smoothed.derivative().unrolled_slope::<N>());
            let (force, rise) = (move |m: f64, _| [value(m), slope(m)], energy.force.potential_change::<N>());
            self.update_with(count, stiffness, force, move |a, b, _| rise(a, b), step);
        })
    }

    /// The same for a component of a vector field, whose force is averaged over a `variance`. Before and after it,
    /// `others` includes this component.
    fn update_component(
        &mut self,
        count: usize,
        energy: &Energy,
        (component, variance): (usize, f64),
        step: Step,
    ) {
        let (factor, stiffness) = (energy.force.in_squares(), energy.stiffness());
        let source = if component == 0 { energy.force.source() } else { 0.0 };
        self.add_squares(-1.0);
        with_terms!(factor, N => {
            let (value, slope) = (factor.unrolled::<N>(), factor.derivative().unrolled::<N>());
            let force = move |m: f64, others: f64| {
                let square = others + m * m + 3.0 * variance;
                [source + value(square) * m, value(square) + 2.0 * slope(square) * m * m]
            };
            let change = factor.potential_change::<N>();
            let rise = move |a: f64, b: f64, others: f64| 0.5 * change(others + a * a, others + b * b) + source * (a - b);
            self.update_with(count, stiffness, force, rise, step);
        });
        self.add_squares(1.0);
    }

    fn add_squares(&mut self, sign: f64) {
        vectorize!(self.others.iter_mut().zip(&self.values).for_each(|(sum, m)| *sum += sign * m * m));
    }

    /// `force` gives the smoothed force and its slope, and `rise` the change of W between two values. Both
    /// also get the squared length of the other components.
    #[inline(always)]
    fn update_with(
        &mut self,
        count: usize,
        stiffness: f64,
        force: impl Fn(f64, f64) -> [f64; 2],
        rise: impl Fn(f64, f64, f64) -> f64,
        step: Step,
    ) {
        let Self { values, others, moved, means, uniforms, thresholds } = self;
        let count = count.min(BATCH);
        vectorize!({
            let cost = |old: f64, new: f64, i: usize| {
                0.5 * stiffness * (new - old) * ((new - means[i]) + (old - means[i]))
                    + rise(old, new, others[i])
            };
            for i in 0..count {
                let (old, new) = (values[i], step.apply(values[i], uniforms[i].into()));
                moved[i] = if cost(old, new, i) < thresholds[0][i].into() { new } else { old };
            }
            for i in 0..count {
                // One Newton step from the neighbours' mean towards the least energy. A centre
                // that is not finite fails the test.
                let [pull, slope] = force(means[i], others[i]);
                let centre = means[i] + pull / (stiffness + if slope < 0.0 { -slope } else { 0.0 });
                let (old, new) = (moved[i], centre + (centre - moved[i]));
                values[i] = if cost(old, new, i) < thresholds[1][i].into() { new } else { old };
            }
        });
    }
}
