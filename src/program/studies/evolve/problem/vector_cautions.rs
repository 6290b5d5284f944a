//! Where a run with several components is not what its user may think.

use super::setup::Setup;
use crate::library::analysis::Windings;
use crate::library::base::number::Rounded;
use crate::library::grid::{Rates, Span};
use crate::program::failure::Outcome;

pub(crate) fn all(setup: &Setup) -> Outcome<Vec<String>> {
    let is_due = setup.solver.system().is_vector() && !setup.solver.system().properties.linear;
    Ok(if is_due {
        pinning(setup).into_iter().chain(missing_directions(setup)?).collect()
    } else {
        Vec::new()
    })
}

/// The distance in cells beyond which the grid holds two vortices against their attraction. `width` is that of a
/// domain wall of the same equation, in cells.
///
/// The exponent comes from the poles of the profile. The factors are fitted to the distances at which pairs stop, from
/// 20 to 300 cells, and are good to a third.
fn pinning_distance(width: f64, has_differences: bool) -> f64 {
    (std::f64::consts::TAU * width).exp() * if has_differences { 0.28 } else { 0.52 }
}

fn pinning(setup: &Setup) -> Option<String> {
    /// Pairs at half of that distance are slowed by a sixth, and none in a box are that far apart.
    const SIDES: f64 = 2.0;
    let (solver, grid) = (&setup.solver, setup.solver.grid());
    if !Windings::exist(grid, solver.system().components) || setup.stays_uniform() {
        return None;
    }
    let width = solver.rates().iter().map(|rates| rates.domain_wall_width(grid)).reduce(f64::min)?;
    let side = grid.longest_side() as f64 * grid.spacing();
    let distance = |spacing: f64| spacing * pinning_distance(width / spacing, solver.has_differences());
    let is_free = |spacing: &f64| distance(*spacing) > SIDES * side;
    let enough = std::iter::successors(Some(grid.spacing()), |spacing| Some(0.95 * spacing))
        .take(2000)
        .find(is_free)?;
    (enough < grid.spacing()).then(|| format!(
        "a vortex core has the radius {:.3}, too little for the spacing {}, so the grid pins vortices that are more than about {:.1} apart, and slows those at half that distance; for the continuum, give ‹spacing› {:.2} or less",
        Rounded(width / 2f64.sqrt()),
        Rounded(grid.spacing()),
        Rounded(distance(grid.spacing()).max(grid.spacing())),
        Rounded(0.95 * enough)
    ))
}

/// Without noise, a field never leaves the directions that its start and its sources span. The state that it reaches
/// within those may be unstable, and then only numerical errors lead out of it.
fn missing_directions(setup: &Setup) -> Outcome<Option<String>> {
    let (solver, system) = (&setup.solver, setup.solver.system());
    let may_be_unstable = |rates: &Rates| rates.rhs.decay() < 0.0 || rates.rhs.has_metastable_phase();
    if solver.is_noisy() || !solver.rates().iter().any(may_be_unstable) {
        return Ok(None);
    }
    let Span { directions, is_exact } =
        system.span(&setup.initial, solver.stepping.transverse_resolution())?;
    // A uniform field is unstable only if it points against the source.
    let first = setup.initial.uniform_values(system.components).map(|values| values[0]);
    let opposes = |first: f64| !solver.space.is_constant() || first * solver.space.first.source() < 0.0;
    let is_safe = setup.stays_uniform()
        && !(directions == 1 && system.properties.sourced && first.is_some_and(opposes));
    if is_safe || !(1..system.components.min(system.grid.sites().max(2))).contains(&directions) {
        return Ok(None);
    }
    let outcome = match (is_exact, directions) {
        (true, 1) => ", so it evolves as a scalar field, whose state may be unstable to turning".to_owned(),
        (true, _) => format!(", so it evolves as a field of {directions} components, whose state may be unstable to turning"),
        (false, _) => " within the numerical error, so if its state is unstable to turning, round-off or the error of the steps decides when and which way".to_owned(),
    };
    Ok(Some(format!(
        "the start and the sources span only {directions} of the {} directions of m{outcome}; unless that is meant, add ‹noise›, or to each component of ‹initial› a random part such as 0.01*randn",
        system.components
    )))
}
