//! Marks the cut of each pool, asks for what it lacks, and fills the page table.

use crate::{
    capture::Pass,
    error::Result,
    gpu::{Pipeline, Use},
    render::{FrameContext, shaders::ShaderCompiler},
    stream::Kind,
};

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
        commands.dispatch(&self.refine, [Kind::ALL.len() as u32, frame.uniforms.frustum_count]);
        frame.between_dispatches();
    }
}
