//! What the numbers of a raster mean: units, depths, signs, whole bodies, and sources that disagree.

use std::path::PathBuf;

use gdal::Metadata;
use glam::{DVec2, IVec2};

use crate::support::{
    assert_says,
    dem::{Dem, Folder, UTM, mountains, transform},
};

const US_FOOT_M: f32 = 1200.0 / 3937.0;

fn source() -> Dem {
    Dem::new((90, 70), mountains)
}

fn in_crs(crs: &str) -> Dem {
    source().placed(crs, source().geotransform.unwrap())
}

fn labelled(folder: &Folder, name: &str, dem: &Dem, items: &[(&str, &str)]) -> PathBuf {
    let raster = dem.floats();
    items.iter().for_each(|(key, value)| raster.rasterband(1).unwrap().set_metadata_item(key, value, "").unwrap());
    folder.save(name, if name.ends_with("nc") { "netCDF" } else { "GTiff" }, &raster)
}

fn assert_scaled(folder: &Folder, path: PathBuf, stored: &Dem, factor: f32) {
    println!("{path:?}");
    let built = folder.build(&path);
    built.dem().assert_near(&stored.map_heights(|_, number| number * factor), 3e-3);
    assert_eq!(built.notes.contains("depths: taking it as --z-scale -"), factor < 0.0, "{}", built.notes);
    let overridden = folder.try_build(&[path], |options| options.source.z_scale = Some(2.0)).unwrap();
    overridden.dem().assert_near(&stored.map_heights(|_, number| number * 2.0), 3e-3);
}

#[test]
fn a_unit_or_a_depth_counts_wherever_the_format_keeps_it() {
    let (folder, dem) = (Folder::new(), source());
    let labelled = |name, dem, items| labelled(&folder, name, dem, items);
    let old_esri = folder.save("old.asc", "AAIGrid", &dem.floats());
    folder.write(
        "old.prj",
        "Projection UTM\nZone 32\nDatum WGS84\nZunits FEET\nUnits METERS\nSpheroid WGS84\nParameters\n",
    );
    for (path, stored, factor) in [
        (old_esri, &dem, 0.3048),
        (
            folder.save("compound.png", "PNG", &in_crs("EPSG:32632+6360").with_bands(1, |at, _| dem.at(at) as u16)),
            &dem,
            US_FOOT_M,
        ),
        (folder.tiff("depth_crs.tif", &in_crs("EPSG:32632+5715")), &dem, -1.0),
        (labelled("a.tif", &dem, &[("VERTICAL_UNITS", "US survey feet")]), &dem, US_FOOT_M),
        (labelled("b.tif", &dem, &[("units", "centimetres above sea level")]), &dem, 0.01),
        (folder.tiff("metres.tif", &in_crs("EPSG:32632+5703")), &dem, 1.0),
    ] {
        assert_scaled(&folder, path, stored, factor);
    }
}

#[test]
fn a_unit_or_a_depth_counts_in_netcdf() {
    let (folder, dem) = (Folder::new(), source());
    let below = dem.map_heights(|_, height| -height);
    for (name, stored, items, factor) in [
        ("c.nc", &dem, [("standard_name", "sea_floor_depth_below_geoid"), ("units", "fathoms")], -1.8288),
        ("d.nc", &below, [("long_name", "depth"), ("units", "m")], 1.0),
        ("e.nc", &dem, [("long_name", "depth of ice"), ("positive", "up")], 1.0),
    ] {
        assert_scaled(&folder, labelled(&folder, name, stored, &items), stored, factor);
    }
}

#[test]
fn bytes_are_signed_only_where_the_file_says_so() {
    let (folder, dem) = (Folder::new(), Dem::new((90, 70), |at| (at.x + at.y - 80) as f32));
    let bytes = dem.with_bands(1, |at, _| if at == IVec2::ZERO { 128 } else { dem.at(at) as i8 as u8 });
    let plain = folder.build(folder.save("plain.tif", "GTiff", &bytes));
    assert_eq!(plain.dataset.description().height_range, [0.0, 255.0]);
    bytes.rasterband(1).unwrap().set_no_data_value(Some(-128.0)).unwrap();
    let signed = folder.build(folder.save("signed.tif", "GTiff PIXELTYPE=SIGNEDBYTE", &bytes));
    signed.dem().assert_near(&dem.map_heights(|at, height| if at == IVec2::ZERO { f32::NAN } else { height }), 0.0);
}

#[test]
fn heights_that_can_hardly_be_metres_get_a_warning() {
    let (folder, ramp) = (Folder::new(), Dem::new((64, 64), |at| (at.x + at.y) as f32 / 126.0));
    let bare = ramp.clone().unreferenced();
    for (name, raster, is_doubtful) in [
        ("a full 16 bits", bare.with_bands(1, |at, _| (ramp.at(at) * 65000.0) as u16), true),
        ("a full 8 bits", bare.with_bands(1, |at, _| (ramp.at(at) * 255.0) as u8), true),
        ("noise around 0", bare.map_heights(|_, it| it * 1.5 - 0.7).floats(), true),
        ("normalised, with a CRS", ramp.floats(), true),
        ("decimetres", ramp.map_heights(|_, it| 20_000.0 + it * 9000.0).floats(), true),
        ("a mudflat", ramp.map_heights(|_, it| it * 0.8 - 0.1).floats(), false),
        ("a heightmap in metres", bare.map_heights(|_, it| it * 3000.0).floats(), false),
    ] {
        let path = folder.save("a.tif", "GTiff", &raster);
        let notes = folder.try_build(&[&path], |options| options.source.cell_size = Some(20.0)).unwrap().notes;
        assert_eq!(notes.contains("--z-scale"), is_doubtful, "{name}: {notes}");
    }
    let volcano =
        ramp.map_heights(|_, it| it * 21_000.0).placed("+proj=longlat +R=3396190", [0.0, 0.1, 0.0, 9.0, 0.0, -0.1]);
    assert!(!folder.build(folder.tiff("mars.tif", &volcano)).notes.contains("warning"));
}

