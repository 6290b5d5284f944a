//! The random numbers of Monte Carlo moves, generated with SIMD in single precision.

use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::normals::logarithm;
use crate::library::base::random::{RandomKey, Use, WideStream};
use crate::library::base::simd::dispatch;

/// The number of variates that are generated at once.
pub(super) const LANES: usize = 16;

/// One sample's stream. The moves draw from it in a fixed order.
#[derive(Debug, Clone)]
pub(super) struct Variates(WideStream);

impl Variates {
    pub fn new(key: RandomKey) -> Self {
        Self(WideStream::new(&mut key.stream(Use::MonteCarlo, 0, 0)))
    }

    /// Fills `room` up to the next multiple of [`LANES`] after `count`, with a function of random bits.
    #[inline(never)]
    fn fill(&mut self, room: &mut [f32], count: usize, of_bits: impl Fn(u32) -> f32) {
        let room = &mut room[..count.next_multiple_of(LANES)];
        dispatch!(simd => {
            self.0.fill(simd, room.as_chunks_mut().0);
            for number in room.iter_mut() {
                *number = of_bits(number.to_bits());
            }
        });
    }

    /// Uniform between −1 and 1, and exactly symmetric.
    pub fn fill_uniform(&mut self, room: &mut [f32], count: usize) {
        self.fill(room, count, uniform);
    }

    /// With the density e^−x. Accepting a move whose energy change is below such a number is the
    /// Metropolis rule.
    pub fn fill_exponential(&mut self, room: &mut [f32], count: usize) {
        self.fill(room, count, exponential);
    }

    /// Above x with the probability 1/(1 + e^x), which gives the heat-bath rule.
    pub fn fill_logistic(&mut self, room: &mut [f32], count: usize) {
        self.fill(room, count, logistic);
    }

    /// One uniform and one logistic number.
    pub fn pair(&mut self) -> [f64; 2] {
        let words = self.0.next_words();
        [uniform(words[0] as u32).into(), logistic(words[1] as u32).into()]
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        self.0.transfer_state(stream);
    }
}

#[inline(always)]
fn uniform(bits: u32) -> f32 {
    (bits as i32 | 1) as f32 * (1.0 / (1u64 << 31) as f32)
}

#[inline(always)]
fn exponential(bits: u32) -> f32 {
    -logarithm(uniform(bits).abs())
}

#[inline(always)]
fn logistic(bits: u32) -> f32 {
    let signed = uniform(bits);
    logarithm((2.0 - signed.abs()) / signed.abs()).copysign(signed)
}
