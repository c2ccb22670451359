//! What the commands and the viewer share beyond the library: the terminal, the environment, signals and the cache.
//!
//! Only this module, `viewer` and `cli` may print, exit or read the environment.

#![forbid(unsafe_code)]

#[cfg(feature = "gdal")]
mod build_cache;
pub mod environment;
pub mod interrupt;
pub mod locate;
pub mod outputs;
pub mod playback;
pub mod terminal;
pub mod video;
