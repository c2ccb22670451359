//! Gets back from a data set what it was built from.

use std::collections::BTreeMap;

use glam::IVec2;

use super::{
    context::BuildContext,
    field::Ranges,
    store::Store,
    surface::{SampleStats, Surface},
    tiles,
};
use crate::{
    dataset::{
        Dataset,
        codecs::tile_head,
        format::{
            header::{DESCRIPTION, DIRECTORY, ROOT},
            key::Key,
            page::Page,
        },
        writer::Writer,
    },
    error::{Context, Result, ensure, failure},
    terrain::{
        sample::Sample,
        tile::{Layer, TILE, Tile},
        window::places,
    },
};

/// The samples that a data set was built from, with its voids as they were filled.
pub fn surface(dataset: &Dataset, context: &BuildContext) -> Result<Surface> {
    let (grid, mut tiles) = (dataset.description().grid, Vec::new());
    let store = Store::new(context, Sample::hole(dataset.description().blank_height))?;
    dataset.walk_directory(|_, node| {
        tiles.extend(node.entries.iter().filter(|_| node.height == 0).filter_map(|&(code, _)| finest_tile(code)));
        Ok(())
    })?;
    tiles.extend(dataset.root_page().records().filter_map(|(code, _)| finest_tile(code)));
    context.check_room_for(tiles.len() as u64).about(dataset.name())?;
    let mut surface = Surface { store, grid, stats: BTreeMap::new() };
    let tree = surface.quadtree();
    let decode = |(): &mut (), tile: Tile| {
        let key = Key::Tile(Layer::Relief, tile, 0);
        ensure!(tree.contains(tile), "{}", dataset.damage(key, failure!("it lies outside the raster")));
        let relief = dataset.relief(tile)?.ok_or_else(|| dataset.damage(key, failure!("it is missing")))?;
        let mut samples = Vec::with_capacity((TILE * TILE) as usize);
        places(IVec2::ZERO, IVec2::splat(TILE)).for_each(|at| samples.push(relief.at(at)));
        Surface::trim(grid.size(), tile, &mut samples);
        surface.store.put(tile, &samples).map(|()| (tile, SampleStats::of(&samples)))
    };
    context.run(
        "Unpacking",
        tiles,
        || (),
        decode,
        |(tile, stats)| {
            surface.stats.insert(tile, stats);
            Ok(())
        },
    )?;
    Ok(surface)
}

fn finest_tile(code: u64) -> Option<Tile> {
    match Key::from_code(code)? {
        Key::Tile(Layer::Relief, tile @ Tile { level: 0, .. }, 0) => Some(tile),
        _ => None,
    }
}

/// Refuses a data set with more in it than a copy would keep.
pub fn check_sections(dataset: &Dataset) -> Result<()> {
    for section in &dataset.header().sections {
        let known = [DESCRIPTION, ROOT, DIRECTORY].iter().any(|(name, _)| *name == section.name);
        ensure!(known, Unsupported => "{}: this would lose its {:?} section; use a newer Orogen", dataset.name(), section.name);
    }
    Ok(())
}

/// Copies the records whose keys it `keeps`.
pub fn copy_records(
    old: &Dataset,
    keeps: &(dyn Fn(u64) -> bool + Sync),
    ranges: &Ranges,
    writer: &mut Writer,
    context: &BuildContext,
) -> Result<()> {
    let root = old.header().section(ROOT)?;
    // An imagery tile knows the range of the ground under it, which may have moved.
    let refresh = |(code, bytes): (u64, &[u8])| match (Key::from_code(code), old.description().quadtree(Layer::Imagery))
    {
        (Some(Key::Tile(Layer::Imagery, tile, 0)), Some(tree)) if tree.contains(tile) => {
            let (before, body) = tile_head::split(bytes).about(old.name())?;
            let children =
                tiles::children(tile, tree, old.description(), ranges, |child| before[child.place()].is_some());
            Ok((code, tile_head::join(children, body)))
        }
        _ => Ok((code, bytes.to_vec())),
    };
    let read = |(): &mut (), extent| {
        let page = old.block(extent, Page::decode)?;
        Ok((extent, page.records().filter(|&(code, _)| keeps(code)).map(refresh).collect::<Result<Vec<_>>>()?))
    };
    context.run(
        "Copying",
        old.pages()?,
        || (),
        read,
        |(extent, kept)| {
            if extent == root {
                kept.into_iter().for_each(|(code, bytes)| writer.root_record(code, bytes));
            } else if !kept.is_empty() {
                writer.page(&kept)?;
            }
            Ok(())
        },
    )
}
