//! How the memory budget is divided among the pools.

use super::shared::{
    ATLAS_SIDE, ATLAS_TEXELS, Draw, HORIZON_SIDE, HORIZON_TEXELS, MAX_REQUESTS, MAX_VT_JOBS, PADDED_VT_PAGE,
    PAGE_PROBES, PAGE_TABLE_BITS, VT_ROW_BYTES, VisiblePatch,
};
use crate::{
    dataset::{
        Dataset,
        codecs::imagery_codec::{BC1_BYTES, ImageryCodec, TEXELS},
    },
    gpu::Adapter,
    stream::{
        Kind,
        boxes::Prism,
        pager::Request,
        payload::{GpuVertex, GroupPayload, PATCH_CORNERS, PatchCorner, TexelFormats},
        pool::{Links, Stamps},
        progressive_mesh::ProgressiveMesh,
    },
    terrain::patch::{MAX_TRIANGLES, MAX_VERTICES},
};

pub const REQUESTS_BYTES: usize = 6 * MAX_REQUESTS * size_of::<Request>();
pub const PATCH_VERTEX_BYTES: usize = MAX_VERTICES * size_of::<GpuVertex>();
const PATCH_CORNER_BYTES: usize = PATCH_CORNERS * size_of::<PatchCorner>();
pub const PATCH_INDEX_BYTES: usize = 3 * MAX_TRIANGLES * 4;
/// For each patch, an entry in the list of stale ones, and after that list one in each of the two tables of popping.
pub const STALE_BYTES: usize = 3 * 8;
const SLOT_BYTES: usize = 4 * size_of::<Prism>() + size_of::<Links>() + 2 * size_of::<Stamps>();
const PATCH_BYTES: usize = size_of::<ProgressiveMesh>()
    + PATCH_VERTEX_BYTES
    + PATCH_INDEX_BYTES * 3 / 2
    + size_of::<VisiblePatch>()
    + STALE_BYTES
    + 2 * size_of::<Draw>();
pub const LAYER_TILES: u32 = ATLAS_SIDE * ATLAS_SIDE;
/// What every device allows an image.
const MAX_LAYERS: u32 = 256;
const MAX_TILES: u32 = MAX_LAYERS * LAYER_TILES;
pub const LAYER_VT_PAGES: u32 = (ATLAS_TEXELS / PADDED_VT_PAGE).pow(2);
pub const PAGE_TABLE_BYTES: usize = 8 * ((1 << PAGE_TABLE_BITS) + PAGE_PROBES as usize);
pub const LAYER_HORIZONS: u32 = (HORIZON_TEXELS / HORIZON_SIDE).pow(2);
/// Of the budget, for height tiles, for imagery, and for virtual texture pages. Groups get the rest.
const LAYER_SHARE: f64 = 0.2;
const VT_SHARE: f64 = 0.28;
/// For the small buffers, and for what the driver rounds up.
const RESERVE_BYTES: u64 = 1 << 20;

/// Of a cache with this many slots, with the horizons of one frame's jobs.
fn vt_bytes(slots: u32) -> u64 {
    let atlas = 4 * ATLAS_TEXELS.pow(2) * (slots / LAYER_VT_PAGES);
    let horizons = 8 * HORIZON_TEXELS.pow(2) * slots.min(MAX_VT_JOBS).div_ceil(LAYER_HORIZONS);
    u64::from(atlas + horizons + slots * VT_ROW_BYTES as u32)
}

/// Each array has an entry for each [`Kind`].
#[derive(Clone, Copy, Debug)]
pub struct PoolLayout {
    pub capacities: [u32; 3],
    pub slot_bytes: [u64; 3],
    pub upload_bytes: [usize; 3],
    pub vt_slots: u32,
    /// For the corners of a group's patches, which only a streamed terrain has.
    pub corner_bytes: usize,
    pub formats: TexelFormats,
}

