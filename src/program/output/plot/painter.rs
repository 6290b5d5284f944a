//! What the pictures of fields need of each kind of field.

use std::io;

use super::canvas::{Canvas, Rgb};
use super::section::{Panel, Section};
use crate::program::output::npy::Read;
use crate::program::studies::figure::Plot;

/// Draws one kind of field.
pub(super) trait Painter<'a>: Sync {
    /// A field that was read back, reduced to the size of a picture.
    type Snapshot: Send + Sync;

    fn snapshot(section: Section, t: f64, read: Read) -> io::Result<Self::Snapshot>;

    fn new(section: Section<'a>, snapshots: &[Self::Snapshot]) -> Self;

    /// The palette of an animation, apart from greys.
    fn colours(&self) -> &[Rgb];

    /// A chain over time, and at one time.
    fn chain_overview(&self, snapshots: &[Self::Snapshot]) -> Plot;
    fn chain_frame(&self, snapshot: &Self::Snapshot) -> Plot;

    /// A plane with the key to its colours.
    fn plane(&self, canvas: &mut Canvas, snapshot: &Self::Snapshot, panel: Panel);
}
