//! Paints one source onto one tile. Heights and imagery both come this way.
//!
//! A source on the target's own grid is copied. Any other is interpolated bilinearly, and where it has only some
//! of the four neighbours, the next source supplies the remaining weight: so files that abut show no seam. An
//! inset has about its source's own resolution, which that would blur, so it gets a cubic wherever it has all sixteen.
//!
//! No filter keeps a wall that is one cell wide. But on a target that is twice as fine, each of the source's samples lies in
//! a cell of its own, and heights *keep* it there: that cell's corners go on a plane through the sample.

use glam::{DMat2, DVec2, IVec2, Vec2, Vec4};

use crate::{
    build::storage::store::places_in,
    error::Result,
    geo::{extent::extent_of, gdal::area::Area, geotransform::places, window::Window},
    terrain::tile::{TILE, Tile},
};

/// A sample with less weight than this has no value. The corner of a source's outermost cell has a quarter.
const LEAST_WEIGHT: f32 = 0.24;
/// The most of a source that one read may hold.
const WINDOW_SAMPLES: i64 = 1 << 17;
/// Along a row, the way to a source is taken as straight where that errs by less than this share of a cell.
const STRAIGHT: f64 = 0.01;
/// The same where samples are kept, since a wall rises by metres in a hundredth of a cell.
const STRAIGHT_TO_KEEP: f64 = 1e-4;
/// With a [step](widest_step) up to this, no two of a source's samples share a corner of their cells.
pub const MOST_KEPT_STEP: f64 = 0.5001;
/// A tile's samples along a side, and the first of the next, which closes its last cells.
pub const SIDE: i32 = TILE + 1;
const AREA: usize = (SIDE * SIDE) as usize;
/// A source that is finer than this, for a step along the target, is measured only near the target's samples.
const WIDEST_MEASURED_STEP: f64 = 64.0;

/// The most of a source's columns or rows across one of the target's cells. `density` is its samples for a step along each axis.
pub fn widest_step(density: DMat2) -> f64 {
    (density.x_axis.abs() + density.y_axis.abs()).max_element()
}

/// What the sources give one tile.
pub struct Accumulator {
    /// Values times weights, with the weight last.
    sums: Vec<Vec4>,
    /// Whether a source's cells lie over a sample, with or without a value.
    covered: Vec<bool>,
    /// The source that has given each sample most of its value.
    owners: Vec<u32>,
    /// The farthest that the first of the values lies from a source's sample, if any has been [measured](Resampler::measure).
    pub worst_miss: Option<f32>,
}

impl Accumulator {
    pub fn empty() -> Self {
        Self { sums: vec![Vec4::ZERO; AREA], covered: vec![false; AREA], owners: Vec::new(), worst_miss: None }
    }

    /// Empties all that lies before a column or before a row.
    pub fn clear_before(&mut self, tile: Tile, first: IVec2) {
        if tile.origin().cmplt(first).any() {
            for index in places_in(tile).filter(|at| at.cmplt(first).any()).map(|at| index(at - tile.origin())) {
                (self.sums[index], self.covered[index]) = (Vec4::ZERO, false);
            }
        }
    }

    /// One that can be measured against its sources.
    pub fn with_owners() -> Self {
        Self { owners: vec![u32::MAX; AREA], ..Self::empty() }
    }

    /// The tile's own samples, row by row, each with whether a source's cells lie over it.
    pub fn samples(&self) -> impl Iterator<Item = (Option<glam::Vec3>, bool)> {
        let value = |sum: &Vec4| {
            (sum.w >= LEAST_WEIGHT).then(|| if sum.w == 1.0 { sum.truncate() } else { sum.truncate() / sum.w })
        };
        let rows = self.sums.chunks(SIDE as usize).zip(self.covered.chunks(SIDE as usize)).take(TILE as usize);
        rows.flat_map(move |(sums, covered)| sums[..TILE as usize].iter().map(value).zip(covered.iter().copied()))
    }

    /// The first of the values, at `part` of the cell from `corner`, if its nearest corner is that source's.
    fn own_value(&self, source: u32, corner: IVec2, part: Vec2) -> Option<f32> {
        let nearest = index(corner + part.round().as_ivec2());
        let base = (self.owners[nearest] == source).then(|| self.sums[nearest].x / self.sums[nearest].w)?;
        let (mut rise, mut weights) = (0.0, 0.0);
        for offset in places(IVec2::ZERO, IVec2::splat(2)) {
            let (sum, weight) =
                (self.sums[index(corner + offset)], (1.0 - (offset.as_vec2() - part).abs()).element_product());
            if sum.w >= LEAST_WEIGHT {
                (rise, weights) = (rise + weight * (sum.x / sum.w - base), weights + weight);
            }
        }
        Some(base + rise / weights)
    }

    /// Takes the place of what the rims of other sources have given, but not of one that prevails.
    fn pin(&mut self, source: u32, index: usize, value: Vec4) {
        if 1.0 - self.sums[index].w > 1e-4 {
            (self.sums[index], self.owners[index]) = (value, source);
        }
    }

