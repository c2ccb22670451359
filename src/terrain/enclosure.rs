//! Tells the voids that a terrain encloses, which are filled, from its collars and seas, which become holes.
//!
//! The outside first spreads wherever a wide square fits. The voids that it then touches are *pockets*: each stays a
//! void if its mouth is a small part of its shore, unless it is a sea or a gap right through. Both steps hold a tile at a time.
//!
//! A *seam* is a thin gap between measured samples, as tiles leave that do not quite meet. It is filled wherever it
//! leads, and connects nothing.

use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;

use super::{
    sample::Sample,
    tile::{TILE, Tile},
};
use crate::{error::Result, geo::geotransform::places, geo::window::Window};

/// In samples.
pub const WIDEST_SEAM: i32 = 3;
/// A way out is thin if a square that reaches this many samples from its middle does not pass.
pub const WIDE_REACH: i32 = 16;
/// A pocket with this much shore for its mouth is enclosed. The corner of a collar has about 1, and a square bay 3.
const SHORE_PER_MOUTH: u64 = 8;
/// A sea's shore lies within a cell's width of the sea level on average, or within this.
const LEAST_SHORE_M: f64 = 10.0;
const STEPS: [IVec2; 4] = [IVec2::X, IVec2::NEG_X, IVec2::Y, IVec2::NEG_Y];

/// The samples of a raster, with holes all around it.
pub trait SampleTiles {
    fn window(&self, low: IVec2, high: IVec2) -> Result<Window<Sample>>;

    /// Whether a tile had voids to begin with.
    fn has_voids(&self, tile: Tile) -> bool;

    /// Makes holes of some of a tile's samples.
    fn open(&mut self, tile: Tile, holes: &TileMask) -> Result<()>;
}

/// A bit for each sample of a tile.
#[derive(Clone)]
pub struct TileMask(Box<[u128; TILE as usize]>);

impl Default for TileMask {
    fn default() -> Self {
        Self(Box::new([0; TILE as usize]))
    }
}

impl TileMask {
    pub fn has(&self, at: IVec2) -> bool {
        self.0[(at.y & (TILE - 1)) as usize] >> (at.x & (TILE - 1)) & 1 == 1
    }

    /// The side of the largest square in it.
    fn widest_square(&self) -> usize {
        let eroded = |rows: &Vec<u128>| {
            Some(rows.windows(2).map(|pair| pair[0] & pair[1]).map(|both| both & both << 1).collect())
        };
        std::iter::successors(Some(self.0.to_vec()), eroded).take_while(|rows| rows.iter().any(|&row| row != 0)).count()
    }

    fn set(&mut self, at: IVec2) {
        self.0[(at.y & (TILE - 1)) as usize] |= 1 << (at.x & (TILE - 1));
    }
}

type Masks = BTreeMap<Tile, TileMask>;

fn merge(all: &mut Masks, more: Masks) {
    for (tile, mask) in more {
        all.entry(tile).or_default().0.iter_mut().zip(mask.0.iter()).for_each(|(row, more)| *row |= more);
    }
}

fn tile_of(at: IVec2) -> Tile {
    Tile::new(0, at >> TILE.ilog2())
}

fn places_in(tile: Tile) -> impl Iterator<Item = IVec2> {
    places(tile.origin(), IVec2::splat(TILE))
}

fn around(tiles: &impl SampleTiles, tile: Tile, margin: i32) -> Result<Window<Sample>> {
    tiles.window(tile.origin() - margin, tile.origin() + TILE - 1 + margin)
}

/// The window reaches [`WIDEST_SEAM`] beyond the place.
pub fn is_seam(window: &Window<Sample>, at: IVec2) -> bool {
    let reach = |step: IVec2| (1..=WIDEST_SEAM).find(|&count| window.at(at + step * count).is_measured());
    let is_thin =
        |step: IVec2| reach(step).and_then(|ahead| Some(ahead + reach(-step)?)).is_some_and(|it| it <= WIDEST_SEAM + 1);
    // Where two seams cross, the measured samples lie at the corners of a square around.
    let is_in_crossing = |low: IVec2| {
        places(IVec2::ZERO, IVec2::splat(2)).all(|corner| window.at(low + corner * (WIDEST_SEAM + 1)).is_measured())
    };
    is_thin(IVec2::X) || is_thin(IVec2::Y) || places(at - WIDEST_SEAM, IVec2::splat(WIDEST_SEAM)).any(is_in_crossing)
}

