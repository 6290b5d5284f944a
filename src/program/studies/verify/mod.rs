//! `verify`: the paper's claims, measured with the solvers.

mod check;
mod claims;
mod probes;

use check::Check;
use clap::Args;
use serde::Serialize;

use super::{ColumnType, Context, Job, ModelOptions, Sink, Study, Table, cells};
use crate::library::model::Lattice;
use crate::program::failure::{Failure, Outcome};

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Verify {
    /// Add the slow checks: coarsening after a quench, with its autocorrelation and persistence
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
    let mut table = Table::new("verify", &["check", "lattice", "measured", "expected", "tolerance", "pass"])
        .with_type(ColumnType::Boolean, &["pass"]);
    for Check { lattice, claim } in checks {
        let measured = Some(claim.measured()).filter(|value| !value.is_nan());
        let pass = if claim.holds() { "true" } else { "false" };
        table.push(cells![claim.name, lattice.name(), measured, claim.expected, claim.tolerance, pass]);
    }
    let passed = checks.iter().filter(|check| check.claim.holds()).count();
    sink.say(format!("{passed} of {} checks pass", checks.len()));
    sink.table(&table)?;
    if sink.keeps_files() {
        for table in checks.iter().map(Check::table) {
            sink.side_table(&mut std::iter::once(Ok(table)))?;
        }
        sink.figures(checks.iter().map(Check::figure).collect())?;
    }
    verdict(checks)
}

fn verdict(checks: &[Check]) -> Outcome {
    let failed = checks.iter().filter(|check| !check.claim.holds());
    let failed: Vec<String> =
        failed.map(|Check { lattice, claim }| format!("{} ({lattice})", claim.name)).collect();
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Failure::Run(format!("these checks fail: {}", failed.join(", "))))
    }
}

#[cfg(test)]
mod tests {
    use super::check::{Claim, Reading};
    use super::*;

    #[test]
    fn every_claim_holds_and_would_fail_on_wrong_data() {
        let checks = Lattice::ALL.iter().flat_map(|&lattice| claims::checks(lattice, false).unwrap());
        for Check { claim: check, .. } in checks {
            assert!(check.holds(), "{check:?} measures {}", check.measured());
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
            let distorted = Claim { points: check.points.iter().map(distort).collect(), ..check.clone() };
            assert!(!distorted.holds(), "{distorted:?}");
            let mut broken = check.clone();
            broken.points[1].1 = f64::NAN;
            assert!(!broken.holds());
        }
    }

    #[test]
    fn the_papers_own_field_coefficient_fails_the_run() {
        let mut checks = claims::checks(Lattice::Chain, false).unwrap();
        let mut claims = checks.iter_mut().map(|check| &mut check.claim);
        claims.find(|claim| claim.name == "field_relaxation_coefficient").unwrap().expected *= 2.0;
        let outcome = verdict(&checks);
        assert_eq!(
            outcome,
            Err(Failure::Run("these checks fail: field_relaxation_coefficient (chain)".into()))
        );
    }
}
