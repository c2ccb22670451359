//! Camera paths: keys from a file or from the default tour, passed through smoothly and kept above the ground.

#![forbid(unsafe_code)]

mod chase;
mod earth_tour;
mod follow;
mod mend;
pub mod overview;
mod shot;
mod spline;
mod toml;
pub mod tour;

use std::path::Path;

use glam::{DVec2, DVec3, DVec4};

use self::spline::{LookCurves, Spline};
use crate::{
    dataset::ground::Ground,
    error::{Context, Result, bail, ensure},
    geo::vector::{
        self,
        logs::fit,
        packed,
        track::{Origin, Reading, Track},
    },
    terrain::{camera::Camera, placement::Placement},
    util::{files, text},
};

pub use self::{
    follow::TrackOptions,
    shot::{Look, Shot},
    toml::FLIGHT,
};

pub const DEFAULT_FPS: f64 = 30.0;
const DEFAULT_CLEARANCE_M: f64 = 2.0;
const MAX_FRAMES: usize = 10_000_000;
/// A rise over an obstacle starts about twice this long before it.
const LIFT_S: f64 = 0.5;
/// Between keys that are both above ground, the ground is followed at about this interval.
const FOLLOW_S: f64 = 1.0;

/// A keyframe: where the camera is at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Keyframe {
    pub time_s: f64,
    pub camera: Camera,
    /// The camera's height counts from the ground.
    pub above_ground: bool,
    /// Overrides heading and pitch. Without a height it lies on the ground.
    pub look_at: Option<(DVec2, Option<f64>)>,
    pub look: Look,
    pub origin: Origin,
}

impl Keyframe {
    pub fn new(time_s: f64, camera: Camera) -> Self {
        Self { time_s, camera, above_ground: false, look_at: None, look: Look::default(), origin: Origin::Line(0) }
    }
}

/// A camera path as keyframes.
#[derive(Clone, Debug, PartialEq)]
pub struct CameraPath {
    pub fps: f64,
    pub clearance_m: f64,
    /// At least one, in the order of their times.
    pub keys: Vec<Keyframe>,
    /// The track that it shows: x, y, a height or NaN, and the time at which the flight comes there.
    pub trail: Vec<DVec4>,
    /// Each key is a frame that has been drawn, and is drawn again exactly.
    pub is_replay: bool,
}

/// What reading a flight needs to know about the terrain.
pub struct FlightContext<'a> {
    pub ground: &'a Ground,
    /// From longitude and latitude to the terrain's CRS.
    pub map_from_degrees: &'a dyn Fn(DVec2) -> Result<DVec2>,
    pub note: &'a dyn Fn(String),
}

impl FlightContext<'_> {
    fn placement(&self) -> &Placement {
        self.ground.dataset().placement()
    }

    fn is_over_in_degrees(&self, degrees: DVec2) -> bool {
        degrees.abs().cmple(DVec2::new(360.0, 90.0)).all()
            && (self.map_from_degrees)(degrees).is_ok_and(|map| self.placement().covers_map(map))
    }
}

impl CameraPath {
    pub fn new(keys: Vec<Keyframe>) -> Self {
        Self { fps: DEFAULT_FPS, clearance_m: DEFAULT_CLEARANCE_M, keys, trail: Vec::new(), is_replay: false }
    }

    pub fn load(path: &Path, context: &FlightContext, options: TrackOptions) -> Result<Self> {
        let parse = |bytes: Vec<u8>| {
            if !fit::is_fit(&bytes) {
                return Self::parse(&text::decode(&bytes)?, &files::extension(path), context, options);
            }
            let flight = Self::along(|reading| Track::of(fit::parse(&bytes)?, reading), context, options)?;
            flight.check(context).map(|()| flight)
        };
        packed::read(path).and_then(parse).in_file(path)
    }

    fn along(
        read: impl FnOnce(&Reading) -> Result<Track>,
        context: &FlightContext,
        options: TrackOptions,
    ) -> Result<Self> {
        let reading = Reading {
            terrain_crs: &context.ground.dataset().description().crs,
            is_over: &|map| context.placement().covers_map(map),
            is_over_in_degrees: &|degrees| context.is_over_in_degrees(degrees),
            note: context.note,
        };
        follow::follow(read(&reading)?, context, options)
    }

