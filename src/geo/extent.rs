//! Rectangles along the axes, as their least and their greatest corner.

use glam::DVec2;

/// The places that are traced along each side of a rectangle.
const PROBES: i32 = 32;

pub fn extent_of(points: impl IntoIterator<Item = DVec2>) -> [DVec2; 2] {
    points.into_iter().fold([DVec2::MAX, DVec2::MIN], |[low, high], point| [low.min(point), high.max(point)])
}

/// Counter-clockwise from the least.
pub fn corners([low, high]: [DVec2; 2]) -> [DVec2; 4] {
    [low, low.with_x(high.x), high, low.with_y(high.y)]
}

/// Places all along the sides, which a projection may bend.
pub fn rim([low, high]: [DVec2; 2]) -> impl Iterator<Item = DVec2> {
    let shares = (0..=PROBES).map(|probe| f64::from(probe) / f64::from(PROBES));
    shares
        .flat_map(|at| [(at, 0.0), (at, 1.0), (0.0, at), (1.0, at)])
        .map(move |share| low + (high - low) * DVec2::from(share))
}
