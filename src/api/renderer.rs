//! A renderer with a Vulkan device of its own.

use std::fmt;

use ash::vk;
use glam::{DVec2, IVec2};

use super::{
    FramePixels, Validation,
    live::{HasRenderer, LiveRenderer},
    terrain::Terrain,
};
use crate::{
    error::{Result, ensure},
    geo::{map_grid::MapGrid, window::Window},
    gpu::{Device, Gpu},
    render::{
        FrameRequest, LARGEST_FRAME_PX, TerrainRenderer,
        renderer::stills::{
            Resampled,
            poster::{Overflow, Reader},
        },
    },
    settings::{Background, Projection, Settings, Shading},
    terrain::camera::Camera,
    util::output::{
        depth_picture::DepthPicture,
        picture::{Picture, unweighted},
        ply::FrameMesh,
    },
    util::progress::Progress,
};

/// In frames. A fixed number passes over no frame's view.
const SETTLED_LOOK_AHEAD: usize = 4;

/// Draws one terrain on a Vulkan device of its own. What one frame loads stays for the next.
///
/// [`render`](Self::render) takes a finished picture. [`draw`](Self::draw) draws a live frame, for a
/// [`Presenter`](crate::Presenter) to show. Its settings, its figures and the state of loading are in
/// [`LiveRenderer`].
pub struct Renderer {
    inner: TerrainRenderer,
}

/// What a live frame shows, for [`Renderer::draw_with_interface`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LiveFrame {
    /// What it is seen from.
    pub camera: Camera,
    /// Where the camera will be in about half a second, for prefetch.
    pub ahead: Camera,
    /// Choose the level of detail for this camera instead, and draw its frustum.
    pub frozen_at: Option<Camera>,
    /// The pixel that the frame picks as it is drawn, for [`Renderer::under_cursor`].
    pub cursor: Option<[f64; 2]>,
}

impl LiveFrame {
    /// From a camera at rest.
    pub fn new(camera: Camera) -> Self {
        Self { camera, ahead: camera, frozen_at: None, cursor: None }
    }
}

impl Renderer {
    /// The longest side of a live frame, in pixels. Only [`render`](Self::render) draws larger pictures.
    pub const LARGEST_LIVE_SIDE: u32 = LARGEST_FRAME_PX;

    /// Opens a Vulkan device and compiles the shaders. For a window, use
    /// [`Presenter::renderer`](crate::Presenter::renderer).
    pub fn new(terrain: &Terrain, settings: Settings) -> Result<Self> {
        // The first call is likeliest to be `render`, so its shaders are the ones to compile.
        let mut renderer = Self::for_live_frames(terrain, settings.clone().for_stills())?;
        renderer.set_settings(settings).map(|()| renderer)
    }

    /// The same, but with the shaders for [`draw`](Self::draw) compiled, where those differ.
    pub fn for_live_frames(terrain: &Terrain, settings: Settings) -> Result<Self> {
        settings.check()?;
        Self::on_device(&Device::open(&settings.device_options())?, terrain, settings)
    }

    pub(super) fn on_device(gpu: &Gpu, terrain: &Terrain, settings: Settings) -> Result<Self> {
        Ok(Self { inner: TerrainRenderer::new(gpu, terrain.dataset().clone(), settings)? })
    }

    /// Waits until the view has loaded, and draws it. [`Quality::Auto`](crate::Quality::Auto) means high here.
    ///
    /// A picture is drawn in pieces if it is larger than the device's largest image, or if its view overflows the pools.
    /// In the second case, the last frame is then that of [`render_in_one_frame`](Self::render_in_one_frame).
    pub fn render(&mut self, camera: Camera) -> Result<Picture> {
        self.photograph(camera, Overflow::Pieces)
    }

    /// The same, but a view that overflows the pools is drawn coarser, so that the picture has one [mesh](Self::mesh).
    pub fn render_in_one_frame(&mut self, camera: Camera) -> Result<Picture> {
        self.photograph(camera, Overflow::Coarser)
    }

    fn photograph(&mut self, camera: Camera, overflow: Overflow) -> Result<Picture> {
        let settings = self.settings().clone().for_stills();
        let size = settings.size;
        Ok(match settings.background {
            Background::Sky => {
                Picture::new(size, self.still(camera, settings, overflow, TerrainRenderer::read_colours)?)
            }
            Background::Transparent => {
                Picture::with_alpha(size, &self.still(camera, settings, overflow, TerrainRenderer::read_colours)?)
            }
        })
    }

