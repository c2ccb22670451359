//! Which tiles of the layers are resident. The GPU says which it has used and which it lacks.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use rustc_hash::{FxHashMap, FxHashSet};

use super::layer_readers::{Arrival, LayerKey, LayerReaders, MOST_WAITING};
use crate::{
    error::{Error, Result},
    layer::source::{LayerSource, LayerTexel, LayerTile},
    terrain::tile::TILE,
};

/// A tile that could not be read is not asked for again sooner.
const RETRY: Duration = Duration::from_secs(5);
/// Tiles that may be needed soon are forgotten beyond so many.
const MOST_EXPECTED: usize = 512;

/// What a slot holds.
#[derive(Clone, Copy)]
pub struct Resident {
    pub key: LayerKey,
    /// It takes no texels.
    pub is_clear: bool,
    used_in: u32,
}

/// What a frame that looked for the layers' tiles has found.
pub struct LayerFeedback<'a, M> {
    pub frame: u32,
    pub missing: M,
    /// The last frame that used each slot.
    pub stamps: &'a [u32],
}

/// Keeps the tiles that are in use, and evicts the least recently used of the others.
pub struct LayerPager {
    pub readers: LayerReaders,
    pub sources: FxHashMap<u32, Arc<dyn LayerSource>>,
    pub slots: Vec<Option<Resident>>,
    resident: FxHashSet<LayerKey>,
    /// Queued, being read, or arrived.
    pending: FxHashSet<LayerKey>,
    /// Those of them that the newest feedback lacked.
    needed: FxHashSet<LayerKey>,
    arrived: Vec<Arrival>,
    failed: FxHashMap<LayerKey, Instant>,
    /// Slots, and their texels, for the next frame to copy.
    pub uploads: Vec<(u32, Vec<LayerTexel>)>,
    /// The slots have changed since the last frame.
    pub is_dirty: bool,
    /// By how many levels the tiles are coarser than the view asks, so that they fit.
    pub bias: u32,
    /// The first frame with that bias, and the newest whose feedback has come.
    biased_in: u32,
    heard_from: u32,
    /// How many tiles that frame lacked.
    pub missing: u32,
    /// Of a read that the view needs.
    pub error: Option<Error>,
    /// All that have been read.
    pub tiles_read: u64,
}

impl LayerPager {
    pub fn new(capacity: usize, is_remote: bool) -> Result<Self> {
        Ok(Self {
            readers: LayerReaders::start(is_remote)?,
            sources: FxHashMap::default(),
            slots: vec![None; capacity],
            resident: FxHashSet::default(),
            pending: FxHashSet::default(),
            needed: FxHashSet::default(),
            arrived: Vec::new(),
            failed: FxHashMap::default(),
            uploads: Vec::new(),
            is_dirty: true,
            bias: 0,
            biased_in: 0,
            heard_from: 0,
            missing: 0,
            error: None,
            tiles_read: 0,
        })
    }

    pub fn set_bias(&mut self, bias: u32, next_frame: u32) {
        if std::mem::replace(&mut self.bias, bias) != bias {
            self.biased_in = next_frame;
        }
    }

    /// What it lacks takes the place of what earlier frames did, the coarsest first.
    pub fn hear(&mut self, feedback: LayerFeedback<impl Iterator<Item = LayerKey>>, next_frame: u32, may_refine: bool) {
        if feedback.frame <= self.heard_from {
            return;
        }
        self.heard_from = feedback.frame;
        for (resident, &stamp) in
            self.slots.iter_mut().zip(feedback.stamps).filter_map(|(slot, stamp)| Some((slot.as_mut()?, stamp)))
        {
            resident.used_in = resident.used_in.max(stamp);
        }
        let mut missing: Vec<LayerKey> = feedback.missing.collect();
        self.missing = missing.len() as u32;
        self.needed.clear();
        self.needed
            .extend(missing.iter().filter(|key| !self.resident.contains(key) && self.sources.contains_key(&key.0)));
        self.failed.retain(|_, since| since.elapsed() < RETRY);
        self.error.take_if(|_| !self.needed.iter().any(|key| self.failed.contains_key(key)));
        missing.sort_by_key(|(_, tile)| -tile.level);
        let Self { readers, sources, pending, needed, failed, .. } = self;
        readers.change_queue(|queue| {
            queue.needed.drain(..).for_each(|(key, ..)| _ = pending.remove(&key));
            queue.expected.retain(|(key, ..)| !(needed.contains(key) && pending.remove(key)));
            let new = missing
                .into_iter()
                .filter(|key| needed.contains(key) && !failed.contains_key(key) && pending.insert(*key));
            queue.needed.extend(new.map(|key| (key, sources[&key.0].clone(), Instant::now())));
        });
        // One level finer takes about four times the tiles.
        let has_room = || 6 * feedback.stamps.iter().filter(|&&it| it == feedback.frame).count() < self.slots.len();
        if may_refine && self.bias > 0 && self.missing == 0 && feedback.frame >= self.biased_in && has_room() {
            self.set_bias(self.bias - 1, next_frame);
        }
    }

