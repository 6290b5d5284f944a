//! Where a run is not what its user may think, and what would serve better.

use super::physics::Physics;
use super::setup::Setup;
use super::varying::Quantity;
use crate::library::base::number::Rounded;
use crate::library::grid::{Rhs, SolverPlan};
use crate::program::input::Field;
use crate::program::studies::medium::{Medium, is_uniform};
use crate::program::studies::physics::Kind;

/// The grid pins a domain wall that is narrower than the spacing. At this width it moves freely.
const FREE_WIDTH: f64 = 1.6;
/// Weaker forces drive conserved domains. These widths just let droplets ripen, on modes and with second differences.
const CONSERVED_WIDTHS: [f64; 2] = [1.1, 1.3];

/// A field from a file that is hardly the mean of spins.
pub(super) fn no_spins(setup: &Setup, file: &Field) -> Option<String> {
    let [low, high] = file.stored.range.map(Rounded);
    let size = setup.initial.size();
    match setup.physics.builder.model {
        Some(_) if setup.physics.builder.kind == Kind::Correlation => None,
        Some(_) if file.binary => Some("the initial field holds only 0 and 1, which are taken as m; if they are spins, write them as -1 and 1".to_owned()),
        Some(_) if size > 1.0 && file.counter => Some(format!(
            "a column of the initial field counts up like a row index, and is read as m, up to {high}; remove that column"
        )),
        Some(_) if size > 1.0 + 1e-6 => Some(format!("the initial field runs from {low} to {high}, and a mean of spins lies within ±1; check its columns and its unit")),
        _ => None,
    }
}

pub(super) fn of_the_model(setup: &Setup) -> Vec<String> {
    let (solver, first) = (&setup.solver, &setup.physics.medium);
    let skewed =
        setup.sphere.is_some_and(|sphere| sphere.is_small_on(solver.grid())) && !is_uniform(&first.diffusion);
    let skewed = skewed.then(|| "a sphere of less than two cells has its radius only if D is the same along all axes; refine ‹spacing›, or hold one site with ‹sphere› site".to_owned());
    let rough = solver.system().schedule.rough_formula().map(|option| format!(
        "‹{option}› has too many switches or pulses for the steps to stop at each, so a pulse that is shorter than a step may be missed, and fixed steps are of order 1; check it with a shorter ‹dt›, or smooth its edges with tanh"
    ));
    of_the_ranges(setup)
        .into_iter()
        .chain(pinning(setup))
        .chain(coarse_surface(solver))
        .chain(skewed)
        .chain(rough)
        .chain(without_effect(solver))
        .chain(of_conservation(setup))
        .collect()
}

/// What a conserved field does not respond to, and an equation that has no continuum limit.
fn of_conservation(setup: &Setup) -> Vec<String> {
    let (solver, physics) = (&setup.solver, &setup.physics);
    if !solver.system().is_conserved() {
        return Vec::new();
    }
    let has_uniform_field = match physics.overrides.find(Quantity::Field) {
        Some(given) => !given.varies_in_space(),
        None => {
            physics.protocol_columns.iter().any(|column| column.quantity == Quantity::Field)
                || (physics.parameters)(0, solver.start_time()).field != 0.0
        }
    };
    let is_ill_posed = |rhs: &Rhs| {
        rhs.conserved.is_some_and(|conserved| conserved.lacks_stiffness())
            && rhs.slopes([-setup.initial.size(), setup.initial.size()])[1] > 0.0
    };
    let warnings = [
        (
            has_uniform_field && physics.builder.model.is_none(),
            "‹field› is the same everywhere, so it moves no conserved field and only adds to free_energy; for an off-critical quench give the mean in ‹initial›, as in 0.3 + 0.01*randn",
        ),
        (
            solver.sensitivity.is_at_rest,
            "a uniform conserved field stays as it is; add ‹noise›, or a random part to ‹initial›, as in 0.3 + 0.01*randn",
        ),
        (
            solver.rates().iter().any(|rates| is_ill_posed(&rates.rhs)),
            "with D = 0 the shortest waves of a conserved field grow fastest, so the grid decides the pattern; give D a positive value along every axis",
        ),
        (
            !setup.has_walls_at_zero(),
            "`length`, `wall_density` and the persistence count changes of sign, and m = 0 is not midway between these phases; shift m so that it is, or use lengths.csv",
        ),
    ];
    warnings.into_iter().filter(|&(holds, _)| holds).map(|(_, warning)| warning.to_owned()).collect()
}

