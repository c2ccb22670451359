//! GPX: the points of its tracks, or else of its routes, or else its waypoints.

use glam::DVec2;

use super::{
    clock,
    track::{Datum, Origin, Point, Track},
};
use crate::{
    error::{Context, Result, bail},
    util::{
        values,
        xml::{Xml, all, child_text},
    },
};

pub fn parse(xml: &Xml) -> Result<Track> {
    let fixes = |kind| all(xml.root, kind).filter(|&node| child_text(node, "fix") != Some("none"));
    let Some(kind) = ["trkpt", "rtept", "wpt"].into_iter().find(|kind| fixes(kind).next().is_some()) else {
        bail!("it has no track point, route point or waypoint")
    };
    let point = |node: roxmltree::Node| {
        let origin = Origin::Line(xml.line_of(node));
        let number = |name: &str, text: Option<&str>| {
            values::within(text.unwrap_or_default(), -1e12, 1e12).about(format!("{origin}: {name}"))
        };
        let place = DVec2::new(number("lon", node.attribute("lon"))?, number("lat", node.attribute("lat"))?);
        let height = child_text(node, "ele").filter(|text| !values::means_missing(text));
        Ok(Point {
            z: height.map(|text| number("ele", Some(text))).transpose()?,
            time_s: clock::moment(child_text(node, "time")).about(origin)?,
            ..Point::new(origin, place)
        })
    };
    Ok(Track::logged(fixes(kind).map(point).collect::<Result<_>>()?, Datum::Terrain))
}
