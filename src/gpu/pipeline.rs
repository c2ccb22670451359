//! One descriptor set that every shader shares, and the pipelines that use it.

use ash::vk;

use super::{Buffer, Doing, Gpu, Image, Owned, Sampler, Use};
use crate::error::Result;

pub(super) const PUSH_BYTES: u32 = 16;

#[derive(Clone, Copy)]
pub enum Resource<'a> {
    Uniform(&'a Buffer),
    Storage(&'a Buffer),
    Texture(&'a Image, &'a Sampler),
}

impl Resource<'_> {
    fn kind(&self) -> vk::DescriptorType {
        match self {
            Self::Uniform(_) => vk::DescriptorType::UNIFORM_BUFFER,
            Self::Storage(_) => vk::DescriptorType::STORAGE_BUFFER,
            Self::Texture(..) => vk::DescriptorType::COMBINED_IMAGE_SAMPLER,
        }
    }
}

pub struct Bindings {
    pub(super) set: vk::DescriptorSet,
    pub(super) layout: Owned<vk::PipelineLayout>,
    _pool: Owned<vk::DescriptorPool>,
    _set_layout: Owned<vk::DescriptorSetLayout>,
}

impl Bindings {
    /// Each resource's place in the list is its binding.
    pub fn new(gpu: &Gpu, resources: &[Resource]) -> Result<Self> {
        let binding = |(number, resource): (u32, &Resource)| {
            let binding = vk::DescriptorSetLayoutBinding::default().binding(number).descriptor_count(1);
            binding.descriptor_type(resource.kind()).stage_flags(vk::ShaderStageFlags::ALL)
        };
        let bindings: Vec<_> = (0..).zip(resources).map(binding).collect();
        let sizes: Vec<_> =
            resources.iter().map(|it| vk::DescriptorPoolSize { ty: it.kind(), descriptor_count: 1 }).collect();
        let push = [vk::PushConstantRange { stage_flags: vk::ShaderStageFlags::ALL, offset: 0, size: PUSH_BYTES }];
        // SAFETY: the pool is sized for this one set, and every handle comes from this device.
        let bindings = unsafe {
            let created = gpu
                .raw
                .create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings), None);
            let set_layout = Owned::new(gpu, "the set layout", created, ash::Device::destroy_descriptor_set_layout)?;
            let created = gpu
                .raw
                .create_descriptor_pool(&vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes), None);
            let pool = Owned::new(gpu, "the descriptor pool", created, ash::Device::destroy_descriptor_pool)?;
            let layouts = [set_layout.raw];
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool.raw).set_layouts(&layouts);
            let set = gpu.raw.allocate_descriptor_sets(&info).doing("allocating descriptors")?[0];
            let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&layouts).push_constant_ranges(&push);
            let created = gpu.raw.create_pipeline_layout(&info, None);
            let layout = Owned::new(gpu, "the pipeline layout", created, ash::Device::destroy_pipeline_layout)?;
            Self { set, layout, _pool: pool, _set_layout: set_layout }
        };
        bindings.rebind(resources);
        Ok(bindings)
    }

    /// The resources are of the same kinds as before, and no frame is in flight.
    pub fn rebind(&self, resources: &[Resource]) {
        for (number, resource) in (0..).zip(resources) {
            let write = vk::WriteDescriptorSet::default()
                .dst_set(self.set)
                .dst_binding(number)
                .descriptor_type(resource.kind());
            let (buffers, images);
            let write = match resource {
                Resource::Uniform(buffer) | Resource::Storage(buffer) => {
                    buffers = [vk::DescriptorBufferInfo { buffer: buffer.raw(), offset: 0, range: vk::WHOLE_SIZE }];
                    write.buffer_info(&buffers)
                }
                Resource::Texture(image, sampler) => {
                    images = [vk::DescriptorImageInfo {
                        sampler: sampler.raw(),
                        image_view: image.view(),
                        image_layout: Use::Sample.layout(),
                    }];
                    write.image_info(&images)
                }
            };
            // SAFETY: no pending command buffer uses the set.
            unsafe { self.layout.gpu.raw.update_descriptor_sets(&[write], &[]) };
        }
    }
}

/// The fixed state of a graphics pipeline. Viewport, culling, winding and topology are set while recording.
#[derive(Clone, Copy, Default)]
pub struct Raster<'a> {
    /// The stride of a vertex, with the format and offset of each attribute.
    pub vertices: Option<(u32, &'a [(vk::Format, u32)])>,
    pub colour: Option<vk::Format>,
    /// Its samples. Depth is reversed: greater is nearer.
    pub depth: Option<u32>,
    pub blends: bool,
    pub wireframe: bool,
    pub lines: bool,
}

