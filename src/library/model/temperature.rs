//! Temperatures, absolute or relative to T_c.

use std::fmt;

use crate::library::base::number::Exact;

/// A temperature in units of energy (k_B = 1), or relative to the model's own T_c.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Temperature {
    /// T itself.
    Absolute(f64),
    /// A multiple of T_c.
    Relative(f64),
    /// T_c, where κ is exactly 0 without a field. On the chain it is the limit T → 0.
    Critical,
}

impl From<f64> for Temperature {
    fn from(temperature: f64) -> Self {
        Self::Absolute(temperature)
    }
}

impl fmt::Display for Temperature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Absolute(value) => write!(f, "{}", Exact(value)),
            Self::Relative(multiple) => write!(f, "{}Tc", Exact(multiple)),
            Self::Critical => f.write_str("critical"),
        }
    }
}
