//! `equilibrium` against exact values and Monte Carlo.

use crate::desk::{Desk, options_of};
use crate::reference::{Row, assert_near, table};

const CHAIN: &str = "equilibrium --diffusion 2 --dim 1";
const PLANE: &str = "equilibrium --diffusion 2 --dim 2 --cubic 1";
const SAMPLERS: [&str; 2] = ["langevin", "cluster"];
/// Three wells, of which the outer ones hold 4% of the weight. The transfer matrix gives ⟨m²⟩ = 0.04165.
const THREE_WELLS: &str = "--reaction 0,-1.002,0,4,0,-3 --noise 0.01 --sides 8";
/// Two wells at 0 and 1, with ⟨m²⟩ = 0.4803.
const TWO_WELLS: &str = "--reaction 0,-0.5001,1.5001,-1 --noise 0.005 --sides 16";
/// Two wells in a field, with ⟨m²⟩ = 0.97093 and ξ = 52.34.
const TILTED: &str = "--decay -2 --cubic 1 -H 0.002 --noise 0.05 --sides 16";

/// Asserts that a column is within 3.5 standard errors of `exact`, and that its relative error
/// is at most `part`.
#[track_caller]
fn assert_covers(row: &Row, name: &str, exact: f64, part: f64) {
    let error = row.get(&format!("{name}_error"));
    assert!(error <= part * exact.abs(), "{name} has the error {error}");
    assert_near(row.get(name), exact, 3.5 * error);
}

/// The first row of a run that has nothing to warn of.
#[track_caller]
fn quiet(line: &str) -> Row {
    let done = Desk::new().run(line);
    assert!(!done.err.contains("warning"), "{}", done.err);
    done.rows().swap_remove(0)
}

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
    // Each of these points is an independent trial of one Gaussian M, with the variance 2Γ/κV = 0.25.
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
    Desk::new().run(line).says(&["starts disagree", "autocorrelation time tau"]);
}

#[test]
fn a_scan_finds_its_crossing_on_any_threads() {
    let desk = Desk::new();
    let line = "equilibrium --dim 2 --sides 4,8 --diffusion 2 --decay lin:-3.6:-1.2:5 --cubic 1 --noise 1 --duration 2000 --seed 1";
    desk.run(&format!("{line} --out a")).says(&["sides 4 and 8 cross"]);
    desk.run("run a/run.toml --out b --threads 1");
    desk.assert_same_results("a", "b");
    assert_covers(&desk.table("a/crossings.csv")[0], "decay", -2.28, 0.3);
    desk.exits(2, "equilibrium --dim 2 --diffusion 2 --decay lin:1:2:1000 -H lin:0:1:1000 --noise 1")
        .says(&["at most"]);
    desk.exits(2, "equilibrium --dim 2 --diffusion 2 --decay -1 --noise 1").says(&["no equilibrium"]);
}

#[test]
fn the_error_of_a_crossing_covers_it_on_any_scan() {
    // A dense scan of long runs has it at −2.279 ± 0.003.
    let scan = |decays: &str| {
        let desk = Desk::new();
        let done = desk.run(&format!(
            "{PLANE} --noise 1 --sides 4,8 --decay {decays} --sampler cluster --duration 3000 --seed 1 --out o"
        ));
        let mut rows = desk.table("o/crossings.csv");
        assert!(rows.len() == 1, "{}", done.err);
        let row = rows.swap_remove(0);
        (done, row.get("decay"), row.get("decay_error"))
    };
    for decays in ["-4,-1", "-3,-2", "lin:-4:-1:3", "-1,-2,-9"] {
        let (done, at, error) = scan(decays);
        done.says(&["cross between"]);
        assert_near(at, -2.279, error);
    }
    for (decays, most) in [("lin:-2.6:-1.8:3", 0.15), ("lin:-2.5:-2.1:5", 0.02), ("lin:-2.1:-2.5:21", 0.01)] {
        let (done, at, error) = scan(decays);
        done.says(&["cross at"]);
        assert!(error < most, "{decays}: {error}");
        assert_near(at, -2.279, 3.0 * error);
    }
}

