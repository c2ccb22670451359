//! Reads the last frame back from the GPU: its picture, its triangles, or the place under a pixel. Each waits.

use std::{collections::HashMap, io::Write};

use ash::vk;
use glam::{DVec2, DVec3, UVec2};

use super::{
    Picture, Renderer,
    pools::{PATCH_INDEX_BYTES, PATCH_VERTEX_BYTES},
    shared::{Draw, NEAR_M, Tally},
};
use crate::{
    dataset::{group_codec, key::Key},
    error::{Result, bail, ensure},
    gpu::{Buffer, Commands, Use},
    stream::payload::GpuVertex,
    terrain::{
        bintree::Diamond,
        delaunay::Delaunay,
        patch::{MAX_VERTICES, Vertex},
        placement::Placement,
    },
};

/// The triangles of a frame's indirect draws.
#[derive(Default)]
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[u32; 3]>,
    /// Each patch's group, its place there, and its number of triangles.
    pub patches: Vec<(Diamond, usize, u32)>,
}

impl Mesh {
    pub fn ply(&self, placement: &Placement) -> Vec<u8> {
        let mut bytes = Vec::new();
        let _ = write!(
            bytes,
            "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty double x\nproperty double y\n\
             property double z\nelement face {}\nproperty list uchar uint vertex_indices\nend_header\n",
            self.vertices.len(),
            self.triangles.len()
        );
        for vertex in &self.vertices {
            let map = placement.map(vertex.at.as_dvec2()).extend(placement.grid.metres(vertex.height));
            bytes.extend(map.to_array().map(f64::to_le_bytes).as_flattened());
        }
        let is_mirrored = placement.map_from_grid.matrix2.determinant() < 0.0;
        for &[a, b, c] in &self.triangles {
            bytes.push(3);
            // Anticlockwise from above, so that other programs take the top for the front.
            bytes.extend(if is_mirrored { [a, c, b] } else { [a, b, c] }.map(u32::to_le_bytes).as_flattened());
        }
        bytes
    }
}

impl Renderer {
    /// Runs commands that copy into a new host buffer.
    fn download(&mut self, bytes: usize, copy: impl FnOnce(&Self, &Commands, &Buffer)) -> Result<Buffer> {
        self.finish()?;
        let host = Buffer::host(&self.gpu, "a download", bytes)?;
        Commands::once(&self.gpu, |commands| {
            commands.barrier(&[Use::Compute, Use::CopyTo, Use::CopyFrom], &[Use::CopyFrom, Use::Compute]);
            copy(self, commands, &host);
            commands.barrier(&[Use::CopyTo], &[Use::Host]);
        })?;
        Ok(host)
    }

    fn download_buffer(&mut self, bytes: usize, choose: impl FnOnce(&Self) -> &Buffer) -> Result<Buffer> {
        let region = [vk::BufferCopy::default().size(bytes as u64)];
        self.download(bytes, |renderer, commands, host| commands.copy(choose(renderer), host, &region))
    }

    pub fn picture(&mut self) -> Result<Picture> {
        let size = self.targets.picture.shape.size;
        let count = size[0] as usize * size[1] as usize;
        let host = self.download(4 * count, |renderer, commands, host| {
            commands.copy_from_image(&renderer.targets.picture, host)
        })?;
        Ok(Picture::new(
            size,
            host.read(0, count).iter().map(|&[blue, green, red, _]: &[u8; 4]| [red, green, blue]).collect(),
        ))
    }

