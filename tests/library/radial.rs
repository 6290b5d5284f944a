use glauber_tdgl::exact;
use glauber_tdgl::radial::{Exterior, Method};

use crate::reference::{Row, assert_near, assert_order, assert_relative, table};

/// A row's problem, with lengths and times in other units.
fn scaled(row: &Row, length: f64, time: f64) -> Exterior {
    let diffusion = row.get("diffusion") * length * length / time;
    let dim = row.get("dim") as usize;
    Exterior::new(dim, row.get("cutoff") * length, diffusion, row.get("decay") / time).unwrap()
}

const UNITS: [(f64, f64); 5] = [(1.0, 1.0), (1e6, 1.0), (1e-6, 1e6), (1.0, 1e-6), (1e6, 1e6)];

fn spheres() -> impl Iterator<Item = (usize, f64)> {
    [(1, 0.0), (1, 2.0), (2, 1e-4), (2, 0.2), (2, 300.0), (3, 1e-4), (3, 0.3), (3, 300.0)].into_iter()
}

#[test]
fn g_and_q_equal_the_reference_in_any_units() {
    for row in table("correlation") {
        for (length, time) in UNITS {
            let problem = scaled(&row, length, time);
            let (t, r) = ([row.get("t") * time], [row.get("r") * length]);
            for (solved, column) in [(problem.correlation(&t, &r), "g"), (problem.transient(&t, &r), "q")] {
                let solved = solved.unwrap();
                assert_near(solved.values[[0, 0]], row.get(column), solved.error);
                assert!(solved.error < 1e-9 && (0.0..=1.0).contains(&solved.values[[0, 0]]));
            }
        }
    }
}

#[test]
fn p_equals_the_reference_in_any_units() {
    for row in table("steady") {
        for (length, time) in UNITS {
            let (problem, r) = (scaled(&row, length, time), row.get("r") * length);
            let p = problem.steady(&[r]).unwrap();
            assert_relative(p.values[0], row.get("p"), p.error);
            assert!(p.error < 1e-8);
            assert_relative(exact::steady(&problem, r), row.get("p"), 1e-12);
        }
    }
}

#[test]
fn interface_densities_equal_the_reference_in_any_units() {
    for row in table("interface") {
        for (length, time) in UNITS {
            let problem = scaled(&row, length, time);
            let volume = length.powi(problem.dim() as i32 - 2);
            let solved = problem.interface(&[row.get("t") * time], length, volume).unwrap();
            assert_relative(solved.values[0].rho, row.get("rho"), solved.error);
            assert_relative(solved.values[0].rho_flux, row.get("rho_flux"), solved.error);
            assert!(solved.error < 1e-6);
        }
    }
}

#[test]
fn estimates_cover_the_error_between_the_rows() {
    let methods = [
        (Method::default(), 1e-9),
        (Method::Spectral { terms: 8 }, 1.0),
        (Method::Spectral { terms: 14 }, 1e-2),
        (Method::Differences { points: 500 }, 1e-2),
    ];
    for (dim, a) in spheres() {
        for (method, promised) in methods {
            for decay in [0.0, 1e-17, 3e-7, 0.013, 40.0] {
                let problem = Exterior::new(dim, a, 0.7, decay).unwrap().with_method(method).unwrap();
                let xi = problem.correlation_length().min(1e10);
                let radii: Vec<f64> = (0..40).rev().map(|i| a + 50.0 * xi * 0.7f64.powi(i)).collect();
                let p = problem.steady(&radii).unwrap();
                for (&r, &value) in radii.iter().zip(&p.values) {
                    assert_relative(exact::steady(&problem, r), value, p.error);
                }
                assert!(p.error < 1e-8 || method != Method::default());
                for t in (-3..=12).map(|power| 1.7 * 10f64.powi(power)) {
                    let reach = (0.7 * t).sqrt().min(xi);
                    let radii: Vec<f64> = (0..30).map(|i| a + 20.0 * reach * 0.7f64.powi(i)).collect();
                    let g = problem.correlation(&[t], &radii).unwrap();
                    assert!(g.error < promised, "{problem:?} at {t}: {}", g.error);
                    for (&r, &value) in radii.iter().zip(&g.values) {
                        if let Some(expected) = exact::correlation(&problem, t, r) {
                            assert_near(value, expected, g.error);
                        }
                    }
                }
            }
        }
    }
}

