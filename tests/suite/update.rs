//! Updates without the original sources.

use std::{sync::Arc, time::Duration};

use glam::IVec2;
use orogen::internals::dataset::Dataset;

use crate::{
    bound::assert_bound,
    support::{
        command::Background,
        dem::{DEGREES, Dem, Folder, LARGE, SMALL, UTM, mountains},
        rig::Rig,
    },
};

/// A quarry and a heap, beyond the old range of heights.
fn resurveyed(dem: &Dem, low: IVec2, size: IVec2) -> Dem {
    let change = |at: IVec2| if at.x < low.x + size.x / 2 { -1300.0 } else { 1700.0 } + mountains(5 * at) / 10.0;
    dem.map_heights(
        |at, height| if at.clamp(low, low + size - 1) == at { (height + change(at)).round() } else { height },
    )
}

#[track_caller]
fn assert_holds(folder: &Folder, merged: &Dem, near: [f64; 2]) {
    folder.tiff("merged.tif", merged);
    folder.succeed("verify t.orogen --source merged.tif");
    let dataset = Arc::new(Dataset::open(&folder.path("t.orogen")).unwrap());
    let range = merged
        .heights
        .iter()
        .fold([f64::MAX, f64::MIN], |[low, high], &height| [low.min(height.into()), high.max(height.into())]);
    assert_eq!(dataset.description().height_range, range);
    let cameras = [100.0, 2500.0, 40_000.0].map(|above_m| merged.camera(near, above_m, 40.0, -40.0));
    assert_bound(&Dem::of(&dataset), dataset, cameras, |_| {});
}

#[test]
fn a_newer_survey_replaces_its_part_and_an_open_reader_is_unharmed() {
    let (folder, low, size) = (SMALL.in_folder(), IVec2::new(110, 90), IVec2::new(45, 50));
    let (merged, camera) = (resurveyed(&SMALL.dem, low, size), SMALL.dem.camera([0.3, 0.7], 900.0, 40.0, -20.0));
    let mut reader = Rig::new(Arc::new(Dataset::open(&folder.path("t.orogen")).unwrap()), |_| {});
    folder.tiff("survey.tif", &merged.crop(low, size));
    folder.succeed("update t.orogen survey.tif");
    assert_holds(&folder, &merged, [0.3, 0.7]);
    assert!(reader.photograph(camera) == Rig::new(SMALL.open(), |_| {}).photograph(camera));
    assert_eq!(
        Dataset::open(&folder.path("t.orogen")).unwrap().description().imagery,
        SMALL.open().description().imagery
    );
}

#[test]
fn a_missing_tile_is_filled_in() {
    let (folder, whole) =
        (Folder::new(), Dem::new((400, 380), mountains).placed(DEGREES, [7.0, 0.001, 0.0, 46.0, 0.0, -0.001]));
    folder.tiff("north.tif", &whole.crop((0, 0), (400, 150)));
    folder.tiff("west.tif", &whole.crop((0, 150), (140, 230)));
    folder.tiff("late.tif", &whole.crop((140, 150), (260, 230)));
    folder.succeed("build north.tif west.tif -o t.orogen");
    folder.succeed("update t.orogen late.tif");
    assert_holds(&folder, &whole, [0.3, 0.8]);
    assert!(!Dataset::open(&folder.path("t.orogen")).unwrap().description().has_holes);
}

#[test]
fn a_survey_at_a_planets_seam_keeps_it_closed() {
    let (folder, low, size) = (Folder::new(), IVec2::new(0, 60), IVec2::new(20, 30));
    let planet = Dem::new((360, 180), mountains).placed(DEGREES, [-180.0, 1.0, 0.0, 90.0, 0.0, -1.0]);
    let merged = resurveyed(&planet, low, size);
    folder.tiff("planet.tif", &planet);
    folder.tiff("survey.tif", &merged.crop(low, size));
    folder.succeed("build planet.tif -o t.orogen");
    folder.succeed("update t.orogen survey.tif");
    assert_holds(&folder, &merged, [0.0, 0.45]);
}

#[test]
fn input_beyond_the_extent_says_how_to_rebuild() {
    let folder = SMALL.in_folder();
    folder.tiff(
        "beyond.tif",
        &Dem::new((50, 50), mountains).placed(UTM, [399_400.0, 30.0, 0.0, 5_099_100.0, 0.0, -30.0]),
    );
    folder.run("update t.orogen beyond.tif").expect(1, &["beyond.tif", "orogen build"]);
    assert!(folder.read("t.orogen") == *SMALL.bytes && folder.names() == ["beyond.tif", "t.orogen"]);
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_data_set_or_the_new() {
    let (folder, low, size) = (LARGE.in_folder(), IVec2::new(300, 200), IVec2::new(200, 200));
    folder.tiff("survey.tif", &resurveyed(&LARGE.dem, low, size).crop(low, size));
    let start = std::time::Instant::now();
    folder.succeed("update t.orogen survey.tif");
    let (new, whole): (_, Duration) = (folder.read("t.orogen"), start.elapsed());
    for twelfths in 0..=12 {
        folder.write("t.orogen", &LARGE.bytes);
        let mut update = Background::start(&mut folder.command("update t.orogen survey.tif"));
        std::thread::sleep(whole * twelfths / 12);
        update.child.kill().unwrap();
        update.exit_code();
        assert!(folder.read("t.orogen") == new || folder.read("t.orogen") == *LARGE.bytes);
    }
    folder.succeed("update t.orogen survey.tif");
    assert_eq!(folder.names(), ["survey.tif", "t.orogen"]);
}
