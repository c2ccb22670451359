//! GPX: the points of its tracks, or else of its routes, or else its waypoints.

use glam::DVec2;
use roxmltree::Node;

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

/// The points of a kind below a node, but for those that say they have no fix.
pub fn fixes<'a>(node: Node<'a, 'a>, kind: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    all(node, kind).filter(|&node| child_text(node, "fix") != Some("none"))
}

pub fn fix_without_time(xml: &Xml, node: Node) -> Result<Point> {
    let origin = Origin::Line(xml.line_of(node));
    let number = |name: &str, text: Option<&str>| {
        values::within(text.unwrap_or_default(), -1e12, 1e12).about(format!("{origin}: {name}"))
    };
    let place = DVec2::new(number("lon", node.attribute("lon"))?, number("lat", node.attribute("lat"))?);
    let height = child_text(node, "ele").filter(|text| !values::means_missing(text));
    Ok(Point { z: height.map(|text| number("ele", Some(text))).transpose()?, ..Point::new(origin, place) })
}

pub fn parse(xml: &Xml) -> Result<Track> {
    let Some(kind) = ["trkpt", "rtept", "wpt"].into_iter().find(|kind| fixes(xml.root, kind).next().is_some()) else {
        bail!("it has no track point, route point or waypoint")
    };
    let point = |node: Node| {
        let point = fix_without_time(xml, node)?;
        Ok(Point { time_s: clock::moment(child_text(node, "time")).about(point.origin)?, ..point })
    };
    Ok(Track::logged(fixes(xml.root, kind).map(point).collect::<Result<_>>()?, Datum::Terrain))
}
