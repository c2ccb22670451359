//! The I/O threads. Each takes the most urgent job, reads what it lacks, and decodes it into a staging cell.
//!
//! The pager replaces the whole queue every frame, which is how stale jobs are dropped. Jobs that need the same
//! block share one read, and blocks that lie close together are merged into one.

use std::{
    ops::DerefMut,
    sync::{Arc, Condvar, Mutex, MutexGuard, RwLock},
    time::{Duration, Instant},
};

use crossbeam::channel::{self, Receiver, Sender};
use rustc_hash::FxHashSet;

use super::payload;
use crate::{
    dataset::{Dataset, Lookup, block::Extent, imagery_codec::ImageryTile, key::Key, tile_head},
    error::{Context, Result},
};

const LOCAL_THREADS: usize = 4;
const REMOTE_THREADS: usize = 12;
/// Unwanted bytes worth reading to save a request, and the most that one request brings.
const MERGE_GAP: u64 = 4 << 10;
const MERGE_LIMIT: u64 = 512 << 10;
/// How far down the queue a reader looks for blocks to merge.
const MERGE_JOBS: usize = 96;
/// A read slower than this means a thin link, where fewer and smaller reads bring the urgent ones sooner.
const SLOW_READ: Duration = Duration::from_millis(1000);

/// Staging memory for one item. Cells go round: free, filled, copied by the GPU, free again.
pub type Cell = Box<dyn DerefMut<Target = [u8]> + Send>;

#[derive(Clone, Copy, Debug)]
pub struct Job {
    /// For a tile, the part is the last one wanted.
    pub key: Key,
    pub priority: f32,
    /// The block that the job was last found to lack.
    pub lacks: Option<Extent>,
}

pub enum Outcome {
    /// With the number of parts that the item has.
    Decoded(Cell, u8),
    Absent,
    /// The record did not decode. Its cell is to be recycled.
    Spoiled(Cell, crate::Error),
    Failed(crate::Error),
}

/// A stretch of one thread's work, for a trace.
#[derive(Clone, Copy, Debug)]
pub struct IoSpan {
    pub thread: usize,
    pub name: &'static str,
    pub start: Instant,
    pub end: Instant,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub bytes_decoded: u64,
    /// Records that were in memory when a thread came for them, and those that were not.
    pub hits: u64,
    pub misses: u64,
    pub queued: u32,
    pub active: u32,
}

#[derive(Default)]
struct State {
    /// The most urgent last.
    queue: Vec<Job>,
    /// Taken from the queue, until the pager says that it is done with them.
    active: FxHashSet<Key>,
    reading: Vec<Extent>,
    reads: usize,
    /// How many reads may be under way at once.
    window: usize,
    counters: Counters,
    spans: Option<Vec<IoSpan>>,
    stopped: bool,
}

struct Shared {
    dataset: Arc<Dataset>,
    imagery_as_bc1: bool,
    threads: usize,
    state: Mutex<State>,
    changed: Condvar,
    /// For groups, and for tiles.
    free_cells: [Receiver<Cell>; 2],
    /// Held while a thread has a cell.
    decoding: RwLock<()>,
    outcomes: Sender<(Key, Outcome)>,
    wake: Box<dyn Fn() + Send + Sync>,
}

pub struct Loader {
    shared: Arc<Shared>,
    recycle: Vec<Sender<Cell>>,
    pub(super) outcomes: Receiver<(Key, Outcome)>,
    pub(super) cell_counts: [usize; 2],
}

pub(super) fn cell_class(key: Key) -> usize {
    usize::from(matches!(key, Key::Tile(..)))
}

enum Found {
    Record(Vec<u8>),
    Absent,
    Lacks(Extent),
}

