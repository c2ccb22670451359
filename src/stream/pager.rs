//! Turns the GPU's requests into jobs for the I/O threads, and what they deliver into residents of the pools.
//!
//! It runs on the render thread once a frame, never waits, and does work only for what is missing.

use std::{sync::Arc, time::Duration};

use bytemuck::{Pod, Zeroable};
use glam::IVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Kind,
    budget::Budget,
    loader::{Cell, Job, Loader, Outcome, cell_class, first_part},
    pool::{Pool, Stamps},
};
use crate::{
    dataset::{
        Dataset,
        imagery_codec::{ImageryCodec, MAX_PARTS},
        key::Key,
    },
    error::{self, Error, Result},
    terrain::{
        bintree::{Bintree, Diamond},
        tile::{Layer, Tile},
    },
};

/// What one frame may copy to the GPU.
const UPLOAD_BYTES: usize = 8 << 20;
const MAX_JOBS: usize = 768;
/// Prefetch stops when it and the present view together fill this share of a pool.
const PREFETCH_SHARE: f32 = 0.9;
/// A patch this many times over its bound will need its children's children too.
const DEEP_REQUEST: f32 = 4.0;
/// The priority of a tile's later parts: just that of something on its bound.
const SHARPENING: f32 = 1.0;

/// As the GPU writes it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Request {
    /// See [`super::boxes::Prism::finer`].
    pub item: IVec3,
    /// The error as a multiple of the bound.
    pub priority: f32,
}

/// What the GPU found in one pool. Each pair is for the present view and for the one ahead.
#[derive(Clone, Copy, Default)]
pub struct Findings<'a> {
    /// The rung of the budget that the frame was drawn with.
    pub rung: u32,
    pub used: [u32; 2],
    pub requests: [&'a [Request]; 2],
    pub stamps: &'a [Stamps],
}

#[derive(Clone, Copy, Default)]
pub struct Feedback<'a> {
    pub frame: u32,
    pub pools: [Findings<'a>; 3],
}

/// A filled cell and the slot that the GPU must copy it to.
pub struct Upload {
    pub key: Key,
    pub slot: u32,
    pub cell: Cell,
}

struct Arrival {
    key: Key,
    cell: Cell,
    parts: u8,
}

#[derive(Clone, Debug, Default)]
pub struct Trouble {
    /// The first damage met. The terrain stays coarser there.
    pub damage: Option<Error>,
    /// Set while the server cannot be reached.
    pub outage: Option<Error>,
}

pub struct Pager {
    pub loader: Loader,
    pub pools: [Pool; 3],
    pub trouble: Trouble,
    pub evictions: u32,
    /// Whether to guess at what the GPU will ask for next. Without it, only what the view needs is read.
    pub speculates: bool,
    dataset: Arc<Dataset>,
    tree: Bintree,
    budgets: [Budget; 3],
    /// Everything missing, with its priority. Below 1 it is for later.
    wanted: FxHashMap<Key, f32>,
    /// How many of those the present view needs.
    missing: u32,
    absent: FxHashSet<Key>,
    damaged: FxHashSet<Key>,
    /// Resident tiles with more parts to come, and the next of those.
    blurry: FxHashMap<Tile, u8>,
    /// Decoded, and waiting for a parent, a twin, a slot or the next frame's budget.
    arrivals: Vec<Arrival>,
    done: Vec<Key>,
    jobs: Vec<Job>,
    /// The last frame that differed from the one before, and the last one that the GPU has reported on.
    changed_in: u32,
    reported: u32,
}

impl Pager {
    /// Loads the roots, which stay for good. They are the first uploads.
    pub fn new(dataset: Arc<Dataset>, loader: Loader, capacities: [u32; 3]) -> Result<Self> {
        let tree = dataset.placement().grid.tree();
        let root_tile =
            |layer| dataset.description().quadtree(layer).map(|quadtree| Key::Tile(layer, quadtree.root(), 0));
        let roots = [Some(Key::Group(tree.root())), root_tile(Layer::Relief), root_tile(Layer::Imagery)];
        let arrivals = roots.into_iter().flatten().map(|key| match loader.load_root(key) {
            Outcome::Decoded(cell, parts) => Ok(Arrival { key, cell, parts }),
            Outcome::Absent => Err(dataset.damage("its root page", format!("it lacks {key}"))),
            Outcome::Spoiled(_, error) | Outcome::Failed(error) => Err(error),
        });
        Ok(Self {
            arrivals: arrivals.collect::<Result<_>>()?,
            loader,
            pools: capacities.map(Pool::new),
            trouble: Trouble::default(),
            evictions: 0,
            speculates: true,
            dataset,
            tree,
            budgets: Default::default(),
            wanted: FxHashMap::default(),
            missing: 0,
            absent: FxHashSet::default(),
            damaged: FxHashSet::default(),
            blurry: FxHashMap::default(),
            done: Vec::new(),
            jobs: Vec::new(),
            changed_in: 1,
            reported: 0,
        })
    }

