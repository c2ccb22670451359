//! The viewer's frame, and what its actions do. It draws only when something has changed.

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use glam::DVec3;
use winit::{dpi::LogicalSize, event::WindowEvent, keyboard::ModifiersState, window::Window};

use super::{
    action::Action,
    gui::Gui,
    input::Input,
    look_ahead::LookAhead,
    panel,
    scene::{GRAPH_FRAMES, Scene},
    tasks::{FlightRecording, Tasks},
    window::{self, Waker, WindowHandler},
};
use crate::{
    Camera, ErrorKind, LiveRenderer, Presenter, Recorder, Result, Settings, Terrain,
    api::HasFrames,
    app::{locate, terminal::print},
    render::{FrameRequest, shaders},
};

/// After a pause, a frame moves the camera no further than this much time would.
const LONGEST_STEP_S: f64 = 0.2;
const SHADER_POLL: Duration = Duration::from_millis(250);

struct Viewer {
    scene: Scene,
    gui: Gui,
    presenter: Presenter,
    window: Arc<Window>,
    waker: Waker,
    input: Input,
    tasks: Tasks,
    shows_panel: bool,
    /// When the last frame was drawn, if another was to follow at once.
    last_drawn: Option<Instant>,
    last_camera: Camera,
    look_ahead: LookAhead,
    shaders_changed: Option<SystemTime>,
}

impl Viewer {
    /// Moves the camera by the time since the last frame.
    fn advance(&mut self) -> FrameRequest {
        let since = self.last_drawn.replace(Instant::now());
        let seconds = since.map_or(1.0 / 60.0, |since| since.elapsed().as_secs_f64().clamp(1e-4, LONGEST_STEP_S));
        self.input.steer(&mut self.scene, seconds);
        self.scene.advance_transition(seconds);
        let ground_m = self.scene.ground_m();
        self.scene.controller().keep_in_bounds(ground_m);
        FrameRequest::live(self.scene.camera, self.camera_ahead(seconds, ground_m)).frozen_at(self.scene.frozen)
    }

    /// `seconds` is how long the camera's last move took.
    fn camera_ahead(&mut self, seconds: f64, ground_m: Option<f64>) -> Camera {
        let (camera, placement) = (self.scene.camera, self.scene.terrain.placement());
        if let Some(transition) = self.scene.transition {
            self.look_ahead.forget();
            return transition.to;
        }
        let ahead = self.look_ahead.predict(placement, self.last_camera, camera, seconds);
        if ahead == camera {
            return camera;
        }
        let lowest_m = ground_m.unwrap_or(placement.range_m[0]).midpoint(camera.z);
        Camera { z: ahead.z.max(lowest_m), pitch: camera.pitch, ..ahead }
    }

    fn fit(&mut self) -> Result<bool> {
        let size = self.window.inner_size();
        let has_size = self.presenter.fit(&mut self.scene.renderer, size.into())?;
        if has_size {
            self.gui.picture_scale = f64::from(self.scene.renderer.settings().size[1]) / f64::from(size.height);
        }
        Ok(has_size)
    }

    /// Returns what the user asked for in it.
    fn lay_out_panel(&mut self) -> Result<Vec<Action>> {
        let (mut settings, mut actions) = (self.scene.renderer.settings().clone(), Vec::new());
        self.gui.lay_out(|ui| {
            if self.shows_panel {
                panel::show(ui.ctx(), &self.scene, &self.tasks, &mut settings, &mut actions);
            }
            panel::show_overlays(ui.ctx(), &self.scene, &self.tasks);
        })?;
        if let Err(error) = self.scene.renderer.set_settings(settings) {
            self.tasks.report(Err(error));
        }
        Ok(actions)
    }

    fn collect_records(&mut self) {
        for record in self.scene.renderer.take_records() {
            self.tasks.capture.iter_mut().for_each(|recorder| recorder.add(record));
            if self.scene.records.len() == GRAPH_FRAMES {
                self.scene.records.pop_front();
            }
            self.scene.records.push_back(record);
        }
    }

    fn reload_shaders(&mut self) {
        let changed = self.scene.renderer.settings().shaders.as_deref().and_then(shaders::last_change);
        if std::mem::replace(&mut self.shaders_changed, changed) != changed {
            let reloaded = self.scene.renderer.frames_mut().reload_shaders();
            self.tasks.report(reloaded.map(|()| "reloaded the shaders".into()));
            self.window.request_redraw();
        }
    }

    fn show_dropped_terrain(&mut self) {
        let Some(built) = self.tasks.take_built_terrain() else { return };
        let open = |terrain: Terrain| {
            let mut settings = self.scene.renderer.settings().clone();
            settings.time = settings.time.filter(|_| terrain.dataset().description().is_on_earth());
            Scene::new(&self.presenter, terrain, settings, &self.waker)
        };
        match built.and_then(open) {
            Ok(scene) => {
                self.tasks.save_recordings(&mut self.scene, &Ok(()));
                self.window.set_title(&window::title(&scene.terrain));
                self.last_camera = scene.camera;
                self.look_ahead.forget();
                self.scene = scene;
            }
            Err(error) => self.tasks.report(Err(error)),
        }
    }

