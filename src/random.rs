//! Random numbers that depend on where they are used, and not on which thread asks.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// One member of a seeded ensemble.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Member {
    pub seed: u64,
    pub sample: u64,
}

/// What the numbers are for. Each use has streams of its own.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Use {
    Initial = 0,
    Noise = 1,
    Spins = 2,
}

impl Member {
    /// The stream for one step of one line of sites. The sites draw from it in order.
    pub fn stream(self, purpose: Use, step: u64, line: usize) -> ChaCha8Rng {
        let key = [self.seed, self.sample, purpose as u64, step].map(u64::to_le_bytes);
        let mut stream = ChaCha8Rng::from_seed(bytemuck::cast(key));
        stream.set_stream(line as u64);
        stream
    }

    /// Standard normal numbers for one step of one line.
    pub fn normals(self, step: u64, line: usize) -> impl Iterator<Item = f64> {
        self.stream(Use::Noise, step, line).sample_iter(StandardNormal)
    }
}
