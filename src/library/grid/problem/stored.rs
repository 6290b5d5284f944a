//! A value for each site, read as it is needed, so that no process has to hold them all.

use std::fmt;
use std::sync::Arc;

use crate::library::base::error::Result;

/// Finite values that lie elsewhere.
pub(crate) trait Values: Send + Sync {
    /// Reads some of them, in C order.
    fn read(&self, first: usize, values: &mut [f64]) -> Result<()>;
}

/// See [`Initial::Stored`](super::Initial::Stored).
#[derive(Clone)]
pub struct Stored {
    pub(crate) shape: Vec<usize>,
    /// The least and the greatest value.
    pub(crate) range: [f64; 2],
    pub(crate) values: Arc<dyn Values>,
}

impl Values for Vec<f64> {
    fn read(&self, first: usize, values: &mut [f64]) -> Result<()> {
        values.copy_from_slice(&self[first..][..values.len()]);
        Ok(())
    }
}

impl Stored {
    /// Shows all the values to `visit`, in order and a part at a time.
    pub(crate) fn scan(&self, mut visit: impl FnMut(&[f64])) -> Result<()> {
        let sites: usize = self.shape.iter().product();
        let mut part = vec![0.0; sites.min((sites / 32).max(1 << 19))];
        for first in (0..sites).step_by(part.len()) {
            part.truncate(sites - first);
            self.values.read(first, &mut part)?;
            visit(&part);
        }
        Ok(())
    }
}

impl PartialEq for Stored {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.values, &other.values)
    }
}

impl fmt::Debug for Stored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stored").field("shape", &self.shape).finish_non_exhaustive()
    }
}
