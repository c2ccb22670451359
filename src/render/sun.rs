//! Where the sun stands: by the settings' angles, or at a moment.

use std::{sync::OnceLock, time::SystemTime};

use glam::{DMat3, DVec2, DVec3};
use solar_positioning::{Location, SolarPositions, time::JulianDate};

use crate::{
    dataset::Dataset,
    error::{Context, ErrorKind, Result, ensure},
    geo::crs::{LONGITUDE_LATITUDE, Reprojection},
    settings::Settings,
    terrain::placement::Placement,
};

const UNIX_EPOCH_JULIAN_DATE: f64 = 2_440_587.5;
/// The lead of terrestrial time over UT in the 2020s. An error of minutes in it moves the sun by a thousandth of a degree.
const DELTA_T_S: f64 = 69.0;

/// The direction to the sun: the same at every place, or fixed in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sun {
    /// In east, north and up. Every tile is lit so, which keeps it valid wherever the camera goes.
    Local(DVec3),
    /// In a planet's own frame.
    World(DVec3),
}

fn from_angles(azimuth: f64, elevation: f64) -> DVec3 {
    let (across, (up, level)) = (DVec2::from(azimuth.to_radians().sin_cos()), elevation.to_radians().sin_cos());
    (across * level).extend(up)
}

/// In the Earth's frame, by NREL's algorithm, without refraction.
pub fn at_time(time: SystemTime) -> Result<DVec3> {
    let seconds = match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_secs_f64(),
        Err(before) => -before.duration().as_secs_f64(),
    };
    let seen = JulianDate::new(UNIX_EPOCH_JULIAN_DATE + seconds / 86_400.0, DELTA_T_S).and_then(|date| {
        SolarPositions::new().at_from_julian(date, Location { latitude: 0.0, longitude: 0.0 }, 0.0, None)
    });
    let seen = seen.about("`time`").of_kind(ErrorKind::InvalidArgument)?;
    let DVec3 { x: east, y: north, z: up } = from_angles(seen.azimuth(), seen.elevation_angle());
    Ok(DVec3::new(up, east, north))
}

/// How a terrain's map lies on the Earth.
pub struct Compass<'a> {
    placement: &'a Placement,
    /// There is none for a terrain in degrees.
    to_degrees: Option<Reprojection>,
}

impl<'a> Compass<'a> {
    pub fn of(dataset: &'a Dataset) -> Result<Self> {
        let placement = dataset.placement();
        let to_degrees =
            placement.radii().is_none().then(|| Reprojection::new(&dataset.description().crs, LONGITUDE_LATITUDE));
        Ok(Self { placement, to_degrees: to_degrees.transpose()? })
    }

    /// From the Earth's frame to the map's x, y and up at a place.
    pub fn map_from_earth(&self, map: DVec2) -> Result<DMat3> {
        let Some(to_degrees) = &self.to_degrees else { return Ok(self.placement.local_axes(map).transpose()) };
        let up_at = |map: DVec2| {
            let degrees = to_degrees.apply(map);
            from_angles(90.0 - degrees.x, degrees.y)
        };
        let up = up_at(map);
        let grid_north =
            (up_at(map + DVec2::Y * 100.0 / self.placement.map_scale_m(map)) - up).reject_from(up).normalize();
        ensure!(grid_north.is_finite(), InvalidArgument => "its CRS cannot place {},{} on the Earth, which the sun needs", map.x, map.y);
        Ok(DMat3::from_cols(grid_north.cross(up), grid_north, up).transpose())
    }
}

/// Finds the sun over one terrain.
#[derive(Default)]
pub struct SunFinder {
    map_from_earth: OnceLock<Result<DMat3>>,
}

impl SunFinder {
    pub fn find(&self, dataset: &Dataset, settings: &Settings) -> Result<Sun> {
        let Some(time) = settings.time else { return Ok(Sun::Local(from_angles(settings.sun[0], settings.sun[1]))) };
        ensure!(
            dataset.description().is_on_earth(),
            InvalidArgument => "{}: `time` needs a terrain with a CRS on the Earth. Use `sun`", dataset.name()
        );
        if dataset.placement().radii().is_some() {
            return at_time(time).map(Sun::World);
        }
        let middle = dataset.placement().map(dataset.placement().middle());
        let map_from_earth = self
            .map_from_earth
            .get_or_init(|| Compass::of(dataset)?.map_from_earth(middle))
            .clone()
            .about(dataset.name())?;
        Ok(Sun::Local(map_from_earth * at_time(time)?))
    }
}

impl Sun {
    /// In east, north and up at a place on the map.
    pub fn seen_from(self, placement: &Placement, map: DVec2) -> DVec3 {
        match self {
            Self::Local(direction) => direction,
            Self::World(direction) => placement.local_axes(map).transpose() * direction,
        }
    }
}
