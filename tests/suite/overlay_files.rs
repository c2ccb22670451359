//! Overlays in every format and CRS, and files that are no good.

use std::path::Path;

use gdal::vector::{Geometry, LayerAccess, LayerOptions, OGRFieldType};
use glam::{DVec2, Vec4Swizzles};
use orogen::internals::{dataset::ground::Ground, overlay::PlacedOverlay};

use crate::support::{
    archives::zip,
    assert_says,
    dem::{DEGREES, Folder, GLOBE, SMALL, UTM, transform},
    rig::differing_pixels,
};

fn corners() -> [DVec2; 3] {
    [[20.0, 30.0], [90.0, 40.0], [60.0, 95.0]].map(|at| SMALL.dem.map(at.into()))
}

/// Each corner in a CRS, as `format` writes it, joined.
fn listed(crs: &str, format: impl Fn(f64, f64) -> String, between: &str) -> String {
    corners().map(transform(UTM, crs)).map(|it| format(it.x, it.y)).join(between)
}

fn load(path: impl AsRef<Path>) -> orogen::Result<PlacedOverlay> {
    PlacedOverlay::load(path.as_ref(), &Ground::new(SMALL.open()), false)
}

fn kml(placemarks: &str) -> String {
    let coordinates = listed(DEGREES, |x, y| format!("{x},{y},9000"), " ");
    format!(
        "<kml><Document>{}</Document></kml>",
        placemarks.replace("@", &format!("<coordinates>{coordinates}</coordinates>"))
    )
}

fn through_gdal(folder: &Folder, name: &str, driver: &str, crs: &str) {
    let mut file =
        gdal::DriverManager::get_driver_by_name(driver).unwrap().create_vector_only(folder.path(name)).unwrap();
    let srs = gdal::spatial_ref::SpatialRef::from_definition(crs).unwrap();
    let layer = file.create_layer(LayerOptions { name: "lines", srs: Some(&srs), ..Default::default() }).unwrap();
    layer.create_defn_fields(&[("STROKE", OGRFieldType::OFTString), ("stroke-width", OGRFieldType::OFTReal)]).unwrap();
    let mut feature = gdal::vector::Feature::new(layer.defn()).unwrap();
    feature
        .set_geometry(
            Geometry::from_wkt(&format!("LINESTRING ({})", listed(crs, |x, y| format!("{x} {y}"), ","))).unwrap(),
        )
        .unwrap();
    feature.set_field_string(0, "#102030").and(feature.set_field_double(1, 5.0)).and(feature.create(&layer)).unwrap();
}

