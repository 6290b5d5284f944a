//! One step: the prediction p, and the solution u of F(u) = p′ + α(u − p).
//!
//! A correction d solves (α − J)d = r for the residual r. For a short step, α outweighs all of J but
//! its diagonal, and one diagonal solve will do. A long step needs the true Jacobian: by elimination on a
//! chain, and otherwise by conjugate gradients, with that diagonal solve as their preconditioner.

use super::history::{History, Weights};
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{Hessian, Line, Operator, Pass, Preconditioner, Totals};

const MOST_CORRECTIONS: usize = 8;
/// The part of its target that a conserved field's error may reach. The bound on that error is sharp for short
/// waves, which the next predictions amplify. At some ten times this, steps stop growing.
const CONSERVED_SHARE: f64 = 0.2;

/// The numbers of one step.
#[derive(Clone, Copy)]
pub(super) struct Formula {
    /// The weights of p, of p′, and of the difference of p from the prediction of one order less.
    pub value: Weights,
    pub rate: Weights,
    pub spread: Weights,
    pub alpha: f64,
    /// The uniform decay rate that approximates the rest of the Jacobian in a diagonal solve.
    pub shift: f64,
    /// Vectors are multiplied by this before they are squared, which keeps them from underflow.
    pub scale: f64,
    /// For a conserved field.
    pub hessian: Option<Hessian>,
}

pub(super) struct Corrector<S> {
    pub operator: S,
    /// The new field.
    pub field: Buffer,
    residual: Buffer,
    /// The direction of conjugate gradients, and its image under α − J.
    direction: Buffer,
    image: Buffer,
    sites: f64,
}

#[inline(always)]
fn squares(values: &[f64], scale: f64) -> f64 {
    reduce::sum(values, |x| (scale * x) * (scale * x))
}

impl<S: Operator> Corrector<S> {
    pub fn new(operator: S, sites: usize) -> Result<Self> {
        let array = |turn: usize| Buffer::staggered(operator.len(), 7 + turn);
        let (field, residual, direction, image) = (array(0)?, array(1)?, array(2)?, array(3)?);
        Ok(Self { operator, field, residual, direction, image, sites: sites as f64 })
    }

    fn norms(&self, totals: Totals, scale: f64) -> Totals {
        totals.map(|total| (total / self.sites).sqrt() / scale)
    }

    /// The root mean square of a vector, whatever its size.
    pub fn size(&mut self, vector: &[f64]) -> f64 {
        let scales = [1.0, 2f64.powi(560), 2f64.powi(-560)];
        let sums =
            |line: Line, _: &mut [f64], []: [&mut [f64]; 0]| scales.map(|s| squares(line.of(vector), s));
        let totals = self.operator.pass(Pass::Arrays, [], sums);
        let best = if totals[0] < 1e-200 { 1 } else { 2 * usize::from(totals[0] > 1e200) };
        self.norms(totals, scales[best])[best]
    }

    /// Loads p as the new field. Returns the norms of p, of its spread, and of its motion.
    pub fn predict(&mut self, history: &History, formula: &Formula) -> Totals {
        let Formula { value, rate, spread, scale, .. } = *formula;
        let arrays = [&mut *self.field, &mut *self.residual];
        let totals = self.operator.pass(Pass::Load, arrays, |line, own, [field, residual]| {
            vectorize!({
                let n = own.len();
                let (field, residual) = (&mut field[..n], &mut residual[..n]);
                let prediction = history.combinations(line.start, n, [value, rate, spread]);
                for k in 0..n {
                    [field[k], residual[k], own[k]] = prediction(k);
                }
                let spread = squares(own, scale);
                let newest = &line.of(&history.fields[0])[..n];
                for k in 0..n {
                    own[k] = field[k] - newest[k];
                }
                let motion = squares(own, scale);
                own.copy_from_slice(field);
                [squares(field, scale), spread, motion]
            })
        });
        self.norms(totals, scale)
    }

