//! The public face of the library: thin wrappers, so that everything under them may change.

#[cfg(feature = "gdal")]
mod build;
mod embedded;
mod flight;
mod live;
mod presenter;
mod recorder;
mod renderer;
mod terrain;

#[cfg(feature = "gdal")]
pub use self::build::{build, build_with_progress};
pub(crate) use self::live::HasFrames;
pub use self::{
    embedded::{EmbeddedRenderer, HostDevice, HostFrame, TargetFormats},
    flight::Flight,
    live::LiveRenderer,
    presenter::Presenter,
    recorder::{Capture, Recorder},
    renderer::Renderer,
    terrain::Terrain,
};
