//! The structs of `shaders/common/frame.glsl` that the render thread reads or writes, and the sizes that both sides use.
//!
//! A test compares every member's offset with the compiled SPIR-V.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, IVec3, UVec2, Vec2, Vec3, Vec4};

use crate::terrain::placement::Placement;

/// The depth of the near plane. It comes closer over small cells.
pub fn near_m(placement: &Placement) -> f32 {
    0.02 * placement.grid.precision.scale()
}

pub const WORKGROUP: u32 = 64;
/// For each pool and frustum, in one frame. The rest are asked for again in the next.
pub const MAX_REQUESTS: usize = 1024;
/// Draws are sorted into this many ranges of distance.
pub const BUCKETS: usize = 32;
pub const PYRAMID_CELL_PX: u32 = 8;
pub const PYRAMID_LEVELS: u32 = 3;
/// The page table has 2 to this power of entries, which is over three times what the largest pools can enter.
pub const PAGE_TABLE_BITS: u32 = 18;
/// The longest search in it. There are as many more entries at its end, so that none wraps.
pub const PAGE_PROBES: u32 = 64;
/// The side of an atlas's layer. With a power of two coordinates are exact, so a tile looks the same in any slot.
pub const ATLAS_TEXELS: u32 = 1024;
/// The tiles along that side.
pub const ATLAS_SIDE: u32 = ATLAS_TEXELS / crate::terrain::tile::PADDED_TILE as u32;

/// The texels along a virtual texture page, without its gutter. Small tiles follow closely what the picture shows.
pub const VT_PAGE: u32 = 64;
pub const PADDED_VT_PAGE: u32 = VT_PAGE + 2 * crate::terrain::tile::GUTTER as u32;
/// The most tiles that one frame lights.
pub const MAX_VT_JOBS: u32 = 4096;
pub const MAX_LAYERS: usize = 16;
/// A page has a bit for each.
pub const MAX_WATER_BOXES: usize = 32;
/// The tiles of layers that one frame may ask for. Several pages may ask for the same.
pub const MAX_LAYER_MISSES: usize = 4096;
/// The low bits of a lighting generation, whose change leaves a page showing until it is lit again.
pub const STYLE_BITS: u32 = 16;
pub const MARKS_A_THREAD: u32 = 8;
/// Unused slots are listed by age, in this many classes.
pub const SPARE_LISTS: usize = 4;
/// How many texels of a level lighting may read around a tile.
pub const LIGHT_REACH: u32 = 28;
/// The texels between the points at which horizons are found, and those points along a tile.
pub const HORIZON_SPACING: u32 = 4;
pub const HORIZON_SIDE: u32 = PADDED_VT_PAGE / HORIZON_SPACING + 1;
/// The side of a layer of the image that holds them.
pub const HORIZON_TEXELS: u32 = 256;
pub const IMAGERY_SCALE_BITS: u32 = 31;

/// The longest chain of labels, each in the way of the next, that is decided. Those beyond it are left out.
pub const DECLUTTER_ROUNDS: u32 = 8;

/// Flags in the overlays' table: of a chunk of a line, and of a mark.
pub const CHUNK_IS_UNCLAMPED: u32 = 1;
pub const CHUNK_IS_TRAIL: u32 = 2;
pub const CHUNK_GOES_ON: u32 = 4;
pub const MARK_IS_UNCLAMPED: u32 = 1 << 31;
pub const MARK_IS_TRAVELLER: u32 = 1 << 30;

pub const TRANSMITTANCE_SIZE: [u32; 2] = [128, 32];
pub const SCATTERING_SIZE: [u32; 2] = [32, 16];
/// Of each half of the sky table.
pub const SKY_SIZE: [u32; 2] = [40, 80];

/// A view as the shaders refine and cull by it.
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
    pub height_m: f32,
    pub depth_per_m: f32,
    pub bend: f32,
    pub whole: Vec4,
}

/// One pool's slots and its error threshold.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct PoolUniforms {
    pub first_slot: u32,
    pub slots: u32,
    pub threshold_px: f32,
    pub wants_all_parts: u32,
}

/// How a quadtree of textures lies on the terrain.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LayerUniforms {
    pub texels_from_map: Vec4,
    pub base: IVec2,
    pub rest: Vec2,
    pub size: IVec2,
    pub texels_per_depth_m: f32,
    pub root_level: i32,
    pub number: u32,
    pub texel_m: f32,
    pub first: IVec2,
}

/// A part of the terrain whose water is not simply the sea.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct WaterBox {
    pub texels: Vec4,
    pub level_m: f32,
    pub slack_m: f32,
    pub unused: [f32; 2],
}

/// The uniform block that all shaders read.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct FrameUniforms {
    pub frusta: [Frustum; 2],
    pub eye: Frustum,
    pub pools: [PoolUniforms; 3],
    pub layers: [LayerUniforms; 2],
    pub lit: LayerUniforms,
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
    pub detail_levels: i32,
    pub lighting_sun: Vec3,
    pub lighting_generation: u32,
    pub first_texel: Vec2,
    pub imagery_scale: UVec2,
    pub imagery_shift: i32,
    pub vt_slots: u32,
    pub vt_budget: u32,
    pub map_shading: u32,
    pub most_draws: [u32; 2],
    pub depth_step: u32,
    pub may_give_up: u32,
    pub water_boxes: [WaterBox; MAX_WATER_BOXES],
    pub water_box_count: u32,
    pub sea_floor_m: f32,
    pub unused: Vec2,
    pub whole_px: Vec4,
}

/// The room for the counters of all passes.
pub const COUNTERS_BYTES: usize = 1024;

/// A patch that has passed frustum culling.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct VisiblePatch {
    pub number: u32,
    pub triangles: u32,
    pub bucket: u32,
    pub rank: u32,
}

/// `VkDrawIndexedIndirectCommand`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Draw {
    pub index_count: u32,
    pub instance_count: u32,
    pub first_index: u32,
    pub first_vertex: u32,
    pub first_instance: u32,
}

/// The GPU alone uses this and the next, so only their sizes count here.
pub const VT_ROW_BYTES: usize = 112;
pub const VT_JOB_BYTES: usize = 64;