#[test]
fn every_format_and_crs_gives_the_same_line() {
    let folder = Folder::new();
    let geojson = |crs: &str, member: &str| {
        let (points, style) =
            (listed(crs, |x, y| format!("[{x},{y}]"), ","), r##"{"stroke":"#102030","stroke-width":"5"}"##);
        format!(
            r#"{{"type":"Feature",{member}"properties":{style},"geometry":{{"type":"MultiLineString","coordinates":[[{points}]]}}}}"#
        )
    };
    folder.write("degrees.geojson", geojson(DEGREES, ""));
    folder.write("own.json", geojson(UTM, ""));
    folder
        .write("named.geojson", geojson("EPSG:3857", r#""crs":{"properties":{"name":"urn:ogc:def:crs:EPSG::3857"}},"#));
    let styled = kml("<Style id='a'><LineStyle><color>ff302010</color><width>5</width></LineStyle></Style>\
        <StyleMap id='b'><Pair><key>normal</key><styleUrl>#a</styleUrl></Pair></StyleMap>\
        <Placemark><styleUrl>#b</styleUrl><LineString>@</LineString></Placemark>");
    folder.write("a.kml", &styled);
    folder.write("doc.kml", &styled);
    zip(&folder, "a.kmz", &["doc.kml"]);
    std::fs::create_dir(folder.path("inner")).unwrap();
    folder.write("inner/a.kml", &styled);
    folder.write("doc.kml", "<kml><NetworkLink/></kml>");
    zip(&folder, "linked.kmz", &["doc.kml", "inner/a.kml"]);
    folder.write(
        "a.gpx",
        format!("<gpx><rte>{}</rte></gpx>", listed(DEGREES, |x, y| format!("<rtept lat='{y}' lon='{x}'/>"), "")),
    );
    through_gdal(&folder, "inner/a.shp", "ESRI Shapefile", "EPSG:2056");
    zip(&folder, "a.zip", &["inner/a.shp", "inner/a.shx", "inner/a.dbf", "inner/a.prj"]);
    through_gdal(&folder, "a.gpkg", "GPKG", DEGREES);

    for name in [
        "degrees.geojson",
        "own.json",
        "named.geojson",
        "a.kml",
        "a.kmz",
        "linked.kmz",
        "a.gpx",
        "inner/a.shp",
        "a.zip",
        "a.gpkg",
    ] {
        let [line] = &load(folder.path(name)).unwrap().lines[..] else { panic!("{name}") };
        let is_passed = |corner: &DVec2| line.points.iter().any(|point| point.xy().distance(*corner) < 0.05);
        assert!(corners().iter().all(is_passed) && !line.is_unclamped, "{name}: {line:?}");
        assert!(name == "a.gpx" || (line.colour, line.width_px) == ([0x10, 0x20, 0x30, 0xff], 5.0), "{name}: {line:?}");
    }
}

#[test]
fn kml_has_its_heights_holes_and_switches_and_a_table_its_names() {
    let folder = Folder::new();
    let read =
        |placemark: &str| load(folder.write("a.kml", kml(&format!("<Placemark>{placemark}</Placemark>")))).unwrap();
    let height_m = |mode| {
        let line = read(&format!("<LineString><altitudeMode>{mode}</altitudeMode>@</LineString>")).lines.remove(0);
        line.is_unclamped.then_some(line.points[0].z.round())
    };
    let ground_m = f64::from(SMALL.dem.at([20, 30].into()));
    assert_eq!(
        ["clampToGround", "absolute", "relativeToGround"].map(height_m),
        [None, Some(9000.0), Some((9000.0 + ground_m).round())]
    );
    let rings = "<Polygon><outerBoundaryIs><LinearRing>@</LinearRing></outerBoundaryIs><innerBoundaryIs><LinearRing>@</LinearRing></innerBoundaryIs></Polygon>";
    let bare =
        read(&format!("<Style><PolyStyle><color>80ff0000</color><outline>0</outline></PolyStyle></Style>{rings}"));
    assert!(bare.lines.is_empty() && bare.areas[0].rings.len() == 2 && bare.areas[0].colour == [0, 0, 255, 128]);
    let hollow = read(&format!("<Style><PolyStyle><fill>0</fill></PolyStyle></Style>{rings}"));
    assert!(hollow.lines.len() == 2 && hollow.areas.is_empty());
    assert_eq!(&*read("<name><![CDATA[<b>A & B]]></name><Point>@</Point>").marks[0].label, "<b>A & B");

    let table = load(
        folder.write("a.csv", format!("Name,lat,lon\n{}\n", listed(DEGREES, |x, y| format!("Hütte,{y},{x}"), "\n"))),
    )
    .unwrap();
    assert!(
        table.marks.len() == 3 && &*table.marks[0].label == "Hütte" && (table.marks[0].place.z - ground_m).abs() < 0.1
    );
}

#[test]
fn a_table_may_have_blank_rows_and_an_old_encoding_and_a_band_around_the_world_has_two_edges() {
    let (folder, [x, y]) = (Folder::new(), transform(UTM, DEGREES)(corners()[0]).to_array());
    let rows = [&b"name,lat,lon\nB,,\nCaf\xe9"[..], format!(",{y},{x}\n,,\n").as_bytes()].concat();
    let table = load(folder.write("a.csv", rows)).unwrap();
    assert!(table.marks.len() == 1 && &*table.marks[0].label == "Café");
    assert_says(table.notes.concat(), &["without a place"]);
    let band = r#"{"type":"Polygon","coordinates":[[[-180,-20],[180,-20],[180,20],[-180,20]]]}"#;
    let lines = PlacedOverlay::parse("band", band, &Ground::new(GLOBE.open())).unwrap().lines;
    let degrees: f64 =
        lines.iter().flat_map(|line| line.points.windows(2)).map(|it| it[0].xy().distance(it[1].xy())).sum();
    assert!((degrees - 720.0).abs() < 1e-6, "{degrees}");
}

#[test]
fn a_file_that_is_no_good_is_named_with_the_cause() {
    let folder = SMALL.in_folder();
    let point = |coordinates: &str| format!(r#"{{"type":"Point","coordinates":[{coordinates}]}}"#);
    let [x, y] = transform(UTM, DEGREES)(corners()[0]).to_array();
    through_gdal(&folder, "whole.shp", "ESRI Shapefile", UTM);
    ["shx", "dbf"]
        .iter()
        .for_each(|kind| drop(folder.write(&format!("cut.{kind}"), folder.read(&format!("whole.{kind}")))));
    folder.write("cut.shp", &folder.read("whole.shp")[..130]);
    assert_says(load(folder.path("cut.shp")).unwrap_err(), &["cut.shp", "damaged"]);
    for (name, text, words) in [
        ("far.geojson", point("100,10"), &["no feature is on the terrain", "100, 10"][..]),
        ("swapped.geojson", point(&format!("{y},{x}")), &["swapped"]),
        ("none.geojson", r#"{"type":"FeatureCollection","features":[]}"#.into(), &["no point, line or polygon"]),
        (
            "word.geojson",
            format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, point("1,\"x\"")),
            &["feature 1", "position"],
        ),
        (
            "file.geojson",
            point("1,2").replacen('{', r#"{"crs":{"properties":{"name":"a.prj"}},"#, 1),
            &["neither an EPSG code"],
        ),
        ("deep.geojson", format!("{{\"a\":{}", "[".repeat(99_999)), &["not JSON"]),
        ("cut.gpx", "<gpx><trk>".into(), &["well-formed"]),
        ("link.kml", "<kml><NetworkLink/></kml>".into(), &["links to another file"]),
        ("empty.kml", String::new(), &["empty"]),
        ("noise.shp", "noise".into(), &["no vector file"]),
    ] {
        folder.write(name, text);
        folder.run(&format!("render t.orogen -o out.png --overlay {name}")).expect(1, &[&[name][..], words].concat());
    }
    folder.run("render t.orogen -o out.png --overlay missing.gpx").expect(1, &["missing.gpx"]);
    folder.write("a.json", point(&format!("{x},{y}")));
    folder.run("render t.orogen -o out.png --overlay a.json --stats a.json").expect(1, &["an input too"]);
    assert!(!folder.path("out.png").exists());
}

#[test]
fn overlays_are_in_pictures_and_videos_and_not_in_a_mask_and_a_flown_track_can_be_shown() {
    let folder = SMALL.in_folder();
    folder.write(
        "a.gpx",
        format!(
            "<gpx><trk><trkseg>{}</trkseg></trk></gpx>",
            listed(DEGREES, |x, y| format!("<trkpt lat='{y}' lon='{x}'/>"), "")
        ),
    );
    let scene = "t.orogen --size 320x180 --quality low --shading hillshade";
    let orange = |name: &str| folder.picture(name).pixels.iter().filter(|pixel| **pixel == [0xff, 0x45, 0x1d]).count();
    folder.succeed(&format!("render {scene} -o a.png --overlay a.gpx"));
    folder.succeed(&format!("fly {scene} --headless --frames 2 --video film --overlay a.gpx"));
    assert!(orange("a.png") > 30 && orange("film/frame-000000.png") > 30);
    folder.succeed("render t.orogen --size 320x180 --shading mask -o with.png --overlay a.gpx");
    folder.succeed("render t.orogen --size 320x180 --shading mask -o without.png");
    assert_eq!(differing_pixels(&folder.picture("with.png"), &folder.picture("without.png"), 0), 0);

    // The track is solid up to its traveller, and faint beyond.
    folder.succeed(&format!("fly {scene} --headless --frames 5 --video flown --path a.gpx --show-track --height 600"));
    let first_row = |frame: u32, colour: [u8; 3]| {
        folder
            .picture(&format!("flown/frame-00000{frame}.png"))
            .pixels
            .iter()
            .position(|pixel| *pixel == colour)
            .unwrap()
            / 320
    };
    assert!(orange("flown/frame-000000.png") < 10);
    for frame in [1, 4] {
        let [solid, traveller] = [[0xff, 0x45, 0x1d], [20, 110, 255]].map(|colour| first_row(frame, colour));
        assert!((90..150).contains(&traveller) && solid.abs_diff(traveller) < 18, "{solid} and {traveller}");
    }
}

#[test]
fn a_zip_may_hold_any_vector_files_and_each_is_drawn_once() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("gis")).unwrap();
    through_gdal(&folder, "gis/roads.tab", "MapInfo File", DEGREES);
    through_gdal(&folder, "paths.gpkg", "GPKG", UTM);
    through_gdal(&folder, "paths.fgb", "FlatGeobuf", UTM);
    folder.write("fields.csv", "name,meaning\nstroke,a colour\n");
    let members =
        ["gis/roads.tab", "gis/roads.map", "gis/roads.id", "gis/roads.dat", "paths.gpkg", "paths.fgb", "fields.csv"];
    let overlay = load(zip(&folder, "a.zip", &members)).unwrap();
    assert!(overlay.lines.len() == 2 && overlay.notes.is_empty(), "{:?}", overlay.notes);
}

#[test]
fn heights_are_in_the_unit_of_their_crs_and_a_hidden_folder_hides_all_within_it() {
    let folder = Folder::new();
    let in_feet = "+proj=utm +zone=32 +datum=WGS84 +units=ft";
    for (crs, height_m) in [("EPSG:32632+8228", 6096.0), (in_feet, 6096.0), (UTM, 20_000.0)] {
        let mut file =
            gdal::DriverManager::get_driver_by_name("GPKG").unwrap().create_vector_only(folder.path("a.gpkg")).unwrap();
        let srs = gdal::spatial_ref::SpatialRef::from_definition(crs).unwrap();
        let mut layer =
            file.create_layer(LayerOptions { name: "lines", srs: Some(&srs), ..Default::default() }).unwrap();
        let line = format!("LINESTRING Z ({})", listed(crs, |x, y| format!("{x} {y} 20000"), ","));
        layer.create_feature(Geometry::from_wkt(&line).unwrap()).unwrap();
        drop(file);
        assert_eq!(load(folder.path("a.gpkg")).unwrap().lines[0].points[0].z.round(), height_m, "{crs}");
    }
    let line = "<Placemark><visibility>1</visibility><LineString>@</LineString></Placemark>";
    let text = kml(&format!(
        "<visibility>0</visibility>{line}<Folder><visibility>0</visibility><Folder>{line}</Folder></Folder>"
    ));
    assert_eq!(load(folder.write("a.kml", text)).unwrap().lines.len(), 1);
}
