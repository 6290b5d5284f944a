//! Disorder, faces and shapes against exact values.

use std::f64::consts::PI;

use ndarray::ArrayD;

use crate::desk::Desk;
use crate::gaussian::eigenvalues;

/// The last field of a run with one output time.
fn last_field(line: &str) -> ArrayD<f64> {
    let desk = Desk::new();
    desk.run(&format!("evolve {line} --out o"));
    desk.field("o/field_0000.npy")
}

/// The rate at which the root mean square falls between the two output times.
fn decay_rate(line: &str) -> f64 {
    let rows = Desk::new().run(&format!("evolve {line}")).rows();
    0.5 * (rows[0].get("mean_square") / rows[1].get("mean_square")).ln()
        / (rows[1].get("t") - rows[0].get("t"))
}

#[track_caller]
fn assert_near(found: f64, exact: f64, relative: f64) {
    assert!((found - exact).abs() <= relative * exact.abs(), "{found} for {exact}");
}

#[test]
fn the_slowest_mode_between_robin_faces_converges_at_order_2() {
    // k tan(kL/2) = C/K, with L = 4 and C/K = 0.7/1.5.
    let k = (0..200).fold(0.5, |k: f64, _| 0.5 * k + 0.25 * (0.7 / 1.5 / k).atan());
    let error = |n: u32| {
        let grid = format!("--shape {n} --spacing {}", 4.0 / f64::from(n));
        decay_rate(&format!(
            "--stiffness 1.5 --mass 0.1 {grid} --boundary robin:0.7,0 --tolerance 1e-10 -t 8,9"
        )) - (1.5 * k * k + 0.1)
    };
    let errors = [32, 64, 128].map(error);
    errors.windows(2).for_each(|pair| assert_near(pair[0] / pair[1], 4.0, 0.001));
}

#[test]
fn a_surface_field_gives_its_surface_values_and_contact_angle() {
    let (h, dx) = (0.4f64, 0.01);
    let phase = |sign: f64| {
        let desk = Desk::new();
        let faces = format!("--boundary x-=robin:0,{} --boundary x+=no-flux", h / 2f64.sqrt());
        let line = format!(
            "evolve --mass -1 --cubic 1 --shape 2000 --spacing {dx} {faces} --initial uniform:{sign} -t 100 --out o"
        );
        let energy = 20.0 * desk.run(&line).rows()[0].get("free_energy");
        let field = desk.field("o/field_0000.npy");
        assert_near(1.5 * field[[0]] - 0.5 * field[[1]], sign * (1.0 + sign * h).sqrt(), 1e-4);
        energy
    };
    let tension = 8f64.sqrt() / 3.0;
    assert_near(
        (phase(-1.0) - phase(1.0)) / tension,
        0.5 * ((1.0 + h).powf(1.5) - (1.0 - h).powf(1.5)),
        1e-4,
    );
}

#[test]
fn a_random_field_has_its_variance_at_rest() {
    for method in ["spectral", "fd"] {
        let line = format!(
            "evolve --diffusion 1.4 --decay 0.6 -H 0.5*randn --shape 32x32 --method {method} --samples 200 --seed 1 -t 80"
        );
        let row = &Desk::new().run(&line).rows()[0];
        let modes = eigenvalues(&[32, 32], "periodic", method == "spectral");
        let exact = modes.iter().map(|k2| 1.0 / (1.4 * k2 + 0.6).powi(2)).sum::<f64>() / 1024.0;
        assert!((row.get("mean_square") - exact).abs() < 3.0 * row.get("mean_square_error"));
        // The modes of a sample are independent Gaussians.
        let variance = modes.iter().map(|k2| 2.0 / (1.4 * k2 + 0.6).powi(4)).sum::<f64>() / 1024f64.powi(2);
        assert_near(row.get("mean_square_error"), (variance / 200.0).sqrt(), 0.2);
    }
}

