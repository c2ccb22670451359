//! The environment variables that the commands obey, and pass down to the library as options.

use std::path::PathBuf;

use super::terminal::say;
use crate::{
    DeviceDescription,
    error::{Context, Result, bail},
    system,
    util::simd::Simd,
};

/// A folder within `orogen` in the user's cache folder, which `XDG_CACHE_HOME` moves on any system.
///
/// It holds copies of the user's data, so it is closed to others.
pub fn cache_folder(name: &str) -> Result<PathBuf> {
    let moved = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let Some(all) = moved.or_else(dirs::cache_dir) else {
        bail!(NotFound => "there is no cache folder; set XDG_CACHE_HOME")
    };
    let folder = all.join("orogen").join(name);
    system::create_private_folder(&folder).in_file(&folder).about("the cache, which XDG_CACHE_HOME moves")?;
    Ok(folder)
}

/// `OROGEN_FAULT` is a list such as `memory=70M,lost=30`.
pub fn faults() -> String {
    std::env::var("OROGEN_FAULT").unwrap_or_default()
}

/// Says why another device was not taken, and tunes the process for this one.
pub fn suit_device(device: &DeviceDescription) {
    device.passed_over.iter().for_each(|failure| say(format!("warning: drawing on {}, since {failure}", device.name)));
    if device.is_cpu {
        system::keep_freed_memory();
    }
}

pub fn simd() -> Simd {
    if std::env::var_os("OROGEN_NO_SIMD").is_some() { Simd::Baseline } else { Simd::Widest }
}

/// Shows the library's log on standard error, if `OROGEN_LOG` names a level such as `debug`.
pub fn start_log() {
    let level = std::env::var("OROGEN_LOG").ok().and_then(|level| level.parse::<tracing::Level>().ok());
    if let Some(level) = level {
        // A program that calls the command line may have a log of its own.
        let log = tracing_subscriber::fmt().with_max_level(level).with_writer(std::io::stderr);
        let _ = log.log_internal_errors(false).try_init();
    }
}
