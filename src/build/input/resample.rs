//! Reads many sources onto one grid, tile by tile. Heights and imagery both come this way.
//!
//! A source on the target's own grid is copied. Any other is interpolated bilinearly, and where it has only some
//! of the four neighbours, the next source supplies the remaining weight: so files that abut show no seam. An
//! inset has about its source's own resolution, which that would blur, so it gets a cubic wherever it has all sixteen.

use std::collections::BTreeMap;

use glam::{DVec2, IVec2, Vec2, Vec4};

use super::{
    crs,
    mosaic::{Link, Projector, Target},
    raster::{Area, MAX_SAMPLES, Raster},
};
use crate::{
    build::{
        context::BuildContext,
        store::{TILE_AREA, places_in},
    },
    error::{Context, Result, ensure},
    terrain::{
        tile::{TILE, Tile},
        window::places,
    },
};

/// A sample with less weight than this has no value. The corner of a source's outermost cell has a quarter.
const LEAST_WEIGHT: f32 = 0.24;
/// The most of a source that one read may hold.
const WINDOW_SAMPLES: i64 = 1 << 17;
/// Along a row, the way to a source is taken as straight where that errs by less than this share of a cell.
const STRAIGHT: f64 = 0.01;

/// What the sources give one tile.
pub struct Accumulator {
    /// Values times weights, with the weight last.
    sums: Vec<Vec4>,
    /// Whether a source's cells lie over a sample, with or without a value.
    pub covered: Vec<bool>,
}

impl Accumulator {
    pub fn values(&self) -> impl Iterator<Item = Option<glam::Vec3>> {
        self.sums.iter().map(|sum| {
            (sum.w >= LEAST_WEIGHT).then(|| if sum.w == 1.0 { sum.truncate() } else { sum.truncate() / sum.w })
        })
    }

    #[inline]
    fn add(&mut self, index: usize, value: Vec4) {
        let room = 1.0 - self.sums[index].w;
        if room > 1e-4 {
            self.sums[index] += if value.w <= room { value } else { value * (room / value.w) };
        }
    }
}

struct Placed<'a> {
    source: usize,
    link: Link<'a>,
    aligned_at: Option<IVec2>,
}

/// Sources in their places, the one that prevails first.
pub struct Mosaic<'a> {
    pub is_cubic: bool,
    first: IVec2,
    size: IVec2,
    placed: Vec<Placed<'a>>,
    /// The sources of each tile, as indices into `placed`, with a rectangle of tiles for each.
    footprints: Vec<(usize, IVec2, IVec2)>,
}

/// The parts of a raster that can hold data. A virtual one is often mostly gaps.
fn occupied(raster: &Raster, low: IVec2, size: IVec2, parts: &mut Vec<(IVec2, IVec2)>) -> Result<()> {
    match if raster.is_virtual { raster.coverage(low, size)? } else { (true, true) } {
        (false, _) => {}
        (true, false) if size.max_element() > TILE => {
            let step = if size.x > size.y { IVec2::new(size.x / 2, 0) } else { IVec2::new(0, size.y / 2) };
            occupied(raster, low, IVec2::select(step.cmpgt(IVec2::ZERO), step, size), parts)?;
            occupied(raster, low + step, size - step, parts)?;
        }
        (true, _) => parts.push((low, size)),
    }
    Ok(())
}

impl<'a> Mosaic<'a> {
    /// Finer sources prevail over coarser ones, and among equals, later over earlier.
    pub fn new(rasters: impl Iterator<Item = &'a Raster>, target: &'a Target, context: &BuildContext) -> Result<Self> {
        let (mut projector, mut geographic) = (Projector::default(), BTreeMap::new());
        let mut found = Vec::new();
        for (source, raster) in rasters.enumerate() {
            let crs = raster.crs.as_deref().or(target.crs.as_deref());
            let turns =
                raster.geotransform.is_some() && *geographic.entry(crs).or_insert_with(|| crs::is_geographic(crs));
            let mut parts = Vec::new();
            occupied(raster, IVec2::ZERO, raster.size, &mut parts)?;
            for link in Link::new(raster, target).turns(turns) {
                let footprints =
                    parts.iter().map(|&(low, size)| link.footprint(low, size, target.size, &mut projector));
                let mut footprints: Vec<_> = footprints.filter_map(Result::transpose).collect::<Result<_>>()?;
                footprints.retain_mut(|(low, high)| {
                    *low = low.max(target.first);
                    low.cmple(*high).all()
                });
                let Some(&(low, high)) = footprints.first() else { continue };
                // Resolutions within about a tenth of each other are equal.
                let fineness =
                    (link.typical_density(low, high, &mut projector)?.determinant().abs().log2() * 2.0).round() as i32;
                found.push((
                    fineness,
                    Placed { source, aligned_at: link.aligned_at(&mut projector)?, link },
                    footprints,
                ));
            }
        }
        found.sort_by_key(|(fineness, placed, _)| std::cmp::Reverse((*fineness, placed.source)));
        let rectangles = found
            .iter()
            .enumerate()
            .flat_map(|(i, (_, _, all))| all.iter().map(move |&(low, high)| (i, low / TILE, high / TILE)));
        let footprints: Vec<_> = rectangles.collect();
        let area = |low: IVec2, high: IVec2| (high - low + 1).as_u64vec2().element_product();
        let tiles = footprints
            .iter()
            .map(|&(_, low, high)| area(low, high))
            .sum::<u64>()
            .min(area(target.first / TILE, (target.size - 1) / TILE));
        if let Some((_, first, _)) = found.first() {
            let name = &first.link.raster.name;
            ensure!(
                tiles * TILE_AREA as u64 <= 2 * MAX_SAMPLES,
                "{name}: at its resolution the sources make over {MAX_SAMPLES} samples"
            );
            context.check_room_for(tiles).about(name)?;
        }
        Ok(Self {
            is_cubic: false,
            first: target.first,
            size: target.size,
            placed: found.into_iter().map(|(_, placed, _)| placed).collect(),
            footprints,
        })
    }

