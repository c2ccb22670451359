//! A window that shows a scripted flight, and nothing else.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use winit::{dpi::PhysicalSize, window::Window};

use super::window::{self, Tenant};
use crate::{
    dataset::Dataset,
    error::Result,
    gpu::Gpu,
    render::{Renderer, Settings},
    run::Run,
};

/// Keeps frames at least a time step apart.
pub struct Pace {
    step: Duration,
    due: Instant,
}

impl Pace {
    pub fn new(step: Duration) -> Self {
        Self { step, due: Instant::now() }
    }

    pub fn wait(&mut self) {
        std::thread::sleep(self.due.saturating_duration_since(Instant::now()));
        self.due = (self.due + self.step).max(Instant::now());
    }
}

type Step<'a> = &'a mut dyn FnMut(&mut Renderer, &mut Run) -> Result<bool>;

struct Show<'a, End> {
    renderer: Renderer,
    run: Run,
    window: Arc<Window>,
    step: Step<'a>,
    end: End,
}

impl<End: FnOnce(&mut Renderer, Run, Result<()>) -> Result<()>> Tenant for Show<'_, End> {
    fn draw(&mut self) -> Result<bool> {
        // Waiting for the screen would hide the time that a frame takes. A minimised window pauses the flight.
        if !self.renderer.fit_window(self.window.inner_size().into(), false)? {
            return Ok(true);
        }
        self.window.request_redraw();
        (self.step)(&mut self.renderer, &mut self.run)
    }

    fn close(mut self, ending: Result<()>) -> Result<()> {
        (self.end)(&mut self.renderer, self.run, ending)
    }
}

/// Calls `step` for each frame until it returns false, and `end` however the flight ends.
pub fn show_flight(
    dataset: &Dataset,
    settings: &Settings,
    start: impl FnOnce(&Gpu) -> Result<(Renderer, Run)>,
    step: Step,
    end: impl FnOnce(&mut Renderer, Run, Result<()>) -> Result<()>,
) -> Result<()> {
    window::run(dataset, settings, PhysicalSize::<u32>::from(settings.size).into(), |window, gpu, _| {
        start(gpu).map(|(renderer, run)| Show { renderer, run, window, step, end })
    })
}
