//! Puts new samples into a data set, without the sources that it was built from.
//!
//! The finest relief tiles hold the old samples exactly. Only the patches and tiles that the new ones touch are
//! rebuilt, with their ancestors; every other record is copied into a new file that then replaces the old. A data
//! set with insets is rebuilt whole from its own samples.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Ingredients, SourceOptions,
    context::{BuildContext, Resources},
    field::Ranges,
    hierarchy,
    input::{Elevation, Target},
    nest::{Child, DiamondMaker, Outcome},
    pyramid,
    store::neighbourhood,
    surface::Surface,
    tiles, unpack, write,
};
use crate::{
    dataset::{
        Dataset,
        codecs::group_codec,
        format::{header::Description, key::Key, layout::Item},
        writer::{PartialFile, Writer},
    },
    error::{Context, Result},
    terrain::{
        bintree::{Bintree, Diamond},
        outline::Outline,
        patch::Patch,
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
    unpack::check_sections(&old)?;
    let context = BuildContext::new(resources, partial.folder(), progress)?;
    let elevation = Elevation::open(sources, options, &context)?;
    let target = Target::of(old.description());
    elevation.check_within(&target, old.name())?;

    let mut surface = unpack::surface(&old, &context)?;
    if surface.grid.finest_tier > 0 {
        surface.replace(&Surface::surveyed(&elevation, &target, surface.grid, &context)?, &context)?;
        let description = described(&surface, old.description());
        return write(Ingredients { surface, description, colours: None, old_imagery: Some(old) }, partial, &context);
    }
    let read = surface.overlay(&elevation, &target, &context)?;
    if read.is_empty() {
        progress.note(format!("{} changes no sample of {}", elevation.name(), old.name()));
        return Ok(old.header().file_bytes);
    }
    let changed = surface.repair(read, &context)?;
    let description = described(&surface, old.description());
    let ranges = Ranges::new(&surface);
    let outcomes = rebuild_diamonds(&old, &surface, &ranges, &description, &changed, &context)?;
    let relief = stale_relief(&surface, &description, &changed, &context)?;
    progress.note(format!("rebuilt {} diamonds and {} tiles", outcomes.len(), relief.len()));

    let mut writer = Writer::new(partial, &description)?;
    let stale = outcomes
        .keys()
        .map(|&diamond| Key::Group(diamond))
        .chain(relief.iter().map(|&tile| Key::Tile(Layer::Relief, tile, 0)));
    let stale: FxHashSet<u64> = stale.map(|key| writer.code_of(key)).collect();
    unpack::copy_records(&old, &|code| !stale.contains(&code), &ranges, &mut writer, &context)?;
    let tree = surface.quadtree();
    tiles::encode_relief(&surface, &ranges, &description, relief, &context, |tile| {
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

fn described(surface: &Surface, old: &Description) -> Description {
    let (height_range, has_holes) = (surface.height_range(), surface.has_holes());
    Description { height_range, has_holes, insets: surface.insets.clone(), ..old.clone() }
}

/// The relief tiles that hold a changed sample, in their gutters too.
fn stale_relief(
    surface: &Surface,
    description: &Description,
    changed: &BTreeSet<Tile>,
    context: &BuildContext,
) -> Result<Vec<Tile>> {
    let tree = surface.quadtree();
    tiles::build_relief_levels(surface, context)?;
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
    Ok(tiles::relief_in_file_order(surface, description).into_iter().filter(|tile| stale.contains(tile)).collect())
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

    fn half(&self, maker: &mut DiamondMaker, diamond: Diamond, half: usize) -> Result<Option<Patch>> {
        // No group holds the root's halves.
        let Some(outline) = self.tree.half(diamond, half).filter(|_| diamond != self.tree.root()) else {
            return Ok(None);
        };
        // The box of a patch over derived ones comes from its samples.
        if !self.is_touched(&outline)
            && !self.old.description().derives(diamond)
            && let Some(bytes) = self.stored(diamond, half)?.filter(|bytes| !bytes.is_empty())
        {
            let old = self.old.version().decode_patch(&bytes, &outline, &self.tree).about(self.old.name())?;
            let mut patch = Patch::new(old.vertices, old.border_count, old.faces, old.steps);
            patch.nested.slant = old.nested.slant;
            return Ok(Some(patch));
        }
        maker.focus(&[outline])?;
        maker.mesh(diamond, &outline)
    }

    /// A patch of a diamond that the update does not reach.
    fn untouched_child(&self, maker: &mut DiamondMaker, parent: Diamond, diamond: Diamond) -> Result<Child> {
        let half = diamond.half_from(parent);
        if self.tree.half(diamond, half).is_none() {
            return Ok(Child::default());
        }
        if let Some(patch) = self.stored(diamond, half)? {
            let splits = !patch.is_empty() && self.old.description().derives(diamond)
                || self.old.record(Key::Group(diamond))?.is_some();
            return Ok(Child { patch, splits });
        }
        // The old tree stopped above it, so it has no group, and was never stored.
        let mut halves = [None, None];
        halves[half] = self.half(maker, diamond, half)?;
        let mut outcome = maker.settle(diamond, halves, Default::default())?;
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
    let last_level = description.last_stored_level();
    let reach = tree.reach_at(last_level);
    let around = |tile: &Tile| {
        tree.diamonds(last_level, tile.origin() + tree.offset() - reach, tile.origin() + tree.offset() + TILE + reach)
    };
    let mut levels = vec![changed.iter().flat_map(around).collect::<BTreeSet<_>>()];
    for level in 0..last_level as usize {
        levels.push(levels[level].iter().flat_map(|&diamond| tree.parents(diamond)).flatten().collect());
    }
    context.progress.start_stage("Meshing", levels.iter().map(BTreeSet::len).sum());

    let maker = || DiamondMaker::new(surface, ranges, description, &placement, context.simd);
    let mut outcomes: BTreeMap<Diamond, Outcome> = BTreeMap::new();
    for diamonds in levels {
        // Halves are jobs of their own, since near the root a level has only one or two diamonds to rebuild.
        let mut halves = FxHashMap::default();
        let jobs = diamonds.iter().flat_map(|&diamond| [(diamond, 0), (diamond, 1)]);
        let mesh = |maker: &mut DiamondMaker, job: (Diamond, usize)| Ok((job, rebuild.half(maker, job.0, job.1)?));
        map_in_order(context.threads, jobs, maker, mesh, |(job, meshed)| {
            halves.extend(meshed.map(|meshed| (job, meshed)));
            Ok(())
        })?;
        let mut maker = maker();
        for diamond in diamonds {
            let [a, b, c, d] = diamond.children().map(|child| match outcomes.get(&child) {
                Some(outcome) => Ok(Child {
                    patch: outcome.halves[child.half_from(diamond)].clone(),
                    splits: outcome.splits && !outcome.halves[child.half_from(diamond)].is_empty(),
                }),
                None if tree.level(diamond) == last_level => Ok(Child::default()),
                None => rebuild.untouched_child(&mut maker, diamond, child),
            });
            let own = [0, 1].map(|half| halves.remove(&(diamond, half)));
            outcomes.insert(diamond, maker.settle(diamond, own, [a?, b?, c?, d?])?);
            context.progress.advance(1)?;
        }
    }
    outcomes.retain(|&diamond, _| tree.can_split(diamond) && !old.description().derives(diamond));
    Ok(outcomes)
}
