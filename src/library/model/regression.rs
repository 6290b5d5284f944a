//! The least-squares fit tanh β(Σ J_k σ_k + H) ≈ Σ γ_k σ_k + γ_H over the states of the neighbours.
//!
//! The spins are orthogonal over those states, so each coefficient is a plain mean. Every mean is
//! arranged as a sum of terms that do not cancel, which keeps its relative accuracy at any
//! temperature. Bonds of equal strength are summed together, with binomial weights.

use rayon::prelude::*;

use crate::library::base::error::{Error, Result, bounded, scale};
use crate::library::base::number::bisect;

/// The most neighbours a spin may have: the fit visits up to 2^z states.
const MAX_BONDS: usize = 24;

/// The optimal linear rate w = (α/2)(1 − σ(Σ γ_k σ_k + γ_H)) of a spin with any couplings.
///
/// ```
/// use glauber_tdgl::model::Regression;
///
/// // Two neighbours leave no room for an error, whatever their couplings.
/// let fit = Regression::new(&[1.0, 0.4], 1.5, 0.0)?;
/// assert_eq!(fit.rms_error, 0.0);
/// assert!((fit.gamma[0] - 0.556046592803539).abs() < 1e-14);
/// # Ok::<(), glauber_tdgl::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Regression {
    /// γ_k, one for each bond.
    pub gamma: Vec<f64>,
    /// γ_H.
    pub gamma_h: f64,
    /// 1 − Σ|γ_k|, accurate also where the subtraction would round to 0.
    pub gap: f64,
    /// The root mean square of tanh − fit.
    pub rms_error: f64,
}

impl Regression {
    /// Fits the rate of a spin with up to 24 `bonds` J_k of either sign.
    pub fn new(bonds: &[f64], temperature: f64, field: f64) -> Result<Self> {
        let neighbourhood = Neighbourhood::new(bonds, 1.0 / scale("temperature", temperature)?, field)?;
        Ok(neighbourhood.regression())
    }
}

/// A spin's bonds, its field and the inverse temperature, which may be infinite.
#[derive(Debug, Clone)]
pub(crate) struct Neighbourhood {
    bonds: Vec<f64>,
    groups: Vec<Group>,
    pub beta: f64,
    pub field: f64,
}

/// The bonds that share one |J|.
#[derive(Debug, Clone, Copy)]
struct Group {
    strength: f64,
    count: usize,
}

/// A class of states, with each neighbour counted in the direction that its bond favours.
#[derive(Debug, Clone, Copy)]
pub(crate) struct State {
    pub weight: f64,
    /// Σ |J_k| σ_k.
    pub energy: f64,
    /// S = Σ σ_k.
    pub sum: f64,
    /// Σ c_k σ_k, for the coefficients c_k passed to `states`.
    fit: f64,
}

impl State {
    fn join(self, other: Self) -> Self {
        Self {
            weight: self.weight * other.weight,
            energy: self.energy + other.energy,
            sum: self.sum + other.sum,
            fit: self.fit + other.fit,
        }
    }
}

impl Neighbourhood {
    pub fn new(bonds: &[f64], beta: f64, field: f64) -> Result<Self> {
        if !(1..=MAX_BONDS).contains(&bonds.len()) {
            let fix = format!("give between 1 and {MAX_BONDS}");
            return Err(Error::invalid("number of bonds", bonds.len(), fix));
        }
        let mut groups: Vec<Group> = Vec::new();
        for &bond in bonds {
            let strength = bounded("coupling", bond)?.abs();
            match groups.iter_mut().find(|group| group.strength == strength) {
                Some(group) => group.count += 1,
                None => groups.push(Group { strength, count: 1 }),
            }
        }
        Ok(Self { bonds: bonds.to_vec(), groups, beta, field: bounded("field", field)? })
    }

    pub fn bonds(&self) -> &[f64] {
        &self.bonds
    }

    /// β times an energy, with 0 staying 0 at T = 0.
    pub fn reduced(&self, energy: f64) -> f64 {
        if energy == 0.0 { 0.0 } else { self.beta * energy }
    }

    /// Every class of states of the neighbours.
    pub fn states(&self) -> Vec<State> {
        states(&self.groups, &[])
    }

    pub fn regression(&self) -> Regression {
        let by_group: Vec<f64> = (0..self.groups.len()).map(|g| self.gamma(g)).collect();
        let gamma = self.bonds.iter().map(|bond| {
            let group = self.groups.iter().position(|g| g.strength == bond.abs());
            by_group[group.expect("every bond has a group")].copysign(*bond)
        });
        Regression {
            gamma: gamma.collect(),
            gamma_h: mean(&self.groups, &[], |s| self.odd(self.field, s.energy)),
            gap: self.gap(),
            rms_error: self.rms_error(&by_group),
        }
    }

    /// The temperature at which Σ|γ_k| = 1 without a field, or 0 if there is none.
    pub fn critical_temperature(&self) -> f64 {
        let gap = |temperature: f64| {
            let neighbourhood = Self { beta: 1.0 / temperature, field: 0.0, ..self.clone() };
            neighbourhood.gap()
        };
        if gap(0.0) >= 0.0 {
            return 0.0;
        }
        let mean_field = self.bonds.iter().map(|bond| bond.abs()).sum();
        bisect(mean_field, 0.0, |temperature| gap(temperature) >= 0.0)
    }

