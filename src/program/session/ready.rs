//! Steps that have been checked.

use crate::studies::{Context, Prepared};

/// A step that has been checked.
pub(super) struct Ready {
    pub title: Option<String>,
    pub folder: String,
    pub prepared: Prepared,
    pub place: Option<String>,
    pub context: Context,
}
