//! A camera as users give it, and the view of the world that follows from it.

use std::{fmt, str::FromStr};

use glam::{DMat3, DVec2, DVec3, UVec2};

use super::placement::Placement;
use crate::error::{Error, Result, ensure};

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
        let local = placement.local_axes(map.truncate()).transpose() * offset;
        Self::at(map, local.x.atan2(local.y).to_degrees(), local.z.atan2(local.truncate().length()).to_degrees())
    }

    /// Refuses numbers that cannot be a camera on this terrain.
    pub(crate) fn check(&self, placement: &Placement) -> Result<()> {
        ensure!(
            <[f64; 5]>::from(*self).iter().all(|n| n.abs() < 1e12),
            "the camera {self} holds a number out of range"
        );
        ensure!(
            placement.radii().is_none() || self.y.abs() <= 90.0,
            "{} is no latitude: this terrain's cameras are longitude,latitude,height,heading,pitch. Are the first two swapped?",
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
        numbers.map(Self::from).ok_or_else(|| Error::new("a camera is five numbers: x,y,z,heading,pitch"))
    }
}

impl fmt::Display for Camera {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let round = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
        let (x, y, z) = (round(self.x, 1e7), round(self.y, 1e7), round(self.z, 1e2));
        write!(f, "{x},{y},{z},{},{}", round(self.heading, 1e2), round(self.pitch, 1e2))
    }
}

/// A pinhole in the world. Its own frame has x to the right, y down and z forward, as pixels do.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub eye: DVec3,
    pub world_from_view: DMat3,
    pub focal_px: f64,
    pub size: UVec2,
}

impl View {
    /// `exaggeration` scales the camera's height along with the terrain's, so it keeps its place above the ground.
    pub fn new(placement: &Placement, camera: &Camera, size: UVec2, fov_degrees: f64, exaggeration: f64) -> Self {
        let (sin_heading, cos_heading) = camera.heading.to_radians().sin_cos();
        let (sin_pitch, cos_pitch) = camera.pitch.to_radians().sin_cos();
        let forward = DVec3::new(sin_heading * cos_pitch, cos_heading * cos_pitch, sin_pitch);
        let right = DVec3::new(cos_heading, -sin_heading, 0.0);
        let local_axes = placement.local_axes(camera.position().truncate());
        Self {
            eye: placement.world_from_map(camera.position().with_z(camera.z * exaggeration)),
            world_from_view: local_axes * DMat3::from_cols(right, forward.cross(right), forward),
            focal_px: f64::from(size.y) / 2.0 / (fov_degrees.to_radians() / 2.0).tan(),
            size,
        }
    }

    /// The direction through a point of the picture, scaled to a depth of 1.
    pub fn ray(&self, pixel: DVec2) -> DVec3 {
        self.world_from_view * ((pixel - self.size.as_dvec2() / 2.0) / self.focal_px).extend(1.0)
    }

    pub fn view_from_world(&self, world: DVec3) -> DVec3 {
        self.world_from_view.transpose() * (world - self.eye)
    }

    /// Where a point falls in the picture, unless it is behind the camera.
    pub fn project(&self, world: DVec3) -> Option<DVec2> {
        let view = self.view_from_world(world);
        (view.z > 0.0).then(|| view.truncate() / view.z * self.focal_px + self.size.as_dvec2() / 2.0)
    }
}
