//! Standard normal variates, generated with SIMD. Each is determined by its sample, step and site.
//!
//! The bits come from Threefry-4×32 (Salmon, Moraes, Dror and Shaw), which encrypts a counter and so
//! has no state. Box and Muller's transform turns them into normal numbers, in single precision and
//! by polynomials: there is no branch and no table. The tails reach to 6.66σ.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};
use std::ops::Range;

use super::random::RandomKey;
use super::simd::vectorize;

const LANES: usize = 16;
/// The number of variates that are generated at once.
pub(crate) const BLOCK: usize = 4 * LANES;
/// The fewest rounds with which the authors of Threefry found no failure in BigCrush.
const ROUNDS: usize = 12;

type Lanes = [u32; LANES];

/// The numbers of one sample.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Normals {
    key: [u32; 4],
}

impl Normals {
    pub fn new(RandomKey { seed, sample }: RandomKey) -> Self {
        Self { key: [seed as u32, (seed >> 32) as u32, sample as u32, (sample >> 32) as u32] }
    }

    /// The buffer length that [`fill`](Self::fill) needs for one step of this many sites.
    pub fn room(sites: usize) -> usize {
        sites.next_multiple_of(BLOCK) + BLOCK
    }

    /// Puts the numbers of some sites at a step into `room`, from [`Self::offset`] on.
    pub fn fill(&self, step: u64, sites: Range<usize>, room: &mut [f32]) {
        let blocks = sites.start / BLOCK..sites.end.div_ceil(BLOCK);
        self.generate(blocks.len(), room, |i| (step, (blocks.start + i) as u64));
    }

    /// Where `fill` puts the first of its sites.
    pub fn offset(first_site: usize) -> usize {
        first_site % BLOCK
    }

    /// Fills `room` with the numbers of some blocks, for one step after another.
    pub fn fill_steps(&self, first_step: u64, blocks: Range<usize>, room: &mut [f32]) {
        let (first, len) = (blocks.start, blocks.len());
        self.generate(room.len() / BLOCK, room, |i| {
            (first_step + (i / len) as u64, (first + i % len) as u64)
        });
    }

    /// Short loops let the processor work on several blocks at once, so each stage is a loop of its own.
    #[inline(always)]
    fn generate(&self, count: usize, room: &mut [f32], counter: impl Fn(usize) -> (u64, u64)) {
        let room = &mut room[..count * BLOCK];
        vectorize!({
            let blocks: &mut [[Lanes; 4]] = bytemuck::cast_slice_mut(room);
            for (i, block) in blocks.iter_mut().enumerate() {
                let (step, number) = counter(i);
                let first = number * LANES as u64;
                #[expect(clippy::needless_range_loop, reason = "one lane of four arrays")]
                for lane in 0..LANES {
                    let words =
                        [first as u32 + lane as u32, (first >> 32) as u32, step as u32, (step >> 32) as u32];
                    [block[0][lane], block[1][lane], block[2][lane], block[3][lane]] =
                        threefry::<ROUNDS>(self.key, words);
                }
            }
            let pairs: &mut [[Lanes; 2]] = bytemuck::cast_slice_mut(room);
            for [first, _] in &mut *pairs {
                first.iter_mut().for_each(
                    #[inline(always)]
                    |bits| *bits = squared_radius(*bits).to_bits(),
                );
            }
            for [first, second] in pairs {
                for lane in 0..LANES {
                    let [x, y] = on_circle(f32::from_bits(first[lane]), second[lane]);
                    (first[lane], second[lane]) = (x.to_bits(), y.to_bits());
                }
            }
        });
    }
}

#[inline(always)]
fn threefry<const ROUNDS: usize>(key: [u32; 4], counter: [u32; 4]) -> [u32; 4] {
    const TURNS: [[u32; 2]; 8] =
        [[10, 26], [11, 21], [13, 27], [23, 5], [6, 20], [17, 11], [25, 10], [18, 20]];
    let keys = [key[0], key[1], key[2], key[3], 0x1BD1_1BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]];
    let mut x = counter;
    for group in 0..=ROUNDS / 4 {
        for i in 0..4 {
            x[i] = x[i].wrapping_add(keys[(group + i) % 5]);
        }
        x[3] = x[3].wrapping_add(group as u32);
        for round in 0..4 {
            if 4 * group + round < ROUNDS {
                let [left, right] = TURNS[(4 * group + round) % 8];
                let (a, c) = (x[0].wrapping_add(x[1]), x[2].wrapping_add(x[3]));
                // The odd words change places after each round.
                x = [a, x[3].rotate_left(right) ^ c, c, x[1].rotate_left(left) ^ a];
            }
        }
    }
    x
}

/// The squared radius of a Box-Muller pair. Its sign carries the one random bit that is left over.
#[inline(always)]
fn squared_radius(bits: u32) -> f32 {
    let uniform = ((bits >> 1) as i32 as f32 + 0.5) * (1.0 / (1u64 << 31) as f32);
    (2.0 * logarithm(uniform)).copysign(f32::from_bits(bits << 31))
}

/// Two independent normal numbers. The angle lies in the right half of the circle, and the sign of
/// the `signed_square` of the radius picks a half.
#[inline(always)]
fn on_circle(signed_square: f32, angular: u32) -> [f32; 2] {
    let radius = signed_square.abs().sqrt();
    let half_angle = angular as i32 as f32 * (0.5 * FRAC_PI_2 / (1u64 << 31) as f32);
    let square = half_angle * half_angle;
    let sine =
        half_angle * (1.0 + square * (-0.166_666_55 + square * (8.332_161e-3 - square * 1.951_529_6e-4)));
    let cosine = 1.0 + square * (-0.499_998_95 + square * (4.165_629_5e-2 - square * 1.359_782_3e-3));
    let doubled = 2.0 * radius * sine;
    let across = radius - doubled * sine;
    [across.copysign(signed_square), doubled * cosine]
}

/// ln x for a positive x, from its exponent and the series of artanh for its mantissa.
#[inline(always)]
pub(crate) fn logarithm(x: f32) -> f32 {
    let exponent = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    exponent as f32 * LN_2 + ratio * (2.0 + square * (0.666_556_2 + square * 0.412_019_9))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, SQRT_2};

    use super::*;
    use crate::library::base::simd::testing::on_each_level;

    fn numbers(sample: u64, step: u64, sites: Range<usize>) -> Vec<f64> {
        let mut room = vec![0.0; Normals::room(sites.len())];
        Normals::new(RandomKey { seed: 7, sample }).fill(step, sites.clone(), &mut room);
        room[Normals::offset(sites.start)..][..sites.len()].iter().map(|&x| x.into()).collect()
    }

    #[test]
    fn threefry_gives_its_known_answer() {
        assert_eq!(threefry::<20>([0; 4], [0; 4]), [0x9c6ca96a, 0xe17eae66, 0xfc10ecd4, 0x5256a7d8]);
    }

    #[test]
    fn the_polynomials_follow_the_plain_transform() {
        for i in 0..200_000u32 {
            let radial = i.wrapping_mul(2_654_435_761) >> (i % 32);
            let angular = i.wrapping_mul(40_503_001);
            let square = -2.0 * ((f64::from(radial >> 1) + 0.5) / 2f64.powi(31)).ln();
            let angle = PI * f64::from(angular as i32) / 2f64.powi(32);
            let sign = if radial % 2 == 1 { -1.0 } else { 1.0 };
            let [x, y] = on_circle(squared_radius(radial), angular).map(f64::from);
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