impl PoolLayout {
    pub fn new(dataset: &Dataset, adapter: &Adapter, budget: u64, prefers_bc1: bool) -> Self {
        let description = dataset.description();
        let stores_bc1 = description.imagery.as_ref().is_some_and(|imagery| imagery.codec == ImageryCodec::Bc1);
        // A CPU device samples BC1 at half the speed, so there the I/O threads decode it.
        let imagery_as_bc1 = stores_bc1 && adapter.features.bc && prefers_bc1;
        // Across a planet's range 16 bits step by 0.3 m, which would show as terraces in an inset.
        let heights_as_floats =
            (description.grid.finest_tier > 0 || dataset.streamed.is_some()) && adapter.filters_floats;
        let (formats, height_tile_bytes) =
            (TexelFormats { imagery_as_bc1, heights_as_floats }, if heights_as_floats { 8 } else { 6 });
        let corner_bytes = if dataset.streamed.is_some() { 4 * PATCH_CORNER_BYTES } else { 0 };
        let upload_bytes = [
            size_of::<GroupPayload>() - 4 * PATCH_CORNER_BYTES + corner_bytes,
            height_tile_bytes * TEXELS,
            if imagery_as_bc1 { BC1_BYTES } else { 4 * TEXELS },
        ];
        let in_atlas = |bytes: usize| bytes * ATLAS_TEXELS.pow(2) as usize / (LAYER_TILES as usize * TEXELS);
        let slot_bytes = [4 * PATCH_BYTES + corner_bytes, in_atlas(upload_bytes[1]), in_atlas(upload_bytes[2])];
        let slot_bytes = slot_bytes.map(|bytes| (bytes + SLOT_BYTES) as u64);
        let trees = Kind::ALL.map(|kind| description.quadtree(kind.layer()?));
        let mut left = budget.saturating_sub(RESERVE_BYTES + PAGE_TABLE_BYTES as u64);
        let layer_bytes = (left as f64 * LAYER_SHARE) as u64;

        let vt_share = VT_SHARE + if description.imagery.is_some() { 0.0 } else { LAYER_SHARE / 2.0 };
        let vt_layers = ((left as f64 * vt_share) as u64 / vt_bytes(LAYER_VT_PAGES)).clamp(1, MAX_LAYERS.into());
        let vt_slots = vt_layers as u32 * LAYER_VT_PAGES;
        left = left.saturating_sub(vt_bytes(vt_slots));

        let mut capacities = [0; 3];
        for (kind, tree) in trees.into_iter().enumerate().filter_map(|(kind, tree)| Some((kind, tree?))) {
            let tiles_at = |level| (tree.tiles_at(level).1 - tree.tiles_at(level).0 + 1).as_u64vec2().element_product();
            let all = (0..=tree.root().level).map(tiles_at).sum::<u64>().min(MAX_TILES.into()) as u32;
            let layers =
                (layer_bytes / slot_bytes[kind] / u64::from(LAYER_TILES)).clamp(1, all.div_ceil(LAYER_TILES).into());
            capacities[kind] = layers as u32 * LAYER_TILES;
            left = left.saturating_sub(u64::from(capacities[kind]) * slot_bytes[kind]);
        }
        // Several times what a lossless bintree has, so that a small terrain takes little memory.
        let all =
            ((description.grid.size() << description.grid.finest_tier) + 32).as_u64vec2().element_product() / 64 + 64;
        // The indices are the largest buffer.
        let bindable = u64::from(adapter.limits.max_storage_buffer_range) / (6 * PATCH_INDEX_BYTES as u64) - 1;
        let drawable = u64::from(adapter.limits.max_draw_indirect_count / 4).min(1 << 15);
        capacities[0] = (left / slot_bytes[0]).min(all).min(bindable).min(drawable).max(16) as u32;
        Self { capacities, slot_bytes, upload_bytes, vt_slots, corner_bytes, formats }
    }

    /// Pools share the buffers of prisms, links and stamps. Groups come first.
    pub fn first_slot(&self, kind: Kind) -> u32 {
        self.capacities[..kind as usize].iter().sum()
    }

    pub fn max_vt_jobs(&self) -> u32 {
        self.vt_slots.min(MAX_VT_JOBS)
    }

    pub fn slots(&self) -> usize {
        self.capacities.iter().sum::<u32>() as usize
    }

    /// Of these many slots in each pool.
    pub fn bytes_of_each(&self, slots: [u32; 3]) -> [u64; 3] {
        std::array::from_fn(|pool| u64::from(slots[pool]) * self.slot_bytes[pool])
    }

    pub fn bytes_of(&self, slots: [u32; 3]) -> u64 {
        self.bytes_of_each(slots).iter().sum()
    }

    pub fn total_bytes(&self) -> u64 {
        self.bytes_of(self.capacities) + vt_bytes(self.vt_slots)
    }

    /// What is left of a budget. The horizons count as they were made, for a virtual texture twice as large.
    pub fn spare_bytes(&self, budget: u64) -> u64 {
        let horizons = 8 * u64::from(HORIZON_TEXELS.pow(2) * self.max_vt_jobs().div_ceil(LAYER_HORIZONS));
        budget.saturating_sub(self.total_bytes() + horizons + RESERVE_BYTES + PAGE_TABLE_BYTES as u64)
    }

    /// In the buffer of vertices, after those.
    pub fn corners_at(&self) -> usize {
        self.max_patches() as usize * PATCH_VERTEX_BYTES
    }

    /// Those of every patch, and then of the [spilled](super::passes::DrawList) ones. A group puts four patches in the place
    /// of two, so the cut has half of all the patches at most, and two more.
    pub fn index_bytes(&self) -> usize {
        (self.max_patches() as usize * 3 / 2 + 2) * PATCH_INDEX_BYTES
    }

    /// Whether no pool is smaller than the other's, and one is larger.
    pub fn exceeds(&self, other: &Self) -> bool {
        let has_as_many = self.capacities.iter().zip(other.capacities).all(|(own, other)| *own >= other);
        has_as_many && self.vt_slots >= other.vt_slots && self.total_bytes() > other.total_bytes()
    }

    pub fn max_patches(&self) -> u32 {
        4 * self.capacities[0]
    }
}
