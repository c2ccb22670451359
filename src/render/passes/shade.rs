//! Colours each pixel once, from its depth.

use ash::vk;

use crate::{
    capture::Pass,
    error::Result,
    gpu::{Attachment, Load, Pipeline, Raster, Use},
    render::{FrameContext, PICTURE_FORMAT, shaders::ShaderCompiler},
};

pub struct ShadePass {
    shade: Pipeline,
}

impl ShadePass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        let raster = Raster { colour: Some(PICTURE_FORMAT), ..Raster::default() };
        Ok(Self { shade: compiler.graphics("shade", &["shade/screen.vert", "shade/shade.frag"], raster)? })
    }

    pub fn record(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Shade);
        let (commands, picture) = (frame.commands, &frame.targets.picture);
        commands.barrier(&[Use::Compute], &[Use::Draw]);
        commands.discard(picture, Use::CopyFrom, Use::Colour);
        commands.render(Attachment::Colour(picture), Load::Discard, || {
            commands.use_graphics(&self.shade, vk::PrimitiveTopology::TRIANGLE_LIST, None);
            commands.draw(3);
        });
        commands.transition(picture, Use::Colour, Use::CopyFrom);
    }
}
