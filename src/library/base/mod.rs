//! What all the solvers share: errors, numbers, memory, SIMD, random streams and processes.

pub(crate) mod bessel;
pub(crate) mod bytes;
pub(crate) mod checkpoint;
pub(crate) mod components;
pub(crate) mod error;
pub(crate) mod memory;
pub(crate) mod normals;
pub(crate) mod number;
pub(crate) mod polynomial;
pub(crate) mod processes;
pub(crate) mod random;
pub(crate) mod reduce;
pub(crate) mod rendezvous;
pub(crate) mod simd;
pub(crate) mod union_find;
