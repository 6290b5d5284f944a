//! The mobility 𝓜 of the gradient flow ∂m/∂t = −𝓜 δF/δm + √(2Γ𝓜) ξ.

/// 𝓜 = M in model A, and −M∇² in model B, through whose boundaries no current flows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Mobility {
    /// M.
    pub coefficient: f64,
    pub is_conserved: bool,
}

impl Default for Mobility {
    fn default() -> Self {
        Self { coefficient: 1.0, is_conserved: false }
    }
}
