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

/// The [relative mobility](super::conserved) of the modes of a column, as a function of their k² along it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ModeMobility {
    pub(super) offset: f64,
    pub(super) slope: f64,
}

impl ModeMobility {
    /// That of model A, or of vectors in which the operator applies the mobility itself.
    pub(super) const ONE: Self = Self { offset: 1.0, slope: 0.0 };

    #[inline(always)]
    pub(super) fn at(self, eigenvalue: f64) -> f64 {
        self.offset + self.slope * eigenvalue
    }
}

/// P = K(α + K(diffusion + `shift`))/`unit`, which approximates the matrix of conjugate gradients.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Preconditioner {
    pub alpha: f64,
    pub shift: f64,
    pub unit: f64,
    /// Residuals are multiplied by this before they are squared.
    pub scale: f64,
}

impl Preconditioner {
    /// P⁻¹ of a mode with the mobility K and a rate of diffusion. The mean of a conserved field has no part in it.
    #[inline(always)]
    pub(super) fn inverse(&self, mobility: f64, diffusion: f64) -> f64 {
        let inverse = self.unit / (mobility * (self.alpha + mobility * self.shift + mobility * diffusion));
        if mobility > 0.0 { inverse } else { 0.0 }
    }
}

/// A part of a vector, with the diagonal part of −F there: entry k decays at its `mobility` times
/// `offset` + `slope`·`along`\[k\].
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Its place in the vector.
    pub start: usize,
    pub(super) offset: f64,
    pub(super) slope: f64,
    pub(super) along: &'a [f64],
    pub(super) mobility: ModeMobility,
    /// Kw, for the last w to which the Jacobian was applied, if K is not diagonal.
    pub(super) changes: Option<&'a [f64]>,
    /// If they vary: the diagonal of the diffusion that the rates leave out, and the weights of the inner product.
    pub(super) diagonal: Option<&'a [f64]>,
    pub(super) weights: Option<&'a [f64]>,
}

impl<'a> Line<'a> {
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
    pub fn mobility(&self, k: usize) -> f64 {
        self.mobility.at(self.along[k])
    }

    #[inline(always)]
    pub fn rate(&self, k: usize) -> f64 {
        self.mobility(k) * (self.offset + self.slope * self.along[k])
    }

    /// The change Kw of the field at each entry, for the `direction` w to which the Jacobian was last applied.
    #[inline(always)]
    pub fn change(self, direction: &'a [f64]) -> impl Fn(usize) -> f64 {
        let values = &self.changes.unwrap_or(self.of(direction))[..self.along.len()];
        #[inline(always)]
        move |k| self.mobility(k) * values[k]
    }

    /// Its part of the inner product in which the Jacobian is symmetric, of two vectors times `scale`.
    #[inline(always)]
    pub fn inner_product(&self, a: &[f64], b: &[f64], scale: f64) -> f64 {
        match self.weights {
            None => reduce::sums([a, b], |[a, b]| [(scale * a) * (scale * b)])[0],
            Some(weights) => reduce::sums([a, b, weights], |[a, b, w]| [w * (scale * a) * (scale * b)])[0],
        }
    }

    /// Sets `out` to P⁻¹r, for a diagonal P. Returns ⟨r, P⁻¹r⟩ and the sum of squares of r, both scaled.
    #[inline(always)]
    pub fn precondition(&self, preconditioner: &Preconditioner, residual: &[f64], out: &mut [f64]) -> Totals {
        let (line, scale) = (self.sized(out.len()), preconditioner.scale);
        match self.diagonal {
            Some(rates) => out
                .iter_mut()
                .zip(rates)
                .for_each(|(factor, &rate)| *factor = preconditioner.inverse(1.0, rate)),
            None => {
                for (k, factor) in out.iter_mut().enumerate() {
                    *factor =
                        preconditioner.inverse(line.mobility(k), line.offset + line.slope * line.along[k]);
                }
            }
        }
        let terms = |[r, factor]: [f64; 2]| [factor * (scale * r) * (scale * r), (scale * r) * (scale * r)];
        let [rz, squares] = match self.weights {
            None => reduce::sums([residual, out], terms),
            Some(weights) => reduce::sums([residual, out, weights], |[r, factor, w]| terms([r, w * factor])),
        };
        out.iter_mut().zip(residual).for_each(|(factor, r)| *factor *= r);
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

/// F on vectors in an orthonormal basis, which is that of the modes or of the sites. A conserved field has its
/// mean taken out, so that errors are relative to its pattern.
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

    /// Applies the Jacobian that was kept, less its diagonal part. The caller loads a [`Line::change`] from its direction.
    fn apply_jacobian(&mut self);

    /// Sets `out` to P⁻¹r and returns ⟨r, P⁻¹r⟩, if it has a better P than the diagonal one of its lines.
    fn precondition(&mut self, _: &Preconditioner, _residual: &[f64], _out: &mut [f64]) -> Option<f64> {
        None
    }

    /// Takes out of a vector what would change a conserved mean. Only round-off puts that there.
    fn conserve(&self, _vector: &mut [f64]) {}

    /// The size of the mean that is added to a vector before F is evaluated, and so sets its round-off.
    fn added_size(&self) -> f64;

    /// The least rate of the diagonal part, and the greatest one of the diffusion that is not in it.
    fn rate_bounds(&self) -> [f64; 2];

    /// Whether its basis is that of the modes, in which the mobility is diagonal.
    fn has_modes(&self) -> bool {
        false
    }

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

    /// Writes or reads the means that the vectors leave out, if there are any.
    fn transfer_means(&mut self, stream: &mut CheckpointStream);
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
