//! GDAL, wrapped so that no file can make a request or pass off another as its own. It knows nothing of terrain.

pub mod area;
pub mod coverage;
pub mod crs;
pub mod features;
pub mod geotiff;
pub mod guarded;
mod misreads;
pub mod mount;
pub mod network;
pub mod raster;
pub mod raw_data;
pub mod references;
pub mod setup;
pub mod sqlite;
pub mod subdatasets;
pub mod vsi;
pub mod warped;
pub mod xml_names;