    /// An unknown extension leaves the format to be told from the text.
    pub fn parse(text: &str, extension: &str, context: &FlightContext, options: TrackOptions) -> Result<Self> {
        ensure!(!text.trim().is_empty(), "it is empty");
        let flight = if !text.trim_start().starts_with(['<', '{'])
            && (extension == "toml" || !["csv", "tsv"].contains(&extension) && text.contains("key]]"))
        {
            ensure!(
                options == TrackOptions::default(),
                InvalidArgument => "`speed`, `height` and `show_track` are for tracks; a TOML flight states its own"
            );
            toml::parse(text, context.map_from_degrees)?
        } else if let Some(tour) = earth_tour::parse(text, context, options)? {
            tour
        } else {
            Self::along(|reading| vector::parse_track(text, reading), context, options)?
        };
        flight.check(context).map(|()| flight)
    }

    fn check(&self, context: &FlightContext) -> Result<()> {
        let placement = context.placement();
        for pair in self.keys.windows(2) {
            let [before, after] = [pair[0].time_s, pair[1].time_s];
            ensure!(
                after - before >= 1e-6,
                "{}: times are out of order: {after} s does not come after {before} s",
                pair[1].origin
            );
        }
        let places = || self.keys.iter().map(|key| (key.origin, key.camera.position().truncate()));
        if !places().any(|(_, map)| placement.covers_map(map)) {
            if let Some((origin, DVec2 { x, y })) =
                places().find(|(_, map)| placement.covers_map(DVec2::new(map.y, map.x)))
            {
                let order = if placement.radii().is_some() {
                    "longitude comes before latitude"
                } else {
                    "easting comes before northing"
                };
                bail!("{origin}: {x}, {y} is off the terrain, but {y}, {x} is on it. They look swapped: {order}");
            }
            (context.note)("warning: no key of the flight is over the terrain".into());
        }
        self.keys.iter().try_for_each(|key| key.camera.check(placement).about(key.origin))
    }

    pub fn duration_s(&self) -> f64 {
        self.keys[self.keys.len() - 1].time_s - self.keys[0].time_s
    }

    pub fn stretch_to(&mut self, seconds: f64) {
        if let [only] = self.keys[..] {
            self.keys.push(Keyframe { time_s: only.time_s + 1.0, ..only });
        }
        let (start_s, scale) = (self.keys[0].time_s, seconds / self.duration_s());
        let times =
            self.keys.iter_mut().map(|key| &mut key.time_s).chain(self.trail.iter_mut().map(|point| &mut point.w));
        times.for_each(|time_s| *time_s = (*time_s - start_s) * scale);
    }

    fn replayed_keys(&self, frames: Option<usize>) -> Option<&[Keyframe]> {
        (self.is_replay && frames.is_none_or(|count| count == self.keys.len())).then_some(&self.keys)
    }

    /// A camera for each frame: `frames` of them over the whole path, or as many as the frame rate gives.
    pub fn cameras(&self, ground: &Ground, frames: Option<usize>) -> Result<Vec<Camera>> {
        if let Some(keys) = self.replayed_keys(frames) {
            return Ok(keys.iter().map(|key| key.camera).collect());
        }
        let count = frames.unwrap_or(((self.duration_s() * self.fps).round() as usize).saturating_add(1));
        ensure!(
            count <= MAX_FRAMES,
            InvalidArgument => "the flight has {count} frames, and the limit is {MAX_FRAMES}: ask for fewer, or give a `speed`"
        );
        let step_s = self.duration_s() / (count.max(2) - 1) as f64;
        let spline = self.spline(ground, step_s)?;
        let mut poses: Vec<_> =
            (0..count).map(|frame| spline.at(self.keys[0].time_s + frame as f64 * step_s)).collect();

        let lifts: Result<Vec<f64>> =
            poses.iter().map(|(camera, _)| lift_m(ground, camera, self.clearance_m)).collect();
        let reach = ((LIFT_S / step_s.max(1e-9)) as usize).min(64);
        let around =
            |values: &[f64], frame: usize| values[frame.saturating_sub(reach)..count.min(frame + reach + 1)].to_vec();
        // The mean of the greatest lifts nearby is smooth, and never less than the lift needed.
        let lifts = lifts?;
        let greatest: Vec<f64> =
            (0..count).map(|frame| around(&lifts, frame).into_iter().fold(0.0, f64::max)).collect();
        for (frame, (camera, target)) in poses.iter_mut().enumerate() {
            let nearby = around(&greatest, frame);
            camera.z += nearby.iter().sum::<f64>() / nearby.len() as f64;
            if let Some(target) = *target {
                *camera = Camera::looking_at(ground.dataset().placement(), camera.position(), target);
            }
        }
        Ok(poses.into_iter().map(|(camera, _)| camera).collect())
    }

