//! One frame between its recording and its fence: its commands, the cells that it copies from, and what it reports.

use ash::vk;

use super::{
    pools::{Plan, Pools, REQUESTS_BYTES},
    shared::{MAX_REQUESTS, Tally},
};
use crate::{
    capture::{FrameRecord, Pass, PassTimes, Statistics},
    dataset::imagery_codec::TEXELS,
    error::Result,
    gpu::{Buffer, Commands, Gpu, Queries, Use},
    stream::{
        Kind,
        pager::{Feedback, Findings, Request, Upload},
        pool::{Links, Stamps},
    },
};

/// Where the report holds the requests and the stamps, after the tally.
const REQUESTS_AT: usize = size_of::<Tally>();
const STAMPS_AT: usize = REQUESTS_AT + REQUESTS_BYTES;

pub struct InFlight {
    /// First, so that dropping waits for the GPU before it frees the rest.
    pub commands: Commands,
    pub queries: Queries,
    pub links: Buffer,
    report: Buffer,
    pub uploads: Vec<Upload>,
    /// 0 until it has been submitted.
    pub number: u32,
    pub rungs: [u32; 3],
    /// The slots in use in each pool.
    pub slots: [u32; 3],
    /// What the render thread knew, for a frame that is to be recorded.
    pub record: Option<FrameRecord>,
}

impl InFlight {
    pub fn new(gpu: &Gpu, plan: &Plan) -> Result<Self> {
        Ok(Self {
            commands: Commands::new(gpu, "a frame's commands")?,
            queries: Queries::new(gpu, false, false)?,
            links: Buffer::host(gpu, "changed links", plan.slots() * size_of::<Links>())?,
            report: Buffer::host(gpu, "a frame's report", STAMPS_AT + plan.slots() * size_of::<Stamps>())?,
            uploads: Vec::new(),
            number: 0,
            rungs: [0; 3],
            slots: [0; 3],
            record: None,
        })
    }

    /// Copies the tally, the requests and the stamps to where the render thread can read them.
    pub fn copy_report(&self, pools: &Pools) {
        self.commands.barrier(&[Use::Compute, Use::CopyTo], &[Use::CopyFrom]);
        for (from, at) in [(&pools.tally, 0), (&pools.requests, REQUESTS_AT), (&pools.stamps, STAMPS_AT)] {
            self.commands.copy(
                from,
                &self.report,
                &[vk::BufferCopy { src_offset: 0, dst_offset: at as u64, size: from.bytes }],
            );
        }
        self.commands.barrier(&[Use::CopyTo], &[Use::Host]);
    }

    /// The frame has finished, as for the methods below.
    pub fn tally(&self) -> &Tally {
        &self.report.read(0, 1)[0]
    }

    pub fn feedback(&self, plan: &Plan) -> Feedback<'_> {
        if self.number == 0 {
            return Feedback::default();
        }
        let findings = |kind: Kind| {
            let (pool, tally) = (kind as usize, self.tally());
            let requests = |lens: usize| {
                let at = REQUESTS_AT + (2 * pool + lens) * MAX_REQUESTS * size_of::<Request>();
                self.report.read(at, MAX_REQUESTS.min(tally.requests[pool][lens] as usize))
            };
            let stamps = self
                .report
                .read(STAMPS_AT + plan.first_slot(kind) as usize * size_of::<Stamps>(), self.slots[pool] as usize);
            Findings { rung: self.rungs[pool], used: tally.used[pool], requests: [0, 1].map(requests), stamps }
        };
        Feedback { frame: self.number, pools: Kind::ALL.map(findings) }
    }

    /// Adds what the GPU counted and timed. `gpu_ms_at` turns a tick into the time on the GPU's clock.
    pub fn take_record(&mut self, gpu_ms_at: impl FnOnce(u64) -> f64) -> Result<Option<FrameRecord>> {
        let Some(mut record) = self.record.take() else { return Ok(None) };
        let tally = self.tally();
        record.triangles += u64::from(tally.triangles);
        record.patches += tally.draws.iter().sum::<u32>();
        record.occluded_triangles = tally.occluded_triangles.into();
        record.texels = u64::from(tally.used[1][0] + tally.used[2][0]) * TEXELS as u64;
        record.error_px = f32::from_bits(tally.error_bits).into();
        record.requests = tally.requests.iter().map(|lenses| lenses[0]).sum();
        record.pipeline = self.queries.statistics()?.map(Statistics::from);
        if let Some((tick, spans)) = self.queries.spans()? {
            let mut times = PassTimes::default();
            for (span, slot) in spans.zip(&mut record.timeline.passes) {
                let pass = Pass::ALL.into_iter().find(|pass| pass.label() == span.name).expect("only passes are timed");
                times[pass] += span.end_ms - span.start_ms;
                times.total = span.end_ms;
                *slot = Some((pass, span.start_ms as f32, span.end_ms as f32));
            }
            (record.gpu_ms, record.timeline.gpu_start_ms) = (Some(times), gpu_ms_at(tick));
        }
        Ok(Some(record))
    }
}
