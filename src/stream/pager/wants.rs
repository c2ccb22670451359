//! What the pager wants: the GPU's requests with all that they depend on, and guesses at what comes next.

use super::{Feedback, Pager, Request};
use crate::{
    dataset::{
        imagery_codec::{ImageryCodec, MAX_PARTS},
        key::Key,
    },
    stream::Kind,
    terrain::{
        bintree::Diamond,
        tile::{Layer, Tile},
    },
};

/// Prefetch stops when it and the present view together fill this share of a pool.
const PREFETCH_SHARE: f32 = 0.9;
/// A patch this many times over its bound will need its children's children too.
const DEEP_REQUEST: f32 = 4.0;
/// The priority of a tile's later parts: just that of something on its bound.
const SHARPENING: f32 = 1.0;

impl Pager {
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
    pub(super) fn relatives(&self, key: Key) -> ([Option<(Key, usize)>; 2], Option<Key>) {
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

    pub(super) fn review(&mut self, kind: Kind, frame: u32, feedback: &Feedback) {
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
}