    #[inline]
    fn add(&mut self, source: u32, index: usize, value: Vec4) {
        let room = 1.0 - self.sums[index].w;
        if let Some(owner) = self.owners.get_mut(index).filter(|_| value.w.min(room) > 1.0 - room) {
            *owner = source;
        }
        if room > 1e-4 {
            self.sums[index] += if value.w <= room { value } else { value * (room / value.w) };
        }
    }
}

/// Where each sample of a tile lies in a source.
pub fn trace(origin: IVec2, size: IVec2, keeps: bool, to_source: impl Fn(DVec2) -> DVec2) -> Vec<DVec2> {
    fn bisect(row: &mut [DVec2], start: DVec2, straight: f64, to_source: &impl Fn(DVec2) -> DVec2) {
        let last = row.len() - 1;
        if last < 2 {
            return;
        }
        let (first, step) = (row[0], (row[last] - row[0]) / last as f64);
        // Off the middle, where a bend that is symmetric would hide.
        let probe = (last * 2 / 5).max(1);
        row[probe] = to_source(start + DVec2::X * probe as f64);
        if row[probe].distance(first + step * probe as f64) < straight {
            row[..last].iter_mut().zip(0..).for_each(|(at, i)| *at = first + step * f64::from(i));
        } else {
            bisect(&mut row[..=probe], start, straight, to_source);
            bisect(&mut row[probe..], start + DVec2::X * probe as f64, straight, to_source);
        }
    }
    let mut places = vec![DVec2::NAN; AREA];
    for (row, y) in places.chunks_mut(SIDE as usize).zip(0..size.y) {
        let start = (origin + IVec2::Y * y).as_dvec2();
        if size.x > TILE {
            row[TILE as usize] = to_source(start + DVec2::X * f64::from(TILE));
        }
        let (row, last) = (&mut row[..size.x.min(TILE) as usize], size.x.min(TILE) - 1);
        (row[0], row[last as usize]) = (to_source(start), to_source(start + DVec2::X * f64::from(last)));
        bisect(row, start, if keeps { STRAIGHT_TO_KEEP } else { STRAIGHT }, &to_source);
    }
    places
}

/// Copies or interpolates one source into one tile.
pub struct Resampler<'a> {
    pub accumulator: &'a mut Accumulator,
    /// Tells the source from the others of the tile.
    pub source: u32,
    pub source_size: IVec2,
    pub is_cubic: bool,
    /// Where the source's samples are kept: from its columns and rows to the target's.
    pub keeps_by: Option<DMat2>,
    /// The source's values times their weights.
    pub read: &'a dyn Fn(Area) -> Result<Vec<Vec4>>,
}

