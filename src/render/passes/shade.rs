//! Colours each pixel once, from its depth.

use ash::vk::{self, CompareOp};
use bytemuck::{Pod, Zeroable};

use crate::{
    capture::Pass,
    error::Result,
    gpu::{Attachment, Load, Pipeline, RasterState, Transition, Use},
    render::{COLOUR_FORMAT, FrameContext, shaders::ShaderCompiler, targets::DEPTH_FORMAT},
    settings::ShadeIn,
};

/// The pixels along a workgroup of `shade.comp`.
const WORKGROUP_PX: u32 = 8;

/// What one dispatch works out for all pixels.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct ShadeCounters {
    pub atmosphere: [f32; 16],
}

/// Deferred shading, from the depth image and the virtual texture.
pub struct ShadePass {
    /// Not for a mask, nor for a CPU device's fragment shaders.
    constants: Option<Pipeline>,
    /// There is one of these two at least.
    fragments: Option<Pixels>,
    compute: Option<Pipeline>,
}

/// Whether one shader colours all pixels, or the ground and the sky have one each.
enum Pixels {
    Whole(Pipeline),
    /// With one sample a pixel, a depth test can give the ground and the sky a shader each. That spares a CPU device,
    /// which runs both sides of a branch.
    Split([Pipeline; 2]),
}

impl Pixels {
    fn new(compiler: &ShaderCompiler) -> Result<Self> {
        let pipeline = |name: &str, test: Option<CompareOp>| {
            let depth = test.map(|test| (DEPTH_FORMAT, test));
            let raster =
                RasterState { colour: Some(COLOUR_FORMAT), depth, keeps_depth: true, ..RasterState::default() };
            compiler.graphics(name, &["shade/screen.vert", &format!("shade/{name}.frag")], raster)
        };
        // A user's own shader for every pixel must not be passed over.
        let has_only_whole = compiler.is_replaced("shade/shade.frag") && !compiler.is_replaced("shade/ground.frag");
        if compiler.variant.samples > 1 || has_only_whole || compiler.variant.has_plain_backdrop() {
            return pipeline("shade", None).map(Self::Whole);
        }
        Ok(Self::Split([pipeline("ground", Some(CompareOp::LESS))?, pipeline("backdrop", Some(CompareOp::EQUAL))?]))
    }

    fn record(&self, frame: &FrameContext) {
        let (commands, colour) = (frame.commands, &frame.targets.colour);
        let (attachment, pipelines) = match self {
            Self::Whole(pipeline) => (Attachment::Colour(colour), std::slice::from_ref(pipeline)),
            Self::Split(pipelines) => (Attachment::Tested { colour, depth: &frame.targets.depth }, &pipelines[..]),
        };
        commands.render(attachment, Load::Discard, || {
            for pipeline in pipelines {
                commands.use_graphics(pipeline, vk::PrimitiveTopology::TRIANGLE_LIST, None);
                commands.draw(3);
            }
        });
    }
}

impl ShadePass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        // A user's own fragment shader must not be passed over.
        let has_own_fragments = ["shade/shade.frag", "shade/ground.frag"].iter().any(|path| compiler.is_replaced(path));
        let stage = match compiler.variant.shade_in {
            ShadeIn::Auto if has_own_fragments && !compiler.is_replaced("shade/shade.comp") => ShadeIn::Fragment,
            stage => stage,
        };
        let has_constants = compiler.variant.is_lit() && (!compiler.variant.on_cpu || stage == ShadeIn::Compute);
        Ok(Self {
            constants: has_constants.then(|| compiler.compute("shade/constants.comp")).transpose()?,
            fragments: (stage != ShadeIn::Compute).then(|| Pixels::new(compiler)).transpose()?,
            compute: (stage != ShadeIn::Fragment).then(|| compiler.compute("shade/shade.comp")).transpose()?,
        })
    }

    pub fn has_both_stages(&self) -> bool {
        self.fragments.is_some() && self.compute.is_some()
    }

    pub fn stage(&self, prefers_compute: bool) -> ShadeIn {
        let computes = self.compute.is_some() && (prefers_compute || self.fragments.is_none());
        if computes { ShadeIn::Compute } else { ShadeIn::Fragment }
    }

    pub fn record(&self, frame: &FrameContext) {
        self.record_in(self.stage(frame.prefers_compute), frame);
    }

    pub fn record_in(&self, stage: ShadeIn, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Shade);
        let (commands, target) = (frame.commands, &frame.targets.colour);
        if let Some(constants) = &self.constants {
            commands.barrier(&[Use::Compute, Use::Draw], &[Use::Compute]);
            commands.dispatch(constants, [1, 1]);
        }
        let usage = if stage == ShadeIn::Compute { Use::Compute } else { Use::Colour };
        let start = Transition::discarding(target, Use::CopyFrom, usage);
        commands.barrier_with(&[Use::Compute], &[Use::Compute, Use::Draw], [start]);
        match (&self.compute, &self.fragments) {
            (Some(compute), _) if stage == ShadeIn::Compute => {
                commands.dispatch(compute, target.shape.size.map(|side| side.div_ceil(WORKGROUP_PX)))
            }
            (_, fragments) => fragments.as_ref().expect("the stage has its pipelines").record(frame),
        }
        commands.transition(target, usage, Use::CopyFrom);
    }
}
