//! Builds the bintree level by level from the bottom, then lays its groups out in pages.
//!
//! A job is the diamonds of one level in one square cell. Its results go to scratch files, where the next level
//! finds its children and the layout finds the groups, so only an index of the jobs stays in memory.

use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;
use rustc_hash::FxHashMap;

use super::{
    context::BuildContext,
    field::Ranges,
    layout_of,
    nest::{Child, DiamondMaker},
    scratch::Scratch,
    surface::Surface,
};
use crate::{
    dataset::{
        format::{header::Description, key::Key, layout::Item},
        writer::Writer,
    },
    error::Result,
    mesh::Effort,
    terrain::{bintree::Diamond, curve::morton, patch::ErrorCode, tile::TILE, window::places},
    util::parallel::map_in_order,
};

const LEAST_CELL: i32 = 256;
/// Groups are laid out in squares of this side, one at a time, so that memory does not grow with the terrain.
const REGION: i32 = 4096;
/// Diamonds that reach this far are laid out together, before any region.
const TOP_REACH: i32 = REGION / 4;

/// A run of bytes in a scratch file.
type Span = (u64, u32);

/// Precedes each half and each group in a scratch file.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Label {
    centre: IVec2,
    /// For a half: which one, plus 2 if its diamond splits. For a group: its error.
    tag: u16,
    length: u16,
}

fn push_labelled(blob: &mut Vec<u8>, diamond: Diamond, tag: u16, bytes: &[u8]) {
    blob.extend(bytemuck::bytes_of(&Label { centre: diamond.centre(), tag, length: bytes.len() as u16 }));
    blob.extend(bytes);
}

/// Each label in a blob, with the offset of its bytes.
fn labels(blob: &[u8]) -> impl Iterator<Item = (Label, usize)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let label: Label = bytemuck::pod_read_unaligned(blob.get(offset..offset + size_of::<Label>())?);
        offset += size_of::<Label>() + usize::from(label.length);
        Some((label, offset - usize::from(label.length)))
    })
}

/// The encoded patches of one level.
struct Level {
    cell: i32,
    halves: Scratch,
    jobs: FxHashMap<IVec2, Span>,
}

/// Reads a level's jobs as the diamonds of one job above it ask for them.
struct Children<'a> {
    level: &'a Level,
    blobs: FxHashMap<IVec2, Blob>,
}

/// A job's bytes, and where each of its patches starts in them.
type Blob = (Vec<u8>, Vec<(Label, usize)>);

impl Children<'_> {
    fn get(&mut self, parent: Diamond, diamond: Diamond) -> Result<Child> {
        let cell = diamond.centre() / self.level.cell;
        let Some(&(offset, length)) = self.level.jobs.get(&cell) else { return Ok(Child::default()) };
        if !self.blobs.contains_key(&cell) {
            let blob = self.level.halves.read_vec(offset, length as usize)?;
            let index = labels(&blob).collect();
            self.blobs.insert(cell, (blob, index));
        }
        let (blob, index) = &self.blobs[&cell];
        let wanted = (diamond, diamond.half_from(parent) as u16);
        let found = index.binary_search_by_key(&wanted, |(label, _)| (Diamond::at(label.centre), label.tag & 1));
        let child = |(label, start): (Label, usize)| Child {
            patch: blob[start..][..label.length.into()].to_vec(),
            splits: label.tag >= 2,
        };
        Ok(found.map(|place| child(index[place])).unwrap_or_default())
    }
}

/// The jobs of one level.
struct Plan {
    level: u32,
    /// The side of a job's square, on the lattice.
    side: i32,
    /// Those whose diamonds can hold drawn samples, row by row.
    cells: Vec<IVec2>,
    /// Of each, for the progress bar.
    cost: usize,
}

impl Plan {
    fn new(surface: &Surface, description: &Description, level: u32) -> Self {
        let (tree, finest) = (surface.grid.tree(), surface.grid.finest_tier);
        let (reach, derived_reach) = (tree.reach_at(level), description.meshing.map_or(0, |it| it.derived_reach));
        let is_stored_on = |tier: u32| level == 0 || tree.reach_at(level - 1) > derived_reach << (finest - tier);
        let insets = description.insets.iter().filter(|inset| is_stored_on(inset.tier));
        let mut areas: Vec<_> = insets.map(|inset| inset.bounds_on(finest)).collect();
        // A level costs something for each sample that it scans, and much more for each patch.
        let patch_cost = if description.meshing.is_some_and(|it| it.effort == Effort::Best) { 768 } else { 96 };
        let (side, margin, cost) = if is_stored_on(0) {
            let drawn = surface.base().stats.iter().filter(|(_, stats)| stats.drawn() > 0);
            areas.extend(drawn.map(|(tile, _)| {
                (tile.origin() << finest, (tile.origin() + TILE - 1).min(surface.grid.last_on(0)) << finest)
            }));
            let (cells, above_leaves) = ((reach >> finest).max(LEAST_CELL), tree.leaf_level() - 2 * finest - level);
            (cells << finest, reach, (cells / LEAST_CELL).pow(2) as usize * (2 + (patch_cost >> above_leaves.min(10))))
        } else {
            // Only around insets. A patch is stored if the square of its group touches one.
            (4 * reach, 3 * reach, 2 + patch_cost / 32)
        };
        let mut cells = BTreeSet::new();
        for (low, high) in areas {
            let (first, last) =
                ((low + tree.offset() - margin).max(IVec2::ZERO) / side, (high + tree.offset() + margin) / side);
            cells.extend(places(first, last - first + 1).map(|cell| (cell.y, cell.x)));
        }
        Self { level, side, cells: cells.into_iter().map(|(y, x)| IVec2::new(x, y)).collect(), cost }
    }
}

