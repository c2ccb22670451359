//! A projected terrain falls away with the curve of its body.

use glam::{DVec2, IVec2};
use orogen::{Camera, Picture, Quality, Settings, Shading};
use serde_json::json;

use crate::{
    bound::assert_bound,
    support::{
        dem::{DEGREES, Dem, Fixture, UTM, mountains, transform},
        overlays::{feature, pairs, red_area, red_line},
        rig::{Rig, differing_pixels},
    },
};

const EARTH_M: f64 = 6_379_000.0;

/// 256 km a side, around the central meridian.
fn wide(height: impl Fn(IVec2) -> f32) -> Dem {
    Dem::new((513, 513), height).placed(UTM, [371_750.0, 500.0, 0.0, 5_228_250.0, 0.0, -500.0])
}

/// The first row of terrain in each column.
fn skyline(picture: &Picture) -> Vec<u32> {
    let [width, height] = picture.size;
    (0..width).map(|x| (0..height).find(|y| picture.pixels[(y * width + x) as usize] != [0; 3]).unwrap()).collect()
}

#[test]
fn the_same_ground_has_the_same_skyline_in_degrees_and_in_utm() {
    let ground = |map: DVec2| {
        let range = (-((map.y - 5_160_000.0) / 12_000.0).powi(2)).exp();
        (300.0 + range * (3500.0 + 900.0 * (map.x / 3100.0).sin())) as f32
    };
    let (frame, to_utm) = (wide(|_| 0.0), transform(DEGREES, UTM));
    let in_utm = frame.map_heights(|at, _| ground(frame.map(at.as_dvec2())));
    let frame = Dem::new((400, 500), |_| 0.0).placed(DEGREES, [8.0, 0.005, 0.0, 47.0, 0.0, -0.004]);
    let in_degrees = frame.map_heights(|at, _| ground(to_utm(frame.map(at.as_dvec2()))));
    let skyline_of = |dem: &Dem, DVec2 { x, y }, curvature: bool| {
        let adjust = |settings: &mut Settings| {
            (settings.size, settings.fov, settings.curvature) = ([1280, 720], 10.0, curvature)
        };
        skyline(
            &Rig::new(Fixture::new(dem.clone(), |_, _| {}).open(), adjust).photograph([x, y, 900.0, 0.0, 0.5].into()),
        )
    };
    let place = DVec2::new(9.0, 45.2);
    let truth = skyline_of(&in_degrees, place, true);
    let worst =
        |curvature| skyline_of(&in_utm, to_utm(place), curvature).iter().zip(&truth).map(|(a, b)| a.abs_diff(*b)).max();
    assert!(worst(true) <= Some(2) && worst(false) > Some(40), "{:?} px", worst(true));
}

#[test]
fn the_bound_holds_over_mountains_and_over_a_plain_that_is_exact_at_any_size() {
    for dem in [wide(mountains), wide(|at| if at.x < 400 { 100.0 } else { mountains(at) })] {
        let (terrain, mut random) = (Fixture::new(dem.clone(), |_, _| {}), fastrand::Rng::with_seed(3));
        let low =
            [([0.02, 0.9], 900.0, 50.0, -1.0), ([0.3, 0.5], 2500.0, 270.0, -3.0), ([-0.4, 0.5], 30_000.0, 90.0, -8.0)];
        let cameras = low.map(|(share, above_m, heading, pitch)| dem.camera(share, above_m, heading, pitch));
        let others = (0..5).map(|_| dem.random_camera(&mut random)).map(|it| Camera { z: it.z + 2000.0, ..it });
        let adjust = |settings: &mut Settings| (settings.size, settings.fov) = ([1280, 720], 30.0);
        let worst = assert_bound(&dem, terrain.open(), cameras.into_iter().chain(others), adjust);
        assert!(worst > 0.6, "{worst}");
    }
}

#[test]
fn the_bound_holds_close_over_a_plain_of_any_cells() {
    for cell_m in [30.0, 90.0, 500.0] {
        let plain =
            Dem::new((65, 65), |at| if at == IVec2::new(34, 33) { 1900.0 } else { 1000.0 + (at.x / 50) as f32 });
        let plain = plain.placed(UTM, [400_000.0, cell_m, 0.0, 5_100_000.0, 0.0, -cell_m]);
        let (terrain, size) = (Fixture::new(plain.clone(), |_, _| {}), [1280, 720]);
        let cameras = [([0.18, 0.2], 4.0), ([0.18, 0.2], 50.0), ([0.56, 0.56], 905.0)]
            .map(|(share, above_m)| plain.camera(share, above_m, 90.0, -20.0));
        assert_bound(&plain, terrain.open(), cameras, |settings| settings.size = size);
        let mut rig = Rig::new(terrain.open(), |settings| settings.size = size);
        for camera in cameras {
            let error_px = rig.still(camera).unwrap().error_px;
            assert!(error_px <= 1.0001, "{error_px} px from {camera}");
        }
    }
}

