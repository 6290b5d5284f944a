//! The wells of the potential, and estimates of their weights.
//!
//! The estimates expand about uniform states. They choose the initial conditions of the samples and the
//! sizes of Monte Carlo steps, and say which states a run should have reached. No reported value is
//! computed from them.
//!
//! The wells of a vector field are those on its first axis. Each stands for a whole sphere, with its mirror image.

use std::f64::consts::{E, PI};

use super::Energy;
use crate::library::base::number::bisect;

/// A state is negligible if it changes no average by this fraction.
const NEGLIGIBLE: f64 = 1e-3;
/// A barrier of up to this many Γ is low enough for the noise to cross at once.
const LOW_BARRIER: f64 = 2.0;
/// The most wave numbers of an axis that enter a sum over modes.
const MODES: usize = 16;

/// A minimum of the potential.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Well {
    pub m: f64,
    /// The standard deviation of a site among fixed neighbours, and that of the mean over the box.
    pub site_spread: f64,
    pub mean_spread: f64,
    /// The rise of W to the lower of the barriers next to it.
    barrier: f64,
    /// The logarithm of its weight relative to the dominant well's, and the uncertainty of that.
    log_weight: f64,
    log_weight_error: f64,
}

/// The field with which a sample begins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Start {
    Uniform(f64),
    /// Independent values about 0.
    Disordered,
}

#[derive(Debug, Clone)]
pub(crate) struct Landscape {
    pub energy: Energy,
    /// In order of m.
    pub wells: Vec<Well>,
    dominant: usize,
}

impl Landscape {
    pub fn new(energy: Energy) -> Self {
        let force = &energy.force;
        let resting = force.fixed_points();
        let mut minima = force.phases();
        minima.extend(resting.iter().filter(|&&m| force.slope(m) == 0.0));
        // Against the source, a vector lies on a saddle.
        minima.retain(|m| energy.components == 1 || m * force.source() >= 0.0);
        if minima.is_empty() {
            minima.push(resting.first().copied().unwrap_or(0.0));
        }
        minima.sort_by(f64::total_cmp);
        let mut wells: Vec<Well> = minima.iter().map(|&m| Well::new(&energy, m, &resting)).collect();
        let mut dominant = 0;
        if wells.len() > 1 {
            let terms: Vec<[f64; 3]> = wells.iter().map(|well| well.fluctuations(&energy)).collect();
            let log_ratio = |i: usize, j: usize| {
                terms[j][0] - terms[i][0] - energy.sites() as f64 * energy.rise(wells[j].m, wells[i].m)
            };
            // Of two mirror images, the positive one.
            let eligible = (0..wells.len()).filter(|&i| !force.is_odd() || wells[i].m >= 0.0);
            dominant =
                eligible.reduce(|best, i| if log_ratio(i, best) > 0.0 { i } else { best }).unwrap_or(0);
            let log_weights: Vec<f64> = (0..wells.len()).map(|i| log_ratio(i, dominant)).collect();
            for ((well, log_weight), own) in wells.iter_mut().zip(log_weights).zip(&terms) {
                well.log_weight = log_weight;
                // Each further component has a uniform mode, which the estimate treats roughly.
                well.log_weight_error = (energy.components - 1) as f64
                    + (1..3).map(|order| 2.0 * (own[order] - terms[dominant][order]).abs()).sum::<f64>();
            }
        }
        Self { energy, wells, dominant }
    }

    /// The well with the greatest weight.
    pub fn dominant(&self) -> &Well {
        &self.wells[self.dominant]
    }

    pub fn is_even(&self) -> bool {
        self.energy.force.is_odd()
    }

    /// The wells that the averages can distinguish: in an even potential, one of each mirror pair.
    pub fn distinct_wells(&self) -> impl Iterator<Item = &Well> {
        self.wells.iter().filter(|well| !self.is_even() || well.m >= 0.0)
    }

    /// The well to which a uniform field relaxes from `m`.
    fn basin(&self, m: f64) -> &Well {
        let pull = self.energy.force.value(m);
        let distance = |well: &&Well| {
            let ahead = (well.m - m) * pull >= 0.0 || (well.m - m).abs() < 0.1 * well.mean_spread;
            if ahead { (well.m - m).abs() } else { f64::MAX }
        };
        self.wells.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("there is a well")
    }

    /// The wells on either side of 0 to which a disordered field may relax. They may be the same.
    pub fn near_zero(&self) -> [&Well; 2] {
        [-2.0, 2.0].map(|deviations| self.basin(deviations * self.dominant().mean_spread))
    }

