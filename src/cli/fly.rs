//! `orogen fly`.

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::flags::{
    Flags,
    scene::{SceneFlags, overlays, with_renderer},
};
use crate::{
    Flight, Layer, LiveRenderer, Overlay, Recorder, Renderer, Result, Shot, Terrain, TrackOptions,
    app::{
        access::Access,
        interrupt, locate,
        playback::{FrameLimiter, Playback},
        report::table,
        scene_choice::SceneChoice,
        terminal::{TerminalProgress, print, say},
        video::{
            Video,
            encoding::{Codec, standard_rate},
        },
    },
    capture::{CaptureFile, FlightInfo, journal::JournalFiles, kinds, stages::ThreadStage},
    error::{Context, ensure, failure},
    flight::DEFAULT_FPS,
    util::{output::Output, values},
    viewer::{self, Script},
};

const EXAMPLES: &str = "\
Examples:
  orogen fly alps.orogen --headless --settle --frames 300 --capture run.json
  orogen fly alps.orogen --path hike.gpx --show-track --duration 45 --headless --video hike.mp4
  orogen fly https://example.com/alps.orogen --path dive.toml --trace trace.json";

/// Fly a path on a fixed time step, and record it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A flight in TOML, or a track in GPX, TCX, FIT, CSV, KML, KMZ, IGC, NMEA, GeoJSON or DJI's subtitles, or a capture to fly again [default: a tour of the terrain]
    #[arg(long, value_name = "FILE")]
    path: Option<PathBuf>,
    #[command(flatten)]
    track: Flags<TrackOptions>,
    /// Open no window
    #[arg(long)]
    headless: bool,
    /// Spread this many frames over the whole path
    #[arg(long, value_name = "N", value_parser = values::count)]
    frames: Option<usize>,
    /// Frames a second [default: the flight's own, or 30]
    #[arg(long, value_name = "N", value_parser = |text: &str| values::within(text, 0.01, 1000.0))]
    fps: Option<f64>,
    /// Stretch or squeeze the flight to this length
    #[arg(long, value_name = "SECONDS", value_parser = |text: &str| values::within(text, 1e-3, 1e7))]
    duration: Option<f64>,
    /// Wait for loading at every frame, so that runs repeat exactly
    #[arg(long)]
    settle: bool,
    /// Draw no faster than the flight's own clock [default: in a window, if nothing is recorded]
    #[arg(long)]
    real_time: bool,
    /// Write every frame's record, and a summary
    #[arg(long, value_name = "OUT.json")]
    capture: Option<PathBuf>,
    /// Write a trace for Perfetto
    #[arg(long, value_name = "OUT.json")]
    trace: Option<PathBuf>,
    /// Write a row for each frame
    #[arg(long, value_name = "OUT.csv")]
    csv: Option<PathBuf>,
    /// Write settled frames to a video with ffmpeg, or to a folder as PNG files
    #[arg(long, value_name = "OUT.mp4|FOLDER")]
    video: Option<PathBuf>,
    /// With prores, a .mov for editing
    #[arg(long, default_value = "auto", requires = "video", value_parser = PossibleValuesParser::new(["auto", "prores"]).try_map(|name| name.parse::<Codec>()))]
    codec: Codec,
    /// The frames that the summary sets apart [default: 10, or a fifth of a short run]
    #[arg(long, value_name = "N")]
    warm_up: Option<usize>,
    #[command(flatten)]
    pub scene: SceneFlags,
}

impl Arguments {
    /// The capture, the trace and the table.
    fn records(&self, access: Access) -> [Option<Output<'_>>; 3] {
        [(&self.capture, kinds::CAPTURE), (&self.trace, kinds::TRACE), (&self.csv, kinds::FRAME_TABLE)]
            .map(|(path, kind)| path.as_deref().map(|path| kind.at(path).forced(access.force)))
    }

    /// A number of frames and a duration set it too.
    pub fn asked_fps(&self) -> Result<Option<f64>> {
        let Some((frames, seconds)) = self.frames.zip(self.duration) else { return Ok(self.fps) };
        let fps = frames as f64 / seconds;
        let is_sound = self.fps.map_or(self.video.is_none() || (fps - fps.round()).abs() < 1e-6, |own| {
            (own * seconds).round() == frames as f64
        });
        ensure!(is_sound, InvalidArgument => "{frames} frames in {seconds} s are {fps:.2} a second. Give --duration with --fps, and no --frames");
        Ok(self.fps.or(Some(fps)))
    }

