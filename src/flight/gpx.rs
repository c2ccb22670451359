//! GPX: the points of its tracks, or else of its routes, or else its waypoints.

use glam::DVec2;

use super::track::{Point, Track};
use crate::{
    error::{Context, Result, bail, ensure},
    util::{time, values},
};

/// The parser recurses, so deep nesting would overflow its stack.
const MAX_DEPTH: i64 = 64;

fn check_depth(text: &str) -> Result<()> {
    let mut depth = 0;
    for tag in text.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
        let closes_itself = tag.split('>').next().is_some_and(|inside| inside.ends_with('/'));
        depth = (depth + if tag.starts_with('/') { -1 } else { i64::from(!closes_itself) }).max(0);
        ensure!(depth < MAX_DEPTH, "it is not GPX: its elements nest too deeply");
    }
    Ok(())
}

pub fn parse(text: &str) -> Result<Track> {
    check_depth(text)?;
    let (xml, ends) = (text.trim_start(), text.match_indices('\n').map(|(offset, _)| offset).collect::<Vec<_>>());
    let document = roxmltree::Document::parse(xml).about("it is not well-formed XML (at line:column)")?;
    let named = |name: &'static str| document.descendants().filter(move |node| node.tag_name().name() == name);
    let Some(kind) = ["trkpt", "rtept", "wpt"].into_iter().find(|kind| named(kind).next().is_some()) else {
        bail!("it has no track point, route point or waypoint")
    };
    let point = |node: roxmltree::Node| {
        let line = 1 + ends.partition_point(|&end| end < node.range().start + text.len() - xml.len());
        let number = |name: &str, text: Option<&str>| {
            values::finite(text.unwrap_or_default()).about(format!("line {line}: {name}"))
        };
        let child = |name: &str| {
            node.children().find(|child| child.tag_name().name() == name)?.text().filter(|text| !text.trim().is_empty())
        };
        Ok(Point {
            line,
            place: DVec2::new(number("lon", node.attribute("lon"))?, number("lat", node.attribute("lat"))?),
            z: child("ele").map(|text| number("ele", Some(text))).transpose()?,
            time_s: child("time")
                .map(|text| time::unix_seconds(text.trim()).about(format!("line {line}")))
                .transpose()?,
            ..Point::default()
        })
    };
    Ok(Track {
        points: named(kind).map(point).collect::<Result<_>>()?,
        in_degrees: true,
        above_ground: false,
        is_logged: true,
    })
}
