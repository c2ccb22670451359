//! Copies what the I/O threads have staged into the pools, and clears what a frame counts.

use ash::vk;
use bytemuck::{Pod, Zeroable};

use super::FrameCounters;
use crate::{
    capture::Pass,
    error::Result,
    gpu::{Commands, Pipeline, Transition, Use},
    render::{FrameContext, pools::Pools, shaders::ShaderCompiler, staging::GROUP_SLOTS},
    settings::Cull,
    stream::{
        Kind,
        boxes::Prism,
        payload::GpuVertex,
        pool::{Links, Stamps},
    },
};

const NEAREST_DEPTH: f32 = 1.0;

/// The push constants of its shader.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct UploadConstants {
    pub arrivals: [u32; GROUP_SLOTS / 32],
    pub corners_at: u32,
}

/// Copies from staging to the pools.
pub struct UploadPass {
    groups: Pipeline,
}

impl UploadPass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        Ok(Self { groups: compiler.compute("upload/groups.comp")? })
    }

    pub fn record(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Upload);
        let FrameContext { commands, pools, staging, .. } = *frame;
        if frame.uniforms.number == frame.pools_made_in {
            start_pools(commands, pools);
            frame.outgrown_pools.into_iter().for_each(|old| take_over(commands, old, pools));
        } else if frame.uniforms.number == frame.vt_made_in {
            start_virtual_texture(commands, pools);
        }
        commands.barrier(&[Use::Compute, Use::Draw, Use::CopyFrom, Use::CopyTo], &[Use::CopyTo]);
        commands.update(&pools.uniforms, frame.uniforms);
        commands.update(&pools.counters, &FrameCounters::cleared());
        commands.zero(&pools.pages);
        if frame.culling == Cull::All {
            commands.fill(&frame.targets.pyramid, NEAREST_DEPTH.to_bits());
        }
        if !commands.gpu().adapter.features.indirect_count || commands.gpu().adapter.is_cpu() {
            commands.zero(&pools.draws);
        }

        frame.features.table.record_upload(commands);
        frame.layers.into_iter().for_each(|(stack, slot)| stack.record_upload(commands, slot, frame.uniforms.number));
        let copies = &staging.copies;
        commands.copy(&staging.tiles, &pools.prisms, &copies.tile_prisms);
        let changed = || pools.atlases.iter().zip(&copies.atlases).filter(|(_, regions)| !regions.is_empty());
        let transitions = |before, after| changed().map(move |(atlas, _)| Transition::keeping(atlas, before, after));
        commands.barrier_with(&[], &[], transitions(Use::Sample, Use::CopyTo));
        changed().for_each(|(atlas, regions)| commands.copy_to_image(&staging.tiles, atlas, regions));
        commands.barrier_with(&[], &[], transitions(Use::CopyTo, Use::Sample));
        commands.copy(&frame.in_flight.links, &pools.links, &copies.links);
        self.move_groups(frame);
    }

    fn move_groups(&self, frame: &FrameContext) {
        let (commands, layout, arrivals) = (frame.commands, &frame.pools.layout, frame.staging.copies.groups);
        if arrivals.iter().any(|&bits| bits != 0) {
            let corners_at = if layout.corner_bytes > 0 { layout.corners_at() / size_of::<GpuVertex>() } else { 0 };
            commands.barrier(&[Use::CopyTo], &[Use::Compute]);
            commands.push(&self.groups, &UploadConstants { arrivals, corners_at: corners_at as u32 });
            commands.dispatch(&self.groups, [GROUP_SLOTS as u32, 1]);
        }
    }
}

fn start_pools(commands: &Commands, pools: &Pools) {
    commands.zero(&pools.links);
    commands.zero(&pools.stamps);
    start_virtual_texture(commands, pools);
    pools.computed.tables().into_iter().for_each(|image| commands.discard(image, Use::CopyTo, Use::Compute));
    pools.atlases.iter().for_each(|atlas| commands.discard(atlas, Use::CopyTo, Use::Sample));
}

fn start_virtual_texture(commands: &Commands, pools: &Pools) {
    commands.zero(&pools.vt_cache);
    commands.discard(&pools.computed.lit, Use::CopyTo, Use::Compute);
}

/// Every resident keeps its slot in the larger pools. The virtual texture is lit again.
fn take_over(commands: &Commands, old: &Pools, new: &Pools) {
    commands.barrier(&[Use::Compute, Use::CopyTo], &[Use::CopyFrom, Use::CopyTo]);
    for (from, to, slot_bytes) in [
        (&old.prisms, &new.prisms, 4 * size_of::<Prism>() as u64),
        (&old.links, &new.links, size_of::<Links>() as u64),
        (&old.stamps, &new.stamps, size_of::<Stamps>() as u64),
    ] {
        for kind in Kind::ALL {
            let region = vk::BufferCopy {
                src_offset: slot_bytes * u64::from(old.layout.first_slot(kind)),
                dst_offset: slot_bytes * u64::from(new.layout.first_slot(kind)),
                size: slot_bytes * u64::from(old.layout.capacities[kind as usize]),
            };
            commands.copy(from, to, &[region]);
        }
    }
    commands.copy_whole(&old.progressive_meshes, &new.progressive_meshes, 0);
    let [old_corners, new_corners] = [old, new].map(|pools| pools.layout.corners_at() as u64);
    let corners =
        vk::BufferCopy { src_offset: old_corners, dst_offset: new_corners, size: old.vertices.bytes - old_corners };
    commands.copy(&old.vertices, &new.vertices, &[vk::BufferCopy::default().size(old_corners)]);
    commands.copy(&old.vertices, &new.vertices, &[corners]);
    commands.copy_whole(&old.indices, &new.indices, 0);
    for (from, to) in old.atlases.iter().zip(&new.atlases) {
        commands.transition(from, Use::Sample, Use::CopyFrom);
        commands.transition(to, Use::Sample, Use::CopyTo);
        commands.copy_layers(from, to);
        commands.transition(to, Use::CopyTo, Use::Sample);
    }
}
