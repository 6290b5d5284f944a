//! Large arrays, and the memory there is for them.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use memmap2::MmapMut;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::{Error, Result};

const HUGE_PAGE: usize = 2 << 20;

/// An array of zeros, aligned for any vector. It takes up memory only where it has been written.
pub(crate) struct Buffer {
    pages: MmapMut,
    len: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> Result<Self> {
        let bytes = 8 * len.max(1);
        let huge = bytes >= HUGE_PAGE;
        let size = if huge { bytes.next_multiple_of(HUGE_PAGE) } else { bytes };
        let pages = MmapMut::map_anon(size).map_err(|cause| {
            let fix = format!("the system refused that much memory ({cause}); choose a smaller shape");
            Error::invalid("array size", crate::number::Bytes(bytes as f64), fix)
        })?;
        // Walking down a column would otherwise miss the TLB at every row. It is only advice.
        #[cfg(target_os = "linux")]
        if huge {
            let _ = pages.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { pages, len })
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.pages[..8 * self.len])
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.pages[..8 * self.len])
    }
}

/// Refuses to use more bytes than the machine or its container has.
pub(crate) fn reserve(asked: f64) -> Result<()> {
    static ALLOWED: OnceLock<f64> = OnceLock::new();
    let allowed = *ALLOWED.get_or_init(|| {
        let ram = MemoryRefreshKind::nothing().with_ram();
        let system = System::new_with_specifics(RefreshKind::nothing().with_memory(ram));
        let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        match system.total_memory().min(container) {
            // A system that does not tell still has an address space.
            0 => isize::MAX as f64 / 2.0,
            bytes => bytes as f64,
        }
    });
    if asked <= allowed { Ok(()) } else { Err(Error::Memory { asked, allowed }) }
}
