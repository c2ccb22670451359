//! A camera as users give it.

use std::{fmt, str::FromStr};

use glam::DVec3;

use super::placement::Placement;
use crate::error::{Error, Result, ensure, failure};

/// Where a picture is taken from. It parses from and prints as `x,y,z,heading,pitch`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    /// Easting in the source's CRS, or longitude.
    pub x: f64,
    /// Northing in the source's CRS, or latitude.
    pub y: f64,
    /// Metres on the terrain's datum.
    pub z: f64,
    /// Degrees clockwise from north.
    pub heading: f64,
    /// Degrees above the horizontal.
    pub pitch: f64,
}

impl From<[f64; 5]> for Camera {
    fn from([x, y, z, heading, pitch]: [f64; 5]) -> Self {
        Self { x, y, z, heading, pitch }
    }
}

impl From<Camera> for [f64; 5] {
    fn from(camera: Camera) -> Self {
        [camera.x, camera.y, camera.z, camera.heading, camera.pitch]
    }
}

impl Camera {
    pub(crate) fn at(map: DVec3, heading: f64, pitch: f64) -> Self {
        Self { x: map.x, y: map.y, z: map.z, heading, pitch }
    }

    pub(crate) fn position(&self) -> DVec3 {
        DVec3::new(self.x, self.y, self.z)
    }

    /// The camera at `map` that faces `target`, which is on the map too.
    pub(crate) fn looking_at(placement: &Placement, map: DVec3, target: DVec3) -> Self {
        let offset = placement.world_from_map(target) - placement.world_from_map(map);
        Self::facing(placement, map, offset)
    }

    /// The camera at `map` that looks along a direction in the world.
    pub(crate) fn facing(placement: &Placement, map: DVec3, direction: DVec3) -> Self {
        let local = placement.local_axes(map.truncate()).transpose() * direction;
        Self::at(map, local.x.atan2(local.y).to_degrees(), local.z.atan2(local.truncate().length()).to_degrees())
    }

    /// Looks along a heading at a point on the map, from so far behind it and above it.
    pub(crate) fn behind(placement: &Placement, target: DVec3, heading: f64, back_m: f64, up_m: f64) -> Self {
        let (east, north) = heading.to_radians().sin_cos();
        let offset = placement.local_axes(target.truncate()) * DVec3::new(-east * back_m, -north * back_m, up_m);
        Self::facing(placement, placement.map_from_world(placement.world_from_map(target) + offset), -offset)
    }

    /// Refuses numbers that cannot be a camera on this terrain.
    pub(crate) fn check(&self, placement: &Placement) -> Result<()> {
        ensure!(
            <[f64; 5]>::from(*self).iter().all(|n| n.abs() < 1e12),
            InvalidArgument => "the camera {self} holds a number out of range"
        );
        ensure!(
            placement.radii().is_none() || self.y.abs() <= 90.0,
            InvalidArgument => "{} is no latitude: this terrain's cameras are longitude,latitude,height,heading,pitch. Are the first two swapped?",
            self.y
        );
        Ok(())
    }
}

impl FromStr for Camera {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers: Option<Vec<f64>> =
            text.split(',').map(|word| word.trim().parse().ok().filter(|n: &f64| n.is_finite())).collect();
        let numbers = numbers.and_then(|numbers| <[f64; 5]>::try_from(numbers).ok());
        numbers
            .map(Self::from)
            .ok_or_else(|| failure!(InvalidArgument => "a camera is five numbers: x,y,z,heading,pitch"))
    }
}

impl fmt::Display for Camera {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let round = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
        let (x, y, z) = (round(self.x, 1e7), round(self.y, 1e7), round(self.z, 1e2));
        write!(f, "{x},{y},{z},{},{}", round(self.heading, 1e2), round(self.pitch, 1e2))
    }
}
