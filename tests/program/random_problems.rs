//! Small problems drawn over all the options of `evolve`, against a plain integrator.
//!
//! `TDGL_CASES=20000 cargo test random_problems` makes a long run of it.

use ndarray::Array1;
use proptest::prelude::*;

use crate::dense::{Dense, laplacian, size};
use crate::desk::Desk;

/// The time since the row before as a power of ten, and D, κ, U and h in the problem's own units.
fn row() -> impl Strategy<Value = [f64; 5]> {
    let gap = prop_oneof![1 => Just(-400.0), 4 => -2.0..2.5, 1 => 2.5..8.0];
    let source =
        prop_oneof![3 => Just(0.0), 1 => -0.3..0.3, 1 => (-9.0..-2.0).prop_map(|power| 10f64.powf(power))];
    (gap, 0.1..6.0, -2.0..2.0, 0.2..2.0, source).prop_map(Into::into)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("TDGL_CASES").map_or(120, |cases| cases.parse().unwrap()),
        max_shrink_iters: 0,
        rng_seed: prop::test_runner::RngSeed::Fixed(1412),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_default_is_right_or_warned_of(
        (dim, shape) in prop_oneof![(3..20usize).prop_map(|n| (1, [1, n])), (3..5usize, 3..6usize).prop_map(|(a, b)| (2, [a, b]))],
        boundary in prop::sample::select(&["periodic", "no-flux", "absorbing"][..]),
        space in prop::sample::select(&["--method spectral", "--method fd", "--sphere site"][..]),
        linear in prop::bool::weighted(0.3),
        rows in prop_oneof![prop::collection::vec(row(), 1), prop::collection::vec(row(), 2..6)],
        units in prop_oneof![Just([0.0; 3]), [-6.0..6.0, -6.0..6.0, -6.0..6.0]],
        (values, amplitude) in (prop::collection::vec(-1.0..1.0, 20), prop_oneof![3 => Just(0.0), 1 => -40.0..1.0]),
        end in prop_oneof![3 => -1.0..3.0, 1 => 3.0..9.0],
    ) {
        let ([time, length, field], desk, sites) = (units.map(|power| 10f64.powf(power)), Desk::new(), shape[0] * shape[1]);
        let (mut t, end) = (0.0, time * 10f64.powf(end));
        let rows: Vec<[f64; 5]> = rows.iter().map(|[gap, d, kappa, u, h]| {
            t += time * 10f64.powf(*gap);
            [t, d * length * length / time, kappa / time, if linear { 0.0 } else { u / (time * field * field) }, h * field / time]
        }).collect();
        let start = Array1::from_iter(values[..sites].iter().map(|m: &f64| m * field * 10f64.powf(amplitude)));
        ndarray_npy::write_npy(desk.path("m.npy"), &start.to_shape(&shape[2 - dim..]).unwrap()).unwrap();
        let cubic = |text: String| if linear { String::new() } else { text };
        let table: String = rows.iter().map(|[t, d, kappa, u, h]| format!("{t:e},{d:e},{kappa:e},{h:e}{}\n", cubic(format!(",{u:e}")))).collect();
        desk.write("p.csv", format!("t,diffusion,decay,field{}\n{table}", cubic(",cubic".to_owned())));
        let model = match rows[..] {
            [[_, d, kappa, u, h]] => format!("--diffusion {d:e} --decay {kappa:e} -H {h:e} {}", cubic(format!("--cubic {u:e}"))),
            _ => "--protocol p.csv".to_owned(),
        };
        let line = format!("evolve {model} --initial m.npy --spacing {length:e} --boundary {boundary} {space} -t {end:e}");

        let dense = Dense {
            laplacian: laplacian(shape, dim, boundary, space.contains("spectral")) / (length * length),
            held: space.contains("sphere").then_some(shape[0] / 2 * shape[1] + shape[1] / 2),
            rows,
        };
        let done = crate::desk::Done::from(desk.command(&line).output().unwrap());
        prop_assert!(matches!(done.status, Some(0 | 1)), "{line}\n{}", done.err);
        // What an error of one tolerance in the start makes of the end is the problem's own doing.
        let nudged = &start + 1e-6 * size(&start);
        if let (Some(exact), Some(other)) = (dense.solve(start, end), dense.solve(nudged, end)) && !done.err.contains("round-off") {
            prop_assert_eq!(done.status, Some(0), "{}\n{}{}", line, table, done.err);
            let (row, allowed) = (&done.rows()[0], 1e-5 * size(&exact) + 10.0 * size(&(&other - &exact)));
            let extremes = [f64::min, f64::max].map(|pick| exact.iter().copied().reduce(pick).unwrap());
            for (name, value) in [("mean", exact.mean().unwrap()), ("min", extremes[0]), ("max", extremes[1])] {
                prop_assert!((row.get(name) - value).abs() <= allowed, "{name} {:e} for {value:e}: {line}\n{table}{}", row.get(name), done.err);
            }
        }
    }
}
