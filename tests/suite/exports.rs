//! Exported meshes, read back by readers that share no code with the writers.

use std::collections::{BTreeMap, HashMap};

use glam::{DVec2, DVec3, IVec2, Vec3};
use serde_json::Value;

use crate::support::{
    command::Background,
    dem::{DEGREES, Dem, Fixture, Folder, GLOBE, SMALL, UTM, mountains, places, transform},
};

/// A column, a row and a height at each corner.
type Triangle = [DVec3; 3];

fn height_on([a, b, c]: Triangle, at: DVec2, slack: f64) -> Option<f64> {
    let area = |p: DVec3, q: DVec3| (p.truncate() - at).perp_dot(q.truncate() - at);
    let weights = DVec3::new(area(b, c), area(c, a), area(a, b));
    let weights = weights / weights.element_sum();
    (weights.min_element() >= -slack).then(|| weights.dot(DVec3::new(a.z, b.z, c.z)))
}

/// For each sample, how far the mesh is from it, if it lies over it.
pub fn errors(dem: &Dem, triangles: &[Triangle]) -> Vec<Option<f64>> {
    let mut errors = vec![None; dem.heights.len()];
    for &triangle @ [a, b, c] in triangles {
        let [low, high] = [a.min(b).min(c), a.max(b).max(c)]
            .map(|it| it.truncate().round().as_ivec2().clamp(IVec2::ZERO, dem.size - 1));
        for at in places(high - low + 1).map(|at| at + low) {
            if let Some(height_m) = height_on(triangle, at.as_dvec2(), 1e-4) {
                let error: &mut Option<f64> = &mut errors[(at.y * dem.size.x + at.x) as usize];
                *error = Some(error.unwrap_or(0.0).max((height_m - f64::from(dem.at(at))).abs()));
            }
        }
    }
    errors
}

fn worst(dem: &Dem, triangles: &[Triangle]) -> f64 {
    errors(dem, triangles)
        .into_iter()
        .zip(&dem.heights)
        .filter(|it| !it.1.is_nan())
        .map(|it| it.0.expect("the mesh covers the sample"))
        .fold(0.0, f64::max)
}

/// The edges that no triangle has the other way round. None is used twice the same way.
fn open_edges(triangles: &[[Vec3; 3]]) -> Vec<[Vec3; 2]> {
    let key = |ends: [Vec3; 2]| ends.map(|end| end.to_array().map(f32::to_bits));
    let edges: HashMap<_, _> =
        triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).map(|ends| (key(ends), ends)).collect();
    assert_eq!(edges.len(), 3 * triangles.len());
    edges.values().filter(|&&[a, b]| !edges.contains_key(&key([b, a]))).copied().collect()
}

fn read_stl(bytes: &[u8]) -> Vec<[Vec3; 3]> {
    assert_eq!(bytes.len(), 84 + 50 * bytemuck::pod_read_unaligned::<u32>(&bytes[80..84]) as usize);
    bytes[84..].chunks(50).map(|facet| bytemuck::pod_read_unaligned(&facet[12..48])).collect()
}

struct Glb<'a> {
    json: Value,
    /// The numbers of each.
    vertices: Vec<Vec<f32>>,
    triangles: Vec<[Vec3; 3]>,
    picture: &'a [u8],
}

fn read_glb(bytes: &[u8]) -> Glb<'_> {
    let json_bytes = bytemuck::pod_read_unaligned::<u32>(&bytes[12..16]) as usize;
    let (json, binary): (Value, _) =
        (serde_json::from_slice(&bytes[20..][..json_bytes]).unwrap(), &bytes[28 + json_bytes..]);
    let number = |view: usize, name: &str| json["bufferViews"][view][name].as_u64().unwrap_or(0) as usize;
    let view = |view: usize| &binary[number(view, "byteOffset")..][..number(view, "byteLength")];
    let vertices: Vec<Vec<f32>> = view(0).chunks(number(0, "byteStride")).map(bytemuck::pod_collect_to_vec).collect();
    let indices: Vec<[u32; 3]> = bytemuck::pod_collect_to_vec(view(1));
    let (triangles, picture) =
        (indices.iter().map(|it| it.map(|index| Vec3::from_slice(&vertices[index as usize]))).collect(), view(2));
    Glb { json, vertices, triangles, picture }
}

