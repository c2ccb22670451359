//! What every format of track is read into.

use std::fmt;

use glam::DVec2;

/// Where a point stands in its file, for messages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Line(usize),
    /// From 1, in a format whose parser keeps no lines.
    Number(usize),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Number(number) => write!(f, "point {number}"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub origin: Origin,
    pub place: DVec2,
    pub z: Option<f64>,
    pub time_s: Option<f64>,
    pub heading: Option<f64>,
    pub pitch: Option<f64>,
}

impl Point {
    pub fn new(origin: Origin, place: DVec2) -> Self {
        Self { origin, place, z: None, time_s: None, heading: None, pitch: None }
    }
}

/// What heights count from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Datum {
    Terrain,
    Ground,
    /// The ground under the first point, where a drone took off.
    Start,
}

pub struct Track {
    pub points: Vec<Point>,
    /// Places are longitude and latitude, whatever the terrain's CRS.
    pub in_degrees: bool,
    pub datum: Datum,
    /// Recorded by a GPS or drawn on a map, rather than written as a flight. Its faults are mended, not refused.
    pub is_logged: bool,
}

impl Track {
    pub fn logged(points: Vec<Point>, datum: Datum) -> Self {
        Self { points, in_degrees: true, datum, is_logged: true }
    }
}

/// What a parser may ask and tell.
pub struct Reading<'a> {
    /// Whether a place in the terrain's CRS is over the terrain.
    pub is_over: &'a dyn Fn(DVec2) -> bool,
    /// The same for a longitude and a latitude.
    pub is_over_in_degrees: &'a dyn Fn(DVec2) -> bool,
    pub note: &'a dyn Fn(String),
}
