//! Elevation as people have it: each format and convention gives the right heights in the right place.

use gdal::{Metadata, raster::ColorInterpretation};
use glam::{DVec2, IVec2};
use orogen::{HeightEncoding, RawType};

use crate::support::{
    assert_says,
    dem::{DEGREES, Dem, Folder, UTM, mountains, picture_of},
};

fn source() -> Dem {
    Dem::new((83, 61), mountains)
}

fn assert_same_terrain(folder: &Folder, path: std::path::PathBuf, dem: &Dem) {
    let built = folder.build(&path);
    built.dem().assert_near(dem, 1e-3);
    assert!(built.dem().map(DVec2::ZERO).distance(dem.map(DVec2::ZERO)) < 1e-3, "{path:?}");
    assert_says(built.notes, &["83 × 61 samples", "30.00 × 30.00 m", "heights in metres", "voids:"]);
}

#[test]
fn every_format_gives_the_same_terrain_in_the_same_place() {
    let (folder, dem) = (Folder::new(), source());
    for (name, format, raster) in [
        ("a.tif", "GTiff COMPRESS=LZW", dem.integers()),
        ("cloud.tif", "COG", dem.floats()),
        ("a.asc", "AAIGrid", dem.floats()),
        ("a.bil", "EHdr", dem.integers()),
        ("b.flt", "EHdr", dem.floats()),
        ("a.bt", "BT", dem.floats()),
        ("a.xyz", "XYZ", dem.floats()),
        ("a.png", "PNG WORLDFILE=YES", dem.with_bands(1, |at, _| dem.at(at) as u16)),
        ("a.vrt", "VRT", gdal::Dataset::open(folder.tiff("inner.tif", &dem)).unwrap()),
        ("высота 富士 'a' <b>&.tif", "GTiff", dem.floats()),
    ] {
        assert_same_terrain(&folder, folder.save(name, format, &raster), &dem);
    }
}

#[test]
fn netcdf_gives_the_same_terrain_in_the_same_place() {
    let (folder, dem) = (Folder::new(), source());
    assert_same_terrain(&folder, folder.save("a.nc", "netCDF", &dem.floats()), &dem);
}

#[test]
fn a_text_grid_with_a_byte_order_mark_keeps_its_heights_and_its_crs() {
    let folder = Folder::new();
    let text =
        format!("\u{feff}{}", std::fs::read_to_string(folder.save("a.asc", "AAIGrid", &source().floats())).unwrap());
    for bytes in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
        let built = folder.build(folder.write("a.asc", bytes));
        built.dem().assert_near(&source(), 1e-3);
        assert_says(built.notes, &["UTM zone 32N"]);
    }
}

/// The tile at 45° N, 6° E, in records of 1024 bytes. Newer versions of GDAL read this format, but no longer write it.
fn usgs_dem(heights: &[f32], side: usize) -> String {
    let reals = |numbers: &[f64]| numbers.iter().map(|number| format!("{number:24.1}")).collect::<String>();
    let [west, east, south, north] = [6.0, 7.0, 45.0, 46.0].map(|degrees| degrees * 3600.0);
    let step = 3600.0 / (side - 1) as f64;
    let mut text = String::new();
    let mut put = |offset: usize, field: String| text += &(" ".repeat(offset - text.len()) + &field);
    // A regular grid, in longitude and latitude; seconds of arc and metres, with four corners; WGS 84.
    put(144, [1, 1, 0, 0].map(|code| format!("{code:6}")).concat());
    put(528, [3, 2, 4].map(|code| format!("{code:6}")).concat());
    put(546, reals(&[west, south, west, north, east, north, east, south, 0.0, 100.0]));
    put(816, format!("{step:12.1}{step:12.1}{:12.1}{:6}{side:6}", 1.0, 1));
    put(890, " 3".into());
    for column in 0..side {
        let start = reals(&[west + column as f64 * step, south, 0.0, 0.0, 100.0]);
        let profile: String = (0..side).rev().map(|row| format!("{:6}", heights[row * side + column])).collect();
        put(1024 * (column + 1), format!("{:6}{:6}{side:6}{:6}{start}{profile}", 1, column + 1, 1));
    }
    put(1024 * (side + 1), String::new());
    text
}

