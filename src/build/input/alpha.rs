//! Tells transparency from a fourth band, such as near infrared, that is only tagged as alpha.

use gdal::raster::RasterBand;
use glam::IVec2;

use super::raster::Area;
use crate::error::Result;

/// Transparency is mostly all or nothing, and what lies between is one value or a smooth fade. A band of a
/// photograph lies between nearly everywhere, and goes up and down along every row.
pub fn is_photograph(band: &RasterBand, size: IVec2) -> Result<bool> {
    const LEAST_TURNS: usize = 4;
    let area = Area::overview(size);
    let values = area.read::<f32>(band)?;
    let (most, count) = (values.iter().copied().fold(0.0, f32::max), values.iter().filter(|&&it| it > 0.0).count());
    let is_between = |value: &f32| *value > 0.0 && *value < most;
    let turns = |row: &[f32]| {
        let between: Vec<f32> = row.iter().copied().filter(is_between).collect();
        let rises: Vec<bool> =
            between.windows(2).filter(|pair| pair[0] != pair[1]).map(|pair| pair[1] > pair[0]).collect();
        rises.windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    let rows = || values.chunks(area.read_size.x as usize).filter(|row| row.iter().any(is_between));
    let is_mostly_between = 4 * values.iter().filter(|it| is_between(it)).count() > 3 * count;
    Ok(is_mostly_between && rows().map(turns).sum::<usize>() >= LEAST_TURNS * rows().count())
}
