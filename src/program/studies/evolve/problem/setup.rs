//! What `evolve` and a stepped simulation start from.

use super::given_fields::evaluated;
use super::physics::Physics;
use crate::library::analysis::{Observable, Windings};
use crate::library::grid::{Grid, Initial, Placement, SolverPlan, Sphere, Stored};
use crate::program::studies::physics::Kind;
use crate::program::studies::{Context, Input};

/// A problem that has been checked, in one process.
pub(crate) struct Setup {
    pub(in crate::program::studies) physics: Physics,
    pub solver: SolverPlan,
    /// The box, as the processes would share it.
    pub(crate) shared: Grid,
    pub(crate) sphere: Option<Sphere>,
    pub initial: Initial,
    /// None if nothing is random.
    pub seed: Option<u64>,
}

impl Setup {
    /// The domain of the first sample, and its held sites.
    pub(crate) fn shapes(&self) -> [Option<Stored>; 2] {
        let system = self.solver.system();
        let hold = system.inhomogeneity.as_ref().and_then(|parts| parts.hold.as_ref());
        [system.domain(), hold]
            .map(|shape| shape.map(|shape| evaluated(shape, system, vec![Placement::Sites])))
    }

    /// Whether the field is the same everywhere, and so has neither domain walls nor vortices.
    pub(super) fn stays_uniform(&self) -> bool {
        let system = self.solver.system();
        self.initial.uniform_values(system.components).is_some()
            && !self.solver.is_noisy()
            && system.inhomogeneity.is_none()
            && !(system.is_conserved() && system.grid.absorbs())
    }

    /// Whether the field may be a random pattern: by a seed, or by a start from a file.
    pub(crate) fn may_be_disordered(&self) -> bool {
        let is_from_file = matches!(self.initial, Initial::Stored(_));
        self.physics.builder.kind != Kind::Correlation && (self.seed.is_some() || is_from_file)
    }

    /// Half the longest side. Shells beyond it are only the corners of the box.
    pub(crate) fn half_side(&self) -> f64 {
        0.5 * self.solver.grid().spacing() * self.solver.grid().longest_side() as f64
    }

    /// Whether an observable has a meaning for this equation.
    pub(crate) fn has(&self, observable: &Observable) -> bool {
        let (system, is_of_spins) = (self.solver.system(), self.physics.builder.kind != Kind::Correlation);
        match observable {
            Observable::Length if system.is_vector() => system.has_spectrum(),
            Observable::Length | Observable::WallDensity => is_of_spins && !system.is_vector(),
            Observable::FreeEnergy => is_of_spins && self.has_free_energy(),
            Observable::Defects => Windings::exist(&system.grid, system.components),
            _ => true,
        }
    }

    /// Whether averages over shells are needed: for their tables, or for the `length` of a vector field.
    pub(crate) fn measures_shells(&self, keeps_tables: bool) -> bool {
        let system = self.solver.system();
        keeps_tables || (system.is_vector() && system.has_spectrum())
    }

    /// Whether the changes of sign are the domain walls. A concentration between 0 and 1 has its walls elsewhere.
    pub(crate) fn has_walls_at_zero(&self) -> bool {
        if !self.solver.system().is_conserved() || self.solver.system().is_vector() {
            return true;
        }
        let mut phases = self.solver.rates().iter().filter_map(|rates| rates.rhs.coexisting_phases());
        phases.all(|[low, high]| (low + high).abs() <= 0.5 * (high - low))
    }

    /// With unequal couplings, spins whose T or H varies have none.
    pub(crate) fn has_free_energy(&self) -> bool {
        let local = self.solver.system().inhomogeneity.as_ref().and_then(|parts| parts.local.as_ref());
        local.is_none_or(|local| local.is_isotropic)
    }

    /// Has the folder keep the values of the formulas that vary in space.
    pub(super) fn keep_values(&self, context: &mut Context) {
        let system = self.solver.system();
        self.physics.overrides.keep_values(system, context);
        let shapes = system.inhomogeneity.iter().flat_map(|parts| parts.domain.iter().chain(&parts.hold));
        for shape in shapes.filter(|shape| shape.formula().is_some()) {
            context.keep(Input::Evaluated(
                shape.name.to_owned(),
                evaluated(shape, system, vec![Placement::Sites]),
            ));
        }
    }
}
