//! One frame of a flight.

use crate::terrain::camera::Camera;

/// What a key may set beside its camera.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Look {
    pub roll: Option<f64>,
    pub fov: Option<f64>,
    pub sun: Option<[f64; 2]>,
}

/// One frame of a flight. What no key of the flight sets is `None`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shot {
    /// On the flight's own clock, in seconds.
    pub time_s: f64,
    /// Where it is taken from.
    pub camera: Camera,
    /// As in [`Settings::roll`](crate::Settings::roll).
    pub roll: Option<f64>,
    /// As in [`Settings::fov`](crate::Settings::fov).
    pub fov: Option<f64>,
    /// As in [`Settings::sun`](crate::Settings::sun).
    pub sun: Option<[f64; 2]>,
}

impl Shot {
    pub(crate) fn new(time_s: f64, camera: Camera, Look { roll, fov, sun }: Look) -> Self {
        Self { time_s, camera, roll, fov, sun }
    }

    pub(crate) fn look(&self) -> Look {
        Look { roll: self.roll, fov: self.fov, sun: self.sun }
    }
}
