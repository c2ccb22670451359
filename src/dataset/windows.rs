//! Windows of a terrain's heights, for work that goes over all of them.

use glam::IVec2;

use super::{Dataset, region::Region};
use crate::{
    error::Result,
    geo::{degrees::POLE_SLACK, window::Window},
    terrain::{
        sample::Sample,
        tile::{TILE, Tile},
    },
};

impl Dataset {
    /// The grid without the column and the rows that close a planet.
    pub fn source_region(&self) -> Region {
        let size =
            IVec2::from(self.description().source_size.map(|side| side as i32)).min(self.placement().grid.size());
        let has_added_row = self.placement().radii().is_some()
            && size.y < self.placement().grid.size().y
            && self.placement().map(glam::DVec2::ZERO).y.abs() > 90.0 + POLE_SLACK;
        Region { low: IVec2::new(0, has_added_row.into()), size }
    }

    /// The samples of a [tier](crate::terrain::tiers). Those off the grid are holes, but a planet's columns go round.
    pub fn samples(&self, tier: u32, wanted: Region) -> Result<Window<Sample>> {
        let (grid, blank) = (self.placement().grid, Sample::hole(self.description().blank_height));
        let (whole, mut window) =
            (Region::between(IVec2::ZERO, grid.last_on(tier)), Window::filled(wanted.low, wanted.size, blank));
        for turns in if grid.wraps { -1..=1 } else { 0..=0 } {
            let shift = IVec2::X * turns * whole.high().x;
            let Some(part) = whole.intersection(Region { low: wanted.low - shift, ..wanted }) else { continue };
            if let Some(read) = self.read_for(|| self.look_up_samples(tier, part.low, part.high()))? {
                window.paste(&Window { low: part.low + shift, ..read });
            }
        }
        Ok(window)
    }

    /// The texels of the height tiles that lie so many levels above the raster's own. Those off the terrain are holes,
    /// but a planet's columns go round, to the nearest texel.
    pub fn overview(&self, above: u32, wanted: Region) -> Result<Window<Sample>> {
        let (grid, mut window) = (self.placement().grid, Window::filled(wanted.low, wanted.size, Sample::hole(0)));
        let turn = (f64::from(grid.last_on(0).x) / f64::from(1 << above)).round() as i32;
        for shift in [-turn, turn, 0].into_iter().filter(|&shift| grid.wraps || shift == 0) {
            window.low.x = wanted.low.x + shift;
            self.read_overview(above, &mut window)?;
        }
        Ok(window)
    }

    fn read_overview(&self, above: u32, window: &mut Window<Sample>) -> Result<()> {
        let tree = self.placement().grid.height_tiles();
        let (level, wanted) = (tree.base_level + above, Region { low: window.low, size: window.size });
        let (first, last) = tree.texels_at(level);
        let Some(part) = wanted.intersection(Region::between(first, last)) else { return Ok(()) };
        for tile in Tile::covering(level, part.low, part.high()) {
            let own = part.intersection(Region { low: tile.origin(), size: IVec2::splat(TILE) });
            let Some((heights, own)) = self.height_tile(tile)?.zip(own) else { continue };
            for first in (own.low.y..=own.high().y).map(|y| own.low.with_y(y)) {
                let (start, count) = (window.index(first), own.size.x as usize);
                window.values[start..][..count].copy_from_slice(heights.row_from(first - tile.origin(), count));
            }
        }
        Ok(())
    }
}