    /// The same, with their times and looks.
    pub fn shots(&self, ground: &Ground, frames: Option<usize>) -> Result<Vec<Shot>> {
        if let Some(keys) = self.replayed_keys(frames) {
            return Ok(keys.iter().map(|key| Shot::new(key.time_s, key.camera, key.look)).collect());
        }
        let cameras = self.cameras(ground, frames)?;
        let step_s = self.duration_s() / (cameras.len().max(2) - 1) as f64;
        let looks = LookCurves::new(&self.keys.iter().map(|key| (key.time_s, key.look)).collect::<Vec<_>>());
        let times_s = (0..).map(|frame: u32| self.keys[0].time_s + f64::from(frame) * step_s);
        Ok(times_s.zip(cameras).map(|(time_s, camera)| Shot::new(time_s, camera, looks.at(time_s))).collect())
    }

    /// Through the keys, with every height on the datum.
    fn spline(&self, ground: &Ground, step_s: f64) -> Result<Spline> {
        let placement = ground.dataset().placement();
        let resolve = |key: &Keyframe| -> Result<_> {
            let map = key.camera.position().truncate();
            let position =
                map.extend(key.camera.z + if key.above_ground { ground.height_or_lowest(map)? } else { 0.0 });
            let target = key
                .look_at
                .map(|(map, z)| z.map_or_else(|| ground.height_or_lowest(map), Ok).map(|z| map.extend(z)))
                .transpose()?;
            let aim = |target: DVec3| Camera::looking_at(placement, position, target);
            Ok((key.time_s, target.map_or(Camera { z: position.z, ..key.camera }, aim), target))
        };
        let mut spline =
            Spline::new(self.keys.iter().map(resolve).collect::<Result<Vec<_>>>()?, placement.radii().is_some());
        let mut heights = Vec::new();
        for pair in self.keys.windows(2).filter(|pair| pair[0].above_ground && pair[1].above_ground) {
            let span_s = pair[1].time_s - pair[0].time_s;
            let pieces = (span_s / FOLLOW_S.max(step_s)).round() as usize;
            for share in (1..pieces).map(|piece| piece as f64 / pieces as f64) {
                let (time_s, above_m) =
                    (pair[0].time_s + share * span_s, pair[0].camera.z * (1.0 - share) + pair[1].camera.z * share);
                heights.push((time_s, above_m + ground.height_or_lowest(spline.at(time_s).0.position().truncate())?));
            }
        }
        spline.add_heights(heights);
        Ok(spline)
    }
}

/// How far a camera must rise to clear the ground. Fine tiles are read only where it flies low.
fn lift_m(ground: &Ground, camera: &Camera, clearance_m: f64) -> Result<f64> {
    const SAFE_TEXELS: f64 = 8.0;
    let (placement, map) = (ground.dataset().placement(), camera.position().truncate());
    if camera.z >= placement.range_m[1] + clearance_m {
        return Ok(0.0);
    }
    let mut level = ground.dataset().coarsest_level();
    loop {
        let gap_m = ground.ceiling(map, level)?.map(|height_m| camera.z - clearance_m - height_m);
        let finer = gap_m.map_or(0, |gap_m| ground.level_for(gap_m / SAFE_TEXELS));
        if finer >= level {
            return Ok(gap_m.map_or(0.0, |gap_m| (-gap_m).max(0.0)));
        }
        level = finer;
    }
}
