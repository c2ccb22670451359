// What every shader shares: the structs that Rust mirrors, and the one descriptor set.
// Names in capitals that are not defined here come from src/render/variant.rs.

#ifdef COMPUTE_STAGE
#define WRITABLE
#else
#define WRITABLE readonly
#endif

const uint NONE = 0xffffffffu;
const uint GROUPS = 0, HEIGHT_TILES = 1, IMAGERY = 2, VIRTUAL_TEXTURE = 3;
const uint NOW = 0, SOON = 1;
const uint EARLY = 0, LATE = 1;
// The bits of a prism's `last_draw` that hold its LOD.
const uint LOD_MASK = 0xffu;
const float PI = 3.14159265;

// A camera. Its frame has x to the right, y down and z forward. With PARALLEL rays, all that is a tangent or a focal
// length holds at any depth as it would at a depth of 1 m.
struct Frustum {
    vec4 rows[3];  // view_from_world, with the eye's offset from `origin` in w
    ivec3 origin;  // in fixed coordinates
    float focal_px;  // the greater of the two
    vec3 down;
    float horizon_radius_m;  // of a sphere that lies wholly under the ground
    vec2 half_tan;           // x/z and y/z, from the middle of the picture to its sides
    vec2 centre_tan;         // those of the middle, which are 0 unless a host's projection is off centre
    float horizon_height_m;  // of the eye above that sphere
    float height_m;          // of the eye, as heights are drawn
    float depth_per_m;       // the least depth of a point in view, for each metre of its distance
    float bend;  // of a plane: how far it falls for each square metre from the eye's foot
    vec4 whole;              // `centre_tan` and `half_tan` of the whole picture, of which a poster's piece is a part
};

struct PoolUniforms {
    uint first_slot;
    uint slots;
    float threshold_px;
    uint wants_all_parts;  // of progressive tiles, whatever their size on the screen
};

// From a place on the map, relative to the eye, to the finest texels of a layer.
struct LayerUniforms {
    vec4 texels_from_map;
    ivec2 base;
    vec2 rest;
    ivec2 size;
    float texels_per_depth_m;  // the width that the error threshold allows a texel, at a depth of 1 m
    int root_level;
    uint number;  // HEIGHT_TILES, IMAGERY or VIRTUAL_TEXTURE
    float texel_m;
    ivec2 first;  // the texels from this one up to `size` lie on the terrain
};

struct Prism {
    ivec3 anchor;
    uint flags;
    vec3 up;
    float error_m;
    vec4 corners_x, corners_y, corners_z;
    float lowest_m, highest_m, departure_m, spread;
    ivec3 finer;
    float slant;
    float pixels_per_m, nearest_m;
    uint last_draw, requested_in;
};

struct Links {
    uint children[4];
    uint needs[3];
    uint born_ms;
    ivec4 tile;  // column, row, level, and the last part that has come: LAST_PART once it is whole
};

struct ProgressiveMesh {
    uint lod_count, border_count, chunk_quads, unused;
    uint lods[MAX_LODS];
    uint starts[MAX_LODS * CHUNKS / 4];
    uvec4 records[MAX_RECORDS / 4];
};

struct Request {
    ivec3 item;
    float priority;
};

// A patch of this frame's cut that is in view.
struct VisiblePatch {
    uint number;
    uint triangles;
    uint bucket;  // NONE if it was hidden in the frame before, and BUCKETS if it has spilled
    uint rank;    // in its bucket, or else its LOD
};

struct Draw {
    uint index_count, instance_count, first_index, first_vertex, first_instance;
};

// A level lake; or without slack a depression, in which the water stands at another height than the sea.
struct WaterBox {
    vec4 texels;  // two corners, in the height tiles' finest
    float level_m, slack_m;
    vec2 unused;
};

layout(binding = FRAME_BINDING, std140) uniform FrameUniforms {
    Frustum frusta[2];  // what refinement looks through, now and soon
    Frustum eye;        // what the picture is drawn through
    PoolUniforms pools[3];
    LayerUniforms layers[2];    // height tiles, and imagery, whose `base` and `rest` are where the virtual texture starts
    LayerUniforms lit;          // the height tiles' lattice, halved `detail_levels` times
    vec4 local_from_view[3];  // columns: to east, north and up at the eye
    vec3 centre;              // of the planet, in fixed coordinates
    float unit_m;
    vec3 sun;
    float haze;
    vec2 size_px;
    vec2 focal_px;
    vec2 principal_px;
    vec2 height_range_m;
    vec2 radii_m;
    vec2 eye_latitude;  // its sine and cosine
    float eye_height_m;
    float middle_longitude;  // of the raster, from the eye
    float exaggeration;
    float contour_m;
    float plane_latitude;  // its sine, where the terrain is a plane
    uint number;
    uint now_ms;
    uint fade_ms;
    uint frustum_count;
    uint culling;
    uint max_patches;
    int detail_levels;
    vec3 lighting_sun;  // in east, north and up anywhere, or with WORLD_SUN in the planet's frame
    uint lighting_generation;  // tiles that were lit in another are out of date. See STYLE_BITS
    vec2 first_texel;  // the longitude and latitude of the height tiles' corner, in radians
    uvec2 imagery_scale;  // its texels to one of the finest lit ones, times 2^IMAGERY_SCALE_BITS
    int imagery_shift;  // from a lit level to the imagery's
    uint vt_slots;
    uint vt_budget;  // how many tiles this frame may light
    uint map_shading;
    uvec2 most_draws;  // of each list; see draws.glsl
    uint depth_step;  // counts the frames that draw depth, but not their further tries
    uint may_give_up;
    WaterBox water_boxes[MAX_WATER_BOXES];
    uint water_box_count;
    float sea_floor_m;  // lower ground is not under the sea
    vec2 unused;
    vec4 whole_px;  // the corners of the whole picture, of which this frame may be a piece
} frame;

