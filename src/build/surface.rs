//! The terrain's samples as the mesher needs them: read, with voids filled and a planet closed.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Workshop, fill,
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
pub struct Census {
    /// Of the samples that are drawn.
    pub lowest: i32,
    pub highest: i32,
    measured_range: [i32; 2],
    /// The measured heights, or-ed together.
    bits: i32,
    pub measured: u64,
    pub voids: u64,
}

impl Census {
    const NONE: Self = Self {
        lowest: i32::MAX,
        highest: i32::MIN,
        measured_range: [i32::MAX, i32::MIN],
        bits: 0,
        measured: 0,
        voids: 0,
    };

    pub fn of(samples: &[Sample]) -> Self {
        let mut census = Self::NONE;
        let (mut measured, mut voids) = (0u32, 0u32);
        // Selects instead of branches, so that the loop vectorises.
        for &sample in samples {
            let or = |counts: bool, neutral: i32| if counts { sample.height() } else { neutral };
            census.lowest = census.lowest.min(or(!sample.is_hole(), i32::MAX));
            census.highest = census.highest.max(or(!sample.is_hole(), i32::MIN));
            census.measured_range[0] = census.measured_range[0].min(or(sample.is_measured(), i32::MAX));
            census.measured_range[1] = census.measured_range[1].max(or(sample.is_measured(), i32::MIN));
            census.bits |= or(sample.is_measured(), 0);
            measured += u32::from(sample.is_measured());
            voids += u32::from(sample.is_void());
        }
        Self { measured: measured.into(), voids: voids.into(), ..census }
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
    pub census: BTreeMap<Tile, Census>,
}

impl Surface {
    pub fn read(
        elevation: &Elevation,
        target: &Target,
        grid: Grid,
        store: Store<Sample>,
        shop: &Workshop,
    ) -> Result<Self> {
        let mut surface = Self { store, grid, census: BTreeMap::new() };
        let read = surface.overlay(elevation, target, shop)?;
        let total = surface.total();
        ensure!(total.measured > 0, "{}: every sample is nodata", elevation.name());
        let middle = total.measured_range[0].midpoint(total.measured_range[1]);
        surface.store.set_blank(Sample::hole(middle >> COARSEST_GRAIN << COARSEST_GRAIN));
        surface.mend(read, shop)?;
        let (total, all) = (surface.total(), surface.grid.size().as_u64vec2().element_product());
        shop.progress.note(format!("voids:   {} samples filled, {} not drawn", total.voids, all - total.drawn()));
        Ok(surface)
    }

    /// Writes the sources over what the store has, and returns the tiles that they changed.
    pub fn overlay(&mut self, elevation: &Elevation, target: &Target, shop: &Workshop) -> Result<BTreeSet<Tile>> {
        let (store, census) = (&self.store, &mut self.census);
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
            let census = Some(Census::of(&samples)).filter(|census| census.drawn() > 0);
            census.map(|census| store.put(tile, &samples).map(|()| (tile, census))).transpose()
        };
        elevation.read(target, &self.grid, shop, merge, |counted| {
            census.extend(counted);
            changed.extend(counted.map(|(tile, _)| tile));
        })?;
        Ok(changed)
    }

    pub fn quadtree(&self) -> Quadtree {
        Quadtree { size: self.grid.size() }
    }

    /// Deals with the voids and holes in and around tiles just read. Returns those tiles and all others changed.
    pub fn mend(&mut self, mut changed: BTreeSet<Tile>, shop: &Workshop) -> Result<BTreeSet<Tile>> {
        let tree = self.quadtree();
        let grain = self.total().bits.trailing_zeros().min(COARSEST_GRAIN);
        let with_voids = changed.iter().copied().filter(|tile| self.census[tile].voids > 0).collect();
        voids::flood_holes(&self.store, tree, &with_voids)?;
        self.recount(&with_voids, shop)?;

        // Neighbours get heights too, or the mesh would plunge where the data ends on a tile's rim.
        let around = changed.iter().filter(|&&tile| self.store.has(tile)).flat_map(|&tile| neighbourhood(tile, tree));
        let incomplete =
            |tile: &Tile| self.census.get(tile).map_or(0, |census| census.measured) < self.samples_in(*tile);
        let gaps: BTreeSet<Tile> = around.filter(incomplete).collect();
        changed.retain(|&tile| self.store.has(tile));
        if !gaps.is_empty() {
            fill::fill(&self.store, tree, &gaps, grain, shop)?;
        }
        let mut rewritten = gaps;
        if self.grid.wraps {
            rewritten.extend(planet::close(&self.store, &self.grid, grain)?);
        }
        self.recount(&rewritten, shop)?;
        changed.extend(rewritten);
        Ok(changed)
    }

    fn recount(&mut self, tiles: &BTreeSet<Tile>, shop: &Workshop) -> Result<()> {
        let store = &self.store;
        let count = |(): &mut (), tile: Tile| {
            Ok((tile, store.has(tile).then(|| store.get(tile)).transpose()?.map(|all| Census::of(&all))))
        };
        crate::parallel::map_in_order(
            shop.threads,
            tiles.iter().copied(),
            || (),
            count,
            |(tile, census)| {
                match census {
                    Some(census) => self.census.insert(tile, census),
                    None => self.census.remove(&tile),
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

    fn total(&self) -> Census {
        self.census.values().fold(Census::NONE, Census::with)
    }

    pub fn height_range(&self) -> [f64; 2] {
        self.total().measured_range.map(|height| self.grid.metres(height))
    }

    pub fn has_holes(&self) -> bool {
        self.total().drawn() < self.grid.size().as_u64vec2().element_product()
    }
}
