//! Vector files, whose features GDAL hands over as GeoJSON.

use std::path::Path;

use gdal::{
    Dataset, DatasetOptions, GdalOpenFlags,
    vector::{FieldValue, Geometry, LayerAccess},
};
use serde_json::Value;

use super::{
    crs,
    library::{cause, set_up_gdal},
    raster::open_dataset,
};
use crate::{
    error::{Context, Result, ensure},
    util::files::extension,
};

/// Where a table keeps its places.
const CSV_OPTIONS: [&str; 2] =
    ["X_POSSIBLE_NAMES=x,lon,lng,long,longitude,easting", "Y_POSSIBLE_NAMES=y,lat,latitude,northing"];

fn open(path: &Path) -> Result<Dataset> {
    set_up_gdal(64 << 20);
    // Whole, a path cannot be taken for a database or a server.
    let (whole, kind) = (std::path::absolute(path).about("its path")?, extension(path));
    let address = if kind == "zip" { format!("/vsizip/{{{}}}", whole.display()).into() } else { whole };
    let open_flags = GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
    let open_options = ["csv", "tsv"].contains(&&*kind).then_some(&CSV_OPTIONS[..]);
    Dataset::open_ex(address, DatasetOptions { open_flags, open_options, ..DatasetOptions::default() }).map_err(cause)
}

pub fn has_only_features(path: &Path) -> bool {
    path.is_file() && open(path).is_ok_and(|it| it.layer_count() > 0) && open_dataset(&path.to_string_lossy()).is_err()
}

/// GeoJSON has no arcs, so they become short lines.
#[allow(unsafe_code)]
fn without_arcs(geometry: &Geometry) -> Result<Value> {
    // SAFETY: the geometry is alive. Its copy and the text are ours to free, and a null is a failure.
    let text = unsafe {
        let copy = gdal_sys::OGR_G_GetLinearGeometry(geometry.c_geometry(), 1.0, std::ptr::null_mut());
        ensure!(!copy.is_null(), "its geometry cannot be read");
        let json = gdal_sys::OGR_G_ExportToJson(copy);
        gdal_sys::OGR_G_DestroyGeometry(copy);
        ensure!(!json.is_null(), "a {} cannot be drawn", geometry.geometry_name());
        let text = std::ffi::CStr::from_ptr(json).to_owned();
        gdal_sys::VSIFree(json.cast());
        text
    };
    serde_json::from_slice(text.to_bytes()).about("its geometry")
}

/// The last failure on this thread since the call before. A damaged file otherwise just seems to end.
#[allow(unsafe_code)]
fn take_failure() -> Option<String> {
    // SAFETY: these read and clear this thread's own state, and the message is copied first.
    unsafe {
        let message = std::ffi::CStr::from_ptr(gdal_sys::CPLGetLastErrorMsg()).to_string_lossy().into_owned();
        let has_failed = gdal_sys::CPLGetLastErrorType() >= gdal_sys::CPLErr::CE_Failure;
        gdal_sys::CPLErrorReset();
        has_failed.then_some(message)
    }
}

/// `start` makes a layer from the WKT of its CRS, and `add` gives it a geometry with its properties.
pub fn read<T>(
    path: &Path,
    start: impl Fn(Option<String>) -> T,
    add: impl Fn(&Value, &Value, &mut T) -> Result<()>,
) -> Result<Vec<T>> {
    let (dataset, mut layers) = (open(path).about("it is no vector file")?, Vec::new());
    for mut source in dataset.layers() {
        let crs = source.spatial_ref().filter(|crs| crs.is_geographic() || crs.is_projected());
        let mut layer = start(crs.map(|crs| crs::wkt(&crs)).transpose()?);
        take_failure();
        for (number, feature) in (1..).zip(source.features()) {
            let Some(geometry) = feature.geometry().filter(|it| !it.is_empty()) else { continue };
            let property = |(name, value): (String, Option<FieldValue>)| match value? {
                FieldValue::StringValue(text) => Some((name, text.into())),
                FieldValue::RealValue(number) => Some((name, number.into())),
                other => Some((name, other.into_int64()?.into())),
            };
            let properties = Value::Object(feature.fields().filter_map(property).collect());
            without_arcs(geometry)
                .and_then(|it| add(&it, &properties, &mut layer))
                .about(format!("feature {number}"))?;
        }
        let failure = take_failure();
        ensure!(failure.is_none(), "it is damaged: {}", failure.unwrap_or_default());
        layers.push(layer);
    }
    Ok(layers)
}
