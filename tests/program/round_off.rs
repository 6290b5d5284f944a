//! Round-off that an unstable state amplifies is kept out, or warned of.

use ndarray::{ArrayD, Dimension};

use crate::desk::Desk;
use crate::reference::{assert_near, assert_relative};

const DOUBLE_WELL: &str = "evolve --diffusion 2 --decay -2 --cubic 1";

/// Saves a function of the squared distance from the origin as `m.npy`.
fn save(desk: &Desk, shape: &[usize], of: impl Fn(f64) -> f64) {
    let field = ArrayD::from_shape_fn(shape, |index| {
        of(index.slice().iter().zip(shape).map(|(&i, &n)| (i as f64 - (n / 2) as f64).powi(2)).sum())
    });
    ndarray_npy::write_npy(desk.path("m.npy"), &field).unwrap();
}

#[test]
fn fronts_are_right_with_differences() {
    let desk = Desk::new();
    for (model, shape) in [
        (DOUBLE_WELL, &[2000][..]),
        (DOUBLE_WELL, &[400, 6]),
        (DOUBLE_WELL, &[3, 300, 4]),
        ("evolve --diffusion 2 --reaction 0,1,-1", &[220, 200]),
    ] {
        save(&desk, shape, |r2| (-r2 / 8.0).exp());
        let line = format!("{model} --initial m.npy --method fd -t 40");
        let done = desk.run(&line);
        let (row, stencil) =
            (&done.rows()[0], &desk.run(&format!("{line} --scheme heun --dt 0.005")).rows()[0]);
        assert!(!done.err.contains("warning") && row.get("min") > -1e-12, "{}", done.err);
        assert_relative(row.get("mean"), stencil.get("mean"), 1e-4);
    }
}

#[test]
fn other_fronts_are_warned_of() {
    let desk = Desk::new();
    desk.write("p.csv", "t,decay\n0,1\n10,-2\n");
    save(&desk, &[2000], |r2| (-r2 / 8.0).exp());
    for (line, remedy) in [
        (DOUBLE_WELL.to_owned(), "--method fd"),
        (format!("{DOUBLE_WELL} --method fd --dt 0.1"), "--scheme heun"),
        (format!("{DOUBLE_WELL} --noise 1e-60"), "--method fd"),
        ("evolve --diffusion 2 --cubic 1 --protocol p.csv".to_owned(), "--method fd"),
    ] {
        desk.run(&format!("{line} --initial m.npy -t 40")).says(&["round-off", remedy]);
        assert!(!desk.run(&format!("{line} --initial m.npy -t 20")).err.contains("warning"));
    }
    desk.exits(1, "evolve --diffusion 2 --reaction 0,1,-1 --initial m.npy -t 60").says(&["round-off"]);
    save(&desk, &[2000], |r2| 0.25 + 0.5 * (-r2 / 8.0).exp());
    desk.run("evolve --diffusion 2 --reaction 0,-0.25,1.25,-1 --method fd --initial m.npy -t 300")
        .says(&["m = 0.25 is unstable", "shift m"]);
    // The front fills a small box in time, and a background above round-off is what grows in a large one.
    for (sites, background) in [(60, 0.0), (2000, 1e-6)] {
        save(&desk, &[sites], |r2| background + (-r2 / 8.0).exp());
        assert!(!desk.run(&format!("{DOUBLE_WELL} --initial m.npy -t 100")).err.contains("warning"));
    }
}

#[test]
fn a_symmetry_that_round_off_breaks_is_warned_of() {
    let desk = Desk::new();
    save(&desk, &[36], |r2| (std::f64::consts::FRAC_PI_3 * r2.sqrt()).cos());
    for line in [
        format!("{DOUBLE_WELL} --shape 30x30 --initial mode:6,1"),
        format!("{DOUBLE_WELL} --shape 30x30 --initial mode:6,1 --method fd --scheme heun"),
        format!("{DOUBLE_WELL} --shape 30 --initial mode:15 --boundary absorbing"),
        format!("{DOUBLE_WELL} --initial m.npy"),
        "evolve --diffusion 2 --decay -2 --shape 30x30 --initial mode:6,1".to_owned(),
    ] {
        desk.run(&format!("{line} -t 5,100"))
            .says(&["t = 100, round-off has broken the symmetry", "--noise"]);
        assert!(!desk.run(&format!("{line} -t 5")).err.contains("round-off"), "{line}");
        assert!(!desk.run(&format!("{line} -t 100 --noise 1e-12")).err.contains("round-off"), "{line}");
    }
    let line = format!("{DOUBLE_WELL} --shape 30x30 --initial mode:6,1 --out o");
    desk.run(&format!("{line} -t 5"));
    desk.run(&format!("{line} -t 5,100 --resume")).says(&["broken the symmetry"]);
    desk.run(&format!("{line} -t 5,100")).says(&["already complete", "broken the symmetry"]);
}

#[test]
fn a_mean_of_0_alone_is_not_warned_of() {
    let desk = Desk::new();
    let stripes = desk.run(&format!("{DOUBLE_WELL} --shape 64 --initial mode:1 -t 1000"));
    assert_near(stripes.rows()[0].get("mean"), 0.0, 1e-9);
    assert!(!stripes.err.contains("symmetry"));
    desk.run(&format!("{DOUBLE_WELL} --shape 24x24 --seed 1 -t 0 --out o"));
    let random = desk.field("o/field_0000.npy");
    for scale in [10.0, 1e-8] {
        ndarray_npy::write_npy(desk.path("m.npy"), &((&random - random.mean().unwrap()) * scale)).unwrap();
        let done = desk.run(&format!("{DOUBLE_WELL} --initial m.npy -t 200"));
        assert!(done.rows()[0].get("mean").abs() > 1e-3 && !done.err.contains("symmetry"), "{}", done.err);
    }
}

#[test]
fn noise_that_comes_later_does_not_excuse_round_off() {
    let desk = Desk::new();
    desk.write("p.csv", "t,noise\n0,0\n150,0\n151,1\n");
    let line = format!("{DOUBLE_WELL} --protocol p.csv --initial");
    desk.run(&format!("{line} gaussian:2 --shape 2000 -t 40")).says(&["round-off grows"]);
    desk.run(&format!("{line} mode:6,1 --shape 30x30 -t 100")).says(&["broken the symmetry"]);
}

#[test]
fn the_noise_that_is_suggested_has_the_scale_of_the_field() {
    let desk = Desk::new();
    save(&desk, &[36], |r2| 1e12 * (std::f64::consts::FRAC_PI_3 * r2.sqrt()).cos());
    let line = "evolve --diffusion 4 --decay -2 --cubic 1e-24 --initial m.npy -t 50";
    desk.run(line).says(&["--noise 1e12"]);
    assert!(!desk.run(&format!("{line} --noise 1e12")).err.contains("round-off"));
}
