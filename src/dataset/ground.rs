//! The height of the ground, from the height tiles: for flights, picking and keeping cameras above it.

use std::sync::{Arc, Mutex};

use glam::{DVec2, DVec3, IVec2};

use super::Dataset;
use crate::{
    error::Result,
    terrain::{
        height_tile::HeightTile,
        tile::{Quadtree, TILE, Tile},
    },
    util::{
        curve::morton,
        lru::LruCache,
        parallel::{cores, lock, map_in_order},
    },
};

const CACHED_TILES: usize = 128;
/// A height with more than this share of filled samples in it is an estimate. Less is a measured sample's place, rounded.
const FILLED_SHARE: f64 = 0.01;
/// Places are answered in runs of neighbours, so that each thread decodes other tiles.
const PLACES_A_RUN: usize = 512;

/// The ground at one place, by the tiles of one level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroundHeight {
    pub height_m: f64,
    /// No mesh of that level's samples lies higher, whichever diagonal parts a cell.
    pub ceiling_m: f64,
    /// No finer level has anything to add.
    pub is_final: bool,
    /// It rests on a void that was filled.
    pub is_filled: bool,
}

/// Answers questions about heights on the CPU, from a small cache of tiles.
pub struct Ground {
    dataset: Arc<Dataset>,
    tiles: Mutex<LruCache<Tile, Option<Arc<HeightTile>>>>,
}

impl Ground {
    pub fn new(dataset: Arc<Dataset>) -> Self {
        Self { dataset, tiles: Mutex::new(LruCache::new(CACHED_TILES)) }
    }

    pub fn dataset(&self) -> &Arc<Dataset> {
        &self.dataset
    }

    pub fn quadtree(&self) -> Quadtree {
        self.dataset.placement().grid.height_tiles()
    }

    /// The coarsest level whose texels are no wider than `spacing_m`.
    pub fn level_for(&self, spacing_m: f64) -> u32 {
        let cells =
            spacing_m / self.dataset.placement().cell_m().max_element() * f64::from(1 << self.quadtree().base_level);
        (cells.max(1.0).log2() as u32).min(self.dataset.coarsest_level())
    }

    fn cached(&self, tile: Tile) -> Option<Option<Arc<HeightTile>>> {
        lock(&self.tiles).get(tile)
    }

    /// Where a place on the map lies on the grid, and the finest level with data there.
    fn place(&self, map: DVec2) -> Option<(DVec2, u32)> {
        let (placement, tiers) = (self.dataset.placement(), self.dataset.description().tiers());
        let at = Some(placement.grid_from_map(map)).filter(|&at| placement.covers(at))?;
        // The whole cell counts, since a survey's sample at its corner says nothing of the ground beyond the survey.
        let cell = (at.floor().as_ivec2() << tiers.finest, at.ceil().as_ivec2() << tiers.finest);
        Some((at, tiers.finest - tiers.over(cell)))
    }

    /// The tile under a place on the grid, and the place among its texels.
    fn locate(&self, at: DVec2, level: u32) -> (Tile, DVec2) {
        let (grid, base_level) = (self.dataset.placement().grid, self.quadtree().base_level);
        let texel = match base_level.checked_sub(level) {
            Some(tier @ 1..) => at * f64::from(1 << tier) + grid.first_texel(tier).as_dvec2(),
            _ => grid.base_height_tiles().texel_at(at) / f64::from(1 << (level - base_level)) - 0.5,
        };
        let tile = Tile::new(level, texel.as_ivec2() / TILE);
        (tile, texel - tile.origin().as_dvec2())
    }

    fn interpolate(&self, height_tile: &HeightTile, texel: DVec2, is_final: bool) -> Option<GroundHeight> {
        let (first, part) = (texel.floor().as_ivec2(), texel - texel.floor());
        let (mut total, mut weights, mut filled, mut twist) = (0.0, 0.0, 0.0, 0.0);
        for corner in [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE] {
            let sample = height_tile.at(first + corner);
            let weight =
                if sample.is_hole() { 0.0 } else { (1.0 - (corner.as_dvec2() - part).abs()).element_product() };
            let height_m = self.dataset.placement().grid.metres(sample.height());
            total += weight * height_m;
            twist += if sample.is_hole() {
                f64::NAN
            } else if corner.x == corner.y {
                height_m
            } else {
                -height_m
            };
            weights += weight;
            filled += if sample.is_void() { weight } else { 0.0 };
        }
        let height_m = total / weights;
        (weights >= 0.25).then(|| GroundHeight {
            height_m,
            ceiling_m: height_m + (twist.abs() / 4.0).max(0.0),
            is_final,
            is_filled: filled > FILLED_SHARE * weights,
        })
    }

    /// The height in metres, reading a tile if need be. `None` where there is no terrain.
    pub fn height(&self, map: DVec2, level: u32) -> Result<Option<f64>> {
        Ok(self.read(map, level)?.map(|ground| ground.height_m))
    }

