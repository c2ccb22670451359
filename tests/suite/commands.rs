//! The shapes that scripts rely on: exit codes, JSON fields and the PLY file.

use glam::IVec2;
use orogen::{Renderer, Settings, Terrain};

use crate::support::{
    assert_says,
    dem::{Folder, SMALL},
    judge::Judge,
};

#[test]
fn info_gives_the_promised_fields() {
    let folder = SMALL.in_folder();
    let info: serde_json::Value = serde_json::from_str(&folder.succeed("info t.orogen --json")).unwrap();
    let heights = || SMALL.dem.heights.iter().copied().map(f64::from);
    let expected = [
        3.0,
        301.0,
        227.0,
        heights().fold(f64::MAX, f64::min),
        heights().fold(0.0, f64::max),
        SMALL.bytes.len() as f64,
    ];
    assert_eq!(
        ["format_version", "width", "height", "min_height", "max_height", "bytes"]
            .map(|field| info[field].as_f64().unwrap()),
        expected
    );
}

#[test]
fn render_writes_the_frames_mesh_and_record_without_exaggeration() {
    let (folder, camera, mut settings) =
        (SMALL.in_folder(), SMALL.dem.camera([0.1, 0.9], 400.0, -310.0, -12.0), Settings::default());
    folder.succeed(&format!("render t.orogen -o a.png --camera {camera} --shading mask --cull frustum --exaggeration 2 --mesh a.ply --stats a.json"));
    let (ply, record) = (folder.read("a.ply"), folder.json("a.json"));
    let (head, body) = ply.split_at(ply.windows(11).position(|bytes| bytes == b"end_header\n").unwrap() + 11);
    let (faces, head) = (record["triangles"].as_u64().unwrap() as usize, str::from_utf8(head).unwrap());
    assert_says(
        head,
        &[
            "binary_little_endian",
            "property double z\n",
            &format!("element face {faces}\nproperty list uchar uint vertex_indices"),
        ],
    );
    let (vertices, faces) = body.split_at(body.len() - 13 * faces);
    let corner = |index: &[u8; 4]| {
        let [x, y, z] = [0, 1, 2]
            .map(|axis| f64::from_le_bytes(vertices.as_chunks().0[3 * u32::from_le_bytes(*index) as usize + axis]));
        (IVec2::new(((x - 400_015.0) / 30.0) as i32, ((5_099_985.0 - y) / 30.0) as i32), z)
    };
    let triangles: Vec<_> =
        faces.chunks(13).map(|face| [0, 1, 2].map(|index| corner(&face[1..].as_chunks().0[index]))).collect();
    settings.exaggeration = 2.0;
    let verdict = Judge::new(&SMALL.dem).judge(&triangles, camera, &settings);
    assert!(verdict.missing == 0 && (0.8..1.01).contains(&verdict.worst_px), "{verdict:?}");
    for field in [
        "/frame_ms",
        "/cpu_ms",
        "/gpu_ms/total",
        "/gpu_ms/refine",
        "/gpu_ms/draw",
        "/patches",
        "/error_px",
        "/bytes_read",
        "/reads",
    ] {
        assert!(record.pointer(field).unwrap().as_f64().unwrap() > 0.0, "{field}");
    }
}

#[test]
fn the_built_in_terrains_and_any_raster_are_built_into_the_cache_once() {
    let (folder, options) = (Folder::new(), "-o a.png --size 64x64 --quality low");
    folder.tiff("dem.tif", &SMALL.dem);
    for terrain in ["--camera -107.12,38.94,4300,30,-15", "earth", "dem.tif"] {
        folder.run(&format!("render {terrain} {options}")).expect(0, &["into the cache"]);
        assert_eq!(folder.run(&format!("render {terrain} {options}")).expect(0, &[]).stderr, "");
    }
    assert_says(folder.succeed("info earth"), &["2160 × 1081"]);
    let before = folder.read("a.png");
    folder.tiff("dem.tif", &SMALL.dem.map_heights(|_, height| 2.0 * height));
    folder.run(&format!("render dem.tif {options}")).expect(0, &["into the cache"]);
    assert!(folder.read("a.png") != before);
    folder.run(&format!("render {options} --camera=38.94,-107.12,4300,30,-15")).expect(1, &["swapped"]);
}

#[test]
fn wrong_usage_exits_2_and_any_other_failure_1() {
    let folder = SMALL.in_folder();
    for wrong in [
        "--camera 1,2,3",
        "--size 0x9",
        "--error 0",
        "--fov 200",
        "--gpu-memory 23M",
        "--cull some",
        "--shading plaid",
        "--sun 9",
        "--time noon",
        "--time 2026-06-21T18:30:00Z --sun 90,20",
        "--base maybe",
        "--what",
    ] {
        folder.run(&format!("render t.orogen -o a.png {wrong}")).expect(2, &[wrong.split(' ').next().unwrap()]);
    }
    folder.run("build t.orogen").expect(2, &["--output"]);
    folder.run("render absent.orogen -o a.png").expect(1, &["absent.orogen", "No such file"]);
    folder.run("render t.orogen -o absent/a.png").expect(1, &["absent/a.png", "folder"]);
}

#[test]
fn every_command_has_help_with_an_example_and_completions() {
    let folder = Folder::new();
    let commands = folder.commands();
    assert!(commands.contains(&"view".into()) && commands.contains(&"completions".into()), "{commands:?}");
    for command in commands.into_iter().chain([String::new()]) {
        assert_says(folder.succeed(&format!("{command} --help")), &["Example", &format!("  orogen {command}")]);
    }
    for shell in ["bash", "zsh", "fish"] {
        assert_says(folder.succeed(&format!("completions {shell}")), &["gpu-memory", "hypsometric"]);
    }
}

#[test]
fn the_library_draws_what_the_command_does() {
    let (folder, mut settings) = (SMALL.in_folder(), Settings::default());
    (settings.size, settings.validate) = ([96, 64], true);
    let terrain = Terrain::open(folder.path("t.orogen")).unwrap();
    Renderer::new(&terrain, settings.clone())
        .unwrap()
        .render(terrain.overview())
        .unwrap()
        .save(folder.path("library.png"))
        .unwrap();
    folder.succeed("render t.orogen -o command.png --size 96x64");
    assert!(terrain.size() == [301, 227] && folder.read("library.png") == folder.read("command.png"));
    settings.fov = f64::NAN;
    assert!(Renderer::new(&terrain, settings).err().unwrap().to_string().starts_with("`fov`: it must be from"));
}