    /// |γ_k| of one group: half the change of tanh when that neighbour flips.
    fn gamma(&self, group: usize) -> f64 {
        let mut others = self.groups.clone();
        others[group].count -= 1;
        let strength = others[group].strength;
        mean(&others, &[], |s| self.odd(strength, s.energy + self.field))
    }

    /// 1 − ⟨S tanh⟩, with tanh split into its sign, whose mean is exact, and a small remainder.
    fn gap(&self) -> f64 {
        let aligned = |s: State| if s.energy == 0.0 { 0.0 } else { s.sum * s.energy.signum() };
        let rest = |energy: f64| {
            let tail = |x: f64| 0.5 * one_minus_tanh(self.reduced(x));
            tail(energy.abs() + self.field) + tail(energy.abs() - self.field)
        };
        (1.0 - mean(&self.groups, &[], aligned)) + mean(&self.groups, &[], |s| aligned(s) * rest(s.energy))
    }

    /// ½[tanh β(a + b) + tanh β(a − b)] = sinh 2βa / (cosh 2βa + cosh 2βb), free of overflow.
    fn odd(&self, a: f64, b: f64) -> f64 {
        let decay = |x: f64| (-2.0 * self.reduced(x)).exp();
        let (size, b) = (a.abs(), b.abs());
        let rise = -(-4.0 * self.reduced(size)).exp_m1();
        (rise / ((1.0 + decay(size + b)) * (1.0 + decay(size - b)))).copysign(a)
    }

    /// The parts of tanh that are odd and even in the neighbours are orthogonal, so their
    /// squared errors add.
    fn rms_error(&self, gamma: &[f64]) -> f64 {
        let groups = &self.groups;
        let weak = self.reduced(self.bonds.iter().map(|bond| bond.abs()).sum()) < 0.5;
        // With weak bonds tanh is nearly its tangent, which the fit would absorb: leave it out.
        let parts = |s: State| match weak {
            true => beyond_tangent(self.reduced(s.energy), self.reduced(self.field)),
            false => (self.odd(s.energy, self.field), self.odd(self.field, s.energy)),
        };
        let slope = |g: usize| {
            let mut select = vec![0.0; groups.len()];
            select[g] = 1.0 / groups[g].count as f64;
            mean(groups, &select, |s| s.fit * parts(s).0)
        };
        let slopes = match weak {
            true => (0..groups.len()).map(slope).collect(),
            false => gamma.to_vec(),
        };
        let offset = mean(groups, &[], |s| parts(s).1);
        // An odd function of two spins is linear.
        let exact = self.bonds.iter().filter(|&&bond| bond != 0.0).count() <= 2;
        let square = mean(groups, &slopes, |s| {
            let (odd, even) = parts(s);
            (if exact { 0.0 } else { (odd - s.fit).powi(2) }) + (even - offset).powi(2)
        });
        square.sqrt()
    }
}

pub(crate) fn one_minus_tanh(x: f64) -> f64 {
    2.0 / (1.0 + (2.0 * x).exp())
}

/// The odd and even parts in x of tanh(x + h) − tanh h − x sech² h, for |x| < ½.
fn beyond_tangent(x: f64, h: f64) -> (f64, f64) {
    // x cosh x − sinh x = Σ 2k x^(2k+1) / (2k+1)!
    let (mut term, mut series) = (x, 0.0);
    for k in (2..=18).step_by(2).map(f64::from) {
        term *= x * x / (k * (k + 1.0));
        series += k * term;
    }
    let (t, b, sech2) = (x.tanh(), h.tanh(), h.cosh().powi(-2));
    let bend = b * t * t / (1.0 - (b * t).powi(2));
    (sech2 * (b * t * bend - series / x.cosh()), -sech2 * bend)
}

fn states(groups: &[Group], coefficients: &[f64]) -> Vec<State> {
    let mut all = vec![State { weight: 1.0, energy: 0.0, sum: 0.0, fit: 0.0 }];
    for (g, group) in groups.iter().enumerate() {
        let n = group.count;
        let classes = (0..=n).map(|up| {
            let sum = 2.0 * up as f64 - n as f64;
            State {
                weight: binomial(n, up) / 2f64.powi(n as i32),
                energy: sum * group.strength,
                sum,
                fit: sum * coefficients.get(g).unwrap_or(&0.0),
            }
        });
        all = classes.flat_map(|class| all.iter().map(move |s| s.join(class))).collect();
    }
    all
}

/// ⟨f⟩, as a double sum over two halves of the groups: neither list is long, and the order of
/// the additions does not depend on the threads.
fn mean(groups: &[Group], coefficients: &[f64], f: impl Fn(State) -> f64 + Sync) -> f64 {
    let half = groups.len() / 2;
    let (first, second) = coefficients.split_at(half.min(coefficients.len()));
    let outer = states(&groups[..half], first);
    let inner = states(&groups[half..], second);
    let row = |a: &State| inner.iter().map(|b| a.join(*b)).map(|s| s.weight * f(s)).sum::<f64>();
    if outer.len() < 64 {
        outer.iter().map(row).sum()
    } else {
        outer.par_iter().map(row).collect::<Vec<_>>().iter().sum()
    }
}

pub(crate) fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |product, i| product * (n - i) as f64 / (i + 1) as f64)
}
