//! The exact solution of the linear Langevin equation du = (−Λu + f) dt + σ dW, with Λ diagonal.
//!
//! Each mode is an Ornstein-Uhlenbeck process. Over a time h, one with the decay rate −z/h becomes
//! e^z u + hφ₁(z) f + σ√(hφ₁(2z)) R, with R a standard normal number. If the coefficients change,
//! their integrals take the place of those products with h.
//!
//! Gillespie, Phys. Rev. E 54, 2084 (1996).

use super::interface::{Clock, Integrator, Interval};
use super::quadrature::IntegratedCoefficients;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::base::random::RandomKey;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    Contents, Discretization, Operator, OuterPass, Propagator, Rhs, SourceModes, SpectralOperator, View,
    Visit, ZeroModes,
};

pub(crate) struct Linear {
    operator: SpectralOperator,
    evolution: Evolution,
    /// None without noise.
    key: Option<RandomKey>,
    /// Without noise these stay the modes at the time `origin`, and no round-off builds up.
    modes: Buffer,
    origin: f64,
    /// Σ(∂_i u)² for each axis.
    gradients: Option<[f64; 3]>,
}

/// The map from the stored modes to the present ones.
struct Evolution {
    /// F, if it is constant, and else its integrals since the origin.
    rhs: Rhs,
    integrals: Option<IntegratedCoefficients>,
    h: f64,
    propagator: Propagator,
    source: Option<SourceModes>,
}

impl Evolution {
    /// Sets the time since the stored modes.
    fn set(&mut self, h: f64) {
        self.h = h;
        match self.integrals {
            Some(integrals) => self.propagator.set(1.0, integrals.symbol),
            None => self.propagator.set(h, self.rhs.symbol()),
        }
    }

    /// The present modes of a component in a column, without new noise.
    #[inline(always)]
    fn apply(&self, [component, column]: [usize; 2], old: &[f64], new: &mut [f64]) {
        let n = new.len();
        let (modes, old) = (self.propagator.column(column).part(0, n), &old[..n]);
        for k in 0..n {
            new[k] = modes.exp(k) * old[k];
        }
        match (self.source.as_ref().filter(|_| component == 0), self.integrals) {
            (Some(source), Some(integrals)) => source.add(integrals.gain, |_| 1.0, column, new),
            (Some(source), None) => source.add(self.h * self.rhs.source(), |k| modes.phi(k)[0], column, new),
            (None, _) => {}
        }
    }

    /// Adds the noise that some standard normal numbers stand for.
    #[inline(always)]
    fn add_noise(&self, column: usize, normals: &[f64], new: &mut [f64]) {
        let n = new.len();
        let (modes, normals) = (self.propagator.column(column).part(0, n), &normals[..n]);
        let amplitude = self.rhs.noise_amplitude(self.h);
        for k in 0..n {
            new[k] += amplitude * modes.noise(k) * normals[k];
        }
    }
}

impl Linear {
    /// The arrays over the sites that it holds.
    pub fn copies(space: &Discretization) -> f64 {
        2.0 * space.system.components as f64 + Propagator::copies(space)
    }

    pub fn new(space: &Discretization, key: RandomKey) -> Result<Self> {
        let operator = SpectralOperator::new(space)?;
        let evolution = Evolution {
            rhs: space.first.clone(),
            integrals: (!space.is_constant()).then(IntegratedCoefficients::default),
            h: 0.0,
            propagator: operator.propagator()?,
            source: SourceModes::new(space),
        };
        let (key, modes) = (space.is_noisy().then_some(key), Buffer::zeros(operator.len())?);
        Ok(Self { operator, evolution, key, modes, origin: 0.0, gradients: None })
    }

    /// Hands the present modes to the operator, with the noise of a step if one is given. Returns
    /// their squared norm.
    fn propagate(&mut self, step: Option<u64>) -> f64 {
        let evolution = &self.evolution;
        let all_driven =
            self.key.is_some() || evolution.source.as_ref().is_some_and(|source| source.in_every_column);
        let zero_modes = if all_driven { ZeroModes::default() } else { evolution.propagator.zero_modes() };
        let (eigenvalues, noise) = (&evolution.propagator.eigenvalues, self.key.zip(step));
        let pass = OuterPass { zero_modes, ..OuterPass::WRITE };
        let [norm, gradients @ ..] = self.operator.visit_modes(&mut self.modes, &pass, |place, new, old| {
            let [component, column] = place;
            vectorize!({
                evolution.apply(place, old, new);
                if let Some((key, step)) = noise {
                    key.for_component(component).draw_normals(step, column, old, |_, normal| normal);
                    evolution.add_noise(column, old, new);
                    old.copy_from_slice(new);
                }
                eigenvalues.weigh_squares(column, new)
            })
        });
        self.operator.keep_field(pass.zero_modes);
        self.gradients = Some(eigenvalues.unarranged(gradients));
        norm
    }
}

impl Integrator for Linear {
    fn reset(&mut self, clock: &Clock) -> &mut [f64] {
        (self.origin, self.gradients) = (clock.time, None);
        self.evolution.integrals = self.evolution.integrals.map(|_| IntegratedCoefficients::default());
        self.operator.set_contents(Contents::Given)
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        self.operator.begin_step(&mut self.modes);
        if let Some(integrals) = &mut self.evolution.integrals {
            *integrals = integrals.then(IntegratedCoefficients::over(interval, clock.time)?);
        }
        self.evolution.set(interval.end - if self.key.is_some() { clock.time } else { self.origin });
        let growth = self.evolution.integrals.map(|sums| sums.gain.abs() + (-sums.symbol.decay()).exp());
        // At a knot the field is not asked for, and is made only if it may have overflowed.
        let due = growth.is_none_or(|growth| growth > 1e50 || growth.is_nan());
        if due && !self.propagate(Some(clock.steps)).is_finite() {
            return Err(Error::Diverged { time: interval.end });
        }
        if self.key.is_some() {
            self.evolution.set(0.0);
        }
        clock.arrive(interval.end);
        Ok(())
    }

    fn view(&mut self, visit: Visit) -> View<'_> {
        if self.operator.contents() == Contents::Nothing {
            self.propagate(None);
        }
        let (evolution, modes, columns) =
            (&self.evolution, &*self.modes, self.operator.transform().own_columns());
        let field = move |start: usize, line: &mut [f64]| {
            let number = start / line.len();
            let place = [number / columns.len(), columns.start + number % columns.len()];
            vectorize!(evolution.apply(place, &modes[start..], line));
        };
        View { gradients: self.gradients, ..self.operator.view(visit, field) }
    }

    fn transfer_state(&mut self, clock: &Clock, stream: &mut CheckpointStream) {
        if stream.is_reading() {
            self.operator.begin_step(&mut self.modes);
        }
        if self.key.is_some() {
            self.operator.transfer(stream, &mut self.modes);
        }
        if let Some(IntegratedCoefficients { symbol, gain }) = &mut self.evolution.integrals {
            stream.numbers(&mut symbol.0);
            stream.number(gain);
        }
        if stream.is_reading() {
            self.evolution.set(if self.key.is_some() { 0.0 } else { clock.time - self.origin });
            self.propagate(None);
        }
    }
}