/// Whether any place within `reach` is set. The result is that much smaller all round.
fn dilate(set: Window<bool>, reach: i32) -> Window<bool> {
    // Along the rows, with a result that is transposed.
    let pass = |set: Window<bool>| {
        let (side, size) = (2 * reach as usize, IVec2::new(set.size.y, set.size.x - 2 * reach));
        let mut values = vec![false; size.element_product() as usize];
        for (y, row) in set.values.chunks(set.size.x as usize).enumerate() {
            let mut count = row[..side].iter().filter(|&&it| it).count();
            for x in 0..size.y as usize {
                count += usize::from(row[x + side]);
                values[x * size.x as usize + y] = count > 0;
                count -= usize::from(row[x]);
            }
        }
        Window { low: IVec2::new(set.low.y, set.low.x + reach), size, values }
    };
    pass(pass(set))
}

/// The voids of a tile under the squares that come from the outside without touching a measured sample.
fn swept(window: &Window<Sample>, tile: Tile, reach: i32) -> Option<TileMask> {
    let note = |[hole, void, measured]: [bool; 3], it: &Sample| {
        [hole | it.is_hole(), void | it.is_void(), measured | it.is_measured()]
    };
    let [has_hole, has_void, has_measured] = window.values.iter().fold([false; 3], note);
    if !has_hole || !has_void {
        return None;
    }
    // The open sea is most of many rasters.
    if !has_measured && places(tile.origin() - reach, IVec2::splat(TILE + 2 * reach)).any(|at| window.at(at).is_hole())
    {
        return voids_among(window, tile, |_| true);
    }
    let measured = window.values.iter().map(|sample| sample.is_measured()).collect();
    let blocked = dilate(Window { low: window.low, size: window.size, values: measured }, reach);
    let is_start = |at: IVec2| !blocked.at(at) && window.at(at).is_hole();
    let mut reached = Window { values: places(blocked.low, blocked.size).map(is_start).collect(), ..blocked };
    let mut front: Vec<IVec2> = places(reached.low, reached.size).filter(|&at| reached.at(at)).collect();
    while let Some(from) = front.pop() {
        for at in STEPS.map(|step| from + step) {
            if blocked.get(at) == Some(false) && !reached.at(at) {
                let index = reached.index(at);
                reached.values[index] = true;
                front.push(at);
            }
        }
    }
    let covered = dilate(reached, reach);
    voids_among(window, tile, |at| covered.at(at))
}

fn voids_among(window: &Window<Sample>, tile: Tile, is_covered: impl Fn(IVec2) -> bool) -> Option<TileMask> {
    let mut mask = None::<TileMask>;
    for at in places_in(tile).filter(|&at| window.at(at).is_void() && is_covered(at)) {
        mask.get_or_insert_default().set(at);
    }
    mask
}

/// Voids that hang together, and what lies around them.
#[derive(Default)]
struct Pocket {
    samples: Masks,
    /// The sides of its samples that face a hole, and those that face a measured sample.
    mouth: u64,
    shore: u64,
    /// The sum of the heights along its shore.
    shore_heights: i64,
}

impl Pocket {
    /// Whether it is a strip of even width with a mouth at each end, which parts the terrain.
    fn is_gap(&self) -> bool {
        let area: u32 = self
            .samples
            .values()
            .flat_map(|mask| mask.0.iter())
            .map(|row| row.count_ones())
            .fold(0, u32::saturating_add);
        let mean_width = 2.0 * f64::from(area) / self.shore as f64;
        let wider = 1.5 * mean_width;
        self.mouth as f64 > wider && self.samples.values().all(|mask| (mask.widest_square() as f64) < wider)
    }
}

/// What decides for one raster.
#[derive(Clone, Copy)]
pub struct Enclosure {
    /// [`WIDE_REACH`], or less on an overview.
    pub reach: i32,
    pub cell_m: f64,
    pub quantum_m: f64,
    /// In quanta: 0 m, and the lowest measured sample.
    pub sea_levels: [f64; 2],
}

