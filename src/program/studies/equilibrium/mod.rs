//! `equilibrium`: steady averages of the noisy equation, for each combination of some lists.

mod cautions;
mod crossing;
mod doubt;
mod figures;
mod options;
mod point;
mod resume;
mod run;
mod sampler;
mod schedule;
mod stage;

pub(crate) use options::Equilibrium;
use point::Point;
use sampler::Sampler;
use schedule::Schedule;

use super::coefficient_list::CoefficientList;
use super::ensemble_run::RunPolicy;
use super::figure::spread;
use super::medium::Medium;
use super::model_options::{refuse_varying, single, varying_text};
use super::physics::{EquationBuilder, Kind, Noise, Parameters};
use super::{Context, Job, ModelOptions, Study, check_effort};
use crate::library::analysis::steady::RECORD;
use crate::library::base::error::{not_negative, scale};
use crate::library::base::number::{Exact, Rounded};
use crate::library::gibbs::ClusterSampler;
use crate::library::grid::{Boundary, Grid, System, plan_steady_averages};
use crate::library::model::Lattice;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{self, List};

const MAX_POINTS: f64 = 20_000.0;
const MAX_RUNS: f64 = 2e6;
/// The columns that a scan may vary. The last is there only if its option is.
const PARAMETERS: [&str; 5] = ["temperature", "decay", "field", "noise", "mass"];
const DECAY: usize = 1;
const MASS: usize = 4;

struct Plan {
    /// By side, and then in the order of the lists.
    points: Vec<Point>,
    sides: Vec<usize>,
    /// The one of the [`PARAMETERS`] that has a list, if just one has.
    scanned: Option<usize>,
    /// Those of them that are columns.
    columns: &'static [&'static str],
    /// The first point's model and equation.
    medium: Medium,
    equation: String,
    /// The coefficients that all points share.
    shared: CoefficientList,
    samples: usize,
    sampler: Sampler,
    /// The step, or 1 for a sweep.
    dt: f64,
    duration: Option<f64>,
    warmup: Option<f64>,
    seed: u64,
    saves_fields: bool,
    policy: RunPolicy,
}

impl Study for Equilibrium {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        refuse_varying("cubic", varying_text(&self.cubic))?;
        refuse_varying("noise", varying_text(&self.noise))?;
        let lattice = options.resolve_lattice(None)?;
        let plain = options.is_direct();
        let linear = plain && self.cubic.is_none() && self.reaction.is_none();
        let builder = EquationBuilder::new(
            if linear { Kind::Linear } else { Kind::Nonlinear },
            lattice,
            plain,
            self.reaction.as_ref(),
            options,
        )?;
        self.components.take_if(|components| *components == 1);
        let builder = builder.with_components(self.components.unwrap_or(1))?;
        let sides = self.sides.get_or_insert_with(|| List::of(&[16])).to_vec();
        let samples = *self.samples.get_or_insert(32);
        if samples < 2 || sides.contains(&1) {
            refuse!("errors need at least 2 samples, and ξ sides of at least 2; raise ‹samples› or ‹sides›");
        }
        let (settings, scanned) = self.settings(lattice, sides.len(), samples, options)?;
        let mut points = self.points(&builder, lattice, &sides, &settings, context)?;

