//! The formulas and the fields of the options, as the solver takes them, and their copies in the folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::library::base::error::Result;
use crate::library::formula::{Formula, Variable};
use crate::library::grid::{AXES, Coefficient, Placement, Points, Sign, Source, Stored, System, Values};
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::input::recorded::options_of;
use crate::program::input::{self, Content, Expected, Expression, Field, Shape};
use crate::program::studies::evolve::options::Evolve;
use crate::program::studies::{Context, Input};

/// The streams of random numbers. A seed keeps its disorder only while these stay as they are.
pub(crate) mod stream {
    pub const INITIAL: u16 = 0;
    pub const DOMAIN: u16 = 1;
    pub const HOLD: u16 = 2;
    pub const TEMPERATURE: u16 = 3;
    pub const FIELD: u16 = 4;
    pub const DECAY: u16 = 5;
    pub const CUBIC: u16 = 6;
    pub const NOISE: u16 = 7;
    pub const DIFFUSION: u16 = 8;
    pub const FIRST_OF_FACES: u16 = 16;
    pub const FIRST_OF_MEASURES: u16 = 64;

    /// The stream of a start or of a face for another component.
    pub fn of_component(stream: u16, component: usize) -> u16 {
        if component == 0 { stream } else { 2048 + FIRST_OF_MEASURES * component as u16 + stream }
    }
}

/// A field that an option gives.
pub(super) struct Wanted<'a> {
    pub option: &'static str,
    /// Its name among the fields that a front end has in memory, and that of its copy without `.npy`.
    pub name: &'a str,
    pub copy: &'a str,
    /// The dimension of the lattice, if one is named.
    pub dim: Option<usize>,
}

impl Evolve {
    /// Reads a field, and returns it with the path of its copy. It settles the shape, and may settle the spacing
    /// and the components.
    pub(super) fn read_field(
        &mut self,
        path: &Path,
        wanted: Wanted,
        context: &mut Context,
    ) -> Outcome<(Field, PathBuf)> {
        let finding = format!("range of {}", wanted.name);
        let expected = Expected {
            shape: self.shape.as_ref().map(|shape| &shape.0[..]),
            dim: wanted.dim,
            spacing: self.spacing,
            content: match wanted.option {
                "initial" => self.components.map_or(Content::Open, Content::Components),
                _ => Content::Coefficient(self.components()),
            },
            range: context.finding(&finding).and_then(|range| range.try_into().ok()),
        };
        let read = match context.given.fields.remove(wanted.name) {
            Some(given) => given.read(expected),
            None => Field::read(&context.locate(path), expected),
        };
        let mut field = read.map_err(|failure| failure.about(wanted.option))?;
        context.note_finding(&finding, &field.stored.range);
        context.warnings.append(&mut field.warnings);
        let inherited = |spacing: f64| context.inherited("spacing", input::number).unwrap_or(spacing);
        self.spacing = self.spacing.or(field.spacing.map(inherited));
        self.shape = Some(Shape(field.box_shape().to_vec()));
        self.components = self.components.or(field.has_components.then(|| field.components()));
        let copy = context.keep(Input::Field(wanted.copy.to_owned(), field.stored.clone()));
        Ok((field, copy))
    }

    /// What an expression stands for. A file is replaced by its copy.
    pub(super) fn source_of(
        &mut self,
        expression: &mut Expression,
        wanted: Wanted,
        context: &mut Context,
    ) -> Outcome<Source> {
        if !context.given.fields.contains_key(wanted.name) {
            *expression = resolved(wanted.option, expression.clone(), context)?;
        }
        let path = match expression {
            Expression::Formula(_, formula) => return Ok(Source::Formula(formula.clone())),
            Expression::File(path) => path,
        };
        let option = wanted.option;
        if holds_links(&context.base.join(&path)) {
            refuse!(
                "‹{option}› {} has the values of a formula on the links, and a field has them on the sites; for that medium, give its formula and its ‹seed›",
                path.display()
            );
        }
        let is_shape = wanted.copy == option;
        let (field, copy) =
            self.read_field(path, wanted, context).map_err(|failure| match failure.to_string() {
                cause if is_shape && cause.contains("number") => {
                    Failure::Input(format!("{cause}; a shape holds 0 and 1")).about(option)
                }
                _ => failure,
            })?;
        context.remarks.push(format!("‹{option}› has {}", field.describe()));
        *path = copy;
        Ok(Source::Values(field.stored))
    }

