//! Model B: exact rates and structure factors, published benchmarks, and what is conserved.

use std::f64::consts::PI;

use ndarray::{ArrayD, Axis};

use crate::desk::Desk;
use crate::gaussian::eigenvalues;
use crate::reference::{Row, assert_near, assert_order, assert_relative};

const QUENCH: &str = "evolve --mass -1 --cubic 1 --conserved --seed 1";

fn largest_difference(a: &ArrayD<f64>, b: &ArrayD<f64>) -> f64 {
    (a - b).fold(0.0, |most, difference| difference.abs().max(most))
}

#[test]
fn a_linear_mode_has_its_exact_rate() {
    let desk = Desk::new();
    let boxes = [("24", "3", "periodic"), ("12x10", "2,1", "periodic"), ("6x5x8", "1,0,3", "no-flux")];
    for ((shape, mode, boundary), method) in
        boxes.into_iter().flat_map(|case| [(case, "spectral"), (case, "fd")])
    {
        let numbers = |text: &str, separator| -> Vec<f64> {
            text.split(separator).map(|n| n.parse().unwrap()).collect()
        };
        let period = if boundary == "periodic" { 2.0 * PI } else { PI };
        let phases =
            numbers(mode, ',').into_iter().zip(numbers(shape, 'x')).map(|(mode, n)| period * mode / n);
        let k2: f64 =
            phases.map(|phase| if method == "fd" { 2.0 - 2.0 * phase.cos() } else { phase * phase }).sum();
        let k2 = k2 / 0.64;
        // The mean of κ = 4t − 3 up to t = 1 is −1.
        for decay in ["-1", "'4*t - 3'"] {
            let done = desk.run(&format!(
                "evolve --diffusion 0.6 --decay {decay} --conserved --mobility 0.7 --shape {shape} --spacing 0.8 \
                 --boundary {boundary} --method {method} --initial mode:{mode} -t 0,1"
            ));
            let rows = done.rows();
            let rate = -0.5 * (rows[1].get("mean_square") / rows[0].get("mean_square")).ln();
            let is_exact = done.err.contains("exact in time");
            assert!(is_exact || decay != "-1");
            assert_near(rate, 0.35 * k2 * (0.6 * k2 - 1.0), if is_exact { 1e-11 } else { 1e-5 });
        }
    }
}

/// The rows of `structure.csv` for a noisy chain, whose shells are single wavenumbers.
fn structure_of_a_chain(options: &str) -> Vec<Row> {
    let desk = Desk::new();
    desk.run(&format!("evolve --conserved --shape 16 --seed 1 --out o {options}"));
    desk.table("o/structure.csv")
}

#[test]
fn the_structure_factor_rises_to_its_steady_value() {
    let linear = "--diffusion 2 --decay 3 --mobility 0.5 --noise 0.4 --samples 2000 -t 0.1,1,20";
    for steps in
        ["", "--method fd", "--scheme etdrk2", "--scheme heun", "--scheme lm", "--scheme etdrk4 --dt 0.1"]
    {
        let has_differences = ["fd", "heun", "lm"].iter().any(|word| steps.contains(word));
        for row in structure_of_a_chain(&format!("{linear} {steps}")) {
            let (k, t) = (row.get("k"), row.get("t"));
            let k2 = if has_differences { 2.0 - 2.0 * k.cos() } else { k * k };
            let hessian = 2.0 * k2 + 3.0;
            let exact = 0.8 * (1.0 - (-0.5 * k2 * hessian * t).exp()) / hessian;
            assert_near(row.get("s"), exact, 0.01 * exact + 4.0 * row.get("s_error") + 1e-25);
        }
    }
}