    /// By the finest level. Where there is no terrain, its lowest point stands in.
    pub fn height_or_lowest(&self, map: DVec2) -> Result<f64> {
        Ok(self.height(map, 0)?.unwrap_or(self.dataset.placement().range_m[0]))
    }

    /// Like [`height`](Self::height), but no lower than a mesh of that level's samples.
    pub fn ceiling(&self, map: DVec2, level: u32) -> Result<Option<f64>> {
        Ok(self.read(map, level)?.map(|ground| ground.ceiling_m))
    }

    /// By the finest level, on all cores. The places are visited along a curve, so that each tile is decoded about once.
    pub fn read_all(&self, places: &[DVec2]) -> Result<Vec<Option<GroundHeight>>> {
        let along_curve = |&index: &usize| {
            self.place(places[index]).map(|(at, _)| {
                let finest = self.quadtree().texel_at(at) / f64::from(TILE);
                morton(finest.as_uvec2())
            })
        };
        let (mut order, mut heights): (Vec<usize>, _) = ((0..places.len()).collect(), vec![None; places.len()]);
        order.sort_by_cached_key(along_curve);
        let runs = order.chunks(PLACES_A_RUN);
        let read = |(): &mut (), run: &[usize]| -> Result<Vec<_>> {
            run.iter().map(|&index| Ok((index, self.read(places[index], 0)?))).collect()
        };
        map_in_order(
            cores().min(runs.len()),
            runs,
            || (),
            read,
            |run| {
                run.into_iter().for_each(|(index, height)| heights[index] = height);
                Ok(())
            },
        )?;
        Ok(heights)
    }

    pub fn read(&self, map: DVec2, level: u32) -> Result<Option<GroundHeight>> {
        let Some((at, finest)) = self.place(map) else { return Ok(None) };
        // An inset's rectangle may reach beyond its tiles.
        for tried in level.max(finest)..=level.max(self.quadtree().base_level) {
            let (tile, texel) = self.locate(at, tried);
            let height_tile = match self.cached(tile) {
                Some(height_tile) => height_tile,
                None => {
                    let height_tile = self.dataset.height_tile(tile)?;
                    lock(&self.tiles).insert(tile, height_tile.clone(), 1);
                    height_tile
                }
            };
            if let Some(height_tile) = height_tile {
                return Ok(self.interpolate(&height_tile, texel, level <= finest));
            }
        }
        Ok(None)
    }

    /// Roughly how far along a ray of the world, as it is drawn, the ground lies.
    pub fn hit(&self, from: DVec3, direction: DVec3, exaggeration: f64) -> Result<Option<f64>> {
        let placement = self.dataset.placement();
        let (centre, radius_m) = placement.bounding_sphere(exaggeration);
        let height_over = |along_m: f64| -> Result<_> {
            let map = placement.map_from_world(from + direction * along_m);
            Ok(self.height(map.truncate(), self.level_for(along_m / 500.0))?.map(|it| map.z - it * exaggeration))
        };
        let (mut before_m, mut along_m) = (0.0, placement.cell_m().min_element());
        while along_m < from.distance(centre) + radius_m {
            if height_over(along_m)?.is_some_and(|height_m| height_m <= 0.0) {
                for _ in 0..12 {
                    let middle_m = along_m.midpoint(before_m);
                    *if height_over(middle_m)?.is_some_and(|it| it <= 0.0) { &mut along_m } else { &mut before_m } =
                        middle_m;
                }
                return Ok(Some(along_m));
            }
            (before_m, along_m) = (along_m, along_m * 1.01);
        }
        Ok(None)
    }

    /// The rise for each metre east and north, between places `reach_m` to either side. Off the terrain it is level.
    pub fn slope(&self, map: DVec2, reach_m: f64) -> Result<DVec2> {
        let (scale_m, level) = (self.dataset.placement().map_scale_m(map), self.level_for(reach_m));
        let rise = |axis: DVec2| -> Result<f64> {
            let height = |side: f64| self.height(map + axis * side * reach_m / scale_m, level);
            Ok(match (height(-1.0)?, height(1.0)?) {
                (Some(before), Some(after)) => (after - before) / 2.0,
                (Some(before), None) => height(0.0)?.map_or(0.0, |own| own - before),
                (None, Some(after)) => height(0.0)?.map_or(0.0, |own| after - own),
                (None, None) => 0.0,
            })
        };
        Ok(DVec2::new(rise(DVec2::X)?, rise(DVec2::Y)?) / reach_m)
    }

    /// By the finest tile already read. It never waits for a read.
    pub fn known_height(&self, map: DVec2) -> Option<GroundHeight> {
        let ((at, finest), tree, mut is_final) = (self.place(map)?, self.quadtree(), true);
        for level in finest..=self.dataset.coarsest_level() {
            let (tile, texel) = self.locate(at, level);
            match self.cached(tile) {
                Some(None) if level < tree.base_level => {}
                Some(height_tile) => return self.interpolate(&*height_tile?, texel, is_final),
                None => is_final = false,
            }
        }
        None
    }
}
