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
    pub frustum: u32,
}

pub struct RefinePass {
    refine: Pipeline,
}

impl RefinePass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        Ok(Self { refine: compiler.compute("refine/refine.comp")? })
    }

    pub fn record(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Refine);
        let commands = frame.commands;
        commands.barrier(&[Use::CopyTo, Use::Compute], &[Use::Compute, Use::Draw]);
        for frustum in 0..frame.uniforms.frustum_count {
            commands.push(&self.refine, &RefineConstants { frustum });
            commands.dispatch(&self.refine, [Kind::ALL.len() as u32, 1]);
            frame.between_dispatches();
        }
    }
}
