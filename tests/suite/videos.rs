//! Videos as ffmpeg reads them back, and the camera that shows a track.

use std::process::Command;

use glam::{DVec2, DVec3, IVec2};
use orogen::{Flight, TrackOptions, internals::terrain::view::View};
use serde_json::Value;

use crate::support::{
    command::Outcome,
    dem::{DEGREES, Dem, Fixture, Folder, SMALL, places},
};

fn probe(folder: &Folder, name: &str) -> Value {
    let mut command = Command::new("ffprobe");
    let output = Outcome::of(
        command.args(["-v", "error", "-count_frames", "-show_streams", "-of", "json"]).arg(folder.path(name)),
    );
    serde_json::from_str::<Value>(&output.stdout).unwrap()["streams"][0].take()
}

#[test]
fn known_colours_survive_each_container_and_an_odd_size_gains_no_black_edge() {
    const COLOURS: [[u8; 3]; 6] =
        [[255, 0, 0], [0, 200, 0], [0, 0, 255], [240, 200, 40], [128, 128, 128], [30, 120, 200]];
    let folder = SMALL.in_folder();
    let stripes = COLOURS.map(|[red, green, blue]| format!("vec3({red}, {green}, {blue})")).join(", ");
    folder.write("shade.frag", format!("#version 460\nlayout(location = 0) out vec4 it;\nvoid main() {{ it = vec4(vec3[]({stripes})[int(gl_FragCoord.x) / 32] / 255.0, 1); }}"));
    for (name, tagged) in [
        ("a.mp4", true),
        ("a.mkv", true),
        ("a.webm", true),
        ("a.mov", true),
        ("b.mov --codec prores", true),
        ("a.avi", false),
        ("a.mpg", false),
        ("a.ogv", false),
        ("a.gif", false),
    ] {
        folder.succeed(&format!(
            "fly t.orogen --headless --frames 3 --size 191x65 --shading mask --shaders . --video {name}"
        ));
        let name = name.split(' ').next().unwrap();
        let stream = probe(&folder, name);
        if tagged {
            let tags = ["color_space", "color_primaries", "color_transfer", "color_range", "r_frame_rate"]
                .map(|tag| stream[tag].as_str());
            assert_eq!(tags, ["bt709", "bt709", "iec61966-2-1", "tv", "30/1"].map(Some), "{name}");
        }
        let decode = ["-frames:v", "1", "-sws_flags", "accurate_rnd+full_chroma_int", "-pix_fmt", "rgb24", "-y"];
        Outcome::of(Command::new("ffmpeg").arg("-i").arg(folder.path(name)).args(decode).arg(folder.path("frame.png")))
            .expect(0, &[]);
        let frame = image::open(folder.path("frame.png")).unwrap().into_rgb8();
        let corner = (frame.width() - 1, frame.height() - 1);
        for ((x, y), expected) in (0..6).map(|stripe| (32 * stripe + 16, 32)).zip(COLOURS).chain([(corner, COLOURS[5])])
        {
            let found = frame.get_pixel(x, y).0;
            assert!(
                (0..3).all(|channel| found[channel].abs_diff(expected[channel]) <= 3),
                "{name}: {found:?} for {expected:?}"
            );
        }
    }
    folder
        .run("fly t.orogen --headless --frames 2 --size 64x64 --video a.mp4 --codec prores")
        .expect(1, &["a.mp4", ".mov"]);
}

#[test]
fn a_video_has_a_standard_rate_and_the_length_that_was_asked_for() {
    let folder = SMALL.in_folder();
    let [from, to] = [60.0, 90.0].map(|x| SMALL.dem.map(DVec2::new(x, 100.0)));
    folder.write("a.csv", format!("x,y\n{},{}\n{},{}\n", from.x, from.y, to.x, to.y));
    folder.write("a.toml", format!("fps = 25\n[[key]]\ntime = 0\ncamera = [{}]", SMALL.terrain().overview()));
    for (flags, rate, frames) in [
        ("--frames 18", "30/1", "18"),
        ("--path a.csv --speed 1234", "30/1", "23"),
        ("--duration 0.5 --fps 24", "24/1", "12"),
        ("--duration 1 --fps 29.97 --path a.csv --show-track", "30000/1001", "30"),
        ("--path a.toml --duration 0.4", "25/1", "10"),
    ] {
        folder.succeed(&format!("fly t.orogen --headless --size 64x64 --shading mask --video a.mp4 {flags}"));
        let stream = probe(&folder, "a.mp4");
        assert_eq!([&stream["avg_frame_rate"], &stream["nb_read_frames"]], [rate, frames], "{flags}");
    }
    folder.run("fly t.orogen --video a.mp4 --frames 179 --duration 60").expect(2, &["2.98 a second"]);
}

