//! One row of the table, and the starts of its samples.

use crate::library::base::number::Rounded;
use crate::library::gibbs::{Energy, Landscape, Start};
use crate::library::grid::{Discretization, Equation, Grid, Laplacian, Rates, SolverPlan, System};
use crate::program::failure::{Outcome, refuse};

pub(super) struct Point {
    pub side: usize,
    /// The values of the [`PARAMETERS`](super::PARAMETERS).
    pub parameters: [Option<f64>; 5],
    pub system: System,
    pub rates: Rates,
    /// None if the samples are drawn by Monte Carlo.
    pub langevin: Option<SolverPlan>,
    pub landscape: Landscape,
    /// The samples take them in turn.
    pub starts: Vec<Start>,
}

impl Point {
    pub fn new(parameters: [Option<f64>; 5], system: System) -> Outcome<Self> {
        let (grid, equation) = (&system.grid, &system.properties.first);
        let energy = Energy::new(&system);
        if !energy.is_finite() {
            refuse!(
                "with the noise {} and the spacing {}, F/Γ is out of the range of numbers; choose other units",
                Rounded(equation.noise),
                Rounded(grid.spacing())
            );
        }
        let landscape = Landscape::new(energy);
        let rates = Rates::new(Discretization::uniform(system.clone(), Laplacian::Differences).first);
        let starts = landscape.starts(ordered(equation, &rates));
        Ok(Self { side: grid.shape()[0], parameters, system, rates, langevin: None, landscape, starts })
    }

    pub fn grid(&self) -> &Grid {
        &self.system.grid
    }

    pub fn equation(&self) -> &Equation {
        &self.system.properties.first
    }

    /// Whether the samples start in the deepest well and in disorder, and nowhere else.
    pub fn has_plain_starts(&self) -> bool {
        self.starts == [Start::Uniform(ordered(self.equation(), &self.rates)), Start::Disordered]
    }

    /// The time in which the dynamics turns a vector M of some length towards its field, and the number of those after
    /// which it has forgotten its start. Both are 0 where no column depends on that direction.
    pub fn turning(&self, length: f64) -> [f64; 2] {
        let (source, noise) = (self.equation().reaction.source().abs(), self.equation().noise);
        if !self.system.is_vector() || source == 0.0 || self.langevin.is_none() {
            return [0.0; 2];
        }
        let diffusion = noise / (self.grid().sites() as f64 * self.grid().cell_volume() * length * length);
        let rate = source / length + (self.system.components - 1) as f64 * diffusion;
        [1.0 / rate, 2.0 + 0.5 * (rate / diffusion).ln()]
    }

    /// The cost of a step, in site updates. A tiny box has that of a larger one.
    pub fn cost(&self) -> f64 {
        (self.system.components * self.grid().sites().max(256)) as f64
    }
}

/// The deepest well, or as far from 0 as noise takes a site.
fn ordered(equation: &Equation, rates: &Rates) -> f64 {
    let reaction = &equation.reaction;
    let potential = reaction.potential::<13>();
    let deepest = reaction.phases().into_iter().rev().min_by(|&a, &b| potential(a).total_cmp(&potential(b)));
    deepest.filter(|m| m.abs() > rates.noise_rms).unwrap_or(rates.noise_rms.copysign(deepest.unwrap_or(0.0)))
}
