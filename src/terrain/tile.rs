//! Addresses in a quadtree of texture tiles. Level 0 is the finest; a texel of level `n` covers `2^n` of those.

use glam::IVec2;

/// Texels along a tile's side, without its gutter.
pub const TILE: i32 = 128;
/// Texels repeated from each neighbour: one block of BC1, and enough for eightfold anisotropic filtering.
pub const GUTTER: i32 = 4;
pub const PADDED_TILE: i32 = TILE + 2 * GUTTER;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Layer {
    /// Heights and the data mask, on the grid of the source samples.
    Relief,
    Imagery,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tile {
    pub level: u32,
    pub y: i32,
    pub x: i32,
}

impl Tile {
    pub fn new(level: u32, at: IVec2) -> Self {
        Self { level, x: at.x, y: at.y }
    }

    pub fn at(self) -> IVec2 {
        IVec2::new(self.x, self.y)
    }

    /// The first texel, on the tile's own level.
    pub fn origin(self) -> IVec2 {
        self.at() * TILE
    }

    pub fn parent(self) -> Self {
        Self::new(self.level + 1, self.at() >> 1)
    }

    /// Row by row. Level 0 has none.
    pub fn children(self) -> [Self; 4] {
        [0, 1, 2, 3].map(|place| Self::new(self.level - 1, 2 * self.at() + IVec2::new(place & 1, place >> 1)))
    }

    /// Where among its parent's children this tile stands.
    pub fn place(self) -> usize {
        ((self.x & 1) + 2 * (self.y & 1)) as usize
    }

    /// The tiles of `level` that hold its texels from `low` to `high`, row by row.
    pub fn covering(level: u32, low: IVec2, high: IVec2) -> impl Iterator<Item = Self> {
        let (first, last) = (low.div_euclid(IVec2::splat(TILE)), high.div_euclid(IVec2::splat(TILE)));
        (first.y..=last.y).flat_map(move |y| (first.x..=last.x).map(move |x| Self { level, x, y }))
    }
}

/// The quadtree over a layer of this many texels.
#[derive(Clone, Copy, Debug)]
pub struct Quadtree {
    pub size: IVec2,
    /// The level of the raster's own samples. Those below it are the tiers of insets.
    pub base_level: u32,
}

impl Quadtree {
    pub fn over(size: IVec2) -> Self {
        Self { size, base_level: 0 }
    }

    pub fn root(self) -> Tile {
        let tiles = (self.size.max_element() as u32).div_ceil(TILE as u32);
        Tile::new(tiles.next_power_of_two().ilog2().max(self.base_level), IVec2::ZERO)
    }

    pub fn size_at(self, level: u32) -> IVec2 {
        ((self.size - 1) >> level) + 1
    }

    pub fn contains(self, tile: Tile) -> bool {
        tile.level <= self.root().level
            && tile.at().cmpge(IVec2::ZERO).all()
            && tile.at().cmple((self.size_at(tile.level) - 1) / TILE).all()
    }
}
