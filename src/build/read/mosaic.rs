//! Many sources in their places on one grid, read tile by tile.

use std::{collections::BTreeMap, sync::Arc};

use glam::{DMat2, IVec2, Vec4};
use serde::{Deserialize, Serialize};

use super::{
    link::{Link, Projector, fineness},
    resample::{Accumulator, MOST_KEPT_STEP, Resampler, SIDE, trace, widest_step},
    target::Target,
};
use crate::{
    build::{context::BuildContext, storage::store::TILE_AREA},
    error::{Context, Result, ensure},
    geo::{
        gdal::{
            area::Area,
            raster::{MAX_SAMPLES, Raster},
        },
        geotransform::places,
    },
    terrain::tile::{TILE, Tile},
};

/// What becomes of a source that is not on the target's grid.
#[derive(Clone, Copy, PartialEq)]
pub enum Resampling {
    Blend,
    /// The same, but the result is measured against its samples.
    MeasuredBlend,
    /// Its samples are kept where the target is fine enough, and the result is measured against them.
    Faithful,
}

/// The first and the last tile.
type Tiles = (IVec2, IVec2);

/// A source in one of its [turns](Link::turns).
#[derive(Serialize, Deserialize)]
struct Placed<S> {
    source: Arc<S>,
    /// The source's place among all those of its layer.
    number: usize,
    turn: i8,
    aligned_at: Option<IVec2>,
    footprints: Vec<Tiles>,
}

/// Sources of one kind, placed on a target grid.
#[derive(Serialize, Deserialize)]
pub struct Mosaic<S> {
    pub is_cubic: bool,
    pub target: Target,
    /// The one that prevails comes first.
    placed: Vec<Placed<S>>,
}

impl<S: AsRef<Raster> + Send + Sync> Mosaic<S> {
    /// Finer sources prevail over coarser ones, and among equals, those with higher numbers.
    pub fn new<'a>(
        sources: impl Iterator<Item = (usize, &'a Arc<S>)>,
        target: Target,
        context: &BuildContext,
    ) -> Result<Self>
    where
        S: 'a,
    {
        let (mut projector, mut found) = (Projector::default(), Vec::new());
        for (number, source) in sources {
            let raster = S::as_ref(source);

            let parts = raster.occupied_parts(TILE)?;
            for link in Link::all_turns(raster, &target, &mut projector) {
                let footprints =
                    parts.iter().map(|&(low, size)| link.footprint(low, size, target.size, &mut projector));
                let mut footprints: Vec<_> = footprints.filter_map(Result::transpose).collect::<Result<_>>()?;
                footprints.retain_mut(|(low, high)| {
                    *low = low.max(target.first);
                    low.cmple(*high).all()
                });
                let Some(&(low, high)) = footprints.first() else { continue };
                let fineness = fineness(link.typical_density(low, high, &mut projector)?.determinant().abs());
                let footprints = footprints.into_iter().map(|(low, high)| (low / TILE, high / TILE)).collect();
                let (source, aligned_at) = (source.clone(), link.aligned_at(&mut projector)?);
                found.push((fineness, Placed { source, number, turn: link.turn, aligned_at, footprints }));
            }
        }
        found.sort_by_key(|(fineness, placed)| std::cmp::Reverse((*fineness, placed.number)));
        let mosaic = Self { is_cubic: false, target, placed: found.into_iter().map(|(_, placed)| placed).collect() };
        mosaic.check(context).map(|()| mosaic)
    }

    fn all_tiles(&self) -> Tiles {
        (self.target.first / TILE, self.target.size.saturating_sub(IVec2::ONE) / TILE)
    }

    /// Whether it can be painted within the memory.
    pub fn check(&self, context: &BuildContext) -> Result<()> {
        let Some(Raster { name, .. }) = self.placed.first().map(|first| S::as_ref(&first.source)) else {
            return Ok(());
        };
        let (first, last) = self.all_tiles();
        let is_sound = |(low, high): Tiles| (first.cmple(low) & low.cmple(high) & high.cmple(last)).all();
        ensure!(self.footprints().all(is_sound), "{name}: the sources lie beyond the terrain");
        let area = |(low, high): Tiles| (high - low + 1).as_u64vec2().element_product();
        let tiles = self.footprints().map(area).fold(0, u64::saturating_add).min(area((first, last)));
        ensure!(
            tiles <= 2 * MAX_SAMPLES / TILE_AREA as u64,
            "{name}: at its resolution the sources make over {MAX_SAMPLES} samples"
        );
        context.check_room_for(tiles).about(name)
    }

    /// The rectangles of tiles that have sources. They may overlap.
    pub fn footprints(&self) -> impl Iterator<Item = Tiles> {
        self.placed.iter().flat_map(|placed| placed.footprints.iter().copied())
    }

    pub fn within(&self, (first, last): Tiles) -> Self {
        let clip = |placed: &Placed<S>| {
            let clipped = placed.footprints.iter().map(|(low, high)| (low.max(first), high.min(last)));
            let footprints: Vec<Tiles> = clipped.filter(|(low, high)| low.cmple(*high).all()).collect();
            (!footprints.is_empty()).then(|| Placed { source: placed.source.clone(), footprints, ..*placed })
        };
        Self {
            is_cubic: self.is_cubic,
            target: self.target.clone(),
            placed: self.placed.iter().filter_map(clip).collect(),
        }
    }

