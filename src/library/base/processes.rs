//! The processes that share a run. One process is the trivial case, so no solver exists twice.
//!
//! Each operation must be called by all of them, in the same order. If every process that was started takes
//! part, it uses the [`Collectives`] of the MPI library. A subset of them passes messages along a tree.

use std::fmt;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut, pod_collect_to_vec};

use super::error::{Error, Result};

/// The most numbers that the root takes from another process at once.
const MESSAGE_LEN: usize = 1 << 17;

/// Messages between processes. Those from one to another arrive in order.
pub(crate) trait Link: Send + Sync {
    /// Sends to one process while it receives from one. An empty side is left out.
    fn exchange(&self, to: usize, sent: &[u8], from: usize, received: &mut [u8]);
}

/// Collective operations over all the processes that were started.
pub(crate) trait Collectives: Send + Sync {
    /// Copies the root's bytes to every process.
    fn broadcast(&self, bytes: &mut [u8]);

    /// Gathers the words of all processes on the root, in rank order.
    fn gather(&self, own: &[u64]) -> Vec<u64>;

    /// Replaces each value by its maximum over all processes.
    fn maximize(&self, values: &mut [i64]);
}

#[derive(Clone)]
pub(crate) struct Processes {
    pub rank: usize,
    pub count: usize,
    /// The number of processes on this node, which share its memory.
    pub on_node: usize,
    link: Option<Arc<dyn Link>>,
    collectives: Option<Arc<dyn Collectives>>,
}

impl Default for Processes {
    fn default() -> Self {
        Self { rank: 0, count: 1, on_node: 1, link: None, collectives: None }
    }
}

impl Processes {
    #[cfg_attr(not(any(test, feature = "mpi")), allow(dead_code))]
    pub fn linked(rank: usize, count: usize, on_node: usize, link: Arc<dyn Link>) -> Self {
        Self { rank, count, on_node, link: Some(link), collectives: None }
    }

    #[cfg(feature = "mpi")]
    pub fn with_collectives(self, collectives: Arc<dyn Collectives>) -> Self {
        Self { collectives: (self.count > 1).then_some(collectives), ..self }
    }

    /// Whether this is rank 0, which prints and writes files for all.
    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The group of the first `count` processes. A higher rank is not a member, and must not take part in
    /// their operations.
    pub fn first(&self, count: usize) -> Self {
        let count = count.min(self.count);
        let collectives = self.collectives.clone().filter(|_| count == self.count);
        Self { count, on_node: self.on_node.min(count), collectives, ..self.clone() }
    }

    pub fn is_member(&self) -> bool {
        self.rank < self.count
    }

    /// This process as a group of one, which still shares its node with the others.
    pub fn alone(&self) -> Self {
        Self { on_node: self.on_node, ..Self::default() }
    }

    pub fn exchange<T: Pod>(&self, to: usize, sent: &[T], from: usize, received: &mut [T]) {
        match &self.link {
            Some(link) if self.count > 1 => {
                link.exchange(to, cast_slice(sent), from, cast_slice_mut(received))
            }
            _ => received.copy_from_slice(sent),
        }
    }

    pub fn send<T: Pod>(&self, to: usize, values: &[T]) {
        self.exchange(to, values, to, &mut []);
    }

    pub fn receive<T: Pod>(&self, from: usize, values: &mut [T]) {
        self.exchange(from, &[], from, values);
    }

    /// Sends values whose number the other side does not know.
    pub fn send_list<T: Pod>(&self, to: usize, values: &[T]) {
        self.send(to, &[values.len() as u64]);
        self.send(to, values);
    }

    pub fn receive_list<T: Pod>(&self, from: usize) -> Vec<T> {
        let mut len = [0u64];
        self.receive(from, &mut len);
        let mut values = vec![T::zeroed(); len[0] as usize];
        self.receive(from, &mut values);
        values
    }

    /// Copies the root's values to every process.
    pub fn broadcast<T: Pod>(&self, values: &mut [T]) {
        if let Some(collectives) = &self.collectives {
            return collectives.broadcast(cast_slice_mut(values));
        }
        if !self.is_root() {
            self.receive((self.rank - 1) / 2, values);
        }
        for child in (2 * self.rank + 1..self.count).take(2) {
            self.send(child, values);
        }
    }

    /// The root's list, on all.
    pub fn broadcast_list<T: Pod>(&self, mut values: Vec<T>) -> Vec<T> {
        let mut len = [values.len() as u64];
        self.broadcast(&mut len);
        values.resize(len[0] as usize, T::zeroed());
        self.broadcast(&mut values);
        values
    }

