//! `equilibrium` against exact values and Monte Carlo.

use crate::desk::{Desk, options_of};
use crate::reference::{assert_near, table};

#[test]
fn chains_have_their_exact_mean_square() {
    for exact in table("noisy_chain") {
        let options = options_of(&exact, &["diffusion", "decay", "cubic", "noise", "spacing"]);
        let row = &Desk::new()
            .run(&format!("equilibrium --dim 1 --sides 512 --duration 1500 --seed 1{options}"))
            .rows()[0];
        let value = exact.get("mean_square");
        assert_near(row.get("mean_square"), value, 3.0 * row.get("mean_square_error") + 0.003 * value);
    }
}

#[test]
fn small_boxes_agree_with_monte_carlo_to_about_a_percent() {
    for exact in table("phi4").iter().filter(|row| row.get("side") <= 16.0) {
        let [dim, side, decay, cubic] = ["dim", "side", "decay", "cubic"].map(|name| exact.text(name));
        let done = Desk::new().run(&format!("equilibrium --dim {dim} --sides {side} --diffusion 2 --decay {decay} --cubic {cubic} --noise 1 --seed 1"));
        let row = &done.says(&["warm-up", "duration"]).rows()[0];
        assert!(
            !done.err.contains("warning")
                && row.get("susceptibility_error") < 0.02 * row.get("susceptibility"),
            "{}",
            done.err
        );
        for name in ["mean_square", "magnetization", "susceptibility", "binder", "xi"] {
            let error = row.get(&format!("{name}_error")).hypot(exact.get(&format!("{name}_error")));
            assert_near(
                row.get(name),
                exact.get(name),
                3.0 * error + if name == "binder" { 0.004 } else { 0.003 * exact.get(name) },
            );
        }
    }
}

#[test]
fn errors_cover_the_exact_values_as_often_as_they_should() {
    // Each of these points is an independent try at one Gaussian M, with the variance 2Γ/κV = 0.25.
    let decays = vec!["2"; 200].join(",");
    let rows = Desk::new().run(&format!("equilibrium --dim 1 --sides 4 --diffusion 2 --decay {decays} --noise 1 --duration 300 --warmup 20 --dt 0.025 --seed 2")).rows();
    let modulus = (0.5 / std::f64::consts::PI).sqrt();
    for (name, exact) in [
        ("magnetization", modulus),
        ("susceptibility", 1.0 - 4.0 * modulus * modulus),
        ("binder", 0.0),
        ("xi", 1.0),
    ] {
        let within = |errors: f64| {
            rows.iter()
                .filter(|row| (row.get(name) - exact).abs() < errors * row.get(&format!("{name}_error")))
                .count()
        };
        assert!(
            (115..=155).contains(&within(1.0)) && within(2.0) >= 180,
            "{name}: {} and {}",
            within(1.0),
            within(2.0)
        );
    }
    // The autocorrelation of |M| is (ρ arcsin ρ + √(1 − ρ²) − 1)/(π/2 − 1), with ρ = e^−t.
    assert_near(rows.iter().map(|row| row.get("tau")).sum::<f64>() / 200.0, 0.4624, 0.025);
}

#[test]
fn a_run_that_is_too_short_is_warned_of() {
    let line =
        "equilibrium --dim 2 --sides 32 --diffusion 2 --decay -4 --cubic 1 --noise 1 --duration 20 --seed 1";
    Desk::new().run(line).says(&["starts disagree", "not long against tau"]);
}

#[test]
fn a_scan_finds_its_crossing_on_any_threads() {
    let desk = Desk::new();
    let line = "equilibrium --dim 2 --sides 4,8 --diffusion 2 --decay lin:-3.6:-1.2:5 --cubic 1 --noise 1 --duration 2000 --seed 1";
    desk.run(&format!("{line} --out a")).says(&["sides 4 and 8 cross at decay"]);
    desk.run("run a/run.toml --out b --threads 1");
    desk.assert_same_results("a", "b");
    assert_near(desk.table("a/crossings.csv")[0].get("decay"), -2.3, 0.4);
    desk.exits(2, "equilibrium --dim 2 --diffusion 2 --decay lin:1:2:1000 -H lin:0:1:1000 --noise 1")
        .says(&["at most"]);
    desk.exits(2, "equilibrium --dim 2 --diffusion 2 --decay -1 --noise 1").says(&["no equilibrium"]);
}
