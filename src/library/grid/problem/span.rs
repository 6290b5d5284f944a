//! The directions that a vector field can reach without noise: those of its start, and of its sources.

use ndarray::Array2;

use super::inhomogeneity::Role;
use super::initial::Initial;
use super::system::System;
use crate::library::base::error::Result;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;

/// A component depends on the others if they explain all but this part of its mean square.
const DEPENDENT: f64 = 1e-12;

/// The space that they span.
pub(crate) struct Span {
    pub directions: usize,
    /// Whether the other components are exactly 0, so that no error leads out of it.
    pub is_exact: bool,
}

impl System {
    /// A component counts only if it has the part `resolution` of the field's size.
    pub fn span(&self, initial: &Initial, resolution: f64) -> Result<Span> {
        let count = self.components;
        if matches!(initial, &Initial::Random(amplitude) if amplitude > 0.0) {
            return Ok(Span { directions: count, is_exact: true });
        }
        let (mut products, scale) = (Array2::zeros((count, count)), 1.0 / initial.size().max(1e-300));
        let product = |[a, b]: [f64; 2]| [(scale * a) * (scale * b)];
        initial.scan_rows((&self.grid, count), self.disorder, |_, row| {
            for (a, b) in (0..count).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                products[[a, b]] += vectorize!(reduce::sums([row.get(a), row.get(b)], product))[0];
            }
        })?;
        let least = resolution * resolution * products.diag().sum();
        for component in (0..count).filter(|&component| self.is_driven(component)) {
            products[[component, component]] = 2.0 * products[[component, component]] + 1.0 + least;
        }
        let present = products.diag().iter().filter(|&&square| square > 0.0).count();
        let directions = rank(products, least);
        Ok(Span { directions, is_exact: directions == present })
    }

    /// Whether a source in the bulk or on a face acts on a component.
    fn is_driven(&self, component: usize) -> bool {
        let parts = self.inhomogeneity.as_deref();
        let in_bulk =
            self.properties.sourced || parts.is_some_and(|parts| parts.find(Role::Term(0)).is_some());
        let mut values =
            parts.iter().flat_map(|parts| &parts.faces).filter_map(|face| face.values.get(component));
        (component == 0 && in_bulk)
            || values.any(|value| value.formula().and_then(|formula| formula.as_number()) != Some(0.0))
    }
}

/// The rank of a Gram matrix, from its lower triangle, by Cholesky's elimination. A pivot must exceed the `least`.
fn rank(mut products: Array2<f64>, least: f64) -> usize {
    let (squares, mut rank) = (products.diag().to_vec(), 0);
    for (pivot, square) in squares.iter().enumerate() {
        let rest = products[[pivot, pivot]];
        if rest > least.max(DEPENDENT * square) {
            rank += 1;
            for (a, b) in (pivot + 1..squares.len()).flat_map(|a| (pivot + 1..=a).map(move |b| (a, b))) {
                products[[a, b]] -= products[[a, pivot]] * products[[b, pivot]] / rest;
            }
        }
    }
    rank
}
