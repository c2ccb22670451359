//! Puts new samples into a data set, without the sources that it was built from.
//!
//! The finest relief tiles hold the old samples exactly. Only the patches and tiles that the new ones touch are
//! rebuilt, with their ancestors; every other record is copied into a new file that then replaces the old.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use glam::IVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    SourceOptions,
    context::{BuildContext, Resources},
    hierarchy,
    input::{Elevation, Target},
    mesh::{Child, Field, Meshed, Mesher, Outcome, Ranges, settle},
    pyramid,
    store::{Store, neighbourhood, places},
    surface::{SampleStats, Surface},
    tiles,
};
use crate::{
    dataset::{
        Dataset,
        codecs::{group_codec, relief_codec::Relief, tile_head},
        format::{
            header::{DESCRIPTION, DIRECTORY, Description, ROOT},
            key::Key,
            layout::Item,
            page::Page,
        },
        writer::{PartialFile, Writer},
    },
    error::{Context, Result, ensure, failure},
    terrain::{
        bintree::{Bintree, Diamond},
        delaunay::Delaunay,
        outline::Outline,
        patch::Nested,
        sample::Sample,
        tile::{Layer, TILE, Tile},
    },
    util::{parallel::map_in_order, progress::Progress},
};

/// Returns the data set's new length.
pub fn update(
    path: &Path,
    sources: &[PathBuf],
    options: &SourceOptions,
    resources: Resources,
    progress: &Progress,
) -> Result<u64> {
    // The partial file is the lock too, so it comes first: two updates must not both start from the same file.
    let partial = PartialFile::create(path)?;
    let old = Dataset::open(path)?;
    for section in &old.header().sections {
        let known = [DESCRIPTION, ROOT, DIRECTORY].iter().any(|(name, _)| *name == section.name);
        ensure!(known, Unsupported => "{}: an update would lose its {:?} section; use a newer Orogen", old.name(), section.name);
    }
    let context = BuildContext::new(resources, partial.folder(), progress)?;
    let elevation = Elevation::open(sources, options, &context)?;
    let target = Target::of(old.description());
    elevation.check_within(&target, old.name())?;

    let mut surface = unpack(&old, &context)?;
    let read = surface.overlay(&elevation, &target, &context)?;
    if read.is_empty() {
        progress.note(format!("{} changes no sample of {}", elevation.name(), old.name()));
        return Ok(old.header().file_bytes);
    }
    let changed = surface.repair(read, &context)?;
    let description = Description {
        height_range: surface.height_range(),
        has_holes: surface.has_holes(),
        ..old.description().clone()
    };
    let ranges = Ranges::new(&surface);
    let outcomes = rebuild_diamonds(&old, &surface, &ranges, &description, &changed, &context)?;
    let relief = stale_relief(&surface, &description, &changed, &context)?;
    progress.note(format!("rebuilt {} diamonds and {} tiles", outcomes.len(), relief.len()));

    let mut writer = Writer::new(partial, &description)?;
    let stale = outcomes
        .keys()
        .map(|&diamond| Key::Group(diamond))
        .chain(relief.iter().map(|&tile| Key::Tile(Layer::Relief, tile, 0)));
    copy_records(&old, &stale.map(Key::code).collect(), &ranges, &mut writer, &context)?;
    let tree = surface.quadtree();
    tiles::encode_relief(&surface.store, &ranges, &description, relief, &context, |tile| {
        tiles::write_tile(&mut writer, Layer::Relief, tree, tile)
    })?;
    let groups: Vec<_> =
        outcomes.into_iter().filter_map(|(diamond, outcome)| Some((diamond, outcome.group?))).collect();
    let items: Vec<Item> = groups
        .iter()
        .map(|&(diamond, (error, ref bytes))| Item { diamond, error, bytes: bytes.len() as u32 })
        .collect();
    hierarchy::write_pages(&items, &description, &mut writer, |index| Ok(groups[index].1.1.clone()))?;
    progress.start_stage("Saving", 1);
    writer.commit()
}

