//! `evolve`: its files, protocols and ensembles.

use std::f64::consts::PI;

use crate::desk::Desk;
use crate::reference::{assert_near, assert_relative};

#[test]
fn a_folder_holds_the_fields_and_their_measurements() {
    let desk = Desk::new();
    let done = desk.run("evolve --diffusion 0.5,0.2 --decay 0.1 --shape 12x20 --spacing 0.5 --initial mode:1,2 -t 0,3 --out o");
    assert!(
        done.out.starts_with("t,mean,mean_square,min,max,length,free_energy\n")
            && done.out == desk.read("o/series.csv")
    );
    let (kx, ky) = (2.0 * PI / 6.0, 2.0 * PI / 5.0);
    let amplitude = (-1.5 * (0.5 * kx * kx + 0.2 * ky * ky + 0.1)).exp();
    for (index, &m) in desk.field("o/field_0001.npy").indexed_iter() {
        assert_near(
            m,
            amplitude * (0.5 * (kx * (index[0] as f64 - 6.0) + ky * (index[1] as f64 - 10.0))).cos(),
            1e-14,
        );
    }
    assert_near(desk.table("o/profile.csv")[0].get("value"), 1.0, 1e-14);
    assert_near(desk.table("o/correlation.csv")[0].get("c"), 0.5, 1e-14);
    let power: f64 = desk
        .table("o/structure.csv")
        .iter()
        .filter(|row| row.get("t") == 3.0)
        .map(|row| row.get("s") * row.get("modes"))
        .sum();
    assert_relative(power / 60.0, done.rows()[1].get("mean_square"), 1e-12);
    assert!(desk.files("o")[std::path::Path::new("field.gif")].starts_with(b"GIF89a"));
}

#[test]
fn a_long_chain_gets_its_tables_and_its_plots() {
    let desk = Desk::new();
    let done = desk.run("evolve -T 4 --shape 300000 --initial random:1 --seed 1 -t 1 --out o");
    let structure = desk.table("o/structure.csv");
    let power: f64 = structure.iter().map(|row| row.get("s") * row.get("modes")).sum();
    assert_eq!(structure.len(), 150_001);
    assert_relative(power / 3e5, done.rows()[0].get("mean_square"), 1e-12);
    assert!(desk.path("o/structure.png").exists());
    desk.run("evolve -T 4 --shape 1021x500 -t 0").says(&["a side of 1021", "one of 1024"]);
}

#[test]
fn a_field_from_one_run_starts_another() {
    let desk = Desk::new();
    desk.run("evolve -T 6 --shape 5x6x7 --boundary no-flux --initial random:1 -t 0,1,2,3,5 --out a");
    desk.run("evolve -T 6 --boundary no-flux --initial a/field_0003.npy -t 0,2 --out b");
    assert_eq!(desk.field("b/field_0000.npy"), desk.field("a/field_0003.npy"));
    (desk.field("b/field_0001.npy") - desk.field("a/field_0004.npy"))
        .for_each(|&error| assert_near(error, 0.0, 1e-14));
    desk.exits(2, "evolve -T 6 --shape 7x6x5 --initial a/field_0003.npy").says(&["5x6x7", "7x6x5"]);
}

#[test]
fn the_seed_alone_decides_the_noise() {
    let desk = Desk::new();
    let line = "evolve -T 2.5 --shape 130x150 --equation nonlinear --noise thermal -t 0.5,1 --samples 2";
    desk.run(&format!("{line} --threads 1 --out a"));
    desk.run("run a/run.toml --threads 3 --out b");
    desk.assert_same_results("a", "b");
    desk.run(&format!("{line} --out c"));
    assert_ne!(desk.field("a/field_0000.npy"), desk.field("c/field_0000.npy"));
}

#[test]
fn an_ensemble_has_honest_standard_errors() {
    let desk = Desk::new();
    // The mean of 16 sites is one mode, with the variance 2Γ/κV = 0.25.
    let row = &desk
        .run("evolve --diffusion 1 --decay 0.5 --shape 16 --noise 1 -t 100 --samples 900 --seed 3 --out o")
        .rows()[0];
    assert_relative(row.get("mean_error"), 0.5 / 30.0, 0.08);
    assert_near(row.get("mean"), 0.0, 3.0 * row.get("mean_error"));
    for shell in desk.table("o/structure.csv") {
        assert_near(shell.get("s"), 2.0 / (shell.get("k").powi(2) + 0.5), 4.0 * shell.get("s_error"));
    }
}

#[test]
fn a_jump_in_a_protocol_is_two_runs_in_a_row() {
    let desk = Desk::new();
    desk.write("p.csv", "t,temperature,field\n0,4,0.1\n2,4,0.1\n2,2,0\n");
    let options = "--equation nonlinear --tolerance 1e-10";
    desk.run(&format!("evolve {options} --shape 9x8 --initial gaussian:2 --protocol p.csv -t 5 --out whole"));
    desk.run(&format!("evolve {options} --shape 9x8 --initial gaussian:2 -T 4 -H 0.1 -t 2 --out first"));
    desk.run(&format!("evolve {options} --initial first/field_0000.npy -T 2 -t 3 --out second"));
    (desk.field("whole/field_0000.npy") - desk.field("second/field_0000.npy"))
        .for_each(|&error| assert_near(error, 0.0, 1e-9));
}

#[test]
fn a_weak_oscillating_field_reproduces_the_response() {
    let (desk, omega) = (Desk::new(), 0.4);
    let time = |i: u32| f64::from(i) * 2.0 * PI / omega / 200.0;
    let rows: String =
        (0..=2050).map(|i| format!("{},{}\n", time(i), 1e-4 * (omega * time(i)).cos())).collect();
    desk.write("p.csv", format!("t,field\n{rows}"));
    let chi = &desk.run(&format!("response --dim 2 -T 4 --omega {omega}")).rows()[0];
    for equation in ["linear", "nonlinear"] {
        let line = format!(
            "evolve -T 4 --shape 2x2 --equation {equation} --initial uniform:0 --protocol p.csv -t {},{}",
            time(2000),
            time(2050)
        );
        let m = desk.run(&line).rows();
        assert_relative(m[0].get("mean") / 1e-4, chi.get("chi_re"), 1e-3);
        assert_relative(m[1].get("mean") / 1e-4, chi.get("chi_im"), 1e-3);
    }
}

#[test]
fn a_field_that_runs_away_keeps_the_output_so_far() {
    let desk = Desk::new();
    let done = desk.exits(
        1,
        "evolve --diffusion 1 --decay 0 --cubic -1 --shape 4x4 --initial uniform:1 -t 0,0.25,1 --out o",
    );
    assert_relative(done.says(&["finite", "0.5"]).rows()[1].get("mean"), 2f64.sqrt(), 1e-5);
    assert_eq!(desk.table("o/series.csv").len(), 2);
    assert!(desk.path("o/field_0001.npy").exists() && !desk.path("o/field_0002.npy").exists());
    assert!(desk.read("o/report.html").contains("Failed"));
}
