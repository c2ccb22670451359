//! Reading rasters. GDAL lives here and nowhere else.

mod bands;
mod crs;
mod elevation;
mod files;
mod mosaic;
mod pictures;
mod raster;
mod raw;
mod resample;

pub use crs::Reprojection;
pub use elevation::Elevation;
pub use files::signature;
pub use mosaic::Target;
pub use pictures::Pictures;
pub use raster::set_up_gdal;