fn index(at: IVec2) -> usize {
    (at.y * SIDE + at.x) as usize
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

/// The plane through a sample, at an offset within its cell. It leans with the samples around, but never leaves their
/// range, so a roof stays flat up to its edge.
fn on_tangent(value: impl Fn(IVec2) -> Vec4, offset: Vec2) -> Option<Vec4> {
    let own = Some(value(IVec2::ZERO)).filter(|own| own.w == 1.0)?;
    let rise_to = |at: IVec2| Some(value(at)).filter(|tap| tap.w == 1.0).map_or(0.0, |tap| tap.x - own.x);
    let (fall, rise) = places(IVec2::NEG_ONE, IVec2::splat(3))
        .map(rise_to)
        .fold((0.0f32, 0.0f32), |(fall, rise), it| (fall.max(-it), rise.max(it)));
    let gradient = Vec2::from(IVec2::AXES.map(|axis| (rise_to(axis) - rise_to(-axis)) / 2.0));
    let share = (2.0 * fall.min(rise) / gradient.abs().element_sum().max(f32::MIN_POSITIVE)).min(1.0);
    Some(own.with_x(own.x + share * gradient.dot(offset)))
}

/// The part of a source that some of a tile's samples need.
struct SourceWindow(Window<Vec4>);

impl SourceWindow {
    /// Beyond the source it has no weight.
    #[inline]
    fn at(&self, at: IVec2) -> Vec4 {
        self.0.get(at).unwrap_or(Vec4::ZERO)
    }
}

/// What is done for one sample of the tile, given its place in the source.
trait Visit: FnMut(&mut Accumulator, IVec2, DVec2, &SourceWindow) {}
impl<F: FnMut(&mut Accumulator, IVec2, DVec2, &SourceWindow)> Visit for F {}

impl Resampler<'_> {
    /// `first` is the source's sample under the tile's first.
    pub fn copy(&mut self, first: IVec2, size: IVec2) -> Result<()> {
        let (low, end) = (first.max(IVec2::ZERO), (first + size).min(self.source_size));
        if low.cmplt(end).all() {
            let values = (self.read)(Area::exact(low, end - low))?;
            for (row, y) in values.chunks((end.x - low.x) as usize).zip(low.y..) {
                let start = index(low.with_y(y) - first);
                self.accumulator.covered[start..][..row.len()].fill(true);
                row.iter().zip(start..).for_each(|(&value, index)| self.accumulator.add(self.source, index, value));
            }
        }
        Ok(())
    }

    /// Visits the tile's samples from `low` for `size` that the source reaches, in halves if it would read too much at once.
    fn visit(
        &mut self,
        traced: &[DVec2],
        (low, size): (IVec2, IVec2),
        margin: i32,
        visit: &mut impl Visit,
    ) -> Result<()> {
        let limit = self.source_size.as_dvec2();
        let reached = places(low, size).map(|place| (place, traced[index(place)]));
        let reached = reached.filter(|(_, at)| at.cmpgt(DVec2::NEG_ONE).all() && at.cmplt(limit).all());
        let [least, most] = extent_of(reached.clone().map(|(_, at)| at));
        if least.x > most.x {
            return Ok(());
        }
        let first = (least.as_ivec2() - margin).max(IVec2::ZERO);
        let extent = (most.floor().as_ivec2() + 2 + margin).min(self.source_size) - first;
        if extent.as_i64vec2().element_product() > WINDOW_SAMPLES {
            let step = if size.x > size.y { IVec2::new(size.x / 2, 0) } else { IVec2::new(0, size.y / 2) };
            self.visit(traced, (low, IVec2::select(step.cmpgt(IVec2::ZERO), step, size)), margin, visit)?;
            return self.visit(traced, (low + step, size - step), margin, visit);
        }
        let window =
            SourceWindow(Window { low: first, size: extent, values: (self.read)(Area::exact(first, extent))? });
        reached.for_each(|(place, at)| visit(self.accumulator, place, at, &window));
        Ok(())
    }

    /// Paints the tile's first `size` samples.
    pub fn interpolate(&mut self, traced: &[DVec2], size: IVec2) -> Result<()> {
        let Self { source, is_cubic, keeps_by, .. } = *self;
        let limit = self.source_size.as_dvec2();
        let mut paint = |accumulator: &mut Accumulator, place: IVec2, at: DVec2, window: &SourceWindow| {
            accumulator.covered[index(place)] |= (at + 0.5).cmpge(DVec2::ZERO).all() && (at + 0.5).cmple(limit).all();
            // Adding one first makes truncation a floor.
            let (corner, nearest) = ((at + 1.0).as_ivec2() - 1, (at + 1.5).as_ivec2() - 1);
            let offset = at - nearest.as_dvec2();
            if keeps_by.is_some_and(|target_from_source| (target_from_source * offset).abs().max_element() < 1.0 - 1e-6)
                && let Some(value) = on_tangent(|step| window.at(nearest + step), offset.as_vec2())
            {
                return accumulator.pin(source, index(place), value);
            }
            let part = (at - corner.as_dvec2()).as_vec2();
            let [top, bottom] = [corner, corner + IVec2::Y]
                .map(|left| window.at(left) + (window.at(left + IVec2::X) - window.at(left)) * part.x);
            let sharp = is_cubic.then(|| cubic(|step| window.at(corner + step), part)).flatten();
            accumulator.add(source, index(place), sharp.unwrap_or(top + (bottom - top) * part.y));
        };
        self.visit(traced, (IVec2::ZERO, size), i32::from(is_cubic || keeps_by.is_some()), &mut paint)
    }

    /// Once all sources are painted, compares the tile's cells with this one's samples in them, where it prevails.
    pub fn measure(&mut self, traced: &[DVec2], size: IVec2, density: DMat2) -> Result<()> {
        let (source, reach) = (self.source, widest_step(density).min(WIDEST_MEASURED_STEP));
        let mut compare = |accumulator: &mut Accumulator, corner: IVec2, at: DVec2, window: &SourceWindow| {
            let [across, down] = IVec2::AXES.map(|axis| traced[index(corner + axis)] - at);
            let low =
                (at + (across.min(DVec2::ZERO) + down.min(DVec2::ZERO)).max(DVec2::splat(-reach))).ceil().as_ivec2();
            let high =
                (at + (across.max(DVec2::ZERO) + down.max(DVec2::ZERO)).min(DVec2::splat(reach))).floor().as_ivec2();
            if low.cmpgt(high).any() || !across.perp_dot(down).is_normal() {
                return;
            }
            for sample in places(low, high - low + 1).filter(|&sample| window.at(sample).w == 1.0) {
                let part = (DMat2::from_cols(across, down).inverse() * (sample.as_dvec2() - at)).as_vec2();
                if part == part.clamp(Vec2::ZERO, Vec2::ONE)
                    && let Some(value) = accumulator.own_value(source, corner, part)
                {
                    accumulator.worst_miss =
                        Some((value - window.at(sample).x).abs().max(accumulator.worst_miss.unwrap_or(0.0)));
                }
            }
        };
        self.visit(traced, (IVec2::ZERO, size - 1), reach.ceil() as i32, &mut compare)
    }
}
