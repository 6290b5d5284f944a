//! The tables and summaries of the commands without a box.

use crate::desk::Desk;
use crate::reference::{assert_near, assert_relative, table};

#[test]
fn params_prints_the_reference_under_its_names() {
    let desk = Desk::new();
    for row in table("coefficients") {
        let [lattice, t, j, h] =
            ["lattice", "temperature", "coupling", "field"].map(|column| row.text(column));
        let done = desk.run(&format!("params --lattice {lattice} -T {t} -J {j} -H {h}"));
        assert!(done.out.starts_with("lattice,temperature,coupling,field,gamma,gamma_h,lambda,diffusion,decay,xi,tau,rms_error,min_rate,chi,tc,cutoff\n"));
        for column in done.out.lines().next().unwrap().split(',').skip(1).take(12) {
            assert_relative(done.rows()[0].get(column), row.get(column), 1e-12);
        }
        assert_eq!(done.err.contains("warning"), row.get("min_rate") < 0.0);
    }
}

#[test]
fn cells_that_do_not_apply_are_empty() {
    let desk = Desk::new();
    let rows = desk.run("params --dim 2 -T 2,critical").says(&["negative"]).rows();
    assert_eq!([rows[0].text("xi"), rows[1].text("xi"), rows[1].text("decay")], ["", "inf", "0"]);
    let unequal = &desk.run("params -J 1,0.3 -T 3").rows()[0];
    assert_eq!(unequal.text("diffusion"), "");
    assert_relative(unequal.get("diffusion_y"), 2.0 * 0.08236563924432917, 1e-12);
    assert_eq!(desk.run("correlate --dim 3 -T 6 -H 0.1 -t 1 -r 1").rows()[0].text("q"), "");
    assert_eq!(desk.run("response --lattice fcc -T 12 --omega 0").rows()[0].text("spectrum"), "");
}

#[test]
fn the_radial_commands_print_the_reference() {
    let desk = Desk::new();
    for (command, name, lists, columns) in [
        ("steady", "steady", &["r"][..], &["p"][..]),
        ("correlate", "correlation", &["t", "r"], &["g", "q"]),
        ("interface", "interface", &["t"], &["rho", "rho_flux"]),
    ] {
        for row in table(name).iter().step_by(5) {
            let model = ["dim", "cutoff", "diffusion", "decay"]
                .map(|key| format!("--{key} {}", row.text(key)))
                .join(" ");
            let lists: Vec<String> = lists.iter().map(|key| format!("-{key} {}", row.text(key))).collect();
            let printed =
                desk.run(&format!("{command} {model} {}", lists.join(" "))).says(&["error estimate"]).rows();
            columns.iter().for_each(|column| assert_near(printed[0].get(column), row.get(column), 1e-11));
        }
    }
}

#[test]
fn every_command_gives_the_critical_point_with_its_defaults_on_every_lattice() {
    let desk = Desk::new();
    let lattices = ["chain", "honeycomb", "square", "triangular", "cubic", "bcc", "fcc"];
    for (lattice, z) in lattices.into_iter().zip([2u8, 3, 4, 6, 6, 8, 12]) {
        let rows = |command: &str| desk.run(&format!("{command} --lattice {lattice} -T critical")).rows();
        let (params, z) = (&rows("params")[0], f64::from(z));
        let (tc, cutoff) = (params.get("temperature"), params.get("cutoff"));
        assert_near(params.get("gamma"), 1.0 / z, 1e-14);
        assert_eq!([params.get("decay"), params.get("tc")], [0.0, tc]);
        assert_eq!(["tc", "mean_field"].map(|column| rows("critical")[0].get(column)), [tc, z]);

        let slopes: Vec<f64> = rows("fit").iter().map(|row| row.get("gamma")).collect();
        assert_eq!(slopes.len() as f64, z + 1.0);
        slopes[..slopes.len() - 1].iter().for_each(|&slope| assert_near(slope, 1.0 / z, 1e-14));

        let rates = rows("rates");
        assert_eq!(rates.len() as f64, z.exp2());
        for row in rates {
            let down = row.text("configuration").matches('d').count() as f64;
            assert_near(row.get("linear"), down / z, 1e-14);
            assert_near(row.get("exact"), 0.5 * (1.0 - ((z - 2.0 * down) / tc.max(1e-9)).tanh()), 1e-14);
        }

        // Laplace's equation outside the sphere.
        let steady = |r: f64| if ["cubic", "bcc", "fcc"].contains(&lattice) { cutoff / r } else { 1.0 };
        rows("steady").iter().for_each(|row| assert_near(row.get("p"), steady(row.get("r")), 1e-11));
        let correlation = rows("correlate");
        correlation
            .iter()
            .for_each(|row| assert_near(row.get("g") + row.get("q"), steady(row.get("r")), 1e-11));
        for pair in correlation.windows(2).filter(|pair| pair[0].get("t") == pair[1].get("t")) {
            assert!(pair[1].get("g") <= pair[0].get("g") + 1e-11, "{lattice}: {pair:?}");
        }

        let densities: Vec<f64> = rows("interface").iter().map(|row| row.get("rho")).collect();
        assert!(densities.len() > 5 && densities[0] < 0.5, "{lattice}: {densities:?}");
        assert!(
            densities.windows(2).all(|pair| 0.0 < pair[1] && pair[1] < pair[0]),
            "{lattice}: {densities:?}"
        );
    }
}

