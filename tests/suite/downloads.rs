//! Downloads as they arrive: folders and archives that hold much besides the heights, and folders of web tiles.

use glam::{DVec2, IVec2, Vec2Swizzles};
use orogen::TileScheme;

use crate::support::{
    archives::{gzip, zip},
    assert_says,
    dem::{Dem, Folder, mountains, picture_of},
};

fn heights() -> Dem {
    Dem::new((150, 120), mountains)
}

fn noise(at: IVec2) -> f32 {
    fastrand::Rng::with_seed((at.x * 7919 + at.y) as u64).f32()
}

fn rise(dem: &Dem, at: IVec2) -> f32 {
    dem.at((at + IVec2::X).min(dem.size - 1)) - dem.at(at)
}

#[test]
fn a_companion_is_told_by_its_values_whatever_its_name_and_its_place_in_the_order() {
    let (dem, lowland) = (heights(), heights().map_heights(|_, height| height / 200.0));
    let float = |value: &dyn Fn(IVec2) -> f32| dem.map_heights(|at, _| value(at)).floats();
    let coarse = Dem::new((50, 40), |_| 0.0).placed(dem.crs.as_ref().unwrap(), [4e5, 90.0, 0.0, 5.1e6, 0.0, -90.0]);
    for (kind, terrain, companion) in [
        ("a count", &dem, dem.with_bands(1, |at, _| (3.0 + 30.0 * noise(at)) as i16)),
        ("a mask", &dem, float(&|at| f32::from(dem.at(at) > 1500.0))),
        ("an empty mask", &dem, dem.with_bands(1, |_, _| 0u8)),
        ("an error map", &dem, float(&|at| 2.0 + mountains(at + 900) / 500.0)),
        ("a hillshade", &lowland, dem.with_bands(1, |at, _| (180.0 + 3.0 * rise(&dem, at)) as u8)),
        ("a slope", &dem, float(&|at| (rise(&dem, at) / 30.0).atan().to_degrees().abs())),
        ("a grey preview", &dem, coarse.with_bands(1, |at, _| (dem.at(3 * at + 1) / 12.0) as u8)),
        ("a map in colours", &dem, dem.with_bands(3, |at, band| [1.0, dem.at(at) / 12.0, 90.0][band] as u8)),
        ("a photograph", &dem, picture_of(&dem)),
    ] {
        for name in ["in/a.tif", "in/z.tif"] {
            let folder = Folder::new();
            let files = [folder.tiff("in/m.tif", terrain), folder.save(name, "GTiff", &companion)];
            for sources in [&[folder.path("in")][..], &files] {
                let built = folder.try_build(sources, |_| {}).unwrap_or_else(|error| panic!("{kind}: {error}"));
                assert!(
                    built.notes.contains(&format!("{name} (a ")) && !built.notes.contains("warning"),
                    "{kind}: {}",
                    built.notes
                );
                built.dem().assert_near(terrain, 1e-3);
            }
        }
    }
}

#[test]
fn a_name_decides_where_values_cannot_and_where_nothing_can_the_build_stops() {
    let (folder, dem, other) = (Folder::new(), heights(), Dem::new((150, 120), |at| mountains(at.yx() + 777)));
    let sea = dem.map_heights(|_, _| 0.0);
    folder.tiff("sea/N01_DSM.tif", &sea);
    folder.tiff("sea/N01_STK.tif", &dem.map_heights(|at, _| (at.x / 30) as f32));
    folder.tiff("sea/N02_STK.tif", &dem.on_tier(0, (150, 0), (50, 50), |_| 4.0));
    let built = folder.build(folder.path("sea"));
    built.dem().assert_near(&sea, 0.0);
    assert_says(built.notes, &["skipped", "N01_STK.tif", "N02_STK.tif", "--all-rasters"]);

    folder.tiff("mad_river/low_elev.tif", &dem.map_heights(|_, height| height / 50.0));
    folder.tiff("mad_river/rain.tif", &other);
    assert_says(folder.build(folder.path("mad_river")).notes, &["rain.tif (a mask"]);

    let files = [folder.tiff("two/a.tif", &dem), folder.tiff("two/b.tif", &other)];
    assert_says(folder.refusal(folder.path("two"), |_| {}), &["a.tif", "b.tif", "either could be", "--all-rasters"]);
    let all = folder.try_build(&[folder.path("two")], |options| options.source.all_rasters = true);
    for built in [all.unwrap(), folder.try_build(&files, |_| {}).unwrap()] {
        built.dem().assert_near(&other, 1e-3);
        assert_says(built.notes, &["warning", "a.tif and", "b.tif differ"]);
    }
}

#[test]
fn heights_that_look_like_companions_are_kept() {
    let (folder, dem) = (Folder::new(), heights().map_heights(|_, height| (height / 12.0).round()));
    let newer = dem.map_heights(|at, height| height + f32::from(at.x > 140));
    folder.tiff("in/1_mask_survey.tif", &dem);
    folder.save("in/2_error_corrected.tif", "GTiff", &newer.with_bands(1, |at, _| newer.at(at) as u8));
    let slope = dem.on_tier(0, (150, 0), (60, 120), |at| 100.0 + (at.y / 40) as f32);
    folder.save("in/north_slope.tif", "GTiff", &slope.with_bands(1, |at, _| slope.at(at) as u8));
    let built = folder.build(folder.path("in"));
    assert!(!built.notes.contains("skipped") && !built.notes.contains("warning"), "{}", built.notes);
    let expected = Dem::new((210, 120), |at| if at.x < 150 { newer.at(at) } else { slope.at(at - 150 * IVec2::X) });
    built.dem().assert_near(&expected, 1e-3);
}

