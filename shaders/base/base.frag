#version 460
// The sides and the floor of a bounded terrain, blended over the picture. They are cut to the height tiles here, so they
// need no triangles of the terrain's and leave its depth alone.

const bool MAY_BE_SKY = false;

#if HOLES
#define LOOKS_UP_TWICE
#endif

#include "../shade/constants.glsl"
#include "../common/tiles.glsl"
#include "../common/colour.glsl"
#include "../shade/air.glsl"
#include "../shade/tone.glsl"

layout(push_constant) uniform BaseConstants {
    ivec2 first_texel;
    float floor_m, unused;
} push;

layout(location = CONSTANT_VECTORS) in vec3 offset;
layout(location = CONSTANT_VECTORS + 1) in vec3 place;
layout(location = 0) out vec4 result;

// Where a pixel's ray meets the base.
struct Hit {
    float along;  // as a share of the way to this fragment
    vec3 normal;
    float height_m, ground_m, coverage;
};

// The ground's height, and whether there is data, from 0 to 1.
vec2 height_tile_at(vec2 texel, float depth_m) {
    Found found = find_height_tile(look.height_tile, texel, int(level_at(look.height_tile, depth_m)));
    return vec2(height_in(found), HOLES == 1 ? 0.5 + data_margin(found) : 1.0);
}

#if HOLES
const int STEPS = 48, HALVINGS = 7;

// The data's rim can be anywhere in the box, so this fragment is on the box's far side, and the ray is marched to it.
Hit find_hit(float depth_m, float terrain_depth_m) {
    vec3 eye = vec3(look.height_tile.rest, look.eye_height_m / look.exaggeration), way = place - eye;
    way = mix(way, vec3(1e-9), equal(way, vec3(0.0)));
    const float RIM = 0.5 * (1 << BASE_LEVEL);
    vec3 low = vec3(look.height_tile.first - look.height_tile.base + RIM, push.floor_m), high = vec3(look.height_tile.size - look.height_tile.base - RIM, look.height_range_m.y);
    vec3 entries = min((low - eye) / way, (high - eye) / way);
    // Over curved ground, height is no straight line along a ray.
    float entry = max(max(entries.x, entries.y), ELLIPSOID + CURVED > 0 ? 0.0 : max(entries.z, 0.0));
    float end = min(1.0, 0.998 * terrain_depth_m / depth_m), outside = entry, inside = 2.0;
    Hit hit = Hit(1.0, vec3(0, 0, -1), 0.0, 0.0, 0.0);
    for (int i = 0; i < STEPS + HALVINGS; i++) {
        float along = i < STEPS ? mix(entry, end, (i + 0.01) / (STEPS - 0.98)) : 0.5 * (outside + inside);
        SurfacePoint point = surface_point_at(offset * along);
        vec2 texel = texel_at(look.height_tile, point.map), height_tile = height_tile_at(texel, depth_m * along);
        float height_m = point.height_m / look.exaggeration;
        // The mesh may lie a pixel under the height tiles, and a ray that grazes it is not in the base.
        float margin_m = 2.0 * depth_m * along / (look.focal_px.y * look.exaggeration);
        bool is_solid = height_tile.y > 0.5 && height_m < height_tile.x - margin_m && height_m >= push.floor_m && entry < end;
        bool counts = i < STEPS ? inside > 1.0 : inside <= 1.0;
        if (counts && is_solid) hit = Hit(inside = along, hit.normal, height_m, height_tile.x, 1.0);
        if (counts && !is_solid) outside = along;
    }
    // The mask falls off toward the outside.
    vec2 texel = texel_at(look.height_tile, surface_point_at(offset * hit.along).map), rise;
    vec2 step = vec2(exp2(max(level_at(look.height_tile, depth_m * hit.along), BASE_LEVEL) + 1.5), 0.0);
    for (int axis = 0; axis < 2; axis++, step = step.yx) {
        rise[axis] = height_tile_at(texel + step, 4.0 * depth_m * hit.along).y - height_tile_at(texel - step, 4.0 * depth_m * hit.along).y;
    }
    vec2 outward = normalize(rise * texels_from_map(look.height_tile) + 1e-12) * -min(length(rise), 1.0);
    hit.normal = normalize(vec3(outward - 0.3 * normalize(offset.xy + 1e-12), 0.0));
    return hit;
}
#else
layout(location = CONSTANT_VECTORS + 2) in vec3 normal;

Hit find_hit(float depth_m, float terrain_depth_m) {
    float ground_m = height_tile_at(place.xy, depth_m).x, above_m = place.z - ground_m;
    // It reaches a pixel above the height tiles, since the mesh may too.
    float top = clamp(1.5 - above_m / max(fwidthFine(above_m), 1e-6), 0.0, 1.0);
    float bottom = abs(normal.z) > 0.7 ? 1.0 : clamp((place.z - push.floor_m) / max(fwidthFine(place.z), 1e-6), 0.0, 1.0);
    float hiding_m = PARALLEL == 1 ? 8.0 / look.focal_px.y : 0.05 * depth_m;
    return Hit(1.0, normalize(normal), place.z, ground_m, terrain_depth_m < depth_m - hiding_m ? 0.0 : top * bottom);
}
#endif

void main() {
    read_constants();
    look.height_tile.first = push.first_texel;
    float depth_m = depth_m_of(gl_FragCoord.z), terrain = texelFetch(depth_image, ivec2(gl_FragCoord.xy), 0).x;
    Hit hit = find_hit(depth_m, depth_m_of(terrain));

    // Soil over darker rock, in beds that follow the ground ever less.
    float share = clamp((hit.height_m - push.floor_m) / max(hit.ground_m - push.floor_m, 1e-3), 0.0, 1.0);
    float beds = SHADING == MAP ? 0.0 : sin(19.0 * share) * sin(7.0 * share + 1.0);
    vec3 colour = SHADING == MAP ? linear(0x77736e) : mix(linear(0x4a443f), linear(0x7d6f5e), share * share) * (1.0 + 0.08 * beds);
    float facing = max(dot(hit.normal, look.sun), 0.0);
    vec3 light = colour * (0.45 + 0.55 * facing);
#if SHADING != MAP
    light = colour * atmosphere.exposure * (0.5 + 0.7 * facing) * (ELLIPSOID == 1 ? daylight(look.sun.z) : vec3(1.0));
    vec3 direction = normalize(offset);
    if (ATMOSPHERE == 1 && PARALLEL == 0) {
        SurfacePoint point = surface_point_at(offset * hit.along);
        light = through_air(light, sky_light(direction, false), length(offset) * hit.along, point, direction);
    }
#endif
    result = vec4(srgb_from_light(light), hit.coverage);
}