    /// The rung that a pool's budget stands on, and what its bound is multiplied by there.
    pub fn looseness(&self, kind: Kind) -> (u32, f32) {
        (self.budgets[kind as usize].rung, self.budgets[kind as usize].looseness())
    }

    /// `afresh` starts the budgets from the bottom, so that the settled picture owes nothing to earlier views.
    pub fn view_changed(&mut self, frame: u32, afresh: bool) {
        self.changed_in = frame;
        self.budgets
            .iter_mut()
            .for_each(|budget| if afresh { *budget = Budget::default() } else { budget.view_changed() });
    }

    /// Whether the GPU has reported on the present view with the present residents.
    pub fn is_up_to_date(&self) -> bool {
        self.reported >= self.changed_in && self.loader.outcomes.is_empty()
    }

    pub fn missing(&self) -> u32 {
        self.missing
    }

    pub fn is_settled(&self) -> bool {
        self.reported >= self.changed_in && self.missing == 0
    }

    /// Waits until the I/O threads have done all that they can for now, or for `patience`. Only for settling.
    pub fn wait(&mut self, patience: Duration) -> Result<()> {
        let is_pending = |pager: &Self| {
            let counters = pager.loader.counters();
            (counters.queued + counters.active) as usize > pager.arrivals.len() + pager.done.len()
        };
        while is_pending(self) && (0..2).all(|class| self.holding(class) < self.loader.cell_counts[class] / 2) {
            let Ok((key, outcome)) = self.loader.outcomes.recv_timeout(patience) else { break };
            self.receive(key, outcome)?;
        }
        Ok(())
    }

    fn holding(&self, class: usize) -> usize {
        self.arrivals.iter().filter(|arrival| cell_class(arrival.key) == class).count()
    }

    /// One frame's work. `feedback` is the newest that the GPU has given, and may be the same as last time.
    pub fn update(&mut self, frame: u32, now_ms: u32, feedback: &Feedback, uploads: &mut Vec<Upload>) -> Result<()> {
        while let Ok((key, outcome)) = self.loader.outcomes.try_recv() {
            self.receive(key, outcome)?;
        }
        self.reported = feedback.frame;
        self.wanted.clear();
        self.missing = 0;
        for kind in Kind::ALL {
            self.review(kind, frame, feedback);
        }
        self.admit(frame, now_ms, feedback, uploads);

        self.jobs.clear();
        self.jobs.extend(self.wanted.iter().map(|(&key, &priority)| Job { key, priority, lacks: None }));
        self.jobs.sort_unstable_by(|a, b| a.priority.total_cmp(&b.priority));
        self.loader.assign(&self.jobs[self.jobs.len().saturating_sub(MAX_JOBS)..], &mut self.done);
        Ok(())
    }

    fn receive(&mut self, key: Key, outcome: Outcome) -> Result<()> {
        let failure = match outcome {
            Outcome::Decoded(cell, parts) => {
                self.trouble.outage = None;
                self.arrivals.push(Arrival { key, cell, parts });
                return Ok(());
            }
            Outcome::Absent => {
                if self.absent.len() > 1 << 16 {
                    self.absent.clear();
                }
                self.absent.insert(key);
                None
            }
            Outcome::Spoiled(cell, error) => {
                self.loader.recycle(key, cell);
                Some(error)
            }
            Outcome::Failed(error) => Some(error),
        };
        self.done.push(key);
        match failure {
            Some(error) if error.kind() == error::Kind::Changed => return Err(error),
            Some(error) if error.kind() == error::Kind::Unreachable => self.trouble.outage = Some(error),
            Some(error) => {
                self.damaged.insert(key);
                self.trouble.damage.get_or_insert(error);
            }
            None => {}
        }
        Ok(())
    }

    /// The job that loads an item. From a disk, all of a tile's parts come at once.
    fn job_for(&self, key: Key) -> Key {
        let is_progressive =
            self.dataset.description().imagery.as_ref().is_some_and(|it| it.codec == ImageryCodec::Wavelet);
        match key {
            Key::Tile(Layer::Imagery, tile, _) if is_progressive && !self.dataset.is_remote() => {
                Key::Tile(Layer::Imagery, tile, MAX_PARTS - 1)
            }
            _ => key,
        }
    }