#[test]
fn the_matched_cutoff_gives_the_lattices_far_field() {
    let desk = Desk::new();
    let g = |options: &str| {
        desk.run(&format!("correlate --dim 2 -T critical -t 100 -r 3 {options}")).rows()[0].get("g")
    };
    assert_near(g(""), 0.340, 5e-4);
    assert_near(g("--cutoff 1"), 0.575, 5e-4);
}

#[test]
fn a_quench_starts_from_the_steady_profile() {
    let desk = Desk::new();
    let p = |t: &str| desk.run(&format!("steady --dim 2 -T {t} -H 0.05 -r 2")).rows()[0].get("p");
    let g = desk.run("correlate --dim 2 -T 3.5 -H 0.05 --from 5 -t 0,1e5 -r 2").rows();
    assert_near(g[0].get("g"), p("5"), 1e-12);
    assert_near(g[1].get("g"), p("3.5"), 1e-12);
    let still = desk.run("interface --dim 3 -T 6 --from 6 -t 0,3").rows();
    assert_relative(still[1].get("rho_flux"), still[0].get("rho_flux"), 1e-11);
}

#[test]
fn fit_and_rates_show_the_regression() {
    let desk = Desk::new();
    let fit = desk.run("fit --bonds 1,-0.5,0.25,2,0.7 -T 4 -H 0.3").rows();
    for (row, expected) in fit.iter().zip(&table("bonds")[8..]) {
        assert_eq!(row.text("term"), expected.text("term"));
        assert_relative(row.get("gamma"), expected.get("gamma"), 1e-12);
    }
    desk.run("fit --bonds -1,0.4 -T 1.5").says(&["error is 0,"]);
    let rates = desk.run("rates --dim 2 -T 4");
    assert!(
        rates
            .says(&["0.04066", "bound is 3.04638"])
            .out
            .starts_with("configuration,exact,linear,ratio,current\nuuuu,")
    );
    assert_relative(rates.rows()[0].get("exact"), 0.5 * (1.0 - 1f64.tanh()), 1e-14);
}

#[test]
fn verify_passes_every_named_check() {
    let rows = Desk::new().run("verify").rows();
    assert!(rows.iter().all(|row| row.text("pass") == "true"));
    let count = |name| rows.iter().filter(|row| row.text("check") == name).count();
    assert_eq!(
        ["steady_profile", "eta", "z_xi", "z_length", "interface", "field_relaxation", "transient"]
            .map(count),
        [3; 7]
    );
    assert_eq!(["nu", "gamma", "xi_growth"].map(count), [2, 2, 1]);
}

#[test]
fn tables_can_be_aligned() {
    let done = Desk::new().run("critical --dim 1 --format table");
    assert_eq!(done.out, "lattice  tc  mean_field  ising\nchain    0   2           0\n");
}

#[test]
fn a_closed_pipe_ends_quietly_and_the_folder_is_still_written() {
    let desk = Desk::new();
    let piped = std::process::Stdio::piped;
    let mut child = desk
        .command("steady --dim 1 -T 2 -r lin:0:9:20000 --out o")
        .stdout(piped())
        .stderr(piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let done = crate::desk::Done::from(child.wait_with_output().unwrap());
    assert!(done.status == Some(0) && !done.err.contains("pipe"), "{}", done.err);
    assert_eq!(desk.table("o/steady.csv").len(), 20000);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_warns_under_a_launcher() {
    let launched = [("OMPI_COMM_WORLD_SIZE", "2"), ("OMPI_COMM_WORLD_RANK", "0")];
    let output = Desk::new().command("params --dim 1").envs(launched).output().unwrap();
    crate::desk::Done::from(output).says(&["2 separate copies"]);
}