    /// The place in the world, as exaggerated, that the last frame drew at a pixel.
    pub fn pick(&mut self, pixel: DVec2) -> Result<Option<DVec3>> {
        let Some((shot, size, ..)) = self.last_view.filter(|view| view.1 == self.settings.size) else {
            return Ok(None);
        };
        if pixel.min_element() < 0.0 || pixel.cmpge(UVec2::from(size).as_dvec2()).any() {
            return Ok(None);
        }
        let host = self.download(size_of::<Tally>(), |renderer, commands, host| {
            commands.bind(&renderer.bindings);
            commands.push(&renderer.bindings, [pixel.x as u32, pixel.y as u32, 0, 0]);
            commands.dispatch(&renderer.pipelines.pick, [1, 1]);
            commands.barrier(&[Use::Compute], &[Use::CopyFrom]);
            commands.copy(&renderer.pools.tally, host, &[vk::BufferCopy::default().size(host.bytes)]);
        })?;
        let (depth, view) =
            (host.read::<Tally>(0, 1)[0].picked_depth, self.settings.view(self.dataset.placement(), &shot.camera));
        Ok((depth > 0.0).then(|| view.eye + view.ray(pixel.floor() + 0.5) * f64::from(NEAR_M / depth)))
    }

    /// The draws, indices and vertices are the GPU's own. Its positions are rounded, and at a pole have no longitude,
    /// so each is matched, bit for bit, with the sample that it was made from.
    pub fn mesh(&mut self) -> Result<Mesh> {
        self.finish()?;
        let last = &self.frames[self.last_slot()];
        let (counts, patches, list) =
            (last.tally().draws, 4 * last.slots[0] as usize, self.plan().max_patches() as usize);
        let lists = self.download_buffer(2 * list * size_of::<Draw>(), |it| &it.pools.draws)?;
        let indices = self.download_buffer(patches * PATCH_INDEX_BYTES, |it| &it.pools.indices)?;
        let vertices = self.download_buffer(patches * PATCH_VERTEX_BYTES, |it| &it.pools.vertices)?;
        let draws = [0, 1].map(|number| lists.read::<Draw>(number * list * size_of::<Draw>(), counts[number] as usize));
        let patch_of = |draw: &Draw| draw.first_vertex / MAX_VERTICES as u32;
        let key_of = |draw: &Draw| self.pager.pools[0].key(patch_of(draw) / 4);
        let mut draws = draws.concat();
        draws.sort_unstable_by_key(|draw| (key_of(draw).code(), patch_of(draw)));

        let (placement, mut mesh, mut numbers) = (self.dataset.placement(), Mesh::default(), HashMap::new());
        for draw in &draws {
            let (Key::Group(diamond), place) = (key_of(draw), patch_of(draw) as usize % 4) else { continue };
            let samples = self.samples_of(diamond, place)?;
            let positions =
                vertices.read::<GpuVertex>(draw.first_vertex as usize * size_of::<GpuVertex>(), samples.len());
            let is_same =
                samples.iter().zip(positions).all(|(&sample, position)| GpuVertex::new(placement, sample) == *position);
            let triangles = indices.read::<[u32; 3]>(4 * draw.first_index as usize, draw.index_count as usize / 3);
            let in_range = triangles.as_flattened().iter().all(|&index| (index as usize) < samples.len());
            ensure!(is_same && in_range, "the GPU's copy of {} differs from the data set", Key::Group(diamond));
            mesh.patches.push((diamond, place, triangles.len() as u32));
            for triangle in triangles {
                mesh.triangles.push(triangle.map(|index| samples[index as usize]).map(|vertex| {
                    *numbers.entry((vertex.at, vertex.height)).or_insert_with(|| {
                        mesh.vertices.push(vertex);
                        mesh.vertices.len() as u32 - 1
                    })
                }));
            }
        }
        Ok(mesh)
    }

    fn samples_of(&self, diamond: Diamond, place: usize) -> Result<Vec<Vertex>> {
        let (key, tree) = (Key::Group(diamond), self.dataset.placement().grid.tree());
        let group = self.dataset.record(key)?.map(|record| group_codec::decode(&record, &tree, diamond)).transpose()?;
        let Some((patch, outline)) = group.and_then(|mut group| group[place].take()).zip(tree.quarter(diamond, place))
        else {
            bail!("the GPU drew a patch that {key} lacks")
        };
        patch.replay(&outline, &mut Delaunay::default(), |_, _, _| {})
    }
}
