//! The fields that a run has saved, as pictures and VTK files need them.

use std::sync::Arc;

use crate::library::grid::{Grid, HeldSites, Stored};

#[derive(Debug, Clone)]
pub(crate) struct SavedFields {
    pub grid: Grid,
    pub components: usize,
    /// Values below this part of the largest may be numerical error.
    pub resolution: f64,
    /// Where this is 0 there is no field.
    pub domain: Option<Stored>,
    /// The sites that are held: in a sphere, and where this is not 0.
    pub sphere: Arc<HeldSites>,
    pub hold: Option<Stored>,
    /// The name of the quantity, and the coefficients of its equation.
    pub symbol: &'static str,
    pub subtitle: String,
    /// The index and the time of each, and the number of output times.
    pub saved: Vec<(usize, f64)>,
    pub outputs: usize,
}
