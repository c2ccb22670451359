//! What one frame holds until the GPU has finished it, and what it then reports.

use super::{
    pool_layout::{PoolLayout, REQUESTS_BYTES},
    shared::{FrameCounters, MAX_REQUESTS},
};
use crate::{
    error::Result,
    gpu::{Buffer, Gpu, Queries},
    stream::{
        Kind,
        pager::{Demand, Feedback, PoolFeedback, Request, Upload},
        pool::{Links, Stamps},
    },
};

/// Where the report holds its three parts.
pub const COUNTERS_AT: usize = 0;
pub const REQUESTS_AT: usize = size_of::<FrameCounters>();
pub const STAMPS_AT: usize = REQUESTS_AT + REQUESTS_BYTES;

pub struct InFlight {
    pub queries: Queries,
    pub links: Buffer,
    pub report: Buffer,
    pub uploads: Vec<Upload>,
    /// What was replaced after this frame was recorded with it.
    pub replaced: Vec<Box<dyn Send>>,
    pub is_pending: bool,
    /// 0 until it has been recorded.
    pub number: u32,
    /// For each pool, the bias of its budget and its slots in use.
    pub biases: [u32; 3],
    pub slots: [u32; 3],
}

impl InFlight {
    pub fn new(gpu: &Gpu, layout: &PoolLayout) -> Result<Self> {
        Ok(Self {
            queries: Queries::new(gpu, false)?,
            links: Buffer::host(gpu, "changed links", layout.slots() * size_of::<Links>())?,
            report: Buffer::host(gpu, "a frame's report", STAMPS_AT + layout.slots() * size_of::<Stamps>())?,
            uploads: Vec::new(),
            replaced: Vec::new(),
            is_pending: false,
            number: 0,
            biases: [0; 3],
            slots: [0; 3],
        })
    }

    /// The frame has finished, as for the methods below.
    pub fn counters(&self) -> &FrameCounters {
        &self.report.read(COUNTERS_AT, 1)[0]
    }

    pub fn feedback(&self, layout: &PoolLayout) -> Feedback<'_> {
        if self.number == 0 {
            return Feedback::default();
        }
        let of_pool = |kind: Kind| {
            let stamps_at = STAMPS_AT + layout.first_slot(kind) as usize * size_of::<Stamps>();
            PoolFeedback {
                bias: self.biases[kind as usize],
                now: self.demand(kind, 0),
                soon: self.demand(kind, 1),
                stamps: self.report.read(stamps_at, self.slots[kind as usize] as usize),
            }
        };
        let lit_share = self.counters().lit_tiles_wanted(layout.lit_slots) as f32 / layout.lit_slots as f32;
        Feedback { frame: self.number, pools: Kind::ALL.map(of_pool), lit_share }
    }

    fn demand(&self, kind: Kind, frustum: usize) -> Demand<'_> {
        let (pool, counters) = (kind as usize, self.counters());
        let at = REQUESTS_AT + (2 * pool + frustum) * MAX_REQUESTS * size_of::<Request>();
        let count = MAX_REQUESTS.min(counters.requests[pool][frustum] as usize);
        Demand { used_slots: counters.used[pool][frustum], requests: self.report.read(at, count) }
    }
}