    fn has_outputs(&self) -> bool {
        [&self.capture, &self.trace, &self.csv, &self.video].iter().any(|output| output.is_some())
    }

    fn settles(&self) -> bool {
        self.settle || self.video.is_some()
    }

    fn is_in_real_time(&self) -> bool {
        self.real_time || !self.headless && !self.has_outputs()
    }
}

/// The flight, with a shot for each frame.
struct Route {
    /// A handle of its own, so that the run starts with nothing loaded or counted.
    terrain: Terrain,
    shots: Vec<Shot>,
    overlays: Vec<Overlay>,
    layers: Vec<Layer>,
    fps: f64,
    info: FlightInfo,
}

impl Route {
    fn plan(
        arguments: &Arguments,
        choice: &SceneChoice,
        terrain: &Terrain,
        layers: Vec<Layer>,
        replayed: Option<CaptureFile>,
    ) -> Result<Self> {
        let terrain = locate::reopen(terrain, &choice.terrain, &choice.reading)?;
        let is_replay = replayed.is_some();
        let mut flight = match (&arguments.path, replayed) {
            (Some(path), Some(capture)) => Flight::replay(&terrain, &capture, arguments.track.options, &|note| {
                say(format!("{}: {note}", path.display()))
            })
            .in_file(path)?,
            (Some(path), None) => Flight::load_observed(&terrain, path, arguments.track.options, |note| {
                say(format!("{}: {note}", path.display()))
            })?,
            (None, _) => Flight::tour_from(&terrain, choice.camera_on(&terrain)?)?,
        };
        let asked_fps = arguments.asked_fps()?;
        // A capture's rate is whatever its frames and its length came to.
        let own_fps = if is_replay { standard_rate(flight.fps()).unwrap_or(DEFAULT_FPS) } else { flight.fps() };
        let video_fps = asked_fps.unwrap_or(own_fps);
        flight.set_fps(video_fps)?;
        arguments.duration.map(|seconds| flight.set_duration_s(seconds)).transpose()?;
        let count =
            arguments.frames.or(arguments.duration.map(|seconds| ((seconds * video_fps).round() as usize).max(1)));
        let (shots, mut overlays) = (flight.shots(count)?, overlays(choice, &terrain)?);
        overlays.extend(flight.track()?);
        let (frames, duration_s) = (shots.len(), flight.duration_s());
        let keeps_clock = frames > 1 && duration_s > 0.0 && asked_fps.is_none() && arguments.video.is_none();
        let fps = if keeps_clock { (frames - 1) as f64 / duration_s } else { video_fps };
        let file_name = arguments.path.as_deref().and_then(Path::file_name);
        let name = file_name.map_or("the tour".into(), |name| name.to_string_lossy().into());
        let info = FlightInfo { name, frames, duration_s, settled: arguments.settles(), headless: arguments.headless };
        Ok(Self { terrain, shots, overlays, layers, fps, info })
    }
}

/// What a run has done before its first frame, and when it started on each.
type Milestones = Vec<(&'static str, Instant)>;

/// A flight that is under way, with its outputs.
struct Run<'a> {
    arguments: &'a Arguments,
    playback: Playback,
    limiter: FrameLimiter,
    bar: TerminalProgress,
}

impl<'a> Run<'a> {
    fn start(
        arguments: &'a Arguments,
        access: Access,
        route: Route,
        mut milestones: Milestones,
        renderer: &mut Renderer,
    ) -> Result<Self> {
        milestones.push(("start the outputs", Instant::now()));
        renderer.set_overlays(&route.overlays)?;
        renderer.set_layers(&route.layers)?;
        let mut recorder = Recorder::start(renderer, &route.info.name);
        recorder.plan = Some(route.info);
        recorder.warm_up_frames = arguments.warm_up;

        if arguments.capture.is_some() {
            recorder.add_map(&route.terrain);
        }
        let size = renderer.settings().size;
        let video = arguments
            .video
            .as_ref()
            .map(|path| Video::create(path, size, route.fps, arguments.codec, access.force))
            .transpose()?;
        interrupt::catch(|| {});
        let bar = TerminalProgress::start();
        bar.progress.start_stage("Flying", route.shots.len());
        let [capture, trace, table] = arguments.records(access).map(|output| output.map(Output::growing));
        recorder.start_journal(renderer, JournalFiles { capture, trace, table }, &milestones)?;
        let step_s = if arguments.is_in_real_time() { 1.0 / route.fps } else { 0.0 };
        Ok(Self {
            arguments,
            playback: Playback::new(route.shots, arguments.settles(), recorder, video),
            limiter: FrameLimiter::new(Duration::from_secs_f64(step_s)),
            bar,
        })
    }