impl Loader {
    /// `cells` are for groups and for tiles. `wake` is called whenever an outcome is ready.
    pub fn start(
        dataset: Arc<Dataset>,
        cells: [Vec<Cell>; 2],
        imagery_as_bc1: bool,
        wake: Box<dyn Fn() + Send + Sync>,
    ) -> Result<Self> {
        let (cell_counts, mut recycle) = (cells.each_ref().map(Vec::len), Vec::new());
        let free_cells = cells.map(|cells| {
            let (sender, receiver) = channel::bounded(cells.len());
            cells.into_iter().for_each(|cell| drop(sender.send(cell)));
            recycle.push(sender);
            receiver
        });
        let threads = if dataset.is_remote() {
            REMOTE_THREADS
        } else {
            LOCAL_THREADS.max(crate::parallel::cores() / 2).min(REMOTE_THREADS)
        };
        let (sender, outcomes) = channel::unbounded();
        let state = Mutex::new(State { window: 2, ..State::default() });
        let (changed, decoding) = Default::default();
        let shared = Arc::new(Shared {
            dataset,
            imagery_as_bc1,
            threads,
            state,
            changed,
            free_cells,
            decoding,
            outcomes: sender,
            wake,
        });
        let loader = Self { shared, recycle, outcomes, cell_counts };
        for thread in 0..threads {
            let shared = loader.shared.clone();
            std::thread::Builder::new()
                .name(format!("orogen-io-{thread}"))
                .spawn(move || shared.work(thread))
                .about("an I/O thread")?;
        }
        Ok(loader)
    }

    /// Replaces the queue with `jobs`, the most urgent last. `done` may be asked for again from now on.
    pub(super) fn assign(&self, jobs: &[Job], done: &mut Vec<Key>) {
        let mut state = self.shared.state();
        let State { queue, active, .. } = &mut *state;
        for key in done.drain(..) {
            active.remove(&key);
        }
        queue.clear();
        queue.extend(jobs.iter().filter(|job| !active.contains(&job.key)));
        if !queue.is_empty() {
            self.shared.changed.notify_all();
        }
    }

    /// Loads an item of the root page on this thread.
    pub(super) fn load_root(&self, key: Key) -> Outcome {
        match self.shared.find(key) {
            Ok(Found::Record(record)) => self.shared.decode(key, &record),
            Ok(_) => Outcome::Absent,
            Err(error) => Outcome::Failed(error),
        }
    }

    pub fn recycle(&self, key: Key, cell: Cell) {
        let _ = self.recycle[cell_class(key)].send(cell);
    }

    pub fn counters(&self) -> Counters {
        let state = self.shared.state();
        Counters { queued: state.queue.len() as u32, active: state.active.len() as u32, ..state.counters }
    }

    pub fn start_spans(&self) {
        self.shared.state().spans = Some(Vec::new());
    }

    pub fn stop_spans(&self) -> Vec<IoSpan> {
        self.shared.state().spans.take().unwrap_or_default()
    }
}

impl Drop for Loader {
    /// A thread stuck in a read is left to end by itself, but not with any staging memory.
    fn drop(&mut self) {
        self.shared.state().stopped = true;
        self.shared.changed.notify_all();
        self.recycle.clear();
        let _nobody_decodes = self.shared.decoding.write();
        self.shared.free_cells.iter().flat_map(Receiver::try_iter).for_each(drop);
        self.outcomes.try_iter().for_each(drop);
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no thread panics with the lock")
    }

    fn next_job(&self) -> Option<Job> {
        let mut state = self.state();
        while !state.stopped {
            let can_go = |job: &Job| {
                job.lacks.is_none_or(|extent| state.reads < state.window && !state.reading.contains(&extent))
            };
            if let Some(index) = state.queue.iter().rposition(can_go) {
                let job = state.queue.remove(index);
                state.active.insert(job.key);
                return Some(job);
            }
            state = self.changed.wait(state).expect("no thread panics with the lock");
        }
        None
    }

    fn work(&self, thread: usize) {
        while let Some(job) = self.next_job() {
            if let Err(error) = self.attempt(job, thread) {
                self.deliver(job.key, Outcome::Failed(error));
            }
        }
    }

    fn deliver(&self, key: Key, outcome: Outcome) {
        let _ = self.outcomes.send((key, outcome));
        (self.wake)();
    }

