//! Gets back from a data set what it was built from.

use glam::IVec2;

use super::{
    context::BuildContext, field::Ranges, insets::samples_in, sample_stats::SampleStats, store::TILE_AREA,
    surface::Surface, tiles,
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
    let (description, mut tiles) = (dataset.description(), Vec::new());
    let (grid, tree) = (description.grid, description.grid.relief());
    let lossless = |code: u64| match dataset.key_of(code)? {
        Key::Tile(Layer::Relief, tile, 0) if tile.level <= tree.base_level => Some(tile),
        _ => None,
    };
    dataset.walk_directory(|_, node| {
        tiles.extend(node.entries.iter().filter(|_| node.height == 0).filter_map(|&(code, _)| lossless(code)));
        Ok(())
    })?;
    tiles.extend(dataset.root_page().records().filter_map(|(code, _)| lossless(code)));
    context.check_room_for(tiles.len() as u64).about(dataset.name())?;
    let mut surface =
        Surface { insets: description.insets.clone(), ..Surface::empty(grid, description.blank_height, context)? };
    let (stores, mut stats): (Vec<_>, Vec<_>) =
        surface.tiers.iter_mut().map(|tier| (&tier.store, &mut tier.stats)).unzip();
    let decode = |(): &mut (), tile: Tile| {
        let key = Key::Tile(Layer::Relief, tile, 0);
        ensure!(tree.contains(tile), "{}", dataset.damage(key, failure!("it lies outside the raster")));
        let relief = dataset.relief(tile)?.ok_or_else(|| dataset.damage(key, failure!("it is missing")))?;
        let (tier, tile) = (tree.base_level - tile.level, Tile { level: 0, ..tile });
        let (mut samples, last) = (Vec::with_capacity(TILE_AREA), grid.last_on(tier));
        places(IVec2::ZERO, IVec2::splat(TILE)).zip(samples_in(tile, tier)).for_each(|(texel, at)| {
            samples.push(if at.clamp(IVec2::ZERO, last) == at { relief.at(texel) } else { Sample::hole(0) });
        });
        stores[tier as usize].put(tile, &samples).map(|()| (tier, tile, SampleStats::of(&samples)))
    };
    context.run(
        "Unpacking",
        tiles,
        || (),
        decode,
        |(tier, tile, counted)| {
            stats[tier as usize].insert(tile, counted);
            Ok(())
        },
    )?;
    Ok(surface)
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
    let refresh = |(code, bytes): (u64, &[u8])| match (old.key_of(code), old.description().quadtree(Layer::Imagery)) {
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
