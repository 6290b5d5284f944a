//! `evolve` is right, or warns.

use std::f64::consts::PI;

use crate::desk::Desk;
use crate::reference::{assert_near, assert_relative};

/// The values are those of SciPy's BDF.
#[test]
fn slow_walls_keep_moving() {
    let desk = Desk::new();
    let droplet = desk.run("evolve --diffusion 4 --decay -1 --cubic 0.5 --shape 256 --method fd --initial droplet:12 -t 1e6,3e6,1e50");
    assert_near(droplet.rows()[0].get("mean"), -0.8135, 1e-4);
    assert_near(droplet.rows()[1].get("mean"), -1.0, 1e-9);
    let wall = desk.run("evolve --equation nonlinear -T 2.8 -H 1e-6 --shape 256x4 --boundary no-flux --method fd --initial wall -t 1e7");
    assert_near(wall.rows()[0].get("mean"), 0.0776, 1e-4);
    assert!(!droplet.err.contains("warning") && !wall.err.contains("warning"));
}

#[test]
fn forces_below_round_off_are_warned_of() {
    let line = "evolve --diffusion 16 --decay -1 --cubic 0.5 --shape 600 --initial droplet:140 -t 1e40";
    Desk::new().run(line).says(&["round-off"]);
}

#[test]
fn a_source_drives_a_tiny_field_as_it_does_a_field_of_0() {
    let desk = Desk::new();
    desk.write("jump.csv", "t,field\n0,0\n800,0\n800,0.1\n");
    desk.write("ramp.csv", "t,field\n0,0\n800,0\n801,0.1\n");
    for space in ["--shape 16", "--shape 16 --method fd", "--shape 9x9 --sphere 2"] {
        let mean = |options: String| {
            let line = format!("evolve --diffusion 1 --decay 1 --cubic 1 {space} -t 810 {options}");
            desk.run(&line).rows()[0].get("mean")
        };
        for source in ["--protocol jump.csv", "--protocol ramp.csv"] {
            let from_0 = mean(format!("{source} --start 800 --initial uniform:0"));
            // The first decays to 1e-174 before the source is switched on.
            for start in ["1", "1e-160 --start 800", "1e-300 --start 800"] {
                assert_relative(mean(format!("{source} --initial uniform:{start}")), from_0, 1e-5);
            }
        }
    }
}

#[test]
fn a_small_field_keeps_its_digits_down_to_underflow() {
    let desk = Desk::new();
    for (depth, warned) in [(100.0, false), (690.0, false), (900.0, true)] {
        desk.write("p.csv", format!("t,decay\n0,2\n{depth},2\n{depth},-2\n"));
        let done = desk.run(&format!(
            "evolve --diffusion 1 --cubic 1 --shape 4x4 --initial uniform:1 --protocol p.csv -t {}",
            2.0 * depth
        ));
        // 1/m² + 1 grows as e^2t, and then 1/m² − 1 falls so.
        match warned {
            true => drop(done.says(&["1e-308"])),
            false => assert_relative(done.rows()[0].get("mean"), 3f64.sqrt().recip(), 1e-5),
        }
    }
}

#[test]
fn a_step_that_the_program_picks_keeps_moments_to_a_percent() {
    let desk = Desk::new();
    let square =
        |line: &str| desk.run(line).rows().iter().map(|row| row.get("mean_square")).collect::<Vec<_>>();
    // One pinned site hardly shows in a large box.
    let noisy = "evolve -T 4 --shape 600x600 --method fd --noise 0.5 --seed 1 -t 0.01,0.3,2";
    let quench = "evolve -T 2 --equation nonlinear --shape 32x32 --method fd --initial random:1e-3 --seed 1 -t 0.3,30,60";
    for (line, ways) in
        [(noisy, ["--scheme euler", "--sphere site"]), (quench, ["--scheme euler", "--scheme etdrk2"])]
    {
        for way in ways {
            square(&format!("{line} {way}"))
                .iter()
                .zip(square(line))
                .for_each(|(&found, exact)| assert_relative(found, exact, 0.01));
        }
    }
    let held = &desk
        .run("evolve -T 4 --shape 24x24 --sphere site --noise 0.5 --seed 1 --samples 100 -t 40")
        .rows()[0];
    assert_near(held.get("mean_square"), 0.6639, 3.0 * held.get("mean_square_error"));
}

