//! From the mouse and the keyboard to gestures and actions.

use std::time::{Duration, Instant};

use glam::{DVec2, DVec3};
use winit::{
    event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, WindowEvent},
    keyboard::{KeyCode, ModifiersState, PhysicalKey},
};

use super::{
    action::{Action, DialogPurpose},
    scene::Scene,
    ui::gui::Gui,
};
use crate::error::Result;

const DOUBLE_CLICK: Duration = Duration::from_millis(400);
/// A press that moves less than this is a click.
const CLICK_PX: f64 = 4.0;
/// For a drag over the window's height.
const ORBIT_DEGREES: f64 = 160.0;
const TURN_DEGREES_PER_S: f64 = 60.0;
const PIXELS_PER_NOTCH: f64 = 60.0;

/// By their place on the keyboard: right, forward and up, then heading and pitch.
const AXES: [[KeyCode; 2]; 5] = {
    use KeyCode::*;
    [[KeyA, KeyD], [KeyS, KeyW], [KeyQ, KeyE], [ArrowLeft, ArrowRight], [ArrowDown, ArrowUp]]
};

/// A mouse button that is held.
#[derive(Clone, Copy)]
struct Drag {
    /// Without one, as in the sky, a drag looks around.
    point: Option<DVec3>,
    start: DVec2,
    orbits: bool,
    has_moved: bool,
}

/// The last click, for telling a double one.
#[derive(Clone, Copy)]
struct Click {
    when: Instant,
    pixel: DVec2,
}

/// The state of the mouse and the keyboard.
#[derive(Default)]
pub struct Input {
    /// The middle of its pixel, which is where picking looks.
    cursor: Option<DVec2>,
    drag: Option<Drag>,
    last_click: Option<Click>,
    held: [[bool; 2]; 5],
    is_fast: bool,
}

impl Input {
    pub fn is_flying(&self) -> bool {
        self.held.as_flattened().contains(&true)
    }

    fn cursor_over_terrain(&self, gui: &Gui) -> Option<DVec2> {
        self.cursor.filter(|&cursor| !gui.covers(cursor))
    }

    /// Gestures move the camera at once. Anything else is returned.
    pub fn handle(
        &mut self,
        scene: &mut Scene,
        gui: &Gui,
        event: &WindowEvent,
        modifiers: ModifiersState,
    ) -> Result<Option<Action>> {
        self.is_fast = modifiers.shift_key();
        match (event, self.cursor_over_terrain(gui)) {
            (WindowEvent::CursorMoved { position, .. }, _) => {
                self.move_cursor(scene, (DVec2::new(position.x, position.y) * gui.picture_scale).floor() + 0.5)
            }
            (WindowEvent::CursorLeft { .. }, _) if self.drag.is_none() => self.cursor = None,
            (WindowEvent::Focused(false), _) => self.held = Default::default(),
            (WindowEvent::MouseInput { state: ElementState::Pressed, button, .. }, Some(start)) => {
                let orbits = *button != MouseButton::Left || modifiers.shift_key() || modifiers.control_key();
                let point = scene.pick(start)?;
                let place = point.filter(|_| !orbits).map(|point| scene.controller().on_map(point));
                match scene.viewshed.as_mut().filter(|_| place.is_some()) {
                    Some(tool) => (tool.observer, tool.is_dragged) = (place, true),
                    None => self.drag = Some(Drag { point, start, orbits, has_moved: false }),
                }
                scene.stop();
            }
            (WindowEvent::MouseInput { state: ElementState::Released, .. }, _) => return Ok(self.release(scene)),
            (WindowEvent::MouseWheel { delta, .. }, Some(cursor)) => match *delta {
                MouseScrollDelta::LineDelta(_, notches) => zoom(scene, cursor, notches.into())?,
                MouseScrollDelta::PixelDelta(pixels) => zoom(scene, cursor, pixels.y / PIXELS_PER_NOTCH)?,
            },
            (WindowEvent::PinchGesture { delta, .. }, Some(cursor)) if delta.is_finite() => {
                zoom(scene, cursor, 5.0 * delta)?
            }
            (WindowEvent::KeyboardInput { event, is_synthetic: false, .. }, _) => {
                return Ok(self.key(gui, event, modifiers));
            }
            _ => {}
        }
        Ok(None)
    }

    fn move_cursor(&mut self, scene: &mut Scene, cursor: DVec2) {
        let step = cursor - self.cursor.replace(cursor).unwrap_or(cursor);
        let Some(drag) = &mut self.drag else { return };
        drag.has_moved |= cursor.distance(drag.start) > CLICK_PX;
        let (before, ground_m) = (scene.camera, scene.ground_m());
        let mut controller = scene.controller();
        let share = step / f64::from(controller.settings.size[1]);
        match *drag {
            Drag { has_moved: false, .. } => {}
            Drag { point: None, .. } => controller.look(DVec2::new(-share.x, share.y) * controller.settings.fov),
            Drag { point: Some(point), orbits: false, .. } => controller.hold(point, cursor),
            Drag { point: Some(point), start, .. } => {
                controller.orbit(point, DVec2::new(share.x, -share.y) * ORBIT_DEGREES);
                controller.hold(point, start);
                // Stopping is better than sliding along the ground, away from the point.
                if controller.camera.z < before.z
                    && ground_m.is_some_and(|ground_m| controller.camera.z < ground_m + controller.clearance_m())
                {
                    *controller.camera = before;
                }
            }
        }
    }