#[test]
fn a_crossing_in_a_field_is_covered_where_low_degrees_agree() {
    // The transfer matrix has it at 0.10412.
    let desk = Desk::new();
    let scan =
        "--decay -2 --cubic 1 --noise 0.5 --sides 4,8 -H 0,0.13,0.26,0.39 --sampler cluster --duration 10000";
    desk.run(&format!("{CHAIN} {scan} --seed 1 --out o"));
    let row = &desk.table("o/crossings.csv")[0];
    assert_near(row.get("field"), 0.10412, row.get("field_error"));
}

#[test]
fn rare_sites_in_another_well_are_warned_of_or_sampled() {
    // The values are those of the transfer matrix.
    for (model, name, exact) in [
        ("0.0069 --reaction=-0.0693,-2.0678,3.0338,-1 --noise 0.022 --sides 4", "binder", -1.018),
        (
            "0.0032 --reaction=20.7904,-95.9648,159.8646,-122.8132,44.1469,-6 --noise 0.009 --sides 3",
            "susceptibility",
            0.17408,
        ),
    ] {
        for seed in 1..=6 {
            let line = format!(
                "equilibrium --dim 1 --diffusion {model} --sampler cluster --duration 2000 --seed {seed}"
            );
            let done = Desk::new().run(&line);
            if !done.err.contains("warning") {
                assert_covers(&done.rows()[0], name, exact, 1.0);
            }
        }
    }
}

#[test]
fn clusters_settle_in_a_double_well_at_any_noise() {
    for noise in [1e-2, 1e-3, 1e-6, 1e-14] {
        let row = quiet(&format!("{PLANE} --decay -2 --noise {noise} --sides 8 --sampler cluster --seed 1"));
        assert_near(row.get("susceptibility"), 0.5, 0.025);
    }
}

#[test]
fn a_value_never_lacks_its_error() {
    let decays = vec!["2"; 60].join(",");
    let line = format!(
        "equilibrium --dim 1 --diffusion 0.05 --decay {decays} --noise 1 --sides 32 --sampler cluster --duration 200"
    );
    let rows = Desk::new().run(&format!("{line} --seed 1")).rows();
    assert!(rows.iter().all(|row| row.text("xi").is_empty() == row.text("xi_error").is_empty()));
    assert!(
        rows.iter().any(|row| row.text("xi").is_empty()) && rows.iter().any(|row| !row.text("xi").is_empty())
    );
}

#[test]
fn a_picked_duration_is_replaced_only_by_a_longer_one() {
    let (desk, line) = (Desk::new(), format!("{CHAIN} --decay 1 --noise 1 --sides 4 --seed 1 --out o"));
    desk.run(&line);
    let picked = desk.table("o/runs.csv")[0].get("duration");
    desk.exits(2, &format!("{line} --resume --duration {}", picked / 2.0)).says(&["`duration`"]);
    desk.run(&format!("{line} --resume --duration {}", picked * 2.0)).says(&["computed again"]);
}

#[test]
fn curves_that_agree_do_not_cross() {
    // The cumulant of a Gaussian is 0 at any size, so these are 39 trials.
    let line =
        format!("{CHAIN} --noise 1 --sides lin:2:41:40 --decay lin:1:2:6 --sampler cluster --duration 100");
    for samples in [2, 16] {
        let done = Desk::new().run(&format!("{line} --samples {samples} --seed 1"));
        assert_eq!(done.err.matches("do not cross").count(), 39, "{}", done.err);
    }
}

#[test]
fn wells_that_do_not_mix_are_warned_of_with_any_samples() {
    for (model, samples) in
        [THREE_WELLS, TWO_WELLS].into_iter().flat_map(|model| [2, 3, 32].map(|n| (model, n)))
    {
        Desk::new()
            .run(&format!("{CHAIN} {model} --duration 100 --samples {samples} --seed 1"))
            .says(&["do not mix"]);
    }
    Desk::new().run(&format!("{CHAIN} {TILTED} --seed 1")).says(&["do not mix", "--sampler cluster"]);
    let stripes = format!("{PLANE} --decay -4 --noise 1 --sides 64 --duration 20 --samples 2 --seed 1");
    Desk::new().run(&stripes).says(&["starts disagree"]);
}

