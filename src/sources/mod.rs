//! From what a user calls a terrain to an open data set: a file, a URL, a raster to build, or a built-in sample.

#![forbid(unsafe_code)]

#[cfg(feature = "gdal")]
mod cache;

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use glam::DVec2;

use crate::{
    dataset::{Dataset, RemoteOptions, header::MAGIC},
    error::{Result, bail},
    flight::tour,
    progress::Progress,
    terrain::camera::Camera,
};

const SAMPLE_NAME: &str = "Elk Mountains";
const SAMPLE_CAMERA: [f64; 5] = [-107.112, 38.9535, 4000.0, 15.0, -16.0];

fn url(location: &Path) -> Option<&str> {
    let scheme = location.to_str()?.split_once("://")?.0.to_lowercase();
    location.to_str().filter(|_| scheme == "http" || scheme == "https")
}

/// A file or a URL.
pub fn open_dataset(location: &Path, remote: &RemoteOptions) -> Result<Dataset> {
    url(location).map_or_else(|| Dataset::open(location), |url| Dataset::open_url(url, remote))
}

fn is_dataset(location: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    let has_magic = location.is_file()
        && std::fs::File::open(location).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *MAGIC;
    has_magic || url(location).is_some() || location.extension().is_some_and(|extension| extension == "orogen")
}

/// One data set, or any number of rasters.
pub fn open(locations: &[PathBuf], remote: &RemoteOptions, progress: &Progress) -> Result<Dataset> {
    let opened = match locations {
        [location] if is_dataset(location) => open_dataset(location, remote),
        _ => build(locations, progress),
    };
    progress.finish();
    opened
}

/// Without a location, the sample. `earth` is built in, unless a file has that name.
#[cfg(feature = "gdal")]
fn build(locations: &[PathBuf], progress: &Progress) -> Result<Dataset> {
    Ok(match locations {
        [] => cache::sample(progress)?.renamed(SAMPLE_NAME.into()),
        [name] if name == "earth" && !name.exists() => cache::earth(progress)?.renamed("Earth".into()),
        [first, ..] => cache::rasters(locations, progress)?.renamed(first.display().to_string()),
    })
}

#[cfg(not(feature = "gdal"))]
fn build(locations: &[PathBuf], _: &Progress) -> Result<Dataset> {
    Err(without_gdal(locations.first().map_or("the sample".into(), |path| path.display().to_string())))
}

#[cfg(not(feature = "gdal"))]
pub fn without_gdal(subject: impl std::fmt::Display) -> crate::Error {
    crate::Error::new("this Orogen was built without its gdal feature, so it opens only .orogen data sets")
        .about(subject)
}

/// Where a terrain is first seen from.
pub fn first_camera(dataset: &Dataset) -> Camera {
    if dataset.name() == SAMPLE_NAME { SAMPLE_CAMERA.into() } else { tour::overview(dataset.placement()) }
}

/// The name without its folder.
pub fn short_name(dataset: &Dataset) -> &str {
    dataset.name().trim_end_matches('/').rsplit('/').next().unwrap_or_default()
}

/// From longitude and latitude to a data set's own coordinates.
pub fn map_from_degrees(dataset: &Dataset) -> Result<Box<dyn Fn(DVec2) -> Result<DVec2>>> {
    let crs = &dataset.description().crs;
    if dataset.placement().radii().is_some() {
        return Ok(Box::new(Ok));
    } else if crs.is_empty() {
        bail!("{} has no CRS, so longitudes and latitudes cannot be placed on it. Use x and y", dataset.name());
    }
    #[cfg(feature = "gdal")]
    {
        let reprojection = crate::build::input::Reprojection::from_degrees(crs)?;
        Ok(Box::new(move |degrees| match reprojection.apply(degrees) {
            map if map.is_finite() => Ok(map),
            _ => bail!("longitude {} and latitude {} lie outside the terrain's CRS", degrees.x, degrees.y),
        }))
    }
    #[cfg(not(feature = "gdal"))]
    bail!("placing longitudes and latitudes on a projected terrain needs an Orogen with its gdal feature")
}