/// On three sites with the sum 0.9, the steady weight is an integral over two of them.
#[test]
fn a_nonlinear_field_has_the_steady_weight_at_its_mean() {
    let (mut weight, mut moment) = (0.0, 0.0);
    for (i, j) in (-150..150).flat_map(|i| (-150..150).map(move |j| (f64::from(i), f64::from(j)))) {
        let m = [0.02 * i, 0.02 * j, 0.9 - 0.02 * (i + j)];
        let energy = |site: usize| {
            0.25 * (m[site] - m[(site + 1) % 3]).powi(2) - 0.5 * m[site].powi(2) + 0.25 * m[site].powi(4)
        };
        let boltzmann = (-(0..3).map(energy).sum::<f64>() / 0.5).exp();
        (weight, moment) =
            (weight + boltzmann, moment + boltzmann * m.iter().map(|m| m * m).sum::<f64>() / 3.0);
    }
    for scheme in ["heun", "lm", "etdrk2"] {
        let rows = Desk::new().run(&format!(
            "{QUENCH} --stiffness 0.5 --noise 0.5 --shape 3 --initial uniform:0.3 --method fd --scheme {scheme} --samples 400 -t lin:3:40:38"
        )).rows();
        let mean = |column: &str| rows.iter().map(|row| row.get(column)).sum::<f64>() / rows.len() as f64;
        let error = mean("mean_square_error") / (rows.len() as f64).sqrt();
        assert_near(mean("mean_square"), moment / weight, 0.01 * moment / weight + 4.0 * error);
    }
}

#[test]
fn automatic_steps_serve_a_tiny_box_and_a_steep_potential() {
    let desk = Desk::new();
    let line = "evolve --conserved --mass 1 --noise 1 --scheme heun --shape 2 --samples 400 --measure q=m^4 --seed 3 -t lin:1:200:800";
    let rows = desk.run(line).rows();
    // The one mode has the variance 1/5, which two sites share.
    assert_relative(rows.iter().map(|row| row.get("q")).sum::<f64>() / 800.0, 0.03, 0.02);
    let steep =
        "--diffusion 0.2 --reaction 0,0,0,0,0,0,0,0,0,0,0,-1 --noise 0.3 --initial uniform:0.8 --scheme lm";
    let rows = desk.run(&format!("evolve --conserved {steep} --shape 2048 -t 100 --seed 1")).rows();
    assert!(rows[0].get("max") < 1.5);
}

#[test]
fn noise_stays_within_a_domain_and_follows_its_strength() {
    let desk = Desk::new();
    let done = desk.run(
        "evolve --conserved --mass 2 --stiffness 0 --shape 9x40 --domain 'x != 0' --noise '0.5 + (x > 0)' --boundary x=no-flux \
         --initial 'x > 0' --measure 'low=m^2*(x < 0)' --measure 'high=(m - 1)^2*(x > 0)' --measure 'mass=m*(x > 0)' \
         --samples 40 --seed 1 -t 100",
    );
    let row = &done.rows()[0];
    assert_near(row.get("mass"), 0.5, 1e-14);
    for (half, noise) in [("low", 0.5), ("high", 1.5)] {
        // Half of the sites have the variance Γ/R, less that of their mean.
        let exact = 0.5 * noise / 2.0 * (1.0 - 1.0 / 160.0);
        assert_near(row.get(half), exact, 0.01 * exact + 4.0 * row.get(&format!("{half}_error")));
    }
}

#[test]
fn pfhub_1b_and_1c_have_their_free_energies() {
    let desk = Desk::new();
    desk.write("early.toml", desk.run("example pfhub").out.replace(", 300, 1e3, 3e3, 1e4, 1e5, 1e6", ""));
    desk.run("run early.toml --out o");
    let energies = |name: &str, area: f64| -> Vec<f64> {
        desk.table(&format!("o/{name}/series.csv"))
            .iter()
            .map(|row| area * (row.get("free_energy") + 0.008))
            .collect()
    };
    for (found, expected) in
        energies("1b", 4e4).into_iter().zip([319.043, 317.019, 304.12, 209.43, 166.69, 129.88])
    {
        assert_near(found, expected, 0.02);
    }
    // From SciPy's BDF on the same grid.
    assert_near(energies("1c", 4e3)[5], 14.242065, 1e-3);
}

