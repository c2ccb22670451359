//! The builder's settings. The command line and the library share them, so each is documented once.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::{
    dataset::{imagery_codec::ImageryCodec, layout::Layout},
    error::{Result, ensure},
    values,
};

/// How an elevation image holds its heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum HeightEncoding {
    /// The numbers of one band
    Band,
    /// R × 256 + G + B ÷ 256 − 32768
    Terrarium,
    /// (R × 65536 + G × 256 + B) ÷ 10 − 10000
    TerrainRgb,
}

/// The samples of a heightmap without a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of Rust's types, with a byte order")]
pub enum RawType {
    U8,
    U16le,
    U16be,
    I16le,
    I16be,
    F32le,
    F32be,
}

/// What elevation files leave unsaid or get wrong.
#[derive(Clone, Debug, Default, Args)]
#[command(next_help_heading = "Reading elevation", about = None, long_about = None)]
#[non_exhaustive]
pub struct SourceOptions {
    /// Lay the samples on a plane this many metres apart, whatever their georeference
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    pub cell_size: Option<f64>,
    /// Metres to one unit of height, in place of the file's own unit
    #[arg(long, value_name = "K", value_parser = values::finite, allow_hyphen_values = true)]
    pub z_scale: Option<f64>,
    /// Metres to add to every height, after scaling
    #[arg(long, value_name = "METRES", value_parser = values::finite, allow_hyphen_values = true)]
    pub z_offset: Option<f64>,
    /// A stored value that means "no data"; it also turns off the search for untagged ones
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    pub nodata: Option<f64>,
    /// The files' CRS, such as EPSG:4326, in place of their own
    #[arg(long)]
    pub crs: Option<String>,
    /// The band that holds the heights, from 1
    #[arg(long, value_name = "N")]
    pub band: Option<usize>,
    /// How a colour image holds heights [default: told from its colours]
    #[arg(long)]
    pub encoding: Option<HeightEncoding>,
    /// The samples of a heightmap without a header [default: a square]
    #[arg(long, value_name = "WxH", value_parser = values::raster_size)]
    pub raw_size: Option<[u32; 2]>,
    /// Their type [default: told from the file]
    #[arg(long, value_name = "TYPE")]
    pub raw_type: Option<RawType>,
}

/// How to build a data set. Start from [`BuildOptions::default`].
#[derive(Clone, Debug, Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct BuildOptions {
    /// Stop refining where the mesh is within this of the source; 0 is lossless
    #[arg(long, value_name = "METRES", default_value_t = 0.0, value_parser = values::not_negative)]
    pub max_error: f64,
    /// The memory to build within, GDAL's cache included
    #[arg(long, value_name = "BYTES", default_value = "1G", value_parser = values::bytes)]
    pub memory: u64,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub threads: Option<usize>,
    /// Which groups share a page
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    pub layout: Layout,
    /// The size of a page [default: from 8K to 128K, growing with the terrain]
    #[arg(long = "page-size", value_name = "BYTES", value_parser = values::page_bytes)]
    pub page_bytes: Option<u32>,
    /// Images, or folders of them, to drape over the terrain
    #[arg(long, value_name = "IMAGE", num_args = 1.., help_heading = "Imagery")]
    pub imagery: Vec<PathBuf>,
    /// How to store them
    #[arg(long, value_name = "CODEC", value_enum, default_value_t, help_heading = "Imagery")]
    pub imagery_codec: ImageryCodec,
    /// The bands for red, green and blue, or one for grey, from 1
    #[arg(long, value_name = "R,G,B", value_delimiter = ',', help_heading = "Imagery")]
    pub bands: Vec<usize>,
    /// The images' CRS, in place of their own
    #[arg(long, value_name = "CRS", help_heading = "Imagery")]
    pub imagery_crs: Option<String>,
    /// Ignore the imagery's georeference, and stretch it over the terrain
    #[arg(long, help_heading = "Imagery")]
    pub stretch_imagery: bool,
    /// What the elevation files leave unsaid.
    #[command(flatten)]
    pub source: SourceOptions,
}

impl Default for BuildOptions {
    fn default() -> Self {
        values::defaults()
    }
}

impl BuildOptions {
    /// The library's callers get no check from the command line's parsers.
    pub(super) fn check(&self) -> Result<()> {
        ensure!((0.0..1e9).contains(&self.max_error), "--max-error {} is out of range", self.max_error);
        self.page_bytes.map(|bytes| values::page_bytes(&bytes.to_string())).transpose()?;
        ensure!([0, 1, 3].contains(&self.bands.len()), "--bands takes one band, or three");
        Ok(())
    }
}