    /// The sources that lie on the target but not on its grid, in any of their turns.
    pub fn resampled(&self) -> Vec<&'a Raster> {
        let aligned =
            |source: usize| self.placed.iter().any(|placed| placed.source == source && placed.aligned_at.is_some());
        let sources: BTreeMap<usize, &Raster> =
            self.placed.iter().map(|placed| (placed.source, placed.link.raster)).collect();
        sources.into_iter().filter(|&(source, _)| !aligned(source)).map(|(_, raster)| raster).collect()
    }

    /// Paints every tile that a source touches, row by row. `read` gives a source's values times their weights,
    /// `finish` runs on a worker, and `deliver` gets its results in order.
    pub fn paint<R: Send>(
        &self,
        stage: &'static str,
        context: &BuildContext,
        read: impl Fn(usize, Area) -> Result<Vec<Vec4>> + Sync,
        finish: impl Fn(Tile, Accumulator) -> Result<R> + Sync,
        deliver: impl FnMut(R) -> Result<()>,
    ) -> Result<()> {
        let mut jobs: BTreeMap<Tile, Vec<u32>> = BTreeMap::new();
        for &(index, low, high) in &self.footprints {
            for at in places(low, high - low + 1) {
                let sources = jobs.entry(Tile::new(0, at)).or_default();
                sources.extend(Some(index as u32).filter(|index| !sources.contains(index)));
            }
        }
        let work = |projector: &mut Projector<'a>, (tile, sources): (Tile, Vec<u32>)| {
            let mut accumulator = Accumulator { sums: vec![Vec4::ZERO; TILE_AREA], covered: vec![false; TILE_AREA] };
            let size = (self.size - tile.origin()).min(IVec2::splat(TILE));
            for placed in sources.into_iter().map(|index| &self.placed[index as usize]) {
                let (raster, read) = (placed.link.raster, |area| read(placed.source, area));
                let mut resampler = Resampler {
                    accumulator: &mut accumulator,
                    source_size: raster.size,
                    is_cubic: self.is_cubic,
                    read: &read,
                };
                match placed.aligned_at {
                    Some(first) => resampler.copy(tile.origin() - first, size)?,
                    None => resampler.interpolate(
                        &trace(tile.origin(), size, placed.link.to_source(projector)?),
                        IVec2::ZERO,
                        size,
                    )?,
                }
            }
            if tile.origin().cmplt(self.first).any() {
                for (index, _) in places_in(tile).enumerate().filter(|(_, at)| at.cmplt(self.first).any()) {
                    (accumulator.sums[index], accumulator.covered[index]) = (Vec4::ZERO, false);
                }
            }
            finish(tile, accumulator)
        };
        context.run(stage, jobs.into_iter().collect(), Projector::default, work, deliver)?;
        self.placed.iter().for_each(|placed| placed.link.raster.close());
        Ok(())
    }
}

/// Where each sample of a tile lies in a source.
fn trace(origin: IVec2, size: IVec2, to_source: impl Fn(DVec2) -> DVec2) -> Vec<DVec2> {
    fn bisect(row: &mut [DVec2], start: DVec2, to_source: &impl Fn(DVec2) -> DVec2) {
        let last = row.len() - 1;
        if last < 2 {
            return;
        }
        let (first, step) = (row[0], (row[last] - row[0]) / last as f64);
        // Off the middle, where a bend that is symmetric would hide.
        let probe = (last * 2 / 5).max(1);
        row[probe] = to_source(start + DVec2::X * probe as f64);
        if row[probe].distance(first + step * probe as f64) < STRAIGHT {
            row[..last].iter_mut().zip(0..).for_each(|(at, i)| *at = first + step * f64::from(i));
        } else {
            bisect(&mut row[..=probe], start, to_source);
            bisect(&mut row[probe..], start + DVec2::X * probe as f64, to_source);
        }
    }
    let mut places = vec![DVec2::NAN; TILE_AREA];
    for (row, y) in places.chunks_mut(TILE as usize).zip(0..size.y) {
        let (row, start) = (&mut row[..size.x as usize], (origin + IVec2::Y * y).as_dvec2());
        (row[0], row[size.x as usize - 1]) = (to_source(start), to_source(start + DVec2::X * f64::from(size.x - 1)));
        bisect(row, start, &to_source);
    }
    places
}

