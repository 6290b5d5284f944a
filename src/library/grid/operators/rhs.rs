//! The right-hand side F at one time, as integrators and the planner know it: by its rates.

use crate::library::base::number::dot;
use crate::library::grid::problem::{Equation, System};

/// F(u) is diffusion and a local term. Only the operators see its coefficients.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Rhs {
    pub(super) equation: Equation,
    pub(super) cell_volume: f64,
    /// The fastest decay of a mode by diffusion.
    pub diffusive_rate: f64,
}

impl Rhs {
    /// `largest` is the largest k² along each axis.
    #[inline(always)]
    pub(super) fn new(System { grid, held, .. }: &System, largest: [f64; 3], equation: Equation) -> Self {
        let cut_links =
            if held.is_empty() { 0.0 } else { held.stiffness(grid.link_weights(equation.diffusivity)) };
        // Steps are divided by the rates, so none may be −0.
        let diffusive_rate = (dot(equation.diffusivity, largest) + cut_links).abs();
        Self { equation, cell_volume: grid.cell_volume(), diffusive_rate }
    }

    /// The local term at u = 0.
    pub fn source(&self) -> f64 {
        self.equation.reaction.source()
    }

    /// The rate at which the local term damps a small field.
    pub fn decay(&self) -> f64 {
        self.equation.reaction.decay()
    }

    /// The linear part of −F about u = 0.
    pub fn symbol(&self) -> Symbol {
        let [c0, c1, c2] = self.equation.diffusivity;
        Symbol([c0, c1, c2, self.decay()])
    }

    /// The least and the greatest derivative of the local term, over a range of u.
    pub fn slopes(&self, range: [f64; 2]) -> [f64; 2] {
        self.equation.reaction.slopes(range)
    }

    /// A bound on the spectral radius of the Jacobian, for a field within a range.
    pub fn fastest_rate(&self, range: [f64; 2]) -> f64 {
        let [low, high] = self.slopes(range);
        (self.diffusive_rate + high.max(-low)).max(1e-60)
    }

    /// About the size of F(0) at time `t`.
    pub fn forcing(&self, t: f64, range: [f64; 2]) -> f64 {
        self.source().abs().max(self.equation.dirichlet_value_at(t).abs() * self.fastest_rate(range))
    }

    /// Whether a field of some size, or its F, is close to the largest number.
    pub fn nears_overflow(&self, size: f64) -> bool {
        let (reaction, degree) = (&self.equation.reaction, self.equation.reaction.degree());
        size > 1e150 || reaction.terms[degree].abs() * size.powi(degree as i32) > 1e250
    }

    /// The largest modulus of the local term's derivative, for |u| up to a size.
    pub fn steepest(&self, size: f64) -> f64 {
        self.equation.reaction.steepest(size)
    }

    /// The growth rate of a field with this range that blows up in a finite time, and else 0.
    pub fn runaway_rate(&self, range: [f64; 2]) -> f64 {
        self.equation.reaction.runaway_rate(range)
    }

    /// Whether some field may blow up in a finite time.
    pub fn may_blow_up(&self) -> bool {
        self.equation.reaction.may_blow_up()
    }

    pub fn has_metastable_phase(&self) -> bool {
        self.equation.reaction.has_metastable_phase()
    }

    /// The Dirichlet value from time `t` on, as a sum of exponentials: their amplitudes and decay rates.
    pub fn dirichlet_terms(&self, t: f64) -> [(f64, f64); 3] {
        self.equation.dirichlet_terms(t)
    }

    pub fn has_constant_dirichlet_value(&self) -> bool {
        self.equation.dirichlet_value[1] == 0.0
    }

    /// The standard deviation of what noise adds to a site or a mode in a time h, without damping.
    pub fn noise_amplitude(&self, h: f64) -> f64 {
        (2.0 * self.equation.noise * h / self.cell_volume).sqrt()
    }
}

/// The coefficients of the linear part of −F. On the modes that is the rate Σ c_i k_i² + s,
/// so sums and integrals of these coefficients are those of the rates.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Symbol(pub [f64; 4]);

impl Symbol {
    /// The rate of a uniform field.
    pub fn decay(self) -> f64 {
        self.0[3]
    }
}