    /// The domain and the held sites.
    pub(super) fn read_shapes(
        &mut self,
        dim: Option<usize>,
        context: &mut Context,
    ) -> Outcome<[Option<Coefficient>; 2]> {
        let mut expressions = [self.domain.take(), self.hold.take()];
        let mut shapes = [None, None];
        for (i, (option, stream)) in
            [("domain", stream::DOMAIN), ("hold", stream::HOLD)].into_iter().enumerate()
        {
            let Some(expression) = &mut expressions[i] else { continue };
            let source =
                self.source_of(expression, Wanted { option, name: option, copy: option, dim }, context)?;
            let shape = Coefficient { name: option, source, sign: Sign::Any, stream };
            if shape.varies_in_time() {
                refuse!(
                    "‹{option}› {expression} depends on t, and a shape is fixed; for one that moves, vary ‹mass› or ‹field›"
                );
            }
            shapes[i] = Some(shape);
        }
        [self.domain, self.hold] = expressions;
        Ok(shapes)
    }
}

/// See [`Expression::resolved`].
pub(crate) fn resolved(option: &str, expression: Expression, context: &Context) -> Outcome<Expression> {
    expression
        .resolved(&context.base)
        .map_err(|cause| Failure::Input(format!("invalid ‹{option}›: {cause}")).about(option))
}

/// Whether a file is the one in which a run has saved the formula of its stiffness.
fn holds_links(path: &Path) -> bool {
    let recorded = || {
        let name = path.file_stem()?.to_str()?.strip_prefix("coefficient_")?;
        let option = ["stiffness", "diffusion"].into_iter().find(|option| name.starts_with(option))?;
        Some(options_of(path.canonicalize().ok()?.parent()?)?.get(option)?.to_string().contains(name))
    };
    recorded() == Some(false)
}

/// Refuses the variables that have no meaning in an option's formula, on a box of some dimension.
pub(crate) fn check_variables(option: &str, formula: &Formula, dim: usize) -> Outcome {
    if let Some(axis) = (dim..3).find(|&axis| formula.uses(|variable| variable == Variable::Axis(axis))) {
        refuse!(
            "‹{option}› uses {}, and a box of {dim} dimension(s) has no such axis; add one to ‹shape›",
            AXES[axis]
        );
    } else if formula.uses(|variable| variable == Variable::CriticalTemperature) {
        refuse!("‹{option}› uses Tc, which only ‹temperature› can");
    }
    Ok(())
}

/// The values of a formula in the first sample, at the start.
struct Evaluated {
    coefficient: Coefficient,
    system: System,
    /// One array for each.
    placements: Vec<Placement>,
}

impl Values for Evaluated {
    fn read(&self, first: usize, values: &mut [f64]) -> Result<()> {
        let System { grid, disorder: key, start: time, .. } = &self.system;
        let (placement, site) = (self.placements[first / grid.sites()], first % grid.sites());
        let (values, rest) = values.split_at_mut(values.len().min(grid.sites() - site));
        let points = Points { grid, key: *key, time: *time, placement };
        match placement {
            Placement::Sites => self.coefficient.within(self.system.domain(), points, site, values)?,
            _ => self.coefficient.fill(points, site, &[], values)?,
        }
        if rest.is_empty() { Ok(()) } else { self.read(first + values.len(), rest) }
    }
}

/// A coefficient as a field. With several placements, they make its first axis.
pub(crate) fn evaluated(coefficient: &Coefficient, system: &System, placements: Vec<Placement>) -> Stored {
    let leading = Some(placements.len()).filter(|&count| count > 1);
    let shape = leading.into_iter().chain(system.grid.shape().iter().copied()).collect();
    let system = system.clone();
    let values = Arc::new(Evaluated { coefficient: coefficient.clone(), system, placements });
    Stored { shape, range: [f64::NEG_INFINITY, f64::INFINITY], values }
}
