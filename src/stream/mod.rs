//! What to load and what to evict, and the threads that load it. There is no Vulkan here, so it is tested alone.
//!
//! Groups, relief tiles and imagery tiles each have a pool, and all three work alike: an item has four boxes, each
//! of which may ask for a finer item, and it is resident only while its parents are.

#![forbid(unsafe_code)]

pub mod boxes;
mod budget;
pub mod content;
pub mod hierarchy;
pub mod history;
mod io_threads;
mod job_queue;
mod loader;
pub mod pager;
pub mod payload;
pub mod pool;
mod relief_texels;
pub mod schedule;

pub use self::{
    io_threads::IoThreads,
    loader::{Cell, Loader, LoaderCounters},
};
use crate::{dataset::format::key::Key, terrain::tile::Layer};

/// The three pools.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Groups,
    Relief,
    Imagery,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Groups, Self::Relief, Self::Imagery];

    pub fn of(key: Key) -> Self {
        match key {
            Key::Group(_) => Self::Groups,
            Key::Tile(Layer::Relief, ..) => Self::Relief,
            Key::Tile(Layer::Imagery, ..) => Self::Imagery,
        }
    }

    pub fn layer(self) -> Option<Layer> {
        [None, Some(Layer::Relief), Some(Layer::Imagery)][self as usize]
    }
}