    /// The initial conditions that the samples cycle through: the `ordered` one, one in each further
    /// well that may matter, and a disordered one. One that would stay trapped in a well of negligible
    /// weight is moved.
    pub fn starts(&self, ordered: f64) -> Vec<Start> {
        let (home, near_zero) = (self.dominant(), self.near_zero());
        let ordered = if self.is_trap(self.basin(ordered)) { home.m } else { ordered };
        let (last, reached) = match near_zero.iter().all(|well| self.is_trap(well)) {
            true => (Start::Uniform(home.m + home.site_spread), [home; 2]),
            false => (Start::Disordered, near_zero),
        };
        let is_reached =
            |well: &Well| reached.iter().chain([&self.basin(ordered)]).any(|start| start.m == well.m);
        let is_cut_off = |well: &Well| self.energy.sites() as f64 * well.barrier > LOW_BARRIER;
        let further = self
            .distinct_wells()
            .filter(|well| !is_reached(well) && is_cut_off(well) && self.may_matter(well));
        [ordered].into_iter().chain(further.map(|well| well.m)).map(Start::Uniform).chain([last]).collect()
    }

    /// Whether the whole field, or single sites, may spend enough time in a well to affect the averages.
    fn may_matter(&self, well: &Well) -> bool {
        let effect = self.effect(well.m - self.dominant().m).max(1.0);
        well.log_weight + well.log_weight_error + effect.ln() > NEGLIGIBLE.ln()
            || self.effect_of_sites(well) > NEGLIGIBLE
    }

    /// The relative change in the variance of M or in the Binder cumulant, per unit weight of states whose
    /// M lies at `distance` from the dominant well.
    fn effect(&self, distance: f64) -> f64 {
        let home = self.dominant();
        let in_cumulant = (distance.powi(2) / (home.m.powi(2) + home.mean_spread.powi(2))).powi(2) / 3.0;
        (distance / home.mean_spread).powi(2).max(in_cumulant)
    }

    /// The [`effect`](Self::effect) of single sites in a well, if the coupling is too weak to pull one out.
    fn effect_of_sites(&self, well: &Well) -> f64 {
        let (energy, home) = (&self.energy, self.dominant());
        let (sites, distance) = (energy.sites() as f64, well.m - home.m);
        if 4.0 * energy.stiffness() > well.curvature(energy) {
            return 0.0;
        }
        // The site, its bonds and its neighbours give way like springs in series.
        let neighbours = 2.0 * energy.shape.len() as f64 * home.curvature(energy);
        let compliance = energy.stiffness().recip() + well.curvature(energy).recip() + neighbours.recip();
        let cost = energy.rise(home.m, well.m) + 0.5 * distance * distance / compliance;
        sites * (well.site_spread / home.site_spread) * (-cost).exp() * self.effect(distance / sites)
    }

    /// Whether single sites in another well may show in the averages.
    pub fn has_stray_sites(&self) -> bool {
        self.distinct_wells().any(|well| self.effect_of_sites(well) > NEGLIGIBLE)
    }

    /// Whether a well is negligible, and yet so deep that even one correlation volume could not
    /// leave it at once.
    fn is_trap(&self, well: &Well) -> bool {
        let extent = |axis: usize| well.length(&self.energy, axis).min(self.energy.shape[axis] as f64);
        let region: f64 = (0..self.energy.shape.len()).map(extent).product();
        !self.may_matter(well) && region * well.barrier > LOW_BARRIER
    }

    /// An estimate of the [`effect`](Self::effect) of the states that a run has not reached, given the
    /// ranges within which M and the single sites have stayed. Those states are other wells, slabs of them
    /// between two domain walls, and single sites in them.
    pub fn unseen_effect(&self, [of_mean, of_sites]: [[f64; 2]; 2]) -> f64 {
        let home = self.dominant();
        let effect = |well: &Well| {
            let distance = well.m - home.m;
            let is_unseen = |[low, high]: [f64; 2], part: f64| {
                let mark = home.m + part * distance;
                if distance < 0.0 { low > mark } else { high < mark }
            };
            let (is_mirrored, weight) =
                (self.is_even() && well.m < 0.0, (well.log_weight - well.log_weight_error).min(0.0).exp());
            let mut effect = 0.0;
            if is_unseen(of_mean, 0.25) {
                let uniform = if is_mirrored { 0.0 } else { 1.0 };
                effect += weight * (uniform + self.slab_weight(well) / 12.0) * self.effect(distance);
            }
            if !is_mirrored && self.has_stray_sites() && is_unseen(of_sites, 0.8) {
                effect += self.effect_of_sites(well);
            }
            effect
        };
        let is_apart =
            |well: &&Well| well.m != home.m && (self.energy.components == 1 || well.m * home.m >= 0.0);
        self.wells.iter().filter(is_apart).map(effect).sum()
    }

