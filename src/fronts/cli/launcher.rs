//! What `mpirun`, `srun` and their like tell a process through its environment.

/// The variables in which launchers give the number of processes, and each one's rank.
const VARIABLES: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Launch {
    /// The number of processes. A launcher that uses only PMIx does not report it.
    pub count: Option<usize>,
    pub rank: usize,
    /// Whether the launcher offers a process manager (PMI or PMIx) that connects the processes.
    pub managed: bool,
}

impl Launch {
    /// None unless a launcher has started this process.
    pub fn detect() -> Option<Self> {
        Self::of(|name| std::env::var(name).ok(), is_typed)
    }

    fn of(variable: impl Fn(&str) -> Option<String>, is_typed: impl Fn() -> bool) -> Option<Self> {
        let number = |name: &str| variable(name)?.parse().ok();
        let [own, pmi, slurm] = VARIABLES.map(|[count, rank]| Some((number(count)?, number(rank)?)));
        let pmix = number("PMIX_RANK");
        let managed = own.or(pmi).is_some() || pmix.is_some();
        let launch = |(count, rank)| Self { count: Some(count), rank, managed };
        let by_slurm =
            pmix.is_none() || variable("PMIX_NAMESPACE").is_some_and(|name| name.starts_with("slurm"));
        // The shell of `srun --pty` is itself the task, and passes its variables on to every command.
        let interactive = || variable("SLURM_PTY_PORT").is_some() && is_typed();
        match (own, pmi, slurm) {
            (Some(own), ..) => Some(launch(own)),
            (_, Some(pmi), _)
                if variable("SLURM_PMI2_STEP_NODES").is_none() && variable("PMI_JOBID").is_none() =>
            {
                Some(launch(pmi))
            }
            _ if !by_slurm => pmix.map(|rank| Self { count: None, rank, managed }),
            _ => pmi.or(slurm).filter(|_| !interactive()).map(launch),
        }
    }

    pub fn is_single(&self) -> bool {
        self.count == Some(1)
    }

    /// On rank 0, warns that the processes run as separate copies. The `reason` ends with how to fix that.
    pub fn warn_of_copies(&self, reason: &str) {
        if let (Some(count), 0) = (self.count, self.rank) {
            super::streams::tell(&format!(
                "warning: this runs as {count} separate copies, since {reason}. If that is meant, add ‹no-mpi›"
            ));
        }
    }
}

/// Whether an interactive shell has started this process: it has a terminal, and is not in the process
/// group of that terminal's owner.
fn is_typed() -> bool {
    #[cfg(target_os = "linux")]
    if rustix::process::getsid(None) == Ok(rustix::process::getpgrp()) {
        return false;
    }
    std::fs::File::open("/dev/tty").is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interactive_shell_is_no_launch() {
        const SRUN: &str = "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0";
        const PMIX: &str = "PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0";
        for (variables, typed, expected) in [
            (String::new(), true, None),
            (SRUN.to_owned(), false, Some((Some(4), false))),
            (format!("{SRUN} {PMIX}"), false, Some((Some(4), true))),
            (format!("{SRUN} {PMIX} SLURM_PTY_PORT=1"), true, None),
            (format!("{SRUN} PMI_SIZE=4 PMI_RANK=0 PMI_JOBID=7.0 SLURM_PTY_PORT=1"), true, None),
            (format!("{SRUN} {PMIX} SLURM_PTY_PORT=1"), false, Some((Some(4), true))),
            (
                format!("{SRUN} SLURM_PTY_PORT=1 OMPI_COMM_WORLD_SIZE=3 OMPI_COMM_WORLD_RANK=0"),
                true,
                Some((Some(3), true)),
            ),
            (format!("{SRUN} SLURM_PTY_PORT=1 PMI_SIZE=3 PMI_RANK=0"), true, Some((Some(3), true))),
            (format!("{SRUN} PMIX_RANK=0 PMIX_NAMESPACE=prterun"), false, Some((None, true))),
        ] {
            let variable = |name: &str| {
                variables
                    .split(' ')
                    .find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.to_owned()))
            };
            let found = Launch::of(variable, || typed).map(|launch| (launch.count, launch.managed));
            assert_eq!(found, expected, "{variables}");
        }
    }
}
