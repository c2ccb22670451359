#version 460
// Colours each pixel once, from its depth alone: it finds its lit tile, reads it, and adds the air. Terrain triangles
// cover a few pixels each, so shading them as they are drawn would spend most of its time on the pixels around them.

#include "../common/frame.glsl"
#include "../common/look.glsl"
#include "../common/ground.glsl"
#include "../common/tiles.glsl"
#include "../common/colour.glsl"
#include "../common/daylight.glsl"
#include "../air/atmosphere.glsl"
#include "air.glsl"
#include "contours.glsl"

layout(location = 0) flat in ivec4 look_vectors[LOOK_VECTORS];
layout(location = LOOK_VECTORS) flat in vec4 air_vectors[4];
layout(location = LOOK_VECTORS + 4) in vec3 ray;
layout(location = 0) out vec4 result;

// A longer footprint would reach beyond a tile's gutter.
const float LONGEST_FOOTPRINT = 2.0 * GUTTER;

// A level's weight against all the coarser ones: by distance, and while its tile is new, so that nothing pops.
float weight_of(Found found, uint page, float wanted) {
    float fade = page >> TAG_SHIFT == page_tag(found.tile) ? float(int(page >> FADE_SHIFT & FADED_IN)) * (1.0 / FADED_IN) : 0.0;
    return found.level >= look.lit.root_level ? 1.0 : fade * share_of(found.level, wanted);
}

#if ANISOTROPIC
// The mean along a footprint, two texels to a read.
vec4 filtered(vec3 origin, vec2 within, vec2 along, float texels) {
    float reads = max(ceil(0.5 * texels - 0.25), 1.0), each = 1.0 / reads;
    vec2 stride = along * texels * each;
    vec4 total = vec4(0.0);
    for (float read = 1.0; ; read++) {
        vec4 value = textureLod(lit_atlas, atlas_uv(origin, within + (read - 0.5 * (reads + 1.0)) * stride), 0.0);
        if (reads == 1.0) return value;
        if (read >= reads) return (total + value) * each;
        total += value;
    }
}

// Blends the levels. Each is filtered along the longer side of the pixel's footprint.
vec4 lit_ground(vec2 texel, vec2 footprint, float wanted, float dither) {
    float left = 1.0, length_texels = length(footprint);
    vec2 along = footprint / max(length_texels, 1e-6);
    vec4 total = vec4(0.0);
    for (int level = int(wanted); ; level++) {
        Found found = locate(look.lit, LIT_TILE, texel, level);
        uint page = page_of(look.lit, found);
        float share = left * weight_of(found, page, wanted);
        float texels = share > 0.0 ? min(length_texels * intBitsToFloat(127 - level << 23), LONGEST_FOOTPRINT) : 0.0;
        total += share * filtered(slot_origin(page & SLOT_MASK, LIT_TILE), found.within, along, texels);
        left -= share;
        if (level >= look.lit.root_level) return total;
        if (left < 0.004) return total / (1.0 - left);
    }
}
#else
// Chooses one level by the dither, which blends them over a few pixels for one read.
vec4 lit_ground(vec2 texel, vec2 footprint, float wanted, float dither) {
    for (int level = int(wanted + BLEND * (0.5 + dither) * 0.99); ; level++) {
        Found found = locate(look.lit, LIT_TILE, texel, level);
        uint page = page_of(look.lit, found);
        if (weight_of(found, page, 0.0) >= 0.501 + 0.99 * dither) {
            return textureLod(lit_atlas, atlas_uv(slot_origin(page & SLOT_MASK, LIT_TILE), found.within), 0.0);
        }
    }
}
#endif

// Water mirrors the sky, more at a grazing angle, and its waves spread the sun into a glitter path.
vec3 water(vec3 below, vec3 direction, vec3 up, vec3 ground_light, vec3 sunshine) {
    const float WAVE_VARIANCE = 0.03;
    float facing = clamp(-dot(direction, up), 0.0, 1.0), sun_rise = dot(look.sun, up);
    float mirrored = 0.02 + 0.98 * pow(1.0 - mix(facing, 1.0, 0.1), 5.0);
    // The sky table is the eye's, so from orbit a plain blue stands in for the water's own.
    vec3 sky = sky_light(normalize(vec3(direction.xy, facing + 0.08)), true);
    sky = mix(sky, ground_light * vec3(0.15, 0.25, 0.45), ELLIPSOID * smoothstep(8e3, 30e3, look.eye_height_m));
    vec3 halfway = normalize(look.sun - direction);
    float level = max(dot(halfway, up), 0.01), tilt = 1.0 / (level * level) - 1.0;
    float glint = (0.02 + 0.98 * pow(1.0 - max(dot(halfway, look.sun), 0.0), 5.0)) * exp(-tilt / WAVE_VARIANCE);
    glint *= smoothstep(0.0, 0.03, sun_rise) / (9.0 * WAVE_VARIANCE * (facing + 0.15));
    return mix(below, sky, mirrored) + sunshine * glint;
}

