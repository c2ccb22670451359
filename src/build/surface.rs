//! The terrain's samples as the mesher needs them: read, with voids filled and a planet closed.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    context::BuildContext,
    fill,
    input::{Elevation, Target},
    planet,
    store::{Store, neighbourhood, places_in},
    voids,
};
use crate::{
    error::{Result, ensure},
    terrain::{
        placement::Grid,
        sample::Sample,
        tile::{Quadtree, TILE, Tile},
    },
};

/// Filled heights are no finer than the measured ones, and no coarser than 2^10 quanta, about a metre.
const COARSEST_GRAIN: u32 = 10;

/// What some samples hold.
#[derive(Clone, Copy, Debug)]
pub struct SampleStats {
    /// Of the samples that are drawn.
    pub lowest: i32,
    pub highest: i32,
    measured_range: [i32; 2],
    /// The measured heights, or-ed together.
    bits: i32,
    pub measured: u64,
    pub voids: u64,
}

impl SampleStats {
    const NONE: Self = Self {
        lowest: i32::MAX,
        highest: i32::MIN,
        measured_range: [i32::MAX, i32::MIN],
        bits: 0,
        measured: 0,
        voids: 0,
    };

    pub fn of(samples: &[Sample]) -> Self {
        let mut stats = Self::NONE;
        let (mut measured, mut voids) = (0u32, 0u32);
        // Selects instead of branches, so that the loop vectorises.
        for &sample in samples {
            let or = |counts: bool, neutral: i32| if counts { sample.height() } else { neutral };
            stats.lowest = stats.lowest.min(or(!sample.is_hole(), i32::MAX));
            stats.highest = stats.highest.max(or(!sample.is_hole(), i32::MIN));
            stats.measured_range[0] = stats.measured_range[0].min(or(sample.is_measured(), i32::MAX));
            stats.measured_range[1] = stats.measured_range[1].max(or(sample.is_measured(), i32::MIN));
            stats.bits |= or(sample.is_measured(), 0);
            measured += u32::from(sample.is_measured());
            voids += u32::from(sample.is_void());
        }
        Self { measured: measured.into(), voids: voids.into(), ..stats }
    }

    fn with(self, other: &Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            measured_range: [
                self.measured_range[0].min(other.measured_range[0]),
                self.measured_range[1].max(other.measured_range[1]),
            ],
            bits: self.bits | other.bits,
            measured: self.measured + other.measured,
            voids: self.voids + other.voids,
        }
    }

    pub fn drawn(&self) -> u64 {
        self.measured + self.voids
    }
}

pub struct Surface {
    pub store: Store<Sample>,
    pub grid: Grid,
    /// For each tile of level 0 in the store.
    pub stats: BTreeMap<Tile, SampleStats>,
}

impl Surface {
    pub fn read(
        elevation: &Elevation,
        target: &Target,
        grid: Grid,
        store: Store<Sample>,
        context: &BuildContext,
    ) -> Result<Self> {
        let mut surface = Self { store, grid, stats: BTreeMap::new() };
        let read = surface.overlay(elevation, target, context)?;
        let total = surface.total();
        ensure!(total.measured > 0, "{}: every sample is nodata", elevation.name());
        let middle = total.measured_range[0].midpoint(total.measured_range[1]);
        surface.store.set_blank(Sample::hole(middle >> COARSEST_GRAIN << COARSEST_GRAIN));
        surface.repair(read, context)?;
        let (total, all) = (surface.total(), surface.grid.size().as_u64vec2().element_product());
        context.progress.note(format!("voids:   {} samples filled, {} not drawn", total.voids, all - total.drawn()));
        Ok(surface)
    }

