//! GDAL as a library: its global settings and its errors.

use gdal::errors::GdalError;

use crate::error::{Error, ErrorKind};

#[allow(unsafe_code)]
pub fn set_up_gdal(cache_bytes: u64) {
    // Only opening a data set does this by itself.
    gdal::DriverManager::count();
    // SAFETY: both calls only set a global of GDAL's, under its own lock. Errors still reach us as results.
    unsafe {
        gdal_sys::CPLSetErrorHandler(Some(gdal_sys::CPLQuietErrorHandler));
        gdal_sys::GDALSetCacheMax64(cache_bytes as i64);
    }
    // Without these GDAL reads a truncated JPEG or raw file as if it were whole.
    let strict = [("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE"), ("GDAL_ONE_BIG_READ", "NO")];
    // Nor may it leave a file of its own beside a user's.
    for (key, value) in strict.into_iter().chain([("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")]) {
        gdal::config::set_config_option(key, value).expect("the option has no NUL");
    }
}

/// From 3.12, GDAL lets a virtual raster read raw bytes only from files beside it, so that a stranger's cannot read any
/// file. That guard stays for all but the rasters that `open` opens.
pub fn with_raw_bands_anywhere<T>(open: impl FnOnce() -> Result<T, GdalError>) -> Result<T, GdalError> {
    const GUARD: &str = "GDAL_VRT_RAWRASTERBAND_ALLOWED_SOURCE";
    gdal::config::set_thread_local_config_option(GUARD, "ALL")?;
    let opened = open();
    gdal::config::clear_thread_local_config_option(GUARD).and(opened)
}

/// GDAL's own words, without the binding's wrapping.
pub fn cause(error: GdalError) -> Error {
    let message = match &error {
        GdalError::CplError { msg, .. } | GdalError::NullPointer { msg, .. } if !msg.is_empty() => msg.trim().into(),
        other => other.to_string(),
    };
    Error::new(ErrorKind::InvalidData, message).caused_by(error)
}