// Highlights roll off, and bleach as film does. Everything below the knee stays as it is.
vec3 srgb_from_light(vec3 light) {
    const float KNEE = SHADING == MAP ? 0.75 : 0.5;
    // Part of the way, all three give alike, which keeps the colour of snow in a low sun.
    float excess = max(max(light.r, light.b) - 0.8, 0.0);
    if (SHADING != MAP) light = light / (1.0 + 0.45 * min(excess, 3.0)) + 0.02 * excess;
    vec3 over = max(light - KNEE, 0.0);
    light = clamp(light, 0.0, KNEE) + over * (1.0 - KNEE) / (1.0 - KNEE + over);
    // A fit to sRGB's power, within a quarter of a level.
    vec3 root = sqrt(light);
    return min(12.92 * light, max(0.31293 * sqrt(root) + 0.81642 * root - 0.04962 * light - 0.08012, 0.04045));
}

struct Surface {
    float depth, share;
};

// The samples of a pixel as at most two surfaces.
void surfaces(out Surface near, out Surface far) {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
#if SAMPLES > 1
    vec4 depths;
    for (int i = 0; i < 4; i++) depths[i] = texelFetch(depth_image, pixel, i).x;
    vec2 greater = max(depths.xy, depths.zw), lesser = min(depths.xy, depths.zw);
    // Beside the sky, all the ground is one surface.
    float nearest = max(greater.x, greater.y), least = min(lesser.x, lesser.y) > 0.0 ? 0.97 * nearest : min(nearest, 1e-30);
    vec4 is_near = step(least, depths);
    float count = dot(is_near, vec4(1.0));
    near = Surface(dot(depths, is_near) / count, 0.25 * count);
    far = Surface(dot(depths, 1.0 - is_near) / max(4.0 - count, 1.0), 1.0 - 0.25 * count);
#else
    near = Surface(texelFetch(depth_image, pixel, 0).x, 1.0);
    far = Surface(0.0, 0.0);
#endif
}

// What a pixel knows before it looks at a surface.
struct Pixel {
    vec3 direction, exposure, sunshine;
    float ray_length, dither;
    vec2 footprint;  // its longer side, in the finest lit texels
    float rise_m;    // of the ground across it
};

// Derivatives are taken for the nearer surface, which every pixel has, and kept for the other.
vec3 light_from(float depth, bool is_nearer, inout Pixel pixel) {
    bool is_sky = depth == 0.0;
    float depth_m = NEAR_M / max(depth, 1e-12), level = is_sky ? look.lit.root_level : level_at(look.lit, depth_m);
    SurfacePoint point = surface_point_at(ray * depth_m);
    vec2 texel = texel_at(look.lit, point.map), right = dFdx(texel), down = dFdy(texel);
    if (is_nearer) pixel.footprint = is_sky ? vec2(0.0) : dot(right, right) > dot(down, down) ? right : down;
    vec4 stored = lit_ground(on_layer(look.lit, texel), pixel.footprint, level, pixel.dither);
    vec3 light = light_from_stored(stored.rgb);
#if SHADING != MAP
    vec3 ground_light = pixel.exposure * (ELLIPSOID == 1 ? daylight(dot(point.up, look.sun)) : vec3(1.0));
    light *= ground_light;
    if (SEA == 1) light = mix(light, water(light, pixel.direction, point.up, ground_light, pixel.sunshine), stored.a);
#endif
#if CONTOURS
    float height_m = relief_height_m(point.map, depth_m), rise_m = length(vec2(dFdx(height_m), dFdy(height_m)));
    if (is_nearer) pixel.rise_m = rise_m;
    light *= mix(vec3(1.0), vec3(0.16, 0.08, 0.04), contour(height_m, pixel.rise_m));
#endif
    if (TILE_COLOURS == 1) {
        Found found = find(look.lit, LIT_TILE, texel, int(level));
        light = mix(light, random_colour(found.level) * (0.45 + 0.35 * ((found.tile.x ^ found.tile.y) & 1)), 0.6);
    }
    vec3 airlight = AIR == 1 ? sky_light(pixel.direction, is_sky) : vec3(0.0);
#if SHADING != MAP && AIR
    vec3 optical_depth = EXTINCTION * column_to_ground(pixel.ray_length * depth_m, point.height_m, -dot(pixel.direction, point.up));
    light = mix(airlight, light, DECAY(optical_depth));
#endif
    return is_sky ? airlight + pixel.sunshine * sun_disc(pixel.direction) : light;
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

void main() {
    Surface near, far;
    surfaces(near, far);
#if SHADING == MASK
    result = vec4(vec3(near.depth > 0.0 ? 1.0 : 0.0), 1.0);
#else
    unpack_look(look_vectors);
    air = AirView(air_vectors[1].w, air_vectors[0].xy, air_vectors[0].zw, air_vectors[3].xy, air_vectors[3].z, air_vectors[2].w);
    float dither = fract(dot(gl_FragCoord.xy, vec2(0.7548777, 0.5698403))) - 0.5, ray_length = length(ray);
    Pixel pixel = Pixel(ray / ray_length, air_vectors[1].rgb, air_vectors[2].rgb, ray_length, dither, vec2(0.0), 0.0);
    result = vec4(srgb_from_light(light_of(near, far, pixel)) + (near.depth == 0.0 ? dither / 255.0 : 0.0), 1.0);
#endif
}
