//! The structs of `shaders/common/frame.glsl` that the render thread reads or writes, and the sizes that both sides use.
//!
//! A test compares every member's offset with the compiled SPIR-V.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, IVec3, Vec2, Vec3, Vec4};

pub const NEAR_M: f32 = 0.02;
pub const WORKGROUP: u32 = 64;
/// For each pool and frustum, in one frame. The rest are asked for again in the next.
pub const MAX_REQUESTS: usize = 1024;
/// Draws are sorted into this many ranges of distance.
pub const BUCKETS: usize = 32;
pub const PYRAMID_CELL_PX: u32 = 8;
pub const PYRAMID_LEVELS: u32 = 3;
/// The entries along one side of a level of the page table.
pub const PAGE_SIDE: u32 = 128;
/// The side of an atlas's layer. With a power of two coordinates are exact, so a tile looks the same in any slot.
pub const ATLAS_TEXELS: u32 = 1024;
/// The tiles along that side.
pub const ATLAS_SIDE: u32 = ATLAS_TEXELS / crate::terrain::tile::PADDED_TILE as u32;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Frustum {
    pub rows: [Vec4; 3],
    pub origin: IVec3,
    pub focal_px: f32,
    pub down: Vec3,
    pub horizon_radius_m: f32,
    pub half_tan: Vec2,
    pub centre_tan: Vec2,
    pub horizon_height_m: f32,
    pub unused: f32,
    pub unused_too: Vec2,
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Pool {
    pub first_slot: u32,
    pub slots: u32,
    pub bound_px: f32,
    pub first_page: u32,
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Layer {
    pub texels_from_map: Vec4,
    pub base: IVec2,
    pub rest: Vec2,
    pub size: IVec2,
    pub texel_m: f32,
    pub root_level: i32,
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct FrameUniforms {
    pub frusta: [Frustum; 2],
    pub eye: Frustum,
    pub pools: [Pool; 3],
    pub layers: [Layer; 2],
    pub local_from_view: [Vec4; 3],
    pub centre: Vec3,
    pub unit_m: f32,
    pub sun: Vec3,
    pub haze: f32,
    pub size_px: Vec2,
    pub focal_px: Vec2,
    pub principal_px: Vec2,
    pub height_range_m: Vec2,
    pub radii_m: Vec2,
    pub eye_latitude: Vec2,
    pub eye_height_m: f32,
    pub middle_longitude: f32,
    pub exaggeration: f32,
    pub contour_m: f32,
    pub plane_latitude: f32,
    pub number: u32,
    pub now_ms: u32,
    pub fade_ms: u32,
    pub frustum_count: u32,
    pub culling: u32,
    pub max_patches: u32,
    pub unused: u32,
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct FrameCounters {
    pub visible_dispatch: [u32; 3],
    pub visible: u32,
    pub stale_dispatch: [u32; 3],
    pub stale: u32,
    pub draws: [u32; 2],
    pub triangles: u32,
    pub error_bits: u32,
    pub used: [[u32; 2]; 3],
    pub requests: [[u32; 2]; 3],
    pub occluded_triangles: u32,
    pub picked_depth: f32,
    pub unused: [u32; 2],
    pub buckets: [u32; BUCKETS],
}

impl FrameCounters {
    pub fn empty() -> Self {
        Self { visible_dispatch: [0, 1, 1], stale_dispatch: [0, 1, 1], ..Self::default() }
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct VisiblePatch {
    pub number: u32,
    pub triangles: u32,
    pub bucket: u32,
    pub rank: u32,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Draw {
    pub index_count: u32,
    pub instance_count: u32,
    pub first_index: u32,
    pub first_vertex: u32,
    pub first_instance: u32,
}
