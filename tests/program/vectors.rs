//! The physics of `--components`: exact values, vortices, and what is measured.

use std::f64::consts::{PI, TAU};

use ndarray::{ArrayD, Axis, Dimension};

use crate::desk::{Desk, options_of};
use crate::reference::{assert_near, assert_relative, table};

const XY: &str = "evolve --mass -1 --cubic 1 --components 2 --seed 1";

/// A vortex at x = `half`, and an antivortex opposite it.
fn pair(half: f64) -> String {
    let angle = format!("atan2(y - 0.3, x - {half}) - atan2(y - 0.3, x + {half})");
    format!("--boundary no-flux --initial 'cos({angle}),sin({angle})'")
}

fn steps(text: &str) -> f64 {
    text.lines().find_map(|line| line.split_once(" steps to t")).unwrap().0.parse().unwrap()
}

#[test]
fn one_component_is_the_scalar_field() {
    for line in [
        "evolve -T 2 --equation nonlinear --shape 12x9 --noise 0.1 --seed 1 -t 0,3",
        "equilibrium --dim 1 --diffusion 2 --reaction 0,1,0.2,-1 --noise 1 --sides 4 --duration 20 --seed 1",
    ] {
        let desk = Desk::new();
        desk.run(&format!("{line} --out scalar"));
        desk.run(&format!("{line} --components 1 --out one"));
        desk.assert_same_results("scalar", "one");
    }
}

#[test]
fn a_start_in_the_first_component_evolves_as_a_scalar_field_and_says_so() {
    for steps in ["", "--method fd", "--scheme heun", "--conserved"] {
        let (desk, line) = (
            Desk::new(),
            format!("evolve --mass -1 --cubic 1 --shape 16x17 --initial droplet:5 -t 3 {steps}"),
        );
        desk.run(&format!("{line} --out scalar"));
        desk.run(&format!("{line} --components 3 --out vector")).says(&["only 1 of the 3 directions"]);
        let [scalar, vector] = ["scalar", "vector"].map(|name| desk.field(&format!("{name}/field_0000.npy")));
        assert!((&vector.index_axis(Axis(0), 0) - &scalar).iter().all(|error| error.abs() < 1e-5));
        assert!(vector.iter().skip(scalar.len()).all(|&m| m == 0.0));
    }
}

#[test]
fn only_a_start_that_lacks_a_direction_is_warned_of() {
    for (options, is_warned) in [
        ("--initial 'tanh(x)*cos(1),tanh(x)*sin(1)'", true),
        ("--initial 'randn,0'", true),
        ("--initial uniform:-1 -H 0.1", true),
        ("--initial uniform:1 -H 'sin(t)'", true),
        ("--initial uniform:1 -H 0.1", false),
        ("--initial uniform:0.1", false),
        ("--initial '0,tanh(x)' -H 0.1", false),
        ("--initial 'tanh(x),1e-20*randn' --dt 0.1", false),
        ("--initial 'tanh(x),1e-3*randn'", false),
        ("--initial 'tanh(x),1e-20*randn'", true),
        ("--initial -1,1e-10 -H 0.1", true),
        ("--initial wall --boundary value:0,1", false),
        ("--initial wall --noise 1e-6", false),
    ] {
        let done = Desk::new().run(&format!("{XY} --shape 20 -t 1 {options}"));
        assert_eq!(done.err.contains("directions"), is_warned, "{options}: {}", done.err);
    }
}

#[test]
fn chains_have_their_exact_equilibrium() {
    for row in table("vector_chain") {
        let model = options_of(&row, &["components", "diffusion", "decay", "cubic", "noise"]);
        for sampler in ["langevin", "cluster"] {
            let line = format!(
                "equilibrium --dim 1 {model} --sides 200 --duration 400 --seed 1 --sampler {sampler}"
            );
            let found = &Desk::new().run(&line).rows()[0];
            let bias = if sampler == "cluster" { 0.0 } else { 0.003 * row.get("mean_square") };
            assert_near(
                found.get("mean_square"),
                row.get("mean_square"),
                bias + 4.0 * found.get("mean_square_error"),
            );
        }
        let desk = Desk::new();
        desk.run(&format!(
            "evolve {model} --method fd --shape 4000 --samples 16 -t 30 --seed 1 --fields none --out o"
        ));
        for (found, exact) in desk.table("o/correlation.csv").iter().zip(["mean_square", "neighbours"]) {
            assert_near(found.get("c"), row.get(exact), 0.01 * row.get(exact) + 4.0 * found.get("c_error"));
        }
    }
}