    /// The weight of two flat domain walls between the dominant well and another one of the same depth.
    /// Fluctuations along a domain wall are left out, so in two or three dimensions it is too small.
    fn slab_weight(&self, well: &Well) -> f64 {
        const POINTS: usize = 64;
        let (energy, home) = (&self.energy, self.dominant());
        let step = (well.m - home.m) / POINTS as f64;
        let height = |i: usize| energy.rise(home.m, home.m + (i as f64 + 0.5) * step).max(0.0);
        let action: f64 = (0..POINTS).map(|i| (2.0 * height(i)).sqrt() * step.abs()).sum();
        let across = |axis: usize| {
            let (b, n) = (energy.couplings[axis], energy.shape[axis] as f64);
            let tension = (b.sqrt() * action).min(0.5 * b * (well.m - home.m).powi(2));
            let wall = tension * energy.sites() as f64 / n;
            // Each domain wall may lie anywhere, which gives the density of kinks in φ⁴ theory.
            (n / home.length(energy, axis)).powi(2) * (3.0 * wall / PI) * (-2.0 * wall).exp()
        };
        (0..energy.shape.len()).map(across).sum::<f64>().min(1.0)
    }
}

impl Well {
    fn new(energy: &Energy, m: f64, resting: &[f64]) -> Self {
        let below = resting.iter().copied().filter(|&top| top < m).reduce(f64::max);
        let above = resting.iter().copied().filter(|&top| top > m).reduce(f64::min);
        let least = |of: &dyn Fn(f64) -> f64| below.into_iter().chain(above).map(of).fold(1e100, f64::min);
        let (barrier, nearest) = (least(&|top| energy.rise(m, top)), least(&|top| (top - m).abs()).log10());
        let spread = |sites: f64, stiffness: f64| {
            let cost =
                |by: f64| sites * (energy.rise(m, m + by) + energy.rise(m, m - by)) + stiffness * by * by;
            let is_within = |power: f64| cost(10f64.powf(power)) < 1.0;
            // Beyond a barrier the energy falls again.
            let [low, high] = if is_within(nearest) { [nearest, 100.0] } else { [-100.0, nearest] };
            10f64.powf(bisect(low, high, is_within))
        };
        let (site_spread, mean_spread) =
            (spread(1.0, energy.stiffness()), spread(energy.sites() as f64, 0.0));
        Self { m, site_spread, mean_spread, barrier, log_weight: 0.0, log_weight_error: 0.0 }
    }

    /// The effective W″ over the range in which M fluctuates. It is positive even at a flat minimum.
    fn curvature(&self, energy: &Energy) -> f64 {
        1.0 / (energy.sites() as f64 * self.mean_spread.powi(2))
    }

    /// The correlation length along an axis, in sites, and at least 1.
    fn length(&self, energy: &Energy, axis: usize) -> f64 {
        (energy.couplings[axis] / self.curvature(energy)).sqrt().max(1.0)
    }

    /// What fluctuations add to F/Γ: the Gaussian term, and estimates of the corrections in W⁗
    /// and in W‴ squared.
    fn fluctuations(&self, energy: &Energy) -> [f64; 3] {
        let curvature = self.curvature(energy);
        let mean = |curvature: f64, of: fn(f64) -> f64| {
            let modes = modes(energy, curvature);
            modes.iter().copied().map(of).sum::<f64>() / modes.len() as f64
        };
        // Three-point Gauss-Hermite quadrature, with the variance of a site.
        let variance = mean(curvature, f64::recip);
        let [up, down] = [1.0, -1.0].map(|side| energy.rise(self.m, self.m + side * (3.0 * variance).sqrt()));
        // Across a vector only the source restores, and the surface of the sphere bounds the uniform mode.
        let count = energy.components as f64;
        let across =
            (energy.force.source() / self.m).abs() + count / (E * energy.sites() as f64 * self.m * self.m);
        let across = if across < curvature { across } else { curvature };
        let gaussian = 0.5 * (mean(curvature, f64::ln) + (count - 1.0) * mean(across, f64::ln));
        let corrections = [(up + down) / 6.0 - 0.5 * curvature * variance, (up - down).powi(2) / 12.0];
        let [fourth, third] = corrections.map(|term| count * count * term);
        [gaussian, fourth, third].map(|term| energy.sites() as f64 * term)
    }
}

/// The curvatures of some modes that stand for all, about a uniform state with its own `curvature`.
fn modes(energy: &Energy, curvature: f64) -> Vec<f64> {
    let mut modes = vec![curvature];
    for (&n, b) in energy.shape.iter().zip(&energy.couplings) {
        let (count, offset) = if n > MODES { (MODES, 0.5) } else { (n, 0.0) };
        let along = |k: usize| 4.0 * b * (PI * (k as f64 + offset) / count as f64).sin().powi(2);
        modes = modes.iter().flat_map(|mode| (0..count).map(move |k| mode + along(k))).collect();
    }
    modes
}
