//! Collars and empty tiles that nothing marks, and the coasts, polders, lakes and quarries that look like them.

use glam::{IVec2, Vec2};

use crate::support::{
    assert_says,
    dem::{Built, Dem, Folder, UTM, mountains, places},
};

const SIZE: IVec2 = IVec2::new(240, 200);

fn hills() -> Dem {
    Dem::new(SIZE, mountains)
}

/// From about 3 to 30 m.
fn lowland() -> Dem {
    hills().map_heights(|_, height| (height - 300.0) / 80.0)
}

/// The cells by which a place lies within a rectangle that is turned by some degrees.
fn within_turned(at: IVec2, degrees: f32) -> f32 {
    let turned = Vec2::from_angle(degrees.to_radians()).rotate((at - SIZE / 2).as_vec2());
    (Vec2::new(105.0, 85.0) - turned.abs()).min_element()
}

/// The same for a ragged outline, such as a catchment's.
fn within_ragged(at: IVec2) -> f32 {
    let from_middle = (at - SIZE / 2).as_vec2();
    let angle = from_middle.to_angle();
    78.0 + 9.0 * (7.0 * angle).sin() + 5.0 * (19.0 * angle).sin() - from_middle.length()
}

/// The cells by which a place lies east of a wavy shore.
fn inland(at: IVec2) -> f32 {
    at.x as f32 - 70.0 - 10.0 * (at.y as f32 / 11.0).sin() - 6.0 * (at.y as f32 / 4.0).sin()
}

fn tiles(folder: &Folder, dem: &Dem, count: IVec2) -> Built {
    let size = dem.size / count;
    places(count).for_each(|at| drop(folder.tiff(&format!("in/{}_{}.tif", at.x, at.y), &dem.crop(at * size, size))));
    folder.build(folder.path("in"))
}

#[test]
fn a_straight_collar_goes_at_any_height_and_any_value_and_the_same_value_inside_stays() {
    let polder = lowland().map_heights(|_, height| height - 9.0);
    for (dem, degrees, blank) in [
        (lowland(), 3.0, 0.0),
        (lowland(), 30.0, 0.0),
        (lowland(), 0.0, -1.0),
        (polder, 20.0, 0.0),
        (hills(), 12.0, 255.0),
    ] {
        let (folder, dem) = (
            Folder::new(),
            dem.map_heights(|at, height| if (at - 100).length_squared() < 30 && blank <= 0.0 { blank } else { height }),
        );
        let outside =
            |value: f32| dem.map_heights(|at, height| if within_turned(at, degrees) > 0.0 { height } else { value });
        let built = folder.build(folder.tiff("a.tif", &outside(blank)));
        assert_says(&built.notes, &[&format!("{blank:?} untagged")]);
        built.dem().assert_near(&outside(f32::NAN), 2e-3);
    }
}

#[test]
fn a_collar_goes_with_what_a_warp_has_blended_into_it() {
    let turned = |at| within_turned(at, 17.0);
    for (dem, within, blur) in [
        (hills(), &turned as &dyn Fn(IVec2) -> f32, 1.0),
        (hills(), &turned, 4.0),
        (hills(), &within_ragged, 1.5),
        (lowland(), &turned, 1.5),
    ] {
        let folder = Folder::new();
        let built = folder
            .build(folder.tiff("a.tif", &dem.map_heights(|at, height| height * (within(at) / blur).clamp(0.0, 1.0))));
        let (kept, terrain) = (built.dem(), orogen::Terrain::open(&built.path).unwrap());
        assert!(
            terrain.height_range()[0] >= dem.heights.iter().copied().fold(f32::MAX, f32::min) as f64 - 0.01,
            "{blur}: {:?}",
            terrain.height_range()
        );
        for at in places(SIZE) {
            assert!(
                within(at) < blur + 9.0
                    || at.min(SIZE - at).min_element() < 9
                    || (kept.at(at) - dem.at(at)).abs() < 2e-3,
                "{blur} at {at}"
            );
            assert!(within(at) > -12.0 || kept.at(at).is_nan(), "{blur} at {at}");
        }
    }
}

