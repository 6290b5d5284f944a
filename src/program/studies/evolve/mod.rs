//! `evolve`: a field on a box.

mod figures;
mod options;
mod physics;
mod records;
mod run;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use options::Evolve;

use super::exterior::Method;
use super::{Context, Input, Job, ModelOptions, Study, Table, check_effort};
use crate::error::{bounded, not_negative};
use crate::failure::{Outcome, refuse};
use crate::grid::{Boundary, Grid, Initial, Problem, Scheme, Sphere, Stepping};
use crate::input::{self, Expected, List, Shape};
use crate::model::Lattice;
use crate::number::{Exact, Rounded};
use options::{Held, Kind, Start};
use physics::Physics;

/// A run that has been checked.
struct Plan {
    kind: Kind,
    physics: Physics,
    problem: Problem,
    sphere: Option<Sphere>,
    /// A field from a file is let go once the last sample has started.
    initial: Initial,
    times: Vec<f64>,
    /// None if nothing is random.
    seed: Option<u64>,
    samples: usize,
    checkpoint_every: Duration,
    resume: bool,
}

impl Study for Evolve {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let kind = self.kind();
        if kind == Kind::Correlation && self.initial.is_none() {
            // From 0 and with nothing held, G would stay 0.
            self.sphere.get_or_insert(Held(Sphere::Site));
        }
        let initial = self.initial(options, context)?;
        let lattice = options.resolve_lattice(self.shape.as_ref().map(|shape| shape.0.len()))?;
        let shape = &self
            .shape
            .get_or_insert_with(|| Shape(vec![[1024, 128, 48][lattice.dim() - 1]; lattice.dim()]))
            .0;
        let boundary = *self.boundary.get_or_insert(options::Boundary::Periodic);
        let grid = grid_on(lattice, shape, *self.spacing.get_or_insert(1.0), boundary.into())?;
        initial.check(&grid)?;
        let physics = self.physics(options, lattice, context)?;
        let problem = self.problem(Problem::new(grid, physics.schedule.clone())?, context)?;

        let over_protocol =
            physics.horizon.filter(|&end| end > 0.0).map(|end| List::range("lin", 0.0, end, 11));
        let times = self
            .times
            .get_or_insert_with(|| over_protocol.unwrap_or(List::of(&[0.0, 1.0, 10.0, 100.0])))
            .to_vec();
        let samples = *self.samples.get_or_insert(1);
        Table::check_size(&[times.len()])?;
        check_work(&problem, &times, samples, context)?;
        let random = problem.is_noisy() || matches!(initial, Initial::Random(_));
        if samples > 1 && !random {
            context.warnings.push(format!("nothing in this run is random, so its {samples} samples are all the same; add --noise or a random start"));
        }
        // The meter holds a copy of the field, and an ensemble keeps a given one.
        problem.check(1.0 + f64::from(matches!(initial, Initial::Field(_))))?;
        let seconds = not_negative("checkpoint interval", self.checkpoint_every.unwrap_or(60.0))?;
        let plan = Plan {
            kind,
            physics,
            problem,
            sphere: self.sphere.map(|held| held.0),
            initial,
            times,
            seed: random.then(|| *self.seed.get_or_insert(context.draw)),
            samples,
            checkpoint_every: Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX),
            resume: context.resume,
        };
        Ok(Box::new(move |sink| run::run(plan, sink)))
    }
}

impl Evolve {
    /// The initial condition. A file also settles the shape.
    fn initial(&mut self, options: &ModelOptions, context: &mut Context) -> Outcome<Initial> {
        let default = match self.kind() {
            Kind::Nonlinear => Initial::Random(0.1),
            Kind::Linear if self.noise.is_none() => Initial::Uniform(1.0),
            _ => Initial::Uniform(0.0),
        };
        let path = match self.initial.get_or_insert(Start::Named(default)) {
            Start::Named(initial) => return Ok(initial.clone()),
            Start::File(path) => context.locate(path),
        };
        let expected = Expected {
            shape: self.shape.as_ref().map(|shape| &shape.0[..]),
            dim: options.lattices()?.map(|lattices| lattices[0].dim()),
        };
        let field = Arc::new(input::read_field(&path, expected, &mut context.warnings)?);
        self.shape = Some(Shape(field.shape().to_vec()));
        self.initial = Some(Start::File(context.keep(Input::Field(field.clone()))));
        Ok(Initial::Field(field))
    }

