//! Marks the cut of each pool, asks for what it lacks, and fills the page table.

use bytemuck::{Pod, Zeroable};

use crate::{
    capture::Pass,
    error::Result,
    gpu::{Pipeline, Use},
    render::{FrameContext, shaders::ShaderCompiler},
    stream::Kind,
};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RefineConstants {
    pub pool: u32,
    pub frustum: u32,
}

pub struct RefinePass {
    refine: Pipeline,
    pages: Pipeline,
}

impl RefinePass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        Ok(Self { refine: compiler.compute("refine/refine.comp")?, pages: compiler.compute("refine/pages.comp")? })
    }

    pub fn record(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Refine);
        let commands = frame.commands;
        commands.barrier(&[Use::CopyTo, Use::Compute], &[Use::Compute, Use::Draw]);
        let kinds = || Kind::ALL.into_iter().filter(|&kind| frame.slots_in_use(kind) > 0);
        for kind in kinds() {
            for frustum in 0..frame.uniforms.frustum_count {
                commands.push(&self.refine, &RefineConstants { pool: kind as u32, frustum });
                commands.dispatch(&self.refine, frame.over_slots(kind, 4));
                frame.between_dispatches();
            }
        }
        for kind in kinds().filter(|kind| kind.layer().is_some()) {
            commands.push(&self.pages, &RefineConstants { pool: kind as u32, frustum: 0 });
            commands.dispatch(&self.pages, frame.over_slots(kind, 1));
            frame.between_dispatches();
        }
    }
}
