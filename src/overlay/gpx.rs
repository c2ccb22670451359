//! GPX: each segment of a track, each route, and each waypoint with its name.

use roxmltree::Node;

use super::feature::{Crs, Feature, Geometry, Heights, Layer, Style, position};
use crate::{
    error::Result,
    flight::tracks::gpx::{fix_without_time, fixes},
    util::xml::{Xml, all, child_text},
};

pub fn parse(xml: &Xml) -> Result<Layer> {
    let mut layer = Layer::new(Crs::Degrees);
    let place = |node: Node| fix_without_time(xml, node).map(|fix| position(fix.place, fix.z));
    for (line, point) in [("trkseg", "trkpt"), ("rte", "rtept")] {
        for node in all(xml.root, line) {
            let mut points: Vec<_> = fixes(node, point).map(place).collect::<Result<_>>()?;
            // A receiver without a fix logs 0, 0.
            points.retain(|point| point.x != 0.0 || point.y != 0.0);
            layer.features.push(Feature::new(Geometry::Line(points), Heights::Logged, Style::default()));
        }
    }
    for node in fixes(xml.root, "wpt") {
        let label = child_text(node, "name").unwrap_or_default().into();
        layer
            .features
            .push(Feature { label, ..Feature::new(Geometry::Point(place(node)?), Heights::Unused, Style::default()) });
    }
    Ok(layer)
}
