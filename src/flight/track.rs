//! Turns waypoints into a flight, by supplying the times, heights and headings that they lack.

use glam::DVec2;

use super::{Flight, FlightContext, Key, ground_at, is_over};
use crate::{
    error::{Context, Result, bail, ensure},
    terrain::camera::Camera,
    util::values,
};

/// How long a track takes that has no times, or whose log would take much longer.
const USUAL_DURATION_S: f64 = 60.0;
/// A log has many more points than a smooth flight can use.
const LEAST_INTERVAL_S: f64 = 0.5;
/// The camera faces along the chord from this long ago to this far ahead.
const CHORD_S: f64 = 1.5;
const USUAL_PITCH: f64 = -15.0;
/// A log that stays this near the ground was walked or driven.
const ON_THE_GROUND_M: f64 = 50.0;

/// How to fly a GPX or CSV track. Start from [`TrackOptions::default`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TrackOptions {
    /// Fly it at this many metres a second, whatever its times
    pub speed: Option<f64>,
    /// Fly it this many metres above the ground, whatever its heights
    pub height: Option<f64>,
}

impl TrackOptions {
    /// The library's callers get no check from the command line's parsers.
    pub(crate) fn check(&self) -> Result<()> {
        self.speed.map(|speed| values::positive(&speed.to_string())).transpose().about("--speed")?;
        self.height.map(|height| values::not_negative(&height.to_string())).transpose().about("--height")?;
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    pub line: usize,
    pub place: DVec2,
    pub z: Option<f64>,
    pub time_s: Option<f64>,
    pub heading: Option<f64>,
    pub pitch: Option<f64>,
}

pub struct Track {
    pub points: Vec<Point>,
    /// Places are longitude and latitude, whatever the terrain's CRS.
    pub in_degrees: bool,
    pub above_ground: bool,
    /// Recorded by a GPS, rather than written as a flight.
    pub is_logged: bool,
}

fn place_on_map(points: &mut [Point], context: &FlightContext) -> Result<()> {
    let lands = |degrees: DVec2| {
        degrees.y.abs() <= 90.0
            && (context.map_from_degrees)(degrees).is_ok_and(|map| is_over(context.placement(), map))
    };
    if !points.iter().any(|point| lands(point.place))
        && let Some(Point { line, place, .. }) =
            points.iter().find(|point| lands(DVec2::new(point.place.y, point.place.x)))
    {
        bail!(
            "line {line}: latitude {} and longitude {} look swapped: the other way round, they lie on the terrain",
            place.y,
            place.x
        );
    }
    for Point { line, place, .. } in points {
        ensure!(place.y.abs() <= 90.0, "line {line}: {} is no latitude. Are latitude and longitude swapped?", place.y);
        *place = (context.map_from_degrees)(*place).about(format!("line {line}"))?;
    }
    Ok(())
}

/// Whether every point has a value. Only a log may have it on some lines and not on others.
fn all_have(track: &Track, name: &str, value: fn(&Point) -> Option<f64>) -> Result<bool> {
    let lacking = track.points.iter().find(|point| value(point).is_none());
    if let Some(Point { line, .. }) =
        lacking.filter(|_| !track.is_logged && track.points.iter().any(|point| value(point).is_some()))
    {
        bail!("line {line}: it has no {name}, though other lines have");
    }
    Ok(lacking.is_none())
}

fn times(track: &Track, along_m: &[f64], options: TrackOptions, context: &FlightContext) -> Result<Vec<f64>> {
    if options.speed.is_some() || !all_have(track, "time", |point| point.time_s)? {
        let speed = options.speed.unwrap_or(along_m[along_m.len() - 1].max(1e-9) / USUAL_DURATION_S);
        return Ok(along_m.iter().map(|along_m| along_m / speed).collect());
    }
    let times: Vec<f64> = track.points.iter().filter_map(|point| point.time_s).collect();
    if let Some(index) = (1..times.len()).find(|&index| times[index] < times[index - 1]) {
        bail!(
            "line {}: times are out of order: it is earlier than line {}",
            track.points[index].line,
            track.points[index - 1].line
        );
    }
    let speed_up = (times[times.len() - 1] - times[0]) / USUAL_DURATION_S;
    if track.is_logged && speed_up > 2.0 {
        (context.note)(format!(
            "the track is flown {speed_up:.0} times as fast as it was logged; --speed sets another pace"
        ));
        return Ok(times.iter().map(|time_s| (time_s - times[0]) / speed_up).collect());
    }
    Ok(times.iter().map(|time_s| time_s - times[0]).collect())
}

/// The height above the ground to follow the track at, unless its own heights will do.
fn height(track: &Track, length_m: f64, options: TrackOptions, context: &FlightContext) -> Result<Option<f64>> {
    if options.height.is_some() {
        return Ok(options.height);
    }
    let mut is_airborne = !track.is_logged;
    for point in track.points.iter().step_by(track.points.len().div_ceil(16)).filter(|_| track.is_logged) {
        is_airborne |= point.z.unwrap_or(f64::MIN) > ground_at(context.ground, point.place)? + ON_THE_GROUND_M;
    }
    if all_have(track, "height", |point| point.z)? && (is_airborne || track.above_ground) {
        return Ok(None);
    }
    let height_m = (length_m / 40.0).max(3.0 * context.placement().cell_m().max_element()).max(50.0).round();
    (context.note)(format!("the track is followed {height_m} m above the ground; --height sets another"));
    Ok(Some(height_m))
}

pub fn follow(mut track: Track, context: &FlightContext, options: TrackOptions) -> Result<Flight> {
    if track.in_degrees {
        place_on_map(&mut track.points, context)?;
    }
    let (placement, points) = (context.placement(), &track.points);
    let mut along_m = vec![0.0];
    for pair in points.windows(2) {
        let [from, to] = [0, 1].map(|end| placement.world_from_map(pair[end].place.extend(0.0)));
        along_m.push(along_m[along_m.len() - 1] + from.distance(to));
    }
    let (times, height_m) =
        (times(&track, &along_m, options, context)?, height(&track, along_m[along_m.len() - 1], options, context)?);
    all_have(&track, "heading", |point| point.heading).and(all_have(&track, "pitch", |point| point.pitch))?;

    let is_scripted = !track.is_logged && options.speed.is_none() && points[0].time_s.is_some();
    let (mut keys, mut heading) = (Vec::<Key>::new(), 0.0);
    for (index, (point, &time_s)) in points.iter().zip(&times).enumerate() {
        let is_last = index + 1 == points.len();
        if !is_scripted
            && keys.last().is_some_and(|last| time_s - last.time_s < if is_last { 1e-6 } else { LEAST_INTERVAL_S })
        {
            continue;
        }
        let behind = times.partition_point(|&other| other < time_s - CHORD_S).min(index.max(1) - 1);
        let ahead = times
            .partition_point(|&other| other < time_s + CHORD_S)
            .clamp((index + 1).min(points.len() - 1), points.len() - 1);
        if along_m[ahead] > along_m[behind] {
            heading = Camera::looking_at(placement, points[behind].place.extend(0.0), points[ahead].place.extend(0.0))
                .heading;
        }
        let position = point.place.extend(height_m.or(point.z).unwrap_or_default());
        let camera = Camera::at(position, point.heading.unwrap_or(heading), point.pitch.unwrap_or(USUAL_PITCH));
        keys.push(Key {
            above_ground: height_m.is_some() || track.above_ground,
            line: point.line,
            ..Key::new(time_s, camera)
        });
    }
    Ok(Flight::new(keys))
}
