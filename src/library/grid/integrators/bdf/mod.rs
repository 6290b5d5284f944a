//! Backward differentiation formulas (BDF) of orders 1 to 5, with variable steps, for du/dt = F(u, t).
//!
//! A polynomial through the last few fields predicts the next one, p, and its rate p′. The step
//! then solves F(u) = p′ + α(u − p), and u − p measures its error. That error involves nothing but
//! time derivatives of the true solution. So a slow domain wall is followed as closely, for its
//! speed, as a fast one, and steps grow with the time scale of the motion.
//!
//! The Jacobian of F is symmetric, and its spectrum real, which is where these formulas are stable.
//!
//! Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, chapter III.

mod controller;
mod corrector;
mod history;
mod stepper;

pub(crate) use history::POINTS;
pub(crate) use stepper::Bdf;

/// The copies of the field that the steps keep: the history, the new field, its residual, and two
/// that only conjugate gradients touch.
pub(crate) const BDF_COPIES: f64 = POINTS as f64 + 4.0;
