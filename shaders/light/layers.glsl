// The layers: which of their tiles a virtual texture page reads, and their colours there. See src/render/layer_stack.rs.
//
// A layer's tile is twice as wide as a page, with texels of the same size, so most texels are read as they are.

struct LayerLook {
    ivec2 first, last;  // of the height tiles' finest texels
    uint number;
    int finest_level;
    float opacity;
    uint has_classes;
    uint colours_at, colour_count;  // a picture has none
    float lowest, colours_per_unit;
    uint replaces, unused;  // the number of the layer whose tiles stand in until its own have come
};

struct LayerHead {
    uint count;
    int bias;
    uint table_at, table_bits, texels_at;
    uint unused[3];
    LayerLook looks[MAX_LAYERS];
};

layout(binding = LAYERS_BINDING) buffer LayerBuffer {
    LayerHead head;
    uint job_tiles[MAX_VT_JOBS][MAX_LAYERS];  // a slot, and above it by how many levels its tile is coarser; or NONE
    ivec4 misses[MAX_LAYER_MISSES];
    uint words[];  // the last frame that used each slot, the table, the colours and the texels
} layers;

const uint CLEAR_TEXEL = 0xffffffu, IS_CLEAR = 1u << 30, COARSER_SHIFT = 24;

ivec3 layer_key(uint number, ivec3 page, int coarser) {
    return ivec3(page.xy >> 1 + coarser, number << 8 | height_tile_level_of(page) + coarser + 64);
}

// A slot, perhaps with IS_CLEAR; or NONE.
uint layer_slot(ivec3 key) {
    uint bits = layers.head.table_bits;
    uint index = (uint(key.x) + uint(key.y) * 0x632be5abu + uint(key.z) * 0x85ebca6bu) * 0x9e3779b1u >> 32 - bits;
    for (; ; index++) {
        uint at = layers.head.table_at + 4 * (index & (1 << bits) - 1);
        if (layers.words[at + 2] == 0) return NONE;
        if (ivec3(layers.words[at], layers.words[at + 1], layers.words[at + 2]) == key) return layers.words[at + 3];
    }
}

struct LayerTile {
    int wanted, coarser;  // levels above the page's own
    uint slot;
    bool is_stand_in;
};

// The finest that is resident. `wanted` is negative where the layer cannot be.
LayerTile find_layer_tile(LayerLook layer, ivec3 page) {
    int most = frame.lit.root_level - page.z;
    int wanted = clamp(max(layer.finest_level - height_tile_level_of(page), layers.head.bias), 0, most);
    ivec2 first = max(page.xy * VT_PAGE - GUTTER, 0) << page.z >> frame.detail_levels;
    ivec2 last = (page.xy + 1) * VT_PAGE + GUTTER << page.z >> frame.detail_levels;
    if (any(greaterThan(first, layer.last)) || any(lessThan(last, layer.first))) return LayerTile(-1, most, NONE, false);
    for (int coarser = wanted; ; coarser++) {
        uint slot = layer_slot(layer_key(layer.number, page, coarser));
        bool is_stand_in = slot == NONE && layer.replaces != 0;
        if (is_stand_in) slot = layer_slot(layer_key(layer.replaces, page, coarser));
        if (slot != NONE || coarser >= most) return LayerTile(wanted, coarser, slot, is_stand_in);
    }
}

// Marks the tiles that a page reads, and asks for those that it should. Returns what they add to its quality.
uint use_layers(ivec3 page) {
    uint quality = 0;
    for (uint index = 0; index < layers.head.count; index++) {
        LayerLook layer = layers.head.looks[index];
        LayerTile found = find_layer_tile(layer, page);
        if (found.slot != NONE) {
            layers.words[found.slot & ~IS_CLEAR] = frame.number;
            quality += found.is_stand_in ? 0 : 1 + frame.lit.root_level - page.z - found.coarser;
        }
        if (found.wanted < 0 || found.slot != NONE && !found.is_stand_in && found.coarser == found.wanted) continue;
        uint place = atomicAdd(counters.light.layer_misses, 1);
        if (place < MAX_LAYER_MISSES) layers.misses[place] = ivec4(layer_key(layer.number, page, found.wanted), 0);
    }
    return quality;
}

