// Finds the tiles of a layer through the page table: height tiles, imagery, or virtual texture pages.
//
// Loops leave at their end, by two exits with different results. Lavapipe runs a whole round before it sees that none
// was wanted, and with one exit, it loses what a pixel loaded if its neighbours go round again.

#include "pages.glsl"

// The share of each level's range of distances over which it blends into the next.
const float BLEND = 0.4;

struct Found {
    int level;
    ivec2 tile;
    vec2 within;  // in the level's texels, from the tile's first
    uint slot;
    float fade;
};

mat2 texels_from_map(LayerUniforms layer) {
    return mat2(layer.texels_from_map.xy, layer.texels_from_map.zw);
}

// In the layer's finest texels, from its `base`.
vec2 texel_at(LayerUniforms layer, vec2 map) {
    return layer.rest + texels_from_map(layer) * map;
}

// The level whose texels, at this depth, are as wide as the error threshold.
float level_at(LayerUniforms layer, float depth_m) {
    // A float's bits are its logarithm: exactly at each power of two, and in a straight line between.
    float level = float(floatBitsToInt((PARALLEL == 1 ? 1.0 : depth_m) * layer.texels_per_depth_m)) * exp2(-23.0) - 127.0;
    // Unread tiles have no heights. Lit pages are half as wide as those, so their tree has one level more.
    return clamp(level, 0.0, UNREAD_LEVELS > 0 ? max(layer.root_level - UNREAD_LEVELS - 1, 0) : layer.root_level);
}

// The weight of a level, against all the coarser ones, where `wanted` would be exact.
float share_of(int level, float wanted) {
    return clamp((level + 1.0 - wanted) * (1.0 / BLEND), 0.0, 1.0);
}

vec2 on_layer(LayerUniforms layer, vec2 texel) {
    return clamp(texel, 0.5 + vec2(layer.first - layer.base), vec2(layer.size - layer.base) - 0.5);
}

// The tile of `side` texels at a level, and the place in it. `texel` is on the layer.
Found locate(LayerUniforms layer, int side, vec2 texel, int level) {
    int shift = findMSB(side) + level;
    vec2 tiles = (vec2(layer.base & (1 << shift) - 1) + texel) * intBitsToFloat(127 - shift << 23);
    return Found(level, (layer.base >> shift) + ivec2(floor(tiles)), fract(tiles) * side, 0, 1.0);
}

// Lavapipe loses a texture that is first used within a loop and again beyond it: see "Helper lanes" in docs/platforms.md.
// This is 0, and uses them before any loop.
#if defined(LOOKS_UP_TWICE) && defined(FRAGMENT_STAGE) && CPU_DEVICE && TEXEL_BUFFERS
uint no_page = uint(textureSize(page_texels) + textureSize(slope_atlas, 0).x == 0);
#else
const uint no_page = 0;
#endif

uint page_of(LayerUniforms layer, Found found) {
    return no_page | page_value(layer.number, ivec3(found.tile, found.level));
}

// The finest tile in the table, from `level` up. The root is always there, in slot 0.
Found find(LayerUniforms layer, int side, vec2 texel, int level) {
    texel = on_layer(layer, texel);
    Found found;
    uint entry = 0;
    for (level = min(level, layer.root_level); ; level++) {
        found = locate(layer, side, texel, level);
        uint page = page_of(layer, found);
        if (level >= layer.root_level) break;
        if (page != 0) {
            entry = page;
            break;
        }
    }
    found.slot = entry & SLOT_MASK;
    found.fade = page_fade(entry);
    return found;
}

// Below the raster's own level, a texel of a height tile holds the sample on its first corner, not one in its middle.
float height_tile_offset(int level) {
    return BASE_LEVEL > 0 && level < BASE_LEVEL ? 0.5 : 0.0;
}

Found find_height_tile(LayerUniforms height_tile, vec2 texel, int level) {
    Found found = find(height_tile, TILE, texel, level);
    found.within += height_tile_offset(found.level);
    return found;
}

// The finest level with data under a texel of the atlas of height tiles. Where that holds the steepness, the raster's.
int source_level(vec4 texel) {
    return BASE_LEVEL == 0 || SLOPES == 1 ? BASE_LEVEL : BASE_LEVEL - int(255.0 * texel.z + 0.99);
}

// The corner of a slot's first texel, inside its gutter, and its layer. Division by floats is the faster.
vec3 slot_origin(uint slot, int side) {
    int padded = side + 2 * GUTTER, across = ATLAS_TEXELS / padded;
    float row = floor((int(slot) + 0.5) * (1.0 / across)), layer = floor((row + 0.5) * (1.0 / across));
    return vec3(vec2(int(slot) - row * across, row - layer * across) * padded + GUTTER, layer);
}

// In 256ths of a texel the sum is exact, so a tile looks the same in any slot.
vec3 atlas_uv(vec3 origin, vec2 within) {
    return vec3((origin.xy * 256.0 + round(within * 256.0)) * (1.0 / (256 * ATLAS_TEXELS)), origin.z);
}

vec3 source_uv(Found found) {
    return atlas_uv(slot_origin(found.slot, TILE), found.within);
}

// Above 0 there is data. The source's level ends at its last samples. A coarser one errs toward drawing, so as never
// to open a hole.
float data_margin(Found found) {
    vec4 texel = textureLod(slope_atlas, source_uv(found), 0.0);
    return texel.w - (found.level <= source_level(texel) ? 0.9 : 0.24);
}

// The share of the four nearest samples that are filled voids.
float filled_share(Found found) {
    vec2 corner = floor(found.within + 0.5), part = found.within + 0.5 - corner;
    vec4 masks = 255.0 * textureGather(slope_atlas, atlas_uv(slot_origin(found.slot, TILE), corner), 3);
    vec4 is_filled = step(abs(masks - FILLED_MASK), vec4(0.5));
    return mix(mix(is_filled.w, is_filled.z, part.x), mix(is_filled.x, is_filled.y, part.x), part.y);
}

float height_of(float stored) {
    return mix(look.height_range_m.x, look.height_range_m.y, stored);
}

float height_in(Found found) {
    return height_of(textureLod(height_atlas, source_uv(found), 0.0).x);
}
