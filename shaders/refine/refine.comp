#version 460
// Refinement of one pool through one frustum, a thread for each resident prism. One in view whose error exceeds the bound
// marks the finer item and all that it needs, or asks for it. Marking makes the cut conform, whatever rounding does.

#include "../common/frame.glsl"
#include "../common/box.glsl"
#include "../common/marks.glsl"

layout(push_constant) uniform RefineConstants { uint pool, frustum; } push;

layout(local_size_x = WORKGROUP) in;

// Shadows and sky occlusion read relief from this many texels around a lit tile, of every coarser level.
const float LIGHTING_MARGIN = LIGHT_REACH + 0.5 * LIT_TILE;

// Pixels for a metre of error, or a negative number out of view; and the least depth.
vec2 measure(uint kind, Prism prism, Frustum frustum) {
    Box box = box_of(prism, frustum);
    float depth_m = least_depth_in_view_m(box, frustum);
    float scale = stretch(box, frustum, prism.slant, frame.pools[GROUPS].bound_px);
    if (is_in_view(box, frustum)) return vec2((kind == GROUPS ? scale : 1.0) * frustum.focal_px / depth_m, depth_m);
#if SHADOWS
    // Lighting asks for just what it reads, but only once it has been drawn. This guess has most of it there by then.
    float texel_m = 0.5 * prism.error_m;
    box.pad_m += LIGHTING_MARGIN * texel_m;
    depth_m = least_depth_in_view_m(box, frustum);
    if (kind == RELIEF && is_in_view(box, frustum)) return vec2(0.5 * frustum.focal_px / depth_m, depth_m);
#endif
    return vec2(-1.0, depth_m);
}

void main() {
    uint kind = push.pool, frustum = push.frustum, place = gl_GlobalInvocationID.x % 4;
    Pool pool = frame.pools[kind];
    uint slot = min(gl_GlobalInvocationID.x / 4, pool.slots - 1), number = 4 * (pool.first_slot + slot) + place;
    // Measured before any branch, where lavapipe reads a uniform once and not once for each thread.
    Prism prism = prisms[number];
    vec2 seen = measure(kind, prism, frame.frusta[frustum]);
    if (gl_GlobalInvocationID.x / 4 > slot || links[pool.first_slot + slot].born_ms == 0) return;
    if (frustum == NOW) {
        prisms[number].pixels_per_m = seen.x;
        prisms[number].nearest_m = seen.y;
    }

    bool wants_finer = (prism.flags & REFINABLE) != 0 && prism.error_m * seen.x > pool.bound_px;
    // The root is always part of the cut.
    if (!wants_finer && gl_GlobalInvocationID.x > 0) return;
    uint child = links[pool.first_slot + slot].children[place];
    mark(pool.first_slot, 2 * kind + frustum, wants_finer && child != NONE ? child : slot);
    if (wants_finer && child == NONE && !(frustum == SOON && prism.error_m * prism.pixels_per_m > pool.bound_px)) {
        // A box around the eye is infinitely wrong, which would say nothing about what to load first.
        float size_m = length(vec3(prism.corners_x.x, prism.corners_y.x, prism.corners_z.x));
        float priority = prism.error_m * seen.x / pool.bound_px * min(1.0, 2.0 * seen.y / size_m);
        request(2 * kind + frustum, number, priority);
    }
}