#[test]
fn archives_within_archives_give_their_heights_and_name_the_rest() {
    let (folder, dem) = (Folder::new(), heights());
    folder.tiff("job/west.tif", &dem.crop((0, 0), (70, 120)));
    folder.save("job/east.asc", "AAIGrid", &dem.crop((70, 0), (80, 120)).floats());
    folder.write("job/east.asc.gz", gzip(&folder.read("job/east.asc")));
    folder.save("job/look.png", "PNG", &dem.clone().unreferenced().with_bands(1, |at, _| at.x as u8));
    folder.tiff("__MACOSX/job/west.tif", &dem.map_heights(|_, _| 7.0));
    folder.write("job/paper.pdf", "%PDF-1.4");
    folder.write("job/points.csv", "x,y,z\n1,2,3\n4,9,6\n11,5,2\n");
    zip(&folder, "docs.zip", &["job/paper.pdf", "job/points.csv"]);
    zip(&folder, "west.zip", &["job/west.tif", "job/look.png", "__MACOSX/job/west.tif"]);
    let members = ["west.zip", "docs.zip", "job/east.asc.gz"];
    let mut tar = tar::Builder::new(Vec::new());
    members.iter().for_each(|member| tar.append_path_with_name(folder.path(member), member).unwrap());
    let tar = tar.into_inner().unwrap();
    for archive in
        [zip(&folder, "all.ZIP", &members), folder.write("all.tgz", gzip(&tar)), folder.write("all.tar", &tar)]
    {
        let built = folder.build(archive);
        built.dem().assert_near(&dem, 1e-3);
        assert_says(built.notes, &["look.png (a preview", "paper.pdf", "points.csv"]);
    }
    assert!(!folder.names().iter().any(|name| name.ends_with("properties")));
    assert_says(folder.refusal(folder.path("docs.zip"), |_| {}), &["docs.zip", "no raster"]);
    assert_says(
        folder.refusal(folder.write("cut.zip", &folder.read("west.zip")[..999]), |_| {}),
        &["cut.zip", "damaged"],
    );
    assert_says(folder.refusal(folder.write("all.7z", "7z"), |_| {}), &["all.7z", "unpack"]);
    let sources = [
        folder.path("job/west.tif"),
        folder.write("east.grd", "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nx"),
    ];
    assert_says(folder.try_build(&sources, |_| {}).err().unwrap(), &["east.grd", "line 6"]);
    folder.write("job/west.tif", &folder.read("job/west.tif")[..5000]);
    assert_says(folder.refusal(zip(&folder, "torn.zip", &["job/west.tif"]), |_| {}), &["torn.zip/job/west.tif"]);
}

#[test]
fn web_tiles_are_placed_by_their_paths_either_way_up_and_with_margins() {
    let whole = Dem::new((128, 128), |at| mountains(at + 2));
    for (scheme, margin) in [(TileScheme::Xyz, 0), (TileScheme::Tms, 2), (TileScheme::Zyx, 0)] {
        let folder = Folder::new();
        let save = |zoom: u32, tile: IVec2, height: &dyn Fn(IVec2) -> f32| {
            let tile = if scheme == TileScheme::Zyx { tile.yx() } else { tile };
            let y = if scheme == TileScheme::Tms { (1 << zoom) - 1 - tile.y } else { tile.y };
            let frame = Dem::new(IVec2::splat(64 + 2 * margin), |_| 0.0).unreferenced();
            let code =
                |at: IVec2, band: usize| (((height(at - margin) + 32768.0) * 256.0) as u32).to_be_bytes()[1 + band];
            folder.save(&format!("tiles/{zoom}/{}/{y}@2x.png", tile.x), "PNG", &frame.with_bands(3, code));
        };
        for tile in [(0, 0), (0, 1), (1, 0), (1, 1)].map(IVec2::from) {
            save(12, tile + IVec2::new(2136, 1456), &|at| mountains(at + 2 + 64 * tile));
        }
        save(11, IVec2::new(1068, 728), &|_| 5.0);
        // A blank tile is grey, like a plain heightmap.
        save(12, IVec2::new(2138, 1456), &|_| -32768.0);
        let built = folder.build(folder.path("tiles"));
        assert_says(
            &built.notes,
            &[&format!("--tile-scheme {}", <&str>::from(scheme)), "terrarium", "tiles/11 (coarser"],
        );
        let dem = built.dem().crop((margin, margin), (128, 128));
        dem.assert_near(&whole, 1e-3);
        let corner = DVec2::new(2136.0 - 2048.0, 2048.0 - 1456.0) * 40_075_016.686 / 4096.0;
        assert!(dem.map(DVec2::splat(-0.5)).distance(corner) < 0.01);
        let other = if scheme == TileScheme::Tms { TileScheme::Xyz } else { TileScheme::Tms };
        let flipped = folder.try_build(&[folder.path("tiles")], |options| options.source.tile_scheme = Some(other));
        assert!(flipped.unwrap().dem().map(DVec2::ZERO).distance(corner) > 1e6);
    }
    let folder = Folder::new();
    folder.tiff("in/10/3/5.tif", &whole);
    assert_eq!(folder.build(folder.path("in")).dem().geotransform, whole.geotransform);
}