#[test]
fn rows_that_change_nothing_change_no_step() {
    let desk = Desk::new();
    let temperature = |i: usize| if (501..505).contains(&i) { 1 } else { 30 };
    let rows = |kept: &dyn Fn(&usize) -> bool| -> String {
        (0..=1000).filter(kept).map(|i| format!("{i},{}\n", temperature(i))).collect()
    };
    let steps = [rows(&|_| true), rows(&|i| [0, 500, 501, 504, 505, 1000].contains(i))].map(|rows| {
        desk.write("p.csv", format!("t,temperature\n{rows}"));
        let done = desk.run("evolve --equation nonlinear --lattice triangular --shape 4x4 --spacing 0.5 --method fd --scheme euler --noise 0.001 --seed 1 --protocol p.csv --start 400 -t 504");
        assert!(done.rows()[0].get("max").abs() < 1.0);
        done.err.lines().find(|line| line.contains("steps of")).unwrap().to_owned()
    });
    assert_eq!(steps[0], steps[1]);
    for scaled in
        ["--cubic 5e7 --initial random:1e-5 --noise 1e-10", "--cubic 0.5 --initial random:0.1 --noise 1e-2"]
    {
        desk.run(&format!("evolve --diffusion 1 --decay -1 --shape 8x8 -t 20 {scaled}")).says(&["250 steps"]);
    }
}

#[test]
fn a_step_just_below_a_power_of_ten_is_not_rounded_to_nothing() {
    Desk::new()
        .run("evolve --diffusion 1 --decay -1 --cubic 1 --noise 0.01 --shape 100 -t 1")
        .says(&["at most 0.09"]);
}

#[test]
fn a_field_without_a_local_term_gets_its_steps_from_diffusion() {
    // Each of the four modes has the variance (1 − e^(−2λt))/λ, or 2t for λ = 0.
    let exact =
        [2.0, 4.0, 2.0].map(|rate: f64| -(-2.0 * rate).exp_m1() / rate).iter().sum::<f64>() / 4.0 + 0.5;
    for scheme in ["etdrk4", "etdrk2", "euler", "lm", "heun"] {
        let line =
            "evolve --diffusion 2 --decay 0 --noise 1 --shape 4 --method fd -t 1 --samples 2000 --seed 1";
        let row = Desk::new().run(&format!("{line} --scheme {scheme}")).rows().remove(0);
        assert!((row.get("mean_square") - exact).abs() < 4.0 * row.get("mean_square_error"), "{scheme}");
    }
}

#[test]
fn a_field_that_starts_without_any_rate_is_followed() {
    // dm/dt = 1 − m², from 0, is solved by tanh t.
    let desk = Desk::new();
    for diffusion in ["0", "1e-9", "1e-4"] {
        let line = format!("evolve --diffusion {diffusion} --reaction 1,0,-1 --shape 4 --initial uniform:0");
        for row in desk.run(&format!("{line} -t 1e-25,0.1,1,5")).rows() {
            assert!((row.get("mean") / row.get("t").tanh() - 1.0).abs() < 1e-5, "{diffusion}");
        }
    }
    // With nothing but a source, no rate ever bounds a step.
    desk.write("p.csv", "t,cubic\n0,1e-30\n9,1e-30\n9,0\n");
    let line = "evolve --diffusion 0 --decay 0 -H 2 --shape 4 --initial uniform:1 --protocol p.csv -t 10";
    assert!((desk.run(line).rows()[0].get("mean") / 21.0 - 1.0).abs() < 1e-6);
    // A source that rises from 0 gives t²/2.
    desk.write("p.csv", "t,field\n0,0\n1,1\n");
    let line =
        "evolve --diffusion 1 --decay 0 --cubic 1 --shape 4 --initial uniform:0 --protocol p.csv -t 1e-9";
    assert!((desk.run(line).rows()[0].get("mean") / 5e-19 - 1.0).abs() < 1e-5);
    // With κ = 2e6·t, a linear field falls as exp(−5e5·t²).
    desk.write("p.csv", "t,decay\n0,0\n1000,2e9\n");
    let line = "evolve --diffusion 0 --cubic 1e-30 --shape 4 --initial uniform:1 --protocol p.csv -t 0.002";
    assert!((desk.run(line).rows()[0].get("mean") / (-2f64).exp() - 1.0).abs() < 1e-5);
}

