//! One window with its device and event loop.

use std::{sync::Arc, time::Instant};

use winit::{
    application::ApplicationHandler,
    dpi::Size,
    event::WindowEvent,
    event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy},
    keyboard::{Key, ModifiersState},
    window::{Window, WindowId},
};

use crate::{
    dataset::Dataset,
    error::{Context, Error, Result},
    gpu::{Device, Gpu, Messages},
    render::Settings,
    run::interrupt,
    sources,
};

/// Asks for a frame, from any thread.
#[derive(Clone)]
pub struct Waker(EventLoopProxy<()>);

impl Waker {
    pub fn wake(&self) {
        // The loop may have ended.
        let _ = self.0.send_event(());
    }
}

/// What lives in the window.
pub trait Tenant {
    fn event(&mut self, _event: &WindowEvent, _modifiers: ModifiersState) -> Result<()> {
        Ok(())
    }

    /// Returns false to close the window.
    fn draw(&mut self) -> Result<bool>;

    /// Called when no event is left. Returns when to call it again, if before the next event.
    fn rest(&mut self) -> Option<Instant> {
        None
    }

    /// `ending` is the failure that closed the window, if one did.
    fn close(self, ending: Result<()>) -> Result<()>;
}

pub fn title(dataset: &Dataset) -> String {
    format!("Orogen: {}", sources::short_name(dataset))
}

type MoveIn<'a, T> = Box<dyn FnOnce(Arc<Window>, &Gpu, Waker) -> Result<T> + 'a>;

struct App<'a, T> {
    open: Option<(winit::window::WindowAttributes, MoveIn<'a, T>)>,
    settings: &'a Settings,
    messages: Messages,
    waker: Waker,
    tenant: Option<(T, Arc<Window>)>,
    modifiers: ModifiersState,
    ending: Result<()>,
}

impl<T: Tenant> App<'_, T> {
    fn end(&mut self, event_loop: &ActiveEventLoop, ending: Result<()>) {
        self.ending = match self.tenant.take() {
            Some((tenant, _)) => tenant.close(ending),
            None => std::mem::replace(&mut self.ending, Ok(())).and(ending),
        };
        event_loop.exit();
    }
}

impl<T: Tenant> ApplicationHandler for App<'_, T> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let Some((attributes, move_in)) = self.open.take() else { return };
        let opened = event_loop.create_window(attributes).about("the window").map(Arc::new).and_then(|window| {
            let gpu = Device::open(&self.settings.device_options(&self.messages), Some(window.clone()))?;
            window.request_redraw();
            Ok((move_in(window.clone(), &gpu, self.waker.clone())?, window))
        });
        match opened {
            Ok(tenant) => self.tenant = Some(tenant),
            Err(error) => self.end(event_loop, Err(error)),
        }
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, (): ()) {
        self.tenant.iter().for_each(|(_, window)| window.request_redraw());
        if interrupt::has_come() {
            self.end(event_loop, Ok(()));
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some((tenant, window)) = &mut self.tenant else { return };
        let is_command = self.modifiers.control_key() || self.modifiers.super_key();
        let goes_on = match &event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => Ok(false),
            WindowEvent::KeyboardInput { event, .. }
                if is_command && event.logical_key == Key::Character("q".into()) =>
            {
                Ok(false)
            }
            WindowEvent::RedrawRequested => tenant.draw(),
            other => {
                match other {
                    WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
                    WindowEvent::Resized(_) | WindowEvent::Occluded(false) => window.request_redraw(),
                    _ => {}
                }
                tenant.event(other, self.modifiers).map(|()| true)
            }
        };
        if !matches!(goes_on, Ok(true)) {
            self.end(event_loop, goes_on.map(drop));
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let until = self.tenant.as_mut().and_then(|(tenant, _)| tenant.rest());
        event_loop.set_control_flow(until.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, event_loop: &ActiveEventLoop) {
        self.end(event_loop, Ok(()));
    }
}

/// Runs until the window is closed, by its button, Ctrl+Q, Ctrl-C in the terminal, or its tenant.
pub fn run<T: Tenant>(
    dataset: &Dataset,
    settings: &Settings,
    size: Size,
    move_in: impl FnOnce(Arc<Window>, &Gpu, Waker) -> Result<T>,
) -> Result<()> {
    let event_loop = EventLoop::new().map_err(|cause| {
        let cause = cause.to_string();
        let cause =
            cause.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(&*cause, |(_, cause)| cause);
        Error::new(format!(
            "no window can be opened ({cause}). Without a display, use `orogen render` or `orogen fly --headless`"
        ))
    })?;
    let waker = Waker(event_loop.create_proxy());
    let on_interrupt = waker.clone();
    interrupt::catch(move || on_interrupt.wake());
    let attributes = Window::default_attributes().with_title(title(dataset)).with_inner_size(size);
    let (messages, modifiers) = Default::default();
    let mut app = App {
        open: Some((attributes, Box::new(move_in))),
        settings,
        messages,
        waker,
        tenant: None,
        modifiers,
        ending: Ok(()),
    };
    let ran = event_loop.run_app(&mut app).about("the window");
    app.messages.check().and(app.ending).and(ran)
}
