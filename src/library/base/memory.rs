//! Large arrays, and the memory there is for them.

use std::fs;
use std::ops::{Deref, DerefMut};
use std::path::Path;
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
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let job = group_limit(Path::new("/sys/fs/cgroup"), &groups).unwrap_or(u64::MAX);
        match system.total_memory().min(container).min(job) {
            // A system that does not tell still has an address space.
            0 => isize::MAX as f64 / 2.0,
            bytes => bytes as f64,
        }
    });
    if asked <= allowed { Ok(()) } else { Err(Error::Memory { asked, allowed }) }
}

/// The least limit of the control groups that the process is in, and of their parents. A batch
/// system confines a job this way, below the root group that `sysinfo` looks at.
fn group_limit(root: &Path, groups: &str) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (tree, file) = match controllers {
            "" => ("", "memory.max"),
            "memory" => ("memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group: &Path| {
            fs::read_to_string(root.join(tree).join(group).join(file)).ok()?.trim().parse().ok()
        };
        Path::new(group).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_held_to_the_least_limit_above_it() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("batch/memory.max", "5000"),
            ("batch/job/memory.max", "max"),
            ("memory/old/memory.limit_in_bytes", "700"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{limit}\n")).unwrap();
        }
        assert_eq!(group_limit(root.path(), "0::/batch/job\n"), Some(5000));
        assert_eq!(group_limit(root.path(), "5:cpu:/batch\n4:memory:/old\n"), Some(700));
        assert_eq!(group_limit(root.path(), "0::/\n"), None);
    }
}
