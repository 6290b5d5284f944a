//! `compare`, and the Monte Carlo behind it.

use crate::desk::Desk;
use crate::reference::{Row, assert_near, table};

fn score(row: &Row, column: &str, exact: f64) -> f64 {
    (row.get(column) - exact) / row.get(&format!("{column}_error"))
}

fn interface(rows: Vec<Row>) -> Row {
    rows.into_iter().find(|row| row.text("observable") == "interface").unwrap()
}

#[test]
fn the_lattice_column_equals_the_reference() {
    for row in table("lattice_interface") {
        let shape = if row.text("lattice") == "chain" { "256" } else { "80x80" };
        let line = format!(
            "compare -T {} -t {} --shape {shape} --samples 1",
            row.text("temperature"),
            row.text("t")
        );
        assert_near(interface(Desk::new().run(&line).rows()).get("lattice"), row.get("rho"), 1e-8);
    }
}

#[test]
fn linear_spins_agree_with_the_lattice_and_so_does_the_true_chain() {
    for (shape, temperature) in [("101", "1.5"), ("15x14", "3.3"), ("6x6", "critical"), ("7x7x7", "5.5")] {
        let done = Desk::new()
            .run(&format!("compare --shape {shape} -T {temperature} --alpha 2 -t 0.1,1,5 -r 1,3 --seed 1"));
        for row in done.says(&["the continuum limit", "the linear rate"]).rows() {
            for column in &["linear_mc", "glauber_mc"][..if shape == "101" { 2 } else { 1 }] {
                assert_near(row.get(column), row.get("lattice"), 4.0 * row.get(&format!("{column}_error")));
            }
        }
    }
}

#[test]
fn true_spins_settle_to_onsagers_values() {
    for row in &table("onsager")[1..] {
        let line = format!("compare -T {} --shape 30x30 -t 100 --seed 1", row.text("temperature"));
        assert!(score(&interface(Desk::new().run(&line).rows()), "glauber_mc", row.get("rho")).abs() < 4.0);
    }
}

#[test]
fn error_bars_are_honest_from_early_times_on() {
    let desk = Desk::new();
    let runs: Vec<Vec<Row>> = (0..300)
        .map(|seed| desk.run(&format!("compare -T 4 --shape 6x6 -t 0.1,2 -r 2 --seed {seed}")).rows())
        .collect();
    for i in 0..runs[0].len() {
        let squares = runs.iter().map(|rows| score(&rows[i], "linear_mc", rows[i].get("lattice")).powi(2));
        // With 32 batches the variance is that of Student's t, 31/29, and 300 runs fix it to 0.09.
        assert_near(squares.sum::<f64>() / 300.0, 31.0 / 29.0, 0.3);
    }
}

#[test]
fn threads_change_no_bit() {
    let run = |threads: u32| {
        Desk::new()
            .run(&format!("compare -T 4 --shape 9x9 -t 1 --samples 9000 --seed 7 --threads {threads}"))
            .out
    };
    assert_eq!(run(1), run(3));
}

#[test]
fn below_the_critical_point_only_true_spins_have_values() {
    for row in Desk::new().run("compare -T 2 --shape 8x8 -t 1").says(&["below", "only glauber_mc"]).rows() {
        assert_eq!(["continuum", "lattice", "linear_mc"].map(|column| row.text(column)), [""; 3]);
        assert!(row.get("glauber_mc_error") > 0.0);
    }
}
