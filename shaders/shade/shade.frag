#version 460
// Shades each pixel once, from its depth alone. Terrain triangles cover a few pixels each, so shading them as they
// are drawn would spend most of its time on the pixels around them.

#include "../common/frame.glsl"
#include "../common/look.glsl"
#include "../common/ground.glsl"
#include "../common/tiles.glsl"
#include "../common/colours.glsl"
#include "shadows.glsl"
#include "sky.glsl"

#if SHADING != MASK
layout(location = 0) flat in vec4 look_vectors[LOOK_VECTORS];
#endif
layout(location = 0) out vec4 result;

// Lines a pixel wide, every fifth one heavier, that fade where they would crowd.
float contour(float height_m, float metres_per_px) {
    vec2 interval_m = look.contour_m * vec2(1.0, 5.0), apart_px = interval_m / max(metres_per_px, 1e-6);
    vec2 away_px = abs(fract(height_m / interval_m + 0.5) - 0.5) * apart_px;
    vec2 ink = vec2(0.55, 0.8) * clamp(vec2(0.9, 1.2) - away_px, 0.0, 1.0) * smoothstep(2.5, 6.0, apart_px);
    // A lake at a contour's height is not a line.
    return metres_per_px > 1e-5 ? max(ink.x, ink.y) : 0.0;
}

vec3 lit(vec3 colour, SurfacePoint point, vec3 normal, float height_m, float level, float standing, float strength) {
    vec3 sun = point.from_local * look.sun;
    float direct = max(dot(normal, sun), 0.0), ambient = 0.6 + 0.4 * normal.z;
#if SHADOWS
    if (direct > 0.0 && !is_sea(height_m)) direct *= sunlit(point, sun, height_m, level);
#endif
    ambient *= clamp(1.0 + 2.5 * standing * look.exaggeration, 0.55, 1.2);
    // Level ground under any but a low sun shows its own colour.
    float exposure = 1.0 / (0.2 + 0.95 * max(look.sun.z, 0.3));
    vec3 sky = mix(vec3(0.05), vec3(0.15, 0.2, 0.3), AIR) * (0.06 + daylight(sun.z));
    vec3 light = (sunlight(sun.z) * vec3(1.12, 1.1, 1.1) * direct + sky * ambient) * exposure;
    return colour * mix(vec3(0.03 + 0.97 * daylight(sun.z)), light, strength);
}

// How far a pixel's step to the right and its step down move over the map. Derivatives would fail at silhouettes.
mat2 footprint_on(SurfacePoint point, vec2 slope, vec3 ray, float depth_m) {
    vec3 normal = normalize(vec3(-slope * look.exaggeration, 1.0)), toward = point.from_local * ray;
    toward /= min(dot(normal, toward), -0.1);
    vec3 right = point.from_local * look.local_from_view[0], down = point.from_local * look.local_from_view[1];
    vec2 scale = point.map_per_m * depth_m / look.focal_px;
    return mat2((right - toward * dot(normal, right)).xy * scale, (down - toward * dot(normal, down)).xy * scale);
}

