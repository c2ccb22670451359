//! Incremental Delaunay triangulation of samples inside a convex outline, by Lawson's flips.
//!
//! Predicates are exact. Where four points lie on a circle, the diagonal that touches the first of them in
//! row-major order wins. That rule is a symbolic perturbation, so a set of points has one triangulation whatever
//! the order of insertion, and a file need hold only vertices.

use glam::IVec2;

use super::outline::{bounds, orient};

/// Vertex numbers fit a byte, and a triangulation has under twice as many triangles as vertices.
const POINTS: usize = 256;
const EDGES: usize = 4 * 2 * POINTS;
const HULL: u16 = u16::MAX;

/// Half-edge `4 * triangle + i` runs from the triangle's corner `i` to the next one.
pub struct Delaunay {
    points: [IVec2; POINTS],
    point_count: usize,
    origin: [u8; EDGES],
    opposite: [u16; EDGES],
    triangle_count: usize,
    changed: Vec<u16>,
    unchecked: Vec<u16>,
    narrow: bool,
}

fn next(edge: usize) -> usize {
    if edge & 3 == 2 { edge - 2 } else { edge + 1 }
}

fn previous(edge: usize) -> usize {
    if edge & 3 == 0 { edge + 2 } else { edge - 1 }
}

/// Whether the predicates fit 64 bits within these corners.
pub fn is_narrow(corners: &[IVec2]) -> bool {
    let (low, high) = bounds(corners);
    (high - low).max_element() <= 1 << 14
}

/// Whether the diagonal from `new` to `apex` should replace the one from `left` to `right`.
#[inline]
pub fn should_flip([new, left, right, apex]: [IVec2; 4], is_narrow: bool) -> bool {
    let [a, b, c] = [new, left, right].map(|point| (point - apex).as_i64vec2());
    let terms = [(a, b.perp_dot(c)), (b, c.perp_dot(a)), (c, a.perp_dot(b))];
    let inside = if is_narrow {
        terms.iter().map(|(point, area)| point.length_squared() * area).sum::<i64>()
    } else {
        terms.iter().map(|&(point, area)| i128::from(point.length_squared()) * i128::from(area)).sum::<i128>().signum()
            as i64
    };
    let order = |point: IVec2| i64::from(point.y) << 32 | i64::from(point.x);
    inside > 0 || (inside == 0 && order(new).min(order(apex)) < order(left).min(order(right)))
}

impl Default for Delaunay {
    fn default() -> Self {
        Self {
            points: [IVec2::ZERO; POINTS],
            point_count: 0,
            origin: [0; EDGES],
            opposite: [HULL; EDGES],
            triangle_count: 0,
            changed: Vec::with_capacity(POINTS),
            unchecked: Vec::with_capacity(POINTS),
            narrow: true,
        }
    }
}

impl Delaunay {
    /// Starts again from the corners of a strictly convex polygon, in positive order.
    pub fn reset(&mut self, corners: &[IVec2]) {
        self.narrow = is_narrow(corners);
        self.points[..corners.len()].copy_from_slice(corners);
        self.point_count = corners.len();
        self.triangle_count = 1;
        self.write(0, [0, 1, 2], [HULL; 3]);
        for corner in 3..corners.len() as u8 {
            let closing = (0..4 * self.triangle_count)
                .find(|&edge| edge & 3 != 3 && self.opposite[edge] == HULL && self.origin[edge] == corner - 1)
                .expect("the last corner lies on the hull");
            let triangle = self.new_triangle();
            self.write(triangle, [corner, 0, corner - 1], [HULL, closing as u16, HULL]);
            self.unchecked.push(triangle as u16);
            self.restore();
        }
        self.changed.clear();
    }

    pub fn triangle_count(&self) -> usize {
        self.triangle_count
    }

    /// A triangle's vertex numbers, in positive order.
    #[inline]
    pub fn vertices(&self, triangle: usize) -> [u8; 3] {
        let first = 4 * triangle % EDGES;
        [self.origin[first], self.origin[first + 1], self.origin[first + 2]]
    }

    #[inline]
    pub fn corners(&self, triangle: usize) -> [IVec2; 3] {
        let [a, b, c] = self.vertices(triangle);
        [self.point(a), self.point(b), self.point(c)]
    }

    #[inline]
    fn point(&self, vertex: u8) -> IVec2 {
        self.points[usize::from(vertex)]
    }

    /// Which of a triangle's edges lie on the outline.
    #[inline]
    pub fn on_hull(&self, triangle: usize) -> [bool; 3] {
        [0, 1, 2].map(|i| self.opposite[(4 * triangle + i) % EDGES] == HULL)
    }

    /// The triangles that the last insertion made or altered. Triangles are never removed.
    pub fn changed(&self) -> &[u16] {
        &self.changed
    }

    /// A triangle that holds `point`, or `None` if it is outside the outline or is a vertex already.
    pub fn locate(&self, point: IVec2) -> Option<usize> {
        let mut triangle = self.triangle_count - 1;
        // A walk towards a point cannot cycle in a Delaunay triangulation.
        loop {
            let corners = self.corners(triangle);
            match (0..3).find(|&i| orient(corners[i], corners[(i + 1) % 3], point) < 0) {
                None => return (!corners.contains(&point)).then_some(triangle),
                Some(i) if self.opposite[4 * triangle + i] == HULL => return None,
                Some(i) => triangle = usize::from(self.opposite[4 * triangle + i]) / 4,
            }
        }
    }

