//! The arithmetic of one exponential Runge-Kutta stage on one column of modes.

use crate::library::base::simd::vectorize;
use crate::library::grid::integrators::{Stage, tableau, weigh};
use crate::library::grid::operators::Column;

pub(super) struct Sums<'a> {
    stages: &'static [Stage],
    /// For half of the step and for all of it.
    columns: [Column<'a>; 2],
    /// The partial sum of each stage. One that is not stored is empty.
    pub of_stage: [&'a mut [f64]; 4],
}

impl<'a> Sums<'a> {
    /// Cuts a column's share of the store into arrays of `len` modes.
    pub fn new(
        stages: &'static [Stage],
        columns: [Column<'a>; 2],
        stored: &'a mut [f64],
        len: usize,
    ) -> Self {
        let mut of_stage: [&mut [f64]; 4] = Default::default();
        let from_last = of_stage[..stages.len()].iter_mut().rev();
        from_last.zip(stored.chunks_mut(len)).for_each(|(sum, array)| *sum = array);
        Self { stages, columns, of_stage }
    }

    /// Adds `latest`, which is N_j, to the sums of the later stages, and replaces it by stage j. N₀ starts
    /// the sums, and the last stage is also stored.
    pub fn accumulate(&mut self, j: usize, h: f64, latest: &mut [f64]) {
        vectorize!(match (self.stages.len(), j) {
            (1, 0) => self.unrolled::<1, 0>(h, latest),
            (2, 0) => self.unrolled::<2, 0>(h, latest),
            (2, 1) => self.unrolled::<2, 1>(h, latest),
            (4, 0) => self.unrolled::<4, 0>(h, latest),
            (4, 1) => self.unrolled::<4, 1>(h, latest),
            (4, 2) => self.unrolled::<4, 2>(h, latest),
            (4, 3) => self.unrolled::<4, 3>(h, latest),
            _ => unreachable!("each stage of each table has its arm"),
        });
    }

    /// With the table known, the compiler keeps only the φ that have a weight.
    #[inline(always)]
    fn unrolled<const STAGES: usize, const J: usize>(&mut self, h: f64, latest: &mut [f64]) {
        let (n, table) = (latest.len(), const { tableau(STAGES) });
        let columns = [self.columns[0].part(0, n), self.columns[1].part(0, n)];
        let len = |i: usize| if (J.max(1).min(STAGES - 1)..STAGES).contains(&i) { n } else { 0 };
        let [a, b, c, d] = &mut self.of_stage;
        let sums = [&mut a[..len(0)], &mut b[..len(1)], &mut c[..len(2)], &mut d[..len(3)]];
        for k in 0..n {
            let (u, increment) = (sums[STAGES - 1][k], h * columns[1].mobility(k) * latest[k]);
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

    /// Adds to the `first` stage, and to each later one, what noise has contributed by its node. The
    /// noise comes in one interval for each distinct node, with an `amplitude` and `normals(interval)`.
    pub fn add_noise<R: Iterator<Item = f64>>(
        &mut self,
        amplitude: f64,
        normals: impl Fn(u64) -> R,
        first: &mut [f64],
    ) {
        const CHUNK: usize = 32;
        let nodes: &[f64] = if self.stages[0].node == 1.0 { &[1.0] } else { &[0.5, 1.0] };
        let mut draws = [Some(normals(0)), (nodes.len() > 1).then(|| normals(1))];
        for (start, first) in (0..).step_by(CHUNK).zip(first.chunks_mut(CHUNK)) {
            let (n, mut drawn, mut noise) = (first.len(), [0.0; CHUNK], [0.0; CHUNK]);
            for (&node, draws) in nodes.iter().zip(draws.iter_mut().flatten()) {
                drawn[..n].iter_mut().zip(draws).for_each(|(drawn, normal)| *drawn = normal);
                vectorize!({
                    let modes = self.columns[2 - nodes.len()].part(start, n);
                    for k in 0..n {
                        noise[k] = modes.exp(k) * noise[k] + amplitude * modes.noise(k) * drawn[k];
                    }
                    for i in (0..self.stages.len()).filter(|&i| self.stages[i].node == node) {
                        let sum = if i == 0 { &mut *first } else { &mut self.of_stage[i][start..] };
                        sum.iter_mut().zip(&noise).for_each(|(sum, noise)| *sum += noise);
                    }
                });
            }
        }
    }
}
