//! The pixels of a north-up map.

use glam::{DVec2, IVec2};

use crate::error::{Result, ensure};

/// In pixels. An extent that was meant to end on the edge of one may miss it by so much.
const SLACK: f64 = 1e-4;
const MOST_PIXELS_A_SIDE: f64 = (1 << 20) as f64;

/// Its rows run southward.
#[derive(Clone, Copy, Debug)]
pub struct MapGrid {
    /// The outer corner of the first pixel, in the north-west.
    pub corner: DVec2,
    /// The width and the height of one, in the map's units.
    pub pixel: DVec2,
    pub size: IVec2,
}

impl MapGrid {
    /// From the north-west corner of an extent, and far enough to cover it.
    pub fn over([low, high]: [DVec2; 2], pixel: DVec2) -> Result<Self> {
        let size = ((high - low) / pixel - SLACK).ceil().max(DVec2::ONE);
        ensure!(
            size.max_element() <= MOST_PIXELS_A_SIDE,
            InvalidArgument => "the map would have {} × {} pixels, and the limit is {MOST_PIXELS_A_SIDE} a side. Give `bounds` or a coarser `resolution`",
            size.x, size.y
        );
        Ok(Self { corner: low.with_y(high.y), pixel, size: size.as_ivec2() })
    }

    pub fn map(&self, pixel: DVec2) -> DVec2 {
        self.corner + pixel * self.pixel * DVec2::new(1.0, -1.0)
    }

    pub fn pixel_at(&self, map: DVec2) -> DVec2 {
        (map - self.corner) / self.pixel * DVec2::new(1.0, -1.0)
    }

    pub fn geotransform(&self) -> [f64; 6] {
        [self.corner.x, self.pixel.x, 0.0, self.corner.y, 0.0, -self.pixel.y]
    }
}
