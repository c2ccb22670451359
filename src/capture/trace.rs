//! A trace for Perfetto, in Chrome's JSON format: the GPU, the render thread and the I/O threads on one clock.

use std::{
    collections::BTreeSet,
    fmt::{Arguments, Write},
};

use serde_json::json;

use super::{
    CaptureFile, FrameRecord, FrameTimeline, Pass,
    tracer::{IoSpan, LayerRead, TraceEvent},
};

const GPU: usize = 1;
const RENDER_THREAD: usize = 2;
const FIRST_IO_THREAD: usize = 3;
const COMMANDS: usize = 100;
const FIRST_LAYER_THREAD: usize = 101;

pub const END: &str = "\n]}\n";

/// Turns frames and events into text, in any order.
pub struct TraceText {
    /// Whoever writes it out may take it at any time.
    pub text: String,
    /// The time that is 0 in the trace.
    origin_ms: f64,
    named_tracks: BTreeSet<usize>,
    last_submitted_ms: f64,
}

/// A GPU may start some work before the last has drained. One track cannot show that, so the later waits.
fn in_turn<T>(spans: impl Iterator<Item = (T, [f64; 2])>) -> impl Iterator<Item = (T, [f64; 2])> {
    let mut free_ms = f64::MIN;
    let mut wait = move |ms: f64| {
        free_ms = free_ms.max(ms);
        free_ms
    };
    spans.map(move |(what, ms)| (what, ms.map(&mut wait)))
}

fn passes_of(timeline: &FrameTimeline) -> impl Iterator<Item = (Pass, [f64; 2])> {
    let spans = timeline.passes.iter().flatten();
    in_turn(spans.map(|it| (it.pass, [it.start_ms, it.end_ms].map(|ms| timeline.gpu_start_ms + f64::from(ms)))))
}

impl TraceText {
    pub fn start(capture: &CaptureFile, origin_ms: f64) -> Self {
        let name = json!(format!("Orogen: {}", capture.dataset.name));
        let text = format!(
            r#"{{"displayTimeUnit":"ms","traceEvents":[{{"ph":"M","pid":1,"tid":{GPU},"name":"process_name","args":{{"name":{name}}}}}"#
        );
        let mut trace = Self { text, origin_ms, named_tracks: BTreeSet::new(), last_submitted_ms: f64::MIN };
        trace.name_track(GPU, &format!("GPU: {}", capture.device.name));
        trace.name_track(RENDER_THREAD, "render thread");
        trace
    }

    fn add(&mut self, phase: char, track: usize, fields: Arguments) {
        let _ = write!(self.text, ",\n{{\"ph\":\"{phase}\",\"pid\":1,\"tid\":{track},{fields}}}");
    }