    fn release(&mut self, scene: &mut Scene) -> Option<Action> {
        scene.viewshed.iter_mut().for_each(|tool| tool.is_dragged = false);
        let Drag { point: Some(point), start, orbits: false, has_moved: false } = self.drag.take()? else {
            return None;
        };
        let is_second = |first: Click| first.when.elapsed() < DOUBLE_CLICK && first.pixel.distance(start) < CLICK_PX;
        if self.last_click.take().is_some_and(is_second) {
            let closer = scene.controller().approach(point);
            scene.start_transition(closer);
            return None;
        }
        self.last_click = Some(Click { when: Instant::now(), pixel: start });
        Some(Action::Mark(scene.controller().on_map(point)))
    }

    fn key(&mut self, gui: &Gui, event: &KeyEvent, modifiers: ModifiersState) -> Option<Action> {
        let (is_free, has_modifier) =
            (event.state.is_pressed() && !gui.has_keyboard(), modifiers.control_key() || modifiers.super_key());
        let (is_ours, is_command) = (is_free && !has_modifier, is_free && has_modifier);
        if let Some(index) = AXES.as_flattened().iter().position(|&code| PhysicalKey::Code(code) == event.physical_key)
        {
            self.held.as_flattened_mut()[index] = is_ours;
        }
        let action = match &*event.logical_key.to_text().unwrap_or_default().to_lowercase() {
            "o" if is_command => Action::Ask(DialogPurpose::Open),
            "e" if is_command => Action::Ask(DialogPurpose::SaveVideo),
            "l" if is_command => Action::Ask(DialogPurpose::OpenLayer),
            "s" if is_command && modifiers.shift_key() => Action::Ask(DialogPurpose::SaveScene),
            "s" if is_command => Action::Ask(DialogPurpose::SaveFlight),
            _ if event.physical_key == KeyCode::Escape
                && event.state.is_pressed()
                && !event.repeat
                && !gui.is_typing() =>
            {
                Action::Escape
            }
            _ if !is_ours || event.repeat => return None,
            _ if event.physical_key == KeyCode::F3 => Action::EngineersPanel,
            _ if event.physical_key == KeyCode::F1 => Action::Help,
            _ if event.physical_key == KeyCode::Home => Action::Home,
            _ if event.physical_key == KeyCode::Delete => Action::RemoveKey,
            " " => Action::Play,
            "t" => Action::Timeline,
            "i" => Action::AddKey,
            "n" => Action::North,
            "m" => Action::Measure,
            "v" => Action::Viewshed,
            "p" => Action::Screenshot,
            "k" => Action::CopyCamera,
            "r" => Action::RecordFlight,
            "c" => Action::Capture,
            "f" => Action::Freeze,
            "h" => Action::Panel,
            _ => return None,
        };
        Some(action)
    }

    /// Flies by the keys that are held, at a speed that follows the height.
    pub fn steer(&self, scene: &mut Scene, seconds: f64) {
        if self.is_flying() {
            let [right, forward, up, heading, pitch] =
                self.held.map(|[less, more]| seconds * (f64::from(more) - f64::from(less)));
            let speed = scene.height_above_ground_m() * if self.is_fast { 4.0 } else { 1.0 };
            scene.stop();
            scene.controller().fly(DVec3::new(right, forward, up) * speed);
            scene.controller().look(DVec2::new(heading, pitch) * TURN_DEGREES_PER_S);
        }
    }

    /// While frames are in flight, one of them has picked. Otherwise picking has nothing to wait for.
    pub fn find_hover(&self, scene: &mut Scene, gui: &Gui) -> Result<()> {
        let cursor = self.cursor_over_terrain(gui);
        scene.cursor = cursor;
        if scene.renderer.is_idle() {
            let point = cursor.map(|cursor| scene.pick(cursor)).transpose()?.flatten();
            scene.hover_over(point);
            scene.metres_per_px = scene.renderer.metres_per_pixel();
        } else {
            scene.follow_pick();
        }
        Ok(())
    }
}

fn zoom(scene: &mut Scene, cursor: DVec2, notches: f64) -> Result<()> {
    let (picked, height_m) = (scene.pick(cursor)?, scene.height_above_ground_m());
    let mut controller = scene.controller();
    match picked {
        Some(point) => controller.zoom(point, cursor, notches.clamp(-10.0, 10.0)),
        None => controller.fly(DVec3::Y * 0.2 * notches.clamp(-4.0, 4.0) * height_m),
    }
    scene.stop();
    Ok(())
}
