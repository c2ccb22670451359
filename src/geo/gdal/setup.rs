//! GDAL as a library: its global settings and its errors.

use std::sync::Once;

use gdal::{Dataset, errors::GdalError};

use super::guarded::{self, OpenAs};
use crate::error::{Error, ErrorKind, Result};

/// How the XML of a raster that we describe ourselves starts. A user's is in a file.
pub const OWN_VIRTUAL_RASTER: &str = "<VRTDataset";
/// Until a build sets its own.
const USUAL_CACHE_BYTES: u64 = 64 << 20;

/// Comes before any other use of GDAL. A build on another thread keeps its cache.
#[allow(unsafe_code)]
pub fn set_up_gdal() {
    static SET_UP: Once = Once::new();
    SET_UP.call_once(|| {
        // Only opening a data set does this by itself.
        gdal::DriverManager::count();
        // SAFETY: it only sets a global of GDAL's, under its own lock. Errors still reach us as results.
        unsafe { gdal_sys::CPLSetErrorHandler(Some(gdal_sys::CPLQuietErrorHandler)) };
        set_cache(USUAL_CACHE_BYTES);
        // Without these GDAL reads a truncated JPEG or raw file as if it were whole.
        let strict = [("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE"), ("GDAL_ONE_BIG_READ", "NO")];
        // Nor may it leave a file of its own beside a user's.
        let tidy = [("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"), ("GDAL_ENABLE_WMS_CACHE", "NO")];
        for (key, value) in strict.into_iter().chain(tidy) {
            gdal::config::set_config_option(key, value).expect("the option has no NUL");
        }
    });
}

pub fn set_up_gdal_with_cache(bytes: u64) {
    set_up_gdal();
    set_cache(bytes);
}

#[allow(unsafe_code)]
fn set_cache(bytes: u64) {
    // SAFETY: it only sets a global of GDAL's, under its own lock.
    unsafe { gdal_sys::GDALSetCacheMax64(bytes as i64) };
}

fn with_option<T>(key: &str, value: &str, open: impl FnOnce() -> Result<T>) -> Result<T> {
    gdal::config::set_thread_local_config_option(key, value).map_err(cause)?;
    let opened = open();
    gdal::config::clear_thread_local_config_option(key).map_err(cause).and(opened)
}

/// With no check of what the file refers to: that is for [`References`](crate::geo::gdal::references::References).
pub fn open(address: &str, content: OpenAs, open_options: Option<&[&str]>) -> Result<Dataset> {
    let open = || guarded::open(address, content, open_options.unwrap_or_default());
    // From 3.12, GDAL lets a virtual raster read raw bytes only from files beside it. Our own are in no folder.
    if address.starts_with(OWN_VIRTUAL_RASTER) {
        with_option("GDAL_VRT_RAWRASTERBAND_ALLOWED_SOURCE", "ALL", open)
    } else {
        open()
    }
}

/// Like [`open`], but a netCDF is placed by its axes whatever they are called, unless they only count its cells.
pub fn open_placed(address: &str) -> Result<Dataset> {
    let open = || open(address, OpenAs::Raster, None);
    let dataset = open()?;
    let is_unplaced = dataset.driver().short_name() == "netCDF"
        && dataset.geo_transform().is_err()
        && guarded::metadata(&dataset, c"GEOLOCATION").is_empty();
    let has_place = |it: &Dataset| {
        let has_unit = guarded::metadata(it, c"").iter().any(|entry| entry.to_lowercase().starts_with("x#units="));
        it.geo_transform().is_ok_and(|transform| has_unit || transform[1] != 1.0)
    };
    let placed = is_unplaced.then(|| with_option("GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS", "YES", open)).transpose()?;
    Ok(placed.filter(has_place).unwrap_or(dataset))
}

/// GDAL's own words, without the binding's wrapping.
pub fn cause(error: GdalError) -> Error {
    let message = match &error {
        GdalError::CplError { msg, .. } | GdalError::NullPointer { msg, .. } if !msg.is_empty() => msg.trim().into(),
        other => other.to_string(),
    };
    Error::new(ErrorKind::InvalidData, message).caused_by(error)
}
