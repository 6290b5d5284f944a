//! The `tdgl` program, run as a user runs it.

mod accuracy;
mod ageing;
mod checkpoints;
mod commands;
mod compare;
mod conserved;
mod dense;
mod desk;
mod docs;
mod equilibrium;
mod events;
mod evolve;
mod figures;
mod file_systems;
mod fixed_steps;
mod folders;
mod formulas;
mod gaussian;
mod going_on;
mod measures;
mod media;
mod random_media;
mod random_problems;
mod ranks;
mod recipes;
#[path = "../library/reference.rs"]
mod reference;
mod refusals;
mod round_off;
mod vector_fields;
mod vectors;
