//! The commands of docs/recipes.md give the numbers that it promises, and PFHub's nucleation benchmark its own.

use std::f64::consts::{PI, SQRT_2};

use crate::desk::Desk;
use crate::reference::{Row, assert_near, assert_relative};

const PAGE: &str = include_str!("../../docs/recipes.md");

/// Runs the command with this `--out`, which must not warn. Returns its folder and its series.
fn follow(folder: &str) -> (Desk, Vec<Row>) {
    let mut commands = PAGE.lines().filter_map(|line| line.strip_prefix("$ tdgl "));
    let command = commands.find(|command| command.ends_with(&format!("--out {folder}"))).unwrap();
    let desk = Desk::new();
    let done = desk.run(command);
    assert!(!done.err.contains("warning"), "{}", done.err);
    (desk, done.rows())
}

fn at(series: &[Row], time: f64, column: &str) -> f64 {
    series.iter().find(|row| (row.get("t") - time).abs() < 1e-9 * time).unwrap().get(column)
}

#[test]
fn every_recipe_is_tested() {
    let here = include_str!("recipes.rs");
    for command in PAGE.lines().filter(|line| line.starts_with("$ tdgl ")) {
        assert!(here.contains(&format!("\"{}\"", command.rsplit(' ').next().unwrap())), "{command}");
    }
}

#[test]
fn domains_grow_as_the_root_of_the_time() {
    let (desk, series) = follow("coarsening");
    for time in [10.0, 100.0] {
        assert_relative(at(&series, time, "length"), 5.0 * time.sqrt(), 0.07);
    }
    assert!(desk.path("coarsening/collapse.png").exists());
}

#[test]
fn the_spacing_of_kinks_grows_as_the_fourth_root_of_the_quench_time() {
    let [fast, slow] = ["fast", "slow"].map(|folder| follow(folder).1.last().unwrap().get("length"));
    assert_relative(fast, 44.0, 0.05);
    assert_near((slow / fast).ln() / 16f64.ln(), 0.25, 0.04);
}

#[test]
fn a_magnet_flips_just_after_its_spinodal() {
    let flip = follow("hysteresis").1.iter().find(|row| row.get("mean") > 0.0).unwrap().get("t");
    assert_near(flip, 238.4, 2.0);
    let phase = 2.0 * PI * flip / 2000.0;
    let (field, rate) = (0.6 * phase.sin(), 0.6 * phase.cos() * 2.0 * PI / 2000.0);
    assert_relative(field - 2.0 / 27f64.sqrt(), 2.34 * (rate * rate / 3f64.sqrt()).cbrt(), 0.1);
}

#[test]
fn the_metastable_phase_has_its_lifetime() {
    let passages = follow("nucleation").0.table("nucleation/passages.csv");
    assert_relative(passages.iter().map(|row| row.get("t")).sum::<f64>() / 100.0, 74.0, 0.15);
}

#[test]
fn the_critical_magnetization_decays_as_a_small_power() {
    let (desk, series) = follow("critical");
    let [early, late] = [10.0, 100.0].map(|time| at(&series, time, "mean"));
    assert_near(early, 0.66, 0.01);
    assert_near((early / late).log10(), 0.08, 0.015);
    assert!(!desk.path("critical/collapse.png").exists());
}

#[test]
fn a_random_field_stops_the_domains() {
    let series = follow("disorder").1;
    assert_near(at(&series, 1e4, "length"), 21.0, 2.0);
    assert_relative(at(&series, 1e3, "length"), at(&series, 1e4, "length"), 0.02);
}

#[test]
fn a_domain_wall_takes_the_contact_angle() {
    let field = SQRT_2 * 0.238;
    let angle = (0.5 * ((1.0 + field).powf(1.5) - (1.0 - field).powf(1.5))).acos();
    assert_near(
        at(&follow("wetting").1, 3000.0, "cot").recip().atan().to_degrees(),
        angle.to_degrees(),
        0.15,
    );
}

#[test]
fn conserved_domains_grow_as_the_cube_root_of_the_time() {
    let series = follow("spinodal").1;
    assert_relative(at(&series, 1e3, "length"), 18.0, 0.05);
    assert_relative(at(&series, 1e4, "length"), 10f64.cbrt() * at(&series, 1e3, "length"), 0.15);
}

#[test]
fn vortices_annihilate_as_the_logarithm_over_the_time() {
    let series = follow("vortices").1;
    for time in [10.0, 100.0] {
        assert_relative(at(&series, time, "defects"), 0.02 * 192.0 * 192.0 * time.ln() / time, 0.1);
    }
}

#[test]
fn pfhub_8a_reaches_its_solid_fraction() {
    let model = "--diffusion 2 --reaction 0,-2,7.41421356,-6.82842712,1.41421356";
    let start = "--initial 0.5*(1-tanh((r-5.05)/sqrt(2))) --shape 200x200 --spacing 0.5";
    assert_near(
        Desk::new().run(&format!("evolve {model} {start} -t 200")).rows()[0].get("mean"),
        0.0962,
        5e-5,
    );
}
