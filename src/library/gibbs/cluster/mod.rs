//! Monte Carlo sampling of the Gibbs distribution, with cluster flips. It has no time step, and so
//! no time-step bias.
//!
//! A sweep moves each site, and then flips clusters. The whole field is also reflected between wells
//! that are not mirror images, and now and then shifted, which a soft uniform mode needs. A vector field
//! makes the last two kinds of moves along one direction at a time, and in a source it is also tilted.

mod embedding;
mod flips;
mod labels;
mod local;
mod sublattices;
#[cfg(test)]
mod tests;
mod variates;

use embedding::{Embedding, tilt};
use flips::{Flips, Rule};
use local::{LocalMoves, Step};
use rand::RngExt;
use rand_distr::StandardNormal;
use variates::Variates;

use super::landscape::Well;
use super::{Energy, Landscape, Start};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::components::signed_length;
use crate::library::base::random::{RandomKey, Use};
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::with_terms;

/// The rarer moves are made once in this many sweeps.
const CYCLE: usize = 8;
/// The zeros after the sites, into which a vector or a word of bonds may reach.
const PADDING: usize = labels::WORD;

/// A Markov chain of fields.
pub(crate) struct ClusterSampler {
    energy: Energy,
    proposals: Proposals,
    /// The sites of one component after the other, and then the [`PADDING`].
    field: Vec<f64>,
    sweeps: usize,
    variates: Variates,
    local: LocalMoves,
    flips: Flips,
    /// For a vector field.
    embedding: Option<Embedding>,
}

impl ClusterSampler {
    /// Sites are numbered in 32 bits.
    pub const MAX_SITES: usize = u32::MAX as usize - 1;

    /// Its memory for so many components, in arrays over the sites.
    pub fn copies(components: usize) -> f64 {
        4.5 + components as f64 + if components > 1 { 2.0 } else { 0.0 }
    }

    pub fn new(landscape: &Landscape, start: Start, key: RandomKey) -> Self {
        let (energy, sites) = (landscape.energy.clone(), landscape.energy.sites());
        let mut field = vec![0.0; energy.components * sites + PADDING];
        match start {
            Start::Uniform(m) => field[..sites].fill(m),
            Start::Disordered => disorder(&mut field[..energy.components * sites], landscape, key),
        }
        Self {
            flips: Flips::new(&energy),
            embedding: (energy.components > 1).then(|| Embedding::new(&energy)),
            proposals: Proposals::new(landscape),
            energy,
            field,
            sweeps: 0,
            variates: Variates::new(key),
            local: LocalMoves::new(landscape),
        }
    }

    pub fn sweeps(&self) -> usize {
        self.sweeps
    }

    /// The sites in C order, for one component after the other.
    pub fn field(&self) -> &[f64] {
        &self.field[..self.field.len() - PADDING]
    }

    pub fn sweep(&mut self) {
        let Self { energy, proposals, field, variates, local, flips, embedding, .. } = self;
        let in_turn = |steps: &[Step], turn: usize| steps.get(turn % steps.len().max(1)).copied();
        let cycle = self.sweeps.is_multiple_of(CYCLE).then_some(self.sweeps / CYCLE);
        let turn =
            if self.sweeps.is_multiple_of(proposals.period) { self.sweeps / proposals.period } else { 0 };
        let step = proposals.of_sites[turn % proposals.of_sites.len()];
        let rule = if cycle.is_some() { Rule::HeatBath } else { Rule::AgainstLargest };
        let shift = cycle.and_then(|cycle| in_turn(&proposals.shifts, cycle));
        let of_all = shift.into_iter().chain(in_turn(&proposals.reflections, self.sweeps));
        let len = field.len() - PADDING;
        if let Some(embedding) = embedding {
            let squares = embedding.squares(&field[..len]);
            local.apply(field, squares, energy, step, variates);
            embedding.flip(&mut field[..len], energy, (flips, rule), variates);
            of_all.for_each(|step| embedding.move_all(&mut field[..len], energy, step, variates));
            proposals.tilt.into_iter().for_each(|width| tilt(&mut field[..len], energy, width, variates));
        } else {
            local.apply(field, &[], energy, step, variates);
            flips.apply(field, energy, rule, variates);
            of_all.for_each(|step| move_all(&mut field[..len], energy, step, variates));
        }
        self.sweeps += 1;
    }