struct Resampler<'a> {
    accumulator: &'a mut Accumulator,
    source_size: IVec2,
    is_cubic: bool,
    read: &'a dyn Fn(Area) -> Result<Vec<Vec4>>,
}

fn index(at: IVec2) -> usize {
    (at.y * TILE + at.x) as usize
}

/// Catmull and Rom's spline at `part` of a cell, if it has every value around. It never leaves their range.
fn cubic(value: impl Fn(IVec2) -> Vec4, part: Vec2) -> Option<Vec4> {
    let [across, down] = part.to_array().map(|t| {
        [-t * (1.0 - t) * (1.0 - t), 2.0 + t * t * (3.0 * t - 5.0), t * (1.0 + t * (4.0 - 3.0 * t)), -t * t * (1.0 - t)]
    });
    // Differences keep the precision that large heights would take.
    let (near, mut rise, mut least, mut most) = (value(IVec2::ZERO), Vec4::ZERO, Vec4::MAX, Vec4::MIN);
    for at in places(IVec2::ZERO, IVec2::splat(4)) {
        let tap = Some(value(at - 1)).filter(|tap| tap.w == 1.0)?;
        rise += (tap - near) * (across[at.x as usize] * down[at.y as usize] / 4.0);
        (least, most) = (least.min(tap), most.max(tap));
    }
    Some((near + rise).clamp(least, most))
}

impl Resampler<'_> {
    /// `first` is the source's sample under the tile's first.
    fn copy(&mut self, first: IVec2, size: IVec2) -> Result<()> {
        let (low, end) = (first.max(IVec2::ZERO), (first + size).min(self.source_size));
        if low.cmplt(end).all() {
            let values = (self.read)(Area::exact(low, end - low))?;
            for (row, y) in values.chunks((end.x - low.x) as usize).zip(low.y..) {
                let start = index(low.with_y(y) - first);
                self.accumulator.covered[start..][..row.len()].fill(true);
                row.iter().zip(start..).for_each(|(&value, index)| self.accumulator.add(index, value));
            }
        }
        Ok(())
    }

    /// Paints the part of the tile from `low` for `size`, in halves if it would read too much at once.
    fn interpolate(&mut self, traced: &[DVec2], low: IVec2, size: IVec2) -> Result<()> {
        let limit = self.source_size.as_dvec2();
        let reached = places(low, size).map(|at| (index(at), traced[index(at)]));
        let reached = reached.filter(|(_, at)| at.cmpgt(DVec2::NEG_ONE).all() && at.cmplt(limit).all());
        let (least, most) =
            reached.clone().fold((DVec2::MAX, DVec2::MIN), |(least, most), (_, at)| (least.min(at), most.max(at)));
        if least.x > most.x {
            return Ok(());
        }
        let margin = i32::from(self.is_cubic);
        let first = (least.as_ivec2() - margin).max(IVec2::ZERO);
        let extent = (most.floor().as_ivec2() + 2 + margin).min(self.source_size) - first;
        if extent.as_i64vec2().element_product() > WINDOW_SAMPLES {
            let step = if size.x > size.y { IVec2::new(size.x / 2, 0) } else { IVec2::new(0, size.y / 2) };
            self.interpolate(traced, low, IVec2::select(step.cmpgt(IVec2::ZERO), step, size))?;
            return self.interpolate(traced, low + step, size - step);
        }
        let values = (self.read)(Area::exact(first, extent))?;
        let value = |at: IVec2| match at.cmpge(IVec2::ZERO).all() && at.cmplt(extent).all() {
            true => values[(at.y * extent.x + at.x) as usize],
            false => Vec4::ZERO,
        };
        reached.for_each(|(index, at)| {
            // Adding one first makes truncation a floor.
            let floor = (at + 1.0).as_ivec2() - 1;
            let (corner, part) = (floor - first, (at - floor.as_dvec2()).as_vec2());
            let [top, bottom] =
                [corner, corner + IVec2::Y].map(|left| value(left) + (value(left + IVec2::X) - value(left)) * part.x);
            let sharp = self.is_cubic.then(|| cubic(|offset| value(corner + offset), part)).flatten();
            self.accumulator.add(index, sharp.unwrap_or(top + (bottom - top) * part.y));
            self.accumulator.covered[index] |= (at + 0.5).cmpge(DVec2::ZERO).all() && (at + 0.5).cmple(limit).all();
        });
        Ok(())
    }
}