#[test]
fn a_long_leak_through_the_boundaries_is_warned_of_at_order_1() {
    let line =
        "evolve --diffusion 2 --decay 0 --shape 4 --boundary absorbing --method fd --scheme euler -t 40";
    Desk::new().run(line).says(&["steps of order 1"]);
}

#[test]
fn an_output_early_in_a_ramp_is_right_at_any_order() {
    let desk = Desk::new();
    // A ramp of the source gives (t − 1)²/2.
    desk.write("p.csv", "t,field\n0,0\n1,0\n2,1\n");
    let line = "evolve --diffusion 1 --decay 0 --cubic 1 --shape 4 --initial uniform:0 --protocol p.csv";
    for way in ["euler", "euler --method fd", "euler --first-dt 5e-5", "etdrk2", "heun"] {
        let done = desk.run(&format!("{line} --scheme {way} -t 1.001,1.01"));
        assert_relative(done.rows()[0].get("mean_square"), 5e-7 * 5e-7, 0.01);
        assert_relative(done.rows()[1].get("mean_square"), 5e-5 * 5e-5, 0.01);
        assert!(!done.err.contains("warning"), "{way}");
    }
}

#[test]
fn a_field_of_0_stays_so_in_slow_units() {
    let line =
        "evolve --diffusion 1e-15 --decay 0 --cubic 1e-28 --shape 16 --method fd --initial uniform:0 -t 1e12";
    assert_eq!(Desk::new().run(line).rows()[0].get("max"), 0.0);
}

#[test]
fn a_very_long_decay_comes_with_its_accumulated_error() {
    let line = "evolve --diffusion 1 --decay 2 --cubic 1 --shape 4 --initial uniform:1 -t";
    let done = Desk::new().run(&format!("{line} 230"));
    let exact = (-230f64).exp() / 2f64.sqrt();
    assert!((done.says(&["100 decades", "0.0001 of it"]).rows()[0].get("mean") / exact - 1.0).abs() < 1e-4);
    assert!(!Desk::new().run(&format!("{line} 20")).err.contains("decades"));
}

#[test]
fn a_small_sphere_has_its_far_field() {
    let desk = Desk::new();
    let radii =
        [0.05, 0.31487, 0.85, 0.95, 1.0, 1.4].map(|a| (format!("--sphere {a}"), format!("--cutoff {a}")));
    let default = (String::new(), String::new());
    let cases = radii.iter().flat_map(|radius| [("cubic", "41x41x41", radius), ("square", "61x61", radius)]);
    for (lattice, shape, (sphere, cutoff)) in
        cases.chain([("fcc", "41x41x41", &default), ("triangular", "81x81 --spacing 0.7", &default)])
    {
        let model = format!("--lattice {lattice} -T 1.02Tc -t 30");
        desk.run(&format!(
            "evolve --equation correlation {model} --shape {shape} {sphere} --fields none --out o --force"
        ));
        let shell = &desk.table("o/profile.csv")[5];
        // The mean over a shell that is one spacing thick, by Gauss's rule.
        let (r, offset) = (shell.get("r"), desk.table("o/profile.csv")[1].get("r").min(1.0) / 12f64.sqrt());
        let exact = desk.run(&format!("correlate {model} -r {},{} {cutoff}", r - offset, r + offset)).rows();
        assert_relative(shell.get("value"), (exact[0].get("g") + exact[1].get("g")) / 2.0, 0.03);
    }
}

