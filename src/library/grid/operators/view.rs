//! The field as a measurement sees it.

use super::transform::{Transform, ZeroModes};

/// Sets a line to the modes of a component, in a column.
pub(crate) type Modes<'a> = Box<dyn Fn(usize, usize, &mut [f64]) + Sync + 'a>;

/// This process's part of a field, and what its solver knows that a measurement can reuse.
#[derive(Default)]
pub(crate) struct View<'a> {
    /// In C order, for one component after the other.
    pub sites: &'a [f64],
    /// Whether the sites of a scalar field have just been shown to a [`Visit`](super::Visit).
    pub visited: bool,
    pub transform: Option<&'a Transform>,
    /// The modes, if the solver has them already.
    pub modes: Option<Modes<'a>>,
    /// Those of them that are known to be 0.
    pub zero_modes: ZeroModes,
    /// Σ(∂_i m)² over all sites and components for each axis, if that is known already.
    pub gradients: Option<[f64; 3]>,
}

impl<'a> From<&'a [f64]> for View<'a> {
    fn from(sites: &'a [f64]) -> Self {
        Self { sites, ..Self::default() }
    }
}
