//! Finds the lit tiles that the depth image shows, and lights those that the cache lacks. See `shaders/light/cache.glsl`.

use std::mem::offset_of;

use crate::{
    capture::Pass,
    error::Result,
    gpu::{Pipeline, Use},
    render::{
        FrameContext,
        shaders::ShaderCompiler,
        shared::{FrameCounters, MARKS_A_THREAD, WORKGROUP},
    },
};

const MARK_WORKGROUP_SIDE: u32 = 8;
const REQUESTS: usize = offset_of!(FrameCounters, lit_dispatch);

pub struct LightPass {
    mark: Pipeline,
    mark_px: u32,
    sources: Pipeline,
    claim: Pipeline,
    allocate: Pipeline,
    schedule: Pipeline,
    /// Only with shadows.
    horizon: Option<Pipeline>,
    /// For coarse tiles, and for those finer than the relief.
    texels: [Pipeline; 2],
}

impl LightPass {
    pub fn new(compiler: &ShaderCompiler) -> Result<Self> {
        let [mark, sources, claim, allocate, schedule, coarse, fine] = compiler.computes([
            "light/mark.comp",
            "light/sources.comp",
            "light/claim.comp",
            "light/allocate.comp",
            "light/schedule.comp",
            "light/coarse.comp",
            "light/fine.comp",
        ])?;
        let horizon = compiler.variant.shadows.then(|| compiler.compute("light/horizon.comp")).transpose()?;
        Ok(Self {
            mark,
            mark_px: compiler.variant.mark_px(),
            sources,
            claim,
            allocate,
            schedule,
            horizon,
            texels: [coarse, fine],
        })
    }

    pub fn record(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Light);
        let (commands, counters) = (frame.commands, &frame.pools.counters);
        let dispatch = |pipeline, arguments| {
            frame.between_dispatches();
            commands.dispatch_indirect(pipeline, counters, arguments);
        };
        self.find_sources(frame);
        frame.between_dispatches();
        commands.dispatch(&self.claim, [frame.pools.layout.lit_slots.div_ceil(WORKGROUP), 1]);
        dispatch(&self.allocate, REQUESTS);
        dispatch(&self.schedule, REQUESTS);
        self.horizon.iter().for_each(|horizon| dispatch(horizon, offset_of!(FrameCounters, horizon_dispatch)));
        for (kind, pipeline) in self.texels.iter().enumerate() {
            dispatch(pipeline, offset_of!(FrameCounters, light_dispatches) + kind * size_of::<[u32; 3]>());
        }
    }

    /// Only asks for what lighting would read.
    pub fn record_survey(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Light);
        self.find_sources(frame);
    }

    fn find_sources(&self, frame: &FrameContext) {
        let commands = frame.commands;
        let [width, height] =
            frame.targets.depth.shape.size.map(|side| side.div_ceil(self.mark_px * MARK_WORKGROUP_SIDE));
        commands.barrier(&[Use::Draw, Use::Compute], &[Use::Compute]);
        commands.dispatch(&self.mark, [width.div_ceil(MARKS_A_THREAD), height]);
        frame.between_dispatches();
        commands.dispatch_indirect(&self.sources, &frame.pools.counters, REQUESTS);
    }
}
