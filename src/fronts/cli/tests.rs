//! Scenarios in the many ways that users write them, and models with extreme parameters.

use proptest::prelude::*;

use super::*;
use crate::program::input::tests::{jumble, seeded};
use crate::program::output::{Console, Place, Recorder};
use crate::program::studies::{Cell, Context, Table, Watch};

/// The resolved options of each step.
fn resolved(text: &str) -> Outcome<Vec<String>> {
    let prepare = |step: session::Step| {
        step.command.prepare(&mut Context::default()).map(|p| format!("{}{}", p.model, p.own))
    };
    Scenario::parse(text)?.steps.into_iter().map(prepare).collect()
}

#[test]
fn a_scenario_means_the_same_however_it_is_written() {
    let plain = resolved("[model]\ndim = 2\ntemperature = 4.0\n[[step]]\ncommand = 'correlate'\ntimes = '1,10'\nmethod = 'fd'\npoints = 100").unwrap();
    for text in [
        "[Model]\nLattice = 'Square'\nT = 4\n[[STEP]]\nCommand = 'Correlate'\nt = [1, 10.0]\nMETHOD = 'FD'\npoints = 100.0",
        "[model]\ndim = '2'\ntemperature = ' 4 '\nj = 1\nH = 0\n[step]\ncommand = 'correlate'\ntime = ['1', '1e1']\nmethod = 'fd'\npoints = '1e2'",
        "[model]\nlattice = 'fcc'\ndiffusion = 1\ndecay = 1\n[[step]]\ncommand = 'correlate'\ndim = 2.0\nT = 4\nt = '1 10'\nmethod = 'fd'\npoints = 1_00",
    ] {
        assert_eq!(resolved(text).as_ref(), Ok(&plain), "{text}");
    }
}

