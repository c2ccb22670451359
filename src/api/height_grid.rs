//! Heights in memory, on their way into a terrain or out of one.

use super::terrain::Terrain;
use crate::{
    dataset::region::Region,
    error::{Context, Result},
    geo::window::Window,
    terrain::sample::Sample,
    util::progress::Progress,
};
#[cfg(feature = "gdal")]
use {
    crate::{
        BuildOptions,
        error::ensure,
        geo::{
            crs,
            gdal::geotiff::{GeoTiff, RasterPlan},
            geotransform::MAX_SIDE,
        },
        util::{files::folder_of, output::OutputKind, scratch_folder::ScratchFolder},
    },
    std::path::Path,
};

/// A raster of heights.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HeightGrid {
    /// Its columns and rows.
    pub size: [u32; 2],
    /// As in GDAL: from the outer corner of the first cell.
    pub geotransform: [f64; 6],
    /// Anything that GDAL takes, such as `EPSG:32632`. Without one, the grid is in metres.
    pub crs: Option<String>,
    /// Row by row, and NaN where there is no data.
    pub metres: Vec<f32>,
}

impl Terrain {
    /// Its samples within bounds in its CRS, or all of them. Voids that were filled are NaN again.
    pub fn heights(&self, bounds: Option<[f64; 4]>, progress: &Progress) -> Result<HeightGrid> {
        let (dataset, placement) = (self.dataset(), self.placement());
        let region = dataset.source_region().within(placement, bounds)?;
        let mut all = Window { low: region.low, size: region.size, values: Vec::new() };
        all.values.try_reserve_exact(region.samples() as usize).about("so many heights")?;
        all.values.resize(region.samples() as usize, f32::NAN);
        progress.start_stage("Reading", all.values.len());
        for block in region.blocks(1024) {
            let metres = |sample: Sample| {
                if sample.is_measured() { placement.grid.metres(sample.height()) as f32 } else { f32::NAN }
            };
            all.paste(&dataset.samples(0, block)?.map(metres));
            progress.advance(block.samples() as usize)?;
        }
        let crs = Some(dataset.description().crs.clone()).filter(|crs| !crs.is_empty());
        Ok(HeightGrid {
            size: region.size.as_uvec2().into(),
            geotransform: region.geotransform(placement),
            crs,
            metres: all.values,
        })
    }
}

#[cfg(feature = "gdal")]
impl HeightGrid {
    /// Builds a data set of it, as [`build_with_progress`](crate::build_with_progress) does of a file.
    pub fn build(&self, output: impl AsRef<Path>, options: &BuildOptions, progress: &Progress) -> Result<u64> {
        const IN_METRES: &str = r#"LOCAL_CS["a local grid",UNIT["metre",1]]"#;
        let (output, size) = (output.as_ref(), glam::UVec2::from(self.size));
        ensure!(size.min_element() > 0 && size.max_element() <= MAX_SIDE, InvalidArgument => "a grid has from 1 to {MAX_SIDE} samples a side");
        ensure!(size.as_u64vec2().element_product() == self.metres.len() as u64, InvalidArgument => "{} heights do not fill a grid of {size}", self.metres.len());
        let (scratch, size) = (ScratchFolder::create_in(folder_of(output))?, size.as_ivec2());
        let (source, crs) =
            (scratch.path().join("heights.tif"), crs::from_user(self.crs.as_deref().unwrap_or(IN_METRES))?);
        let plan = RasterPlan {
            software: "Orogen",
            size,
            geotransform: self.geotransform,
            crs: &crs,
            nodata: Some(f64::NAN),
            block_side: 256,
        };
        let mut file =
            GeoTiff::create::<f32, 1>(OutputKind { name: "a scratch file", recognises: |_| false }.at(&source), &plan)?;
        for Region { low, size: part } in (Region { low: glam::IVec2::ZERO, size }).blocks(1024) {
            let row = |y: i32| &self.metres[y as usize * size.x as usize + low.x as usize..][..part.x as usize];
            file.write(&Window {
                low,
                size: part,
                values: (low.y..low.y + part.y).flat_map(row).map(|&it| [it]).collect(),
            })?;
            progress.check()?;
        }
        file.finish()?;
        // Only NaN is missing, whatever else may look like a collar.
        let mut options = options.clone();
        options.source.nodata.get_or_insert(f64::NAN);
        super::build_with_progress(&[source], output, &options, progress)
    }
}
