//! The environment variables that the commands obey, and pass down to the library as options.

use std::path::PathBuf;

use crate::{
    gpu::Faults,
    util::{simd::Simd, values},
};

/// `orogen` in the user's cache folder, which `XDG_CACHE_HOME` moves.
pub fn cache_folder() -> Option<PathBuf> {
    dirs::cache_dir().map(|folder| folder.join("orogen"))
}

/// `OROGEN_FAULT` is `memory=BYTES` or `lost=SUBMISSIONS`.
pub fn faults() -> Faults {
    let fault = std::env::var("OROGEN_FAULT").unwrap_or_default();
    let limit = |name: &str| values::bytes(fault.strip_prefix(name)?).ok();
    Faults { memory_limit: limit("memory="), submission_limit: limit("lost=") }
}

pub fn simd() -> Simd {
    if std::env::var_os("OROGEN_NO_SIMD").is_some() { Simd::NONE } else { Simd::detect() }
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
