//! Draws the overlays on the finished picture: polygons, then lines, then points with their labels.

use std::mem::offset_of;

use ash::vk::{CompareOp, PrimitiveTopology};
use bytemuck::{Pod, Zeroable};

use super::FrameCounters;
use crate::{
    capture::Pass,
    error::Result,
    gpu::{Attachment, Load, Pipeline, RasterState, Use},
    render::{
        COLOUR_FORMAT, FrameContext,
        features::FeatureConstants,
        shaders::ShaderCompiler,
        shared::{DECLUTTER_ROUNDS, WORKGROUP},
        targets::DEPTH_FORMAT,
    },
};

/// Compute shaders in turn, and a draw of what they leave.
struct Stages<const N: usize> {
    computes: [Pipeline; N],
    draw: Pipeline,
}

impl<const N: usize> Stages<N> {
    fn new(compiler: &ShaderCompiler, computes: [&str; N], name: &str, raster: RasterState) -> Result<Self> {
        let [vertex, fragment] = ["vert", "frag"].map(|stage| format!("features/{name}.{stage}"));
        Ok(Self {
            computes: compiler.computes(computes)?,
            draw: compiler.graphics(name, &[&vertex, &fragment], raster)?,
        })
    }
}

/// The lines and the marks in view, and their draws.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct FeatureCounters {
    pub line_points: u32,
    pub line_dispatch: [u32; 3],
    pub line_draw: [u32; 4],
    pub marks_in_view: u32,
    pub mark_dispatch: [u32; 3],
    pub sprite_draw: [u32; 4],
    pub marks_fade: u32,
}

impl FeatureCounters {
    /// As a frame starts.
    pub fn cleared() -> Self {
        Self {
            line_dispatch: [0, 1, 1],
            line_draw: [0, 1, 0, 0],
            mark_dispatch: [0, 1, 1],
            sprite_draw: [0, 1, 0, 0],
            ..Self::default()
        }
    }
}

/// Draws polygons, lines and labelled points.
pub struct FeaturesPass {
    fills: Option<Pipeline>,
    /// With one sample a pixel, a depth test keeps the fills off the sky.
    tests_depth: bool,
    lines: Option<Stages<3>>,
    marks: Option<Stages<4>>,
}

impl FeaturesPass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        let (kinds, raster) = (
            compiler.variant.features,
            RasterState { colour: Some(COLOUR_FORMAT), blends: true, ..RasterState::default() },
        );
        let depth = (compiler.variant.samples == 1).then_some((DEPTH_FORMAT, CompareOp::LESS));
        let fills = || {
            compiler.graphics(
                "fill",
                &["shade/screen.vert", "features/fill.frag"],
                RasterState { depth, keeps_depth: true, ..raster },
            )
        };
        let line_shaders = ["features/count.comp", "features/cut.comp", "features/drape.comp"];
        let mark_shaders =
            ["features/sight.comp", "features/declutter.comp", "features/fade.comp", "features/list.comp"];
        let lines = || Stages::new(compiler, line_shaders, "line", raster);
        let marks = || Stages::new(compiler, mark_shaders, "sprite", raster);
        Ok(Self {
            fills: kinds.fills.then(fills).transpose()?,
            tests_depth: depth.is_some(),
            lines: kinds.lines.then(lines).transpose()?,
            marks: kinds.marks.then(marks).transpose()?,
        })
    }

    pub fn record(&self, frame: &FrameContext) {
        // While other passes are being compiled, the table may lack a kind that these have.
        let kinds = frame.features.table.kinds;
        let fills = self.fills.as_ref().zip(frame.features.filled);
        let (lines, marks) = (self.lines.as_ref().filter(|_| kinds.lines), self.marks.as_ref().filter(|_| kinds.marks));
        if fills.is_none() && lines.is_none() && marks.is_none() {
            return;
        }
        let _scope = frame.scope(Pass::Overlay);
        let (commands, target, counters) = (frame.commands, &frame.targets.colour, &frame.pools.counters);
        commands.barrier(&[Use::Compute, Use::Draw, Use::CopyTo], &[Use::Compute, Use::CopyTo]);
        lines.iter().for_each(|lines| drape_lines(frame, &lines.computes));
        marks.iter().for_each(|marks| choose_marks(frame, &marks.computes));
        commands.barrier(&[Use::Compute], &[Use::Draw]);
        commands.transition(target, Use::CopyFrom, Use::Colour);
        let start = |pipeline, round| {
            commands.push(pipeline, &FeatureConstants { round, ..frame.features.constants });
            commands.use_graphics(pipeline, PrimitiveTopology::TRIANGLE_LIST, None);
        };
        if let Some((fills, area)) = fills {
            let tested = Attachment::Tested { colour: target, depth: &frame.targets.depth };
            commands.render(if self.tests_depth { tested } else { Attachment::Colour(target) }, Load::Keep, || {
                start(fills, 0);
                commands.scissor(area);
                commands.draw(3);
            });
            commands.transition(target, Use::Colour, Use::Colour);
        }
        commands.render(Attachment::Colour(target), Load::Keep, || {
            if let Some(lines) = lines {
                start(&lines.draw, 0);
                commands.draw_indirect(counters, offset_of!(FrameCounters, features.line_draw));
            }
            // Every halo, and then the ink.
            for (marks, round) in marks.iter().flat_map(|marks| [(marks, 0), (marks, 1)]) {
                start(&marks.draw, round);
                commands.draw_indirect(counters, offset_of!(FrameCounters, features.sprite_draw));
            }
        });
        commands.transition(target, Use::Colour, Use::CopyFrom);
    }
}

fn drape_lines(frame: &FrameContext, [count, cut, drape]: &[Pipeline; 3]) {
    let (commands, constants) = (frame.commands, &frame.features.constants);
    commands.push(count, constants);
    for pipeline in [count, cut] {
        commands.dispatch(pipeline, [constants.chunk_count.div_ceil(WORKGROUP), 1]);
        frame.between_dispatches();
    }
    commands.dispatch_indirect(drape, &frame.pools.counters, offset_of!(FrameCounters, features.line_dispatch));
}

fn choose_marks(frame: &FrameContext, [sight, declutter, fade, list]: &[Pipeline; 4]) {
    let (commands, constants) = (frame.commands, frame.features.constants);
    // Occlusion culling is done with it, and it has a word for each cell of the picture.
    commands.zero(&frame.targets.pyramid);
    commands.barrier(&[Use::CopyTo, Use::Compute], &[Use::Compute]);
    commands.push(sight, &constants);
    commands.dispatch(sight, [constants.mark_count.div_ceil(WORKGROUP), 1]);
    for round in 1..=DECLUTTER_ROUNDS + 1 {
        let pipeline = if round <= DECLUTTER_ROUNDS { declutter } else { fade };
        frame.between_dispatches();
        commands.push(pipeline, &FeatureConstants { round, ..constants });
        commands.dispatch_indirect(pipeline, &frame.pools.counters, offset_of!(FrameCounters, features.mark_dispatch));
    }
    frame.between_dispatches();
    commands.dispatch(list, [constants.mark_count.div_ceil(WORKGROUP), 1]);
}