#[test]
fn length_counts_only_walls_that_are_there() {
    let desk = Desk::new();
    for line in
        ["-T 3.2 --shape 127x90 --initial gaussian:4", "-T 4 --shape 30x30 --initial uniform:-1 --sphere 4"]
    {
        assert!(
            desk.run(&format!("evolve {line} -t 0,10,100"))
                .rows()
                .iter()
                .all(|row| row.text("length").is_empty())
        );
    }
    let wall = &desk.run("evolve -T 4 --shape 11 --boundary no-flux --initial wall -t 0").rows()[0];
    assert_near(wall.get("length"), 10.0 * 10.0 / 11.0, 1e-12);
    let ensemble = desk.run("evolve -T 2 --equation nonlinear --shape 16x16 --samples 20 --seed 1 -t 10,100");
    assert!(ensemble.says(&["of 20 samples have none"]).rows()[1].text("length").is_empty());
}

#[test]
fn a_model_that_misleads_is_warned_of() {
    let desk = Desk::new();
    for (line, words) in [
        (
            "--equation nonlinear -T 2 --shape 32x32 --spacing 3 --initial droplet:20",
            &["width 1.6", "--spacing 1"][..],
        ),
        ("--equation nonlinear -T 1 --shape 8x8 --noise thermal -t 1", &["melts", "m³ + η, with Γ ="]),
        (
            "--diffusion 2 --reaction 0,1,0,-1 --shape 1024 --initial gaussian:2 -t 50",
            &["round-off", "1 ∇²m + 1 m − 1 m³"],
        ),
        ("-T 4 --shape 64x64 --noise 1 --method fd --scheme euler --dt 0.1 -t 1", &["--scheme heun"]),
    ] {
        desk.run(&format!("evolve {line}")).says(words);
    }
    desk.exits(1, "evolve --diffusion 2 --reaction 0,1,-1 --shape 8 --initial uniform:-1 -t 1")
        .says(&["0.693", "runs away"]);
}

#[test]
fn a_driven_wall_has_its_speed() {
    let line = "evolve --diffusion 2 --decay -2 --cubic 1 -H 0.05 --shape 400 --spacing 0.25 --boundary no-flux --initial wall -t 50,250";
    let rows = Desk::new().run(line).rows();
    let jump = rows[1].get("max") - rows[1].get("min");
    assert_near(100.0 * (rows[1].get("mean") - rows[0].get("mean")) / (200.0 * jump), 0.1063332, 2e-7);
}

#[test]
fn a_linear_protocol_follows_its_integrals() {
    let desk = Desk::new();
    desk.write("p.csv", "t,diffusion,decay\n0,1,0\n4,3,2\n");
    let row =
        &desk.run("evolve --protocol p.csv --shape 16 --initial mode:1 -t 4").says(&["exact in time"]).rows()
            [0];
    assert_relative(row.get("max"), (-4.0 * (PI / 8.0).powi(2) - 2.0).exp(), 1e-12);
    desk.write("p.csv", "t,decay,field\n0,1,0\n1e12,4,3\n");
    assert_relative(
        desk.run("evolve --protocol p.csv --diffusion 1 --shape 4 -t 1e12").rows()[0].get("mean"),
        1.5,
        1e-10,
    );
}

#[test]
fn cooling_leaves_walls_as_kibble_and_zurek_say() {
    let desk = Desk::new();
    let [fast, slow] = [32.0, 512.0].map(|time: f64| {
        desk.write("p.csv", format!("t,decay,noise\n{},2,1e-8\n0,0,1e-8\n{},-2,0\n", -time, time));
        let line = format!("evolve --diffusion 2 --cubic 1 --protocol p.csv --start {} --shape 30000 --scheme lm --dt 0.2 --samples 2 --seed 1 -t {time} --fields none --out o --force", -time);
        desk.run(&line);
        desk.table("o/samples.csv").iter().map(|row| row.get("wall_density")).sum::<f64>()
    });
    assert_near((slow / fast).ln() / 16f64.ln(), -0.25, 0.03);
}