pub struct Pipeline {
    pub(super) pipeline: Owned<vk::Pipeline>,
}

fn module(gpu: &Gpu, name: &str, code: &[u32]) -> Result<Owned<vk::ShaderModule>> {
    // SAFETY: the code is shaderc's output.
    let created = unsafe { gpu.raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None) };
    Owned::new(gpu, name, created, ash::Device::destroy_shader_module)
}

fn stage(module: &Owned<vk::ShaderModule>, stage: vk::ShaderStageFlags) -> vk::PipelineShaderStageCreateInfo<'static> {
    vk::PipelineShaderStageCreateInfo::default().module(module.raw).stage(stage).name(c"main")
}

impl Pipeline {
    fn own(gpu: &Gpu, name: &str, created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>) -> Result<Self> {
        let created = created.map(|pipelines| pipelines[0]).map_err(|(_, code)| code);
        Ok(Self { pipeline: Owned::new(gpu, name, created, ash::Device::destroy_pipeline)? })
    }

    pub fn compute(bindings: &Bindings, name: &str, code: &[u32]) -> Result<Self> {
        let gpu = &bindings.layout.gpu;
        let module = module(gpu, name, code)?;
        let info = vk::ComputePipelineCreateInfo::default()
            .layout(bindings.layout.raw)
            .stage(stage(&module, vk::ShaderStageFlags::COMPUTE));
        // SAFETY: the module and the layout outlive the call.
        Self::own(gpu, name, unsafe { gpu.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) })
    }

    /// `codes` are a vertex shader's, then a fragment shader's if there is one.
    pub fn graphics(bindings: &Bindings, name: &str, codes: &[Vec<u32>], raster: Raster) -> Result<Self> {
        let gpu = &bindings.layout.gpu;
        let modules = codes.iter().map(|code| module(gpu, name, code)).collect::<Result<Vec<_>>>()?;
        let kinds = [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT];
        let stages: Vec<_> = modules.iter().zip(kinds).map(|(module, kind)| stage(module, kind)).collect();

        let buffer = raster.vertices.map(|(stride, _)| vk::VertexInputBindingDescription::default().stride(stride));
        let attribute = |(location, &(format, offset))| vk::VertexInputAttributeDescription {
            location,
            binding: 0,
            format,
            offset,
        };
        let attributes: Vec<_> = (0..).zip(raster.vertices.unwrap_or_default().1).map(attribute).collect();
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(buffer.as_slice())
            .vertex_attribute_descriptions(&attributes);
        let topology =
            if raster.lines { vk::PrimitiveTopology::LINE_LIST } else { vk::PrimitiveTopology::TRIANGLE_LIST };
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let fill = if raster.wireframe { vk::PolygonMode::LINE } else { vk::PolygonMode::FILL };
        let rasterisation = vk::PipelineRasterizationStateCreateInfo::default().polygon_mode(fill).line_width(1.0);
        let samples = vk::SampleCountFlags::from_raw(raster.depth.unwrap_or(1));
        let multisampling = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(samples);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(raster.depth.is_some())
            .depth_write_enable(raster.depth.is_some())
            .depth_compare_op(vk::CompareOp::GREATER);
        let attachment = raster.colour.map(|_| {
            vk::PipelineColorBlendAttachmentState::default()
                .color_write_mask(vk::ColorComponentFlags::RGBA)
                .blend_enable(raster.blends)
                .src_color_blend_factor(vk::BlendFactor::SRC_ALPHA)
                .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
                .dst_alpha_blend_factor(vk::BlendFactor::ONE)
        });
        let blending = vk::PipelineColorBlendStateCreateInfo::default().attachments(attachment.as_slice());
        use vk::DynamicState as State;
        let states = [State::VIEWPORT, State::SCISSOR, State::CULL_MODE, State::FRONT_FACE, State::PRIMITIVE_TOPOLOGY];
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(raster.colour.as_slice())
            .depth_attachment_format(raster.depth.map_or(vk::Format::UNDEFINED, |_| vk::Format::D32_SFLOAT));
        let info = vk::GraphicsPipelineCreateInfo::default()
            .layout(bindings.layout.raw)
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterisation)
            .multisample_state(&multisampling)
            .depth_stencil_state(&depth)
            .color_blend_state(&blending)
            .dynamic_state(&dynamic)
            .push_next(&mut rendering);
        // SAFETY: everything that `info` points at outlives the call.
        Self::own(gpu, name, unsafe { gpu.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) })
    }
}
