//! Fronts that invade an unstable state.
//!
//! Ahead of a front the equation is linear, so the field there is the initial one, spread by the heat
//! kernel and amplified as round-off is. The front wins only where that field starts out well above
//! round-off. To find out, the box is cut into blocks of about a diffusion length, each with its largest
//! distance from the state, and the logarithm of the kernel is applied to those. A source that varies in
//! space counts as the field that it makes in one e-fold of growth.

use ndarray::{Array3, Axis};

use super::{ROUND_OFF, UnstableState};
use crate::library::base::error::Result;
use crate::library::grid::operators::Discretization;
use crate::library::grid::problem::{Boundary, Coefficient, Initial, Placement, Points, Role, System};

/// The e-folds in which round-off grows to a millionth of the field.
const FOLDS: f64 = 23.0;
const MOST_BLOCKS: f64 = 4e6;

/// A front that does not reach every site before round-off there has grown.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Front {
    /// The unstable m.
    pub state: f64,
    /// The time from which round-off shows.
    pub time: f64,
    /// Whether the state is so close to 0 that the sites ahead keep their digits.
    pub is_at_zero: bool,
}

impl Front {
    /// For a field that starts with some `size`, or is soon driven to it.
    pub(super) fn find(
        space: &Discretization,
        initial: &Initial,
        size: f64,
        state: &UnstableState,
        now: f64,
    ) -> Result<Option<Self>> {
        // Round-off is relative to the field, so a small one first has to grow to its saturation.
        let others = space.rhs_at(now)?.fixed_points().into_iter().filter(|&m| m != state.value);
        let saturation = others.map(|m| (m - state.value).abs()).reduce(f64::min).unwrap_or(size);
        let folds = FOLDS + (saturation.ln() - size.ln()).max(0.0);
        let Some((time, spreads)) = growth_time(space, state, now, folds)? else { return Ok(None) };
        let unreached =
            least_signal(&space.system, (initial, size), state, spreads, [now, time])? < size.ln() - FOLDS;
        let value = if state.value.abs() <= ROUND_OFF * size { 0.0 } else { state.value };
        let is_at_zero = value == 0.0 && !space.system.is_conserved();
        Ok(unreached.then_some(Self { state: value, time, is_at_zero }))
    }
}

/// The time by which a disturbance of the state has grown by some e-folds, and ∫c_i dt until then.
fn growth_time(
    space: &Discretization,
    state: &UnstableState,
    now: f64,
    folds: f64,
) -> Result<Option<(f64, [f64; 3])>> {
    let mut before = (now, space.rhs_at(now)?);
    let (mut left, mut spreads) = (folds, [0.0; 3]);
    let mut samples = space
        .system
        .sampled_from(now)
        .map(|sample| sample.and_then(|sample| Ok((sample.time, space.rhs_of(sample)?))));
    while before.0 < state.until {
        let after = samples.next().unwrap_or_else(|| Ok((f64::INFINITY, before.1.clone())))?;
        let [first, last] = [&before.1, &after.1];
        let rate = 0.5 * (first.growth_rate(state.value) + last.growth_rate(state.value));
        let arrives = rate * (after.0 - before.0) >= left;
        let span = if arrives { left / rate } else { after.0 - before.0 };
        for (axis, spread) in spreads.iter_mut().enumerate() {
            *spread += 0.5 * (first.spreading(state.value)[axis] + last.spreading(state.value)[axis]) * span;
        }
        if arrives {
            return Ok(Some((before.0 + span, spreads)));
        }
        // New round-off arises all the time, so a decay does not make up for later growth.
        (left, before) = ((left - rate * span).min(folds), after);
    }
    Ok(None)
}

