//! `--measure`, the domain lengths and the coefficients, against sums over the saved fields and closed forms.

use std::f64::consts::TAU;

use crate::desk::Desk;
use crate::reference::{assert_near, assert_relative};

const QUENCH: &str = "evolve --mass -1 --cubic 1 --seed 1";

#[test]
fn a_measure_is_the_mean_of_its_formula_over_the_domain() {
    let desk = Desk::new();
    let measures = "--measure 'a=m^3*x + y*t, b=log(30 - r)' --measure '_c = max(m, 0)'";
    desk.run(&format!("{QUENCH} --shape 70x300 --spacing 0.5 --domain 'r < 30' {measures} -t 2 --out o"));
    let (mut sums, mut count) = ([0.0; 3], 0.0);
    for (site, &m) in desk.field("o/field_0000.npy").indexed_iter() {
        let [x, y] = [site[0] as f64 - 35.0, site[1] as f64 - 150.0].map(|index| 0.5 * index);
        let r = (x * x + y * y).sqrt();
        if r < 30.0 {
            let terms = [m.powi(3) * x + 2.0 * y, (30.0 - r).ln(), m.max(0.0)];
            sums = std::array::from_fn(|i| sums[i] + terms[i]);
            count += 1.0;
        }
    }
    for (name, sum) in ["a", "b", "_c"].into_iter().zip(sums) {
        assert_near(desk.table("o/series.csv")[0].get(name), sum / count, 1e-12);
    }
    desk.run("run o/run.toml --out again");
    desk.assert_same_results("o", "again");
}

#[test]
fn an_ensemble_has_each_samples_measure_and_its_error() {
    let desk = Desk::new();
    desk.write("s.toml", "[[step]]\ncommand = 'evolve'\nmass = 1\nnoise = 1\nshape = 9\nsamples = 5\nt = [0, 1]\nwaits = 1\nout = '.'\nmeasure = { square = 'm^2', bad = '1/t', tiny = '1e-200*m', huge = '1e200*m' }");
    desk.run("run s.toml --out o").says(&["warning: bad is not finite at t = 0 in sample 0"]);
    let series = desk.table("o/series.csv");
    assert_relative(series[1].get("square_error"), series[1].get("mean_square_error"), 1e-12);
    assert_relative(series[1].get("tiny_error"), 1e-200 * series[1].get("mean_error"), 1e-12);
    assert_relative(series[1].get("huge_error"), 1e200 * series[1].get("mean_error"), 1e-12);
    assert_eq!([series[0].text("bad"), series[1].text("bad")], ["", "1"]);
    for row in desk.table("o/samples.csv") {
        assert_relative(row.get("square"), row.get("mean_square"), 1e-14);
    }
    assert_relative(desk.table("o/two_time.csv")[0].get("autocorrelation"), series[1].get("square"), 1e-14);
}

#[test]
fn a_name_that_is_taken_or_no_identifier_is_refused() {
    let desk = Desk::new();
    for (measure, words) in [
        ("mean=m", "taken"),
        ("min_error=m", "taken"),
        ("wall_density=m", "taken"),
        ("t=m", "taken"),
        ("sample=m", "taken"),
        ("x=m", "taken"),
        ("a=m,a=m^2", "taken"),
        ("a_error=m,a=m", "taken"),
        ("2a=m", "identifier"),
        ("../a=m", "identifier"),
        ("=m", "identifier"),
        ("m^2", "NAME=FORMULA"),
        ("m>=0", "NAME=FORMULA"),
        ("a=mean", "unknown"),
        ("a=m*y", "no such axis"),
    ] {
        desk.exits(2, &format!("{QUENCH} --shape 8 --measure '{measure}'")).says(&["--measure", words]);
    }
}

#[test]
fn a_wave_has_the_lengths_of_its_closed_form() {
    let desk = Desk::new();
    // C(r) is cos(kr) on a chain, and J₀(kr) over the shells of a plane.
    for (shape, [half, zero], tolerance) in
        [("4000", [TAU / 6.0, TAU / 4.0], 1e-4), ("200x200", [1.521144, 2.404826], 5e-3)]
    {
        desk.run(&format!("evolve --mass 1 --shape {shape} --spacing 0.5 --initial '3 + cos(2*pi*x/50)' -t 0,100 --out o --force"));
        let (row, k) = (&desk.table("o/lengths.csv")[0], TAU / 50.0);
        assert_relative(row.get("half_height"), half / k, 10.0 * tolerance);
        assert_relative(row.get("first_zero"), zero / k, tolerance);
        // The shell of k is the mean over its modes.
        assert_relative(row.get("first_moment"), 50.0, if shape == "4000" { 1e-9 } else { 0.08 });
    }
    desk.run("evolve --mass 1 --shape 30x20 --initial uniform:0.3 -t 1 --out o --force");
    assert_eq!(desk.read("o/lengths.csv"), "t,half_height,first_zero,first_moment\n1,,,\n");
}

#[test]
fn noise_within_domains_is_not_counted_as_domains() {
    let desk = Desk::new();
    let [clean, noisy] = ["0", "0.4"].map(|noise| {
        desk.run(&format!("{QUENCH} --shape 128x128 --initial 'sign(sin(2*pi*(x + 0.5)/64)) + {noise}*randn' -t 0 --out o --force"));
        (desk.table("o/series.csv")[0].get("length"), desk.table("o/lengths.csv")[0].get("first_zero"))
    });
    assert!(noisy.0 < 0.5 * clean.0);
    assert_relative(noisy.1, clean.1, 0.02);
}

#[test]
fn coefficients_that_change_are_written_with_the_loop() {
    let desk = Desk::new();
    let options =
        "--mass 't - 1' --cubic 1 --stiffness '1, 1 + t' -H 'sin(t) + x' --boundary 'y=robin:1,t*(y > 0)'";
    desk.run(&format!("evolve {options} --shape 4x3 -t 0,1,2 --out o"));
    let header =
        "t,field,field_min,field_max,stiffness_y,mass,h1_y-,h1_y-_min,h1_y-_max,h1_y+,h1_y+_min,h1_y+_max\n";
    assert!(desk.read("o/coefficients.csv").starts_with(header) && desk.path("o/hysteresis.png").exists());
    for row in desk.table("o/coefficients.csv") {
        let t = row.get("t");
        let expected = [
            ("field", t.sin() - 0.5),
            ("field_max", t.sin() + 1.0),
            ("mass", t - 1.0),
            ("stiffness_y", 1.0 + t),
            ("h1_y-", 0.0),
            ("h1_y+", t),
        ];
        expected.into_iter().for_each(|(name, value)| assert_near(row.get(name), value, 1e-14));
    }
    desk.write("p.csv", "t,temperature\n0,5\n2,4\n2,6\n");
    desk.run("evolve --protocol p.csv --shape 4x4 -t 0,1,2,3 --out p");
    assert_eq!(desk.read("p/coefficients.csv"), "t,temperature,field\n0,5,0\n1,4.5,0\n2,6,0\n3,6,0\n");
    assert!(!desk.path("p/hysteresis.png").exists());
}
