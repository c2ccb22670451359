//! Cuts the two texture layers into tiles with gutters, and writes them from coarse to fine.

use bytemuck::Pod;
use glam::IVec2;

use super::{context::BuildContext, field::Ranges, layout_of, pyramid, store::Store, surface::Surface};
use crate::{
    dataset::{
        codecs::{imagery_codec, tile_head, tile_head::Children},
        format::{header::Description, key::Key},
        writer::Writer,
    },
    error::Result,
    terrain::{
        relief::{MARGIN, Relief},
        sample::{Sample, Texel},
        tiers::first_texel,
        tile::{GUTTER, Layer, Quadtree, TILE, Tile},
        window::{Window, places},
    },
};

/// Coarse relief keeps slopes to one part in this many, and heights to one part in `RANGE_STEPS` of their range.
const SLOPE_STEPS: f64 = 256.0;
const RANGE_STEPS: f64 = 4096.0;

/// A tile with its records, in the order of their parts.
pub type Encoded = (Tile, Vec<Vec<u8>>);

fn cut<T: Pod + PartialEq>(
    store: &Store<T>,
    description: &Description,
    tree: Quadtree,
    tile: Tile,
    margin: i32,
) -> Result<Window<T>> {
    let grid = description.grid;
    let period = grid.wraps.then(|| f64::from(grid.columns - 1) * description.texels_per_cell(tree).x);
    store.padded(tree, period, tile.level, tile.origin() - margin, tile.origin() + TILE - 1 + margin)
}

/// The range of the ground under each of a tile's children that `exists`.
pub fn children(
    tile: Tile,
    tree: Quadtree,
    description: &Description,
    ranges: &Ranges,
    exists: impl Fn(Tile) -> bool,
) -> Children {
    let cells = |texels: IVec2| (texels.as_dvec2() / description.texels_per_cell(tree)).as_ivec2();
    let range = |child: Tile| match child.level < tree.base_level {
        true => ranges.of([child]),
        false => ranges.over(cells(child.origin() << child.level), cells(((child.origin() + TILE) << child.level) - 1)),
    };
    if tile.level == 0 { Children::default() } else { tile.children().map(|child| exists(child).then(|| range(child))) }
}

/// The tiles of a layer, in the order in which they are written.
pub fn in_file_order(description: &Description, tree: Quadtree, of_level: impl Fn(u32) -> Vec<Tile>) -> Vec<Tile> {
    let level = |level| {
        let mut tiles = of_level(level);
        layout_of(description).sort_tiles(&mut tiles);
        tiles
    };
    (0..=tree.root().level).rev().flat_map(level).collect()
}

/// Gives each part of a tile a page of its own.
pub fn write_tile(writer: &mut Writer, layer: Layer, tree: Quadtree, (tile, parts): Encoded) -> Result<()> {
    for (part, bytes) in (0..).zip(parts) {
        let code = writer.code_of(Key::Tile(layer, tile, part));
        if tile == tree.root() && part == 0 {
            writer.root_record(code, bytes);
        } else {
            writer.page(&[(code, bytes)])?;
        }
    }
    Ok(())
}

/// The store that has a level of relief, and that level's number there.
fn home_of(surface: &Surface, level: u32) -> (&Store<Sample>, u32) {
    let finest = surface.grid.finest_tier;
    (&surface.tiers[finest.saturating_sub(level) as usize].store, level.saturating_sub(finest))
}

/// All the tiles of relief, once [`build_relief_levels`] has run.
pub fn relief_in_file_order(surface: &Surface, description: &Description) -> Vec<Tile> {
    in_file_order(description, surface.grid.relief(), |level| {
        let (store, own_level) = home_of(surface, level);
        store.tiles(own_level).into_iter().map(|tile| Tile { level, ..tile }).collect()
    })
}

/// A tile of an inset, with its margin. Beyond the raster's rim the nearest sample repeats.
fn cut_inset(surface: &Surface, tier: u32, tile: Tile) -> Result<Vec<Sample>> {
    let (first, size) = (tile.origin() - first_texel(tier) - MARGIN, IVec2::splat(TILE + 2 * MARGIN));
    let inside = |at: IVec2| at.clamp(IVec2::ZERO, surface.grid.last_on(tier));
    let samples = surface.window(tier, inside(first), inside(first + size - 1))?;
    Ok(places(first, size).map(|at| samples.at(inside(at))).collect())
}