    /// Reads a tile ahead, for those of these layers that are on a disk and have it.
    pub fn expect(&mut self, tile: LayerTile, layers: impl Iterator<Item = u32>) {
        let Self { readers, sources, pending, resident, .. } = self;
        readers.change_queue(|queue| {
            for (key, source) in layers.map(|number| ((number, tile), &sources[&number])) {
                let (about, shift) = (source.description(), tile.level + TILE.ilog2() as i32);
                let is_on_layer = tile.at.clamp(about.footprint.0 >> shift, about.footprint.1 >> shift) == tile.at;
                if is_on_layer
                    && !about.is_remote
                    && tile.level >= about.finest_level
                    && !resident.contains(&key)
                    && pending.insert(key)
                {
                    queue.expected.push_back((key, source.clone(), Instant::now()));
                }
            }
            while queue.expected.len() > MOST_EXPECTED {
                queue.expected.pop_front().map(|(key, ..)| pending.remove(&key));
            }
        });
    }

    pub fn has_arrivals(&self) -> bool {
        !self.arrived.is_empty() || !self.readers.arrivals.is_empty() || !self.uploads.is_empty()
    }

    /// Until all that the view needs has arrived, or as much as a frame takes.
    pub fn wait(&mut self, most: Duration) {
        let end = Instant::now() + most;
        let mut left = self.needed.iter().filter(|key| self.pending.contains(key)).count();
        left = left.saturating_sub(self.arrived.iter().filter(|(key, _)| self.needed.contains(key)).count());
        while left > 0
            && self.arrived.len() + self.uploads.len() < MOST_WAITING
            && let Ok(arrival) = self.readers.arrivals.recv_deadline(end)
        {
            left -= usize::from(self.needed.contains(&arrival.0));
            self.arrived.push(arrival);
        }
    }

    /// Gives slots to the tiles that have arrived. Returns whether the view needed any of them.
    pub fn admit(&mut self, next_frame: u32) -> bool {
        let room = MOST_WAITING.saturating_sub(self.arrived.len() + self.uploads.len());
        self.arrived.extend(self.readers.arrivals.try_iter().take(room));
        if self.arrived.is_empty() {
            return false;
        }
        let used_in = |slot: usize| self.slots[slot].map_or(0, |it| it.used_in);
        let mut spare: Vec<usize> =
            (0..self.slots.len()).filter(|&slot| used_in(slot) < self.heard_from.max(1)).collect();
        spare.sort_by_key(|&slot| std::cmp::Reverse(used_in(slot)));
        let (mut has_needed, mut overflows) = (false, false);
        for (key, texels) in std::mem::take(&mut self.arrived) {
            self.pending.remove(&key);
            self.tiles_read += 1;
            let is_needed = self.needed.contains(&key);
            has_needed |= is_needed;
            let texels = match texels {
                Ok(texels) => texels,
                Err(error) => {
                    self.failed.extend(is_needed.then(|| (key, Instant::now())));
                    self.error = self.error.take().or(is_needed.then_some(error));
                    continue;
                }
            };
            // What was only read ahead leaves room for what will be needed.
            let Some(slot) = (is_needed || spare.len() > self.slots.len() / 4).then(|| spare.pop()).flatten() else {
                overflows |= is_needed;
                continue;
            };
            let evicted = self.slots[slot].replace(Resident { key, is_clear: texels.is_none(), used_in: next_frame });
            evicted.map(|it| self.resident.remove(&it.key));
            self.resident.insert(key);
            self.uploads.extend(texels.map(|texels| (slot as u32, texels)));
            self.is_dirty = true;
        }
        if overflows && self.heard_from >= self.biased_in {
            self.set_bias(self.bias + 1, next_frame);
        }
        has_needed
    }
}