    /// Adds the method, the sphere and the steps.
    fn problem(&mut self, mut problem: Problem, context: &mut Context) -> Outcome<Problem> {
        let method =
            *self.method.get_or_insert(if self.sphere.is_some() { Method::Fd } else { Method::Spectral });
        match (self.sphere, method) {
            (Some(sphere), Method::Spectral) => {
                refuse!("--sphere {sphere} needs second differences; leave out --method spectral")
            }
            (Some(sphere), Method::Fd) => problem = problem.with_sphere(sphere.0)?,
            (None, Method::Fd) => problem = problem.with_differences(),
            (None, Method::Spectral) => {}
        }
        let (automatic, scheme) = (problem.stepping(), self.scheme.map(Scheme::from));
        let fixed = |scheme: Scheme| Stepping::Fixed {
            dt: self.dt.unwrap_or_else(|| problem.default_step(scheme)),
            scheme,
        };
        let tolerance = self.tolerance.map(Stepping::controlled).transpose()?;
        let stepping = match (tolerance, scheme, automatic) {
            (Some(_), Some(Scheme::Etdrk2 | Scheme::Euler), _) => {
                refuse!("--tolerance controls the steps of etdrk4 only; for another --scheme give --dt")
            }
            (Some(controlled), _, Stepping::Controlled { .. }) => controlled,
            (Some(_), _, Stepping::Exact) => automatic,
            (Some(_), scheme, Stepping::Fixed { .. }) => {
                context.warnings.push("--tolerance cannot control steps with noise or a sphere, so they are fixed; --dt sets them".to_owned());
                scheme.map_or(automatic, fixed)
            }
            (None, Some(scheme), _) => fixed(scheme),
            (None, None, Stepping::Exact) if self.sphere.is_some() => automatic,
            (None, None, _) if self.dt.is_some() => fixed(problem.default_scheme()),
            (None, None, _) => automatic,
        };
        (self.tolerance, self.dt, self.scheme) = match stepping {
            Stepping::Exact => (None, None, None),
            Stepping::Controlled { tolerance } => (Some(tolerance), None, None),
            Stepping::Fixed { dt, scheme } => (None, Some(dt), Some(scheme.into())),
        };
        let problem = problem.with_stepping(stepping);
        problem.check(0.0)?;
        Ok(problem)
    }
}

/// A box with as many axes as the lattice has dimensions.
pub(super) fn grid_on(lattice: Lattice, shape: &[usize], spacing: f64, boundary: Boundary) -> Outcome<Grid> {
    if shape.len() != lattice.dim() {
        let (given, dim) = (Grid::describe(shape), lattice.dim());
        refuse!(
            "--shape {given} does not fit the {lattice} lattice, which has {dim} dimension(s); give a size for each, as in {}",
            Grid::describe(&vec![shape[0]; dim])
        );
    }
    Ok(Grid::new(shape, spacing, boundary)?)
}

/// The last of some output times, which must not go back.
pub(super) fn last_of_increasing(times: &[f64]) -> Outcome<f64> {
    times.iter().try_fold(0.0, |before, &t| {
        if not_negative("time", bounded("time", t)?)? < before {
            refuse!(
                "the time {} comes after {}; give the times in increasing order",
                Exact(t),
                Exact(before)
            );
        }
        Ok(t)
    })
}

fn check_work(problem: &Problem, times: &[f64], samples: usize, context: &mut Context) -> Outcome {
    let end = last_of_increasing(times)?;
    let passes = problem.passes(end);
    if passes.is_none() && end * problem.reaction_rate() > 1e9 {
        let span = Rounded(end * problem.reaction_rate());
        context.warnings.push(format!(
            "t = {} is {span:.2} relaxation times; unless the field settles, the steps will not end",
            Exact(end)
        ));
    }
    let steps = (passes.unwrap_or(0.0) + times.len() as f64) * samples as f64;
    check_effort(
        "steps",
        steps,
        steps * problem.grid().sites() as f64,
        "shorten -t, lengthen --dt or lower --samples",
        context,
    )
}
