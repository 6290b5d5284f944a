//! From the options to a problem and its initial field.

use std::path::PathBuf;

use super::cautions;
use super::given_fields::{Wanted, check_variables, resolved, stream};
use super::lineage;
use super::setup::Setup;
use super::vector_cautions;
use crate::library::base::error::scale;
use crate::library::base::processes::Processes;
use crate::library::formula::Formula;
use crate::library::grid::{
    Boundary, Coefficient, Face, Front, Grid, Initial, InitialFormula, Mobility, Sign, SolverPlan, Source,
    Sphere, System,
};
use crate::library::model::Lattice;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{Expression, Field, Shape, quoted};
use crate::program::studies::evolve::boundary::Boundaries;
use crate::program::studies::evolve::options::{Evolve, Held, Origin};
use crate::program::studies::evolve::start::Start;
use crate::program::studies::physics::Kind;
use crate::program::studies::times::last_of_increasing;
use crate::program::studies::{Context, ModelOptions, Parent};

impl Evolve {
    /// Formulas in t are examined up to the last time, or else as the run goes on if it `is_stepped`.
    pub(crate) fn set_up(
        &mut self,
        options: &mut ModelOptions,
        is_stepped: bool,
        context: &mut Context,
    ) -> Outcome<Setup> {
        options.check_uniform(true)?;
        let protocol = self.read_protocol(context)?;
        let mobility = self.mobility()?;
        let noisy = self.noise.is_some()
            || protocol.as_ref().is_some_and(|(protocol, _)| protocol.numbers[4].is_some());
        // From 0 and with nothing held, G would stay 0.
        let needs_sphere =
            self.kind() == Kind::Correlation && self.initial.is_none() && self.sphere.is_none();
        let (spaced, dim) = (self.spacing.is_some(), options.lattices()?.map(|lattices| lattices[0].dim()));
        let is_shaped = self.shape.is_some() || self.components.is_some();
        let (start, file) = self.read_start(noisy, dim, context)?;
        self.components.take_if(|components| *components == 1);
        if let Some((field, path)) = file.as_ref().filter(|_| !is_shaped) {
            lineage::check_components(field, path.as_deref(), context.given.parent.as_ref())?;
        }
        let overrides =
            self.read_overrides(options, protocol.as_ref().map(|(protocol, _)| protocol), dim, context)?;
        let [domain, hold] = self.read_shapes(dim, context)?;

        let lattice = options.resolve_lattice(self.shape.as_ref().map(|shape| shape.0.len()))?;
        let (shared, faces) = self.grid(lattice, context)?;
        if needs_sphere {
            self.sphere =
                context.inherited("sphere", str::parse).or(Some(matched_sphere(lattice, shared.spacing())));
        }
        let physics = self.physics(protocol, overrides, options, lattice, context)?;
        let inhomogeneity = physics.inhomogeneity(faces, domain, hold)?;
        let mut system = System::new(shared.whole(), physics.schedule.clone(), self.start.unwrap_or(0.0))?
            .with_components(self.components())?;
        system.mobility = mobility;
        if let Some(sphere) = self.sphere {
            system = system.with_sphere(sphere.0)?;
        }
        system = system.with_inhomogeneity(inhomogeneity);
        let has_disorder = system.has_disorder()
            || matches!(&start, Started::Formulas(each) if each.iter().any(Coefficient::is_random));
        system.disorder.seed = if has_disorder { context.seed(&mut self.seed) } else { 0 };
        let initial = match start {
            Started::Ready(initial) => initial,
            Started::Formulas(each) => initial_formulas(each, &system)?,
        };
        initial.check(&shared, system.components)?;
        let system = system.starting_from(&initial)?;
        let horizon = if is_stepped {
            system.start
        } else {
            last_of_increasing(&self.output_times(&physics, system.start), system.start)?
        };
        let system = physics.drive(system, horizon)?;

        let solver = fitted(self.plan_solver(system, is_stepped, context)?, &initial, context)?;
        let random = solver.is_noisy() || has_disorder || initial.is_random() || self.has_random_measure();
        let seed = random.then(|| context.seed(&mut self.seed));
        if !random && self.seed.is_some() {
            context.remarks.push("‹seed› is not needed, since nothing in this run is random".to_owned());
        }
        let setup = Setup { physics, solver, shared, sphere: self.sphere.map(|held| held.0), initial, seed };
        setup.keep_values(context);
        let geometry = self.geometry().into_iter().map(|(option, text)| format!("‹{option}› {text}"));
        context.remarks.extend(geometry.reduce(|line, part| format!("{line}; {part}")));

        let parent = context.given.parent.take().or_else(|| Parent::of(file.as_ref()?.1.as_ref()?));
        let spacing = setup.shared.spacing();
        context
            .warnings
            .extend(parent.as_ref().filter(|_| !spaced).and_then(|parent| parent.lost_spacing(spacing)));
        context.warnings.extend(parent.iter().flat_map(|parent| parent.warnings(&setup)));
        context.warnings.extend(
            file.filter(|_| parent.is_none()).and_then(|(file, _)| cautions::no_spins(&setup, &file)),
        );
        context.warnings.extend(cautions::of_the_model(&setup));
        context.warnings.extend(vector_cautions::all(&setup)?);
        Ok(setup)
    }

