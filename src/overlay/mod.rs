//! People's own points, lines and polygons: placed on a terrain.

#![forbid(unsafe_code)]

mod absence;
mod clip;
mod glyph_atlas;
mod place;
mod placed;
mod projection;
pub mod text_shaping;

use std::path::Path;

use glam::{DVec4, Vec4Swizzles};

use crate::{
    dataset::ground::Ground,
    error::{Context, Result},
    geo::vector::{
        clock::TimeText,
        feature::{Crs, Feature, FeatureLayer, Geometry, HeightReference, Position, Purpose},
        files,
    },
};

pub use self::placed::{FilledPolygon, Line, Mark, PlacedOverlay, Traveller};

/// A traveller on the ground has its height at about so many places, and at each vertex.
const TRAVELLER_STEPS: f64 = 4096.0;

fn traveller_along(lines: &[Line], ground: &Ground) -> Result<Option<Traveller>> {
    let segments = lines.iter().flat_map(|line| line.points.windows(2));
    let Some(duration_s) = segments.map(|ends| (ends[1].w - ends[0].w).abs()).reduce(|a, b| a + b) else {
        return Ok(None);
    };
    let step_s = duration_s.max(1e-9) / TRAVELLER_STEPS;
    let mut way = Vec::new();
    for line in lines {
        let steps = line.points.windows(2).flat_map(|ends| {
            let count = ((ends[1].w - ends[0].w) / step_s).ceil().max(1.0);
            (1..=count as u32).map(move |step| ends[0].lerp(ends[1], f64::from(step) / count))
        });
        for point in line.points.first().copied().into_iter().chain(steps) {
            way.push(if line.is_unclamped { point } else { point.with_z(ground.height_or_lowest(point.xy())?) });
        }
    }
    Ok(Some(Traveller { way, is_unclamped: lines.iter().any(|line| line.is_unclamped) }))
}

impl PlacedOverlay {
    pub fn load(path: &Path, ground: &Ground, allow_network: bool) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        files::read(path, allow_network).and_then(|layers| place::place(&name, layers, ground)).in_file(path)
    }

    /// From GeoJSON, GPX, KML or IGC.
    pub fn parse(name: &str, text: &str, ground: &Ground) -> Result<Self> {
        files::parse(text, Purpose::Overlay).and_then(|layer| place::place(name, vec![layer], ground)).about(name)
    }

    /// A track that is being flown. Its points are x and y on the map, a height or NaN, and a time.
    pub fn trail(name: &str, points: Vec<DVec4>, ground: &Ground) -> Result<Self> {
        let position = |point: &DVec4| Position::new(point.xy(), Some(point.z), 0);
        let line = Feature::new(Geometry::Line(points.iter().map(position).collect()), HeightReference::Logged);
        let feature =
            Feature { times: Ok(points.iter().map(|point| Some(TimeText::Number(point.w))).collect()), ..line };
        let layer = FeatureLayer { features: vec![feature], ..FeatureLayer::new(Crs::Terrain) };
        let placed = place::place(name, vec![layer], ground).about(name)?;
        Ok(Self { traveller: traveller_along(&placed.lines, ground)?, ..placed })
    }
}
