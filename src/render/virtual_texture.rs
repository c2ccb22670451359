//! The lattice of the virtual texture, which caches the lit ground: the height tiles', halved a few times, so that a
//! close view has texels to spare for detail.

use glam::{DVec2, IVec2, UVec2, Vec2};

use super::shared::IMAGERY_SCALE_BITS;
use crate::{dataset::Dataset, stream::payload::texel_m, terrain::tile::TileLayer};

/// With invented detail, and with only a smooth surface to show.
const DETAIL_LEVELS: i32 = 6;
const SMOOTH_LEVELS: i32 = 2;
/// No texel need be finer.
const FINEST_M: f64 = 0.06;
/// Magnified imagery is filtered into this many levels beyond its own.
const IMAGERY_LEVELS: i32 = 2;

/// How the virtual texture's mip levels lie over the height tiles and the imagery.
#[derive(Clone, Copy)]
pub struct VirtualTexture {
    pub detail_levels: i32,
    pub root_level: i32,
    /// The imagery's finest texels along one of ours.
    imagery_texels: DVec2,
    /// Where ours start among those.
    imagery_start: DVec2,
}

impl VirtualTexture {
    /// `finest_layer_level` is that of the height tiles' lattice which the layers reach.
    pub fn new(dataset: &Dataset, is_detailed: bool, finest_layer_level: Option<i32>) -> Self {
        let levels = if is_detailed { DETAIL_LEVELS } else { SMOOTH_LEVELS };
        let description = dataset.description();
        let height_tiles = description.grid.height_tiles();
        let (imagery, imagery_start) = description.quadtree(TileLayer::Imagery).map_or_else(Default::default, |tree| {
            (tree.per_cell / height_tiles.per_cell, tree.texel_at(height_tiles.place_at(DVec2::ZERO)))
        });
        let for_height_tile = ((texel_m(dataset, height_tiles) / FINEST_M).log2() as i32).clamp(1, levels);
        let for_imagery = (imagery.max_element().log2().ceil() as i32).saturating_add(IMAGERY_LEVELS);
        // A virtual texture page is half as wide as a height tile. Its root's texels must count in 30 bits.
        let coarse_levels = height_tiles.root().level as i32 + 1;
        let detail_levels = for_height_tile
            .max(for_imagery)
            .max(finest_layer_level.map_or(0, |level| IMAGERY_LEVELS - level))
            .min(24 - coarse_levels);
        Self {
            detail_levels,
            root_level: coarse_levels + detail_levels,
            imagery_texels: imagery / f64::from(1 << detail_levels),
            imagery_start,
        }
    }

    pub fn imagery_scale(&self) -> UVec2 {
        (self.imagery_texels * f64::from(1u32 << IMAGERY_SCALE_BITS)).round().as_uvec2()
    }

    /// In whole texels, and the rest.
    pub fn imagery_start(&self) -> (IVec2, Vec2) {
        (self.imagery_start.floor().as_ivec2(), self.imagery_start.fract_gl().as_vec2())
    }

    /// From a lit level to the coarsest level of imagery whose texels are no wider.
    pub fn imagery_shift(&self) -> i32 {
        (self.imagery_ratio().log2() + 1e-6).floor().max(-32.0) as i32
    }

    /// The width of that level's texels, as a share of the lit ones'.
    pub fn imagery_width(&self) -> f64 {
        (f64::from(self.imagery_shift()).exp2() / self.imagery_ratio()).min(1.0)
    }

    fn imagery_ratio(&self) -> f64 {
        self.imagery_texels.element_product().sqrt()
    }
}
