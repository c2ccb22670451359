#version 460
// Refinement of one pool through one frustum, a thread for each resident prism. One in view whose error exceeds the bound
// marks the finer item and all that it needs, or asks for it. Marking makes the cut conform, whatever rounding does.

#include "../common/frame.glsl"
#include "../common/box.glsl"

layout(push_constant) uniform RefineConstants { uint pool, frustum; } push;

layout(local_size_x = WORKGROUP) in;

// A walk keeps at most two slots waiting for each level of the bintree.
const uint STACK = 80;
// Ground out of view still casts shadows, for which relief this much coarser will do.
const float SHADOW_COARSENESS = 4.0;

// `list` counts two for each pool: now, then soon.
void mark(uint first, uint list, uint start) {
    uint frustum = list % 2, marked = 0;
    uint waiting[STACK];
    uint count = 0, slot = start;
    while (slot != NONE) {
        uint stamp = 2 * (first + slot), next = NONE;
        bool is_needed_now = frustum == SOON && stamps[stamp + NOW] == frame.number;
        if (!is_needed_now && atomicExchange(stamps[stamp + frustum], frame.number) != frame.number) {
            marked++;
            for (uint i = 0; i < 3; i++) {
                uint other = links[first + slot].needs[i];
                if (other != NONE && next != NONE) waiting[count++] = next;
                if (other != NONE) next = other;
            }
        }
        slot = next == NONE && count > 0 ? waiting[--count] : next;
    }
    if (marked > 0) atomicAdd(counters.used[list], marked);
}

// Pixels for a metre of error, or a negative number out of view; and the least depth.
vec2 measure(uint kind, Prism prism, Frustum frustum) {
    Box box = box_of(prism, frustum);
    float depth_m = least_depth_in_view_m(box, frustum);
    float scale = stretch(box, frustum, prism.slant, frame.pools[GROUPS].bound_px);
    if (is_in_view(box, frustum)) return vec2((kind == GROUPS ? scale : 1.0) * frustum.focal_px / depth_m, depth_m);
#if SHADOWS
    if (kind == RELIEF && !(ELLIPSOID == 1 && is_beyond_horizon(box, frustum))) {
        vec3 low = vec3(least(box.x[0], box.x[1]), least(box.y[0], box.y[1]), least(box.z[0], box.z[1]));
        vec3 high = vec3(greatest(box.x[0], box.x[1]), greatest(box.y[0], box.y[1]), greatest(box.z[0], box.z[1]));
        float distance_m = max(length(max(max(low, -high), 0.0)), NEAR_M);
        return vec2(frustum.focal_px / distance_m / SHADOW_COARSENESS, distance_m);
    }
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
        uint list = 2 * kind + frustum, index = atomicAdd(counters.requests[list], 1);
        if (index < MAX_REQUESTS) requests[list * MAX_REQUESTS + index] = Request(prism.finer, priority);
    }
}