// Each pass declares the same struct in its file in src/render/passes.
struct RefineCounters {
    uint cut_dispatch[3];
    uint used[6];  // for each pool, now and soon
    uint requests[6];
    uint rounds;
};

struct SelectCounters {
    uint visible_dispatch[3];
    uint patch_vertices;  // with the next three, a draw with an instance for each patch in view
    uint visible;
    uint firsts[2];
    uint stale_dispatches[6];  // for each list of draws: before the depth pyramid, and after it
    uint stale[2];
    uint draws[2];
    uint triangles;
    uint occluded_triangles;
    uint error_bits;
    uint has_selected;
    uint has_overviews;
    uint newly_hidden;
    uint popping_bits[3];  // see select/popping.comp
    Draw spills[2];
    uint buckets[BUCKETS];
};

struct LightCounters {
    uint vt_requests;  // with those that found no room
    uint vt_dispatch[3];
    uint vt_allocated;
    uint horizon_dispatch[3];
    uint vt_postponed;
    uint layer_misses;
    uint has_sought_layers;
    uint light_dispatches[6];  // for coarse tiles, and for those finer than the height tiles
    uint vt_spare[SPARE_LISTS];
    uint vt_by_urgency[64];
};

struct ShadeCounters {
    float atmosphere[16];  // see shade/constants.glsl
};

struct FeatureCounters {
    uint line_points;
    uint line_dispatch[3];
    uint line_draw[4];
    uint marks_in_view;
    uint mark_dispatch[3];
    uint sprite_draw[4];
    uint marks_fade;
};

struct PickCounters {
    float picked_depth;
    float middle_depth;
};

layout(binding = COUNTERS_BINDING) WRITABLE buffer FrameCounters {
    RefineCounters refine;
    SelectCounters select;
    LightCounters light;
    ShadeCounters shade;
    FeatureCounters features;
    PickCounters pick;
} counters;

layout(binding = PRISMS_BINDING) WRITABLE buffer Prisms { Prism prisms[]; };
layout(binding = LINKS_BINDING) readonly buffer AllLinks { Links links[]; };
layout(binding = STAMPS_BINDING) WRITABLE buffer Stamps { uint stamps[]; };
layout(binding = MARKED_BINDING) coherent WRITABLE buffer Marked { uint marked[]; };  // laid out as the stamps are
layout(binding = REQUESTS_BINDING) WRITABLE buffer Requests { Request requests[]; };
layout(binding = PROGRESSIVE_MESHES_BINDING) readonly buffer ProgressiveMeshes { ProgressiveMesh progressive_meshes[]; };
layout(binding = VERTICES_BINDING) WRITABLE buffer Vertices { ivec4 vertices[]; };
layout(binding = INDICES_BINDING) WRITABLE buffer Indices { uint indices[]; };
layout(binding = VISIBLE_BINDING) WRITABLE buffer VisiblePatches { VisiblePatch visible[]; };
layout(binding = STALE_BINDING) WRITABLE buffer Stale { uvec2 stale[]; };
layout(binding = DRAWS_BINDING) WRITABLE buffer Draws { Draw draws[]; };
layout(binding = PAGES_BINDING) coherent WRITABLE buffer Pages { uvec2 pages[]; };
layout(binding = PYRAMID_BINDING) WRITABLE buffer Pyramid { uint pyramid[]; };  // the bits of depths, which sort as they do

layout(binding = SLOPES_BINDING) uniform sampler2DArray slope_atlas;
layout(binding = HEIGHTS_BINDING) uniform sampler2DArray height_atlas;
layout(binding = IMAGERY_BINDING) uniform sampler2DArray imagery_atlas;
// The page table and the prisms again. Lavapipe reads a texel buffer for all its lanes at once, and safely: see "Helper
// lanes" in docs/platforms.md.
layout(binding = PAGE_TEXELS_BINDING) uniform usamplerBuffer page_texels;
layout(binding = PRISM_TEXELS_BINDING) uniform isamplerBuffer prism_texels;
layout(binding = VT_BINDING) uniform sampler2DArray vt_atlas;
layout(binding = HORIZONS_BINDING) uniform sampler2DArray horizon_atlas;
layout(binding = TRANSMITTANCE_BINDING) uniform sampler2D transmittance_table;
layout(binding = SCATTERING_BINDING) uniform sampler2D scattering_table;
layout(binding = SKY_BINDING) uniform sampler2D sky_table;
layout(binding = COLOUR_BINDING) uniform sampler2D colour_target;
#if SAMPLES > 1
layout(binding = DEPTH_BINDING) uniform sampler2DMS depth_image;
#else
layout(binding = DEPTH_BINDING) uniform sampler2D depth_image;
#endif

