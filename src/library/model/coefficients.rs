//! What the fit implies for the continuum equations at one temperature and field.

use super::regression::Neighbourhood;
use super::{Model, Regression};
use crate::library::base::error::{Error, Result, USE_NONLINEAR};
use crate::library::base::number::{Exact, Rounded};

/// The coefficients of a [`Model`] at one temperature and field, from [`Model::at`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Coefficients {
    /// T.
    pub temperature: f64,
    /// H.
    pub field: f64,
    /// The attempt rate α.
    pub alpha: f64,
    /// The linear rate.
    pub fit: Regression,
    /// D along each axis.
    pub diffusion: Vec<f64>,
    /// κ, which is negative below T_c.
    pub decay: f64,
    pub(super) model: Model,
    pub(super) neighbourhood: Neighbourhood,
}

impl Coefficients {
    pub(super) fn new(
        model: &Model,
        temperature: f64,
        neighbourhood: Neighbourhood,
        fit: Regression,
    ) -> Self {
        let (lattice, alpha) = (model.lattice, model.alpha);
        let bonds_per_axis = lattice.neighbours() as f64 / lattice.dim() as f64;
        let along = |axis: usize| alpha * bonds_per_axis * fit.gamma[2 * axis].abs();
        Self {
            temperature,
            field: neighbourhood.field,
            alpha,
            diffusion: (0..lattice.dim()).map(along).collect(),
            decay: 2.0 * alpha * fit.gap,
            fit,
            model: model.clone(),
            neighbourhood,
        }
    }

    /// λ = Σ γ_k.
    pub fn lambda(&self) -> f64 {
        self.fit.gamma.iter().sum()
    }

    /// The correlation length ξ = √(D/κ) along an axis: infinite at T_c, and none below it.
    pub fn correlation_length(&self, axis: usize) -> Option<f64> {
        let length = self.diffusion.get(axis)?.sqrt() / self.decay.sqrt();
        (!length.is_nan()).then_some(length)
    }

    /// The relaxation time τ = 1/α(1 − λ) of the uniform magnetization, unless that grows.
    pub fn relaxation_time(&self) -> Option<f64> {
        let opposed: f64 = self.fit.gamma.iter().map(|gamma| (-gamma).max(0.0)).sum();
        let rate = self.alpha * (self.fit.gap + 2.0 * opposed);
        (rate >= 0.0).then_some(1.0 / rate.abs())
    }

    /// The smallest linear flip rate. If it is negative, no probability process has these rates.
    pub fn smallest_rate(&self) -> f64 {
        0.5 * self.alpha * (self.fit.gap - self.fit.gamma_h.abs())
    }

    /// The bound (2^(z−1) − z) tanh βz|J| on the fit's error, for equal couplings at H = 0.
    pub fn error_bound(&self) -> Option<f64> {
        let bonds = self.neighbourhood.bonds();
        let equal = bonds.iter().all(|bond| bond.abs() == bonds[0].abs());
        let z = bonds.len() as f64;
        let saturation = self.neighbourhood.reduced(z * bonds[0].abs()).tanh();
        (equal && self.field == 0.0).then(|| ((z - 1.0).exp2() - z) * saturation)
    }

    /// The strength Γ = αKv of thermal noise, which gives S(0) = vTχ.
    pub fn thermal_noise(&self) -> f64 {
        self.alpha * self.sensitivity(|_| 1.0) * self.model.lattice.volume()
    }

    /// The magnetization m∞ = ατγ_H of the steady state. There is no steady state below T_c, or
    /// where |m∞| would pass 1.
    pub fn steady_magnetization(&self) -> Result<f64> {
        if self.decay < 0.0 {
            let fix = format!(
                "below T_c = {} the linear model has no steady state; raise T, or {USE_NONLINEAR}",
                Rounded(self.model.critical_temperature)
            );
            return Err(Error::invalid("temperature", Rounded(self.temperature), fix));
        }
        let m = self.linear_magnetization();
        if m.abs() > 1.0 + 1e-12 {
            let fix = format!(
                "the linear model would relax to m = {}, past saturation, and has no steady \
                 correlation; weaken the field, raise T, or {USE_NONLINEAR}",
                Rounded(m)
            );
            return Err(Error::invalid("field", Exact(self.field), fix));
        }
        Ok(m.clamp(-1.0, 1.0))
    }

    /// ατγ_H, wherever that may lie.
    pub(super) fn linear_magnetization(&self) -> f64 {
        match self.relaxation_time() {
            Some(tau) if self.fit.gamma_h != 0.0 => self.alpha * tau * self.fit.gamma_h,
            _ => 0.0,
        }
    }

    /// ⟨weight(S) sech² β(JS + H)⟩, with S counted along the signs of the bonds.
    pub(super) fn sensitivity(&self, weight: impl Fn(f64) -> f64) -> f64 {
        let states = self.neighbourhood.states();
        let sech2 = |energy: f64| self.neighbourhood.reduced(energy + self.field).cosh().powi(-2);
        states.iter().map(|s| s.weight * weight(s.sum) * sech2(s.energy)).sum()
    }
}
