//! Flights in TOML. `docs/flights.md` specifies them.

use std::ops::{Range, RangeInclusive};

use glam::DVec2;
use serde::Deserialize;
use toml::Spanned;

use super::{CameraPath, Keyframe, Look};
use crate::{
    error::{Context, Result, bail, ensure},
    geo::{degrees::without_prefix, vector::track::Origin},
    terrain::{
        camera::Camera,
        view::{FIELDS_OF_VIEW, ROLLS},
    },
    util::{
        output::OutputKind,
        text::{self, Lines},
        values,
    },
};

const VERSION: u32 = 1;

pub const FLIGHT: OutputKind = OutputKind {
    name: "a flight",
    recognises: |path| {
        text::read(path).is_ok_and(|text| toml::from_str::<TomlFlight>(&text).is_ok_and(|file| !file.key.is_empty()))
    },
};

/// The one field that is read before all others.
#[derive(Deserialize)]
struct TomlVersion {
    version: Option<u32>,
}

/// A flight as its TOML file has it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TomlFlight {
    #[serde(rename = "version")]
    _version: Option<u32>,
    fps: Option<Spanned<f64>>,
    clearance: Option<Spanned<f64>>,
    #[serde(default)]
    key: Vec<TomlKey>,
}

/// One `[[key]]` of that file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TomlKey {
    time: Spanned<f64>,
    camera: Spanned<Position>,
    #[serde(default)]
    above_ground: bool,
    look_at: Option<Spanned<Position>>,
    roll: Option<Spanned<f64>>,
    fov: Option<Spanned<f64>>,
    sun: Option<Spanned<Vec<f64>>>,
}

/// Numbers that start with a place.
#[derive(Deserialize)]
#[serde(untagged, expecting = "it is a list of numbers, or text such as \"lonlat:7.66,45.98,4500\"")]
enum Position {
    OnMap(Vec<f64>),
    Text(String),
}

impl Position {
    fn on_map(&self, map_from_degrees: &dyn Fn(DVec2) -> Result<DVec2>) -> Result<Vec<f64>> {
        let text = match self {
            Self::OnMap(numbers) => return Ok(numbers.clone()),
            Self::Text(text) => text,
        };
        let (rest, is_in_degrees) = without_prefix(text);
        let mut numbers: Vec<f64> = rest.split(',').map(values::finite).collect::<Result<_>>()?;
        if let Some(place) = numbers.first_chunk_mut::<2>().filter(|_| is_in_degrees) {
            *place = map_from_degrees((*place).into())?.into();
        }
        Ok(numbers)
    }
}

impl TomlKey {
    fn look(&self, lines: &Lines) -> Result<Look> {
        let checked = |name: &str, span: Range<usize>, value: f64, range: RangeInclusive<f64>| {
            let (least, most) = range.into_inner();
            values::within(&value.to_string(), least, most).about(format!("line {}: {name}", lines.at(span.start)))
        };
        let number = |name, given: &Option<Spanned<f64>>, range| {
            given.as_ref().map(|it| checked(name, it.span(), *it.get_ref(), range)).transpose()
        };
        let sun = self.sun.as_ref().map(|sun| match sun.get_ref()[..] {
            [azimuth, elevation] => Ok([
                checked("the sun's azimuth", sun.span(), azimuth, -360.0..=360.0)?,
                checked("the sun's elevation", sun.span(), elevation, -90.0..=90.0)?,
            ]),
            _ => bail!("line {}: sun is [azimuth, elevation]", lines.at(sun.span().start)),
        });
        Ok(Look {
            roll: number("roll", &self.roll, ROLLS)?,
            fov: number("fov", &self.fov, FIELDS_OF_VIEW)?,
            sun: sun.transpose()?,
        })
    }
}

pub fn parse(text: &str, map_from_degrees: &dyn Fn(DVec2) -> Result<DVec2>) -> Result<CameraPath> {
    let lines = Lines::of(text);
    let line = |span: Range<usize>| lines.at(span.start);

    let version = text::from_toml::<TomlVersion>(text)?.version.unwrap_or(VERSION);
    ensure!(version == VERSION, "it is a flight of version {version}, and this Orogen reads up to version {VERSION}");
    let file: TomlFlight = text::from_toml(text)?;
    ensure!(!file.key.is_empty(), "it has no [[key]]");

    let key = |entry: &TomlKey| {
        let is_modest = |numbers: &[f64]| numbers.iter().all(|number| number.abs() < 1e12);
        ensure!(is_modest(&[*entry.time.get_ref()]), "line {}: the time is out of range", line(entry.time.span()));
        let numbers =
            |it: &Spanned<Position>| it.get_ref().on_map(map_from_degrees).about(format!("line {}", line(it.span())));
        let look_at = entry.look_at.as_ref().map(|point| match numbers(point)?[..] {
            ref all @ [x, y, ref z @ ..] if z.len() < 2 && is_modest(all) => Ok((DVec2::new(x, y), z.first().copied())),
            _ => bail!("line {}: look_at is [x, y] or [x, y, z]", line(point.span())),
        });
        let camera = match numbers(&entry.camera)?[..] {
            [x, y, z, heading, pitch] => Camera { x, y, z, heading, pitch },
            [x, y, z] if look_at.is_some() => Camera { x, y, z, heading: 0.0, pitch: 0.0 },
            _ => bail!(
                "line {}: camera is [x, y, z, heading, pitch], or [x, y, z] with look_at",
                line(entry.camera.span())
            ),
        };
        let (time_s, above_ground) = (*entry.time.get_ref(), entry.above_ground);
        Ok(Keyframe {
            time_s,
            camera,
            above_ground,
            look_at: look_at.transpose()?,
            look: entry.look(&lines)?,
            origin: Origin::Line(line(entry.time.span())),
        })
    };
    let mut flight = CameraPath::new(file.key.iter().map(key).collect::<Result<_>>()?);
    for (name, given, value, least, most) in [
        ("fps", file.fps, &mut flight.fps, 0.01, 1000.0),
        ("clearance", file.clearance, &mut flight.clearance_m, 0.0, 1e7),
    ] {
        if let Some(given) = given {
            let checked = values::within(&given.get_ref().to_string(), least, most);
            *value = checked.about(format!("line {}: {name}", line(given.span())))?;
        }
    }
    Ok(flight)
}

impl CameraPath {
    /// As a file that [`CameraPath::load`] reads. Only times, cameras and looks are kept.
    pub fn to_toml(&self) -> String {
        let key = |key: &Keyframe| {
            let Look { roll, fov, sun } = key.look;
            let lines = [
                Some(format!(
                    "\n[[key]]\ntime = {:.3}\ncamera = [{}]\n",
                    key.time_s,
                    key.camera.to_string().replace(',', ", ")
                )),
                roll.map(|roll| format!("roll = {roll:.2}\n")),
                fov.map(|fov| format!("fov = {fov:.2}\n")),
                sun.map(|[azimuth, elevation]| format!("sun = [{azimuth:.2}, {elevation:.2}]\n")),
            ];
            lines.into_iter().flatten().collect::<String>()
        };
        format!("version = {}\nfps = {}\n{}", VERSION, self.fps, self.keys.iter().map(key).collect::<String>())
    }
}
