//! The viewer's state, and its frame. It draws only when something has changed.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use glam::DVec3;
use winit::{dpi::LogicalSize, event::WindowEvent, keyboard::ModifiersState, window::Window};

use super::{
    actions::Tasks,
    gui::Gui,
    input::Input,
    panel,
    pilot::{Pilot, between},
    surveyor::{Profile, Surveyor},
    window::{self, Tenant, Waker},
};
use crate::{
    capture::FrameRecord,
    dataset::Dataset,
    error::Result,
    gpu::{Commands, Gpu},
    render::{Extras, Renderer, Settings, Shot, shaders},
    sources,
    terrain::camera::Camera,
};

pub const GRAPH_FRAMES: usize = 120;
const GLIDE_S: f64 = 0.9;
/// Prefetch takes the camera to go on as it is going for this long.
const LOOK_AHEAD_S: f64 = 0.6;
/// After a pause, a frame moves the camera no further than this much time would.
const LONGEST_STEP_S: f64 = 0.2;
const POLL: Duration = Duration::from_millis(250);

/// A terrain and where the user is on it. A dropped file replaces all of it.
pub struct Visit {
    pub renderer: Renderer,
    pub surveyor: Surveyor,
    pub camera: Camera,
    pub frozen: Option<Camera>,
    /// From, to, and the share that is done.
    pub glide: Option<(Camera, Camera, f64)>,
    /// The ground under the cursor, on the map.
    pub hover: Option<DVec3>,
    /// While measuring, the clicks so far.
    pub ruler: Option<Vec<DVec3>>,
    pub profile: Option<Profile>,
    pub records: VecDeque<FrameRecord>,
}

impl Visit {
    pub fn new(gpu: &Gpu, dataset: Arc<Dataset>, settings: Settings, waker: &Waker) -> Result<Self> {
        let (camera, on_arrival) = (sources::first_camera(&dataset), waker.clone());
        let mut renderer = Renderer::new(gpu, dataset.clone(), settings, move || on_arrival.wake())?;
        renderer.measure(true)?;
        let (surveyor, records) = (Surveyor::start(dataset, waker.clone())?, VecDeque::with_capacity(GRAPH_FRAMES));
        Ok(Self {
            renderer,
            surveyor,
            camera,
            frozen: None,
            glide: None,
            hover: None,
            ruler: None,
            profile: None,
            records,
        })
    }

    pub fn pilot(&mut self) -> Pilot<'_> {
        Pilot {
            camera: &mut self.camera,
            placement: self.renderer.dataset().placement(),
            settings: &self.renderer.settings,
        }
    }

    /// The height under the camera that it must stay above, as far as it is known.
    pub fn ground_m(&self) -> Option<f64> {
        let placement = self.renderer.dataset().placement();
        let is_far_above = self.camera.z > 2.0 * placement.range_m[1] - placement.range_m[0];
        let map = self.camera.position().truncate();
        if is_far_above { self.surveyor.ground.known_height(map) } else { self.surveyor.ask(map) }
            .map(|(_, ceiling_m, _)| ceiling_m)
    }

    /// A picked point with the source's own height, once that is known.
    pub fn surveyed(&self, point: DVec3) -> DVec3 {
        let exact = self.surveyor.ask(point.truncate()).filter(|&(.., level)| level == 0);
        point.with_z(exact.map_or(point.z, |(height_m, ..)| height_m))
    }
}

pub struct Explorer {
    pub visit: Visit,
    pub gui: Gui,
    pub window: Arc<Window>,
    pub waker: Waker,
    pub input: Input,
    pub tasks: Tasks,
    pub shows_panel: bool,
    /// When the last frame was drawn, if another was to follow at once, and from where.
    last_frame: (Option<Instant>, Camera),
    shaders_changed: Option<SystemTime>,
}

