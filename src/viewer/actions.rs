//! What keys and buttons do, and the tasks that they start. Files go to the working folder, under new names.

use std::{
    path::PathBuf,
    sync::Arc,
    thread::JoinHandle,
    time::{Instant, SystemTime},
};

use glam::DVec3;

use super::{
    explorer::{Explorer, Visit},
    window,
};
use crate::{
    capture::FlightInfo,
    cli::print,
    dataset::{Dataset, RemoteOptions},
    error::{Error, Result},
    files,
    flight::{Flight, Key},
    progress::Progress,
    render::{Extras, Shot},
    run::Recorder,
    sources,
    terrain::camera::Camera,
};

/// Between the keys of a recorded flight.
const KEY_S: f64 = 0.25;

#[derive(Clone, Copy)]
pub enum Action {
    Home,
    North,
    Measure,
    /// A click on the ground, on the map.
    Mark(DVec3),
    Screenshot,
    CopyCamera,
    RecordFlight,
    Capture,
    Freeze,
    Panel,
}

#[derive(Default)]
pub struct Tasks {
    pub capture: Option<Recorder>,
    /// When the recording began, its keys, and where the camera was last.
    pub flight: Option<(Instant, Vec<Key>, Key)>,
    pub dropped: Vec<PathBuf>,
    pub build: Option<(Progress, JoinHandle<Result<Dataset>>)>,
    /// The latest outcome, and when it came.
    pub message: Option<(Result<String>, Instant)>,
}

impl Tasks {
    /// A task that fails does not end the viewer.
    pub fn report(&mut self, outcome: Result<String>) {
        match &outcome {
            Ok(text) => eprintln!("{text}"),
            Err(error) => eprintln!("warning: {error}"),
        }
        self.message = Some((outcome, Instant::now()));
    }

    /// Adds to the flight that is being recorded.
    pub fn follow(&mut self, camera: Camera) {
        let Some((start, keys, last)) = &mut self.flight else { return };
        let time_s = start.elapsed().as_secs_f64();
        // An idle viewer draws no frames, so the end of a pause needs a key of its own.
        if time_s - last.time_s > 3.0 * KEY_S {
            keys.push(Key::new(time_s - KEY_S, last.camera));
        }
        *last = Key::new(time_s, camera);
        if keys.last().is_none_or(|key| time_s - key.time_s >= KEY_S) {
            keys.push(*last);
        }
    }

    /// Waits, so that the builder removes its draft.
    pub fn cancel_build(&mut self) {
        if let Some((progress, thread)) = self.build.take() {
            progress.cancel();
            let _ = thread.join();
        }
    }
}

fn save(kind: &str, extension: &str, bytes: &[u8]) -> Result<String> {
    let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(['-', ':'], "");
    let name = |number: u32| {
        PathBuf::from(format!(
            "orogen-{kind}-{time}{}.{extension}",
            if number > 1 { format!("-{number}") } else { String::new() }
        ))
    };
    let path = (1..).map(name).find(|path| !path.exists()).expect("some name is free");
    // A recording is not lost because the working folder is read-only.
    let path = files::write(&path, bytes).map(|()| path.clone()).or_else(|_| {
        let path = std::env::temp_dir().join(&path);
        files::write(&path, bytes).map(|()| path)
    })?;
    Ok(format!("saved {}", path.display()))
}

