//! The claims of the paper, each as the points to measure and the value to expect.

mod ageing;
mod critical;
mod profiles;
mod response;

use super::check::Check;
use super::probes::Probes;
use crate::library::base::error::Result;
use crate::library::model::Lattice;

/// How closely an exponent must be met.
const EXPONENT: f64 = 0.002;

/// Every check that applies to a lattice. `full` adds the slow ones.
pub(super) fn checks(lattice: Lattice, full: bool) -> Result<Vec<Check>> {
    let probes = &Probes::new(lattice);
    let mut claims = vec![profiles::steady(probes)?];
    if lattice.dim() == 1 {
        claims.push(critical::xi_growth(probes)?);
    } else {
        claims.push(critical::nu(probes)?);
        claims.push(critical::gamma(probes)?);
        claims.push(critical::temperature(probes)?);
        claims.push(critical::slowing(probes)?);
    }
    claims.push(critical::z_from_xi(probes)?);
    claims.push(profiles::eta(probes)?);
    claims.push(critical::z_from_boxes(probes)?);
    claims.push(profiles::interface(probes)?);
    claims.extend(response::field_relaxation(probes)?);
    claims.push(profiles::transient(probes)?);
    claims.push(response::dynamic_susceptibility(probes)?);
    claims.extend(response::fdt_ratio(probes)?);
    claims.push(ageing::critical_ratio(probes)?);
    claims.push(ageing::steady_ratio(probes)?);
    if full && lattice.dim() > 1 {
        claims.push(ageing::coarsening(probes)?);
    }
    if full && lattice == Lattice::Square {
        claims.extend(ageing::memory(probes)?);
        claims.push(ageing::conserved_coarsening(probes)?);
    }
    Ok(claims.into_iter().map(|claim| Check { lattice, claim }).collect())
}

/// The point (x, y(x)) for each x.
fn measure(xs: impl IntoIterator<Item = f64>, y: impl Fn(f64) -> Result<f64>) -> Result<Vec<(f64, f64)>> {
    xs.into_iter().map(|x| Ok((x, y(x)?))).collect()
}