    /// Writes or reads all the state that is needed to resume with bitwise identical results.
    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        stream.index(&mut self.sweeps);
        self.variates.transfer_state(stream);
        stream.numbers(&mut self.field[..self.energy.components * self.energy.sites()]);
    }
}

/// Puts each site at random into one of the wells next to 0. At weak noise the steps are too short to
/// descend from a barrier, or to smooth out what a domain wall leaves behind, so then all sites start
/// in the same well. Vectors get random directions, or likewise all the same.
fn disorder(field: &mut [f64], landscape: &Landscape, key: RandomKey) {
    let (mut wells, mut stream) = (landscape.near_zero(), key.stream(Use::Initial, 0, 0));
    let (sites, is_vector) = (landscape.energy.sites(), landscape.energy.components > 1);
    let distance = if is_vector { wells[1].m.abs() + wells[0].m.abs() } else { wells[1].m - wells[0].m };
    let is_frozen = distance > 50.0 * wells[0].site_spread;
    if is_frozen {
        wells = [wells[stream.random_range(0..2)]; 2];
    }
    field[..sites].fill_with(|| {
        let well = wells[stream.random_range(0..2)];
        well.m + well.site_spread * stream.random_range(-2.0..2.0)
    });
    let mut direction = vec![0.0; landscape.energy.components];
    for site in (0..sites).filter(|_| is_vector && !is_frozen) {
        direction.fill_with(|| stream.sample(StandardNormal));
        let factor = field[site] / signed_length(&direction).abs();
        field[site..].iter_mut().step_by(sites).zip(&direction).for_each(|(m, entry)| *m = factor * entry);
    }
}

/// The proposals that suit the wells of a potential. Those of one kind are used in rotation.
struct Proposals {
    /// Single-site proposals. One sweep in each `period` takes the next of them, and the other
    /// sweeps take the first.
    of_sites: Vec<Step>,
    period: usize,
    shifts: Vec<Step>,
    reflections: Vec<Step>,
    /// The angle by which a whole vector field is turned, if it has a source and a well apart from 0.
    tilt: Option<f64>,
}

impl Proposals {
    fn new(landscape: &Landscape) -> Self {
        let home = landscape.dominant();
        let others = landscape.distinct_wells().filter(|well| well.m != home.m);
        let wells: Vec<&Well> = [home].into_iter().chain(others).collect();
        let pairs = wells.iter().enumerate().flat_map(|(i, a)| wells[..i].iter().map(move |b| (a.m, b.m)));
        // The steps of a whole vector field act on the length of its mean.
        let value = |m: f64| if landscape.energy.components > 1 { m.abs() } else { m };
        let reflections: Vec<Step> = pairs.map(|(a, b)| Step::between(value(a), value(b))).collect();
        let longest = wells.iter().map(|well| well.m.abs()).fold(0.0, f64::max);
        let pull = landscape.energy.force.source().abs() * landscape.energy.sites() as f64 * longest;
        Self {
            of_sites: wells
                .iter()
                .map(|well| Step::random(well.site_spread))
                .chain(reflections.clone())
                .collect(),
            period: if landscape.has_stray_sites() { 1 } else { CYCLE },
            shifts: wells.iter().map(|well| Step::random(well.mean_spread)).collect(),
            reflections,
            tilt: (pull > 0.0).then(|| (3.0 / pull.sqrt()).min(std::f64::consts::PI)),
        }
    }
}

/// Applies the same step to every site, which leaves the energy of the bonds unchanged. It is accepted by
/// the heat-bath rule, since a reflection that was always accepted would make the Markov chain periodic.
fn move_all(sites: &mut [f64], energy: &Energy, step: Step, variates: &mut Variates) {
    let [uniform, threshold] = variates.pair();
    let cost = with_terms!(energy.force, N => {
        let rise = energy.force.potential_change::<N>();
        vectorize!(reduce::sum(sites, #[inline(always)] |m| rise(m, step.apply(m, uniform))))
    });
    if cost < threshold {
        sites.iter_mut().for_each(|m| *m = step.apply(*m, uniform));
    }
}
