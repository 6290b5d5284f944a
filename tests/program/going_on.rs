//! Runs that are extended or repeated, and work that is not lost.

use std::path::{Path, PathBuf};

use crate::desk::Desk;
use crate::reference::assert_near;

#[test]
fn an_extended_run_has_the_bits_of_a_whole_one() {
    for options in [
        "--equation nonlinear -T 2 --waits 1",
        "--equation nonlinear -T 2 --noise 0.1",
        "-T 4 --noise thermal",
        "-T 4 --noise 0.1 --sphere 2.5",
        "-T 4 --equation correlation",
        "--protocol p.csv --initial random:1",
    ] {
        let (desk, line) = (Desk::new(), format!("evolve --shape 20x12 --seed 1 {options}"));
        desk.write("p.csv", "t,temperature,field\n0,5,0\n4,4,0.1\n");
        desk.run(&format!("{line} -t 0,1,2 --out o"));
        desk.exits(2, &format!("{line} -t 0,1,2,5 --out o")).says(&["--resume"]);
        let extended = desk.run(&format!("{line} -t 0,1,2,5 --out o --resume"));
        assert_eq!(
            extended.says(&["resumed at t = 2"]).out,
            desk.run(&format!("{line} -t 0,1,2,5 --out whole")).out
        );
        desk.assert_same_results("whole", "o");
    }
}

#[test]
fn an_ensemble_gains_samples_and_says_when_it_starts_again() {
    let (desk, line) = (Desk::new(), "evolve -T 4 --shape 8x8 --noise 0.3 --scheme lm --dt 0.1");
    desk.run(&format!("{line} -t 1,2 --out o"));
    desk.run(&format!("{line} -t 1,2 --samples 3 --out o --resume")).says(&["1 samples complete"]);
    desk.run(&format!("{line} -t 1,2 --samples 7 --out o --resume")).says(&["3 samples complete"]);
    desk.run("run o/run.toml --out whole --threads 1");
    desk.assert_same_results("whole", "o");
    desk.run(&format!("{line} -t 1,2,3 --samples 7 --out o --resume")).says(&["computed again"]);
    assert_eq!(desk.table("o/samples.csv").len(), 21);
}

#[test]
fn legs_with_a_start_have_noise_of_their_own() {
    let (desk, model) = (Desk::new(), "evolve -T 3.2 --shape 64x64 --noise thermal --seed 1");
    let whole = desk.run(&format!("{model} -t 10")).rows()[0].get("mean_square");
    desk.run(&format!("{model} -t 1 --out 1"));
    desk.run(&format!("{model} -t 1 --initial 1/field_0000.npy")).says(&["replay", "--start 1"]);
    for leg in 1..10 {
        let done = desk
            .run(&format!("{model} --start {leg} -t {0} --initial {leg}/field_0000.npy --out {0}", leg + 1));
        assert!(!done.err.contains("warning"));
    }
    assert_near(desk.table("10/series.csv")[0].get("mean_square"), whole, 0.15);
}

#[test]
fn a_leg_that_would_lose_its_protocol_or_sphere_is_warned_of() {
    let desk = Desk::new();
    desk.write("p.csv", "t,temperature\n0,6\n4,4\n");
    let line = "evolve --equation correlation --shape 9x9 --protocol p.csv";
    desk.run(&format!("{line} -t 2,4 --out a"));
    desk.run(&format!("{line} --initial a/field_0000.npy -t 2"))
        .says(&["restart its protocol", "--sphere site"]);
    let leg = desk.run(&format!("{line} --initial a/field_0000.npy --sphere site --start 2 -t 4"));
    assert_near(leg.rows()[0].get("mean"), desk.table("a/series.csv")[1].get("mean"), 1e-6);
}

#[test]
fn repeating_a_command_loses_nothing() {
    let (desk, line) = (Desk::new(), "evolve -T 4 --shape 8x8 --noise 1 -t 1,2,3");
    let first = desk.run(&format!("{line} --out a --resume")).out;
    desk.write("a/notes.txt", "mine");
    assert_eq!(desk.run(&format!("{line} --out a")).says(&["already complete"]).out, first);
    let before = desk.files("a");
    desk.exits(2, "evolve -T 4 --initial a/field_0002.npy --out a --force").says(&["input", "another --out"]);
    assert!(desk.files("a") == before);
}

