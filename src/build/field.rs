//! The samples under a patch. A small patch has them in memory. A large one searches the tiles on disk, and a
//! pyramid of their lowest and highest heights lets it skip those that cannot hold the worst sample.

use glam::IVec2;
use rustc_hash::FxHashMap;

use super::{
    store::{Store, TILE_AREA},
    surface::Surface,
};
use crate::{
    error::Result,
    mesh::{
        Block, Samples,
        scan::{Facet, LANES, Worst},
    },
    terrain::{
        outline::{Edge, bounds},
        sample::Sample,
        tile::{TILE, Tile},
    },
    util::simd::Simd,
};

/// The diamonds that reach no further than this are meshed from memory, in at most 4 MB.
const WINDOW_REACH: i32 = 512;

/// The range of the drawn heights under each tile of the quadtree that has any.
pub struct Ranges {
    ranges: FxHashMap<Tile, [i32; 2]>,
    root: Tile,
}

impl Ranges {
    pub fn new(surface: &Surface) -> Self {
        let (mut ranges, root) = (FxHashMap::default(), surface.quadtree().root());
        for (&tile, stats) in surface.stats.iter().filter(|(_, stats)| stats.drawn() > 0) {
            for tile in std::iter::successors(Some(tile), |tile| (*tile != root).then(|| tile.parent())) {
                let range: &mut [i32; 2] = ranges.entry(tile).or_insert([i32::MAX, i32::MIN]);
                *range = [range[0].min(stats.lowest), range[1].max(stats.highest)];
            }
        }
        Self { ranges, root }
    }

    /// A range that holds the drawn heights from `low` to `high`, or those of the whole raster if there are none.
    pub fn over(&self, low: IVec2, high: IVec2) -> [i32; 2] {
        let level = (((high - low).max_element() / (4 * TILE)).max(1).ilog2()).min(self.root.level);
        let ranges =
            Tile::covering(level, low >> level, high >> level).filter_map(|tile| self.ranges.get(&tile).copied());
        ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or(self.ranges[&self.root])
    }
}

pub struct Field<'a> {
    store: &'a Store<Sample>,
    ranges: &'a Ranges,
    pub block: Option<Block>,
    rows: Vec<Sample>,
    simd: Simd,
}

impl<'a> Field<'a> {
    pub fn new(store: &'a Store<Sample>, ranges: &'a Ranges, simd: Simd) -> Self {
        Self { store, ranges, block: None, rows: vec![store.blank(); TILE_AREA], simd }
    }

    /// Prepares for the patches from `low` to `high` of diamonds with this reach.
    pub fn focus(&mut self, reach: i32, low: IVec2, high: IVec2) -> Result<()> {
        self.block = None;
        if reach <= WINDOW_REACH {
            self.block = Some(Block::new(self.store.window(0, low, high)?, self.simd));
        }
        Ok(())
    }

    /// Whole rows of a tile, from `first` to `last` in the raster's own numbering.
    fn read(&mut self, tile: Tile, first: i32, last: i32) -> Result<&[Sample]> {
        let rows = &mut self.rows[..((last - first + 1) * TILE) as usize];
        self.store.read_rows(tile, first - tile.origin().y, rows).map(|()| &*rows)
    }

    /// Visits the most promising of the tiles first, and none that cannot beat the worst sample so far.
    fn search(&mut self, facet: &Facet, tiles: &[Tile], worst: &mut Option<Worst>) -> Result<()> {
        let (least, greatest) = bounds(facet.corners());
        let candidate = |&tile: &Tile| {
            let (low, high) =
                ((tile.origin() << tile.level).max(least), (((tile.origin() + TILE) << tile.level) - 1).min(greatest));
            let [lowest, highest] =
                self.ranges.ranges.get(&tile).filter(|_| low.cmple(high).all() && facet.touches(low, high))?;
            let [floor, ceiling] = facet.range(low, high);
            Some(((f64::from(*highest) - floor).max(ceiling - f64::from(*lowest)), tile, low, high))
        };
        let mut candidates: Vec<_> = tiles.iter().filter_map(candidate).collect();
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (limit, tile, low, high) in candidates {
            if worst.is_some_and(|worst| limit <= worst.error.into()) {
                break;
            }
            if tile.level > 0 {
                self.search(facet, &tile.children(), worst)?;
                continue;
            }
            // Whole vectors from a multiple of their length never run past the tile's side.
            let (low, simd) = (low.with_x(low.x - low.x % LANES as i32), self.simd);
            let rows = &self.read(tile, low.y, high.y)?[(low.x % TILE) as usize..];
            let found = facet.worst(rows, TILE as usize, low, high - low + 1, simd);
            *worst = found.filter(|found| worst.is_none_or(|worst| found.error > worst.error)).or(*worst);
        }
        Ok(())
    }
}

impl Samples for Field<'_> {
    #[inline]
    fn sample(&mut self, at: IVec2) -> Result<Sample> {
        match &mut self.block {
            Some(block) => block.sample(at),
            None => Ok(self.read(Tile::new(0, at / TILE), at.y, at.y)?[(at.x % TILE) as usize]),
        }
    }

    fn profile(&mut self, edge: Edge, profile: &mut Vec<(i32, i32)>) -> Result<()> {
        let drawn = |(distance, sample): (i32, Sample)| (!sample.is_hole()).then(|| (distance, sample.height()));
        if let Some(block) = &mut self.block {
            return block.profile(edge, profile);
        }
        let mut first = 0;
        while first <= edge.cells {
            let (tile, inside) = (Tile::new(0, edge.at(first) / TILE), edge.at(first) % TILE);
            let room =
                |axis: usize| [inside[axis], i32::MAX, TILE - 1 - inside[axis]][(edge.stride[axis] + 1) as usize];
            let last = first + room(0).min(room(1)).min(edge.cells - first);
            if self.ranges.ranges.contains_key(&tile) {
                let (low, high) = bounds(&[edge.at(first), edge.at(last)]);
                let rows = self.read(tile, low.y, high.y)?;
                let sample = |at: IVec2| rows[((at.y - low.y) * TILE + at.x % TILE) as usize];
                profile.extend((first..=last).map(|distance| (distance, sample(edge.at(distance)))).filter_map(drawn));
            }
            first = last + 1;
        }
        Ok(())
    }

    #[inline]
    fn worst(&mut self, facet: &Facet, low: IVec2, high: IVec2) -> Result<Option<Worst>> {
        if let Some(block) = &mut self.block {
            return block.worst(facet, low, high);
        }
        let mut worst = None;
        self.search(facet, &[self.ranges.root], &mut worst).map(|()| worst)
    }
}
