//! A window that shows a scripted flight, and nothing else.

use std::sync::Arc;

use winit::{dpi::PhysicalSize, window::Window};

use super::window::{self, WindowHandler};
use crate::{Presenter, Renderer, Result, Settings, Terrain};

pub trait Script {
    /// Draws one frame. Returns false, with nothing drawn, when there are no more.
    fn step(&mut self, renderer: &mut Renderer) -> Result<bool>;

    /// Called however the flight ends.
    fn end(self, renderer: &mut Renderer, ending: Result<()>) -> Result<()>;
}

struct FlightWindow<S> {
    renderer: Renderer,
    presenter: Presenter,
    window: Arc<Window>,
    script: S,
}

impl<S: Script> WindowHandler for FlightWindow<S> {
    fn draw(&mut self) -> Result<bool> {
        // A minimised window pauses the flight.
        if !self.presenter.fit(&mut self.renderer, self.window.inner_size().into())? {
            return Ok(true);
        }
        self.window.request_redraw();
        let has_drawn = self.script.step(&mut self.renderer)?;
        if has_drawn {
            self.presenter.present(&self.renderer)?;
        }
        Ok(has_drawn)
    }

    fn close(mut self, ending: Result<()>) -> Result<()> {
        self.script.end(&mut self.renderer, ending)
    }
}

pub fn show_flight<S: Script>(
    terrain: &Terrain,
    settings: &Settings,
    start: impl FnOnce(&mut Renderer) -> Result<S>,
) -> Result<()> {
    window::run(terrain, settings, PhysicalSize::<u32>::from(settings.size).into(), |window, mut presenter, _| {
        // Waiting for the screen would hide the time that a frame takes.
        presenter.set_vsync(false);
        let mut renderer = presenter.renderer(terrain, settings.clone())?;
        Ok(FlightWindow { script: start(&mut renderer)?, renderer, presenter, window })
    })
}
