//! Flies the sample's tour in a window and an event loop of its own: `cargo run --example own_window -- [FRAMES]`.
//!
//! At the end it rests until everything in view has loaded. Space switches the contours on and off.

use std::{error::Error, sync::Arc};

use orogen::{BuildOptions, Camera, Flight, LiveRenderer, Presenter, Renderer, Settings, Terrain};
use winit::{
    application::ApplicationHandler,
    event::{KeyEvent, WindowEvent},
    event_loop::{ActiveEventLoop, EventLoop, EventLoopProxy},
    keyboard::NamedKey,
    window::{Window, WindowId},
};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/elk-mountains.tif");
/// Prefetch looks this many frames along the flight.
const FRAMES_AHEAD: usize = 20;

struct Graphics {
    renderer: Renderer,
    presenter: Presenter,
    window: Arc<Window>,
}

struct App {
    terrain: Terrain,
    cameras: Vec<Camera>,
    frame: usize,
    waker: EventLoopProxy<()>,
    graphics: Option<Graphics>,
    outcome: Result<()>,
}

impl App {
    fn open(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let window = Arc::new(event_loop.create_window(Window::default_attributes().with_title("Own window"))?);
        let presenter = Presenter::new(window.clone(), &Settings::default())?;
        let mut renderer = presenter.renderer(&self.terrain, Settings::default())?;
        let waker = self.waker.clone();
        renderer.set_waker(move || _ = waker.send_event(()));
        self.graphics = Some(Graphics { renderer, presenter, window });
        Ok(())
    }

    fn draw(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        let Some(Graphics { renderer, presenter, window }) = &mut self.graphics else { return Ok(()) };
        if !presenter.fit(renderer, window.inner_size().into())? {
            return Ok(());
        }
        let camera = |frame: usize| self.cameras[frame.min(self.cameras.len() - 1)];
        renderer.draw_with_prefetch(camera(self.frame), camera(self.frame + FRAMES_AHEAD))?;
        presenter.present_with(renderer, || window.pre_present_notify())?;
        self.frame += 1;

        if let Some(record) = renderer.take_records().last() {
            window.set_title(&format!("Own window: {} triangles within {:.1} px", record.triangles, record.error_px));
        }
        if self.frame < self.cameras.len() || renderer.needs_redraw() || presenter.needs_redraw() {
            presenter.wait_for_next_frame(renderer)?;
            window.request_redraw();
        } else if renderer.is_settled() {
            renderer.finish()?;
            let record = renderer.take_records().last().ok_or("no frame was drawn")?;
            println!("settled with {} triangles, within {:.2} px", record.triangles, record.error_px);
            event_loop.exit();
        }
        // Otherwise the loop sleeps until the waker says that data has come.
        Ok(())
    }

    fn switch_contours(&mut self) -> Result<()> {
        let Some(Graphics { renderer, window, .. }) = &mut self.graphics else { return Ok(()) };
        let mut settings = renderer.settings().clone();
        settings.contours = settings.contours.xor(Some(100.0));
        window.request_redraw();
        Ok(renderer.set_settings(settings)?)
    }

    fn exit_on_error(&mut self, event_loop: &ActiveEventLoop, outcome: Result<()>) {
        if outcome.is_err() {
            self.outcome = outcome;
            event_loop.exit();
        }
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let outcome = self.open(event_loop);
        self.exit_on_error(event_loop, outcome);
    }

    fn user_event(&mut self, _: &ActiveEventLoop, (): ()) {
        self.graphics.iter().for_each(|graphics| graphics.window.request_redraw());
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let is_space = |key: &KeyEvent| key.state.is_pressed() && key.logical_key == NamedKey::Space;
        let outcome = match event {
            WindowEvent::RedrawRequested => self.draw(event_loop),
            WindowEvent::KeyboardInput { event, .. } if is_space(&event) => self.switch_contours(),
            WindowEvent::CloseRequested => return event_loop.exit(),
            _ => return,
        };
        self.exit_on_error(event_loop, outcome);
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.graphics = None;
    }
}

fn main() -> Result<()> {
    let frames = std::env::args().nth(1).map(|text| text.parse()).transpose()?;
    let folder = tempfile::tempdir()?;
    let dataset = folder.path().join("sample.orogen");
    orogen::build(&[SAMPLE], &dataset, &BuildOptions::default())?;
    let terrain = Terrain::open(&dataset)?;
    let cameras = Flight::tour(&terrain)?.cameras(frames)?;

    let event_loop = EventLoop::new()?;
    let mut app = App { terrain, cameras, frame: 0, waker: event_loop.create_proxy(), graphics: None, outcome: Ok(()) };
    event_loop.run_app(&mut app)?;
    app.outcome
}