#[test]
fn the_camera_that_shows_a_track_eases_turns_slowly_and_keeps_the_summit_and_the_traveller_in_view() {
    let summit = IVec2::new(150, 60);
    let peak = Fixture::new(
        Dem::new((300, 400), |at| 4400.0 - 3000.0 * ((at - summit).as_vec2().length() / 260.0).min(1.0).powf(0.8)),
        |_, _| {},
    );
    let (folder, dem, placement) = (peak.in_folder(), &peak.dem, peak.open().placement().clone());
    // Switchbacks all the way up.
    let way = places(IVec2::new(1, 41))
        .map(|at| dem.map(DVec2::new(if at.y % 2 == 0 { 150.0 } else { 156.0 }, 300.0 - 6.0 * f64::from(at.y))));
    let file = folder.write(
        "a.csv",
        ["x,y\n".into()].into_iter().chain(way.map(|it| format!("{},{}\n", it.x, it.y))).collect::<String>(),
    );
    let mut options = TrackOptions::default();
    options.show_track = true;
    let flight = Flight::load_with(&peak.terrain(), file, options).unwrap();
    let (shots, track) = (flight.shots(None).unwrap(), flight.track().unwrap().unwrap());
    let traveller = orogen::internals::placed_of(&track).traveller.as_ref().unwrap();
    for shot in &shots {
        let view = View::new(&placement, &shot.camera, [1280, 720].into(), 60.0, 1.0);
        for world in [traveller.at(shot.time_s), dem.map(summit.as_dvec2()).extend(4400.0)] {
            let pixel = view.project(world).unwrap();
            assert!(
                pixel.cmpgt(DVec2::new(300.0, 30.0)).all() && pixel.cmplt(DVec2::new(980.0, 690.0)).all(),
                "{pixel} at {} s",
                shot.time_s
            );
        }
    }
    let place = |shot: &orogen::Shot| DVec3::new(shot.camera.x, shot.camera.y, shot.camera.z);
    let speeds: Vec<f64> = shots.windows(2).map(|pair| 30.0 * place(&pair[0]).distance(place(&pair[1]))).collect();
    let cruise = speeds[speeds.len() / 2];
    assert!(
        speeds[0] < 0.1 * cruise && speeds[speeds.len() - 1] < 0.1 * cruise,
        "{} and {} of {cruise}",
        speeds[0],
        speeds[speeds.len() - 1]
    );
    let turn = |pair: &[orogen::Shot]| {
        30.0 * ((pair[1].camera.heading - pair[0].camera.heading + 180.0).rem_euclid(360.0) - 180.0).abs()
    };
    assert!(shots.windows(2).map(turn).fold(0.0, f64::max) < 3.0);
}

#[test]
fn the_camera_that_shows_a_track_holds_its_heading_while_the_traveller_rests() {
    let plain = Fixture::new(Dem::new((200, 100), |_| 500.0), |_, _| {});
    let row = |(minute, column): (u32, f64)| {
        let map = plain.dem.map(DVec2::new(column, 50.0));
        format!("{},{},2026-07-01T10:{minute:02}:00Z\n", map.x, map.y)
    };
    let rows: String = [(0, 20.0), (10, 100.0), (49, 100.0), (59, 180.0)].map(row).concat();
    let (folder, mut options) = (plain.in_folder(), TrackOptions::default());
    options.show_track = true;
    let flight = Flight::load_with(&plain.terrain(), folder.write("a.csv", format!("x,y,time\n{rows}")), options);
    for shot in flight.unwrap().shots(None).unwrap() {
        assert!((shot.camera.heading - 90.0).abs() < 1.0, "{} at {} s", shot.camera.heading, shot.time_s);
    }
}

#[test]
fn a_traveller_crosses_the_date_line_either_way() {
    let globe = Dem::new((360, 180), |_| 500.0).placed(DEGREES, [-180.0, 1.0, 0.0, 90.0, 0.0, -1.0]);
    let planet = Fixture::new(globe, |_, _| {});
    let (folder, mut options) = (planet.in_folder(), TrackOptions::default());
    options.show_track = true;
    for start in [178.0, -178.0] {
        let path = folder.write("a.csv", format!("lon,lat\n{start},10\n{},10\n", -start));
        let flight = Flight::load_with(&planet.terrain(), path, options).unwrap();
        let track = flight.track().unwrap().unwrap();
        let traveller = orogen::internals::placed_of(&track).traveller.as_ref().unwrap();
        // In degrees from the start, along the way.
        let gone =
            |second: u32| ((traveller.at(second.into()).x - start) * start.signum() + 1.0).rem_euclid(360.0) - 1.0;
        assert!(gone(0).abs() < 1e-6 && (gone(61) - 4.0).abs() < 1e-6, "{} to {}", gone(0), gone(61));
        assert!((0..60).all(|second| (0.0..0.1).contains(&(gone(second + 1) - gone(second)))));
    }
}
