//! Random numbers that depend on where they are used, and not on which thread asks.

use fearless_simd::prelude::*;
use fearless_simd::u64x8;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::checkpoint::CheckpointStream;

/// The key of the random streams of one sample in a seeded ensemble.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct RandomKey {
    pub seed: u64,
    pub sample: u64,
}

/// What the numbers are for. Each use has streams of its own.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Use {
    Initial = 0,
    Noise = 1,
    Spins = 2,
    MonteCarlo = 3,
    Disorder = 4,
}

pub(crate) type Stream = Xoshiro256PlusPlus;

impl RandomKey {
    /// The key for a run that starts at `time`. Each start time gives different numbers, and 0 leaves
    /// the seed unchanged.
    pub fn starting_at(self, time: f64) -> Self {
        let stirred = (time + 0.0).to_bits().swap_bytes().wrapping_mul(0x9E37_79B9_7F4A_7C15);
        Self { seed: self.seed ^ stirred, ..self }
    }

    /// The key for one component of a vector field. The first has that of a scalar field.
    #[inline]
    pub fn for_component(self, component: usize) -> Self {
        Self { seed: self.seed ^ (component as u64).wrapping_mul(0xD1B5_4A32_D192_ED03), ..self }
    }

    /// The stream for one step of one line of sites. The sites draw from it in order.
    ///
    /// ChaCha turns the key into a state, so that neighbouring keys give unrelated streams. The
    /// stream itself is xoshiro256++, which is several times faster.
    pub fn stream(self, purpose: Use, step: u64, line: usize) -> Stream {
        let key = [self.seed, self.sample, purpose as u64, step].map(u64::to_le_bytes);
        let mut keyed = ChaCha8Rng::from_seed(bytemuck::cast(key));
        keyed.set_stream(line as u64);
        Stream::from_rng(&mut keyed)
    }

    /// Replaces each of a line's `values` by `update(value, a standard normal number)`.
    pub fn draw_normals(self, step: u64, line: usize, values: &mut [f64], update: impl Fn(f64, f64) -> f64) {
        for (value, normal) in values.iter_mut().zip(self.normals(step, line)) {
            *value = update(*value, normal);
        }
    }

    /// The standard normal numbers of one step, for one line.
    pub fn normals(self, step: u64, line: usize) -> impl Iterator<Item = f64> {
        self.stream(Use::Noise, step, line).sample_iter(StandardNormal)
    }
}

/// Eight words that are worked on together, in one vector or a few.
pub(crate) type Words = [u64; 8];

/// Eight xoshiro256++ generators side by side.
#[derive(Debug, Clone)]
pub(crate) struct WideStream([Words; 4]);

impl WideStream {
    pub fn new(seeder: &mut Stream) -> Self {
        Self([(); 4].map(|()| [(); 8].map(|()| seeder.next_u64())))
    }

    #[inline(always)]
    pub fn next_words(&mut self) -> Words {
        let ([a, b, c, d], mut words) = (&mut self.0, [0; 8]);
        for i in 0..8 {
            words[i] = a[i].wrapping_add(d[i]).rotate_left(23).wrapping_add(a[i]);
            let shifted = b[i] << 17;
            c[i] ^= a[i];
            d[i] ^= b[i];
            b[i] ^= c[i];
            a[i] ^= d[i];
            c[i] ^= shifted;
            d[i] = d[i].rotate_left(45);
        }
        words
    }

    /// As [`next_words`](Self::next_words) for each of the `blocks`. A loop of those would not be
    /// compiled to vectors.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, blocks: &mut [[f32; 16]]) {
        let [mut a, mut b, mut c, mut d] = self.0.map(|words| u64x8::load_array(simd, words));
        for block in blocks {
            let sum = a + d;
            *block = bytemuck::cast((((sum << 23) | (sum >> 41)) + a).to_array());
            let shifted = b << 17;
            c ^= a;
            d ^= b;
            b ^= c;
            a ^= d;
            c ^= shifted;
            d = (d << 45) | (d >> 19);
        }
        self.0 = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        self.0.as_flattened_mut().iter_mut().for_each(|word| stream.word(word));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::library::base::simd::testing::on_each_level;
    use crate::library::base::simd::vectorize;

    #[test]
    fn filling_equals_drawing_in_turn() {
        on_each_level(|| {
            let mut wide = WideStream::new(&mut RandomKey::default().stream(Use::Spins, 0, 0));
            let (mut plain, mut blocks) = (wide.clone(), [[0.0; 16]; 9]);
            crate::library::base::simd::dispatch!(simd => wide.fill(simd, &mut blocks));
            for block in blocks {
                assert_eq!(bytemuck::cast::<_, Words>(block), plain.next_words());
            }
            assert_eq!(wide.next_words(), plain.next_words());
        });
    }

    #[test]
    fn wide_streams_are_eight_plain_ones() {
        on_each_level(|| {
            let mut wide = WideStream::new(&mut RandomKey::default().stream(Use::Spins, 0, 0));
            let mut plain: [Stream; 8] = std::array::from_fn(|i| {
                Stream::from_seed(bytemuck::cast(wide.0.map(|state| state[i].to_le_bytes())))
            });
            for _ in 0..100 {
                assert_eq!(vectorize!(wide.next_words()), plain.each_mut().map(|stream| stream.next_u64()));
            }
        });
    }
}
