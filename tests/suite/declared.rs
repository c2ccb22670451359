//! What a file or its format declares about its heights, what else a download holds, and damage.

use gdal::{Gcp, Metadata, spatial_ref::SpatialRef};
use glam::{DVec2, IVec2};
use orogen::HeightEncoding;

use crate::support::{
    archives::{gzip, tar, zip},
    assert_says,
    dem::{Dem, Folder, UTM, mountains, places},
};

fn source() -> Dem {
    Dem::new((90, 70), mountains)
}

fn points(header: &str, dem: &Dem, row: impl Fn(DVec2, f32) -> String) -> String {
    header.to_owned() + &places(dem.size).map(|at| row(dem.map(at.as_dvec2()), dem.at(at)) + "\n").collect::<String>()
}

#[test]
fn a_bands_description_picks_the_heights_and_gives_their_unit() {
    let (folder, dem) = (Folder::new(), source());
    let raster = dem.with_bands(3, |at, band| if band == 1 { dem.at(at) / 0.3048 } else { 7.0 });
    for (number, description) in (1..).zip(["elevation uncertainty", "Elevation (ft)", "count"]) {
        raster.rasterband(number).unwrap().set_description(description).unwrap();
    }
    let built = folder.build(folder.save("a.tif", "GTiff", &raster));
    assert!(!built.notes.contains("warning"), "{}", built.notes);
    built.dem().assert_near(&dem, 3e-3);
    raster.rasterband(2).unwrap().set_description("DEM 10 cm").unwrap();
    folder.build(folder.save("a.tif", "GTiff", &raster)).dem().assert_near(&dem.map_heights(|_, it| it / 0.3048), 3e-3);
}

