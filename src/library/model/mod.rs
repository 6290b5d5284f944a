//! From a temperature to the coefficients of the continuum equations.
//!
//! The energy is −J Σ σσ′ − H Σ σ with k_B = 1, so J > 0 is a ferromagnet. Glauber's flip rate
//! (α/2)(1 − σ tanh β(Σ J σ + H)) is replaced by its least-squares linear fit, a [`Regression`].
//! Its slopes γ_k give
//!
//! ```text
//! D = α Σ|γ_k| / d        κ = 2α (1 − Σ|γ_k|)        ξ = √(D/κ)
//! ```

mod coefficients;
mod lattice;
mod mean_rate;
mod rates;
mod regression;
mod response;
mod temperature;

pub use coefficients::Coefficients;
pub(crate) use lattice::EULER_GAMMA;
pub use lattice::Lattice;
pub use rates::Rate;
use regression::Neighbourhood;
pub use regression::Regression;
pub use response::Response;
pub use temperature::Temperature;

use crate::library::base::error::{Error, Result, positive, scale};
use crate::library::base::number::Exact;

/// The lattice, the couplings and the attempt rate: all of the model but its temperature and field.
///
/// ```
/// use glauber_tdgl::model::{Lattice, Model, Temperature};
///
/// let model = Model::new(Lattice::Square);
/// assert!((model.critical_temperature() - 3.089823).abs() < 1e-6);
///
/// let warm = model.at(3.2, 0.0)?;
/// assert!(warm.decay > 0.0);
/// assert_eq!(model.at(Temperature::Critical, 0.0)?.decay, 0.0);
/// # Ok::<(), glauber_tdgl::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Model {
    lattice: Lattice,
    /// One coupling for each bond; on a hypercubic lattice bonds 2i and 2i + 1 lie along axis i.
    bonds: Vec<f64>,
    alpha: f64,
    critical_temperature: f64,
}

impl Model {
    /// The ferromagnet with J = 1 and α = 1.
    pub fn new(lattice: Lattice) -> Self {
        Self::with_couplings(lattice, &[1.0]).expect("J = 1 is valid on every lattice")
    }

    /// A model with one coupling J, or one for each axis of a hypercubic lattice.
    pub fn with_couplings(lattice: Lattice, couplings: &[f64]) -> Result<Self> {
        let bonds = match couplings {
            [coupling] => vec![*coupling; lattice.neighbours()],
            _ if lattice.is_hypercubic() && couplings.len() == lattice.dim() => {
                couplings.iter().flat_map(|&coupling| [coupling; 2]).collect()
            }
            _ => {
                let fix = match lattice.is_hypercubic() && lattice.dim() > 1 {
                    true => format!("one, or one for each of its {} axes", lattice.dim()),
                    false => "one".to_owned(),
                };
                let fix = format!("the {lattice} lattice takes {fix}");
                return Err(Error::invalid("number of couplings", couplings.len(), fix));
            }
        };
        Ok(Self {
            lattice,
            critical_temperature: Neighbourhood::new(&bonds, 0.0, 0.0)?.critical_temperature(),
            bonds,
            alpha: 1.0,
        })
    }

    /// Sets the attempt rate α.
    pub fn with_alpha(mut self, alpha: f64) -> Result<Self> {
        self.alpha = scale("alpha", alpha)?;
        Ok(self)
    }

    /// The lattice.
    pub fn lattice(&self) -> Lattice {
        self.lattice
    }

    /// The coupling of each bond. On a hypercubic lattice, bonds 2i and 2i + 1 lie along axis i.
    pub fn bonds(&self) -> &[f64] {
        &self.bonds
    }

    /// The temperature at which κ = 0 without a field; 0 on the chain.
    pub fn critical_temperature(&self) -> f64 {
        self.critical_temperature
    }

    /// The coefficients at a temperature and a field H.
    pub fn at(&self, temperature: impl Into<Temperature>, field: f64) -> Result<Coefficients> {
        let temperature = self.absolute(temperature.into())?;
        let neighbourhood = Neighbourhood::new(&self.bonds, 1.0 / temperature, field)?;
        let mut fit = neighbourhood.regression();
        let coupled = self.bonds.iter().any(|&bond| bond != 0.0);
        if temperature == self.critical_temperature && field == 0.0 && coupled {
            // The root T_c is rounded; the model it stands for is exactly the voter model.
            let total: f64 = fit.gamma.iter().map(|gamma| gamma.abs()).sum();
            fit.gamma.iter_mut().for_each(|gamma| *gamma /= total);
            fit.gap = 0.0;
        }
        Ok(Coefficients::new(self, temperature, neighbourhood, fit))
    }

    /// T itself, whichever way it was given.
    pub fn absolute(&self, temperature: Temperature) -> Result<f64> {
        let critical = self.critical_temperature;
        match temperature {
            Temperature::Absolute(value) => scale("temperature", value),
            Temperature::Critical => Ok(critical),
            Temperature::Relative(_) if critical == 0.0 => Err(Error::invalid(
                "temperature",
                temperature,
                "this model has T_c = 0, so give a number or `critical`",
            )),
            Temperature::Relative(multiple) => {
                scale("temperature", critical * positive("temperature in units of T_c", multiple)?)
            }
        }
    }

    /// Whether some bond favours opposite spins. The fields of the continuum equations are then
    /// the staggered ones.
    pub fn is_staggered(&self) -> bool {
        self.bonds.iter().any(|&bond| bond < 0.0)
    }

    /// Refuses the antiferromagnets that the continuum equations do not describe.
    pub fn check_continuum(&self, field: f64) -> Result<()> {
        let weakest = Exact(self.bonds.iter().copied().fold(f64::INFINITY, f64::min));
        if !self.is_staggered() {
            Ok(())
        } else if !self.lattice.is_bipartite() {
            let fix = format!(
                "the {} antiferromagnet is frustrated, and the continuum equations do not \
                 describe it; use J > 0 or a bipartite lattice",
                self.lattice
            );
            Err(Error::invalid("coupling", weakest, fix))
        } else if field != 0.0 {
            let fix = format!(
                "the continuum equations do not describe an antiferromagnet (J = {weakest}) in a \
                 field; use H = 0 or J > 0"
            );
            Err(Error::invalid("field", Exact(field), fix))
        } else {
            Ok(())
        }
    }
}
