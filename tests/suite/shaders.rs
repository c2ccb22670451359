//! The structs that Rust and GLSL share have the same layout, and a broken shader leaves the last good one.

use std::{collections::BTreeMap, mem::offset_of};

use orogen::{
    Shading,
    internals::{
        analysis::{sunlight::SunlightConstants, viewshed::ViewshedConstants},
        render::{
            PoppingConstants,
            features::FeatureConstants,
            layer_stack::{LayerHead, LayerLook},
            passes::{
                FrameCounters,
                base::BaseConstants,
                composite::CompositeConstants,
                features::FeatureCounters,
                light::LightCounters,
                overlay::{FrustumConstants, TintConstants},
                pick::{PickConstants, PickCounters},
                refine::RefineCounters,
                select::{IndicesConstants, SelectCounters, WeldConstants},
                shade::ShadeCounters,
                upload::UploadConstants,
            },
            present::PresentConstants,
            shaders,
            shared::*,
        },
        stream::{boxes::Prism, pager::Request, payload::GroupPayload, pool::Links, progressive_mesh::ProgressiveMesh},
    },
};
use spirq::{ReflectConfig, ty::Type, var::Variable};

use crate::support::{
    assert_says,
    dem::{Folder, SMALL},
    rig::Rig,
};

type Layouts = BTreeMap<String, Vec<(String, usize)>>;

/// The offsets of each struct's members, then its size as the stride of an array of it.
fn collect(kind: &Type, stride: Option<usize>, layouts: &mut Layouts) {
    match kind {
        Type::Array(array) => collect(&array.element_ty, array.stride, layouts),
        Type::Struct(it) => {
            let members = it.members.iter().map(|member| (member.name.clone().unwrap(), member.offset.unwrap()));
            let size = ("size".into(), stride.or(kind.nbyte()).unwrap_or_default());
            layouts.insert(it.name.clone().unwrap(), members.chain([size]).collect());
            it.members.iter().for_each(|member| collect(&member.ty, None, layouts));
        }
        _ => {}
    }
}

