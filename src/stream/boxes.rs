//! The box of a patch or of a tile's child, as the GPU reads it: a prism, padded where the ground is curved.
//!
//! A prism over the patch's own triangle has half the footprint of an axis-aligned box, which tightens both the
//! error bound and culling.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2, IVec3, Vec3};

use crate::{
    geo::extent::extent_of,
    terrain::{curvature::Curvature, placement::Placement},
};

pub const PRESENT: u32 = 1;
pub const REFINABLE: u32 = 2;

/// The bounding volume of a patch or a tile, with its error, as the GPU holds it.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Prism {
    /// The middle, in fixed coordinates.
    pub anchor: IVec3,
    pub flags: u32,
    pub up: Vec3,
    /// A patch's nested error, or the width of the texels that a child would replace.
    pub error_m: f32,
    /// The corners at the anchor's height, in metres from it.
    pub corners_x: [f32; 4],
    pub corners_y: [f32; 4],
    pub corners_z: [f32; 4],
    pub lowest_m: f32,
    pub highest_m: f32,
    /// How far the ground strays from the prism, and the angle between any two of its verticals.
    pub departure_m: f32,
    pub spread: f32,
    /// The item to ask for: a diamond's centre or a tile's column and row, then the level.
    pub finer: IVec3,
    /// The share of the error that may point in any direction.
    pub slant: f32,
    /// The GPU's own notes: pixels for a metre of error this frame, negative out of view; the nearest depth; and
    /// one more than the LOD whose triangles the index buffer holds, with the last frames that hid it.
    pub pixels_per_m: f32,
    pub nearest_m: f32,
    pub last_draw: u32,
    /// The last frame that asked for the finer item.
    pub requested_in: u32,
}

impl Prism {
    /// Over three or four corners on the grid.
    pub fn over(placement: &Placement, corners: &[DVec2], [lowest_m, highest_m]: [f64; 2]) -> Self {
        let [low, high] = extent_of(corners.iter().copied());
        let (middle, middle_m) = ((low + high) / 2.0, lowest_m.midpoint(highest_m));
        let anchor = placement.fixed_from_world(placement.world_from_grid(middle, middle_m));
        let offset = |i: usize| {
            placement.world_from_grid(corners[i.min(corners.len() - 1)], middle_m) - placement.world_from_fixed(anchor)
        };
        let offsets = [0, 1, 2, 3].map(|i| offset(i).as_vec3());
        let (tier, cells) = (placement.grid.finest_tier, f64::from(1 << placement.grid.finest_tier));
        let (low, high): (IVec2, IVec2) = ((low * cells).floor().as_ivec2(), (high * cells).ceil().as_ivec2());
        let curvature = Curvature::of(placement, tier, low, high);
        Self {
            anchor,
            flags: PRESENT,
            up: placement.local_axes(placement.map(middle)).z_axis.as_vec3(),
            corners_x: offsets.map(|offset| offset.x),
            corners_y: offsets.map(|offset| offset.y),
            corners_z: offsets.map(|offset| offset.z),
            lowest_m: lowest_m as f32,
            highest_m: highest_m as f32,
            departure_m: curvature.map_or(0.0, |curvature| curvature.departure_m(low, high, 0.0)),
            spread: curvature.map_or(0.0, |curvature| curvature.spread(low, high).min(2.0)),
            ..Self::default()
        }
    }

    pub fn between(placement: &Placement, low: DVec2, high: DVec2, range_m: [f64; 2]) -> Self {
        Self::over(placement, &[low, low.with_x(high.x), high, high.with_x(low.x)], range_m)
    }
}