    /// The root's text, on all.
    pub fn broadcast_text(&self, text: String) -> String {
        String::from_utf8_lossy(&self.broadcast_list(text.into_bytes())).into_owned()
    }

    /// Joins the lists of all processes on the root, in order and along a binomial tree.
    fn join_on_root<T: Pod>(&self, mut own: Vec<T>, join: impl Fn(&mut Vec<T>, Vec<T>)) -> Vec<T> {
        for distance in (0..).map(|level| 1 << level).take_while(|&distance| distance < self.count) {
            if self.rank & distance != 0 {
                self.send_list(self.rank - distance, &own);
                break;
            } else if self.rank + distance < self.count {
                join(&mut own, self.receive_list(self.rank + distance));
            }
        }
        own
    }

    /// The maximum of each value over all processes.
    fn maximize<const N: usize>(&self, mut values: [i64; N]) -> [i64; N] {
        match &self.collectives {
            Some(collectives) => collectives.maximize(&mut values),
            None if self.count == 1 => {}
            None => {
                let raise = |own: &mut Vec<i64>, other: Vec<i64>| {
                    own.iter_mut().zip(other).for_each(|(own, other)| *own = other.max(*own));
                };
                let greatest = self.join_on_root(values.to_vec(), raise);
                values.copy_from_slice(&greatest);
                self.broadcast(&mut values);
            }
        }
        values
    }

    /// Folds the `parts` of all processes, and returns the result on each. The root folds them in the order
    /// that a single process would, so the result is bitwise the same.
    pub fn fold<const N: usize>(
        &self,
        parts: &[[f64; N]],
        start: [f64; N],
        join: impl Fn([f64; N], [f64; N]) -> [f64; N],
    ) -> [f64; N] {
        let fold = |parts: &[[f64; N]]| parts.iter().copied().fold(start, &join);
        if self.count == 1 || N == 0 {
            return fold(parts);
        }
        let mut total = fold(&self.gather(parts));
        self.broadcast(&mut total);
        total
    }

    /// The `parts` of all processes in order, on the root.
    pub fn gather<const N: usize>(&self, parts: &[[f64; N]]) -> Vec<[f64; N]> {
        match &self.collectives {
            Some(collectives) => pod_collect_to_vec(&collectives.gather(cast_slice(parts))),
            None => self.join_on_root(parts.to_vec(), Vec::extend),
        }
    }

    /// Lets each process in turn `update` what the one before it left, and broadcasts the result. This is
    /// for ordered sums whose terms are too many to gather. It takes a message for each process, one after
    /// another, so it must not be part of a time step.
    pub fn in_turn<T: Pod>(&self, values: &mut [T], update: impl FnOnce(&mut [T])) {
        let last = self.count - 1;
        if !self.is_root() {
            self.receive(self.rank - 1, values);
        }
        update(values);
        if last > 0 {
            self.send((self.rank + 1) % self.count, values);
            if self.is_root() {
                self.receive(last, values);
            }
            self.broadcast(values);
        }
    }

    /// Adds up the `parts` of all processes, in order.
    pub fn sum<const N: usize>(&self, parts: &[[f64; N]]) -> [f64; N] {
        self.fold(parts, [0.0; N], |total, part| std::array::from_fn(|i| total[i] + part[i]))
    }

    /// The least and the greatest of the processes' ranges. A NaN counts only if all have it.
    pub fn range(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        // With the bits after a minus sign inverted, floats are in the order of integers.
        let reorder = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
        let key = |value: f64| if value.is_nan() { i64::MIN } else { reorder(value.to_bits() as i64) };
        let [low, high] = self.maximize([-low, high].map(key)).map(|key| f64::from_bits(reorder(key) as u64));
        [-low, high]
    }

    pub fn any(&self, holds: bool) -> bool {
        self.maximize([holds.into()]) == [1]
    }

    /// The message of the first process that has one.
    pub fn first_message(&self, message: Option<String>) -> Option<String> {
        let [later] = self.maximize([message.as_ref().map_or(0, |_| (self.count - self.rank) as i64)]);
        let speaker = Some(self.count - later as usize).filter(|&rank| rank < self.count)?;
        let mut text = message.unwrap_or_default();
        match self.rank {
            _ if speaker == 0 => {}
            0 => text = String::from_utf8_lossy(&self.receive_list(speaker)).into_owned(),
            rank if rank == speaker => self.send_list(0, text.as_bytes()),
            _ => {}
        }
        Some(self.broadcast_text(text))
    }