#[test]
fn tiles_of_a_degree_come_as_hgt_zipped_hgt_dted_and_usgs_dem() {
    let tile = |side: i32| {
        let cell = 1.0 / f64::from(side - 1);
        Dem::new((side, side), |at| (at.x / 40 + 3 * (at.y / 50)) as f32)
            .placed(DEGREES, [6.0 - cell / 2.0, cell, 0.0, 46.0 + cell / 2.0, 0.0, -cell])
    };
    let (folder, large) = (Folder::new(), tile(1201));
    let hgt: Vec<u8> = large.heights.iter().flat_map(|&height| (height as i16).to_be_bytes()).collect();
    let driver = gdal::DriverManager::get_driver_by_name("SRTMHGT").unwrap();
    large
        .integers()
        .create_copy(
            &driver,
            format!("/vsizip/{}/N45E006.hgt", folder.path("N45E006.hgt.zip").display()),
            &Default::default(),
        )
        .unwrap();
    for (path, dem) in [
        (folder.write("N45E006.hgt", hgt), &large),
        (folder.path("N45E006.hgt.zip"), &large),
        (folder.save("n45.dt0", "DTED", &tile(121).integers()), &tile(121)),
        (folder.write("a.dem", usgs_dem(&tile(121).heights, 121)), &tile(121)),
    ] {
        let built = folder.try_build(&[&path], |options| options.max_error = 50.0).unwrap().dem();
        built.assert_near(dem, 1e-3);
        assert!(built.map(DVec2::ZERO).distance(DVec2::new(6.0, 46.0)) < 1e-7, "{path:?}");
    }
}

#[test]
fn heightmaps_without_a_header_or_a_georeference_say_what_was_guessed() {
    let (folder, square, dem) = (Folder::new(), Dem::new((65, 65), mountains), source());
    let raw =
        |dem: &Dem, bytes: fn(f32) -> Vec<u8>| dem.heights.iter().flat_map(|&height| bytes(height)).collect::<Vec<_>>();
    for (name, bytes, kind) in [
        ("a.r16", raw(&square, |height| (height as u16).to_le_bytes().into()), "u16le"),
        ("a.raw", raw(&square, |height| (height as u16).to_be_bytes().into()), "u16be"),
        ("a.r32", raw(&square, |height| height.to_le_bytes().into()), "f32le"),
    ] {
        let built = folder.build(folder.write(name, bytes));
        built.dem().assert_near(&square, 1e-3);
        assert_says(built.notes, &["--raw-size 65x65", kind, "--cell-size"]);
    }
    let oblong = folder.write("b.raw", raw(&dem, |height| (height as i16).to_le_bytes().into()));
    assert_says(folder.refusal(&oblong, |_| {}), &["b.raw", "--raw-size"]);
    let built = folder.try_build(&[oblong], |options| {
        let source = &mut options.source;
        (source.raw_size, source.raw_type, source.cell_size) = (Some([83, 61]), Some(RawType::I16le), Some(7.0));
        (source.z_scale, source.z_offset) = (Some(0.5), Some(-900.0));
    });
    let built = built.unwrap();
    built.dem().assert_near(&dem.map_heights(|_, height| height / 2.0 - 900.0), 1e-3);
    assert!(
        built.dataset.placement().cell_m() == DVec2::splat(7.0) && !built.notes.contains("warning"),
        "{}",
        built.notes
    );
}

#[test]
fn heights_in_colours_are_told_apart_and_a_photograph_is_refused() {
    let (folder, dem) = (Folder::new(), source().map_heights(|at, height| height - 1500.0 + (at.x % 2) as f32 / 2.0));
    for (flag, scale, offset) in [("terrarium", 256.0, 32768.0), ("terrain-rgb", 10.0, 10000.0)] {
        let colours = dem.with_bands(3, |at, band| {
            (((f64::from(dem.at(at)) + offset) * scale).round() as u32).to_be_bytes()[1 + band]
        });
        let built = folder.build(folder.save("tile.png", "PNG", &colours));
        built.dem().assert_near(&dem, 2e-3);
        assert_says(built.notes, &[&format!("--encoding {flag}")]);
    }
    let photo = folder.save("photo.jpg", "JPEG", &picture_of(&dem));
    assert_says(folder.refusal(&photo, |_| {}), &["photo.jpg", "picture", "--imagery"]);
    folder.try_build(&[photo], |options| options.source.encoding = Some(HeightEncoding::Band)).unwrap();
}