fn fixture(dem: Dem) -> Fixture {
    Fixture::new(dem, |_, options| options.effort = orogen::Effort::Quick)
}

fn with_collar(dem: Dem) -> Dem {
    dem.map_heights(|at, height| if at.x + 2 * at.y < 150 { f32::NAN } else { height })
}

#[test]
fn an_stl_is_closed_and_within_its_error_across_blocks_and_holes() {
    let terrain = fixture(with_collar(Dem::new((600, 530), mountains)));
    let (folder, dem) = (terrain.in_folder(), &terrain.dem);
    folder.succeed("export t.orogen -o a.stl --max-error 6");
    let solid = read_stl(&folder.read("a.stl"));
    assert!(open_edges(&solid).is_empty());
    let top = solid.iter().filter(|[a, b, c]| (b - a).cross(c - a).z > 0.0);
    let top: Vec<_> = top
        .map(|it| it.map(|it| DVec3::new(f64::from(it.x) / 30.0, 529.0 - f64::from(it.y) / 30.0, it.z.into())))
        .collect();
    let error_m = worst(dem, &top);
    assert!((5.9..=6.0).contains(&error_m) && top.len() < dem.heights.len() / 2, "{error_m} m with {}", top.len());

    folder.succeed("export t.orogen -o b.stl --max-error 6 --memory 192M");
    assert!(folder.read("a.stl") == folder.read("b.stl"));
    for output in ["d.stl", "d.glb", "d/"] {
        let in_collar = format!("export t.orogen -o {output} --max-error 6 --bounds 400000,5099400,400600,5100000");
        folder.run(&in_collar).expect(1, &["no terrain within"]);
    }
    folder.succeed("export t.orogen -o c.stl --max-error 20 --print-size 100 --exaggeration 2 --bounds 406000,5088000,412000,5091000");
    let print = read_stl(&folder.read("c.stl"));
    let [low, high] = [Vec3::min, Vec3::max].map(|pick| print.as_flattened().iter().copied().reduce(pick).unwrap());
    let part = dem.crop((200, 300), (200, 100)).heights;
    let relief_m = part.iter().copied().fold(0.0, f32::max) - part.iter().copied().fold(f32::MAX, f32::min);
    assert!(
        open_edges(&print).is_empty()
            && low == Vec3::ZERO
            && high.x == 100.0
            && (high.z - 1.5 - 2.0 * relief_m / 59.7).abs() < 0.7,
        "{high}"
    );
}

#[test]
fn a_gltf_is_centred_welded_textured_and_cut_to_its_data() {
    let terrain = fixture(with_collar(Dem::new((600, 200), mountains)));
    let (folder, dem) = (terrain.in_folder(), &terrain.dem);
    folder.tiff("east.tif", &dem.map_heights(|at, _| if at.x > 400 && at.y < 100 { 1.0 } else { f32::NAN }));
    folder.succeed("export t.orogen -o a.glb --max-error 3 --layer east.tif --ramp reds --texture-size 300");
    let bytes = folder.read("a.glb");
    let Glb { json, vertices, triangles, picture } = read_glb(&bytes);
    assert_eq!(json["nodes"][0]["extras"]["origin"], serde_json::json!([409_000.0, 5_097_000.0]));
    let on_grid = |it: Vec3| DVec3::new(299.5 + f64::from(it.x) / 30.0, 99.5 + f64::from(it.z) / 30.0, it.y.into());
    let mesh: Vec<_> = triangles.iter().map(|it| it.map(on_grid)).collect();
    assert!((2.9..=3.0).contains(&worst(dem, &mesh)));
    assert!(errors(dem, &mesh).iter().zip(&dem.heights).all(|(error, height)| error.is_none() == height.is_nan()));
    assert!(triangles.iter().all(|[a, b, c]| (b - a).cross(c - a).y > 0.0));
    let is_on_rim = |it: DVec3| it.x < 0.1 || it.y < 0.1 || it.x > 598.9 || it.y > 198.9 || it.x + 2.0 * it.y < 154.0;
    assert!(open_edges(&triangles).iter().all(|ends| is_on_rim(on_grid(ends[0].midpoint(ends[1])))));

    let (picture, mut lean) = (image::load_from_memory(picture).unwrap().into_rgb8(), 0.0);
    for vertex in &vertices {
        let (at, normal) = (on_grid(Vec3::from_slice(vertex)), Vec3::from_slice(&vertex[3..]));
        let rise =
            |step: DVec2| ((dem.between(at.truncate() + step) - dem.between(at.truncate() - step)) / 60.0) as f32;
        lean += Vec3::new(-rise(DVec2::X), 1.0, -rise(DVec2::Y))
            .try_normalize()
            .map_or(0.0, |it| it.angle_between(normal).to_degrees());
        let [red, green, _] = picture.get_pixel((vertex[6] * 300.0) as u32, (vertex[7] * 100.0) as u32).0;
        let is_clear = (at.x - 400.0).abs() > 10.0 && (at.y - 100.0).abs() > 10.0;
        assert!(
            normal.is_normalized() && (!is_clear || (red > green.saturating_add(50)) == (at.x > 400.0 && at.y < 100.0)),
            "{at}"
        );
    }
    assert!(lean / (vertices.len() as f32) < 8.0, "{}", lean / vertices.len() as f32);
}

