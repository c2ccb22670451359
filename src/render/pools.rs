//! The GPU's side of the three pools, sized to the memory budget, and the lists that a frame makes from them.

use ash::vk;

use super::{shared::*, targets::Targets};
use crate::{
    dataset::{
        Dataset,
        imagery_codec::{BC1_BYTES, ImageryCodec, TEXELS},
    },
    error::Result,
    gpu::{Adapter, Buffer, Commands, Gpu, Image, ImageShape, Place, Resource, Sampler, Use},
    stream::{
        Kind,
        boxes::Prism,
        history::History,
        pager::Request,
        payload::{GpuVertex, GroupPayload},
        pool::{Links, Stamps},
    },
    terrain::{
        patch::{MAX_TRIANGLES, MAX_VERTICES},
        tile::TILE,
    },
};

/// The names of the bindings, in the order of [`Pools::resources`].
pub const BINDINGS: [&str; 17] = [
    "FRAME_BINDING",
    "TALLY_BINDING",
    "PRISMS_BINDING",
    "LINKS_BINDING",
    "STAMPS_BINDING",
    "REQUESTS_BINDING",
    "HISTORIES_BINDING",
    "INDICES_BINDING",
    "CHOSEN_BINDING",
    "STALE_BINDING",
    "DRAWS_BINDING",
    "PAGES_BINDING",
    "PYRAMID_BINDING",
    "RELIEF_BINDING",
    "HEIGHTS_BINDING",
    "IMAGERY_BINDING",
    "DEPTH_BINDING",
];

pub const REQUESTS_BYTES: usize = 6 * MAX_REQUESTS * size_of::<Request>();
pub const PATCH_VERTEX_BYTES: usize = MAX_VERTICES * size_of::<GpuVertex>();
pub const PATCH_INDEX_BYTES: usize = 3 * MAX_TRIANGLES * 4;
const SLOT_BYTES: usize = 4 * size_of::<Prism>() + size_of::<Links>() + size_of::<Stamps>();
const PATCH_BYTES: usize =
    size_of::<History>() + PATCH_VERTEX_BYTES + PATCH_INDEX_BYTES + size_of::<Chosen>() + 4 + 2 * size_of::<Draw>();
const LAYER_TILES: u32 = ATLAS_SIDE * ATLAS_SIDE;
/// The page table has 12 bits for a slot.
const MAX_TILES: u32 = (1 << 12) / LAYER_TILES * LAYER_TILES;
/// Of the budget, for each layer of tiles. Groups get the rest.
const LAYER_SHARE: f64 = 0.28;
/// For the small buffers, and for what the driver rounds up.
const RESERVE_BYTES: u64 = 512 << 10;

/// How the budget is divided.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub capacities: [u32; 3],
    pub slot_bytes: [u64; 3],
    pub upload_bytes: [usize; 3],
    /// The entries of each pool in the page table.
    pages: [u32; 3],
    /// A CPU device samples BC1 at half the speed, so there the I/O threads decode it.
    pub imagery_as_bc1: bool,
}

impl Plan {
    pub fn new(dataset: &Dataset, adapter: &Adapter, budget: u64, prefers_bc1: bool) -> Self {
        let description = dataset.description();
        let stores_bc1 = description.imagery.as_ref().is_some_and(|imagery| imagery.codec == ImageryCodec::Bc1);
        let imagery_as_bc1 = stores_bc1 && adapter.bc && prefers_bc1;
        let upload_bytes = [size_of::<GroupPayload>(), 6 * TEXELS, if imagery_as_bc1 { BC1_BYTES } else { 4 * TEXELS }];
        let in_atlas = |bytes: usize| bytes * ATLAS_TEXELS.pow(2) as usize / (LAYER_TILES as usize * TEXELS);
        let slot_bytes = [4 * PATCH_BYTES, in_atlas(upload_bytes[1]), in_atlas(upload_bytes[2])];
        let slot_bytes = slot_bytes.map(|bytes| (bytes + SLOT_BYTES) as u64);
        let trees = Kind::ALL.map(|kind| description.quadtree(kind.layer()?));
        let pages = trees.map(|tree| tree.map_or(0, |tree| (tree.root().level + 1) * PAGE_SIDE * PAGE_SIDE));
        let mut left = budget.saturating_sub(RESERVE_BYTES + 4 * u64::from(pages.iter().sum::<u32>()));
        let layer_bytes = (left as f64 * LAYER_SHARE) as u64;

        let mut capacities = [0; 3];
        for (kind, tree) in trees.into_iter().enumerate().filter_map(|(kind, tree)| Some((kind, tree?))) {
            let tiles_at = |level| ((tree.size_at(level) + TILE - 1) / TILE).as_u64vec2().element_product();
            let all = (0..=tree.root().level).map(tiles_at).sum::<u64>().min(MAX_TILES.into()) as u32;
            let layers =
                (layer_bytes / slot_bytes[kind] / u64::from(LAYER_TILES)).clamp(1, all.div_ceil(LAYER_TILES).into());
            capacities[kind] = layers as u32 * LAYER_TILES;
            left = left.saturating_sub(u64::from(capacities[kind]) * slot_bytes[kind]);
        }
        // Several times what a lossless bintree has, so that a small terrain takes little memory.
        let all = (description.grid.size() + 32).as_u64vec2().element_product() / 64 + 64;
        let bindable = u64::from(adapter.limits.max_storage_buffer_range) / (4 * size_of::<History>() as u64);
        let drawable = u64::from(adapter.limits.max_draw_indirect_count / 4).min(1 << 15);
        capacities[0] = (left / slot_bytes[0]).min(all).min(bindable).min(drawable).max(16) as u32;
        Self { capacities, slot_bytes, upload_bytes, pages, imagery_as_bc1 }
    }

