// Colours each pixel once, from its depth alone: it finds its virtual texture page, reads it, and adds the atmosphere.
// Terrain triangles cover a few pixels each, so shading them as they are drawn would spend most of its time on the
// pixels around them.

#if CONTOURS || TILE_COLOURS || FILLED_COLOURS || MAPPED && HOLES
#define LOOKS_UP_TWICE
#endif

#include "constants.glsl"
#include "../common/tiles.glsl"
#include "../common/colour.glsl"
#include "air.glsl"
#include "contours.glsl"
#include "lit.glsl"
#include "surfaces.glsl"
#include "tone.glsl"
#include "water.glsl"

#ifdef COMPUTE_STAGE
vec3 ray;
#else
layout(location = CONSTANT_VECTORS) in vec3 ray;
layout(location = 0) out vec4 result;

#define PIXEL_CENTRE gl_FragCoord.xy
#define RISE_ACROSS dFdxFine
#define RISE_DOWN dFdyFine
#endif

// What a pixel knows before it looks at a surface.
struct Pixel {
    vec3 direction;
    float ray_length, dither;
    vec2 footprint;  // its longer side, in the finest lit texels
    float rise_m;    // of the ground across it
};

// Derivatives are taken for the nearer surface, which every pixel has, and kept for the other.
vec3 light_from(float depth, bool is_nearer, inout Pixel pixel) {
    bool is_sky = MAY_BE_SKY && (!MAY_BE_GROUND || depth == 0.0);
    float depth_m = depth_m_of(depth), level = is_sky ? look.lit.root_level : level_at(look.lit, depth_m);
    SurfacePoint point = surface_point_at(offset_along(ray, depth_m));
    vec2 texel = texel_at(look.lit, point.map);
    // On a map, texels jump at a planet's seam.
    vec2 unwrapped = MAPPED + ELLIPSOID == 2 ? texel_at(look.lit, ray.xy / look.radii_m.x) : texel;
    vec2 right = RISE_ACROSS(unwrapped), down = RISE_DOWN(unwrapped);
    if (is_nearer) pixel.footprint = is_sky ? vec2(0.0) : dot(right, right) > dot(down, down) ? right : down;
    vec4 stored = lit_ground(on_layer(look.lit, texel), pixel.footprint, level, pixel.dither);
    vec3 light = light_from_stored(stored.rgb), airlight = ATMOSPHERE == 1 ? sky_light(pixel.direction, is_sky) : vec3(0.0);
#if SHADING != MAP
    vec3 ground_light = atmosphere.exposure * (ELLIPSOID == 1 ? daylight(dot(point.up, look.sun)) : vec3(1.0));
    light *= ground_light;
    if (SEA + MAPS_WATER > 0 && stored.a > 0.0) light = mix(light, water(light, pixel.direction, point.up, ground_light, airlight), stored.a);
#endif
#if CONTOURS
    float height_m = tile_height_m(point.map, depth_m), rise_m = length(vec2(RISE_ACROSS(height_m), RISE_DOWN(height_m)));
    if (is_nearer) pixel.rise_m = rise_m;
    light *= mix(vec3(1.0), vec3(0.16, 0.08, 0.04), contour(height_m, pixel.rise_m));
#endif
    if (TILE_COLOURS == 1) {
        Found found = find(look.lit, VT_PAGE, texel, int(level));
        light = mix(light, random_colour(found.level) * (0.45 + 0.35 * ((found.tile.x ^ found.tile.y) & 1)), 0.6);
    }
#if FILLED_COLOURS
    Found under = find_height_tile(look.height_tile, texel_at(look.height_tile, point.map), int(level_at(look.height_tile, depth_m)));
    light = mix(light, vec3(0.9, 0.02, 0.7) * (0.45 + dot(light, vec3(0.3))), 0.8 * smoothstep(0.3, 0.7, filled_share(under)));
#endif
#if SHADING != MAP && ATMOSPHERE && !PARALLEL
    light = through_air(light, airlight, pixel.ray_length * depth_m, point, pixel.direction);
#endif
    return is_sky ? airlight + atmosphere.sunshine * sun_disc(pixel.direction) : light;
}

// Only a pixel on a silhouette goes round again.
vec3 light_of(Surface near, Surface far, Pixel pixel) {
    vec3 nearer = vec3(0.0);
    for (bool is_nearer = true; ; is_nearer = false) {
        vec3 light = light_from(is_nearer ? near.depth : far.depth, is_nearer, pixel);
        if (SAMPLES == 1 || far.share == 0.0) return light;
        if (!is_nearer) return mix(nearer, light, far.share);
        nearer = light;
    }
}

// A hole is not in a map's depth image.
bool is_hole_in_map() {
#if MAPPED && HOLES && SHADING != MASK
    vec2 texel = texel_at(look.height_tile, surface_point_at(ray).map);
    return data_margin(find_height_tile(look.height_tile, texel, int(level_at(look.height_tile, 1.0)))) < 0.0;
#else
    return false;
#endif
}

// Without a sky, the colour is weighted by its alpha.
vec4 colour_of(ivec2 place) {
    Surface near, far;
    surfaces(place, near, far);
    bool is_ground = MAY_BE_GROUND && (!MAY_BE_SKY || near.depth > 0.0);
    float coverage = !is_ground || is_hole_in_map() ? 0.0 : far.depth == 0.0 ? near.share : 1.0;
#if SHADING == MASK
    vec3 colour = vec3(is_ground);
#else
    if (TRANSPARENT == 1 && far.depth == 0.0) far.share = 0.0;
    // Counted from the axis, it goes on from one piece of a poster to the next.
    float dither = fract(dot(PIXEL_CENTRE - look.principal_px, vec2(0.7548777, 0.5698403))) - 0.5, ray_length = length(ray);
    Pixel pixel = Pixel(PARALLEL == 1 ? look.local_from_view[2] : ray / ray_length, ray_length, dither, vec2(0.0), 0.0);
    vec3 colour = srgb_from_light(light_of(near, far, pixel)) + (is_ground ? 0.0 : dither / 255.0);
#endif
    return vec4(colour, 1.0) * (TRANSPARENT == 1 ? coverage : 1.0);
}

#ifndef COMPUTE_STAGE
void main() {
#if SHADING != MASK
    read_constants();
#endif
    result = colour_of(ivec2(PIXEL_CENTRE));
}
#endif
