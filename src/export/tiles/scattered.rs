//! Samples that lie anywhere on a tile, since its lattice is not the terrain's.

use glam::{DVec2, DVec3, IVec2, Vec2};

use super::scheme::UNITS;
use crate::{
    geo::geotransform::places,
    mesh::tin::TinSamples,
    terrain::{
        outline::{bounds, orient},
        patch::Vertex,
    },
};

/// The samples in a bucket, on average.
const PER_BUCKET: f32 = 2.0;

/// A sample in a tile's units, with its height in quanta.
#[derive(Clone, Copy)]
pub struct TilePoint {
    pub at: Vec2,
    pub height: i32,
}

impl TilePoint {
    /// The tile's edges have their own vertices.
    fn vertex(self) -> Vertex {
        Vertex { at: self.at.round().as_ivec2().clamp(IVec2::ONE, IVec2::splat(UNITS - 1)), height: self.height }
    }

    /// The vertex that mends it in a triangle. On a cliff the nearest is not enough, and the others around it make a ledge.
    fn vertex_within(self, corners: [Vertex; 3]) -> Vertex {
        let [a, b, c] = corners.map(|corner| corner.at);
        let around =
            places(self.at.floor().as_ivec2(), IVec2::splat(2)).map(|at| Self { at: at.as_vec2(), ..self }.vertex());
        // A place beyond the triangle may have a vertex already.
        let rank = |&Vertex { at, .. }: &Vertex| {
            let is_beyond = [(a, b), (b, c), (c, a)].iter().any(|&(from, to)| orient(from, to, at) < 0);
            ([a, b, c].contains(&at), is_beyond, at.as_vec2().distance_squared(self.at).to_bits())
        };
        around.min_by_key(rank).expect("there are four")
    }
}

/// Points in a grid of buckets.
pub struct Scattered {
    /// Bucket by bucket, row by row.
    points: Vec<TilePoint>,
    starts: Vec<u32>,
    low: Vec2,
    bucket_side: f32,
    buckets: IVec2,
    spacing: i32,
    /// How many quanta the globe can bulge over a triangle, for each of its width², width × height and height².
    sag: DVec3,
}

impl Scattered {
    /// `spacing` is about that of the terrain's samples.
    pub fn new(mut points: Vec<TilePoint>, spacing: f64, sag: DVec3) -> Self {
        let (low, high) = points
            .iter()
            .fold((Vec2::splat(UNITS as f32), Vec2::ZERO), |(low, high), it| (low.min(it.at), high.max(it.at)));
        let extent = (high - low).max(Vec2::ONE);
        let bucket_side = (extent.element_product() * PER_BUCKET / points.len().max(1) as f32)
            .sqrt()
            .max(extent.max_element() / 1024.0);
        let buckets = (extent / bucket_side).as_ivec2() + 1;
        let mut it = Self {
            points: Vec::new(),
            starts: vec![0; buckets.element_product() as usize + 1],
            low,
            bucket_side,
            buckets,
            spacing: (spacing as i32).max(1),
            sag,
        };
        let indices: Vec<u32> = points.iter().map(|point| it.index(it.bucket(point.at)) as u32).collect();
        indices.iter().for_each(|&index| it.starts[index as usize] += 1);
        (1..it.starts.len()).for_each(|index| it.starts[index] += it.starts[index - 1]);
        it.points = points.clone();
        for (point, index) in points.drain(..).zip(indices) {
            it.starts[index as usize] -= 1;
            it.points[it.starts[index as usize] as usize] = point;
        }
        it
    }

    fn bucket(&self, at: Vec2) -> IVec2 {
        ((at - self.low) / self.bucket_side).as_ivec2().clamp(IVec2::ZERO, self.buckets - 1)
    }

    fn index(&self, bucket: IVec2) -> usize {
        (bucket.y * self.buckets.x + bucket.x) as usize
    }

