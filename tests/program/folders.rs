//! Output folders: nothing is lost, and each reproduces itself.

use proptest::prelude::*;

use crate::desk::Desk;

const STEADY: &str = "steady --dim 2 -T 4 --out o";

#[test]
fn the_same_run_goes_again_and_another_needs_force() {
    let desk = Desk::new();
    let noisy = "evolve -T 4 --shape 8x8 --noise thermal -t 1,2 --out o";
    assert_eq!(desk.run(noisy).out, desk.run(noisy).out);
    desk.run("run o/run.toml --out o");
    let before = desk.files("o");
    desk.exits(2, STEADY).says(&["another run", "--force"]);
    assert!(desk.files("o") == before);
    desk.run(&format!("{STEADY} --force"));
    let names: Vec<String> = desk.files("o").keys().map(|path| path.display().to_string()).collect();
    assert_eq!(names, [".summary", ".tdgl", "report.html", "run.toml", "steady.csv", "steady.png"]);
}

#[test]
fn a_changed_input_file_makes_another_run() {
    let desk = Desk::new();
    for (status, field) in [(0, "0.5,0.25\n"), (2, "0.5,0.75\n")] {
        desk.write("m.csv", field);
        desk.exits(status, "evolve -T 4 --initial m.csv --out o");
    }
}

#[test]
fn force_keeps_what_the_program_did_not_write() {
    let desk = Desk::new();
    desk.write("o/notes.txt", "mine");
    desk.write("o/steady.csv", "also mine");
    desk.exits(2, STEADY).says(&["did not write", "--force"]);
    assert_eq!(desk.files("o").len(), 2);
    desk.run(&format!("{STEADY} --force")).says(&["steady.csv.1.bak"]);
    desk.write("outside.txt", "not in the folder");
    desk.write("o/.tdgl", desk.read("o/.tdgl") + "../outside.txt\n");
    desk.run("params --dim 1 --out o --force");
    assert_eq!([desk.read("o/notes.txt"), desk.read("o/steady.csv.1.bak")], ["mine", "also mine"]);
    assert!(desk.path("outside.txt").exists() && !desk.path("o/steady.csv").exists());
}

#[test]
fn a_folder_that_cannot_be_written_is_a_clear_error() {
    let desk = Desk::new();
    desk.write("file", "");
    desk.exits(2, "params --dim 1 --out file").says(&["is a file"]);
    desk.exits(1, "params --dim 1 --out file/below").says(&["cannot write", "file/below"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_clear_error_and_leaves_no_part_of_a_file() {
    let desk = Desk::new();
    // With its signal ignored, a limit on the size of files fails a write as a full disk does.
    let script = format!(
        "trap '' XFSZ; ulimit -f 64; exec '{}' evolve -T 4 --shape 200x200 --out o",
        env!("CARGO_BIN_EXE_tdgl")
    );
    let done = crate::desk::Done::from(
        std::process::Command::new("sh").args(["-c", &script]).current_dir(desk.path("")).output().unwrap(),
    );
    assert_eq!(done.says(&["cannot write", "field_0000.npy", "free some space"]).status, Some(1));
    assert!(desk.files("o").keys().all(|path| !path.to_string_lossy().contains("field")));
    let full =
        desk.command("params --dim 1").stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
    assert_eq!(crate::desk::Done::from(full).says(&["standard output"]).status, Some(1));
}

#[test]
fn a_title_stays_text_in_a_page_that_needs_nothing_else() {
    let desk = Desk::new();
    let title = "title = '</title><script>alert(\"&\")</script>'\n";
    desk.write("s.toml", format!("{title}[[step]]\n{title}command = 'params'\ndim = 2\nT = '2,4,5'"));
    desk.run("run s.toml");
    let page = desk.read("out/s/report.html");
    assert!(
        !page.contains("<script")
            && page.contains("&lt;script&gt;alert(&quot;&amp;&quot;)")
            && page.contains("Warning")
    );
    assert!(
        page.contains("src=") && page.split("src=\"").skip(1).all(|rest| rest.starts_with("data:image/"))
    );
    for link in page.split("href=\"").skip(1).map(|rest| rest.split('"').next().unwrap()) {
        assert!(link.starts_with('#') || desk.path("out/s").join(link).exists(), "{link}");
    }
}

#[test]
fn a_folder_reproduces_itself_without_its_input_files() {
    let desk = Desk::new();
    desk.write("lab/data/m.csv", "0.5;-0,25\r\n1;0\r\n".replace('.', ","));
    desk.write("lab/data/p.csv", "T,Temperature\n0,2Tc\n3,critical\n");
    desk.write("lab/s.toml", "[[step]]\ncommand = 'evolve'\ninitial = 'data/m.csv'\nprotocol = 'data\\p.csv'\nH = 0.01\nnoise = 'thermal'");
    desk.run("run lab/s.toml");
    std::fs::remove_dir_all(desk.path("lab")).unwrap();
    desk.run("run out/s/run.toml --out again");
    desk.assert_same_results("out/s", "again");
}

#[test]
fn the_examples_run_and_reproduce_themselves() {
    let desk = Desk::new();
    for name in ["chain", "square", "cubic", "paper"] {
        desk.write("s.toml", desk.run(&format!("example {name}")).out);
        assert!(!desk.run(&format!("run s.toml --out {name}")).err.contains("warning") || name == "paper");
        desk.run(&format!("run {name}/run.toml --out again --force"));
        desk.assert_same_results(name, "again");
    }
}

#[test]
fn the_long_examples_run() {
    let desk = Desk::new();
    for (name, picture) in [
        ("quench", "01-evolve/collapse.png"),
        ("compare", "04-compare/interface.png"),
        ("ageing", "03-evolve/persistence.png"),
        ("nucleation", "lifetime/survival.png"),
        ("hysteresis", "ising/hysteresis.png"),
        ("spinodal", "dilute/collapse.png"),
    ] {
        let done = desk.run(&format!("run '{}/examples/{name}.toml'", env!("CARGO_MANIFEST_DIR")));
        assert!(!done.err.contains("--spacing") && desk.path(&format!("out/{name}/{picture}")).exists());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: prop::test_runner::RngSeed::Fixed(5412),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn run_toml_reproduces_any_command(
        dim in 1..=3usize,
        temperature in 6.0..1e3,
        coupling in -1.0..1.0,
        x in 0.5..3.0,
        command in prop::sample::select(&[
            "params", "steady --method fd", "correlate --from 7.7", "interface --cutoff X", "rates", "fit", "response", "critical",
            "compare --shape BOX -t X", "evolve --shape BOX --spacing X --noise thermal --samples 2 -t log:0.1:X:3",
            "evolve --shape BOX --cubic X --seed 18446744073709551615 -t X", "evolve --shape BOX --equation correlation",
            "evolve --shape BOX --equation nonlinear --sphere 1.1 -t X",
        ][..]),
    ) {
        let desk = Desk::new();
        let command = command.replace("BOX", &vec!["6"; dim].join("x")).replace('X', &f64::to_string(&x));
        desk.run(&format!("{command} --dim {dim} -T {temperature} -J {coupling} --out a"));
        desk.run("run a/run.toml --out b");
        desk.assert_same_results("a", "b");
    }
}
