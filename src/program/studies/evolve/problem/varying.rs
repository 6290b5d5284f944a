//! The coefficients that are given as formulas or fields, and their place in the equation.

use std::sync::Arc;

use super::given_fields::{Wanted, check_variables, evaluated, stream};
use crate::library::base::error::{Result, require};
use crate::library::base::number::Rounded;
use crate::library::formula::{Formula, Variable};
use crate::library::grid::{
    AXES, Coefficient, EquationInTime, LocalEquation, Placement, Role, Sign, Source, System, Varying,
};
use crate::library::model::Temperature;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{Expression, Protocol};
use crate::program::studies::evolve::options::Evolve;
use crate::program::studies::medium::{couplings, is_uniform};
use crate::program::studies::physics::{EquationBuilder, Kind, Noise, Parameters, ParametersInTime};
use crate::program::studies::{Context, Input, ModelOptions};

/// One of the [`Parameters`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::program::studies) enum Quantity {
    Temperature,
    Field,
    /// Along one axis, or along all.
    Diffusion(Option<usize>),
    Decay,
    Cubic,
    Noise,
}

/// An option that is no plain number.
#[derive(Debug, Clone)]
pub(in crate::program::studies) struct Override {
    pub quantity: Quantity,
    /// The quantity is this times the option: 2 for the textbook's coefficients.
    factor: f64,
    pub coefficient: Coefficient,
    /// As it stands in `run.toml`, and the name of its file.
    pub text: String,
    copy: String,
}

#[derive(Debug, Clone, Default)]
pub(in crate::program::studies) struct Overrides(pub Vec<Override>);

impl Quantity {
    fn set(self, params: &mut Parameters, value: f64) {
        match self {
            Self::Temperature => params.temperature = Temperature::Absolute(value),
            Self::Field => params.field = value,
            Self::Diffusion(Some(axis)) => params.diffusion[axis] = value,
            Self::Diffusion(None) => params.diffusion = [value; 3],
            Self::Decay => params.decay = value,
            Self::Cubic => params.cubic = Some(value),
            Self::Noise => params.noise = Some(Noise::Strength(value)),
        }
    }

    /// Its value, if that is a number.
    pub fn of(self, params: &Parameters) -> Option<f64> {
        match (self, params.temperature, params.noise) {
            (Self::Temperature, Temperature::Absolute(value), _)
            | (Self::Noise, _, Some(Noise::Strength(value))) => Some(value),
            // A protocol has that only on the chain.
            (Self::Temperature, Temperature::Critical, _) => Some(0.0),
            (Self::Field, ..) => Some(params.field),
            (Self::Diffusion(axis), ..) => Some(params.diffusion[axis.unwrap_or(0)]),
            (Self::Decay, ..) => Some(params.decay),
            (Self::Cubic, ..) => params.cubic,
            _ => None,
        }
    }

    fn sign_and_stream(self) -> (Sign, u16) {
        match self {
            Self::Temperature => (Sign::Positive, stream::TEMPERATURE),
            Self::Field => (Sign::Any, stream::FIELD),
            Self::Diffusion(_) => (Sign::NotNegative, stream::DIFFUSION),
            Self::Decay => (Sign::Any, stream::DECAY),
            Self::Cubic => (Sign::Any, stream::CUBIC),
            Self::Noise => (Sign::NotNegative, stream::NOISE),
        }
    }

    fn has_column_in(self, Protocol { temperatures, numbers, .. }: &Protocol) -> bool {
        match self {
            Self::Temperature => temperatures.is_some(),
            Self::Field => numbers[0].is_some(),
            Self::Diffusion(_) => numbers[1].is_some(),
            Self::Decay => numbers[2].is_some(),
            Self::Cubic => numbers[3].is_some(),
            Self::Noise => numbers[4].is_some(),
        }
    }
}

impl Override {
    /// Its formula, if that is the same at all sites.
    fn uniform(&self) -> Option<&Formula> {
        self.coefficient.formula().filter(|formula| !formula.varies_in_space())
    }

    pub fn varies_in_space(&self) -> bool {
        self.uniform().is_none()
    }

    fn axes(&self, dim: usize) -> std::ops::Range<usize> {
        if let Quantity::Diffusion(Some(axis)) = self.quantity { axis..axis + 1 } else { 0..dim }
    }
}