        let sampler = self.sampler.unwrap_or(Sampler::Langevin);
        self.sampler.take_if(|sampler| *sampler == Sampler::Langevin);
        let duration = self.duration.map(|duration| scale("duration", duration)).transpose()?;
        let warmup = self.warmup.map(|warmup| not_negative("warm-up", warmup)).transpose()?;
        let dt = match sampler {
            Sampler::Langevin => self.fix_step(&mut points, context)?,
            Sampler::Cluster => self.check_sweeps(&points).map(|()| 1.0)?,
        };
        let (mut longest, mut updates, mut bytes, mut fields) = (0f64, 0.0, 0f64, 0.0);
        for point in &points {
            let least = Schedule::first(point, sampler, dt, duration, warmup);
            let (sites, components) = (point.grid().sites() as f64, builder.components as f64);
            longest = longest.max(least.steps(dt));
            updates += least.steps(dt) * sites * components * samples as f64;
            bytes = bytes.max(8.0 * sites * (point.copies() + components + 2.0));
            fields += 8.0 * sites * components;
        }
        let (what, fix) =
            (format!("{} for a sample", sampler.steps()), "shorten the lists, ‹sides› or ‹duration›");
        check_effort(&what, longest, updates / context.processes.count as f64, fix, context)?;
        let policy =
            RunPolicy::new(points.len() * samples, [1, RECORD], bytes, None, self.checkpoint_every, context)?;
        context.disk += fields
            + 2.0 * bytes * policy.distribution.width as f64
            + 32.0 * (policy.distribution.tasks * RECORD) as f64;
        let saves_fields = context.keeps_files && !context.in_memory;
        let medium = builder.check(&settings[0])?;
        let equation = builder.spell(&builder.equation(&settings[0])?, &[], Default::default());
        let mut shared = builder.coefficients(&settings[0], &medium);
        shared.set("noise", Rounded(points[0].equation().noise));
        (0..MASS).filter(|&i| varies(&points, i)).for_each(|i| shared.remove(PARAMETERS[i]));
        let seed = context.seed(&mut self.seed);
        let plan = Plan {
            points,
            sides,
            scanned: scanned.map(|i| if i == DECAY && options.mass.is_some() { MASS } else { i }),
            columns: &PARAMETERS[..MASS + usize::from(options.mass.is_some())],
            medium,
            equation,
            shared,
            samples,
            sampler,
            dt,
            duration,
            warmup,
            seed,
            saves_fields,
            policy,
        };
        Ok(Box::new(move |sink| run::run(&plan, sink)))
    }
}

impl Equilibrium {
    /// Gives all points one step of the Langevin dynamics, and returns it.
    fn fix_step(&mut self, points: &mut [Point], context: &Context) -> Outcome<f64> {
        let systems = points.iter().map(|point| point.system.clone()).collect();
        let (dt, solvers) =
            plan_steady_averages(systems, self.dt.or_else(|| context.inherited("dt", input::number)))?;
        points.iter_mut().zip(solvers).for_each(|(point, solver)| point.langevin = Some(solver));
        Ok(*self.dt.insert(dt))
    }

    /// Refuses what Monte Carlo cannot take.
    fn check_sweeps(&self, points: &[Point]) -> Outcome {
        if let Some(dt) = self.dt {
            refuse!(
                "‹dt› {} does not apply to ‹sampler› cluster, which has no time step; leave it out",
                Exact(dt)
            );
        }
        for (option, sweeps, least) in [("duration", self.duration, 2.0), ("warmup", self.warmup, 0.0)] {
            if let Some(sweeps) = sweeps.filter(|&sweeps| sweeps.fract() != 0.0 || sweeps < least) {
                refuse!(
                    "‹{option}› {} counts sweeps with ‹sampler› cluster; give a whole number of at least {least}",
                    Exact(sweeps)
                );
            }
        }
        match points.iter().find(|point| point.grid().sites() > ClusterSampler::MAX_SITES) {
            Some(point) => refuse!(
                "a box of side {} has more than the {} sites that ‹sampler› cluster can label; lower ‹sides›",
                point.side,
                ClusterSampler::MAX_SITES
            ),
            None => Ok(()),
        }
    }