vec3 rotated(Frustum frustum, vec3 world) {
    return vec3(dot(frustum.rows[0].xyz, world), dot(frustum.rows[1].xyz, world), dot(frustum.rows[2].xyz, world));
}

// The integer subtraction is exact, so nothing jitters far from the origin.
vec3 view_from_fixed(Frustum frustum, ivec3 position, float unit_m) {
    return rotated(frustum, vec3(position - frustum.origin) * unit_m) - vec3(frustum.rows[0].w, frustum.rows[1].w, frustum.rows[2].w);
}

// A plane's vertical.
vec3 up_in_view(Frustum frustum) {
    return vec3(frustum.rows[0].z, frustum.rows[1].z, frustum.rows[2].z);
}

// From where a point of a plane lies to where it is drawn.
vec3 bent(Frustum frustum, vec3 view) {
#if CURVED
    vec3 up = up_in_view(frustum), aside = cross(view, up);
    view -= up * (frustum.bend * dot(aside, aside));
#endif
    return view;
}

// A vertex as it is drawn: exaggeration lifts it, and curvature lowers it.
vec3 displaced_in_view(Frustum frustum, ivec3 position, float height_m) {
    vec3 view = view_from_fixed(frustum, position, frame.unit_m);
#if EXAGGERATED
    float axis_ratio = frame.radii_m.x / frame.radii_m.y;
    vec3 up = ELLIPSOID == 1 ? normalize((vec3(position) - frame.centre) * vec3(1, 1, axis_ratio * axis_ratio)) : vec3(0, 0, 1);
    view += rotated(frustum, up) * height_m * (frame.exaggeration - 1.0);
#endif
    return bent(frustum, view);
}

// What lengths at a depth are divided by in the picture.
float perspective_divisor(float depth_m) {
    return PARALLEL == 1 ? 1.0 : max(depth_m, NEAR_M);
}

// The depth image's value. It is reversed, and in perspective has no far plane.
float stored_depth(float depth_m) {
    return PARALLEL == 1 ? 1.0 - depth_m / FAR_M : NEAR_M / max(depth_m, NEAR_M);
}

float depth_m_of(float stored) {
    return PARALLEL == 1 ? (1.0 - stored) * FAR_M : NEAR_M / max(stored, 1e-12);
}

// A stored depth, brought nearer by a length as the picture would show it at a depth of 1 m.
float nearer_by(float stored, float length_m) {
    return PARALLEL == 1 ? stored + length_m / FAR_M + 1e-6 : stored * (1.0 + length_m);
}

vec4 clip_from_view(vec3 view) {
    float w = PARALLEL == 1 ? 1.0 : view.z;
    return vec4((view.xy - frame.eye.centre_tan * w) / frame.eye.half_tan, PARALLEL == 1 ? stored_depth(view.z) : NEAR_M, w);
}

// Whether refinement has marked a slot in this frame.
bool is_marked(uint slot) {
    return stamps[2 * slot + NOW] == frame.number;
}

// A try at a settled frame skips its costly work once it has asked for anything, since it will be drawn again.
bool has_given_up() {
    return frame.may_give_up != 0 && (counters.refine.requests[2 * GROUPS + NOW] | counters.refine.requests[2 * HEIGHT_TILES + NOW]
        | counters.refine.requests[2 * IMAGERY + NOW] | counters.light.layer_misses) != 0;
}

// As it was before this dispatch, without its last four members.
Prism prism_at(uint number) {
#if TEXEL_BUFFERS
    ivec4 bits[7];
    vec4 v[7];
    for (int i = 0; i < 7; i++) v[i] = intBitsToFloat(bits[i] = texelFetch(prism_texels, int(8 * number) + i));
    return Prism(bits[0].xyz, bits[0].w, v[1].xyz, v[1].w, v[2], v[3], v[4], v[5].x, v[5].y, v[5].z, v[5].w,
                 bits[6].xyz, v[6].w, 0.0, 0.0, 0, 0);
#else
    return prisms[number];
#endif
}

uvec2 page_at(uint index) {
#if TEXEL_BUFFERS
    return texelFetch(page_texels, int(index)).xy;
#else
    return pages[index];
#endif
}

// The LOD whose triangles the index buffer holds, or NONE.
uint indexed_lod(uint number) {
    return (prisms[number].last_draw & LOD_MASK) - 1;
}

float lod_error_m(uint number, uint lod) {
    return uintBitsToFloat(progressive_meshes[number].lods[lod] & ~0xffu);
}

Draw draw_of(VisiblePatch it) {
    return Draw(3 * it.triangles, 1, it.number * 3 * MAX_TRIANGLES, it.number * MAX_VERTICES, 0);
}