#[test]
fn two_of_the_seven_circles_vanish_on_time() {
    let circles = [
        [0.5, 0.5, 0.2],
        [0.25, 0.75, 2.0 / 15.0],
        [0.5, 1.25, 2.0 / 15.0],
        [1.0, 0.25, 0.1],
        [1.5, 0.25, 0.1],
        [1.0, 1.0, 0.25],
        [1.5, 1.5, 0.25],
    ];
    let (desk, dx) = (Desk::new(), PI / 64.0);
    let start = ndarray::Array2::from_shape_fn((128, 128), |(i, j)| {
        let depths = circles
            .map(|[x, y, radius]| (dx * i as f64 - PI * x).hypot(dx * j as f64 - PI * y) - PI * radius);
        depths.iter().filter(|&&s| s < 0.0).fold(-1.0, |m, s| m + 2.0 * (-0.01 / (s * s)).exp())
    });
    ndarray_npy::write_npy(desk.path("m.npy"), &start).unwrap();
    for (centre, expected) in [(-0.5 * PI, 6.35), (0.5 * PI, 26.01)] {
        let rows = desk.run(&format!(
            "evolve --conserved --diffusion 0.02 --decay -2 --cubic 1 --initial m.npy --spacing {dx} --tolerance 1e-5 \
             --measure 'centre=m*(abs(x - {centre}) + abs(y - {centre}) < 0.01)' --until 'centre < 0' -t 100"
        )).rows();
        assert_near(rows[rows.len() - 1].get("t"), expected, 0.01);
    }
}

#[test]
fn the_mean_stays_and_the_free_energy_never_rises() {
    for options in [
        "--mass -1 --cubic 1 --shape 32x32",
        "--mass -1 --cubic 1 --shape 60 --boundary absorbing",
        "--mass -1 --cubic 1 --shape 8x9x10 --method fd -H 0.2*randn",
        "--mass -1 --cubic 1 --shape 14x12 --domain 'rand < 0.6' --boundary x=robin:0.3,0.2 --stiffness '0.5 + rand'",
        "--mass 1 --shape 32 --stiffness '1 + 1000*(x > 0)'",
        "--mass 1 --shape 16x16 --domain 'rand < 0.62'",
        "--mass 0 --shape 32 --stiffness 'x > 0'",
        "-T '1.5 + rand' -H 0.1*randn --equation nonlinear --shape 12x12 --mobility 3",
    ] {
        let line =
            format!("evolve --conserved {options} --initial '0.2 + 0.1*randn' --seed 1 -t 0,log:0.01:1e9:45");
        let done = Desk::new().run(&line);
        for pair in done.rows().windows(2) {
            assert_near(pair[1].get("mean"), pair[0].get("mean"), 2e-15);
            assert!(pair[1].get("free_energy") <= pair[0].get("free_energy") + 1e-13, "{line}: {pair:?}");
        }
        let steps = done.err.lines().find_map(|line| line.split_once(" steps to")?.0.parse::<u32>().ok());
        assert!(steps.unwrap() < 5000, "{line}: {}", done.err);
    }
}

#[test]
fn fixed_steps_keep_the_mean_with_noise() {
    for scheme in
        ["etdrk2", "etdrk4", "euler", "euler --method fd", "heun", "lm", "heun --boundary absorbing"]
    {
        let rows = Desk::new()
            .run(&format!(
                "{QUENCH} --shape 5x6x7 --initial uniform:0.3 --noise 0.2 --scheme {scheme} --dt 0.002 -t 10"
            ))
            .rows();
        assert_near(rows[0].get("mean"), 0.3, 1e-14);
        assert!(rows[0].get("mean_square") > 0.11);
    }
}

#[test]
fn each_region_of_a_domain_keeps_its_own_mean() {
    let desk = Desk::new();
    // The first rows and the last are one region, through the boundary.
    desk.run(&format!(
        "{QUENCH} --shape 20x12 --domain 'abs(x) != 4' --initial '0.03*x + 0.1*randn' -t 0,1e9 --out o"
    ));
    let change = desk.field("o/field_0001.npy") - desk.field("o/field_0000.npy");
    let of_rows = change.sum_axis(Axis(1));
    let sum = |rows: std::ops::Range<usize>| rows.map(|row| of_rows[row]).sum::<f64>();
    assert_near(sum(7..14), 0.0, 1e-12);
    assert_near(change.sum(), 0.0, 1e-12);
    assert!(sum(0..6).abs() > 1.0);
}

#[test]
fn the_tolerance_holds_for_a_small_ripple_on_a_large_mean() {
    let k2 = eigenvalues(&[32], "periodic", false)[5];
    // The ripple grows on the first mean, and decays on the second.
    for (mean, amplitude, options) in [(0.25, 1e-9, ""), (2.0, 1e-7, ""), (0.25, 1e-7, "--domain 'x < 99'")] {
        let (desk, rate) = (Desk::new(), k2 * (1.0 - 3.0 * mean * mean - k2));
        desk.run(&format!(
            "{QUENCH} --shape 32 --method fd {options} --initial '{mean} + {amplitude}*cos(2*pi*3*x/32)' -t 0,{} --out o",
            2.0 / rate.abs()
        ));
        let [first, last] = ["o/field_0000.npy", "o/field_0001.npy"].map(|name| desk.field(name) - mean);
        let exact = first * (2.0 * rate.signum()).exp();
        assert!(largest_difference(&last, &exact) < 1e-5 * exact[[16]], "{last} for {exact}");
    }
}

