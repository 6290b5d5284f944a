//! Formulas in t, the textbook coefficients, and input that has to be refused.

use std::f64::consts::PI;

use crate::desk::Desk;

fn last_mean(line: &str) -> f64 {
    Desk::new().run(&format!("evolve {line}")).rows().last().unwrap().get("mean")
}

/// The kinds of steps, with the relative error that each may leave. The cubic term is negligible.
const STEPS: [(&str, f64); 5] = [
    ("", 1e-10),
    ("--cubic 1e-30", 2e-5),
    ("--cubic 1e-30 --scheme heun", 5e-3),
    ("--cubic 1e-30 --noise 1e-30", 5e-3),
    ("--domain 1", 2e-5),
];

#[test]
fn no_step_jumps_over_a_pulse() {
    for (pulse, area) in [
        ("exp(-((t-503.7)/0.01)^2)", 0.01 * PI.sqrt()),
        ("(t>500)*(t<=500.001)", 0.001),
        ("1/cosh(50*(t-77))^2", 0.04),
        ("max(0,1-abs(t-333.3)*100)", 0.01),
    ] {
        for (steps, error) in STEPS {
            let mean =
                last_mean(&format!("--mass 0 -H {pulse} --shape 8 --initial uniform:0 {steps} -t 1000"));
            assert!((mean / area - 1.0).abs() < error, "{pulse} {steps}: {mean}");
        }
    }
    // This one passes through the box.
    let mean = last_mean("--mass 0 -H exp(-(x-20*(t-400))^2) --shape 16 --initial uniform:0 -t 1000");
    assert!((mean / (PI.sqrt() / 20.0) - 1.0).abs() < 2e-5, "{mean}");
}

#[test]
fn each_site_may_have_its_own_pulse() {
    for (options, area) in [
        ("-H max(0,1-abs(t-33-x/10))", 1.0),
        ("-H 1000*(abs(t-5.3-x/10)<0.0005)", 1.0),
        ("-H (t>5+x/10)/95.05", 1.0),
        ("-H 50<t-x<51", 1.0),
        ("-H abs(t-50-10*rand)<0.005 --samples 3", 0.01),
        ("-H exp(-((t-50-10*randn)/0.01)^2) --samples 3", 0.01 * PI.sqrt()),
        ("--boundary x=robin:0,1000*exp(-((t-20-x)*100)^2)", 20.0 * PI.sqrt() / 16.0),
        ("-H cos(t/r)/r/sin(100/r) --domain r>0", 1.0),
    ] {
        for (steps, error) in [("", 1e-4), ("--noise 1e-20", 5e-3)] {
            let mean =
                last_mean(&format!("--mass 0 --shape 16 --initial uniform:0 {options} {steps} -t 100"));
            assert!((mean / area - 1.0).abs() < error, "{options} {steps}: {mean}");
        }
    }
    // These switches are too many for a step to end at each.
    let desk = Desk::new();
    let done = desk.run("evolve --mass 0 --shape 1100 --initial uniform:0 -H t>5+rand -t 10,11");
    let means: Vec<f64> =
        done.says(&["--field has too many switches"]).rows().iter().map(|row| row.get("mean")).collect();
    assert!((4.0..5.0).contains(&means[0]) && (means[1] - means[0] - 1.0).abs() < 1e-6);
}

#[test]
fn logic_on_separate_conditions_gets_no_warning() {
    let desk = Desk::new();
    let done = desk.run("evolve --mass 0 --initial 0 --shape 1100 -t 9 -H (not(x<0))and((t>7)or(2<t<3))");
    assert!(!done.err.contains("switches"), "{}", done.err);
    assert!((done.rows()[0].get("mean") - 1.5).abs() < 1e-5);
}

#[test]
fn an_early_output_follows_a_coefficient_that_rises_from_0() {
    let rising =
        [("t", 0.02f64.powi(2) / 2.0), ("t^6", 0.02f64.powi(7) / 7.0), ("sqrt(t)", 0.02f64.powf(1.5) / 1.5)];
    for (formula, integral) in rising {
        for (factor, scheme) in [("(x>=0)", "heun"), ("(x>=0)", "euler"), ("0.5", "heun"), ("0.5", "etdrk2")]
        {
            let common = format!("--mass 0 --stiffness 0 --initial 0 --scheme {scheme} -t 0.02 --seed 1");
            let mean = last_mean(&format!("{common} --shape 16 --noise 1e-60 -H {factor}*{formula}"));
            assert!((2.0 * mean / integral - 1.0).abs() < 0.011, "{factor}*{formula} {scheme}: {mean}");
        }
    }
    // The sampling error is 0.6%.
    let desk = Desk::new();
    let done = desk.run("evolve --mass 0 --stiffness 0 --noise (x>=0)*t --shape 100000 -t 0.02 --seed 1");
    let square = done.rows()[0].get("mean_square");
    assert!((square / 2e-4 - 1.0).abs() < 0.025, "{square}");
}