    /// Visits the points on a triangle.
    fn each_on(&self, corners: [IVec2; 3], mut visit: impl FnMut(TilePoint, DVec2)) {
        let (low, high) = bounds(&corners);
        if (high.as_vec2().cmplt(self.low) | low.as_vec2().cmpgt(self.low + self.buckets.as_vec2() * self.bucket_side))
            .any()
        {
            return;
        }
        let [a, b, c] = corners.map(|corner| corner.as_dvec2());
        let edges = [(a, b - a), (b, c - b), (c, a - c)];
        for row in self.bucket(low.as_vec2()).y..=self.bucket(high.as_vec2()).y {
            let ys = [row as f32 - 0.01, row as f32 + 1.01].map(|row| f64::from(self.low.y + row * self.bucket_side));
            let (mut left, mut right) = (f64::from(low.x), f64::from(high.x));
            for (from, along) in edges.into_iter().filter(|(_, along)| along.y != 0.0) {
                let [first, second] = ys.map(|y| from.x + (y - from.y) * along.x / along.y);
                (left, right) = if along.y < 0.0 {
                    (left.max(first.min(second)), right)
                } else {
                    (left, right.min(first.max(second)))
                };
            }
            let [first, last] =
                [left - 0.01, right + 0.01].map(|x| self.index(self.bucket(Vec2::splat(x as f32)).with_y(row)));
            for &point in
                self.points.get(self.starts[first] as usize..self.starts[last + 1] as usize).unwrap_or_default()
            {
                let at = point.at.as_dvec2();
                if edges.iter().fold(true, |is_inside, (from, along)| is_inside & (along.perp_dot(at - from) >= 0.0)) {
                    visit(point, at);
                }
            }
        }
    }

    /// The greatest error under a triangle, with the globe's bulge, and the point to split it at.
    pub fn worst_point(&self, [a, b, c]: [Vertex; 3]) -> Option<(f32, TilePoint)> {
        let (corners, origin) = ([a.at, b.at, c.at], a.at.as_dvec2());
        let (u, v) = ((b.at - a.at).as_dvec2(), (c.at - a.at).as_dvec2());
        let gradient =
            (u.perp() * f64::from(c.height - a.height) - v.perp() * f64::from(b.height - a.height)) / u.perp_dot(v);
        let mut worst = (-1.0, None);
        self.each_on(corners, |point, at| {
            let error = (f64::from(point.height - a.height) - gradient.dot(at - origin)).abs();
            if error > worst.0 {
                worst = (error, Some(point));
            }
        });
        let (low, high) = bounds(&corners);
        let span = (high - low).as_dvec2();
        let mut sag = self.sag.dot(DVec3::new(span.x * span.x, span.x * span.y, span.y * span.y));
        if sag > worst.0 {
            let (middle, mut nearest) = (origin + (u + v) / 3.0, f64::MAX);
            self.each_on(corners, |point, at| {
                if at.distance_squared(middle) < nearest && !corners.contains(&point.vertex().at) {
                    (nearest, worst.1) = (at.distance_squared(middle), Some(point));
                }
            });
            // Otherwise all lie within a unit of a corner, where the bulge has only begun.
            sag *= if nearest < f64::MAX { 1.0 } else { (8.0 / span.min_element().max(1.0)).min(1.0) };
        }
        worst.1.map(|point| ((worst.0 + sag) as f32, point))
    }
}

impl TinSamples for Scattered {
    fn worst(&self, corners: [Vertex; 3]) -> Option<(f32, Vertex)> {
        self.worst_point(corners).map(|(error, point)| (error, point.vertex_within(corners)))
    }

    fn near(&self, place: IVec2) -> Option<Vertex> {
        let index = self.index(self.bucket(place.as_vec2()));
        let bucket = self.points[self.starts[index] as usize..self.starts[index + 1] as usize].iter();
        bucket.min_by_key(|point| point.at.distance_squared(place.as_vec2()).to_bits()).map(|point| point.vertex())
    }

    fn spacing(&self) -> i32 {
        self.spacing
    }
}
