//! The one interface of the spectral and the stencil operator.

use super::rhs::Rhs;
use super::transform::Visit;
use super::view::View;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::reduce;

pub(super) const MOST_ITERATIONS: usize = 400;

/// Sums over a vector, each added in a fixed order.
pub(crate) type Totals = [f64; 3];

/// A part of a vector, with the diagonal part of −F there: entry k decays at the rate
/// `offset` + `slope`·`along`\[k\].
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Its place in the vector.
    pub start: usize,
    pub(super) offset: f64,
    pub(super) slope: f64,
    pub(super) along: &'a [f64],
    /// If they vary: the diagonal of the diffusion that the rates leave out, and the weights of the inner product.
    pub(super) diagonal: Option<&'a [f64]>,
    pub(super) weights: Option<&'a [f64]>,
}

impl Line<'_> {
    /// Its part of a vector.
    #[inline(always)]
    pub fn of<'v>(&self, vector: &'v [f64]) -> &'v [f64] {
        &vector[self.start..][..self.along.len()]
    }

    /// Shows the compiler that there are `len` entries, so that loops over them check no bounds.
    #[inline(always)]
    pub fn sized(self, len: usize) -> Self {
        Self { along: &self.along[..len], ..self }
    }

    #[inline(always)]
    pub fn rate(&self, k: usize) -> f64 {
        self.offset + self.slope * self.along[k]
    }

    /// Its part of the inner product in which the Jacobian is symmetric, of two vectors times `scale`.
    #[inline(always)]
    pub fn inner_product(&self, a: &[f64], b: &[f64], scale: f64) -> f64 {
        match self.weights {
            None => reduce::sums([a, b], |[a, b]| [(scale * a) * (scale * b)])[0],
            Some(weights) => reduce::sums([a, b, weights], |[a, b, w]| [w * (scale * a) * (scale * b)])[0],
        }
    }

    /// Sets `factors` to the diagonal preconditioner P = `unit`/(`shift` + rate). Returns ⟨r, Pr⟩ and
    /// the sum of squares, for r = `scale`·`residual`.
    #[inline(always)]
    pub fn precondition(
        &self,
        [unit, shift]: [f64; 2],
        scale: f64,
        residual: &[f64],
        factors: &mut [f64],
    ) -> Totals {
        let line = self.sized(factors.len());
        for (k, factor) in factors.iter_mut().enumerate() {
            *factor = unit / (shift + line.rate(k));
        }
        for (factor, rate) in factors.iter_mut().zip(self.diagonal.unwrap_or_default()) {
            *factor = unit / (shift + rate);
        }
        let terms = |[r, factor]: [f64; 2]| [factor * (scale * r) * (scale * r), (scale * r) * (scale * r)];
        let [rz, squares] = match self.weights {
            None => reduce::sums([residual, factors], terms),
            Some(weights) => {
                reduce::sums([residual, factors, weights], |[r, factor, w]| terms([r, w * factor]))
            }
        };
        [rz, squares, 0.0]
    }
}

/// What a [`pass`](Operator::pass) does with the operator's own vector.
#[derive(Clone, Copy)]
pub(crate) enum Pass {
    /// The caller fills it, as the argument of F or of its Jacobian.
    Load,
    /// The caller reads the result of those.
    Collect,
    /// The caller works on its arrays alone.
    Arrays,
}

/// F on vectors in an orthonormal basis, which is that of the modes or of the sites.
///
/// F or its Jacobian J is applied in three passes: [`Pass::Load`], then [`apply_rhs`](Self::apply_rhs)
/// or [`apply_jacobian`](Self::apply_jacobian), then [`Pass::Collect`].
pub(crate) trait Operator: Send + Sync {
    /// The length of this process's part of a vector.
    fn len(&self) -> usize;

    /// Sets F for the passes that follow.
    fn set(&mut self, rhs: &Rhs, time: f64) -> Result<()>;

    /// Sets only the values of the held sites, for a [`view`](Self::view).
    fn set_held(&mut self, _rhs: &Rhs, _time: f64) {}

    /// Calls `visit(line, its part of the operator's vector, its parts of the arrays)`, and adds up
    /// what that returns. The caller's arithmetic so happens while the line is in the cache.
    fn pass<const M: usize>(
        &mut self,
        pass: Pass,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals;

    /// Applies F, less its diagonal part, and returns the least and the greatest value on the sites.
    fn apply_rhs(&mut self, keep_jacobian: bool) -> [f64; 2];

    /// Applies the Jacobian that was kept, less its diagonal part.
    fn apply_jacobian(&mut self);

    /// The least rate of the diagonal part, and the greatest one of the diffusion that is not in it.
    fn rate_bounds(&self) -> [f64; 2];

    /// The iterations after which conjugate gradients give up, so that a shorter step is tried.
    fn most_iterations(&self) -> usize {
        MOST_ITERATIONS
    }

    /// Whether [`solve`](Self::solve) can be used.
    fn is_direct(&self) -> bool {
        false
    }

    /// Replaces r by (α − J)⁻¹r. Returns whether that matrix is positive definite.
    fn solve(&mut self, _alpha: f64, _residual: &mut [f64]) -> bool {
        false
    }

    fn contents(&self) -> Contents;

    /// Declares what the work array holds, and returns it. For [`Contents::Given`] the caller fills it.
    fn set_contents(&mut self, contents: Contents) -> &mut [f64];

    /// Frees the work array for a step. A field that has just been given is first put in `vector`, by all
    /// processes together.
    fn begin_step(&mut self, vector: &mut [f64]);

    /// The field. Unless that is at hand, `field(start, line)` gives it as a vector.
    fn view<'a>(&'a mut self, visit: Visit, field: impl Fn(usize, &mut [f64]) + Sync + 'a) -> View<'a>;

    /// Writes a vector to a checkpoint, or reads it.
    fn transfer(&self, stream: &mut CheckpointStream, vector: &mut [f64]);
}

/// What an operator's work array holds of the field.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Contents {
    /// The sites as they were given. No vector has them yet.
    Given,
    /// It is scratch space, and only the integrator has the field.
    Nothing,
    /// The present field, [half transformed](super::Transform) or on the sites.
    HalfTransformed,
    Sites,
}
