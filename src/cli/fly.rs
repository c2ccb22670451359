//! `orogen fly`.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use super::Scene;
use crate::{
    capture::{FlightInfo, csv, table, trace},
    dataset::ground::Ground,
    error::{Error, Result},
    files,
    flight::{Flight, Follow, Setting, tour},
    gpu::Gpu,
    progress::Progress,
    render::{Renderer, with_device},
    run::{Recorder, Run, Video, interrupt},
    sources, values,
    viewer::{self, Pace},
};

const EXAMPLES: &str = "\
Examples:
  orogen fly alps.orogen --headless --settle --frames 300 --capture run.json
  orogen fly alps.orogen --path hike.gpx --speed 60 --height 200 --video hike.mp4
  orogen fly https://example.com/alps.orogen --path dive.toml --trace trace.json";

/// Fly a path on a fixed time step, and record it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A flight in TOML, a GPX track or CSV waypoints [default: a tour of the terrain]
    #[arg(long, value_name = "FILE")]
    path: Option<PathBuf>,
    #[command(flatten)]
    follow: Follow,
    /// Open no window
    #[arg(long)]
    headless: bool,
    /// Spread this many frames over the whole path
    #[arg(long, value_name = "N", value_parser = values::count)]
    frames: Option<usize>,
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
    /// The frames that the summary sets apart [default: 10, or a fifth of a short run]
    #[arg(long, value_name = "N")]
    warm_up: Option<usize>,
    #[command(flatten)]
    scene: Scene,
}

impl Arguments {
    fn records(&self) -> Vec<&Path> {
        [&self.capture, &self.trace, &self.csv].into_iter().filter_map(Option::as_deref).collect()
    }

    fn flight(&self, ground: &Ground) -> Result<Flight> {
        let Some(path) = &self.path else { return tour::tour(ground) };
        let convert = std::cell::LazyCell::new(|| sources::map_from_degrees(ground.dataset()));
        let map_from_degrees = |degrees| convert.as_ref().map_err(Error::clone)?(degrees);
        let note = |note: String| eprintln!("{}: {note}", path.display());
        Flight::load(path, &Setting { ground, map_from_degrees: &map_from_degrees, note: &note }, self.follow)
    }

    /// Whatever was flown is saved, however the run ended.
    fn save(&self, run: Run, renderer: &mut Renderer, ending: Result<()>) -> Result<()> {
        let (capture, io) = run.recorder.finish(renderer, self.warm_up, &ending);
        let saved = [
            self.capture.as_ref().map(|path| files::write(path, &capture.to_json())),
            self.trace.as_ref().map(|path| files::write(path, &trace::write(&capture, &io))),
            self.csv.as_ref().map(|path| files::write(path, csv::write(&capture.frames).as_bytes())),
            run.video.map(Video::finish),
            (!capture.frames.is_empty()).then(|| super::print(table::text(&capture))),
        ];
        ending.and(saved.into_iter().flatten().collect())
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (scene, video) = (&arguments.scene, arguments.video.as_deref());
    let outputs: Vec<_> = arguments.records().into_iter().chain(video.filter(|path| !Video::is_folder(path))).collect();
    files::check_outputs(
        &outputs,
        &[&scene.terrain, &arguments.path].into_iter().filter_map(Option::as_deref).collect::<Vec<_>>(),
    )?;
    let dataset = scene.open()?;
    // Planning reads through a handle of its own, so that the run starts with nothing loaded or counted.
    let ground = Ground::new(scene.open()?);
    let flight = arguments.flight(&ground)?;
    let cameras = flight.cameras(&ground, arguments.frames)?;
    let fps = if cameras.len() > 1 && flight.duration_s() > 0.0 {
        (cameras.len() - 1) as f64 / flight.duration_s()
    } else {
        flight.fps
    };

    let settles = arguments.settle || video.is_some();
    let mut settings = if video.is_some() { scene.settings.clone().for_stills() } else { scene.settings.clone() };
    settings.target_fps = settings.target_fps.filter(|_| !settles);
    let name = arguments
        .path
        .as_deref()
        .and_then(Path::file_name)
        .map_or("the tour".into(), |name| name.to_string_lossy().into());
    let info = FlightInfo {
        name,
        frames: cameras.len(),
        duration_s: flight.duration_s(),
        settled: settles,
        headless: arguments.headless,
    };
    let is_paced = arguments.real_time || !arguments.headless && outputs.is_empty() && video.is_none();
    let mut pace = Pace::new(if is_paced { Duration::from_secs_f64(1.0 / fps) } else { Duration::ZERO });
    let progress = Progress::on_terminal();

    let start = |gpu: &Gpu| -> Result<(Renderer, Run)> {
        let mut renderer = Renderer::new(gpu, Arc::clone(&dataset), settings.clone(), || {})?;
        renderer.measure(true)?;
        let mut recorder = Recorder::start(&renderer, info.clone(), arguments.trace.is_some());
        if arguments.capture.is_some() {
            recorder.add_map(&ground);
        }
        let video = video.map(|path| Video::create(path, settings.size, fps)).transpose()?;
        interrupt::catch(|| {});
        progress.stage("Flying", cameras.len());
        Ok((renderer, Run::new(cameras.clone(), settles, recorder, video)))
    };
    let step = &mut |renderer: &mut Renderer, run: &mut Run| {
        pace.wait();
        progress.advance(1)?;
        run.step(renderer)
    };
    let end = |renderer: &mut Renderer, run: Run, ending: Result<()>| {
        progress.finish();
        // Closing the window of a flight that records nothing is no failure.
        let is_cut_short = run.frames_flown() < cameras.len() && (interrupt::has_come() || !outputs.is_empty());
        let stopped = || Error::new(format!("stopped after {} of {} frames", run.frames_flown(), cameras.len()));
        let ending = ending.and_then(|()| if is_cut_short { Err(stopped()) } else { Ok(()) });
        let trouble = &renderer.pager().trouble;
        let ending = ending.and(trouble.damage.clone().map_or(Ok(()), Err));
        arguments.save(run, renderer, ending)
    };
    if !arguments.headless {
        return viewer::show_flight(&dataset, &settings, start, step, end);
    }
    with_device(&settings, |gpu| {
        let (mut renderer, mut run) = start(gpu)?;
        let ending = std::iter::repeat_with(|| step(&mut renderer, &mut run)).find(|more| !matches!(more, Ok(true)));
        end(&mut renderer, run, ending.map_or(Ok(()), |ending| ending.map(drop)))
    })
}