/// About the logarithm of the least |m − state| that diffusion alone leaves anywhere that the state is
/// unstable, between two `times`.
fn least_signal(
    system: &System,
    (initial, size): (&Initial, f64),
    state: &UnstableState,
    spreads: [f64; 3],
    times: [f64; 2],
) -> Result<f64> {
    let grid = &system.grid;
    let extents = grid.extents();
    // The kernel is exp(−(sites/length)²).
    let lengths = grid.levels(|| 0.0, |axis| 2.0 * spreads[axis].sqrt() / grid.spacing());
    let least_edge = (grid.sites() as f64 / MOST_BLOCKS).powf(1.0 / grid.dim() as f64).ceil();
    let edges = lengths.map(|length| (0.5 * length).max(least_edge) as usize);
    let shape = [0, 1, 2].map(|level| extents[level].div_ceil(edges[level]));
    let note = |blocks: &mut Array3<f64>, number: usize, row: &[f64], measure: &dyn Fn(f64) -> f64| {
        let (slab, across) = (number / extents[1] / edges[0], number % extents[1] / edges[1]);
        for (along, sites) in row.chunks(edges[2]).enumerate() {
            let block = &mut blocks[[slab, across, along]];
            *block = sites.iter().fold(*block, |most, &value| most.max(measure(value)));
        }
    };
    let (mut blocks, mut growth) = (Array3::zeros(shape), Array3::zeros(shape));
    initial.scan_rows((grid, system.components), system.disorder, |number, row| {
        for (row, value) in row.iter().zip(&state.components) {
            note(&mut blocks, number, row, &|m| (m - value).abs());
        }
    })?;
    scan_term(system, 0, times, |number, row| {
        note(&mut blocks, number, row, &|source| source.abs() / state.growth)
    })?;
    let growth_varies =
        scan_term(system, 1, times, |number, row| note(&mut growth, number, row, &|rate| rate))?;
    let mut inside = Array3::from_elem(shape, f64::from(system.domain().is_none()));
    let mut row = vec![0.0; extents[2]];
    for number in system.domain().map_or(0..0, |_| 0..grid.sites() / row.len()) {
        system.fill_domain(number * row.len(), &mut row)?;
        note(&mut inside, number, &row, &f64::abs);
    }
    let seeds = grid.levels(
        || [false; 2],
        |axis| [false, true].map(|side| disturbs(system, axis, side, &state.components, size)),
    );
    for (level, ends) in seeds.into_iter().enumerate() {
        for (end, _) in [0, shape[level] - 1].into_iter().zip(ends).filter(|&(_, disturbs)| disturbs) {
            blocks.index_axis_mut(Axis(level), end).fill(size);
        }
    }
    blocks.mapv_inplace(f64::ln);
    let wraps = grid.levels(|| false, |axis| grid.wraps(axis));
    for level in 0..3 {
        let (count, width) = (blocks.len_of(Axis(level)), lengths[level] / edges[level] as f64);
        let reach = ((FOLDS.sqrt() * width) as usize).min(count - 1);
        for mut lane in blocks.lanes_mut(Axis(level)) {
            let given = lane.to_vec();
            let at = |i: usize| match wraps[level] {
                true => given[i % count],
                false => {
                    i.checked_sub(count).and_then(|i| given.get(i)).copied().unwrap_or(f64::NEG_INFINITY)
                }
            };
            for (i, signal) in (count..).zip(&mut lane) {
                let from = |distance: usize| {
                    at(i - distance).max(at(i + distance)) - (distance as f64 / width).powi(2)
                };
                *signal = (1..=reach).map(from).fold(*signal, f64::max);
            }
        }
    }
    let is_unstable =
        growth.iter().zip(&inside).map(|(&rate, &inside)| inside > 0.0 && (rate > 0.0 || !growth_varies));
    let unstable = blocks.iter().zip(is_unstable).filter(|&(_, is_unstable)| is_unstable);
    Ok(unstable.fold(f64::INFINITY, |least, (&signal, _)| least.min(signal)))
}

/// Whether a face of an axis disturbs a conserved field of some size whose components have uniform `values`.
pub(super) fn disturbs(system: &System, axis: usize, is_upper: bool, values: &[f64], size: f64) -> bool {
    let mut faces = system.inhomogeneity.iter().flat_map(|parts| &parts.faces);
    let number = |coefficient: &Coefficient| coefficient.formula()?.as_number();
    let face = faces.find(|face| face.axis == axis && face.is_upper == is_upper);
    let is_met = values.iter().enumerate().all(|(component, value)| {
        // The condition is m = V, or Cm = H₁.
        let [factor, target] = match face {
            Some(face) => [
                face.enhancement.as_ref().map_or(Some(1.0), number),
                face.values.get(component).map_or(Some(0.0), number),
            ],
            None => [Some(f64::from(system.grid.boundary_along(axis) == Boundary::Absorbing)), Some(0.0)],
        };
        factor.zip(target).is_some_and(|(factor, target)| {
            (factor * value - target).abs() <= ROUND_OFF * size * factor.abs()
        })
    });
    system.is_conserved() && !is_met
}

/// Shows each row of the coefficient of a power of m to `visit`, at some times between two. Returns whether
/// that coefficient varies in space at all.
fn scan_term(
    system: &System,
    power: usize,
    [first, last]: [f64; 2],
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<bool> {
    const MOST_TIMES: usize = 16;
    let Some(term) = system.inhomogeneity.as_ref().and_then(|parts| parts.find(Role::Term(power))) else {
        return Ok(false);
    };
    let sampled =
        system.sampled_from(first).flatten().map(|sample| sample.time).take_while(|&time| time <= last);
    let times: Vec<f64> = if term.coefficient.varies_in_time() { sampled.collect() } else { vec![first] };
    let (grid, mut row) = (&system.grid, vec![0.0; system.grid.extents()[2]]);
    for &time in times.iter().step_by(times.len().div_ceil(MOST_TIMES).max(1)) {
        let mut filler =
            term.coefficient.filler(Points { grid, key: system.disorder, time, placement: Placement::Sites });
        for number in 0..grid.sites() / row.len() {
            filler.fill(number * row.len(), &[], &mut row)?;
            row.iter_mut().for_each(|value| *value *= term.factor);
            visit(number, &row);
        }
    }
    Ok(true)
}
