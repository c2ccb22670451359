//! Cuts sources down to the region that a user asks for, so that nothing else of them is read.

use glam::{DVec2, IVec2};

use super::{base_grid, whole_body};
use crate::{
    build::{
        context::BuildContext,
        read::{
            height_source::HeightSource,
            link::{Link, Projector, SAME_GRID},
            target::Target,
        },
    },
    dataset::region::{Region, corners_near, missed},
    error::{Result, ensure},
    geo::{
        crs,
        degrees::projection_of,
        extent::{extent_of, projected_bounds},
        gdal::{network, raster::Raster},
        geotransform::{map_from_grid, places},
    },
    terrain::outline::bounds,
};

/// The cells of a source that are kept around the region, for resampling.
const MARGIN: i32 = 3;
/// Along each side of the region, the places that are traced into a source.
const PROBES: i32 = 32;

/// The cells of a grid that the bounds touch.
fn region_of(grid: &Target, bounds: [f64; 4]) -> Result<Target> {
    let (map, last) = (map_from_grid(&grid.geotransform), grid.size - 1);
    let longitude = crs::is_geographic(grid.crs.as_deref()).then(|| map.transform_point2(last.as_dvec2() / 2.0).x);
    let touched = Region::touched(map, corners_near(longitude, bounds)?, SAME_GRID);
    let turn = IVec2::X * if grid.goes_round() { grid.size.x } else { 0 };
    let rim = [DVec2::splat(-0.5), last.as_dvec2() + 0.5].map(|at| map.transform_point2(at));
    let shared = Region::between(-turn, last + turn).intersection(touched).ok_or_else(|| missed(extent_of(rim)))?;
    Ok(grid.cropped(shared.low, shared.high()))
}

/// The first and the last of a raster's cells that bear on a region.
fn cells_under(raster: &Raster, region: &Target) -> Result<Option<(IVec2, IVec2)>> {
    let (mut projector, mut cells) = (Projector::default(), Vec::new());
    for link in Link::all_turns(raster, region, &mut projector) {
        let Some((low, high)) = link.footprint(IVec2::ZERO, raster.size, region.size, &mut projector)? else {
            continue;
        };
        let to_source = link.to_source(&mut projector)?;
        let probe = |at: IVec2| low.as_dvec2() - 0.5 + (high - low + 1).as_dvec2() * at.as_dvec2() / f64::from(PROBES);
        let traced = places(IVec2::ZERO, IVec2::splat(PROBES + 1)).map(|at| to_source(probe(at)));
        cells.extend(traced.filter(|at| at.is_finite()).map(|at| at.as_ivec2().clamp(IVec2::ZERO, raster.size - 1)));
    }
    let widened = |(low, high): (IVec2, IVec2)| ((low - MARGIN).max(IVec2::ZERO), (high + MARGIN).min(raster.size - 1));
    Ok((!cells.is_empty()).then(|| widened(bounds(&cells))))
}

/// Crops the sources to the context's bounds, and drops those beyond. Returns the grid of the region, if it is not theirs.
pub fn cut(sources: &mut Vec<HeightSource>, is_flat: bool, context: &BuildContext) -> Result<Option<Target>> {
    let rasters: Vec<&Raster> = sources.iter().map(|source| &source.raster).collect();
    // Tiles were cut as they were read.
    let Some(bounds) = context.bounds.filter(|_| !rasters.iter().all(|raster| raster.is_from_tiles)) else {
        return Ok(None);
    };
    ensure!(
        rasters.iter().all(|raster| !raster.is_from_tiles),
        InvalidArgument => "`bounds` are in degrees for a tile set and in its own CRS for a raster, so they cannot cut both"
    );
    ensure!(rasters[0].geotransform.is_some(), InvalidArgument => "{}: it has no georeference for `bounds` to cut by", rasters[0].name);
    let [coarse, insets] = base_grid::split(&rasters)?;
    let grid = base_grid::extended(&base_grid::common(&coarse)?, &insets)?;
    let grid = whole_body::in_degrees(&grid).filter(|_| !is_flat).unwrap_or(grid);
    let bounds = match context.bounds_in_degrees && !crs::is_geographic(grid.crs.as_deref()) {
        true => projected_bounds(bounds, projection_of(grid.crs.as_deref().unwrap_or_default(), &rasters[0].name)?)?,
        false => bounds,
    };
    let region = region_of(&grid, bounds)?;
    for mut source in std::mem::take(sources) {
        if let Some((low, high)) = cells_under(&source.raster, &region)? {
            source.raster.crop(low, high - low + 1);
            sources.push(source);
        }
    }
    ensure!(!sources.is_empty(), InvalidArgument => "no source lies within `bounds`");
    Ok(Some(region))
}

/// Says how much a build will take from servers, before it does.
pub fn announce_download(sources: &[HeightSource], context: &BuildContext) {
    let is_remote = |raster: &&Raster| raster.files.iter().any(|file| network::is_remote(&file.to_string_lossy()));
    let remote = sources.iter().map(|source| &source.raster).filter(|it| !it.is_from_tiles).filter(is_remote);
    let samples = |raster: &Raster| raster.size.as_dvec2().element_product();
    let bytes = |raster: &Raster| match context.length_of(&raster.address).filter(|_| !raster.is_virtual) {
        Some(length) => length as f64 * raster.share_of_file(),
        None => 4.0 * samples(raster),
    };
    let (samples, bytes) = remote.fold((0.0, 0.0), |total, it| (total.0 + samples(it), total.1 + bytes(it)));
    if samples > 0.0 {
        context.progress.note(format!(
            "download: {:.1} million samples, up to about {:.1} MB",
            samples / 1e6,
            bytes / 1e6
        ));
    }
}
