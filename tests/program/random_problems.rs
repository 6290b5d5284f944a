//! Small problems drawn over all the options of `evolve`: without noise against a plain integrator,
//! and with noise against exact Gaussian variances.
//!
//! `TDGL_CASES=5000 cargo test random_problems` makes a long run of it.

use std::cell::Cell;
use std::fmt::Debug;

use ndarray::{Array1, Array2};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::dense::{self, Dense, Terms, laplacian, size};
use crate::desk::{Desk, Done};
use crate::gaussian::{eigenvalues, variance};

/// Whether a case was compared, or was excused by a warning.
pub enum Verdict {
    Compared,
    Skipped,
}

/// Checks a `share` of the cases that are asked for. Hardly any may be skipped.
pub fn check<T: Debug>(
    share: f64,
    cases: impl Strategy<Value = T>,
    test: impl Fn(T) -> Result<Verdict, TestCaseError>,
) {
    let count = (share * std::env::var("TDGL_CASES").map_or(120.0, |cases| cases.parse().unwrap())) as u32;
    let mut runner = TestRunner::new(ProptestConfig {
        cases: count,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1412),
        failure_persistence: None,
        ..ProptestConfig::default()
    });
    let skipped = Cell::new(0);
    let note = |verdict| skipped.set(skipped.get() + u32::from(matches!(verdict, Verdict::Skipped)));
    if let Err(failure) = runner.run(&cases, |case| test(case).map(note)) {
        panic!("{failure}");
    }
    assert!(skipped.get() <= 1 + count / 50, "{} of {count} cases were skipped", skipped.get());
}

pub fn one_of(choices: &'static [&'static str]) -> impl Strategy<Value = &'static str> {
    prop::sample::select(choices)
}

fn boundary() -> impl Strategy<Value = &'static str> {
    one_of(&["periodic", "no-flux", "absorbing"])
}

/// The units of time, length and m.
fn units() -> impl Strategy<Value = [f64; 3]> {
    let powers = prop_oneof![Just([0.0; 3]), [-6.0..6.0, -6.0..6.0, -6.0..6.0]];
    powers.prop_map(|powers: [f64; 3]| powers.map(|power| 10f64.powf(power)))
}

/// Writes rows to `p.csv`, and returns the options that give them: the first row's, if it is alone.
fn model<const N: usize>(desk: &Desk, names: [&str; N], rows: &[[f64; N]]) -> String {
    // A column without a name is left out.
    let cells = |row: &[f64; N]| -> Vec<(&str, String)> {
        let named = names.into_iter().zip(row).filter(|(name, _)| !name.is_empty());
        named.map(|(name, value)| (name, format!("{value:e}"))).collect()
    };
    let header: Vec<&str> = cells(&rows[0]).into_iter().map(|(name, _)| name).collect();
    let line = |row| cells(row).into_iter().map(|(_, value)| value).collect::<Vec<_>>().join(",") + "\n";
    desk.write("p.csv", header.join(",") + "\n" + &rows.iter().map(line).collect::<String>());
    match rows {
        [row] => cells(row)[1..].iter().map(|(name, value)| format!(" --{name} {value}")).collect(),
        _ => "--protocol p.csv".to_owned(),
    }
}

/// The options of a conserved field with a mobility, in a unit of length.
pub fn conserved_options(mobility: Option<f64>, length: f64) -> String {
    mobility
        .map_or(String::new(), |mobility| format!(" --conserved --mobility {:e}", mobility * length * length))
}

pub fn field_shape(components: usize, shape: &[usize]) -> Vec<usize> {
    [&[components][..components.min(2) - 1], shape].concat()
}

/// The options of a field that is given as a file.
pub fn vector_options(components: usize, shape: &[usize]) -> String {
    let shape: Vec<String> = shape.iter().map(usize::to_string).collect();
    if components == 1 {
        String::new()
    } else {
        format!(" --components {components} --shape {}", shape.join("x"))
    }
}

/// The time since the row before as a power of ten, and D, κ, U and h in the problem's own units.
fn row() -> impl Strategy<Value = [f64; 5]> {
    let gap = prop_oneof![1 => Just(-400.0), 4 => -2.0..2.5, 1 => 2.5..8.0];
    let tiny = (-9.0..-2.0).prop_map(|power| 10f64.powf(power));
    let source = prop_oneof![3 => Just(0.0), 1 => -0.3..0.3, 1 => -2.0..2.0, 1 => tiny];
    (gap, 0.1..6.0, -2.0..2.0, 0.2..2.0, source).prop_map(Into::into)
}

