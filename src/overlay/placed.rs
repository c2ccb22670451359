//! An overlay as it lies on one terrain.

use std::sync::Arc;

use glam::{DVec2, DVec3, DVec4};

use crate::geo::vector::feature::Colour;

/// A polyline on the terrain.
#[derive(Debug)]
pub struct Line {
    /// x and y on the map, a height, and a time. Each step is short enough to be straight in the world.
    pub points: Vec<DVec4>,
    /// Otherwise it lies on the ground, and its heights mean nothing.
    pub is_unclamped: bool,
    pub colour: Colour,
    pub width_px: f32,
}

/// What lies within an odd number of its rings, which are on the grid.
#[derive(Debug)]
pub struct FilledPolygon {
    pub rings: Vec<Vec<DVec2>>,
    pub colour: Colour,
}

/// A marker, and its label if that is not empty.
#[derive(Debug)]
pub struct Mark {
    /// On the map.
    pub place: DVec3,
    pub is_unclamped: bool,
    pub colour: Colour,
    pub label: Arc<str>,
}

/// Whoever goes along a trail.
#[derive(Debug)]
pub struct Traveller {
    /// x and y on the map, a height, and a time. There is one at least.
    pub way: Vec<DVec4>,
    pub is_unclamped: bool,
}

impl Traveller {
    pub fn at(&self, time_s: f64) -> DVec3 {
        let next = self.way.partition_point(|point| point.w <= time_s);
        match self.way.get(next.max(1) - 1..=next) {
            Some(&[from, to]) => from.lerp(to, (time_s - from.w) / (to.w - from.w)).truncate(),
            _ => self.way[next.min(self.way.len() - 1)].truncate(),
        }
    }
}

/// The lines, areas and marks of one file.
#[derive(Debug, Default)]
pub struct PlacedOverlay {
    pub name: String,
    /// That of the data set's grid, in which the areas lie.
    pub geotransform: [f64; 6],
    pub lines: Vec<Line>,
    pub areas: Vec<FilledPolygon>,
    pub marks: Vec<Mark>,
    /// With one it is a trail, whose lines are faint beyond the time of a flight.
    pub traveller: Option<Traveller>,
    pub notes: Vec<String>,
}
