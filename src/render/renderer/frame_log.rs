//! Keeps a record of each picture: what the render thread knew, completed by what the GPU counted and timed.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use super::{TerrainRenderer, gpu_clock::GpuClock, profiler::Profiler};
use crate::{
    capture::{FrameRecord, FrameTimeline, PoolBytes, Statistics, stage_clock::StageClock},
    dataset::Traffic,
    error::Result,
    gpu::CommandCounts,
    render::shared::{FrameUniforms, PADDED_VT_PAGE},
    stream::{Kind, Loader, LoaderCounters, pool::Pool},
    system,
    terrain::camera::Camera,
};

/// Records that nobody takes are dropped beyond this many.
const KEPT_RECORDS: usize = 16;

/// When the work on a frame began, on the wall and on the thread's own clock, which stands still during waits.
#[derive(Clone, Copy)]
pub struct FrameStart {
    wall_ms: f64,
    thread_ms: f64,
}

/// A frame whose commands have all been recorded.
pub struct EncodedFrame {
    pub(super) start: FrameStart,
    pub(super) end_ms: f64,
    pub(super) camera: Camera,
    pub(super) uniforms: FrameUniforms,
    pub(super) counts: CommandCounts,
}

/// Counters that only grow. A record holds their rise since the record before.
#[derive(Clone, Copy, Default)]
struct Totals {
    traffic: Traffic,
    loader: LoaderCounters,
    evictions: u32,
    submissions: u64,
}

/// The records of the frames in flight, and of the last few that have finished.
pub struct FrameLog {
    epoch: Instant,
    /// For each frame in flight.
    pending: Vec<Option<FrameRecord>>,
    finished: VecDeque<FrameRecord>,
    pub pictures: u32,
    totals: Totals,
    /// At the record before the last.
    totals_before: Totals,
    bytes_uploaded: u64,
    last_finish_ms: f64,
    pub gpu_clock: GpuClock,
    pub stages: StageClock,
    pub profiler: Profiler,
    /// New passes have been taken into use since the last record.
    pub has_new_passes: bool,
}

fn thread_ms() -> f64 {
    system::thread_time().as_secs_f64() * 1e3
}

impl FrameLog {
    pub fn new(frames_in_flight: usize) -> Self {
        Self {
            epoch: Instant::now(),
            pending: vec![None; frames_in_flight],
            finished: VecDeque::with_capacity(KEPT_RECORDS),
            pictures: 0,
            totals: Totals::default(),
            totals_before: Totals::default(),
            bytes_uploaded: 0,
            last_finish_ms: 0.0,
            gpu_clock: GpuClock::default(),
            stages: StageClock::default(),
            profiler: Profiler::default(),
            has_new_passes: true,
        }
    }

    pub fn now_ms(&self) -> f64 {
        self.epoch.elapsed().as_secs_f64() * 1e3
    }

    pub fn start_frame(&self) -> FrameStart {
        FrameStart { wall_ms: self.now_ms(), thread_ms: thread_ms() }
    }

    pub fn add_record(&mut self, record: FrameRecord) {
        if self.finished.len() == KEPT_RECORDS {
            self.finished.pop_front();
        }
        self.finished.push_back(record);
    }

    /// Takes the last record, and joins it to that of a poster's earlier pieces.
    pub fn merge_last_record(&mut self, earlier: Option<FrameRecord>) -> Option<FrameRecord> {
        let last = self.finished.pop_back()?;
        Some(earlier.map_or(last, |earlier| earlier.joined(&last)))
    }

    /// The last record's picture was asked for at this time.
    pub fn note_wait_since(&mut self, asked_ms: f64) {
        if let Some(record) = self.finished.back_mut() {
            record.wait_ms = record.timeline.start_ms - asked_ms;
        }
    }

    /// Takes back the last record, whose picture has finished and must be drawn again. Its loading goes to the next.
    pub fn withdraw_record(&mut self) {
        if let Some(record) = self.finished.pop_back() {
            self.pictures -= 1;
            self.totals = self.totals_before;
            self.bytes_uploaded += record.bytes_uploaded;
            self.has_new_passes |= record.compiling;
            self.stages.put_back(&record.stage_ms);
            self.profiler.withdraw(&record.timeline, self.stages.tracer());
        }
    }
}

impl TerrainRenderer {
    /// Counts what the last frame uploads. Frames that only load add to the next picture's record.
    pub(super) fn count_uploads(&mut self) {
        for upload in &self.frames[self.last_slot()].uploads {
            self.log.bytes_uploaded += self.pools.layout.upload_bytes[Kind::of(upload.key) as usize] as u64;
        }
    }

