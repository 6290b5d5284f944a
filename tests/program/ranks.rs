//! The program under `mpirun`.

#![cfg(feature = "mpi")]

use std::process::{Command, Stdio};

use crate::desk::{Desk, Done};

/// Each rank is a shell that becomes the program, so that the line may use `$RANK`.
fn launch(desk: &Desk, ranks: usize, line: &str) -> Command {
    shells(desk, ranks, &format!("exec \"$TDGL\" {line}"))
}

fn shells(desk: &Desk, ranks: usize, script: &str) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "-n", &ranks.to_string(), "sh", "-c"]);
    command.arg(format!("RANK=$OMPI_COMM_WORLD_RANK; {script}")).env("TDGL", env!("CARGO_BIN_EXE_tdgl"));
    command.current_dir(desk.path("")).stdin(Stdio::null());
    command
}

fn run(desk: &Desk, ranks: usize, line: &str) -> Done {
    launch(desk, ranks, line).output().unwrap().into()
}

#[test]
fn any_ranks_give_the_bytes_of_one_process() {
    let desk = Desk::new();
    desk.run("evolve -T 6 --shape 43x31x29 --initial random:1 -t 0 --out start");
    let steps = [
        "command = 'evolve'\ninitial = 'start/field_0000.npy'\nequation = 'nonlinear'\nt = '0,1,3'\nwaits = 1",
        "command = 'evolve'\nshape = '301x127'\nnoise = 0.1\nsphere = 5.5\nboundary = 'absorbing'\ndt = 0.1\nscheme = 'lm'\nt = '1,9'",
        "command = 'evolve'\nshape = '9x7'\nnoise = 0.1\ncubic = 1\nsamples = 13\nt = '1,2'",
        "command = 'evolve'\nshape = 40\nt = 1",
        "command = 'evolve'\nshape = '301x127'\nmass = -1\ncubic = 1\nconserved = true\ndomain = 'abs(sin(x/9)) > 0.1'\ntolerance = 0.01\nt = 0.3",
        "command = 'evolve'\nshape = '43x31x29'\nT = '5 + sin(x + t)'\nconserved = true\nnoise = '1 + rand'\ndomain = 'rand < 0.9'\nt = 0.02",
        "command = 'evolve'\nshape = '301x127'\nmass = '-1 + t*rand'\nstiffness = '1 + rand'\ncubic = 1\nnoise = 0.1\ndomain = 'rand < 0.9'\nboundary = 'x=value:sin(y)'\nt = '0.5,1'",
        "command = 'evolve'\nshape = '301x127'\nmass = 1\nstiffness = 'exp(randn)'\nnoise = '1 + rand'\nhold = 'rand < 0.1'\ninitial = 'randn'\nt = 0.2\nwaits = 0.1",
        "command = 'evolve'\nshape = '43x31x29'\nT = '5 + sin(x + t)'\nequation = 'nonlinear'\ndomain = 'r < 17'\nboundary = 'robin:1,0.1*t'\nt = 1",
        "command = 'evolve'\nshape = '301x127'\nmass = 'randn'\nfield = 'randn*cos(t)'\ncubic = 1\nboundary = 'y=no-flux'\nt = 1",
        "command = 'evolve'\nshape = '9x7'\nmass = 1\nstiffness = 'exp(randn)'\nnoise = 1\nsamples = 7\nt = 1",
        "command = 'evolve'\nshape = '301x127'\nmass = -1\ncubic = 1\nmeasure = 'a=m^2*(1 + x/999)'\nuntil = 'a > 0.001 and length > 5'\nt = '1,9'",
        "command = 'evolve'\nshape = '301x127'\nmass = 1\nnoise = 1\nfield = 't'\nmethod = 'fd'\nuntil = 'mean > 0.2'\nt = 9",
        "command = 'evolve'\nshape = '9x7'\nmass = 1\nnoise = 1\nsamples = 11\nuntil = 'mean > 0.1'\nt = '0,1'",
        "command = 'evolve'\nshape = '301x127'\nmass = -1\ncubic = 1\ncomponents = 2\nwaits = 0.5\nuntil = 'defects < 3000'\nt = '0,1,9'",
        "command = 'evolve'\nshape = '43x31x29'\nmass = 'randn'\ncubic = 1\ncomponents = 2\nnoise = 0.1\ndomain = 'rand < 0.9'\nhold = 'rand < 0.1'\nboundary = 'x=value:0,sin(y)'\ninitial = 'randn,x/20'\nt = 0.2",
        "command = 'equilibrium'\ndim = 2\nmass = -1\ncubic = 1\nnoise = 1\ncomponents = 3\nsides = '3,4'\nsamples = 7\nsampler = 'cluster'",
        "command = 'steady'\ndim = 2",
        "command = 'compare'\nshape = '8x8'\nt = 1",
        "command = 'equilibrium'\ndim = 1\nsides = '4,6'\nsamples = 4\ndt = 0.1",
        "command = 'equilibrium'\ndim = 2\nsides = '3,4,5'\nsamples = 7\nsampler = 'cluster'",
    ];
    desk.write("s.toml", format!("[model]\nT = 6\n[[step]]\n{}", steps.join("\n[[step]]\n")));
    desk.run("run s.toml --out one");
    for ranks in [1, 2, 3, 5] {
        let done = run(&desk, ranks, &format!("run one/run.toml --out o{ranks}"));
        assert!(done.status == Some(0) && done.err.matches("wrote").count() == 1, "{}", done.err);
        desk.assert_same_results("one", &format!("o{ranks}"));
    }
}

