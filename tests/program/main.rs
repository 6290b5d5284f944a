//! The `tdgl` program, run as a user runs it.

mod checkpoints;
mod commands;
mod compare;
mod desk;
mod docs;
mod evolve;
mod folders;
#[path = "../library/reference.rs"]
mod reference;
mod refusals;
