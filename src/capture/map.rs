//! The small shaded map that a capture carries for its report.

use base64::Engine;
use glam::{DVec2, DVec3};

use super::TerrainMap;
use crate::{dataset::ground::Ground, error::Result, geo::extent::extent_of, util::output::picture::Picture};

const SIDE_PX: f64 = 360.0;

pub fn draw(ground: &Ground) -> Result<TerrainMap> {
    let placement = ground.dataset().placement();
    let corners =
        [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| placement.map(2.0 * corner * placement.middle()));
    let [low, high] = extent_of(corners);
    let extent_m = (high - low) * placement.map_scale_m(low.midpoint(high));
    let pixel_m = extent_m.max_element() / SIDE_PX;
    let (size, level) = ((extent_m / pixel_m).round().max(DVec2::ONE), ground.level_for(1.5 * pixel_m));
    let (width, mut heights) = (size.x as usize, Vec::new());
    for index in 0..size.element_product() as usize {
        let share = DVec2::new((index % width) as f64 + 0.5, size.y - (index / width) as f64 - 0.5) / size;
        heights.push(ground.height(low + share * (high - low), level)?);
    }
    let [lowest_m, highest_m] = placement.range_m;
    // Steepened where the terrain is flat for its size.
    let per_m = (0.06 * SIDE_PX / (highest_m - lowest_m).max(1e-3)).max(1.0 / pixel_m);
    let shade = |(index, height_m): (usize, &Option<f64>)| {
        let Some(height_m) = *height_m else { return [235; 3] };
        let rise = |other: Option<usize>| {
            other.and_then(|other| heights[other]).map_or(0.0, |other_m| (height_m - other_m) * per_m)
        };
        let normal =
            DVec3::new(-rise((index % width > 0).then(|| index - 1)), rise(index.checked_sub(width)), 1.0).normalize();
        let light = 0.45 + 0.6 * normal.dot(DVec3::new(-0.5, 0.5, 0.707)).max(0.0);
        let tint = DVec3::new(190.0, 205.0, 185.0)
            .lerp(DVec3::new(255.0, 245.0, 235.0), (height_m - lowest_m) / (highest_m - lowest_m).max(1e-3));
        // Few colours compress well.
        (tint * light).to_array().map(|channel| channel as u8 & !3)
    };
    let picture = Picture::new(size.as_uvec2().into(), heights.iter().enumerate().map(shade).collect());
    Ok(TerrainMap {
        png: base64::engine::general_purpose::STANDARD.encode(picture.png()?),
        size: picture.size,
        bounds: [low.x, low.y, high.x, high.y],
        in_degrees: placement.radii().is_some(),
    })
}
