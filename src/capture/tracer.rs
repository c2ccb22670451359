//! What the threads tell a trace as they work. Turning that into text is left to another thread.

use std::{sync::Arc, time::Instant};

use crossbeam::channel::Sender;

use super::{FrameTimeline, Pass, Statistics};
use crate::{dataset::format::key::Key, layer::source::LayerTile};

/// A thread's read or decode.
#[derive(Clone, Copy, Debug)]
pub struct IoSpan {
    pub thread: usize,
    pub name: &'static str,
    pub ms: [f64; 2],
    pub bytes: u64,
    /// There is none for a read ahead.
    pub request: Option<TracedRequest>,
}

/// One request for an item, on its way from the GPU's feedback to its first draw.
#[derive(Clone, Copy, Debug)]
pub struct TracedRequest {
    pub key: Key,
    /// No other request has it.
    pub id: u64,
    /// When it was made, or its last step ended.
    pub since_ms: f64,
    pub has_started: bool,
}

/// A thread's reading and warping of one tile of a layer.
#[derive(Clone, Copy, Debug)]
pub struct LayerRead {
    pub thread: usize,
    pub layer: u32,
    pub tile: LayerTile,
    pub asked_ms: f64,
    pub ms: [f64; 2],
    /// Of its texels.
    pub bytes: u64,
}

/// One dispatch or draw.
#[derive(Clone, Debug)]
pub struct CommandSpan {
    pub name: Arc<str>,
    pub ms: [f64; 2],
    pub statistics: Option<Statistics>,
}

/// Something that has happened. Times are on the clock of the frames' records.
#[derive(Clone, Debug)]
pub enum TraceEvent {
    /// A span of the render thread.
    Thread {
        name: &'static str,
        ms: [f64; 2],
    },
    Io(IoSpan),
    Layer(LayerRead),
    /// A submission that made no picture.
    Gpu {
        name: &'static str,
        timeline: Box<FrameTimeline>,
    },
    Commands(Vec<CommandSpan>),
    /// Requests have reached the upload or the draw of a submission.
    Arrivals {
        pass: Pass,
        ids: Vec<u64>,
        timeline: Box<FrameTimeline>,
    },
}

/// Where events go. Clones feed the same trace.
#[derive(Clone, Debug)]
pub struct Tracer {
    pub epoch: Instant,
    pub events: Sender<TraceEvent>,
}

impl Tracer {
    /// It is negative before the epoch.
    pub fn ms(&self, instant: Instant) -> f64 {
        let [after, before] =
            [(instant, self.epoch), (self.epoch, instant)].map(|(a, b)| a.saturating_duration_since(b));
        1e3 * (after.as_secs_f64() - before.as_secs_f64())
    }

    pub fn send(&self, event: TraceEvent) {
        // The trace may have ended.
        let _ = self.events.send(event);
    }
}
