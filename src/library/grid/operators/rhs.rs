//! The right-hand side F at one time, as integrators and the planner know it: by its rates.

use std::sync::Arc;

use super::conserved::Conserved;
use super::laplacian::Laplacian;
use super::medium::Spread;
use crate::library::base::number::dot;
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::grid::problem::{Equation, Grid, Moment, Reaction, System};

/// F(u) is diffusion and a local term. Only the operators see its coefficients.
///
/// Where they vary from site to site, its rates and sizes are bounds over all sites. For a vector field, a range of
/// u is one of its length.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Rhs {
    /// The uniform part.
    pub(super) equation: Equation,
    pub(super) spread: Option<Arc<Spread>>,
    pub(super) cell_volume: f64,
    pub components: usize,
    /// The fastest decay of a mode by diffusion.
    pub diffusive_rate: f64,
    /// Whether diffusion may carry off what a source brings: to a Dirichlet boundary, to held sites, or within a medium.
    pub has_sinks: bool,
    /// None in model A. In model B the other rates are those of the mode with the greatest mobility.
    pub conserved: Option<Conserved>,
}

impl Rhs {
    /// `largest` is the largest k² along each axis.
    #[inline(always)]
    pub(super) fn new(
        system: &System,
        (laplacian, largest): (Laplacian, [f64; 3]),
        equation: Equation,
    ) -> Self {
        let System { grid, held, .. } = system;
        let cut_links =
            if held.is_empty() { 0.0 } else { held.stiffness(grid.link_weights(equation.diffusivity)) };
        // Steps are divided by the rates, so none may be −0.
        let diffusive_rate = (dot(equation.diffusivity, largest) + cut_links).abs();
        let conserved =
            system.is_conserved().then(|| Conserved::new(system, laplacian, equation.diffusivity));
        let (cell_volume, components) = (grid.cell_volume(), system.components);
        let has_sinks = grid.absorbs() || !held.is_empty();
        Self { equation, spread: None, cell_volume, components, diffusive_rate, has_sinks, conserved }
    }

    pub(super) fn inhomogeneous(
        system: &System,
        laplacian: Laplacian,
        equation: Equation,
        spread: Spread,
    ) -> Self {
        let weakest = spread.corners[0].diffusivity;
        Self {
            conserved: system.is_conserved().then(|| Conserved::new(system, laplacian, weakest)),
            equation: system.uniform_part(equation),
            cell_volume: system.grid.cell_volume(),
            components: system.components,
            diffusive_rate: spread.diffusive_rates[0],
            has_sinks: true,
            spread: Some(Arc::new(spread)),
        }
    }

    pub fn is_uniform(&self) -> bool {
        self.spread.is_none()
    }

    /// The one equation, or those at the extremes of the coefficients.
    #[inline]
    pub fn equations(&self) -> &[Equation] {
        self.spread.as_ref().map_or(std::slice::from_ref(&self.equation), |spread| &spread.corners)
    }

    #[inline]
    fn reactions(&self) -> impl Iterator<Item = &Reaction> {
        self.equations().iter().map(|equation| &equation.reaction)
    }

    fn greatest(&self, measure: impl Fn(&Reaction) -> f64) -> f64 {
        self.reactions().map(measure).fold(f64::NEG_INFINITY, f64::max)
    }

    fn surface_growth(&self) -> f64 {
        self.spread.as_ref().map_or(0.0, |spread| spread.surface_growth())
    }

    /// The least length over which the field falls from a face that amplifies it. It may be infinite.
    pub fn surface_length(&self) -> f64 {
        self.spread.as_ref().map_or(f64::INFINITY, |spread| spread.surface_length)
    }

    /// The time of its arrays, if it has any.
    pub(super) fn moment(&self) -> Option<Moment> {
        self.spread.as_ref().map(|spread| spread.moment)
    }

    /// The local term at u = 0, or else the most that it and the faces can be.
    pub fn source(&self) -> f64 {
        match &self.spread {
            None => self.equation.reaction.source(),
            Some(spread) => self.greatest(|reaction| reaction.source().abs()).max(spread.drive()),
        }
    }

    /// The least rate at which the local term damps a small field.
    pub fn decay(&self) -> f64 {
        -self.greatest(|reaction| -reaction.decay()) - self.surface_growth()
    }

    /// Whether the [`symbol`](Self::symbol) is all of the linear part.
    pub fn has_uniform_decay(&self) -> bool {
        self.greatest(Reaction::decay) == self.decay()
    }

