//! What the figures show, read from their SVG files, and the options for the formats.

use crate::desk::Desk;

const QUENCH: &str = "evolve --mass -1 --cubic 1 --seed 1";

fn has(desk: &Desk, file: &str) -> bool {
    desk.path(file).exists()
}

#[test]
fn only_a_run_that_coarsens_has_collapses_and_a_growth_law() {
    let noisy = "--method fd --shape 96x96 -t log:1:100:9 --noise";
    let quiet = "--seed 1 --shape 96x96 --tolerance 1e-2 -t log:1:100:9";
    for (line, coarsens) in [
        (format!("{QUENCH} --shape 96x96 --tolerance 1e-2 -t log:1:1e5:16"), true),
        (format!("{QUENCH} {noisy} 0.3"), true),
        (format!("{QUENCH} --shape 96x96 --tolerance 1e-2 --start -20 -t -15,-10,0,10,30,80"), true),
        (format!("{QUENCH} {noisy} 0.1 -H 0.6*sin(t/10)"), false),
        (format!("{QUENCH} {noisy} 0.2 -H 0.22 --initial uniform:-1"), false),
        (format!("evolve --mass -1.2725 --cubic 1 --seed 1 {noisy} 1 --initial uniform:1"), false),
        (format!("evolve --mass -1.2725 --cubic 1 --seed 1 {noisy} 1"), false),
        (format!("evolve --mass 1 --cubic 1 --seed 1 {noisy} 1"), false),
        (format!("evolve --mass 0.02 --cubic 1 --seed 1 {noisy} 0.001"), false),
        (format!("evolve -T 4 --equation nonlinear {quiet}"), false),
        (format!("evolve --mass 0.5 --cubic 1 --conserved {quiet}"), false),
        (format!("evolve -T critical --initial random:1 {quiet}"), true),
    ] {
        let desk = Desk::new();
        desk.run(&format!("{line} --waits 10 --fields none --plots svg --out o"));
        let collapses = ["collapse", "structure_collapse", "autocorrelation_collapse"];
        assert_eq!(collapses.map(|name| has(&desk, &format!("o/{name}.svg"))), [coarsens; 3], "{line}");
        assert_eq!(desk.read("o/length.svg").contains("∝ t"), coarsens, "{line}");
    }
}

#[test]
fn the_growth_law_counts_from_the_quench() {
    let desk = Desk::new();
    let quench = "--mass 1-2*(t>=50) --noise 1e-3 --method fd -t 20,55,60,80,120";
    desk.run(&format!("evolve --cubic 1 --seed 1 --shape 96x96 {quench} --plots svg --out o"));
    assert!(desk.read("o/length.svg").contains("since the quench at 50<"));
}

#[test]
fn an_ensemble_shows_its_errors() {
    let desk = Desk::new();
    for samples in [1, 3] {
        let options = "--shape 40x40 -t log:1:20:20 --waits 1 --measure up=m>0 --plots svg";
        desk.run(&format!("{QUENCH} {options} --samples {samples} --out {samples}"));
        for plot in
            ["series", "series_up", "length", "free_energy", "structure", "correlation", "persistence"]
        {
            assert_eq!(
                desk.read(&format!("{samples}/{plot}.svg")).contains("fill-opacity"),
                samples > 1,
                "{plot}"
            );
        }
    }
}

#[test]
fn subtitles_give_all_the_coefficients() {
    let box_options = "--shape 8x6 -t 0,1 --seed 1";
    for (line, picture, words) in [
        (
            format!(
                "evolve --mass -1 --cubic 2 -H 0.1*(x<1) --noise 0.3 --mobility 4 --spacing 0.5 {box_options}"
            ),
            "field",
            &["K = 1", "R = −1", "U = 2", "h = 0.1*(x&lt;1)", "Γ = 0.3", "M = 4", "Δx = 0.5", "8×6"][..],
        ),
        (
            format!("evolve --diffusion 2,1+rand --decay 1 --boundary x=robin:1,0.2 {box_options}"),
            "series",
            &["D = (2, 1+rand)", "κ = 1", "x=robin:1,0.2"],
        ),
        (
            format!("evolve -T 4 --alpha 2 --protocol p.csv {box_options}"),
            "series",
            &["T = 4", "α = 2", "H from a", "linear equation", "spectral"],
        ),
        (
            format!("evolve -T 4 --equation nonlinear --noise thermal --method fd {box_options}"),
            "series",
            &["Γ = ", "nonlinear equation", "differences"],
        ),
        (
            "compare -T 4 --shape 8x6 --samples 64 -t 1".to_owned(),
            "correlation",
            &["8×6 spins", "64 replicas"],
        ),
        (
            format!("evolve --mass 1 --conserved --initial 0.3+cos(pi*x/4) {box_options}"),
            "series",
            &["⟨m⟩ = 0.3"],
        ),
        (
            "equilibrium --dim 1 --diffusion 2 --decay 1,2 --cubic 3 --noise 0.5 --duration 20".to_owned(),
            "binder",
            &["D = 2, U = 3, Γ = 0.5"],
        ),
    ] {
        let desk = Desk::new();
        desk.write("p.csv", "t,field\n0,0\n1,0.01\n");
        desk.run(&format!("{line} --plots svg --out o"));
        let svg = desk.read(&format!("o/{picture}.svg"));
        words.iter().for_each(|word| assert!(svg.contains(word), "{line} has no {word}"));
    }
}