    /// Writes the sources over what the store has, and returns the tiles that they changed.
    pub fn overlay(
        &mut self,
        elevation: &Elevation,
        target: &Target,
        context: &BuildContext,
    ) -> Result<BTreeSet<Tile>> {
        let (store, stats) = (&self.store, &mut self.stats);
        let mut changed = BTreeSet::new();
        let merge = |tile: Tile, mut samples: Vec<Sample>| {
            if store.has(tile) {
                let old = store.get(tile)?;
                let newer = |new: Sample, old: Sample| new.is_measured() || (new.is_void() && old.is_hole());
                samples
                    .iter_mut()
                    .zip(&old)
                    .filter(|(new, old)| !newer(**new, **old))
                    .for_each(|(new, old)| *new = *old);
                if samples == old {
                    return Ok(None);
                }
            }
            let stats = Some(SampleStats::of(&samples)).filter(|stats| stats.drawn() > 0);
            stats.map(|stats| store.put(tile, &samples).map(|()| (tile, stats))).transpose()
        };
        elevation.read(target, &self.grid, context, merge, |counted| {
            stats.extend(counted);
            changed.extend(counted.map(|(tile, _)| tile));
        })?;
        Ok(changed)
    }

    pub fn quadtree(&self) -> Quadtree {
        Quadtree { size: self.grid.size() }
    }

    /// Deals with the voids and holes in and around tiles just read. Returns those tiles and all others changed.
    pub fn repair(&mut self, mut changed: BTreeSet<Tile>, context: &BuildContext) -> Result<BTreeSet<Tile>> {
        let tree = self.quadtree();
        let grain = self.grain();
        let with_voids = changed.iter().copied().filter(|tile| self.stats[tile].voids > 0).collect();
        voids::flood_holes(&self.store, tree, &with_voids)?;
        self.recount(&with_voids, context)?;

        // Neighbours get heights too, or the mesh would plunge where the data ends on a tile's rim.
        let around = changed.iter().filter(|&&tile| self.store.has(tile)).flat_map(|&tile| neighbourhood(tile, tree));
        let incomplete = |tile: &Tile| self.stats.get(tile).map_or(0, |stats| stats.measured) < self.samples_in(*tile);
        let gaps: BTreeSet<Tile> = around.filter(incomplete).collect();
        changed.retain(|&tile| self.store.has(tile));
        if !gaps.is_empty() {
            fill::fill(&self.store, tree, &gaps, grain, context)?;
        }
        let mut rewritten = gaps;
        if self.grid.wraps {
            rewritten.extend(planet::close(&self.store, &self.grid, grain)?);
        }
        self.recount(&rewritten, context)?;
        changed.extend(rewritten);
        Ok(changed)
    }

    fn recount(&mut self, tiles: &BTreeSet<Tile>, context: &BuildContext) -> Result<()> {
        let store = &self.store;
        let count = |(): &mut (), tile: Tile| {
            Ok((tile, store.has(tile).then(|| store.get(tile)).transpose()?.map(|all| SampleStats::of(&all))))
        };
        crate::util::parallel::map_in_order(
            context.threads,
            tiles.iter().copied(),
            || (),
            count,
            |(tile, stats)| {
                match stats {
                    Some(stats) => self.stats.insert(tile, stats),
                    None => self.stats.remove(&tile),
                };
                Ok(())
            },
        )
    }

    /// Makes the samples of a tile that lie beyond the raster holes.
    pub fn trim(size: glam::IVec2, tile: Tile, samples: &mut [Sample]) {
        if (tile.origin() + TILE).cmpgt(size).any() {
            places_in(tile)
                .zip(samples)
                .filter(|(at, _)| at.cmpge(size).any())
                .for_each(|(_, sample)| *sample = Sample::hole(0));
        }
    }

    fn samples_in(&self, tile: Tile) -> u64 {
        (self.grid.size() - tile.origin()).min(glam::IVec2::splat(TILE)).element_product() as u64
    }

    fn total(&self) -> SampleStats {
        self.stats.values().fold(SampleStats::NONE, SampleStats::with)
    }

    /// Every measured height is a multiple of 2 to this power.
    pub fn grain(&self) -> u32 {
        self.total().bits.trailing_zeros().min(COARSEST_GRAIN)
    }

    pub fn height_range(&self) -> [f64; 2] {
        self.total().measured_range.map(|height| self.grid.metres(height))
    }

    pub fn has_holes(&self) -> bool {
        self.total().drawn() < self.grid.size().as_u64vec2().element_product()
    }
}
