//! The equations of a box, all of the form ∂m/∂t = Σ c_i ∂_i² m + g(m) + η.

use super::reaction::{MAX_TERMS, Reaction};
use crate::library::base::error::{Error, Result, bounded, not_negative, require};

/// The equation on a piece, by its number, at a time.
pub(crate) type EquationInTime = dyn Fn(usize, f64) -> Result<Equation> + Send + Sync;

/// An equation with constant coefficients. D is given once, or once for each axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Equation {
    /// The c_i. A single one is repeated.
    pub(crate) diffusivity: [f64; 3],
    /// How many were given.
    pub(crate) axes: usize,
    pub(crate) reaction: Reaction,
    pub(crate) noise: f64,
    /// The amplitudes a_j of the value on a sphere, Σ_j a_j e^(−jκt/2).
    pub(crate) dirichlet_value: [f64; 3],
}

impl Equation {
    /// The linear TDGL equation, ∂m/∂t = ½D∇²m − ½κm + `source`. The source of a field is αγ_H.
    pub fn linear(diffusion: &[f64], decay: f64, source: f64) -> Result<Self> {
        let terms = [bounded("source", source)?, -0.5 * bounded("decay", decay)?];
        Self::new(diffusion, 0.5, Reaction::new(&terms))
    }

    /// The linear equation with a further term −um³.
    pub fn cubic(diffusion: &[f64], decay: f64, source: f64, u: f64) -> Result<Self> {
        let mut equation = Self::linear(diffusion, decay, source)?;
        equation.reaction.terms[3] = -bounded("cubic coefficient", u)?;
        Ok(equation)
    }

    /// The nonlinear equation of a spin model, ∂m/∂t = ½D∇²m + g(m), with the polynomial g of
    /// [`Coefficients::reaction`](crate::model::Coefficients::reaction).
    ///
    /// Outside [−1, 1], where only noise takes a field, g is held constant from the point at which
    /// the restoring force is largest.
    pub fn nonlinear(diffusion: &[f64], reaction: &[f64]) -> Result<Self> {
        let equation = Self::polynomial(diffusion, reaction)?;
        Ok(Self { reaction: equation.reaction.confined(), ..equation })
    }

    /// The equation ∂m/∂t = ½D∇²m + Σ `terms`\[i\] m^i, of degree 12 at most.
    pub fn polynomial(diffusion: &[f64], terms: &[f64]) -> Result<Self> {
        if terms.len() > MAX_TERMS {
            let fix = format!("give at most {MAX_TERMS}, for the powers 0 to {}", MAX_TERMS - 1);
            return Err(Error::invalid("number of reaction terms", terms.len(), fix));
        }
        for &term in terms {
            bounded("reaction term", term)?;
        }
        Self::new(diffusion, 0.5, Reaction::new(terms))
    }

    /// The correlation equation, ∂G/∂t = D∇²G − κG. On a sphere G = 1 − m(t)², where m rises from
    /// 0 to `magnetization` at the rate κ/2.
    pub fn correlation(diffusion: &[f64], decay: f64, magnetization: f64) -> Result<Self> {
        let m = require("magnetization", magnetization, magnetization.abs() <= 1.0, "|m| is at most 1")?;
        let reaction = Reaction::new(&[0.0, -bounded("decay", decay)?]);
        Ok(Self {
            dirichlet_value: [1.0 - m * m, 2.0 * m * m, -m * m],
            ..Self::new(diffusion, 1.0, reaction)?
        })
    }

    /// Adds white noise with ⟨ηη′⟩ = 2Γ δ(r − r′) δ(t − t′).
    pub fn with_noise(mut self, strength: f64) -> Result<Self> {
        self.noise = bounded("noise", not_negative("noise", strength)?)?;
        Ok(self)
    }

    fn new(diffusion: &[f64], factor: f64, reaction: Reaction) -> Result<Self> {
        if !(1..=3).contains(&diffusion.len()) {
            let fix = "give one, or one for each axis";
            return Err(Error::invalid("number of diffusion constants", diffusion.len(), fix));
        }
        for &d in diffusion {
            bounded("diffusion constant", not_negative("diffusion constant", d)?)?;
        }
        Ok(Self {
            diffusivity: [0, 1, 2].map(|axis| factor * diffusion[axis.min(diffusion.len() - 1)]),
            axes: diffusion.len(),
            reaction,
            noise: 0.0,
            dirichlet_value: [0.0; 3],
        })
    }

    /// The equation that runs faster by a factor. Its free energy and its Γ are larger by that.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let (diffusivity, reaction) = (self.diffusivity.map(|c| factor * c), self.reaction.scaled(factor));
        Self { diffusivity, reaction, noise: factor * self.noise, ..self }
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.reaction.degree() <= 1
    }

    /// Whether it is the same for all directions of a vector field, apart from a constant term.
    pub(crate) fn suits_vectors(&self) -> bool {
        self.reaction.suits_vectors() && self.dirichlet_value == [0.0; 3]
    }

    /// How much the coefficients differ from another equation's, as a part of their size.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        let relative = |(a, b): (&f64, &f64)| if a == b { 0.0 } else { (a - b).abs() / a.abs().max(b.abs()) };
        let reaction = self.reaction.terms.iter().zip(&other.reaction.terms);
        let pairs = self
            .diffusivity
            .iter()
            .zip(&other.diffusivity)
            .chain(reaction)
            .chain([(&self.noise, &other.noise)]);
        pairs.map(relative).fold(0.0, f64::max)
    }

    /// The value on a sphere from time `t` on, as amplitudes and their decay rates.
    pub(crate) fn dirichlet_terms(&self, t: f64) -> [(f64, f64); 3] {
        [0, 1, 2].map(|j| {
            let rate = 0.5 * j as f64 * self.reaction.decay().max(0.0);
            (self.dirichlet_value[j] * (-rate * t).exp(), rate)
        })
    }

    /// The value on a sphere at time `t`.
    pub(crate) fn dirichlet_value_at(&self, t: f64) -> f64 {
        self.dirichlet_terms(t).iter().map(|(amplitude, _)| amplitude).sum()
    }
}
