//! The coefficients of a run over time: constant, or following a protocol or formulas.

use std::sync::Arc;

use super::given_fields::check_variables;
use super::protocol::{ProtocolColumn, ProtocolTable};
use super::varying::Overrides;
use crate::library::base::number::Exact;
use crate::library::grid::{Coefficient, Equation, Face, Inhomogeneity, Schedule, System};
use crate::library::model::Lattice;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::Protocol;
use crate::program::studies::evolve::options::Evolve;
use crate::program::studies::medium::Medium;
use crate::program::studies::model_options::single;
use crate::program::studies::physics::{EquationBuilder, Kind, Parameters, ParametersInTime};
use crate::program::studies::{Context, Input, ModelOptions};

pub(in crate::program::studies) struct Physics {
    pub builder: EquationBuilder,
    pub overrides: Overrides,
    /// At the start. It has placeholders for what varies in space.
    pub medium: Medium,
    /// These have placeholders for all overrides.
    pub parameters: ParametersInTime,
    pub schedule: Schedule,
    /// The equation, if it is the same everywhere and always.
    pub constant: Option<Equation>,
    /// The last time of the protocol.
    pub horizon: Option<f64>,
    pub protocol_columns: Vec<ProtocolColumn>,
}

impl Evolve {
    /// Reads the protocol, if there is one, and settles the equation's kind.
    pub(super) fn read_protocol(&mut self, context: &mut Context) -> Outcome<Option<(Protocol, String)>> {
        let protocol = match (context.given.protocol.take(), &self.protocol) {
            (Some(given), _) => Some((given, "the protocol".to_owned())),
            (None, Some(path)) => {
                let path = context.locate(path);
                Some((
                    Protocol::read(&path, &mut context.warnings)
                        .map_err(|failure| failure.about("protocol"))?,
                    path.display().to_string(),
                ))
            }
            (None, None) => None,
        };
        let cubic = self.cubic.is_some()
            || protocol.as_ref().is_some_and(|(protocol, _)| protocol.numbers[3].is_some());
        self.equation.get_or_insert(if cubic || self.reaction.is_some() {
            Kind::Nonlinear
        } else {
            Kind::Linear
        });
        Ok(protocol)
    }

