//! Shows a renderer's frames in a window.

use std::{fmt, sync::Arc};

use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle};

use super::{
    live::{HasFrames, LiveRenderer},
    renderer::Renderer,
    terrain::Terrain,
};
use crate::{
    error::{Result, ensure},
    gpu::{Device, Gpu, Swapchain},
    runtime::FRAMES_IN_FLIGHT,
    settings::Settings,
};

/// Shows frames in a window that the program owns, along with its event loop.
///
/// It holds the Vulkan device and the swapchain, so it outlasts a change of terrain. See
/// [the manual](crate#live-frames-in-your-window).
pub struct Presenter {
    swapchain: Swapchain,
    gpu: Gpu,
}

impl Presenter {
    /// Opens a device that can reach the window, which is winit's or any other with `raw-window-handle` 0.6.
    ///
    /// Of the settings, only `device` and `validate` count here.
    pub fn new<W>(window: Arc<W>, settings: &Settings) -> Result<Self>
    where
        W: HasDisplayHandle + HasWindowHandle + Send + Sync + 'static,
    {
        let gpu = Device::open(&settings.device_options(), Some(window))?;
        Ok(Self { swapchain: Swapchain::new(&gpu, FRAMES_IN_FLIGHT)?, gpu })
    }

    /// Makes a renderer whose frames this presenter can show.
    pub fn renderer(&self, terrain: &Terrain, settings: Settings) -> Result<Renderer> {
        Renderer::on_device(&self.gpu, terrain, settings)
    }

    /// Whether frames wait for the screen, from the next [`fit`](Self::fit) on. They do at first.
    pub fn set_vsync(&mut self, is_on: bool) {
        self.swapchain.set_vsync(is_on);
    }

    /// Gives the renderer the window's size in physical pixels. Call it before each frame.
    ///
    /// It returns false while there is nothing to draw to, as when the window is minimised.
    pub fn fit(&mut self, renderer: &mut Renderer, window_size: [u32; 2]) -> Result<bool> {
        let Some(size) = self.swapchain.fit(window_size)? else { return Ok(false) };
        if size != renderer.settings().size {
            renderer.set_settings(Settings { size, ..renderer.settings().clone() })?;
        }
        Ok(true)
    }

    /// Shows the renderer's last frame.
    pub fn present(&mut self, renderer: &Renderer) -> Result<()> {
        ensure!(Arc::ptr_eq(&self.gpu, renderer.gpu()), InvalidArgument => "the renderer is not from this presenter");
        renderer.queue.last_picture()?;
        self.swapchain.show(&renderer.frames().encoder.targets.picture)
    }

    /// Whether the window has changed, so that the last frame may not have reached it.
    pub fn needs_redraw(&self) -> bool {
        self.swapchain.is_stale()
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.gpu
    }
}

impl fmt::Debug for Presenter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Presenter").field("device", &self.gpu.adapter.name).finish_non_exhaustive()
    }
}