    fn mobility(&mut self) -> Outcome<Mobility> {
        if self.conserved && self.kind() == Kind::Correlation {
            refuse!(
                "‹conserved› does not apply to ‹equation› correlation, which follows from single spin flips; for C(r) of a conserved field, give ‹equation› linear and ‹noise›"
            );
        }
        self.mobility.take_if(|mobility| *mobility == 1.0);
        let coefficient = scale("mobility", self.mobility.unwrap_or(1.0))?;
        Ok(Mobility { coefficient, is_conserved: self.conserved })
    }

    /// The options that make the box other than whole and periodic, with their values.
    pub(crate) fn geometry(&self) -> Vec<(&'static str, String)> {
        let boundary = Some(Boundaries::joined(&self.boundary).to_string()).filter(|text| text != "periodic");
        let [domain, hold] =
            [&self.domain, &self.hold].map(|shape| shape.as_ref().map(Expression::to_string));
        let sphere = self.sphere.map(|sphere| sphere.to_string());
        let given = [("boundary", boundary), ("sphere", sphere), ("domain", domain), ("hold", hold)];
        given.into_iter().filter_map(|(option, text)| Some((option, text?))).collect()
    }

    /// The box as the processes would share it, and its faces that have no plain condition.
    fn grid(&mut self, lattice: Lattice, context: &Context) -> Outcome<(Grid, Vec<Face>)> {
        let default = || Shape(vec![[1024, 128, 48][lattice.dim() - 1]; lattice.dim()]);
        let (shape, spacing) = (&self.shape.get_or_insert_with(default).0, *self.spacing.get_or_insert(1.0));
        let mut grid = grid_on(lattice, shape, spacing, Boundary::Periodic, &context.processes)?;
        self.origin.take_if(|origin| *origin == Origin::Center);
        grid.from_corner = self.origin.is_some();
        let coefficient = |formula: &Formula, number: usize, component: usize| {
            check_variables("boundary", formula, grid.dim())?;
            let stream = stream::of_component(stream::FIRST_OF_FACES + number as u16, component);
            Ok(Coefficient {
                name: "boundary",
                source: Source::Formula(formula.clone()),
                sign: Sign::Any,
                stream,
            })
        };
        let resolved =
            Boundaries::joined(&self.boundary).resolve((grid.dim(), self.components()), coefficient);
        let (boundaries, faces) = resolved.map_err(|failure| failure.about("boundary"))?;
        Ok((grid.with_boundaries(boundaries), faces))
    }

    /// The initial condition, or else its formulas. A field also comes with the path that it was read from.
    fn read_start(
        &mut self,
        noisy: bool,
        dim: Option<usize>,
        context: &mut Context,
    ) -> Outcome<(Started, Option<FromFile>)> {
        let default = match self.kind() {
            Kind::Nonlinear => Initial::Random(0.1),
            Kind::Linear if !noisy && self.conserved => Initial::Random(0.1),
            Kind::Linear if !noisy => Initial::Uniform(1.0),
            _ => Initial::Uniform(0.0),
        };
        let in_memory = context.given.fields.contains_key("initial");
        let path = match self.initial.get_or_insert(Start::Named(default)).clone() {
            _ if in_memory => PathBuf::new(),
            Start::Named(initial) => return Ok((Started::Ready(initial), None)),
            Start::Other(expression) => match resolved("initial", expression, context)? {
                Expression::File(path) => path,
                Expression::Formula(text, formula) => {
                    return Ok((self.formulas(&text, vec![formula])?, None));
                }
            },
            Start::Formulas(text, formulas) => return Ok((self.formulas(&text, formulas)?, None)),
        };
        let wanted = Wanted { option: "initial", name: "initial", copy: "initial", dim };
        let (field, copy) = self.read_field(&path, wanted, context)?;
        context.remarks.push(format!("the initial field has {}", field.describe()));
        self.initial = Some(Start::Other(Expression::File(copy)));
        let source = context.sources.last().filter(|_| !in_memory).cloned();
        Ok((Started::Ready(Initial::Stored(field.stored.clone())), Some((field, source))))
    }

