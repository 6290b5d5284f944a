//! What all the solvers stand on: errors, numbers, memory, vectors and random streams.

pub(crate) mod bessel;
pub(crate) mod bytes;
pub(crate) mod error;
pub(crate) mod memory;
pub(crate) mod number;
pub(crate) mod random;
pub(crate) mod simd;