    /// An item's parents, each with the item's place among its children, and its twin. One that the data set does
    /// not have lies where there is no terrain, and binds nothing.
    fn relatives(&self, key: Key) -> ([Option<(Key, usize)>; 2], Option<Key>) {
        let exists = |key: &Key| !self.absent.contains(key);
        match key {
            Key::Group(diamond) => (
                self.tree
                    .parents(diamond)
                    .map(|parent| parent.map(|it| (Key::Group(it), it.place_of(diamond))).filter(|it| exists(&it.0))),
                self.tree.twin(diamond).map(Key::Group).filter(exists),
            ),
            Key::Tile(layer, tile, _) => {
                let is_root = self.dataset.description().quadtree(layer).is_some_and(|tree| tree.root() == tile);
                ([(!is_root).then(|| (Key::Tile(layer, tile.parent(), 0), tile.place())), None], None)
            }
        }
    }

    /// Wants an item and whatever it depends on, the coarser ones first. Adds the slots that this takes to
    /// `needed`. Returns false if damage bars the way.
    fn want(&mut self, key: Key, priority: f32, feedback: &Feedback, needed: &mut u32) -> bool {
        let kind = Kind::of(key) as usize;
        if let Some(slot) = self.pools[kind].slot(key) {
            *needed += self.pools[kind].keep(slot, feedback.frame, feedback.pools[kind].stamps);
            return true;
        }
        let job = self.job_for(key);
        if self.absent.contains(&job) || self.damaged.contains(&job) {
            return self.absent.contains(&job);
        }
        let known = self.wanted.get(&job).copied();
        // Raising ancestors only for a clear rise keeps the walk linear.
        if known.is_some_and(|known| known * 1.5 >= priority && (known >= 1.0 || priority < 1.0)) {
            return true;
        }
        self.wanted.insert(job, priority);
        let (parents, twin) = self.relatives(key);
        let raised = if priority < 1.0 { priority.midpoint(1.0).min(priority * 1.01) } else { priority * 1.01 };
        let others =
            parents.into_iter().flatten().map(|(parent, _)| (parent, raised)).chain(twin.map(|twin| (twin, priority)));
        for (other, priority) in others {
            if !self.want(other, priority, feedback, needed) {
                self.wanted.remove(&job);
                self.damaged.insert(job);
                return false;
            }
        }
        *needed += u32::from(known.is_none());
        true
    }

    fn review(&mut self, kind: Kind, frame: u32, feedback: &Feedback) {
        let (findings, capacity) = (feedback.pools[kind as usize], self.pools[kind as usize].capacity());
        if feedback.frame == 0 || findings.rung != self.budgets[kind as usize].rung {
            return;
        }
        let key_of = |request: &Request| match kind.layer() {
            None => Key::Group(Diamond::at(request.item.truncate())),
            Some(layer) => Key::Tile(layer, Tile::new(request.item.z as u32, request.item.truncate()), 0),
        };
        let (mut needed, before) = (findings.used[0], self.wanted.len());
        for request in findings.requests[0] {
            let key = key_of(request);
            if self.want(key, request.priority.max(1.0), feedback, &mut needed)
                && self.absent.contains(&self.job_for(key))
            {
                self.trouble.damage.get_or_insert_with(|| self.dataset.damage(key, "it is missing"));
            }
        }
        let missing = (self.wanted.len() - before) as u32;
        if self.budgets[kind as usize].review(needed, capacity, findings.requests[0].is_empty()) {
            self.wanted.retain(|&key, _| Kind::of(key) != kind);
            self.changed_in = frame;
            return;
        }
        self.missing += missing;
        if kind == Kind::Imagery {
            self.sharpen(feedback);
        }

        let (mut spoken_for, limit) = (needed + findings.used[1], (capacity as f32 * PREFETCH_SHARE) as u32);
        for request in findings.requests[0].iter().filter(|request| request.priority > DEEP_REQUEST) {
            if let Key::Group(diamond) = key_of(request)
                && self.speculates
            {
                for child in diamond.children() {
                    if spoken_for < limit && self.tree.can_split(child) {
                        self.want(Key::Group(child), 0.9, feedback, &mut spoken_for);
                    }
                }
            }
        }
        for request in findings.requests[1] {
            if spoken_for < limit {
                self.want(key_of(request), 0.8 - 0.4 / request.priority.max(1.0), feedback, &mut spoken_for);
            }
        }
    }