    /// Adds `point`, which lies in `triangle` or on one of its edges and is no vertex.
    pub fn insert(&mut self, point: IVec2, triangle: usize) {
        let vertex = self.point_count as u8;
        self.points[self.point_count] = point;
        self.point_count += 1;
        self.changed.clear();

        // The edges around the point, in order, each of which gets a triangle with it.
        let corners = self.corners(triangle);
        let split = (0..3).find(|&i| orient(corners[i], corners[(i + 1) % 3], point) == 0).map(|i| 4 * triangle + i);
        match split.map(|edge| (edge, self.opposite[edge])) {
            None => {
                let slots = [triangle, self.new_triangle(), self.new_triangle()];
                self.fan(vertex, [0, 1, 2].map(|i| 4 * triangle + i), slots, true);
            }
            Some((edge, HULL)) => {
                let slots = [triangle, self.new_triangle()];
                self.fan(vertex, [next(edge), previous(edge)], slots, false);
            }
            Some((edge, other)) => {
                let other = usize::from(other);
                let slots = [triangle, other / 4, self.new_triangle(), self.new_triangle()];
                self.fan(vertex, [next(edge), previous(edge), next(other), previous(other)], slots, true);
            }
        }
        self.restore();
    }

    fn new_triangle(&mut self) -> usize {
        self.triangle_count += 1;
        self.triangle_count - 1
    }

    #[inline]
    fn fan<const N: usize>(&mut self, vertex: u8, ring: [usize; N], slots: [usize; N], closed: bool) {
        let ring = ring.map(|edge| (self.origin[edge], self.origin[next(edge)], self.opposite[edge]));
        for (i, (from, to, outside)) in ring.into_iter().enumerate() {
            let before = if i > 0 || closed { (4 * slots[(i + N - 1) % N] + 2) as u16 } else { HULL };
            let after = if i + 1 < N || closed { (4 * slots[(i + 1) % N]) as u16 } else { HULL };
            self.write(slots[i], [vertex, from, to], [before, outside, after]);
            self.changed.push(slots[i] as u16);
            self.unchecked.push(slots[i] as u16);
        }
    }

    #[inline]
    fn write(&mut self, triangle: usize, vertices: [u8; 3], opposites: [u16; 3]) {
        for i in 0..3 {
            let edge = (4 * triangle + i) % EDGES;
            self.origin[edge] = vertices[i];
            self.opposite[edge] = opposites[i];
            if let Some(back) = self.opposite.get_mut(usize::from(opposites[i])) {
                *back = edge as u16;
            }
        }
    }

    /// Flips until the mesh is Delaunay again. Every unchecked triangle has the new vertex at corner 0.
    fn restore(&mut self) {
        while let Some(triangle) = self.unchecked.pop() {
            let triangle = usize::from(triangle);
            let far = self.opposite[(4 * triangle + 1) % EDGES];
            if far == HULL {
                continue;
            }
            let far = usize::from(far) % EDGES;
            let ([new, left, right], apex) = (self.vertices(triangle), self.origin[previous(far)]);
            if !should_flip([self.point(new), self.point(left), self.point(right), self.point(apex)], self.narrow) {
                continue;
            }
            let other = far / 4;
            let [before, after] = [0, 2].map(|i| self.opposite[(4 * triangle + i) % EDGES]);
            let (by_left, by_right) = (self.opposite[next(far)], self.opposite[previous(far)]);
            self.write(triangle, [new, left, apex], [before, by_left, (4 * other) as u16]);
            self.write(other, [new, apex, right], [(4 * triangle + 2) as u16, by_right, after]);
            self.changed.push(other as u16);
            self.unchecked.extend([triangle as u16, other as u16]);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use spade::Triangulation;

    use super::*;

    type Faces = BTreeSet<[(i32, i32); 3]>;

    fn sorted(mut face: [(i32, i32); 3]) -> [(i32, i32); 3] {
        face.sort();
        face
    }

    fn square(side: i32) -> [IVec2; 4] {
        [(0, 0), (side, 0), (side, side), (0, side)].map(IVec2::from)
    }

    fn random_points(seed: u64, side: i32) -> Vec<IVec2> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..200).map(|_| IVec2::new(random.i32(0..=side), random.i32(0..=side))).collect()
    }

    fn triangulate(side: i32, points: &[IVec2]) -> Faces {
        let mut mesh = Delaunay::default();
        mesh.reset(&square(side));
        for &point in points {
            if let Some(triangle) = mesh.locate(point) {
                mesh.insert(point, triangle);
            }
        }
        (0..mesh.triangle_count()).map(|triangle| sorted(mesh.corners(triangle).map(Into::into))).collect()
    }

    #[test]
    fn agrees_with_spade_on_points_in_general_position() {
        for (seed, side) in (0..40).zip([16_000, 4_000_000].into_iter().cycle()) {
            let points = random_points(seed, side);
            let all = square(side).into_iter().chain(points.clone());
            let all = all.map(|point| spade::Point2::new(f64::from(point.x), f64::from(point.y))).collect();
            let oracle = spade::DelaunayTriangulation::<spade::Point2<f64>>::bulk_load(all).unwrap();
            let expected = oracle.inner_faces().map(|face| sorted(face.positions().map(|p| (p.x as i32, p.y as i32))));
            assert_eq!(triangulate(side, &points), expected.collect::<Faces>());
        }
    }

    #[test]
    fn ties_on_a_grid_do_not_depend_on_the_order_of_insertion() {
        for seed in 0..100 {
            let mut points = random_points(seed, 14);
            let expected = triangulate(14, &points);
            fastrand::Rng::with_seed(seed).shuffle(&mut points);
            assert_eq!(triangulate(14, &points), expected);
        }
    }
}
