// Sampling of the two layers through the page table.
//
// Each loop here leaves at its end, by two exits with different results. Lavapipe runs a whole round before it sees
// that none was wanted, and with one exit, it loses what a pixel loaded if its neighbours go round again.

#include "pages.glsl"

// The share of each level's range of distances over which it blends into the next.
const float BLEND = 0.35;
const float MOST_TAPS_A_SIDE = 4.0;

struct Found {
    vec3 uv;
    int level;
    float fade;
    ivec2 tile;
};

mat2 texels_from_map(uint kind) {
    vec4 columns = look.layers[kind - 1].texels_from_map;
    return mat2(columns.xy, columns.zw);
}

// In the layer's finest texels, from its `base`.
vec2 texel_at(uint kind, vec2 map) {
    return look.layers[kind - 1].rest + texels_from_map(kind) * map;
}

// The level whose texels, at this depth, are as wide as the bound. Refinement has asked for the one below it.
float level_at(uint kind, float depth_m) {
    float width_m = depth_m / look.focal_px * look.bounds_px[kind - 1];
    return clamp(log2(width_m / look.layers[kind - 1].texel_m), 0.0, look.layers[kind - 1].root_level);
}

// The finest tile of the cut, from `level` up. The root is always there.
Found find(uint kind, vec2 texel, int level) {
    Layer layer = look.layers[kind - 1];
    texel = clamp(texel, 0.5 - vec2(layer.base), vec2(layer.size - layer.base) - 0.5);
    Found found;
    vec2 within;
    uint entry = 0;
    for (found.level = min(level, layer.root_level); ; found.level++) {
        int shift = findMSB(TILE) + found.level;
        within = (vec2(layer.base & (1 << shift) - 1) + texel) / float(1 << shift);
        found.tile = (layer.base >> shift) + ivec2(floor(within));
        uint page = pages[page_index(look.first_pages[kind - 1], found.level, found.tile)];
        if (found.level >= layer.root_level) break;
        if (page >> 20 == page_tag(found.tile)) {
            entry = page;
            break;
        }
    }
    uint slot = entry & 0xfffu;
    vec2 corner = vec2(slot % ATLAS_SIDE, slot / ATLAS_SIDE % ATLAS_SIDE) * PADDED_TILE + GUTTER;
    // In 256ths of a texel the sum is exact, whichever slot the tile has.
    found.uv = vec3((corner + floor(fract(within) * TILE * 256.0 + 0.5) / 256.0) / ATLAS_TEXELS, slot / (ATLAS_SIDE * ATLAS_SIDE));
    found.fade = float(entry >> 12 & 0xffu) / 255.0;
    return found;
}

float height_of(float stored) {
    return mix(look.height_range_m.x, look.height_range_m.y, stored);
}

float height_in(Found found) {
    return height_of(textureLod(height_atlas, found.uv, 0.0).x);
}

// Blends a level into coarser ones, by distance and while it is new, so that nothing pops. For relief, the result
// holds the companded slope and the height.
vec4 sample_layer(uint kind, vec2 map, float depth_m) {
    vec2 texel = texel_at(kind, map);
    float wanted = level_at(kind, depth_m), left = 1.0;
    vec4 total = vec4(0.0);
    for (int level = int(wanted); ; level++) {
        Found found = find(kind, texel, level);
        level = found.level;
        float share = found.fade * clamp((found.level + 1.0 - wanted) / BLEND, 0.0, 1.0);
        vec4 value = kind == RELIEF ? textureLod(relief_atlas, found.uv, 0.0) : textureLod(imagery_atlas, found.uv, 0.0);
        if (kind == RELIEF && EXACT_HEIGHTS == 1) value.z = textureLod(height_atlas, found.uv, 0.0).x;
        if (level >= look.layers[kind - 1].root_level) return total + left * value;
        total += left * share * value;
        if (share > 0.999) return total;
        left *= 1.0 - share;
    }
}

// Anisotropic filtering: averages `middle` with samples along the longer side of a pixel's footprint on the map. A
// sampler could not do it, since a footprint reaches beyond a tile's gutter.
vec4 filtered(uint kind, vec4 middle, vec2 map, mat2 footprint, float depth_m) {
    mat2 texels = texels_from_map(kind) * footprint / exp2(level_at(kind, depth_m));
    vec2 lengths = vec2(length(texels[0]), length(texels[1]));
    float reach = clamp(0.5 * max(lengths.x, lengths.y) - 0.5, 0.0, MOST_TAPS_A_SIDE), weights = 1.0;
    vec2 stride = (lengths.x > lengths.y ? footprint[0] : footprint[1]) / (2.0 * reach + 1.0);
    for (float tap = 1.0; ANISOTROPIC == 1 && abs(tap) < reach + 1.0; tap = tap > 0.0 ? -tap : 1.0 - tap) {
        float weight = min(reach + 1.0 - abs(tap), 1.0);
        middle += weight * sample_layer(kind, map + tap * stride, depth_m);
        weights += weight;
    }
    return middle / weights;
}

// Rise for each metre east and north. See `shade_relief` in src/stream/payload.rs.
vec2 slope_of(vec2 stored) {
    vec2 code = (stored * 255.0 - 128.0) / 127.0;
    float square = min(dot(code, code), 0.99);
    return code * sqrt(square) / (1.0 - square);
}
