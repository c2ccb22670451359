//! The viewer's frame. It draws only when something has changed.

use std::time::{Duration, Instant};

use winit::{event::WindowEvent, keyboard::ModifiersState};

use super::{
    action::Action,
    scene::GRAPH_FRAMES,
    state::Viewer,
    ui::{cards, engineers, instruments, notices, panel, timeline_bar},
    window::WindowHandler,
};
use crate::{Camera, ErrorKind, LiveFrame, LiveRenderer, Result};

/// After a pause, a frame moves the camera no further than this much time would.
const LONGEST_STEP_S: f64 = 0.2;
/// How often it looks for changed shaders, and for captures that have been saved.
const POLL: Duration = Duration::from_millis(250);

impl Viewer {
    /// Moves the camera by the time since the last frame.
    fn advance(&mut self) -> LiveFrame {
        let since = self.last_drawn.replace(Instant::now());
        let seconds = since.map_or(1.0 / 60.0, |since| since.elapsed().as_secs_f64().clamp(1e-4, LONGEST_STEP_S));
        self.input.steer(&mut self.scene, seconds);
        self.scene.advance_transition(seconds);
        if self.scene.timeline.is_playing {
            self.scene.timeline.advance(since.map_or(0.0, |since| since.elapsed().as_secs_f64()));
            self.tasks.report_failure(self.scene.show_playhead());
        }
        let ground_m = self.scene.ground_m();
        self.scene.controller().keep_in_bounds(ground_m);
        let (ahead, cursor) = (self.camera_ahead(seconds, ground_m), self.scene.cursor.map(Into::into));
        LiveFrame { camera: self.scene.camera, ahead, frozen_at: self.scene.frozen, cursor }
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

    /// Returns what the user asked for in it.
    fn lay_out_panel(&mut self) -> Result<Vec<Action>> {
        let (mut settings, mut actions) = (self.scene.renderer.settings().clone(), Vec::new());
        self.gui.lay_out(|ui| {
            let (context, (scene, tasks, panels)) = (ui.ctx(), (&mut self.scene, &self.tasks, &self.panels));
            if !panels.are_hidden {
                panel::show(context, scene, panels, &mut settings, &mut actions);
                instruments::show(context, scene, &mut actions);
                if panels.engineers {
                    engineers::show(context, scene, tasks, &mut settings, &mut actions);
                }
                if scene.timeline.is_shown {
                    timeline_bar::show(
                        context,
                        &mut scene.timeline,
                        tasks.filming.as_ref().map(|it| it.progress.stage()),
                        &mut actions,
                    );
                }
            }
            cards::show(context, tasks, panels, &mut actions);
            actions.extend(self.dialogs.show(context));
            notices::show(context, scene, tasks);
        })?;
        self.gui.is_modal = self.dialogs.is_open() || self.tasks.question.is_some();
        self.tasks.report_failure(self.scene.renderer.set_settings(settings));
        Ok(actions)
    }

    fn collect_records(&mut self) {
        for record in self.scene.renderer.take_records() {
            self.tasks.capture.iter_mut().for_each(|capture| capture.recorder.add(record));
            if self.scene.records.len() == GRAPH_FRAMES {
                self.scene.records.pop_front();
            }
            self.scene.records.push_back(record);
        }
    }

    fn reload_shaders(&mut self) {
        let reloaded = self.scene.renderer.reload_changed_shaders();
        if !matches!(reloaded, Ok(false)) {
            self.tasks.report(reloaded.map(|_| "reloaded the shaders".into()));
            self.window.request_redraw();
        }
    }
}

impl WindowHandler for Viewer {
    const DRAWS_WHEN_COVERED: bool = false;

    fn event(&mut self, event: &WindowEvent, modifiers: ModifiersState) -> Result<()> {
        if self.gui.event(event) {
            self.window.request_redraw();
        }
        if let WindowEvent::DroppedFile(path) = event {
            self.act(Action::Open(path.clone(), None))?;
        }
        let action = self.input.handle(&mut self.scene, &self.gui, event, modifiers)?;
        action.map_or(Ok(()), |action| self.act(action))
    }

    fn draw(&mut self) -> Result<bool> {
        if let Some(opened) = self.tasks.take_opened() {
            let opened = if std::mem::take(&mut self.tasks.is_starting) { Ok(opened?) } else { opened };
            let shown = opened.and_then(|opened| self.show_opened(opened));
            self.tasks.report_failure(shown);
        }
        if !self.fit()? {
            self.gui.due = None;
            return Ok(true);
        }
        self.input.find_hover(&mut self.scene, &self.gui)?;
        let request = self.advance();
        self.tasks.flight.iter_mut().for_each(|recording| recording.add(request.camera));
        self.tasks.report_failure(self.scene.follow_tools());
        self.scene.follow_values();
        let actions = self.lay_out_panel()?;

        let renderer = &mut self.scene.renderer;
        let size = renderer.settings().size;
        match renderer.draw_with_interface(&request, |commands| self.gui.paint(commands, size)) {
            // A new look has needed larger images. The next frame makes do with a smaller picture.
            Err(error) if error.kind() == ErrorKind::OutOfGpuMemory && renderer.needs_fit() => {}
            drawn => drawn.and_then(|()| self.presenter.present_with(renderer, || self.window.pre_present_notify()))?,
        }

        let has_moved = std::mem::replace(&mut self.last_camera, request.camera) != request.camera;
        self.panels.start.take_if(|_| has_moved);
        let is_moving = has_moved
            || self.scene.timeline.is_playing
            || self.scene.transition.is_some()
            || request.ahead != request.camera
            || self.input.is_flying();
        let is_shown = renderer.has_picture() && !self.presenter.needs_redraw();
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
        let has_saved = self.tasks.report_saved(false);
        let has_started_build = self.tasks.open_dropped_files(&self.scene);
        if self.gui.due.take_if(|due| *due <= now).is_some() || has_started_build || has_saved {
            self.window.request_redraw();
        }
        let next_poll =
            (self.scene.renderer.settings().shaders.is_some() || self.tasks.is_saving()).then(|| now + POLL);
        self.gui.due.into_iter().chain(next_poll).min()
    }

    /// Whatever was being recorded is saved.
    fn close(mut self, ending: Result<()>) -> Result<()> {
        self.tasks.opening = None;
        self.tasks.save_recordings(&mut self.scene, &ending);
        self.tasks.report_saved(true);
        ending
    }
}