    /// The correction of a short step. Returns the norms of u and of u − p, and the range of p.
    pub fn diagonal_correction(&mut self, formula: &Formula) -> (Totals, [f64; 2]) {
        let Formula { alpha, shift, scale, .. } = *formula;
        let range = self.operator.apply_rhs(false);
        let rates = &*self.residual;
        let totals = self.operator.pass(Pass::Collect, [&mut self.field], |line, result, [field]| {
            vectorize!({
                let n = result.len();
                let (line, field, rates) = (line.sized(n), &mut field[..n], &line.of(rates)[..n]);
                for k in 0..n {
                    let divisor = alpha + line.mobility(k) * shift + line.rate(k);
                    result[k] = (result[k] - line.rate(k) * field[k] - rates[k]) / divisor;
                    field[k] += result[k];
                }
                [squares(field, scale), squares(result, scale), 0.0]
            })
        });
        (self.norms(totals, scale), range)
    }

    /// The same for a step of any length, by Newton's method to within `target`.
    /// There is no result if the step is too long for that, or for a mode that grows.
    ///
    /// The error of p alone changes the rate of a domain wall's motion by up to `damping`. If α is less,
    /// the first correction uses that rate instead, and so only restores the domain wall's profile.
    pub fn newton(
        &mut self,
        history: &History,
        formula: &Formula,
        target: f64,
        damping: f64,
    ) -> Option<(Totals, [f64; 2])> {
        for round in 0..MOST_CORRECTIONS {
            let range = self.operator.apply_rhs(true);
            let residual = Some(self.take_residual(history, formula)).filter(|size| size.is_finite())?;
            let alpha = if round == 0 { formula.alpha.max(damping) } else { formula.alpha };
            // A residual r may hide an error r/α along the slowest modes.
            let small = residual == 0.0 || (round > 0 && residual <= alpha * target);
            let correction = if small { 0.0 } else { self.correct(formula, alpha, residual, target)? };
            if small || formula.alpha >= damping || (round > 0 && correction <= target) {
                return Some((self.departure(history, formula), range));
            }
            let field = &*self.field;
            self.operator.pass(Pass::Load, [], |line, own, []| {
                own.copy_from_slice(line.of(field));
                [0.0; 3]
            });
        }
        None
    }

    /// Collects F(u) − p′ − α(u − p), and returns its norm.
    pub fn take_residual(&mut self, history: &History, formula: &Formula) -> f64 {
        let Formula { value, rate, alpha, scale, .. } = *formula;
        // A field of 0 has the largest scale, which a long step must not make infinite.
        let scale = (scale / alpha).min(1e300);
        let field = &*self.field;
        let totals = self.operator.pass(Pass::Collect, [&mut self.residual], |line, result, [residual]| {
            vectorize!({
                let n = result.len();
                let (line, field, residual) = (line.sized(n), &line.of(field)[..n], &mut residual[..n]);
                let prediction = history.combinations(line.start, n, [value, rate]);
                for k in 0..n {
                    let [value, rate] = prediction(k);
                    residual[k] = result[k] - line.rate(k) * field[k] - rate - alpha * (field[k] - value);
                }
                [squares(residual, scale), 0.0, 0.0]
            })
        });
        self.norms(totals, scale)[0]
    }

    /// The norms of u and of u − p.
    fn departure(&mut self, history: &History, formula: &Formula) -> Totals {
        let Formula { value, scale, .. } = *formula;
        let field = &*self.field;
        let totals = self.operator.pass(Pass::Arrays, [&mut self.residual], |line, _, [change]| {
            vectorize!({
                let n = change.len();
                let (field, prediction) =
                    (&line.of(field)[..n], history.combinations(line.start, n, [value]));
                for k in 0..n {
                    change[k] = field[k] - prediction(k)[0];
                }
                [squares(field, scale), squares(change, scale), 0.0]
            })
        });
        self.norms(totals, scale)
    }

    /// Adds (α − J)⁻¹r to the field, and returns a bound on the norm of that.
    fn correct(&mut self, formula: &Formula, alpha: f64, residual: f64, target: f64) -> Option<f64> {
        if !self.operator.is_direct() {
            return self.conjugate_gradients(formula, alpha, residual, target);
        }
        self.operator.solve(alpha, &mut self.residual).then_some(())?;
        let totals = self.operator.pass(
            Pass::Arrays,
            [&mut self.field, &mut self.residual],
            |_, _, [field, change]| {
                vectorize!({
                    field.iter_mut().zip(&*change).for_each(|(u, d)| *u += d);
                    [squares(change, formula.scale), 0.0, 0.0]
                })
            },
        );
        Some(self.norms(totals, formula.scale)[0])
    }

