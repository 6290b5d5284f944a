//! `--until`: first-passage times against closed forms, Kramers' integral and runs with an output at every step.

use std::f64::consts::{LN_2, TAU};

use crate::desk::Desk;
use crate::reference::{Row, assert_near, assert_relative};

const WELL: &str = "evolve --mass -1 --cubic 1";
const NUCLEATION: &str =
    "evolve --mass -1 --cubic 1 --noise 0.3 -H 0.25 --initial uniform:-1 --shape 6x5 --method fd --seed 1";

fn last_row(desk: &Desk, line: &str) -> Row {
    desk.run(line).rows().pop().unwrap()
}

/// The time at which dm/dt = m − m³ has gone from one value to another.
fn growth_time(from: f64, to: f64) -> f64 {
    let logit = |m: f64| (m * m / (1.0 - m * m)).ln();
    0.5 * (logit(to) - logit(from))
}

fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt())
}

fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row.get(name)).collect()
}

#[test]
fn without_noise_the_time_has_the_accuracy_of_the_steps() {
    let (desk, exact) = (Desk::new(), growth_time(0.1, 0.5));
    for (steps, tolerance) in [
        ("", 1e-5),
        ("--tolerance 1e-11", 1e-9),
        ("--method fd --hold 'x > 99' --tolerance 1e-9", 1e-7),
        ("--dt 0.5", 1e-3),
        ("--scheme heun --dt 0.01", 1e-4),
        ("--scheme euler --method fd", 1e-2),
    ] {
        for times in ["1e6", "0,1,1.7,2,9"] {
            let row = last_row(
                &desk,
                &format!("{WELL} --shape 4x3 --initial uniform:0.1 --until 'mean > 0.5' {steps} -t {times}"),
            );
            assert_relative(row.get("t"), exact, tolerance);
            assert!((0.5..0.500001).contains(&row.get("mean")), "{steps}: {row:?}");
        }
    }
}

#[test]
fn every_kind_of_condition_is_found() {
    let desk = Desk::new();
    let growth = format!("{WELL} --shape 4 --initial uniform:0.1");
    let rest = format!("{WELL} --shape 1 --initial uniform:1 --measure");
    // The periodic state of dm/dt = −m + sin 2πt, whose crests are only just above the threshold.
    let (amplitude, lag) = (1.0 / TAU.hypot(1.0), TAU.atan());
    let driven =
        format!("evolve --mass 1 -H 'sin(2*pi*t)' --shape 2 --initial uniform:{}", -amplitude * lag.sin());
    for (line, condition, exact) in [
        (&growth[..], "0.4 < mean < 0.400001", growth_time(0.1, 0.4)),
        (&growth, "abs(max - 0.4) < 1e-6 or min > 0.9", growth_time(0.1, 0.399999)),
        (&growth, "free_energy < -0.109375 and mean_square > 0", growth_time(0.1, 0.5)),
        (&growth, "length > 1 or t >= 2.5", 2.5),
        (&format!("{growth} --measure 'w=0.4 < m < 0.401'"), "w > 0.5", growth_time(0.1, 0.4)),
        (
            "evolve --mass 0 -H 1 --shape 2 --initial uniform:-1 --measure 'q=exp(-100*m^2)'",
            "q > exp(-1)",
            0.9,
        ),
        (&growth, "3.3 < t < 3.3 + 1e-12", 3.3),
        (
            &format!("{growth} --measure 'up=m > 0.3, abs=abs(m)'"),
            "up == 1 and abs > 0",
            growth_time(0.1, 0.3),
        ),
        (&driven, &format!("mean > {}", 0.9999 * amplitude), (0.9999f64.asin() + lag) / TAU),
        (
            "evolve --mass 1e-9 --shape 4 --initial uniform:1e-200 --start -7",
            "mean < 5e-201",
            1e9 * LN_2 - 7.0,
        ),
        ("evolve --mass 0 --cubic -1 --shape 4 --initial uniform:1", "max > 1000", 0.5 - 0.5e-6),
        ("evolve --mass 0 -H 1 --shape 4 --initial uniform:0", "mean > 1e-9", 1e-9),
        // The steps of a field at rest know nothing of a measure's own t.
        (&format!("{rest} 's=m*sin(t)'"), "t > 21 and s > 0.9", 4.0 * TAU + 0.9f64.asin()),
        (&format!("{rest} 's=m*exp(-(9*(t - 20))^2)'"), "s > 0.5", 20.0 - LN_2.sqrt() / 9.0),
        (&format!("{rest} 's=exp(-(t - 20*m)^2)'"), "s > 0.5", 20.0 - LN_2.sqrt()),
        // 1 + 4e^(−t) cos x loses its last zero.
        (
            "evolve --mass 0 --shape 16 --spacing 0.39269908169872414 --initial '1 + 4*cos(x)'",
            "not length > 0",
            2.0 * LN_2,
        ),
    ] {
        let last = if exact > 1e3 { 1e10 } else { 30.0 };
        let row = last_row(&desk, &format!("{line} --until '{condition}' --tolerance 1e-9 -t {last}"));
        assert_relative(row.get("t"), exact, 1e-6);
    }
}