#[test]
fn a_collar_within_another_goes_too() {
    for (dem, outer, inner, tag, blur) in [
        (hills(), -9999.0, 0.0, None, 2.0),
        (hills(), -9999.0, 0.0, Some(-9999.0), 2.0),
        (lowland(), -9999.0, 0.0, None, 1e-6),
        (lowland(), -32768.0, 0.0, Some(-32768.0), 1e-6),
        (lowland(), -1.0, 0.0, None, 1e-6),
        (hills(), 0.0, -9999.0, None, 2.0),
    ] {
        let within = |at| within_turned(at, 20.0) - 14.0;
        let nested = dem.map_heights(|at, height| match (within(at) / blur).clamp(0.0, 1.0) {
            _ if within_turned(at, 8.0) < 0.0 => outer,
            1.0 => height,
            share => inner + (height - inner) * share,
        });
        let (folder, raster) = (Folder::new(), nested.floats());
        raster.rasterband(1).unwrap().set_no_data_value(tag).unwrap();
        let built = folder.build(folder.save("a.tif", "GTiff", &raster));
        let ground = places(SIZE).filter(|&at| within(at) >= blur).map(|at| dem.at(at));
        let lowest = f64::from(ground.fold(f32::MAX, f32::min));
        assert!(built.dataset.description().height_range[0] > lowest - 0.01, "{outer}, {inner}: {}", built.notes);
        assert!((built.dem().at(SIZE / 2) - dem.at(SIZE / 2)).abs() < 0.01);
    }
}

#[test]
fn a_collar_at_sea_level_goes_from_heights_in_colours() {
    let (folder, dem) =
        (Folder::new(), hills().map_heights(|at, height| if within_ragged(at) > 0.0 { height } else { f32::NAN }));
    let code = |at: IVec2, band: usize| (((dem.at(at).max(0.0) + 10_000.0) * 10.0) as u32).to_be_bytes()[1 + band];
    let built = folder.build(folder.save("a.tif", "GTiff", &dem.with_bands(3, code))).dem();
    // The narrowest of its bays are filled.
    built
        .map_heights(|at, height| if (-12.0..=0.0).contains(&within_ragged(at)) { f32::NAN } else { height })
        .assert_near(&dem, 2e-3);
}

#[test]
fn a_cut_through_lowland_that_could_be_a_coast_gets_a_warning() {
    let folder = Folder::new();
    for is_kept in [&(|at| within_ragged(at) > 0.0) as &dyn Fn(IVec2) -> bool, &|at| 2 * at.x + at.y > 190] {
        let dem = lowland().map_heights(|at, height| height * f32::from(is_kept(at)));
        let built = folder.build(folder.tiff("a.tif", &dem));
        assert_says(&built.notes, &["sheer", "--nodata 0"]);
        built.dem().assert_near(&dem, 2e-3);
    }
}

#[test]
fn what_only_looks_like_a_collar_stays_with_no_warning() {
    let is_corner = |at: IVec2| at.x + at.y < 120;
    let dike = |at: IVec2, behind: f32| (4.0 - (at.x + at.y - 123).abs() as f32).max(behind);
    for (name, dem) in [
        ("a coast", lowland().map_heights(|_, height| (height - 12.0).max(0.0))),
        ("an island", hills().map_heights(|at, height| height / 9.0 * (within_ragged(at) / 50.0).clamp(0.0, 1.0))),
        (
            "a square island",
            hills().map_heights(|at, height| height / 9.0 * (within_turned(at, 25.0) / 70.0).clamp(0.0, 1.0)),
        ),
        (
            "a polder behind its dike",
            lowland().map_heights(|at, height| if is_corner(at) { 0.0 } else { dike(at, height / 20.0 - 4.0) }),
        ),
        ("a level polder", lowland().map_heights(|at, height| if is_corner(at) { -4.0 } else { height / 5.0 })),
        ("a quay", lowland().map_heights(|at, height| if is_corner(at) { 0.0 } else { 3.0 + height / 100.0 })),
        ("a lake in two corners", hills().map_heights(|at, height| if inland(at) < 0.0 { 372.0 } else { height })),
        (
            "a quarry",
            lowland().map_heights(|at, height| if (at - 100).abs().max_element() < 30 { 0.0 } else { height }),
        ),
    ] {
        let folder = Folder::new();
        for built in [folder.build(folder.tiff("a.tif", &dem)), tiles(&folder, &dem, IVec2::new(3, 2))] {
            assert!(!built.notes.contains("warning"), "{name}: {}", built.notes);
            built.dem().assert_near(&dem, 2e-3);
        }
    }
}

