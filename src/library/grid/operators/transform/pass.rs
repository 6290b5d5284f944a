//! What a pass of the transform has to do, and what it may leave out.

use std::ops::Range;

/// For the rows of a slab and for the sites of a row, the modes that are known to be 0. A half
/// transformed field need not hold anything there.
#[derive(Debug, Clone, Default)]
pub(crate) struct ZeroModes(pub [Range<usize>; 2]);

/// What an outer pass does apart from visiting the modes.
#[derive(Debug, Clone, Default)]
pub(crate) struct OuterPass {
    /// Take the modes from the half transformed field, which is used up.
    pub read: bool,
    /// Replace the half transformed field by what the visit leaves.
    pub write: bool,
    /// What it leaves is even along the first axis, so the slabs past the middle are not needed.
    pub even: bool,
    pub zero_modes: ZeroModes,
}

impl OuterPass {
    pub const BOTH: Self = Self { read: true, write: true, even: false, zero_modes: ZeroModes([0..0, 0..0]) };
    pub const READ: Self = Self { write: false, ..Self::BOTH };
    pub const WRITE: Self = Self { read: false, ..Self::BOTH };

    /// How many of n slabs are sure to be written.
    pub fn slabs(&self, n: usize) -> usize {
        if self.even { n / 2 + 1 } else { n }
    }
}

/// Is shown each granule of a field, with its number, while that is in the cache.
pub(crate) type Visit<'a> = &'a (dyn Fn(usize, &[f64]) + Sync);
