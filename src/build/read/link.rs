//! Where a source lies on the grid that it is read onto.

use std::{collections::hash_map::Entry, sync::OnceLock};

use glam::{DAffine2, DMat2, DVec2, IVec2};
use rustc_hash::FxHashMap;

use super::target::Target;
use crate::{
    error::{Context, Result},
    geo::{
        crs::{self, Reprojection},
        degrees::nearest_turn,
        extent::extent_of,
        gdal::raster::Raster,
        geotransform::{map_from_grid, places},
    },
    terrain::outline::bounds,
    util::statistics::median,
};

/// Grids that agree to this share of a cell are the same grid.
pub const SAME_GRID: f64 = 0.01;
/// Points along each side of a raster that stand for its shape in another CRS.
const PROBES: i32 = 24;

/// The first and last sample between two places.
pub fn samples_within(low: DVec2, high: DVec2) -> (IVec2, IVec2) {
    ((low + SAME_GRID).ceil().as_ivec2(), (high - SAME_GRID).floor().as_ivec2())
}

/// Asks PROJ each thing once for a thread. A CRS is named by its WKT.
#[derive(Default)]
pub struct Projector<'a> {
    reprojections: FxHashMap<(&'a str, &'a str), Reprojection>,
    is_geographic: FxHashMap<Option<&'a str>, bool>,
}

impl<'a> Projector<'a> {
    fn get(&mut self, between: Option<(&'a str, &'a str)>) -> Result<Option<&Reprojection>> {
        let Some((from, to)) = between else { return Ok(None) };
        Ok(Some(match self.reprojections.entry((from, to)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Reprojection::new(from, to)?),
        }))
    }
}

/// The way between a target's samples and one source's.
#[derive(Clone)]
pub struct Link<'a> {
    pub raster: &'a Raster,
    /// Whole turns round the planet, to the east.
    pub turn: i8,
    map_from_target: DAffine2,
    map_from_source: DAffine2,
    /// The target's CRS and the source's, where they differ.
    between: Option<(&'a str, &'a str)>,
    /// Of a projected source's middle, if the target is in degrees. The source lies within half a turn of it.
    longitude: Option<OnceLock<f64>>,
}

/// Which of two sources prevails, from a source's cells in one of the target's. Within about a tenth, resolutions are equal.
pub fn fineness(cells: f64) -> i32 {
    (cells.log2() * 2.0).round() as i32
}

impl<'a> Link<'a> {
    /// A source without a geotransform is stretched over the target.
    pub fn new(raster: &'a Raster, target: &'a Target) -> Self {
        let stretched = || target.cropped(target.first, target.size - 1).resized(raster.size).geotransform;
        let (ours, theirs) = (target.crs.as_deref(), raster.crs.as_deref().filter(|_| raster.geotransform.is_some()));
        let between = ours.zip(theirs).filter(|_| !crs::agree(ours, theirs));
        let is_unprojected = between.is_some() && crs::is_geographic(ours) && !crs::is_geographic(theirs);
        Self {
            raster,
            turn: 0,
            map_from_target: map_from_grid(&target.geotransform),
            map_from_source: map_from_grid(&raster.geotransform.unwrap_or_else(stretched)),
            between,
            longitude: is_unprojected.then(OnceLock::new),
        }
    }

    /// A source in degrees lies a turn to the east and to the west as well. So a raster from 0 to 360 meets one
    /// from -180 to 180, and a global one meets itself without a seam. So does any source on a target in degrees.
    pub fn turns(&self, is_geographic: bool) -> Vec<Self> {
        let turns: &[i8] = if is_geographic || self.longitude.is_some() { &[0, -1, 1] } else { &[0] };
        turns.iter().map(|&turn| self.clone().turned(turn)).collect()
    }

    /// The same from a raster and its target.
    pub fn all_turns(raster: &'a Raster, target: &'a Target, projector: &mut Projector<'a>) -> Vec<Self> {
        let crs = raster.crs.as_deref().or(target.crs.as_deref());
        let is_geographic = *projector.is_geographic.entry(crs).or_insert_with(|| crs::is_geographic(crs));
        Self::new(raster, target).turns(raster.geotransform.is_some() && is_geographic)
    }

