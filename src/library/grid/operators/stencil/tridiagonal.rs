//! Linear systems on a chain, by elimination.
//!
//! The matrix is that of a network: sites that are joined by links, and each tied to the ground.
//! Taking a site out joins its neighbours. No sum of links is ever formed and then subtracted, so a
//! tie far below the links' round-off, as a very long step has, keeps its digits.

/// The network of α − J.
pub(super) struct CyclicTridiagonal<L, T> {
    /// `link(i)` joins site i to the next one, round the ring.
    pub link: L,
    pub tie: T,
}

impl<L: Fn(usize) -> f64, T: Fn(usize) -> f64> CyclicTridiagonal<L, T> {
    /// Replaces the currents into the sites by their potentials. `shares` has room for two numbers
    /// a site. Returns whether the matrix is positive.
    pub fn solve(&self, values: &mut [f64], shares: &mut [f64]) -> bool {
        let last = values.len() - 1;
        // What the sites taken out so far add to the next one and to the last, and the link between those.
        let mut tie = 0.0;
        let mut last_tie = (self.tie)(last);
        let mut across = (self.link)(last);
        let mut passed = 0.0;
        let mut collected = values[last];
        let mut positive = true;
        let shares = shares.as_chunks_mut::<2>().0;
        for i in 0..last {
            let link = (self.link)(i);
            let ground = tie + (self.tie)(i);
            let current = values[i] + passed;
            let inverse = 1.0 / (ground + (link + across));
            let [onward, round] = [link * inverse, across * inverse];
            positive &= inverse > 0.0;
            (shares[i], values[i]) = ([onward, round], current * inverse);
            (tie, passed) = (onward * ground, onward * current);
            last_tie += round * ground;
            collected += round * current;
            across = if round > 1e-200 { link * round } else { 0.0 };
        }
        let end = (collected + passed) / (last_tie + tie);
        values[last] = end;
        for i in (0..last).rev() {
            values[i] = (values[i] + shares[i][1] * end) + shares[i][0] * values[i + 1];
        }
        positive && last_tie + tie > 0.0
    }
}
