//! From the options to the time steps of a problem.

use clap::ValueEnum;

use super::options::{self, Evolve};
use crate::library::base::number::Exact;
use crate::library::grid::{Problem, Scheme, Stepping};
use crate::program::failure::{Outcome, refuse};
use crate::program::input;
use crate::program::studies::Context;

impl Evolve {
    /// Settles the steps, and writes them back into the options.
    pub(super) fn add_steps(&mut self, problem: Problem, context: &mut Context) -> Outcome<Problem> {
        self.inherit_steps(problem.is_noisy(), context);
        let stepping = self.stepping(&problem)?;
        self.report_unused(stepping, context);
        let fixed = matches!(stepping, Stepping::Fixed { .. });
        self.auto_dt = fixed && (self.auto_dt || self.dt.is_none());
        self.first_dt = self.first_dt.filter(|_| fixed);
        (self.tolerance, self.dt, self.scheme) = match stepping {
            Stepping::Exact => (None, None, None),
            Stepping::Controlled { tolerance } => (Some(tolerance), None, None),
            Stepping::Fixed { dt, scheme } => (None, Some(dt), Some(scheme.into())),
        };
        let problem =
            problem.with_stepping(stepping).with_first_step(self.first_dt).with_automatic_steps(self.auto_dt);
        problem.check_steps()?;
        Ok(problem)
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

    fn stepping(&self, problem: &Problem) -> Outcome<Stepping> {
        let exact = problem.is_exactly_solvable();
        let noisy = problem.is_noisy();
        let scheme = self.scheme.map(Scheme::from);
        let tolerance = self.tolerance.map(Stepping::controlled).transpose()?;
        let fixed = || {
            let given = self.dt.is_some() && !self.auto_dt;
            let default = if given { problem.scheme_for_given_steps() } else { problem.default_scheme() };
            let scheme = scheme.unwrap_or(default);
            Stepping::Fixed { dt: self.dt.unwrap_or_else(|| problem.steady_step(scheme)), scheme }
        };
        Ok(match (tolerance, scheme) {
            (Some(_), Some(scheme)) if scheme != Scheme::Etdrk4 => {
                refuse!("‹tolerance› controls the steps, and ‹scheme› fixes them; for that scheme give ‹dt›")
            }
            (Some(_), _) if exact && self.protocol.is_none() => Stepping::Exact,
            (Some(controlled), _) if !noisy => controlled,
            (Some(_), _) | (None, Some(_)) => fixed(),
            (None, None) if exact && self.sphere.is_some() => Stepping::Exact,
            (None, None) if self.dt.is_some() || (noisy && !exact) => fixed(),
            (None, None) => problem.stepping(),
        })
    }

    /// Says which options have no effect on these steps.
    fn report_unused(&self, stepping: Stepping, context: &mut Context) {
        let (cause, fix) = match stepping {
            Stepping::Fixed { .. } if self.tolerance.is_some() => {
                let warning =
                    "‹tolerance› cannot control steps with noise, so they are fixed; ‹dt› sets them";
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
