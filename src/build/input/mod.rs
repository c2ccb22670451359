//! Reading rasters. GDAL lives here and nowhere else.

mod bands;
mod base_grid;
mod crs;
mod elevation;
mod files;
mod imagery;
mod library;
mod mosaic;
mod raster;
mod raw;
mod resample;

pub use self::{
    base_grid::close_planet, crs::Reprojection, elevation::Elevation, files::signature, imagery::ImagerySources,
    mosaic::Target,
};
