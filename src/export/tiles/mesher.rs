//! Meshes one tile against every sample on it.
//!
//! A tile with too many to hold is meshed against the highest and lowest of each small square. All are then checked, and
//! those that are too far off join the rest for another try.

use glam::{DVec2, DVec3, IVec2, Vec2};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    globe::Globe,
    scattered::{Scattered, TilePoint},
    scheme::{RADII_M, TileAddress, UNITS, one_date_line, side_m},
};
use crate::{
    dataset::region::Region,
    error::Result,
    export::{blocks::in_drawing_order, job::Job},
    geo::geotransform::places,
    mesh::tin::{self, Tin},
    terrain::patch::Vertex,
};

const MOST_HELD: u64 = 1_200_000;
/// The side of those squares, in the tile's units: about half of its level's error.
const SQUARE_UNITS: f32 = 64.0;
const MOST_TRIES: i32 = 12;
/// The share of the error that an edge's simplification may take. An eighth more is for the globe's bulge along it.
const EDGE_SHARE: f64 = 0.6;
/// Off the terrain, the mesh is held to 0 m at so many places along a side.
const SEA_PLACES: i32 = 32;

/// A tile's mesh, in its units.
pub struct TileMesh {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[u32; 3]>,
    /// As measured, with the rounding that its heights will have.
    pub error_m: f64,
    pub filled_samples: usize,
}

/// What meshing one tile needs.
pub struct TileMesher<'a> {
    job: &'a Job<'a>,
    globe: &'a Globe<'a>,
    tile: TileAddress,
    /// The samples that may lie on it. At a planet's seam they are in two places.
    regions: Vec<Region>,
    error_m: f64,
    /// Of the samples, in the tile's units.
    spacing: f64,
}

/// Returns the greatest error, and lists the worst point of each triangle that is beyond a limit.
fn check(tin: &Tin, triangles: &[[u32; 3]], samples: &Scattered, limit: f32, beyond: &mut Vec<TilePoint>) -> f32 {
    let mut greatest = 0.0f32;
    for (error, point) in triangles.iter().filter_map(|&triangle| samples.worst_point(tin.corners(triangle))) {
        greatest = greatest.max(error);
        beyond.extend((error > limit).then_some(point));
    }
    greatest
}

impl<'a> TileMesher<'a> {
    pub fn new(job: &'a Job<'a>, globe: &'a Globe, tile: TileAddress, extent: [DVec2; 2], error_m: f64) -> Self {
        let own = [0, UNITS].map(|units| tile.degrees(DVec2::splat(units.into())));
        let shared = |turn: f64| {
            let (low, high) = ((own[0] + DVec2::X * turn).max(extent[0]), (own[1] + DVec2::X * turn).min(extent[1]));
            low.cmple(high).all().then(|| globe.samples_within([low, high])).flatten()
        };
        let regions = [-360.0, 0.0, 360.0].into_iter().filter_map(shared).collect();
        let steps = job.metres_from_step();
        let spacing = steps.x_axis.length().min(steps.y_axis.length()) / side_m(tile.level) * f64::from(UNITS);
        Self { job, globe, tile, regions, error_m, spacing }
    }

    fn quanta(&self, metres: f64) -> f64 {
        metres / self.job.placement().grid.quantum_m
    }

    fn quanta_of_height(&self, metres: f64) -> i32 {
        self.quanta(metres - self.job.placement().grid.datum_m).round() as i32
    }

    /// As [`Curvature`](crate::terrain::curvature::Curvature) bounds it.
    fn sag(&self) -> DVec3 {
        let [south, north] = [0, UNITS].map(|units| self.tile.degrees(DVec2::splat(units.into())).y.to_radians());
        let radians = self.tile.side_degrees().to_radians() / f64::from(UNITS);
        let shares = DVec3::new(south.max(north.min(0.0)).cos(), 2.0 * north.max(-south).sin(), 1.0);
        shares * self.quanta(1.01 * RADII_M[0]) * radians * radians / 8.0
    }

    /// Hands on the tile's samples, a block at a time. Returns how many are filled voids.
    fn each_block(&self, mut deliver: impl FnMut(Vec<TilePoint>)) -> Result<usize> {
        let (middle, mut filled) = (self.tile.degrees(DVec2::splat(f64::from(UNITS) / 2.0)), 0);
        for block in self.regions.iter().flat_map(|region| region.blocks(256)) {
            let (samples, mut points) = (self.job.read(block)?, Vec::new());
            let tolerance = 0.01 * self.tile.side_degrees() / f64::from(UNITS);
            self.globe.each_in(block, middle.x, tolerance, &mut |at, degrees| {
                let (sample, units) = (samples.at(at), self.tile.units(degrees));
                let on_tile = units.clamp(DVec2::ZERO, DVec2::splat(UNITS.into()));
                if !sample.is_hole() && (units - on_tile).abs().cmple(DVec2::splat(0.5)).all() {
                    points.push(TilePoint { at: on_tile.as_vec2(), height: sample.height() });
                    filled += usize::from(sample.is_void());
                }
            });
            deliver(points);
        }
        Ok(filled)
    }

