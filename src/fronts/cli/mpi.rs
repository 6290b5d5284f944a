//! Processes that were started by an MPI launcher. Nothing else names MPI.

use std::sync::Arc;

use mpi::Threading;
use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use super::terminal::tell;
use crate::processes::{Link, Processes};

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

/// Calls `exchange` on parts of at most the `longest`, until both sides have none left.
fn in_parts(sent: &[u8], received: &mut [u8], longest: usize, mut exchange: impl FnMut(&[u8], &mut [u8])) {
    let count = sent.len().max(received.len()).div_ceil(longest);
    let mut sent = sent.chunks(longest);
    let mut received = received.chunks_mut(longest);
    (0..count).for_each(|_| exchange(sent.next().unwrap_or_default(), received.next().unwrap_or_default()));
}

/// Runs the program as one of the launcher's processes, and returns its status.
pub(super) fn launch(program: impl FnOnce(&Processes) -> u8) -> u8 {
    // Any thread of the pool may be the one that runs the study, but only one at a time.
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let Some((universe, _)) = started.filter(|(_, threading)| *threading >= Threading::Serialized) else {
        tell(
            "error: this MPI library does not start, or takes no calls from threads; build tdgl with another",
        );
        return 1;
    };
    let world = universe.world();
    let on_node = world.split_shared(0).size() as usize;
    // A process that fails by itself must not leave the others waiting for it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        SimpleCommunicator::world().abort(1)
    }));
    program(&Processes::linked(world.rank() as usize, world.size() as usize, on_node, Arc::new(World)))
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
