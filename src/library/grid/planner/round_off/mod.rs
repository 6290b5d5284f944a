//! Runs in which an unstable uniform state amplifies round-off, until that decides the result.
//!
//! There are two ways. Far ahead of a [`front`] the field is closer to the state than round-off, and
//! the error grows before the front arrives. Or a [`symmetry`] of the start keeps the field out of
//! the mode that grows fastest, and round-off breaks it.
//!
//! A conserved field is at rest at any uniform value, and unstable within the spinodal. It has a third way,
//! the [`regrowth`] of waves that have decayed. A vector field has the like at a [`reversal`] of its source.

mod front;
mod regrowth;
mod reversal;
mod symmetry;

pub(crate) use front::Front;
pub(crate) use symmetry::SymmetryMonitor;

use super::request::Stepping;
use crate::library::base::components::signed_length;
use crate::library::base::error::Result;
use crate::library::grid::operators::{Discretization, Rates};
use crate::library::grid::problem::Initial;

/// What is below this part of a field may be round-off.
const ROUND_OFF: f64 = 1e-12;

/// A uniform state that is at rest from the start, and unstable at some time.
#[derive(Debug, Clone)]
struct UnstableState {
    /// Its components, and their [`signed_length`].
    components: Vec<f64>,
    value: f64,
    /// The fastest rate at which disturbances of it grow.
    growth: f64,
    /// For a conserved field, the wavenumber of those.
    wavenumber: Option<f64>,
    /// The time up to which it is at rest, and free of noise that would outweigh round-off.
    until: f64,
}

/// What a problem and its initial field leave to round-off.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sensitivity {
    states: Vec<UnstableState>,
    pub front: Option<Front>,
    /// Whether there is one, or may be one at a time that has not been examined.
    pub may_have_front: bool,
    /// The time from which the [`regrowth`] of errors may decide the pattern, or a [`reversal`].
    pub regrowth: Option<f64>,
    /// Whether a conserved field starts uniform, with nothing to disturb it.
    pub is_at_rest: bool,
    /// A strength of noise that is far above the round-off of the initial field, and far below that field.
    pub weak_noise: f64,
}

impl Sensitivity {
    /// For a run that has an initial field at the time `now`. Its front is searched for unless it is `known`.
    pub fn find(
        space: &Discretization,
        stepping: Stepping,
        initial: &Initial,
        now: f64,
        known: Option<Option<Front>>,
    ) -> Result<Self> {
        let size = initial.size().max(forced_size(space));
        // A random start is far above round-off in every mode.
        let random = initial.is_random();
        let states = if random || size == 0.0 {
            Vec::new()
        } else {
            unstable_states(space, uniform_states(space, initial, now, size)?, now, size)?
        };
        let mut front = known.flatten();
        for state in states.iter().filter(|_| !space.system.properties.linear && known.is_none()) {
            front = front.or(Front::find(space, initial, size, state, now)?);
        }
        let growth = states.iter().map(|state| state.growth).fold(0.0, f64::max);
        let weak_noise = 1e-12 * size * size * growth * space.system.grid.cell_volume()
            / space.system.mobility.coefficient;
        let is_open = space.system.schedule.follows_formulas() && !space.system.properties.linear;
        let has_seed = initial.size() > 0.0 || space.system.inhomogeneity.is_some();
        let may_have_front = front.is_some() || (is_open && !random && has_seed);
        let system = &space.system;
        let is_undisturbed = !space.is_noisy() && system.inhomogeneity.is_none() && !system.grid.absorbs();
        let is_at_rest =
            system.is_conserved() && is_undisturbed && initial.uniform_values(system.components).is_some();
        let mut regrowth = reversal::find(space, stepping, initial, now)?;
        for state in unstable_states(space, along_first_axis(space, regrowth::means(system)), now, size)? {
            regrowth = regrowth.or(regrowth::find(space, stepping, &state, now)?);
        }
        Ok(Self { states, front, may_have_front, regrowth, is_at_rest, weak_noise })
    }
}

/// About the size of the field that a source makes, if that varies in space and so may start a front.
fn forced_size(space: &Discretization) -> f64 {
    if space.system.inhomogeneity.is_none() {
        return 0.0;
    }
    let sampled = space.sampled(space.system.examined_until());
    let [source, rate] = sampled.fold([0f64; 2], |[source, rate], (_, rhs)| {
        let of_faces = if rhs.conserved.is_some() { rhs.drive() } else { 0.0 };
        [source.max(rhs.varying_source()).max(of_faces), rate.max(rhs.steepest(0.0))]
    });
    if rate > 0.0 { source / rate } else { 0.0 }
}

/// The uniform states from which a field of some size may hardly differ. For a conserved one those are its mean,
/// and the values of its longest plateaus.
fn uniform_states(space: &Discretization, initial: &Initial, now: f64, size: f64) -> Result<Vec<Vec<f64>>> {
    const PLATEAUS: usize = 4;
    if !space.system.is_conserved() {
        return Ok(along_first_axis(space, space.rhs_at(now)?.fixed_points()));
    }
    let is_same = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= ROUND_OFF * size);
    // Each has a value, and a number of consecutive sites.
    let none = vec![f64::NAN; space.system.components];
    let (mut longest, mut run) = (vec![(none.clone(), 1); PLATEAUS], (none, 0));
    space.system.scan_domain(initial, |m| {
        run.1 = if is_same(m, &run.0) { run.1 + 1 } else { 1 };
        run.0.copy_from_slice(m);
        let rank = |(value, len): &(Vec<f64>, usize)| if is_same(value, m) { 0 } else { *len };
        if let Some(rival) =
            longest.iter_mut().min_by_key(|plateau| rank(plateau)).filter(|rival| rival.1 < run.1)
        {
            rival.0.copy_from_slice(m);
            rival.1 = run.1;
        }
    })?;
    let plateaus = longest.into_iter().map(|(value, _)| value).filter(|value| !value[0].is_nan());
    Ok([space.system.means.clone()].into_iter().chain(plateaus).collect())
}

/// The states with some values in their first component alone.
fn along_first_axis(space: &Discretization, values: Vec<f64>) -> Vec<Vec<f64>> {
    let others = vec![0.0; space.system.components - 1];
    values.into_iter().map(|value| [&[value][..], &others].concat()).collect()
}

/// The unstable ones among some `candidates`, for a field of some size, from the time `now` on.
fn unstable_states(
    space: &Discretization,
    candidates: Vec<Vec<f64>>,
    now: f64,
    size: f64,
) -> Result<Vec<UnstableState>> {
    let mut states = Vec::new();
    for components in candidates {
        let value = signed_length(&components);
        let mut state =
            UnstableState { components, value, growth: 0.0, wavenumber: None, until: f64::INFINITY };
        let mut before = now;
        for sample in space.system.sampled_from(now) {
            let sample = sample?;
            let rhs = space.rhs_of(sample)?;
            let pushed = rhs.force_on(value) > ROUND_OFF * size * rhs.steepest(size.max(value.abs()));
            let growth = rhs.growth_rate(value);
            let wavenumber =
                rhs.conserved.map(|conserved| conserved.fastest_wavenumber(rhs.slopes([value; 2])[1]));
            if pushed || (rhs.has_noise() && Rates::new(rhs).noise_rms > ROUND_OFF * size) {
                state.until = before;
                break;
            }
            if growth > state.growth {
                (state.growth, state.wavenumber) = (growth, wavenumber);
            }
            before = sample.time;
        }
        states.extend((state.growth > 0.0 && state.until > now).then_some(state));
    }
    Ok(states)
}
