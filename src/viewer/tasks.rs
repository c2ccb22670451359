//! What goes on over many frames: recordings, and files that are being opened. Files go to the working folder, under
//! new names.

use std::{
    fs::File,
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use crossbeam::channel;

use super::{
    action::Role,
    filming::Filming,
    opening::{Files, Opened, Opening, Question},
    scene::Scene,
};
use crate::{
    Camera, Recorder, Result, Settings,
    app::{
        access::Access,
        locate::Reading,
        scene_choice::SceneChoice,
        terminal::{say, say_error},
    },
    capture::{journal::JournalFiles, kinds::CAPTURE, map},
    error::Context,
    flight::{CameraPath, FLIGHT, Keyframe},
    system,
};

const MOST_MESSAGES: usize = 4;
/// Between the keys of a recorded flight.
const KEY_S: f64 = 0.25;
/// A capture goes without its map if a server takes longer.
const LONGEST_WAIT_FOR_MAP: Duration = Duration::from_secs(3);

/// The keyframes of a flight that is being recorded.
pub struct FlightRecording {
    start: Instant,
    keys: Vec<Keyframe>,
    /// Where the camera was last, key or not.
    last: Keyframe,
}

impl FlightRecording {
    pub fn start(camera: Camera) -> Self {
        let first = Keyframe::new(0.0, camera);
        Self { start: Instant::now(), keys: vec![first], last: first }
    }

    pub fn add(&mut self, camera: Camera) {
        let time_s = self.start.elapsed().as_secs_f64();
        // An idle viewer draws no frames, so the end of a pause needs a key of its own.
        if time_s - self.last.time_s > 3.0 * KEY_S {
            self.keys.push(Keyframe::new(time_s - KEY_S, self.last.camera));
        }
        self.last = Keyframe::new(time_s, camera);
        if self.keys.last().is_none_or(|key| time_s - key.time_s >= KEY_S) {
            self.keys.push(self.last);
        }
    }

    fn finish(mut self, camera: Camera) -> CameraPath {
        self.add(camera);
        self.keys.push(Keyframe::new(self.last.time_s + KEY_S, camera));
        CameraPath::new(self.keys)
    }
}

/// A capture that is being written.
pub struct OpenCapture {
    pub recorder: Recorder,
    path: PathBuf,
}

/// The outcome of a task.
pub struct Message {
    pub outcome: Result<String>,
    pub since: Instant,
}

/// The recordings and the openings that are under way.
#[derive(Default)]
pub struct Tasks {
    pub access: Access,
    /// Captures on their way to the disk.
    saving: Vec<JoinHandle<Result<String>>>,
    pub capture: Option<OpenCapture>,
    pub flight: Option<FlightRecording>,
    pub filming: Option<Filming>,
    /// Those of the flags alone.
    pub plain_settings: Settings,
    pub dropped: Vec<(PathBuf, Option<Role>)>,
    pub question: Option<Question>,
    /// Those that the user has read, and lets a scene hold.
    pub approved_urls: Vec<String>,
    pub opening: Option<Opening>,
    /// The command line asked for what is being opened, so a failure ends the viewer.
    pub is_starting: bool,
    /// The latest few.
    pub messages: Vec<Message>,
}

/// Has `write` make a file with a new name, and returns that.
fn save_as_new(kind: &str, extension: &str, write: impl Fn(&Path) -> Result<()>) -> Result<PathBuf> {
    let stem = format!("orogen-{kind}-{}", jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ"));
    let save_in = |folder: &Path| {
        let name = |number: u32| match number {
            1 => folder.join(format!("{stem}.{extension}")),
            _ => folder.join(format!("{stem}-{number}.{extension}")),
        };
        let path = (1..).map(name).find(|path| path.symlink_metadata().is_err()).expect("some name is free");
        write(&path).map(|()| path)
    };
    // A recording is not lost because the working folder is read-only. Other users can read the temporary one.
    save_in(Path::new("")).or_else(|refusal| {
        save_in(&system::private_temporary_folder("orogen-", &std::env::temp_dir()).map_err(|_| refusal)?.keep())
    })
}

impl Tasks {
    pub fn new(access: Access, plain_settings: Settings) -> Self {
        Self { access, plain_settings, ..Self::default() }
    }

    /// A task that fails does not end the viewer.
    pub fn report(&mut self, outcome: Result<String>) {
        match &outcome {
            Ok(text) => say(text),
            Err(error) => say_error("warning", error),
        }
        self.show(outcome);
    }

    /// For what the terminal has had already.
    pub fn show(&mut self, outcome: Result<String>) {
        self.messages.push(Message { outcome, since: Instant::now() });
        self.messages.drain(..self.messages.len().saturating_sub(MOST_MESSAGES));
    }

    pub fn report_failure(&mut self, outcome: Result<()>) {
        outcome.unwrap_or_else(|error| self.report(Err(error)));
    }

    pub fn save(&mut self, kind: &str, extension: &str, write: impl Fn(&Path) -> Result<()>) {
        self.report(save_as_new(kind, extension, write).map(|path| format!("saved {}", path.display())));
    }

    pub fn save_flight(&mut self, scene: &Scene) {
        let Some(recording) = self.flight.take() else { return };
        self.save_keys(&recording.finish(scene.camera));
    }

    fn save_keys(&mut self, flight: &CameraPath) {
        self.save("flight", "toml", |path| FLIGHT.at(path).write(flight.to_toml().as_bytes()));
    }

    /// So that no key is lost with its timeline.
    pub fn save_unsaved_keys(&mut self, scene: &Scene) {
        let Some(flight) = scene.timeline.flight().filter(|_| scene.timeline.has_unsaved_keys) else { return };
        self.save_keys(&flight);
    }

    pub fn start_capture(&mut self, scene: &mut Scene) {
        let mut recorder = Recorder::start(&mut scene.renderer, "flown by hand");
        let reserve = |path: &Path| File::create_new(path).map(drop).in_file(path);
        let started = save_as_new("unfinished-capture", "json", reserve).and_then(|path| {
            let files = JournalFiles { capture: Some(CAPTURE.at(&path).growing()), ..JournalFiles::default() };
            recorder
                .start_journal(&mut scene.renderer, files, &[])
                .map(|()| self.capture = Some(OpenCapture { recorder, path }))
        });
        self.report_failure(started);
    }

    /// `ending` is why the viewer closes, if it does. Its map needs reads, so it is saved by another thread.
    pub fn save_capture(&mut self, scene: &mut Scene, ending: &Result<()>) {
        let Some(OpenCapture { mut recorder, path }) = self.capture.take() else { return };
        recorder.cut_short_by = ending.clone().err();
        let (journal, mut contents) = recorder.finish_journal(&mut scene.renderer);
        let (terrain, (map_done, map)) = (scene.terrain.clone(), channel::bounded(1));
        thread::spawn(move || map_done.send(map::draw(terrain.ground()).ok()));
        self.saving.push(thread::spawn(move || {
            contents.map = map.recv_timeout(LONGEST_WAIT_FOR_MAP).ok().flatten();
            journal.finish(contents).1?;
            let rename = |finished: &Path| std::fs::rename(&path, finished).in_file(finished);
            save_as_new("capture", "json", rename).map(|path| format!("saved {}", path.display()))
        }));
    }

    pub fn is_saving(&self) -> bool {
        !self.saving.is_empty() || self.filming.is_some()
    }

    /// Reports on the video and the captures that have been saved, or with `waits` on all captures. Returns whether there were any.
    pub fn report_saved(&mut self, waits: bool) -> bool {
        let saved: Vec<_> = self.saving.extract_if(.., |thread| waits || thread.is_finished()).collect();
        let filmed = self.filming.as_mut().and_then(Filming::outcome);
        self.filming.take_if(|_| filmed.is_some());
        let has_any = !saved.is_empty() || filmed.is_some();
        saved.into_iter().flat_map(JoinHandle::join).chain(filmed).for_each(|outcome| self.report(outcome));
        has_any
    }

    pub fn save_recordings(&mut self, scene: &mut Scene, ending: &Result<()>) {
        self.save_flight(scene);
        self.save_unsaved_keys(scene);
        self.save_capture(scene, ending);
    }

    /// Files that are dropped together arrive as separate events, and make one mosaic. Those that come during
    /// a build wait for it, since they may be meant for its terrain. Returns whether it has started on any.
    pub fn open_dropped_files(&mut self, scene: &Scene) -> bool {
        if self.dropped.is_empty() || self.opening.is_some() || self.question.is_some() {
            return false;
        }
        let (unsorted, shown) = (std::mem::take(&mut self.dropped), Some(scene.terrain.clone()));
        self.opening =
            Some(Opening::start(Files { unsorted, shown, carried: scene.layers.choices(), ..self.no_files() }));
        true
    }

    /// As they are, they open the sample.
    pub fn no_files(&self) -> Files {
        let choice = SceneChoice {
            settings: self.plain_settings.clone(),
            reading: Reading::plain(self.access),
            ..SceneChoice::default()
        };
        Files { choice, ..Files::default() }
    }

    pub fn take_opened(&mut self) -> Option<Result<Opened>> {
        let opened = self.opening.as_ref().filter(|opening| opening.has_news())?.wait();
        self.opening.take_if(|_| !opened.as_ref().is_ok_and(Opened::is_stand_in));
        Some(opened)
    }
}
