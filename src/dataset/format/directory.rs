//! The directory: a static B-tree from a record's key to the page that holds it.
//!
//! It is paged like everything else, so a planet opens as fast as a valley, and it is all that a reader knows of
//! the layout. Pointers from group to group were rejected: they allow only one level of the bintree a round trip,
//! and moving one page would rewrite all its ancestors.

use std::collections::BTreeMap;

use super::{block::Extent, key::Key};
use crate::{
    dataset::codecs::bits::{Adaptive, BitReader, BitWriter, unzigzag, zigzag},
    error::{Result, ensure},
};

/// The first byte of a node.
pub const TAG: u8 = b'D';
const MAX_ENTRIES: u64 = 1 << 16;
const MAX_HEIGHT: u64 = 8;

/// In a leaf, a key and its page. Above, the least key under a node and that node.
pub type Entry = (u64, Extent);

pub struct Node {
    /// 0 for a leaf.
    pub height: u8,
    pub entries: Vec<Entry>,
}

/// The pages that a node named last. Neighbouring keys mostly share a page, and then cost a few bits.
#[derive(Default)]
struct Recent(Vec<Extent>);

impl Recent {
    const KEPT: usize = 15;

    fn end(&self) -> i64 {
        self.0.first().map_or(0, |extent| extent.end() as i64)
    }

    fn touch(&mut self, extent: Extent) {
        self.0.retain(|&other| other != extent);
        self.0.insert(0, extent);
        self.0.truncate(Self::KEPT);
    }
}

impl Node {
    pub fn encode(height: u8, entries: &[Entry]) -> Vec<u8> {
        let mut writer = BitWriter::default();
        writer.bits(TAG.into(), 8);
        writer.bits(height.into(), 8);
        writer.golomb(entries.len() as u64, 8);
        let (mut next_code, mut recent, mut gaps) = (0, Recent::default(), Adaptive::expecting(1 << 14));
        for &(code, extent) in entries {
            writer.golomb(code - next_code, 1);
            let place = recent.0.iter().position(|&other| other == extent);
            writer.golomb(place.map_or(0, |place| place as u64 + 1), 1);
            if place.is_none() {
                writer.adaptive(zigzag(extent.offset as i64 - recent.end()), &mut gaps);
                writer.golomb(extent.length.into(), 14);
            }
            recent.touch(extent);
            next_code = code + 1;
        }
        writer.finish()
    }

    pub fn decode(payload: &[u8]) -> Result<Self> {
        let mut reader = BitReader::new(payload);
        let (tag, height, count) = (reader.bits(8)?, reader.bits(8)?, reader.golomb(8)?);
        ensure!(tag == u64::from(TAG) && height <= MAX_HEIGHT && count <= MAX_ENTRIES, "it is not a directory node");
        let (mut next_code, mut recent, mut gaps) = (0, Recent::default(), Adaptive::expecting(1 << 14));
        let mut entries = Vec::with_capacity(count as usize);
        for _ in 0..count {
            let code = next_code + reader.golomb(1)?;
            let place = reader.golomb(1)?;
            ensure!(code < 1 << 60 && place <= recent.0.len() as u64, "a directory entry is impossible");
            let extent = match place {
                0 => {
                    Extent::checked((recent.end() + unzigzag(reader.adaptive(&mut gaps)?)) as u64, reader.golomb(14)?)?
                }
                _ => recent.0[place as usize - 1],
            };
            recent.touch(extent);
            entries.push((code, extent));
            next_code = code + 1;
        }
        reader.finish().map(|()| Self { height: height as u8, entries })
    }

    /// The page of `code` in a leaf; above, the node to look in.
    pub fn find(&self, code: u64) -> Option<Extent> {
        let &(found, extent) = self.entries[..self.entries.partition_point(|&(other, _)| other <= code)].last()?;
        (self.height > 0 || found == code).then_some(extent)
    }
}

/// Writes a directory as entries arrive, holding less than a node of them for each level of each kind.
pub struct DirectoryWriter {
    node_entries: usize,
    levels: BTreeMap<u64, Level>,
    leaves: Vec<Entry>,
}

#[derive(Default)]
struct Level {
    open: Vec<Entry>,
    has_leaves: bool,
}

/// Appends a block's payload to the file.
pub type Append<'a> = dyn FnMut(Vec<u8>) -> Result<Extent> + 'a;

fn write_nodes(height: u8, entries: &[Entry], most: usize, append: &mut Append) -> Result<Vec<Entry>> {
    entries.chunks(most).map(|node| Ok((node[0].0, append(Node::encode(height, node))?))).collect()
}

impl DirectoryWriter {
    /// A link that suits small pages suits small nodes.
    pub fn new(page_bytes: u32) -> Self {
        Self { node_entries: (page_bytes as usize / 16).clamp(512, 8192), levels: BTreeMap::new(), leaves: Vec::new() }
    }

    /// Within each level, the keys of one call must all follow those of the calls before.
    pub fn add(&mut self, mut entries: Vec<Entry>, append: &mut Append) -> Result<()> {
        entries.sort_unstable();
        for entry in entries {
            let level = self.levels.entry(Key::level_of(entry.0)).or_default();
            level.open.push(entry);
            if level.open.len() == self.node_entries {
                self.leaves.extend(write_nodes(0, &std::mem::take(&mut level.open), self.node_entries, append)?);
                level.has_leaves = true;
            }
        }
        Ok(())
    }

    /// Returns the root node.
    pub fn finish(mut self, append: &mut Append) -> Result<Extent> {
        // Small levels share a leaf, so that the top of the tree is one read.
        let mut shared = Vec::new();
        for level in self.levels.into_values() {
            if level.has_leaves {
                self.leaves.extend(write_nodes(0, &std::mem::take(&mut shared), self.node_entries, append)?);
            }
            shared.extend(level.open);
        }
        self.leaves.extend(write_nodes(0, &shared, self.node_entries, append)?);
        self.leaves.sort_unstable();
        if self.leaves.is_empty() {
            return append(Node::encode(0, &[]));
        }
        let (mut nodes, mut height) = (self.leaves, 0);
        while nodes.len() > 1 {
            height += 1;
            nodes = write_nodes(height, &nodes, self.node_entries, append)?;
        }
        Ok(nodes[0].1)
    }
}