#[test]
fn a_mistake_in_a_scenario_names_its_line_and_the_fix() {
    let step = "[model]\ndim = 2\nT = 4\n[[step]]\ncommand = 'evolve'\n";
    for (text, words) in [
        (
            "[model]\ndim = 2\ntemprature = 3\n[[step]]\ncommand = 'steady'".to_owned(),
            &["line 3", "temprature", "`temperature`"][..],
        ),
        ("[modle]\ndim = 2".to_owned(), &["line 1", "`model`"]),
        ("[[step]]\ncomand = 'steady'".to_owned(), &["line 2", "`command`"]),
        ("[[step]]\ncommand = 'stedy'".to_owned(), &["line 2", "`steady`"]),
        ("format = 2".to_owned(), &["line 1", "later version"]),
        (format!("{step}bondary = 'periodic'"), &["line 6", "`boundary`"]),
        (format!("{step}boundary = 'open'"), &["line 6", "open", "no-flux"]),
        (format!("{step}spacing = nan"), &["line 6", "spacing", "finite"]),
        (format!("{step}spacing = 0,5"), &["line 6", "point"]),
        (format!("{step}initial = \"C:\\data\\m.npy\""), &["line 6", "single quotes"]),
        (format!("{step}t = 1\ntimes = 2"), &["line 7", "line 6"]),
        (format!("{step}dt = 1\ntolerance = 1e-3"), &["line 6", "tolerance"]),
        (format!("{step}out = '../up'"), &["line 6", "subfolder"]),
        (format!("{step}out = 'a'\n[[step]]\ncommand = 'params'\nout = 'A'"), &["line 7", "two steps"]),
    ] {
        let message = crate::program::output::spelling::with_flags(&resolved(&text).unwrap_err().to_string());
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn every_command_has_an_example_that_parses() {
    Cli::command().debug_assert();
    for command in Cli::command().get_subcommands() {
        let help = command.get_after_help().unwrap().to_string();
        let words = help.lines().last().unwrap().split_whitespace().take_while(|&word| word != ">");
        let matches = lenient(Cli::command()).try_get_matches_from(words).unwrap();
        assert_eq!(matches.subcommand_name(), Some(command.get_name()));
        if let Action::Study(study) = Cli::from_arg_matches(&matches).unwrap().action {
            assert_eq!(study.prepare(&mut Context::default()).unwrap().command, command.get_name());
        }
    }
}

/// Keeps the cells of the main table.
#[derive(Default)]
struct Cells(std::sync::Mutex<Vec<(String, Cell)>>);

impl Watch for Cells {
    fn progress(&self, _: f64) {}

    fn interrupted(&self) -> bool {
        false
    }
}

impl Console for Cells {
    fn tell(&self, line: &str) {
        assert!(!line.contains("NaN"), "{line}");
    }

    fn warn(&self, line: &str) {
        self.tell(line);
    }

    fn table(&self, table: &Table, _: usize) -> Outcome {
        let cells = table.rows().flat_map(|row| table.columns.iter().cloned().zip(row.iter().cloned()));
        self.0.lock().unwrap().extend(cells);
        Ok(())
    }
}

/// Mostly ordinary, and sometimes extreme.
fn size() -> impl Strategy<Value = String> {
    let power = |range| Strategy::prop_map(range, |power: f64| format!("{:e}", 10f64.powf(power)));
    prop_oneof![6 => power(-1.0..1.3), 2 => power(-8.0..8.0), 1 => power(-70.0..70.0)]
}

fn signed() -> impl Strategy<Value = String> {
    prop_oneof![3 => size(), 1 => size().prop_map(|size| format!("-{size}")), 1 => Just("0".to_owned())]
}

fn model() -> impl Strategy<Value = String> {
    let temperature =
        prop_oneof![3 => size(), 1 => Just("critical".to_owned()), 2 => size().prop_map(|size| size + "Tc")];
    let field = prop_oneof![2 => Just("0".to_owned()), 1 => signed()];
    prop_oneof![
        3 => (temperature, signed(), field, size()).prop_map(|(t, j, h, alpha)| format!("-T {t} -J {j} -H {h} --alpha {alpha}")),
        1 => (size(), signed()).prop_map(|(d, kappa)| format!("--diffusion {d} --decay {kappa}")),
    ]
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn any_model_gives_finite_output_or_a_refusal(
        lattice in prop::sample::select(crate::library::model::Lattice::ALL),
        model in model(),
        command in prop::sample::select(&[
            "params", "rates", "fit", "response", "steady", "steady --method fd --points 40", "correlate -r 1,X", "correlate -t X -r 2 --from 1.5Tc",
            "ageing --waits 0,X", "interface -t 0,X", "interface -t X --cutoff 2 --method fd --points 40", "evolve --shape BOX -t X --noise 0.1 --seed 1",
            "evolve --shape BOX -t X --equation correlation --spacing 1e30",
        ][..]),
        x in size(),
    ) {
        let command = command.replace("BOX", &vec!["3"; lattice.dim()].join("x")).replace('X', &x);
        let line = format!("tdgl {command} --lattice {lattice} {model}");
        let matches = lenient(Cli::command()).try_get_matches_from(line.split(' ')).unwrap();
        let Action::Study(study) = Cli::from_arg_matches(&matches).unwrap().action else { unreachable!() };
        let cells = Arc::new(Cells::default());
        let mut context = Context::default();
        if let Ok(prepared) = study.prepare(&mut context) && !context.warnings.concat().contains("hours") {
            let outcome = (prepared.job)(&mut Recorder::new(cells.clone(), Place::Nowhere, prepared.formats));
            // Once the input has been accepted, only an evolving field can overflow.
            prop_assert!(outcome.is_ok() || command.starts_with("evolve"), "{line}: {outcome:?}");
        }
        for (column, cell) in cells.0.lock().unwrap().drain(..) {
            let diverges = ["xi", "tau", "chi"].contains(&column.as_str()) && cell == f64::INFINITY.into();
            prop_assert!(diverges || !matches!(cell, Cell::Number(value) if !value.is_finite()), "{line}: {column} is {cell}");
        }
    }

    #[test]
    fn any_scenario_is_refused_or_has_steps(text in jumble(&[
        "[model]\n", "[[step]]\n", "[[step]]\ncommand = 'evolve'\n", "command = ", "'steady'\n", "T = ", "dim = ", "out = ", "title = ", "t = ",
        "2\n", "[1, 2]\n", "[[1]]\n", "{a = 1}\n", "1979-05-27\n", "true\n", "\"", "\n", "step = ", "0x7fffffffffffffffff\n", "resume = ",
    ])) {
        prop_assert!(Scenario::parse(&text).iter().all(|scenario| !scenario.steps.is_empty()));
    }

    #[test]
    fn any_initial_condition_is_refused_or_reads_back(text in jumble(&["mode:", "uniform:", "gaussian:", "droplet:", "random:", "wall", ":", ",", "1", "-", ".", "e9"])) {
        let step = |initial: &str| format!("[[step]]\ncommand = 'evolve'\nT = 4\nshape = 8\nseed = 1\ninitial = {}", toml::Value::from(initial));
        if let Ok(first) = resolved(&step(&text)) {
            let written: toml::Table = first[0].parse().unwrap();
            prop_assert_eq!(resolved(&step(written["initial"].as_str().unwrap())), Ok(first));
        }
    }
}