#[test]
fn a_long_chain_keeps_its_smallest_domains() {
    let desk = Desk::new();
    desk.run("evolve --mass 0 --shape 100000 --initial 3000*(abs(x-1237)<2) -t 0 --plots svg --out o");
    assert!(desk.read("o/field.svg").contains(">3000<"));
}

#[test]
fn a_figure_with_nothing_to_show_is_left_out() {
    let desk = Desk::new();
    desk.run(&format!("{QUENCH} --shape 64 -H sin(t)*sin(pi*x/32) -t lin:0:5:11 --out a"));
    assert!(has(&desk, "a/series.png") && !has(&desk, "a/hysteresis.png"));
    desk.run(&format!("{QUENCH} --shape 8 --noise 1 --initial uniform:-1 -t 0 --out b"));
    assert!(has(&desk, "b/correlation.png") && !has(&desk, "b/structure.png"));
}

#[test]
fn a_scan_marks_the_points_that_are_not_in_equilibrium() {
    let desk = Desk::new();
    let scan = "equilibrium --dim 2 --cubic 1 --noise 0.2,0.3 --sides 16 --duration 40 --seed 1 --plots svg";
    for (masses, is_marked) in [("-2,-1", true), ("2,3", false)] {
        desk.run(&format!("{scan} --mass {masses} --force --out o"));
        let svg = desk.read("o/binder.svg");
        assert!(svg.contains("unreliable") == is_marked && !svg.contains("decay"), "{masses}");
    }
}

#[test]
fn a_finished_run_takes_other_formats_and_keeps_them() {
    let (desk, line) = (Desk::new(), format!("{QUENCH} --shape 8x8 --out o"));
    let first = desk.run(&format!("{line} -t 0,1")).out;
    assert_eq!(desk.run(&format!("{line} -t 0,1 --plots svg --vtk")).says(&["already complete"]).out, first);
    desk.run(&format!("{line} -t 0,1,2.5 --resume"));
    assert!(has(&desk, "o/series.svg") && has(&desk, "o/field.gif") && !has(&desk, "o/series.png"));
    assert!(desk.read("o/fields.pvd").contains(r#"timestep="2.5" part="0" file="field_0002.vti""#));
    assert!(desk.read("o/report.html").contains("data:image/svg+xml"));

    desk.run("run o/run.toml --out again");
    assert!(has(&desk, "again/series.svg") && has(&desk, "again/field_0002.vti"));
    desk.run("run o/run.toml --out again --resume --plots none");
    assert!(
        !has(&desk, "again/series.svg") && !has(&desk, "again/field.gif") && has(&desk, "again/series.csv")
    );
}

#[test]
fn formats_change_back_and_forth() {
    let desk = Desk::new();
    for (option, file) in
        [("", "png"), ("--plots svg", "svg"), ("", "svg"), ("--plots png", "png"), ("", "png")]
    {
        desk.run(&format!("steady --dim 2 -T 4 --out a {option}"));
        assert_eq!([has(&desk, "a/steady.png"), has(&desk, "a/steady.svg")], [file == "png", file == "svg"]);
    }
    desk.run(&format!("{QUENCH} --shape 8 --vtk --out b"));
    desk.run(&format!("{QUENCH} --shape 8 --force --out b"));
    assert!(!has(&desk, "b/fields.pvd") && !has(&desk, "b/field_0000.vti"));
}

#[test]
fn a_format_that_cannot_act_is_not_ignored_in_silence() {
    let desk = Desk::new();
    desk.run(&format!("{QUENCH} --shape 8 --vtk --plots svg"))
        .says(&["--vtk is ignored", "--plots is ignored"]);
    desk.exits(2, &format!("{QUENCH} --shape 8 --vtk --fields none --out o")).says(&["--fields all"]);
    desk.write("s.toml", "[[step]]\ncommand = 'steady'\ndim = 2\nT = 4\nplots = 'svg'");
    desk.exits(2, "run s.toml --vtk").says(&["no step"]);
    desk.run("run s.toml");
    assert!(has(&desk, "out/s/01-steady/steady.svg"));
}
