//! Exponential Runge-Kutta schemes with fixed steps, for du = [Lu + N(u, t)] dt + σ dW on the modes.
//!
//! L is the symbol at the middle of the step, and N the rest of F. The schemes are tables in
//! [`scheme`](super::scheme). The noise is that of the linear equation, which is exact.
//!
//! No N is stored. Each is added at once to the partial sums of all later stages, and the last
//! stage's sum takes the place of u. So ETDRK2 needs a single array of modes, which halves the
//! traffic to memory that limits a step on a large box.
//!
//! Cox and Matthews, J. Comput. Phys. 176, 430 (2002); Krogstad, J. Comput. Phys. 203, 75 (2005).

mod stages;

use stages::Sums;

use super::interface::{Clock, Integrator, Interval};
use super::scheme::Scheme;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::base::random::RandomKey;
use crate::library::base::reduce::squared_norm;
use crate::library::grid::operators::{
    Contents, Discretization, Operator, OuterPass, Propagator, SpectralOperator, View, Visit, ZeroModes,
};

pub(crate) struct Exponential {
    operator: SpectralOperator,
    scheme: Scheme,
    /// None without noise.
    key: Option<RandomKey>,
    /// For half of the step and for all of it.
    propagators: [Propagator; 2],
    /// For each column, the sums of some stages from the last one back. Between steps the first is u.
    store: Buffer,
    arrays: usize,
}

/// The first stage is used at once. It is kept only if N needs it, as it does when the symbol changes.
fn arrays(space: &Discretization, scheme: Scheme) -> usize {
    (scheme.stages().len() - usize::from(space.is_constant())).max(1)
}

impl Exponential {
    pub fn new(space: &Discretization, scheme: Scheme, key: RandomKey) -> Result<Self> {
        let (operator, arrays) = (SpectralOperator::new(space)?, arrays(space, scheme));
        let propagators = [operator.propagator()?, operator.propagator()?];
        let store = Buffer::zeros(arrays * operator.len())?;
        Ok(Self { operator, scheme, key: space.is_noisy().then_some(key), propagators, store, arrays })
    }

    /// The arrays over the sites that it holds.
    pub fn copies(space: &Discretization, scheme: Scheme) -> f64 {
        ((1 + arrays(space, scheme)) * space.system.components) as f64 + 2.0 * Propagator::copies(space)
    }
}

impl Integrator for Exponential {
    fn reset(&mut self, _: &Clock) -> &mut [f64] {
        self.operator.set_contents(Contents::Given)
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        let Self { operator, propagators, store, .. } = self;
        let (mut next, stages) = (*clock, self.scheme.stages());
        let (h, last) = (next.tick(interval.end, interval.dt, 1), stages.len() - 1);
        // An error of the schedule must come before u is overwritten.
        let (start, middle) = (interval.rhs(clock.time)?, interval.rhs(clock.time + 0.5 * h)?);
        let end = if last > 0 { interval.rhs(next.time)? } else { middle.clone() };
        let (symbol, first_node) = (middle.symbol(), stages[0].node);
        for node in [first_node, 1.0] {
            propagators[usize::from(node == 1.0)].set(node * h, symbol);
        }
        if operator.contents() != Contents::HalfTransformed {
            operator.begin_step(store);
            operator.visit_modes(store, &OuterPass::WRITE, |_, modes, stored| {
                modes.copy_from_slice(&stored[..modes.len()]);
                []
            });
        }
        let amplitude = middle.noise_amplitude(first_node * h);
        let (mut rhs, mut norm) = (&start, 0.0);
        for (j, stage) in stages.iter().enumerate() {
            let own_symbol = rhs.symbol();
            operator.apply_local(rhs, symbol.decay())?;
            [norm] = operator.visit_modes(store, &OuterPass::BOTH, |[component, column], modes, stored| {
                let columns = propagators.each_ref().map(|propagator| propagator.column(column));
                let mut sums = Sums::new(stages, columns, stored, modes.len());
                if own_symbol != symbol {
                    let u = &*sums.of_stage[j.checked_sub(1).unwrap_or(last)];
                    propagators[1].add_difference([symbol, own_symbol], column, u, modes);
                }
                sums.accumulate(j, h, modes);
                if let Some(key) = self.key.filter(|_| j == 0).map(|key| key.for_component(component)) {
                    sums.add_noise(amplitude, |draw| key.normals(2 * clock.steps + draw, column), modes);
                }
                if self.arrays == stages.len() {
                    sums.of_stage[j].copy_from_slice(modes);
                }
                [if j == last { squared_norm(modes) } else { 0.0 }]
            });
            rhs = if stage.node == 1.0 { &end } else { &middle };
        }
        if !norm.is_finite() {
            return Err(Error::Diverged { time: next.time });
        }
        operator.keep_field(ZeroModes::default());
        *clock = next;
        Ok(())
    }

    fn view(&mut self, visit: Visit) -> View<'_> {
        let (store, arrays) = (&*self.store, self.arrays);
        self.operator
            .view(visit, move |start, line| line.copy_from_slice(&store[arrays * start..][..line.len()]))
    }

    fn transfer_state(&mut self, _: &Clock, stream: &mut CheckpointStream) {
        if stream.is_reading() {
            self.operator.set_contents(Contents::Nothing);
        }
        self.operator.transfer_first(stream, &mut self.store, self.arrays);
    }
}
