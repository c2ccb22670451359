//! Reading rasters and vector files. GDAL lives here and nowhere else.

mod alpha;
mod bands;
mod base_grid;
mod colour_coding;
mod companions;
pub mod crs;
mod disagreement;
mod elevation;
mod files;
mod imagery;
mod library;
mod listing;
mod mosaic;
mod names;
mod overlap;
mod picture;
mod raster;
mod raw;
mod remarks;
mod resample;
mod sources;
mod text_grid;
mod tile_set;
mod units;
mod unmarked;
pub mod vector;
mod virtual_gaps;
mod vsi;
mod whole_body;
mod xyz;

pub use self::{
    base_grid::close_planet,
    crs::Reprojection,
    elevation::Elevation,
    files::{is_picture, signature},
    imagery::ImagerySources,
    mosaic::Target,
    sources::files_read,
};
