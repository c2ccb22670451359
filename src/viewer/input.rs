//! From the mouse and the keyboard to gestures and actions.

use std::time::{Duration, Instant};

use glam::{DVec2, DVec3};
use winit::{
    event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, WindowEvent},
    keyboard::{KeyCode, ModifiersState, PhysicalKey},
};

use super::{actions::Action, explorer::Explorer, pilot::CLEARANCE_M};
use crate::error::Result;

const DOUBLE_CLICK: Duration = Duration::from_millis(400);
/// A press that moves less than this is a click.
const CLICK_PX: f64 = 4.0;
/// For a drag over the window's height.
const ORBIT_DEGREES: f64 = 160.0;
const TURN_DEGREES_PER_S: f64 = 60.0;
const PIXELS_PER_NOTCH: f64 = 60.0;

pub const HELP: [(&str, &str); 16] = [
    ("drag", "pan"),
    ("right or Shift drag", "orbit"),
    ("wheel", "zoom"),
    ("double click", "fly there"),
    ("click", "print the place"),
    ("W A S D, Q E", "fly; Shift is faster"),
    ("arrows", "look around"),
    ("Home, N", "first view, face north"),
    ("M", "measure"),
    ("P", "screenshot"),
    ("K", "copy the camera"),
    ("R", "record a flight"),
    ("C", "capture timings"),
    ("F", "freeze the cut"),
    ("H", "hide the panel"),
    ("Ctrl+Q", "quit"),
];

/// By their place on the keyboard: right, forward and up, then heading and pitch.
const AXES: [[KeyCode; 2]; 5] = {
    use KeyCode::*;
    [[KeyA, KeyD], [KeyS, KeyW], [KeyQ, KeyE], [ArrowLeft, ArrowRight], [ArrowDown, ArrowUp]]
};

#[derive(Clone, Copy)]
struct Drag {
    /// Without one, as in the sky, a drag looks around.
    point: Option<DVec3>,
    start: DVec2,
    orbits: bool,
    has_moved: bool,
}

#[derive(Default)]
pub struct Input {
    /// The middle of its pixel, which is where picking looks.
    cursor: Option<DVec2>,
    /// The cursor has moved since the ground under it was picked.
    is_hover_stale: bool,
    drag: Option<Drag>,
    last_click: Option<(Instant, DVec2)>,
    held: [[bool; 2]; 5],
    hurries: bool,
}

impl Input {
    pub fn is_flying(&self) -> bool {
        self.held.as_flattened().contains(&true)
    }
}

impl Explorer {
    pub fn handle(&mut self, event: &WindowEvent, modifiers: ModifiersState) -> Result<()> {
        self.input.hurries = modifiers.shift_key();
        let over_terrain = self.input.cursor.filter(|&cursor| !self.gui.covers(cursor));
        match (event, over_terrain) {
            (WindowEvent::CursorMoved { position, .. }, _) => {
                self.move_cursor(DVec2::new(position.x, position.y).floor() + 0.5)
            }
            (WindowEvent::CursorLeft { .. }, _) => self.visit.hover = None,
            (WindowEvent::Focused(false), _) => self.input.held = Default::default(),
            (WindowEvent::MouseInput { state: ElementState::Pressed, button, .. }, Some(start)) => {
                let orbits = *button != MouseButton::Left || modifiers.shift_key() || modifiers.control_key();
                self.input.drag =
                    Some(Drag { point: self.visit.renderer.pick(start)?, start, orbits, has_moved: false });
                self.visit.glide = None;
            }
            (WindowEvent::MouseInput { state: ElementState::Released, .. }, _) => self.release()?,
            (WindowEvent::MouseWheel { delta, .. }, Some(cursor)) => match *delta {
                MouseScrollDelta::LineDelta(_, notches) => self.zoom(cursor, notches.into())?,
                MouseScrollDelta::PixelDelta(pixels) => self.zoom(cursor, pixels.y / PIXELS_PER_NOTCH)?,
            },
            (WindowEvent::PinchGesture { delta, .. }, Some(cursor)) if delta.is_finite() => {
                self.zoom(cursor, 5.0 * delta)?
            }
            (WindowEvent::KeyboardInput { event, is_synthetic: false, .. }, _) => self.key(event, modifiers)?,
            (WindowEvent::DroppedFile(path), _) => self.tasks.dropped.push(path.clone()),
            _ => {}
        }
        Ok(())
    }

