//! The public face of the library: thin wrappers, so that everything under them may change.

use std::{path::Path, sync::Arc};

use crate::{
    Camera, Picture, Result, Settings,
    dataset::{Dataset, RemoteOptions},
    flight::tour,
    gpu::{Device, Messages},
    render, sources,
};

/// Builds a data set from elevation files, or folders of them. Returns the builder's notes and warnings.
///
/// The output appears whole or not at all.
#[cfg(feature = "gdal")]
pub fn build(
    sources: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    options: &crate::BuildOptions,
) -> Result<Vec<String>> {
    let sources: Vec<_> = sources.iter().map(|source| source.as_ref().to_owned()).collect();
    let progress = crate::progress::Progress::silent();
    crate::build::build(&sources, output.as_ref(), options, &progress).map(|_| progress.notes())
}

/// An open data set.
#[derive(Clone)]
pub struct Terrain(Arc<Dataset>);

impl Terrain {
    /// Opens a data set by its path, or by its HTTP or HTTPS URL.
    pub fn open(location: impl AsRef<Path>) -> Result<Self> {
        sources::open_dataset(location.as_ref(), &RemoteOptions::default()).map(|dataset| Self(Arc::new(dataset)))
    }

    /// The source's columns and rows.
    pub fn size(&self) -> [u32; 2] {
        self.0.description().source_size
    }

    /// The lowest and the highest sample, in metres.
    pub fn height_range(&self) -> [f64; 2] {
        self.0.description().height_range
    }

    /// A camera that sees the whole terrain.
    pub fn overview(&self) -> Camera {
        tour::overview(self.0.placement())
    }
}

/// Takes pictures of one terrain, without a window. What one picture loads stays for the next.
pub struct Renderer {
    renderer: render::Renderer,
    messages: Messages,
}

impl Renderer {
    /// Opens a Vulkan device and compiles the shaders.
    pub fn new(terrain: &Terrain, settings: Settings) -> Result<Self> {
        let messages = Messages::default();
        let gpu = Device::open(&settings.device_options(&messages), None)?;
        Ok(Self { renderer: render::Renderer::new(&gpu, terrain.0.clone(), settings.for_stills(), || {})?, messages })
    }

    /// Waits until the view has loaded, and draws it.
    pub fn render(&mut self, camera: Camera) -> Result<Picture> {
        self.renderer.still(camera)?;
        let picture = self.renderer.picture()?;
        self.messages.check().map(|()| picture)
    }
}
