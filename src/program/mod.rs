//! The studies, with their input and output. Every front end runs them through a [`session`].

pub(crate) mod failure;
pub(crate) mod input;
pub(crate) mod output;
pub(crate) mod session;
pub(crate) mod studies;