#[derive(Debug)]
struct Noiseless {
    shape: Vec<usize>,
    boundary: &'static str,
    space: &'static str,
    linear: bool,
    rows: Vec<[f64; 5]>,
    units: [f64; 3],
    /// None for a uniform start that the source drives through 0.
    values: Option<Vec<f64>>,
    /// The powers of ten of the initial size, of the last time and of the tolerance.
    powers: [f64; 3],
}

prop_compose! {
    fn noiseless()(
        shape in prop_oneof![
            2 => prop::collection::vec(3..20usize, 1),
            2 => (3..5usize, 3..6usize).prop_map(|(a, b)| vec![a, b]),
            1 => (2..4usize, 2..4usize, 2..3usize).prop_map(|(a, b, c)| vec![a, b, c]).prop_shuffle(),
        ],
        boundary in boundary(),
        space in one_of(&["--method spectral", "--method fd", "--sphere site"]),
        linear in prop::bool::weighted(0.3),
        rows in prop_oneof![prop::collection::vec(row(), 1), prop::collection::vec(row(), 2..6)],
        units in units(),
        values in prop::option::weighted(0.75, prop::collection::vec(-1.0..1.0, 20)),
        amplitude in prop_oneof![3 => Just(0.0), 1 => -40.0..1.0],
        end in prop_oneof![3 => -1.0..3.0, 1 => 3.0..9.0],
        tolerance in prop_oneof![1 => Just(-6.0), 2 => -12.0..-4.0],
    ) -> Noiseless {
        Noiseless { shape, boundary, space, linear, rows, units, values, powers: [amplitude, end, tolerance] }
    }
}

