//! Input that makes no sense gets status 2, a message with the cause, and no output.

use crate::desk::Desk;

#[test]
fn nonsense_is_refused_with_its_cause() {
    let desk = Desk::new();
    for (line, words) in [
        ("params --dim 2 -T 0", &["temperature 0", "positive"][..]),
        ("params --dim 2 -T -1.5", &["temperature -1.5"]),
        ("params --dim 2 -T nan", &["nan", "finite"]),
        ("params --dim 4 -T 3", &["dimension 4"]),
        ("params --dim 1 -T 1.1Tc", &["T_c = 0"]),
        ("params --lattice fcc -T 3 -J 1,2,3", &["couplings", "fcc"]),
        ("params --dim 2 -T lin:1:2:2000 -H lin:0:1:2000", &["4000000 rows", "2000000"]),
        ("steady -T 3", &["--dim"]),
        ("steady --dim 2", &["-T"]),
        ("steady --dim 2 -T 3.2 -r 0.1", &["radius 0.1", "inside the sphere"]),
        ("steady --dim 3 -T 6 --cutoff 0", &["cutoff 0", "a > 0"]),
        ("steady --dim 2 -T 3", &["below T_c", "nonlinear"]),
        ("steady --dim 2 -T 3.2 -H 0.1", &["m = 1.08", "nonlinear"]),
        ("steady --dim 2 -T 4 -J 1,0.4", &["evolve"]),
        ("steady --lattice triangular -T 9 -J -1", &["frustrated"]),
        ("steady --dim 2 -T 4 --diffusion 1 --decay 1", &["--temperature"]),
        ("correlate --dim 2 -T 4 -J -1 -H 0.1", &["antiferromagnet", "field"]),
        ("correlate --dim 2 -T 4 -t -1", &["time -1"]),
        ("correlate --dim 2 -T 4 --from 2", &["--from", "below T_c"]),
        ("interface --dim 2 -T 4 --probe 0.1", &["probe 0.1"]),
        ("response --dim 2 -T critical", &["diverges"]),
        ("fit -T 2 --bonds lin:1:2:25", &["25", "24"]),
        ("evolve --dim 2 -T 4 --shape 64", &["64x64"]),
        ("evolve -T 4 --shape 8x0", &["8x0"]),
        ("evolve -T 4 --shape 100000x100000x100000", &["PiB", "allowed"]),
        ("evolve -T 4 --shape 8 -t 2,1", &["increasing"]),
        ("evolve -T 4 --shape 8 --initial gausian:2", &["gaussian:WIDTH"]),
        ("evolve -T 4 --shape 8 --initial mode:5", &["-4 to 4"]),
        ("evolve -T 4 --shape 8 --initial absent.npy", &["absent.npy", "cannot read"]),
        ("evolve -T 4 --shape 8x8 --sphere 0", &["site"]),
        ("evolve -T 4 --shape 8x8 --sphere 5", &["edge"]),
        ("evolve -T 4 --shape 8x8 --noise -1", &["noise -1"]),
        ("evolve -T 2 --shape 8x8 --equation correlation", &["T_c", "nonlinear"]),
        ("evolve --shape 8 --diffusion 1 --decay -1 --equation nonlinear", &["--cubic"]),
        (
            "evolve --shape 8x8 --diffusion 1 --decay -2 --cubic 1 --method fd --scheme euler --dt 0.5",
            &["0.5", "0.3333"],
        ),
        ("evolve -T 2 --shape 8x8 --equation nonlinear --dt 1e-9 -t 1e6", &["1e15 steps", "allowed"]),
        ("compare --lattice bcc -T 9", &["bcc"]),
        ("compare --dim 1 -T 2 -H 0.1", &["H = 0"]),
        ("compare --dim 1 -T 2 -r 1.5", &["1.5", "whole"]),
        ("run absent.toml", &["absent.toml"]),
        ("example sqare", &["`square`"]),
    ] {
        let done = desk.exits(2, &format!("{line} --out o"));
        assert!(done.says(words).out.is_empty() && !desk.path("o").exists(), "{line}");
    }
}

#[test]
fn no_step_runs_if_a_later_one_is_wrong() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        "[model]\ndim = 2\nT = 4\n[[step]]\ncommand = 'steady'\n[[step]]\ncommand = 'steady'\nr = 0.01\n",
    );
    desk.exits(2, "run s.toml").says(&["s.toml", "line 6", "step 2", "inside the sphere"]);
    assert!(!desk.path("out").exists());
}