    fn move_cursor(&mut self, cursor: DVec2) {
        let step = cursor - self.input.cursor.replace(cursor).unwrap_or(cursor);
        self.input.is_hover_stale = true;
        let Some(drag) = &mut self.input.drag else { return };
        drag.has_moved |= cursor.distance(drag.start) > CLICK_PX;
        let (before, ground_m) = (self.visit.camera, self.visit.ground_m());
        let mut pilot = self.visit.pilot();
        let share = step / f64::from(pilot.settings.size[1]);
        match *drag {
            Drag { has_moved: false, .. } => {}
            Drag { point: None, .. } => pilot.look(DVec2::new(-share.x, share.y) * pilot.settings.fov),
            Drag { point: Some(point), orbits: false, .. } => pilot.hold(point, cursor),
            Drag { point: Some(point), start, .. } => {
                pilot.orbit(point, DVec2::new(share.x, -share.y) * ORBIT_DEGREES);
                pilot.hold(point, start);
                // Stopping is better than sliding along the ground, away from the point.
                if pilot.camera.z < before.z && ground_m.is_some_and(|ground_m| pilot.camera.z < ground_m + CLEARANCE_M)
                {
                    *pilot.camera = before;
                }
            }
        }
    }

    fn release(&mut self) -> Result<()> {
        let Some(Drag { point: Some(point), start, orbits: false, has_moved: false }) = self.input.drag.take() else {
            return Ok(());
        };
        let is_second = |(when, at): (Instant, DVec2)| when.elapsed() < DOUBLE_CLICK && at.distance(start) < CLICK_PX;
        if self.input.last_click.take().is_some_and(is_second) {
            self.visit.glide = Some((self.visit.camera, self.visit.pilot().approach(point), 0.0));
            return Ok(());
        }
        self.input.last_click = Some((Instant::now(), start));
        let place = self.visit.pilot().on_map(point);
        self.act(Action::Mark(place))
    }

    fn zoom(&mut self, cursor: DVec2, notches: f64) -> Result<()> {
        let (picked, height_m) = (self.visit.renderer.pick(cursor)?, self.height_above_ground_m());
        let mut pilot = self.visit.pilot();
        match picked {
            Some(point) => pilot.zoom(point, cursor, notches.clamp(-10.0, 10.0)),
            None => pilot.fly(DVec3::Y * 0.2 * notches.clamp(-4.0, 4.0) * height_m),
        }
        self.visit.glide = None;
        Ok(())
    }

    fn key(&mut self, event: &KeyEvent, modifiers: ModifiersState) -> Result<()> {
        let is_ours =
            event.state.is_pressed() && !self.gui.has_keyboard() && !modifiers.control_key() && !modifiers.super_key();
        if let Some(index) = AXES.as_flattened().iter().position(|&code| PhysicalKey::Code(code) == event.physical_key)
        {
            self.input.held.as_flattened_mut()[index] = is_ours;
            return Ok(());
        }
        let action = match &*event.logical_key.to_text().unwrap_or_default().to_lowercase() {
            _ if !is_ours || event.repeat => return Ok(()),
            _ if event.physical_key == KeyCode::Home => Action::Home,
            "n" => Action::North,
            "m" => Action::Measure,
            "p" => Action::Screenshot,
            "k" => Action::CopyCamera,
            "r" => Action::RecordFlight,
            "c" => Action::Capture,
            "f" => Action::Freeze,
            "h" => Action::Panel,
            _ => return Ok(()),
        };
        self.act(action)
    }

    /// As drawn, and no less than a walker's.
    fn height_above_ground_m(&self) -> f64 {
        let ground_m = self.visit.ground_m().unwrap_or(self.visit.renderer.dataset().placement().range_m[0]);
        ((self.visit.camera.z - ground_m) * self.visit.renderer.settings.exaggeration).max(10.0)
    }

    /// Flies by the keys that are held, at a speed that follows the height.
    pub fn steer(&mut self, seconds: f64) {
        if self.input.is_flying() {
            let [right, forward, up, heading, pitch] =
                self.input.held.map(|[less, more]| seconds * (f64::from(more) - f64::from(less)));
            let speed = self.height_above_ground_m() * if self.input.hurries { 4.0 } else { 1.0 };
            self.visit.glide = None;
            self.visit.pilot().fly(DVec3::new(right, forward, up) * speed);
            self.visit.pilot().look(DVec2::new(heading, pitch) * TURN_DEGREES_PER_S);
        }
    }

    /// Picking waits for the GPU, so it is left out while the camera is being moved.
    pub fn find_hover(&mut self) -> Result<()> {
        if self.input.drag.is_none() && !self.input.is_flying() && std::mem::take(&mut self.input.is_hover_stale) {
            let cursor = self.input.cursor.filter(|&cursor| !self.gui.covers(cursor));
            let point = cursor.map(|cursor| self.visit.renderer.pick(cursor)).transpose()?.flatten();
            self.visit.hover = point.map(|point| self.visit.pilot().on_map(point));
        }
        Ok(())
    }
}