/// The field is conserved if it has a `mobility`.
fn follows_the_dense_integrator(
    mut case: Noiseless,
    mobility: Option<f64>,
    components: usize,
) -> Result<Verdict, TestCaseError> {
    let ([time, length, field], desk) = (case.units, Desk::new());
    let [amplitude, end, tolerance] = case.powers.map(|power| 10f64.powf(power));
    let (shape, sites) = (&case.shape[..], case.shape.iter().product::<usize>());
    let values = case.values.take().unwrap_or_else(|| {
        case.rows[0][4] = 0.5 + case.rows[0][4].abs();
        vec![-1.0; sites]
    });
    // Further components get the same values in another order.
    let value = |i: usize| values[(i % sites * (1 + i / sites * 6) + i / sites) % values.len()];
    let start = Array1::from_shape_fn(components * sites, |i| value(i) * field * amplitude);
    ndarray_npy::write_npy(desk.path("m.npy"), &start.to_shape(field_shape(components, shape)).unwrap())
        .unwrap();
    let mut t = 0.0;
    let in_units = |[gap, d, kappa, u, h]: &[f64; 5]| {
        t += time * 10f64.powf(*gap);
        let u = if case.linear { 0.0 } else { u / (time * field * field) };
        [t, d * length * length / time, kappa / time, u, h * field / time]
    };
    let rows: Vec<[f64; 5]> = case.rows.iter().map(in_units).collect();
    let of_boundary = |boundary: &str| laplacian(shape, &[boundary; 3], case.space.contains("spectral"));
    let laplacian = of_boundary(case.boundary) / (length * length);
    let currents =
        mobility.map(|mobility| -mobility * of_boundary(&case.boundary.replace("absorbing", "no-flux")));
    let terms = |piece: usize, t: f64| {
        let [a, b] = [piece.max(1) - 1, piece.min(rows.len() - 1)].map(|row| rows[row]);
        let part = if b[0] > a[0] { (t - a[0]) / (b[0] - a[0]) } else { 0.0 };
        let [_, d, kappa, u, source] = std::array::from_fn(|i| a[i] + part * (b[i] - a[i]));
        // The round-off of the dense mobility would let a uniform source through.
        let source = if currents.is_some() { 0.0 } else { source };
        let of_component = |component: usize| {
            let terms = [if component == 0 { source } else { 0.0 }, -0.5 * kappa, 0.0, -u];
            let local = Array2::from_shape_fn((sites, 4), |(_, power)| terms[power]);
            Terms { components: 1, mobility: currents.clone(), linear: 0.5 * d * &laplacian, local }
        };
        Terms::stacked((0..components).map(of_component).collect())
    };
    let dense = Dense {
        terms: &terms,
        knots: rows.iter().map(|row| row[0]).collect(),
        held: case
            .space
            .contains("sphere")
            .then(|| shape.iter().fold(0, |site, n| site * n + n / 2))
            .into_iter()
            .flat_map(|origin| (origin..start.len()).step_by(sites))
            .collect(),
        tolerance: tolerance.min(3e-9),
    };
    let emptied = |mut field: Array1<f64>| {
        dense.held.iter().for_each(|&site| field[site] = 0.0);
        field
    };
    // Around a sphere, the exact solution takes an expansion for every two e-folds of κ < 0.
    let slow = case.linear && !dense.held.is_empty() && matches!(case.rows[..], [[_, _, ..0.0, _, _]]);
    let (end, exact) =
        dense.solve(emptied(start.clone()), time * if slow { end.min(1e4) } else { end }, 1500);

    let cubic = if case.linear { "" } else { "cubic" };
    let line = format!(
        "evolve {} --initial m.npy --spacing {length:e} --boundary {} {} --tolerance {tolerance:e} -t {end:e} --out o {} {}",
        model(&desk, ["t", "diffusion", "decay", cubic, "field"], &rows),
        case.boundary,
        case.space,
        conserved_options(mobility, length),
        vector_options(components, shape)
    );
    let done = Done::from(desk.command(&line).output().unwrap());
    let story = format!("{line}\n{}{}", desk.read("p.csv"), done.err);
    prop_assert_eq!(done.status, Some(0), "{}", story);
    let error = size(&(desk.field("o/field_0000.npy").into_shape_with_order(start.len()).unwrap() - &exact));
    // The manual allows ten tolerances, and one more for each decade that the field changes by.
    let decades = (size(&exact) / size(&start)).log10().abs();
    let allowed = (10.0 + decades) * (tolerance + dense::ROUND_OFF) * size(&exact);
    if error <= allowed {
        return Ok(Verdict::Compared);
    } else if done.err.contains("round-off") {
        return Ok(Verdict::Skipped);
    }
    // Allow for the problem's own conditioning: the effect at the end of an initial error of one tolerance.
    let is_uniform = mobility.is_none() && components == 1;
    let nudge =
        Array1::from_shape_fn(start.len(), |site| if is_uniform { 1.0 } else { (site as f64).powi(2).sin() });
    let (reached, nudged) = dense.solve(emptied(&start + nudge * tolerance * size(&start)), end, 3000);
    let allowed = allowed + 10.0 * size(&(&nudged - &exact));
    prop_assert!(reached == end && error <= allowed, "{error:e} is above {allowed:e}: {story}");
    Ok(Verdict::Compared)
}

#[test]
fn fields_are_within_their_tolerance() {
    check(1.0, noiseless(), |case| follows_the_dense_integrator(case, None, 1));
}

/// A case that a conserved field can have.
fn conserving(mut case: Noiseless) -> Noiseless {
    if case.space.contains("sphere") || case.boundary == "absorbing" {
        case.space = "--method fd";
    }
    // A uniform start would stay. Over a long time the dense integrator loses the mean.
    case.values
        .get_or_insert_with(|| (0..20).map(|site| 0.5 + 0.01 * f64::from(site * site).sin()).collect());
    case.powers[1] = case.powers[1].min(2.5);
    case
}

#[test]
fn conserved_fields_are_within_their_tolerance() {
    check(0.5, (noiseless(), 0.1..3.0), |(case, mobility)| {
        follows_the_dense_integrator(conserving(case), Some(mobility), 1)
    });
}

#[test]
fn vector_fields_are_within_their_tolerance() {
    check(
        0.4,
        (noiseless(), prop::option::weighted(0.3, 0.1..3.0), 2..4usize),
        |(mut case, mobility, components)| {
            // Over a long time the round-off of the dense integrator turns the field.
            case.powers[1] = case.powers[1].min(4.0);
            follows_the_dense_integrator(
                if mobility.is_some() { conserving(case) } else { case },
                mobility,
                components,
            )
        },
    );
}

