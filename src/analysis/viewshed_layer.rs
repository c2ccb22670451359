//! A viewshed in memory, to be draped.

use glam::{DVec2, IVec2};

use super::viewshed::{HIDDEN, VISIBLE};
use crate::{
    error::Result,
    geo::{geotransform::places, window::Window},
    layer::source::{CLEAR, LayerDescription, LayerSource, LayerTexel, LayerTile, Reprojections},
    terrain::{
        placement::Placement,
        tile::{GUTTER, PADDED_TILE, Quadtree, TILE},
    },
};

const VISIBLE_COLOUR: [u8; 4] = [255, 196, 40, 170];
const HIDDEN_COLOUR: [u8; 4] = [20, 30, 70, 90];

/// Gold where the ground is seen, and a shade where it is hidden.
pub struct ViewshedLayer {
    description: LayerDescription,
    tree: Quadtree,
    /// The columns of one turn, on a planet.
    turn: Option<i32>,
    values: Window<u8>,
}

impl ViewshedLayer {
    pub fn new(placement: &Placement, values: Window<u8>, notes: Vec<String>) -> Self {
        let (grid, tree) = (placement.grid, placement.grid.height_tiles());
        let [mut first, mut last] =
            [values.low - 1, values.low + values.size].map(|at| tree.texel_at(at.as_dvec2()).as_ivec2());
        if grid.wraps {
            (first.x, last.x) = (0, tree.size.x);
        }
        let description = LayerDescription {
            name: "the viewshed".into(),
            finest_level: tree.base_level as i32,
            footprint: (first.max(IVec2::ZERO), last.min(tree.size - 1)),
            geotransform: grid.geotransform,
            notes,
            ..LayerDescription::default()
        };
        Self { description, tree, turn: grid.wraps.then_some(grid.size().x - 1), values }
    }
}

impl LayerSource for ViewshedLayer {
    fn description(&self) -> &LayerDescription {
        &self.description
    }

    fn read(&self, tile: LayerTile, _: &mut Reprojections) -> Result<Option<Vec<LayerTexel>>> {
        let texel = |texel: IVec2| {
            let mut at = self.tree.place_at((texel.as_dvec2() + 0.5) * f64::from(tile.level).exp2()).round().as_ivec2();
            at.x = self.turn.map_or(at.x, |turn| self.values.low.x + (at.x - self.values.low.x).rem_euclid(turn));
            match self.values.get(at) {
                Some(VISIBLE) => u32::from_le_bytes(VISIBLE_COLOUR),
                Some(HIDDEN) => u32::from_le_bytes(HIDDEN_COLOUR),
                _ => CLEAR,
            }
        };
        let texels: Vec<_> = places(tile.at * TILE - GUTTER, IVec2::splat(PADDED_TILE)).map(texel).collect();
        Ok(texels.iter().any(|&texel| texel != CLEAR).then_some(texels))
    }

    fn value_at(&self, _: DVec2, _: &mut Reprojections) -> Result<Option<f64>> {
        Ok(None)
    }
}