#[test]
fn with_no_error_every_sample_is_met_and_an_inset_keeps_its_own() {
    let folder = SMALL.in_folder();
    folder.succeed("export t.orogen -o a.stl --max-error 0");
    let rows = f64::from(SMALL.dem.size.y - 1);
    let on_grid = |cell_m: f64, rows: f64| {
        move |it: Vec3| DVec3::new(f64::from(it.x) / cell_m, rows - f64::from(it.y) / cell_m, it.z.into())
    };
    let top = |name: &str| read_stl(&folder.read(name)).into_iter().filter(|[a, b, c]| (b - a).cross(c - a).z > 0.0);
    assert!(worst(&SMALL.dem, &top("a.stl").map(|it| it.map(on_grid(30.0, rows))).collect::<Vec<_>>()) < 0.002);

    let coarse = Dem::new((65, 65), mountains);
    let fine = Dem::new((65, 65), |at| coarse.between(at.as_dvec2() / 4.0 + 20.0) as f32 + (at.x % 3) as f32 * 4.0);
    folder.tiff("coarse.tif", &coarse);
    folder.tiff("fine.tif", &fine.map_heights(|_, it| it).placed(UTM, [400_611.25, 7.5, 0.0, 5_099_388.75, 0.0, -7.5]));
    folder.succeed("build coarse.tif fine.tif -o inset.orogen");
    folder.succeed("export inset.orogen -o b.stl --max-error 1");
    let mesh: Vec<_> =
        top("b.stl").map(|it| it.map(on_grid(7.5, 256.0)).map(|it| it - DVec3::new(80.0, 80.0, 0.0))).collect();
    assert!(worst(&fine, &mesh) <= 1.0);
}

/// A quantized mesh, in its own units and metres.
struct Tile {
    vertices: Vec<DVec3>,
    triangles: Vec<Triangle>,
    /// West, south, east and north.
    edges: [Vec<usize>; 4],
    normals: Vec<[u8; 2]>,
}

