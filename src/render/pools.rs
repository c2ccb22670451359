//! The GPU's side of the three pools, sized to the memory budget, and the lists that a frame makes from them.

use ash::vk;

use super::{
    pool_layout::{LAYER_TILES, PATCH_INDEX_BYTES, PATCH_VERTEX_BYTES, PoolLayout, REQUESTS_BYTES},
    shared::{ATLAS_TEXELS, Draw, FrameCounters, FrameUniforms, VisiblePatch},
    targets::Targets,
};
use crate::{
    error::Result,
    gpu::{Buffer, Gpu, Image, ImageShape, Place, Resource, Sampler},
    stream::{
        Kind,
        boxes::Prism,
        history::History,
        pool::{Links, Stamps},
    },
};

/// The names of the bindings, in the order of [`Pools::resources`].
pub const BINDINGS: [&str; 18] = [
    "FRAME_BINDING",
    "COUNTERS_BINDING",
    "PRISMS_BINDING",
    "LINKS_BINDING",
    "STAMPS_BINDING",
    "REQUESTS_BINDING",
    "HISTORIES_BINDING",
    "INDICES_BINDING",
    "VISIBLE_BINDING",
    "STALE_BINDING",
    "DRAWS_BINDING",
    "PAGES_BINDING",
    "PYRAMID_BINDING",
    "RELIEF_BINDING",
    "HEIGHTS_BINDING",
    "IMAGERY_BINDING",
    "DEPTH_BINDING",
    "PICTURE_BINDING",
];

pub struct Pools {
    pub layout: PoolLayout,
    pub uniforms: Buffer,
    pub counters: Buffer,
    pub prisms: Buffer,
    pub links: Buffer,
    pub stamps: Buffer,
    pub requests: Buffer,
    pub histories: Buffer,
    pub vertices: Buffer,
    pub indices: Buffer,
    visible: Buffer,
    stale: Buffer,
    pub draws: Buffer,
    pub pages: Buffer,
    /// Relief, heights and imagery. Between uploads they are ready to be sampled.
    pub atlases: [Image; 3],
    /// Nearest and linear.
    samplers: [Sampler; 2],
}

impl Pools {
    pub fn new(gpu: &Gpu, layout: PoolLayout) -> Result<Self> {
        use vk::BufferUsageFlags as Usage;
        let buffer = |name, bytes, usage| Buffer::new(gpu, name, bytes, usage, Place::Device);
        let storage = |name, bytes| buffer(name, bytes, Usage::STORAGE_BUFFER);
        let atlas = |name, kind: Kind, format| {
            let layers = layout.capacities[kind as usize] / LAYER_TILES;
            let size = [if layers == 0 { 4 } else { ATLAS_TEXELS }; 2];
            let shape = ImageShape { size, layers: Some(layers.max(1)), samples: 1, format };
            Image::new(gpu, name, shape, vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST)
        };
        let (slots, patches) = (layout.slots(), layout.max_patches() as usize);
        let imagery = if layout.imagery_as_bc1 { vk::Format::BC1_RGBA_SRGB_BLOCK } else { vk::Format::R8G8B8A8_SRGB };
        Ok(Self {
            layout,
            uniforms: buffer("the frame's uniforms", size_of::<FrameUniforms>(), Usage::UNIFORM_BUFFER)?,
            counters: buffer(
                "the counters",
                size_of::<FrameCounters>(),
                Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER,
            )?,
            prisms: storage("prisms", 4 * slots * size_of::<Prism>())?,
            links: storage("links", slots * size_of::<Links>())?,
            stamps: storage("stamps", slots * size_of::<Stamps>())?,
            requests: storage("requests", REQUESTS_BYTES)?,
            histories: storage("histories", patches * size_of::<History>())?,
            vertices: buffer("vertices", patches * PATCH_VERTEX_BYTES, Usage::VERTEX_BUFFER)?,
            indices: buffer("indices", patches * PATCH_INDEX_BYTES, Usage::STORAGE_BUFFER | Usage::INDEX_BUFFER)?,
            visible: storage("visible patches", patches * size_of::<VisiblePatch>())?,
            stale: storage("stale patches", patches * 4)?,
            draws: buffer("draws", 2 * patches * size_of::<Draw>(), Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER)?,
            pages: storage("the page table", 4 * layout.page_count())?,
            atlases: [
                atlas("the relief atlas", Kind::Relief, vk::Format::R8G8B8A8_UNORM)?,
                atlas("the height atlas", Kind::Relief, vk::Format::R16_UNORM)?,
                atlas("the imagery atlas", Kind::Imagery, imagery)?,
            ],
            samplers: [Sampler::new(gpu, vk::Filter::NEAREST)?, Sampler::new(gpu, vk::Filter::LINEAR)?],
        })
    }

    pub fn resources<'a>(&'a self, targets: &'a Targets) -> [Resource<'a>; BINDINGS.len()] {
        use Resource::{Storage, Texture, Uniform};
        let ([relief, heights, imagery], [nearest, linear]) = (&self.atlases, &self.samplers);
        [
            Uniform(&self.uniforms),
            Storage(&self.counters),
            Storage(&self.prisms),
            Storage(&self.links),
            Storage(&self.stamps),
            Storage(&self.requests),
            Storage(&self.histories),
            Storage(&self.indices),
            Storage(&self.visible),
            Storage(&self.stale),
            Storage(&self.draws),
            Storage(&self.pages),
            Storage(&targets.pyramid),
            Texture(relief, linear),
            Texture(heights, linear),
            Texture(imagery, linear),
            Texture(&targets.depth, nearest),
            Texture(&targets.picture, nearest),
        ]
    }
}