#[test]
fn round_off_in_a_formula_does_not_stop_a_field_at_0() {
    let mean = last_mean("--mass 0 --initial 0 --shape 16 -t 100 -H tanh((t-50-x)*10)-tanh((t-51-x)*10)");
    assert!((mean / 2.0 - 1.0).abs() < 1e-4, "{mean}");
}

#[test]
fn a_sine_is_followed_without_a_table() {
    let omega = 0.2 * PI;
    let exact = 0.3 * (0.5 * (203.0 * omega).sin() - omega * (203.0 * omega).cos()) / (0.25 + omega * omega);
    for (steps, error) in STEPS {
        let mean = last_mean(&format!("--mass 0.5 -H 0.3*sin(2*pi*t/10) --shape 4x4 {steps} -t 203"));
        assert!((mean / exact - 1.0).abs() < error, "{steps}: {mean}");
    }
}

#[test]
fn a_formula_need_only_be_valid_until_the_last_time() {
    let desk = Desk::new();
    for (ramp, last) in [
        ("--mass 1 --noise 1-t/10", 10.0),
        ("-T 4-t/2.5 --equation nonlinear", 9.9),
        ("--mass 1 --stiffness (1-t/10)*(1+rand)", 10.0),
    ] {
        desk.run(&format!("evolve {ramp} --shape 8x8 -t {last}"));
        desk.exits(2, &format!("evolve {ramp} --shape 8x8 -t 10.5")).says(&["invalid", "t = 1"]);
    }
}

#[test]
fn a_run_with_formulas_that_is_extended_has_the_same_bits() {
    for options in [
        "--mass -sin(t) --cubic 1 --noise 0.1*(1+cos(t))",
        "--mass 1-t/4 --cubic 1 --noise 0.1 --scheme lm -H 0.2*randn*sin(t)",
        "--mass 1-t/2 --cubic 1 --method fd --initial mode:1,0",
        "--mass -tanh(t/2-x) --cubic 1 --boundary x=value:sin(t) --hold rand<0.1",
        "--mass 1 -H sin(t)",
    ] {
        let desk = Desk::new();
        let line = format!("evolve {options} --shape 12x10 --seed 1");
        desk.run(&format!("{line} -t 1.3 --out a"));
        desk.run(&format!("{line} -t 1.3,40 --out a --resume"));
        desk.run(&format!("{line} -t 1.3,40 --out b"));
        desk.assert_same_results("a", "b");
    }
}

#[test]
fn stiffness_and_mass_are_half_of_diffusion_and_decay() {
    let desk = Desk::new();
    for rest in ["evolve --cubic 1 --shape 8x8 --seed 1", "steady --dim 2 -r 2"] {
        let plain = desk.run(&format!("{rest} --diffusion 2 --decay 0.6")).out;
        for textbook in ["--mass 0.3", "--stiffness 1 --decay 0.6", "--diffusion 4/2 --mass 0.3"] {
            assert_eq!(desk.run(&format!("{rest} {textbook}")).out, plain);
        }
    }
    let rest = "equilibrium --dim 1 --cubic 1 --noise 1 --sides 4 --samples 2 --duration 5 --seed 1";
    let [textbook, plain] =
        ["--mass -0.5,1", "--diffusion 2 --decay -1,2"].map(|model| desk.run(&format!("{rest} {model}")));
    assert!(!plain.out.contains("mass"));
    for (row, plain) in textbook.rows().iter().zip(plain.rows()) {
        assert_eq!((2.0 * row.get("mass"), row.get("binder")), (plain.get("decay"), plain.get("binder")));
    }
}

