//! Tells collars from interior voids: a void that connects to a hole, or to the raster's rim, is a hole too.
//!
//! The flood goes tile by tile, and returns to a tile when a neighbour changes, so it holds one tile at a time.

use std::collections::BTreeSet;

use glam::IVec2;

use super::store::{Store, neighbourhood, places_in};
use crate::{
    error::Result,
    terrain::{
        sample::Sample,
        tile::{Quadtree, TILE, Tile},
        window::places,
    },
};

/// `with_voids` are the tiles that have any.
pub fn flood_holes(store: &Store<Sample>, tree: Quadtree, with_voids: &BTreeSet<Tile>) -> Result<()> {
    let mut pending = with_voids.clone();
    while let Some(tile) = pending.pop_first() {
        let mut window = store.window(0, tile.origin() - 1, tile.origin() + TILE)?;
        let mut front: Vec<IVec2> = places(window.low, window.size).filter(|&at| window.at(at).is_hole()).collect();
        let mut changed = false;
        while let Some(hole) = front.pop() {
            for at in [hole - IVec2::X, hole + IVec2::X, hole - IVec2::Y, hole + IVec2::Y] {
                if at.clamp(tile.origin(), tile.origin() + TILE - 1) == at && window.at(at).is_void() {
                    let index = window.index(at);
                    window.values[index] = store.blank();
                    front.push(at);
                    changed = true;
                }
            }
        }
        if changed {
            let samples: Vec<Sample> = places_in(tile).map(|at| window.at(at)).collect();
            if samples.iter().all(|sample| sample.is_hole()) {
                store.remove(tile);
            } else {
                store.put(tile, &samples)?;
            }
            pending.extend(
                neighbourhood(tile, tree)
                    .filter(|&other| other != tile && with_voids.contains(&other) && store.has(other)),
            );
        }
    }
    Ok(())
}