#[test]
fn standard_output_has_one_table_as_csv() {
    let (desk, line) = (Desk::new(), "evolve -T 4 --shape 200x100 --initial gaussian:9");
    assert_eq!(run(&desk, 2, line).out, desk.run(line).out);
}

#[test]
fn failures_end_all_ranks_with_one_message() {
    let desk = Desk::new();
    desk.write("file", "");
    for (status, line) in [
        (2, "evolve -T -1 --shape 8"),
        (2, "evolve --no-such-option"),
        (2, "evolve --mass 1 --shape 300x200 -H 'log(100 - x)'"),
        (1, "evolve -T 4 --shape 200x200 --out file/below"),
        (1, "evolve --diffusion 1 --decay 0 --cubic -1 --shape 200x200 --initial uniform:1 --dt 0.01 -t 1"),
        (1, "evolve --diffusion 1 --decay 0 --cubic -1 --shape 4 --noise 1 --samples 9 --dt 0.01 -t 90"),
    ] {
        let done = run(&desk, 3, line);
        assert!(
            done.status == Some(status) && done.err.matches("error:").count() == 1,
            "{line}\n{}",
            done.err
        );
    }
}

#[test]
fn ranks_with_different_options_or_files_are_refused() {
    let desk = Desk::new();
    for (rank, value) in [0.5, 0.5, 0.25].into_iter().enumerate() {
        let field =
            ndarray::Array2::from_shape_fn((200, 200), |site| if site == (0, 0) { value } else { 0.1 });
        ndarray_npy::write_npy(desk.path(&format!("{rank}.npy")), &field).unwrap();
    }
    for (line, words) in [
        ("-T $((3 + RANK)) --shape 200x200", &["--temperature is 3", "4", "--no-mpi"][..]),
        ("-T 3 --shape 200x$((100 + RANK))", &["--shape"]),
        ("-T 3 --shape 8x8 --out o$RANK", &["--out"]),
        ("-T 3 --initial $RANK.npy", &["input files", "rank 2"]),
        ("-T 3 --initial $((2 * RANK)).npy", &["on rank 2", "4.npy", "cannot read"]),
        ("-T 3 --shape 8 --samples $((2 - RANK))", &["on rank 2", "--samples"]),
    ] {
        let done = run(&desk, 3, &format!("evolve -t 1 {line}"));
        assert!(
            done.says(words).status == Some(2) && done.err.matches("error:").count() == 1,
            "{}",
            done.err
        );
    }
    // Copies of a file, other spellings of a number and other thread counts do not count as differences.
    let same =
        run(&desk, 2, "evolve -t 1 -T $((3 + 27 * RANK))e-$RANK --initial $RANK.npy --threads $((1 + RANK))");
    assert_eq!(same.out, desk.run("evolve -t 1 -T 3 --initial 0.npy").out);
    assert_eq!(
        run(&desk, 2, "evolve -t 1 -T $((3 + RANK)) --shape 200x200 --no-mpi --out o$RANK").status,
        Some(0)
    );
    assert_eq!(desk.read("o1/series.csv"), desk.run("evolve -t 1 -T 4 --shape 200x200").out);
}

