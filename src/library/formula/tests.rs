use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::enclosure::UNBOUNDED;
use super::*;

fn parse(text: &str) -> Formula {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error:?}"))
}

fn at(formula: &Formula, x: f64, t: f64) -> f64 {
    formula.value(|variable| if variable == Variable::Time { t } else { x })
}

#[test]
fn precedence_is_pythons() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("2^-1 + 2**3**2", 512.5),
        ("1 - 2 - 3 + 12/2/3*x", 2.0),
        ("1 < x < 2", 0.0),
        ("1 < x <= 3 != 4", 1.0),
        ("not x > 5 and 0 or 7", 1.0),
        ("not 0 and 0", 0.0),
        ("min(5, x, 4) + max(1, 2) + sign(0) + floor(-0.5)", 4.0),
        ("atan2(1, 0) − .5e1*π", -4.5 * PI),
        ("1.5Tc", 4.5),
    ] {
        assert_eq!(at(&parse(text), 3.0, 0.0), value, "{text}");
    }
    for text in ["sqrt(-x) > 0", "max(0, log(-x))", "sqrt(-x)^0", "not sqrt(-x)", "sign(sqrt(-x))"] {
        assert!(at(&parse(text), 3.0, 0.0).is_nan(), "{text}");
    }
}

#[test]
fn errors_point_at_their_place() {
    let (deep, long) = ("(".repeat(65) + "x", "x+".repeat(5001));
    for (text, place, words) in [
        ("0.3*sin(2*t", 7, "not closed"),
        ("2 x", 2, "operator is missing"),
        ("x + * 2", 4, "is missing"),
        ("x)", 1, "not opened"),
        ("1 + foo(x)", 4, "unknown"),
        ("sin x", 4, "brackets"),
        ("atan2(x)", 0, "two arguments"),
        ("x = 1", 2, "=="),
        ("1e999", 0, "too large"),
        ("", 0, "missing"),
        (&deep, 64, "64 deep"),
        (&long, 10_000, "10000 characters"),
    ] {
        let error = text.parse::<Formula>().unwrap_err();
        assert!(error.place.start == place && error.cause.contains(words), "{text}: {error:?}");
    }
}

/// A formula with all its brackets, and its value at x = 0.7 and t = 1.3.
fn drawn() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("x".to_owned(), 0.7)),
        Just(("t".to_owned(), 1.3)),
        (0.0..4.0).prop_map(|value: f64| (format!("{value:e}"), value)),
    ];
    leaf.prop_recursive(5, 30, 2, |inner| {
        (0..12u8, inner.clone(), inner).prop_map(
            |(kind, (p, a), (q, b)): (u8, (String, f64), (String, f64))| match kind {
                0 => (format!("({p} + {q})"), a + b),
                1 => (format!("({p}-{q})"), a - b),
                2 => (format!("({p} * {q})"), a * b),
                3 => (format!("({p}/(1 + {q}^2))"), a / (1.0 + b * b)),
                4 => (format!("(-{p})"), -a),
                5 => (format!("sin({p})"), a.sin()),
                6 => (format!("cos({p})"), a.cos()),
                7 => (format!("tanh( {p} )"), a.tanh()),
                8 => (format!("sqrt(abs({p}))"), a.abs().sqrt()),
                9 => (format!("max({p}, {q})"), a.max(b)),
                10 => (format!("({p} >= {q})"), f64::from(a >= b)),
                _ => (format!("({p} and not {q})"), f64::from(a != 0.0 && b == 0.0)),
            },
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(24),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn all_ways_to_evaluate_agree((text, value) in drawn(), reach in 0.0..3.0) {
        let formula = parse(&text);
        prop_assert_eq!(at(&formula, 0.7, 1.3), value);

        let (rest, parts) = formula.split(Variable::varies_in_space);
        let mut row = [0.0; 5];
        let load = |variable: Variable, row: &mut [f64]| {
            row.fill(if let Variable::Supplied(k) = variable { at(&parts[k], 0.7, f64::NAN) } else { 0.7 });
            (variable == Variable::Time).then_some(1.3)
        };
        RowEvaluator::new(&rest).evaluate(load, &mut row);
        prop_assert_eq!(row, [value; 5]);

        for others in [[0.7; 2], UNBOUNDED] {
            let [low, high] = *formula.enclose([1.3 - reach, 1.3 + 0.5 * reach], others).last().unwrap();
            prop_assert!(low - 1e-12 <= value && value <= high + 1e-12, "{} is outside {:?}", value, [low, high]);
        }
    }

    #[test]
    fn any_text_is_parsed_or_refused_at_a_place_within_it(
        text in "(x|t|rand|sin|min|not|or|Tc|e|[0-9]|[-+*/^(),.<>=! é]){0,14}",
    ) {
        match text.parse::<Formula>() {
            Ok(formula) => prop_assert!(formula.with(|_| Some(0.5)).as_number().is_some()),
            Err(error) => prop_assert!(error.place.end <= text.chars().count()),
        }
    }
}

/// The ends of the spans up to a time, and whether each is a jump.
fn knots(text: &str, last: f64) -> Result<Vec<(f64, bool)>, Pole> {
    let mut timing = Timing::default();
    timing.add(0, parse(text));
    let mut knots = vec![(0.0, false)];
    while let Some(&(start, _)) = knots.last().filter(|&&(t, _)| t < last) {
        let span = timing.span(start, last, |t| 16.0 * f64::EPSILON * t.abs().max(1e-6))?;
        knots.push((span.end, span.ends_in_jump));
    }
    Ok(knots)
}

#[test]
fn spans_end_at_switches() {
    let jumps = |text: &str| -> Vec<f64> {
        knots(text, 19.0).unwrap().into_iter().filter(|&(_, jumps)| jumps).map(|(t, _)| t).collect()
    };
    assert_eq!(jumps("(t > 0.3)*(t <= 7.001)*x"), [0.3, 7.001]);
    assert_eq!(jumps("sign(sin(2*pi*t/10))"), [5.0, 10.0, 15.0]);
    assert_eq!(jumps("floor(t/8) + (t - t > 0)"), [8.0, 16.0]);
    assert_eq!(
        knots("abs(t - 3) + min(t, 4)", 9.0).unwrap()[1..],
        [(3.0, false), (4.0, false), (9.0, false)]
    );
}

#[test]
fn no_span_hides_a_pulse() {
    for text in [
        "exp(-((t - 503.7)/0.01)^2)",
        "1/(1 + (100*(t - 503.7))^2)",
        "1/cosh(100*(t - 503.7))",
        "tanh(100*(t - 503.69)) - tanh(100*(t - 503.71))",
        "2^(-(100*(t - 503.7))^2)",
        "exp(-x^2)*((100*(t - 503.7))^2 < 1)",
    ] {
        let knots = knots(text, 1e9).unwrap();
        assert!(knots.len() < 400, "{text} has {} knots", knots.len());
        assert!(knots.iter().any(|(t, _)| (t - 503.7).abs() <= 0.02), "{text}: {knots:?}");
    }
}

#[test]
fn what_has_ended_needs_no_knots_and_poles_are_found() {
    assert!(knots("(t < 10)*sin(t)", 1e12).unwrap().len() < 100);
    for (text, pole) in [("1/(t - 5)", 5.0), ("x*tan(t)", 0.5 * PI)] {
        assert!((knots(text, 9.0).unwrap_err().time - pole).abs() < 1e-11);
    }
}
