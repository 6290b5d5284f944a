//! The schemes of fixed steps, and the tables of the exponential ones, for du/dt = Lu + N(u, t).
//!
//! With z = hL, a stage at the part c of the step is e^cz u + h Σ_j Σ_i w_ji φ_i(cz) N_j, where N_j
//! is N at stage j, and stage 0 is u itself. The last stage is the new u.

use crate::library::grid::operators::{Laplacian, phi};

/// A scheme for fixed steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Krogstad's exponential scheme of order 4.
    Etdrk4,
    /// Cox and Matthews' exponential scheme of order 2.
    Etdrk2,
    /// Order 1: the forward Euler stencil with differences, and exponential Euler with the
    /// spectral Laplacian.
    Euler,
    /// Leimkuhler and Matthews' scheme: the Euler stencil, with each normal number spread over two
    /// steps. Its steady averages are of order 2, and exact for a linear equation. It needs second
    /// differences.
    Lm,
    /// The stochastic Heun scheme: an Euler step predicts, and the trapezoidal rule corrects, with
    /// the same noise. It is of order 2, also for transients with noise. It needs second differences.
    Heun,
}

pub(crate) struct Stage {
    pub node: f64,
    /// For each N_j, its weights on φ₁, φ₂ and φ₃.
    pub weights: &'static [[f64; 3]],
}

const fn stage(node: f64, weights: &'static [[f64; 3]]) -> Stage {
    Stage { node, weights }
}

const EULER: [Stage; 1] = [stage(1.0, &[[1.0, 0.0, 0.0]])];

const ETDRK2: [Stage; 2] = [stage(1.0, &[[1.0, 0.0, 0.0]]), stage(1.0, &[[1.0, -1.0, 0.0], [0.0, 1.0, 0.0]])];

#[rustfmt::skip]
const ETDRK4: [Stage; 4] = [
    stage(0.5, &[[0.5,  0.0, 0.0]]),
    stage(0.5, &[[0.5, -1.0, 0.0], [0.0, 1.0,  0.0]]),
    stage(1.0, &[[1.0, -2.0, 0.0], [0.0, 0.0,  0.0], [0.0, 2.0,  0.0]]),
    stage(1.0, &[[1.0, -3.0, 4.0], [0.0, 2.0, -4.0], [0.0, 2.0, -4.0], [0.0, -1.0, 4.0]]),
];

pub(crate) const fn tableau(stages: usize) -> &'static [Stage] {
    match stages {
        1 => &EULER,
        2 => &ETDRK2,
        4 => &ETDRK4,
        _ => panic!("no scheme has so many stages"),
    }
}

/// Σ w_i φ_i. Terms without weight are left out, so that constant weights cost nothing for those.
#[inline(always)]
pub(crate) fn weigh(weights: [f64; 3], phi: [f64; 3]) -> f64 {
    let term = |i: usize| if weights[i] == 0.0 { -0.0 } else { weights[i] * phi[i] };
    term(0) + term(1) + term(2)
}

impl Scheme {
    pub(crate) fn stages(self) -> &'static [Stage] {
        tableau(self.order())
    }

    /// The order without noise, which is also the number of stages.
    pub(crate) fn order(self) -> usize {
        match self {
            Self::Etdrk4 => 4,
            Self::Etdrk2 | Self::Heun => 2,
            Self::Euler | Self::Lm => 1,
        }
    }

    /// Whether it exists only as a stencil, and not on modes.
    pub(crate) fn needs_differences(self) -> bool {
        matches!(self, Self::Lm | Self::Heun)
    }

    /// Whether it works on the sites with this Laplacian, and not on the modes.
    pub(crate) fn is_stencil(self, laplacian: Laplacian) -> bool {
        (self == Self::Euler || self.needs_differences()) && laplacian == Laplacian::Differences
    }

    /// What one step multiplies u by, if hL = `z` and hN = `w`·u.
    pub(crate) fn amplification(self, z: f64, w: f64) -> f64 {
        let mut values = vec![1.0];
        for Stage { node, weights } in self.stages() {
            let exp = (node * z).exp();
            let phi = phi(node * z, exp);
            let slopes = weights.iter().zip(&values).map(|(weights, u)| weigh(*weights, phi) * w * u);
            values.push(exp + slopes.sum::<f64>());
        }
        values[values.len() - 1]
    }
}