#[test]
fn scale_offset_and_feet_become_metres() {
    let (folder, dem) = (Folder::new(), source());
    let scaled = dem.integers();
    scaled.rasterband(1).unwrap().set_scale(0.1).unwrap();
    scaled.rasterband(1).unwrap().set_offset(-430.25).unwrap();
    folder
        .build(folder.save("a.tif", "GTiff", &scaled))
        .dem()
        .assert_near(&dem.map_heights(|_, stored| stored * 0.1 - 430.25), 1e-3);

    let in_feet = dem.clone().placed("EPSG:2232+6360", [3e6, 100.0, 0.0, 1.6e6, 0.0, -100.0]);
    let built = folder.build(folder.tiff("feet.tif", &in_feet));
    built.dem().assert_near(&dem.map_heights(|_, feet| feet * 1200.0 / 3937.0), 2e-3);
    assert!((built.dataset.placement().cell_m().x - 30.480_061).abs() < 1e-5);
    let unlabelled =
        folder.build(folder.tiff("mapped.tif", &in_feet.clone().placed("EPSG:2232", in_feet.geotransform.unwrap())));
    assert_says(unlabelled.notes, &["mapped in feet", "--z-scale 0.3048"]);
}

#[test]
fn turned_mirrored_oblong_and_thin_grids_keep_their_samples() {
    let folder = Folder::new();
    for (size, geotransform) in [
        ((83, 61), [4e5, 30.0, 0.0, 5e6, 0.0, 30.0]),
        ((83, 61), [4e5, 24.0, 18.0, 5e6, 18.0, -24.0]),
        ((83, 61), [4e5, 10.0, 0.0, 5e6, 0.0, -45.0]),
        ((2, 900), [4e5, 30.0, 0.0, 5e6, 0.0, -30.0]),
        ((900, 2), [4e5, 30.0, 0.0, 5e6, 0.0, -30.0]),
    ] {
        let dem = Dem::new(size, |at| mountains(at) - 1500.0).placed(UTM, geotransform);
        let built = folder.build(folder.tiff("a.tif", &dem));
        built.dem().assert_near(&dem, 1e-3);
        assert!(built.dem().geotransform == dem.geotransform && !built.notes.contains("resampled"));
        folder.succeed("verify out.orogen --source a.tif");
    }
    assert_says(
        folder.refusal(folder.tiff("line.tif", &Dem::new((1, 50), mountains)), |_| {}),
        &["line.tif", "1 × 50"],
    );
}

#[test]
fn a_sample_of_a_pixel_is_point_file_lies_at_its_tie_point() {
    let (folder, dem) = (Folder::new(), source());
    let mut raster = dem.floats();
    raster.set_metadata_item("AREA_OR_POINT", "Point", "").unwrap();
    let path = folder.save("a.tif", "GTiff", &raster);
    let tie_point: Vec<u8> = [400_015f64, 5_099_985.0].iter().flat_map(|number| number.to_le_bytes()).collect();
    assert!(folder.read("a.tif").windows(16).any(|bytes| bytes == tie_point));
    assert_eq!(folder.build(path).dem().map(DVec2::ZERO), DVec2::new(400_015.0, 5_099_985.0));
}

#[test]
fn the_crs_sets_the_surface_and_its_scale() {
    let folder = Folder::new();
    let mercator =
        folder.build(folder.tiff("a.tif", &source().placed("EPSG:3857", [0.0, 30.0, 0.0, 8_400_652.9, 0.0, -30.0])));
    assert!((mercator.dataset.placement().cell_m().x - 15.0).abs() < 0.01);
    let mars = folder.build(
        folder
            .tiff("b.tif", &source().placed("+proj=longlat +a=3396190 +b=3376200", [0.0, 0.01, 0.0, 18.0, 0.0, -0.01])),
    );
    let (equatorial_m, polar_m) = mars.dataset.placement().radii().unwrap();
    assert!(equatorial_m == 3_396_190.0 && (polar_m - 3_376_200.0).abs() < 1e-3);

    let mislabelled = folder.tiff("c.tif", &source().placed(UTM, [7.0, 0.001, 0.0, 46.0, 0.0, -0.001]));
    assert_says(folder.refusal(&mislabelled, |_| {}), &["c.tif", "degrees", "--crs"]);
    assert!(
        folder
            .try_build(&[mislabelled], |options| options.source.crs = Some(DEGREES.into()))
            .unwrap()
            .dataset
            .placement()
            .radii()
            .is_some()
    );
}