#[test]
fn differences_converge_at_second_order() {
    for (dim, a) in [(1, 0.0), (2, 0.2), (3, 0.3)] {
        let problem = Exterior::new(dim, a, 0.5, 0.01).unwrap();
        let answers = |problem: &Exterior| {
            let interface = problem.interface(&[10.0], 1.0, 1.0).unwrap().values[0];
            [
                problem.steady(&[4.0]).unwrap().values[0],
                problem.correlation(&[10.0], &[2.0]).unwrap().values[[0, 0]],
                problem.transient(&[10.0], &[2.0]).unwrap().values[[0, 0]],
                interface.rho,
                interface.rho_flux,
            ]
        };
        let refined = [400, 800, 1600, 3200]
            .map(|points| answers(&problem.clone().with_method(Method::Differences { points }).unwrap()));
        for (i, expected) in answers(&problem).iter().enumerate() {
            assert_order(&refined.map(|values| (values[i] - expected).abs()), 2.0, 0.1);
        }
    }
}

/// Quenches and fields have no reference table, so they are checked against the equation and its initial
/// and boundary conditions.
#[test]
fn a_quench_in_a_field_obeys_its_equation() {
    for (dim, a) in [(1, 0.0), (2, 0.2), (3, 0.3)] {
        for initial_decay in [0.0, 0.002, 0.05, 3.0] {
            let before = Exterior::new(dim, a, 0.4, initial_decay).unwrap().with_magnetization(0.2).unwrap();
            let after = Exterior::new(dim, a, 0.5, 0.05).unwrap().with_magnetization(0.6).unwrap();
            let quench = after.clone().starting_from(&before).unwrap();
            let g = |t: f64, r: f64| quench.correlation(&[t], &[r]).unwrap().values[[0, 0]];
            assert_near(g(0.0, 2.0), 0.96 * exact::steady(&before, 2.0), 1e-12);
            assert_near(g(1e-9, 2.0), g(0.0, 2.0), 1e-9);
            assert_near(g(1e4, 2.0), after.steady(&[2.0]).unwrap().values[0], 1e-12);
            let m = 0.6 - 0.4 * (-0.025f64 * 7.0).exp();
            assert_near(g(7.0, a), 1.0 - m * m, 1e-12);
            let (t, r, h) = (7.0, 2.0, 2e-3);
            let laplacian = (g(t, r + h) - 2.0 * g(t, r) + g(t, r - h)) / (h * h)
                + (dim - 1) as f64 / r * (g(t, r + h) - g(t, r - h)) / (2.0 * h);
            let rate = (g(t + h, r) - g(t - h, r)) / (2.0 * h);
            assert_near(rate, 0.5 * laplacian - 0.05 * g(t, r), 1e-6);
        }
    }
}

#[test]
fn g_p_and_q_agree_after_a_quench() {
    let before = Exterior::new(2, 0.2, 0.5, 1e-3).unwrap();
    let quench = Exterior::new(2, 0.2, 0.45, 0.1).unwrap().starting_from(&before).unwrap();
    let p = quench.steady(&[3.0]).unwrap().values[0];
    for t in [0.0, 0.5, 20.0] {
        let g = quench.correlation(&[t], &[3.0]).unwrap().values[[0, 0]];
        let q = quench.transient(&[t], &[3.0]).unwrap().values[[0, 0]];
        assert_near(g, p - q * (-0.1 * t).exp(), 1e-12);
    }
}
