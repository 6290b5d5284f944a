//! An [`Inhomogeneity`](crate::library::grid::problem::Inhomogeneity) on the grid: its arrays, their ranges
//! over the box, and what they add to F and to the free energy.
//!
//! With weights k on the links, and a factor w that is 1 unless each site has its own equation:
//!
//! ```text
//! F_i = w_i Σ_j k_ij (u_j − u_i) + drive_i − leak_i u_i + g_i(u_i)
//! ```
//!
//! A site outside the domain has no links, and is held at 0.

mod arrays;
mod currents;
mod energy;
mod evaluate;
mod faces;
mod links;
mod local;
mod shapes;
mod site_equations;
mod spread;
mod survey;

pub(crate) use arrays::{Census, SiteArrays};
pub(crate) use local::TermArrays;
pub(super) use spread::Spread;
pub(crate) use survey::Survey;
