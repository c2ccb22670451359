//! Draws the terrain into the depth image.

use std::mem::offset_of;

use ash::vk;

use super::FrameCounters;
use crate::{
    capture::Pass,
    error::Result,
    gpu::{Attachment, Commands, Flushes, Image, Load, Pipeline, RasterState, Transition, Use, VertexLayout},
    render::{FrameContext, shaders::ShaderCompiler, shared::Draw, targets::DEPTH_FORMAT, variant::Variant},
    settings::Cull,
    stream::payload::GpuVertex,
    terrain::view::Lens,
};

/// In draws.
const LEAST_SLICE: u32 = 64;

const ATTRIBUTES: [(vk::Format, u32); 2] = [
    (vk::Format::R32G32B32_SINT, offset_of!(GpuVertex, fixed) as u32),
    (vk::Format::R32_SFLOAT, offset_of!(GpuVertex, height_m) as u32),
];

/// What was visible in the last frame is drawn early, and what occlusion culling then finds visible is drawn late.
///
/// Patches that a list has no room for spill into one more draw. See `shaders/common/draws.glsl`.
#[derive(Clone, Copy, PartialEq)]
pub enum DrawList {
    /// What was visible in the last frame.
    Early,
    /// What has come into view since.
    Late,
}

impl DrawList {
    /// With whichever pipeline is bound.
    pub(super) fn record(self, frame: &FrameContext) {
        self.record_in_slices(frame, None);
    }

    /// The count is that of the whole list, so slices need zeros beyond its end.
    fn record_in_slices(self, frame: &FrameContext, flushes: Option<&Flushes>) {
        let FrameContext { commands, pools, .. } = *frame;
        let list = self as usize;
        let first = list * frame.uniforms.max_patches as usize * size_of::<Draw>();
        let count = offset_of!(FrameCounters, select.draws) + list * size_of::<u32>();
        let spill = offset_of!(FrameCounters, select.spills) + list * size_of::<Draw>();
        commands.use_mesh(&pools.vertices, &pools.indices);
        let most = frame.uniforms.most_draws[list];
        let slice = flushes.map_or(most, |_| most.div_ceil(Flushes::COUNT + 1).max(LEAST_SLICE)).max(1);
        for start in (0..most).step_by(slice as usize) {
            flushes.into_iter().filter(|_| start > 0).for_each(|flushes| flushes.flush(commands, start / slice - 1));
            let offset = first + start as usize * size_of::<Draw>();
            commands.draw_list(&pools.draws, offset, slice.min(most - start), (&pools.counters, count));
        }
        commands.draw_list(&pools.counters, spill, 1, (&pools.counters, spill + offset_of!(Draw, instance_count)));
    }
}

/// Only exaggeration reads a vertex's height.
pub(super) fn vertex_layout(variant: &Variant) -> VertexLayout<'static> {
    VertexLayout {
        stride: size_of::<GpuVertex>() as u32,
        attributes: &ATTRIBUTES[..1 + usize::from(variant.exaggerated)],
    }
}

/// The depth pass.
pub struct DrawPass {
    terrain: Pipeline,
    is_map: bool,
    flushes: Option<Flushes>,
}

impl DrawPass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        let variant = &compiler.variant;
        let raster = RasterState {
            vertices: Some(vertex_layout(variant)),
            // Depth is reversed: greater is nearer.
            depth: Some((DEPTH_FORMAT, vk::CompareOp::GREATER)),
            samples: Some(variant.samples),
            ..RasterState::default()
        };
        let (stages, is_map) = (["draw/terrain.vert", "draw/holes.frag"], variant.lens == Lens::Map);
        let terrain = match is_map {
            true => compiler.graphics("map", &["draw/map.vert"], RasterState { vertices: None, ..raster })?,
            false => compiler.graphics("terrain", &stages[..1 + usize::from(variant.holes)], raster)?,
        };
        Ok(Self { terrain, is_map, flushes: Flushes::new(compiler.layout.gpu())? })
    }

    /// See "A query with no pipeline" in `docs/platforms.md`.
    pub fn bind(&self, commands: &Commands) {
        commands.use_graphics(&self.terrain, vk::PrimitiveTopology::TRIANGLE_LIST, None);
    }

    pub fn record(&self, frame: &FrameContext, list: DrawList) {
        let load = if list == DrawList::Early { Load::Clear } else { Load::Keep };
        if self.is_map {
            return self.record_with(frame, load, None, || frame.commands.draw(3));
        }
        let feeds_pyramid = list == DrawList::Early && frame.culling == Cull::All;
        let resolved = frame.targets.resolved_depth.as_ref().filter(|_| feeds_pyramid);
        let flushes = self.flushes.as_ref().filter(|_| list == DrawList::Early);
        flushes.into_iter().for_each(|flushes| flushes.reset(frame.commands));
        self.record_with(frame, load, resolved, || {
            list.record_in_slices(frame, flushes);
            (1..frame.draw_repeats).for_each(|_| list.record(frame));
        });
    }

    /// `draw` binds vertices of the terrain's format, and draws them. Afterwards compute shaders may read the depth, and
    /// write what it was drawn from.
    pub fn record_with(&self, frame: &FrameContext, load: Load, resolved: Option<&Image>, draw: impl FnOnce()) {
        let _scope = frame.scope(Pass::Draw);
        let (commands, depth) = (frame.commands, &frame.targets.depth);
        let (attachment, usage) = match resolved {
            Some(resolved) => (Attachment::ResolvedDepth { depth, resolved }, Use::Resolve),
            None => (Attachment::Depth(depth), Use::Depth),
        };
        let images = || [depth].into_iter().chain(resolved);
        let start = if load == Load::Keep { Transition::keeping } else { Transition::discarding };
        commands.barrier_with(&[Use::Compute], &[Use::Draw], images().map(|image| start(image, Use::Sample, usage)));
        commands.render(attachment, load, || {
            commands.use_graphics(&self.terrain, vk::PrimitiveTopology::TRIANGLE_LIST, frame.front_face);
            draw();
        });
        let ends = images().map(|image| Transition::keeping(image, usage, Use::Sample));
        commands.barrier_with(&[Use::Draw, Use::Compute], &[Use::Compute], ends);
    }
}