#[test]
fn no_data_of_every_kind_is_filled_inside_and_left_out_at_the_rim() {
    let (folder, slope) = (Folder::new(), Dem::new((300, 200), |at| 900.0 + (at.x + 2 * at.y) as f32));
    let (is_collar, is_void) = (|at: IVec2| at.x + at.y < 40, |at: IVec2| (at - 128).length_squared() < 20 * 20);
    let with = |value: f32| slope.map_heights(|at, height| if is_collar(at) || is_void(at) { value } else { height });
    let tagged = with(-1.0).integers();
    tagged.rasterband(1).unwrap().set_no_data_value(Some(-1.0)).unwrap();
    let zeroed = with(0.0);
    let masked =
        zeroed.with_bands(
            2,
            |at, band| if band == 0 { zeroed.at(at) as u16 } else { u16::from(zeroed.at(at) > 0.0) * 65535 },
        );
    masked.rasterband(2).unwrap().set_color_interpretation(ColorInterpretation::AlphaBand).unwrap();
    let untagged =
        [f32::NAN, -32767.0, -9999.0, 32767.0, f32::MIN].map(|value| (with(value).floats(), !value.is_nan()));
    for (raster, warns) in [(tagged, false), (masked, false)].into_iter().chain(untagged) {
        let built = folder.build(folder.save("a.tif", "GTiff", &raster));
        built.dem().assert_near(&slope.map_heights(|at, height| if is_collar(at) { f32::NAN } else { height }), 4.0);
        assert_eq!(
            (built.dataset.description().height_range, built.notes.contains("--nodata")),
            ([940.0, 1597.0], warns)
        );
    }
    let built =
        folder.try_build(&[folder.tiff("a.tif", &zeroed)], |options| options.source.nodata = Some(0.0)).unwrap();
    assert_eq!(built.dataset.description().height_range[0], 940.0);
    assert_says(
        folder.refusal(folder.tiff("none.tif", &slope.map_heights(|_, _| f32::NAN)), |_| {}),
        &["none.tif", "nodata"],
    );
}

#[test]
fn a_trench_that_passes_through_a_sentinel_is_terrain() {
    let (folder, trench) = (Folder::new(), Dem::new((60, 60), |at| -9950.0 - (at.x + at.y) as f32));
    folder.build(folder.save("a.tif", "GTiff", &trench.integers())).dem().assert_near(&trench, 1e-3);
}

#[test]
fn files_that_are_absurd_cut_short_or_not_rasters_are_refused_by_name() {
    let folder = Folder::new();
    let vrt = |side: &str| {
        format!(
            r#"<VRTDataset rasterXSize="{side}" rasterYSize="{side}"><VRTRasterBand dataType="Int16" band="1"/></VRTDataset>"#
        )
    };
    assert_says(folder.refusal(folder.write("vast.vrt", vrt("2000000000")), |_| {}), &["vast.vrt", "limits"]);
    assert_says(folder.refusal(folder.write("wide.vrt", vrt("900000")), |_| {}), &["wide.vrt", "limits"]);
    for (name, format) in [("a.tif", "GTiff"), ("a.asc", "AAIGrid"), ("a.bil", "EHdr"), ("a.bt", "BT")] {
        let whole = std::fs::read(folder.save(name, format, &source().integers())).unwrap();
        assert_says(folder.refusal(folder.write(name, &whole[..whole.len() * 2 / 3]), |_| {}), &[name]);
    }
    for (name, text) in [("empty.tif", ""), ("words.tif", "not a raster")] {
        assert_says(folder.refusal(folder.write(name, text), |_| {}), &[name]);
    }
    assert_says(folder.refusal(folder.path("absent.tif"), |_| {}), &["absent.tif", "No such file"]);
}