vec3 ground_colour(vec3 ray, float depth_m) {
    SurfacePoint point = surface_point_at(ray * depth_m);
    vec4 relief = sample_layer(RELIEF, point.map, depth_m);
    mat2 footprint = footprint_on(point, slope_of(relief.xy), ray, depth_m);
    relief = filtered(RELIEF, relief, point.map, footprint, depth_m);
    vec2 slope = slope_of(relief.xy), texel = texel_at(RELIEF, point.map);
    float height_m = height_of(relief.z), level = level_at(RELIEF, depth_m), pixel_m = depth_m / look.focal_px;
    // Averaged over a wide pixel, even a range of mountains is nearly level. Map makers steepen it too.
    float steepening = max(look.exaggeration, sqrt(pixel_m / 150.0));
    vec3 normal = normalize(vec3(-slope * steepening, 1.0)), colour;

#if SHADING == HILLSHADE || SHADING == SLOPE || SHADING == HYPSOMETRIC
    // Maps have no shadows and no air.
    float hillshade = clamp(0.2 + 0.8 * dot(normal, look.sun), 0.0, 1.0);
    if (SHADING == HILLSHADE) colour = vec3(0.02 + 0.95 * hillshade * hillshade);
    if (SHADING == SLOPE) colour = slope_colour(slope) * (0.6 + 0.5 * hillshade);
    if (SHADING == HYPSOMETRIC) colour = hypsometric_colour(height_m) * (0.22 + 0.78 * hillshade / max(0.25 + 0.8 * look.sun.z, 0.6));
#else
    vec4 picture = SHADING == PICTURED ? filtered(IMAGERY, sample_layer(IMAGERY, point.map, depth_m), point.map, footprint, depth_m) : vec4(0.0);
    colour = picture.rgb;
    float standing = SHADOWS == 1 && !is_sea(height_m) ? prominence(point, height_m, level) : 0.0;
    // Where imagery has gaps, its colours are already weighted by its alpha.
    if (picture.a < 0.998) {
        Mottle detail = mottle(texel, sqrt(pixel_m * length(footprint[1] / point.map_per_m)) / look.layers[0].texel_m);
        vec4 natural = (1.0 - picture.a) * natural_colour(height_m, slope, point.latitude, standing, detail);
        colour += natural.rgb;
        if (MOTTLED == 1) normal = normalize(normal + vec3(detail.bumps * natural.a, 0.0));
    }
    if (is_sea(height_m)) normal = normalize(normal + vec3(0, 0, 2));
    // A photograph has light and shade of its own.
    colour = lit(colour, point, normal, height_m, level, standing, 1.0 - 0.3 * picture.a);
#endif

#if CONTOURS
    colour = mix(colour, linear(0x3a2416), contour(height_m, length((slope / point.map_per_m) * footprint)));
#endif
#if SHADING == PICTURED || SHADING == NATURAL
    vec3 direction = normalize(ray);
    float back = -(point.from_local * direction).z, sun_rise = (point.from_local * look.sun).z;
    float column_m = column_to_ground(length(ray) * depth_m, point.height_m / look.exaggeration, back);
    // Thinned where the air is thin, so that near ground keeps its colour and the far distance still meets the sky.
    column_m *= look.haze * mix(0.33, 1.0, smoothstep(0.0, 250e3, column_m));
    colour = through_air(colour, column_m, airlight(dot(direction, look.sun), sun_rise));
#endif
    if (TILE_COLOURS == 1) {
        uint kind = SHADING == PICTURED ? IMAGERY : RELIEF;
        Found found = find(kind, texel_at(kind, point.map), int(level_at(kind, depth_m)));
        colour = mix(colour, random_colour(found.level) * (0.45 + 0.35 * ((found.tile.x ^ found.tile.y) & 1)), 0.6);
    }
    return colour;
}

// Highlights roll off; everything below the knee stays as it is.
vec3 srgb_from_light(vec3 light) {
    const float KNEE = 0.75;
    vec3 over = max(light - KNEE, 0.0);
    light = clamp(light, 0.0, KNEE) + over / (1.0 + over / (1.0 - KNEE));
    return mix(12.92 * light, 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, step(0.0031308, light));
}

// The samples of a pixel as at most two surfaces: for each, its mean place in the pixel, its depth and its share.
void surfaces(out vec4 near, out vec4 far) {
    near = vec4(0.0, 0.0, texelFetch(depth_image, ivec2(gl_FragCoord.xy), 0).x, 1.0);
    far = vec4(0.0);
#if SAMPLES > 1
    const vec2 PLACES[4] = {vec2(-1, -3), vec2(3, -1), vec2(-3, 1), vec2(1, 3)};
    vec4 depths;
    for (int i = 0; i < 4; i++) depths[i] = texelFetch(depth_image, ivec2(gl_FragCoord.xy), i).x;
    float threshold = 0.99 * max(max(depths.x, depths.y), max(depths.z, depths.w));
    bool has_sky = any(equal(depths, vec4(0.0))) && threshold > 0.0;
    near = vec4(0.0);
    for (int i = 0; i < 4; i++) {
        if (has_sky ? depths[i] > 0.0 : depths[i] >= threshold) near += vec4(PLACES[i] / 8.0, depths[i], 1.0);
        else far += vec4(PLACES[i] / 8.0, depths[i], 1.0);
    }
    near = vec4(near.xyz / near.w, near.w / 4.0);
    far = vec4(far.xyz / max(far.w, 1.0), far.w / 4.0);
#endif
}

void main() {
    vec4 near, far;
    surfaces(near, far);
#if SHADING == MASK
    result = vec4(vec3(near.z > 0.0 ? 1.0 : 0.0), 1.0);
#else
    unpack_look(look_vectors);
    vec3 light = vec3(0.0);
    if (near.z > 0.0) light = near.w * ground_colour(ray_through(gl_FragCoord.xy + near.xy), NEAR_M / near.z);
    if (far.z > 0.0) light += far.w * ground_colour(ray_through(gl_FragCoord.xy + far.xy), NEAR_M / far.z);
    float sky = near.z > 0.0 ? (far.z > 0.0 ? 0.0 : far.w) : 1.0;
    if (sky > 0.0) light += sky * backdrop(normalize(ray_through(gl_FragCoord.xy)));
    // Dither keeps the sky from banding.
    float dither = fract(dot(gl_FragCoord.xy, vec2(0.7548777, 0.5698403))) - 0.5;
    result = vec4(srgb_from_light(light) + dither * sky / 255.0, 1.0);
#endif
}