/// The mean time from −1 to an end, in the potential m⁴/4 − m²/2.
fn kramers(noise: f64, end: f64) -> f64 {
    const STEP: f64 = 1e-4;
    let weight = |m: f64| (-(0.25 * m.powi(4) - 0.5 * m * m) / noise).exp();
    let (mut inner, mut outer) = (0.0, 0.0);
    for m in (0..).map(|i| -3.0 + (f64::from(i) + 0.5) * STEP).take_while(|&m| m < end) {
        inner += weight(m) * STEP;
        outer += f64::from(m > -1.0) * (inner - 0.5 * weight(m) * STEP) / weight(m) * STEP;
    }
    outer / noise
}

#[test]
fn one_site_follows_kramers_integral() {
    let desk = Desk::new();
    let site = format!(
        "{WELL} --noise 0.25 --shape 1 --initial uniform:-1 --method fd --samples 4000 --seed 1 -t 1e5"
    );
    // On the barrier, steps that did not shrink would make the time 17% longer.
    for end in [0.0, 0.8] {
        let done = desk.run(&format!("{site} --until 'mean > {end}' --out o --force"));
        let (mean, error) = mean_and_error(&column(&desk.table("o/passages.csv"), "t"));
        assert_near(mean, kramers(0.25, end), 3.0 * error);
        assert!(!done.says(&["all 4000 samples", " ± "]).err.contains("warning"));
    }
    // A count and a steep function are quiet until just before the event, and this threshold is a few steps away.
    for (condition, end) in
        [("up > 0", 0.0), ("steep > 1", 0.0), ("peak > exp(-1)", 0.0), ("mean > -0.9", -0.9)]
    {
        let line = format!(
            "{site} --measure 'up=m > 0, steep=exp(10*m), peak=exp(-100*(m - 0.1)^2)' --until '{condition}' --out o --force"
        );
        desk.run(&line.replace("4000", "800"));
        let (mean, error) = mean_and_error(&column(&desk.table("o/passages.csv"), "t"));
        assert_near(mean, kramers(0.25, end), 3.0 * error);
    }
    desk.run(&format!("{site} --until 'mean > 0' --dt 0.05 --scheme heun")).says(&["too long", "--dt"]);
}

#[test]
fn automatic_steps_suit_an_event_long_before_the_output() {
    let desk = Desk::new();
    let wave = "evolve --mass 0.01 --shape 32 --initial 'cos(2*pi*x/4)' --method fd --until 'max < 1e-6' -t 1e-9,1e4";
    for steps in ["--scheme heun", "--scheme euler", "--noise 1e-24"] {
        let done = desk.run(&format!("{wave} {steps}"));
        assert_relative(done.rows()[1].get("t"), 1e6f64.ln() / 2.01, 2e-3);
        assert!(!done.err.contains("warning"), "{}", done.err);
    }
    // With Γ = t − 5, the variance is (t − 5)², and the event comes some 0.01 after the onset.
    let done = desk.run("evolve --mass 0 --noise 'max(t - 5, 0)' --shape 1 --until 'abs(mean) > 0.01' -t 1e3 --samples 100 --seed 1 --out o");
    assert_near(mean_and_error(&column(&desk.table("o/passages.csv"), "t")).0, 5.0093, 0.002);
    assert!(!done.err.contains("too long"), "{}", done.err);
    // A free Brownian motion leaves ±1 after 1/2Γ, and has no rate that would limit a step.
    for method in ["fd", "spectral"] {
        let site =
            "evolve --mass 0 --noise 1 --shape 1 --until 'abs(mean) > 1' -t 1e4 --samples 2000 --seed 1";
        desk.run(&format!("{site} --method {method} --out o --force"));
        let (mean, error) = mean_and_error(&column(&desk.table("o/passages.csv"), "t"));
        assert_near(mean, 0.5, 3.0 * error);
    }
}

#[test]
fn a_given_step_stops_at_the_first_that_meets_the_condition() {
    let desk = Desk::new();
    for (steps, name, threshold) in [
        ("--scheme heun", "mean", 0.0),
        ("--scheme lm", "mean", -0.6),
        ("--scheme etdrk2", "max", 0.7),
        ("--scheme euler", "up", 0.05),
        ("--scheme heun", "steep", 0.2),
        ("--scheme heun", "wall_density", 0.1),
        ("--scheme heun", "mean_square", 1.15),
    ] {
        let line = format!(
            "{NUCLEATION} {steps} --dt 0.03125 --samples 12 --measure 'up=m > 0, steep=exp(10*m)' --fields none --force"
        );
        desk.run(&format!("{line} -t lin:0:16:513 --out dense"));
        desk.run(&format!("{line} -t 16 --until '{name} > {threshold}' --out o"));
        let dense = desk.table("dense/samples.csv");
        for (rows, passage) in dense.chunks(513).zip(desk.table("o/passages.csv")) {
            let first = rows.iter().find(|row| row.get(name) > threshold);
            assert_eq!(passage.text("reached"), first.is_some().to_string());
            assert_eq!(passage.get("t"), first.map_or(16.0, |row| row.get("t")), "{steps}");
        }
    }
}

