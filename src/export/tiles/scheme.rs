//! Cesium's geographic tiles: two at level 0, counted from the south-west.

use std::f64::consts::PI;

use glam::{DVec2, IVec2};
use serde_json::{Value, json};

use crate::geo::geotransform::places;

pub const RADII_M: [f64; 2] = [6_378_137.0, 6_356_752.314_245_179];
/// A tile's coordinates, and its heights, run from 0 to this.
pub const UNITS: i32 = 32_767;

pub fn side_m(level: u32) -> f64 {
    PI * RADII_M[0] / f64::from(1 << level)
}

/// What `CesiumTerrainProvider` assumes: a quarter of the step of a grid of 65.
pub fn error_m(level: u32) -> f64 {
    side_m(level) / 65.0 / 4.0
}

/// So that the tiles on both sides of the date line work out the same for it.
pub fn one_date_line(degrees: DVec2) -> DVec2 {
    if degrees.x == 180.0 { degrees.with_x(-180.0) } else { degrees }
}

/// One tile.
#[derive(Clone, Copy, Debug)]
pub struct TileAddress {
    pub level: u32,
    pub at: IVec2,
}

impl TileAddress {
    pub fn side_degrees(self) -> f64 {
        180.0 / f64::from(1 << self.level)
    }

    /// Of a place in its units. Both tiles on an edge get the same bits for it.
    pub fn degrees(self, units: DVec2) -> DVec2 {
        (self.at.as_dvec2() + units / f64::from(UNITS)) * self.side_degrees() - DVec2::new(180.0, 90.0)
    }

    pub fn units(self, degrees: DVec2) -> DVec2 {
        ((degrees + DVec2::new(180.0, 90.0)) / self.side_degrees() - self.at.as_dvec2()) * f64::from(UNITS)
    }
}

/// A rectangle of one level's tiles. Its columns may go on beyond the date line.
pub struct TileRange {
    level: u32,
    low: IVec2,
    size: IVec2,
}

impl TileRange {
    pub fn over(level: u32, [south_west, north_east]: [DVec2; 2]) -> Self {
        let (counts, first) = (IVec2::new(2, 1) << level, TileAddress { level, at: IVec2::ZERO });
        // A sample within half a unit of an edge is on it.
        let [low, high] = [first.units(south_west) + 0.5, first.units(north_east) - 0.5]
            .map(|it| (it / f64::from(UNITS)).floor().as_ivec2());
        let (low, high) = (low.with_y(low.y.clamp(0, counts.y - 1)), high.with_y(high.y.min(counts.y - 1)));
        let size = (high - low + 1).clamp(IVec2::ONE, counts);
        Self { level, low: low.with_x(low.x.rem_euclid(counts.x)), size }
    }

    /// Its tiles' ancestors on a level. Cesium needs both tiles of level 0.
    pub fn ancestors(&self, level: u32) -> Self {
        let (counts, above) = (IVec2::new(2, 1) << level, self.level - level);
        let (low, high) = (self.low >> above, (self.low + self.size - 1) >> above);
        if level == 0 {
            Self { level, low: IVec2::ZERO, size: counts }
        } else {
            Self { level, low, size: (high - low + 1).min(counts) }
        }
    }

    pub fn count(&self) -> u64 {
        self.size.as_u64vec2().element_product()
    }

    pub fn tiles(&self) -> impl Iterator<Item = TileAddress> {
        places(self.low, self.size).map(|at| TileAddress { level: self.level, at: at.with_x(at.x % (2 << self.level)) })
    }

    /// As `available` in `layer.json` has them.
    pub fn rectangles(&self) -> Vec<Value> {
        let (high, columns) = (self.low + self.size - 1, 2 << self.level);
        let spans = [(self.low.x, high.x.min(columns - 1)), (0, high.x - columns)]
            .into_iter()
            .filter(|(first, last)| first <= last);
        spans
            .map(|(first, last)| json!({"startX": first, "endX": last, "startY": self.low.y, "endY": high.y}))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sliver_beyond_a_coarse_tiles_edge_has_all_its_ancestors() {
        let finest = TileRange::over(12, [DVec2::new(179.9, -1e-4), DVec2::new(180.0001, 0.1)]);
        for level in 0..12 {
            let ancestors: Vec<IVec2> = finest.ancestors(level).tiles().map(|it| it.at).collect();
            assert!(finest.tiles().all(|tile| ancestors.contains(&(tile.at >> (12 - level)))), "{level}");
        }
        assert_eq!(finest.ancestors(1).count(), 4);
    }
}
