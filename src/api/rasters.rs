//! What is written as a GeoTIFF: maps, viewsheds and hours of sun.

use std::path::Path;

use glam::DVec2;

use super::{
    analyser::Analyser,
    live::{HasRenderer, LiveRenderer},
    renderer::Renderer,
};
use crate::{
    analysis::{
        sunlight,
        viewshed::{NODATA, Viewshed, ViewshedOptions},
    },
    dataset::{
        Dataset,
        region::{Region, corners_of_bounds},
    },
    error::Result,
    geo::{
        gdal::geotiff::{GeoTiff, RasterPlan},
        map_grid::MapGrid,
        window::Window,
    },
    terrain::tile::TILE,
    util::{
        options::{Options, flag, options},
        output::{self, Output, OutputKind, georeference::tiff_software, picture::unweighted},
        progress::Progress,
    },
};

/// On a larger grid a viewshed covers only its own radius.
const MOST_SAMPLES_FOR_WHOLE_GRID: u64 = 1 << 30;

fn is_signed(path: &Path, kind: &str) -> bool {
    tiff_software(path).is_some_and(|software| software == signature(kind))
}

fn signature(kind: &str) -> String {
    format!("Orogen: {kind}")
}

pub const MAP: OutputKind = OutputKind { name: "a map", recognises: |path| is_signed(path, "a map") };
pub const VIEWSHED: OutputKind = OutputKind { name: "a viewshed", recognises: |path| is_signed(path, "a viewshed") };
pub const SUNLIGHT: OutputKind =
    OutputKind { name: "a map of sunlight", recognises: |path| is_signed(path, "a map of sunlight") };

options! {
    /// The extent and the pixels of a map. Start from [`MapOptions::default`].
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct MapOptions {
        /// West, south, east and north, in the terrain's CRS. Without them, all of it.
        pub bounds: Option<[f64; 4]> = None,
        /// The width of a pixel on the ground. Without it, the map has the terrain's own grid
        pub resolution: Option<f64> = None => flag("METRES").within(1e-6..=1e7),
        /// Lets the output replace a file of another kind.
        pub force: bool = false,
    }
}

/// Where to count the hours of sun. Start from [`SunlightOptions::default`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SunlightOptions {
    /// West, south, east and north, in the terrain's CRS. The ground beyond them still casts its shadows.
    pub bounds: Option<[f64; 4]>,
    /// Lets the output replace a file of another kind.
    pub force: bool,
}

fn checked<'a>(kind: OutputKind, path: &'a Path, force: bool, dataset: &Dataset) -> Result<Output<'a>> {
    let output = kind.at(path).forced(force);
    output::check_all(&[output], &dataset.files()).map(|()| output)
}

fn map_grid_of(dataset: &Dataset, options: &MapOptions) -> Result<MapGrid> {
    options.check_ranges()?;
    let placement = dataset.placement();
    let cells = dataset.source_region().within(placement, options.bounds)?.extent(placement);
    let asked = options.bounds.map(|bounds| corners_of_bounds(placement, bounds)).transpose()?.unwrap_or(cells);
    let axes = placement.map_from_grid.matrix2;
    match options.resolution {
        Some(metres) => MapGrid::over(asked, metres / placement.true_scale_m(asked[0].midpoint(asked[1]))),
        None if axes.x_axis.y == 0.0 && axes.y_axis.x == 0.0 => {
            MapGrid::over(cells, DVec2::new(axes.x_axis.x, axes.y_axis.y).abs())
        }
        None => MapGrid::over(asked, DVec2::splat(axes.x_axis.length().min(axes.y_axis.length()))),
    }
}

fn plan_on_grid<'a>(dataset: &'a Dataset, region: Region, software: &'a str, nodata: f64) -> RasterPlan<'a> {
    let (geotransform, crs) = (region.geotransform(dataset.placement()), &dataset.description().crs);
    RasterPlan { software, size: region.size, geotransform, crs, nodata: Some(nodata), block_side: TILE }
}