    /// With their numbers. One that lies on the target in several turns comes as often.
    pub fn sources(&self) -> impl Iterator<Item = (usize, &Arc<S>)> {
        self.placed.iter().map(|placed| (placed.number, &placed.source))
    }

    /// For a mosaic from a file, where each turn of a source is a copy of its own.
    pub fn unshared_sources(&mut self) -> impl Iterator<Item = &mut S> {
        self.placed.iter_mut().filter_map(|placed| Arc::get_mut(&mut placed.source))
    }

    /// In the order in which they prevail, with their footprints.
    pub fn links(&self) -> impl Iterator<Item = (&S, Link<'_>, &[Tiles])> {
        self.placed.iter().map(|Placed { source, turn, footprints, .. }| {
            (&**source, Link::new(S::as_ref(source), &self.target).turned(*turn), &footprints[..])
        })
    }

    /// The sources that lie on the target but not on its grid, in any of their turns.
    pub fn resampled(&self) -> Vec<&Raster> {
        let mut sources: BTreeMap<_, _> = self.sources().collect();
        for aligned in self.placed.iter().filter(|placed| placed.aligned_at.is_some()) {
            sources.remove(&aligned.number);
        }
        sources.into_values().map(|source| S::as_ref(source)).collect()
    }

    /// Paints every tile that a source touches, row by row. `read` gives a source's values times their weights,
    /// `finish` runs on a worker, and `deliver` gets its results in order.
    pub fn paint<'a, R: Send>(
        &'a self,
        stage: &'static str,
        resampling: Resampling,
        context: &BuildContext,
        read: impl Fn(&S, Area) -> Result<Vec<Vec4>> + Sync,
        finish: impl Fn(Tile, Accumulator) -> Result<R> + Sync,
        deliver: impl FnMut(R) -> Result<()>,
    ) -> Result<()> {
        let (mut jobs, links) =
            (BTreeMap::<Tile, Vec<u32>>::new(), self.links().map(|(_, link, _)| link).collect::<Vec<_>>());
        for (index, placed) in (0..).zip(&self.placed) {
            for at in placed.footprints.iter().flat_map(|&(low, high)| places(low, high - low + 1)) {
                let sources = jobs.entry(Tile::new(0, at)).or_default();
                sources.extend(Some(index).filter(|index| !sources.contains(index)));
            }
        }
        // A planet that is on the grid laps its own seam by a fraction of a cell, and has lost nothing by that.
        let needs_measuring = |placed: &Placed<S>| {
            let at_home = || Link::new(S::as_ref(&placed.source), &self.target).aligned_at(&mut Projector::default());
            Ok(resampling != Resampling::Blend
                && placed.aligned_at.is_none()
                && (placed.turn == 0 || at_home()?.is_none()))
        };
        let measured: Vec<bool> = self.placed.iter().map(needs_measuring).collect::<Result<_>>()?;
        let work = |projector: &mut Projector<'a>, (tile, sources): (Tile, Vec<u32>)| {
            let is_measured = sources.iter().any(|&index| measured[index as usize]);
            let (mut accumulator, side) =
                if is_measured { (Accumulator::with_owners(), SIDE) } else { (Accumulator::empty(), TILE) };
            let (size, mut to_measure) = ((self.target.size - tile.origin()).min(IVec2::splat(side)), Vec::new());
            let readers = sources.iter().map(|&index| {
                let read = &read;
                move |area| read(&self.placed[index as usize].source, area)
            });
            let readers: Vec<_> = readers.collect();
            for (&source, read) in sources.iter().zip(&readers) {
                let link = &links[source as usize];
                let (source_size, is_cubic) = (link.raster.size, self.is_cubic);
                let mut resampler =
                    Resampler { accumulator: &mut accumulator, source, source_size, is_cubic, keeps_by: None, read };
                if let Some(first) = self.placed[source as usize].aligned_at {
                    resampler.copy(tile.origin() - first, size)?;
                    continue;
                }
                let density = measured[source as usize]
                    .then(|| link.density((tile.origin() + size / 2).as_dvec2(), projector))
                    .transpose()?;
                let is_fine_enough =
                    |density: &DMat2| density.determinant().is_normal() && widest_step(*density) <= MOST_KEPT_STEP;
                resampler.keeps_by = density
                    .filter(|density| resampling == Resampling::Faithful && is_fine_enough(density))
                    .map(|density| density.inverse());
                let traced = trace(tile.origin(), size, resampler.keeps_by.is_some(), link.to_source(projector)?);
                resampler.interpolate(&traced, size)?;
                to_measure.extend(density.map(|density| (source, source_size, read, traced, density)));
            }
            for (source, source_size, read, traced, density) in to_measure {
                Resampler { accumulator: &mut accumulator, source, source_size, is_cubic: false, keeps_by: None, read }
                    .measure(&traced, size, density)?;
            }
            accumulator.clear_before(tile, self.target.first);
            finish(tile, accumulator)
        };
        if !jobs.is_empty() {
            context.run(stage, jobs.into_iter().collect(), Projector::default, work, deliver)?;
        }
        links.iter().for_each(|link| link.raster.close());
        Ok(())
    }
}
