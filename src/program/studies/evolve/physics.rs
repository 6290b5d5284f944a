//! From the model, the protocol and the choice of an equation to the solver's coefficients.

use super::options::{Evolve, Kind, Noise};
use crate::failure::{Failure, Outcome, refuse};
use crate::grid::{Equation, Schedule};
use crate::input::Protocol;
use crate::model::{Coefficients, Lattice, Model, Temperature};
use crate::number::{Exact, Rounded};
use crate::studies::medium::{Medium, negative_rates};
use crate::studies::{Context, Input, ModelOptions, Table, cells};

/// The coefficients of a run.
pub(super) struct Physics {
    /// At t = 0.
    pub medium: Medium,
    pub schedule: Schedule,
    /// The equation, unless a protocol changes it.
    pub constant: Option<Equation>,
    /// The last time of the protocol.
    pub horizon: Option<f64>,
}

/// How coefficients become an equation.
#[derive(Debug, Clone, Copy)]
struct Recipe {
    kind: Kind,
    cubic: Option<f64>,
    noise: Option<Noise>,
}

impl Recipe {
    fn equation(
        self,
        diffusion: &[f64],
        decay: f64,
        spins: Option<&Coefficients>,
    ) -> crate::Result<Equation> {
        let source = spins.map_or(0.0, |c| c.alpha * c.fit.gamma_h);
        let equation = match (self.kind, self.cubic, spins) {
            (Kind::Correlation, ..) => Equation::correlation(
                diffusion,
                decay,
                spins.map_or(Ok(0.0), Coefficients::steady_magnetization)?,
            ),
            (Kind::Nonlinear, Some(u), _) => Equation::cubic(diffusion, decay, source, u),
            (Kind::Nonlinear, None, Some(c)) => Equation::nonlinear(diffusion, &c.reaction()),
            _ => Equation::linear(diffusion, decay, source),
        };
        equation?.with_noise(match self.noise {
            None => 0.0,
            Some(Noise::Strength(strength)) => strength,
            Some(Noise::Thermal) => spins.map_or(0.0, Coefficients::thermal_noise),
        })
    }

    /// What is amiss with the linear equations at these coefficients.
    fn warnings(self, medium: &Medium) -> Vec<String> {
        let growth = format!(
            "with κ = {} < 0 the linear equation grows without bound; --equation nonlinear saturates",
            Rounded(medium.decay)
        );
        let rates = medium.spins.as_ref().and_then(|(_, c)| negative_rates(c));
        rates
            .into_iter()
            .chain((medium.decay < 0.0).then_some(growth))
            .filter(|_| self.kind != Kind::Nonlinear)
            .collect()
    }
}

impl Evolve {
    pub(super) fn physics(
        &mut self,
        options: &mut ModelOptions,
        lattice: Lattice,
        context: &mut Context,
    ) -> Outcome<Physics> {
        let kind = self.kind();
        let recipe = Recipe { kind, cubic: self.cubic, noise: self.noise };
        match (kind, self.cubic, self.noise) {
            (Kind::Linear | Kind::Correlation, Some(u), _) => {
                refuse!("--cubic {} belongs to --equation nonlinear", Exact(u))
            }
            (Kind::Correlation, _, Some(noise)) => {
                refuse!("--noise {noise} does not apply to the correlation, which is an average already")
            }
            (Kind::Nonlinear, None, _) if options.is_direct() => {
                refuse!("with --diffusion and --decay, the nonlinear equation needs its term; add --cubic U")
            }
            (_, _, Some(Noise::Thermal)) if options.is_direct() => refuse!(
                "--noise thermal needs a temperature; with --diffusion and --decay, give Γ as a number"
            ),
            _ => {}
        }
        if let Some(path) = &self.protocol {
            let path = context.locate(path);
            let protocol = Protocol::read(&path, &mut context.warnings)?;
            let course = Course::new(protocol, options, lattice, recipe, context)
                .map_err(|failure| failure.within(path.display()))?;
            self.protocol = Some(context.keep(Input::Table(course.table())));
            return course.physics(recipe);
        }
        // The nonlinear equation has the exact rates, so the linear ones do not concern it.
        let medium = options.medium(lattice, &mut Context::default())?;
        let equation =
            recipe.equation(&medium.diffusion, medium.decay, medium.spins.as_ref().map(|(_, c)| c))?;
        if kind == Kind::Correlation && medium.decay < 0.0 {
            refuse!(
                "with κ = {} < 0, below T_c, the correlation grows without bound; use --equation nonlinear",
                Exact(medium.decay)
            );
        }
        context.warnings.extend(recipe.warnings(&medium));
        Ok(Physics { medium, schedule: equation.into(), constant: Some(equation), horizon: None })
    }