#[test]
fn a_gaussian_field_has_the_cumulant_and_the_length_of_its_components() {
    for (sampler, field) in [("langevin", 0.0), ("cluster", 0.0), ("cluster", -0.3)] {
        let model = format!("--dim 2 --mass 0.25 --noise 0.5 -H {field} --components 3 --sides 5");
        let found = &Desk::new()
            .run(&format!("equilibrium {model} --duration 8000 --seed 1 --sampler {sampler}"))
            .rows()[0];
        assert_near(found.get("xi"), 2.0, 4.0 * found.get("xi_error"));
        // Each component of M has this variance.
        let (variance, square) = (0.5 / 0.25 / 25.0, (field / 0.25f64).powi(2));
        let fourth = square * square + 10.0 * square * variance + 15.0 * variance * variance;
        let binder = 1.0 - fourth / (3.0 * (square + 3.0 * variance).powi(2));
        assert_near(found.get("binder"), binder, 4.0 * found.get("binder_error"));
    }
}

#[test]
fn a_steady_vortex_has_its_profile() {
    let desk = Desk::new();
    // The faces have the far field, whose length is 1 − 1/2r² − 9/8r⁴.
    let far = "(1 - 0.5/r^2 - 1.125/r^4)/r";
    desk.run(&format!(
        "{XY} --shape 241x241 --spacing 0.125 --boundary 'value:x*{far},y*{far}' --initial 'x/sqrt(2 + r^2),y/sqrt(2 + r^2)' -t 12 --tolerance 1e-4 --out o"
    ));
    let field = desk.field("o/field_0000.npy");
    for row in table("vortex").iter().filter(|row| row.get("r") >= 0.5) {
        assert_near(field[[0, 120 + (8.0 * row.get("r")) as usize, 120]], row.get("length"), 5e-4);
    }
    assert_eq!(desk.table("o/series.csv")[0].get("defects"), 1.0);
}

#[test]
fn controlled_steps_follow_a_pair_to_its_end_and_then_grow_long() {
    let (desk, line) = (Desk::new(), format!("{XY} --shape 41x40 {}", pair(5.2)));
    let lifetime =
        |steps: &str| desk.run(&format!("{line} -t 1e3 --until 'defects == 0' {steps}")).rows()[0].get("t");
    assert_near(lifetime(""), lifetime("--dt 0.005"), 0.005);
    let [early, late] = ["100", "1e30"].map(|end| desk.run(&format!("{line} -t {end}")));
    assert!(steps(&late.err) < steps(&early.err) + 200.0 && !late.err.contains("warning"), "{}", late.err);
    assert_near(late.rows()[0].get("magnetization"), 1.0, 1e-12);
    let loose = desk.run(&format!("{line} -t 1e4,1e30 --tolerance 1e-2")).rows();
    assert_near(loose[1].get("mean"), loose[0].get("mean"), 1e-4);
}

#[test]
fn a_spin_wave_decays_at_its_rate_and_leaves_its_mean_angle() {
    for method in ["spectral", "fd"] {
        let angle = "1 + 1e-3*cos(2*pi*x/100)";
        let line =
            format!("{XY} --shape 100x3 --method {method} --initial 'cos({angle}),sin({angle})' -t 500,1e20");
        let done = Desk::new()
            .run(&format!("{line} --tolerance 1e-9 --measure 'wave = 2*atan2(m2, m1)*cos(2*pi*x/100)'"));
        let (k, rows) = (TAU / 100.0, done.rows());
        let rate = if method == "fd" { 2.0 - 2.0 * k.cos() } else { k * k };
        assert_relative(rows[0].get("wave"), 1e-3 * (-500.0 * rate).exp(), 1e-4);
        assert_near(rows[1].get("mean"), 1f64.cos(), 1e-8);
        assert!(steps(&done.err) < 400.0, "{}", done.err);
    }
}

#[test]
fn a_grid_that_pins_vortices_is_warned_of() {
    for (spacing, half, is_pinned) in [(2.2, 30.0, true), (1.0, 13.6, false)] {
        let done = Desk::new().run(&format!(
            "{XY} --shape 80x80 --method fd --spacing {spacing} {} -t 1e5 --tolerance 1e-3",
            pair(half)
        ));
        assert_eq!(done.rows()[0].get("defects") > 0.0, is_pinned);
        assert_eq!(done.err.contains("pins vortices"), is_pinned, "{}", done.err);
    }
}

