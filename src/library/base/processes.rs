//! The processes that share a run. One process is the trivial case, so no solver exists twice.
//!
//! Everything here is built from messages between two processes. Each operation must be called by
//! all of them, in the same order.

use std::fmt;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// The most numbers that the root takes from another process at once.
const PARCEL: usize = 1 << 17;

/// Messages between processes. Those from one to another arrive in order.
pub(crate) trait Link: Send + Sync {
    /// Sends to one process while it receives from one. An empty side is left out.
    fn exchange(&self, to: usize, sent: &[u8], from: usize, received: &mut [u8]);
}

#[derive(Clone)]
pub(crate) struct Processes {
    pub rank: usize,
    pub count: usize,
    /// How many of them share this one's memory.
    pub on_node: usize,
    link: Option<Arc<dyn Link>>,
}

impl Default for Processes {
    fn default() -> Self {
        Self { rank: 0, count: 1, on_node: 1, link: None }
    }
}

impl Processes {
    #[cfg_attr(not(any(test, feature = "mpi")), allow(dead_code))]
    pub fn linked(rank: usize, count: usize, on_node: usize, link: Arc<dyn Link>) -> Self {
        Self { rank, count, on_node, link: Some(link) }
    }

    /// The process that speaks and writes for all.
    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The first `count` processes. A later one is no member, and must leave their work alone.
    pub fn first(&self, count: usize) -> Self {
        let count = count.min(self.count);
        Self { count, on_node: self.on_node.min(count), ..self.clone() }
    }

    pub fn is_member(&self) -> bool {
        self.rank < self.count
    }

    /// This process, working by itself beside the others on its node.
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

    /// Gives all the root's values, along a binary tree.
    pub fn broadcast<T: Pod>(&self, values: &mut [T]) {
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

    /// Lets each process in turn `update` what the one before it left, and gives all the result. A
    /// sum made this way has the order, and so the bits, that it has in one process.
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
        let mut total = [0.0; N];
        self.in_turn(&mut total, |total| {
            parts.iter().for_each(|part| total.iter_mut().zip(part).for_each(|(sum, term)| *sum += term));
        });
        total
    }

    /// The least and the greatest of the processes' ranges.
    pub fn range(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        let mut range = [low, high];
        self.in_turn(&mut range, |range| (range[0], range[1]) = (range[0].min(low), range[1].max(high)));
        range
    }

    pub fn any(&self, holds: bool) -> bool {
        let mut found = [0u8];
        self.in_turn(&mut found, |found| found[0] |= u8::from(holds));
        found[0] == 1
    }

    /// The message of the first process that has one.
    pub fn first_message(&self, message: Option<String>) -> Option<String> {
        let mut speaker = [u64::MAX];
        self.in_turn(&mut speaker, |speaker| {
            speaker[0] = speaker[0].min(message.as_ref().map_or(u64::MAX, |_| self.rank as u64));
        });
        let speaker = usize::try_from(speaker[0]).ok().filter(|&rank| rank < self.count)?;
        let mut text = message.unwrap_or_default().into_bytes();
        match self.rank {
            _ if speaker == 0 => {}
            0 => text = self.receive_list(speaker),
            rank if rank == speaker => self.send_list(0, &text),
            _ => {}
        }
        Some(String::from_utf8_lossy(&self.broadcast_list(text)).into_owned())
    }

    /// Passes the `parts` of all processes to the root's `take`, in order and a parcel at a time.
    pub fn funnel<'a>(&self, parts: impl Iterator<Item = &'a [f64]>, mut take: impl FnMut(&[f64])) {
        if !self.is_root() {
            // Unless it waits for its turn, short messages would pile up at the root.
            self.receive(0, &mut [0u8]);
            parts
                .flat_map(|part| part.chunks(PARCEL))
                .chain([&[][..]])
                .for_each(|part| self.send_list(0, part));
            return;
        }
        parts.for_each(&mut take);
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
