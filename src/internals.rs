//! Opens the private modules to this repository's tests and benchmarks. It is no part of the stable interface.

macro_rules! open {
    ($($module:ident),*) => {$(
        pub mod $module {
            pub use crate::$module::*;
        }
    )*};
}

#[cfg(feature = "gdal")]
open!(build, tiles);
#[cfg(feature = "cli")]
open!(app);
open!(analysis, capture, dataset, flight, geo, gpu, layer, mesh, overlay, render, stream, system, terrain, util);

pub fn terrain_of(dataset: std::sync::Arc<dataset::Dataset>) -> crate::Terrain {
    crate::Terrain::of(dataset)
}

pub fn dataset_of(terrain: &crate::Terrain) -> std::sync::Arc<dataset::Dataset> {
    terrain.dataset().clone()
}

pub fn placed_of(overlay: &crate::Overlay) -> &overlay::PlacedOverlay {
    &overlay.0
}

pub fn shot_of(camera: crate::Camera) -> crate::Shot {
    crate::Shot::new(0.0, camera, Default::default())
}

pub fn picture_of(size: [u32; 2], pixels: Vec<[u8; 3]>) -> crate::Picture {
    crate::Picture::new(size, pixels)
}

pub fn device_options_of(settings: &crate::Settings) -> gpu::DeviceOptions {
    settings.device_options()
}

pub fn go_without(settings: &mut crate::Settings, features: &[gpu::OptionalFeature]) {
    settings.without = features.into();
}

pub fn remote_options_with_pause(back_off: std::time::Duration) -> crate::RemoteOptions {
    crate::RemoteOptions { back_off, ..Default::default() }
}

/// A tile set is then built on the grid that it is streamed on, as the commands build it into their cache.
#[cfg(feature = "gdal")]
pub fn build_tiles_in_degrees(options: &mut crate::BuildOptions) {
    options.tiles_in_degrees = true;
}

pub fn styled_layer_of(layer: &crate::Layer) -> layer::style::StyledLayer {
    layer.styled()
}
