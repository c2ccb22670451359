//! Fills the frame's uniform block. All arithmetic on large numbers happens here, in double precision, so that
//! shaders see only small ones.

use ash::vk::FrontFace;
use glam::{DMat2, DVec2, DVec3, Vec4};

use super::{
    FrameRequest,
    shared::{FrameUniforms, Frustum, LayerUniforms},
};
use crate::{
    dataset::Dataset,
    settings::Settings,
    stream::payload::texel_m,
    terrain::{
        camera::Camera,
        placement::Placement,
        tile::Quadtree,
        view::{Lens, View},
    },
};

/// Prefetch looks through a frustum this much wider, for what a turn would bring into view.
const PREFETCH_WIDENING: f32 = 1.25;
/// For natural colours on terrain that does not say where it is.
const USUAL_LATITUDE: f64 = 42.0;

fn frustum(placement: &Placement, settings: &Settings, view: &View) -> Frustum {
    let (origin, axes) = (placement.fixed_from_world(view.eye), view.world_from_view);
    let offset = view.eye - placement.world_from_fixed(origin);
    // No ground dips into this sphere, whichever way its vertical points.
    let lowest_m = (placement.range_m[0] * settings.exaggeration).min(0.0);
    let horizon_radius_m = placement.radii().map_or(0.0, |(a, b)| a.min(b).powi(2) / a.max(b) + lowest_m);
    let [low, high] = view.whole_px.map(|pixel| (pixel - view.principal_px) / view.focal_px);
    let (corner, whole_centre, whole_half) = (low.abs().max(high.abs()), low.midpoint(high), (high - low) / 2.0);
    let focal_px = match view.lens {
        // As `texel_m` has it: the mean of both axes, in the middle of the terrain.
        Lens::Map => {
            let scale_m = placement.map_scale_m(placement.map(placement.middle()));
            (view.focal_px.element_product() * scale_m.y / scale_m.x).sqrt()
        }
        _ => view.focal_px.max_element(),
    };
    Frustum {
        height_m: placement.map_from_world(view.eye).z as f32,
        depth_per_m: corner.extend(1.0).length_recip() as f32,
        rows: [0, 1, 2].map(|axis| axes.col(axis).extend(axes.col(axis).dot(offset)).as_vec4()),
        origin,
        focal_px: focal_px as f32,
        down: (axes.transpose() * -view.eye.normalize_or_zero()).as_vec3(),
        horizon_radius_m: horizon_radius_m as f32,
        half_tan: (view.size.as_dvec2() / 2.0 / view.focal_px).as_vec2(),
        horizon_height_m: (view.eye.length() - horizon_radius_m) as f32,
        centre_tan: ((view.size.as_dvec2() / 2.0 - view.principal_px) / view.focal_px).as_vec2(),
        whole: whole_centre.extend(whole_half.x).extend(whole_half.y).as_vec4(),
        bend: view.bend as f32,
    }
}

/// A lattice of texels over the grid.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub tree: Quadtree,
    pub root_level: i32,
    /// Its layer's, in the page table.
    pub number: u32,
    pub threshold_px: f32,
}

pub fn layer(dataset: &Dataset, lattice: Lattice, camera: &Camera, focal_px: f32) -> LayerUniforms {
    let (placement, tree) = (dataset.placement(), lattice.tree);
    let map_units =
        if placement.radii().is_some() { 1f64.to_degrees() } else { 1.0 / placement.map_scale_m(DVec2::ZERO).x };
    let texels_from_map = DMat2::from_diagonal(tree.per_cell * map_units) * placement.map_from_grid.matrix2.inverse();
    let eye = tree.texel_at(placement.grid_from_map(camera.position().truncate()));
    let base = eye.floor().clamp(DVec2::ZERO, tree.size.as_dvec2());
    let texel_m = texel_m(dataset, tree) as f32;
    LayerUniforms {
        texels_from_map: Vec4::from(texels_from_map.as_mat2().to_cols_array()),
        base: base.as_ivec2(),
        rest: (eye - base).as_vec2(),
        size: tree.size,
        texels_per_depth_m: lattice.threshold_px / focal_px / texel_m,
        root_level: lattice.root_level,
        number: lattice.number,
        texel_m,
        first: tree.texels_at(0).0,
    }
}