pub fn build_relief_levels(surface: &Surface, context: &BuildContext) -> Result<()> {
    pyramid::build(&surface.base().store, surface.quadtree().root().level, context, |samples| {
        pyramid::mean_height(samples, |sample| !sample.is_hole())
    })
}

/// The finest and the coarsest step for relief above the raster's own level. A source whose heights count in `unit_m` has nothing much
/// finer to keep.
pub fn relief_steps_m(description: &Description, unit_m: f64) -> [f64; 2] {
    [unit_m / 2.0, (description.height_range[1] - description.height_range[0]) / RANGE_STEPS]
}

/// Encodes tiles of relief, once [`build_relief_levels`] has run.
pub fn encode_relief(
    surface: &Surface,
    ranges: &Ranges,
    description: &Description,
    tiles: Vec<Tile>,
    context: &BuildContext,
    deliver: impl FnMut(Encoded) -> Result<()>,
) -> Result<()> {
    let (tree, cell_m) = (description.grid.relief(), description.placement().cell_m().min_element());
    let version = description.version();
    let [finest_m, coarsest_m] = description.relief_steps_m.unwrap_or(relief_steps_m(description, 0.0));
    let rounded = |tile: Tile| {
        let Some(level) = tile.level.checked_sub(tree.base_level) else {
            return cut_inset(surface, tree.base_level - tile.level, tile).map(Relief);
        };
        let tile = Tile { level, ..tile };
        let mut samples = cut(&surface.base().store, description, surface.quadtree(), tile, MARGIN)?.values;
        if tile.level > 0 {
            let precision_m = (cell_m * f64::from(1 << tile.level) / SLOPE_STEPS).min(coarsest_m).max(finest_m);
            let grain = ((precision_m / description.grid.quantum_m) as u32).clamp(1, 1 << 28).ilog2();
            let round = |height: i32| (height + (1 << grain >> 1)) >> grain << grain;
            samples.iter_mut().for_each(|sample| {
                *sample = sample.with_height(if sample.is_hole() { 0 } else { round(sample.height()) })
            });
        }
        Result::Ok(Relief(samples))
    };
    let encode = |(): &mut (), tile: Tile| {
        let parent = (version.predicts_from_parent() && tile != tree.root()).then(|| rounded(tile.parent()));
        let bytes = version.encode_relief(&rounded(tile)?, tile, parent.transpose()?.as_ref());
        let children = children(tile, tree, description, ranges, |child| {
            let (store, level) = home_of(surface, child.level);
            store.has(Tile { level, ..child })
        });
        Ok((tile, vec![tile_head::join(children, &bytes)]))
    };
    context.run("Coding relief", tiles, || (), encode, deliver)
}

pub fn write_relief(
    surface: &Surface,
    ranges: &Ranges,
    description: &Description,
    writer: &mut Writer,
    context: &BuildContext,
) -> Result<()> {
    build_relief_levels(surface, context)?;
    let (tree, tiles) = (description.grid.relief(), relief_in_file_order(surface, description));
    encode_relief(surface, ranges, description, tiles, context, |encoded| {
        write_tile(writer, Layer::Relief, tree, encoded)
    })?;
    writer.list_records()
}

pub fn write_imagery(
    store: &Store<Texel>,
    ranges: &Ranges,
    description: &Description,
    writer: &mut Writer,
    context: &BuildContext,
) -> Result<()> {
    let Some((imagery, tree)) = description.imagery.as_ref().zip(description.quadtree(Layer::Imagery)) else {
        return Ok(());
    };
    pyramid::build(store, tree.root().level, context, pyramid::mean_colour)?;
    let encode = |(): &mut (), tile: Tile| {
        let mut parts = imagery_codec::encode(imagery.codec, &cut(store, description, tree, tile, GUTTER)?.values)?;
        parts[0] = tile_head::join(children(tile, tree, description, ranges, |child| store.has(child)), &parts[0]);
        Ok((tile, parts))
    };
    let tiles = in_file_order(description, tree, |level| store.tiles(level));
    context.run("Coding imagery", tiles, || (), encode, |encoded| write_tile(writer, Layer::Imagery, tree, encoded))?;
    writer.list_records()
}
