//! Many files as one terrain.

use glam::{DVec2, IVec2};

use crate::support::{
    assert_says,
    dem::{DEGREES, Dem, Folder, UTM, mountains, places, transform},
};

#[test]
fn overlapping_tiles_in_a_folder_give_the_whole_and_a_missing_one_a_hole() {
    let (folder, whole) = (Folder::new(), Dem::new((290, 270), mountains));
    for (name, low, size) in
        [("a.tif", (0, 0), (150, 140)), ("more/b.tif", (149, 0), (141, 140)), ("c.tif", (0, 120), (150, 150))]
    {
        folder.tiff(&format!("tiles/{name}"), &whole.crop(low, size));
    }
    for name in ["tiles/a.tif.aux.xml", "tiles/README.txt", "tiles/.DS_Store", "tiles/c.prj"] {
        folder.write(name, "<not a raster/>");
    }
    let built = folder.build(folder.path("tiles"));
    built
        .dem()
        .assert_near(&whole.map_heights(|at, height| if at.x >= 150 && at.y >= 140 { f32::NAN } else { height }), 1e-3);
    assert!(!built.notes.contains("resampled"));
    folder.succeed("verify out.orogen --source tiles");

    folder.save("tiles/d.asc", "AAIGrid", &whole.crop((150, 140), (140, 130)).floats());
    folder.build(folder.path("tiles")).dem().assert_near(&whole, 1e-3);
}

#[test]
fn sources_of_other_resolutions_and_crss_are_resampled_without_a_seam() {
    let (folder, plane) = (Folder::new(), |map: DVec2| (1000.0 + (map.x - 4e5) * 0.1 + (map.y - 5.1e6) * 0.05) as f32);
    let on_plane = |dem: Dem| dem.map_heights(|at, _| plane(dem.map(at.as_dvec2())));
    let fine = on_plane(Dem::new((100, 100), |_| 0.0));
    let coarse = on_plane(Dem::new((40, 45), |_| 0.0).placed(UTM, [403_000.0, 70.0, 0.0, 5_100_050.0, 0.0, -70.0]));
    let (to_utm, frame) = (
        transform(DEGREES, UTM),
        Dem::new((110, 60), |_| 0.0).placed(DEGREES, [7.70, 0.0009, 0.0, 46.025, 0.0, -0.0006]),
    );
    let in_degrees = frame.map_heights(|at, _| plane(to_utm(frame.map(at.as_dvec2()))));
    let built = folder
        .try_build(
            &[
                folder.tiff("fine.tif", &fine),
                folder.tiff("coarse.tif", &coarse),
                folder.tiff("degrees.tif", &in_degrees),
            ],
            |_| {},
        )
        .unwrap();
    assert_says(&built.notes, &["coarse.tif: resampled", "degrees.tif: resampled"]);
    assert!(!built.notes.contains("fine.tif: resampled"));
    let dem = built.dem();
    for at in places(dem.size)
        .filter(|&at| (dem.map(at.as_dvec2()) - DVec2::new(402_800.0, 5_097_200.0)).abs().max_element() < 2500.0)
    {
        // Within half a coarse cell of a source's rim, its last samples stand alone.
        assert!((dem.at(at) - plane(dem.map(at.as_dvec2()))).abs() < 5.0, "{} m at {at}", dem.at(at));
    }
}

#[test]
fn two_small_files_far_apart_cost_what_the_two_do() {
    let (folder, near) = (Folder::new(), Dem::new((150, 150), mountains));
    let far =
        near.clone().placed(UTM, [400_000.0 + 30.0 * 60_000.0, 30.0, 0.0, 5_100_000.0 - 30.0 * 90_000.0, 0.0, -30.0]);
    let alone = folder.build(folder.tiff("near.tif", &near)).bytes().len();
    let built = folder.try_build(&[folder.path("near.tif"), folder.tiff("far.tif", &far)], |_| {}).unwrap();
    assert_eq!(built.dataset.description().grid.size(), IVec2::new(60_150, 90_150));
    // Each has nine more levels above it, and tiles around it for the corners of its patches.
    assert!(built.bytes().len() < 2 * (alone + 25_000), "{} bytes, against {alone} for one", built.bytes().len());
    folder.succeed("verify out.orogen --source near.tif far.tif");
}

#[test]
fn tiles_on_both_sides_of_the_antimeridian_meet() {
    let (folder, whole) = (Folder::new(), Dem::new((100, 50), mountains));
    let half = |column: i32, west: f64| {
        whole.crop((column, 0), (50, 50)).placed(DEGREES, [west, 0.01, 0.0, -16.0, 0.0, -0.01])
    };
    let sources = [folder.tiff("east.tif", &half(0, 179.5)), folder.tiff("west.tif", &half(50, -180.0))];
    folder.try_build(&sources, |_| {}).unwrap().dem().assert_near(&whole, 1e-3);
}
