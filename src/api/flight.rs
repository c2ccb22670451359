//! A camera path over a terrain.

use std::{
    cell::{LazyCell, RefCell},
    path::Path,
};

use super::{
    overlay::Overlay,
    terrain::{Terrain, map_from_degrees},
};
use crate::{
    capture::{CaptureFile, FrameRecord},
    error::{Context, Error, Result, ensure},
    flight::{self, FlightContext, Keyframe, Look, Shot, TrackOptions, tour},
    overlay,
    settings::Settings,
    terrain::camera::Camera,
    util::options::Options,
};

/// A smooth camera path that stays above the ground.
///
/// ```no_run
/// # fn main() -> orogen::Result<()> {
/// let terrain = orogen::Terrain::open("alps.orogen")?;
/// let flight = orogen::Flight::load(&terrain, "hike.gpx")?;
/// for camera in flight.cameras(None)? {
///     println!("{camera}");
/// }
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Flight {
    path: flight::CameraPath,
    terrain: Terrain,
    notes: Vec<String>,
}

impl Flight {
    /// The default tour: a high view, a dive, a low pass along a valley and a fast turn.
    pub fn tour(terrain: &Terrain) -> Result<Self> {
        Ok(Self { path: tour::tour(terrain.ground())?, terrain: terrain.clone(), notes: Vec::new() })
    }

    /// The same, but it may open with another view.
    #[cfg(feature = "cli")]
    pub(crate) fn tour_from(terrain: &Terrain, start: Option<Camera>) -> Result<Self> {
        let mut flight = Self::tour(terrain)?;
        start.iter().try_for_each(|camera| camera.check(terrain.placement()))?;
        flight.path.keys[0].camera = start.unwrap_or(flight.path.keys[0].camera);
        Ok(flight)
    }

    /// Reads a flight in TOML, or a track in GPX, TCX, FIT, CSV, KML, KMZ, IGC, NMEA, GeoJSON or DJI's subtitles. Of a capture, it
    /// has the very cameras.
    pub fn load(terrain: &Terrain, file: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(terrain, file, TrackOptions::default())
    }

    /// The same, with a speed or a height for a track.
    pub fn load_with(terrain: &Terrain, file: impl AsRef<Path>, options: TrackOptions) -> Result<Self> {
        Self::load_observed(terrain, file.as_ref(), options, |note| tracing::info!("{note}"))
    }

    /// `observer` gets each note at once, so also those that came before a failure.
    pub(crate) fn load_observed(
        terrain: &Terrain,
        file: &Path,
        options: TrackOptions,
        observer: impl Fn(&str),
    ) -> Result<Self> {
        options.check_ranges()?;
        if CaptureFile::is_at(file) {
            return Self::replay(terrain, &CaptureFile::load(file)?, options, &|note| observer(&note)).in_file(file);
        }
        let notes = RefCell::new(Vec::new());
        let note = |note: String| {
            observer(&note);
            notes.borrow_mut().push(note);
        };
        // Only a file in degrees needs the terrain's CRS.
        let convert = LazyCell::new(|| map_from_degrees(terrain.dataset()));
        let map_from_degrees = |degrees| convert.as_ref().map_err(Error::clone)?(degrees);
        let context = FlightContext { ground: terrain.ground(), map_from_degrees: &map_from_degrees, note: &note };
        Ok(Self {
            path: flight::CameraPath::load(file, &context, options)?,
            terrain: terrain.clone(),
            notes: notes.take(),
        })
    }

