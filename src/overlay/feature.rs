//! What every format of overlay is read into.

use std::sync::Arc;

use glam::{DVec2, DVec4};

/// sRGB, and an opacity.
pub type Colour = [u8; 4];

/// It stands out on forest, rock, snow and sea.
const USUAL: Colour = [0xff, 0x45, 0x1d, 0xff];
const USUAL_FILL_OPACITY: u8 = 64;
pub const WIDEST_PX: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub stroke: Colour,
    pub width_px: f32,
    /// Without one, a light tint of the stroke.
    pub fill: Option<Colour>,
    pub marker: Colour,
}

impl Default for Style {
    fn default() -> Self {
        Self { stroke: USUAL, width_px: 3.0, fill: None, marker: USUAL }
    }
}

impl Style {
    pub fn fill(&self) -> Colour {
        self.fill.unwrap_or(with_opacity(self.stroke, USUAL_FILL_OPACITY))
    }
}

pub fn with_opacity([red, green, blue, _]: Colour, opacity: u8) -> Colour {
    [red, green, blue, opacity]
}

/// What a feature's heights mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heights {
    Unused,
    /// A receiver's, which wander around the ground unless it flew.
    Logged,
    Absolute,
    AboveGround,
}

/// Each place is x, y, a height or NaN, and a time.
pub enum Geometry {
    Point(DVec4),
    Line(Vec<DVec4>),
    /// The outer ring, and its holes.
    Polygon(Vec<Vec<DVec4>>),
}

pub fn position(place: DVec2, z: Option<f64>) -> DVec4 {
    place.extend(z.unwrap_or(f64::NAN)).extend(0.0)
}

pub struct Feature {
    pub geometry: Geometry,
    pub heights: Heights,
    pub style: Style,
    /// All the parts of one feature share it.
    pub label: Arc<str>,
}

impl Feature {
    pub fn new(geometry: Geometry, heights: Heights, style: Style) -> Self {
        Self { geometry, heights, style, label: Arc::default() }
    }

    pub fn positions(&self) -> &[DVec4] {
        match &self.geometry {
            Geometry::Point(point) => std::slice::from_ref(point),
            Geometry::Line(points) => points,
            Geometry::Polygon(rings) => rings.first().map_or(&[], Vec::as_slice),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Crs {
    Degrees,
    Terrain,
    /// Whichever of those two its numbers can be.
    Unstated,
    /// Anything that GDAL takes for one.
    Named(String),
}

/// Features in one CRS.
pub struct Layer {
    pub crs: Crs,
    pub features: Vec<Feature>,
    pub notes: Vec<String>,
}

impl Layer {
    pub fn new(crs: Crs) -> Self {
        Self { crs, features: Vec::new(), notes: Vec::new() }
    }

    /// A fault that a whole file repeats is told a few times at most.
    pub fn note(&mut self, note: String) {
        if self.notes.len() < 4 && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}
