//! Orthographic pictures, panoramas, transparency, focal lengths, and places in degrees.

use glam::{DVec2, IVec2};
use orogen::{Camera, LiveRenderer, Picture, Projection, Renderer, Settings, Shading, internals::terrain::view::View};
use serde_json::json;

use crate::support::{
    dem::{DEGREES, GLOBE, SMALL, UTM, places, transform},
    overlays::{collection, feature},
    rig::differing_pixels,
};

fn pixel(picture: &Picture, x: i32, y: i32) -> [u8; 3] {
    picture.pixels[(y * picture.size[0] as i32 + x) as usize]
}

fn difference(a: [u8; 3], b: [u8; 3]) -> f64 {
    (0..3).map(|channel| f64::from(a[channel].abs_diff(b[channel]))).sum::<f64>() / 3.0
}

#[test]
fn an_orthographic_picture_draws_every_sample_within_the_threshold() {
    let (terrain, dem, mut settings) = (SMALL.terrain(), &SMALL.dem, Settings::default());
    (settings.projection, settings.span, settings.size) = (Projection::Orthographic, Some(7000.0), [400, 300]);
    (settings.shading, settings.validate) = (Shading::Mask, true);
    let (mut renderer, camera) =
        (Renderer::new(&terrain, settings).unwrap(), dem.camera([0.5, 0.7], 800.0, 20.0, -30.0));
    renderer.render_in_one_frame(camera).unwrap();
    let mesh = renderer.mesh().unwrap();
    let on_grid = |[x, y, z]: [f64; 3]| ((DVec2::new(x, y) - dem.map(DVec2::ZERO)) / DVec2::new(30.0, -30.0)).extend(z);
    let triangles: Vec<_> =
        mesh.triangles.iter().map(|it| it.map(|corner| on_grid(mesh.vertices[corner as usize]))).collect();
    let worst_m = crate::exports::errors(dem, &triangles).into_iter().flatten().fold(0.0, f64::max);
    let worst_px = worst_m * 30f64.to_radians().cos() * 300.0 / 7000.0;
    assert!((0.5..=1.0).contains(&worst_px), "{worst_px}");

    // Its depths count from the camera, and the ground is where parallel rays meet it.
    let (depth, view) = (
        renderer.render_depth(camera).unwrap(),
        View::new(SMALL.open().placement(), &camera, [400, 300].into(), 60.0, 1.0),
    );
    for at in places(IVec2::new(5, 3)).map(|at| IVec2::new(140, 120) + 30 * at) {
        let aside = (at.as_dvec2() + 0.5 - DVec2::new(200.0, 150.0)) * 7000.0 / 300.0;
        let world = view.eye + view.world_from_view * aside.extend(depth.metres[(at.y * 400 + at.x) as usize].into());
        assert!((terrain.height_at(world.x, world.y).unwrap().unwrap() - world.z).abs() < 1.5 * worst_m, "{at}");
    }
}

#[test]
fn a_panorama_has_the_perspective_picture_in_its_middle_and_no_seam() {
    let (folder, camera) = (SMALL.in_folder(), SMALL.dem.camera([0.5, 0.5], 900.0, 40.0, 0.0));
    let (width, focal_px) = (1024, 1024.0 / std::f64::consts::TAU);
    let fov = 2.0 * (100.0 / focal_px).atan().to_degrees();
    folder.succeed(&format!("render t.orogen -o round.png --camera={camera} --projection panorama --size 1024x512 --stats a.json --depth a.tif"));
    folder.succeed(&format!("render t.orogen -o flat.png --camera={camera} --size 300x200 --fov {fov}"));
    let (round, flat) = (folder.picture("round.png"), folder.picture("flat.png"));
    assert!(folder.json("a.json")["error_px"].as_f64() <= Some(1.0));
    let from_flat = |at: IVec2, moved_px: f64| {
        let [across, down] = ((at.as_dvec2() + 0.5 - DVec2::new(512.0 + moved_px, 256.0)) / focal_px).to_array();
        let place =
            (DVec2::new(across.tan(), down.tan() / across.cos()) * focal_px + DVec2::new(150.0, 100.0)).as_ivec2();
        difference(pixel(&round, at.x, at.y), pixel(&flat, place.x, place.y))
    };
    let mean = |moved_px| {
        places(IVec2::new(180, 120)).map(|at| from_flat(at + IVec2::new(422, 196), moved_px)).sum::<f64>() / 21_600.0
    };
    assert!(mean(0.0) < 2.0 && mean(0.0) < mean(1.0).min(mean(-1.0)), "{:?}", [-1.0, 0.0, 1.0].map(mean));

    // Neither the edges nor the joints between faces differ more than the columns beside them do.
    let step = |x: i32| {
        (0..512).map(|y| difference(pixel(&round, (x + width - 1) % width, y), pixel(&round, x, y))).sum::<f64>()
    };
    for x in [0, 64, 192, 448, 960] {
        assert!(step(x) < 1.25 * step(x + 1).max(step((x + width - 1) % width)), "{x}");
    }
    let down = |y: i32| (0..width).map(|x| difference(pixel(&round, x, y - 1), pixel(&round, x, y))).sum::<f64>();
    assert!(down(384) < 1.5 * down(383).max(down(385)));
}