    /// Opens the record of the last frame, which is on its way to the GPU.
    pub(super) fn open_record(&mut self, frame: &EncodedFrame) {
        let pager = &self.pager;
        let now = Totals {
            traffic: self.dataset.traffic(),
            loader: pager.loader.counters(),
            evictions: pager.evictions(),
            submissions: self.gpu.submissions(),
        };
        let before = std::mem::replace(&mut self.log.totals, now);
        self.log.totals_before = before;
        let [groups, height_tile, _] = frame.uniforms.pools;
        let (slot, settings) = (self.last_slot(), &self.effective_settings);
        let ms = |time: Duration| time.as_secs_f64() * 1e3;
        self.log.pending[slot] = Some(FrameRecord {
            frame: self.log.pictures,
            camera: frame.camera.into(),
            cpu_ms: thread_ms() - frame.start.thread_ms,
            bound_px: groups.threshold_px.into(),
            texture_bound_px: height_tile.threshold_px.into(),
            bytes_read: now.traffic.bytes - before.traffic.bytes,
            reads: now.traffic.reads - before.traffic.reads,
            bytes_decoded: now.loader.bytes_decoded - before.loader.bytes_decoded,
            bytes_uploaded: std::mem::take(&mut self.log.bytes_uploaded),
            queued: now.loader.queued,
            loading: now.loader.active,
            cache_hits: now.loader.hits - before.loader.hits,
            cache_misses: now.loader.misses - before.loader.misses,
            evictions: now.evictions - before.evictions,
            submissions: (now.submissions - before.submissions) as u32,
            dispatches: frame.counts.dispatches,
            barriers: frame.counts.barriers,
            max_draws: frame.counts.max_draws,
            resident_bytes: self.pools.layout.bytes_of(pager.pools.each_ref().map(Pool::resident)),
            gpu_memory_bytes: self.gpu.allocated_bytes(),
            popping_px: self.profiles.then_some(0.0),
            read_ms: ms(now.loader.reading - before.loader.reading),
            decode_ms: ms(now.loader.decoding - before.loader.decoding),
            pool_bytes: self.pool_bytes(pager.pools.each_ref().map(Pool::resident), 0),
            starved: pager.threshold_scales().into_iter().any(|scale| scale > 1.0),
            compiling: std::mem::take(&mut self.log.has_new_passes) || self.compilation.is_some(),
            look: Some([settings.fov, settings.roll, settings.sun[0], settings.sun[1]]),
            timeline: FrameTimeline {
                start_ms: frame.start.wall_ms,
                submitted_ms: frame.end_ms,
                ..FrameTimeline::default()
            },
            ..FrameRecord::default()
        });
        self.log.pictures += 1;
    }

    /// Of so many slots of each pool, and pages of the virtual texture.
    pub fn pool_bytes(&self, slots: [u32; 3], pages: u32) -> PoolBytes {
        let [patches, heights, imagery] = self.pools.layout.bytes_of_each(slots);
        PoolBytes {
            patches,
            heights,
            imagery,
            virtual_texture: u64::from(pages) * u64::from(4 * PADDED_VT_PAGE.pow(2)),
        }
    }

    /// The slot's frame has finished. Returns its record, if it was a picture.
    pub(super) fn close_record(&mut self, slot: usize) -> Result<Option<FrameRecord>> {
        let Some(mut record) = self.log.pending[slot].take() else { return self.profile_loading(slot).map(|()| None) };
        // A frame's time runs to its fence from the fence before, or from its own start if the GPU was idle by then.
        let now_ms = self.log.now_ms();
        record.frame_ms = now_ms - self.log.last_finish_ms.max(record.timeline.start_ms);
        self.log.last_finish_ms = now_ms;
        self.frames[slot].counters().add_to(&mut record, self.frames[slot].layout.vt_slots);
        record.pool_bytes.virtual_texture = self.pool_bytes([0; 3], record.lit_tiles).virtual_texture;
        record.stage_ms = self.log.stages.take_times();
        record.pipeline = self.frames[slot].queries.statistics()?.map(Statistics::of);
        self.profile_picture(slot, &mut record)?;
        self.log.add_record(record);
        Ok(Some(record))
    }

    /// Oldest first.
    pub fn take_records(&mut self) -> impl Iterator<Item = FrameRecord> {
        self.log.finished.drain(..)
    }

    /// What the times of records count from.
    pub fn epoch(&self) -> Instant {
        self.log.epoch
    }
}
