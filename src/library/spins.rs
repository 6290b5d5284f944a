//! Monte Carlo of real spins on a periodic hypercubic lattice, as a check on the solvers.
//!
//! The dynamics is Glauber's, in continuous time: every site has update attempts at the rate α, at random
//! times. An attempt sets the spin up with a probability that depends on its number of up neighbours.
//!
//! The bits of a word are 64 replicas (multispin coding). Each draws its own random numbers, but all are
//! updated in the same order of sites, so only whole [`Batch`]es are independent of each other.
//!
//! ```
//! use glauber_tdgl::spins::Batch;
//!
//! // A chain whose spins ignore their neighbours forgets its start at the rate α.
//! let mut batch = Batch::new(&[4096], &[0.5; 3], 1, 0)?;
//! batch.advance(1.0)?;
//! assert!((batch.magnetization() - (-1f64).exp()).abs() < 0.04);
//! # Ok::<(), glauber_tdgl::Error>(())
//! ```

use rand::{Rng, RngExt};
use rand_distr::Poisson;

use crate::library::base::error::{Error, Result, require};
use crate::library::base::random::{RandomKey, Stream, Use, WideStream, Words};
use crate::library::base::simd::vectorize;
use crate::library::grid::{Boundary, Grid};

/// Up to 64 replicas of one lattice.
#[derive(Debug, Clone)]
pub struct Batch {
    shape: Vec<usize>,
    /// One word for each site, in C order. A set bit is an up spin.
    spins: Vec<u64>,
    /// The bits that are measured.
    replicas: u64,
    /// `digits[i][k]` is binary digit i of the probability with k up neighbours, in all 64 bits.
    digits: [[u64; 7]; 64],
    random: Stream,
    wide: WideStream,
}

impl Batch {
    /// 64 replicas with all spins up. `up[k]` is the probability that an attempt leaves a spin up
    /// when k of its neighbours are. Each `batch` of a `seed` is independent.
    pub fn new(shape: &[usize], up: &[f64], seed: u64, batch: u64) -> Result<Self> {
        let sites = Grid::new(shape, 1.0, Boundary::Periodic)?.sites();
        if shape.contains(&1) {
            return Err(Error::invalid(
                "shape",
                Grid::describe(shape),
                "spins need at least 2 sites along each axis",
            ));
        }
        if up.len() != 2 * shape.len() + 1 {
            let fix = format!("give one for 0 to {} up neighbours", 2 * shape.len());
            return Err(Error::invalid("number of probabilities", up.len(), fix));
        }
        let mut digits = [[0; 7]; 64];
        for (k, &p) in up.iter().enumerate() {
            let fraction =
                (require("probability", p, (0.0..=1.0).contains(&p), "give 0 to 1")? * 2f64.powi(64)) as u64;
            for (i, digit) in digits.iter_mut().enumerate() {
                digit[k] = (fraction >> (63 - i) & 1).wrapping_neg();
            }
        }
        let stream = |line| RandomKey { seed, sample: batch }.stream(Use::Spins, 0, line);
        Ok(Self {
            shape: shape.to_vec(),
            spins: vec![u64::MAX; sites],
            replicas: u64::MAX,
            digits,
            random: stream(0),
            wide: WideStream::new(&mut stream(1)),
        })
    }

    /// Measures only the first `count` replicas, from 1 to 64.
    pub(crate) fn with_replicas(mut self, count: usize) -> Self {
        self.replicas = u64::MAX >> (64 - count);
        self
    }

    /// Makes every spin random.
    pub fn randomize(&mut self) {
        self.spins.fill_with(|| self.random.next_u64());
    }

    /// Runs for a time, in units of 1/α. The number of attempts is a Poisson variable, with a mean
    /// of one for each site and unit of time.
    pub fn advance(&mut self, time: f64) -> Result<()> {
        let mean = time * self.spins.len() as f64;
        require("time", time, (0.0..1e18).contains(&mean), "give 0 or more, for fewer than 1e18 attempts")?;
        let attempts = Poisson::new(mean).map_or(0.0, |poisson| self.random.sample(poisson)) as u64;
        match self.shape[..] {
            [x] => self.attempt::<1, 3>([x], attempts),
            [x, y] => self.attempt::<2, 5>([x, y], attempts),
            [x, y, z] => self.attempt::<3, 7>([x, y, z], attempts),
            _ => unreachable!("a grid has 1 to 3 axes"),
        }
        Ok(())
    }

    /// The mean spin.
    pub fn magnetization(&self) -> f64 {
        self.mean_sign(self.spins.iter().map(|word| !word))
    }

    /// The mean product of two spins that are `distance` sites apart along an axis.
    ///
    /// # Panics
    ///
    /// If the lattice has no such axis.
    pub fn correlation(&self, axis: usize, distance: usize) -> f64 {
        let stride: usize = self.shape[axis + 1..].iter().product();
        let rings = self.spins.chunks(stride * self.shape[axis]);
        self.mean_sign(rings.flat_map(|ring| {
            let (head, tail) = ring.split_at(distance % self.shape[axis] * stride);
            ring.iter().zip(tail.iter().chain(head)).map(|(a, b)| a ^ b)
        }))
    }

    /// The mean product of each spin with itself in a clone from an earlier time.
    pub fn overlap(&self, earlier: &Self) -> f64 {
        self.mean_sign(self.spins.iter().zip(&earlier.spins).map(|(now, then)| now ^ then))
    }

    /// The mean over sites and replicas of −1 for a set bit, and +1 for a clear one.
    fn mean_sign(&self, words: impl Iterator<Item = u64>) -> f64 {
        let set: u64 = words.map(|word| u64::from((word & self.replicas).count_ones())).sum();
        1.0 - 2.0 * set as f64 / (self.spins.len() as f64 * f64::from(self.replicas.count_ones()))
    }