#[test]
fn a_uniform_field_passes_through_0_at_any_tolerance() {
    let desk = Desk::new();
    desk.write("loop.csv", "t,field\n0,-1\n100,1\n200,-1\n");
    for tolerance in [1e-4, 1e-7, 1e-8, 1e-10, 1e-12, 1e-14] {
        let means = |options: &str| -> Vec<f64> {
            let done = desk.run(&format!("evolve {options} --initial uniform:-1 --tolerance {tolerance:e}"));
            assert!(!done.err.contains("warning"), "{}", done.err);
            done.rows().iter().map(|row| row.get("mean")).collect()
        };
        assert_near(
            means("-T 2 -H 0.5 --equation nonlinear --shape 8x8 -t 100")[0],
            0.9694337,
            1e-7 + tolerance,
        );
        // m = t − 1 is 0 at an output time.
        let line = means("--diffusion 1 --decay 0 --cubic 1e-40 -H 1 --shape 4 --method fd -t 1,2");
        assert_near(line[0], 0.0, 1e-13 + 10.0 * tolerance);
        assert_near(line[1], 1.0, 1e-13 + 10.0 * tolerance);
        // The two branches of a hysteresis loop are mirror images.
        let branches = means("--diffusion 1 --decay -2 --cubic 1 --shape 4x4 --protocol loop.csv -t 85,185");
        assert!(branches[0] > 0.0);
        assert_near(branches[0], -branches[1], 1e-11 + 100.0 * tolerance);
    }
}

#[test]
fn a_linear_field_drains_into_a_sphere_down_to_underflow() {
    let desk = Desk::new();
    let means = |options: &str| -> Vec<f64> {
        let line = format!("evolve --diffusion 2 --sphere site {options}");
        desk.run(&line).rows().iter().map(|row| row.get("mean")).collect()
    };
    let found = means("--decay 2 --shape 32x32 -t 100,200,400,1e30");
    for (found, exact) in found.iter().zip([3.13e-44, 9.92e-88, 9.95e-175]) {
        assert_relative(*found, exact, 2e-3);
    }
    assert_eq!(found[3], 0.0);
    // On a ring of 8 the slowest mode is sin(πi/8), and diffusion alone drains it.
    let (rate, weight) = (2.0 - 2.0 * (PI / 8.0).cos(), (PI / 16.0).tan().powi(-2) / 32.0);
    for t in [300.0, 4000.0] {
        assert_relative(means(&format!("--decay 0 --shape 8 -t {t}"))[0], weight * (-rate * t).exp(), 1e-8);
    }
    // A tiny source leaves its own steady state, whose mean is h(n² − 1)/12.
    assert_relative(means("--decay 0 -H 1e-50 --shape 8 -t 1e9")[0], 5.25e-50, 1e-9);
}

#[test]
fn a_short_ramp_after_long_steps_keeps_the_tolerance() {
    let desk = Desk::new();
    desk.write("p.csv", "t,field\n0,0\n66000,1\n66000.015625,0\n");
    let line = "evolve --diffusion 1 --decay 2 --shape 4 --initial uniform:0 --protocol p.csv -t 66001";
    let [controlled, exact] =
        ["--tolerance 1e-6", ""].map(|way| desk.run(&format!("{line} {way}")).rows()[0].get("mean"));
    assert_relative(controlled, exact, 1e-5);
}

#[test]
fn a_late_ramp_from_a_tiny_field_is_followed_at_tight_tolerances() {
    let desk = Desk::new();
    desk.write("p.csv", "t,field\n16,0\n32,32\n");
    let line = "evolve --diffusion 1 --decay 0 --cubic 1 --shape 4 --initial uniform:1e-22 --protocol p.csv";
    for tolerance in ["1e-10", "1e-12", "1e-14"] {
        let done = desk.run(&format!("{line} --tolerance {tolerance} -t 16.0001220703125"));
        assert_relative(done.rows()[0].get("mean"), 2f64.powi(-26), 1e-9);
        assert!(!done.err.contains("warning"));
    }
}