    /// The linear part of −F about u = 0, with the middle of the decay rates.
    pub fn symbol(&self) -> Symbol {
        let [c0, c1, c2] = self.equation.diffusivity;
        Symbol([c0, c1, c2, self.decay().midpoint(self.greatest(Reaction::decay))])
    }

    /// The least and the greatest derivative of the local term in any direction, over a range of u.
    pub fn slopes(&self, range: [f64; 2]) -> [f64; 2] {
        let of = |reaction: &Reaction| match self.components {
            1 => reaction.slopes(range),
            _ => cover(reaction.slopes(range), reaction.transverse_slopes(range)),
        };
        let [low, high] = self.reactions().map(of).fold(NO_RANGE, cover);
        [low, high + self.surface_growth()]
    }

    /// Whether a field within a range may move with hardly any restoring force: by its domain walls or vortices,
    /// which need a part that is unstable, or by turning.
    pub fn has_soft_modes(&self, range: [f64; 2]) -> bool {
        let [low, high] = self.slopes(range);
        (low < 0.0 && high > 0.0) || self.turns_freely(range)
    }

    /// Whether all vectors of a field within a range lie on a sphere of minima, with no defect between them.
    pub fn turns_freely(&self, range: [f64; 2]) -> bool {
        self.components > 1 && {
            let [low, high] = self.slopes(range);
            high.abs() < -1e-3 * low
        }
    }

    /// About the least rate at which a spin wave of a box decays.
    pub fn slowest_wave(&self, grid: &Grid) -> f64 {
        let phase = (std::f64::consts::PI / grid.longest_side() as f64).powi(2);
        let weakest = self.diffusivity()[..grid.dim()].iter().copied().fold(f64::INFINITY, f64::min);
        weakest * phase / grid.spacing().powi(2) * if self.conserved.is_some() { phase / 30.0 } else { 1.0 }
    }

    /// A bound on the spectral radius of the Jacobian, for a field within a range.
    pub fn fastest_rate(&self, range: [f64; 2]) -> f64 {
        let [low, high] = self.slopes(range);
        (self.diffusive_rate + high.max(-low)).max(1e-60)
    }

    /// About the size of F(0) at time `t`.
    pub fn forcing(&self, t: f64, range: [f64; 2]) -> f64 {
        self.source().abs().max(self.equation.dirichlet_value_at(t).abs() * self.fastest_rate(range))
    }

    /// Whether a field of some size, or its F, is close to the largest number.
    pub fn nears_overflow(&self, size: f64) -> bool {
        let leading = |reaction: &Reaction| {
            reaction.terms[reaction.degree()].abs() * size.powi(reaction.degree() as i32)
        };
        size > 1e150 || self.greatest(leading) > 1e250
    }

    /// The largest modulus of the local term's derivative, for |u| up to a size.
    pub fn steepest(&self, size: f64) -> f64 {
        self.greatest(|reaction| reaction.steepest(size)) + self.surface_growth()
    }

    /// The growth rate of a field with this range that blows up in a finite time, and else 0.
    pub fn runaway_rate(&self, range @ [low, high]: [f64; 2]) -> f64 {
        // A conserved field can only run away from its mean.
        if self.conserved.is_some() && high - low < 0.1 * high.max(-low) {
            return 0.0;
        }
        // A vector may point either way along the source.
        let range = if self.components > 1 { [-high, high] } else { range };
        self.greatest(|reaction| reaction.runaway_rate(range))
    }

    /// Whether some field may blow up in a finite time.
    pub fn may_blow_up(&self) -> bool {
        self.reactions().any(Reaction::may_blow_up)
    }

    pub fn has_metastable_phase(&self) -> bool {
        // A vector turns towards the source, and meets no barrier.
        let radial =
            |reaction: &Reaction| if self.components > 1 { reaction.without_source() } else { *reaction };
        self.reactions().any(|reaction| radial(reaction).has_metastable_phase())
    }

    /// The largest source, if it differs from site to site, and else 0.
    pub fn varying_source(&self) -> f64 {
        let varies =
            self.reactions().any(|reaction| reaction.source() != self.equations()[0].reaction.source());
        if varies { self.greatest(|reaction| reaction.source().abs()) } else { 0.0 }
    }

    /// The equations whose uniform steady states are those of F. In a conserved field the chemical potential
    /// takes the place of a uniform source, and is here the one that keeps the mean.
    pub(super) fn steady_equations(&self) -> impl Iterator<Item = Equation> {
        let force = |Conserved { mean, .. }| {
            self.greatest(|reaction| reaction.value(mean))
                .midpoint(-self.greatest(|reaction| -reaction.value(mean)))
        };
        let potential = self.conserved.map_or(0.0, force);
        self.equations().iter().map(move |&equation| Equation {
            reaction: equation.reaction.with_linear_terms(-potential, 0.0),
            ..equation
        })
    }

