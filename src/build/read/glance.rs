//! A few heights from all over the sources, from their overviews or a sparse read.

use glam::{DVec2, IVec2};

use super::{height_mosaic::HeightMosaic, height_source::HeightSource, link::Projector};
use crate::{
    dataset::streamed::resample::bilinear,
    error::Result,
    geo::{extent::extent_of, gdal::area::Area, geotransform::places, window::Window},
    terrain::tile::TILE,
    util::progress::Progress,
};

/// The most that a file without overviews is decoded, in samples: a few seconds' worth.
const MOST_DECODED: u64 = 1 << 29;
/// To keep to that, it is read at most this many times more sparsely than wanted.
const MOST_THINNING: i32 = 8;

/// One sample costs its whole block.
fn affordable_size(source: &HeightSource, wanted: IVec2) -> Result<IVec2> {
    let Some(block) = source.raster.blocks_without_overviews()? else { return Ok(wanted) };
    let decoded =
        |size: &IVec2| (size.min((source.raster.size - 1) / block + 1) * block).as_u64vec2().element_product();
    let thinned = |times: u32| (wanted >> times).max(IVec2::ONE);
    Ok((0..MOST_THINNING.ilog2())
        .map(thinned)
        .find(|size| decoded(size) <= MOST_DECODED)
        .unwrap_or(thinned(MOST_THINNING.ilog2())))
}

impl HeightMosaic {
    /// Fills those `heights` that have no value yet: with metres, or with NaN where a source has a gap. They lie `step`
    /// texels apart from the `first`.
    pub fn glance(
        &self,
        first: DVec2,
        step: DVec2,
        heights: &mut Window<Option<f64>>,
        progress: &Progress,
    ) -> Result<()> {
        let mut projector = Projector::default();
        for (source, link, footprints) in self.mosaic.links() {
            let (size, last) = (source.raster.size, heights.size - 1);
            let under = |&(low, high): &(IVec2, IVec2)| {
                let [low, end] =
                    [low, high + 1].map(|tile| (((tile * TILE).as_dvec2() - first) / step).ceil().as_ivec2());
                let low = low.max(IVec2::ZERO);
                places(low, (end.min(last + 1) - low).max(IVec2::ZERO))
            };
            let to_source = link.to_source(&mut projector)?;
            let on_source = |at: IVec2| (at, (to_source(first + at.as_dvec2() * step) + 0.5) / size.as_dvec2());
            let mut points: Vec<(IVec2, DVec2)> = footprints.iter().flat_map(under).map(on_source).collect();
            points.retain(|(_, share)| (share.cmpge(DVec2::ZERO) & share.cmple(DVec2::ONE)).all());
            if points.is_empty() {
                continue;
            }
            let [low, high] = extent_of(points.iter().map(|it| it.1));
            // A virtual raster may have its points in a small part of it.
            let area = ((high - low) * size.as_dvec2() + 1.0).element_product();
            let wanted = (size.as_dvec2() * (points.len() as f64 / area).sqrt()).ceil().as_ivec2();
            let read_size = affordable_size(source, wanted.min(size).min(2 * heights.size))?;
            let values = source.glance(Area { read_size, ..Area::exact(IVec2::ZERO, size) })?;
            let values = Window { low: IVec2::ZERO, size: read_size, values };
            for (at, share) in points {
                let index = heights.index(at);
                if heights.values[index].is_none_or(f64::is_nan) {
                    heights.values[index] = Some(bilinear(&values, share * read_size.as_dvec2() - 0.5));
                }
            }
            progress.check()?;
        }
        Ok(())
    }
}
