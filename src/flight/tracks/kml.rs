//! KML: the points of its timed tracks, or else of its lines, or else of its rings, or else its placemarks.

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
fn timed_points(xml: &Xml, track: Node) -> Result<Vec<Point>> {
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

fn listed_points(xml: &Xml, geometry: Node) -> Result<Vec<Point>> {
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
    if let ([only], Some(placemark)) = (&mut points[..], geometry.parent()) {
        let stamps = placemark.children().filter(|child| child.tag_name().name() == "TimeStamp");
        only.time_s = clock::moment(stamps.filter_map(|stamp| child_text(stamp, "when")).next()).about(only.origin)?;
    }
    Ok(points)
}

/// Without a mode, or with one that clamps to the ground, heights mean nothing.
fn datum_of(geometry: Node) -> Option<Datum> {
    match geometry.ancestors().take(2).find_map(|node| child_text(node, "altitudeMode"))? {
        "absolute" => Some(Datum::Terrain),
        "relativeToGround" | "relativeToSeaFloor" => Some(Datum::Ground),
        _ => None,
    }
}

pub fn parse(xml: &Xml) -> Result<Track> {
    for kind in ["Track", "LineString", "LinearRing", "Point"] {
        let (mut points, datum) = (Vec::new(), all(xml.root, kind).find_map(datum_of));
        // A glider's track often comes with its shadow on the ground.
        for geometry in all(xml.root, kind).filter(|&geometry| datum_of(geometry) == datum) {
            points.extend(if kind == "Track" { timed_points(xml, geometry) } else { listed_points(xml, geometry) }?);
        }
        if datum.is_none() {
            points.iter_mut().for_each(|point| point.z = None);
        }
        if !points.is_empty() {
            return Ok(Track::logged(points, datum.unwrap_or(Datum::Terrain)));
        }
    }
    ensure!(all(xml.root, "NetworkLink").next().is_none(), "it only links to another file; save that one instead");
    bail!("it has no track, line or point")
}
