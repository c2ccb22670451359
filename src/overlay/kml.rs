//! KML: the placemarks that are visible.

use std::sync::Arc;

use glam::DVec4;
use roxmltree::Node;

use super::{
    feature::{Crs, Feature, Geometry, Heights, Layer, Style, position},
    kml_style::{KmlStyle, Styles, is_off},
};
use crate::{
    error::{Result, ensure},
    flight::tracks::{
        Datum, Point,
        kml::{check_modes, datum_of, listed_points, timed_points},
    },
    util::xml::{Xml, all, child_text},
};

fn positions(points: Vec<Point>) -> Vec<DVec4> {
    points.into_iter().map(|point| position(point.place, point.z)).collect()
}

fn geometry(xml: &Xml, node: Node) -> Result<Option<Geometry>> {
    let listed = |node| listed_points(xml, node).map(positions);
    Ok(match node.tag_name().name() {
        "Point" => listed(node)?.first().copied().map(Geometry::Point),
        "LineString" | "LinearRing" => Some(Geometry::Line(listed(node)?)),
        "Track" => Some(Geometry::Line(positions(timed_points(xml, node)?))),
        "Polygon" => {
            let rings =
                ["outerBoundaryIs", "innerBoundaryIs"].map(|name| all(node, name).flat_map(|it| all(it, "LinearRing")));
            Some(Geometry::Polygon(rings.into_iter().flatten().map(listed).collect::<Result<_>>()?))
        }
        _ => None,
    })
}

/// Those within a node, whose `altitudeMode` is theirs unless they have their own.
fn add_geometries(xml: &Xml, parent: Node, found: &mut Vec<(Geometry, Heights)>) -> Result<()> {
    let shared_mode = child_text(parent, "altitudeMode");
    for node in parent.children() {
        let Some(geometry) = geometry(xml, node)? else {
            add_geometries(xml, node, found)?;
            continue;
        };
        let heights = match datum_of(child_text(node, "altitudeMode").or(shared_mode)) {
            None => Heights::Unused,
            Some(Datum::Ground) => Heights::AboveGround,
            Some(_) if node.tag_name().name() == "Track" => Heights::Logged,
            Some(_) => Heights::Absolute,
        };
        found.push((geometry, heights));
    }
    Ok(())
}

pub fn parse(xml: &Xml) -> Result<Layer> {
    check_modes(xml)?;
    let mut styles = Styles::new(xml.root);
    let (mut layer, mut hidden) = (Layer::new(Crs::Degrees), 0);
    for placemark in all(xml.root, "Placemark") {
        if is_off(placemark, "visibility") {
            hidden += 1;
            continue;
        }
        let (KmlStyle { style, is_bare }, mut found) = (styles.of(placemark), Vec::new());
        let label: Arc<str> = child_text(placemark, "name").unwrap_or_default().into();
        add_geometries(xml, placemark, &mut found)?;
        for (geometry, heights) in found {
            let width_px = if is_bare && matches!(geometry, Geometry::Polygon(_)) { 0.0 } else { style.width_px };
            layer.features.push(Feature {
                geometry,
                heights,
                style: Style { width_px, ..style },
                label: label.clone(),
            });
        }
    }
    let links = all(xml.root, "NetworkLink").next().is_some();
    ensure!(!layer.features.is_empty() || !links, "it only links to another file; save that one instead");
    ensure!(!layer.features.is_empty() || hidden == 0, "each of its placemarks has a <visibility> of 0");
    if hidden > 0 {
        layer.note(format!("{hidden} placemarks with a <visibility> of 0 are left out"));
    }
    if links || all(xml.root, "GroundOverlay").next().is_some() {
        layer.note("its links to other files and pictures are not followed".into());
    }
    Ok(layer)
}
