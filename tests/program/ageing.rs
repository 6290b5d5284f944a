//! Two-time quantities.

use std::f64::consts::PI;

use crate::desk::{Desk, options_of};
use crate::reference::{assert_near, assert_relative, table};

#[test]
fn ageing_matches_the_reference() {
    for exact in table("ageing") {
        let options = options_of(&exact, &["dim", "cutoff", "diffusion", "decay", "wait"]);
        let row = &Desk::new()
            .run(&format!("ageing -t {}{options}", exact.text("t")))
            .says(&["error estimate"])
            .rows()[0];
        ["c", "response", "ratio"]
            .into_iter()
            .for_each(|name| assert_relative(row.get(name), exact.get(name), 1e-7));
    }
}

#[test]
fn the_critical_chain_has_its_closed_form_at_any_times() {
    for row in
        Desk::new().run("ageing --dim 1 -T critical --waits 1e-6,1,999999999999 -t log:2e-6:1e12:10").rows()
    {
        let (s, t) = (row.get("wait"), row.get("t"));
        assert_relative(row.get("c"), 2.0 / PI * (2.0 * s / (t - s)).sqrt().atan(), 1e-9);
        assert_relative(row.get("ratio"), 0.5 * (t + s) / t, 1e-9);
    }
}

#[test]
fn two_time_columns_equal_their_definitions() {
    let desk = Desk::new();
    desk.run("evolve -T 2 --equation nonlinear --shape 100x90 --seed 1 --waits 3,0 -t 1,10,30 --out o");
    let (times, fields) =
        ([0.0, 1.0, 3.0, 10.0, 30.0], [0, 1, 2, 3, 4].map(|i| desk.field(&format!("o/field_000{i}.npy"))));
    let rows = desk.table("o/two_time.csv");
    assert_eq!(rows.len(), 8);
    for row in rows {
        let [s, t] = ["wait", "t"].map(|name| times.iter().position(|&time| time == row.get(name)).unwrap());
        let persistent = fields[s]
            .indexed_iter()
            .filter(|(index, m)| fields[s..=t].iter().all(|field| field[index] * *m > 0.0));
        assert_near(row.get("persistence"), persistent.count() as f64 / 9000.0, 1e-15);
        assert_near(row.get("autocorrelation"), (&fields[s] * &fields[t]).mean().unwrap(), 1e-14);
    }
}

#[test]
fn the_four_autocorrelations_agree_on_the_chain() {
    let rows = Desk::new().run("compare --dim 1 -T 0.6 --shape 512 --waits 10,20 -t 15,40 --seed 1").rows();
    let rows: Vec<_> = rows.iter().filter(|row| row.text("observable") == "autocorrelation").collect();
    assert_eq!(rows.iter().map(|row| row.get("wait")).collect::<Vec<_>>(), [10.0, 10.0, 20.0]);
    for row in rows {
        assert_near(row.get("continuum"), row.get("lattice"), 0.01);
        for name in ["linear_mc", "glauber_mc"] {
            assert_near(row.get(name), row.get("lattice"), 4.0 * row.get(&format!("{name}_error")));
        }
    }
}

#[test]
fn a_wait_outside_the_run_is_refused() {
    for command in ["ageing --dim 1", "evolve --shape 8", "compare --shape 8"] {
        Desk::new().exits(2, &format!("{command} -T 2 -t 5 --waits -1")).says(&["wait -1", "negative"]);
        Desk::new().exits(2, &format!("{command} -T 2 -t 5 --waits 6")).says(&["wait 6", "past the last"]);
    }
}

#[test]
fn at_the_wait_0_a_spin_is_correlated_with_its_site() {
    let desk = Desk::new();
    let c = |model: &str| desk.run(&format!("ageing {model} --waits 0 -t 1000")).rows()[0].get("c");
    // On hypercubic lattices at T_c, C is (e^−x I₀(x))^d with x = t/d.
    for dim in 1..=3 {
        let x = 1000.0 / f64::from(dim);
        let exact = ((1.0 + 0.125 / x) / (2.0 * PI * x).sqrt()).powi(dim);
        assert_relative(c(&format!("--dim {dim} -T critical")), exact, 2e-3);
    }
    assert_relative(c("--lattice triangular -T critical"), 0.75f64.sqrt() / (1000.0 * PI), 1e-12);
    let rows = desk.run("compare --dim 2 -T 3.2 --shape 32x32 --waits 0 -t 30 --seed 1").rows();
    let row = rows.iter().find(|row| row.text("observable") == "autocorrelation").unwrap();
    assert_relative(row.get("continuum"), row.get("lattice"), 0.03);
    desk.run("ageing --dim 2 -T critical --waits 0 -t 0.5").says(&["late times"]);
    desk.run("ageing --dim 2 -T critical --waits 1e-3 -t 100").says(&["beyond a site"]);
}