#[test]
fn a_scenario_skips_its_finished_steps() {
    let desk = Desk::new();
    let scenario = |times: &str| {
        format!(
            "[model]\nT = 4\n[[step]]\ncommand = 'compare'\nshape = 16\nt = 1\n[[step]]\ncommand = 'evolve'\nshape = 16\nnoise = 1\nt = '{times}'"
        )
    };
    desk.write("s.toml", scenario("1"));
    desk.run("run s.toml");
    desk.write("s.toml", scenario("1,2"));
    assert!(!desk.run("run s.toml --resume").says(&["skipped", "resumed at t = 1"]).err.contains("replicas"));
    assert!(desk.read("out/s/report.html").contains("replicas"));
    desk.run("run out/s/run.toml --out whole");
    desk.assert_same_results("whole", "out/s");
}

#[test]
fn fields_can_be_left_out_and_their_names_sort() {
    let desk = Desk::new();
    desk.exits(2, "evolve -T 4 --shape 8192x8192 -t lin:0:1:1000000 --out big").says(&["TiB", "--fields"]);
    desk.run("evolve -T 4 --shape 2 -t lin:0:1:10001 --fields last --out o");
    let fields: Vec<_> =
        desk.files("o").into_keys().filter(|path| path.extension().is_some_and(|end| end == "npy")).collect();
    assert!(fields == ["field_10000.npy"].map(PathBuf::from) && !desk.path("big").exists());
    desk.run("evolve -T 4 --shape 2 -t 0,1 --out p");
    desk.run("evolve -T 4 --shape 2 -t 0,1,lin:2:3:10000 --out p --resume");
    assert!(desk.path("p/field_00001.npy").exists() && !desk.path("p/field_0001.npy").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn lack_of_memory_is_a_message() {
    for shape in ["3000017", "2x2048x4096 --method fd --scheme euler --dt 0.01"] {
        let script = format!(
            "ulimit -v 400000; exec '{}' evolve -T 6 -t 0.01 --shape {shape}",
            env!("CARGO_BIN_EXE_tdgl")
        );
        let done =
            crate::desk::Done::from(std::process::Command::new("sh").args(["-c", &script]).output().unwrap());
        assert_eq!(done.says(&["memory"]).status, Some(2));
    }
}

fn stored() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored")
}

/// A scratch folder with a copy of a stored run in its subfolder `o`.
fn desk_with(folder: &Path) -> Desk {
    let desk = Desk::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        desk.write(&format!("o/{}", entry.file_name().display()), std::fs::read(entry.path()).unwrap());
    }
    desk
}

#[test]
fn a_repeated_command_goes_on_with_the_default_that_its_run_had() {
    let desk = desk_with(&stored().join("format-2-default-scheme"));
    let line =
        "evolve --diffusion 2 --decay -2 --cubic 1 --noise 0.5 --shape 8x8 --method fd --seed 1 -t 1,1500";
    desk.run(&format!("{line} --out o")).says(&["resumed at", "etdrk2 steps", "earlier version"]);
    desk.run(&format!("{line} --out o")).says(&["already complete"]);
    desk.run(&format!("{line} --out o --force")).says(&["heun steps"]);
}

/// What users have stored must open in every later release, so these folders are never made again.
#[test]
fn every_stored_run_resumes() {
    let folders: Vec<_> = std::fs::read_dir(stored())
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    assert!(folders.len() >= 15);
    for folder in folders {
        let desk = desk_with(&folder);
        desk.run("run o/run.toml --out whole");
        desk.run("run o/run.toml --out o --resume").says(&["resumed"]);
        let table = if desk.path("o/series.csv").exists() { "series.csv" } else { "equilibrium.csv" };
        // Format 1 took its adaptive steps with another integrator.
        let tolerance = if folder.to_string_lossy().contains("1-controlled") { 1e-5 } else { 1e-12 };
        let [resumed, whole] = ["o", "whole"].map(|name| desk.table(&format!("{name}/{table}")));
        assert_eq!(resumed.len(), whole.len());
        resumed
            .iter()
            .zip(whole)
            .for_each(|(a, b)| assert_near(a.get("mean_square"), b.get("mean_square"), tolerance));
    }
}
