//! The results of measuring one field.

use super::moments::Moments;

/// What a [`Meter`](super::Meter) sees at one time.
///
/// For a vector field, `min`, `max` and `profile` are of the length |m|, and products are scalar products.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The mean of m over the sites, or of its first component.
    pub mean: f64,
    /// |⟨m⟩|, the length of the mean.
    pub magnetization: f64,
    /// The mean of m².
    pub mean_square: f64,
    /// The least m.
    pub min: f64,
    /// The greatest m.
    pub max: f64,
    /// The domain length, if m changes sign: the mean distance between those changes along the axes,
    /// times ⟨m²⟩²/⟨m⁴⟩. That factor is 1 for sharp domain walls. It takes out the width of smooth ones,
    /// which would lower a fitted growth exponent.
    ///
    /// For a vector field it is the distance at which the connected `correlation` has fallen to half.
    pub length: Option<f64>,
    /// The changes of sign along the axes, for each unit of length. A value that is 0 within the
    /// numerical error has no sign. It is 0 for a vector field.
    pub wall_density: f64,
    /// For two components in a plane or a volume, the plaquettes around which their angle winds.
    pub defects: Option<f64>,
    /// The mean of ¼D|∇m|² + V(m), with V(0) = 0. The equation descends its gradient.
    pub free_energy: f64,
    /// The mean of m over each shell about the origin.
    pub profile: Vec<f64>,
    /// S(k) = |∫ m e^−ik·r|² / V over each shell in k, on a periodic box.
    pub structure: Vec<f64>,
    /// The mean of m(x) m(x + r) over x and over each shell in r, on a periodic box.
    pub correlation: Vec<f64>,
}

/// One in which nothing else has been measured yet.
impl From<Moments> for Measurement {
    fn from(Moments { mean, magnetization, mean_square, min, max }: Moments) -> Self {
        Self {
            mean,
            magnetization,
            mean_square,
            min,
            max,
            length: None,
            wall_density: 0.0,
            defects: None,
            free_energy: f64::NAN,
            profile: Vec::new(),
            structure: Vec::new(),
            correlation: Vec::new(),
        }
    }
}
