//! The render thread's share of a frame record: its clocks, and the counters since the record before.

use std::time::Instant;

use rustix::time::{ClockId, clock_gettime};

use super::pools::Plan;
use crate::{
    capture::{FrameRecord, Timeline},
    dataset::{Dataset, Traffic},
    gpu::Adapter,
    stream::{
        Counters, Kind,
        pager::{Pager, Upload},
    },
};

/// When the work on a frame began, on the wall and on the thread's own clock, which stands still during waits.
#[derive(Clone, Copy)]
pub struct Started {
    wall_ms: f64,
    thread_ms: f64,
}

pub struct Meter {
    pub epoch: Instant,
    records: u32,
    traffic: Traffic,
    counters: Counters,
    evictions: u32,
    bytes_uploaded: u64,
    last_finish_ms: f64,
    /// The latest tick of the GPU's clock, and its time. Adding up the steps lets the counter wrap.
    gpu_clock: Option<(u64, f64)>,
}

fn thread_ms() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 * 1e-6
}

impl Meter {
    pub fn new() -> Self {
        let (records, traffic, counters, evictions, bytes_uploaded, last_finish_ms, gpu_clock) = Default::default();
        Self { epoch: Instant::now(), records, traffic, counters, evictions, bytes_uploaded, last_finish_ms, gpu_clock }
    }

    pub fn now_ms(&self) -> f64 {
        self.epoch.elapsed().as_secs_f64() * 1e3
    }

    pub fn start(&self) -> Started {
        Started { wall_ms: self.now_ms(), thread_ms: thread_ms() }
    }

    pub fn count_uploads(&mut self, uploads: &[Upload], plan: &Plan) {
        self.bytes_uploaded +=
            uploads.iter().map(|upload| plan.upload_bytes[Kind::of(upload.key) as usize] as u64).sum::<u64>();
    }

    pub fn record(
        &mut self,
        started: Started,
        submitted_ms: f64,
        dataset: &Dataset,
        pager: &Pager,
        plan: &Plan,
    ) -> FrameRecord {
        let (traffic, counters) = (dataset.traffic(), pager.loader.counters());
        let record = FrameRecord {
            frame: self.records,
            cpu_ms: thread_ms() - started.thread_ms,
            bytes_read: traffic.bytes - self.traffic.bytes,
            reads: traffic.reads - self.traffic.reads,
            bytes_decoded: counters.bytes_decoded - self.counters.bytes_decoded,
            bytes_uploaded: std::mem::take(&mut self.bytes_uploaded),
            queued: counters.queued,
            loading: counters.active,
            cache_hits: counters.hits - self.counters.hits,
            cache_misses: counters.misses - self.counters.misses,
            evictions: pager.evictions - self.evictions,
            resident_bytes: pager
                .pools
                .iter()
                .zip(plan.slot_bytes)
                .map(|(pool, bytes)| u64::from(pool.resident()) * bytes)
                .sum(),
            timeline: Timeline { start_ms: started.wall_ms, submitted_ms, ..Timeline::default() },
            ..FrameRecord::default()
        };
        (self.records, self.traffic, self.counters, self.evictions) =
            (self.records + 1, traffic, counters, pager.evictions);
        record
    }

    pub fn gpu_ms_at(&mut self, adapter: &Adapter, tick: u64) -> f64 {
        let ms = self.gpu_clock.map_or(0.0, |(last, ms)| ms + adapter.ms_between(last, tick));
        self.gpu_clock = Some((tick, ms));
        ms
    }

    /// A frame's time runs to its fence from the fence before, or from its own start if the GPU was idle by then.
    pub fn finish(&mut self, record: &mut FrameRecord) {
        let now_ms = self.now_ms();
        record.frame_ms = now_ms - self.last_finish_ms.max(record.timeline.start_ms);
        self.last_finish_ms = now_ms;
    }
}
