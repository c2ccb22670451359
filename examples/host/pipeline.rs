//! One red triangle, with a test for reversed depth.

use glam::Vec4;
use orogen::ash::{self, vk};
use shaderc::ShaderKind;

use super::{COLOUR_FORMAT, DEPTH_FORMAT, Result};

const VERTEX: &str = "#version 460
    layout(push_constant) uniform Corners { vec4 corners[3]; };
    void main() { gl_Position = corners[gl_VertexIndex]; }";
const FRAGMENT: &str = "#version 460
    layout(location = 0) out vec4 colour;
    void main() { colour = vec4(1, 0, 0, 1); }";

pub struct Triangle {
    pub pipeline: vk::Pipeline,
    pub layout: vk::PipelineLayout,
}

fn module(device: &ash::Device, source: &str, kind: ShaderKind) -> Result<vk::ShaderModule> {
    let code = shaderc::Compiler::new()?.compile_into_spirv(source, kind, "triangle", "main", None)?;
    // SAFETY: the code is valid SPIR-V.
    Ok(unsafe { device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code.as_binary()), None)? })
}

impl Triangle {
    pub fn new(device: &ash::Device) -> Result<Self> {
        let stage =
            |stage, module| vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main");
        let stages = [
            stage(vk::ShaderStageFlags::VERTEX, module(device, VERTEX, ShaderKind::Vertex)?),
            stage(vk::ShaderStageFlags::FRAGMENT, module(device, FRAGMENT, ShaderKind::Fragment)?),
        ];
        let corners = [vk::PushConstantRange::default().stage_flags(vk::ShaderStageFlags::VERTEX).size(48)];
        let vertices = vk::PipelineVertexInputStateCreateInfo::default();
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(true)
            .depth_compare_op(vk::CompareOp::GREATER);
        let writes = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let mut formats = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&[COLOUR_FORMAT])
            .depth_attachment_format(DEPTH_FORMAT);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&vertices)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .push_next(&mut formats);
        // SAFETY: all that `info` points at outlives the call, and a pipeline does not need its modules.
        unsafe {
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&corners),
                None,
            )?;
            let pipelines = device.create_graphics_pipelines(vk::PipelineCache::null(), &[info.layout(layout)], None);
            stages.iter().for_each(|stage| device.destroy_shader_module(stage.module, None));
            Ok(Self { pipeline: pipelines.map_err(|(_, code)| code)?[0], layout })
        }
    }

    pub fn draw(
        &self,
        device: &ash::Device,
        commands: vk::CommandBuffer,
        [colour, depth]: [vk::ImageView; 2],
        extent: vk::Extent2D,
        corners: [Vec4; 3],
    ) {
        let kept = |view, layout| {
            vk::RenderingAttachmentInfo::default()
                .image_view(view)
                .image_layout(layout)
                .load_op(vk::AttachmentLoadOp::LOAD)
        };
        let colour = [kept(colour, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)];
        let depth = kept(depth, vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL);
        let info = vk::RenderingInfo::default().render_area(extent.into()).layer_count(1);
        let viewport = vk::Viewport::default().width(extent.width as f32).height(extent.height as f32).max_depth(1.0);
        // SAFETY: the buffer is recording, and both images are ready as attachments.
        unsafe {
            device.cmd_begin_rendering(commands, &info.color_attachments(&colour).depth_attachment(&depth));
            device.cmd_set_viewport(commands, 0, &[viewport]);
            device.cmd_set_scissor(commands, 0, &[extent.into()]);
            device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, self.pipeline);
            device.cmd_push_constants(
                commands,
                self.layout,
                vk::ShaderStageFlags::VERTEX,
                0,
                bytemuck::bytes_of(&corners),
            );
            device.cmd_draw(commands, 3, 1, 0, 0);
            device.cmd_end_rendering(commands);
        }
    }
}
