//! How the items of a data set depend on each other: all that the pager knows of it.

use super::Kind;
use crate::{
    dataset::{
        Dataset,
        codecs::imagery_codec::{ImageryCodec, MAX_PARTS},
        format::key::Key,
    },
    terrain::{
        bintree::Bintree,
        tile::{Quadtree, TileLayer},
    },
};

/// The trees of a data set, for finding parents and children.
pub struct Hierarchy {
    /// For messages.
    pub name: String,
    pub bintree: Bintree,
    pub height_tiles: Quadtree,
    pub imagery: Option<Quadtree>,
    /// The last part of an imagery tile that its first job loads.
    pub first_imagery_part: u8,
}

/// An item's parent, and its place among that one's children.
#[derive(Clone, Copy, Debug)]
pub struct Parent {
    pub key: Key,
    /// Of the child, among this parent's four.
    pub place: usize,
}

/// What must be resident for an item to be.
#[derive(Clone, Copy, Debug)]
pub struct Dependencies {
    pub parents: [Option<Parent>; 2],
    /// Across a planet's seam.
    pub twin: Option<Key>,
}

impl Hierarchy {
    pub fn of(dataset: &Dataset) -> Self {
        let description = dataset.description();
        let is_progressive = description.imagery.as_ref().is_some_and(|imagery| imagery.codec == ImageryCodec::Wavelet);
        Self {
            name: dataset.name().into(),
            bintree: description.grid.tree(),
            height_tiles: description.grid.height_tiles(),
            imagery: description.quadtree(TileLayer::Imagery),
            // From a disk, all of a tile's parts come at once.
            first_imagery_part: if is_progressive && !dataset.is_remote() { MAX_PARTS - 1 } else { 0 },
        }
    }

    pub fn root(&self, kind: Kind) -> Option<Key> {
        match kind {
            Kind::Groups => Some(Key::Group(self.bintree.root())),
            Kind::Heights => Some(Key::Tile(TileLayer::Heights, self.height_tiles.root(), 0)),
            Kind::Imagery => self.imagery.map(|tree| Key::Tile(TileLayer::Imagery, tree.root(), 0)),
        }
    }

    /// The key of the job that first loads an item.
    pub fn job_for(&self, item: Key) -> Key {
        match item {
            Key::Tile(TileLayer::Imagery, tile, _) => Key::Tile(TileLayer::Imagery, tile, self.first_imagery_part),
            _ => item,
        }
    }

    pub fn dependencies(&self, item: Key) -> Dependencies {
        match item {
            Key::Group(diamond) => Dependencies {
                parents: self.bintree.parents(diamond).map(|parent| {
                    parent.map(|parent| Parent { key: Key::Group(parent), place: parent.place_of(diamond) })
                }),
                twin: self.bintree.twin(diamond).map(Key::Group),
            },
            Key::Tile(layer, tile, _) => {
                let is_root = self.root(Kind::of(item)) == Some(item.first_part());
                let parent = Parent { key: Key::Tile(layer, tile.parent(), 0), place: tile.place() };
                Dependencies { parents: [(!is_root).then_some(parent), None], twin: None }
            }
        }
    }
}