    /// A frame keeps its own lens and sun only if those change during the capture. Otherwise they are among its settings.
    pub(crate) fn replay(
        terrain: &Terrain,
        capture: &CaptureFile,
        options: TrackOptions,
        note: &dyn Fn(String),
    ) -> Result<Self> {
        ensure!(options == TrackOptions::default(), InvalidArgument => "`speed`, `height` and `show_track` are for tracks; a capture has its own cameras");
        ensure!(capture.frames.iter().any(|frame| frame.camera != [0.0; 5]), "its frames have no cameras");
        if capture.dataset.identity != format!("{:016x}", terrain.dataset().header().identity) {
            note(format!("warning: it was captured over another terrain, {}", capture.dataset.name));
        }
        let planned_fps = (capture.flight.frames as f64 - 1.0) / capture.flight.duration_s;
        let fps = Some(planned_fps).filter(|fps| (1e-3..=1e5).contains(fps)).unwrap_or(flight::DEFAULT_FPS);
        let varies = |index: usize| {
            capture.frames.windows(2).any(|pair| pair[0].look.map(|it| it[index]) != pair[1].look.map(|it| it[index]))
        };
        let [has_fov, has_roll, has_sun] = [varies(0), varies(1), varies(2) || varies(3)];
        let key = |(index, frame): (usize, &FrameRecord)| {
            let [x, y, z, heading, pitch] = frame.camera;
            let look = frame.look.map_or(Look::default(), |[fov, roll, azimuth, elevation]| Look {
                fov: has_fov.then_some(fov),
                roll: has_roll.then_some(roll),
                sun: has_sun.then_some([azimuth, elevation]),
            });
            let camera = Camera { x, y, z, heading, pitch };
            camera.check(terrain.placement()).about(format!("frame {}", frame.frame))?;
            Ok(Keyframe { look, ..Keyframe::new(index as f64 / fps, camera) })
        };
        let keys = capture.frames.iter().enumerate().map(key).collect::<Result<_>>()?;
        Ok(Self {
            path: flight::CameraPath { fps, is_replay: true, ..flight::CameraPath::new(keys) },
            terrain: terrain.clone(),
            notes: Vec::new(),
        })
    }

    /// From its first key to its last, in seconds.
    pub fn duration_s(&self) -> f64 {
        self.path.duration_s()
    }

    /// Its own frames a second.
    pub fn fps(&self) -> f64 {
        self.path.fps
    }

    /// Sets them, from 0.01 to 1000.
    pub fn set_fps(&mut self, fps: f64) -> Result<()> {
        ensure!((0.01..=1000.0).contains(&fps), InvalidArgument => "a flight has from 0.01 to 1000 frames a second");
        self.path.fps = fps;
        Ok(())
    }

    /// Stretches or squeezes it to a length. One of a single key stays there for so long.
    pub fn set_duration_s(&mut self, seconds: f64) -> Result<()> {
        ensure!((1e-3..=1e9).contains(&seconds), InvalidArgument => "a flight cannot last {seconds} s");
        self.path.stretch_to(seconds);
        Ok(())
    }

    /// What reading the file had to guess, and any warnings.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// A camera for each frame, at even steps of time: `frames` of them, or as many as [`fps`](Self::fps) gives.
    ///
    /// It reads the ground under the path.
    pub fn cameras(&self, frames: Option<usize>) -> Result<Vec<Camera>> {
        ensure!(frames != Some(0), InvalidArgument => "a flight has at least one frame");
        self.path.cameras(self.terrain.ground(), frames)
    }

    /// The same frames, each with the roll, the field of view and the sun that the keys give it.
    pub fn shots(&self, frames: Option<usize>) -> Result<Vec<Shot>> {
        ensure!(frames != Some(0), InvalidArgument => "a flight has at least one frame");
        self.path.shots(self.terrain.ground(), frames)
    }

    /// Its track as an overlay, if it was loaded with [`TrackOptions::show_track`].
    ///
    /// That is faint beyond the time of the last [`LiveRenderer::follow`](crate::LiveRenderer::follow).
    pub fn track(&self) -> Result<Option<Overlay>> {
        let place = || overlay::PlacedOverlay::trail("the track", self.path.trail.clone(), self.terrain.ground());
        (!self.path.trail.is_empty()).then(|| place().map(|placed| Overlay(placed.into()))).transpose()
    }

    pub(crate) fn path(&self) -> &flight::CameraPath {
        &self.path
    }
}

impl Shot {
    pub(crate) fn apply_to(&self, settings: &mut Settings) {
        settings.roll = self.roll.unwrap_or(settings.roll);
        settings.fov = self.fov.unwrap_or(settings.fov);
        if let Some(sun) = self.sun {
            (settings.sun, settings.time) = (sun, None);
        }
    }
}
