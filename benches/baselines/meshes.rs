//! Static meshes that stay on the GPU and get a draw each. They are uploaded outside the timed frames.

use std::{collections::HashMap, hash::Hash, ops::Range};

use ash::vk::BufferUsageFlags;
use bytemuck::Pod;
use orogen::internals::{
    gpu::{Buffer, CommandBuffer, Commands, Gpu, Place, Use},
    stream::payload::GpuVertex,
};

use super::Square;
use crate::support::judge::Triangle;

pub struct Meshes<K> {
    gpu: Gpu,
    vertices: Vec<GpuVertex>,
    indices: Vec<u32>,
    known: HashMap<K, (Range<u32>, u32)>,
    buffers: Option<[Buffer; 2]>,
    /// Indices and the first vertex.
    pub draws: Vec<(Range<u32>, u32)>,
}

fn upload<T: Pod>(gpu: &Gpu, items: &[T], usage: BufferUsageFlags) -> Buffer {
    let mut staged = Buffer::host(gpu, "staged meshes", size_of_val(items)).unwrap();
    let buffer = Buffer::new(gpu, "meshes", size_of_val(items), usage, Place::Device).unwrap();
    staged.write(0, items);
    let copy = |commands: &Commands| {
        commands.copy(&staged, &buffer, &[ash::vk::BufferCopy::default().size(buffer.bytes)]);
        commands.barrier(&[Use::CopyTo], &[Use::Draw]);
    };
    CommandBuffer::once(gpu, copy).map(|()| buffer).unwrap()
}

impl<K: Hash + Eq> Meshes<K> {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            vertices: Vec::new(),
            indices: Vec::new(),
            known: HashMap::new(),
            buffers: None,
            draws: Vec::new(),
        }
    }

    pub fn forget(&mut self) {
        *self = Self::new(&self.gpu);
    }

    /// Adds a draw, and makes its mesh if it is new.
    pub fn add(&mut self, key: K, make: impl FnOnce() -> (Vec<GpuVertex>, Vec<u32>)) {
        let draw = self.known.entry(key).or_insert_with(|| {
            let ((vertices, indices), first_index, first_vertex) =
                (make(), self.indices.len() as u32, self.vertices.len() as u32);
            self.vertices.extend(vertices);
            self.indices.extend(indices);
            (first_index..self.indices.len() as u32, first_vertex)
        });
        self.draws.push(draw.clone());
    }

    pub fn upload(&mut self) {
        self.gpu.wait_idle().unwrap();
        self.buffers = Some([
            upload(&self.gpu, &self.vertices, BufferUsageFlags::VERTEX_BUFFER),
            upload(&self.gpu, &self.indices, BufferUsageFlags::INDEX_BUFFER),
        ]);
    }

    pub fn triangle_count(&self) -> u64 {
        self.draws.iter().map(|(indices, _)| indices.len() as u64 / 3).sum()
    }

    pub fn draw(&self, commands: &Commands) {
        let [vertices, indices] = self.buffers.as_ref().expect("the meshes are uploaded");
        assert!(vertices.bytes >= size_of_val(&self.vertices[..]) as u64, "a mesh is not uploaded");
        commands.use_mesh(vertices, indices);
        self.draws.iter().for_each(|(indices, first_vertex)| commands.draw_indexed(indices.clone(), *first_vertex));
    }

    pub fn triangles(&self, square: &Square) -> Vec<Triangle> {
        let of_draw = |(range, first): (Range<u32>, u32)| {
            let triangles = self.indices[range.start as usize..range.end as usize].as_chunks::<3>().0.iter();
            triangles.map(move |triangle| triangle.map(|index| square.corner(self.vertices[(first + index) as usize])))
        };
        self.draws.iter().cloned().flat_map(of_draw).collect()
    }
}
