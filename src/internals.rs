//! Opens the private modules to this repository's tests and benchmarks. It is no part of the stable interface.

macro_rules! open {
    ($($module:ident),*) => {$(
        pub mod $module {
            pub use crate::$module::*;
        }
    )*};
}

#[cfg(feature = "gdal")]
open!(build);
open!(app, capture, dataset, flight, gpu, mesh, overlay, render, runtime, stream, system, terrain, util);

pub fn terrain_of(dataset: std::sync::Arc<dataset::Dataset>) -> crate::Terrain {
    crate::Terrain::of(dataset)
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