/// The winding of each plaquette of a periodic box, from its angles.
fn windings(field: &ArrayD<f64>) -> Vec<f64> {
    let shape = &field.shape()[1..];
    let angle = |site: &[usize]| field[&[&[1], site].concat()[..]].atan2(field[&[&[0], site].concat()[..]]);
    let mut windings = Vec::new();
    for (site, plane) in ndarray::indices(shape)
        .into_iter()
        .flat_map(|site| [[0, 1], [0, 2], [1, 2]].map(|plane| (site.clone(), plane)))
    {
        if plane[1] < shape.len() {
            let corner = |steps: [usize; 2]| {
                let mut corner = site.slice().to_vec();
                (0..2).for_each(|i| corner[plane[i]] = (corner[plane[i]] + steps[i]) % shape[plane[i]]);
                angle(&corner)
            };
            let angles = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]].map(corner);
            windings.push(
                (angles.windows(2).map(|link| (link[1] - link[0] + PI).rem_euclid(TAU) - PI).sum::<f64>()
                    / TAU)
                    .round(),
            );
        }
    }
    windings
}

#[test]
fn the_columns_are_those_of_the_fields_and_the_windings_sum_to_zero() {
    for (shape, options) in [("131x90", "-H 0.005"), ("9x14x11", "--noise 0.2"), ("37x20", "--conserved")] {
        let desk = Desk::new();
        desk.run(&format!(
            "{XY} --shape {shape} {options} --method fd -t 0,2 --waits 0 --measure 'own = m1*m2 + m' --out o"
        ));
        let [start, field] = [0, 1].map(|i| desk.field(&format!("o/field_000{i}.npy")));
        let (row, windings) = (&desk.table("o/series.csv")[1], windings(&field));
        assert_eq!(windings.iter().sum::<f64>(), 0.0);
        assert!(
            row.get("defects") > 0.0 && row.get("defects") == windings.iter().map(|w| w.abs()).sum::<f64>()
        );

        let [first, second] = [0, 1].map(|c| field.index_axis(Axis(0), c));
        let (squares, products) = ((&field * &field).sum_axis(Axis(0)), (&field * &start).sum_axis(Axis(0)));
        let mean = |values: ArrayD<f64>| values.mean().unwrap();
        let lengths = squares.mapv(f64::sqrt);
        let of_axis = |axis: usize| {
            let n = field.shape()[axis];
            let next = field.select(Axis(axis), &(1..=n).map(|i| i % n).collect::<Vec<_>>());
            mean((next - &field).mapv(|d| d * d).sum_axis(Axis(0)))
        };
        let source = if options.starts_with("-H") { 0.005 } else { 0.0 };
        let local = mean(squares.mapv(|s| 0.25 * s * s - 0.5 * s)) - source * first.mean().unwrap();
        for (column, expected) in [
            ("mean", first.mean().unwrap()),
            ("magnetization", first.mean().unwrap().hypot(second.mean().unwrap())),
            ("mean_square", mean(squares.clone())),
            ("min", lengths.fold(f64::INFINITY, |a, &b| a.min(b))),
            ("max", lengths.fold(0.0, |a, &b| b.max(a))),
            ("own", mean(&first * &second + &lengths)),
            ("free_energy", local + 0.5 * (1..field.ndim()).map(of_axis).sum::<f64>()),
            ("length", desk.table("o/lengths.csv")[1].get("half_height")),
        ] {
            assert_near(row.get(column), expected, 1e-13);
        }
        let two_time = &desk.table("o/two_time.csv")[1];
        assert_near(two_time.get("autocorrelation"), mean(products.clone()), 1e-14);
        assert_near(
            two_time.get("persistence"),
            mean(products.mapv(|product| f64::from(product > 0.0))),
            1e-14,
        );
        let origin = desk.table("o/correlation.csv").into_iter().find(|row| row.get("t") == 2.0).unwrap();
        assert_near(origin.get("c"), mean(squares), 1e-13);
    }
}

#[test]
fn a_vortex_on_a_site_or_a_link_counts_once_and_a_domain_wall_not_at_all() {
    for (options, defects) in [
        ("--shape 9x9 --initial x,y", 1.0),
        ("--shape 9x9 --initial 'x - 0.5,-y'", 1.0),
        ("--shape 9x9 --initial '1e-200*y,1e-200*x'", 1.0),
        ("--shape 9x9x7 --initial x,y", 7.0),
        ("--shape 9x9 --initial '0.6*(x + 0.3*y),0.8*(x + 0.3*y)'", 0.0),
        ("--shape 9x9 --initial x,y --domain 'r > 1'", 0.0),
    ] {
        let rows = Desk::new().run(&format!("{XY} --boundary no-flux -t 0 {options}")).rows();
        assert_eq!(rows[0].get("defects"), defects, "{options}");
    }
}