fn read_tile(bytes: &[u8]) -> Tile {
    let [lowest, highest] = bytemuck::pod_read_unaligned::<[f32; 2]>(&bytes[24..32]).map(f64::from);
    let mut rest = &bytes[88..];
    let mut take = |count: usize, width: usize| -> Vec<usize> {
        rest.split_off(..count * width)
            .unwrap()
            .chunks(width)
            .map(|it| it.iter().rfold(0, |sum, &byte| sum << 8 | usize::from(byte)))
            .collect()
    };
    let count = take(1, 4)[0];
    let [us, vs, heights] = [(); 3].map(|()| {
        let steps = take(count, 2).into_iter().map(|code| (code >> 1) as i64 ^ -((code & 1) as i64));
        steps
            .scan(0, |sum, step| Some(std::mem::replace(sum, *sum + step) + step))
            .map(|it| it as f64)
            .collect::<Vec<_>>()
    });
    let vertices: Vec<_> =
        (0..count).map(|it| DVec3::new(us[it], vs[it], lowest + (highest - lowest) * heights[it] / 32767.0)).collect();
    let (width, mut next) = (if count > 65_536 { 4 } else { 2 }, 0);
    take((92 + 6 * count) % width, 1);
    let triangle_count = take(1, 4)[0];
    let mut corner = |code: usize| {
        let index = next - code;
        next += usize::from(code == 0);
        vertices[index]
    };
    let triangles = take(3 * triangle_count, width).chunks(3).map(|it| [0, 1, 2].map(|at| corner(it[at]))).collect();
    let edges = [(); 4].map(|()| {
        let count = take(1, 4)[0];
        take(count, width)
    });
    assert_eq!((take(1, 1), take(1, 4)), (vec![1], vec![2 * count]));
    assert_eq!(rest.len(), 2 * count);
    Tile { vertices, triangles, edges, normals: rest.as_chunks().0.to_vec() }
}

/// Checks each level of a folder of tiles against some samples, and its tiles against each other.
fn check_tiles(folder: &Folder, samples: &[DVec3], max_error_m: f64) -> usize {
    let levels = folder.json("tiles/layer.json")["available"].as_array().unwrap().clone();
    for (level, rectangles) in levels.iter().enumerate() {
        let mut tiles = BTreeMap::new();
        for rectangle in rectangles.as_array().unwrap() {
            let [west, south, east, north] =
                ["startX", "startY", "endX", "endY"].map(|name| rectangle[name].as_i64().unwrap() as i32);
            for (x, y) in (west..=east).flat_map(|x| (south..=north).map(move |y| (x, y))) {
                tiles.insert((x, y), read_tile(&folder.read(&format!("tiles/{level}/{x}/{y}.terrain"))));
            }
        }
        let assumed_m = 6_378_137.0 * std::f64::consts::TAU * 0.25 / 130.0 / f64::from(1 << level);
        let limit_m = if level + 1 == levels.len() { assumed_m.min(max_error_m) } else { assumed_m };
        for sample in samples {
            let place =
                DVec2::new((sample.x + 180.0).rem_euclid(360.0), sample.y + 90.0) / 180.0 * f64::from(1 << level);
            let tile = &tiles[&(place.x as i32, place.y as i32)];
            let height_m =
                tile.triangles.iter().find_map(|&triangle| height_on(triangle, place.fract() * 32767.0, 0.0)).unwrap();
            assert!((height_m - sample.z).abs() <= limit_m, "{height_m} for {sample} at level {level}");
        }
        for (&(x, y), tile) in &tiles {
            let areas = tile.triangles.iter().map(|[a, b, c]| (b - a).cross(c - a).z);
            assert!(areas.clone().all(|area| area > 0.0) && areas.sum::<f64>() == 2.0 * 32767.0 * 32767.0);
            for (other, own_edge, along) in [(((x + 1) % (2 << level), y), 2, 1), ((x, y + 1), 3, 0)] {
                let Some(other) = tiles.get(&other) else { continue };
                assert_eq!(tile.edges[own_edge].len(), other.edges[own_edge - 2].len());
                for (&a, &b) in tile.edges[own_edge].iter().zip(&other.edges[own_edge - 2]) {
                    let step = tile.vertices[a] - other.vertices[b];
                    assert!(
                        step[along] == 0.0 && step.z.abs() < 0.4 && (tile.normals[a] == other.normals[b] || level < 3),
                        "{step} at {level}/{x}/{y}"
                    );
                }
            }
        }
    }
    levels.len()
}

