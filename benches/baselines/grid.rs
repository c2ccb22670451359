//! A quadtree of regular grids with skirts, as most engines have: Ulrich's "Rendering Massive Terrains using Chunked
//! Level of Detail Control" (2002) without its simplification. Errors are measured, boxes are tight, and chunks are
//! drawn from near to far.

use glam::{IVec2, Vec3};
use orogen::internals::{
    gpu::{Commands, Gpu},
    stream::payload::GpuVertex,
};

use super::{Baseline, Frustum, Geometry, Square, meshes::Meshes};
use crate::support::{dem::places, judge::Triangle};

const CELLS: i32 = 32;

struct Chunk {
    first: IVec2,
    stride: i32,
    error_m: f32,
    low: Vec3,
    high: Vec3,
    children: Vec<Chunk>,
}

pub struct Grid {
    square: Square,
    root: Chunk,
    meshes: Meshes<(IVec2, i32)>,
}

impl Chunk {
    fn new(square: &Square, first: IVec2, stride: i32) -> Self {
        let quarters = places(IVec2::splat(if stride > 1 { 2 } else { 0 }));
        let children: Vec<Self> =
            quarters.map(|quarter| Self::new(square, first + quarter * (CELLS * stride / 2), stride / 2)).collect();
        let (mut error_m, mut lowest_m, mut highest_m) =
            (children.iter().map(|child| child.error_m).fold(0.0, f32::max), f32::MAX, f32::MIN);
        for at in places(IVec2::splat(CELLS * stride + 1)) {
            let cell = (at / stride).min(IVec2::splat(CELLS - 1)) * stride;
            let (part, corner) =
                ((at - cell).as_vec2() / stride as f32, |offset: IVec2| square.dem.at(first + cell + offset * stride));
            let (between, height_m) =
                (corner(if part.x > part.y { IVec2::X } else { IVec2::Y }), square.dem.at(first + at));
            let drawn_m = corner(IVec2::ZERO)
                + (between - corner(IVec2::ZERO)) * part.max_element()
                + (corner(IVec2::ONE) - between) * part.min_element();
            (error_m, lowest_m, highest_m) =
                (error_m.max((drawn_m - height_m).abs()), lowest_m.min(height_m), highest_m.max(height_m));
        }
        let [a, b] = [square.point(first, lowest_m), square.point(first + CELLS * stride, highest_m)];
        Self { first, stride, error_m, low: a.min(b), high: a.max(b), children }
    }

    fn mesh(&self, square: &Square, skirt_m: f32) -> (Vec<GpuVertex>, Vec<u32>) {
        let vertex = |at: IVec2, drop_m: f32| {
            square.vertex(self.first + at * self.stride, square.dem.at(self.first + at * self.stride) - drop_m)
        };
        let number = |at: IVec2| (at.y * (CELLS + 1) + at.x) as u32;
        let mut vertices: Vec<_> = places(IVec2::splat(CELLS + 1)).map(|at| vertex(at, 0.0)).collect();
        // In columns of eight cells, for the vertex cache.
        let cells =
            (0..CELLS / 8).flat_map(|column| places(IVec2::new(8, CELLS)).map(move |at| at + IVec2::X * 8 * column));
        let mut indices: Vec<_> =
            cells.flat_map(|at| [at, at + IVec2::X, at + 1, at, at + 1, at + IVec2::Y].map(number)).collect();
        let mut at = IVec2::ZERO;
        for step in [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y] {
            vertices.push(vertex(at, skirt_m));
            for _ in 0..CELLS {
                let (top, foot) = (number(at), vertices.len() as u32 - 1);
                at += step;
                vertices.push(vertex(at, skirt_m));
                indices.extend([top, foot, foot + 1, top, foot + 1, number(at)]);
            }
        }
        (vertices, indices)
    }

    fn distance_m(&self, frustum: &Frustum) -> f32 {
        frustum.eye.clamp(self.low, self.high).distance(frustum.eye)
    }

    fn choose(&self, frustum: &Frustum, square: &Square, skirt_m: f32, meshes: &mut Meshes<(IVec2, i32)>) {
        let nearest = |normal: Vec3| Vec3::select(normal.cmpgt(Vec3::ZERO), self.low, self.high).extend(1.0);
        if frustum.planes.iter().any(|plane| plane.dot(nearest(plane.truncate())) > 0.0) {
            return;
        }
        if self.children.is_empty() || self.error_m * frustum.reach <= self.distance_m(frustum) {
            return meshes.add((self.first, self.stride), || self.mesh(square, skirt_m));
        }
        let mut children = [0, 1, 2, 3].map(|place| &self.children[place]);
        children.sort_by(|a, b| a.distance_m(frustum).total_cmp(&b.distance_m(frustum)));
        children.into_iter().for_each(|child| child.choose(frustum, square, 2.0 * self.error_m, meshes));
    }
}

impl Grid {
    pub fn new(gpu: &Gpu, square: &Square) -> Self {
        Self {
            root: Chunk::new(square, IVec2::ZERO, square.cells() / CELLS),
            square: square.clone(),
            meshes: Meshes::new(gpu),
        }
    }
}

impl Geometry for Grid {
    fn prepare(&mut self, _: usize, _: &Commands) -> u64 {
        self.meshes.triangle_count()
    }

    fn draw(&self, commands: &Commands) {
        self.meshes.draw(commands);
    }
}

impl Baseline for Grid {
    fn name(&self) -> &'static str {
        "grid with skirts"
    }

    fn aim(&mut self, frustum: Frustum) {
        self.meshes.draws.clear();
        self.root.choose(&frustum, &self.square, 0.0, &mut self.meshes);
    }

    fn catch_up(&mut self) {
        self.meshes.upload();
    }

    fn forget(&mut self) {
        self.meshes.forget();
    }

    fn triangles(&self) -> Vec<Triangle> {
        self.meshes.triangles(&self.square)
    }
}
