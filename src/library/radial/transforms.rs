//! The Laplace transforms of G and Q, built from solutions u(q) of ∇²u = q²u with u(a) = 1.
//!
//! A field that obeys ∂f/∂t = D∇²f − κf, starts as a profile u₀ with ∇²u₀ = q₀²u₀ and is 0 on the
//! sphere has the transform (u₀ − u(q)) / (s + κ − Dq₀²), where Dq² = s + κ. A value b(t) on the
//! sphere adds b̂(s) u(q). G and Q are sums of such terms. Q has its own transform, with κ = 0,
//! because (P − G)e^κt loses every digit once κt is large.

use num_complex::Complex64;

use super::differences::Differences;
use super::elements::Elements;
use super::{Exterior, Method, Profile, talbot};

/// Each result is computed twice, and the difference is its error estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Pass {
    Answer,
    Check,
}

/// A real combination of profiles, with the sums of the moduli of its terms: round-off is
/// proportional to those.
pub(super) struct Sum {
    pub values: Vec<f64>,
    pub drop: f64,
    pub flux: f64,
    pub value_moduli: f64,
    pub drop_moduli: f64,
    pub flux_moduli: f64,
}

impl Sum {
    fn new(len: usize) -> Self {
        Self {
            values: vec![0.0; len],
            drop: 0.0,
            flux: 0.0,
            value_moduli: 0.0,
            drop_moduli: 0.0,
            flux_moduli: 0.0,
        }
    }

    fn add(&mut self, weight: Complex64, profile: &Profile) {
        for (sum, value) in self.values.iter_mut().zip(&profile.values) {
            *sum += (weight * value).re;
        }
        let (drop, flux) = (weight * profile.drop, weight * profile.flux);
        self.drop += drop.re;
        self.flux += flux.re;
        self.value_moduli += weight.l1_norm();
        self.drop_moduli += drop.l1_norm();
        self.flux_moduli += flux.l1_norm();
    }
}

enum Space {
    Elements(Elements),
    Differences(Differences),
}

/// One discretization, for one time and one increasing list of distances from the sphere.
pub(super) struct Transforms<'a> {
    problem: &'a Exterior,
    space: Space,
    nodes: usize,
    t: f64,
    xs: &'a [f64],
}

impl<'a> Transforms<'a> {
    /// `t` is infinite for the steady state.
    pub fn new(problem: &'a Exterior, pass: Pass, t: f64, xs: &'a [f64]) -> Self {
        let answer = pass == Pass::Answer;
        let space = match problem.method {
            Method::Spectral { terms } => Space::Elements(Elements {
                terms: if answer { terms } else { terms - terms / 8 - 1 },
                size: if answer { 0.8 } else { 1.0 },
                // P must have a small relative error, G and Q only a small absolute one.
                depth: if t.is_infinite() { 700.0 } else { 42.0 },
            }),
            Method::Differences { points } => {
                let start = problem.start.map_or(f64::INFINITY, |start| start.length);
                let spread = if t > 0.0 { (problem.diffusion * t).sqrt() } else { f64::INFINITY };
                let lengths = [problem.correlation_length(), start, spread];
                let points = if answer { points } else { points / 2 };
                let farthest = xs.last().copied().unwrap_or(0.0);
                Space::Differences(Differences::new(problem, points, &lengths, farthest))
            }
        };
        Self { problem, space, nodes: if answer { 28 } else { 22 }, t, xs }
    }

    /// P.
    pub fn steady(&self) -> Sum {
        let mut sum = Sum::new(self.xs.len());
        let profile = self.decaying(self.problem.correlation_length());
        sum.add(self.problem.steady_contact().into(), &profile);
        sum
    }

    /// G.
    pub fn correlation(&self) -> Sum {
        let problem = self.problem;
        let mut sum = Sum::new(self.xs.len());
        let (m, kt) = (problem.magnetization, problem.decay * self.t);
        // m(t) = m + lag·e^−κt/2, and the boundary value on the sphere is 1 − m(t)².
        let lag = problem.start.map_or(0.0, |start| start.magnetization) - m;
        let dirichlet_value = |z: Complex64| {
            problem.steady_contact() * z.inv()
                - 2.0 * m * lag * (z + 0.5 * kt).finv()
                - lag * lag * (z + kt).finv()
        };
        let start = problem.start.map(|start| (1.0 - start.magnetization.powi(2), start.length));
        self.invert(&mut sum, kt, dirichlet_value, start.as_slice());
        sum
    }

    /// G and ∂G/∂t, from independent spins without a field.
    pub fn correlation_and_rate(&self) -> [Sum; 2] {
        let [mut g, mut rate] = [(); 2].map(|()| Sum::new(self.xs.len()));
        let kt = self.problem.decay * self.t;
        let spread = self.problem.diffusion.sqrt() * self.t.sqrt();
        for (z, weight) in talbot::nodes(self.nodes) {
            let profile = self.solve((z + kt).sqrt() / spread);
            g.add(weight * z.inv(), &profile);
            rate.add(weight / self.t, &profile);
        }
        [g, rate]
    }

    /// Q, which starts as P less the initial G.
    pub fn transient(&self) -> Sum {
        let mut sum = Sum::new(self.xs.len());
        let mut starts = vec![(1.0, self.problem.correlation_length())];
        starts.extend(self.problem.start.map(|start| (-1.0, start.length)));
        self.invert(&mut sum, 0.0, |_| Complex64::ZERO, &starts);
        sum
    }

    /// Adds a field with decay κt = `kt`. `dirichlet_value` is the transform of its value on the sphere,
    /// in z = st, and `starts` are the amplitudes and decay lengths of its initial profiles.
    fn invert(
        &self,
        sum: &mut Sum,
        kt: f64,
        dirichlet_value: impl Fn(Complex64) -> Complex64,
        starts: &[(f64, f64)],
    ) {
        let profiles: Vec<_> = starts.iter().map(|&(_, length)| self.decaying(length)).collect();
        if self.t == 0.0 {
            for (&(amplitude, _), profile) in starts.iter().zip(&profiles) {
                sum.add(amplitude.into(), profile);
            }
            return;
        }
        let spread = self.problem.diffusion.sqrt() * self.t.sqrt();
        for (z, weight) in talbot::nodes(self.nodes) {
            let mut on_sphere = weight * dirichlet_value(z);
            for (&(amplitude, length), profile) in starts.iter().zip(&profiles) {
                let term = amplitude * weight * (z + (kt - (spread / length).powi(2))).finv();
                sum.add(term, profile);
                on_sphere -= term;
            }
            sum.add(on_sphere, &self.solve((z + kt).sqrt() / spread));
        }
    }

    fn decaying(&self, length: f64) -> Profile {
        self.solve((1.0 / length).into())
    }

    fn solve(&self, q: Complex64) -> Profile {
        match &self.space {
            Space::Elements(elements) => elements.solve(self.problem, q, self.xs),
            Space::Differences(differences) => differences.solve(q, self.xs),
        }
    }
}