/// Everything that follows from the cameras and the settings. `sun` is in east, north and up at the camera.
pub fn of_view(dataset: &Dataset, settings: &Settings, request: &FrameRequest, sun: DVec3) -> FrameUniforms {
    let (placement, description, camera) = (dataset.placement(), dataset.description(), &request.camera);
    let view = request.view(placement, settings);
    let refined_view = request.frozen.map_or(view, |frozen| settings.view(placement, &frozen));
    let view_ahead = request.view_ahead(placement, settings);
    let soon = view_ahead.map(|ahead| frustum(placement, settings, &ahead)).unwrap_or_default();
    let map = camera.position().truncate();
    let eye_on_grid = placement.grid_from_map(map);
    let local_from_view = placement.local_axes(map).transpose() * view.world_from_view;

    FrameUniforms {
        frusta: [
            frustum(placement, settings, &refined_view),
            Frustum {
                half_tan: soon.half_tan * PREFETCH_WIDENING,
                whole: soon.whole * Vec4::new(1.0, 1.0, PREFETCH_WIDENING, PREFETCH_WIDENING),
                ..soon
            },
        ],
        eye: frustum(placement, settings, &view),

        local_from_view: [0, 1, 2].map(|axis| local_from_view.col(axis).as_vec3().extend(0.0)),
        centre: (-placement.origin / placement.unit_m).as_vec3(),
        unit_m: placement.unit_m as f32,
        sun: sun.as_vec3(),
        lighting_sun: sun.as_vec3(),
        first_texel: placement.map(placement.grid.height_tiles().place_at(DVec2::ZERO)).map(f64::to_radians).as_vec2(),
        map_shading: settings.shading as u32,
        haze: settings.haze as f32,
        size_px: view.size.as_vec2(),
        whole_px: view.whole_px[0].extend(view.whole_px[1].x).extend(view.whole_px[1].y).as_vec4(),
        focal_px: view.focal_px.as_vec2(),
        principal_px: view.principal_px.as_vec2(),
        height_range_m: DVec2::from(placement.range_m).as_vec2(),
        radii_m: placement.radii().map_or(DVec2::ONE, DVec2::from).as_vec2(),
        eye_latitude: DVec2::from(camera.y.to_radians().sin_cos()).as_vec2(),
        eye_height_m: (camera.z * settings.exaggeration) as f32,
        middle_longitude: (placement.map(placement.middle()).x - placement.map(eye_on_grid).x).to_radians() as f32,
        exaggeration: settings.exaggeration as f32,
        contour_m: settings.contours.unwrap_or(1.0) as f32,
        plane_latitude: description.latitude.unwrap_or(USUAL_LATITUDE).to_radians().sin() as f32,
        frustum_count: 1 + u32::from(view_ahead.is_some()),
        ..FrameUniforms::default()
    }
}

/// The winding of the terrain's top, unless its underside may show: from beyond the rim, or through a hole.
pub fn front_face(dataset: &Dataset, request: &FrameRequest) -> Option<FrontFace> {
    let placement = dataset.placement();
    let at = placement.grid_from_map(request.camera.position().truncate());
    let is_within = at.min_element() >= 0.0 && at.cmple((placement.grid.size() - 1).as_dvec2()).all();
    let is_grid_mirrored = placement.map_from_grid.matrix2.determinant() < 0.0;
    let is_view_mirrored = request.view.is_some_and(|view| view.world_from_view.determinant() < 0.0);
    let front = if is_grid_mirrored != is_view_mirrored { FrontFace::CLOCKWISE } else { FrontFace::COUNTER_CLOCKWISE };
    (is_within && !dataset.description().has_holes && request.lens() == Lens::Perspective).then_some(front)
}
