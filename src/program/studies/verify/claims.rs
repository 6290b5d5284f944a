//! The claims of the paper, each as the points to measure and the value to expect.

use std::f64::consts::PI;

use super::check::{Check, Reading};
use super::probes::{Probes, geometric};
use crate::model::{Lattice, Model, Temperature};
use crate::{Result, exact};

const REDUCED: &str = "(T − T_{c}) / T_{c}";
/// How closely an exponent must be met.
const EXPONENT: f64 = 0.002;

type Points = Vec<(f64, f64)>;

/// Every check that applies to a lattice. `full` adds the slow ones.
pub(super) fn checks(lattice: Lattice, full: bool) -> Result<Vec<Check>> {
    let mut claims = Claims { probes: Probes { lattice, model: Model::new(lattice) }, checks: Vec::new() };
    claims.steady_profile()?;
    claims.critical_scaling()?;
    claims.eta()?;
    claims.z_length()?;
    claims.interface()?;
    claims.field_relaxation()?;
    claims.transient()?;
    claims.response()?;
    if full && lattice.dim() > 1 {
        let points = claims.probes.coarsening()?;
        claims.add(
            "coarsening",
            ["Domains grow as t^{1/2}", "time t", "domain length"],
            points,
            Reading::RISING,
            [0.5, 0.03],
        );
    }
    Ok(claims.checks)
}

fn measure(xs: impl Iterator<Item = f64>, y: impl Fn(f64) -> Result<f64>) -> Result<Points> {
    xs.map(|x| Ok((x, y(x)?))).collect()
}

struct Claims {
    probes: Probes,
    checks: Vec<Check>,
}