#[test]
fn no_sample_starts_in_a_well_without_weight() {
    // The transfer matrix gives 1.0781. A disordered field would stay in the well at 0.
    let row = quiet(&format!("{CHAIN} --reaction 0,-0.8,0,4,0,-3 --noise 0.01 --sides 8 --seed 1"));
    assert_covers(&row, "mean_square", 1.0781, 0.001);
    quiet(&format!("{PLANE} --decay -4 --noise 1 -H 0.1 --sides 24 --warmup 200 --duration 100 --seed 1"));
}

#[test]
fn rare_kinks_are_warned_of_or_sampled() {
    let line = format!("{CHAIN} --decay -2 --cubic 1 --noise 0.11 --sides 32");
    for seed in 4..8 {
        Desk::new().run(&format!("{line} --duration 600 --seed {seed}")).says(&["rare events"]);
    }
    assert_covers(
        &quiet(&format!("{line} --sampler cluster --duration 20000 --seed 6")),
        "susceptibility",
        0.684,
        0.01,
    );
}

#[test]
fn xi_in_a_field_is_connected_at_any_noise() {
    for (sampler, noise) in SAMPLERS.into_iter().flat_map(|sampler| [(sampler, 1.0), (sampler, 1e-14)]) {
        let row =
            quiet(&format!("{CHAIN} --decay 1 -H 1 --noise {noise} --sides 16 --sampler {sampler} --seed 1"));
        assert_covers(&row, "xi", 2f64.sqrt(), 0.04);
        assert_covers(&row, "susceptibility", 2.0, 0.02);
        assert!(row.get("tau") > 0.0 && (sampler == "cluster" || (row.get("tau") - 2.0).abs() < 0.4));
    }
    Desk::new().run(&format!("{CHAIN} --decay 1 -H 1 --noise 1e-30 --duration 100")).says(&["round-off"]);
}

#[test]
fn a_stripe_in_a_pilot_lengthens_the_warm_up_and_not_the_run() {
    let done = Desk::new().run(&format!("{PLANE} --decay -4 --noise 0.3 --seed 1"));
    done.says(&["pilot 2", "because", "will take about"]);
    let duration =
        done.err.split("duration ").nth(1).and_then(|rest| rest.lines().next()?.parse::<f64>().ok());
    assert!(
        duration.is_some_and(|duration| duration < 1000.0) && !done.err.contains("warning"),
        "{}",
        done.err
    );
    Desk::new().run(&format!("{PLANE} --decay -2 --noise 0.01 --duration 10")).says(&["lm steps of 0.07"]);
}

#[test]
fn clusters_have_no_bias() {
    for exact in table("noisy_chain") {
        let options = options_of(&exact, &["diffusion", "decay", "cubic", "noise", "spacing"]);
        let row = quiet(&format!(
            "equilibrium --sampler cluster --dim 1 --sides 511 --duration 2000 --seed 1{options}"
        ));
        assert_covers(&row, "mean_square", exact.get("mean_square"), 0.001);
    }
    for exact in table("phi4") {
        let options = options_of(&exact, &["dim", "side", "decay", "cubic"]);
        let row = quiet(&format!(
            "equilibrium --sampler cluster --diffusion 2 --noise 1 --duration 3000 --seed 1{options}"
        ));
        for name in ["mean_square", "magnetization", "susceptibility", "binder", "xi"] {
            let error = row.get(&format!("{name}_error")).hypot(exact.get(&format!("{name}_error")));
            assert_near(row.get(name), exact.get(name), 3.0 * error);
        }
    }
}

