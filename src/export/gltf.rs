//! Binary glTF 2.0: one mesh in metres, with y up, north toward −z, and the region's middle at x = z = 0.

use std::{
    fs::File,
    io::{self, BufWriter, Seek, Write},
};

use glam::{DVec2, DVec3, IVec2, Vec3};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::{
    blocks::{self, BlockMesh, Holes},
    job::{Exported, Job},
};
use crate::{
    error::{Context, Result, ensure},
    terrain::patch::Vertex,
    util::{
        files::{first_text_of, folder_of},
        output::{Output, OutputKind, picture::Format},
    },
};

pub const TOO_LARGE: &str = "a .glb holds up to 4 GB. Allow a larger error, give `bounds`, or export tiles";
const GENERATOR: &str = "Orogen";
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const VERTEX_BUFFER: u32 = 34962;
const INDEX_BUFFER: u32 = 34963;
const CLAMP_TO_EDGE: u32 = 33071;

pub const GLTF: OutputKind = OutputKind {
    name: "an exported glTF",
    recognises: |path| {
        let start = first_text_of(path);
        start.starts_with("glTF") && start.contains(&format!("\"generator\":\"{GENERATOR}\""))
    },
};

/// The vertices and the indices so far, each in a nameless file.
struct Buffers<'a> {
    job: &'a Job<'a>,
    vertices: BufWriter<File>,
    indices: BufWriter<File>,
    vertex_count: u32,
    triangle_count: u64,
    /// The least and the greatest of each coordinate.
    extent: [Vec3; 2],
    /// The numbers of the vertices that blocks to come may share.
    on_sides: FxHashMap<IVec2, u32>,
}

