//! Chooses the patches and their steps, and writes their indices and the early list of draws.

use std::mem::offset_of;

use crate::{
    capture::Pass,
    error::Result,
    gpu::Pipeline,
    render::{FrameContext, shaders::ShaderCompiler, shared::FrameCounters},
    stream::Kind,
};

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
        commands.dispatch(&self.select, frame.over_slots(Kind::Groups, 4));
        frame.between_dispatches();
        commands.dispatch_indirect(&self.order, counters, offset_of!(FrameCounters, visible_dispatch));
        frame.between_dispatches();
        commands.dispatch_indirect(&self.indices, counters, offset_of!(FrameCounters, stale_dispatch));
    }
}
