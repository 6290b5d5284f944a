//! Standard normal variates, generated with SIMD. Each is determined by its sample, step and site.
//!
//! The bits come from Threefry-4×32 (Salmon, Moraes, Dror and Shaw), which encrypts a counter and so
//! has no state. Box and Muller's transform turns them into normal numbers, in single precision and
//! by polynomials: there is no branch and no table. The tails reach to 6.66σ.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::random::RandomKey;
use super::simd::dispatch;

const LANES: usize = 16;
/// The number of variates that are generated at once.
pub(crate) const BLOCK: usize = 4 * LANES;
/// The most variates that go through the stages of the transform together. They stay in the first-level cache.
pub(crate) const BATCH: usize = 2048;
/// The rotations of Threefry, for two groups of four rounds.
const ROTATIONS: [[u32; 2]; 8] =
    [[10, 26], [11, 21], [13, 27], [23, 5], [6, 20], [17, 11], [25, 10], [18, 20]];

type Lanes = [u32; LANES];

/// The numbers of one sample.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Normals {
    /// What is added to the words before each group of four rounds, and after the last.
    subkeys: [[u32; 4]; 4],
}

impl Normals {
    pub fn new(RandomKey { seed, sample }: RandomKey) -> Self {
        let key = [seed as u32, (seed >> 32) as u32, sample as u32, (sample >> 32) as u32];
        Self { subkeys: std::array::from_fn(|group| subkey(key, group)) }
    }

    /// Sets `out` to the numbers of a step, for the sites from `first` on.
    pub fn fill(&self, step: u64, first: usize, out: &mut [f32]) {
        for (first, out) in (first..).step_by(BATCH).zip(out.chunks_mut(BATCH)) {
            let blocks = blocks(first..first + out.len());
            if blocks.len() * BLOCK == out.len() {
                self.fill_steps(step, blocks, out);
            } else {
                let room = &mut [0.0; BATCH + BLOCK][..blocks.len() * BLOCK];
                self.fill_steps(step, blocks, room);
                out.copy_from_slice(&room[first % BLOCK..][..out.len()]);
            }
        }
    }

    /// Fills `out` with the numbers of some blocks, for one step after another.
    ///
    /// Short loops let the processor work on several blocks at once, so each stage is a loop of its own.
    pub fn fill_steps(&self, first_step: u64, blocks: Range<usize>, out: &mut [f32]) {
        dispatch!(simd => {
            let all: &mut [[Lanes; 4]] = bytemuck::cast_slice_mut(out);
            for (step, bits) in (first_step..).zip(all.chunks_mut(blocks.len())) {
                self.draw_bits(simd, step, blocks.start, bits);
            }
            let pairs: &mut [[Lanes; 2]] = bytemuck::cast_slice_mut(out);
            for [radial, _] in &mut *pairs {
                for bits in radial {
                    *bits = squared_radius(*bits).to_bits();
                }
            }
            for [radial, angular] in pairs {
                let square = f32x16::from_bits(u32x16::load_array_ref(simd, radial));
                let [x, y] = on_circle(square, u32x16::load_array_ref(simd, angular));
                (*radial, *angular) = (x.to_bits().to_array(), y.to_bits().to_array());
            }
        });
    }

    /// Sets `out` to the random bits of a step, from the block `first` on. The counter of a lane is its number and the step.
    #[inline(always)]
    fn draw_bits<S: Simd>(self, simd: S, step: u64, first: usize, out: &mut [[Lanes; 4]]) {
        let (early, late) = (u32x16::splat(simd, step as u32), u32x16::splat(simd, (step >> 32) as u32));
        let (mut number, mut rest) = (first as u64 * LANES as u64, out);
        while !rest.is_empty() {
            // While only the first word changes, much of the first two rounds stays the same.
            let count = rest.len().min((!(number as u32)) as usize / LANES + 1);
            let mut low = u32x16::from_fn(simd, |lane| lane as u32) + number as u32;
            let high = u32x16::splat(simd, (number >> 32) as u32);
            for out in rest.split_off_mut(..count).unwrap_or_default() {
                let [a, b, c, d] = self.threefry([low, high, early, late]);
                *out = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
                low += LANES as u32;
            }
            number += (count * LANES) as u64;
        }
    }

    /// Twelve rounds, the fewest with which the authors of Threefry found no failure in BigCrush.
    #[inline(always)]
    fn threefry<S: Simd>(&self, counter: [u32x16<S>; 4]) -> [u32x16<S>; 4] {
        let words = four_rounds::<0, S>(add_subkey(counter, self.subkeys[0]));
        let words = four_rounds::<4, S>(add_subkey(words, self.subkeys[1]));
        let words = four_rounds::<0, S>(add_subkey(words, self.subkeys[2]));
        add_subkey(words, self.subkeys[3])
    }
}

