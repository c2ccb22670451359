//! Roll, the looks of a flight's keys, pictures of depth, and posters.

use glam::{DVec2, IVec2};
use orogen::{
    Flight, LiveRenderer, Overlay, Renderer, Settings, Shading,
    internals::{picture_of, terrain::view::View},
};
use serde_json::json;

use crate::support::{
    assert_says,
    dem::{GLOBE, SMALL, places},
    overlays::{collection, feature, pairs},
    rig::{Rig, differing_pixels},
};

#[test]
fn a_roll_turns_the_camera_clockwise_and_half_a_turn_gives_the_mask_upside_down() {
    let folder = SMALL.in_folder();
    let mask = |roll: i32| {
        let camera = SMALL.dem.camera([0.5, 0.9], 400.0, 0.0, -5.0);
        folder.succeed(&format!(
            "render t.orogen --size 320x180 --shading mask --camera={camera} --roll {roll} -o a.png"
        ));
        folder.picture("a.png")
    };
    let (upright, mut turned) = (mask(0), mask(180));
    assert!(differing_pixels(&upright, &turned, 0) > 20_000);
    turned.pixels.reverse();
    // A pixel whose middle is on an edge goes by which way is up.
    assert!(differing_pixels(&upright, &turned, 0) <= 3);
    // With its right side down, a camera has the ground on its right.
    let ground_at = |roll, x: usize| mask(roll).pixels[90 * 320 + x] == [255; 3];
    assert_eq!(
        [ground_at(90, 20), ground_at(90, 230), ground_at(-90, 90), ground_at(-90, 300)],
        [false, true, true, false]
    );
}

#[test]
fn a_picture_of_depth_agrees_with_the_samples() {
    for (terrain, above_m) in [(&*SMALL, 6000.0), (&*GLOBE, 9e6)] {
        let (folder, dem, placement) = (terrain.in_folder(), &terrain.dem, terrain.open().placement().clone());
        let camera = dem.camera([0.5, 0.5], above_m, 30.0, -88.0).to_string().parse().unwrap();
        folder
            .succeed(&format!("render t.orogen --size 900x500 --error 0.02 --camera={camera} -o a.png --depth a.tif"));
        let file = gdal::Dataset::open(folder.path("a.tif")).unwrap();
        let band = file.rasterband(1).unwrap();
        let (metres, nodata) =
            (band.read_band_as::<f32>().unwrap().into_shape_and_vec().1, band.no_data_value().unwrap());
        assert!(
            file.raster_count() == 1
                && band.band_type() == gdal::raster::GdalDataType::Float32
                && f64::from(metres[0]) == nodata
        );
        let (view, mut checked) = (View::new(&placement, &camera, [900, 500].into(), 60.0, 1.0), 0);
        for at in places(dem.size) {
            let world = placement.world_from_grid(at.as_dvec2(), dem.at(at).into());
            let (depth_m, pixel) = (view.view_from_world(world).z, view.project(world).unwrap_or(DVec2::MAX));
            // Those that fall on a pixel's middle, and face the camera.
            if pixel.distance(DVec2::new(450.0, 250.0)) < 120.0
                && (pixel.fract() - 0.5).length() < 0.08
                && depth_m < 1.5 * above_m
            {
                let drawn_m = f64::from(metres[pixel.y as usize * 900 + pixel.x as usize]);
                assert!((drawn_m - depth_m).abs() < 0.3 * depth_m / view.focal_px.y, "{drawn_m} for {depth_m} at {at}");
                checked += 1;
            }
        }
        assert!(checked > 20, "{checked}");
    }
    SMALL.in_folder().run("render t.orogen -o a.png --depth b.png").expect(1, &["b.png", "TIFF"]);
}

#[test]
fn the_middle_of_a_poster_is_the_ordinary_picture() {
    let folder = SMALL.in_folder();
    let scene = format!("t.orogen --quality low --fov 2 --camera={}", SMALL.dem.camera([0.5, 0.95], 900.0, 0.0, -15.0));
    folder.succeed(&format!("render {scene} --size 320x120 -o small.png"));
    folder.succeed(&format!("render {scene} --size 20480x120 -o poster.png --stats poster.json"));
    let poster = folder.picture("poster.png");
    let middle =
        picture_of([320, 120], poster.pixels.chunks(20480).flat_map(|row| row[10080..10400].to_vec()).collect());
    assert_eq!(differing_pixels(&middle, &folder.picture("small.png"), 3), 0);
    assert!(folder.json("poster.json")["error_px"].as_f64() <= Some(1.0));
    folder.run(&format!("render {scene} --size 20480x120 -o a.png --mesh a.ply")).expect(1, &["in pieces"]);
    folder.run("fly t.orogen --headless --size 20480x120").expect(2, &["only `render`"]);
}

