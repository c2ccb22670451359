#version 460
// Refinement, a workgroup for each pool and frustum. It walks down from the root, so its cost follows the cut.
// A prism in view whose error exceeds the error threshold marks its finer item, or asks for it. A marked item marks all
// that it needs, which makes the cut conform whatever rounding does, and waits in a queue for its own prisms to be
// measured.

#include "../common/frame.glsl"
#include "../common/box.glsl"
#include "../common/pages.glsl"
#include "../common/requests.glsl"

layout(local_size_x = WALKERS) in;

shared uint queued;

// Lavapipe reads a uniform inside a loop once for each thread, so these are read before it.
uint kind, when, number;
PoolUniforms pool;
Frustum frustum;

// Shadows and ambient occlusion read height tiles from this many texels around a virtual texture page, of every coarser
// level.
const float LIGHTING_MARGIN = LIGHT_REACH + 0.5 * VT_PAGE;

// Pixels for a metre of error, or a negative number out of view; and the least depth.
vec2 measure(Prism prism) {
    // A map has no triangles, and lighting asks for its tiles.
    if (MAPPED == 1) return vec2(-1.0, 1.0);
    Box box = box_of(prism, frustum);
    float depth_m = least_depth_in_view_m(box, frustum);
    float scale = stretch(box, frustum, prism.slant, pool.threshold_px);
    if (is_in_view(box, frustum)) return vec2((kind == GROUPS ? scale : 1.0) * frustum.focal_px / depth_m, depth_m);
#if SHADOWS
    // Lighting asks for just what it reads, but only once it has been drawn. This guess has most of it there by then.
    float texel_m = 0.5 * prism.error_m;
    box.pad_m += LIGHTING_MARGIN * texel_m;
    depth_m = least_depth_in_view_m(box, frustum);
    if (kind == HEIGHT_TILES && is_in_view(box, frustum)) return vec2(0.5 * frustum.focal_px / depth_m, depth_m);
#endif
    return vec2(-1.0, depth_m);
}

void mark(uint slot) {
    uint before = slot == NONE ? number : atomicExchange(stamps[2 * (pool.first_slot + slot) + when], number);
    if (before != number) marked[2 * (pool.first_slot + atomicAdd(queued, 1)) + when] = slot;
}

// Returns whether the item counts toward what this frustum needs.
bool visit(uint slot, uint place) {
    uint row = pool.first_slot + slot, index = 4 * row + place;
    Prism prism = prism_at(index);
    vec2 seen = measure(prism);
    if (when == NOW) {
        prisms[index].pixels_per_m = seen.x;
        prisms[index].nearest_m = seen.y;
    }

    bool wants_finer = (prism.flags & REFINABLE) != 0 && prism.error_m * seen.x > pool.threshold_px;
    uint child = links[row].children[place];
    mark(wants_finer ? child : NONE);
    mark(place < 3 ? links[row].needs[place] : NONE);
    if (wants_finer && child == NONE) {
        // A box around the eye is infinitely wrong, which would say nothing about what to load first.
        float size_m = length(vec3(prism.corners_x.x, prism.corners_y.x, prism.corners_z.x));
        float priority = prism.error_m * seen.x / pool.threshold_px * min(1.0, 2.0 * seen.y / max(size_m, 1e-6));
        request(2 * kind + when, index, 0, priority);
    }
    if (place == 3 && kind != GROUPS && when == NOW) enter_tile(kind, links[row].tile.xyz, slot, links[row].born_ms);
    // The present view is being walked meanwhile, so what it needed in the last frame counts as its own too.
    return place == 0 && (when == NOW || atomicOr(stamps[2 * row + NOW], 0) + 1 < number);
}

void main() {
    kind = gl_WorkGroupID.x;
    when = gl_WorkGroupID.y;
    number = frame.number;
    pool = frame.pools[kind];
    frustum = frame.frusta[when];
    read_scale();

    uint thread = gl_LocalInvocationID.x, used = 0, rounds = 0;
    if (thread == 0) {
        queued = 0;
        if (pool.slots > 0) mark(0);
    }
    for (uint next = 0; ; ) {
        groupMemoryBarrier();
        barrier();
        uint end = min(queued, next + WALKERS / 4);
        barrier();
        uint turn = next + thread / 4;
        if (turn < end) used += uint(visit(marked[2 * (pool.first_slot + turn) + when], thread % 4));
        if (next == end) break;
        next = end;
        rounds++;
    }
    if (used > 0) atomicAdd(counters.refine.used[2 * kind + when], used);
    if (thread == 0) atomicMax(counters.refine.rounds, rounds);
    if (thread == 0 && kind == GROUPS && when == NOW) counters.refine.cut_dispatch[0] = (4 * queued + WORKGROUP - 1) / WORKGROUP;
}
