//! The GPU's side of the three pools, sized to the memory budget, and the lists that a frame makes from them.

use ash::vk::{self, DescriptorType};

use super::{
    features::FeatureTable,
    layer_stack::LayerStack,
    pool_layout::{
        LAYER_HORIZONS, LAYER_TILES, LAYER_VT_PAGES, PAGE_TABLE_BYTES, PoolLayout, REQUESTS_BYTES, STALE_BYTES,
    },
    shared::{
        ATLAS_TEXELS, COUNTERS_BYTES, Draw, FrameUniforms, HORIZON_TEXELS, MAX_VT_JOBS, SCATTERING_SIZE, SKY_SIZE,
        TRANSMITTANCE_SIZE, VT_JOB_BYTES, VT_ROW_BYTES, VisiblePatch,
    },
    targets::Targets,
};
use crate::{
    error::Result,
    gpu::{
        Buffer, DescriptorSet, Gpu, Image, ImageShape, PipelineLayout, Place, Resource, STORAGE_BUFFERS,
        STORAGE_IMAGES, Sampler,
    },
    stream::{
        Kind,
        boxes::Prism,
        pool::{Links, Stamps},
        progressive_mesh::ProgressiveMesh,
    },
};

/// In the order of [`Pools::resources`].
pub const BINDINGS: [(&str, DescriptorType); 40] = [
    ("FRAME_BINDING", DescriptorType::UNIFORM_BUFFER),
    ("COUNTERS_BINDING", DescriptorType::STORAGE_BUFFER),
    ("PRISMS_BINDING", DescriptorType::STORAGE_BUFFER),
    ("LINKS_BINDING", DescriptorType::STORAGE_BUFFER),
    ("STAMPS_BINDING", DescriptorType::STORAGE_BUFFER),
    ("MARKED_BINDING", DescriptorType::STORAGE_BUFFER),
    ("REQUESTS_BINDING", DescriptorType::STORAGE_BUFFER),
    ("PROGRESSIVE_MESHES_BINDING", DescriptorType::STORAGE_BUFFER),
    ("VERTICES_BINDING", DescriptorType::STORAGE_BUFFER),
    ("INDICES_BINDING", DescriptorType::STORAGE_BUFFER),
    ("VISIBLE_BINDING", DescriptorType::STORAGE_BUFFER),
    ("STALE_BINDING", DescriptorType::STORAGE_BUFFER),
    ("DRAWS_BINDING", DescriptorType::STORAGE_BUFFER),
    ("PAGES_BINDING", DescriptorType::STORAGE_BUFFER),
    ("PYRAMID_BINDING", DescriptorType::STORAGE_BUFFER),
    ("SLOPES_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("HEIGHTS_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("IMAGERY_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("DEPTH_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("COLOUR_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("PAGE_TEXELS_BINDING", DescriptorType::UNIFORM_TEXEL_BUFFER),
    ("PRISM_TEXELS_BINDING", DescriptorType::UNIFORM_TEXEL_BUFFER),
    ("VT_CACHE_BINDING", DescriptorType::STORAGE_BUFFER),
    ("VT_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("VT_OUT_BINDING", DescriptorType::STORAGE_IMAGE),
    ("HORIZONS_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("HORIZONS_OUT_BINDING", DescriptorType::STORAGE_IMAGE),
    ("TRANSMITTANCE_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("TRANSMITTANCE_OUT_BINDING", DescriptorType::STORAGE_IMAGE),
    ("SCATTERING_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("SCATTERING_OUT_BINDING", DescriptorType::STORAGE_IMAGE),
    ("SKY_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("SKY_OUT_BINDING", DescriptorType::STORAGE_IMAGE),
    ("FEATURES_BINDING", DescriptorType::STORAGE_BUFFER),
    ("FEATURE_TEXELS_BINDING", DescriptorType::UNIFORM_TEXEL_BUFFER),
    ("GLYPHS_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("RESOLVED_DEPTH_BINDING", DescriptorType::COMBINED_IMAGE_SAMPLER),
    ("COLOUR_OUT_BINDING", DescriptorType::STORAGE_IMAGE),
    ("LAYERS_BINDING", DescriptorType::STORAGE_BUFFER),
    ("STAGED_GROUPS_BINDING", DescriptorType::STORAGE_BUFFER),
];

pub fn pipeline_layout(gpu: &Gpu) -> Result<PipelineLayout> {
    let count = |kind| BINDINGS.iter().filter(|it| it.1 == kind).count() as u32;
    let bound = [DescriptorType::STORAGE_BUFFER, DescriptorType::STORAGE_IMAGE].map(count);
    debug_assert_eq!(bound, [STORAGE_BUFFERS, STORAGE_IMAGES], "a device is checked for as many");
    PipelineLayout::new(gpu, &BINDINGS.map(|(_, kind)| kind))
}

/// The buffers and the atlases that hold what is resident.
pub struct Pools {
    pub layout: PoolLayout,
    pub uniforms: Buffer,
    pub counters: Buffer,
    pub prisms: Buffer,
    pub links: Buffer,
    pub stamps: Buffer,
    marked: Buffer,
    pub requests: Buffer,
    pub progressive_meshes: Buffer,
    pub vertices: Buffer,
    pub indices: Buffer,
    visible: Buffer,
    stale: Buffer,
    pub draws: Buffer,
    pub pages: Buffer,
    /// Slopes, heights and imagery. Between uploads they are ready to be sampled.
    pub atlases: [Image; 3],
    pub vt_cache: Buffer,
    pub computed: ComputedImages,
    /// Nearest and linear.
    samplers: [Sampler; 2],
}

/// What compute shaders write and others sample.
pub struct ComputedImages {
    pub lit: Image,
    horizons: Image,
    transmittance: Image,
    scattering: Image,
    sky: Image,
}

impl ComputedImages {
    fn new(gpu: &Gpu, layout: &PoolLayout) -> Result<Self> {
        let (bytes, halves) = (vk::Format::R8G8B8A8_UNORM, vk::Format::R16G16B16A16_SFLOAT);
        let image = |name, size, layers, format| {
            let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::STORAGE;
            Image::new(gpu, name, ImageShape { size, layers, samples: 1, format }, usage)
        };
        let horizon_layers = layout.max_vt_jobs().div_ceil(LAYER_HORIZONS);
        Ok(Self {
            lit: image("the virtual texture", [ATLAS_TEXELS; 2], Some(layout.vt_slots / LAYER_VT_PAGES), bytes)?,
            horizons: image("the horizons", [HORIZON_TEXELS; 2], Some(horizon_layers), halves)?,
            transmittance: image("the transmittance table", TRANSMITTANCE_SIZE, None, halves)?,
            scattering: image("the scattering table", SCATTERING_SIZE, None, halves)?,
            sky: image("the sky table", [2 * SKY_SIZE[0], SKY_SIZE[1]], None, halves)?,
        })
    }

    /// All but the virtual texture.
    pub fn tables(&self) -> [&Image; 4] {
        [&self.horizons, &self.transmittance, &self.scattering, &self.sky]
    }
}

fn vt_cache(gpu: &Gpu, layout: &PoolLayout) -> Result<Buffer> {
    let bytes = MAX_VT_JOBS as usize * (VT_JOB_BYTES + 8) + layout.vt_slots as usize * VT_ROW_BYTES;
    Buffer::new(gpu, "the virtual texture's cache", bytes, vk::BufferUsageFlags::STORAGE_BUFFER, Place::Device)
}

impl Pools {
    /// Frees up to so many bytes, and half of it at most. Returns what it had before.
    pub fn shrink_virtual_texture(&mut self, gpu: &Gpu, bytes: u64) -> Result<(Buffer, Image)> {
        let layers = self.layout.vt_slots / LAYER_VT_PAGES;
        let freed = (bytes.div_ceil(4 * u64::from(ATLAS_TEXELS.pow(2))) as u32).min(layers / 2);
        let layout = PoolLayout { vt_slots: (layers - freed) * LAYER_VT_PAGES, ..self.layout };
        let shape = ImageShape { layers: Some(layers - freed), ..self.computed.lit.shape };
        let lit =
            Image::new(gpu, "the virtual texture", shape, vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::STORAGE)?;
        let cache = std::mem::replace(&mut self.vt_cache, vt_cache(gpu, &layout)?);
        self.layout = layout;
        Ok((cache, std::mem::replace(&mut self.computed.lit, lit)))
    }

    pub fn new(gpu: &Gpu, layout: PoolLayout) -> Result<Self> {
        use vk::BufferUsageFlags as Usage;
        let buffer = |name, bytes, usage| Buffer::new(gpu, name, bytes, usage, Place::Device);
        let storage = |name, bytes| buffer(name, bytes, Usage::STORAGE_BUFFER);
        let atlas = |name, kind: Kind, format| {
            let layers = layout.capacities[kind as usize] / LAYER_TILES;
            let size = [if layers == 0 { 4 } else { ATLAS_TEXELS }; 2];
            let shape = ImageShape { size, layers: Some(layers.max(1)), samples: 1, format };
            Image::new(
                gpu,
                name,
                shape,
                vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST,
            )
        };
        let (slots, patches) = (layout.slots(), layout.max_patches() as usize);
        let heights = if layout.formats.heights_as_floats { vk::Format::R32_SFLOAT } else { vk::Format::R16_UNORM };
        let imagery =
            if layout.formats.imagery_as_bc1 { vk::Format::BC1_RGBA_SRGB_BLOCK } else { vk::Format::R8G8B8A8_SRGB };
        Ok(Self {
            layout,
            uniforms: buffer("the frame's uniforms", size_of::<FrameUniforms>(), Usage::UNIFORM_BUFFER)?,
            counters: buffer("the counters", COUNTERS_BYTES, Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER)?,
            prisms: Buffer::with_texels(gpu, "prisms", 4 * slots * size_of::<Prism>(), vk::Format::R32G32B32A32_SINT)?,
            links: storage("links", slots * size_of::<Links>())?,
            stamps: storage("stamps", slots * size_of::<Stamps>())?,
            marked: storage("marked slots", slots * size_of::<Stamps>())?,
            requests: storage("requests", REQUESTS_BYTES)?,
            progressive_meshes: storage("progressive meshes", patches * size_of::<ProgressiveMesh>())?,
            vertices: buffer(
                "vertices",
                layout.corners_at() + patches / 4 * layout.corner_bytes,
                Usage::VERTEX_BUFFER | Usage::STORAGE_BUFFER,
            )?,
            indices: buffer("indices", layout.index_bytes(), Usage::STORAGE_BUFFER | Usage::INDEX_BUFFER)?,
            visible: storage("visible patches", patches * size_of::<VisiblePatch>())?,
            stale: storage("stale patches", patches * STALE_BYTES)?,
            draws: buffer("draws", 2 * patches * size_of::<Draw>(), Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER)?,
            pages: Buffer::with_texels(gpu, "the page table", PAGE_TABLE_BYTES, vk::Format::R32G32_UINT)?,
            atlases: [
                atlas("the atlas of slopes", Kind::Heights, vk::Format::R8G8B8A8_UNORM)?,
                atlas("the height atlas", Kind::Heights, heights)?,
                atlas("the imagery atlas", Kind::Imagery, imagery)?,
            ],
            vt_cache: vt_cache(gpu, &layout)?,
            computed: ComputedImages::new(gpu, &layout)?,
            samplers: [Sampler::new(gpu, vk::Filter::NEAREST)?, Sampler::new(gpu, vk::Filter::LINEAR)?],
        })
    }

    fn resources<'a>(&'a self, bindings: &Bindings<'a>) -> [Resource<'a>; BINDINGS.len()] {
        let Bindings { staged_groups, targets, features, layers, .. } = *bindings;
        use Resource::{Storage, StorageImage, Texels, Texture, Uniform};
        let ComputedImages { lit, horizons, transmittance, scattering, sky } = &self.computed;
        let ([slopes, heights, imagery], [nearest, linear]) = (&self.atlases, &self.samplers);
        [
            Uniform(&self.uniforms),
            Storage(&self.counters),
            Storage(&self.prisms),
            Storage(&self.links),
            Storage(&self.stamps),
            Storage(&self.marked),
            Storage(&self.requests),
            Storage(&self.progressive_meshes),
            Storage(&self.vertices),
            Storage(&self.indices),
            Storage(&self.visible),
            Storage(&self.stale),
            Storage(&self.draws),
            Storage(&self.pages),
            Storage(&targets.pyramid),
            Texture(slopes, linear),
            Texture(heights, linear),
            Texture(imagery, linear),
            Texture(&targets.depth, nearest),
            Texture(&targets.colour, nearest),
            Texels(&self.pages),
            Texels(&self.prisms),
            Storage(&self.vt_cache),
            Texture(lit, linear),
            StorageImage(lit),
            Texture(horizons, linear),
            StorageImage(horizons),
            Texture(transmittance, linear),
            StorageImage(transmittance),
            Texture(scattering, linear),
            StorageImage(scattering),
            Texture(sky, linear),
            StorageImage(sky),
            Storage(&features.buffer),
            Texels(&features.buffer),
            Texture(&features.atlas, linear),
            // Where the device lacks these two, no shader uses their bindings.
            Texture(targets.resolved_depth.as_ref().unwrap_or(&targets.depth), nearest),
            StorageImage(if targets.has_storage { &targets.colour } else { sky }),
            // Nor does any use this one without layers.
            Storage(layers.map_or(&self.requests, |stack| &stack.buffer)),
            Storage(staged_groups),
        ]
    }
}

/// All that the one descriptor set refers to.
pub struct Bindings<'a> {
    pub layout: &'a PipelineLayout,
    pub pools: &'a Pools,
    pub staged_groups: &'a Buffer,
    pub targets: &'a Targets,
    pub features: &'a FeatureTable,
    pub layers: Option<&'a LayerStack>,
}

impl Bindings<'_> {
    pub fn descriptors(&self) -> Result<DescriptorSet> {
        DescriptorSet::new(self.layout, &self.pools.resources(self))
    }
}