    /// The local terms where a source that varies vanishes.
    pub(super) fn unforced(&self) -> impl Iterator<Item = Reaction> {
        let share = f64::from(self.varying_source() > 0.0);
        self.reactions().map(move |reaction| reaction.with_linear_terms(-share * reaction.source(), 0.0))
    }

    /// The uniform states at which some site may be at rest.
    pub fn fixed_points(&self) -> Vec<f64> {
        self.unforced().next().map(|reaction| reaction.fixed_points()).unwrap_or_default()
    }

    /// About the most that the faces and the held sites add to F.
    pub fn drive(&self) -> f64 {
        self.spread.as_ref().map_or(0.0, |spread| spread.drive())
    }

    /// The most by which F drives a uniform field, apart from a source that varies.
    pub fn force_on(&self, value: f64) -> f64 {
        let forces = self.unforced().map(|reaction| reaction.value(value));
        if self.conserved.is_none() {
            return forces.map(f64::abs).fold(self.drive(), f64::max);
        }
        // What a face does to a conserved field spreads from there as a front.
        let [least, greatest] = forces.map(|force| [force; 2]).fold(NO_RANGE, cover);
        greatest - least
    }

    /// The fastest growth of a small disturbance of a uniform field.
    pub fn growth_rate(&self, value: f64) -> f64 {
        let [_, slope] = self.slopes([value; 2]);
        self.conserved.map_or(slope, |conserved| conserved.growth_rate(slope))
    }

    /// The same for one wave of a conserved field.
    pub fn growth_rate_of(&self, wavenumber: f64, value: f64) -> f64 {
        self.conserved
            .map_or(0.0, |conserved| conserved.growth_rate_of(wavenumber, self.slopes([value; 2])[1]))
    }

    /// The two phases of a conserved field that coexist, if there are any.
    pub fn coexisting_phases(&self) -> Option<[f64; 2]> {
        let phases = self.unforced().map(|reaction| reaction.balanced().phases());
        phases.filter(|phases| phases.len() > 1).map(|phases| [phases[0], phases[phases.len() - 1]]).next()
    }

    /// For each axis, the diffusivity with which such a disturbance spreads.
    pub fn spreading(&self, value: f64) -> [f64; 3] {
        self.conserved
            .map_or(self.diffusivity(), |conserved| [conserved.spreading(self.slopes([value; 2])[1]); 3])
    }

    /// For each axis, the middle of the diffusivities.
    pub(super) fn typical_diffusivity(&self) -> [f64; 3] {
        let weakest = self.diffusivity();
        self.spread
            .as_ref()
            .map_or(weakest, |spread| [0, 1, 2].map(|axis| weakest[axis].midpoint(spread.strongest[axis])))
    }

    /// The least diffusivity along each axis.
    pub fn diffusivity(&self) -> [f64; 3] {
        self.equations()[0].diffusivity
    }

    pub fn has_noise(&self) -> bool {
        self.equations().iter().any(|equation| equation.noise > 0.0)
    }

    /// The Dirichlet value from time `t` on, as a sum of exponentials: their amplitudes and decay rates.
    pub fn dirichlet_terms(&self, t: f64) -> [(f64, f64); 3] {
        self.equation.dirichlet_terms(t)
    }

    pub fn has_constant_dirichlet_value(&self) -> bool {
        self.equation.dirichlet_value[1] == 0.0
    }

    /// The standard deviation of what noise adds in a time h to the site where it is strongest, without damping.
    pub fn largest_noise(&self, h: f64) -> f64 {
        let noise = self.equations().iter().map(|equation| equation.noise).fold(0.0, f64::max);
        (2.0 * noise * h / self.cell_volume).sqrt()
    }

    /// The standard deviation of what noise adds to a site or a mode in a time h, without damping.
    /// Noise that varies multiplies this by its own √Γ.
    pub fn noise_amplitude(&self, h: f64) -> f64 {
        (2.0 * self.equation.noise * h / self.cell_volume).sqrt()
    }
}

/// The coefficients of the linear part of −F. On the modes that is the rate Σ c_i k_i² + s,
/// so sums and integrals of these coefficients are those of the rates.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Symbol(pub [f64; 4]);

impl Symbol {
    /// The rate of a uniform field.
    pub fn decay(self) -> f64 {
        self.0[3]
    }
}