    /// Wants the next part of each progressive tile in view.
    fn sharpen(&mut self, feedback: &Feedback) {
        let (pool, stamps) = (&self.pools[Kind::Imagery as usize], feedback.pools[Kind::Imagery as usize].stamps);
        self.blurry.retain(|&tile, &mut part| {
            let (slot, job) = (pool.slot(Key::Tile(Layer::Imagery, tile, 0)), Key::Tile(Layer::Imagery, tile, part));
            if slot.is_some_and(|slot| pool.last_needed(slot, stamps) >= feedback.frame) && !self.damaged.contains(&job)
            {
                self.wanted.insert(job, SHARPENING);
                self.missing += 1;
            }
            slot.is_some()
        });
    }

    /// Gives slots to the arrivals that can go live, parents before children, within the frame's budget.
    fn admit(&mut self, frame: u32, now_ms: u32, feedback: &Feedback, uploads: &mut Vec<Upload>) {
        // The coarsest last, where they are taken from.
        self.arrivals.sort_unstable_by_key(|arrival| std::cmp::Reverse(arrival.key.code()));
        let (mut index, mut bytes, mut held) = (self.arrivals.len(), 0, [0, 0]);
        while index > 0 {
            index -= 1;
            let (job, before) = (self.arrivals[index].key, uploads.len());
            let is_wanted = self.wanted.contains_key(&job) || self.pools[Kind::of(job) as usize].resident() == 0;
            if bytes >= UPLOAD_BYTES {
                self.changed_in = frame;
                break;
            } else if self.go_live(index, is_wanted, (frame, now_ms), feedback, uploads) {
                self.changed_in = frame;
                bytes += uploads[before..].iter().map(|upload| upload.cell.len()).sum::<usize>();
                index = index.min(self.arrivals.len());
            } else if is_wanted && held[cell_class(job)] < self.loader.cell_counts[cell_class(job)] / 4 {
                // The other cells must stay free for the parents that these wait for.
                held[cell_class(job)] += 1;
            } else {
                self.loader.recycle(job, self.arrivals.remove(index).cell);
                self.done.push(job);
            }
        }
    }

    /// Only an arrival that is still wanted may evict another item.
    fn go_live(
        &mut self,
        index: usize,
        is_wanted: bool,
        (frame, now_ms): (u32, u32),
        feedback: &Feedback,
        uploads: &mut Vec<Upload>,
    ) -> bool {
        let key = first_part(self.arrivals[index].key);
        let (kind, twin) = (Kind::of(key) as usize, self.relatives(key).1);
        let twin_index = twin.and_then(|twin| self.arrivals.iter().position(|arrival| arrival.key == twin));
        let members = [Some(key), twin].map(|member| member.map(|member| (member, self.relatives(member).0)));
        let (pool, stamps) = (&mut self.pools[kind], feedback.pools[kind].stamps);
        let resident = pool.slot(key);
        if resident.is_none() {
            let parents = members.iter().flatten().flat_map(|(_, parents)| parents).flatten();
            if twin.is_some() != twin_index.is_some()
                || !parents.clone().all(|&(parent, _)| pool.slot(parent).is_some())
            {
                return false;
            }
            for &(parent, _) in parents {
                pool.slot(parent).map(|slot| pool.keep(slot, feedback.frame, stamps));
            }
            let slots = 1 + u32::from(twin.is_some());
            if !pool.make_room(slots, if is_wanted { feedback.frame } else { 0 }, stamps, &mut self.evictions) {
                return false;
            }
        } else if !is_wanted {
            return false;
        }
        let slots = members.map(|member| {
            let (member, parents) = member?;
            let parents = parents.map(|parent| parent.and_then(|(parent, place)| Some((pool.slot(parent)?, place))));
            Some(
                pool.slot(member)
                    .unwrap_or_else(|| pool.insert(member, parents, feedback.frame.max(1).min(frame), now_ms)),
            )
        });
        if let [Some(a), Some(b)] = slots {
            pool.pair(a, b);
        }
        // The later one first, so that the other's index holds.
        let mut placed = [(Some(index), slots[0]), (twin_index, slots[1])];
        placed.sort_unstable_by(|a, b| b.cmp(a));
        for (index, slot) in placed.into_iter().filter_map(|(index, slot)| index.zip(slot)) {
            let Arrival { key, cell, parts } = self.arrivals.remove(index);
            match key {
                Key::Tile(Layer::Imagery, tile, last) if last + 1 < parts => drop(self.blurry.insert(tile, last + 1)),
                Key::Tile(Layer::Imagery, tile, _) => drop(self.blurry.remove(&tile)),
                _ => {}
            }
            self.wanted.remove(&key);
            self.done.push(key);
            uploads.push(Upload { key, slot, cell });
        }
        true
    }
}