    fn name_track(&mut self, track: usize, name: &str) {
        if self.named_tracks.insert(track) {
            self.add('M', track, format_args!(r#""name":"thread_name","args":{{"name":{}}}"#, json!(name)));
        }
    }

    /// Whole microseconds keep slices that touch from overlapping by rounding.
    fn microseconds(&self, ms: f64) -> i64 {
        ((ms - self.origin_ms) * 1e3).round().max(0.0) as i64
    }

    /// `name` is our own, and needs no escaping. `more` are further fields, each after a comma.
    fn slice(&mut self, track: usize, name: &str, ms: [f64; 2], more: &str) {
        let [start, end] = ms.map(|ms| self.microseconds(ms));
        self.add('X', track, format_args!(r#""name":"{name}","ts":{start},"dur":{}{more}"#, (end - start).max(0)));
    }

    /// An arrow that starts, steps or finishes in the slice that holds this moment.
    fn flow(&mut self, phase: char, track: usize, id: u64, ms: f64) {
        let ts = self.microseconds(ms);
        self.add(phase, track, format_args!(r#""name":"request","cat":"load","bp":"e","id":{id},"ts":{ts}"#));
    }

    fn submission(&mut self, name: &str, timeline: &FrameTimeline) {
        if let Some(((_, first), (_, last))) = passes_of(timeline).next().zip(passes_of(timeline).last()) {
            self.slice(GPU, name, [first[0], last[1]], "");
        }
        passes_of(timeline).for_each(|(pass, ms)| self.slice(GPU, pass.name(), ms, ""));
    }

    pub fn add_frame(&mut self, frame: &FrameRecord) {
        let (timeline, name) = (&frame.timeline, format!("frame {}", frame.frame));
        if frame.wait_ms > 0.0 {
            let asked_ms = (timeline.start_ms - frame.wait_ms).max(self.last_submitted_ms);
            self.slice(RENDER_THREAD, "settle", [asked_ms, timeline.start_ms], "");
        }
        self.slice(RENDER_THREAD, &name, [timeline.start_ms, timeline.submitted_ms], "");
        self.last_submitted_ms = timeline.submitted_ms;
        self.submission(&name, timeline);
        let ts = self.microseconds(timeline.start_ms);
        for (name, value) in [
            ("triangles", frame.triangles as f64),
            ("patches", frame.patches.into()),
            ("error_px", frame.error_px),
            ("popping_px", frame.popping_px.unwrap_or_default()),
            ("bytes_read", frame.bytes_read as f64),
            ("bytes_uploaded", frame.bytes_uploaded as f64),
            ("queued", frame.queued.into()),
            ("resident_bytes", frame.resident_bytes as f64),
        ] {
            self.add(
                'C',
                RENDER_THREAD,
                format_args!(r#""name":"{name}","ts":{ts},"args":{{"value":{}}}"#, json!(value)),
            );
        }
    }

    fn add_io(&mut self, IoSpan { thread, name, ms, bytes, request }: IoSpan) {
        self.name_track(FIRST_IO_THREAD + thread, &format!("I/O {thread}"));
        let args = request.map_or(
            json!({ "bytes": bytes }),
            |it| json!({ "key": it.key.to_string(), "bytes": bytes, "queued_ms": (ms[0] - it.since_ms).max(0.0) }),
        );
        self.slice(FIRST_IO_THREAD + thread, name, ms, &format!(r#","args":{args}"#));
        if let Some(request) = request {
            if !request.has_started {
                self.flow('s', RENDER_THREAD, request.id, request.since_ms);
            }
            self.flow('t', FIRST_IO_THREAD + thread, request.id, ms[0].midpoint(ms[1]));
        }
    }

    fn add_layer_read(&mut self, LayerRead { thread, layer, tile, asked_ms, ms, bytes }: LayerRead) {
        self.name_track(FIRST_LAYER_THREAD + thread, &format!("layers {thread}"));
        let key = format!("layer {layer} {}/{}/{}", tile.level, tile.at.x, tile.at.y);
        let args = json!({ "key": key, "bytes": bytes, "queued_ms": ms[0] - asked_ms });
        self.slice(FIRST_LAYER_THREAD + thread, "read layer", ms, &format!(r#","args":{args}"#));
    }

    pub fn add_event(&mut self, event: &TraceEvent) {
        match event {
            TraceEvent::Thread { name, ms } => self.slice(RENDER_THREAD, name, *ms, ""),
            TraceEvent::Io(span) => self.add_io(*span),
            TraceEvent::Layer(read) => self.add_layer_read(*read),
            TraceEvent::Gpu { name, timeline } => self.submission(name, timeline),
            TraceEvent::Commands(commands) => {
                self.name_track(COMMANDS, "GPU: dispatches and draws");
                for (command, ms) in in_turn(commands.iter().map(|it| (it, it.ms))) {
                    let args = command.statistics.map(|counts| format!(r#","args":{}"#, json!(counts)));
                    self.slice(COMMANDS, &command.name, ms, &args.unwrap_or_default());
                }
            }
            TraceEvent::Arrivals { pass, ids, timeline } => {
                let on_gpu =
                    passes_of(timeline).find(|(other, _)| other == pass).map(|(_, ms)| (GPU, ms[0].midpoint(ms[1])));
                let (track, ms) = on_gpu.unwrap_or((RENDER_THREAD, timeline.submitted_ms));
                ids.iter().for_each(|&id| self.flow(if *pass == Pass::Upload { 't' } else { 'f' }, track, id, ms));
            }
        }
    }
}

pub fn write(capture: &CaptureFile, events: &[TraceEvent]) -> String {
    let mut trace = TraceText::start(capture, 0.0);
    capture.frames.iter().for_each(|frame| trace.add_frame(frame));
    events.iter().for_each(|event| trace.add_event(event));
    trace.text + END
}