#[test]
fn sources_that_disagree_are_both_named_and_those_that_agree_are_not() {
    let (folder, dem) = (Folder::new(), source());
    let (west, east) = (folder.tiff("west.tif", &dem.crop((0, 0), (50, 70))), dem.crop((49, 0), (41, 70)));
    let fine = dem.on_tier(1, (20, 20), (60, 60), |at| dem.at(at / 2).midpoint(dem.at((at + 1) / 2)));
    let trees = |at: IVec2, height: f32| height + 20.0 * fastrand::Rng::with_seed((at.x * 99 + at.y) as u64).f32();
    for (other, words) in [
        (east.map_heights(|_, it| it - 2.5), &["2.5 m below", "--z-offset"][..]),
        (east.map_heights(|_, it| it / 0.3048), &["3.281 times", "feet", "--z-scale"]),
        (fine.map_heights(|_, it| it + 48.0), &["48.0 m above"]),
        (east.map_heights(|_, it| it + 0.2), &[]),
        (fine.map_heights(trees), &[]),
    ] {
        let notes = folder.try_build(&[&west, &folder.tiff("other.tif", &other)], |_| {}).unwrap().notes;
        folder.build(&west);
        // A factor means that the unit was a guess, which stops an update.
        let updated = folder.run("update out.orogen other.tif").expect(i32::from(words.contains(&"feet")), &[]);
        for (said, first) in [(notes, "west.tif"), (updated.stderr, "out.orogen")] {
            let warning = said.lines().find(|line| line.starts_with("warning") || line.contains("times"));
            assert_eq!(warning.is_some(), !words.is_empty(), "{words:?}: {said}");
            warning.iter().for_each(|warning| assert_says(warning, &[words, &[first, "other.tif"]].concat()));
        }
    }
}

#[test]
fn an_update_on_another_datum_is_put_right_by_the_same_with_an_offset() {
    let (folder, dem) = (Folder::new(), source());
    folder.build(folder.tiff("old.tif", &dem));
    folder.tiff("new.tif", &dem.crop((20, 10), (40, 40)).map_heights(|_, it| it + 48.0));
    folder.run("update out.orogen new.tif").expect(0, &["48.0 m above", "--z-offset"]);
    folder.run("update out.orogen new.tif --z-offset=-48").expect(0, &[]);
    Dem::of(&folder.open("out.orogen")).assert_near(&dem, 0.003);
}

#[test]
fn a_whole_body_in_any_projection_lies_on_its_sphere_and_a_small_part_stays_flat() {
    const RADIUS_M: f64 = 3_396_190.0;
    let (folder, half_m, degrees) =
        (Folder::new(), std::f64::consts::PI * RADIUS_M, format!("+proj=longlat +R={RADIUS_M}"));
    let height =
        |place: DVec2| (2000.0 * place.x.to_radians().sin() * place.y.to_radians().cos() + 30.0 * place.y) as f32;
    for (projection, rows) in [("eqc +lon_0=180", 90), ("sinu", 90), ("merc", 180), ("cea", 56)] {
        let (crs, cell_m) = (format!("+proj={projection} +R={RADIUS_M}"), half_m / 90.0);
        let frame = Dem::new((180, rows), |_| 0.0)
            .placed(&crs, [-half_m, cell_m, 0.0, cell_m * f64::from(rows / 2), 0.0, -cell_m]);
        let to_degrees = transform(&crs, &degrees);
        let dem = frame.map_heights(|at, _| height(to_degrees(frame.map(at.as_dvec2()))));
        let built = folder.build(folder.tiff("body.tif", &dem));
        assert!(
            built.dataset.description().grid.wraps && built.dataset.placement().radii() == Some((RADIUS_M, RADIUS_M)),
            "{projection}"
        );
        let terrain = orogen::Terrain::open(&built.path).unwrap();
        for place in [(10.0, 20.0), (-100.0, -45.0), (170.0, 3.0)].map(DVec2::from) {
            let found = terrain.height_at(place.x, place.y).unwrap().unwrap();
            assert!((found - f64::from(height(place))).abs() < 10.0, "{projection}: {found} m at {place}");
        }
        folder.succeed("verify out.orogen --source body.tif");
        let part = folder.build(folder.tiff("part.tif", &dem.crop((89, rows / 2 - 1), (3, 3))));
        assert!(part.dataset.placement().radii().is_none());
    }
    assert!(folder.build(folder.tiff("zone.tif", &in_crs(UTM))).dataset.placement().radii().is_none());
}