    /// Preconditioned conjugate gradients on (`leading` − J)K, for the mobility K. They go on until a residual of
    /// some `size` has fallen tenfold, and leaves an error below the `target`.
    fn conjugate_gradients(
        &mut self,
        formula: &Formula,
        leading: f64,
        size: f64,
        target: f64,
    ) -> Option<f64> {
        let goal = (leading * target).clamp(1e-12 * size, 0.1 * size);
        let shift = formula
            .hessian
            .map_or(formula.shift.max(-self.operator.rate_bounds()[0]), |hessian| hessian.in_bulk());
        // Products of residuals and directions are taken in units of the goal.
        let (unit, scale) = ((leading + shift).abs().max(leading), 1.0 / goal.max(1e-300));
        let preconditioner = Preconditioner { alpha: leading, shift, unit, scale };
        self.operator.conserve(&mut self.residual);
        let arrays = [&mut *self.residual, &mut *self.image, &mut *self.direction];
        let [rz, ..] = self.operator.pass(Pass::Arrays, arrays, |line, _, [residual, image, direction]| {
            direction.fill(0.0);
            vectorize!(line.precondition(&preconditioner, residual, image))
        });
        let mut rz =
            self.operator.precondition(&preconditioner, &self.residual, &mut self.image).unwrap_or(rz);
        // The residual of a conserved field is large in the short waves, where it stands for little error.
        let bound = formula.hessian.and_then(|hessian| hessian.error_per_residual(leading));
        let least_rz = bound.map_or(0.0, |bound| {
            let allowed = unit * self.sites * (CONSERVED_SHARE * scale * target / bound).powi(2);
            allowed.max(1e-24 * rz).min(0.01 * rz)
        });
        let (mut beta, mut correction) = (0.0, 0.0);
        for _ in 0..self.operator.most_iterations() {
            if rz <= least_rz {
                return Some(correction);
            }
            let totals @ [curvature, ..] = self.next_direction(leading, beta, scale);
            let alpha = rz / curvature;
            (alpha > 0.0 && alpha.is_finite()).then_some(())?;
            correction += alpha * self.norms(totals, scale)[1];
            let totals = self.descend(alpha, &preconditioner);
            if self.norms(totals, 1.0)[1] <= 1.0 {
                return Some(correction);
            }
            let next = self
                .operator
                .precondition(&preconditioner, &self.residual, &mut self.image)
                .unwrap_or(totals[0]);
            (beta, rz) = (next / rz, next);
        }
        None
    }

    /// Makes the direction from the preconditioned residual, which `image` holds between iterations, and then its
    /// image. Returns their inner product, and the squared length of the change that the direction stands for.
    fn next_direction(&mut self, leading: f64, beta: f64, scale: f64) -> Totals {
        let preconditioned = &*self.image;
        self.operator.pass(Pass::Load, [&mut self.direction], |line, own, [direction]| {
            vectorize!({
                let n = own.len();
                let (line, z, direction) =
                    (line.sized(n), &line.of(preconditioned)[..n], &mut direction[..n]);
                for k in 0..n {
                    direction[k] = z[k] + beta * direction[k];
                    own[k] = line.mobility(k) * direction[k];
                }
                [0.0; 3]
            })
        });
        self.operator.apply_jacobian();
        let direction = &*self.direction;
        self.operator.pass(Pass::Collect, [&mut self.image], |line, result, [image]| {
            vectorize!({
                let n = result.len();
                let (line, image) = (line.sized(n), &mut image[..n]);
                let change = line.change(direction);
                for k in 0..n {
                    image[k] = (leading + line.rate(k)) * change(k) - result[k];
                    result[k] = change(k);
                }
                [line.inner_product(line.of(direction), image, scale), squares(result, scale), 0.0]
            })
        })
    }

    /// Moves the field by `alpha` times the direction, and preconditions the residual that is left.
    fn descend(&mut self, alpha: f64, preconditioner: &Preconditioner) -> Totals {
        let direction = &*self.direction;
        let arrays = [&mut *self.field, &mut *self.residual, &mut *self.image];
        self.operator.pass(Pass::Arrays, arrays, |line, _, [field, residual, image]| {
            vectorize!({
                let change = line.sized(field.len()).change(direction);
                field.iter_mut().enumerate().for_each(|(k, u)| *u += alpha * change(k));
                residual.iter_mut().zip(&*image).for_each(|(r, q)| *r -= alpha * q);
                line.precondition(preconditioner, residual, image)
            })
        })
    }
}
