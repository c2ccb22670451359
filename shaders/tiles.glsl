// Sampling of the two layers through the page table.

#include "pages.glsl"

// The share of each level's range of distances over which it blends into the next.
const float BLEND = 0.35;

struct Found {
    vec3 uv;
    int level;
    float fade;
    ivec2 tile;
};

mat2 texels_from_map(uint kind) {
    vec4 columns = frame.layers[kind - 1].texels_from_map;
    return mat2(columns.xy, columns.zw);
}

// In the layer's finest texels, from its `base`.
vec2 texel_at(uint kind, vec2 map) {
    return frame.layers[kind - 1].rest + texels_from_map(kind) * map;
}

// The level whose texels, at this depth, are as wide as the bound. Refinement has asked for the one below it.
float level_at(uint kind, float depth_m) {
    float width_m = depth_m / frame.eye.focal_px * frame.pools[kind].bound_px;
    return clamp(log2(width_m / frame.layers[kind - 1].texel_m), 0.0, frame.layers[kind - 1].root_level);
}

// The finest tile of the cut, from `level` up. The root is always there.
Found find(uint kind, vec2 texel, int level) {
    Layer layer = frame.layers[kind - 1];
    texel = clamp(texel, 0.5 - vec2(layer.base), vec2(layer.size - layer.base) - 0.5);
    Found found;
    vec2 within;
    uint entry;
    found.level = min(level, layer.root_level) - 1;
    do {
        found.level++;
        int shift = findMSB(TILE) + found.level;
        within = (vec2(layer.base & (1 << shift) - 1) + texel) / float(1 << shift);
        found.tile = (layer.base >> shift) + ivec2(floor(within));
        entry = pages[page_index(kind, found.level, found.tile)];
    } while (entry >> 20 != page_tag(found.tile) && found.level < layer.root_level);
    uint slot = entry & 0xfffu;
    vec2 corner = vec2(slot % ATLAS_SIDE, slot / ATLAS_SIDE % ATLAS_SIDE) * PADDED_TILE + GUTTER;
    found.uv = vec3((corner + fract(within) * TILE) / (ATLAS_SIDE * PADDED_TILE), slot / (ATLAS_SIDE * ATLAS_SIDE));
    found.fade = float(entry >> 12 & 0xffu) / 255.0;
    return found;
}

// `footprint` holds the texels that a step to the right and a step down cover.
vec4 fetch(sampler2DArray atlas, Found found, mat2 footprint) {
#if ANISOTROPIC
    // No farther than the gutter reaches, which also tames the footprint at a silhouette.
    footprint /= float(1 << found.level);
    float fit = min(1.0, (2.0 * GUTTER - 2.0) / max(max(length(footprint[0]), length(footprint[1])), 1e-6));
    footprint *= fit / (ATLAS_SIDE * PADDED_TILE);
    return textureGrad(atlas, found.uv, footprint[0], footprint[1]);
#else
    return textureLod(atlas, found.uv, 0.0);
#endif
}

float height_of(float stored) {
    return mix(frame.height_range_m.x, frame.height_range_m.y, stored);
}

float height_in(Found found) {
    return height_of(textureLod(height_atlas, found.uv, 0.0).x);
}

// Blends a level into coarser ones, by distance and while it is new, so that nothing pops. For relief, the result
// holds the companded slope and the height.
vec4 sample_layer(uint kind, vec2 map, mat2 map_footprint, float depth_m) {
    vec2 texel = texel_at(kind, map);
    float wanted = level_at(kind, depth_m), left = 1.0;
    mat2 footprint = texels_from_map(kind) * map_footprint;
    vec4 total = vec4(0.0);
    for (int level = int(wanted); left > 0.0;) {
        Found found = find(kind, texel, level);
        bool is_root = found.level == frame.layers[kind - 1].root_level;
        float share = is_root ? 1.0 : found.fade * clamp((found.level + 1.0 - wanted) / BLEND, 0.0, 1.0);
        vec4 value = kind == RELIEF ? fetch(relief_atlas, found, footprint) : fetch(imagery_atlas, found, footprint);
        if (kind == RELIEF && EXACT_HEIGHTS == 1) value.z = textureLod(height_atlas, found.uv, 0.0).x;
        total += left * share * value;
        left = share > 0.999 ? 0.0 : left * (1.0 - share);
        level = found.level + 1;
    }
    return total;
}

// Rise for each metre east and north. See `shade_relief` in src/stream/payload.rs.
vec2 slope_of(vec2 stored) {
    vec2 code = (stored * 255.0 - 128.0) / 127.0;
    float square = min(dot(code, code), 0.99);
    return code * sqrt(square) / (1.0 - square);
}