    /// Each combination of the lists but the sides, and the parameter that is scanned.
    fn settings(
        &mut self,
        lattice: Lattice,
        sides: usize,
        samples: usize,
        options: &mut ModelOptions,
    ) -> Outcome<(Vec<Parameters>, Option<usize>)> {
        let cubic = self.cubic.as_ref().map(|given| single("‹cubic›", given)).transpose()?;
        let mut base = Parameters { cubic, ..Parameters::BLANK };
        let mut temperatures = vec![base.temperature];
        if options.is_direct() {
            options.require_plain([false, self.reaction.is_some()])?;
            base.diffusion = options.diffusions(lattice)?;
        } else {
            temperatures = options.temperatures()?.to_vec();
            self.noise.get_or_insert_with(|| List::of(&[Noise::Thermal]).into());
        }
        let Some(noises) = &self.noise else {
            refuse!("no noise is given; add ‹noise› with the strength Γ")
        };
        let decays = options.decays();
        let fields = options.fields().to_vec();
        let lengths = [temperatures.len(), decays.len(), fields.len(), noises.len()];
        let points = lengths.iter().fold(sides as f64, |product, &len| product * len as f64);
        if points > MAX_POINTS || points * samples as f64 > MAX_RUNS {
            refuse!(
                "the lists make {points} points of {samples} samples each, and at most {MAX_POINTS} points and {MAX_RUNS} runs are allowed; shorten them"
            );
        }
        let setting = |(i, j, k, l): (usize, usize, usize, usize)| Parameters {
            temperature: temperatures[i],
            decay: decays[j],
            field: fields[k],
            noise: Some(noises[l]),
            ..base
        };
        let settings = ndarray::indices(lengths).into_iter().map(setting).collect();
        let lists: Vec<usize> = (0..4).filter(|&i| lengths[i] > 1).collect();
        Ok((settings, lists.first().copied().filter(|_| lists.len() == 1)))
    }

    fn points(
        &mut self,
        builder: &EquationBuilder,
        lattice: Lattice,
        sides: &[usize],
        settings: &[Parameters],
        context: &mut Context,
    ) -> Outcome<Vec<Point>> {
        let spacing = *self.spacing.get_or_insert(1.0);
        let mut points = Vec::new();
        let mut warnings = Vec::new();
        for &side in sides {
            let grid = Grid::new(&vec![side; lattice.dim()], spacing, Boundary::Periodic)?;
            for params in settings {
                let medium = builder.check(params)?;
                let equation = builder.equation(params)?;
                if equation.noise == 0.0 {
                    refuse!("invalid noise 0: without noise there is nothing to average; give Γ > 0");
                } else if !equation.reaction.confines() {
                    refuse!(
                        "with κ = {} the local term does not keep the field bounded, so there is no equilibrium; give κ > 0, or ‹cubic› U > 0",
                        Rounded(medium.decay)
                    );
                }
                if warnings.is_empty() {
                    warnings = builder.warnings(params, &medium);
                }
                let temperature = medium.spins.as_ref().map(|(_, c)| c.temperature);
                let parameters = [
                    temperature,
                    Some(medium.decay),
                    Some(params.field),
                    Some(equation.noise),
                    Some(0.5 * medium.decay),
                ];
                let system =
                    System::new(grid.clone(), equation.into(), 0.0)?.with_components(builder.components)?;
                points.push(Point::new(parameters, system)?);
            }
        }
        context.warnings.extend(warnings);
        Ok(points)
    }
}

/// Whether one of the [`PARAMETERS`] differs between the points.
fn varies(points: &[Point], parameter: usize) -> bool {
    points.iter().any(|point| point.parameters[parameter] != points[0].parameters[parameter])
}

impl Plan {
    /// The points of one side.
    fn per_side(&self) -> usize {
        self.points.len() / self.sides.len()
    }

    /// A point in a few words.
    fn name(&self, point: &Point) -> String {
        // The mass and the decay are one parameter, which keeps the name that it was given under.
        let has_mass = self.columns.len() > MASS;
        let shown = (0..self.columns.len())
            .filter(|&i| varies(&self.points, i) && !(has_mass && i == DECAY))
            .filter(|&i| self.scanned.is_none_or(|scanned| scanned == i));
        let values =
            shown.filter_map(|i| Some(format!(", {} {}", PARAMETERS[i], Rounded(point.parameters[i]?))));
        format!("side {}{}", point.side, values.collect::<String>())
    }

    /// A few of some points, by their numbers. None if there are none.
    fn list(&self, points: impl Iterator<Item = usize>) -> Option<String> {
        let points: Vec<usize> = points.collect();
        let shown: Vec<String> =
            spread(points.len(), 4).into_iter().map(|i| self.name(&self.points[points[i]])).collect();
        match points.len() - shown.len() {
            0 => (!shown.is_empty()).then(|| shown.join("; ")),
            more => Some(format!("{}, and {more} more", shown.join("; "))),
        }
    }
}
