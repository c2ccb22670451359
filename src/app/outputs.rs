//! Checks a command's outputs against all that it reads.

use std::path::{Path, PathBuf};

use crate::{error::Result, util::files};

/// A terrain may be a folder, an archive or a raster that names other files. All that a build would read is an input.
pub fn check(outputs: &[&Path], inputs: &[&Path], terrains: &[&Path]) -> Result<()> {
    // Opening rasters takes time, and only a file that exists can be lost.
    let terrains_to_open = terrains.iter().filter(|_| outputs.iter().any(|output| output.is_file()));
    let within: Vec<PathBuf> = terrains_to_open.flat_map(|terrain| files_of(terrain)).collect();
    let within = within.iter().map(PathBuf::as_path);
    files::check_outputs(outputs, &inputs.iter().chain(terrains).copied().chain(within).collect::<Vec<_>>())
}

#[cfg(feature = "gdal")]
fn files_of(terrain: &Path) -> Vec<PathBuf> {
    let has_rasters = terrain.exists() && !crate::dataset::format::header::has_magic(terrain);
    if has_rasters { crate::build::input::files_read(terrain) } else { Vec::new() }
}

#[cfg(not(feature = "gdal"))]
fn files_of(_: &Path) -> Vec<PathBuf> {
    Vec::new()
}
