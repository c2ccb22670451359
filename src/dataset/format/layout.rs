//! Which groups share a page. Readers do not depend on it; `docs/performance.md` has the measurements.
//!
//! Sources: Cignoni et al., "BDAM", and Lindstrom and Pascucci, "Visualization of Large Terrains Made Easy", for
//! levels along a curve; the clusters of similar error and the growth by evenness are from the two papers on
//! those methods that `docs/architecture.md` lists.

use std::collections::BTreeMap;

use glam::IVec2;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::terrain::{bintree::Diamond, curve::hilbert, patch::ErrorCode, tile::Tile};

/// How a data set's groups are packed into pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, VariantArray, IntoStaticStr, EnumMessage)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Layout {
    /// Level by level, row by row: the baseline
    RowMajor,
    /// Level by level, along the Hilbert curve
    Hilbert,
    /// Clusters of similar error, each along the Hilbert curve
    SimilarError,
    /// Subtrees grown while their errors stay even
    Evenness,
    /// The same, grown from four siblings at once
    #[default]
    EvennessSiblings,
}

/// What a layout knows of a group.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub diamond: Diamond,
    /// The error that the group removes, which decides from how far away it is needed.
    pub error: ErrorCode,
    pub bytes: u32,
}

/// Error codes to a cluster. There are 32 to each doubling.
const CLUSTER_CODES: u16 = 96;
/// A subtree stops growing where the errors of its next level differ by more codes than this.
const EVENNESS_CODES: u16 = 64;

fn along_curve(at: IVec2) -> u64 {
    hilbert(at.x as u32, at.y as u32, 29)
}

fn coarse_first(diamond: Diamond) -> (i32, bool) {
    (-diamond.reach(), !diamond.is_upright())
}

impl Layout {
    /// Puts the tiles of one level in the order in which they are written.
    pub(crate) fn sort_tiles(self, tiles: &mut [Tile]) {
        match self {
            Layout::RowMajor => tiles.sort_unstable(),
            _ => tiles.sort_by_cached_key(|tile| along_curve(tile.at())),
        }
    }

    /// The pages, in file order, as indices into `items`.
    pub(crate) fn paginate(self, items: &[Item], page_bytes: u32) -> Vec<Vec<usize>> {
        let mut pages = Pages { items, page_bytes, pages: Vec::new(), room: 0 };
        let mut order: Vec<usize> = (0..items.len()).collect();
        let place = |index: usize| along_curve(items[index].diamond.centre());
        match self {
            Layout::RowMajor => order.sort_by_key(|&i| (coarse_first(items[i].diamond), items[i].diamond)),
            Layout::Hilbert => order.sort_by_cached_key(|&i| (coarse_first(items[i].diamond), place(i))),
            Layout::SimilarError => order.sort_by_cached_key(|&i| (!(items[i].error.0 / CLUSTER_CODES), place(i))),
            Layout::Evenness | Layout::EvennessSiblings => {
                grow_subtrees(&mut pages, self == Layout::EvennessSiblings);
                return pages.pages;
            }
        }
        order.into_iter().for_each(|index| pages.add(&[index]));
        pages.pages
    }
}

/// For the benchmark, which tries layouts without building them.
#[cfg(feature = "internals")]
pub fn paginate(layout: Layout, items: &[Item], page_bytes: u32) -> Vec<Vec<usize>> {
    layout.paginate(items, page_bytes)
}

struct Pages<'a> {
    items: &'a [Item],
    page_bytes: u32,
    pages: Vec<Vec<usize>>,
    room: u32,
}

impl Pages<'_> {
    fn bytes(&self, indices: &[usize]) -> u32 {
        indices.iter().map(|&index| self.items[index].bytes).sum()
    }

    /// Keeps the items together, on a new page if need be.
    fn add(&mut self, indices: &[usize]) {
        if self.bytes(indices) > self.room {
            self.pages.push(Vec::new());
            self.room = self.page_bytes;
        }
        self.room = self.room.saturating_sub(self.bytes(indices));
        self.pages.last_mut().expect("the first item finds no room").extend(indices);
    }
}

/// A square of the quadtree: coarse first, then along the curve. It owns its own diamond and those on two of its sides.
type Square = (i32, u64);

fn square_at(reach: i32, inside: IVec2) -> Square {
    (-reach, along_curve(inside / (2 * reach)))
}

fn grow_subtrees(pages: &mut Pages, siblings: bool) {
    let items = pages.items;
    let mut unplaced: BTreeMap<Square, Vec<usize>> = BTreeMap::new();
    for (index, item) in items.iter().enumerate() {
        unplaced.entry(square_at(item.diamond.reach(), item.diamond.centre())).or_default().push(index);
    }
    let centre = |members: &[usize]| (items[members[0]].diamond.reach(), items[members[0]].diamond.centre());
    let quarters = |reach: i32, inside: IVec2| {
        let corner = inside / (2 * reach) * (2 * reach);
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(|offset| square_at(reach / 2, corner + IVec2::from(offset) * reach))
    };
    while let Some((&first, members)) = unplaced.first_key_value() {
        let (reach, inside) = centre(members);
        let mut level = if siblings { quarters(2 * reach, inside).to_vec() } else { vec![first] };
        // A subtree has at least two levels of squares, or one level of four siblings.
        let mut least_levels = if siblings { 1 } else { 2 };
        let mut subtree = Vec::new();
        loop {
            level.retain(|square| unplaced.contains_key(square));
            let members: Vec<usize> = level.iter().flat_map(|square| &unplaced[square]).copied().collect();
            let errors = || members.iter().map(|&index| items[index].error.0);
            let Some(spread) = errors().max().zip(errors().min()).map(|(most, least)| most - least) else { break };
            let room = if pages.bytes(&subtree) > pages.room { pages.page_bytes } else { pages.room };
            if least_levels <= 0 && (spread > EVENNESS_CODES || pages.bytes(&subtree) + pages.bytes(&members) > room) {
                break;
            }
            least_levels -= 1;
            subtree.extend(members);
            let placed = level.iter().filter_map(|square| unplaced.remove(square));
            level =
                placed.map(|members| centre(&members)).flat_map(|(reach, inside)| quarters(reach, inside)).collect();
        }
        pages.add(&subtree);
    }
}