/// The blocks that cover some sites.
pub(crate) fn blocks(sites: Range<usize>) -> Range<usize> {
    sites.start / BLOCK..sites.end.div_ceil(BLOCK)
}

fn subkey(key: [u32; 4], group: usize) -> [u32; 4] {
    let keys = [key[0], key[1], key[2], key[3], 0x1BD1_1BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]];
    let [a, b, c, d] = std::array::from_fn(|i| keys[(group + i) % 5]);
    [a, b, c, d.wrapping_add(group as u32)]
}

#[inline(always)]
fn add_subkey<S: Simd>([a, b, c, d]: [u32x16<S>; 4], subkey: [u32; 4]) -> [u32x16<S>; 4] {
    [a + subkey[0], b + subkey[1], c + subkey[2], d + subkey[3]]
}

/// They are written out, since the rotations must be constants for the compiler.
#[inline(always)]
fn four_rounds<const FIRST: usize, S: Simd>(words: [u32x16<S>; 4]) -> [u32x16<S>; 4] {
    let words = round(round(words, ROTATIONS[FIRST]), ROTATIONS[FIRST + 1]);
    round(round(words, ROTATIONS[FIRST + 2]), ROTATIONS[FIRST + 3])
}

/// The odd words change places after each round.
#[inline(always)]
fn round<S: Simd>([a, b, c, d]: [u32x16<S>; 4], [left, right]: [u32; 2]) -> [u32x16<S>; 4] {
    let (a, c) = (a + b, c + d);
    [a, ((d << right) | (d >> (32 - right))) ^ c, c, ((b << left) | (b >> (32 - left))) ^ a]
}

/// The squared radius of a Box-Muller pair. Its sign carries the one random bit that is left over.
#[inline(always)]
fn squared_radius(bits: u32) -> f32 {
    let square = scaled_logarithm(-2.0, (bits >> 1) as i32 as f32 + 0.5, 31);
    f32::from_bits(square.to_bits() | bits << 31)
}

/// Two independent normal numbers. The angle lies in the right half of the circle, and the sign of
/// the `signed_square` of the radius picks a half.
#[inline(always)]
fn on_circle<S: Simd>(signed_square: f32x16<S>, angular: u32x16<S>) -> [f32x16<S>; 2] {
    let radius = signed_square.abs().sqrt();
    let half_angle = f32x16::float_from(angular.cast_signed()) * (0.5 * FRAC_PI_2 / (1u64 << 31) as f32);
    let square = half_angle * half_angle;
    let sine =
        half_angle * (square * (square * (square * -1.951_529_6e-4 + 8.332_161e-3) - 0.166_666_55) + 1.0);
    let cosine = square * (square * (square * -1.359_782_3e-3 + 4.165_629_5e-2) - 0.499_998_95) + 1.0;
    let doubled = (radius + radius) * sine;
    let across = radius - doubled * sine;
    [across.copysign(signed_square), doubled * cosine]
}

/// ln x for a positive x.
#[inline(always)]
pub(crate) fn logarithm(x: f32) -> f32 {
    scaled_logarithm(1.0, x, 0)
}

