//! What a front end does with a study's results, apart from writing the folder.

use std::sync::Arc;

use ndarray::ArrayD;

use crate::program::failure::Outcome;
use crate::program::studies::figure::Figure;
use crate::program::studies::{Archive, PlotFormat, Prepared, Table, Watch};

pub(crate) trait Console: Watch {
    /// A line of the summary.
    fn tell(&self, line: &str);

    /// A line between the steps.
    fn announce(&self, line: &str) {
        self.tell(line);
    }

    fn warn(&self, line: &str);

    /// A step is about to run.
    fn begin(&self, _step: &Prepared) {}

    /// Rows of the main table as they are reached.
    fn rows(&self, _part: &Table) -> Outcome {
        Ok(())
    }

    /// The main table, of which so many rows have been shown.
    fn table(&self, table: &Table, shown: usize) -> Outcome;

    /// Until the returned guard is dropped, a request to stop waits for a checkpoint.
    fn defer_stops(&self) -> Option<Box<dyn Send + Sync>> {
        None
    }

    /// Where the rest goes if there is no folder.
    fn keeper(&self) -> Option<Arc<dyn Keeper>> {
        None
    }
}

/// Holds in memory what a folder would hold.
pub(crate) trait Keeper: Archive {
    /// A part of a further table.
    fn side_table(&self, part: Table);

    /// An array, with the name that its file would have without `.npy`.
    fn array(&self, name: String, values: ArrayD<f64>);

    fn figures(&self, figures: Vec<Figure>, format: PlotFormat);
}