    /// It depends only on the place, so that the tiles on both sides of an edge find the same.
    fn height_at(&self, units: IVec2) -> Result<i32> {
        let (degrees, unit) = (self.tile.degrees(units.as_dvec2()), self.tile.side_degrees() / f64::from(UNITS));
        let degrees = one_date_line(degrees);
        // A sample right beside an edge cannot be met unless the edge has about its height.
        let reach = (2.0 * unit).max(0.6 * self.spacing * unit);
        for step in [DVec2::ZERO, DVec2::X, DVec2::NEG_X, DVec2::Y, DVec2::NEG_Y] {
            let map = self.globe.map(degrees + step * reach);
            if let Some(metres) = self.globe.holds(map).then(|| self.job.ground.height(map, 0)).transpose()?.flatten() {
                return Ok(self.quanta_of_height(metres));
            }
        }
        Ok(self.quanta_of_height(0.0))
    }

    fn border(&self) -> Result<Vec<Vertex>> {
        let corners = [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|corner| corner * UNITS);
        let mut border: Vec<Vertex> =
            corners.iter().map(|&at| Ok(Vertex { at, height: self.height_at(at)? })).collect::<Result<_>>()?;
        let pieces = (self.tile.side_degrees().to_radians() * (RADII_M[0] / self.error_m.max(1e-3)).sqrt())
            .ceil()
            .min(256.0) as i32;
        let step = (self.spacing / 3.0).max(2.0) as usize;
        for (start, along) in
            [(corners[0], IVec2::X), (corners[3], IVec2::X), (corners[0], IVec2::Y), (corners[1], IVec2::Y)]
        {
            for piece in 0..pieces {
                let [first, last] = [piece, piece + 1].map(|piece| piece * UNITS / pieces);
                let distances = (first..last).step_by(step).chain([last]);
                let profile: Vec<_> =
                    distances.map(|at| Ok((at, self.height_at(start + along * at)?))).collect::<Result<_>>()?;
                let kept = tin::simplify_side(&profile, self.quanta(EDGE_SHARE * self.error_m))
                    .into_iter()
                    .skip(1)
                    .map(|index| profile[index]);
                border.extend(
                    kept.filter(|&(at, _)| at < UNITS).map(|(at, height)| Vertex { at: start + along * at, height }),
                );
            }
        }
        Ok(border)
    }

    /// The samples to mesh against, whether those are all, and how many are filled voids.
    fn points(&self) -> Result<(Vec<TilePoint>, bool, usize)> {
        let holds_all = self.regions.iter().map(|region| region.samples()).sum::<u64>() <= MOST_HELD;
        let (mut points, mut extremes) = (Vec::new(), FxHashMap::<IVec2, [TilePoint; 2]>::default());
        let filled = self.each_block(|block| {
            if holds_all {
                return points.extend(block);
            }
            let square = |point: &TilePoint| (point.at / SQUARE_UNITS).as_ivec2();
            for run in block.chunk_by(|a, b| square(a) == square(b)) {
                let [lowest, highest] = extremes.entry(square(&run[0])).or_insert([run[0]; 2]);
                for &point in run {
                    *lowest = if point.height < lowest.height { point } else { *lowest };
                    *highest = if point.height > highest.height { point } else { *highest };
                }
            }
        })?;
        points.extend(extremes.into_values().flatten());

        let step = UNITS as f32 / SEA_PLACES as f32;
        let taken: FxHashSet<IVec2> = points.iter().map(|point| (point.at / step).as_ivec2()).collect();
        for square in places(IVec2::ZERO, IVec2::splat(SEA_PLACES)).filter(|square| !taken.contains(square)) {
            let at: Vec2 = (square.as_vec2() + 0.5) * step;
            points.push(TilePoint { at, height: self.height_at(at.as_ivec2())? });
        }
        Ok((points, holds_all, filled))
    }

    pub fn mesh(&self) -> Result<TileMesh> {
        let (border, (mut points, holds_all, filled_samples)) = (self.border()?, self.points()?);
        let heights = points.iter().map(|it| it.height).chain(border.iter().map(|it| it.height));
        let [lowest, highest] =
            heights.fold([i32::MAX, i32::MIN], |[low, high], it| [low.min(it), high.max(it)]).map(f64::from);
        // Heights are stored in 15 bits, between two floats.
        let rounding =
            (highest - lowest) / f64::from(2 * UNITS) + 2.0 * highest.abs().max(lowest.abs()) * f64::from(f32::EPSILON);
        let limit = (self.quanta(self.error_m) - rounding).max(rounding) as f32;
        let scattered = |points| Scattered::new(points, self.spacing, self.sag());
        let mut attempt = 0;
        loop {
            attempt += 1;
            let held = scattered(if holds_all { std::mem::take(&mut points) } else { points.clone() });
            let tin = tin::mesh(&held, &border, if holds_all { limit } else { limit * 0.96f32.powi(attempt) });
            let (triangles, mut beyond): (Vec<_>, _) = (tin.triangles().collect(), Vec::new());
            let mut error = check(&tin, &triangles, &held, f32::MAX, &mut beyond);
            if !holds_all {
                self.each_block(|block| {
                    error = error.max(check(&tin, &triangles, &scattered(block), limit, &mut beyond))
                })?;
            }
            if beyond.is_empty() || attempt == MOST_TRIES {
                let (vertices, triangles) = in_drawing_order(&tin.vertices, triangles, false);
                let error_m = (f64::from(error) + rounding) / self.quanta(1.0) * (1.0 - 1e-6);
                return Ok(TileMesh { vertices, triangles, error_m, filled_samples });
            }
            points.extend(beyond);
        }
    }
}