#[test]
fn each_level_of_tiles_keeps_to_its_error_and_neighbours_agree() {
    let across_date_line = Dem::new((1300, 1000), mountains).placed(DEGREES, [179.5, 8e-4, 0.0, -16.0, 0.0, -8e-4]);
    // The Tokyo datum lies some 450 m from WGS 84.
    let on_tokyo = Dem::new((200, 150), mountains).placed("EPSG:4301", [138.7, 4e-4, 0.0, 35.4, 0.0, -4e-4]);
    for (dem, crs, max_error_m, levels) in [
        (with_collar(Dem::new((300, 220), mountains)), UTM, 4.0, 14),
        (across_date_line, DEGREES, 100.0, 10),
        (on_tokyo, "EPSG:4301", 20.0, 12),
    ] {
        let terrain = fixture(dem);
        let (folder, dem) = (terrain.in_folder(), &terrain.dem);
        let outcome = folder.run(&format!("export t.orogen -o tiles --max-error {max_error_m}")).expect(0, &[]);
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        let to_degrees = transform(crs, DEGREES);
        let samples = places(dem.size)
            .step_by(dem.heights.len() / 9973)
            .map(|at| to_degrees(dem.map(at.as_dvec2())).extend(dem.at(at).into()));
        assert_eq!(check_tiles(&folder, &samples.filter(|it| it.is_finite()).collect::<Vec<_>>(), max_error_m), levels);
    }
    let (folder, dem) = (GLOBE.in_folder(), &GLOBE.dem);
    folder.succeed("export t.orogen -o tiles --max-error 9000");
    check_tiles(
        &folder,
        &places(dem.size).step_by(23).map(|at| dem.map(at.as_dvec2()).extend(dem.at(at).into())).collect::<Vec<_>>(),
        9000.0,
    );
}

#[test]
fn tiles_keep_to_their_error_on_the_cliff_from_a_high_rim_to_the_sea() {
    let plateau = fixture(Dem::new((90, 70), |at| 4000.0 + mountains(at)));
    let (folder, dem, to_degrees) = (plateau.in_folder(), &plateau.dem, transform(UTM, DEGREES));
    let outcome = folder.run("export t.orogen -o tiles --max-error 1").expect(0, &[]);
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    let samples = places(dem.size).map(|at| to_degrees(dem.map(at.as_dvec2())).extend(dem.at(at).into()));
    check_tiles(&folder, &samples.collect::<Vec<_>>(), 1.0);
}

#[test]
fn the_globes_bulge_is_no_error_of_a_terrain_that_is_a_speck_on_a_coarse_tile() {
    for [west, north] in [[6.7, 46.0], [-107.1, 39.1], [86.7, 28.2], [20.3, -3.1]] {
        let speck = Dem::new((360, 300), |at| 2.0 * mountains(at))
            .placed(DEGREES, [west, 1.0 / 1200.0, 0.0, north, 0.0, -1.0 / 1200.0]);
        let outcome = fixture(speck).in_folder().run("export t.orogen -o tiles --max-error 300").expect(0, &[]);
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    }
}

#[test]
fn tiles_replace_only_tiles_and_are_served_without_the_folders_other_files() {
    let (folder, line) = (SMALL.in_folder(), "export t.orogen -o tiles --max-error");
    folder.succeed(&format!("{line} 100"));
    folder.write("tiles/notes.txt", "private");
    folder.succeed(&format!("{line} 2000"));
    assert!(
        folder.path("tiles/5").exists() && !folder.path("tiles/6").exists() && folder.path("tiles/notes.txt").exists()
    );

    let server = Background::start(&mut folder.command("serve tiles --listen 127.0.0.1:0"));
    let url = server.line_with("/tiles");
    std::os::unix::fs::symlink(folder.path("t.orogen"), folder.path("tiles/0/0/7.terrain")).unwrap();
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    let get =
        |path: &str| agent.get(format!("{url}/{path}")).call().ok().map(|mut it| it.body_mut().read_to_vec().unwrap());
    assert_eq!(
        ["layer.json", "0/1/0.terrain?v=1.0.0"].map(get),
        ["tiles/layer.json", "tiles/0/1/0.terrain"].map(|it| Some(folder.read(it)))
    );
    assert_eq!(["notes.txt", "..%2Ft.orogen", "0/0/7.terrain", "0"].map(get), [None, None, None, None]);

    folder.write("tiles/layer.json", "{}");
    folder.run(&format!("{line} 2000")).expect(1, &["layer.json", "--force"]);
    folder.write("tiles/5/photo.jpg", "mine");
    folder.run(&format!("{line} 2000 --force")).expect(1, &["holds more than tiles"]);
    folder.run("export t.orogen -o a.obj --max-error 1").expect(1, &["a.obj", ".glb"]);
}