#[test]
fn control_points_and_the_units_of_axes_and_a_local_crs_place_a_raster() {
    let (folder, dem) = (Folder::new(), source());
    let point = |at: [f64; 2]| {
        let map = dem.map(DVec2::from(at) - 0.5);
        Gcp { id: String::new(), info: String::new(), pixel: at[0], line: at[1], x: map.x, y: map.y, z: 0.0 }
    };
    let scan = dem.clone().unreferenced().floats();
    scan.set_gcps([[0.0, 0.0], [90.0, 0.0], [0.0, 70.0]].map(point).into(), &SpatialRef::from_definition(UTM).unwrap())
        .unwrap();
    let built = folder.build(folder.save("scan.tif", "GTiff", &scan)).dem();
    assert!(built.map(DVec2::ONE).distance(dem.map(DVec2::ONE)) < 1e-3 && built.crs.is_some());

    for (axis, unit, cell_m) in [("lon", "degree_E", 55_600.0), ("x", "km", 500.0)] {
        let mut raster = Dem { crs: None, geotransform: Some([5.0, 0.5, 0.0, 40.0, 0.0, -0.5]), ..source() }.floats();
        raster.set_metadata_item(&format!("{axis}#units"), unit, "").unwrap();
        let found_m = folder.build(folder.save("axes.tif", "GTiff", &raster)).dataset.placement().cell_m().y;
        assert!((found_m / cell_m - 1.0).abs() < 0.01, "{unit}: {found_m} m");
    }
    let site = dem
        .map_heights(|_, it| it / 9000.0)
        .placed(r#"LOCAL_CS["site",UNIT["foot",0.3048]]"#, [0.0, 0.005, 0.0, 1.0, 0.0, -0.005]);
    assert!((folder.build(folder.tiff("site.tif", &site)).dataset.placement().cell_m().y - 0.001524).abs() < 1e-9);

    let mut oblique = dem.unreferenced().floats();
    oblique.set_metadata_item("LINE_OFF", "1", "RPC").unwrap();
    assert_says(
        folder.refusal(folder.save("oblique.bil", "EHdr", &oblique), |_| {}),
        &["RPC", "gdalwarp", "--cell-size"],
    );
}

#[test]
fn radii_become_heights_and_heights_near_a_radius_stay() {
    let folder = Folder::new();
    let on = |crs: &str, dem: &Dem| dem.clone().placed(crs, [0.0, 30.0, 0.0, 3000.0, 0.0, -30.0]);
    let moon = on("+proj=eqc +R=1737400", &source());
    for (raster, is_guess) in [
        (moon.with_bands(1, |at, _| 1_737_400 + moon.at(at) as i32), false),
        (moon.with_bands(1, |at, _| 1737.4 + f64::from(moon.at(at)) / 1000.0), true),
        (moon.floats(), false),
    ] {
        let built = folder.build(folder.save("a.tif", "GTiff", &raster));
        assert_eq!(built.notes.contains("kilometres"), is_guess);
        built.dem().assert_near(&moon, 3e-3);
    }
    let summit = source().map_heights(|_, it| 6370.0 + it / 100.0);
    folder.build(folder.tiff("a.tif", &summit)).dem().assert_near(&summit, 3e-3);
    let mars = on("+proj=eqc +a=3396190 +b=3376200", &source().map_heights(|_, it| it + 3_390_000.0));
    assert_says(folder.refusal(folder.tiff("a.tif", &mars), |_| {}), &["radii", "--z-offset"]);
}

#[test]
fn a_formats_own_mark_is_a_void_with_no_guess() {
    let (folder, dem) = (Folder::new(), source().map_heights(|_, it| -9000.0 - it / 3.0));
    let marked = |mark: f32| dem.map_heights(|at, it| if at.x < 9 { mark } else { it });
    let with_item = marked(-8888.0).floats();
    with_item.rasterband(1).unwrap().set_metadata_item("missing_value", "-8888", "").unwrap();
    for path in [folder.save("a.asc", "AAIGrid", &marked(-9999.0).floats()), folder.save("a.tif", "GTiff", &with_item)]
    {
        let built = folder.build(path);
        assert!(!built.notes.contains("warning"), "{}", built.notes);
        built.dem().assert_near(&marked(f32::NAN), 3e-3);
    }
}

#[test]
fn the_gaps_of_a_warped_virtual_raster_are_holes_and_its_sea_is_not() {
    let (folder, dem) = (Folder::new(), source().map_heights(|at, _| (at.x - 40).max(0) as f32));
    folder.save("in/dem.tif", "GTiff", &dem.integers());
    let (ours, inverse) =
        ("400000,30,0,5100000,0,-30", format!("{},{},0,170000,0,{}", -4e5 / 30.0, 1.0 / 30.0, -1.0 / 30.0));
    let vrt = format!(
        r#"<VRTDataset rasterXSize="120" rasterYSize="70" subClass="VRTWarpedDataset"><SRS>{UTM}</SRS><GeoTransform>{ours}</GeoTransform>
        <VRTRasterBand dataType="Int16" band="1" subClass="VRTWarpedRasterBand"/><GDALWarpOptions>
        <Option name="INIT_DEST">0</Option><SourceDataset relativeToVRT="1">in/dem.tif</SourceDataset><Transformer><GenImgProjTransformer>
        <SrcGeoTransform>{ours}</SrcGeoTransform><SrcInvGeoTransform>{inverse}</SrcInvGeoTransform>
        <DstGeoTransform>{ours}</DstGeoTransform><DstInvGeoTransform>{inverse}</DstInvGeoTransform>
        </GenImgProjTransformer></Transformer><BandList><BandMapping src="1" dst="1"/></BandList></GDALWarpOptions></VRTDataset>"#
    );
    let built = folder.build(folder.write("a.vrt", vrt));
    assert!(!built.notes.contains("warning"), "{}", built.notes);
    built.dem().assert_near(&Dem::new((120, 70), |at| if at.x < 90 { dem.at(at) } else { f32::NAN }), 0.0);
}

#[test]
fn japans_code_is_read_by_its_mark_or_its_flag_and_never_as_another() {
    let folder = Folder::new();
    let coded = |dem: &Dem| {
        let code = |at| if dem.at(at).is_nan() { 1 << 23 } else { (100.0 * dem.at(at)).round() as i32 };
        folder.save("a.tif", "GTiff", &dem.with_bands(3, |at, band| code(at).to_be_bytes()[1 + band]))
    };
    let polder = source().map_heights(|at, it| if at.x < 20 { f32::NAN } else { (at.y - 9).min(it as i32) as f32 });
    folder.build(coded(&polder)).dem().assert_near(&polder, 3e-3);
    for dem in [source().map_heights(|_, it| it / 10.0), source().map_heights(|_, it| it + 2000.0)] {
        assert_says(folder.refusal(coded(&dem), |_| {}), &["--encoding", "gsi"]);
        folder
            .try_build(&[coded(&dem)], |it| it.source.encoding = Some(HeightEncoding::Gsi))
            .unwrap()
            .dem()
            .assert_near(&dem, 3e-3);
    }
    let upland = source().map_heights(|at, _| 700.0 + 10.0 * at.x as f32);
    assert_says(folder.build(coded(&upland)).notes, &["too steep", "--encoding gsi"]);
}

#[test]
fn of_two_rasters_on_one_grid_neither_replaces_the_other_unsaid() {
    let ground = source().map_heights(|_, it| it / 400.0);
    let forest = ground.map_heights(|at, it| it + 18.0 * f32::from(at.x % 30 < 9));
    let noise = ground.map_heights(|at, _| 0.5 + mountains(37 * at) / 4000.0);
    for (other, words) in [(&forest, "a surface model"), (&noise, "either could be")] {
        let folder = Folder::new();
        let files = [folder.tiff("in/a.tif", &ground), folder.tiff("in/b.tif", other)];
        assert_says(folder.refusal(folder.path("in"), |_| {}), &["a.tif", "b.tif", words, "--all-rasters"]);
        assert_says(folder.try_build(&files, |_| {}).unwrap().notes, &["warning", "a.tif", "b.tif"]);
    }
    let flood = ground.map_heights(|_, it| (4.0 - it).max(0.0));
    for (name, other) in
        [("in/flood.tif", flood.clone()), ("in/flood.tif", flood.crop((9, 9), (60, 50))), ("in/z.tif", noise)]
    {
        let folder = Folder::new();
        folder.tiff("in/dtm.tif", &ground);
        folder.tiff(name, &other);
        let built = folder.build(folder.path("in"));
        assert_says(&built.notes, &["skipped", name]);
        built.dem().assert_near(&ground, 2e-3);
    }
}

#[test]
fn a_table_of_points_says_which_column_or_is_asked() {
    let (folder, dem) = (Folder::new(), source());
    for header in ["n,x,y,höhe\n", "n,x,y,grid_code\n"] {
        let text = points(header, &dem, |map, z| format!("5,{},{},{z}", map.x, map.y));
        folder.build(folder.write("a.csv", text)).dem().assert_near(&dem, 0.0);
    }
    let path = folder
        .write("a.csv", points("x,y,class,cote,source\n", &dem, |map, z| format!("{},{},2,{z},lidar", map.x, map.y)));
    assert_says(folder.refusal(&path, |_| {}), &["column", "--band 2 for \"cote\""]);
    folder.try_build(&[path], |options| options.source.band = Some(2)).unwrap().dem().assert_near(&dem, 0.0);

    let ramp = source().map_heights(|at, _| (900 + 3 * at.x) as f32);
    let grouped = |z: f32, mark: &str| {
        if z < 1000.0 { z.to_string() } else { format!("{}{mark}{:03}", z as u32 / 1000, z as u32 % 1000) }
    };
    for mark in [".", ",", "'"] {
        let text = points("", &ramp, |map, z| format!("{};{};{}", map.x, map.y, grouped(z, mark)));
        folder.build(folder.write("a.xyz", text)).dem().assert_near(&ramp, 0.0);
    }
    let text = points("", &ramp, |map, z| format!("{}\t{}\t{}", map.x, map.y, grouped(z + 1000.0, ",")));
    assert_says(folder.refusal(folder.write("a.xyz", text), |_| {}), &["line 1", "1,900", "thousands"]);
}

#[test]
fn a_download_that_is_cut_short_or_damaged_is_an_error() {
    let (folder, dem) = (Folder::new(), source());
    let text = points("", &dem, |map, z| format!("{} {} {z}", map.x, map.y));
    folder.write("a.xyz", &text);
    let (packed, tarred) = (gzip(text.as_bytes()), std::fs::read(tar(&folder, "a.tar", &["a.xyz"])).unwrap());
    assert_says(
        folder.refusal(folder.write("b.xyz.gz", &packed[..packed.len() - 3]), |_| {}),
        &["b.xyz.gz", "cut short"],
    );
    assert_says(folder.refusal(folder.write("b.tar", &tarred[..512 + 19 * 999]), |_| {}), &["b.tar", "damaged"]);
    folder.tiff("a.tif", &dem);
    let mut zipped = std::fs::read(zip(&folder, "a.zip", &["a.tif"])).unwrap();
    zipped[4000] ^= 1;
    assert_says(folder.refusal(folder.write("b.zip", zipped), |_| {}), &["b.zip", "damaged"]);

    let (esri, surfer) = ("ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 9\n", "DSAA\n3 2\n0 18\n0 9\n1 6\n");
    let grass = "north: 18\nsouth: 0\neast: 27\nwest: 0\nrows: 2\ncols: 3\n";
    for header in [esri, surfer, grass] {
        assert_eq!(
            folder.build(folder.write("a.grd", format!("{header}1 2\n3 4\n5 6\n"))).dem().size,
            IVec2::new(3, 2)
        );
        for (values, cause) in [
            ("1 2 3 4 5 6 7", "7 values"),
            ("1 2 3 4 5", "5 values"),
            ("1 2 3 4\n5 6", "3 values of a row"),
            ("1 2 3\n4 5 1,006.5", "thousands"),
        ] {
            assert_says(
                folder.refusal(folder.write("a.grd", format!("{header}{values}\n")), |_| {}),
                &["a.grd", cause],
            );
        }
    }
}

#[test]
fn an_exception_within_gdal_does_not_abort() {
    let folder = Folder::new();
    folder.save("a.png", "PNG", &source().unreferenced().with_bands(3, |at, _| (at.x * at.y) as u8));
    let sides = "<LatLonBox><north>47</north><south>46</south><east>8</east><west>7</west></LatLonBox>";
    let overlay = format!(
        "<kml xmlns='http://www.opengis.net/kml/2.2'><Document><GroundOverlay><Icon><href>a.png</href></Icon>{sides}</GroundOverlay></Document></kml>"
    );
    folder.write("doc.kml", overlay);
    // GDAL 3.6 throws when it is asked for the sources of this.
    let path = zip(&folder, "a.kmz", &["doc.kml", "a.png"]);
    assert_eq!(folder.build(path).dem().size, source().size);
}

#[test]
fn a_table_of_heights_is_read_through_its_quotes_and_its_row_of_units() {
    let (folder, dem) = (Folder::new(), source().map_heights(|_, height| height + 1000.5));
    let grouped = |z: f32| format!("{},{:05.1}", z as i32 / 1000, z % 1000.0);
    for text in [
        points("X,Y,Z\n", &dem, |at, z| format!("{},{},\"{}\"", at.x, at.y, grouped(z))),
        points("X,Y,Z\n", &dem, |at, z| format!("{},{},\"{}\"", at.x, at.y, z.to_string().replace('.', ","))),
        points("Site,X,Y,Z\n", &dem, |at, z| format!("\"Elk, CO; 1 2\",{},{},{z}", at.x, at.y)),
        points("x,y,elevation\nm,m,ft\n", &dem, |at, z| format!("{},{},{}", at.x, at.y, f64::from(z) / 0.3048)),
    ] {
        folder.build(folder.write("a.csv", text)).dem().assert_near(&dem, 3e-3);
    }
    let gaps = points("x,y,z\n-,-,-\n", &dem, |at, z| match at == dem.map(DVec2::splat(9.0)) {
        true => format!("{},{},", at.x, at.y),
        false => format!("{},{},{z}", at.x, at.y),
    });
    let built = folder.build(folder.write("a.csv", gaps + ",,\n"));
    assert!(
        built.dataset.description().height_range[0] > 1000.0 && built.notes.contains(" 1 samples filled"),
        "{}",
        built.notes
    );
    let padded = [gzip(points("", &dem, |at, z| format!("{} {} {z}", at.x, at.y)).as_bytes()), vec![0; 700]].concat();
    folder.build(folder.write("a.xyz.gz", padded)).dem().assert_near(&dem, 3e-3);
}

#[test]
fn a_geopotential_is_divided_by_gravity() {
    let (folder, dem) = (Folder::new(), source());
    let raster = dem.with_bands(1, |at, _| f64::from(dem.at(at)) * 9.806_65);
    raster.rasterband(1).unwrap().set_metadata_item("units", "m**2 s**-2", "").unwrap();
    folder.build(folder.save("z.tif", "GTiff", &raster)).dem().assert_near(&dem, 3e-3);
}

#[test]
fn raw_samples_that_are_cut_short_and_uneven_latitudes_are_refused() {
    let (folder, dem) = (Folder::new(), source());
    for (name, format) in [("a.dat", "ENVI"), ("a.nc", "netCDF FORMAT=NC")] {
        folder.build(folder.save(name, format, &dem.floats())).dem().assert_near(&dem, 3e-3);
        let whole = folder.read(name);
        assert_says(folder.refusal(folder.write(name, &whole[..whole.len() * 2 / 3]), |_| {}), &["cut short"]);
    }
    folder.write("a.tif.aux.xml", r#"<PAMDataset><Metadata domain="GEOLOCATION2"><MDI key="Y_VALUES">{30,31,33,37,45}</MDI></Metadata></PAMDataset>"#);
    folder.write("a.tif", std::fs::read(folder.tiff("b.tif", &dem)).unwrap());
    assert_says(folder.refusal(folder.path("a.tif"), |_| {}), &["not evenly spaced"]);
}

#[test]
fn a_header_that_is_a_column_or_a_row_short_is_refused() {
    let (folder, dem) = (Folder::new(), Dem::new((50, 40), mountains));
    for (name, format, keys) in [("a.bil", "EHdr", ["NCOLS", "NROWS"]), ("a.dat", "ENVI", ["samples", "lines"])] {
        let path = folder.save(name, format, &dem.floats());
        folder.build(&path).dem().assert_near(&dem, 3e-3);
        let header = String::from_utf8(folder.read("a.hdr")).unwrap();
        for key in keys {
            let lessen = |line: &str| {
                if line.starts_with(key) { line.replace("50", "49").replace("40", "39") } else { line.into() }
            };
            folder.write("a.hdr", header.lines().map(|line| lessen(line) + "\n").collect::<String>());
            assert_says(folder.refusal(&path, |_| {}), &[name, "rows or columns more"]);
        }
    }
}

#[test]
fn a_text_that_ends_within_its_last_number_is_refused_and_one_that_only_lacks_a_line_end_is_not() {
    let folder = Folder::new();
    for decimals in [0, 2] {
        let height = |index: i32| format!("{:.decimals$}", 2000.0 + 1.37 * f64::from(index));
        let points: String =
            (0..400).map(|it| format!("\n{} {} {}", 30 * (it % 20), 30 * (it / 20), height(it))).collect();
        let values: String =
            (0..400).map(|it| format!("{}{}", if it % 20 == 0 { '\n' } else { ' ' }, height(it))).collect();
        let grid = format!("ncols 20\nnrows 20\nxllcorner 0\nyllcorner 0\ncellsize 30{values}");
        for (name, text) in [("a.xyz", &points[1..]), ("a.asc", &grid)] {
            assert!(folder.build(folder.write(name, text)).dataset.description().height_range[0] > 1999.0);
            for lost in [1, 2] {
                assert_says(folder.refusal(folder.write(name, &text[..text.len() - lost]), |_| {}), &["cut short"]);
            }
        }
    }
}

/// Heights that rise by 1 along the first axis and by 10 along the second, each of which has a name, a unit, a first value
/// and a step.
fn netcdf([first, second]: [(&str, &str, f32, f32); 2]) -> Vec<u8> {
    let word = |number: usize| (number as u32).to_be_bytes().to_vec();
    let name = |text: &str| [word(text.len()), text.into(), vec![0; text.len().wrapping_neg() % 4]].concat();
    let axis = |(.., start, step): (&str, &str, f32, f32), count: u16| {
        (0..count).map(|it| start + f32::from(it) * step).collect::<Vec<f32>>()
    };
    let heights = (0..30 * 20).map(|it| (1000 + it / 20 + 10 * (it % 20)) as f32).collect();
    let variables = [
        (first.0, vec![0], first.1, axis(first, 30)),
        (second.0, vec![1], second.1, axis(second, 20)),
        ("z", vec![0, 1], "m", heights),
    ];
    // The classic format: dimensions, no attributes, and variables of floats that each have units and an offset.
    let mut file = [
        b"CDF\x01".into(),
        word(0),
        word(10),
        word(2),
        name(first.0),
        word(30),
        name(second.0),
        word(20),
        word(0),
        word(0),
        word(11),
        word(3),
    ]
    .concat();
    let mut data = Vec::new();
    for (variable, dimensions, units, values) in variables {
        file.extend([name(variable), word(dimensions.len()), dimensions.into_iter().flat_map(word).collect()].concat());
        file.extend(
            [
                word(12),
                word(1),
                name("units"),
                word(2),
                name(units),
                word(5),
                word(4 * values.len()),
                word(512 + data.len()),
            ]
            .concat(),
        );
        data.extend(values.into_iter().flat_map(f32::to_be_bytes));
    }
    file.resize(512, 0);
    [file, data].concat()
}

#[test]
fn a_netcdf_lies_where_its_axes_say_whatever_their_names_and_order() {
    const STEP: f32 = 1.0 / 64.0;
    for (axes, place, height) in [
        ([("lon", "degrees_east", 6.0, STEP), ("lat", "degrees_north", 45.0, STEP)], "6.25,45.125", 1096),
        ([("y", "degree_N", 45.0, STEP), ("x", "degree_E", 6.0, STEP)], "6.25,45.125", 1168),
        ([("y", "degree_N", 45.25, -STEP), ("x", "degree_E", 6.0, STEP)], "6.25,45.1875", 1164),
        ([("y", "m", 9000.0, -30.0), ("x", "m", 500.0, 30.0)], "560,8910", 1023),
        ([("x", "m", 500.0, 30.0), ("y", "m", 9000.0, 30.0)], "560,9090", 1032),
    ] {
        let folder = Folder::new();
        folder.write("a.nc", netcdf(axes));
        assert_eq!(folder.succeed(&format!("height a.nc {place}")).trim(), format!("{place},{height}"), "{axes:?}");
    }
}
