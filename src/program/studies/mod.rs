//! One study for each command: its options, their defaults, and what it computes and draws.
//!
//! A study is first *prepared*. That checks everything and writes each default into the options,
//! from where it reaches `run.toml`. The [`Job`] that results does the work.

mod ageing;
mod coefficient_list;
mod compare;
mod context;
mod correlate;
mod critical;
mod ensemble_run;
mod equation_text;
mod equilibrium;
pub(crate) mod evolve;
mod exterior;
pub(crate) mod figure;
mod fit;
mod formats;
mod interface;
mod medium;
mod model_options;
mod params;
mod physics;
mod rates;
mod report;
mod response;
mod saved_fields;
mod steady;
mod times;
mod verify;

use clap::{Args, Subcommand};
pub(crate) use context::{Context, Given, Input, Observer, Parent};
pub(crate) use formats::{Formats, PlotFormat, PlotOption};
pub(crate) use model_options::ModelOptions;
use report::cells;
pub(crate) use report::{Archive, Cell, ColumnType, Parts, Saved, Sink, Table, Watch};
pub(crate) use saved_fields::SavedFields;
use serde::{Serialize, Serializer};

use crate::library::base::number::Rounded;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::Varied;

/// A study that has been checked and is ready to run.
pub(crate) type Job = Box<dyn FnOnce(&mut dyn Sink) -> Outcome + Send>;

/// The options of one command.
trait Study: Serialize {
    /// Whether the options of the model may be formulas or fields.
    const TAKES_FIELDS: bool = false;
    /// Whether its result in memory has the figures too.
    const KEEPS_FIGURES: bool = false;

    fn wants_vtk(&self) -> bool {
        false
    }

    fn prepare(&mut self, model: &mut ModelOptions, context: &mut Context) -> Outcome<Job>;
}

/// A command's own options, and those of the model.
#[derive(Debug, Clone, Args)]
pub(crate) struct Options<T: Args> {
    #[command(flatten)]
    pub own: T,
    #[command(flatten)]
    pub model: ModelOptions,
    #[command(flatten)]
    figures: PlotOption,
}

/// The commands that compute something. Each can be a step of a scenario.
#[derive(Debug, Clone, Subcommand)]
pub(crate) enum Command {
    /// Coefficients from the temperature: γ, D, κ, ξ, τ, χ and T_c
    #[command(after_help = "Example:\n  tdgl params --dim 2 -T 3.1,3.2,4")]
    Params(Options<params::Params>),
    /// The steady correlation P(r)
    #[command(after_help = "Example:\n  tdgl steady --dim 2 -T 3.2 -r 1,2,5,10")]
    Steady(Options<steady::Steady>),
    /// The correlation G(r, t) and its transient Q(r, t)
    #[command(after_help = "Example:\n  tdgl correlate --dim 3 -T 1.01Tc -t 1,10,100 -r lin:1:20:20")]
    Correlate(Options<correlate::Correlate>),
    /// The density of bonds between opposite spins, ρ(t)
    #[command(after_help = "Example:\n  tdgl interface --dim 2 -T critical -t log:1:1e12:13")]
    Interface(Options<interface::Interface>),
    /// A field on a box: model A or B, for the Ising model or with your own coefficients
    #[command(
        after_help = "A LIST is 1,10,100 or lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT.\n\nExample:\n  tdgl evolve -T 2 --equation nonlinear --shape 128x128 -t 0,10,100 --out quench"
    )]
    Evolve(Box<Options<evolve::Evolve>>),
    /// Equilibrium averages of the Langevin equation, with their errors and the crossing of Binder cumulants
    #[command(
        after_help = "Example:\n  tdgl equilibrium --dim 2 --diffusion 2 --decay lin:-2.5:-2.1:5 --cubic 1 --noise 1 --sides 4,8 --sampler cluster"
    )]
    Equilibrium(Box<Options<equilibrium::Equilibrium>>),
    /// The autocorrelation C(t, s) after a quench, the response, and their ratio X
    #[command(after_help = "Example:\n  tdgl ageing --dim 2 -T critical --waits 10,100 -t log:200:1e5:7")]
    Ageing(Options<ageing::Ageing>),
    /// The exact and the linear flip rate in each state of the neighbours
    #[command(after_help = "Example:\n  tdgl rates --dim 2 -T critical")]
    Rates(Options<rates::Rates>),
    /// The linear rate of a spin with any couplings
    #[command(after_help = "Example:\n  tdgl fit --bonds 1,-0.5,0.25 -T 4 -H 0.3")]
    Fit(Options<fit::Fit>),
    /// The susceptibility χ(ω), the spectrum of M and the fluctuation-dissipation ratio
    #[command(after_help = "Example:\n  tdgl response --dim 2 -T 3.2 --omega log:1e-3:1:4")]
    Response(Options<response::Response>),
    /// T_c of the linear model, of mean-field theory and of the Ising model
    #[command(after_help = "Example:\n  tdgl critical --lattice square,cubic")]
    Critical(Options<critical::Critical>),
    /// Measure the paper's claims with the solvers
    #[command(after_help = "Example:\n  tdgl verify --dim 2")]
    Verify(Options<verify::Verify>),
    /// The continuum limit against the lattice model and Monte Carlo of real spins
    #[command(after_help = "Example:\n  tdgl compare --dim 2 -T 4 --shape 32x32 -t 1,10 --seed 1")]
    Compare(Options<compare::Compare>),
}