    pub(super) fn physics(
        &mut self,
        protocol: Option<(Protocol, String)>,
        mut overrides: Overrides,
        options: &mut ModelOptions,
        lattice: Lattice,
        context: &mut Context,
    ) -> Outcome<Physics> {
        let columns = protocol.as_ref().map(|(protocol, _)| {
            (protocol.temperatures.is_some(), protocol.numbers.each_ref().map(Option::is_some))
        });
        let (warm, [field, diffusion, decay, cubic, noise]) = columns.unwrap_or_default();
        let plain = options.is_direct() || diffusion || decay;
        if plain && warm {
            refuse!(
                "a protocol's temperature cannot act when D and κ are given themselves; leave out one or the other"
            );
        }
        let replaced = [
            ("temperature", warm && options.temperature.is_some()),
            ("field", field && options.field.is_some()),
            ("diffusion", diffusion && options.diffusion.is_some()),
            ("stiffness", diffusion && options.stiffness.is_some()),
            ("mass", decay && options.mass.is_some()),
            ("decay", decay && options.decay.is_some()),
            ("cubic", cubic && self.cubic.is_some()),
            ("noise", noise && self.noise.is_some()),
        ];
        for (name, _) in replaced.into_iter().filter(|&(_, replaced)| replaced) {
            context.warnings.push(format!("‹{name}› is ignored, since the protocol has a column for it"));
        }
        let mut builder = EquationBuilder::new(self.kind(), lattice, plain, self.reaction.as_ref(), options)?
            .with_components(self.components())?;
        builder.texts =
            overrides.0.iter().map(|given| (given.coefficient.name, given.text.clone())).collect();
        let mut base = Parameters {
            cubic: self.cubic.as_ref().map(|given| single("‹cubic›", given)).transpose()?,
            noise: self.noise.as_ref().map(|given| single("‹noise›", given)).transpose()?,
            ..Parameters::BLANK
        };
        if plain {
            options.require_plain([diffusion, decay || self.reaction.is_some()])?;
            base.diffusion = options.diffusions(lattice)?;
            base.decay = options.single_decay()?;
        } else if !warm {
            if options.temperature.is_none() {
                refuse!(
                    "no coefficients are given; add ‹T› with a temperature of the Ising model, or ‹mass› R"
                );
            }
            base.temperature = options.single_temperature()?;
        }
        if !field && (!plain || options.field.is_some()) {
            if builder.components > 1 && options.fields().len() > 1 {
                refuse!(
                    "‹field› takes one value, which acts on the first component; choose that axis along the field"
                );
            }
            base.field = options.single_field()?;
        }
        overrides.settle(&builder, lattice.dim(), &mut base)?;
        let start = self.start.unwrap_or(0.0);
        let mut protocol_columns = Vec::new();
        let (parameters, schedule, horizon): (ParametersInTime, _, _) = match protocol {
            None => {
                let medium = builder.check(&base)?;
                if overrides.0.is_empty() {
                    context.warnings.extend(builder.warnings(&base, &medium));
                }
                (Arc::new(move |_, _| base), Schedule::from(builder.equation(&base)?), None)
            }
            Some((protocol, name)) => {
                let table = ProtocolTable::new(protocol, base, &builder, &overrides, context);
                let table = table.map_err(|failure| failure.within(name))?;
                // A parameter that the protocol sets is removed from the options.
                options.forget([0, 1, 2, 3].map(|column| table.columns[column].is_some()));
                self.cubic.take_if(|_| cubic);
                self.noise.take_if(|_| noise);
                self.protocol = Some(context.keep(Input::Table(table.table())));
                context.warnings.extend(table.skipped_part().filter(|_| self.start.is_none()));
                protocol_columns = table.quantities();
                let (knots, own) = (table.times.clone(), builder.clone());
                let parameters = Arc::new(move |piece: usize, t: f64| table.at(piece, t));
                let at = parameters.clone();
                let schedule = Schedule::piecewise(&knots, move |piece, t| own.equation(&at(piece, t)))?;
                (parameters, schedule.settling(), knots.last().copied())
            }
        };
        let first = overrides.applied(parameters(schedule.piece(start).index, start), start);
        let medium = builder.check(&first.map_err(|error| error.at(format!("t = {}", Exact(start))))?)?;
        let constant =
            (horizon.is_none() && overrides.0.is_empty()).then(|| schedule.at(start)).transpose()?;
        Ok(Physics { builder, overrides, medium, parameters, schedule, constant, horizon, protocol_columns })
    }

    pub(crate) fn components(&self) -> usize {
        self.components.unwrap_or(1)
    }

    pub(in crate::program::studies) fn kind(&self) -> Kind {
        self.equation.unwrap_or(Kind::Linear)
    }
}

impl Physics {
    /// All that varies from site to site, with some faces and shapes.
    pub fn inhomogeneity(
        &self,
        faces: Vec<Face>,
        domain: Option<Coefficient>,
        hold: Option<Coefficient>,
    ) -> Outcome<Inhomogeneity> {
        let Self { builder, overrides, parameters, .. } = self;
        let dim = self.medium.lattice.dim();
        for shape in domain.iter().chain(&hold) {
            shape.formula().map_or(Ok(()), |formula| check_variables(shape.name, formula, dim))?;
        }
        if builder.kind == Kind::Correlation && faces.iter().any(|face| face.enhancement.is_some()) {
            refuse!(
                "‹boundary› robin is a surface energy of m, which the correlation equation does not have; give another kind"
            );
        }
        let local = overrides.local_equation(builder, parameters, self.horizon.is_some());
        Ok(Inhomogeneity { varying: overrides.varying(builder, dim), local, faces, domain, hold })
    }

    /// Lets a system with this schedule follow the formulas in t, which are examined up to a `horizon`.
    pub fn drive(&self, mut system: System, horizon: f64) -> Outcome<System> {
        // The nonlinear terms of spins vanish at the placeholder of their temperature.
        system.properties.linear &= self.overrides.0.is_empty() || self.builder.kind != Kind::Nonlinear;
        let equation = self.overrides.equation(&self.builder, &self.parameters);
        Ok(system.following(equation, &self.overrides.in_time(), horizon)?)
    }
}
