//! All that a user has chosen to see, by flags, in a scene file or in the viewer.

use std::path::{Path, PathBuf};

use super::{given::Given, locate::Reading};
use crate::{Camera, Layer, LayerStyle, Result, Settings, Terrain, error::without_secrets, util::files::url_of};

/// A layer, before it is opened.
#[derive(Clone, Debug, PartialEq)]
pub struct LayerChoice {
    pub source: PathBuf,
    pub style: LayerStyle,
    pub is_shown: bool,
}

/// A scene, before it is opened.
#[derive(Clone, Default)]
pub struct SceneChoice {
    /// None stands for the sample.
    pub terrain: Vec<PathBuf>,
    pub camera: Option<Given<Camera>>,
    pub overlays: Vec<PathBuf>,
    /// Only the viewer opens these.
    pub hidden_overlays: Vec<PathBuf>,
    /// From the bottom up.
    pub layers: Vec<LayerChoice>,
    pub settings: Settings,
    pub reading: Reading,
}

impl SceneChoice {
    pub fn camera_on(&self, terrain: &Terrain) -> Result<Option<Camera>> {
        self.camera.map(|camera| camera.on(terrain)).transpose()
    }

    /// The headers are for the server of the first URL alone.
    pub fn bind_headers(&mut self) {
        let mut locations = self.terrain.iter().chain(self.layers.iter().map(|layer| &layer.source));
        self.reading.headers_are_for = locations.find_map(|location| origin_of(location));
    }
}

fn origin_of(location: &Path) -> Option<String> {
    let url = without_secrets(url_of(location)?).to_lowercase();
    Some(url.splitn(4, '/').take(3).collect::<Vec<_>>().join("/"))
}

impl LayerChoice {
    pub fn plain(source: PathBuf) -> Self {
        Self { source, style: LayerStyle::default(), is_shown: true }
    }

    pub fn open(&self, terrain: &Terrain, reading: &Reading) -> Result<Layer> {
        let gets_headers = reading.headers_are_for.is_some() && reading.headers_are_for == origin_of(&self.source);
        let remote = if gets_headers { reading.remote() } else { reading.access.remote() };
        let options = crate::LayerOptions { remote, allow_network: reading.access.allow_network };
        open_layer(terrain, &self.source, &options).map(|layer| Layer { style: self.style, ..layer })
    }
}

#[cfg(feature = "gdal")]
fn open_layer(terrain: &Terrain, source: &Path, options: &crate::LayerOptions) -> Result<Layer> {
    Layer::open_with(terrain, source, options)
}

#[cfg(not(feature = "gdal"))]
fn open_layer(_: &Terrain, source: &Path, _: &crate::LayerOptions) -> Result<Layer> {
    Err(super::locate::without_gdal(source.display()))
}

/// With about five digits, which is as many as a legend or a readout needs.
pub fn value_text(value: f64) -> String {
    let decimals = (4.0 - value.abs().log10().floor()).clamp(0.0, 12.0) as usize;
    let rounded: f64 = format!("{value:.decimals$}").parse().unwrap_or(value);
    if rounded.abs() >= 1e12 { format!("{value:.3e}") } else { (rounded + 0.0).to_string() }
}
