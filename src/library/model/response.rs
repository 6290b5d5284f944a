//! Linear response of the uniform magnetization, and its fluctuations.
//!
//! ```text
//! χ(ω) = χ / (1 − iωτ)        C(ω) = 2τ Σ_r P(r) / (1 + ω²τ²)        X = 2T Im χ / ωC
//! ```

use num_complex::Complex64;

use super::Coefficients;
use crate::library::base::bessel::i0_scaled;
use crate::library::base::error::{Error, Result};
use crate::library::base::number::Rounded;

/// The response of a steady state to a weak oscillating field, from [`Coefficients::response`].
#[derive(Debug, Clone, PartialEq)]
pub struct Response {
    temperature: f64,
    chi: f64,
    tau: f64,
    /// Σ_r P(r), known on hypercubic lattices.
    total_correlation: Option<f64>,
}

impl Response {
    /// The dynamic susceptibility χ(ω) per spin, for a field that varies as e^−iωt.
    pub fn susceptibility(&self, omega: f64) -> Complex64 {
        let (real, imaginary) = self.lorentzian(omega);
        self.chi * Complex64::new(real, imaginary)
    }

    /// The spectrum C(ω) of the magnetization per spin, on hypercubic lattices.
    pub fn spectrum(&self, omega: f64) -> Option<f64> {
        Some(2.0 * self.tau * self.lorentzian(omega).0 * self.total_correlation?)
    }

    /// The fluctuation-dissipation ratio X, on hypercubic lattices. It is the same at every ω, and
    /// would be 1 in equilibrium.
    pub fn fdt_ratio(&self) -> Option<f64> {
        Some(self.temperature * self.chi / self.total_correlation?).filter(|x| x.is_finite())
    }

    /// 1 / (1 − iωτ), in a form that survives an overflow of ωτ.
    fn lorentzian(&self, omega: f64) -> (f64, f64) {
        let x = omega * self.tau;
        (1.0 / (1.0 + x * x), 1.0 / (x + 1.0 / x))
    }
}

impl Coefficients {
    /// The static susceptibility dm∞/dH per spin, which is αβKτ at H = 0. It is infinite at T_c,
    /// and there is none below.
    pub fn susceptibility(&self) -> Option<f64> {
        let tau = self.relaxation_time()?;
        // In a field λ responds too. Bonds of both signs would need a sum of their own.
        let bonds = self.neighbourhood.bonds();
        let sign = match (self.model.is_staggered(), bonds.iter().any(|&bond| bond > 0.0)) {
            (true, true) if self.field != 0.0 => return None,
            (true, _) => -1.0,
            (false, _) => 1.0,
        };
        let m = sign * self.linear_magnetization();
        let drive = self.alpha * self.neighbourhood.beta * self.sensitivity(|sum| 1.0 + m * sum);
        Some(drive * tau).filter(|chi| !chi.is_nan())
    }

    /// The response about the steady state, which needs a finite relaxation time.
    pub fn response(&self) -> Result<Response> {
        let m = self.steady_magnetization()?;
        let (Some(chi), Some(tau)) = (self.susceptibility(), self.relaxation_time()) else {
            let fix = "the response is not known here; use T > 0, and H = 0 if the signs of J differ";
            return Err(Error::invalid("field", Rounded(self.field), fix));
        };
        if self.decay == 0.0 || !(chi * tau).is_finite() {
            let fix = "the response diverges at T_c; choose a temperature above it";
            return Err(Error::invalid("temperature", Rounded(self.temperature), fix));
        }
        let hypercubic = self.model.lattice.is_hypercubic();
        Ok(Response {
            temperature: self.temperature,
            chi,
            tau,
            total_correlation: hypercubic.then(|| (1.0 - m * m) * self.alpha * tau / self.green()),
        })
    }

    /// The Green function of a hypercubic lattice at the origin,
    /// W = ∫ e^−(1−Σ|γ|)t Π_i e^−2|γ_i|t I₀(2|γ_i|t) dt.
    ///
    /// In ln t the integrand is analytic and vanishes at both ends, so the trapezoid rule is exact
    /// to round-off.
    fn green(&self) -> f64 {
        const STEP: f64 = 0.2;
        let gap = self.fit.gap;
        let times = (-200..).map(|i| (f64::from(i) * STEP).exp());
        let integrand = |t: f64| {
            let axes = self.fit.gamma.iter().step_by(2);
            t * (-gap * t).exp() * axes.map(|g| i0_scaled(2.0 * g.abs() * t)).product::<f64>()
        };
        STEP * times.take_while(|t| gap * t < 50.0).map(integrand).sum::<f64>()
    }
}