    /// Fails on all processes if it has failed on one. The outcome of anything that a process does alone,
    /// such as reading a file, must pass through this before the next collective operation.
    pub fn all_succeed<T>(&self, outcome: Result<T>) -> Result<T> {
        if self.count == 1 {
            return outcome;
        }
        let failure = outcome.as_ref().err().map(|error| format!("on rank {}: {error}", self.rank));
        self.first_message(failure).map_or(outcome, |message| Err(Error::OnRank { message }))
    }

    /// Passes the `parts` of all processes to the root's `take`, in rank order and in messages
    /// of bounded size.
    pub fn send_to_root<'a>(&self, parts: impl Iterator<Item = &'a [f64]>, take: impl FnMut(&[f64])) {
        self.send_to_root_from(|give| parts.for_each(give), take);
    }

    /// The same for the parts that `produce` gives, which need not exist all at once.
    pub fn send_to_root_from(
        &self,
        produce: impl FnOnce(&mut dyn FnMut(&[f64])),
        mut take: impl FnMut(&[f64]),
    ) {
        if !self.is_root() {
            // Unless it waits for its turn, short messages would pile up at the root.
            self.receive(0, &mut [0u8]);
            produce(&mut |part| part.chunks(MESSAGE_LEN).for_each(|parcel| self.send_list(0, parcel)));
            return self.send_list::<f64>(0, &[]);
        }
        produce(&mut take);
        for rank in 1..self.count {
            self.send(rank, &[0u8]);
            let parcels = std::iter::repeat_with(|| self.receive_list::<f64>(rank));
            parcels.take_while(|parcel| !parcel.is_empty()).for_each(|parcel| take(&parcel));
        }
    }
}

impl fmt::Debug for Processes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "process {} of {}", self.rank, self.count)
    }
}

#[cfg(test)]
pub(crate) mod testing {
    use std::sync::Mutex;
    use std::sync::mpsc::{Receiver, Sender, channel};

    use super::*;

    struct Channels(Vec<Sender<Vec<u8>>>, Mutex<Vec<Receiver<Vec<u8>>>>);

    impl Link for Channels {
        fn exchange(&self, to: usize, sent: &[u8], from: usize, received: &mut [u8]) {
            if !sent.is_empty() {
                self.0[to].send(sent.to_vec()).unwrap();
            }
            if !received.is_empty() {
                received.copy_from_slice(&self.1.lock().unwrap()[from].recv().unwrap());
            }
        }
    }

    /// Runs `work` as `count` processes, which are threads here, and returns what the root does.
    pub(crate) fn as_processes<R: Send>(count: usize, work: impl Fn(Processes) -> R + Sync) -> R {
        let mut links: Vec<_> = (0..count).map(|_| Channels(Vec::new(), Mutex::default())).collect();
        for (from, to) in (0..count * count).map(|i| (i / count, i % count)) {
            let (sender, receiver) = channel();
            links[from].0.push(sender);
            links[to].1.get_mut().unwrap().push(receiver);
        }
        std::thread::scope(|scope| {
            let start = |(rank, link)| {
                let work = &work;
                let processes = Processes::linked(rank, count, 1, Arc::new(link));
                let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
                scope.spawn(move || pool.install(|| work(processes)))
            };
            let threads: Vec<_> = links.into_iter().enumerate().map(start).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).reduce(|root, _| root).unwrap()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::testing::as_processes;

    #[test]
    fn reductions_are_those_of_one_process() {
        // The rounding of the sum depends on the order of these terms.
        let terms: Vec<[f64; 1]> = (0..40).map(|i| [(-7.3f64).powi(i % 23)]).collect();
        for count in [1, 2, 3, 5, 8] {
            as_processes(count, |processes| {
                let (rank, last) = (processes.rank, count - 1);
                let own = &terms
                    [40 * rank * rank / (count * count)..40 * (rank + 1) * (rank + 1) / (count * count)];
                assert_eq!(processes.sum(own), [terms.iter().map(|[term]| term).sum::<f64>()]);
                let range = if rank == 1 { [f64::NAN; 2] } else { [-1.5 - rank as f64, rank as f64 - 4.5] };
                let widest = if last == 1 { 0.0 } else { last as f64 };
                assert_eq!(processes.range(range), [-1.5 - widest, widest - 4.5]);
                assert!(processes.any(rank == last) && !processes.any(false));
                let message = (2 * rank >= last).then(|| rank.to_string());
                assert_eq!(processes.first_message(message), Some(last.div_ceil(2).to_string()));
            });
        }
    }
}
