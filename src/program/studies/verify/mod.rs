//! `verify`: the paper's claims, measured with the solvers.

mod check;
mod claims;
mod probes;

use clap::Args;
use serde::Serialize;

use super::{Context, Job, ModelOptions, Sink, Study, Table, cells};
use crate::failure::{Failure, Outcome};
use crate::model::Lattice;
use check::Check;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Verify {
    /// Add the slow checks: the growth of domains after a quench, and what they remember
    #[arg(long)]
    full: bool,
}

impl Study for Verify {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        if options.keep_only_lattice() {
            context.warnings.push(
                "verify takes only the lattice from the model; it uses J = α = 1 and its own T and H"
                    .to_owned(),
            );
        }
        let lattices = options.resolve_lattices(&[Lattice::Chain, Lattice::Square, Lattice::Cubic])?;
        let full = self.full;
        Ok(Box::new(move |sink| {
            let mut checks = Vec::new();
            for (i, &lattice) in lattices.iter().enumerate() {
                checks.extend(claims::checks(lattice, full)?);
                sink.progress((i + 1) as f64 / lattices.len() as f64)?;
            }
            report(&checks, sink)
        }))
    }
}

fn report(checks: &[Check], sink: &mut dyn Sink) -> Outcome {
    let mut table = Table::new("verify", &["check", "lattice", "measured", "expected", "tolerance", "pass"]);
    for check in checks {
        let measured = Some(check.measured()).filter(|value| !value.is_nan());
        let pass = if check.passes() { "true" } else { "false" };
        table.push(cells![check.name, check.lattice.name(), measured, check.expected, check.tolerance, pass]);
    }
    sink.say(format!(
        "{} of {} checks pass",
        checks.iter().filter(|check| check.passes()).count(),
        checks.len()
    ));
    sink.table(&table)?;
    if sink.keeps_files() {
        checks.iter().try_for_each(|check| sink.side_table(&mut [Ok(check.table())].into_iter()))?;
        sink.figures(checks.iter().map(Check::figure).collect())?;
    }
    verdict(checks)
}

fn verdict(checks: &[Check]) -> Outcome {
    let failed: Vec<String> =
        checks.iter().filter(|c| !c.passes()).map(|c| format!("{} ({})", c.name, c.lattice)).collect();
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Failure::Run(format!("these checks fail: {}", failed.join(", "))))
    }
}

#[cfg(test)]
mod tests {
    use super::check::Reading;
    use super::*;

    #[test]
    fn every_claim_holds_and_would_fail_on_wrong_data() {
        for check in Lattice::ALL.iter().flat_map(|&lattice| claims::checks(lattice, false).unwrap()) {
            assert!(check.passes(), "{check:?} measures {}", check.measured());
            let (x0, y0) = check.points[0];
            // Each is wrong by one and a half tolerances, in an exponent or a coefficient.
            let wrong = 1.5 * check.tolerance;
            let distort = |&(x, y): &(f64, f64)| match check.reading {
                Reading::Exponent { .. } => (x, y * x.powf(wrong)),
                Reading::Growth => (x, y * (wrong * x).exp()),
                Reading::PerLogarithm | Reading::Limit => (x, y * (1.0 + wrong / check.expected)),
                Reading::Root => (x + wrong, y),
                Reading::Departure => (x, if x == x0 { y0 * (1.0 + wrong) } else { y }),
            };
            let distorted = Check { points: check.points.iter().map(distort).collect(), ..check.clone() };
            assert!(!distorted.passes(), "{distorted:?}");
            let mut broken = check.clone();
            broken.points[1].1 = f64::NAN;
            assert!(!broken.passes());
        }
    }

    #[test]
    fn the_papers_own_field_coefficient_fails_the_run() {
        let mut checks = claims::checks(Lattice::Chain, false).unwrap();
        checks.iter_mut().find(|check| check.name == "field_relaxation_coefficient").unwrap().expected *= 2.0;
        let outcome = verdict(&checks);
        assert_eq!(
            outcome,
            Err(Failure::Run("these checks fail: field_relaxation_coefficient (chain)".into()))
        );
    }
}
