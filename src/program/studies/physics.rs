//! From the model and the choice of an equation to a solver's coefficients, for runs on boxes.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use clap::ValueEnum;
use serde::Serialize;

use super::ModelOptions;
use super::medium::{Medium, negative_rates};
use super::model_options::plain_names;
use crate::library::base::components::MAX_COMPONENTS;
use crate::library::base::error;
use crate::library::base::error::{bounded, require};
use crate::library::base::number::{Exact, Rounded};
use crate::library::grid::Equation;
use crate::library::model::{Coefficients, Lattice, Model, Temperature};
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{self, Item, List};

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Linear,
    Nonlinear,
    Correlation,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::Nonlinear => "nonlinear",
            Self::Correlation => "correlation",
        }
    }

    /// The name of its field.
    pub fn symbol(self) -> &'static str {
        if self == Self::Correlation { "G" } else { "m" }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Noise {
    Thermal,
    Strength(f64),
}

/// The number of components of a field.
pub(super) fn components(text: &str) -> Result<usize, String> {
    input::count(text)
        .ok()
        .filter(|&count| count <= MAX_COMPONENTS)
        .ok_or(format!("give a whole number from 1 to {MAX_COMPONENTS}"))
}

/// A number, or nothing if the text is the one `word` that may stand in its place.
pub(super) fn number_or(word: &str, text: &str) -> Result<Option<f64>, String> {
    match text.trim().eq_ignore_ascii_case(word) {
        true => Ok(None),
        false => input::number(text).map(Some).map_err(|cause| format!("{cause}; give one, or `{word}`")),
    }
}

impl FromStr for Noise {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(number_or("thermal", text)?.map_or(Self::Thermal, Self::Strength))
    }
}

impl fmt::Display for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Strength(strength) => Exact(strength).fmt(f),
            Self::Thermal => f.write_str("thermal"),
        }
    }
}

impl Item for Noise {
    fn parse(text: &str) -> Result<Self, String> {
        text.parse()
    }

    fn text(self) -> String {
        self.to_string()
    }

    fn span(ends: [Self; 2]) -> Result<input::Span<Self>, String> {
        match ends {
            [Self::Strength(first), Self::Strength(last)] => Ok(([first, last], Self::Strength)),
            _ => Err("give both ends of a range as numbers".to_owned()),
        }
    }
}

/// What may change within a run, or between the points of a scan.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parameters {
    /// For spins.
    pub temperature: Temperature,
    /// H, or the term h if D and κ are given directly.
    pub field: f64,
    /// D and κ, if they are given directly.
    pub diffusion: [f64; 3],
    pub decay: f64,
    pub cubic: Option<f64>,
    pub noise: Option<Noise>,
}

impl Parameters {
    pub const BLANK: Self = Self {
        temperature: Temperature::Critical,
        field: 0.0,
        diffusion: [0.0; 3],
        decay: 0.0,
        cubic: None,
        noise: None,
    };
}

/// The parameters on a piece of a protocol, at a time.
pub(super) type ParametersInTime = Arc<dyn Fn(usize, f64) -> Parameters + Send + Sync>;

/// Builds an equation from [`Parameters`].
#[derive(Debug, Clone)]
pub(super) struct EquationBuilder {
    pub kind: Kind,
    pub lattice: Lattice,
    /// None if D and κ are given directly.
    pub model: Option<Model>,
    pub reaction: Option<Vec<f64>>,
    pub components: usize,
    /// Whether K and R are given, in place of D and κ.
    pub is_textbook: bool,
    /// The options that are no numbers, with their texts for messages.
    pub texts: Vec<(&'static str, String)>,
}

impl EquationBuilder {
    /// `plain` says whether D and κ are given in place of a temperature.
    pub fn new(
        kind: Kind,
        lattice: Lattice,
        plain: bool,
        reaction: Option<&List>,
        options: &mut ModelOptions,
    ) -> Outcome<Self> {
        match reaction {
            Some(terms) if kind == Kind::Correlation || (kind == Kind::Linear && terms.len() > 2) => {
                refuse!("‹reaction› {terms} belongs to ‹equation› nonlinear")
            }
            Some(terms) if !plain => refuse!(
                "‹reaction› {terms} replaces the spins' own term; give ‹diffusion› in place of a temperature"
            ),
            _ if plain => options.check_plain(kind != Kind::Correlation)?,
            _ => {}
        }
        let model = (!plain).then(|| options.model(lattice)).transpose()?;
        let reaction = reaction.map(|terms| terms.to_vec());
        Ok(Self {
            kind,
            lattice,
            model,
            reaction,
            components: 1,
            is_textbook: options.is_textbook(),
            texts: Vec::new(),
        })
    }

    /// Refuses what a field of several components cannot have.
    pub fn with_components(self, components: usize) -> Outcome<Self> {
        let terms = self.reaction.iter().flatten().enumerate();
        match terms.skip(2).step_by(2).find(|&(_, &term)| term != 0.0) {
            _ if components == 1 => {}
            _ if self.kind == Kind::Correlation => refuse!(
                "‹components› does not apply to ‹equation› correlation, which is that of Ising spins; for C(r) of a vector field, give ‹equation› linear and ‹noise›"
            ),
            _ if self.model.is_some() => refuse!(
                "‹components› {components} needs plain coefficients, since a ‹temperature› sets those of Ising spins, which have one component; give ‹mass› and ‹cubic›, and the temperature as ‹noise›"
            ),
            Some((power, &term)) => refuse!(
                "‹reaction› has the term {} m^{power}, and an even power of a vector is no vector; with ‹components›, give odd powers only, which stand for |m|²m, |m|⁴m and so on",
                Exact(term)
            ),
            None => {}
        }
        Ok(Self { components, ..self })
    }