    fn act(&mut self, action: Action) -> Result<()> {
        let Self { scene, tasks, .. } = self;
        let camera = scene.camera;
        match action {
            Action::Home => scene.start_transition(locate::first_camera(&scene.terrain, scene.renderer.settings())),
            Action::North => scene.start_transition(Camera { heading: 0.0, ..camera }),
            Action::Freeze => scene.frozen = scene.frozen.xor(Some(camera)),
            Action::Panel => self.shows_panel = !self.shows_panel,
            Action::Measure => {
                scene.ruler = scene.ruler.take().xor(Some(Vec::new()));
                scene.profile = None;
            }
            Action::Mark(place) => self.mark(place)?,
            Action::CopyCamera => {
                self.gui.copy(camera.to_string());
                print(format!("--camera={camera}\n"))?;
                tasks.report(Ok("copied the camera".into()));
            }
            Action::Screenshot => self.save_screenshot()?,
            Action::RecordFlight if tasks.flight.is_some() => tasks.save_flight(scene),
            Action::RecordFlight => tasks.flight = Some(FlightRecording::start(camera)),
            Action::Capture if tasks.capture.is_some() => tasks.save_capture(scene, &Ok(())),
            Action::Capture => tasks.capture = Some(Recorder::start(&mut scene.renderer, "flown by hand")),
        }
        self.window.request_redraw();
        Ok(())
    }

    fn mark(&mut self, place: DVec3) -> Result<()> {
        let place = self.scene.with_source_height(place);
        self.scene.add_ruler_click(place);
        let decimals = if self.scene.is_in_degrees() { 7 } else { 2 };
        print(format!("{:.decimals$},{:.decimals$},{:.2}\n", place.x, place.y, place.z))
    }

    /// Draws the view again, without the panel.
    fn save_screenshot(&mut self) -> Result<()> {
        if self.fit()? {
            let Scene { renderer, camera, frozen, .. } = &mut self.scene;
            renderer.queue.draw(&FrameRequest::live(*camera, *camera).frozen_at(*frozen))?;
            let picture = renderer.picture()?;
            self.tasks.save("picture", "png", |path| picture.save(path));
        }
        Ok(())
    }
}

impl WindowHandler for Viewer {
    const DRAWS_WHEN_COVERED: bool = false;

    fn event(&mut self, event: &WindowEvent, modifiers: ModifiersState) -> Result<()> {
        if self.gui.event(event) {
            self.window.request_redraw();
        }
        if let WindowEvent::DroppedFile(path) = event {
            self.tasks.dropped.push(path.clone());
        }
        let action = self.input.handle(&mut self.scene, &self.gui, event, modifiers)?;
        action.map_or(Ok(()), |action| self.act(action))
    }

    fn draw(&mut self) -> Result<bool> {
        self.show_dropped_terrain();
        if !self.fit()? {
            self.gui.due = None;
            return Ok(true);
        }
        self.input.find_hover(&mut self.scene, &self.gui)?;
        let request = self.advance();
        self.tasks.flight.iter_mut().for_each(|recording| recording.add(request.camera));
        self.scene.profile = self.scene.heights.profiles.try_iter().last().or(self.scene.profile.take());
        let actions = self.lay_out_panel()?;

        let renderer = &mut self.scene.renderer;
        let size = renderer.settings().size;
        match renderer.queue.draw_with_interface(&request, |commands| self.gui.paint(commands, size)) {
            // A new look has needed larger images. The next frame makes do with a smaller picture.
            Err(error)
                if error.kind() == ErrorKind::OutOfGpuMemory && renderer.frames().encoder.needs_new_targets(size) => {}
            drawn => drawn.and_then(|()| self.presenter.present_with(renderer, || self.window.pre_present_notify()))?,
        }

        let has_moved = std::mem::replace(&mut self.last_camera, request.camera) != request.camera;
        let is_moving = has_moved
            || self.scene.transition.is_some()
            || request.ahead != Some(request.camera)
            || self.input.is_flying();
        let is_shown = renderer.queue.last_picture().is_ok() && !self.presenter.needs_redraw();
        if is_moving || renderer.needs_redraw() || !is_shown || self.tasks.capture.is_some() {
            self.presenter.wait_for_next_frame(renderer)?;
            self.window.request_redraw();
        } else {
            renderer.finish()?;
            self.last_drawn = None;
            if self.scene.follow_pick() {
                self.window.request_redraw();
            }
        }
        self.collect_records();
        actions.into_iter().try_for_each(|action| self.act(action)).map(|()| true)
    }

    fn rest(&mut self) -> Option<Instant> {
        self.reload_shaders();
        let now = Instant::now();
        let has_started_build = self.tasks.build_dropped_files();
        if self.gui.due.take_if(|due| *due <= now).is_some() || has_started_build {
            self.window.request_redraw();
        }
        let next_poll = self.scene.renderer.settings().shaders.as_ref().map(|_| now + SHADER_POLL);
        self.gui.due.into_iter().chain(next_poll).min()
    }

    /// Whatever was being recorded is saved.
    fn close(mut self, ending: Result<()>) -> Result<()> {
        self.tasks.cancel_build();
        self.tasks.save_recordings(&mut self.scene, &ending);
        ending
    }
}

pub fn run(terrain: &Terrain, settings: &Settings, camera: Option<Camera>) -> Result<()> {
    window::run(terrain, settings, LogicalSize::<u32>::from(settings.size).into(), |window, presenter, waker| {
        let mut scene = Scene::new(&presenter, terrain.clone(), settings.clone(), &waker)?;
        scene.camera = camera.unwrap_or(scene.camera);
        Ok(Viewer {
            last_drawn: None,
            last_camera: scene.camera,
            look_ahead: LookAhead::default(),
            scene,
            gui: Gui::new(window.clone(), presenter.gpu())?,
            presenter,
            window,
            waker,
            input: Input::default(),
            tasks: Tasks::default(),
            shows_panel: true,
            shaders_changed: settings.shaders.as_deref().and_then(shaders::last_change),
        })
    })
}