impl Explorer {
    /// Moves the camera by the time since the last frame, and returns the shot.
    fn advance(&mut self) -> Shot {
        let (since, previous) = self.last_frame;
        let seconds = since.map_or(1.0 / 60.0, |since| since.elapsed().as_secs_f64().clamp(1e-4, LONGEST_STEP_S));
        self.steer(seconds);
        let visit = &mut self.visit;
        if let Some((from, to, share)) = visit.glide.take() {
            let share = (share + seconds / GLIDE_S).min(1.0);
            visit.camera = between(visit.renderer.dataset().placement(), from, to, share * share * (3.0 - 2.0 * share));
            visit.glide = (share < 1.0).then_some((from, to, share));
        }
        let ground_m = visit.ground_m();
        visit.pilot().keep_in_bounds(ground_m);
        self.last_frame = (Some(Instant::now()), visit.camera);

        let placement = visit.renderer.dataset().placement();
        let mut ahead = between(placement, previous, visit.camera, 1.0 + (LOOK_AHEAD_S / seconds).min(30.0));
        (ahead.z, ahead.pitch) =
            (ahead.z.max(ground_m.unwrap_or(placement.range_m[0]).midpoint(visit.camera.z)), visit.camera.pitch);
        let ahead = visit.glide.map_or(if previous == visit.camera { previous } else { ahead }, |(_, to, _)| to);
        Shot::live(visit.camera, ahead).frozen_at(visit.frozen)
    }

    pub fn collect_records(&mut self) {
        for record in self.visit.renderer.take_records() {
            self.tasks.capture.iter_mut().for_each(|recorder| recorder.add(record));
            self.visit.records.drain(..(self.visit.records.len() + 1).saturating_sub(GRAPH_FRAMES));
            self.visit.records.push_back(record);
        }
    }

    fn reload_shaders(&mut self) {
        let changed = self.visit.renderer.settings.shaders.as_deref().and_then(shaders::last_change);
        if std::mem::replace(&mut self.shaders_changed, changed) != changed {
            let reloaded = self.visit.renderer.reload_shaders();
            self.tasks.report(reloaded.map(|()| "reloaded the shaders".into()));
            self.window.request_redraw();
        }
    }
}

impl Tenant for Explorer {
    fn event(&mut self, event: &WindowEvent, modifiers: ModifiersState) -> Result<()> {
        if self.gui.event(event) {
            self.window.request_redraw();
        }
        self.handle(event, modifiers)
    }

    fn draw(&mut self) -> Result<bool> {
        self.take_dropped_terrain()?;
        if !self.visit.renderer.fit_window(self.window.inner_size().into(), true)? {
            self.gui.due = None;
            return Ok(true);
        }
        self.find_hover()?;
        let previous = self.last_frame.1;
        let shot = self.advance();
        self.tasks.follow(shot.camera);
        self.visit.profile = self.visit.surveyor.profiles.try_iter().last().or(self.visit.profile.take());

        let mut actions = Vec::new();
        self.gui.lay_out(|ui| panel::show(ui.ctx(), &mut self.visit, &self.tasks, self.shows_panel, &mut actions))?;
        let size = self.visit.renderer.settings.size;
        let mut paint = |commands: &Commands| self.gui.paint(commands, size);
        self.visit.renderer.draw(&shot, Extras { panel: Some(&mut paint), ..Extras::default() })?;

        let is_moving = shot.camera != previous || self.visit.glide.is_some() || self.input.is_flying();
        if is_moving || self.visit.renderer.has_more_to_draw() || self.tasks.capture.is_some() {
            self.window.request_redraw();
        } else {
            self.visit.renderer.finish()?;
            self.last_frame.0 = None;
        }
        self.collect_records();
        actions.into_iter().try_for_each(|action| self.act(action)).map(|()| true)
    }

    fn rest(&mut self) -> Option<Instant> {
        self.reload_shaders();
        self.build_dropped_files();
        let now = Instant::now();
        if self.gui.due.take_if(|due| *due <= now).is_some() {
            self.window.request_redraw();
        }
        self.gui.due.into_iter().chain(self.visit.renderer.settings.shaders.as_ref().map(|_| now + POLL)).min()
    }

    /// Whatever was being recorded is saved.
    fn close(mut self, ending: Result<()>) -> Result<()> {
        self.tasks.cancel_build();
        self.stop_recordings(&ending);
        ending
    }
}

pub fn explore(dataset: Arc<Dataset>, settings: Settings, camera: Option<Camera>) -> Result<()> {
    window::run(&dataset, &settings, LogicalSize::<u32>::from(settings.size).into(), |window, gpu, waker| {
        let mut visit = Visit::new(gpu, dataset.clone(), settings.clone(), &waker)?;
        visit.camera = camera.unwrap_or(visit.camera);
        Ok(Explorer {
            last_frame: (None, visit.camera),
            visit,
            gui: Gui::new(window.clone(), gpu)?,
            window,
            waker,
            input: Input::default(),
            tasks: Tasks::default(),
            shows_panel: true,
            shaders_changed: settings.shaders.as_deref().and_then(shaders::last_change),
        })
    })
}