#[test]
fn the_components_have_independent_noise_and_random_starts() {
    let noises = [
        "--scheme heun",
        "--scheme lm",
        "--scheme euler --method fd",
        "--scheme etdrk2",
        "",
        "--conserved --scheme heun",
    ];
    let noises = noises.map(|steps| format!("--noise 1 -t 0.1 {steps}"));
    for options in noises
        .into_iter()
        .chain(["-t 0 --initial random:1", "-t 0 --initial randn,randn,randn"].map(String::from))
    {
        let measures = "--measure 'a=m1^2,b=m2^2,c=m3^2,ab=m1*m2,bc=m2*m3,ac=m1*m3'";
        let row = &Desk::new()
            .run(&format!("evolve --mass 1 --components 3 --shape 100x100 --seed 1 {measures} {options}"))
            .rows()[0];
        ["b", "c"].into_iter().for_each(|square| assert_relative(row.get(square), row.get("a"), 0.1));
        ["ab", "bc", "ac"]
            .into_iter()
            .for_each(|product| assert_near(row.get(product), 0.0, 0.05 * row.get("a")));
    }
}

#[test]
fn sites_that_are_held_at_zero_make_no_vortices_at_any_angle() {
    for (hole, angle) in ["--sphere 5", "--sphere site", "--hold 'r < 3'"]
        .into_iter()
        .flat_map(|hole| (0..13).map(move |i| (hole, 0.5 * f64::from(i))))
    {
        let start = format!("'(r >= 3)*cos(0.1*x + {angle}),(r >= 3)*sin(0.1*x + {angle})'");
        let rows = Desk::new()
            .run(&format!("{XY} --shape 21x21 --boundary no-flux {hole} --initial {start} -t 5"))
            .rows();
        assert_eq!(rows[0].get("defects"), 0.0, "{hole} at {angle}");
    }
}

/// The times are those of SciPy's DOP853, on m₁ and the logarithm of m₂.
#[test]
fn a_reversal_from_below_the_error_of_the_steps_is_warned_of() {
    for (period, steps, exact) in
        [(400, "", None), (400, "--scheme etdrk4", Some(352.87)), (300, "--tolerance 1e-12", Some(265.98))]
    {
        let done = Desk::new().run(&format!("{XY} --shape 2x2 --initial 0.6,0.8 -H '0.2*sin(2*pi*t/{period})' -t 400 --until 'mean < 0' {steps}"));
        assert_eq!(done.err.contains("which way m turns"), exact.is_none(), "{}", done.err);
        exact.into_iter().for_each(|exact| assert_near(done.rows()[0].get("t"), exact, 0.1));
    }
    for options in ["-H '0.2*sin(t)'", "-H '0.2 + 0.1*sin(t/50)'", "-H '0.2*sin(t/60)' --noise 1e-9"] {
        let done = Desk::new().run(&format!("{XY} --shape 4x4 -t 400 {options}"));
        assert!(!done.err.contains("warning"), "{}", done.err);
    }
    let desk = Desk::new();
    desk.write("p.csv", "t,field\n0,0.2\n200,0.2\n200,-0.2\n");
    desk.run(&format!("{XY} --shape 4x4 -t 400 --protocol p.csv")).says(&["from about t = 200"]);
}

#[test]
fn both_samplers_wait_for_the_tilt_about_a_weak_field() {
    for (sampler, noise, field) in [("langevin", 1e-3, 0.01), ("cluster", 1e-8, 1e-5)] {
        let line = format!(
            "equilibrium --dim 2 --sides 4 --components 3 --mass -1 --cubic 1 --noise {noise} -H {field} --seed 2"
        );
        let found = &Desk::new().run(&format!("{line} --sampler {sampler}")).rows()[0];
        // Gaussian modes along the field and across it. The least k² of the box is 2.
        let length = 1.0 + 0.5 * field;
        let power = |k2: f64| 1.0 / (3.0 * length * length - 1.0 + k2) + 2.0 / (field / length + k2);
        assert_near(
            found.get("xi"),
            ((power(0.0) / power(2.0) - 1.0) / 2.0).sqrt(),
            4.0 * found.get("xi_error"),
        );
        assert!(found.get("xi_error") < 0.03 * found.get("xi"));
        let hasty = Desk::new().run(&format!("{line} --sampler {sampler} --duration 300"));
        assert_eq!(hasty.err.contains("turn towards the field"), sampler == "langevin");
    }
}

/// By quadrature, the well at 0 has all the weight.
#[test]
fn many_components_do_not_hide_a_well() {
    let model = "--dim 1 --sides 2 --components 64 --diffusion 2 --reaction 0,-1,0,2.17,0,-1 --noise 0.001";
    let done = Desk::new().run(&format!("equilibrium {model} --seed 1 --sampler cluster --duration 400"));
    assert!(
        (done.rows()[0].get("mean_square") - 0.04175).abs() < 1e-3 || done.err.contains("do not mix"),
        "{}",
        done.out
    );
}
