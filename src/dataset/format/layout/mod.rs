//! Which records share a page. Readers find any record without knowing; `docs/performance.md` has the measurements.

pub mod clusters;
mod evenness;
mod pages;
pub mod square;
#[cfg(test)]
mod tests;

use strum::{EnumMessage, IntoStaticStr, VariantArray};

pub use self::pages::Item;
use self::{
    clusters::Cluster,
    evenness::Evenness,
    pages::Pages,
    square::{Family, Square},
};
use super::key::Key;

/// How a data set's groups and tiles are packed into pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, VariantArray, IntoStaticStr, EnumMessage)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Layout {
    /// Level by level, row by row: the baseline
    RowMajor,
    /// Level by level, along the Hilbert curve
    Hilbert,
    /// Clusters of similar error, each along the Hilbert curve, with an index
    #[default]
    SimilarError,
    /// Subtrees grown while their errors stay even
    Evenness,
    /// The same, grown from four siblings at once
    EvennessSiblings,
    /// The same, grown while a level is nearer in error to the next than to the root
    RelativeEvenness,
}

/// A layout with its parameters.
#[derive(Clone, Copy, Debug)]
pub struct Paging {
    pub layout: Layout,
    pub page_bytes: u32,
    /// The share by which the errors of a level may differ and still be even.
    pub epsilon: f32,
}

/// Records in pages.
pub struct Paginated {
    /// In file order, as indices of items.
    pub pages: Vec<Vec<usize>>,
    /// Further entries for the directory, each with the number of its page.
    pub index: Vec<(u64, usize)>,
}

impl Paging {
    /// The best in the paper's sweep.
    const EPSILON: f32 = 0.2;

    pub fn new(layout: Layout, page_bytes: u32) -> Self {
        Self { layout, page_bytes, epsilon: Self::EPSILON }
    }

    /// `items` are in the order of their keys, and their errors are [saturated](clusters::saturate).
    pub fn paginate(self, items: &[Item]) -> Paginated {
        let (mut pages, family) = (Pages::new(items, self.page_bytes), |index: &usize| Family::of(items[*index].key));
        let mut order: Vec<usize> = (0..items.len()).collect();
        order.sort_by_key(family);
        for members in order.chunk_by(|a, b| family(a) == family(b)) {
            self.fill(&mut pages, members.to_vec());
            pages.close();
        }
        let index = if self.layout == Layout::SimilarError { clusters::index(items, &pages.pages) } else { Vec::new() };
        Paginated { pages: pages.pages, index }
    }

    fn fill(self, pages: &mut Pages, mut order: Vec<usize>) {
        let (items, absolute) = (pages.items, Evenness::Absolute(self.epsilon));
        let level = |index: usize| Key::level_of(items[index].key.order());
        let square = |index: usize| Square::of(items[index].key);
        let row = |index: usize| match items[index].key {
            Key::Group(diamond) => (diamond.y, diamond.x),
            Key::Tile(_, tile, _) => (tile.y, tile.x),
        };
        match self.layout {
            Layout::RowMajor => order.sort_by_cached_key(|&i| (level(i), row(i))),
            Layout::Hilbert => order.sort_by_cached_key(|&i| (level(i), square(i).depth_first())),
            Layout::SimilarError => order.sort_by_cached_key(|&i| (Cluster::of(&items[i]), square(i).depth_first())),
            Layout::Evenness => return evenness::fill(pages, order, false, absolute),
            Layout::EvennessSiblings => return evenness::fill(pages, order, true, absolute),
            Layout::RelativeEvenness => return evenness::fill(pages, order, true, Evenness::Relative),
        }
        order.into_iter().for_each(|index| pages.add(index));
    }
}
