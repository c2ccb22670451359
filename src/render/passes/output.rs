//! Copies the frame's counters, requests and stamps to where the render thread can read them.

use crate::{
    capture::Pass,
    gpu::Use,
    render::{
        FrameContext,
        in_flight::{COUNTERS_AT, REQUESTS_AT, STAMPS_AT},
    },
};

pub struct OutputPass;

impl OutputPass {
    pub fn record(&self, frame: &FrameContext) {
        let _scope = frame.scope(Pass::Output);
        let FrameContext { commands, pools, in_flight, .. } = *frame;
        commands.barrier(&[Use::Compute, Use::CopyTo], &[Use::CopyFrom]);
        commands.copy_whole(&pools.counters, &in_flight.report, COUNTERS_AT);
        commands.copy_whole(&pools.requests, &in_flight.report, REQUESTS_AT);
        commands.copy_whole(&pools.stamps, &in_flight.report, STAMPS_AT);
        commands.barrier(&[Use::CopyTo], &[Use::Host]);
    }
}
