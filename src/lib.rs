#![doc = include_str!("manual.md")]
#![cfg_attr(not(feature = "internals"), warn(missing_docs))]
// Without GDAL, the writing half of each codec has no caller. Without the commands, nor has what only they use.
#![cfg_attr(not(all(feature = "gdal", feature = "cli")), allow(dead_code, unused_imports))]

mod analysis;
mod api;
#[cfg(feature = "cli")]
mod app;
#[cfg(feature = "gdal")]
mod build;
mod capture;
#[cfg(feature = "cli")]
mod cli;
mod dataset;
mod error;
mod export;
mod flight;
mod geo;
mod gpu;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod layer;
mod mesh;
mod overlay;
mod render;
mod settings;
mod stream;
mod system;
mod terrain;
#[cfg(feature = "gdal")]
mod tiles;
mod util;
#[cfg(feature = "cli")]
mod viewer;

/// The Vulkan bindings whose handles an [`EmbeddedRenderer`] takes.
pub use ash;

pub use self::{
    analysis::{
        measure::{Area, Profile, ProfilePoint},
        viewshed::ViewshedOptions,
    },
    api::{
        Analyser, Capture, DeviceDescription, EmbeddedRenderer, Flight, FramePixels, HeightGrid, HostDevice, HostFrame,
        InterfaceDevice, Layer, LayerOptions, LiveFrame, LiveRenderer, Overlay, OverlayOptions, Presenter, Recorder,
        Renderer, SpotHeight, TargetFormats, Terrain, Validation,
    },
    capture::{ErrorAgainst, FrameRecord, PassTimes, PoolBytes, StageTimes, Statistics},
    dataset::RemoteOptions,
    error::{Error, ErrorKind, Result},
    export::{ExportOptions, Exported},
    flight::{Shot, TrackOptions},
    layer::style::{LayerStyle, Legend, Ramp},
    settings::{Background, ColourBy, Cull, Projection, Quality, Settings, ShadeIn, Shading},
    terrain::camera::Camera,
    util::{
        output::{depth_picture::DepthPicture, picture::Picture, ply::FrameMesh},
        progress::{Progress, ProgressEvent, Stage},
    },
};
#[cfg(feature = "gdal")]
pub use self::{
    api::{
        build, build_with_progress,
        rasters::{MapOptions, SunlightOptions},
    },
    build::{BuildOptions, RawType, SourceOptions, StreamOptions},
    dataset::{codecs::imagery_codec::ImageryCodec, format::layout::Layout},
    mesh::Effort,
    tiles::{address::TileScheme, colours::HeightEncoding},
};

/// The `orogen` command. It is here only so that the binary can reach it.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub fn run_command_line() -> std::process::ExitCode {
    cli::main()
}
