//! The regression extended to products of spins.
//!
//! With independent neighbours of mean m, the mean of the exact tanh is a polynomial
//! f(m) = γ_H + λm + …, and a uniform field obeys dm/dt = α(f(m) − m).

use super::Coefficients;
use super::regression::binomial;

impl Coefficients {
    /// The polynomial α(f(m) − m) of the nonlinear equation, from its constant term up.
    ///
    /// Its first two terms are those of the linear equation, αγ_H − ½κm. For an antiferromagnet,
    /// m is the staggered magnetization.
    pub fn reaction(&self) -> Vec<f64> {
        let bonds = self.neighbourhood.bonds();
        let z = bonds.len();
        let mut polynomial = vec![0.0; z + 1];
        for state in self.neighbourhood.states() {
            // A state's probability is its weight times (1 + m)^up (1 − m)^down.
            let up = ((z as f64 + state.sum) / 2.0) as usize;
            let tanh = self.neighbourhood.reduced(state.energy + self.field).tanh();
            for i in 0..=up {
                for j in 0..=z - up {
                    let term = binomial(up, i) * binomial(z - up, j) * (-1f64).powi(j as i32);
                    polynomial[i + j] += self.alpha * state.weight * tanh * term;
                }
            }
        }
        polynomial[0] = self.alpha * self.fit.gamma_h;
        polynomial[1] = -0.5 * self.decay;
        // Terms that vanish by symmetry, or because there are too few bonds, would otherwise be
        // left as round-off.
        polynomial.truncate(2.max(1 + bonds.iter().filter(|&&bond| bond != 0.0).count()));
        if self.field == 0.0 {
            polynomial.iter_mut().step_by(2).for_each(|even| *even = 0.0);
        }
        polynomial
    }
}
