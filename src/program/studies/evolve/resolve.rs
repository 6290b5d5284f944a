//! From the options to a problem and its initial field. No output time enters here.

use super::cautions;
use super::options::{self, Evolve, Held, Start};
use super::setup::Setup;
use crate::library::base::processes::Processes;
use crate::library::grid::{Boundary, Front, Grid, Initial, SolverPlan, Sphere, System};
use crate::library::model::Lattice;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{self, Expected, Field, Shape};
use crate::program::studies::physics::Kind;
use crate::program::studies::{Context, Input, ModelOptions, Parent};

impl Evolve {
    pub(crate) fn set_up(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Setup> {
        let protocol = self.read_protocol(context)?;
        let noisy = self.noise.is_some()
            || protocol.as_ref().is_some_and(|(protocol, _)| protocol.numbers[4].is_some());
        // From 0 and with nothing held, G would stay 0.
        let needs_sphere =
            self.kind() == Kind::Correlation && self.initial.is_none() && self.sphere.is_none();
        let from_file = matches!(self.initial, Some(Start::File(_))) && context.given.field.is_none();
        let (initial, file) = self.initial(noisy, options, context)?;
        let source = context.sources.last().filter(|_| from_file).cloned();

        let lattice = options.resolve_lattice(self.shape.as_ref().map(|shape| shape.0.len()))?;
        let shape = &self
            .shape
            .get_or_insert_with(|| Shape(vec![[1024, 128, 48][lattice.dim() - 1]; lattice.dim()]))
            .0;
        let spaced = self.spacing.is_some();
        let spacing = *self.spacing.get_or_insert(1.0);
        let boundary = *self.boundary.get_or_insert(options::Boundary::Periodic);
        let shared = grid_on(lattice, shape, spacing, boundary.into(), &context.processes)?;
        initial.check(&shared)?;
        if needs_sphere {
            self.sphere = context.inherited("sphere", str::parse).or(Some(matched_sphere(lattice, spacing)));
        }
        let physics = self.physics(protocol, options, lattice, context)?;
        let mut system = System::new(shared.whole(), physics.schedule.clone(), self.start.unwrap_or(0.0))?;
        if let Some(sphere) = self.sphere {
            system = system.with_sphere(sphere.0)?;
        }
        let solver = fitted(self.plan_solver(system, context)?, &initial, context)?;

        let random = solver.is_noisy() || matches!(initial, Initial::Random(_));
        let seed = random.then(|| context.seed(&mut self.seed));
        if !random && self.seed.is_some() {
            context.remarks.push("‹seed› is not needed, since nothing in this run is random".to_owned());
        }
        let setup = Setup { physics, solver, shared, sphere: self.sphere.map(|held| held.0), initial, seed };
        let parent = context.given.parent.take().or_else(|| Parent::of(&source?));
        context
            .warnings
            .extend(parent.as_ref().filter(|_| !spaced).and_then(|parent| parent.lost_spacing(spacing)));
        context.warnings.extend(parent.iter().flat_map(|parent| parent.warnings(&setup)));
        context
            .warnings
            .extend(file.filter(|_| parent.is_none()).and_then(|file| cautions::no_spins(&setup, &file)));
        context.warnings.extend(cautions::of_the_model(&setup));
        Ok(setup)
    }

    /// The initial condition. A file also settles the shape, and may settle the spacing.
    fn initial(
        &mut self,
        noisy: bool,
        options: &ModelOptions,
        context: &mut Context,
    ) -> Outcome<(Initial, Option<Field>)> {
        let default = match self.kind() {
            Kind::Nonlinear => Initial::Random(0.1),
            Kind::Linear if !noisy => Initial::Uniform(1.0),
            _ => Initial::Uniform(0.0),
        };
        let expected = Expected {
            shape: self.shape.as_ref().map(|shape| &shape.0[..]),
            dim: options.lattices()?.map(|lattices| lattices[0].dim()),
            spacing: self.spacing,
            range: context.finding("range").and_then(|range| range.try_into().ok()),
        };
        let mut field =
            match (context.given.field.take(), self.initial.get_or_insert(Start::Named(default))) {
                (Some(given), _) => given.read(expected).map_err(|failure| failure.about("initial"))?,
                (None, Start::Named(initial)) => return Ok((initial.clone(), None)),
                (None, Start::File(path)) => Field::read(&context.locate(path), expected)
                    .map_err(|failure| failure.about("initial"))?,
            };
        context.note_finding("range", &field.stored.range);
        context.warnings.append(&mut field.warnings);
        context.remarks.push(format!("the initial field has {}", field.describe()));
        self.spacing = self
            .spacing
            .or(field.spacing.map(|spacing| context.inherited("spacing", input::number).unwrap_or(spacing)));
        self.shape = Some(Shape(field.stored.shape.clone()));
        self.initial = Some(Start::File(context.keep(Input::Field(field.stored.clone()))));
        context.disk += 8.0 * field.stored.shape.iter().product::<usize>() as f64;
        Ok((Initial::Stored(field.stored.clone()), Some(field)))
    }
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
pub(in crate::program::studies) fn grid_on(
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