    /// The terrain from straight above, for [`ExportOptions::texture`](crate::ExportOptions::texture) with the same bounds.
    ///
    /// Its longer side has so many pixels, up to 16384.
    pub fn render_texture(&mut self, bounds: Option<[f64; 4]>, side: u32) -> Result<Picture> {
        const WITHOUT_TERRAIN: u8 = 128;
        ensure!((1..=16_384).contains(&side), InvalidArgument => "a texture has from 1 to 16384 pixels a side");
        let dataset = self.inner.dataset().clone();
        let extent @ [low, high] =
            dataset.source_region().within(dataset.placement(), bounds)?.extent(dataset.placement());
        let metres = (high - low) * dataset.placement().true_scale_m(low.midpoint(high));
        let map_grid = MapGrid::over(
            extent,
            (high - low) / (metres / metres.max_element() * f64::from(side)).round().max(DVec2::ONE),
        )?;
        let mut picture = Window::filled(IVec2::ZERO, map_grid.size, [0; 3]);
        let opaque =
            |[red, green, blue, alpha]: [u8; 4]| if alpha == 0 { [WITHOUT_TERRAIN; 3] } else { [red, green, blue] };
        self.inner.map(&map_grid, self.settings().clone().for_stills(), |piece| {
            picture.paste(&piece.map(|pixel| opaque(unweighted(pixel))));
            Ok(())
        })?;
        self.validation().check().map(|()| Picture::new(map_grid.size.as_uvec2().into(), picture.values))
    }

    /// Lets another thread cancel the pictures to come, and follow a map.
    pub fn set_progress(&mut self, progress: &Progress) {
        self.inner.set_progress(progress.clone());
    }

    /// The distances in the picture that [`render`](Self::render) takes, at the middle of each pixel.
    pub fn render_depth(&mut self, camera: Camera) -> Result<DepthPicture> {
        let settings = Settings { shading: Shading::Mask, ..self.settings().clone().for_stills() };
        Ok(DepthPicture {
            metres: self.still(camera, settings, Overflow::Pieces, TerrainRenderer::read_depths_m)?,
            size: self.settings().size,
        })
    }

    fn still<T: Resampled>(
        &mut self,
        camera: Camera,
        settings: Settings,
        overflow: Overflow,
        read: Reader<T>,
    ) -> Result<Vec<T>> {
        let pixels = self.inner.render(camera, settings, overflow, read)?;
        self.validation().check().map(|()| pixels)
    }

    /// Draws a frame with whatever has arrived, and asks for what is missing. The surface is whole all the same.
    ///
    /// Two frames are in flight, so it waits for the frame before last. It never waits for a read.
    pub fn draw(&mut self, camera: Camera) -> Result<()> {
        self.draw_with_prefetch(camera, camera)
    }

    /// The same, and also loads for `ahead`, where the camera will be in about half a second.
    pub fn draw_with_prefetch(&mut self, camera: Camera, ahead: Camera) -> Result<()> {
        self.inner.draw(&FrameRequest::live(camera, ahead))?;
        self.validation().check()
    }

    /// Draws a live frame, and calls `interface` to record a user interface over it.
    ///
    /// That is within dynamic rendering to one colour attachment of
    /// [`InterfaceDevice::FORMAT`](crate::InterfaceDevice::FORMAT).
    pub fn draw_with_interface(
        &mut self,
        frame: &LiveFrame,
        mut interface: impl FnMut(vk::CommandBuffer) -> Result<()>,
    ) -> Result<()> {
        let request = FrameRequest::live(frame.camera, frame.ahead).frozen_at(frame.frozen_at);
        self.inner.draw_with_interface(&request, frame.cursor.map(DVec2::from), |commands| interface(commands.raw))?;
        self.validation().check()
    }

    /// Waits until the view has loaded, and draws a frame. A flight drawn so repeats exactly.
    pub fn draw_settled(&mut self, camera: Camera) -> Result<()> {
        self.inner.draw_settled(camera, None, &|| false)?;
        self.validation().check()
    }

    /// The same, and also loads for `ahead`, where the camera will be in a few frames, so that those seldom wait.
    ///
    /// It gives up as soon as `is_interrupted` says so. It then returns false, with nothing drawn.
    pub fn draw_settled_with_prefetch(
        &mut self,
        camera: Camera,
        ahead: Camera,
        is_interrupted: impl Fn() -> bool,
    ) -> Result<bool> {
        let has_drawn = self.inner.draw_settled(camera, Some(ahead), &is_interrupted)?;
        self.validation().check().map(|()| has_drawn)
    }