#[test]
fn a_condition_that_never_holds_changes_no_bit() {
    let desk = Desk::new();
    for steps in [
        "",
        "--method fd --sphere 3",
        "--dt 0.1",
        "--noise 0.1",
        "--noise 0.1 --scheme lm",
        "--noise 0.1 --scheme heun -H 'randn*sin(t)'",
    ] {
        let line = format!("{WELL} --shape 100x90 --seed 1 -t 0.3,2,9 {steps}");
        assert_eq!(
            desk.run(&line).out,
            desk.run(&format!("{line} --until 'mean > 2 or free_energy > 99'")).says(&["censored"]).out
        );
    }
}

#[test]
fn a_single_run_ends_with_its_event() {
    let desk = Desk::new();
    let line = format!(
        "{WELL} --shape 24x24 --spacing 0.5 --initial droplet:3 --until 'max < 0' --waits 1,50 --out o"
    );
    desk.run(&format!("{line} -t 0,1,2,50 --fields last"));
    let series = desk.table("o/series.csv");
    let time = series[3].get("t");
    assert!(series.len() == 4 && time < 50.0);
    assert_eq!(desk.read("o/passages.csv"), format!("sample,t,reached\n0,{time},true\n"));
    assert_eq!(desk.field("o/field_0003.npy").fold(f64::MIN, |a, &b| a.max(b)), series[3].get("max"));
    for table in ["profile", "structure", "correlation", "lengths", "two_time"] {
        assert_eq!(desk.table(&format!("o/{table}.csv")).pop().unwrap().get("t"), time);
    }
    desk.run(&format!("{line} -t 0,1,2,50,60 --fields last --resume"));
    assert_eq!(desk.table("o/series.csv").len(), 4);
    desk.run(&format!("{WELL} --shape 8 --until 'max < 1'")).says(&["holds at the start"]);
}

#[test]
fn an_ensemble_counts_its_censored_samples() {
    let desk = Desk::new();
    let done = desk.run(&format!("{NUCLEATION} --until 'mean > 0' --samples 40 -t lin:0:8:17 --out o"));
    let passages = desk.table("o/passages.csv");
    let censored: Vec<&Row> = passages.iter().filter(|row| row.text("reached") == "false").collect();
    assert!(
        passages.len() == 40
            && (5..35).contains(&censored.len())
            && censored.iter().all(|row| row.get("t") == 8.0)
    );
    let times = column(&passages, "t");
    let bound = format!("at least {:.2}", (100.0 * mean_and_error(&times).0).floor() / 100.0);
    done.says(&[&format!("warning: {} of 40 samples are censored", censored.len()), &bound]);

    let (series, samples) = (done.rows(), desk.table("o/samples.csv"));
    let first = times.iter().copied().fold(f64::MAX, f64::min);
    assert_eq!(series.len(), (2.0 * first) as usize + 1);
    for row in series {
        let of_samples: Vec<Row> =
            samples.iter().filter(|sample| sample.get("t") == row.get("t")).cloned().collect();
        assert_eq!(of_samples.len(), 40);
        assert_near(row.get("mean"), mean_and_error(&column(&of_samples, "mean")).0, 1e-14);
    }
    for (rows, passage) in samples.chunk_by(|a, b| a.get("sample") == b.get("sample")).zip(passages) {
        let last = &rows[rows.len() - 1];
        assert_eq!(
            (last.get("t"), last.get("mean") > 0.0),
            (passage.get("t"), passage.text("reached") == "true")
        );
    }
    assert!(desk.path("o/survival.png").exists());
}

#[test]
fn more_samples_and_later_times_give_the_bits_of_one_run() {
    let (desk, line) = (Desk::new(), format!("{NUCLEATION} --until 'mean > 0' --measure 'm3=m^3'"));
    for (first, then) in
        [("-t 1", "-t 1,2,500"), ("-t 3,500 --samples 2", "-t 3,500 --samples 30 --threads 1")]
    {
        desk.run(&format!("{line} {first} --out o --force"));
        desk.run(&format!("{line} {then} --out o --resume"));
        desk.run(&format!("{line} {then} --out whole --force"));
        desk.assert_same_results("whole", "o");
    }
}

#[test]
fn what_is_no_condition_is_refused() {
    let desk = Desk::new();
    for (options, words) in [
        ("--until 100", &["no condition", "--times"][..]),
        ("--until mean", &["no condition"]),
        ("--until 'maen > 0'", &["character 1", "mean_square"]),
        ("--until 'm > 0'", &["measure"]),
        ("--until 'mean > x'", &["character 8"]),
        ("--until 'mean = 0'", &["=="]),
        ("--until 'mean_error > 0' --samples 2", &["unknown"]),
        ("--until 'length > 9' --equation correlation", &["no length"]),
    ] {
        desk.exits(2, &format!("evolve -T 4 --shape 8 {options}")).says(&["--until"]).says(words);
    }
}