/// The samples that a data set was built from, with its voids as they were filled.
pub fn unpack(dataset: &Dataset, context: &BuildContext) -> Result<Surface> {
    let (grid, mut tiles) = (dataset.description().grid, Vec::new());
    let store = Store::new(context, Sample::hole(dataset.description().blank_height))?;
    dataset.walk_directory(|_, node| {
        tiles.extend(
            node.entries
                .iter()
                .filter(|_| node.height == 0)
                .filter_map(|&(code, _)| Key::from_code(code))
                .filter(is_finest),
        );
        Ok(())
    })?;
    tiles.extend(dataset.root_page().records().filter_map(|(code, _)| Key::from_code(code)).filter(is_finest));
    context.check_room_for(tiles.len() as u64).about(dataset.name())?;
    let mut surface = Surface { store, grid, stats: BTreeMap::new() };
    let tree = surface.quadtree();
    let decode = |(): &mut (), key: Key| {
        let (Key::Tile(_, tile, _), Some(record)) = (key, dataset.record(key)?) else {
            return Err(dataset.damage(key, failure!("it is missing")));
        };
        ensure!(tree.contains(tile), "{}", dataset.damage(key, failure!("it lies outside the raster")));
        let relief = tile_head::split(&record)
            .and_then(|(_, body)| Relief::decode(body))
            .map_err(|cause| dataset.damage(key, cause))?;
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

fn is_finest(key: &Key) -> bool {
    matches!(key, Key::Tile(Layer::Relief, Tile { level: 0, .. }, 0))
}

/// The relief tiles that hold a changed sample, in their gutters too.
fn stale_relief(
    surface: &Surface,
    description: &Description,
    changed: &BTreeSet<Tile>,
    context: &BuildContext,
) -> Result<Vec<Tile>> {
    let tree = surface.quadtree();
    tiles::build_relief_levels(&surface.store, tree, context)?;
    let (mut level, mut stale) = (changed.iter().copied().collect::<Vec<_>>(), FxHashSet::default());
    for number in 0..=tree.root().level {
        let last = (tree.size_at(number).x - 1) / TILE;
        // Across a planet's seam, the gutter's columns can come from either of the last two tiles.
        let across = |tile: Tile| [0, (last - 1).max(0), last].map(|x| Tile { x, ..tile });
        let wrapped = level
            .iter()
            .filter(|tile| surface.grid.wraps && (tile.x == 0 || tile.x >= last - 1))
            .flat_map(|&tile| across(tile));
        stale.extend(level.iter().copied().chain(wrapped).flat_map(|tile| neighbourhood(tile, tree)));
        level = pyramid::parents(level);
    }
    Ok(tiles::in_file_order(&surface.store, description, tree)
        .into_iter()
        .filter(|tile| stale.contains(tile))
        .collect())
}

fn copy_records(
    old: &Dataset,
    stale: &FxHashSet<u64>,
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
        Ok((extent, page.records().filter(|(code, _)| !stale.contains(code)).map(refresh).collect::<Result<Vec<_>>>()?))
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

struct Rebuild<'a> {
    old: &'a Dataset,
    tree: Bintree,
    changed: &'a BTreeSet<Tile>,
}

impl Rebuild<'_> {
    /// A patch as the old file has it, if it does.
    fn stored(&self, diamond: Diamond, half: usize) -> Result<Option<Vec<u8>>> {
        let Some(parent) = self.tree.parents(diamond)[half] else { return Ok(None) };
        let Some(record) = self.old.record(Key::Group(parent))? else { return Ok(None) };
        let patches = group_codec::split(&record).map_err(|cause| self.old.damage(Key::Group(parent), cause))?;
        Ok(Some(patches[parent.place_of(diamond)].to_vec()))
    }

    fn is_touched(&self, outline: &Outline) -> bool {
        let (low, high) = outline.bounds();
        let touches = |tile: &Tile| outline.touches(tile.origin(), tile.origin() + TILE - 1);
        self.changed.range(Tile::new(0, low / TILE)..=Tile::new(0, high / TILE)).any(touches)
    }

    fn half(&self, mesher: &mut Mesher, diamond: Diamond, half: usize) -> Result<Option<Meshed>> {
        // No group holds the root's halves.
        let Some(outline) = self.tree.half(diamond, half).filter(|_| diamond != self.tree.root()) else {
            return Ok(None);
        };
        if !self.is_touched(&outline)
            && let Some(bytes) = self.stored(diamond, half)?.filter(|bytes| !bytes.is_empty())
        {
            let mut patch = group_codec::decode_patch(&bytes, &outline).about(self.old.name())?;
            let vertices = patch.replay(&outline, &mut Delaunay::default(), |_, _, _| {}).about(self.old.name())?;
            let (lowest, highest) =
                vertices.iter().fold((i32::MAX, i32::MIN), |(low, high), v| (low.min(v.height), high.max(v.height)));
            patch.nested = Nested {
                error: patch.steps[patch.steps.len() - 1].error,
                lowest,
                highest,
                refinable: false,
                ..patch.nested
            };
            return Ok(Some(Meshed(patch)));
        }
        let (low, high) = outline.bounds();
        mesher.field.focus(diamond.reach(), low, high)?;
        mesher.mesh(&outline)
    }

    /// A patch of a diamond that the update does not reach.
    fn untouched_child(&self, mesher: &mut Mesher, parent: Diamond, diamond: Diamond) -> Result<Child> {
        let half = diamond.half_from(parent);
        if self.tree.half(diamond, half).is_none() {
            return Ok(Child::default());
        }
        if let Some(patch) = self.stored(diamond, half)? {
            return Ok(Child { patch, splits: self.old.record(Key::Group(diamond))?.is_some() });
        }
        // The old tree stopped above it, so it has no group, and was never stored.
        let mut halves = [None, None];
        halves[half] = self.half(mesher, diamond, half)?;
        let mut outcome = settle(&self.tree, diamond, halves, Default::default(), &mesher.tolerance)?;
        Ok(Child { patch: std::mem::take(&mut outcome.halves[half]), splits: false })
    }
}

fn rebuild_diamonds(
    old: &Dataset,
    surface: &Surface,
    ranges: &Ranges,
    description: &Description,
    changed: &BTreeSet<Tile>,
    context: &BuildContext,
) -> Result<BTreeMap<Diamond, Outcome>> {
    let (tree, placement) = (surface.grid.tree(), description.placement());
    let rebuild = Rebuild { old, tree, changed };
    let reach = tree.reach_at(tree.leaf_level());
    let around = |tile: &Tile| {
        tree.diamonds(
            tree.leaf_level(),
            tile.origin() + tree.offset() - reach,
            tile.origin() + tree.offset() + TILE + reach,
        )
    };
    let mut levels = vec![changed.iter().flat_map(around).collect::<BTreeSet<_>>()];
    for level in 0..tree.leaf_level() as usize {
        levels.push(levels[level].iter().flat_map(|&diamond| tree.parents(diamond)).flatten().collect());
    }
    context.progress.start_stage("Meshing", levels.iter().map(BTreeSet::len).sum());

    let mesher = || Mesher::new(Field::new(&surface.store, ranges, context.simd), &placement, description.max_error);
    let mut outcomes: BTreeMap<Diamond, Outcome> = BTreeMap::new();
    for diamonds in levels {
        // Halves are jobs of their own, since near the root a level has only one or two diamonds to rebuild.
        let mut halves = FxHashMap::default();
        let jobs = diamonds.iter().flat_map(|&diamond| [(diamond, 0), (diamond, 1)]);
        let mesh = |mesher: &mut Mesher, job: (Diamond, usize)| Ok((job, rebuild.half(mesher, job.0, job.1)?));
        map_in_order(context.threads, jobs, mesher, mesh, |(job, meshed)| {
            halves.extend(meshed.map(|meshed| (job, meshed)));
            Ok(())
        })?;
        let mut mesher = mesher();
        for diamond in diamonds {
            let [a, b, c, d] = diamond.children().map(|child| match outcomes.get(&child) {
                Some(outcome) => Ok(Child {
                    patch: outcome.halves[child.half_from(diamond)].clone(),
                    splits: outcome.group.is_some(),
                }),
                None if tree.level(diamond) == tree.leaf_level() => Ok(Child::default()),
                None => rebuild.untouched_child(&mut mesher, diamond, child),
            });
            let own = [0, 1].map(|half| halves.remove(&(diamond, half)));
            outcomes.insert(diamond, settle(&tree, diamond, own, [a?, b?, c?, d?], &mesher.tolerance)?);
            context.progress.advance(1)?;
        }
    }
    outcomes.retain(|&diamond, _| tree.can_split(diamond));
    Ok(outcomes)
}