    /// One of some options that are alternatives, with its value.
    fn shown(&self, options: &[&str], value: impl fmt::Display) -> String {
        match self.texts.iter().find(|(option, _)| options.contains(option)) {
            Some((option, text)) => format!("‹{option}› {text}"),
            None => format!("‹{}› {value}", options[0]),
        }
    }

    /// Refuses parameters that do not suit the equation, and returns the coefficients that they give.
    pub fn check(&self, params: &Parameters) -> Outcome<Medium> {
        let plain = self.model.is_none();
        match (self.kind, params.cubic, params.noise) {
            (Kind::Linear | Kind::Correlation, Some(u), _) => {
                refuse!("{} belongs to ‹equation› nonlinear", self.shown(&["cubic"], Exact(u)))
            }
            (Kind::Correlation, _, Some(noise)) => {
                refuse!(
                    "{} does not apply to the correlation, which is an average already",
                    self.shown(&["noise"], noise)
                )
            }
            (Kind::Nonlinear, None, _) if plain && self.reaction.is_none() => {
                refuse!(
                    "with {}, the nonlinear equation needs its term; add ‹cubic› U",
                    plain_names(self.is_textbook)
                )
            }
            (_, _, Some(Noise::Thermal)) if plain => {
                refuse!(
                    "‹noise› thermal needs a temperature; with {}, give Γ as a number",
                    plain_names(self.is_textbook)
                )
            }
            _ => {}
        }
        for (options, power, value) in [
            (&["field"][..], 0, params.field),
            (&["decay", "mass"], 1, params.decay),
            (&["cubic"], 3, params.cubic.unwrap_or(0.0)),
        ] {
            if value != 0.0
                && self.reaction.as_ref().and_then(|terms| terms.get(power)).is_some_and(|&term| term != 0.0)
            {
                refuse!(
                    "{} and ‹reaction› both give the term in m^{power}; leave out one of them",
                    self.shown(options, Exact(value))
                );
            }
        }
        let medium = match &self.model {
            Some(model) => {
                model.check_continuum(params.field)?;
                Medium::of(model.clone(), model.at(params.temperature, params.field)?)
            }
            None => {
                let own =
                    self.reaction.as_ref().and_then(|terms| terms.get(1)).map_or(0.0, |term| -2.0 * term);
                let diffusion = params.diffusion[..self.lattice.dim()].to_vec();
                Medium { lattice: self.lattice, diffusion, decay: params.decay + own, spins: None }
            }
        };
        self.equation(params)?;
        if self.kind == Kind::Correlation && medium.decay < 0.0 {
            let decay = Exact(medium.decay);
            refuse!(
                "with κ = {decay} < 0, below T_c, the correlation grows without bound; use ‹equation› nonlinear"
            );
        }
        Ok(medium)
    }

    pub fn equation(&self, params: &Parameters) -> error::Result<Equation> {
        let spins =
            self.model.as_ref().map(|model| model.at(params.temperature, params.field)).transpose()?;
        let (diffusion, decay, source) = match &spins {
            Some(c) => (&c.diffusion[..], c.decay, c.alpha * c.fit.gamma_h),
            None => (&params.diffusion[..self.lattice.dim()], params.decay, bounded("field", params.field)?),
        };
        let equation = match (self.kind, params.cubic, &spins, &self.reaction) {
            (Kind::Correlation, _, Some(c), _) => {
                Equation::correlation(diffusion, decay, c.steady_magnetization()?)
            }
            (Kind::Correlation, ..) => {
                require(
                    "field",
                    source,
                    source == 0.0,
                    "the correlation has a field only with a temperature",
                )?;
                Equation::correlation(diffusion, decay, 0.0)
            }
            (.., Some(reaction)) => {
                let mut terms = reaction.clone();
                terms.resize(terms.len().max(4), 0.0);
                terms[0] += source;
                terms[1] -= 0.5 * decay;
                terms[3] -= params.cubic.unwrap_or(0.0);
                Equation::polynomial(diffusion, &terms)
            }
            (Kind::Nonlinear, Some(u), ..) => Equation::cubic(diffusion, decay, source, u),
            (Kind::Nonlinear, None, Some(c), _) => Equation::nonlinear(diffusion, &c.reaction()),
            _ => Equation::linear(diffusion, decay, source),
        };
        equation?.with_noise(match params.noise {
            None => 0.0,
            Some(Noise::Strength(strength)) => strength,
            Some(Noise::Thermal) => spins.as_ref().map_or(0.0, Coefficients::thermal_noise),
        })
    }

    /// What is amiss with the equation at these coefficients.
    pub fn warnings(&self, params: &Parameters, medium: &Medium) -> Vec<String> {
        let (decay, mut warnings) = (Rounded(medium.decay), Vec::new());
        // The nonlinear equation has the exact rates, so the linear ones do not concern it.
        if self.kind != Kind::Nonlinear {
            warnings.extend(medium.spins.as_ref().and_then(|(_, c)| negative_rates(c)));
            if medium.decay < 0.0 {
                warnings.push(format!("with κ = {decay} < 0 the linear equation grows without bound; ‹equation› nonlinear saturates"));
            }
        } else if params.noise == Some(Noise::Thermal) && medium.decay < 0.0 {
            warnings.push(
                "thermal noise is that of the linear equation, and far too strong below T_c: the field melts at temperatures \
                 at which spins are ordered; for the ordered phase give a smaller Γ with ‹noise›"
                    .to_owned(),
            );
        }
        warnings
    }
}