#[test]
fn a_source_does_not_swamp_a_tiny_field() {
    let last = |options: &str| {
        let line = format!(
            "evolve --conserved --mass 1 --cubic 1 --shape 9x8 --boundary absorbing --seed 1 -t 1 {options}"
        );
        Desk::new().run(&line).rows()[0].get("mean_square")
    };
    assert_eq!(last("--initial random:1e-40 -H 1"), last("--initial random:1e-40"));
    // With no rate at all, each site integrates k² cos kx cos t.
    let driven =
        "evolve --conserved --mass 0 --stiffness 0 --shape 16 --initial 0 -H 'cos(pi*x/4)*cos(t)' -t 10";
    assert_relative(Desk::new().run(driven).rows()[0].get("max"), -(PI / 4.0).powi(2) * 10f64.sin(), 1e-4);
    assert_relative(
        last("--initial uniform:0 -H '1 + 1e-10*randn'"),
        last("--initial uniform:0 -H 1e-10*randn"),
        1e-3,
    );
}

#[test]
fn fixed_steps_converge_at_their_orders() {
    let desk = Desk::new();
    let field = |options: &str| {
        desk.run(&format!(
            "evolve --conserved --mass '-1 - t' --stiffness 0.5 --cubic 1 --shape 8x6 --spacing 1.5 --method fd \
             --initial '0.2 + sin(pi*x/6)*cos(2*pi*y/9)' -t 1 --out o --force {options}"
        ));
        desk.field("o/field_0000.npy")
    };
    let exact = field("--tolerance 1e-13");
    for (scheme, order) in [("euler", 1.0), ("heun", 2.0), ("etdrk2", 2.0), ("etdrk4", 4.0)] {
        let error = |steps: f64| {
            largest_difference(&field(&format!("--scheme {scheme} --dt {}", 1.0 / steps)), &exact)
        };
        assert_order(&[20.0, 40.0, 80.0, 160.0].map(error), order, 0.15);
    }
}

#[test]
fn the_mobility_sets_the_unit_of_time_in_both_models() {
    let desk = Desk::new();
    for options in [
        "--mass -1 --cubic 1 --noise 0.1 --conserved",
        "--mass 1 --noise 0.1 -H 0.3",
        "--mass '-1 + rand' --stiffness '1 + rand' --cubic 1 --noise rand --boundary x-=robin:1,0.3 --boundary x+=value:0.5",
        "-T '2 + rand' --equation nonlinear --noise 0.01",
        "-T 4 -H 0.1 --equation correlation --scheme heun",
    ] {
        let row = |mobility: f64| {
            let steps = if options.contains("noise") || options.contains("heun") {
                format!("--dt {}", 0.002 / mobility)
            } else {
                String::new()
            };
            let line = format!(
                "evolve {options} --shape 9x8 --seed 1 --mobility {mobility} {steps} --start {} -t {}",
                f64::from(options.contains("correlation")) * 0.5 / mobility,
                1.0 / mobility
            );
            desk.run(&line).rows().remove(0)
        };
        let [slow, fast] = [1.0, 4.0].map(row);
        for column in
            ["mean_square", "free_energy"].into_iter().filter(|column| !slow.text(column).is_empty())
        {
            assert_relative(fast.get(column), slow.get(column), 1e-12);
        }
    }
}