#[test]
fn layers_in_series_have_the_harmonic_mean() {
    let desk = Desk::new();
    desk.write("layers.csv", "1\n".repeat(6) + &"100\n".repeat(4));
    for stiffness in ["layers.csv", "1+99*(x>6)"] {
        let faces = "--boundary x-=value:1 --boundary x+=absorbing --origin corner";
        desk.run(&format!(
            "evolve --stiffness '{stiffness}' --mass 0 --shape 10 {faces} -t 1e6 --out o --force"
        ));
        // A formula gives the whole link at x = 6 the lower stiffness.
        let resistance = if stiffness.contains('x') { 6.5 + 0.035 } else { 6.0 + 0.04 };
        let field = desk.field("o/field_0000.npy");
        assert_near(field[[1]] - field[[2]], 1.0 / resistance, 1e-6);
    }
}

#[test]
fn a_disc_has_the_decay_rates_of_its_bessel_functions() {
    let common = "--mass 0 --shape 131x131 --spacing 0.016 -t 1,1.2";
    assert_near(decay_rate(&format!("{common} --domain r<1 --initial x")).sqrt(), 1.84118, 0.01);
    assert_near(decay_rate(&format!("{common} --hold r>=1 --initial r<1")).sqrt(), 2.40483, 0.01);
}

#[test]
fn pfhub_benchmark_7a_converges_at_order_2() {
    let a = "(0.25+0.0075*t*sin(8*pi*x)+0.03*sin(22*pi*x+pi*t/16))";
    let a_t = "(0.0075*sin(8*pi*x)+0.03*pi/16*cos(22*pi*x+pi*t/16))";
    let a_x = "(0.06*pi*t*cos(8*pi*x)+0.66*pi*cos(22*pi*x+pi*t/16))";
    let a_xx = "(-0.48*pi^2*t*sin(8*pi*x)-14.52*pi^2*sin(22*pi*x+pi*t/16))";
    let tanh = format!("tanh((y-{a})/sqrt(0.0008))");
    let source = format!("(1-{tanh}^2)*(({a_t}-0.0004*{a_xx})/sqrt(0.0032)-0.5*{a_x}^2*{tanh})");
    let error = |n: usize| {
        let dx = 1.0 / n as f64;
        let field = last_field(&format!(
            "--stiffness 0.0004 --reaction 0,-2,6,-4 -H {source} --initial 0.5*(1-{tanh}) --shape {n}x{} --spacing {dx} \
            --origin corner --boundary y-=value:1 --boundary y+=value:0 -t 8",
            n / 2
        ));
        let squares = field.indexed_iter().map(|(index, found)| {
            let [x, y] = [0, 1].map(|axis| (index[axis] as f64 + 0.5) * dx);
            let a = 0.25 + 0.06 * (8.0 * PI * x).sin() + 0.03 * (22.0 * PI * x + 0.5 * PI).sin();
            (found - 0.5 * (1.0 - ((y - a) / 0.0008f64.sqrt()).tanh())).powi(2)
        });
        dx * squares.sum::<f64>().sqrt()
    };
    let [coarse, fine] = [200, 400].map(error);
    assert_near(coarse, 1.39e-3, 0.01);
    assert_near((coarse / fine).log2(), 2.0, 0.03);
}

#[test]
fn a_chain_with_two_temperatures_follows_the_linear_glauber_equations() {
    // dm_i/dt = −m_i + ½ tanh(2/T_i) (m_(i−1) + m_(i+1)), by its Taylor series.
    let gamma = |i: usize| 0.5 * (2.0 / if i < 6 { 1.0f64 } else { 4.0 }).tanh();
    let mut term: Vec<f64> = (0..12).map(|i| (0.9 * (f64::from(i) - 6.0)).cos()).collect();
    let mut exact = term.clone();
    for order in 1..60 {
        let rate = |i: usize| gamma(i) * (term[(i + 11) % 12] + term[(i + 1) % 12]) - term[i];
        term = (0..12).map(|i| rate(i) * 3.0 / f64::from(order)).collect();
        exact.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
    }
    let field = last_field("-T 1+3*(x>=0) --shape 12 --initial cos(0.9*x) --tolerance 1e-11 -t 3");
    field.iter().zip(exact).for_each(|(found, exact)| assert!((found - exact).abs() < 1e-10));
}

