//! Compute and graphics pipelines.

use std::sync::Arc;

use ash::vk;

use super::{Gpu, PipelineLayout, owned::Owned};
use crate::error::Result;

/// One buffer of vertices.
#[derive(Clone, Copy, Debug, Default)]
pub struct VertexLayout<'a> {
    pub stride: u32,
    /// The format and offset of each.
    pub attributes: &'a [(vk::Format, u32)],
}

/// The fixed state of a graphics pipeline. Viewport, culling, winding and topology are set while recording.
#[derive(Clone, Copy, Debug, Default)]
pub struct RasterState<'a> {
    pub vertices: Option<VertexLayout<'a>>,
    pub colour: Option<vk::Format>,
    /// Its format, and the test that a fragment must pass to be written.
    pub depth: Option<(vk::Format, vk::CompareOp)>,
    /// Depth is tested, and not written.
    pub keeps_depth: bool,
    /// One, unless given.
    pub samples: Option<u32>,
    pub blends: bool,
    pub wireframe: bool,
    pub lines: bool,
}

/// A compute or graphics pipeline.
#[derive(Clone)]
pub struct Pipeline {
    pub name: Arc<str>,
    pub(super) pipeline: Arc<Owned<vk::Pipeline>>,
    pub(super) layout: vk::PipelineLayout,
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
    fn own(
        layout: &PipelineLayout,
        name: &str,
        created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
    ) -> Result<Self> {
        let created = created.map(|pipelines| pipelines[0]).map_err(|(_, code)| code);
        Ok(Self {
            name: name.into(),
            pipeline: Arc::new(Owned::new(layout.gpu(), name, created, ash::Device::destroy_pipeline)?),
            layout: layout.raw(),
        })
    }

    pub fn compute(layout: &PipelineLayout, name: &str, code: &[u32]) -> Result<Self> {
        let gpu = layout.gpu();
        let module = module(gpu, name, code)?;
        let info = vk::ComputePipelineCreateInfo::default()
            .flags(gpu.pipeline_flags)
            .layout(layout.raw())
            .stage(stage(&module, vk::ShaderStageFlags::COMPUTE));
        // SAFETY: the module and the layout outlive the call.
        Self::own(layout, name, unsafe { gpu.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) })
    }

    /// `codes` are a vertex shader's, then a fragment shader's if there is one.
    pub fn graphics(layout: &PipelineLayout, name: &str, codes: &[Vec<u32>], raster: RasterState) -> Result<Self> {
        let gpu = layout.gpu();
        let modules = codes.iter().map(|code| module(gpu, name, code)).collect::<Result<Vec<_>>>()?;
        let kinds = [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT];
        let stages: Vec<_> = modules.iter().zip(kinds).map(|(module, kind)| stage(module, kind)).collect();

        let buffer =
            raster.vertices.map(|vertices| vk::VertexInputBindingDescription::default().stride(vertices.stride));
        let attribute = |(location, &(format, offset))| vk::VertexInputAttributeDescription {
            location,
            binding: 0,
            format,
            offset,
        };
        let attributes: Vec<_> = (0..).zip(raster.vertices.unwrap_or_default().attributes).map(attribute).collect();
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(buffer.as_slice())
            .vertex_attribute_descriptions(&attributes);
        let topology =
            if raster.lines { vk::PrimitiveTopology::LINE_LIST } else { vk::PrimitiveTopology::TRIANGLE_LIST };
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let fill = if raster.wireframe { vk::PolygonMode::LINE } else { vk::PolygonMode::FILL };
        let rasterisation = vk::PipelineRasterizationStateCreateInfo::default().polygon_mode(fill).line_width(1.0);
        let samples = vk::SampleCountFlags::from_raw(raster.samples.unwrap_or(1));
        let multisampling = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(samples);
        let (depth_format, depth_test) = raster.depth.unwrap_or_default();
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(raster.depth.is_some())
            .depth_write_enable(raster.depth.is_some() && !raster.keeps_depth)
            .depth_compare_op(depth_test);
        let attachment = raster.colour.map(|_| {
            vk::PipelineColorBlendAttachmentState::default()
                .color_write_mask(vk::ColorComponentFlags::RGBA)
                .blend_enable(raster.blends)
                .src_color_blend_factor(vk::BlendFactor::SRC_ALPHA)
                .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
                .src_alpha_blend_factor(vk::BlendFactor::ONE)
                .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        });
        let blending = vk::PipelineColorBlendStateCreateInfo::default().attachments(attachment.as_slice());
        use vk::DynamicState as State;
        let states = [State::VIEWPORT, State::SCISSOR, State::CULL_MODE, State::FRONT_FACE, State::PRIMITIVE_TOPOLOGY];
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(raster.colour.as_slice())
            .depth_attachment_format(depth_format);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .flags(gpu.pipeline_flags)
            .layout(layout.raw())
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
        Self::own(layout, name, unsafe { gpu.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) })
    }
}