#[test]
fn every_shared_member_has_the_same_offset_in_the_compiled_shader() {
    let variant = Rig::new(SMALL.open(), crate::support::rig::pictured).passes().variant.with_layers(true);
    let mut layouts = Layouts::new();
    let mut add = |shader: &str, defines: &[(&'static str, String)]| {
        let code = shaders::compile(shader, defines, None, false).unwrap();
        for variable in &ReflectConfig::new().spv(code).ref_all_rscs(true).reflect().unwrap()[0].vars {
            if let Variable::Descriptor { ty, .. } | Variable::PushConstant { ty, .. } = variable {
                collect(ty, None, &mut layouts);
            }
        }
    };
    for shader in [
        "upload/groups.comp",
        "refine/refine.comp",
        "select/indices.comp",
        "select/weld.comp",
        "select/popping.comp",
        "overlay/overlay.frag",
        "overlay/frustum.vert",
        "pick/pick.comp",
        "light/schedule.comp",
        "base/base.frag",
        "composite/composite.frag",
        "present/present.frag",
        "features/cut.comp",
    ] {
        add(shader, &variant.defines());
    }
    let numbers =
        ["TEXEL_BUFFERS", "NO_GROUND", "VISIBLE", "HIDDEN", "NODATA", "WRITTEN"].map(|name| (name, "1".to_owned()));
    ["analysis/viewshed.comp", "analysis/sunlight.comp"].iter().for_each(|shader| add(shader, &numbers));

    macro_rules! compare {
        ($($name:ident { $($member:ident)* })*) => {$(
            let ours = [$((stringify!($member).to_owned(), offset_of!($name, $member)),)* ("size".into(), size_of::<$name>())];
            assert_eq!(layouts[stringify!($name)], ours, stringify!($name));
        )*};
    }
    compare! {
        Frustum { rows origin focal_px down horizon_radius_m half_tan centre_tan horizon_height_m height_m depth_per_m bend whole }
        PoolUniforms { first_slot slots threshold_px wants_all_parts }
        LayerUniforms { texels_from_map base rest size texels_per_depth_m root_level number texel_m first }
        Prism {
            anchor flags up error_m corners_x corners_y corners_z lowest_m highest_m departure_m spread finer slant
            pixels_per_m nearest_m last_draw requested_in
        }
        Links { children needs born_ms tile }
        ProgressiveMesh { lod_count border_count chunk_quads unused lods starts records }
        Request { item priority }
        VisiblePatch { number triangles bucket rank }
        Draw { index_count instance_count first_index first_vertex first_instance }
        FrameUniforms { frusta eye pools layers lit local_from_view centre unit_m sun haze size_px focal_px principal_px height_range_m radii_m eye_latitude
            eye_height_m middle_longitude exaggeration contour_m plane_latitude number now_ms fade_ms frustum_count culling
            max_patches detail_levels lighting_sun lighting_generation first_texel imagery_scale imagery_shift vt_slots
            vt_budget map_shading most_draws depth_step may_give_up water_boxes water_box_count sea_floor_m unused whole_px
        }
        WaterBox { texels level_m slack_m unused }
        LayerLook { first last number finest_level opacity has_classes colours_at colour_count lowest colours_per_unit replaces unused }
        LayerHead { count bias table_at table_bits texels_at unused looks }
        FrameCounters { refine select light shade features pick }
        RefineCounters { cut_dispatch used requests rounds }
        SelectCounters { visible_dispatch patch_vertices visible firsts stale_dispatches stale draws triangles occluded_triangles error_bits has_selected has_overviews newly_hidden popping_bits spills buckets }
        LightCounters { vt_requests vt_dispatch vt_allocated horizon_dispatch vt_postponed layer_misses has_sought_layers light_dispatches vt_spare vt_by_urgency }
        ShadeCounters { atmosphere }
        FeatureCounters { line_points line_dispatch line_draw marks_in_view mark_dispatch sprite_draw marks_fade }
        PickCounters { picked_depth middle_depth }
        IndicesConstants { list }
        WeldConstants { step }
        UploadConstants { arrivals corners_at }
        GroupPayload { prisms progressive_meshes vertices corners slot unused }
        TintConstants { colour_by is_backdrop }
        PoppingConstants { table earlier_patches }
        FrustumConstants { depth_m }
        PickConstants { pixel }
        CompositeConstants { depth_from_view is_linear }
        FeatureConstants {
            traveller fill_low fill_side chunks chunk_count vertices totals points most_points marks mark_count glyphs states in_view sprite_counts sprites
            most_sprites reference_m widest_px texels_per_px scale reached step fade round
        }
        PresentConstants { size_px is_linear }
        ViewshedConstants {
            metres_from_place turning first last strides origin first_ray rays middle_ray ray_spacing convergence bend target_m radius_m diagonal
        }
        SunlightConstants { size levels reach highest_m }
        BaseConstants { first_texel floor_m unused }
    }
    assert_eq!(["VtRow", "VtJob"].map(|name| layouts[name].last().unwrap().1), [VT_ROW_BYTES, VT_JOB_BYTES]);
}

#[test]
fn shaders_reload_from_a_folder_and_a_broken_one_leaves_the_last_good() {
    let (folder, camera) = (Folder::new(), SMALL.dem.camera([0.5, 0.5], 500.0, 0.0, -90.0));
    let mut rig = Rig::new(SMALL.open(), |settings| {
        (settings.shaders, settings.shading) = (Some(folder.path("")), Shading::Mask)
    });
    assert_eq!(rig.photograph(camera).pixels[0], [255; 3]);
    folder.write(
        "shade.frag",
        "#version 460\nlayout(location = 0) out vec4 red;\nvoid main() { red = vec4(1, 0, 0, 1); }",
    );
    rig.reload_shaders().unwrap();
    assert_eq!(rig.photograph(camera).pixels[0], [255, 0, 0]);
    folder.write("shade.frag", "#version 460\n\nvoid main() { nonsense; }");
    assert_says(rig.reload_shaders().unwrap_err(), &["shade.frag:3", "nonsense"]);
    assert_eq!(rig.photograph(camera).pixels[0], [255, 0, 0]);
}

#[test]
fn compiled_shaders_are_kept_for_each_look_and_a_damaged_one_is_compiled_again() {
    let (folder, camera) = (Folder::new(), SMALL.dem.camera([0.5, 0.5], 900.0, 0.0, -40.0));
    let picture = |shading, shader_cache| {
        Rig::new(SMALL.open(), |settings| (settings.shading, settings.shader_cache) = (shading, shader_cache))
            .photograph(camera)
            .pixels
    };
    let (cache, expected) = (|| Some(folder.path("")), picture(Shading::Hillshade, None));
    picture(Shading::Mask, cache());
    assert!(picture(Shading::Hillshade, cache()) == expected);
    let names = folder.names();
    let contents: Vec<_> = names.iter().map(|name| folder.read(name)).collect();
    names.iter().zip(&contents).step_by(2).for_each(|(name, bytes)| _ = folder.write(name, &bytes[..bytes.len() / 2]));
    assert!(picture(Shading::Hillshade, cache()) == expected && names.len() > 20 && folder.names() == names);
}

/// Cargo keeps the list when the checkout moves, or when another copy is built in the same target folder.
#[test]
fn the_list_of_embedded_shaders_does_not_say_where_the_sources_are() {
    let list = include_str!(concat!(env!("OUT_DIR"), "/shaders.rs"));
    assert!(list.contains("shade/shade.frag") && !list.contains(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")));
}