impl Renderer {
    /// Writes a north-up RGBA GeoTIFF in the terrain's CRS, with its looks, layers and overlays.
    ///
    /// It may be of any size. [`set_progress`](Self::set_progress) follows it. It [replaces](crate#files) only another such map.
    pub fn save_map(&mut self, path: impl AsRef<Path>, options: &MapOptions) -> Result<()> {
        let dataset = self.inner().dataset().clone();
        let (map_grid, output) =
            (map_grid_of(&dataset, options)?, checked(MAP, path.as_ref(), options.force, &dataset)?);
        let (software, geotransform, crs) = (&signature(MAP.name), map_grid.geotransform(), &dataset.description().crs);
        let plan = RasterPlan { software, size: map_grid.size, geotransform, crs, nodata: None, block_side: 256 };
        let (mut file, settings) = (GeoTiff::create::<u8, 4>(output, &plan)?, self.settings().clone().for_stills());
        self.inner_mut().map(&map_grid, settings, |piece| file.write(&piece.map(unweighted)))?;
        self.validation().check().and_then(|()| file.finish())
    }
}

impl Analyser {
    /// Writes a GeoTIFF on the terrain's grid: 255 where it is seen from a place on the map, 0 where not, and its nodata
    /// beyond the radius. It [replaces](crate#files) only another viewshed. `progress` hears of filled voids.
    pub fn save_viewshed(
        &mut self,
        place: [f64; 2],
        path: impl AsRef<Path>,
        options: &ViewshedOptions,
        progress: &Progress,
    ) -> Result<()> {
        let dataset = self.terrain.dataset().clone();
        let output = checked(VIEWSHED, path.as_ref(), options.force, &dataset)?;
        let (viewshed, whole) = (Viewshed::new(&dataset, place.into(), options, progress)?, dataset.source_region());
        let is_whole = whole.samples() <= MOST_SAMPLES_FOR_WHOLE_GRID;
        let region = if is_whole { whole } else { viewshed.region };
        let mut file = GeoTiff::create::<u8, 1>(
            output,
            &plan_on_grid(&dataset, region, &signature(VIEWSHED.name), NODATA.into()),
        )?;
        let turns = if is_whole && dataset.placement().grid.wraps { -1..=1 } else { 0..=0 };
        viewshed.run(self.viewshed_kernel()?, region.low, progress, |tile| {
            let lows = turns.clone().map(|turn| tile.low - region.low + whole.size.with_y(0) * turn);
            lows.into_iter().try_for_each(|low| file.write(&Window { low, ..tile.map(|value| [value]) }))
        })?;
        self.validation().check().and_then(|()| file.finish())
    }

    /// Writes a GeoTIFF on the terrain's grid, with the hours of direct sun on a date such as `2026-12-21`.
    ///
    /// It [replaces](crate#files) only another such file. `progress` hears of filled voids.
    pub fn save_sunlight(
        &mut self,
        date: &str,
        path: impl AsRef<Path>,
        options: &SunlightOptions,
        progress: &Progress,
    ) -> Result<()> {
        let (dataset, date) = (self.terrain.dataset(), sunlight::parse_date(date)?);
        let output = checked(SUNLIGHT, path.as_ref(), options.force, dataset)?;
        let region = dataset.source_region().within(dataset.placement(), options.bounds)?;
        let software = signature(SUNLIGHT.name);
        let mut file =
            GeoTiff::create::<f32, 1>(output, &plan_on_grid(dataset, region, &software, sunlight::NODATA.into()))?;
        sunlight::run(&mut sunlight::kernel(&self.gpu)?, dataset, region, date, progress, |block| {
            file.write(&Window { low: block.low - region.low, ..block.map(|hours| [hours]) })
        })?;
        self.validation().check().and_then(|()| file.finish())
    }
}