    /// The one of a flight's frames to give as `ahead`, while the one with this number is drawn settled.
    ///
    /// # Panics
    ///
    /// If there is no frame.
    pub fn frame_ahead<T>(frames: &[T], number: usize) -> &T {
        &frames[(number + SETTLED_LOOK_AHEAD).min(frames.len() - 1)]
    }

    /// Waits for the frames in flight, so that their [records](LiveRenderer::take_records) can be taken.
    pub fn finish(&mut self) -> Result<()> {
        self.inner.finish()?;
        self.validation().check()
    }

    /// The last frame's pixels. It waits for the GPU.
    pub fn picture(&mut self) -> Result<Picture> {
        let picture = self.inner.read_picture()?;
        self.validation().check().map(|()| picture)
    }

    /// Whether each frame to come also copies its pixels for [`take_pixels`](Self::take_pixels). It is off at first.
    pub fn set_readback(&mut self, is_on: bool) {
        self.inner.set_readback(is_on);
    }

    /// The last frame's pixels, for a video. It waits for that frame, but submits, copies and allocates nothing.
    pub fn take_pixels(&mut self) -> Result<FramePixels> {
        let pixels = FramePixels(self.inner.take_pixels()?);
        self.validation().check().map(|()| pixels)
    }

    /// The place on the map that the last frame shows at a pixel: x, y and the height without exaggeration.
    ///
    /// Pixels count from the top left. It is `None` in the sky and outside the picture. It waits for the GPU. The place
    /// is on the mesh as drawn; [`Terrain::height_at`] has the source's own height.
    pub fn pick(&mut self, x: f64, y: f64) -> Result<Option<[f64; 3]>> {
        let Some(world) = self.inner.pick(DVec2::new(x, y))? else { return Ok(None) };
        let map = self.inner.dataset().placement().map_from_world(world);
        Ok(Some([map.x, map.y, map.z / self.inner.last_picture()?.exaggeration]))
    }

    /// As [`pick`](Self::pick), but in the [world](crate#coordinates) as drawn, with heights exaggerated. It does not wait
    /// if the newest finished frame had its cursor there.
    pub fn pick_in_world(&mut self, x: f64, y: f64) -> Result<Option<[f64; 3]>> {
        let place = match self.inner.last_pick() {
            Some(pick) if pick.pixel == DVec2::new(x, y) => pick.place,
            _ => self.inner.pick(DVec2::new(x, y))?,
        };
        Ok(place.map(Into::into))
    }

    /// The same at the [cursor](LiveFrame::cursor) of the newest finished frame. It never waits.
    pub fn under_cursor(&self) -> Option<[f64; 3]> {
        self.inner.last_pick()?.place.map(Into::into)
    }

    /// The scale at the ground in the middle of that frame, if it was drawn with an interface.
    pub fn metres_per_pixel(&self) -> Option<f64> {
        self.inner.metres_per_px()
    }

    /// Counts the time until the result is dropped as one of the render thread's stages.
    #[cfg(feature = "cli")]
    pub(crate) fn stage(&self, stage: crate::capture::stages::ThreadStage) -> impl Drop + use<> {
        self.inner.stages().enter(stage)
    }

    /// Whether no frame is in flight.
    pub fn is_idle(&self) -> bool {
        self.inner.is_idle()
    }

    /// Whether there is a frame to present or to read.
    pub fn has_picture(&self) -> bool {
        self.inner.last_picture().is_ok()
    }

    /// Whether its images do not fit its settings, as when memory has run out.
    /// [`Presenter::fit`](crate::Presenter::fit) mends that.
    pub fn needs_fit(&self) -> bool {
        self.inner.needs_new_targets()
    }

    /// Whether [`render`](Self::render) needs pieces for the picture's size or its projection. Those leave no one mesh and nothing to pick.
    pub fn renders_in_pieces(&self) -> bool {
        self.inner.needs_pieces() || self.settings().projection == Projection::Panorama
    }

    /// The last frame's triangles. It waits for the GPU.
    pub fn mesh(&mut self) -> Result<FrameMesh> {
        Ok(self.inner.read_mesh()?.on_map(self.inner.dataset().placement()))
    }

    /// For a check after the renderer has been dropped. Every call that draws checks it too.
    pub fn validation(&self) -> Validation {
        Validation(self.inner.gpu().validation.clone())
    }
}

impl HasRenderer for Renderer {
    fn inner(&self) -> &TerrainRenderer {
        &self.inner
    }

    fn inner_mut(&mut self) -> &mut TerrainRenderer {
        &mut self.inner
    }
}

impl LiveRenderer for Renderer {}

impl fmt::Debug for Renderer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Renderer").field("device", &self.inner.gpu().adapter.name).finish_non_exhaustive()
    }
}
