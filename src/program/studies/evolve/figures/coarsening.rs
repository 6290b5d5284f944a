//! Whether a run coarsens. Only then do a scaling collapse and a growth law mean anything.

use crate::library::analysis::Line;
use crate::library::grid::Initial;
use crate::program::failure::Outcome;
use crate::program::studies::evolve::results::records::Records;
use crate::program::studies::physics::Kind;

/// The growth exponent is fitted over this last factor of the time.
const FITTED_TIMES: f64 = 5.0;

pub(super) struct Coarsening {
    /// The time of the quench, from which the laws count.
    pub origin: f64,
    /// The outputs at which domains grow, each with their length.
    pub lengths: Vec<(usize, f64)>,
    /// Whether that is `half_height`, and not the length from the domain walls.
    pub is_half_height: bool,
    /// The z of the law t^(1/z), if there is one and the growth is anything like it.
    pub dynamic_exponent: Option<f64>,
}

impl Coarsening {
    /// None unless domains are seen to grow from a disordered field, at constant coefficients.
    pub fn find(records: &Records) -> Outcome<Option<Self>> {
        let setup = &records.plan.setup;
        let (system, is_noisy) = (setup.solver.system(), setup.solver.is_noisy());
        if !setup.may_be_disordered() || !can_order(records) {
            return Ok(None);
        }
        // Noise changes signs within the domains.
        let counts_walls = setup.has_walls_at_zero() && !(is_noisy && records.has_lengths());
        let length = |output: usize| match counts_walls {
            true => Ok(records.scalar("length", output)),
            false if records.has_lengths() => records.lengths(output).map(|[half, ..]| half.mean()),
            false => Ok(None),
        };
        let is_half_height = !counts_walls || system.is_vector();
        // Scaling ends when a domain fills the box. The half height is about a third of the distance between walls.
        let longest = setup.half_side() * if is_half_height { 0.36 } else { 1.0 };
        let first = first_at_final_coefficients(records)?;
        let origin = time_of_quench(records, first);
        let mut lengths = Vec::new();
        for output in first..records.outputs() {
            if !system.is_conserved() && has_one_phase(records, output) {
                break;
            }
            let is_in_box = |length: &f64| *length < longest && records.times[output] > origin;
            lengths.extend(length(output)?.filter(is_in_box).map(|length| (output, length)));
        }
        if !is_noisy {
            drop_pinned_end(&mut lengths);
        }
        let z = dynamic_exponent(records);
        let points: Vec<(f64, f64)> =
            lengths.iter().map(|&(output, l)| (records.times[output] - origin, l)).collect();
        let exponent = late_exponent(&points).unwrap_or(0.0);
        let is_near_law = exponent > 0.3 / z;
        // Disorder may slow the domains down to any rate. With noise, a length also scatters, and creeps to its equilibrium.
        let mut grows = if is_noisy { is_near_law } else { exponent > 0.04 };
        if let Some(&(last, _)) = lengths.last().filter(|_| is_noisy && records.has_lengths()) {
            grows &= has_single_length_scale(records, last)?;
        }
        // Kinks on a chain attract each other exponentially weakly, or diffuse.
        let has_kinks =
            system.grid.dim() == 1 && !system.is_vector() && records.plan.kind() == Kind::Nonlinear;
        let has_law = if system.is_conserved() { system.grid.dim() > 1 } else { !has_kinks || is_noisy };
        Ok(grows.then(|| Self {
            origin,
            lengths,
            is_half_height,
            dynamic_exponent: (has_law && is_near_law).then_some(z),
        }))
    }

    pub fn length_at(&self, output: usize) -> Option<f64> {
        let place = self.lengths.binary_search_by_key(&output, |&(own, _)| own).ok()?;
        Some(self.lengths[place].1)
    }
}

