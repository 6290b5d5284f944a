//! Large arrays, and the memory there is for them.

use std::fs;
use std::ops::{Deref, DerefMut, Range};
use std::path::Path;
use std::sync::OnceLock;

use memmap2::MmapMut;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use super::error::{Error, Result};
use super::number::Bytes;

pub(crate) const HUGE_PAGE: usize = 2 << 20;
/// Fewer numbers than this come from the heap, which spares a small box the calls to the system.
const SMALL: usize = 1 << 13;
/// The bytes that a run needs apart from its arrays: stacks, tables and pictures.
const OVERHEAD: f64 = 48e6;

/// An array of zeros, aligned for any vector. It takes up memory only where it has been written.
#[derive(Default)]
pub(crate) struct Buffer {
    pages: Option<MmapMut>,
    heap: Vec<f64>,
    place: Range<usize>,
}

impl Buffer {
    pub fn zeros(len: usize) -> Result<Self> {
        Self::staggered(len, 0)
    }

    /// Arrays of one size would map to the same cache sets. A different `turn` gives each a different offset.
    pub fn staggered(len: usize, turn: usize) -> Result<Self> {
        if len < SMALL {
            let heap = vec![0.0; len + 8];
            let start = heap.as_ptr().align_offset(64).min(8);
            return Ok(Self { pages: None, heap, place: start..start + len });
        }
        let start = turn * 296;
        let bytes = 8 * (start + len);
        let huge = bytes >= HUGE_PAGE;
        let size = if huge { bytes.next_multiple_of(HUGE_PAGE) } else { bytes };
        let pages = MmapMut::map_anon(size).map_err(|cause| refused(bytes, cause))?;
        // Walking down a column would otherwise miss the TLB at every row. It is only advice.
        #[cfg(target_os = "linux")]
        if huge {
            let whole_pages = bytes / HUGE_PAGE * HUGE_PAGE;
            let _ = pages.advise_range(memmap2::Advice::HugePage, 0, whole_pages);
        }
        Ok(Self { pages: Some(pages), heap: Vec::new(), place: start..start + len })
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.pages.as_ref().map_or(&self.heap[..], |pages| bytemuck::cast_slice(pages))[self.place.clone()]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        let all = self.pages.as_mut().map_or(&mut self.heap[..], |pages| bytemuck::cast_slice_mut(pages));
        &mut all[self.place.clone()]
    }
}

/// Makes room in a list, or says that there is none.
pub(crate) fn grow<T>(list: &mut Vec<T>, more: usize) -> Result<()> {
    if list.capacity() - list.len() < more {
        let more = more.max(list.len() / 8);
        let bytes = size_of::<T>() * (list.len() + more);
        reserve((size_of::<T>() * more) as f64)?;
        list.try_reserve_exact(more).map_err(|cause| refused(bytes, cause))?;
    }
    Ok(())
}

fn refused(bytes: usize, cause: impl std::fmt::Display) -> Error {
    let fix = format!("the system refused that much memory ({cause}); choose a smaller shape");
    Error::invalid("array size", Bytes(bytes as f64), fix)
}

/// Refuses to use more bytes than there are.
pub(crate) fn reserve(asked: f64) -> Result<()> {
    reserve_among(1, asked)
}

/// As [`reserve`], for each of some `processes` on one node.
pub(crate) fn reserve_among(processes: usize, asked: f64) -> Result<()> {
    if asked < 1e6 {
        return Ok(());
    }
    let allowed = allowed(processes);
    if asked <= allowed { Ok(()) } else { Err(Error::Memory { asked, allowed }) }
}

/// The bytes that each of some `processes` on one node may ask for.
pub(crate) fn allowed(processes: usize) -> f64 {
    static NODE: OnceLock<f64> = OnceLock::new();
    let node = *NODE.get_or_init(|| {
        let ram = MemoryRefreshKind::nothing().with_ram();
        let machine = System::new_with_specifics(RefreshKind::nothing().with_memory(ram)).total_memory();
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        // Without /proc there is still the root group, which is that of a container.
        let job = group_limit(Path::new("/sys/fs/cgroup"), &format!("0::/\n0:memory:/\n{groups}"));
        // If the system reports no size, the address space is the limit.
        let known = [Some(machine).filter(|&bytes| bytes > 0), job].into_iter().flatten();
        known.min().map_or(isize::MAX as f64 / 2.0, |bytes| bytes as f64)
    });
    ((node / processes as f64).min(address_space()) - OVERHEAD).max(0.0)
}

/// What `ulimit -v` and `ulimit -d` leave to this process.
#[cfg(target_os = "linux")]
fn address_space() -> f64 {
    use rustix::process::{Resource, getrlimit};
    let left = |(resource, key): (Resource, &str)| {
        let limit = getrlimit(resource).current? as f64;
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let used =
            status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok());
        Some(limit - 1024.0 * used.unwrap_or(0.0))
    };
    [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")]
        .into_iter()
        .filter_map(left)
        .fold(f64::MAX, f64::min)
}

#[cfg(not(target_os = "linux"))]
fn address_space() -> f64 {
    f64::MAX
}

/// The least limit of the control groups that the process is in, and of their parents. A batch
/// system confines a job this way.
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
