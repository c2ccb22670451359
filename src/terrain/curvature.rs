//! How far a flat triangle can stray from an ellipsoid, in any direction.
//!
//! Taylor's remainder bounds the gap between a surface and the plane through three of its points by half the
//! second derivative times the variance of the corners, and a variance is at most a quarter of the range
//! squared. The bound is closed-form, so the builder measures only vertical errors sample by sample.

use glam::{DVec2, IVec2, Mat2, Vec2};

use super::placement::Placement;

/// The bound for one region of the raster.
#[derive(Clone, Copy, Debug)]
pub struct Curvature {
    /// Radians of longitude and latitude for a step along each axis, without signs.
    radians_per_cell: Mat2,
    radius_m: f32,
    /// The greatest cosine and sine of a latitude in the region.
    cosine: f32,
    sine: f32,
    /// The last column and row, and how far the seam's column and the poles' rows lie from their places on the grid.
    last: IVec2,
    /// Between a pole's row and the raster's next.
    polar_rows: i32,
    seam_slack_m: f32,
    pole_slack_m: [f32; 2],
}

impl Curvature {
    /// For the samples from `low` to `high` of a [tier](super::tiers), in whose cells it then counts. A plane has none.
    pub fn of(placement: &Placement, tier: u32, low: IVec2, high: IVec2) -> Option<Self> {
        let ((equatorial_m, polar_m), cell) = (placement.radii()?, f64::from(1 << tier).recip());
        let latitude = |at: IVec2| placement.map(at.as_dvec2() * cell).y;
        let latitudes = [low, high, IVec2::new(low.x, high.y), IVec2::new(high.x, low.y)].map(latitude);
        let (south, north) = latitudes.iter().fold((90.0f64, -90.0f64), |(s, n), &at| (s.min(at), n.max(at)));
        let flatness = equatorial_m.max(polar_m) / equatorial_m.min(polar_m);
        // The greatest radius of curvature, with room for its change along a meridian and for the terrain's height.
        let radius_m = equatorial_m.max(polar_m) * (flatness * flatness) * (flatness * flatness) * 1.02;
        let axes = placement.map_from_grid.matrix2 * cell;
        let last = placement.grid.last_on(tier);
        let turn = if placement.grid.wraps { (axes.x_axis.x * f64::from(last.x)).abs() - 360.0 } else { 0.0 };
        let beyond_pole = |row| (latitude(IVec2::new(0, row)).abs() - 90.0).max(0.0);
        let radians = |degrees: DVec2| degrees.abs().map(f64::to_radians).as_vec2();
        Some(Self {
            radians_per_cell: Mat2::from_cols(radians(axes.x_axis), radians(axes.y_axis)),
            radius_m: radius_m as f32,
            // The system's own functions differ in their last bit, and so would the patches that a reader derives.
            cosine: libm::cos(south.max(north.min(0.0)).min(90.0).to_radians()).max(0.0) as f32,
            sine: libm::sin(north.max(-south).min(90.0).to_radians()) as f32,
            last,
            polar_rows: 1 << tier,
            seam_slack_m: (turn.abs().to_radians() * radius_m) as f32,
            pole_slack_m: [0, last.y].map(|row| (beyond_pole(row).to_radians() * radius_m) as f32),
        })
    }

    /// The most that a segment of one cell along an axis strays. That grows with the square of its length.
    pub fn sag_m(&self) -> f32 {
        let longest = [self.radians_per_cell.x_axis, self.radians_per_cell.y_axis].map(Vec2::length_squared);
        self.radius_m * longest[0].max(longest[1]) / 8.0
    }

    /// No two verticals over the samples from `low` to `high` differ by more than this angle.
    #[inline]
    pub fn spread(&self, low: IVec2, high: IVec2) -> f32 {
        let span = self.radians_per_cell * (high - low).as_vec2();
        self.cosine * span.x + span.y
    }

    /// For a triangle or a segment that spans the samples from `low` to `high`, and `rise_m` in height.
    #[inline]
    pub fn departure_m(&self, low: IVec2, high: IVec2, rise_m: f32) -> f32 {
        let Vec2 { x: across, y: along } = self.radians_per_cell * (high - low).as_vec2();
        let bend = self.cosine * across * across + along * along + 2.0 * self.sine * across * along;
        let mut slack_m = 0.0;
        if high.x == self.last.x && low.x < high.x {
            slack_m += self.seam_slack_m * self.cosine;
        }
        if low.y < high.y {
            slack_m += if low.y < self.polar_rows { self.pole_slack_m[0] } else { 0.0 };
            slack_m += if high.y > self.last.y - self.polar_rows { self.pole_slack_m[1] } else { 0.0 };
        }
        self.radius_m * bend / 8.0 + rise_m * self.spread(low, high) / 4.0 + slack_m
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::terrain::{outline::bounds, placement::tests::globe};

    #[test]
    fn no_point_of_a_triangle_strays_further_than_the_bound() {
        let (globe, mut random) = (globe(), fastrand::Rng::with_seed(1));
        let mut closest: f64 = 0.0;
        for _ in 0..20_000 {
            let reach = random.i32(1..40);
            let first = IVec2::new(random.i32(0..=180 - reach), random.i32(0..=90 - reach));
            let corners = [0; 3].map(|_| first + IVec2::new(random.i32(0..=reach), random.i32(0..=reach)));
            let heights = DVec3::from([0; 3].map(|_| random.f64() * 20_000.0 - 11_000.0));
            let weights = DVec3::from([0; 3].map(|_| random.f64() + 1e-9));
            let weights = weights / weights.element_sum();
            let at = (0..3).map(|i| corners[i].as_dvec2() * weights[i]).sum();
            let flat: DVec3 =
                (0..3).map(|i| globe.world_from_grid(corners[i].as_dvec2(), heights[i]) * weights[i]).sum();
            let gap = flat.distance(globe.world_from_grid(at, heights.dot(weights)));
            let (low, high) = bounds(&corners);
            let rise_m = (heights.max_element() - heights.min_element()) as f32;
            let bound = f64::from(Curvature::of(&globe, 0, low, high).unwrap().departure_m(low, high, rise_m)) + 1e-6;
            assert!(gap <= bound, "{gap} > {bound}");
            closest = closest.max(gap / bound);
        }
        assert!(closest > 0.9, "the bound is needlessly loose: {closest}");
    }
}