#[test]
fn what_cannot_be_conserved_is_refused_with_the_reason() {
    let desk = Desk::new();
    for (options, words) in [
        ("--hold 'x > 0'", &["hold", "absorb"][..]),
        ("--until 'mean > 0'", &["never changes"]),
        ("--sphere 2", &["sphere", "absorb"]),
        ("--mobility -1", &["mobility -1", "positive"]),
        ("--boundary absorbing --scheme etdrk2", &["etdrk2", "heun"]),
        ("--boundary absorbing --method spectral", &["--boundary", "second differences"]),
        ("--scheme heun --dt 0.03", &["largest stable step is 0.025"]),
        // A large mean is stiffer than the phases.
        ("--scheme heun --dt 0.02 --initial uniform:2", &["largest stable step is 0.01315"]),
    ] {
        desk.exits(2, &format!("{QUENCH} --shape 8x8 {options}")).says(words);
    }
    desk.exits(2, "evolve -T 4 --shape 8x8 --equation correlation --conserved")
        .says(&["--conserved", "correlation"]);
    desk.exits(2, "evolve -T '4 + rand' -J 1,2 --shape 8x8 --conserved").says(&["unequal couplings"]);
}

#[test]
fn errors_that_grow_after_a_decay_get_a_warning() {
    let desk = Desk::new();
    let warns = |wait: f64, options: &str| {
        let mass = format!("--mass '1 - 2*(t > {wait})' -t {}", 2.0 * wait + 400.0);
        desk.run(&format!("evolve --conserved --cubic 1 --shape 16 --seed 1 {mass} {options}"))
            .err
            .contains("error may decide")
    };
    assert!(warns(1000.0, "--initial 0.01*randn") && warns(300.0, "--initial '0.3 + 0.01*randn' --dt 0.1"));
    assert!(warns(1000.0, "--dt 0.1"));
    // The mean of the whole domain is stable, and that of one region is not.
    assert!(warns(300.0, "--domain 'x != 0' --boundary no-flux --initial '1.8*(x > 0) + 0.1*randn'"));
    assert!(!warns(300.0, "-H 0.1*randn") && !warns(300.0, "--boundary robin:0,0.2"));
    assert!(!warns(5.0, "--initial 0.01*randn") && !warns(300.0, "--noise 1e-6 --dt 0.1"));
}

#[test]
fn a_run_that_may_mislead_gets_a_warning() {
    let desk = Desk::new();
    for (options, word) in [
        ("--shape 16x16 --spacing 2", "pins"),
        ("--shape 16x16 --spacing 2 -H 3", "pins"),
        ("--shape 16x16 --spacing 1.3 --method fd", "pins"),
        ("--shape 32 --initial '0.3 + 1e-13*randn' --scheme euler --method fd", "error may decide"),
        ("--shape 16x16 -H 0.1", "moves no conserved field"),
        ("--shape 16x16 --initial uniform:0.8", "stays as it is"),
        ("--shape 16x16 --initial 0.3", "stays as it is"),
        ("--shape 16x16 --stiffness 0", "the grid decides"),
        ("--shape 16 --stiffness 'x > 0'", "the grid decides"),
        (
            "--shape 1024 --domain 'abs(x) < 500' --initial '0.3 + 0.1*exp(-(x + 499)^2/9)'",
            "m = 0.3 is unstable",
        ),
        ("--shape 301 --boundary absorbing --initial '0.1*exp(-(x - 20)^2/9)'", "m = 0 is unstable"),
        ("--shape 1024 --initial '0.2 + 0.1*exp(-x^2)'", "m = 0.2 is unstable"),
        ("--shape 600 --initial uniform:0 --boundary robin:0,0.2", "m = 0 is unstable"),
        ("--shape 128 --initial '0.01*cos(2*pi*x/128)'", "round-off has broken the symmetry"),
    ] {
        desk.run(&format!("{QUENCH} {options} -t 300")).says(&["warning", word]);
    }
    for options in [
        "--initial droplet:9",
        "--initial wall",
        "--initial uniform:0 --boundary robin:0,0.2",
        "-H 0.1*randn",
    ] {
        let done = desk.run(&format!("{QUENCH} --shape 32x32 {options} -t 300"));
        assert!(!done.err.contains("warning"), "{options}: {}", done.err);
    }
    assert!(!desk.run(&format!("{QUENCH} --shape 30x30 --initial 0.3 -t 1e3")).err.contains("round-off"));
    desk.run("evolve --conserved --diffusion 2 --reaction 0,-2,6,-4 --shape 9 -t 1")
        .says(&["changes of sign"]);
    let at_rest =
        "evolve --conserved --mass 1 --cubic -1 --shape 4 --spacing 0.3 --initial '1.1 + 0.01*randn' -t 1000";
    assert!(!desk.run(at_rest).err.contains("blowing up"));
}