    pub fn turned(mut self, turn: i8) -> Self {
        let map = if self.longitude.is_some() { &mut self.map_from_target } else { &mut self.map_from_source };
        *map = DAffine2::from_translation(DVec2::X * (360.0 * f64::from(turn))) * *map;
        Self { turn, ..self }
    }

    /// The function from the target's columns and rows to the source's.
    pub fn to_source<'p>(&self, projector: &'p mut Projector<'a>) -> Result<impl Fn(DVec2) -> DVec2 + use<'p>> {
        let (longitude, map_from_target) = (self.longitude(projector)?, self.map_from_target);
        let (there, source_from_map) =
            (projector.get(self.between).about(&self.raster.name)?, self.map_from_source.inverse());
        Ok(move |at| {
            let map = map_from_target.transform_point2(at);
            let is_in_turn = longitude.is_none_or(|middle| (map.x - middle).abs() <= 180.0);
            source_from_map.transform_point2(if is_in_turn {
                there.map_or(map, |there| there.apply(map))
            } else {
                DVec2::NAN
            })
        })
    }

    fn way_back<'p>(&self, projector: &'p mut Projector<'a>) -> Result<Option<&'p Reprojection>> {
        projector.get(self.between.map(|(ours, theirs)| (theirs, ours))).about(&self.raster.name)
    }

    fn middle(&self) -> DVec2 {
        (self.raster.size - 1).as_dvec2() / 2.0
    }

    fn longitude(&self, projector: &mut Projector<'a>) -> Result<Option<f64>> {
        let Some(known) = &self.longitude else { return Ok(None) };
        let (back, middle) = (self.way_back(projector)?, self.map_from_source.transform_point2(self.middle()));
        let longitude = known.get_or_init(|| back.map_or(f64::NAN, |back| back.apply(middle).x));
        Ok(Some(if longitude.is_finite() { *longitude } else { 0.0 }))
    }

    fn to_target<'p>(&self, projector: &'p mut Projector<'a>) -> Result<impl Fn(DVec2) -> DVec2 + use<'p>> {
        let (longitude, map_from_source) = (self.longitude(projector)?, self.map_from_source);
        let (back, target_from_map) = (self.way_back(projector)?, self.map_from_target.inverse());
        Ok(move |at| {
            let map = map_from_source.transform_point2(at);
            let map = back.map_or(map, |back| back.apply(map));
            target_from_map.transform_point2(longitude.map_or(map, |middle| map.with_x(nearest_turn(map.x, middle))))
        })
    }

    /// The target's samples under the source's cells from `low`, for `size`. They may lie beyond the target.
    pub fn extent(&self, low: IVec2, size: IVec2, projector: &mut Projector<'a>) -> Result<Option<(IVec2, IVec2)>> {
        Ok(self.rims(low, size, projector)?.map(|(low, high)| samples_within(low, high)))
    }

    /// The least and greatest place on the target that those cells reach.
    pub fn rims(&self, low: IVec2, size: IVec2, projector: &mut Projector<'a>) -> Result<Option<(DVec2, DVec2)>> {
        let to_target = self.to_target(projector)?;
        let probes = lattice(size, self.between.is_some()).map(|at| to_target(at + low.as_dvec2()));
        let finite = probes.filter(|at| at.is_finite()).map(|at| at.clamp(DVec2::splat(-1e9), DVec2::splat(1e9)));
        let [low, high] = extent_of(finite);
        Ok(low.cmple(high).all().then_some((low, high)))
    }

