//! Steps that the program picks keep moments within 1%, and others are warned of.

use crate::desk::{Desk, Done};
use crate::gaussian::{eigenvalues, mean_square, variance};
use crate::reference::{Row, assert_near, assert_relative};

/// Asserts that a column is within 1% of its exact value, apart from its statistical error.
#[track_caller]
fn assert_within_a_percent(row: &Row, name: &str, exact: f64) {
    assert_near(row.get(name), exact, 0.01 * exact + 3.0 * row.get(&format!("{name}_error")));
}

fn steps(done: &Done) -> u64 {
    let line = done.err.lines().find(|line| line.contains("steps to")).unwrap();
    line.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn heun_is_the_default_with_noise_and_differences_unless_a_step_is_given() {
    let desk = Desk::new();
    let line = "evolve --diffusion 2 --decay -2.545 --cubic 1 --noise 1 --shape 16x16 -t log:1:200:10";
    for (options, scheme) in [
        ("--method fd", "heun"),
        ("--sphere 2", "heun"),
        ("--method fd --dt 0.01 --auto-dt", "heun"),
        ("", "etdrk2"),
        ("--method fd --dt 0.01", "etdrk2"),
        ("--sphere 2 --dt 0.01", "euler"),
    ] {
        desk.run(&format!("{line} {options}")).says(&[&format!("{scheme} steps")]);
    }
    assert!(steps(&desk.run(&format!("{line} --method fd"))) < 10_000);
    assert!(steps(&desk.run(&format!("{line} --scheme lm"))) < 5000);
}

#[test]
fn a_field_with_a_source_is_followed_while_it_drains_into_a_boundary() {
    let desk = Desk::new();
    for sink in ["--boundary absorbing", "--boundary value:0.01", "--boundary robin:9,0"] {
        let line = format!("evolve --mass 0.4 -H 0.3 --shape 4x1 --spacing 0.7 --mobility 0.3 -t 1,2 {sink}");
        let exact = desk.run(&format!("{line} --method fd")).rows();
        for scheme in ["heun", "euler --method fd"] {
            for (row, exact) in desk.run(&format!("{line} --scheme {scheme}")).rows().iter().zip(&exact) {
                assert_relative(row.get("mean_square"), exact.get("mean_square"), 0.01);
            }
        }
    }
}

#[test]
fn two_time_functions_are_right_with_heun_and_warned_of_with_lm() {
    let desk = Desk::new();
    let line =
        "evolve --diffusion 2 --decay 2 --noise 1 --shape 64x64 --seed 1 --waits 5 -t 5.1,6 --fields none";
    let done = desk.run(&format!("{line} --scheme heun --samples 300 --out o"));
    assert!(!done.err.contains("warning"));
    let modes = eigenvalues(&[64, 64], "periodic", false);
    for row in desk.table("o/two_time.csv") {
        let lag = row.get("t") - 5.0;
        let of_mode = |&k2: &f64| variance(k2, &[[0.0, 2.0, 2.0, 1.0]], 5.0) * (-(k2 + 1.0) * lag).exp();
        assert_within_a_percent(&row, "autocorrelation", modes.iter().map(of_mode).sum::<f64>() / 4096.0);
    }
    desk.run(&format!("{line} --scheme lm --out p")).says(&["at the lag 0.1", "--scheme heun"]);
}

#[test]
fn lm_is_warned_of_in_transients_alone() {
    let desk = Desk::new();
    desk.write("p.csv", "t,field\n0,0\n20,1\n");
    let line = "evolve --diffusion 2 --decay 1 --cubic 1 --noise 1 --shape 8x8 --scheme lm";
    for (options, warned) in [
        ("--dt 0.05 -t 0.1", true),
        ("--protocol p.csv -t 10", true),
        ("--dt 0.05 -t 50", false),
        ("-t 0.1", false),
    ] {
        assert_eq!(desk.run(&format!("{line} {options}")).err.contains("warning"), warned, "{options}");
    }
}

#[test]
fn close_output_times_do_not_heat_the_field() {
    let desk = Desk::new();
    let line = "evolve --diffusion 2 --decay 1 --noise 1 --shape 128x128 --scheme lm --dt 0.1 --seed 1";
    let exact = mean_square(&eigenvalues(&[128, 128], "periodic", false), &[[0.0, 2.0, 1.0, 1.0]], 10.0);
    for times in ["10,10.000001,10.1", "10,10.02,10.12,10.22", "10,10.051,10.151"] {
        for row in desk.run(&format!("{line} --samples 40 -t {times}")).rows() {
            assert_within_a_percent(&row, "mean_square", exact);
        }
    }
}

#[test]
fn times_that_differ_by_round_off_are_one() {
    let desk = Desk::new();
    for way in ["", "--scheme lm --dt 0.1", "--scheme heun", "--scheme etdrk2"] {
        let line = format!("evolve --diffusion 2 --decay 1 --noise 1 --shape 8x8 --seed 1 {way}");
        let squares = |times: &str| -> Vec<f64> {
            desk.run(&format!("{line} {times}")).rows().iter().map(|row| row.get("mean_square")).collect()
        };
        let plain = squares("-t 0.3,1");
        let (waited, twice) =
            (squares("-t 0.30000000000000004,1 --waits 0.3"), squares("-t 0.3,0.30000000000000004,1"));
        assert!(waited.len() == 2 && twice[0] == twice[1], "{way}");
        assert_relative(waited[1], plain[1], 1e-12);
        assert_relative(twice[2], plain[1], 1e-12);
    }
}

#[test]
fn noise_that_is_ramped_has_its_variance() {
    let desk = Desk::new();
    desk.write("p.csv", "t,noise\n0,0\n2,1\n3,0\n");
    let rows = [[0.0, 2.0, 2.0, 0.0], [2.0, 2.0, 2.0, 1.0], [3.0, 2.0, 2.0, 0.0]];
    let line =
        "evolve --diffusion 2 --decay 2 --shape 32x32 --protocol p.csv --seed 1 --samples 400 -t 0.04,0.5,3";
    for method in ["spectral", "fd"] {
        let modes = eigenvalues(&[32, 32], "periodic", method == "spectral");
        for row in desk.run(&format!("{line} --method {method}")).rows() {
            assert_within_a_percent(&row, "mean_square", mean_square(&modes, &rows, row.get("t")));
        }
    }
}

#[test]
fn steep_potentials_reach_their_boltzmann_distribution() {
    for power in [3, 5, 9] {
        let weight = |m: f64| (-m.powi(power + 1) / f64::from(power + 1)).exp();
        let moment =
            |n: i32| (-400..=400).map(|i| 0.01 * f64::from(i)).map(|m| m.powi(n) * weight(m)).sum::<f64>();
        let reaction = "0,".repeat(power as usize);
        let line =
            format!("evolve --diffusion 0 --reaction {reaction}-1 --noise 1 --shape 20000 --method fd");
        let row = &Desk::new().run(&format!("{line} --samples 20 --seed 1 -t 3")).rows()[0];
        assert_within_a_percent(row, "mean_square", moment(2) / moment(0));
    }
}

#[test]
fn fields_that_decay_or_grow_for_many_folds_are_followed() {
    let desk = Desk::new();
    for (model, times) in [
        ("--decay 0.2 --initial mode:8", "0.1,1,3"),
        ("--decay 6 --initial uniform:1", "1,8"),
        ("--decay -2 --initial uniform:1e-9", "5,20,22"),
        ("--decay 1 --initial uniform:300", "1e-4,0.01,1"),
    ] {
        let line = format!("evolve --diffusion 2 --cubic 1 --shape 16 --method fd {model} -t {times}");
        let (exact, found) = (desk.run(&line).rows(), desk.run(&format!("{line} --noise 1e-30")).rows());
        for (found, exact) in found.iter().zip(exact) {
            assert_relative(found.get("mean_square"), exact.get("mean_square"), 0.01);
        }
    }
}

#[test]
fn a_decay_beyond_the_reach_of_eulers_steps_is_warned_of_whatever_the_source() {
    let desk = Desk::new();
    for (problem, warns) in [
        ("--mass 0 -H 1*(t<20) --boundary value:0 --initial uniform:0 -t 400", true),
        ("--mass 0 -H 1*(t>10)*(t<20) --cubic 1 --boundary value:0 --initial uniform:0 -t 400", true),
        ("--mass 0 --boundary value:1*(t<20) --initial uniform:0 -t 400", true),
        ("--mass 0 -H 1*(t<20) --boundary robin:1,0 --initial uniform:0 -t 400", true),
        ("--mass 0 -H 1e-12 --boundary robin:1,0 --initial uniform:1 -t 400", true),
        ("--mass 0.1 -H exp(-t/5) --initial uniform:0 -t 20,300", true),
        ("--mass 0 -H 1*(t<20) --boundary value:0 --initial uniform:0 -t 60", false),
        ("--mass 0 -H 1 --boundary robin:1,0 --initial uniform:0 -t 1e-3,1000", false),
        ("--mass 0 -H t --boundary value:0 --initial uniform:0 -t 1e-3,100", false),
    ] {
        let line = format!("evolve --shape 12 --method fd {problem}");
        let (exact, found) = (desk.run(&line).rows(), desk.run(&format!("{line} --scheme euler")));
        assert_eq!(found.err.matches("e-folds").count(), usize::from(warns), "{problem}");
        let [exact, found] = [exact, found.rows()].map(|rows| rows[rows.len() - 1].get("mean_square"));
        assert_eq!((found / exact - 1.0).abs() > 0.01, warns, "{problem}");
    }
}

#[test]
fn each_stretch_of_a_protocol_has_its_own_step() {
    let desk = Desk::new();
    let line = "evolve --diffusion 2 --cubic 1 --noise 1 --shape 8x8 --method fd --protocol p.csv -t 200";
    let sine = |i: u32| {
        format!("{},{}\n", 0.1 * f64::from(i), 0.3 * (0.02 * std::f64::consts::PI * f64::from(i)).sin())
    };
    desk.write("p.csv", format!("t,field\n{}", (0..=2000).map(sine).collect::<String>()));
    assert!(steps(&desk.run(&format!("{line} --decay -2.545"))) < 13_000);
    assert!(steps(&desk.run(&format!("{line} --decay -2.545 --scheme lm"))) < 10_000);
    // The step for the brief stiff spike, if used throughout, would make 4e6 steps.
    desk.write("p.csv", "t,decay\n0,1\n100,1\n100.05,2000\n100.1,1\n");
    assert!(steps(&desk.run(line)) < 12_000);
}

#[test]
fn steps_follow_a_blow_up_and_do_not_pass_it() {
    let desk = Desk::new();
    let line =
        "evolve --diffusion 1 --reaction 0,0,1 --shape 4 --initial uniform:1 -t 0.9,0.99,1.01 --scheme";
    for (scheme, close) in [("etdrk4", 1), ("etdrk2", 1), ("heun", 1), ("euler", 0)] {
        let done = desk.exits(1, &format!("{line} {scheme}"));
        let row = &done.says(&["runs away"]).rows()[close];
        assert_relative(row.get("mean"), 1.0 / (1.0 - row.get("t")), 0.01);
    }
    desk.exits(1, &format!("{line} euler")).says(&["blowing up"]);
    desk.run(&format!("{line} etdrk4 --dt 0.1")).says(&["blowing up"]);
}

#[test]
fn options_without_effect_are_warned_of() {
    let desk = Desk::new();
    desk.write("p.csv", "t,decay,noise\n-10,1,0\n10,2,0\n");
    for (options, words) in [
        ("--decay 1 --cubic 1 --scheme etdrk4 --tolerance 1e-8", &["--scheme is ignored"][..]),
        ("--decay 1 --cubic 1 --first-dt 0.001", &["--first-dt is ignored"]),
        ("--decay 1 --first-dt 0.001", &["--first-dt is ignored", "exact"]),
        ("--decay 1 --cubic 1 --noise 1 --method fd --first-dt 0.09", &["--first-dt is ignored"]),
        ("--decay 1 --sphere site --dt 0.01", &["--dt is ignored"]),
        (
            "--decay 1 --fields last --checkpoint-every 5",
            &["--fields is ignored", "--checkpoint-every is ignored"],
        ),
        ("--protocol p.csv", &["--start -10"]),
        ("--protocol p.csv --start -10 --decay 3 --noise 1", &["--decay is ignored", "--noise is ignored"]),
    ] {
        desk.run(&format!("evolve --diffusion 1 --shape 8 {options}")).says(&["warning"]).says(words);
    }
    for start in ["-10", "0", "5"] {
        let done = desk.run(&format!("evolve --diffusion 1 --shape 8 --protocol p.csv --start {start}"));
        assert!(!done.err.contains("warning"), "{}", done.err);
    }
}

#[test]
fn lm_is_warned_of_in_nucleation_and_stays_finite_in_steep_potentials() {
    let desk = Desk::new();
    let line = "evolve --diffusion 0.1 --shape 64x64 --seed 1 -t 20 --scheme lm --reaction";
    desk.run(&format!("{line} 0.2,1,0,-1 --noise 0.04 --initial uniform:-0.88")).says(&["nucleates"]);
    for zeros in [9, 11] {
        let done = desk.run(&format!("{line} {}-1 --noise 1", "0,".repeat(zeros)));
        assert!(done.rows()[0].get("max") < 1.6 && !done.err.contains("warning"));
    }
}

/// The value is that of version 0.2.
#[test]
fn a_seed_keeps_its_lm_steps_on_logarithmic_times() {
    let line =
        "evolve --diffusion 2 --decay 1 --cubic 1 --noise 1 --shape 12x10 --seed 3 --scheme lm --dt 0.1";
    assert_near(
        Desk::new().run(&format!("{line} -t log:0.1:100:30")).rows()[29].get("mean_square"),
        0.26979,
        1e-5,
    );
}