impl Claims {
    fn add(
        &mut self,
        name: &'static str,
        labels: [&'static str; 3],
        points: Points,
        reading: Reading,
        [expected, tolerance]: [f64; 2],
    ) {
        self.checks.push(Check {
            name,
            lattice: self.probes.lattice,
            labels,
            points,
            reading,
            expected,
            tolerance,
        });
    }

    fn dim(&self) -> usize {
        self.probes.lattice.dim()
    }

    /// The temperature at a reduced distance above T_c. On the chain ξ is then of a like size.
    fn above(&self, reduced: f64) -> f64 {
        match self.dim() {
            1 => -4.0 / reduced.ln(),
            _ => self.probes.model.critical_temperature() * (1.0 + reduced),
        }
    }

    /// A temperature far from T_c.
    fn warm(&self) -> f64 {
        (1.5 * self.probes.model.critical_temperature()).max(2.0)
    }

    fn steady_profile(&mut self) -> Result<()> {
        let problem = self.probes.exterior(self.above(0.01))?;
        let radii: Vec<f64> = geometric(0.5, 50.0 * problem.correlation_length(), 40).collect();
        let solved = problem.steady(&radii)?.values;
        let points = radii.iter().zip(solved).map(|(&r, p)| (r, p / exact::steady(&problem, r))).collect();
        let labels = ["P(r) has its closed form", "distance r", "P / P_{exact}"];
        self.add("steady_profile", labels, points, Reading::Departure, [0.0, 1e-8]);
        Ok(())
    }

    /// How ξ, τ and χ diverge.
    fn critical_scaling(&mut self) -> Result<()> {
        let reduced = || geometric(1e-7, 1e-4, 7);
        let lengths = measure(reduced(), |x| self.probes.correlation_length(self.above(x)))?;
        let rates = measure(reduced(), |x| self.probes.relaxation_rate(self.above(x), 0.0))?;
        let slowing = lengths.iter().zip(&rates).map(|(&(_, xi), (_, rate))| (xi, 1.0 / rate)).collect();
        if self.dim() == 1 {
            let points = lengths.iter().map(|&(x, xi)| (1.0 / self.above(x), xi)).collect();
            self.add(
                "xi_growth",
                ["ξ grows as e^{2βJ}", "βJ", "fitted ξ"],
                points,
                Reading::Growth,
                [2.0, EXPONENT],
            );
        } else {
            let (lattice, tc) = (self.probes.lattice, self.probes.model.critical_temperature());
            self.add(
                "nu",
                ["ξ diverges with ν = ½", REDUCED, "fitted ξ"],
                lengths,
                Reading::FALLING,
                [0.5, EXPONENT],
            );
            let points = measure(reduced(), |x| self.probes.susceptibility(self.above(x)))?;
            self.add(
                "gamma",
                ["χ diverges with γ = 1", REDUCED, "m / H"],
                points,
                Reading::FALLING,
                [1.0, EXPONENT],
            );
            let points = measure((1..=6).map(|i| (1e3 * tc).ceil() / 1e3 + 2e-4 * f64::from(i)), |t| {
                self.probes.relaxation_rate(t, 0.0)
            })?;
            self.add(
                "critical_temperature",
                ["1/τ vanishes at T_{c}", "temperature T", "1/τ"],
                points,
                Reading::Root,
                [tc, 1e-5],
            );
            let (points, slope) = (
                rates.iter().map(|&(x, rate)| (x, rate / x)).collect(),
                exact::critical_slowing(lattice, tc),
            );
            let labels = ["1/τ rises with the slope β_{c}JR", REDUCED, "T_{c} / τ(T − T_{c})"];
            self.add("critical_slowing", labels, points, Reading::Limit, [slope, 1e-3 * slope]);
        }
        self.add(
            "z_xi",
            ["τ grows as ξ^{z}, with z = 2", "fitted ξ", "decay time"],
            slowing,
            Reading::RISING,
            [2.0, EXPONENT],
        );
        Ok(())
    }

    fn eta(&mut self) -> Result<()> {
        let (problem, dim) = (self.probes.exterior(self.above(1e-12))?, self.dim());
        let points = measure(geometric(2.0, 200.0, 9), |r| {
            let p = problem.steady(&[r, 0.999 * r, 1.001 * r])?.values;
            // In two dimensions P is a logarithm, and its slope is the power law.
            Ok(if dim == 2 { (p[1] - p[2]) / (0.002 * r) } else { p[0] })
        })?;
        let labels =
            ["P falls as r^{−(d−2+η)} within ξ", "distance r", if dim == 2 { "−dP/dr" } else { "P(r)" }];
        let (offset, eta) = if dim == 1 { (1.0, 1.0) } else { (-1.0, 0.0) };
        self.add("eta", labels, points, Reading::Exponent { sign: -1.0, offset }, [eta, EXPONENT]);
        Ok(())
    }

    fn z_length(&mut self) -> Result<()> {
        let points = measure([6.0, 9.0, 13.0, 20.0, 30.0].into_iter(), |side| {
            self.probes.slowest_decay(side as usize)
        })?;
        let labels = ["At T_{c}, τ grows as L^{z}, with z = 2", "box size L", "slowest decay time"];
        self.add("z_length", labels, points, Reading::RISING, [2.0, EXPONENT]);
        Ok(())
    }

    fn interface(&mut self) -> Result<()> {
        let (problem, lattice) = (self.probes.exterior(Temperature::Critical)?, self.probes.lattice);
        let density = |t: f64| Ok(problem.interface(&[t], 1.0, lattice.volume())?.values[0].rho_flux);
        match self.dim() {
            1 => {
                let points = measure(geometric(1e2, 1e12, 11), density)?;
                self.add(
                    "interface",
                    ["At T_{c}, ρ falls as t^{−1/2}", "time t", "ρ"],
                    points,
                    Reading::RISING,
                    [-0.5, EXPONENT],
                );
            }
            2 => {
                let (points, slope) = (
                    measure(geometric(1e8, 1e18, 11), |t| Ok(1.0 / density(t)?))?,
                    2.0 * lattice.volume() / PI,
                );
                self.add(
                    "interface",
                    ["At T_{c}, ρ falls as 1/ln t", "time t", "1/ρ"],
                    points,
                    Reading::PerLogarithm,
                    [slope, 0.01 * slope],
                );
            }
            _ => {
                let points = measure((1..=10).map(|i| 0.003 * f64::from(i)), |x| density(1.0 / (x * x)))?;
                let plateau = 0.5 / lattice.watson_integral();
                self.add(
                    "interface",
                    ["At T_{c}, ρ levels off at 1/2W", "t^{−1/2}", "ρ"],
                    points,
                    Reading::Limit,
                    [plateau, 1e-3 * plateau],
                );
            }
        }
        Ok(())
    }

    fn field_relaxation(&mut self) -> Result<()> {
        let rate = |field: f64| self.probes.relaxation_rate(self.warm(), field);
        let without = rate(0.0)?;
        let shifts = measure(geometric(1e-3, 2e-2, 7), |field| Ok(rate(field)? - without))?;
        let ratios = shifts.iter().map(|&(field, shift)| (field * field, shift / (field * field))).collect();
        self.add(
            "field_relaxation",
            ["A weak field adds H^{2} to 1/τ", "field H", "1/τ_{H} − 1/τ"],
            shifts,
            Reading::RISING,
            [2.0, 0.01],
        );
        let coefficient = exact::field_relaxation(self.probes.lattice, self.warm());
        let labels = ["The coefficient of H^{2} is ½αβ^{2}F", "H^{2}", "(1/τ_{H} − 1/τ) / H^{2}"];
        self.add(
            "field_relaxation_coefficient",
            labels,
            ratios,
            Reading::Limit,
            [coefficient, 0.01 * coefficient],
        );
        Ok(())
    }

    /// For a < r ≪ √Dt ≪ ξ. The paper's prefactors do not hold, so only the shape in r is judged.
    fn transient(&mut self) -> Result<()> {
        let problem = self.probes.exterior(self.above(1e-7))?;
        let (a, radii) = (problem.cutoff(), geometric(0.5, 30.0, 12).collect::<Vec<_>>());
        let solved = problem.transient(&[1e5], &radii)?.values;
        let shape = |r: f64| [r, (r / a).ln(), 1.0 - a / r][self.dim() - 1];
        let points = radii
            .iter()
            .zip(&solved)
            .map(|(&r, q)| (r, q / shape(r) * shape(radii[0]) / solved[[0, 0]]))
            .collect();
        let claim = ["Q grows as r", "Q grows as ln(r/a)", "Q grows as 1 − a/r"][self.dim() - 1];
        self.add(
            "transient",
            [claim, "distance r", "Q / claimed shape"],
            points,
            Reading::Departure,
            [0.0, 0.02],
        );
        Ok(())
    }

    fn response(&mut self) -> Result<()> {
        let temperature = self.warm();
        let response = self.probes.model.at(temperature, 0.0)?.response()?;
        let points = measure(geometric(0.03, 1.0, 4), |omega| {
            Ok(1.0
                + (self.probes.driven_response(temperature, omega)? / response.susceptibility(omega) - 1.0)
                    .norm())
        })?;
        let labels = ["χ(ω) is that of one relaxation time", "angular frequency ω", "χ / χ_{exact}"];
        self.add("dynamic_susceptibility", labels, points, Reading::Departure, [0.0, 1e-3]);
        if let Some(ratio) = response.fdt_ratio() {
            let chi = self.probes.susceptibility(temperature)?;
            let points = measure([19.0, 23.0, 29.0].map(f64::recip).into_iter(), |inverse| {
                Ok(temperature * chi
                    / self.probes.total_correlation(temperature, inverse.recip().round() as usize)?)
            })?;
            let labels = ["The fluctuation-dissipation ratio is KW, not 1", "1 / box size", "Tχ / ΣP"];
            self.add("fdt_ratio", labels, points, Reading::Limit, [ratio, 1e-4]);
        }
        Ok(())
    }
}
