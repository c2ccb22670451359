//! Viewsheds and hours of sun, on the GPU.

use std::{fmt, sync::Arc};

use super::{Validation, layer::Layer, live::DeviceDescription, terrain::Terrain};
use crate::{
    analysis::{
        kernel::Kernel,
        viewshed::{self, NODATA, Viewshed, ViewshedOptions},
        viewshed_layer::ViewshedLayer,
    },
    error::{Result, ensure},
    geo::window::Window,
    gpu::{Device, Gpu},
    settings::Settings,
    util::progress::Progress,
};

const MOST_SAMPLES_IN_MEMORY: u64 = 1 << 28;

/// Works out what is seen and what is lit on one terrain, from every sample, on a Vulkan device of its own.
///
/// ```no_run
/// use orogen::{Analyser, LiveRenderer, Progress, Renderer, Terrain};
///
/// let terrain = Terrain::open("alps.orogen")?;
/// let mut analyser = Analyser::new(&terrain, &Default::default())?;
/// let seen = analyser.viewshed_layer([7.6586, 45.9763], &Default::default(), &Progress::default())?;
/// Renderer::new(&terrain, Default::default())?.set_layers(&[seen])?;
/// # Ok::<(), orogen::Error>(())
/// ```
pub struct Analyser {
    pub(super) terrain: Terrain,
    /// Made when it is first needed.
    viewshed_kernel: Option<Kernel>,
    pub(super) gpu: Gpu,
}

impl Analyser {
    /// Of the settings, only `device` and `validate` count.
    pub fn new(terrain: &Terrain, settings: &Settings) -> Result<Self> {
        Ok(Self { terrain: terrain.clone(), viewshed_kernel: None, gpu: Device::open(&settings.device_options())? })
    }

    pub(super) fn viewshed_kernel(&mut self) -> Result<&mut Kernel> {
        let kernel = self.viewshed_kernel.take().map_or_else(|| viewshed::kernel(&self.gpu), Ok)?;
        Ok(self.viewshed_kernel.insert(kernel))
    }

    /// The viewshed of a place on the map, to drape. It takes a byte for each sample within the radius, up to 256 MB.
    ///
    /// Its [notes](Layer::notes) tell of filled voids.
    pub fn viewshed_layer(&mut self, place: [f64; 2], options: &ViewshedOptions, progress: &Progress) -> Result<Layer> {
        let dataset = self.terrain.dataset().clone();
        let earlier_warnings = progress.warnings().len();
        let viewshed = Viewshed::new(&dataset, place.into(), options, progress)?;
        ensure!(viewshed.region.samples() <= MOST_SAMPLES_IN_MEMORY, InvalidArgument => "so large a viewshed is no layer. Give a smaller `radius`");
        let mut values = Window::filled(viewshed.region.low, viewshed.region.size, NODATA);
        viewshed.run(self.viewshed_kernel()?, dataset.source_region().low, progress, |tile| {
            values.paste(&tile);
            Ok(())
        })?;
        self.validation().check()?;
        Ok(Layer {
            source: Arc::new(ViewshedLayer::new(
                dataset.placement(),
                values,
                progress.warnings().split_off(earlier_warnings),
            )),
            style: Default::default(),
        })
    }

    /// The device that it works on.
    pub fn device(&self) -> DeviceDescription {
        DeviceDescription::of(&self.gpu)
    }

    /// For a check after it has been dropped. Every analysis checks it too.
    pub fn validation(&self) -> Validation {
        Validation(self.gpu.validation.clone())
    }
}

impl fmt::Debug for Analyser {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Analyser").field(&self.terrain).finish()
    }
}