#[test]
fn depth_and_picking_follow_the_curve() {
    let (dem, camera) = (wide(|_| 100.0), Camera::from([500_000.0, 4_980_000.0, 5100.0, 0.0, -2.6]));
    let mut rig =
        Rig::new(Fixture::new(dem, |_, _| {}).open(), |it| (it.size, it.fov, it.error) = ([33, 181], 1.0, 0.2));
    rig.still(camera).unwrap();
    // Where the middle ray meets the parabola. On a plane it would be 110 km away.
    let fall = 2.6f64.to_radians().tan();
    let distance_m = EARTH_M * (fall - (fall * fall - 2.0 * 5000.0 / EARTH_M).sqrt());
    let place = rig.pick(DVec2::new(16.0, 90.0)).unwrap().unwrap();
    assert!(
        (place.y - camera.y - distance_m).abs() < 400.0 && (place.z - 100.0).abs() < 4.0,
        "{place}, not {distance_m} m off"
    );
    assert!((f64::from(rig.read_depths_m().unwrap()[90 * 33 + 16]) / distance_m - 1.0).abs() < 0.005);
}

#[test]
fn overlays_lie_on_the_curved_ground() {
    let dem = wide(|at| 100.0 + 40.0 * at.x as f32 / 8.0);
    let adjust = |settings: &mut Settings| (settings.shading, settings.fov) = (Shading::Hillshade, 2.0);
    let (mut rig, at) = (Rig::new(Fixture::new(dem.clone(), |_, _| {}).open(), adjust), IVec2::new(400, 256));
    let (place, camera) = (dem.map(at.as_dvec2()), dem.camera([0.05, 0.5], 15_000.0, 90.0, -4.9));
    let pixel = rig.project(camera, &dem, at).unwrap();
    let square =
        [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)].map(|corner| place + 2000.0 * IVec2::from(corner).as_dvec2());
    let marker = feature("Point", place.to_array(), json!({"marker-color": "#f00"}));
    // Without the curve, each would be over a hundred pixels higher.
    for overlay in
        [red_line(pairs([place - DVec2::Y * 1e5, place + DVec2::Y * 1e5]), 5.0), red_area([pairs(square)]), marker]
    {
        assert!(rig.coverage(camera, std::slice::from_ref(&overlay)).at(pixel) > 0.9, "{overlay}");
    }
}

#[test]
fn a_shadow_ends_where_the_ground_falls_away() {
    // A wall of 2000 m shades 115 km of a plane under a sun 1° high, and 84 km of the Earth, where that sun is lower at the wall.
    let dem = wide(|at| if (8..24).contains(&at.x) { 2100.0 } else { 100.0 });
    let (terrain, camera) = (Fixture::new(dem.clone(), |_, _| {}), dem.camera([0.45, 0.5], 60_000.0, 0.0, -90.0));
    let brightness = [true, false].map(|curvature| {
        let mut rig = Rig::new(terrain.open(), |it| {
            (it.shading, it.quality, it.haze, it.sun, it.curvature) =
                (Shading::Natural, Quality::High, 0.0, [270.0, 1.0], curvature)
        });
        let picture = rig.photograph(camera);
        picture.pixels[60 * 320..120 * 320].iter().map(|pixel| u32::from(pixel[0])).sum::<u32>()
    });
    assert!(f64::from(brightness[0]) > 1.01 * f64::from(brightness[1]), "{brightness:?}");
}

#[test]
fn switching_gives_the_picture_of_a_new_renderer() {
    let dem = wide(|at| if at.x < 400 { 100.0 } else { mountains(at) });
    let (terrain, camera) = (Fixture::new(dem.clone(), |_, _| {}), dem.camera([0.02, 0.5], 4000.0, 90.0, -2.0));
    let rig_with = |curvature| {
        Rig::new(terrain.open(), |it| (it.shading, it.fov, it.curvature) = (Shading::Hillshade, 10.0, curvature))
    };
    let mut rig = rig_with(false);
    let mut before = rig.photograph(camera);
    for curvature in [true, false] {
        rig.settings_mut().curvature = curvature;
        let (picture, mut fresh) = (rig.photograph(camera), rig_with(curvature));
        assert_eq!(differing_pixels(&picture, &fresh.photograph(camera), 0), 0);
        assert!(differing_pixels(&picture, &before, 8) > 1000 && rig.triangles() == fresh.triangles());
        before = picture;
    }
}

#[test]
fn the_mesh_has_true_heights_and_the_flag_keeps_the_plane() {
    let folder = Fixture::new(wide(|_| 100.0), |_, _| {}).in_folder();
    let render =
        "render t.orogen --camera 500000,4980000,5100,0,-2 --fov 5 --size 64x64 --shading mask -o t.png --mesh t.ply";
    let horizon = ["", "--curvature off"].map(|flag| {
        folder.succeed(&format!("{render} {flag}"));
        let ply = folder.read("t.ply");
        let first = ply.windows(11).position(|it| it == b"end_header\n").unwrap() + 11;
        assert!((0..3).all(|vertex| ply[first + 24 * vertex + 16..][..8] == 100f64.to_le_bytes()));
        skyline(&folder.picture("t.png"))[32]
    });
    assert!(horizon[0] >= horizon[1] + 13, "{horizon:?}");
}