    /// The start that a text gives, with its formula for each component.
    fn formulas(&self, text: &str, mut formulas: Vec<Formula>) -> Outcome<Started> {
        let (text, count) = (quoted(text), formulas.len());
        match self.components() {
            wanted if wanted == count => {}
            // A number is a uniform start.
            wanted if count == 1 && formulas[0].as_number().is_some() => formulas.resize(wanted, 0.0.into()),
            1 => refuse!(
                "‹initial› {text} has {count} formulas; for a vector field add ‹components› {count}, and write decimals with a point"
            ),
            wanted => refuse!(
                "‹initial› {text} has {count} formula(s), and ‹components› is {wanted}; give one for each component, with commas between them, as in cos(x),sin(x)"
            ),
        }
        let coefficient = |(component, formula): (usize, Formula)| {
            let stream = stream::of_component(stream::INITIAL, component);
            Coefficient { name: "initial", source: Source::Formula(formula), sign: Sign::Any, stream }
        };
        Ok(Started::Formulas(formulas.into_iter().enumerate().map(coefficient).collect()))
    }
}

/// An initial condition, or a formula for each component that waits for the box and the seed.
enum Started {
    Ready(Initial),
    Formulas(Vec<Coefficient>),
}

type FromFile = (Field, Option<PathBuf>);

fn initial_formulas(each: Vec<Coefficient>, system: &System) -> Outcome<Initial> {
    let place = (&system.grid, system.disorder, system.start);
    let start = |formula: Coefficient| -> Outcome<Initial> {
        formula.formula().map_or(Ok(()), |formula| check_variables("initial", formula, system.grid.dim()))?;
        Ok(Initial::Formula(InitialFormula::new(formula, system.domain().cloned(), place)?.into()))
    };
    let mut each: Vec<Initial> = each.into_iter().map(start).collect::<Outcome<_>>()?;
    Ok(if system.is_vector() { Initial::Components(each) } else { each.remove(0) })
}

/// The plan for its initial field. The search for a front is left to the first process that prepares it.
fn fitted(solver: SolverPlan, initial: &Initial, context: &mut Context) -> Outcome<SolverPlan> {
    let known = context.finding("front").map(|numbers| match numbers[..] {
        [state, time, at_zero] => Some(Front { state, time, is_at_zero: at_zero == 1.0 }),
        _ => None,
    });
    let start = solver.start_time();
    let solver = solver.for_initial(initial, start, known)?;
    let numbers = solver.sensitivity.front.map(|front| [front.state, front.time, front.is_at_zero.into()]);
    context.note_finding("front", numbers.as_slice().as_flattened());
    Ok(solver)
}

/// The sphere that acts as one held site of the lattice does.
fn matched_sphere(lattice: Lattice, spacing: f64) -> Held {
    let own_grid = lattice == Lattice::Chain || (lattice.is_hypercubic() && spacing == 1.0);
    Held(if own_grid { Sphere::Site } else { Sphere::Radius(lattice.matched_cutoff()) })
}

/// A box with as many axes as the lattice has dimensions.
pub(crate) fn grid_on(
    lattice: Lattice,
    shape: &[usize],
    spacing: f64,
    boundary: Boundary,
    processes: &Processes,
) -> Outcome<Grid> {
    if shape.len() != lattice.dim() {
        let (given, dim) = (Grid::describe(shape), lattice.dim());
        refuse!(
            "‹shape› {given} does not fit the {lattice} lattice, which has {dim} dimension(s); give a size for each, as in {}",
            Grid::describe(&vec![shape[0]; dim])
        );
    }
    Ok(Grid::shared(shape, spacing, boundary, processes)?)
}