    /// Pools share the buffers of prisms, links and stamps. Groups come first.
    pub fn first_slot(&self, kind: Kind) -> u32 {
        self.capacities[..kind as usize].iter().sum()
    }

    pub fn first_page(&self, kind: Kind) -> u32 {
        self.pages[..kind as usize].iter().sum()
    }

    pub fn slots(&self) -> usize {
        self.capacities.iter().sum::<u32>() as usize
    }

    pub fn max_patches(&self) -> u32 {
        4 * self.capacities[0]
    }
}

pub struct Pools {
    pub plan: Plan,
    pub frame: Buffer,
    pub tally: Buffer,
    pub prisms: Buffer,
    pub links: Buffer,
    pub stamps: Buffer,
    pub requests: Buffer,
    pub histories: Buffer,
    pub vertices: Buffer,
    pub indices: Buffer,
    chosen: Buffer,
    stale: Buffer,
    pub draws: Buffer,
    pub pages: Buffer,
    /// Relief, heights and imagery. Between uploads they are ready to be sampled.
    pub atlases: [Image; 3],
    /// Nearest and linear.
    samplers: [Sampler; 2],
}

impl Pools {
    pub fn new(gpu: &Gpu, plan: Plan) -> Result<Self> {
        use vk::BufferUsageFlags as Usage;
        let buffer = |name, bytes, usage| Buffer::new(gpu, name, bytes, usage, Place::Device);
        let storage = |name, bytes| buffer(name, bytes, Usage::STORAGE_BUFFER);
        let atlas = |name, kind: Kind, format| {
            let layers = plan.capacities[kind as usize] / LAYER_TILES;
            let size = [if layers == 0 { 4 } else { ATLAS_TEXELS }; 2];
            let shape = ImageShape { size, layers: Some(layers.max(1)), samples: 1, format };
            Image::new(gpu, name, shape, vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST)
        };
        let (slots, patches) = (plan.slots(), plan.max_patches() as usize);
        let imagery = if plan.imagery_as_bc1 { vk::Format::BC1_RGBA_SRGB_BLOCK } else { vk::Format::R8G8B8A8_SRGB };
        let pools = Self {
            plan,
            frame: buffer("the frame's uniforms", size_of::<Frame>(), Usage::UNIFORM_BUFFER)?,
            tally: buffer("the tally", size_of::<Tally>(), Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER)?,
            prisms: storage("prisms", 4 * slots * size_of::<Prism>())?,
            links: storage("links", slots * size_of::<Links>())?,
            stamps: storage("stamps", slots * size_of::<Stamps>())?,
            requests: storage("requests", REQUESTS_BYTES)?,
            histories: storage("histories", patches * size_of::<History>())?,
            vertices: buffer("vertices", patches * PATCH_VERTEX_BYTES, Usage::VERTEX_BUFFER)?,
            indices: buffer("indices", patches * PATCH_INDEX_BYTES, Usage::STORAGE_BUFFER | Usage::INDEX_BUFFER)?,
            chosen: storage("chosen patches", patches * size_of::<Chosen>())?,
            stale: storage("stale patches", patches * 4)?,
            draws: buffer("draws", 2 * patches * size_of::<Draw>(), Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER)?,
            pages: storage("the page table", 4 * plan.pages.iter().sum::<u32>() as usize)?,
            atlases: [
                atlas("the relief atlas", Kind::Relief, vk::Format::R8G8B8A8_UNORM)?,
                atlas("the height atlas", Kind::Relief, vk::Format::R16_UNORM)?,
                atlas("the imagery atlas", Kind::Imagery, imagery)?,
            ],
            samplers: [Sampler::new(gpu, vk::Filter::NEAREST)?, Sampler::new(gpu, vk::Filter::LINEAR)?],
        };
        Commands::once(gpu, |commands| {
            commands.zero(&pools.links);
            commands.zero(&pools.stamps);
            pools.atlases.iter().for_each(|atlas| commands.discard(atlas, Use::CopyTo, Use::Sample));
        })?;
        Ok(pools)
    }

    pub fn resources<'a>(&'a self, targets: &'a Targets) -> [Resource<'a>; BINDINGS.len()] {
        use Resource::{Storage, Texture, Uniform};
        let ([relief, heights, imagery], [nearest, linear]) = (&self.atlases, &self.samplers);

        [
            Uniform(&self.frame),
            Storage(&self.tally),
            Storage(&self.prisms),
            Storage(&self.links),
            Storage(&self.stamps),
            Storage(&self.requests),
            Storage(&self.histories),
            Storage(&self.indices),
            Storage(&self.chosen),
            Storage(&self.stale),
            Storage(&self.draws),
            Storage(&self.pages),
            Storage(&targets.pyramid),
            Texture(relief, linear),
            Texture(heights, linear),
            Texture(imagery, linear),
            Texture(&targets.depth, nearest),
        ]
    }
}
