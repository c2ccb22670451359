//! A renderer with a Vulkan device of its own.

use std::fmt;

use glam::DVec2;

use super::{
    live::{HasFrames, LiveRenderer},
    terrain::Terrain,
};
use crate::{
    error::Result,
    gpu::{Device, Gpu, ValidationLog},
    render::FrameRequest,
    runtime::{FrameLoop, FrameQueue, poster, readback, settle},
    settings::{Settings, Shading},
    terrain::camera::Camera,
    util::{depth_picture::DepthPicture, picture::Picture},
};

/// Draws one terrain on a Vulkan device of its own. What one frame loads stays for the next.
///
/// [`render`](Self::render) takes a finished picture. [`draw`](Self::draw) draws a live frame, for a
/// [`Presenter`](crate::Presenter) to show. Its settings, its figures and the state of loading are in
/// [`LiveRenderer`].
pub struct Renderer {
    pub(crate) queue: FrameQueue,
}

impl Renderer {
    /// Opens a Vulkan device and compiles the shaders. For a window, use [`Presenter::renderer`](crate::Presenter::renderer).
    pub fn new(terrain: &Terrain, settings: Settings) -> Result<Self> {
        // The first call is likeliest to be `render`, so its shaders are the ones to compile.
        let mut renderer = Self::headless(terrain, settings.clone().for_stills())?;
        renderer.set_settings(settings).map(|()| renderer)
    }

    pub(crate) fn headless(terrain: &Terrain, settings: Settings) -> Result<Self> {
        settings.check()?;
        Self::on_device(&Device::open(&settings.device_options())?, terrain, settings)
    }

    pub(crate) fn on_device(gpu: &Gpu, terrain: &Terrain, settings: Settings) -> Result<Self> {
        Ok(Self { queue: FrameQueue::new(gpu, terrain.dataset().clone(), settings)? })
    }

    /// Waits until the view has loaded, and draws it. [`Quality::Auto`](crate::Quality::Auto) means high here.
    ///
    /// A picture that is larger than the device's largest image is drawn in pieces.
    pub fn render(&mut self, camera: Camera) -> Result<Picture> {
        let settings = self.settings().clone().for_stills();
        let pixels = self.still(camera, settings, |queue| readback::picture(queue).map(|picture| picture.pixels))?;
        Ok(Picture::new(self.settings().size, pixels))
    }

    /// The distances in the picture that [`render`](Self::render) takes, at the middle of each pixel.
    pub fn render_depth(&mut self, camera: Camera) -> Result<DepthPicture> {
        let settings = Settings { shading: Shading::Mask, ..self.settings().clone().for_stills() };
        Ok(DepthPicture { metres: self.still(camera, settings, readback::depths_m)?, size: self.settings().size })
    }

    fn still<T: Copy + Default>(
        &mut self,
        camera: Camera,
        settings: Settings,
        read: poster::Reader<T>,
    ) -> Result<Vec<T>> {
        let usual = std::mem::replace(&mut self.queue.frames.settings, settings);
        let pixels = poster::still(&mut self.queue, camera, read);
        self.queue.frames.settings = usual;
        pixels.and_then(|pixels| self.validation().check().map(|()| pixels))
    }

    /// Draws a frame with whatever has arrived, and asks for what is missing. The surface is whole all the same.
    ///
    /// Two frames are in flight, so it waits for the frame before last. It never waits for a read.
    pub fn draw(&mut self, camera: Camera) -> Result<()> {
        self.draw_with_prefetch(camera, camera)
    }

    /// The same, and also loads for `ahead`, where the camera will be in about half a second.
    pub fn draw_with_prefetch(&mut self, camera: Camera, ahead: Camera) -> Result<()> {
        self.queue.draw(&FrameRequest::live(camera, ahead))?;
        self.validation().check()
    }

    /// Waits until the view has loaded, and draws a frame. A flight drawn so repeats exactly.
    pub fn draw_settled(&mut self, camera: Camera) -> Result<()> {
        self.draw_settled_unless(camera, || false).map(drop)
    }

    /// Returns false, with nothing drawn, if it was interrupted.
    pub(crate) fn draw_settled_unless(&mut self, camera: Camera, is_interrupted: impl Fn() -> bool) -> Result<bool> {
        let has_drawn = settle::draw(&mut self.queue, camera, &is_interrupted)?;
        self.validation().check().map(|()| has_drawn)
    }

    /// Waits for the frames in flight, so that their [records](LiveRenderer::take_records) can be taken.
    pub fn finish(&mut self) -> Result<()> {
        self.queue.finish()?;
        self.validation().check()
    }

    /// The last frame's pixels. It waits for the GPU.
    pub fn picture(&mut self) -> Result<Picture> {
        let picture = readback::picture(&mut self.queue)?;
        self.validation().check().map(|()| picture)
    }

    /// The place on the map that the last frame shows at a pixel: x, y and the height without exaggeration.
    ///
    /// Pixels count from the top left. It is `None` in the sky and outside the picture. It waits for the GPU. The place
    /// is on the mesh as drawn; [`Terrain::height_at`] has the source's own height.
    pub fn pick(&mut self, x: f64, y: f64) -> Result<Option<[f64; 3]>> {
        let Some(world) = readback::pick(&mut self.queue, DVec2::new(x, y))? else { return Ok(None) };
        let map = self.frames().encoder.dataset.placement().map_from_world(world);
        Ok(Some([map.x, map.y, map.z / self.queue.last_picture()?.exaggeration]))
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.frames().encoder.gpu
    }

    pub(crate) fn validation(&self) -> &ValidationLog {
        &self.gpu().validation
    }
}

impl HasFrames for Renderer {
    fn frames(&self) -> &FrameLoop {
        &self.queue.frames
    }

    fn frames_mut(&mut self) -> &mut FrameLoop {
        &mut self.queue.frames
    }

    fn flush(&mut self) -> Result<()> {
        self.queue.finish()
    }
}

impl LiveRenderer for Renderer {}

impl fmt::Debug for Renderer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Renderer").field("device", &self.gpu().adapter.name).finish_non_exhaustive()
    }
}
