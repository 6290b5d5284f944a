//! The solvers against exact values, through the public API.

mod boxes;
mod model;
mod noise;
mod quench;
mod radial;
mod reference;
