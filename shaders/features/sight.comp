#version 460
// Lists the marks in the picture, finds which of them the terrain hides, and keeps the best of each cell.

#include "marks.glsl"
#include "places.glsl"
#include "ground_search.glsl"

void main() {
    read_eye();
    read_picture();
    read_cells();
    uint mark = gl_GlobalInvocationID.x, row = state_row(mark);
    if (mark >= push.mark_count) return;
    words[4 * push.sprite_counts + mark] = 0;
    if (gl_LocalInvocationID.x == 0) words[group_count_word(gl_WorkGroupID.x)] = 0;
    uint flags = row_at(push.marks + 2 * mark + 1).z;
    bool is_traveller = (flags & MARK_IS_TRAVELLER) != 0;
    uvec4 place = is_traveller ? push.traveller : row_at(push.marks + 2 * mark);
    vec3 up = up_at(place), view = bent(eye, lifted(place, up, uintBitsToFloat(place.w) * look.exaggeration)), point = projected(view);
    if (view.z < NEAR_M || !is_in_picture(point.xy, 0.0)) return;

    bool is_seen;
    if ((flags & MARK_IS_UNCLAMPED) != 0) {
        is_seen = probe(view).w <= 0.0;
    } else {
        float doubt_m = 0.3 * frame.layers[0].texel_m * exp2(BASE_LEVEL) * look.exaggeration;
        Footing footing = find_ground(view, up, doubt_m);
        // A summit is often a pixel behind the mesh of its own shoulder.
        is_seen = footing.is_seen || probe(view + up * (threshold_px + 1.5) * perspective_divisor(view.z) / look.focal_px.y).w <= 0.0;
        // Close up, the mesh between the samples is not where their blend is. From afar, following it would only jitter.
        if (footing.is_seen) point = mix(point, footing.point, smoothstep(2.0, 6.0, distance(point.xy, footing.point.xy) - threshold_px));
    }
    is_seen = is_seen || is_traveller;
    vec4 presences = uintBitsToFloat(rows[row]);
    uint step = rows[row + 1].x;
    vec2 before = push.fade < 0.0 ? vec2(0.0) : step == push.step ? presences.zw : step + 1 == push.step ? presences.xy : vec2(0.0);
    rows[row] = floatBitsToUint(before.xyxy);
    // A still picture has its letters on whole pixels.
    rows[row + 1] = uvec4(push.step, is_seen ? IS_SEEN : 0, floatBitsToUint(push.fade < 0.0 ? round(point.xy) : point.xy));
    if (!is_seen && before == vec2(0.0)) return;

    uint number = atomicAdd(counters.features.marks_in_view, 1);
    words[4 * push.in_view + number] = mark;
    atomicMax(counters.features.mark_dispatch[0], number / WORKGROUP + 1);
    // One that is fading out keeps its room. A traveller takes none, and passes over the others.
    if (!is_traveller) atomicMax(cells[cell_index(cell_of(uintBitsToFloat(rows[row + 1].zw)))], priority_of(mark, before));
}
