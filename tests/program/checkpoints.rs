//! Runs that are stopped, and resumed.

#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::desk::{Desk, Done};

const QUENCH: &str = "evolve -T 2 --equation nonlinear --shape 200x150 --seed 1 -t lin:0:150:31";

/// Starts a run, and suspends it once it has saved a file.
fn held_at(desk: &Desk, line: &str, file: &str) -> Child {
    let mut child = desk.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !desk.path(file).exists() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before it wrote {file}");
        std::thread::sleep(Duration::from_millis(1));
    }
    signal(&child, "STOP");
    child
}

fn signal(child: &Child, name: &str) {
    Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap();
}

fn stop(child: Child, name: &str) -> Done {
    signal(&child, name);
    signal(&child, "CONT");
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_resumed_run_has_the_bits_of_one_never_stopped() {
    for (name, options) in [
        ("INT", ""),
        ("TERM", "--noise 0.01 --dt 0.5 --samples 2"),
        ("KILL", "--checkpoint-every 0.002 --samples 2"),
        ("USR1", "--noise 0.01 --scheme lm --dt 0.05 --samples 3 --waits 10"),
        ("USR2", "--sphere 3"),
        ("XCPU", "--waits 5"),
        ("TERM", "--measure 'm4=m^4' --until 'm4 > 0.4 and t > 60'"),
    ] {
        let (desk, line) = (Desk::new(), format!("{QUENCH} {options}"));
        let whole = desk.run(&format!("{line} --out whole"));
        let stopped = stop(held_at(&desk, &format!("{line} --out o"), "o/field_0003.npy"), name);
        if name != "KILL" {
            assert!(
                stopped.says(&["interrupted", "--resume"]).status == Some(1) && stopped.rows().len() >= 3
            );
        }
        assert_eq!(
            desk.run(&format!("{line} --out o --resume --threads 1")).says(&["resumed at"]).out,
            whole.out
        );
        desk.assert_same_results("whole", "o");
        assert_eq!(desk.run(&format!("{line} --out o --resume")).says(&["already complete"]).out, whole.out);
    }
}

#[test]
fn a_stopped_scan_goes_on_also_with_more_samples() {
    for (name, options) in [("TERM", "--duration 300"), ("KILL", "--duration 500 --sampler cluster -H 0.1")] {
        let desk = Desk::new();
        let model = "--dim 2 --diffusion 2 --decay 1,-1,-2 --cubic 1 --noise 1 --sides 24 --seed 1";
        let line = format!("equilibrium {model} {options} --checkpoint-every 0.002");
        stop(held_at(&desk, &format!("{line} --samples 5 --out o"), "o/field_0001.npy"), name);
        desk.run(&format!("{line} --samples 8 --out o --resume --threads 1"))
            .says(&["checkpoint of 5 samples"]);
        desk.run(&format!("{line} --samples 8 --out whole"));
        desk.assert_same_results("whole", "o");
    }
}

#[test]
fn a_scenario_resumes_with_the_seed_it_drew() {
    let desk = Desk::new();
    let step = "[[step]]\ncommand = 'evolve'\nequation = 'nonlinear'\nshape = [200, 150]\nT = 2\nt = 'lin:0:300:31'\n";
    desk.write("s.toml", step.repeat(2));
    stop(held_at(&desk, "run s.toml", "out/s/01-evolve/field_0002.npy"), "TERM").says(&["--resume"]);
    desk.run("run s.toml --resume").says(&["resumed at", "no checkpoint yet"]);
    desk.run("run out/s/run.toml --out whole");
    desk.assert_same_results("whole", "out/s");
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused() {
    let (desk, line) = (Desk::new(), format!("{QUENCH} --out o"));
    let child = held_at(&desk, &line, "o/field_0002.npy");
    desk.exits(2, &line).says(&["another run is writing"]);
    desk.exits(2, "params --dim 1 --out o --force").says(&["another run is writing"]);
    stop(child, "TERM");
    desk.exits(2, &format!("{line} --resume -H 0.1 --force")).says(&["another problem"]);
    for file in ["o/checkpoint.bin", "o/.records", "o/field_0001.npy"] {
        let good = std::fs::read(desk.path(file)).unwrap();
        let mut flipped = good.clone();
        flipped[100] ^= 1;
        for bad in [&flipped[..], &good[..good.len() / 2], &[]] {
            desk.write(file, bad);
            desk.exits(2, &format!("{line} --resume")).says(&["damaged"]);
        }
        desk.write(file, good);
    }
    desk.run(&format!("{line} --resume"));
}

#[test]
fn a_killed_run_leaves_its_rows() {
    let desk = Desk::new();
    let line = "evolve -T 4 --shape 64x64 --noise 1 --scheme lm --dt 0.01 -t 1,2,1e6 --out o";
    let child = held_at(&desk, line, "o/series.csv");
    signal(&child, "CONT");
    std::thread::sleep(Duration::from_millis(500));
    assert!(stop(child, "KILL").rows().len() == 2 && desk.table("o/series.csv").len() == 2);
}

#[test]
fn results_stay_until_whole_new_ones_replace_them() {
    let (desk, line) = (Desk::new(), format!("{QUENCH} --out o"));
    desk.run(&line);
    let series = desk.read("o/series.csv");
    assert_eq!(stop(held_at(&desk, &format!("{line} --force"), "o/.kept"), "KILL").status, None);
    assert_eq!(desk.read("o/series.csv"), series);
    assert_eq!(desk.run(&line).out, series);
}
