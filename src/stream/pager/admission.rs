//! How decoded items get their slots.

use super::{Arrival, Feedback, Pager, Upload};
use crate::{
    dataset::key::Key,
    stream::{
        Kind,
        loader::{cell_class, first_part},
    },
    terrain::tile::Layer,
};

/// What one frame may copy to the GPU.
const UPLOAD_BYTES: usize = 8 << 20;

impl Pager {
    /// Gives slots to the arrivals that can go live, parents before children, within the frame's budget.
    pub(super) fn admit(&mut self, frame: u32, now_ms: u32, feedback: &Feedback, uploads: &mut Vec<Upload>) {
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
