//! The arithmetic of one exponential Runge-Kutta stage on one column of modes.

use crate::library::base::random::RandomKey;
use crate::library::base::simd::vectorize;
use crate::library::grid::integrators::{Stage, tableau, weigh};
use crate::library::grid::operators::Column;

/// The partial sum of each stage. One that is not stored is empty.
pub(super) type Sums<'a> = [&'a mut [f64]; 4];

/// Cuts a column's share of the store into its sums.
pub(super) fn split(stored: &mut [f64], len: usize, stages: usize) -> Sums<'_> {
    let mut sums = Sums::default();
    sums[..stages].iter_mut().rev().zip(stored.chunks_mut(len)).for_each(|(sum, array)| *sum = array);
    sums
}

/// Adds `latest`, which is N_j, to the sums of the later stages, and replaces it by stage j. N₀ starts
/// the sums, and the last stage is also stored. `columns` are for half of the step and for all of it.
pub(super) fn accumulate(
    stages: usize,
    j: usize,
    h: f64,
    columns: [Column; 2],
    sums: &mut Sums,
    latest: &mut [f64],
) {
    vectorize!(match (stages, j) {
        (1, _) => unrolled::<1, 0>(h, columns, sums, latest),
        (2, 0) => unrolled::<2, 0>(h, columns, sums, latest),
        (2, _) => unrolled::<2, 1>(h, columns, sums, latest),
        (_, 0) => unrolled::<4, 0>(h, columns, sums, latest),
        (_, 1) => unrolled::<4, 1>(h, columns, sums, latest),
        (_, 2) => unrolled::<4, 2>(h, columns, sums, latest),
        _ => unrolled::<4, 3>(h, columns, sums, latest),
    });
}

/// With the table known, the compiler keeps only the φ that have a weight.
#[inline(always)]
fn unrolled<const STAGES: usize, const J: usize>(
    h: f64,
    columns: [Column; 2],
    sums: &mut Sums,
    latest: &mut [f64],
) {
    let (n, table) = (latest.len(), const { tableau(STAGES) });
    let columns = [columns[0].part(0, n), columns[1].part(0, n)];
    let len = |i: usize| if (J.max(1).min(STAGES - 1)..STAGES).contains(&i) { n } else { 0 };
    let [a, b, c, d] = sums;
    let sums = [&mut a[..len(0)], &mut b[..len(1)], &mut c[..len(2)], &mut d[..len(3)]];
    for k in 0..n {
        let (u, increment) = (sums[STAGES - 1][k], h * latest[k]);
        let exps = [columns[0].exp(k), columns[1].exp(k)];
        let phis = [columns[0].phi(k), columns[1].phi(k)];
        for i in J..STAGES {
            let node = usize::from(table[i].node == 1.0);
            let so_far = if J == 0 { exps[node] * u } else { sums[i][k] };
            let sum = so_far + weigh(table[i].weights[J], phis[node]) * increment;
            if i == J {
                latest[k] = sum;
            }
            if i > J || i + 1 == STAGES {
                sums[i][k] = sum;
            }
        }
    }
}

/// The noise of a step, in one interval for each distinct node.
pub(super) struct Noise {
    pub key: RandomKey,
    pub step: u64,
    /// For one interval.
    pub amplitude: f64,
}

impl Noise {
    /// Adds to each stage what the noise has contributed by its node. The first stage is `first`.
    pub fn add(
        &self,
        stages: &[Stage],
        column: usize,
        columns: [Column; 2],
        sums: &mut Sums,
        first: &mut [f64],
    ) {
        const CHUNK: usize = 32;
        let nodes: &[f64] = if stages[0].node == 1.0 { &[1.0] } else { &[0.5, 1.0] };
        let mut draws =
            [0, 1].map(|i| (i < nodes.len()).then(|| self.key.normals(2 * self.step + i as u64, column)));
        for start in (0..first.len()).step_by(CHUNK) {
            let (mut normals, mut noise) = ([0.0; CHUNK], [0.0; CHUNK]);
            let n = CHUNK.min(first.len() - start);
            for (&node, draws) in nodes.iter().zip(draws.iter_mut().flatten()) {
                normals[..n].iter_mut().zip(draws).for_each(|(normal, drawn)| *normal = drawn);
                vectorize!({
                    let modes = columns[2 - nodes.len()].part(start, n);
                    for k in 0..n {
                        noise[k] = modes.exp(k) * noise[k] + self.amplitude * modes.noise(k) * normals[k];
                    }
                    for i in (0..stages.len()).filter(|&i| stages[i].node == node) {
                        let sum = if i == 0 { &mut *first } else { &mut *sums[i] };
                        sum[start..].iter_mut().zip(&noise).for_each(|(sum, noise)| *sum += noise);
                    }
                });
            }
        }
    }
}