/// Faces and held sites that the domain leaves out.
fn without_effect(solver: &SolverPlan) -> Vec<String> {
    let (Some(survey), Some(parts)) = (&solver.space.survey, &solver.system().inhomogeneity) else {
        return Vec::new();
    };
    let is_out_of_reach =
        !parts.faces.is_empty() && !(0..parts.faces.len()).any(|face| survey.reaches_face(face));
    let warnings = [
        (
            is_out_of_reach,
            "‹boundary› has no effect, since it is for the faces of the box, which ‹domain› does not reach; for a value on the edge of a shape, use ‹hold› on its outside",
        ),
        (survey.holds_no_site(), "‹hold› has no effect, since it is 0 at every site of the domain"),
    ];
    warnings.into_iter().filter(|&(holds, _)| holds).map(|(_, warning)| warning.to_owned()).collect()
}

/// The warnings of a uniform equation, where formulas or fields come closest to deserving them.
fn of_the_ranges(setup: &Setup) -> Vec<String> {
    let Physics { builder, overrides, medium, parameters, .. } = &setup.physics;
    if overrides.0.is_empty() {
        return Vec::new();
    }
    let reactions = || {
        setup.solver.rates().iter().flat_map(|rates| rates.rhs.equations()).map(|equation| equation.reaction)
    };
    let least =
        reactions().map(|reaction| reaction.decay()).fold(f64::INFINITY, f64::min) / setup.solver.space.scale;
    let extreme = Medium {
        decay: if builder.kind == Kind::Correlation { least } else { 2.0 * least },
        spins: None,
        ..medium.clone()
    };
    let mut warnings = builder.warnings(&parameters(0, setup.solver.start_time()), &extreme);
    let is_linear_model = builder.model.is_some() && builder.kind == Kind::Linear;
    if is_linear_model && reactions().any(|reaction| reaction.decay() < reaction.source().abs()) {
        warnings.push(
            "a linear flip rate is negative, so the linear model is not a valid stochastic process"
                .to_owned(),
        );
    }
    let hedged =
        |warning: &String| format!("at some sites or times, {}", warning.replace("grows", "may grow"));
    warnings.iter().map(hedged).collect()
}

fn coarse_surface(solver: &SolverPlan) -> Option<String> {
    /// At so many cells for that length, the growth rate at the face is 1% off.
    const CELLS: f64 = 5.0;
    solver.system().inhomogeneity.as_ref()?;
    let lengths = solver.rates().iter().map(|rates| rates.rhs.surface_length());
    let length = lengths.reduce(f64::min).filter(|&length| length < CELLS * solver.grid().spacing())?;
    Some(format!(
        "with the Robin coefficient C < 0, the boundary layer has the width {:.2}, which the grid does not resolve; for the continuum, give ‹spacing› {:.2} or less",
        Rounded(length),
        Rounded(length / CELLS)
    ))
}

fn pinning(setup: &Setup) -> Option<String> {
    let (solver, grid) = (&setup.solver, setup.solver.grid());
    // A vector field has domain walls only between phases of different lengths.
    let has_walls =
        !solver.system().is_vector() || solver.rates().iter().any(|rates| rates.rhs.has_metastable_phase());
    if setup.physics.builder.kind != Kind::Nonlinear || setup.stays_uniform() || !has_walls {
        return None;
    }
    let widths = solver.rates().iter().map(|rates| rates.domain_wall_width(grid));
    let (least, relation) = match solver.system().is_conserved() {
        true => (CONSERVED_WIDTHS[usize::from(solver.has_differences())], "too little for"),
        false => (1.0, "less than"),
    };
    let width = widths.reduce(f64::min).filter(|&width| width < least * grid.spacing())?;
    Some(format!(
        "a domain wall has the width {:.3}, {relation} the spacing {}, so the grid pins domain walls that should move; for the continuum, give ‹spacing› {:.2} or less",
        Rounded(width),
        Rounded(grid.spacing()),
        Rounded(width / FREE_WIDTH)
    ))
}
