//! What `evolve` and a stepped simulation start from.

use super::protocol::Physics;
use crate::library::grid::{Grid, Initial, SolverPlan, Sphere};

/// A problem that has been checked, in one process.
pub(crate) struct Setup {
    pub(super) physics: Physics,
    pub solver: SolverPlan,
    /// The box, as the processes would share it.
    pub(super) shared: Grid,
    pub(super) sphere: Option<Sphere>,
    pub initial: Initial,
    /// None if nothing is random.
    pub seed: Option<u64>,
}
