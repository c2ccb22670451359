//! GeoJSON, which is also how GDAL hands over the features of any other format.

use std::sync::Arc;

use glam::{DVec2, DVec4};
use serde_json::Value;

use super::{
    feature::{Crs, Feature, Geometry, Heights, Layer, Style, position},
    simplestyle,
};
use crate::{
    error::{Context, Result, bail},
    util::text::quoted,
};

fn items(value: &Value) -> Result<&[Value]> {
    match value {
        Value::Array(items) => Ok(items),
        _ => bail!("{:.40} is not a list", value.to_string()),
    }
}

fn point(value: &Value) -> Result<DVec4> {
    let number = |index: usize| value[index].as_f64().filter(|number| number.abs() < 1e12);
    match (number(0), number(1)) {
        (Some(x), Some(y)) => Ok(position(DVec2::new(x, y), number(2))),
        _ => bail!("{:.40} is not a position of two or three numbers", value.to_string()),
    }
}

fn line(value: &Value) -> Result<Vec<DVec4>> {
    items(value)?.iter().map(point).collect()
}

/// Adds a collection, a feature or a geometry. The JSON parser limits the nesting.
pub fn add(value: &Value, properties: &Value, layer: &mut Layer) -> Result<()> {
    add_styled(value, &(simplestyle::style(properties, layer), simplestyle::label(properties).into()), layer)
}

fn add_styled(value: &Value, looks @ (style, label): &(Style, Arc<str>), layer: &mut Layer) -> Result<()> {
    if value.is_null() {
        layer.note("features without a place are left out".into());
        return Ok(());
    }
    let name = value["type"].as_str().unwrap_or_default();
    let geometry: fn(&Value) -> Result<Geometry> = match name.strip_prefix("Multi").unwrap_or(name) {
        "FeatureCollection" => {
            let mut features = (1..).zip(items(&value["features"]).about("features")?);
            return features
                .try_for_each(|(number, it)| add_styled(it, looks, layer).about(format!("feature {number}")));
        }
        "Feature" => return add(&value["geometry"], &value["properties"], layer),
        "GeometryCollection" => {
            return items(&value["geometries"])?.iter().try_for_each(|it| add_styled(it, looks, layer));
        }
        "Point" => |part| point(part).map(Geometry::Point),
        "LineString" => |part| line(part).map(Geometry::Line),
        "Polygon" => |part| items(part)?.iter().map(line).collect::<Result<_>>().map(Geometry::Polygon),
        _ => bail!("{} is no type of GeoJSON", quoted(name)),
    };
    let coordinates = &value["coordinates"];
    let parts = if name.starts_with("Multi") { items(coordinates)? } else { std::slice::from_ref(coordinates) };
    for part in parts.iter().filter(|part| part.as_array().is_none_or(|numbers| !numbers.is_empty())) {
        layer.features.push(Feature {
            geometry: geometry(part)?,
            heights: Heights::Logged,
            style: *style,
            label: label.clone(),
        });
    }
    Ok(())
}

pub fn parse(text: &str) -> Result<Layer> {
    let root: Value = serde_json::from_str(text).about("it is not JSON")?;
    // The first edition of the format let a file name a CRS, and GIS programs still do.
    let mut layer = Layer::new(match root["crs"]["properties"]["name"].as_str() {
        None => Crs::Unstated,
        Some(name) if name.ends_with("CRS84") || name.ends_with(":4326") => Crs::Degrees,
        // GDAL would also take the name of a file or a URL, and read it.
        Some(name) => {
            match name.rsplit([':', '/']).filter(|part| part.chars().all(char::is_alphanumeric)).collect::<Vec<_>>()[..]
            {
                [code, ref rest @ ..] if rest.iter().any(|part| part.eq_ignore_ascii_case("EPSG")) => {
                    Crs::Named(format!("EPSG:{code}"))
                }
                _ if name.starts_with("urn:") || name.starts_with("ESRI:") => Crs::Named(name.into()),
                _ => bail!("its CRS {} is neither an EPSG code nor a URN", quoted(name)),
            }
        }
    });
    add(&root, &Value::Null, &mut layer).map(|()| layer)
}