#[test]
fn a_rank_reads_only_its_part_of_a_field() {
    let desk = Desk::new();
    desk.run("evolve -T 2 --shape 1536x1536 --initial gaussian:9 -t 0 --out start");
    let line = "evolve -T 2 --equation nonlinear --initial start/field_0000.npy -t 0.01 --dt 0.01";
    // A shell counts what its finished children have read.
    let script = format!("\"$TDGL\" {line}; grep rchar /proc/$$/io > read$RANK");
    assert_eq!(Done::from(shells(&desk, 4, &script).output().unwrap()).out, desk.run(line).out);
    let read: f64 = desk.read("read3").trim_start_matches("rchar:").trim().parse().unwrap();
    assert!(read < 0.4 * 8.0 * 1536.0 * 1536.0, "{read}");
}

#[test]
fn a_launcher_that_has_not_set_mpi_up_gives_a_warning() {
    let desk = Desk::new();
    let under_slurm = |tasks: &str, line: &str| -> Done {
        let variables = [
            ("SLURM_STEP_NUM_TASKS", tasks),
            ("SLURM_PROCID", "0"),
            ("SLURM_JOBID", "1"),
            ("SLURM_STEPID", "0"),
            ("SLURM_NODELIST", "localhost"),
        ];
        desk.command(line).envs(variables).output().unwrap().into()
    };
    assert_eq!(under_slurm("256", "critical").says(&["256 separate copies", "--mpi=pmix"]).status, Some(0));
    for (tasks, line) in [("256", "--version"), ("256", "critical --no-mpi"), ("1", "critical")] {
        let (done, plain) = (under_slurm(tasks, line), desk.run(line));
        assert_eq!((done.status, done.out, done.err), (Some(0), plain.out, plain.err));
    }
}

#[test]
fn a_signal_to_all_spares_the_ranks_without_work() {
    let desk = Desk::new();
    let line = "evolve -T 4 --shape 128x128 --noise 1 --dt 0.1 -t 0,1e6 --out o";
    let mut child = launch(&desk, 3, line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while !desk.path("o/field_0000.npy").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    Command::new("pkill").args(["-USR1", "-P", &child.id().to_string()]).status().unwrap();
    assert_eq!(Done::from(child.wait_with_output().unwrap()).says(&["interrupted at"]).status, Some(1));
}

#[test]
fn a_stopped_run_resumes_on_any_other_ranks() {
    let slabs = "evolve -T 2 --equation nonlinear --shape 300x200 --seed 1 -t lin:0:200:21 --waits 10";
    let samples =
        "evolve -T 4 --shape 64x64 --noise 1 --scheme lm --dt 0.04 --samples 9 --seed 1 -t lin:0:400:21";
    for (line, signal, later) in
        [(slabs, "USR1", 2), (slabs, "KILL", 0), (samples, "TERM", 0), (samples, "KILL", 2)]
    {
        let desk = Desk::new();
        let whole = desk.run(&format!("{line} --out whole"));
        let mut command = launch(&desk, 3, &format!("{line} --out o --checkpoint-every 0.05"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !desk.path("o/field_0003.npy").exists() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        // The newest of the ranks alone gets the signal.
        Command::new("pkill")
            .args([&format!("-{signal}"), "-n", "-P", &child.id().to_string()])
            .status()
            .unwrap();
        assert!(!child.wait().unwrap().success());
        let resume = format!("{line} --out o --resume");
        let resumed = if later == 0 { desk.run(&resume) } else { run(&desk, later, &resume) };
        assert_eq!(resumed.says(&["resumed at"]).out, whole.out);
        desk.assert_same_results("whole", "o");
    }
}