/// Returns the blobs of the job's halves and of its groups.
fn run_job(
    maker: &mut DiamondMaker,
    description: &Description,
    plan: &Plan,
    cell: IVec2,
    below: &Level,
) -> Result<[Vec<u8>; 2]> {
    let tree = description.grid.tree();
    let stored_half = |diamond: Diamond, half: usize| {
        tree.parents(diamond)[half]
            .filter(|&parent| !description.derives(parent))
            .and_then(|_| tree.half(diamond, half))
    };
    let diamonds = tree.diamonds(plan.level, cell * plan.side, (cell + 1) * plan.side);
    let diamonds: Vec<_> = diamonds.map(|diamond| (diamond, [0, 1].map(|half| stored_half(diamond, half)))).collect();
    maker.focus(&diamonds.iter().flat_map(|(_, outlines)| outlines).flatten().copied().collect::<Vec<_>>())?;
    let [mut halves, mut groups] = [Vec::new(), Vec::new()];
    let mut below = Children { level: below, blobs: FxHashMap::default() };
    for (diamond, outlines) in diamonds {
        let [first, second] = outlines.map(|outline| outline.map_or(Ok(None), |outline| maker.mesh(diamond, &outline)));
        let [a, b, c, d] = diamond.children().map(|child| below.get(diamond, child));
        let outcome = maker.settle(diamond, [first?, second?], [a?, b?, c?, d?])?;
        for (half, bytes) in (0..).zip(&outcome.halves).filter(|(_, bytes)| !bytes.is_empty()) {
            push_labelled(&mut halves, diamond, half + 2 * u16::from(outcome.splits), bytes);
        }
        if let Some((error, bytes)) = outcome.group {
            push_labelled(&mut groups, diamond, error.0, &bytes);
        }
    }
    Ok([halves, groups])
}

pub fn write_groups(
    surface: &Surface,
    ranges: &Ranges,
    description: &Description,
    writer: &mut Writer,
    context: &BuildContext,
) -> Result<()> {
    let (tree, placement) = (surface.grid.tree(), description.placement());
    let plans: Vec<Plan> =
        (0..=description.last_stored_level()).rev().map(|level| Plan::new(surface, description, level)).collect();
    context.progress.start_stage("Meshing", plans.iter().map(|plan| plan.cost * plan.cells.len()).sum());

    let groups = Scratch::new(context)?;
    let mut regions: BTreeMap<Option<u64>, Vec<Span>> = BTreeMap::new();
    let mut below = Level { cell: LEAST_CELL, halves: Scratch::new(context)?, jobs: FxHashMap::default() };
    for plan in plans {
        let (finest, halves, mut jobs) = (tree.finest_tier(), Scratch::new(context)?, FxHashMap::default());
        let maker = || DiamondMaker::new(surface, ranges, description, &placement, context.simd);
        let work = |maker: &mut DiamondMaker, cell: IVec2| {
            let [half_blob, group_blob] = run_job(maker, description, &plan, cell, &below)?;
            Ok((
                cell,
                (halves.append(&half_blob)?, half_blob.len() as u32),
                (groups.append(&group_blob)?, group_blob.len() as u32),
            ))
        };
        map_in_order(context.threads, plan.cells.iter().copied(), maker, work, |(cell, half_span, group_span)| {
            jobs.insert(cell, half_span);
            let region = morton((((cell * plan.side) >> finest) / REGION).as_uvec2());
            let region = (tree.reach_at(plan.level) >> finest < TOP_REACH).then_some(region);
            regions.entry(region).or_default().extend(Some(group_span).filter(|span| span.1 > 0));
            context.progress.advance(plan.cost)
        })?;
        below = Level { cell: plan.side, halves, jobs };
    }

    context.progress.start_stage("Laying out pages", regions.len());
    for spans in regions.into_values() {
        let (mut items, mut offsets) = (Vec::new(), Vec::new());
        for (offset, length) in spans {
            for (label, start) in labels(&groups.read_vec(offset, length as usize)?) {
                items.push(Item {
                    diamond: Diamond::at(label.centre),
                    error: ErrorCode(label.tag),
                    bytes: label.length.into(),
                });
                offsets.push(offset + start as u64);
            }
        }
        write_pages(&items, description, writer, |index| groups.read_vec(offsets[index], items[index].bytes as usize))?;
        writer.list_records()?;
        context.progress.advance(1)?;
    }
    Ok(())
}

/// Writes groups in the data set's layout. `record` gives the bytes of an item.
pub fn write_pages(
    items: &[Item],
    description: &Description,
    writer: &mut Writer,
    record: impl Fn(usize) -> Result<Vec<u8>>,
) -> Result<()> {
    let root = description.grid.tree().root();
    for page in layout_of(description).paginate(items, description.page_bytes.clamp(1 << 10, 1 << 20)) {
        let mut records = Vec::new();
        for index in page {
            let (code, bytes) = (writer.code_of(Key::Group(items[index].diamond)), record(index)?);
            if items[index].diamond == root { writer.root_record(code, bytes) } else { records.push((code, bytes)) }
        }
        if !records.is_empty() {
            writer.page(&records)?;
        }
    }
    Ok(())
}
