//! Finds the pages that hold a range of a cluster, by the index that shares the directory.

use std::ops::RangeInclusive;

use super::{
    format::{block::Extent, key::Key},
    reader::{Dataset, Lookup, at_hand},
};
use crate::error::Result;

impl Dataset {
    /// In file order. Like [`Dataset::lookup`] it reads nothing, and names the next block that it needs.
    pub fn look_up_pages(&self, codes: &RangeInclusive<u64>) -> Result<Lookup<Vec<Extent>>> {
        let (mut pending, mut pages) = (vec![(self.directory(), u8::MAX)], Vec::new());
        while let Some((extent, height_above)) = pending.pop() {
            let Some(node) = at_hand!(self.look_up_node(extent, height_above)?) else { continue };
            let after = |code: u64| node.entries.partition_point(|entry| entry.0 <= code);
            // The range starts in the last page that starts before it.
            let entries = &node.entries[after(*codes.start()).saturating_sub(1)..after(*codes.end())];
            let is_in_cluster = |code: u64| Key::level_of(code) == Key::level_of(*codes.start());
            match node.height {
                0 => pages.extend(entries.iter().filter(|entry| is_in_cluster(entry.0)).map(|entry| entry.1)),
                height => pending.extend(entries.iter().rev().map(|entry| (entry.1, height))),
            }
        }
        Ok(Lookup::Found(pages))
    }
}