    pub(super) fn kind(&mut self) -> Kind {
        *self.equation.get_or_insert(if self.cubic.is_some() { Kind::Nonlinear } else { Kind::Linear })
    }
}

/// A protocol with both of its columns, as absolute numbers.
struct Course {
    model: Model,
    times: Vec<f64>,
    /// T and H.
    values: Vec<[f64; 2]>,
}

impl Course {
    fn new(
        protocol: Protocol,
        options: &mut ModelOptions,
        lattice: Lattice,
        recipe: Recipe,
        context: &mut Context,
    ) -> Outcome<Self> {
        let (model, rows) = (options.model(lattice)?, protocol.times.len());
        let temperatures =
            protocol.temperatures.map_or_else(|| options.single_temperature().map(|t| vec![t; rows]), Ok)?;
        let fields =
            protocol.fields.map_or_else(|| options.single_field().map(|field| vec![field; rows]), Ok)?;
        // From here on the protocol says it all.
        (options.temperature, options.field) = (None, None);
        let (mut values, mut warnings) = (Vec::new(), Vec::new());
        for ((temperature, field), line) in temperatures.into_iter().zip(fields).zip(protocol.lines) {
            let row = || {
                model.check_continuum(field)?;
                let c = model.at(temperature, field)?;
                recipe.equation(&c.diffusion, c.decay, Some(&c))?;
                if recipe.kind == Kind::Correlation && field != 0.0 {
                    refuse!(
                        "the correlation equation follows a protocol at H = 0 only, and here H = {}",
                        Exact(field)
                    );
                }
                Ok(c)
            };
            let c = row().map_err(|failure: Failure| failure.within(format_args!("line {line}")))?;
            values.push([c.temperature, field]);
            if warnings.is_empty() {
                warnings = recipe.warnings(&Medium::of(model.clone(), c));
            }
        }
        context.warnings.extend(warnings);
        Ok(Self { model, times: protocol.times, values })
    }

    fn table(&self) -> Table {
        let mut table = Table::new("protocol", &["t", "temperature", "field"]);
        for (&t, &[temperature, field]) in self.times.iter().zip(&self.values) {
            let [t, temperature, field] = cells![t, temperature, field];
            table.push([t, if temperature == 0.0.into() { "critical".into() } else { temperature }, field]);
        }
        table
    }

    /// The coefficients at time t, after `piece` rows. Before the first row and after the last, that
    /// row holds.
    fn at(&self, piece: usize, t: f64) -> crate::Result<Coefficients> {
        let (before, after) = (piece.saturating_sub(1), piece.min(self.times.len() - 1));
        let span = self.times[after] - self.times[before];
        let part = if span > 0.0 { ((t - self.times[before]) / span).clamp(0.0, 1.0) } else { 0.0 };
        let [temperature, field] = [0, 1].map(|i| {
            let (first, last) = (self.values[before][i], self.values[after][i]);
            (first + part * (last - first)).clamp(first.min(last), first.max(last))
        });
        // Only the chain's critical point is at 0.
        self.model.at(if temperature < 1e-60 { Temperature::Critical } else { temperature.into() }, field)
    }

    fn physics(self, recipe: Recipe) -> Outcome<Physics> {
        let medium = Medium::of(self.model.clone(), self.at(self.times.partition_point(|&t| t <= 0.0), 0.0)?);
        let (knots, horizon) = (self.times.clone(), self.times.last().copied());
        let schedule = Schedule::piecewise(&knots, move |piece, t| {
            let c = self.at(piece, t)?;
            recipe.equation(&c.diffusion, c.decay, Some(&c))
        })?;
        Ok(Physics { medium, schedule, constant: None, horizon })
    }
}