    /// Delivers the job's outcome, or puts the job back to wait for another thread's read.
    fn attempt(&self, mut job: Job, thread: usize) -> Result<()> {
        let mut missed = false;
        loop {
            let start = Instant::now();
            let extent = match self.find(job.key)? {
                Found::Absent => {
                    self.deliver(job.key, Outcome::Absent);
                    return Ok(());
                }
                Found::Lacks(extent) => extent,
                Found::Record(record) => {
                    let _has_cell = self.decoding.read();
                    let outcome = self.decode(job.key, &record);
                    let mut state = self.state();
                    *if missed { &mut state.counters.misses } else { &mut state.counters.hits } += 1;
                    state
                        .spans
                        .iter_mut()
                        .for_each(|spans| spans.push(IoSpan { thread, name: "decode", start, end: Instant::now() }));
                    drop(state);
                    self.deliver(job.key, outcome);
                    return Ok(());
                }
            };
            let Some(extents) = self.claim(extent) else {
                job.lacks = Some(extent);
                let mut state = self.state();
                state.active.remove(&job.key);
                let place = state.queue.partition_point(|other| other.priority <= job.priority);
                state.queue.insert(place, job);
                return Ok(());
            };
            missed = true;
            let read = self.dataset.load(&extents);
            let mut state = self.state();
            state.reading.retain(|extent| !extents.contains(extent));
            state.queue.iter_mut().for_each(|job| job.lacks = job.lacks.filter(|extent| !extents.contains(extent)));
            state.reads -= 1;
            state.window =
                if start.elapsed() > SLOW_READ { state.window / 2 } else { state.window * 2 }.clamp(1, self.threads);
            state
                .spans
                .iter_mut()
                .for_each(|spans| spans.push(IoSpan { thread, name: "read", start, end: Instant::now() }));
            self.changed.notify_all();
            read?;
        }
    }

    /// Takes on the read of a block and of the neighbours that other jobs lack, unless it must wait.
    fn claim(&self, extent: Extent) -> Option<Vec<Extent>> {
        let must_wait = |state: &State| state.reads >= state.window || state.reading.contains(&extent);
        let others: Vec<Key> = {
            let state = Some(self.state()).filter(|state| !must_wait(state))?;
            state.queue.iter().rev().take(if state.window > 2 { MERGE_JOBS } else { 0 }).map(|job| job.key).collect()
        };
        let lacked = |key: Key| {
            self.dataset.lookup(key).ok().and_then(|found| if let Lookup::Needs(it) = found { Some(it) } else { None })
        };
        let mut wanted: Vec<Extent> = others.into_iter().map(first_part).filter_map(lacked).chain([extent]).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let mut state = Some(self.state()).filter(|state| !must_wait(state))?;
        wanted
            .retain(|other| !state.reading.contains(other) && other.offset.abs_diff(extent.offset) <= MERGE_LIMIT / 2);
        let run = wanted.chunk_by(|a, b| b.offset <= a.end() + MERGE_GAP).find(|run| run.contains(&extent))?.to_vec();
        state.reading.extend(&run);
        state.reads += 1;
        Some(run)
    }

    /// An item's record, with as many further parts as are asked for and exist.
    fn find(&self, key: Key) -> Result<Found> {
        let mut bytes = match self.dataset.lookup(first_part(key))? {
            Lookup::Found(record) => record.to_vec(),
            Lookup::Absent => return Ok(Found::Absent),
            Lookup::Needs(extent) => return Ok(Found::Lacks(extent)),
        };
        if let (Key::Tile(layer, tile, last @ 1..), Some(imagery)) = (key, &self.dataset.description().imagery) {
            let parsed = tile_head::split(&bytes).and_then(|(_, body)| ImageryTile::parse(imagery.codec, body));
            for part in 1..parsed.map_err(|cause| self.dataset.damage(key, cause))?.parts.min(last + 1) {
                match self.dataset.lookup(Key::Tile(layer, tile, part))? {
                    Lookup::Found(record) => bytes.extend(&*record),
                    Lookup::Absent => return Err(self.dataset.damage(key, "a part is missing")),
                    Lookup::Needs(extent) => return Ok(Found::Lacks(extent)),
                }
            }
        }
        Ok(Found::Record(bytes))
    }

    fn decode(&self, key: Key, record: &[u8]) -> Outcome {
        // The cells run out for good only when the loader is dropped.
        let Ok(mut cell) = self.free_cells[cell_class(key)].recv() else { return Outcome::Absent };
        match payload::decode(&self.dataset, key, record, self.imagery_as_bc1, &mut cell) {
            Ok(parts) => {
                self.state().counters.bytes_decoded += cell.len() as u64;
                Outcome::Decoded(cell, parts)
            }
            Err(error) => Outcome::Spoiled(cell, error),
        }
    }
}

/// The key that a pool knows an item by.
pub(super) fn first_part(key: Key) -> Key {
    if let Key::Tile(layer, tile, _) = key { Key::Tile(layer, tile, 0) } else { key }
}
