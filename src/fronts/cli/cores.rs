//! How many threads a process should start if others share its node.

/// For each core of the node, 1 if this process may run on it. A launcher may have bound it to some,
/// and a batch system confines its job.
pub(super) fn allowed() -> Vec<u32> {
    #[cfg(target_os = "linux")]
    if let Ok(cores) = rustix::thread::sched_getaffinity(None) {
        return (0..MOST).map(|core| cores.is_set(core).into()).collect();
    }
    (0..MOST).map(|core| (core < available()).into()).collect()
}

const MOST: usize = 1024;

fn available() -> usize {
    std::thread::available_parallelism().map_or(1, Into::into)
}

/// The threads of one of `on_node` processes. `users` is the sum of their [`allowed`] cores.
pub(super) fn threads(own: &[u32], users: &[u32], on_node: usize) -> usize {
    // A cgroup may limit CPU time without restricting the cores, and Slurm need not confine a job at all.
    let quota = Some(available()).filter(|&cores| cores < own.iter().sum::<u32>() as usize);
    let granted = std::env::var("SLURM_CPUS_ON_NODE").ok().and_then(|cores| cores.parse().ok());
    [quota, granted]
        .into_iter()
        .flatten()
        .map(|cores| cores / on_node)
        .fold(share(own, users), usize::min)
        .max(1)
}

/// Each core is divided equally among the processes that may run on it.
fn share(own: &[u32], users: &[u32]) -> usize {
    let parts = own.iter().zip(users).filter(|&(&own, _)| own > 0).map(|(_, &users)| 1.0 / f64::from(users));
    (parts.sum::<f64>() + 1e-9) as usize
}

#[cfg(test)]
mod tests {
    use super::share;

    #[test]
    fn ranks_share_the_cores_of_their_job() {
        let first = |cores: usize, value: u32| {
            (0..128).map(|core| if core < cores { value } else { 0 }).collect::<Vec<_>>()
        };
        assert_eq!(share(&first(12, 1), &first(12, 3)), 4);
        assert_eq!(share(&first(4, 1), &first(12, 1)), 4);
        assert_eq!(share(&first(64, 1), &first(128, 10)), 6);
    }
}