impl Buffers<'_> {
    /// A position and a normal, and with a texture a place on it.
    fn vertex_bytes(&self) -> u64 {
        if self.job.options.texture.is_some() { 32 } else { 24 }
    }

    fn bytes(&self) -> [u64; 2] {
        [u64::from(self.vertex_count) * self.vertex_bytes(), 12 * self.triangle_count]
    }

    fn add(&mut self, BlockMesh { block, vertices, triangles, .. }: BlockMesh) -> Result<()> {
        let (job, metres_from_step) = (self.job, self.job.metres_from_step());
        let (grid, exaggeration, [south_west, north_east]) =
            (job.placement().grid, job.options.exaggeration, job.cells.extent(job.placement()));
        let place = |it: &Vertex| {
            (metres_from_step * (it.at.as_dvec2() - job.region.middle())).extend(grid.metres(it.height) * exaggeration)
        };
        let (places, mut normals): (Vec<DVec3>, _) =
            (vertices.iter().map(place).collect(), vec![DVec3::ZERO; vertices.len()]);
        for triangle in &triangles {
            let [a, b, c] = triangle.map(|it| places[it as usize]);
            triangle.iter().for_each(|&it| normals[it as usize] += (b - a).cross(c - a));
        }
        if block.low.x == job.region.low.x {
            self.on_sides.retain(|at, _| at.y >= block.low.y);
        }
        let mut numbers = Vec::with_capacity(vertices.len());
        for ((vertex, place), mut normal) in vertices.iter().zip(places).zip(normals) {
            let (map, mut number) = (job.map(vertex.at.as_dvec2()), self.vertex_count);
            if !block.grown(-1).contains(vertex.at) {
                number = *self.on_sides.entry(vertex.at).or_insert(number);
                // It has only half of its triangles here, so the ground stands in for them, over about their width.
                let reach_m = (normal.z / 12.0).sqrt().max(metres_from_step.x_axis.length());
                normal = (-exaggeration * job.ground.slope(map, reach_m)?).extend(1.0);
            }
            numbers.push(number);
            if number == self.vertex_count {
                let [position, normal] =
                    [place, normal.normalize_or(DVec3::Z)].map(|it| DVec3::new(it.x, it.z, -it.y).as_vec3());
                let on_texture =
                    (DVec2::new(map.x - south_west.x, north_east.y - map.y) / (north_east - south_west)).as_vec2();
                let numbers = position.to_array().into_iter().chain(normal.to_array()).chain(on_texture.to_array());
                let bytes: Vec<u8> = numbers.flat_map(f32::to_le_bytes).take(self.vertex_bytes() as usize).collect();
                self.vertices.write_all(&bytes).about("a scratch file")?;
                (self.extent, self.vertex_count) =
                    ([self.extent[0].min(position), self.extent[1].max(position)], number + 1);
            }
        }
        let indices: Vec<u8> =
            triangles.as_flattened().iter().flat_map(|&it| numbers[it as usize].to_le_bytes()).collect();
        self.triangle_count += triangles.len() as u64;
        ensure!(self.bytes().iter().sum::<u64>() < u32::MAX.into(), Unsupported => "{TOO_LARGE}");
        self.indices.write_all(&indices).about("a scratch file")
    }

    /// The picture follows the vertices and the indices.
    fn json(&self, picture_bytes: u64) -> Value {
        let (job, [vertex_bytes, index_bytes]) = (self.job, self.bytes());
        let accessor = |offset: u32, kind: &str| json!({"bufferView": 0, "byteOffset": offset, "componentType": FLOAT, "count": self.vertex_count, "type": kind});
        let mut positions = accessor(0, "VEC3");
        [positions["min"], positions["max"]] = self.extent.map(|it| json!(it.to_array()));
        let placed = json!({"crs": job.dataset().description().crs, "origin": job.map(job.region.middle()).to_array()});
        let mut file = json!({
            "asset": {"version": "2.0", "generator": GENERATOR},
            "scene": 0,
            "scenes": [{"nodes": [0]}],
            "nodes": [{"mesh": 0, "name": "terrain", "extras": placed}],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 1, "NORMAL": 2}, "indices": 0, "material": 0}]}],
            "materials": [{"pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 1}}],
            "accessors": [
                {"bufferView": 1, "componentType": UNSIGNED_INT, "count": 3 * self.triangle_count, "type": "SCALAR"},
                positions,
                accessor(12, "VEC3"),
            ],
            "bufferViews": [
                {"buffer": 0, "byteLength": vertex_bytes, "byteStride": self.vertex_bytes(), "target": VERTEX_BUFFER},
                {"buffer": 0, "byteOffset": vertex_bytes, "byteLength": index_bytes, "target": INDEX_BUFFER},
            ],
            "buffers": [{"byteLength": vertex_bytes + index_bytes + picture_bytes}],
        });
        if picture_bytes > 0 {
            let view = json!({"buffer": 0, "byteOffset": vertex_bytes + index_bytes, "byteLength": picture_bytes});
            for (list, item) in [("accessors", accessor(24, "VEC2")), ("bufferViews", view)] {
                file[list].as_array_mut().expect("it is a list").push(item);
            }
            file["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_0"] = 3.into();
            file["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = json!({"index": 0});
            file["textures"] = json!([{"source": 0, "sampler": 0}]);
            file["samplers"] = json!([{"wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE}]);
            file["images"] = json!([{"bufferView": 2, "mimeType": "image/jpeg"}]);
        }
        if let Some(credit) = job.dataset().streamed.as_ref().and_then(|it| it.attribution.as_deref()) {
            file["asset"]["copyright"] = credit.into();
        }
        file
    }
}

pub fn write(job: &Job, output: Output) -> Result<Exported> {
    let mut picture = job.options.texture.as_ref().map(|it| it.encode(Format::Jpeg)).transpose()?.unwrap_or_default();
    let scratch = || tempfile::tempfile_in(folder_of(&output.target())).map(BufWriter::new).in_file(output.path);
    let (vertices, indices, extent) = (scratch()?, scratch()?, [Vec3::MAX, Vec3::MIN]);
    let mut buffers =
        Buffers { job, vertices, indices, vertex_count: 0, triangle_count: 0, extent, on_sides: FxHashMap::default() };
    blocks::mesh(job, Holes::Cut, |mesh| buffers.add(mesh))?;
    ensure!(buffers.triangle_count > 0, InvalidArgument => "there is no terrain within `bounds`");

    // Chunks are whole words.
    let mut json = buffers.json(picture.len() as u64).to_string().into_bytes();
    json.resize(json.len().next_multiple_of(4), b' ');
    picture.resize(picture.len().next_multiple_of(4), 0);
    let binary_bytes = buffers.bytes().iter().sum::<u64>() + picture.len() as u64;
    let bytes = 28 + json.len() as u64 + binary_bytes;
    ensure!(bytes <= u32::MAX.into(), Unsupported => "{TOO_LARGE}");
    let word = |number: u64| (number as u32).to_le_bytes();
    let assemble = |file: &mut File| -> io::Result<()> {
        file.write_all([*b"glTF", word(2), word(bytes), word(json.len() as u64), *b"JSON"].as_flattened())?;
        file.write_all(&json)?;
        file.write_all([word(binary_bytes), *b"BIN\0"].as_flattened())?;
        for part in [buffers.vertices, buffers.indices] {
            let mut part = part.into_inner()?;
            part.rewind().and_then(|()| io::copy(&mut part, file))?;
        }
        file.write_all(&picture)
    };
    output
        .write_with(|file| assemble(file).in_file(output.path))
        .map(|()| Exported { triangles: buffers.triangle_count, bytes })
}