#[test]
fn the_sea_under_cliffs_stays_if_it_leads_to_a_beach_however_many_tiles_away() {
    let rise = |at: IVec2| (inland(at) / (at.y - 150).max(1) as f32).clamp(0.0, 1.0);
    let dem = hills()
        .map_heights(|at, height| if at.y <= 150 { f32::from(inland(at) > 0.0) } else { rise(at) } * height / 5.0);
    let built = tiles(&Folder::new(), &dem, IVec2::new(6, 4));
    assert!(!built.notes.contains("warning"), "{}", built.notes);
    built.dem().assert_near(&dem, 2e-3);
}

#[test]
fn empty_tiles_amid_ground_are_missing_though_the_mosaic_has_a_coast_elsewhere() {
    let coast = lowland().map_heights(|at, height| height * (inland(at + 40 * IVec2::X) / 30.0).clamp(0.0, 1.0));
    let is_empty = |at: IVec2| at.x >= 120 && at.y >= 100;
    let built = tiles(
        &Folder::new(),
        &coast.map_heights(|at, height| if is_empty(at) { 0.0 } else { height }),
        IVec2::new(6, 4),
    );
    assert_says(&built.notes, &["3_2.tif has 0.0 untagged", "5 more"]);
    built.dem().assert_near(&coast.map_heights(|at, height| if is_empty(at) { f32::NAN } else { height }), 2e-3);
}

#[test]
fn a_stream_does_not_draw_a_collar() {
    let folder = Folder::new();
    let path =
        folder.cog("a.tif", &hills().map_heights(|at, height| height * f32::from(within_turned(at, 10.0) > 0.0)));
    assert_says(
        orogen::Terrain::stream(&[path], &Default::default(), &orogen::Progress::default()).unwrap_err(),
        &["a.tif", "collar"],
    );
}

#[test]
fn nor_does_it_among_many_files_or_in_a_vrt_where_a_coast_is_still_drawn() {
    let collared = hills().map_heights(|at, height| height * f32::from(within_turned(at, 10.0) > 0.0));
    let coast = lowland().map_heights(|_, height| (height - 12.0).max(0.0));
    for (dem, is_refused) in [(collared, true), (coast, false)] {
        let folder = Folder::new();
        let sheet = |number: u32| {
            let placed = dem.clone().placed(UTM, [4e5 + 7200.0 * f64::from(number), 30.0, 0.0, 5.1e6, 0.0, -30.0]);
            gdal::Dataset::open(folder.cog(&format!("in/{number}.tif"), &placed)).unwrap()
        };
        let sheets: Vec<_> = (0..17).map(sheet).collect();
        drop(gdal::programs::raster::build_vrt(Some(&folder.path("all.vrt")), &sheets, None).unwrap());
        for source in ["in", "all.vrt"] {
            let outcome = folder.run(&format!("render {source} --stream --size 640x90 -o a.png"));
            assert_eq!(outcome.stderr.contains("a collar of zeros"), is_refused, "{source}: {}", outcome.stderr);
        }
    }
}

#[test]
fn a_mark_that_warping_has_blended_into_the_rim_leaves_no_pit() {
    let (folder, dem) = (Folder::new(), lowland());
    let blended = dem.map_heights(|at, height| {
        let share = (within_turned(at, 12.0) / 1.5).clamp(0.0, 1.0);
        if share < 1.0 { -9999.0 + (height + 9999.0) * share } else { height }
    });
    for tag in [None, Some(-9999.0)] {
        let raster = blended.floats();
        raster.rasterband(1).unwrap().set_no_data_value(tag).unwrap();
        let built = folder.build(folder.save("a.tif", "GTiff", &raster));
        assert_says(&built.notes, &["warning", "-9999"]);
        assert!(built.dataset.description().height_range[0] > 0.0, "{}", built.notes);
        assert!((built.dem().at(SIZE / 2) - dem.at(SIZE / 2)).abs() < 0.01);
    }
}

#[test]
fn the_water_round_a_pier_stays_and_a_collar_along_the_bottom_goes() {
    let folder = Folder::new();
    let pier =
        lowland().map_heights(|at, height| if within_turned(at, 0.0) > 30.0 { 3.0 + height / 100.0 } else { 0.0 });
    assert!(!folder.build(folder.tiff("a.tif", &pier)).dataset.description().has_holes);
    let harbour = lowland().map_heights(|at, height| if within_turned(at, 0.0) > 30.0 { height } else { -0.3 });
    assert!(!folder.build(folder.tiff("a.tif", &harbour)).dataset.description().has_holes);
    let collared = lowland().map_heights(|at, height| if at.y > 180 { -3047.7 } else { height });
    assert!(folder.build(folder.tiff("a.tif", &collared)).dataset.description().height_range[0] > 0.0);
}
