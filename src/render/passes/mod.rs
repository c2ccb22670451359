//! The passes. Each owns its pipelines, push constants and barriers, and has a folder of that name in `shaders/`.

mod air;
pub mod base;
pub mod composite;
mod draw;
mod features;
mod light;
pub mod occlude;
mod output;
pub mod overlay;
pub mod pick;
pub mod refine;
pub mod select;
mod shade;
mod upload;

pub use self::{draw::DrawList, overlay::UserInterface};
use super::{
    shaders::{Pipelines, ShaderCompiler},
    variant::Variant,
};
use crate::{error::Result, terrain::placement::Placement, util::parallel::join};

/// Every pass, compiled for one variant.
pub struct Passes {
    pub variant: Variant,
    pub upload: upload::UploadPass,
    pub refine: refine::RefinePass,
    pub select: select::SelectPass,
    pub draw: draw::DrawPass,
    pub occlude: occlude::OccludePass,
    /// A mask has neither.
    pub light: Option<light::LightPass>,
    pub air: Option<air::AirPass>,
    pub shade: shade::ShadePass,
    pub base: Option<base::BasePass>,
    pub features: features::FeaturesPass,
    pub overlay: overlay::OverlayPass,
    pub output: output::OutputPass,
    pub pick: pick::PickPass,
    /// Only for a host's images.
    pub composite: Option<composite::CompositePass>,
    /// Those of all the passes.
    pub pipelines: Pipelines,
}

impl Passes {
    /// Compiles them side by side.
    pub fn new(compiler: &ShaderCompiler, placement: &Placement) -> Result<Self> {
        std::thread::scope(|scope| {
            let is_lit = compiler.variant.is_lit();
            let light = scope.spawn(move || is_lit.then(|| light::LightPass::new(compiler)).transpose());
            let air =
                scope.spawn(move || (is_lit && compiler.variant.air).then(|| air::AirPass::new(compiler)).transpose());
            let shade = scope.spawn(|| shade::ShadePass::new(compiler));
            let refine = scope.spawn(|| refine::RefinePass::new(compiler));
            let select = scope.spawn(|| select::SelectPass::new(compiler));
            let occlude = scope.spawn(|| occlude::OccludePass::new(compiler));
            let host = compiler.variant.host;
            Ok(Self {
                variant: compiler.variant,
                upload: upload::UploadPass,
                output: output::OutputPass,
                draw: draw::DrawPass::new(compiler)?,
                features: features::FeaturesPass::new(compiler)?,
                overlay: overlay::OverlayPass::new(compiler)?,
                base: compiler.variant.base.then(|| base::BasePass::new(compiler, placement)).transpose()?,
                pick: pick::PickPass::new(compiler)?,
                composite: host.map(|formats| composite::CompositePass::new(compiler, formats)).transpose()?,
                refine: join(refine)?,
                select: join(select)?,
                occlude: join(occlude)?,
                light: join(light)?,
                air: join(air)?,
                shade: join(shade)?,
                pipelines: compiler.pipelines(),
            })
        })
    }
}