    /// A rectangle of the target that holds every sample that those cells bear on.
    pub fn footprint(
        &self,
        low: IVec2,
        size: IVec2,
        target: IVec2,
        projector: &mut Projector<'a>,
    ) -> Result<Option<(IVec2, IVec2)>> {
        let mut corners: Vec<IVec2> =
            self.extent(low - 1, size + 2, projector)?.into_iter().flat_map(|(low, high)| [low, high]).collect();
        // A source far larger than the target may not survive the way into the target's CRS, so look from both sides.
        if self.between.is_some() {
            let (to_source, step) = (self.to_source(projector)?, target / PROBES + 1);
            let inside = |at: &DVec2| {
                (to_source(*at) - (low.as_dvec2() + (size - 1).as_dvec2() / 2.0))
                    .abs()
                    .cmple(size.as_dvec2() / 2.0)
                    .all()
            };
            let (first, last) = bounds(&corners);
            let is_missed = |at: &IVec2| at.cmplt(first.saturating_sub(IVec2::ONE)).any() || at.cmpgt(last).any();
            let missed = lattice(target, true).filter(inside).map(|at| at.as_ivec2()).filter(is_missed);
            corners.extend(missed.flat_map(|at| [at - step, at + step]));
        }
        let (low, high) = bounds(&corners);
        Ok(Some((low.max(IVec2::ZERO), high.min(target - 1))).filter(|(low, high)| low.cmple(*high).all()))
    }

    /// The source's samples for a step along each of the target's axes, at a place on the target.
    pub fn density(&self, at: DVec2, projector: &mut Projector<'a>) -> Result<DMat2> {
        let to_source = self.to_source(projector)?;
        let [x, y] = DVec2::AXES.map(|axis| to_source(at + axis * 0.5) - to_source(at - axis * 0.5));
        Ok(DMat2::from_cols(x, y))
    }

    /// The same for a rectangle of the target. Towards a pole the columns of a source in degrees crowd without limit,
    /// and hold no more detail for it, so there its rows decide.
    pub fn typical_density(&self, low: IVec2, high: IVec2, projector: &mut Projector<'a>) -> Result<DMat2> {
        const MOST_CROWDING: f64 = 4.0;
        let at = |share: DVec2| low.as_dvec2() + (high - low).as_dvec2() * share;
        let middle = self.density(at(DVec2::splat(0.5)), projector)?;
        if !self
            .between
            .is_some_and(|(ours, theirs)| crs::is_geographic(Some(theirs)) && !crs::is_geographic(Some(ours)))
        {
            return Ok(middle);
        }
        let shares = [(0.2, 0.3), (0.7, 0.2), (0.8, 0.7)].map(DVec2::from);
        let rows = shares.map(|share| Ok(self.density(at(share), projector)?.row(1).length()));
        let rows = median(rows.into_iter().collect::<Result<Vec<_>>>()?).unwrap_or_default();
        let is_crowded = middle.row(0).length() > MOST_CROWDING * rows || middle.row(1).length() < rows / MOST_CROWDING;
        Ok(if is_crowded { DMat2::IDENTITY * (2.0 * rows) } else { middle })
    }

    /// The same in the middle of the source, wherever that lies.
    pub fn own_density(&self, projector: &mut Projector<'a>) -> Result<DMat2> {
        let to_target = self.to_target(projector)?;
        let [x, y] =
            DVec2::AXES.map(|axis| to_target(self.middle() + axis * 0.5) - to_target(self.middle() - axis * 0.5));
        let steps = DMat2::from_cols(x, y);
        Ok(if steps.determinant().is_normal() { steps.inverse() } else { DMat2::IDENTITY })
    }

    /// The target's column and row of the source's first sample, if the two share a grid.
    pub fn aligned_at(&self, projector: &mut Projector<'a>) -> Result<Option<IVec2>> {
        let to_target = self.to_target(projector)?;
        let first = to_target(DVec2::ZERO).round();
        let agrees = |at: DVec2| (to_target(at) - at - first).abs().cmplt(DVec2::splat(SAME_GRID)).all();
        Ok((lattice(self.raster.size, self.between.is_some()).all(agrees) && first.abs().max_element() < 1e9)
            .then(|| first.as_ivec2()))
    }
}

/// Points over a raster from rim to rim: many, or only the corners.
fn lattice(size: IVec2, dense: bool) -> impl Iterator<Item = DVec2> {
    let steps = if dense { PROBES } else { 1 };
    places(IVec2::ZERO, IVec2::splat(steps + 1)).map(move |at| at.as_dvec2() / f64::from(steps) * size.as_dvec2() - 0.5)
}
