//! Text that is as large, as deep or as lopsided as a file can be.

use std::fs::File;

use glam::DVec2;
use orogen::{Flight, Overlay};

use crate::support::{
    assert_says,
    dem::{DEGREES, Folder, SMALL, UTM, transform},
};

/// Work that grew with the square of this would not end.
const MANY: usize = 150_000;

fn degrees(x: f64, y: f64) -> String {
    let DVec2 { x, y } = transform(UTM, DEGREES)(SMALL.dem.map(DVec2::new(x, y)));
    format!("{x:.4},{y:.4}")
}

#[test]
fn what_many_features_share_is_worked_out_once() {
    let (folder, terrain, place) = (Folder::new(), SMALL.terrain(), degrees(100.0, 100.0));
    let (point, filler) = (format!("<Point><coordinates>{place}</coordinates></Point>"), "<a/>".repeat(MANY));
    let long_name = "n".repeat(10 * MANY);
    let properties: String = (0..MANY).map(|number| format!(r#""p{number}":0,"#)).collect();
    let points = vec![format!(r#"{{"type":"Point","coordinates":[{place}]}}"#); MANY].join(",");
    for (name, text) in [
        (
            "style.kml",
            format!(
                "<kml><Style id='a'>{filler}</Style>{}</kml>",
                format!("<Placemark><styleUrl>#a</styleUrl>{point}</Placemark>").repeat(MANY)
            ),
        ),
        ("points.kml", format!("<kml><Placemark>{}<name>{long_name}</name></Placemark></kml>", point.repeat(MANY))),
        (
            "points.geojson",
            format!(
                r#"{{"type":"Feature","properties":{{{properties}"name":"{long_name}"}},
                "geometry":{{"type":"GeometryCollection","geometries":[{points}]}}}}"#
            ),
        ),
    ] {
        let path = folder.write(name, text);
        Overlay::load(&terrain, &path).unwrap();
        Flight::load(&terrain, &path).unwrap();
    }
}

#[test]
fn text_that_is_too_long_too_deep_or_too_wide_is_refused() {
    let (folder, terrain) = (Folder::new(), SMALL.terrain());
    let attributes: String = (0..MANY).map(|number| format!(" a{number}=''")).collect();
    File::create(folder.path("long.gpx")).unwrap().set_len(1 << 40).unwrap();
    folder.write("deep.kml", "<kml>".repeat(MANY));
    folder.write("wide.kml", format!("<kml{attributes}/>"));
    folder.write("deep.geojson", r#"{"geometry":"#.repeat(MANY));
    for (name, cause) in
        [("long.gpx", "1 GB"), ("deep.kml", "64"), ("wide.kml", "1000 attributes"), ("deep.geojson", "recursion")]
    {
        assert_says(Overlay::load(&terrain, folder.path(name)).err().unwrap(), &[name, cause]);
        assert_says(Flight::load(&terrain, folder.path(name)).err().unwrap(), &[name, cause]);
    }
    let deep = folder.write("deep.toml", format!("a = {}", "[".repeat(MANY)));
    assert_says(Flight::load(&terrain, deep).err().unwrap(), &["deep.toml", "recurs"]);
    folder.run("report long.gpx").expect(1, &["long.gpx", "1 GB"]);
    folder.run("report deep.geojson").expect(1, &["deep.geojson"]);
}
