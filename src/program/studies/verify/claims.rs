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
    claims.ageing()?;
    if full && lattice.dim() > 1 {
        let points = claims.probes.coarsening()?;
        let labels = ["Domains grow as t^{1/2}", "time t", "domain length"];
        claims.claim("coarsening", labels, points).expect(Reading::RISING, 0.5, 0.03);
    }
    if full && lattice == Lattice::Square {
        let [autocorrelation, persistence] = claims.probes.memory()?;
        let labels = ["The autocorrelation falls as L^{−λ}", "domain length L", "C(t, 2)"];
        claims.claim("lambda", labels, autocorrelation).expect(Reading::FALLING, 1.25, 0.06);
        let labels = ["The persistence falls as t^{−θ}", "time t", "share of sites"];
        claims.claim("theta", labels, persistence).expect(Reading::FALLING, 0.2, 0.02);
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

/// Points that have been measured, and wait for their verdict.
struct Claim<'a> {
    claims: &'a mut Claims,
    name: &'static str,
    labels: [&'static str; 3],
    points: Points,
}

impl Claim<'_> {
    fn expect(self, reading: Reading, expected: f64, tolerance: f64) {
        let Self { claims, name, labels, points } = self;
        claims.checks.push(Check {
            name,
            lattice: claims.probes.lattice,
            labels,
            points,
            reading,
            expected,
            tolerance,
        });
    }
}

