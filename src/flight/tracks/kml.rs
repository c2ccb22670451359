//! KML: the points of its timed tracks, or else of its lines, or else of its rings, or else its placemarks.

use std::collections::HashSet;

use glam::DVec2;
use roxmltree::Node;

use super::{
    clock,
    track::{Datum, Origin, Point, Track},
};
use crate::{
    error::{Context, Result, bail, ensure},
    util::{
        values,
        xml::{Xml, all, child_text},
    },
};

fn point<'a>(origin: Origin, numbers: impl Iterator<Item = &'a str>) -> Result<Point> {
    let numbers = numbers.map(|text| values::within(text, -1e12, 1e12).about(format!("{origin}: {text:?}")));
    match numbers.collect::<Result<Vec<_>>>()?[..] {
        [x, y] => Ok(Point::new(origin, DVec2::new(x, y))),
        [x, y, z] => Ok(Point { z: Some(z), ..Point::new(origin, DVec2::new(x, y)) }),
        _ => bail!("{origin}: a place is a longitude, a latitude and perhaps a height"),
    }
}

/// The nth `when` goes with the nth `coord`, which is empty where there was no fix.
pub fn timed_points(xml: &Xml, track: Node) -> Result<Vec<Point>> {
    let (mut times, mut points) = (all(track, "when"), Vec::new());
    for place in all(track, "coord") {
        let (origin, when) = (Origin::Line(xml.line_of(place)), times.next().and_then(|when| when.text()));
        let numbers = place.text().unwrap_or_default().split([' ', ',', '\t', '\n']).filter(|it| !it.is_empty());
        if numbers.clone().next().is_some() {
            points.push(Point { time_s: clock::moment(when).about(origin)?, ..point(origin, numbers)? });
        }
    }
    Ok(points)
}

pub fn listed_points(xml: &Xml, geometry: Node) -> Result<Vec<Point>> {
    let mut points = Vec::new();
    for list in all(geometry, "coordinates").flat_map(|list| list.children()).filter(Node::is_text) {
        for (line, text) in (xml.line_of(list)..).zip(list.text().unwrap_or_default().lines()) {
            // Spaces part the places, but some programs put them around the commas too.
            let text = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
            for place in text.split_whitespace() {
                points.push(point(Origin::Line(line), place.split_terminator(','))?);
            }
        }
    }
    // A placemark should have one geometry. If it has thousands, they must not each look through all the others.
    let is_first =
        || !geometry.prev_siblings().skip(1).any(|other| other.tag_name().name() == geometry.tag_name().name());
    if let ([only], Some(placemark)) =
        (&mut points[..], geometry.parent().filter(|it| it.tag_name().name() == "Placemark" && is_first()))
    {
        let stamps = placemark.children().filter(|child| child.tag_name().name() == "TimeStamp");
        only.time_s = clock::moment(stamps.filter_map(|stamp| child_text(stamp, "when")).next()).about(only.origin)?;
    }
    Ok(points)
}

/// Without a mode, or with one that clamps to the ground, heights mean nothing.
pub fn datum_of(mode: Option<&str>) -> Option<Datum> {
    match mode? {
        "absolute" => Some(Datum::Terrain),
        "relativeToGround" | "relativeToSeaFloor" => Some(Datum::Ground),
        _ => None,
    }
}

/// Joins lines. They keep their heights only if all count them alike.
fn joined(mut lines: Vec<(Option<Datum>, Vec<Point>)>) -> Track {
    let ends = |points: &[Point]| [points[0], points[points.len() - 1]].map(|it| it.place.to_array().map(f64::to_bits));
    let in_the_air: HashSet<_> = lines.iter().filter(|line| line.0.is_some()).map(|line| ends(&line.1)).collect();
    // A glider's track often comes with its shadow on the ground.
    lines.retain(|(datum, points)| datum.is_some() || !in_the_air.contains(&ends(points)));
    let datum = lines[0].0.filter(|&first| lines.iter().all(|line| line.0 == Some(first)));
    let points = lines.into_iter().flat_map(|line| line.1).map(|point| Point { z: datum.and(point.z), ..point });
    Track::logged(points.collect(), datum.unwrap_or(Datum::Terrain))
}

pub fn check_modes(xml: &Xml) -> Result<()> {
    for mode in all(xml.root, "altitudeMode") {
        let text = mode.text().unwrap_or_default().trim();
        let is_known =
            ["", "absolute", "relativeToGround", "relativeToSeaFloor"].contains(&text) || text.starts_with("clamp");
        ensure!(is_known, "line {}: {text:?} is no altitudeMode", xml.line_of(mode));
    }
    Ok(())
}

pub fn parse(xml: &Xml) -> Result<Track> {
    check_modes(xml)?;
    let shared_mode = all(xml.root, "MultiTrack").find_map(|tracks| child_text(tracks, "altitudeMode"));
    for kind in ["Track", "LineString", "LinearRing", "Point"] {
        let mut lines = Vec::new();
        for geometry in all(xml.root, kind) {
            let points = if kind == "Track" { timed_points(xml, geometry) } else { listed_points(xml, geometry) }?;
            let datum = datum_of(child_text(geometry, "altitudeMode").or(shared_mode));
            lines.extend((!points.is_empty()).then_some((datum, points)));
        }
        if !lines.is_empty() {
            return Ok(joined(lines));
        }
    }
    ensure!(all(xml.root, "NetworkLink").next().is_none(), "it only links to another file; save that one instead");
    bail!("it has no track, line or point")
}
