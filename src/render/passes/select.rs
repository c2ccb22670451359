//! Chooses the patches and their steps, and writes their indices and the early list of draws.

use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};

use super::draw::DrawList;
use crate::{
    capture::Pass,
    error::Result,
    gpu::Pipeline,
    render::{FrameContext, shaders::ShaderCompiler, shared::FrameCounters},
};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct IndicesConstants {
    pub list: u32,
}

pub struct SelectPass {
    select: Pipeline,
    order: Pipeline,
    indices: Pipeline,
}

impl SelectPass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        Ok(Self {
            select: compiler.compute("select/select.comp")?,
            order: compiler.compute("select/order.comp")?,
            indices: compiler.compute("select/indices.comp")?,
        })
    }

    pub fn record(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Select);
        let (commands, counters) = (frame.commands, &frame.pools.counters);
        commands.dispatch_indirect(&self.select, counters, offset_of!(FrameCounters, cut_dispatch));
        frame.between_dispatches();
        commands.dispatch_indirect(&self.order, counters, offset_of!(FrameCounters, visible_dispatch));
    }

    /// Brings up to date the indices of the patches on a list. Those that stay hidden need none.
    pub fn record_indices(&self, frame: &FrameContext, list: DrawList) {
        let _scope = frame.scope(Pass::Select);
        let arguments = offset_of!(FrameCounters, stale_dispatches) + list as usize * size_of::<[u32; 3]>();
        frame.between_dispatches();
        frame.commands.push(&self.indices, &IndicesConstants { list: list as u32 });
        frame.commands.dispatch_indirect(&self.indices, &frame.pools.counters, arguments);
    }
}
