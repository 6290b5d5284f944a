//! What is solved, as data: the box, the equation, what varies from site to site, and the initial field.

mod coefficient;
mod equation;
mod face;
mod geometry;
mod green;
mod inhomogeneity;
mod initial;
mod knots;
mod mobility;
mod partition;
mod probes;
mod reaction;
mod schedule;
mod span;
mod sphere;
mod stored;
mod system;

pub(crate) use coefficient::{AXES, Coefficient, Placement, Points, Sign, Source};
pub use equation::Equation;
pub(crate) use equation::EquationInTime;
pub(crate) use face::{Face, Surface};
pub use geometry::{Boundary, Grid};
pub(crate) use inhomogeneity::{Inhomogeneity, LocalEquation, Role, Varying};
pub use initial::Initial;
pub(crate) use initial::InitialFormula;
pub(crate) use mobility::Mobility;
pub(crate) use partition::{cut, portion};
pub(crate) use reaction::{MAX_TERMS, Reaction, with_terms};
pub use schedule::Schedule;
pub(crate) use schedule::{Moment, Piece, TimedEquation};
pub(crate) use span::Span;
pub(crate) use sphere::HeldSites;
pub use sphere::Sphere;
pub(crate) use stored::{Stored, Values};
pub(crate) use system::System;
