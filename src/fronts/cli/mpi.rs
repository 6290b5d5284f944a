//! Processes that were started by an MPI launcher. No other module calls MPI.

use std::sync::Arc;

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::cores;
use super::launcher::Launch;
use super::streams::tell;
use crate::library::base::processes::{Collectives, Link, Processes};

/// MPI counts in 32 bits, so a longer message goes in parts.
const LONGEST: usize = 1 << 30;

struct World;

impl Link for World {
    fn exchange(&self, to: usize, sent: &[u8], from: usize, received: &mut [u8]) {
        let world = SimpleCommunicator::world();
        let [to, from] = [to, from].map(|rank| world.process_at_rank(rank as i32));
        in_parts(sent, received, LONGEST, |sent, received| match (sent, received) {
            (sent, []) => to.send(sent),
            ([], received) => _ = from.receive_into(received),
            (sent, received) => _ = send_receive_into(sent, &to, received, &from),
        });
    }
}

impl Collectives for World {
    fn broadcast(&self, bytes: &mut [u8]) {
        let world = SimpleCommunicator::world();
        bytes.chunks_mut(LONGEST).for_each(|part| world.process_at_rank(0).broadcast_into(part));
    }

    fn gather(&self, own: &[u64]) -> Vec<u64> {
        let world = SimpleCommunicator::world();
        let (root, count) =
            (world.process_at_rank(0), i32::try_from(own.len()).expect("far fewer terms than sites"));
        if world.rank() > 0 {
            root.gather_into(&count);
            root.gather_varcount_into(own);
            return Vec::new();
        }
        let mut counts = vec![0; world.size() as usize];
        root.gather_into_root(&count, &mut counts[..]);
        let starts: Vec<i32> =
            counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        let mut all = vec![0; counts.iter().sum::<i32>() as usize];
        root.gather_varcount_into_root(own, &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    fn maximize(&self, values: &mut [i64]) {
        let own = values.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], values, SystemOperation::max());
    }
}

/// Calls `exchange` on parts of at most the `longest`, until both sides have none left.
fn in_parts(sent: &[u8], received: &mut [u8], longest: usize, mut exchange: impl FnMut(&[u8], &mut [u8])) {
    let count = sent.len().max(received.len()).div_ceil(longest);
    let mut sent = sent.chunks(longest);
    let mut received = received.chunks_mut(longest);
    (0..count).for_each(|_| exchange(sent.next().unwrap_or_default(), received.next().unwrap_or_default()));
}

/// Runs the program as one of the launcher's processes, and returns its status.
/// The program also gets this process's share of its node's cores.
pub(super) fn join(launch: Launch, program: impl FnOnce(&Processes, Option<usize>) -> u8) -> u8 {
    const FIX: &str =
        "give srun `--mpi=pmix` (for MPICH `pmi2`), or use the mpirun of the MPI that tdgl was built with";
    // Without a process manager, Open MPI would abort where other libraries start alone.
    if !launch.managed && mpi::environment::library_version().is_ok_and(|name| name.starts_with("Open MPI")) {
        launch.warn_of_copies(&format!("the launcher has not set MPI up; {FIX}"));
        return program(&Processes::default(), None);
    }
    // Any thread of the pool may be the one that runs the study, but only one at a time.
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let Some((universe, _)) = started.filter(|(_, threading)| *threading >= Threading::Serialized) else {
        tell(
            "error: this MPI library does not start, or takes no calls from threads; build tdgl with another",
        );
        return 1;
    };
    let world = universe.world();
    if world.size() == 1 {
        launch.warn_of_copies(&format!("MPI counts only one of the launcher's processes; {FIX}"));
    }
    let node = world.split_shared(0);
    let (on_node, own_cores) = (node.size() as usize, cores::allowed());
    let mut users = vec![0; own_cores.len()];
    node.all_reduce_into(&own_cores[..], &mut users[..], SystemOperation::sum());
    // A process that fails by itself must not leave the others waiting for it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        SimpleCommunicator::world().abort(1)
    }));
    let processes = Processes::linked(world.rank() as usize, world.size() as usize, on_node, Arc::new(World));
    program(&processes.with_collectives(Arc::new(World)), Some(cores::threads(&own_cores, &users, on_node)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn long_messages_go_in_parts() {
        let sent = [1, 2, 3, 4, 5, 6, 7];
        let mut received = [0; 4];
        let mut parts = Vec::new();
        super::in_parts(&sent, &mut received, 3, |sent, received| {
            received.copy_from_slice(&sent[..received.len()]);
            parts.push((sent.len(), received.len()));
        });
        assert_eq!((parts, received), (vec![(3, 3), (3, 1), (1, 0)], [1, 2, 3, 4]));
    }
}