impl Enclosure {
    /// Opens what is not enclosed, in the tiles `from` and wherever it leads. Returns the tiles that it has changed.
    pub fn open_outside(self, tiles: &mut impl SampleTiles, from: &BTreeSet<Tile>) -> Result<BTreeSet<Tile>> {
        let (mut pending, mut seen, mut changed) = (from.clone(), from.clone(), BTreeSet::new());
        while let Some(tile) = pending.pop_first() {
            let Some(holes) = swept(&around(tiles, tile, 2 * self.reach)?, tile, self.reach) else { continue };
            tiles.open(tile, &holes)?;
            changed.insert(tile);
            let neighbours = places(tile.at() - 1, IVec2::splat(3)).map(|at| Tile::new(0, at));
            for other in neighbours.filter(|&other| other != tile && tiles.has_voids(other)) {
                pending.insert(other);
                seen.insert(other);
            }
        }
        let mut enclosed = Masks::new();
        for tile in seen {
            for (tile, holes) in self.open_pockets(tiles, tile, &mut enclosed)? {
                tiles.open(tile, &holes)?;
                changed.insert(tile);
            }
        }
        Ok(changed)
    }

    /// Of the pockets that have a mouth in one tile, returns those that are open, and adds the others to `enclosed`.
    fn open_pockets(self, tiles: &impl SampleTiles, tile: Tile, enclosed: &mut Masks) -> Result<Masks> {
        let (window, mut open) = (around(tiles, tile, WIDEST_SEAM)?, Masks::new());
        let is_at_mouth = |&at: &IVec2| {
            window.at(at).is_void() && STEPS.iter().any(|step| window.at(at + step).is_hole()) && !is_seam(&window, at)
        };
        for start in places_in(tile).filter(is_at_mouth) {
            if [&open, &*enclosed].iter().any(|masks| masks.get(&tile).is_some_and(|mask| mask.has(start))) {
                continue;
            }
            let pocket = explore(tiles, start, &window)?;
            merge(if self.encloses(&pocket) { enclosed } else { &mut open }, pocket.samples);
        }
        Ok(open)
    }

    fn encloses(self, pocket: &Pocket) -> bool {
        let shore_height = pocket.shore_heights as f64 / pocket.shore as f64;
        let is_near = |level: f64| (shore_height - level).abs() * self.quantum_m < self.cell_m.max(LEAST_SHORE_M);
        pocket.shore > SHORE_PER_MOUTH * pocket.mouth && !self.sea_levels.into_iter().any(is_near) && !pocket.is_gap()
    }
}

/// `first` is the window around the tile that it starts in.
fn explore(tiles: &impl SampleTiles, start: IVec2, first: &Window<Sample>) -> Result<Pocket> {
    let (mut pocket, mut pending) = (Pocket::default(), BTreeMap::from([(tile_of(start), vec![start])]));
    while let Some((tile, mut front)) = pending.pop_first() {
        let window = if tile == tile_of(start) { first } else { &around(tiles, tile, WIDEST_SEAM)? };
        let mask = pocket.samples.entry(tile).or_default();
        while let Some(from) = front.pop() {
            if mask.has(from) || is_seam(window, from) {
                continue;
            }
            mask.set(from);
            for at in STEPS.map(|step| from + step) {
                match window.at(at) {
                    sample if sample.is_hole() => pocket.mouth += 1,
                    sample if sample.is_measured() => {
                        pocket.shore += 1;
                        pocket.shore_heights += i64::from(sample.height());
                    }
                    _ if tile_of(at) == tile => front.push(at),
                    _ => pending.entry(tile_of(at)).or_default().push(at),
                }
            }
        }
    }
    Ok(pocket)
}

impl SampleTiles for Window<Sample> {
    fn window(&self, low: IVec2, high: IVec2) -> Result<Window<Sample>> {
        let size = high - low + 1;
        Ok(Window { low, size, values: places(low, size).map(|at| self.get(at).unwrap_or(Sample::hole(0))).collect() })
    }

    fn has_voids(&self, tile: Tile) -> bool {
        self.get(tile.origin()).is_some()
    }

    fn open(&mut self, tile: Tile, holes: &TileMask) -> Result<()> {
        for at in places_in(tile).filter(|&at| holes.has(at)) {
            let index = self.index(at);
            self.values[index] = Sample::hole(0);
        }
        Ok(())
    }
}