/// Whether the last coefficients allow domains: there are two phases, or nothing keeps a field from smoothing
/// itself over ever longer distances, as on the Ising chain near T = 0.
fn can_order(records: &Records) -> bool {
    let solver = &records.plan.setup.solver;
    let Some(&end) = records.times.last() else { return false };
    solver.space.rhs_at(end).is_ok_and(|rhs| {
        let is_undamped = rhs.decay() * (end - solver.start_time()) < 0.1;
        rhs.coexisting_phases().is_some()
            || (is_undamped && !solver.is_noisy() && !solver.system().is_conserved())
    })
}

/// Whether the half height is some 0.2 of the first moment, as for domains. Critical fluctuations have all sizes,
/// and bring that ratio down to 0.1 and below.
fn has_single_length_scale(records: &Records, output: usize) -> Outcome<bool> {
    let [half_height, _, first_moment] = records.lengths(output)?.map(|average| average.mean());
    Ok(half_height.zip(first_moment).is_some_and(|(half, moment)| half > 0.14 * moment))
}

/// Leaves out the outputs after the domains have come to rest.
fn drop_pinned_end(lengths: &mut Vec<(usize, f64)>) {
    let last = lengths.last().map_or(0.0, |&(_, length)| length);
    let at_rest = lengths.iter().rev().take_while(|&&(_, length)| length > 0.99 * last).count();
    lengths.truncate(lengths.len() + 1 - at_rest.max(1));
}

/// When the coefficients took the values that they have from the `first` output on. A field from a file
/// has usually coarsened since t = 0.
fn time_of_quench(records: &Records, first: usize) -> f64 {
    let (setup, start) = (&records.plan.setup, records.plan.setup.solver.start_time());
    let Some(&time) = records.times.get(first) else { return start };
    let last_change = setup.solver.system().schedule.piece(time).start();
    match first.checked_sub(1) {
        Some(before) => last_change.max(records.times[before]),
        None if last_change > start => last_change,
        None if matches!(setup.initial, Initial::Stored(_)) => start.min(0.0),
        None => start,
    }
}

/// From this output on, the coefficients have the values that they have at the last.
fn first_at_final_coefficients(records: &Records) -> Outcome<usize> {
    let setup = &records.plan.setup;
    let changing = setup.changing_coefficients();
    let values = |output: usize| -> Outcome<Vec<Option<f64>>> {
        let all: Outcome<Vec<_>> =
            changing.iter().map(|changing| setup.coefficient_at(changing, records.times[output])).collect();
        Ok(all?.concat())
    };
    let Some(last) = records.outputs().checked_sub(1) else { return Ok(0) };
    let finally = values(last)?;
    let is_close = |pair: (&Option<f64>, &Option<f64>)| match pair {
        (Some(own), Some(last)) => (own - last).abs() <= 1e-3 * last.abs(),
        (own, last) => own == last,
    };
    for output in (0..last).rev() {
        if !values(output)?.iter().zip(&finally).all(is_close) {
            return Ok(output + 1);
        }
    }
    Ok(0)
}

/// Whether the mean makes more than half of the root mean square.
fn has_one_phase(records: &Records, output: usize) -> bool {
    records
        .squared_mean(output)
        .zip(records.scalar("mean_square", output))
        .is_some_and(|(mean, all)| 4.0 * mean > all)
}

/// A vector field has the laws of its smooth parts, up to logarithms. The XY chain is slower.
fn dynamic_exponent(records: &Records) -> f64 {
    let system = records.plan.setup.solver.system();
    let is_xy_chain =
        system.components == 2 && system.grid.dim() == 1 && records.plan.kind() == Kind::Nonlinear;
    match (system.is_conserved(), system.is_vector()) {
        (true, false) => 3.0,
        (true, true) => 4.0,
        (false, _) if is_xy_chain => 4.0,
        (false, _) => 2.0,
    }
}

/// The slope of ln L against ln t at the end of some points, if there are two.
fn late_exponent(points: &[(f64, f64)]) -> Option<f64> {
    let &[_, .., (end, _)] = points else { return None };
    let first = points.partition_point(|&(t, _)| t * FITTED_TIMES < end).min(points.len() - 2);
    Some(Line::fit(points[first..].iter().map(|&(t, length)| (t.ln(), length.ln()))).slope)
}