void note_layer_tiles(uint job, ivec3 page) {
    for (uint index = 0; index < layers.head.count; index++) {
        LayerTile found = find_layer_tile(layers.head.looks[index], page);
        layers.job_tiles[job][index] = (found.slot & IS_CLEAR) != 0 ? NONE : found.slot | found.coarser << COARSER_SHIFT;
    }
}

// In sRGB, times its alpha.
vec4 layer_texel(LayerLook layer, uint at) {
    uint texel = layers.words[at];
    if (layer.colour_count > 0 && texel != CLEAR_TEXEL) {
        float place = clamp((uintBitsToFloat(texel) - layer.lowest) * layer.colours_per_unit, 0.0, layer.colour_count - 1.0);
        texel = layers.words[layer.colours_at + uint(place + 0.5)];
    }
    vec4 colour = unpackUnorm4x8(texel);
    return vec4(colour.rgb * colour.a, colour.a);
}

// A thread lights every eighth texel of a row. These are all the layers over each, packed as `layer_texel` gives them.
const int DRAPED_TEXELS = (VT_PAGE + 2 * GUTTER) / 8;
uint draped_texels[DRAPED_TEXELS];

// Layers are blended as GIS programs blend them, in sRGB.
void drape_row(uint job, ivec3 page, ivec2 first_texel) {
    for (int i = 0; i < DRAPED_TEXELS; i++) draped_texels[i] = 0;
    for (uint index = 0; ; index++) {
        LayerLook layer = layers.head.looks[index];
        uint tile = index < layers.head.count ? layers.job_tiles[job][index] : NONE;
        int coarser = int(tile >> COARSER_SHIFT & 31);
        uint texels_at = layers.head.texels_at + (tile & (1 << COARSER_SHIFT) - 1) * PADDED_TILE * PADDED_TILE;
        ivec2 start = (page.xy - (page.xy >> 1 + coarser << 1 + coarser)) * VT_PAGE + first_texel;
        bool is_nearest = coarser == 0 || layer.has_classes == 1;
        float scale = exp2(-coarser);
        for (int i = 0; tile != NONE; i++) {
            vec2 place = (vec2(start.x + 8 * i, start.y) + 0.5) * scale + (is_nearest ? GUTTER : GUTTER - 0.5);
            vec2 share = is_nearest ? vec2(0.0) : fract(place);
            vec4 colour = vec4(0.0);
            for (int corner = 0; ; corner++) {
                ivec2 step = ivec2(corner & 1, corner >> 1), at = ivec2(place) + step;
                vec2 weights = abs(1.0 - step - share);
                colour += weights.x * weights.y * layer.opacity * layer_texel(layer, texels_at + at.y * PADDED_TILE + at.x);
                if (is_nearest || corner == 3) break;
            }
            draped_texels[i] = packUnorm4x8(colour + unpackUnorm4x8(draped_texels[i]) * (1.0 - colour.a));
            if (i + 1 == DRAPED_TEXELS) break;
        }
        if (index + 1 >= layers.head.count) break;
    }
}

// As linear light with an alpha.
vec4 draped_at(int x) {
    vec4 total = unpackUnorm4x8(draped_texels[(x + GUTTER) / 8]);
    return vec4(light_from_srgb(min(total.rgb / max(total.a, 1e-6), 1.0)), total.a);
}

// They are blended with the ground nearly as with each other.
vec3 draped_over(vec3 ground, vec3 layer, float alpha) {
    vec3 root = mix(sqrt(max(ground, 0.0)), sqrt(max(layer, 0.0)), alpha);
    return root * root;
}
