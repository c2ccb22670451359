//! Orogen draws terrain far larger than memory, with a true pixel-error bound and no cracks.
//!
//! [`build`] turns elevation files into a data set, [`Terrain`] opens one, and [`Renderer`] takes pictures of it.
//!
//! ```no_run
//! # fn main() -> orogen::Result<()> {
//! let terrain = orogen::Terrain::open("alps.orogen")?;
//! let mut renderer = orogen::Renderer::new(&terrain, orogen::Settings::default())?;
//! renderer.render(terrain.overview())?.save("alps.png")
//! # }
//! ```

#![cfg_attr(not(feature = "internals"), warn(missing_docs))]
// Without GDAL, the writing half of each codec has no caller.
#![cfg_attr(not(feature = "gdal"), allow(dead_code))]

mod api;
mod cli;
mod files;
mod markup;
mod parallel;
mod values;
mod viewer;

// These are private too, except to this repository's tests and benchmarks.
#[cfg(all(feature = "gdal", feature = "internals"))]
pub mod build;
#[cfg(all(feature = "gdal", not(feature = "internals")))]
mod build;
#[cfg(feature = "internals")]
pub mod capture;
#[cfg(not(feature = "internals"))]
mod capture;
#[cfg(feature = "internals")]
pub mod dataset;
#[cfg(not(feature = "internals"))]
mod dataset;
#[cfg(feature = "internals")]
pub mod error;
#[cfg(not(feature = "internals"))]
mod error;
#[cfg(feature = "internals")]
pub mod flight;
#[cfg(not(feature = "internals"))]
mod flight;
#[cfg(feature = "internals")]
pub mod gpu;
#[cfg(not(feature = "internals"))]
mod gpu;
#[cfg(feature = "internals")]
pub mod progress;
#[cfg(not(feature = "internals"))]
mod progress;
#[cfg(feature = "internals")]
pub mod render;
#[cfg(not(feature = "internals"))]
mod render;
#[cfg(feature = "internals")]
pub mod run;
#[cfg(not(feature = "internals"))]
mod run;
#[cfg(feature = "internals")]
pub mod sources;
#[cfg(not(feature = "internals"))]
mod sources;
#[cfg(feature = "internals")]
pub mod stream;
#[cfg(not(feature = "internals"))]
mod stream;
#[cfg(feature = "internals")]
pub mod terrain;
#[cfg(not(feature = "internals"))]
mod terrain;

#[cfg(feature = "gdal")]
pub use self::{
    api::build,
    build::{BuildOptions, HeightEncoding, RawType, SourceOptions},
    dataset::{imagery_codec::ImageryCodec, layout::Layout},
};
pub use self::{
    api::{Renderer, Terrain},
    error::{Error, Result},
    render::{
        Picture,
        settings::{ColourBy, Cull, Quality, Settings, Shading},
    },
    terrain::camera::Camera,
};

/// The `orogen` command. It is here only so that the binary can reach it.
#[doc(hidden)]
pub fn run_command_line() -> std::process::ExitCode {
    cli::main()
}