impl Explorer {
    pub fn act(&mut self, action: Action) -> Result<()> {
        let (camera, visit) = (self.visit.camera, &mut self.visit);
        match action {
            Action::Home => visit.glide = Some((camera, sources::first_camera(visit.renderer.dataset()), 0.0)),
            Action::North => visit.glide = Some((camera, Camera { heading: 0.0, ..camera }, 0.0)),
            Action::Freeze => visit.frozen = visit.frozen.xor(Some(camera)),
            Action::Panel => self.shows_panel = !self.shows_panel,
            Action::Measure => (visit.ruler, visit.profile) = (visit.ruler.take().xor(Some(Vec::new())), None),
            Action::Mark(place) => self.mark(place)?,
            Action::CopyCamera => {
                self.gui.copy(camera.to_string());
                print(format!("--camera={camera}\n"))?;
                self.tasks.report(Ok("copied the camera".into()));
            }
            Action::Screenshot => {
                if visit.renderer.fit_window(self.window.inner_size().into(), true)? {
                    visit.renderer.draw(&Shot::live(camera, camera).frozen_at(visit.frozen), Extras::default())?;
                    self.tasks.report(save("picture", "png", &visit.renderer.picture()?.png()?));
                }
            }
            Action::RecordFlight if self.tasks.flight.is_some() => self.save_flight(),
            Action::RecordFlight => {
                self.tasks.flight = Some((Instant::now(), vec![Key::new(0.0, camera)], Key::new(0.0, camera)))
            }
            Action::Capture if self.tasks.capture.is_some() => self.save_capture(&Ok(())),
            Action::Capture => {
                let flight = FlightInfo { name: "flown by hand".into(), ..FlightInfo::default() };
                self.tasks.capture = Some(Recorder::start(&visit.renderer, flight, false));
            }
        }
        self.window.request_redraw();
        Ok(())
    }

    fn mark(&mut self, place: DVec3) -> Result<()> {
        let (place, visit) = (self.visit.surveyed(place), &mut self.visit);
        if let Some(clicks) = &mut visit.ruler {
            if clicks.len() == 2 {
                (*clicks, visit.profile) = (Vec::new(), None);
            }
            clicks.push(place);
            if let [from, to] = clicks[..] {
                visit.surveyor.ask_for_profile([from, to]);
            }
        }
        let decimals = if visit.renderer.dataset().placement().radii().is_some() { 7 } else { 2 };
        print(format!("{:.decimals$},{:.decimals$},{:.2}\n", place.x, place.y, place.z))
    }

    fn save_flight(&mut self) {
        self.tasks.follow(self.visit.camera);
        if let Some((_, mut keys, last)) = self.tasks.flight.take() {
            keys.push(Key::new(last.time_s + KEY_S, last.camera));
            self.tasks.report(save("flight", "toml", Flight::new(keys).to_toml().as_bytes()));
        }
    }

    fn save_capture(&mut self, ending: &Result<()>) {
        let Some(mut recorder) = self.tasks.capture.take() else { return };
        recorder.add_map(&self.visit.surveyor.ground);
        let (mut capture, _) = recorder.finish(&mut self.visit.renderer, None, ending);
        (capture.flight.frames, capture.flight.duration_s) =
            (capture.frames.len(), capture.frames.iter().map(|frame| frame.frame_ms / 1e3).sum());
        self.tasks.report(save("capture", "json", &capture.to_json()));
    }

    pub fn stop_recordings(&mut self, ending: &Result<()>) {
        self.save_flight();
        self.save_capture(ending);
    }

    /// Files that are dropped together arrive as separate events, and make one mosaic.
    pub fn build_dropped_files(&mut self) {
        if self.tasks.dropped.is_empty() {
            return;
        }
        self.tasks.cancel_build();
        let (paths, progress) = (std::mem::take(&mut self.tasks.dropped), Progress::on_terminal());
        let theirs = progress.clone();
        self.tasks.build =
            Some((progress, std::thread::spawn(move || sources::open(&paths, &RemoteOptions::default(), &theirs))));
        self.window.request_redraw();
    }

    pub fn take_dropped_terrain(&mut self) -> Result<()> {
        let Some((_, thread)) = self.tasks.build.take_if(|(_, thread)| thread.is_finished()) else { return Ok(()) };
        let dataset = thread.join().unwrap_or_else(|_| Err(Error::new("the builder failed")));
        let old = &self.visit.renderer;
        match dataset.and_then(|dataset| Visit::new(old.gpu(), Arc::new(dataset), old.settings.clone(), &self.waker)) {
            Ok(visit) => {
                self.stop_recordings(&Ok(()));
                self.visit = visit;
                self.window.set_title(&window::title(self.visit.renderer.dataset()));
            }
            Err(error) => self.tasks.report(Err(error)),
        }
        Ok(())
    }
}
