//! From the options to a request to the planner, and from its answer back to the options.

use clap::ValueEnum;

use crate::library::base::number::Exact;
use crate::library::grid::{
    Laplacian, Refusal, Request, Scheme, SolverPlan, Stepping, System, default_laplacian, plan,
};
use crate::program::failure::{Failure, Outcome};
use crate::program::input;
use crate::program::studies::Context;
use crate::program::studies::evolve::options::{self, Evolve};
use crate::program::studies::exterior::Method;

impl Evolve {
    /// Hands the options to the planner, and writes what it has chosen back into them.
    pub(super) fn plan_solver(
        &mut self,
        system: System,
        is_stepped: bool,
        context: &mut Context,
    ) -> Outcome<SolverPlan> {
        let laplacian = match self.method {
            Some(Method::Spectral) => Laplacian::Spectral,
            Some(Method::Fd) => Laplacian::Differences,
            None => default_laplacian(&system, self.scheme.map(Scheme::from)),
        };
        self.inherit_steps(system.properties.noisy, context);
        let request = Request {
            laplacian,
            stepping: None,
            tolerance: self.tolerance,
            scheme: self.scheme.map(Scheme::from),
            dt: self.dt,
            dt_is_cap: self.auto_dt,
            first_dt: self.first_dt,
            needs_steps: self.until.is_some(),
        };
        let solver = plan(system, request).map_err(|refusal| self.explain(refusal))?;
        self.report_unused(solver.stepping, context);
        self.method = Some(if solver.has_differences() { Method::Fd } else { Method::Spectral });
        self.auto_dt = solver.is_automatic();
        self.first_dt = solver.first_step();
        // A run that is stepped by hand may be given another mean, and other steps with it.
        let is_final = solver.has_final_step() && !(is_stepped && self.conserved);
        (self.tolerance, self.dt, self.scheme) = match solver.stepping {
            Stepping::Exact => (None, None, None),
            Stepping::Controlled { tolerance } => (Some(tolerance), None, None),
            Stepping::Fixed { dt, scheme } => (None, is_final.then_some(dt).or(self.dt), Some(scheme.into())),
        };
        Ok(solver)
    }

    /// The planner's refusal, in terms of the options.
    fn explain(&self, refusal: Refusal) -> Failure {
        match refusal {
            Refusal::NeedsDifferences(option) => {
                let given = match option {
                    "sphere" => format!(
                        "‹sphere› {}",
                        self.sphere.map(|sphere| sphere.to_string()).unwrap_or_default()
                    ),
                    _ => format!("this ‹{option}›"),
                };
                Failure::Input(format!("{given} needs second differences; leave out ‹method› spectral"))
            }
            Refusal::ToleranceWithScheme => Failure::Input(
                "‹tolerance› controls the steps, and ‹scheme› fixes them; for that scheme give ‹dt›"
                    .to_owned(),
            ),
            Refusal::Invalid(error) => error.into(),
        }
    }

    /// Takes over the steps that the run in the folder had, unless others are given.
    fn inherit_steps(&mut self, noisy: bool, context: &mut Context) {
        let scheme = context.inherited("scheme", |name| options::Scheme::from_str(name, true));
        let [dt, first, tolerance] =
            ["dt", "first-dt", "tolerance"].map(|key| context.inherited(key, input::number));
        // Fixed steps stand in for a tolerance with noise, and in version 0.1 did so around a sphere.
        let open = self.tolerance.is_none() || noisy || self.sphere.is_some();
        if self.dt.is_none() && dt.is_some() && open && self.scheme.is_none_or(|own| Some(own) == scheme) {
            self.dt = dt;
            self.first_dt = self.first_dt.or(first);
            self.auto_dt |= context.inherited("auto-dt", |_| Ok(())).is_some();
            self.scheme = scheme;
            self.tolerance = None;
            if !context.resume {
                context.warnings.push("the run in the folder is from an earlier version, and keeps the steps that it had; for today's defaults choose another ‹out›".to_owned());
            }
        } else if self.dt.is_none() && self.scheme.is_none() {
            self.tolerance = self.tolerance.or(tolerance);
        }
    }

    /// Says which options have no effect on these steps.
    fn report_unused(&self, stepping: Stepping, context: &mut Context) {
        let (cause, fix) = match stepping {
            Stepping::Fixed { .. } if self.tolerance.is_some() => {
                let warning = "‹tolerance› is ignored, since with noise the steps are fixed; ‹dt› sets them";
                return context.warnings.push(warning.to_owned());
            }
            Stepping::Fixed { dt, .. } if self.first_dt.is_some_and(|first| first > dt) => {
                return context
                    .warnings
                    .push(format!("‹first-dt› is ignored, since no step is longer than {}", Exact(dt)));
            }
            Stepping::Fixed { .. } => return,
            Stepping::Exact => ("this run is exact in time", "give ‹scheme› without ‹tolerance›"),
            Stepping::Controlled { .. } => {
                ("the tolerance controls the steps", "give ‹scheme› or ‹dt› without ‹tolerance›")
            }
        };
        let given = [
            ("‹scheme›", self.scheme.is_some()),
            ("‹dt›", self.dt.is_some()),
            ("‹first-dt›", self.first_dt.is_some()),
            ("‹auto-dt›", self.auto_dt),
        ];
        for (option, _) in given.into_iter().filter(|&(_, given)| given) {
            context.warnings.push(format!("{option} is ignored, since {cause}; for fixed steps, {fix}"));
        }
        if stepping == Stepping::Exact && self.tolerance.is_some() {
            context.remarks.push("‹tolerance› is not needed, since this run is exact in time".to_owned());
        }
    }
}