    fn attempt<const DIM: usize, const COUNTS: usize>(&mut self, shape: [usize; DIM], attempts: u64) {
        let mut wide = self.wide.clone();
        vectorize!({
            for done in (0..attempts).step_by(8) {
                let fractions = wide.next_words();
                let outcomes = self.draw::<COUNTS>(&mut wide);
                for i in 0..(attempts - done).min(8) as usize {
                    self.update(shape, fractions[i], std::array::from_fn::<_, COUNTS, _>(|k| outcomes[k][i]));
                }
            }
        });
        self.wide = wide;
    }

    /// For eight attempts, the spin that each replica would get with k up neighbours. A replica takes
    /// binary digit i of the probability as its outcome with the chance 2^−i: each random word decides half
    /// of the replicas that are still undecided.
    #[inline(always)]
    fn draw<const COUNTS: usize>(&self, wide: &mut WideStream) -> [Words; COUNTS] {
        let (mut outcomes, mut open) = ([[0; 8]; COUNTS], [u64::MAX; 8]);
        for digits in self.digits.chunks_exact(4) {
            for digit in digits {
                let random = wide.next_words();
                for i in 0..8 {
                    for k in 0..COUNTS {
                        outcomes[k][i] |= open[i] & random[i] & digit[k];
                    }
                    open[i] &= !random[i];
                }
            }
            if open == [0; 8] {
                break;
            }
        }
        outcomes
    }

    /// Gives each replica at one site the outcome for its number of up neighbours.
    #[inline(always)]
    fn update<const DIM: usize, const COUNTS: usize>(
        &mut self,
        shape: [usize; DIM],
        mut fraction: u64,
        mut outcomes: [u64; COUNTS],
    ) {
        // The digits of a random fraction in the mixed radix of the shape are a random site.
        let point = shape.map(|n| {
            let product = u128::from(fraction) * n as u128;
            fraction = product as u64;
            (product >> 64) as usize
        });
        let site = (0..DIM).fold(0, |site, axis| site * shape[axis] + point[axis]);
        let mut stride = 1;
        for axis in (0..DIM).rev() {
            let (i, round) = (point[axis], (shape[axis] - 1) * stride);
            let before = if i == 0 { site + round } else { site - stride };
            let after = if i + 1 == shape[axis] { site - round } else { site + stride };
            // Each up neighbour shifts a replica's outcomes by one, so that entry 0 ends as the
            // one for its count.
            for up in [self.spins[before], self.spins[after]] {
                for k in 0..COUNTS - 1 {
                    outcomes[k] ^= (outcomes[k] ^ outcomes[k + 1]) & up;
                }
            }
            stride *= shape[axis];
        }
        self.spins[site] = outcomes[0];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With a deterministic rule, every replica must get the spin that a direct count of its
    /// neighbours gives.
    #[test]
    fn a_certain_rule_is_applied_to_the_right_neighbours() {
        for shape in [&[5][..], &[3, 4], &[3, 2, 5]] {
            let z = 2 * shape.len();
            let rule: Vec<f64> = (0..=z).map(|k| f64::from(k % 3 == 1)).collect();
            let mut batch = Batch::new(shape, &rule, 3, 0).unwrap();
            let mut changes = 0;
            for _ in 0..300 {
                batch.randomize();
                let old = ndarray::ArrayD::from_shape_vec(shape, batch.spins.clone()).unwrap();
                match *shape {
                    [x] => batch.attempt::<1, 3>([x], 1),
                    [x, y] => batch.attempt::<2, 5>([x, y], 1),
                    _ => batch.attempt::<3, 7>(shape.try_into().unwrap(), 1),
                }
                for ((index, _), new) in
                    old.indexed_iter().zip(&batch.spins).filter(|((_, old), new)| old != new)
                {
                    changes += 1;
                    for bit in 0..64 {
                        let neighbour = |j: usize| {
                            let (mut index, n) = (index.clone(), shape[j / 2]);
                            index[j / 2] = (index[j / 2] + [1, n - 1][j % 2]) % n;
                            old[index] >> bit & 1
                        };
                        assert_eq!(
                            (new >> bit & 1) as f64,
                            rule[(0..z).map(neighbour).sum::<u64>() as usize]
                        );
                    }
                }
            }
            assert_eq!(changes, 300);
        }
    }

    #[test]
    fn bits_are_set_with_their_probabilities() {
        let up = [0.003, 0.5, 0.81234];
        let batch = Batch::new(&[2], &up, 1, 0).unwrap();
        let mut wide = batch.wide.clone();
        let mut set = [0; 3];
        let draws = 30_000;
        for _ in 0..draws {
            for (set, words) in set.iter_mut().zip(batch.draw::<3>(&mut wide)) {
                *set += words.iter().map(|word| word.count_ones()).sum::<u32>();
            }
        }
        let trials = 512.0 * f64::from(draws);
        for (set, p) in set.into_iter().zip(up) {
            assert!((f64::from(set) / trials - p).abs() < 4.0 * (p * (1.0 - p) / trials).sqrt());
        }
    }

    #[test]
    fn instruction_sets_change_no_spin() {
        let spins = || {
            let mut batch = Batch::new(&[5, 7], &[0.1, 0.3, 0.5, 0.7, 0.9], 4, 2).unwrap();
            batch.advance(20.0).unwrap();
            batch.spins
        };
        let expected = spins();
        crate::library::base::simd::testing::on_each_level(|| assert_eq!(spins(), expected));
    }
}