#[derive(Debug)]
struct Noisy {
    shape: Vec<usize>,
    boundary: &'static str,
    steps: &'static str,
    /// The time since the row before, D, κ and Γ.
    rows: Vec<[f64; 4]>,
    units: [f64; 3],
    /// The power of ten of the first output time. Two more follow.
    first: f64,
}

prop_compose! {
    fn noisy()(
        shape in prop_oneof![
            prop::collection::vec(400..900usize, 1),
            prop::collection::vec(20..30usize, 2),
            prop::collection::vec(7..10usize, 3),
        ],
        boundary in boundary(),
        steps in one_of(&["--method spectral", "--method fd", "--scheme heun", "--scheme etdrk2"]),
        rows in prop::collection::vec(
            (prop_oneof![1 => Just(0.0), 3 => 0.01..1.5], 0.1..3.0, -1.5..6.0, prop_oneof![1 => Just(0.0), 2 => 0.1..2.0]),
            1..5,
        ),
        units in units(),
        first in -2.5..-1.0,
    ) -> Noisy {
        Noisy { shape, boundary, steps, rows: rows.into_iter().map(Into::into).collect(), units, first }
    }
}

fn has_the_gaussian_variance(
    mut case: Noisy,
    mobility: Option<f64>,
    components: usize,
) -> Result<Verdict, TestCaseError> {
    let ([time, length, field], desk) = (case.units, Desk::new());
    let mut t = 0.0;
    for row in &mut case.rows {
        t += row[0];
        row[0] = t;
    }
    // The last row has noise, so the run is a noisy one.
    case.rows.last_mut().unwrap()[3] += 0.1;
    let strength = field * field * length.powi(case.shape.len() as i32) / time;
    let in_units = |[t, d, kappa, noise]: &[f64; 4]| {
        [t * time, d * length * length / time, kappa / time, noise * strength]
    };
    let rows: Vec<_> = case.rows.iter().map(in_units).collect();
    let times = [1.0, 6.0, 30.0].map(|factor| factor * 10f64.powf(case.first));
    let line = format!(
        "evolve {} --shape {} --spacing {length:e} --boundary {} {} --components {components} --samples 200 --seed 1 -t {}{}",
        model(&desk, ["t", "diffusion", "decay", "noise"], &rows),
        case.shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x"),
        case.boundary,
        case.steps,
        times.map(|t| format!("{:e}", t * time)).join(","),
        conserved_options(mobility, length)
    );
    let spectral = ["spectral", "etdrk2"].iter().any(|word| case.steps.contains(word));
    let modes = eigenvalues(&case.shape, case.boundary, spectral);
    for (row, t) in desk.run(&line).rows().iter().zip(times) {
        // A mode's mobility multiplies its D, κ and Γ.
        let of_mode = |&k2: &f64| {
            let factor = mobility.map_or(1.0, |mobility| mobility * k2);
            let rows: Vec<_> = case
                .rows
                .iter()
                .map(|&[t, d, kappa, noise]| [t, factor * d, factor * kappa, factor * noise])
                .collect();
            variance(k2, &rows, t)
        };
        let (found, exact) = (
            row.get("mean_square"),
            components as f64 * field * field * modes.iter().map(of_mode).sum::<f64>() / modes.len() as f64,
        );
        let allowed = 0.01 * exact + 4.0 * row.get("mean_square_error");
        prop_assert!(
            (found - exact).abs() <= allowed,
            "{found:e} for {exact:e}: {line}\n{}",
            desk.read("p.csv")
        );
    }
    Ok(Verdict::Compared)
}

#[test]
fn noisy_fields_have_their_variance_within_a_percent() {
    check(0.25, noisy(), |case| has_the_gaussian_variance(case, None, 1));
    check(0.05, noisy(), |case| has_the_gaussian_variance(case, None, 2));
}

#[test]
fn noisy_conserved_fields_have_their_variance_within_a_percent() {
    check(0.1, (noisy(), 0.02..0.1), |(mut case, mobility)| {
        case.boundary = if case.boundary == "absorbing" { "no-flux" } else { case.boundary };
        has_the_gaussian_variance(case, Some(mobility), 1)
    });
}