/// `factor`·ln(x/2^`power`), from the exponent and the series of artanh for the mantissa.
#[inline(always)]
fn scaled_logarithm(factor: f32, x: f32, power: u32) -> f32 {
    let shifted = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits() + (power << 23));
    let exponent = shifted as i32 >> 23;
    let mantissa = f32::from_bits(shifted % (1 << 23) + FRAC_1_SQRT_2.to_bits());
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let series = factor * 2.0 + square * (factor * 0.666_556_2 + square * (factor * 0.412_019_9));
    exponent as f32 * (factor * LN_2) + ratio * series
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, SQRT_2};

    use super::*;
    use crate::library::base::simd::testing::on_each_level;

    fn numbers(sample: u64, step: u64, sites: Range<usize>) -> Vec<f64> {
        let mut room = vec![0.0; sites.len()];
        Normals::new(RandomKey { seed: 7, sample }).fill(step, sites.start, &mut room);
        room.iter().map(|&x| x.into()).collect()
    }

    fn plain_threefry(rounds: usize, key: [u32; 4], mut x: [u32; 4]) -> [u32; 4] {
        for round in 0..=rounds {
            if round % 4 == 0 {
                x = std::array::from_fn(|i| x[i].wrapping_add(subkey(key, round / 4)[i]));
            }
            if round < rounds {
                let [left, right] = ROTATIONS[round % 8];
                let (a, c) = (x[0].wrapping_add(x[1]), x[2].wrapping_add(x[3]));
                x = [a, x[3].rotate_left(right) ^ c, c, x[1].rotate_left(left) ^ a];
            }
        }
        x
    }

    #[test]
    fn the_bits_are_those_of_threefry() {
        assert_eq!(plain_threefry(20, [0; 4], [0; 4]), [0x9c6ca96a, 0xe17eae66, 0xfc10ecd4, 0x5256a7d8]);
        let normals = Normals::new(RandomKey { seed: 5 << 32 | 4, sample: 7 << 32 | 6 });
        on_each_level(|| {
            // The number of a lane passes 2³² between the two blocks.
            let (first, mut bits) = ((1 << 28) - 1, [[[0; LANES]; 4]; 2]);
            dispatch!(simd => normals.draw_bits(simd, 9 << 32 | 8, first, &mut bits));
            for i in 0..2 * LANES {
                let number = first * LANES + i;
                let expected = plain_threefry(12, [4, 5, 6, 7], [number as u32, (number >> 32) as u32, 8, 9]);
                assert_eq!(bits[i / LANES].map(|words| words[i % LANES]), expected);
            }
        });
    }

    #[test]
    fn the_polynomials_follow_the_plain_transform() {
        for i in 0..200_000u32 {
            let radial = i.wrapping_mul(2_654_435_761) >> (i % 32);
            let angular = i.wrapping_mul(40_503_001);
            let square = -2.0 * ((f64::from(radial >> 1) + 0.5) / 2f64.powi(31)).ln();
            let angle = PI * f64::from(angular as i32) / 2f64.powi(32);
            let sign = if radial % 2 == 1 { -1.0 } else { 1.0 };
            let pair = dispatch!(simd => {
                on_circle(f32x16::splat(simd, squared_radius(radial)), u32x16::splat(simd, angular)).map(|lanes| lanes[0])
            });
            let [x, y] = pair.map(f64::from);
            assert!((x * x + y * y - square).abs() < 2e-6 * (square + 0.1), "{radial}");
            assert!(
                (sign * x * angle.sin() - y * angle.cos()).abs() < 1e-6 * square.sqrt() && sign * x > -1e-5
            );
        }
    }

    #[test]
    fn a_number_depends_on_its_place_alone() {
        let whole = numbers(3, 9, 0..300);
        on_each_level(|| {
            assert_eq!(numbers(3, 9, 70..201), whole[70..201]);
            let mut steps = [0.0; 4 * BLOCK];
            Normals::new(RandomKey { seed: 7, sample: 3 }).fill_steps(8, 0..2, &mut steps);
            assert_eq!(steps.map(f64::from)[2 * BLOCK..], whole[..2 * BLOCK]);
        });
    }

    #[test]
    fn moments_and_tails_are_normal() {
        let (sites, steps) = (1 << 16, 3000);
        let (mut moments, mut beyond) = ([0.0; 4], [[0.0; 2]; 6]);
        for x in (0..steps).flat_map(|step| numbers(0, step, 0..sites)) {
            [x, x * x, x * x * x, x * x * x * x]
                .iter()
                .zip(&mut moments)
                .for_each(|(power, sum)| *sum += power);
            beyond[(x.abs() as usize).min(5)][usize::from(x < 0.0)] += 1.0;
        }
        let n = sites as f64 * steps as f64;
        for (sum, (mean, variance)) in moments.iter().zip([(0.0, 1.0), (1.0, 2.0), (0.0, 15.0), (3.0, 96.0)])
        {
            assert!((sum / n - mean).abs() < 4.0 * (variance / n).sqrt(), "{moments:?}");
        }
        for (sigmas, side) in (1..=5).flat_map(|sigmas| [(sigmas, 0), (sigmas, 1)]) {
            let found: f64 = beyond[sigmas..].iter().map(|counts| counts[side]).sum();
            let expected = 0.5 * n * libm::erfc(sigmas as f64 / SQRT_2);
            assert!((found - expected).abs() < 4.0 * expected.sqrt(), "{found} beyond {sigmas}σ");
        }
    }

    #[test]
    fn sites_steps_and_samples_are_uncorrelated() {
        let n = 1 << 20;
        let base = numbers(0, 0, 0..n);
        let shifted = (1..=65).chain([1024]).map(|by| numbers(0, 0, by..n + by));
        let others =
            [(0, 1), (0, 2), (0, 1 << 32), (1, 0), (2, 0)].map(|(sample, step)| numbers(sample, step, 0..n));
        for other in shifted.chain(others) {
            let mean = |f: fn(f64) -> f64| {
                base.iter().zip(&other).map(|(&a, &b)| f(a) * f(b)).sum::<f64>() / n as f64
            };
            assert!(mean(|x| x).abs().max(0.5 * mean(|x| x * x - 1.0).abs()) < 4.5 / (n as f64).sqrt());
        }
    }
}