/// A job, and the options that give it again with every default resolved.
pub(crate) struct Prepared {
    pub job: Job,
    pub command: &'static str,
    pub model: toml::Table,
    pub own: toml::Table,
    pub formats: Formats,
}

impl Prepared {
    /// The options other than those of the model.
    pub fn own_options(&self) -> toml::Table {
        self.own.clone().into_iter().chain(self.formats.table()).collect()
    }
}

impl Command {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Params(_) => "params",
            Self::Steady(_) => "steady",
            Self::Correlate(_) => "correlate",
            Self::Interface(_) => "interface",
            Self::Evolve(_) => "evolve",
            Self::Equilibrium(_) => "equilibrium",
            Self::Ageing(_) => "ageing",
            Self::Rates(_) => "rates",
            Self::Fit(_) => "fit",
            Self::Response(_) => "response",
            Self::Critical(_) => "critical",
            Self::Verify(_) => "verify",
            Self::Compare(_) => "compare",
        }
    }

    /// Whether the command's own options ask to go on from a checkpoint.
    pub fn resumes(&self) -> bool {
        matches!(self, Self::Evolve(options) if options.own.resume)
            || matches!(self, Self::Equilibrium(options) if options.own.resume)
    }

    pub fn prepare(self, context: &mut Context) -> Outcome<Prepared> {
        let name = self.name();
        match self {
            Self::Params(options) => options.prepare(name, context),
            Self::Steady(options) => options.prepare(name, context),
            Self::Correlate(options) => options.prepare(name, context),
            Self::Interface(options) => options.prepare(name, context),
            Self::Evolve(options) => options.prepare(name, context),
            Self::Equilibrium(options) => options.prepare(name, context),
            Self::Ageing(options) => options.prepare(name, context),
            Self::Rates(options) => options.prepare(name, context),
            Self::Fit(options) => options.prepare(name, context),
            Self::Response(options) => options.prepare(name, context),
            Self::Critical(options) => options.prepare(name, context),
            Self::Verify(options) => options.prepare(name, context),
            Self::Compare(options) => options.prepare(name, context),
        }
    }
}

impl<T: Args> Options<T> {
    fn prepare(mut self, command: &'static str, context: &mut Context) -> Outcome<Prepared>
    where
        T: Study,
    {
        self.model.check_uniform(T::TAKES_FIELDS)?;
        let job = self.own.prepare(&mut self.model, context)?;
        let [model, own] = self.resolved();
        let mut formats =
            context.formats.or(Formats { plots: self.figures.plots, vtk: self.own.wants_vtk() });
        formats.vtk &= context.vtk_bytes > 0.0;
        let has_folder = context.keeps_files && !context.in_memory;
        let has_figures = has_folder || (context.in_memory && T::KEEPS_FIGURES);
        if formats.plots.is_some_and(|plots| plots != PlotFormat::None) && !has_figures {
            context.warn_of_no_folder("‹plots›");
        }
        if formats.vtk && !has_folder {
            context.warn_of_no_folder("‹vtk›");
        }
        Ok(Prepared { job, command, model, own, formats })
    }

    /// The options of the model and the command's own, as they stand.
    pub fn resolved(&self) -> [toml::Table; 2]
    where
        T: Serialize,
    {
        let tables = [toml::Table::try_from(&self.model), toml::Table::try_from(&self.own)];
        tables.map(|table| table.expect("options are numbers, flags and text"))
    }
}

/// Writes an option as text. TOML has no integers as large as a seed.
fn as_text<S: Serializer>(value: &Option<impl ToString>, serializer: S) -> Result<S::Ok, S::Error> {
    value.as_ref().map(ToString::to_string).serialize(serializer)
}

/// Writes an option that is a single number as a float, and anything else as text.
fn as_float<S: Serializer>(value: &Option<Varied>, serializer: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(given) if !given.varies() && given.len() == 1 => serializer.serialize_some(&given[0]),
        _ => value.serialize(serializer),
    }
}

/// Refuses work that would not end, and warns of work that takes hours. `updates` counts single sites.
fn check_effort(what: &str, steps: f64, updates: f64, fix: &str, context: &mut Context) -> Outcome {
    const MOST_STEPS: f64 = 2e9;
    const MOST_UPDATES: f64 = 1e16;
    let asked =
        format!("this run needs {:.2} {what}, or {:.2} site updates", Rounded(steps), Rounded(updates));
    if steps > MOST_STEPS || updates > MOST_UPDATES {
        refuse!("{asked}, and at most {MOST_STEPS:e} and {MOST_UPDATES:e} are allowed; {fix}");
    }
    if steps > 1e8 || updates > 1e13 {
        context.warnings.push(format!("{asked}, which may take hours; {fix}"));
    }
    Ok(())
}