#[test]
fn the_free_energy_falls_at_the_rate_of_the_squared_velocity() {
    for medium in [
        "--stiffness 1+rand --mass -1+0.3*x --cubic 1+rand -H 0.3*randn --domain r<4.2 --boundary x=robin:0.5,0.1*y",
        "--mass -1+0.3*x --cubic 1 -H 0.3*randn --boundary y=absorbing",
        "--stiffness 1+rand,2 --mass 1 --sphere 2.2 --boundary y-=value:0.5+rand --boundary absorbing --hold x==3",
    ] {
        let desk = Desk::new();
        let line = format!(
            "evolve {medium} --shape 8x9 --initial randn --seed 1 --tolerance 1e-12 -t 0.1,0.1001 --out o"
        );
        let rows = desk.run(&line).rows();
        let sites = if medium.contains("domain") { desk.field("o/domain.npy").sum() } else { 72.0 };
        let change = desk.field("o/field_0001.npy") - desk.field("o/field_0000.npy");
        let fall = (rows[0].get("free_energy") - rows[1].get("free_energy")) * sites;
        assert_near(fall, change.pow2().sum() / 1e-4, 1e-5);
    }
}

#[test]
fn noise_that_varies_gives_each_site_its_own_variance() {
    // Without links, a site of mass R has the variance Γ/R at rest.
    for steps in ["*(1+(t<1))", "*(1+(t<1)) --scheme euler", " --scheme lm"] {
        let line = format!(
            "--stiffness 0 --mass 1+(x<0) --noise (1+3*(y<0)){steps} --shape 400x400 --hold x==0 --seed 1 -t 5"
        );
        let field = last_field(&format!("{line} --initial uniform:0"));
        for (rows, columns, exact) in
            [(0..200, 0..200, 2.0), (201..400, 200..400, 1.0), (200..201, 0..400, 0.0)]
        {
            let part = field.slice_each_axis(|along| [&rows, &columns][along.axis.index()].clone().into());
            assert_near(part.pow2().mean().unwrap(), exact, 0.03);
        }
    }
}

#[test]
fn a_domain_is_measured_as_a_box_of_its_shape_is() {
    let desk = Desk::new();
    let common = "evolve --mass -1 --cubic 1 --initial 0.2+sin(x)*cos(0.7*y) --origin corner --tolerance 1e-10 -t 0.3,0.8 --waits 0.3";
    desk.run(&format!("{common} --shape 20x9 --domain x<12 --boundary y=no-flux --out part"))
        .says(&["S(k) and C(r)"]);
    desk.run(&format!("{common} --shape 12x9 --boundary no-flux --method fd --out whole"));
    let series = ["mean", "mean_square", "min", "max", "length", "free_energy"];
    for (table, columns) in [("series", &series[..]), ("two_time", &["autocorrelation", "persistence"])] {
        let [part, whole] = ["part", "whole"].map(|folder| desk.table(&format!("{folder}/{table}.csv")));
        for (part, whole) in part.iter().zip(&whole) {
            columns.iter().for_each(|name| assert_near(part.get(name), whole.get(name), 1e-8));
        }
    }
    assert_eq!(desk.field("part/field_0001.npy")[[15, 3]], 0.0);
    desk.run("evolve --mass 1 --shape 21x21 --domain r<5 --initial 2+0*sqrt(25-r^2) -t 0 --out disc");
    assert!(!desk.path("disc/structure.csv").exists());
    desk.run("evolve --mass 1 --shape 21x21 --domain r<5 --boundary value:1 --hold r>6 -t 0")
        .says(&["--boundary has no effect", "--hold has no effect"]);
    desk.run("evolve --mass 0 --boundary robin:-1.9,0 --shape 16 -t 1").says(&["does not resolve"]);
    let apart = desk.run("evolve --equation correlation -T 4 --shape 16x16 --sphere 3 --domain r>5 -t 1");
    assert_eq!(apart.rows()[0].get("mean"), 0.0);
    assert_eq!(desk.table("disc/series.csv")[0].get("min"), 2.0);
    assert!(desk.table("disc/profile.csv").iter().all(|row| row.get("value") == 2.0));
}