#[test]
fn clusters_mix_between_wells() {
    let run = |model: &str| quiet(&format!("{CHAIN} {model} --sampler cluster --duration 10000 --seed 1"));
    assert_covers(&run(THREE_WELLS), "mean_square", 0.04165, 0.05);
    assert_covers(&run(TWO_WELLS), "mean_square", 0.4803, 0.003);
    let tilted = run(TILTED);
    assert_covers(&tilted, "mean_square", 0.97093, 0.001);
    assert_covers(&tilted, "xi", 52.34, 0.005);
}

#[test]
fn both_samplers_agree_on_a_spin_model_and_without_coupling() {
    for model in [
        "--dim 3 -T 4 -H 0.3 --sides 3",
        "--dim 2 --diffusion 0,1 --reaction 0.2,1,0.5,-1 --noise 2 --spacing 1.5 --sides 5",
    ] {
        let [langevin, cluster] =
            ["--dt 0.01 --duration 2000", "--sampler cluster --duration 5000"].map(|sampler| {
                Desk::new().run(&format!("equilibrium {model} {sampler} --seed 1")).rows().swap_remove(0)
            });
        for name in ["mean_square", "magnetization", "susceptibility", "binder"] {
            let error = langevin.get(&format!("{name}_error")).hypot(cluster.get(&format!("{name}_error")));
            assert_near(langevin.get(name), cluster.get(name), 3.5 * error);
        }
    }
}

#[test]
fn clusters_refuse_a_step_and_are_suggested_where_the_dynamics_is_slow() {
    let (desk, line) = (Desk::new(), format!("{PLANE} --decay -2.545 --noise 1 --seed 1"));
    desk.exits(2, &format!("{line} --sampler cluster --dt 0.1")).says(&["--dt 0.1", "no time step"]);
    desk.exits(2, &format!("{line} --sampler cluster --duration 2.5")).says(&["2.5", "whole number"]);
    desk.run(&format!("{line} --sides 24 --duration 1000")).says(&["--sampler cluster would be"]);
    assert!(!desk.run(&format!("{line} --sides 4 --duration 1000")).err.contains("cluster"));
}

#[test]
fn a_resumed_run_takes_more_samples_or_a_longer_duration() {
    for sampler in SAMPLERS {
        let desk = Desk::new();
        let line = format!("{PLANE} --decay -2,-1 --noise 1 --sides 4,5 --sampler {sampler} --seed 1");
        desk.run(&format!("{line} --samples 3 --duration 100 --out o"));
        for (i, (options, words)) in [
            ("--samples 7 --duration 100", "checkpoint of 3 samples"),
            ("--samples 7 --duration 300", "computed again"),
            ("--samples 8 --duration 300", "checkpoint of 7 samples"),
        ]
        .into_iter()
        .enumerate()
        {
            desk.exits(2, &format!("{line} {options} --out o")).says(&["--resume"]);
            desk.run(&format!("{line} {options} --out o --resume")).says(&[words]);
            desk.run(&format!("{line} {options} --out whole{i} --threads 1"));
            desk.assert_same_results("o", &format!("whole{i}"));
        }
        desk.exits(2, &format!("{line} --samples 8 --duration 200 --out o --resume")).says(&["`duration`"]);
    }
}

#[test]
fn each_row_has_a_field_from_which_evolve_goes_on_in_equilibrium() {
    for sampler in SAMPLERS {
        let desk = Desk::new();
        let scan =
            format!("{PLANE} --noise 1 --decay -1.6,3 --sides 4,96 --samples 2 --warmup 50 --duration 50");
        desk.run(&format!("{scan} --sampler {sampler} --seed 1 --out o"));
        assert_eq!(desk.field("o/field_0001.npy").shape(), [4, 4]);
        let evolve = "evolve --diffusion 2 --cubic 1 --noise 1 --decay -1.6 --method fd -t 0,5 --seed 2";
        for row in desk.run(&format!("{evolve} --initial o/field_0002.npy")).rows() {
            assert_near(row.get("mean_square"), 0.402, 0.03);
        }
    }
}
