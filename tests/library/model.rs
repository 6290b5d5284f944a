use glauber_tdgl::model::{Coefficients, Lattice, Model, Regression, Temperature};

use crate::reference::{Row, assert_near, assert_relative, table};

fn model(row: &Row) -> Model {
    Model::new(row.text("lattice").parse().unwrap())
}

#[test]
fn coefficients_equal_the_reference() {
    for row in table("coefficients") {
        let model = Model::with_couplings(model(&row).lattice(), &[row.get("coupling")]).unwrap();
        let c = model.at(row.get("temperature"), row.get("field")).unwrap();
        for (column, value) in [
            ("gamma", c.fit.gamma[0]),
            ("gamma_h", c.fit.gamma_h),
            ("lambda", c.lambda()),
            ("diffusion", c.diffusion[0]),
            ("decay", c.decay),
            ("xi", c.correlation_length(0).unwrap()),
            ("tau", c.relaxation_time().unwrap()),
            ("rms_error", c.fit.rms_error),
            ("min_rate", c.smallest_rate()),
        ] {
            assert_relative(value, row.get(column), 1e-12);
        }
    }
}

#[test]
fn critical_temperatures_equal_the_reference() {
    for row in table("critical") {
        assert_relative(model(&row).critical_temperature(), row.get("tc"), 1e-12);
    }
    assert_eq!(Model::new(Lattice::Chain).critical_temperature(), 0.0);
    let decoupled = Model::with_couplings(Lattice::Square, &[1.0, 0.0]).unwrap();
    assert_eq!(decoupled.critical_temperature(), 0.0);
}

#[test]
fn the_critical_model_is_the_voter_model() {
    for &lattice in Lattice::ALL {
        let c = Model::new(lattice).at(Temperature::Critical, 0.0).unwrap();
        assert_eq!(c.decay, 0.0);
        assert_relative(c.diffusion[0], 1.0 / lattice.dim() as f64, 1e-15);
        assert_eq!(c.relaxation_time(), Some(f64::INFINITY));
    }
}

#[test]
fn matched_cutoffs_have_their_known_values() {
    assert_near(Lattice::Square.matched_cutoff(), 0.198506, 1e-6);
    assert_near(Lattice::Cubic.matched_cutoff(), 0.314870, 1e-6);
    assert_near(Lattice::Bcc.watson_integral(), 1.39320393, 1e-8);
    assert_near(Lattice::Fcc.watson_integral(), 1.34466118, 1e-8);
}

#[test]
fn any_bonds_equal_the_reference() {
    for row in table("bonds") {
        let bonds: Vec<f64> = row.text("bonds").split(' ').map(|b| b.parse().unwrap()).collect();
        let fit = Regression::new(&bonds, row.get("temperature"), row.get("field")).unwrap();
        let value = row.text("term").parse().map_or(fit.gamma_h, |k: usize| fit.gamma[k - 1]);
        assert_relative(value, row.get("gamma"), 1e-12);
    }
}

#[test]
fn grouped_sums_equal_a_sum_over_every_state() {
    let bonds: Vec<f64> = (0..13).map(|k| f64::from(k % 12 - 5) * 0.11 + 0.02).collect();
    for temperature in [0.3, 2.0, 20.0] {
        let fit = Regression::new(&bonds, temperature, 0.4).unwrap();
        let dot = |c: &[f64], s: u32| -> f64 {
            c.iter().enumerate().map(|(k, c)| if s >> k & 1 == 1 { *c } else { -c }).sum()
        };
        let residual = |s| ((dot(&bonds, s) + 0.4) / temperature).tanh() - dot(&fit.gamma, s) - fit.gamma_h;
        let mean = |f: &dyn Fn(u32) -> f64| (0..1 << 13).map(f).sum::<f64>() / 8192.0;
        // The residual of a least-squares fit is orthogonal to every regressor.
        for k in 0..13 {
            assert_near(mean(&|s| residual(s) * f64::from(s >> k & 1)), 0.0, 1e-14);
        }
        assert_relative(fit.rms_error, mean(&|s| residual(s).powi(2)).sqrt(), 1e-11);
        assert_near(fit.gap, 1.0 - fit.gamma.iter().map(|g| g.abs()).sum::<f64>(), 1e-14);
    }
}

#[test]
fn unequal_axes_have_a_diffusion_constant_each() {
    let model = Model::with_couplings(Lattice::Square, &[1.0, -0.3]).unwrap();
    let c = model.with_alpha(2.0).unwrap().at(3.0, 0.0).unwrap();
    assert_relative(c.diffusion[0], 4.0 * 0.2875930740039507, 1e-12);
    assert_relative(c.diffusion[1], 4.0 * 0.08236563924432917, 1e-12);
    assert_relative(c.relaxation_time().unwrap(), 0.5 / (1.0 - c.lambda()), 1e-12);
}

#[test]
fn response_equals_the_reference() {
    for row in table("response") {
        let response = model(&row).at(row.get("temperature"), 0.0).unwrap().response().unwrap();
        assert_relative(response.susceptibility(0.0).re, row.get("chi"), 1e-8);
        assert_relative(response.fdt_ratio().unwrap(), row.get("fdt_ratio"), 1e-8);
        let dissipation = 2.0 * row.get("temperature") * response.susceptibility(0.3).im / 0.3;
        assert_relative(dissipation / response.spectrum(0.3).unwrap(), row.get("fdt_ratio"), 1e-8);
    }
}

#[test]
fn susceptibility_in_a_field_is_the_slope_of_the_magnetization() {
    for coupling in [1.0, -1.0] {
        let model = Model::with_couplings(Lattice::Square, &[coupling]).unwrap();
        let m = |field| model.at(4.0, field).unwrap().steady_magnetization().unwrap();
        let chi = model.at(4.0, 0.25).unwrap().susceptibility().unwrap();
        assert_relative(chi, (m(0.25001) - m(0.24999)) / 2e-5, 1e-8);
    }
}

#[test]
fn currents_average_to_zero_and_measure_the_fit() {
    let c = Model::new(Lattice::Square).at(4.0, 0.25).unwrap();
    let rates = c.rates();
    let names: Vec<_> = rates.iter().map(|rate| rate.configuration.as_str()).collect();
    assert_eq!(names[..7], ["uuuu", "duuu", "uduu", "uudu", "uuud", "dduu", "dudu"]);
    assert_near(rates.iter().map(|rate| rate.current()).sum(), 0.0, 1e-15);
    let square: f64 = rates.iter().map(|rate| (2.0 * rate.current()).powi(2) / 16.0).sum();
    assert_relative(square.sqrt(), c.fit.rms_error, 1e-12);
    for rate in Model::new(Lattice::Chain).at(0.1, 0.0).unwrap().rates() {
        assert_relative(rate.ratio().unwrap(), 1.0, 1e-12);
    }
}

#[test]
fn the_square_lattice_gains_a_cubic_term_and_the_chain_none() {
    let at = |lattice| -> Coefficients { Model::new(lattice).at(2.0, 0.0).unwrap() };
    let u = (2.0 * 1f64.tanh() - 2f64.tanh()) / 2.0;
    assert_relative(at(Lattice::Square).reaction()[3], -u, 1e-14);
    assert!(at(Lattice::Chain).reaction()[2..].iter().all(|&term| term == 0.0));
}