#[test]
fn steps_allow_for_a_rare_site() {
    let desk = Desk::new();
    for rare in ["--mass 1+999*(r==0)", "--mass 1 --stiffness 1+499*(x==0.5)*(y==0)"] {
        let line = format!("evolve {rare} --shape 16x16 --noise 1 --scheme heun --seed 1 -t 1");
        desk.exits(2, &format!("{line} --dt 0.003")).says(&["largest stable step is 0.0019"]);
        assert!(desk.run(&line).rows()[0].get("max") < 5.0);
    }
}

#[test]
fn the_folder_runs_again_and_each_sample_has_its_own_disorder() {
    let desk = Desk::new();
    desk.write("h.csv", "0.1,0.2,0.3,0\n-0.1,0,0.5,1\n0,0,0,-1\n");
    let line = "evolve --stiffness exp(randn) --mass -1+t/4 --cubic 1 -H h.csv --domain rand<0.9 --boundary y=robin:0,t --noise 0.1";
    desk.run(&format!("{line} --samples 5 --seed 2 -t 1,2 --out a"));
    desk.run("run a/run.toml --out b --threads 1");
    desk.assert_same_results("a", "b");
    assert_eq!(desk.field("a/coefficient_stiffness.npy").shape(), [2, 3, 4]);
    desk.exits(2, "evolve --mass 1 --stiffness a/coefficient_stiffness.npy").says(&["on the links"]);

    desk.run("evolve --mass 1 -H randn --shape 64 --samples 3 --seed 2 -t 50 --out c");
    let means: Vec<f64> = desk.table("c/samples.csv").iter().map(|row| row.get("mean")).collect();
    assert_near(means[0], desk.field("c/coefficient_field.npy").mean().unwrap(), 1e-5);
    assert!(means[0] != means[1] && means[1] != means[2]);
    desk.run("evolve --mass 1 -H randn --initial c/field_0000.npy --start 50 --seed 2 -t 60 --out d");
    assert_eq!(desk.field("c/coefficient_field.npy"), desk.field("d/coefficient_field.npy"));
}

#[test]
fn round_off_ahead_of_a_front_from_a_local_source_gets_a_warning() {
    let desk = Desk::new();
    let warns = |options: &str| {
        desk.run(&format!("evolve --cubic 1 --shape 1024 {options} -t 50")).err.contains("round-off")
    };
    assert!(warns("--mass -1 -H 0.1*exp(-x^2) --initial uniform:0"));
    assert!(warns("--mass -1+0.5*sin(x/9) --initial gaussian:3"));
    assert!(!warns("--mass -1 -H 0.1*exp(-x^2) --initial uniform:0 --method fd"));
    assert!(!warns("--mass -1 -H 0.1*randn --initial uniform:0"));
    assert!(!warns("--mass (x/10)^2-1 --initial gaussian:3"));
}

#[test]
fn steps_grow_at_rest_although_the_links_span_ten_decades() {
    let rows = Desk::new()
        .run("evolve --shape 32x32 --stiffness exp(4*randn) --mass 0 --initial 1+randn --seed 1 -t 0,1e9")
        .rows();
    ["min", "max"].iter().for_each(|name| assert_near(rows[1].get(name), rows[0].get("mean"), 1e-6));
}

/// Large boxes are swept in bands, and transformed in runs of slabs. Controlled steps on the sites do neither.
#[test]
fn all_solvers_agree_on_large_boxes() {
    let terms = "--mass 0.3*randn*cos(t) --cubic 1+rand -H 0.2*randn --initial rand --boundary x=absorbing";
    let links = "--mass -1+0.3*randn --cubic 1 --stiffness 0.5+rand --domain rand<0.9 --hold rand<0.1 --boundary x=robin:1,rand";
    for shape in ["20011", "211x97", "23x29x31"] {
        for (medium, steps, error) in [
            (terms, "--method fd --dt 0.005", 1e-7),
            (terms, "--method fd --tolerance 1e-9", 1e-7),
            (links, "--dt 0.001", 2e-5),
        ] {
            let line = format!("{medium} --shape {shape} --seed 1 -t 0.2");
            let plain = if medium == terms { "--hold 0" } else { "" };
            let difference = last_field(&format!("{line} {steps}"))
                - last_field(&format!("{line} {plain} --tolerance 1e-9"));
            assert!(difference.iter().all(|difference| difference.abs() < error), "{line} {steps}");
        }
    }
}