    /// Closing the window of a flight that records nothing is no failure.
    fn check_complete(&self, renderer: &Renderer) -> Result<()> {
        let (flown, planned) = (self.playback.frames_flown(), self.playback.frames_planned());
        if flown < planned && (interrupt::has_come() || self.arguments.has_outputs()) {
            return Err(failure!(Cancelled => "stopped after {flown} of {planned} frames"));
        }
        renderer.damage().map_or(Ok(()), Err)
    }
}

impl Script for Run<'_> {
    fn step(&mut self, renderer: &mut Renderer) -> Result<bool> {
        if self.limiter.is_on() {
            let _stage = renderer.stage(ThreadStage::Pace);
            self.limiter.wait();
        }
        self.bar.progress.advance(1)?;
        self.playback.step(renderer)
    }

    /// The records of whatever was flown are saved, however the run ended. A video is kept unless the run failed.
    fn end(self, renderer: &mut Renderer, ending: Result<()>) -> Result<()> {
        let has_failed = ending.is_err();
        let ending = ending.and_then(|()| self.check_complete(renderer));
        let has_flown = self.playback.frames_flown() > 0;
        let Self { playback: Playback { mut recorder, video, .. }, bar, .. } = self;
        drop(bar);
        for warning in renderer.data_warnings().into_iter().chain(renderer.overlay_warnings()) {
            say(format!("warning: {warning}"));
        }
        recorder.cut_short_by = ending.clone().err();
        let (journal, contents) = recorder.finish_journal(renderer);
        let (capture, written) = journal.finish(contents);
        let saved = [
            Some(written),
            video.filter(|_| has_flown && !has_failed).map(Video::finish),
            (capture.summary.frames > 0).then(|| print(table::text(&capture))),
        ];
        let saved: Result<()> = saved.into_iter().flatten().collect();
        // The user knows of a stop, but must hear of a file that could not be written.
        if has_failed { ending } else { saved.and(ending) }
    }
}

pub fn run(arguments: Arguments, access: Access) -> Result<()> {
    let mut milestones = vec![("open the terrain", Instant::now())];
    let video = arguments.video.as_deref().map(Video::replaces);
    let video = video.iter().flat_map(|(files, kind)| files.iter().map(|file| kind.at(file).forced(access.force)));
    let outputs: Vec<_> = arguments.records(access).into_iter().flatten().chain(video).collect();
    let mut choice = arguments.scene.choice(None, access)?;
    let (terrain, layers) = arguments.scene.open(&choice, &outputs, arguments.path.as_deref().as_slice())?;
    milestones.push(("plan the flight", Instant::now()));
    let replayed = arguments.path.as_deref().filter(|path| CaptureFile::is_at(path));
    let replayed =
        replayed.map(|path| arguments.scene.replay(path, &mut choice, arguments.video.is_some())).transpose()?;
    let route = Route::plan(&arguments, &choice, &terrain, layers, replayed)?;
    milestones.push(("start the renderer", Instant::now()));
    let mut settings = choice.settings;
    if arguments.video.is_some() {
        settings = settings.for_stills();
    } else if arguments.settle {
        settings.target_fps = None;
    }

    let start = |renderer: &mut Renderer| Run::start(&arguments, access, route, milestones, renderer);
    if !arguments.headless {
        return viewer::show_flight(&terrain, &settings, start);
    }
    with_renderer(&terrain, settings, |renderer| {
        let mut run = start(renderer)?;
        let ending = loop {
            match run.step(renderer) {
                Ok(true) => {}
                last => break last.map(drop),
            }
        };
        run.end(renderer, ending)
    })
}
