//! The exact and the linear flip rate of an up spin, state by state.

use super::Coefficients;
use super::regression::one_minus_tanh;

/// The rates at which an up spin flips in one state of its neighbours.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Rate {
    /// The neighbours, as in `uudu`.
    pub configuration: String,
    /// Glauber's rate (α/2)(1 − tanh).
    pub exact: f64,
    /// The linear rate (α/2)(1 − fit).
    pub linear: f64,
}

impl Rate {
    /// Linear over exact, unless the exact rate is 0.
    pub fn ratio(&self) -> Option<f64> {
        Some(self.linear / self.exact).filter(|ratio| ratio.is_finite())
    }

    /// The local probability current (α/2)(tanh − fit), which detailed balance would make 0.
    pub fn current(&self) -> f64 {
        self.linear - self.exact
    }
}

impl Coefficients {
    /// The rates in all 2^z states, from all neighbours up to all down.
    pub fn rates(&self) -> Vec<Rate> {
        let bonds = self.neighbourhood.bonds();
        let mut states: Vec<u32> = (0..1 << bonds.len()).collect();
        // A set bit is a down spin. Among as many down spins, the early neighbours flip first.
        states.sort_by_key(|state| (state.count_ones(), !state.reverse_bits()));
        let rate = |state: u32| {
            let (mut configuration, mut energy) = (String::new(), 0.0);
            // 1 − fit is built up from `gap` = 1 − Σ|γ_k|, so that a tiny rate suffers no cancellation.
            let mut linear = self.fit.gap - self.fit.gamma_h;
            for (k, (bond, gamma)) in bonds.iter().zip(&self.fit.gamma).enumerate() {
                let (letter, spin) = if state >> k & 1 == 0 { ('u', 1.0) } else { ('d', -1.0) };
                configuration.push(letter);
                energy += bond * spin;
                linear += gamma.abs() - gamma * spin;
            }
            Rate {
                configuration,
                exact: 0.5 * self.alpha * one_minus_tanh(self.neighbourhood.reduced(energy + self.field)),
                linear: 0.5 * self.alpha * linear,
            }
        };
        states.into_iter().map(rate).collect()
    }
}
