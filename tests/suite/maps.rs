//! `orogen map`.

use gdal::raster::processing::dem::{HillshadeOptions, hillshade};
use glam::{DVec2, IVec2};
use serde_json::json;

use crate::support::{
    dem::{DEGREES, Dem, Folder, GLOBE, mountains, places},
    overlays::{collection, feature, red_line},
    rasters::band_of,
};

/// Of one raster against another that is moved by a part of a pixel.
fn correlation(a: &Dem, b: &Dem, shift: DVec2) -> f64 {
    let pairs: Vec<DVec2> =
        places(a.size - 8).map(|at| DVec2::new(a.at(at + 4).into(), b.between((at + 4).as_dvec2() + shift))).collect();
    let mean = pairs.iter().sum::<DVec2>() / pairs.len() as f64;
    let spread: DVec2 = pairs.iter().map(|pair| (pair - mean) * (pair - mean)).sum();
    pairs.iter().map(|pair| (pair - mean).element_product()).sum::<f64>() / spread.element_product().sqrt()
}

fn both_kinds(size: (i32, i32)) -> [Dem; 2] {
    [Dem::new(size, mountains), Dem::new(size, mountains).placed(DEGREES, [30.0, 3e-4, 0.0, 10.0, 0.0, -3e-4])]
}

#[test]
fn a_hillshade_lies_on_that_of_gdaldem_across_its_pieces() {
    for (dem, metres_per_unit) in both_kinds((1200, 90)).into_iter().zip([1.0, 110_000.0]) {
        let folder = Folder::new();
        folder.tiff("dem.tif", &dem);
        folder.succeed("map dem.tif -o map.tif --shading hillshade --sun 315,45");
        let theirs =
            hillshade(&dem.floats(), folder.path("gdal.tif"), HillshadeOptions::new().with_scale(metres_per_unit))
                .unwrap();
        let (ours, theirs) = (folder.band("map.tif", 1), band_of(&theirs, 1).map_heights(|_, it| it.max(0.0)));
        assert_eq!((ours.size, ours.geotransform), (dem.size, dem.geotransform));
        assert!(folder.band("map.tif", 4).heights.iter().all(|&alpha| alpha == 255.0));
        // The peak of a parabola through three correlations.
        for axis in [DVec2::X, DVec2::Y] {
            let [before, on, after] = [-1.0, 0.0, 1.0].map(|shift| correlation(&ours, &theirs, axis * shift));
            let shift_px = (after - before) / (2.0 * (2.0 * on - before - after));
            assert!(on > 0.95 && shift_px.abs() < 0.1, "{on} at {shift_px} px");
        }
    }
}

#[test]
fn a_map_has_its_bounds_its_holes_its_layers_and_its_overlays_in_their_places() {
    for dem in both_kinds((200, 150)) {
        let (folder, dem) =
            (Folder::new(), dem.map_heights(|at, height| if at.x + at.y < 60 { f32::NAN } else { height }));
        folder.tiff("dem.tif", &dem);
        folder.tiff("flood.tif", &dem.map_heights(|at, _| if at.x >= 150 { 1.0 } else { f32::NAN }));
        let place = |x: f64, y: f64| dem.map(DVec2::new(x, y)).to_array();
        let features = [
            red_line([place(50.0, 100.0), place(120.0, 100.0)], 3.0),
            feature("Point", place(100.0, 40.0), json!({"marker-color": "lime"})),
        ];
        folder.write("a.geojson", collection(&features));
        let ([west, north], [east, south]) = (place(9.5, 9.5), place(229.5, 139.5));
        let looks = "--shading hillshade --overlay a.geojson --layer flood.tif --ramp blues";
        folder
            .succeed(&format!("map dem.tif -o map.tif --bounds {west},{south},{east},{north} --resolution 10 {looks}"));
        let bands = [1, 2, 3, 4].map(|band| folder.band("map.tif", band));
        let [left, width, _, top, _, height] = bands[0].geotransform.unwrap();
        assert!(
            (left - west).abs() < width / 1e6
                && (top - north).abs() < width / 1e6
                && (660..730).contains(&bands[0].size.x)
        );
        let seen = |x: f64, y: f64| {
            let pixel = (DVec2::from(place(x, y)) - DVec2::new(left, top)) / DVec2::new(width, height);
            [0, 1, 2, 3].map(|band| bands[band].at(pixel.as_ivec2()) as u8)
        };
        assert_eq!(
            [seen(20.0, 20.0)[3], seen(40.0, 40.0)[3], seen(199.0, 50.0)[3], seen(200.0, 50.0)[3]],
            [0, 255, 255, 0]
        );
        assert_eq!([seen(80.0, 100.0), seen(100.0, 40.0)], [[255, 0, 0, 255], [0, 255, 0, 255]]);
        let blueness = |[red, _, blue, _]: [u8; 4]| i32::from(blue) - i32::from(red);
        assert!(
            blueness(seen(80.0, 101.2)) == 0 && blueness(seen(148.5, 70.0)) == 0 && blueness(seen(150.5, 70.0)) > 20
        );
    }
}

#[test]
fn a_map_of_a_planet_may_cross_its_seam() {
    let folder = GLOBE.in_folder();
    let seam = GLOBE.dem.geotransform.unwrap()[0];
    folder.succeed("map t.orogen -o whole.tif --shading hypsometric");
    folder.succeed(&format!(
        "map t.orogen -o part.tif --shading hypsometric --bounds={},-30,{},30",
        seam - 40.0,
        seam + 40.0
    ));
    let (whole, part) = (folder.band("whole.tif", 2), folder.band("part.tif", 2));
    assert_eq!((whole.size, whole.geotransform), (GLOBE.dem.size, GLOBE.dem.geotransform));
    let cell = whole.map(DVec2::ONE) - whole.map(DVec2::ZERO);
    let offset = ((part.map(DVec2::ZERO) - whole.map(DVec2::ZERO)) / cell).round().as_ivec2();
    let differs = |&at: &IVec2| (part.at(at) - whole.at((at + offset).rem_euclid(whole.size))).abs() > 3.0;
    assert_eq!(places(part.size).filter(differs).count(), 0);
    folder.run("map t.orogen -o a.png").expect(1, &["a.png", "GeoTIFF"]);
    folder.run("map t.orogen -o a.tif --resolution 0.01").expect(1, &["limit", "--bounds"]);
}