impl Claims {
    /// `labels` are the claim in words, and the names of x and y.
    fn claim(&mut self, name: &'static str, labels: [&'static str; 3], points: Points) -> Claim<'_> {
        Claim { claims: self, name, labels, points }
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
        self.claim("steady_profile", labels, points).expect(Reading::Departure, 0.0, 1e-8);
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
            let labels = ["ξ grows as e^{2βJ}", "βJ", "fitted ξ"];
            self.claim("xi_growth", labels, points).expect(Reading::Growth, 2.0, EXPONENT);
        } else {
            let (lattice, tc) = (self.probes.lattice, self.probes.model.critical_temperature());
            let labels = ["ξ diverges with ν = ½", REDUCED, "fitted ξ"];
            self.claim("nu", labels, lengths).expect(Reading::FALLING, 0.5, EXPONENT);
            let points = measure(reduced(), |x| self.probes.susceptibility(self.above(x)))?;
            let labels = ["χ diverges with γ = 1", REDUCED, "m / H"];
            self.claim("gamma", labels, points).expect(Reading::FALLING, 1.0, EXPONENT);
            let just_above = (1..=6).map(|i| (1e3 * tc).ceil() / 1e3 + 2e-4 * f64::from(i));
            let points = measure(just_above, |temperature| self.probes.relaxation_rate(temperature, 0.0))?;
            let labels = ["1/τ vanishes at T_{c}", "temperature T", "1/τ"];
            self.claim("critical_temperature", labels, points).expect(Reading::Root, tc, 1e-5);
            let points = rates.iter().map(|&(x, rate)| (x, rate / x)).collect();
            let slope = exact::critical_slowing(lattice, tc);
            let labels = ["1/τ rises with the slope β_{c}JR", REDUCED, "T_{c} / τ(T − T_{c})"];
            self.claim("critical_slowing", labels, points).expect(Reading::Limit, slope, 1e-3 * slope);
        }
        let labels = ["τ grows as ξ^{z}, with z = 2", "fitted ξ", "decay time"];
        self.claim("z_xi", labels, slowing).expect(Reading::RISING, 2.0, EXPONENT);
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
        self.claim("eta", labels, points).expect(Reading::Exponent { sign: -1.0, offset }, eta, EXPONENT);
        Ok(())
    }

    fn z_length(&mut self) -> Result<()> {
        let points = measure([6.0, 9.0, 13.0, 20.0, 30.0].into_iter(), |side| {
            self.probes.slowest_decay(side as usize)
        })?;
        let labels = ["At T_{c}, τ grows as L^{z}, with z = 2", "box size L", "slowest decay time"];
        self.claim("z_length", labels, points).expect(Reading::RISING, 2.0, EXPONENT);
        Ok(())
    }

    fn interface(&mut self) -> Result<()> {
        let (problem, lattice) = (self.probes.exterior(Temperature::Critical)?, self.probes.lattice);
        let density = |t: f64| Ok(problem.interface(&[t], 1.0, lattice.volume())?.values[0].rho_flux);
        match self.dim() {
            1 => {
                let points = measure(geometric(1e2, 1e12, 11), density)?;
                let labels = ["At T_{c}, ρ falls as t^{−1/2}", "time t", "ρ"];
                self.claim("interface", labels, points).expect(Reading::RISING, -0.5, EXPONENT);
            }
            2 => {
                let points = measure(geometric(1e8, 1e18, 11), |t| Ok(1.0 / density(t)?))?;
                let slope = 2.0 * lattice.volume() / PI;
                let labels = ["At T_{c}, ρ falls as 1/ln t", "time t", "1/ρ"];
                self.claim("interface", labels, points).expect(Reading::PerLogarithm, slope, 0.01 * slope);
            }
            _ => {
                let points = measure((1..=10).map(|i| 0.003 * f64::from(i)), |x| density(1.0 / (x * x)))?;
                let plateau = 0.5 / lattice.watson_integral();
                let labels = ["At T_{c}, ρ levels off at 1/2W", "t^{−1/2}", "ρ"];
                self.claim("interface", labels, points).expect(Reading::Limit, plateau, 1e-3 * plateau);
            }
        }
        Ok(())
    }

    fn field_relaxation(&mut self) -> Result<()> {
        let rate = |field: f64| self.probes.relaxation_rate(self.warm(), field);
        let without = rate(0.0)?;
        let shifts = measure(geometric(1e-3, 2e-2, 7), |field| Ok(rate(field)? - without))?;
        let ratios = shifts.iter().map(|&(field, shift)| (field * field, shift / (field * field))).collect();
        let labels = ["A weak field adds H^{2} to 1/τ", "field H", "1/τ_{H} − 1/τ"];
        self.claim("field_relaxation", labels, shifts).expect(Reading::RISING, 2.0, 0.01);
        let coefficient = exact::field_relaxation(self.probes.lattice, self.warm());
        let labels = ["The coefficient of H^{2} is ½αβ^{2}F", "H^{2}", "(1/τ_{H} − 1/τ) / H^{2}"];
        self.claim("field_relaxation_coefficient", labels, ratios).expect(
            Reading::Limit,
            coefficient,
            0.01 * coefficient,
        );
        Ok(())
    }

    /// For a < r ≪ √Dt ≪ ξ. The paper's prefactors do not hold, so only the shape in r is judged.
    fn transient(&mut self) -> Result<()> {
        let problem = self.probes.exterior(self.above(1e-7))?;
        let (a, radii) = (problem.cutoff(), geometric(0.5, 30.0, 12).collect::<Vec<_>>());
        let solved = problem.transient(&[1e5], &radii)?.values;
        let shape = |r: f64| [r, (r / a).ln(), 1.0 - a / r][self.dim() - 1];
        let prefactor = solved[[0, 0]] / shape(radii[0]);
        let points = radii.iter().zip(&solved).map(|(&r, q)| (r, q / (prefactor * shape(r)))).collect();
        let claim = ["Q grows as r", "Q grows as ln(r/a)", "Q grows as 1 − a/r"][self.dim() - 1];
        let labels = [claim, "distance r", "Q / claimed shape"];
        self.claim("transient", labels, points).expect(Reading::Departure, 0.0, 0.02);
        Ok(())
    }

    /// The ratio X of response to fluctuation, for t ≫ s ≫ 1 at T_c and in the steady state above it.
    fn ageing(&mut self) -> Result<()> {
        let (critical, wait) = (self.probes.exterior(Temperature::Critical)?, 1e8);
        let points = measure(geometric(1e-4, 1e-2, 7), |part| {
            Ok(critical.ageing(wait, &[wait / part])?.values[0].ratio)
        })?;
        let labels = ["At T_{c}, X tends to ½", "s / t", "X"];
        self.claim("ageing_critical", labels, points).expect(Reading::Limit, 0.5, 1e-3);

        let warm = self.probes.exterior(self.warm())?;
        let ratio = |remainder: f64| {
            let wait = -remainder.ln() / warm.decay();
            Ok(warm.ageing(wait, &[wait + 1.0 / warm.decay()])?.values[0].ratio)
        };
        let labels = ["Above T_{c}, X tends to 1", "e^{−κs}", "X"];
        self.claim("ageing_steady", labels, measure(geometric(1e-5, 1e-3, 7), ratio)?).expect(
            Reading::Limit,
            1.0,
            1e-4,
        );
        Ok(())
    }

    fn response(&mut self) -> Result<()> {
        let temperature = self.warm();
        let response = self.probes.model.at(temperature, 0.0)?.response()?;
        let points = measure(geometric(0.03, 1.0, 4), |omega| {
            let ratio = self.probes.driven_response(temperature, omega)? / response.susceptibility(omega);
            Ok(1.0 + (ratio - 1.0).norm())
        })?;
        let labels = ["χ(ω) is that of one relaxation time", "angular frequency ω", "χ / χ_{exact}"];
        self.claim("dynamic_susceptibility", labels, points).expect(Reading::Departure, 0.0, 1e-3);
        if let Some(ratio) = response.fdt_ratio() {
            let chi = self.probes.susceptibility(temperature)?;
            let points = measure([19.0, 23.0, 29.0].map(f64::recip).into_iter(), |inverse| {
                let total = self.probes.total_correlation(temperature, inverse.recip().round() as usize)?;
                Ok(temperature * chi / total)
            })?;
            let labels = ["The fluctuation-dissipation ratio is KW, not 1", "1 / box size", "Tχ / ΣP"];
            self.claim("fdt_ratio", labels, points).expect(Reading::Limit, ratio, 1e-4);
        }
        Ok(())
    }
}