#[test]
fn pieces_leave_no_seam_in_the_ground_the_sky_or_the_overlays() {
    let mut rig = Rig::new(SMALL.open(), |it| (it.shading, it.size, it.roll) = (Shading::Natural, [640, 360], 10.0));
    let place = |number: i32| SMALL.dem.map((IVec2::new(number * 37 % 90, number * 53 % 70) + 60).as_dvec2());
    let mut features: Vec<_> =
        (0..30).map(|it| feature("Point", place(it).to_array(), json!({"name": "Refuge"}))).collect();
    features.push(feature("Polygon", [pairs((0..4).map(place))], json!({})));
    rig.overlay(&features);
    let camera = SMALL.dem.camera([0.3, 0.9], 1200.0, 10.0, -18.0);
    let whole = rig.photograph(camera);
    let pixels = rig
        .in_pieces(orogen::internals::render::FrameRequest::still(camera), 128, |queue| {
            queue.read_picture().map(|it| it.pixels)
        })
        .unwrap();
    let differing = differing_pixels(&picture_of(whole.size, pixels), &whole, 24);
    assert!(differing < 230, "{differing}");
}

#[test]
fn keys_bank_zoom_and_move_the_sun_and_leave_the_cameras_alone() {
    let (folder, terrain) = (SMALL.in_folder(), SMALL.terrain());
    let cameras = [0.4, 0.5, 0.6].map(|x| SMALL.dem.camera([x, 0.8], 900.0, 0.0, -20.0));
    let text = |looks: [&str; 3]| {
        (0..3)
            .map(|key| format!("[[key]]\ntime = {key}\ncamera = [{}]\n{}\n", cameras[key], looks[key]))
            .collect::<String>()
    };
    let flight = |looks| Flight::load(&terrain, folder.write("a.toml", text(looks)));
    let plain = flight(["", "", ""]).unwrap().shots(Some(5)).unwrap();
    assert!(plain.iter().all(|shot| (shot.roll, shot.fov, shot.sun) == (None, None, None)));
    let shots = flight(["fov = 80\nsun = [340, 2]", "roll = 0", "fov = 20\nsun = [20, 40]\nroll = 360"])
        .unwrap()
        .shots(Some(5))
        .unwrap();
    assert!(shots.iter().zip(&plain).all(|(shot, plain)| shot.camera == plain.camera));
    assert_eq!(shots.iter().map(|shot| shot.roll.unwrap()).collect::<Vec<_>>(), [0.0, 0.0, 0.0, 180.0, 360.0]);
    assert_eq!((shots[2].fov, shots[2].sun), (Some(40.0), Some([0.0, 21.0])));

    let scene = "t.orogen --size 160x90 --quality low";
    flight(["", "roll = 25\nfov = 40\nsun = [100, 8]", ""]).unwrap();
    folder
        .succeed(&format!("fly {scene} --path a.toml --headless --frames 3 --video film --time 2026-06-21T12:00:00Z"));
    folder.succeed(&format!("render {scene} -o a.png --roll 25 --fov 40 --sun 100,8 --camera={}", cameras[1]));
    assert_eq!(differing_pixels(&folder.picture("film/frame-000001.png"), &folder.picture("a.png"), 2), 0);
    for (look, words) in
        [("fov = 0", ["line 4", "fov"]), ("roll = nan", ["line 4", "roll"]), ("sun = [1]", ["line 4", "azimuth"])]
    {
        assert_says(flight([look, "", ""]).unwrap_err(), &words);
    }
}

#[test]
fn the_library_draws_overlays_and_depth() {
    let (terrain, camera, mut settings) =
        (SMALL.terrain(), SMALL.dem.camera([0.5, 0.5], 900.0, 0.0, -90.0), Settings::default());
    (settings.size, settings.validate, settings.quality) = ([64, 64], true, orogen::Quality::Low);
    let mut renderer = Renderer::new(&terrain, settings).unwrap();
    let text = collection(&[feature("Point", [camera.x, camera.y], json!({"marker-color": "lime", "fill": "plaid"}))]);
    let overlay = Overlay::parse(&terrain, "a point", &text).unwrap();
    assert_says(overlay.notes().concat(), &["\"plaid\" is no fill"]);
    renderer.set_overlays(&[overlay]).unwrap();
    let elsewhere =
        Overlay::parse(&GLOBE.terrain(), "abroad", &collection(&[feature("Point", [1, 2], json!({}))])).unwrap();
    assert_says(renderer.set_overlays(&[elsewhere]).unwrap_err(), &["abroad", "another terrain"]);
    assert_eq!(renderer.render(camera).unwrap().pixels[32 * 64 + 32], [0, 255, 0]);
    assert!((renderer.render_depth(camera).unwrap().metres[32 * 64 + 32] - 900.0).abs() < 30.0);
}

#[test]
fn a_picture_too_large_for_one_allocation_is_drawn_in_pieces() {
    let (folder, line) = (SMALL.in_folder(), "render t.orogen --shading mask --size 4000x2400 --gpu-memory 64M -o");
    folder.succeed(&format!("{line} whole.png"));
    crate::support::command::Outcome::of(
        folder.command(&format!("{line} pieces.png")).env("OROGEN_FAULT", "allocation=30M"),
    )
    .expect(0, &[]);
    assert!(differing_pixels(&folder.picture("whole.png"), &folder.picture("pieces.png"), 0) < 2000);
}