#[test]
fn a_file_keeps_a_name_that_is_also_a_formula() {
    let desk = Desk::new();
    let line = "evolve --mass 1 --shape 2 --initial 0.5 -t 0";
    assert_eq!(desk.run(line).rows()[0].get("mean"), 0.5);
    desk.write("0.5", "3\n3\n");
    assert_eq!(desk.run(line).rows()[0].get("mean"), 3.0);
}

#[test]
fn a_scenario_takes_a_table_of_faces_and_shows_a_formula_as_text() {
    let desk = Desk::new();
    let step =
        "command = 'evolve'\nshape = '4x3'\ntimes = 1e4\nboundary = { 'x-' = 'value:1', 'x+' = 'robin:1,1' }";
    desk.write("s.toml", format!("[model]\nmass = 0\nfield = '0*(x<t or y>t)'\n[[step]]\n{step}"));
    desk.run("run s.toml --out o");
    assert!((desk.table("o/01-evolve/series.csv")[0].get("min") - 1.0).abs() < 1e-6);
    let report = desk.read("o/report.html");
    assert!(report.contains("x&lt;t or y&gt;t") && !report.contains("x<t"));
}

#[test]
fn bad_formulas_fields_and_faces_are_refused() {
    let desk = Desk::new();
    desk.write("small.csv", "1,2\n3,4\n");
    for (options, words) in [
        ("--mass 1 -H 0.3*sin(2*t", &["character 8", "not closed", "\n           ^"][..]),
        ("--mass 1 --initial 0.2+0.1*rnd", &["character 9", "unknown"]),
        ("--mass 1 --initial log(x)", &["initial NaN at x = -4, y = -4, t = 0", "site [0, 0]"]),
        ("--mass 2x", &["character 2", "operator is missing"]),
        ("--mass x/L", &["--mass", "no file", "character 3"]),
        ("--mass 2*small.csv", &["a formula cannot use one"]),
        ("--mass 1 --noise 0.1-t -t 1", &["noise -0.9 at t = 1:", "by t = 0.1"]),
        ("--mass 1 --hold sqrt(x)", &["hold NaN"]),
        ("--mass 1 --boundary x=value:1,no-flux", &["x+=no-flux"]),
        ("--mass 1 --boundary x=1", &["value:1"]),
        ("--mass 1 --noise rand*t --scheme lm", &["use heun"]),
        ("--mass 1/x", &["mass inf at x = 0"]),
        ("--mass 1 -H 1/(t-5)", &["field inf at t = 5"]),
        ("--mass 1 -H sqrt(y+50-t)", &["field NaN", "y = -4", "t = "]),
        ("--mass 1 --stiffness x", &["stiffness -3.5 at x = -3.5"]),
        ("--mass 1 --noise randn", &["invalid noise -", "site"]),
        ("-T 2+x", &["temperature -2 at x = -4"]),
        ("-T 3 -J 1+rand", &["--stiffness"]),
        ("--mass z", &["uses z"]),
        ("--mass Tc", &["uses Tc"]),
        ("--mass small.csv", &["2x2", "8x8"]),
        ("--mass 1 --domain r>100", &["domain 0 at every site"]),
        ("--mass 1 --domain r<t", &["depends on t"]),
        ("--mass 1 --boundary x-=value:1", &["x+ is periodic, and x- is not"]),
        ("--mass 1 --boundary z=no-flux", &["no axis z"]),
        ("--mass 1 --boundary x=no-flux --boundary x=absorbing", &["same faces"]),
        ("--mass 1 --boundary robin:1", &["robin:C,H1"]),
        ("--mass 1 --boundary robin:-2,0", &["C = -2", "spacing"]),
        ("--mass 1 --stiffness 1+rand --method spectral", &["--stiffness needs second differences"]),
        ("--mass 1 --hold r<2 --scheme etdrk2", &["only heun"]),
        ("--mass 1 --decay 2", &["cannot be used with"]),
        ("--stiffness 1", &["needs --mass"]),
        ("--mass 1-t --equation correlation", &["grows without bound", "by t = 1"]),
        ("-T 4+rand --equation correlation", &["uniform medium"]),
    ] {
        desk.exits(2, &format!("evolve --shape 8x8 {options}")).says(words);
    }
    for options in ["--mass randn --noise 1", "--mass 1 --noise 1+x", "--mass 1 --noise 1 --cubic small.csv"]
    {
        desk.exits(2, &format!("equilibrium --dim 2 {options}")).says(&["without disorder", "tdgl evolve"]);
    }
}