impl Evolve {
    /// Reads the options that vary, unless a protocol has a column in their place.
    pub(super) fn read_overrides(
        &mut self,
        options: &mut ModelOptions,
        protocol: Option<&Protocol>,
        dim: Option<usize>,
        context: &mut Context,
    ) -> Outcome<Overrides> {
        let (mut cubic, mut noise) = (self.cubic.take(), self.noise.take());
        let all = [
            (
                "temperature",
                Quantity::Temperature,
                1.0,
                options.temperature.as_mut().map(|given| &mut given.expressions),
            ),
            ("field", Quantity::Field, 1.0, options.field.as_mut().map(|given| &mut given.expressions)),
            (
                "diffusion",
                Quantity::Diffusion(None),
                1.0,
                options.diffusion.as_mut().map(|given| &mut given.expressions),
            ),
            (
                "stiffness",
                Quantity::Diffusion(None),
                2.0,
                options.stiffness.as_mut().map(|given| &mut given.expressions),
            ),
            ("decay", Quantity::Decay, 1.0, options.decay.as_mut().map(|given| &mut given.expressions)),
            ("mass", Quantity::Decay, 2.0, options.mass.as_mut().map(|given| &mut given.expressions)),
            ("cubic", Quantity::Cubic, 1.0, cubic.as_mut().map(|given| &mut given.expressions)),
            ("noise", Quantity::Noise, 1.0, noise.as_mut().map(|given| &mut given.expressions)),
        ];
        let mut overrides = Vec::new();
        for (option, quantity, factor, expressions) in all {
            let Some(expressions) =
                expressions.filter(|_| !protocol.is_some_and(|table| quantity.has_column_in(table)))
            else {
                continue;
            };
            // Any other list is refused later, for its length.
            let by_axis = quantity == Quantity::Diffusion(None) && expressions.len() > 1;
            let entries =
                expressions.iter_mut().zip(0..3).filter(|(expression, _)| expression.as_number().is_none());
            for (expression, axis) in entries {
                let name = if by_axis { format!("{option}_{}", AXES[axis]) } else { option.to_owned() };
                let (copy, (sign, stream)) = (format!("coefficient_{name}"), quantity.sign_and_stream());
                let source =
                    self.source_of(expression, Wanted { option, name: &name, copy: &copy, dim }, context)?;
                let text = match expression {
                    Expression::Formula(text, _) => text.clone(),
                    Expression::File(_) => "a field".to_owned(),
                };
                let quantity = if by_axis { Quantity::Diffusion(Some(axis)) } else { quantity };
                let coefficient = Coefficient { name: option, source, sign, stream };
                overrides.push(Override { quantity, factor, coefficient, text, copy });
            }
        }
        (self.cubic, self.noise) = (cubic, noise);
        Ok(Overrides(overrides))
    }
}

impl Overrides {
    pub fn find(&self, quantity: Quantity) -> Option<&Override> {
        self.0.iter().find(|given| given.quantity == quantity)
    }

    pub fn in_space(&self) -> impl Iterator<Item = &Override> {
        self.0.iter().filter(|given| given.varies_in_space())
    }

    /// The option of each, and its text. One for a single axis comes with those of all axes, which have some `diffusion`.
    pub fn texts(&self, diffusion: &[f64]) -> impl Iterator<Item = (&'static str, Vec<String>)> {
        self.0.iter().map(move |given| {
            let of_axis = |(axis, value): (usize, &f64)| {
                let own = self.find(Quantity::Diffusion(Some(axis)));
                own.map_or(Rounded(value / given.factor).to_string(), |own| own.text.clone())
            };
            let texts = match given.quantity {
                Quantity::Diffusion(Some(_)) => diffusion.iter().enumerate().map(of_axis).collect(),
                _ => vec![given.text.clone()],
            };
            (given.coefficient.name, texts)
        })
    }

    /// Gives Tc its value, and checks the formulas. Those that are numbers by then go into the `base`.
    pub fn settle(&mut self, builder: &EquationBuilder, dim: usize, base: &mut Parameters) -> Outcome {
        for Override { quantity, coefficient, .. } in &mut self.0 {
            let Source::Formula(formula) = &mut coefficient.source else { continue };
            let is_critical = |variable: Variable| variable == Variable::CriticalTemperature;
            if let Some(model) = builder
                .model
                .as_ref()
                .filter(|_| *quantity == Quantity::Temperature && formula.uses(is_critical))
            {
                let critical = model.critical_temperature();
                if critical == 0.0 {
                    refuse!("‹temperature› uses Tc, which is 0 for this model; write the formula without it");
                }
                *formula = formula.with(|variable| is_critical(variable).then_some(critical));
            }
            check_variables(coefficient.name, formula, dim)?;
        }
        let is_number =
            |given: &mut Override| given.uniform().is_some_and(|formula| !formula.varies_in_time());
        *base = Self(self.0.extract_if(.., is_number).collect()).applied(*base, 0.0)?;
        let refused =
            self.0.iter().find(|given| given.varies_in_space() || given.quantity == Quantity::Field);
        if let Some(given) = refused.filter(|_| builder.kind == Kind::Correlation) {
            refuse!(
                "‹{}› cannot vary in this way for the correlation equation, which is that of a uniform medium at H = 0; average over ‹samples› of ‹equation› linear",
                given.coefficient.name
            );
        }
        Ok(())
    }

