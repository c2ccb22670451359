//! The flags of [`BuildOptions`] and [`SourceOptions`].

use std::path::PathBuf;

use clap::Args;

use crate::{
    BuildOptions, Effort, HeightEncoding, ImageryCodec, Layout, RawType, SourceOptions, TileScheme, error::Result,
    terrain::bintree::MAX_SIDE, util::values,
};

value_enums!(Effort, HeightEncoding, RawType, Layout, ImageryCodec, TileScheme);

#[derive(Args)]
#[group(id = "SourceOptions")]
#[command(next_help_heading = "Reading elevation", about = None, long_about = None)]
struct SourceOptionsFlags {
    /// Lay the samples on a plane this many metres apart, whatever their georeference
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    cell_size: Option<f64>,
    /// Metres to one unit of height, in place of the file's own unit
    #[arg(long, value_name = "K", value_parser = values::finite, allow_hyphen_values = true)]
    z_scale: Option<f64>,
    /// Metres to add to every height, after scaling
    #[arg(long, value_name = "METRES", value_parser = values::finite, allow_hyphen_values = true)]
    z_offset: Option<f64>,
    /// A stored value that means "no data"; it also turns off the search for untagged ones
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    nodata: Option<f64>,
    /// The files' CRS, such as EPSG:4326, in place of their own
    #[arg(long)]
    crs: Option<String>,
    /// The band that holds the heights, from 1
    #[arg(long, value_name = "N")]
    band: Option<usize>,
    /// How a colour image holds heights [default: told from its colours]
    #[arg(long)]
    encoding: Option<HeightEncoding>,
    /// The samples of a heightmap without a header [default: a square]
    #[arg(long, value_name = "WxH", value_parser = raster_size)]
    raw_size: Option<[u32; 2]>,
    /// Their type [default: told from the file]
    #[arg(long, value_name = "TYPE")]
    raw_type: Option<RawType>,
    /// How the rows of z/x/y tiles count, those of imagery too [default: told from their seams]
    #[arg(long, value_name = "SCHEME")]
    tile_scheme: Option<TileScheme>,
    /// Use every raster, though it looks like a mask, a count or another map beside the heights
    #[arg(long)]
    all_rasters: bool,
}

flags_of!(
    SourceOptions,
    SourceOptionsFlags {
        cell_size,
        z_scale,
        z_offset,
        nodata,
        crs,
        band,
        encoding,
        raw_size,
        raw_type,
        tile_scheme,
        all_rasters
    }
);

#[derive(Args)]
#[group(id = "BuildOptions")]
#[command(about = None, long_about = None)]
struct BuildOptionsFlags {
    /// Stop refining where the mesh is within this of the source; 0 is lossless
    #[arg(long, value_name = "METRES", default_value_t = 0.0, value_parser = values::not_negative)]
    max_error: f64,
    /// How hard to work for fewer triangles
    #[arg(long, value_name = "LEVEL", value_enum, default_value_t)]
    effort: Effort,
    /// The memory to build within, GDAL's cache included
    #[arg(long, value_name = "BYTES", default_value = "1G", value_parser = values::bytes)]
    memory: u64,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::count)]
    threads: Option<usize>,
    /// Which groups share a page
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    layout: Layout,
    /// The size of a page [default: from 8K to 64K, growing with the terrain]
    #[arg(long = "page-size", value_name = "BYTES", value_parser = values::page_bytes)]
    page_bytes: Option<u32>,
    /// Images, or folders of them, to drape over the terrain
    #[arg(long, value_name = "IMAGE", num_args = 1.., help_heading = "Imagery")]
    imagery: Vec<PathBuf>,
    /// How to store them
    #[arg(long, value_name = "CODEC", value_enum, default_value_t, help_heading = "Imagery")]
    imagery_codec: ImageryCodec,
    /// The bands for red, green and blue, or one for grey, from 1; one more is alpha
    #[arg(long, value_name = "R,G,B", value_delimiter = ',', help_heading = "Imagery")]
    bands: Vec<usize>,
    /// The images' CRS, in place of their own
    #[arg(long, value_name = "CRS", help_heading = "Imagery")]
    imagery_crs: Option<String>,
    /// Ignore the imagery's georeference, and stretch it over the terrain
    #[arg(long, help_heading = "Imagery")]
    stretch_imagery: bool,
    /// What the elevation files leave unsaid.
    #[command(flatten)]
    source: SourceOptions,
}

flags_of!(
    BuildOptions,
    BuildOptionsFlags {
        max_error,
        effort,
        memory,
        threads,
        layout,
        page_bytes,
        imagery,
        imagery_codec,
        bands,
        imagery_crs,
        stretch_imagery,
        source
    }
);

fn raster_size(text: &str) -> Result<[u32; 2]> {
    values::size(text, MAX_SIDE)
}
