//! File systems that report errors late, have no locks, or let other programs hold a file.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::fs::File;
use std::process::Command;

use crate::desk::{Desk, Done};

const RUN: &str = "evolve -T 4 --shape 8x8 --initial gaussian:2 -t 0,1,2";

/// A folder with the library of `faults.c` in it. Rust links with the same compiler.
fn faulty_desk() -> Desk {
    let desk = Desk::new();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/program/faults.c");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", source, "-ldl", "-o"]).arg(desk.path("faults.so"));
    assert!(compiler.status().unwrap().success());
    desk
}

fn failing(desk: &Desk, call: &str, word: &str, line: &str) -> Command {
    let mut command = desk.command(line);
    command.env("LD_PRELOAD", desk.path("faults.so")).env(format!("FAIL_{call}"), word);
    command
}

fn done(command: &mut Command) -> Done {
    command.output().unwrap().into()
}

#[test]
fn an_error_at_close_fails_the_run() {
    let desk = faulty_desk();
    for (i, file) in ["series.csv", "profile.csv", "field_0001.npy", "field.png", "report.html", "run.toml"]
        .into_iter()
        .enumerate()
    {
        let failed = done(&mut failing(&desk, "CLOSE", file, &format!("{RUN} --out {i}")));
        assert_eq!(failed.says(&["error: cannot write", file, "free some space"]).status, Some(1));
        assert!(!desk.path(&format!("{i}/{file}")).exists());
    }
    for file in [".records", "/.tdgl", "checkpoint.bin"] {
        let failed = done(&mut failing(&desk, "CLOSE", file, &format!("{RUN} --out o --force")));
        assert_eq!(failed.says(&["error: cannot write"]).status, Some(1));
    }
    let table = File::create(desk.path("table.csv")).unwrap();
    let failed = done(failing(&desk, "CLOSE", "table.csv", RUN).stdout(table));
    assert_eq!(failed.says(&["standard output"]).status, Some(1));
}

#[test]
fn a_folder_without_locks_gives_a_warning() {
    let desk = faulty_desk();
    let unlocked = done(&mut failing(&desk, "FLOCK", ".tdgl", &format!("{RUN} --out o")));
    assert_eq!(unlocked.says(&["warning: o cannot be locked"]).status, Some(0));
}

#[test]
fn a_file_that_another_program_holds_does_not_end_a_run() {
    let desk = faulty_desk();
    let whole = desk.run(&format!("{RUN} --out whole"));
    let held = done(&mut failing(&desk, "RENAME", "series.csv", &format!("{RUN} --out o")));
    assert_eq!(held.says(&["the run goes on", "series.new.csv"]).status, Some(0));
    assert_eq!(desk.read("o/series.new.csv"), whole.out);
    desk.run(&format!("{RUN} --out o"));
    desk.assert_same_results("whole", "o");
    let other = done(&mut failing(&desk, "RENAME", "series.csv", &format!("{RUN} -H 0.1 --out o --force")));
    assert_eq!(other.says(&["series.csv is from the earlier run"]).status, Some(0));
    assert_eq!(desk.read("o/series.new.csv"), other.out);
}

#[test]
fn a_folder_whose_list_was_cut_off_at_its_start_can_be_used() {
    let desk = Desk::new();
    for (i, start) in ["tdgl fol", "tdgl folder, format 1\nrun 12"].into_iter().enumerate() {
        std::fs::create_dir(desk.path(&i.to_string())).unwrap();
        std::fs::write(desk.path(&format!("{i}/.tdgl")), start).unwrap();
        assert_eq!(desk.run(&format!("{RUN} --out {i}")).out, desk.read(&format!("{i}/series.csv")));
    }
}
