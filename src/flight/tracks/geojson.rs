//! GeoJSON: the points of its lines, or else of its polygons' outer rings, or else its points.

use glam::DVec2;
use serde_json::Value;

use super::{
    clock,
    headings::{self, Role},
    track::{Datum, Origin, Point, Reading, Track},
};
use crate::error::{Context, Result, bail, ensure};

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Each geometry with its feature's properties. The JSON parser limits the nesting.
fn geometries<'a>(value: &'a Value, properties: &'a Value, found: &mut Vec<(&'a Value, &'a Value)>) {
    match value["type"].as_str() {
        Some("FeatureCollection") => items(&value["features"]).iter().for_each(|it| geometries(it, properties, found)),
        Some("Feature") => geometries(&value["geometry"], &value["properties"], found),
        Some("GeometryCollection") => {
            items(&value["geometries"]).iter().for_each(|it| geometries(it, properties, found))
        }
        _ => found.push((value, properties)),
    }
}

fn positions<'a>(geometry: &'a Value, kind: &str) -> Vec<&'a Value> {
    let (coordinates, name) = (&geometry["coordinates"], geometry["type"].as_str().unwrap_or_default());
    let parts = match name.strip_prefix("Multi") {
        Some(name) if name == kind => items(coordinates),
        None if name == kind => std::slice::from_ref(coordinates),
        _ => &[],
    };
    let of_part = |part: &'a Value| match kind {
        "Point" => std::slice::from_ref(part),
        "Polygon" => items(&part[0]),
        _ => items(part),
    };
    parts.iter().flat_map(of_part).collect()
}

fn flat(value: &Value) -> Vec<&Value> {
    value.as_array().map_or_else(|| vec![value], |items| items.iter().flat_map(flat).collect())
}

fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

/// The property that has a value for each of so many positions, and its unit. The format has no standard for these.
fn property(properties: &Value, role: Role, count: usize) -> Option<(Vec<&Value>, f64)> {
    let all = [properties, &properties["coordinateProperties"]].into_iter().filter_map(Value::as_object).flatten();
    let found = all.filter_map(|(name, value)| {
        let meaning = headings::meaning(name).or_else(|| headings::meaning(name.strip_suffix('s')?))?;
        let values = Some(flat(value)).filter(|values| values.len() == count && meaning.role == role)?;
        let is_ours = !meaning.is_qualified || clock::Stamp::parse(&text_of(values.first()?)).is_ok();
        is_ours.then_some((meaning, values))
    });
    found.min_by_key(|(it, _)| (it.is_qualified, it.rank)).map(|(it, values)| (values, it.factor.unwrap_or(1.0)))
}

pub fn parse(text: &str, reading: &Reading) -> Result<Track> {
    let (root, mut found): (Value, _) = (serde_json::from_str(text).about("it is not JSON")?, Vec::new());
    geometries(&root, &Value::Null, &mut found);
    let is_there = |kind: &&str| found.iter().any(|(geometry, _)| !positions(geometry, kind).is_empty());
    let Some(kind) = ["LineString", "Polygon", "Point"].into_iter().find(is_there) else {
        bail!("it is no GeoJSON with a line, a polygon or a point")
    };
    let (mut points, mut stamps) = (Vec::new(), Vec::new());
    for feature in found.chunk_by(|(_, one), (_, other)| std::ptr::eq(*one, *other)) {
        let positions: Vec<_> = feature.iter().flat_map(|(geometry, _)| positions(geometry, kind)).collect();
        let properties = feature[0].1;
        let [heights, times] = [Role::Z, Role::Time].map(|role| property(properties, role, positions.len()));
        for (index, position) in positions.into_iter().enumerate() {
            let origin = Origin::Number(points.len() + 1);
            let number = |value: &Value| value.as_f64().filter(|number| number.abs() < 1e12);
            let (Some(x), Some(y)) = (number(&position[0]), number(&position[1])) else {
                bail!("{origin}: a position is two or three numbers")
            };
            let z = number(&position[2])
                .or_else(|| heights.as_ref().and_then(|(all, unit_m)| Some(number(all[index])? * unit_m)));
            points.push(Point { z, ..Point::new(origin, DVec2::new(x, y)) });
            // A fourth number may also be a distance along the line.
            let fourth =
                Some(&position[3]).filter(|it| it.as_f64().is_some_and(|number| number > clock::LEAST_EPOCH_S));
            let time = times.as_ref().map(|(all, _)| all[index]).or(fourth).filter(|time| !time.is_null());
            let text = time.map(text_of);
            stamps.push(text.map(|text| clock::Stamp::parse(&text)).transpose().about(origin)?.flatten());
        }
    }
    let times = clock::resolve(&stamps, None, reading.note).seconds;
    points.iter_mut().zip(times).for_each(|(point, time_s)| point.time_s = time_s);

    // The first edition of the format let a file name a CRS, and GIS programs still do.
    let in_degrees = points.iter().any(|point| point.place.abs().cmple(DVec2::new(360.0, 90.0)).all());
    ensure!(
        in_degrees || points.iter().any(|point| (reading.is_over)(point.place)),
        "its places are neither degrees nor on the terrain. Convert it with `ogr2ogr -t_srs EPSG:4326`"
    );
    Ok(Track { in_degrees, ..Track::logged(points, Datum::Terrain) })
}
