//! KML: the placemarks that are visible, with their styles.

use std::collections::HashMap;

use glam::DVec4;
use roxmltree::Node;

use super::feature::{Colour, Crs, Feature, Geometry, Heights, Layer, Style, WIDEST_PX, position, with_opacity};
use crate::{
    error::{Result, ensure},
    flight::tracks::{
        Datum, Point,
        kml::{check_modes, datum_of, listed_points, timed_points},
    },
    util::{
        values,
        xml::{Xml, all, child_text},
    },
};

/// A map of styles may name another map.
const MOST_LINKS: usize = 4;

type Styles<'a> = HashMap<&'a str, Node<'a, 'a>>;

/// KML writes alpha, blue, green and red.
fn colour(node: Node) -> Option<Colour> {
    let digits = child_text(node, "color")?.trim_start_matches('#');
    let opaque = if digits.len() == 6 { 0xff00_0000 } else { 0 };
    u32::from_str_radix(digits, 16).ok().map(|abgr| (abgr | opaque).to_le_bytes())
}

fn is_off(node: Node, name: &str) -> bool {
    matches!(child_text(node, name), Some("0" | "false"))
}

/// Applies the style that a placemark or a pair links to, and then its own.
fn apply<'a>(owner: Node<'a, 'a>, styles: &Styles<'a>, links: usize, style: &mut Style) {
    let linked = child_text(owner, "styleUrl").and_then(|url| styles.get(url.rsplit('#').next()?)).copied();
    for node in linked.into_iter().chain(owner.children()).filter(|_| links < MOST_LINKS) {
        match node.tag_name().name() {
            "StyleMap" => {
                let normal = all(node, "Pair").find(|&pair| child_text(pair, "key") != Some("highlight"));
                normal.into_iter().for_each(|pair| apply(pair, styles, links + 1, style));
            }
            "Style" | "CascadingStyle" => apply_style(node, style),
            _ => {}
        }
    }
}

fn apply_style(node: Node, style: &mut Style) {
    if let Some(line) = all(node, "LineStyle").next() {
        let width_px = child_text(line, "width").and_then(|text| values::not_negative(text).ok());
        style.width_px = width_px.map_or(style.width_px, |px| px.min(WIDEST_PX) as f32);
        style.stroke = colour(line).unwrap_or(style.stroke);
    }
    if let Some(polygon) = all(node, "PolyStyle").next() {
        style.fill = if is_off(polygon, "fill") { Some([0; 4]) } else { colour(polygon).or(style.fill) };
    }
    style.marker = all(node, "IconStyle").find_map(colour).map_or(style.marker, |it| with_opacity(it, u8::MAX));
}

/// It counts only for polygons, so it is no part of [`Style`].
fn has_outline<'a>(owner: Node<'a, 'a>, styles: &Styles<'a>, links: usize) -> bool {
    let linked = all(owner, "styleUrl").next().and_then(|url| styles.get(url.text()?.trim().rsplit('#').next()?));
    match all(owner, "PolyStyle").next() {
        Some(polygon) => !is_off(polygon, "outline"),
        None => links >= MOST_LINKS || linked.is_none_or(|&linked| has_outline(linked, styles, links + 1)),
    }
}

fn positions(points: Vec<Point>) -> Vec<DVec4> {
    points.into_iter().map(|point| position(point.place, point.z)).collect()
}

fn geometry(xml: &Xml, node: Node) -> Result<Option<Geometry>> {
    let listed = |node| listed_points(xml, node).map(positions);
    let is_boundary = || node.ancestors().any(|it| it.tag_name().name() == "Polygon");
    Ok(match node.tag_name().name() {
        "Point" => listed(node)?.first().copied().map(Geometry::Point),
        "LineString" => Some(Geometry::Line(listed(node)?)),
        "LinearRing" if !is_boundary() => Some(Geometry::Line(listed(node)?)),
        "Track" => Some(Geometry::Line(positions(timed_points(xml, node)?))),
        "Polygon" => {
            let rings =
                ["outerBoundaryIs", "innerBoundaryIs"].map(|name| all(node, name).flat_map(|it| all(it, "LinearRing")));
            Some(Geometry::Polygon(rings.into_iter().flatten().map(listed).collect::<Result<_>>()?))
        }
        _ => None,
    })
}

pub fn parse(xml: &Xml) -> Result<Layer> {
    check_modes(xml)?;
    let named = |node: Node<'_, '_>| node.attributes().any(|it| it.name() == "id");
    let with_ids = xml.root.descendants().filter(|node| node.tag_name().name().contains("Style") && named(*node));
    let styles: Styles =
        with_ids.filter_map(|node| Some((node.attributes().find(|it| it.name() == "id")?.value(), node))).collect();
    let (mut layer, mut hidden) = (Layer::new(Crs::Degrees), 0);
    for placemark in all(xml.root, "Placemark") {
        if is_off(placemark, "visibility") {
            hidden += 1;
            continue;
        }
        let mut style = Style::default();
        apply(placemark, &styles, 0, &mut style);
        for node in placemark.descendants() {
            let Some(geometry) = geometry(xml, node)? else { continue };
            let mode = child_text(node, "altitudeMode").or_else(|| child_text(node.parent()?, "altitudeMode"));
            let heights = match datum_of(mode) {
                None => Heights::Unused,
                Some(Datum::Ground) => Heights::AboveGround,
                Some(_) if node.tag_name().name() == "Track" => Heights::Logged,
                Some(_) => Heights::Absolute,
            };
            let is_bare = matches!(geometry, Geometry::Polygon(_)) && !has_outline(placemark, &styles, 0);
            let style = Style { width_px: if is_bare { 0.0 } else { style.width_px }, ..style };
            layer.features.push(Feature {
                geometry,
                heights,
                style,
                label: child_text(placemark, "name").unwrap_or_default().into(),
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