#[test]
fn a_transparent_picture_over_any_colour_has_no_fringe_of_sky() {
    let (folder, line) = (SMALL.in_folder(), "render t.orogen --size 240x160");
    folder.succeed(&format!("{line} -o sky.png"));
    for name in ["a.png", "a.tif", "a.png", "a.tif"] {
        folder.succeed(&format!("{line} -o {name} --background transparent"));
    }
    let (sky, [png, tiff]) = (
        folder.picture("sky.png"),
        ["a.png", "a.tif"].map(|name| image::open(folder.path(name)).unwrap().into_rgba8()),
    );
    assert!(png == tiff && png.get_pixel(0, 0)[3] == 0);
    let opaque = png.pixels().zip(&sky.pixels).filter(|(own, _)| own[3] == 255);
    assert!(
        opaque.clone().count() > 4000
            && opaque.filter(|(own, other)| difference([own[0], own[1], own[2]], **other) > 2.0).count() < 200
    );
    assert!(png.pixels().filter(|it| (1..255).contains(&it[3])).count() > 50);
    folder.run(&format!("{line} -o a.jpg --background transparent")).expect(1, &["a.jpg", ".png"]);
    image::RgbaImage::new(4, 4).save(folder.path("logo.png")).unwrap();
    folder.run(&format!("{line} -o logo.png")).expect(1, &["--force"]);
}

#[test]
fn every_projection_draws_every_kind_of_terrain_and_look() {
    for (terrain, looks) in
        [(&*SMALL, "--shading hillshade --antialias off --wireframe"), (&*GLOBE, "--quality low --contours 500")]
    {
        let (folder, dem) = (terrain.in_folder(), &terrain.dem);
        let corners = [[0.4, 0.4], [0.6, 0.45], [0.5, 0.6], [0.4, 0.4]]
            .map(|share| dem.map(DVec2::from(share) * dem.size.as_dvec2()).to_array());
        folder.write(
            "a.geojson",
            collection(&[
                feature("Polygon", [corners], json!({"stroke": "red", "stroke-width": 4})),
                feature("Point", corners[0], json!({"name": "Hut"})),
            ]),
        );
        let camera = dem.camera([0.5, 0.5], if dem.size == SMALL.dem.size { 4000.0 } else { 8e6 }, 0.0, -80.0);
        for projection in ["orthographic", "panorama --background transparent"] {
            folder.succeed(&format!("render t.orogen -o a.png --size 400x200 --camera={camera} --overlay a.geojson {looks} --projection {projection}"));
            let picture = image::open(folder.path("a.png")).unwrap().into_rgb8();
            assert!(picture.pixels().filter(|it| it[0] > 200 && it[1] < 60).count() > 100, "{projection}");
        }
    }
}

#[test]
fn a_focal_length_is_a_field_of_view_and_degrees_are_a_place() {
    let (folder, line) = (SMALL.in_folder(), "t.orogen --size 240x160 --shading mask");
    let camera = SMALL.dem.camera([0.5, 0.9], 400.0, 0.0, -5.0);
    let DVec2 { x, y } = transform(UTM, DEGREES)(DVec2::new(camera.x, camera.y));
    let in_degrees = format!("lonlat:{}", Camera { x, y, ..camera });
    folder.succeed(&format!(
        "render {line} -o a.png --camera={camera} --fov {}",
        2.0 * (12f64 / 50.0).atan().to_degrees()
    ));
    folder.succeed(&format!("render {line} -o b.png --camera {in_degrees} --focal-length 50"));
    assert!(differing_pixels(&folder.picture("a.png"), &folder.picture("b.png"), 0) < 3);

    let height = |place: String| {
        folder.succeed(&format!("height t.orogen {place}")).trim().rsplit(',').next().unwrap().to_owned()
    };
    assert_eq!(height(format!("lonlat:{x},{y}")), height(format!("{},{}", camera.x, camera.y)));
    folder.run("height t.orogen lonlat:46,120").expect(1, &["longitude comes first"]);
    let flight = orogen::Flight::load(
        &SMALL.terrain(),
        folder.write("a.toml", format!("[[key]]\ntime = 0\ncamera = '{in_degrees}'")),
    )
    .unwrap();
    assert!((flight.cameras(None).unwrap()[0].x - camera.x).abs() < 0.02);
    folder.write("scene.toml", format!("camera = '{in_degrees}'"));
    folder.succeed(&format!("render {line} -o c.png --scene scene.toml --focal-length 50"));
    assert_eq!(folder.picture("c.png"), folder.picture("b.png"));
}

#[test]
fn a_label_at_an_edge_is_whole() {
    let (terrain, camera, mut settings) =
        (SMALL.terrain(), SMALL.dem.camera([0.5, 0.5], 1500.0, 0.0, -90.0), Settings::default());
    (settings.size, settings.validate, settings.shading, settings.sun) =
        ([300, 200], true, Shading::Hillshade, [0.0, -60.0]);
    let mut renderer = Renderer::new(&terrain, settings).unwrap();
    renderer.render(camera).unwrap();
    let places = [[150.0, 100.0], [3.0, 100.0], [297.0, 100.0], [150.0, 4.0]]
        .map(|[x, y]| renderer.pick(x, y).unwrap().unwrap());
    let inks = places.map(|[x, y, _]| {
        let text = collection(&[feature("Point", [x, y], json!({"name": "A rather long name"}))]);
        renderer.set_overlays(&[orogen::Overlay::parse(&terrain, "a label", &text).unwrap()]).unwrap();
        renderer.render(camera).unwrap().pixels.iter().filter(|it| it[2] > 200).count()
    });
    assert!(inks[0] > 150 && inks.iter().all(|ink| ink.abs_diff(inks[0]) < 25), "{inks:?}");
}
