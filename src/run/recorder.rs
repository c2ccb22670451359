//! Collects a renderer's records into a capture.

use super::map;
use crate::{
    capture::{
        self, Capture, DatasetInfo, DeviceInfo, FlightInfo, FrameRecord, TerrainMap, summary::Summary, trace::IoSlice,
    },
    dataset::ground::Ground,
    error::Result,
    render::Renderer,
    sources,
};

/// Shaders compile, and caches fill, in the first frames.
const WARM_UP_FRAMES: usize = 10;

pub struct Recorder {
    flight: FlightInfo,
    map: Option<TerrainMap>,
    frames: Vec<FrameRecord>,
}

impl Recorder {
    /// `traces` keeps the spans of the I/O threads too.
    pub fn start(renderer: &Renderer, flight: FlightInfo, traces: bool) -> Self {
        if traces {
            renderer.pager().loader.start_spans();
        }
        Self { frames: Vec::with_capacity(flight.frames.min(1 << 16)), flight, map: None }
    }

    /// A capture is worth having without its map, so a failure to read the terrain is no error here.
    pub fn add_map(&mut self, ground: &Ground) {
        self.map = map::draw(ground).ok();
    }

    pub fn add(&mut self, record: FrameRecord) {
        self.frames.push(FrameRecord { frame: self.frames.len() as u32, ..record });
    }

    pub fn frames(&self) -> &[FrameRecord] {
        &self.frames
    }

    /// `ending` is why the run was cut short, if it was.
    pub fn finish(
        mut self,
        renderer: &mut Renderer,
        warm_up: Option<usize>,
        ending: &Result<()>,
    ) -> (Capture, Vec<IoSlice>) {
        // On a lost device the last frames never finish.
        let _ = renderer.finish();
        renderer.take_records().for_each(|record| self.add(record));
        let (adapter, dataset, variant) = (&renderer.gpu().adapter, renderer.dataset(), renderer.variant());
        let notes = [
            (adapter.timestamp_bits == 0).then(|| "the device has no timestamps, so there are no GPU times".into()),
            adapter.is_cpu().then(|| "the device is a CPU rasteriser, whose times say little about a GPU's".into()),
            renderer.settings.validate.then(|| "the validation layer was on, which slows the render thread".into()),
            ending.as_ref().err().map(|error| format!("the run was cut short: {error}")),
        ];
        let mut settings = renderer.settings.clone();
        (settings.shading, settings.shadows, settings.antialias) =
            (variant.shading, Some(variant.shadows), Some(variant.samples > 1));
        let [width, height] = dataset.description().source_size;
        let ms = |instant: std::time::Instant| instant.duration_since(renderer.epoch()).as_secs_f64() * 1e3;
        let spans = renderer.pager().loader.stop_spans().into_iter();
        let capture = Capture {
            format: capture::FORMAT.into(),
            version: capture::VERSION,
            orogen: env!("CARGO_PKG_VERSION").into(),
            device: DeviceInfo {
                name: adapter.name.clone(),
                kind: format!("{:?}", adapter.kind).to_lowercase(),
                driver: adapter.driver.clone(),
                vulkan: adapter.api_version.clone(),
                timestamps: adapter.timestamp_bits > 0,
            },
            settings: serde_json::to_value(settings).and_then(serde_json::from_value).expect("settings are plain data"),
            dataset: DatasetInfo {
                name: sources::short_name(dataset).into(),
                identity: format!("{:016x}", dataset.header().identity),
                width,
                height,
            },
            flight: self.flight,
            notes: notes.into_iter().flatten().chain(renderer.warnings()).collect(),
            summary: Summary::of(&self.frames, warm_up.unwrap_or(WARM_UP_FRAMES.min(self.frames.len() / 5))),
            frames: self.frames,
            map: self.map,
        };
        (
            capture,
            spans
                .map(|it| IoSlice { thread: it.thread, name: it.name, start_ms: ms(it.start), end_ms: ms(it.end) })
                .collect(),
        )
    }
}
