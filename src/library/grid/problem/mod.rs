//! What is solved, as data: the box, the equation, the held sites and the initial field.

mod equation;
mod geometry;
mod green;
mod initial;
mod partition;
mod reaction;
mod schedule;
mod sphere;
mod stored;
mod system;

pub use equation::Equation;
pub use geometry::{Boundary, Grid};
pub use initial::Initial;
pub(crate) use partition::{cut, portion};
pub(crate) use reaction::{Reaction, with_terms};
pub use schedule::Schedule;
pub(crate) use schedule::{Piece, TimedEquation};
pub(crate) use sphere::HeldSites;
pub use sphere::Sphere;
pub(crate) use stored::{Stored, Values};
pub(crate) use system::System;