    /// Some parameters, with the values at a time of the formulas that are uniform.
    pub fn applied(&self, mut params: Parameters, t: f64) -> Result<Parameters> {
        for given in &self.0 {
            let (Some(formula), Coefficient { name, sign, .. }) = (given.uniform(), &given.coefficient)
            else {
                continue;
            };
            given.quantity.set(&mut params, given.factor * sign.check(name, formula.value(|_| t))?);
        }
        Ok(params)
    }

    /// The formulas in t alone.
    pub fn in_time(&self) -> Vec<(&'static str, Formula)> {
        self.0.iter().filter_map(|given| Some((given.coefficient.name, given.uniform()?.clone()))).collect()
    }

    /// The equation with their values, but still with placeholders for what varies in space.
    pub fn equation(&self, builder: &EquationBuilder, table: &ParametersInTime) -> Arc<EquationInTime> {
        let (this, builder, table) = (self.clone(), builder.clone(), table.clone());
        Arc::new(move |piece, t| {
            let params = this.applied(table(piece, t), t)?;
            let is_bounded = builder.kind != Kind::Correlation || params.decay >= 0.0;
            require(
                "decay",
                params.decay,
                is_bounded,
                "with κ < 0 the correlation grows without bound; keep κ at 0 or more",
            )?;
            builder.equation(&params)
        })
    }

    /// Those that vary in space, in the terms of the solver.
    pub fn varying(&self, builder: &EquationBuilder, dim: usize) -> Vec<Varying> {
        let mut all = Vec::new();
        for given in self.in_space() {
            let mut add = |role: Role, factor: f64| {
                all.push(Varying {
                    role,
                    factor: factor * given.factor,
                    coefficient: given.coefficient.clone(),
                });
            };
            match given.quantity {
                Quantity::Temperature => add(Role::Parameter(0), 1.0),
                Quantity::Field if builder.model.is_some() => add(Role::Parameter(1), 1.0),
                Quantity::Field => add(Role::Term(0), 1.0),
                Quantity::Diffusion(_) => given.axes(dim).for_each(|axis| add(Role::Diffusivity(axis), 0.5)),
                Quantity::Decay => add(Role::Term(1), -0.5),
                Quantity::Cubic => add(Role::Term(3), -1.0),
                Quantity::Noise => add(Role::Noise, 1.0),
            }
        }
        all
    }

    /// The equation of each site, if spins have a temperature or a field of their own.
    pub fn local_equation(
        &self,
        builder: &EquationBuilder,
        table: &ParametersInTime,
        has_protocol: bool,
    ) -> Option<LocalEquation> {
        const PARAMETERS: [Quantity; 2] = [Quantity::Temperature, Quantity::Field];
        let model = builder
            .model
            .as_ref()
            .filter(|_| self.in_space().any(|given| PARAMETERS.contains(&given.quantity)))?;
        let base = table(0, 0.0);
        let terms = match (builder.kind, base.cubic) {
            (Kind::Nonlinear, None) => model.bonds().len() + 1,
            (Kind::Nonlinear, Some(_)) => 4,
            _ => 2,
        };
        let strengths: Vec<f64> = couplings(model).iter().map(|coupling| coupling.abs()).collect();
        let (this, builder, table) = (self.clone(), builder.clone(), table.clone());
        let at = move |piece: usize, t: f64, values: [Option<f64>; 2]| {
            let mut params = this.applied(table(piece, t), t)?;
            for (quantity, value) in PARAMETERS.into_iter().zip(values) {
                value.inspect(|&value| quantity.set(&mut params, value));
            }
            builder.equation(&params)
        };
        Some(LocalEquation {
            at: Arc::new(at),
            terms,
            has_noise: base.noise == Some(Noise::Thermal),
            is_isotropic: is_uniform(&strengths),
            varies_in_time: has_protocol || !self.in_time().is_empty(),
        })
    }

    /// Has the folder keep the values of the formulas that vary in space. A stiffness has them on the links.
    pub fn keep_values(&self, system: &System, context: &mut Context) {
        for given in self.in_space().filter(|given| given.coefficient.formula().is_some()) {
            let placements = match given.quantity {
                Quantity::Diffusion(_) => given.axes(system.grid.dim()).map(Placement::After).collect(),
                _ => vec![Placement::Sites],
            };
            context.keep(Input::Evaluated(
                given.copy.clone(),
                evaluated(&given.coefficient, system, placements),
            ));
        }
    }
}
