#version 460
// The second phase of occlusion culling. Every chosen patch is tested against what the first list drew. One that was
// left out of that list but may show goes on the second, so the picture is the same as without culling.

#include "../common/frame.glsl"
#include "../common/box.glsl"
#include "../common/draws.glsl"
#include "pyramid.glsl"

layout(local_size_x = WORKGROUP) in;

const float MOST_CELLS = 160.0;

#if OCCLUSION_TEAM > 1
// A bit for each team.
shared uint shows;

bool holds_for_team(bool is_hidden) {
    uint team = 1 << gl_LocalInvocationID.x / OCCLUSION_TEAM;
    if (gl_LocalInvocationID.x == 0) shows = 0;
    barrier();
    if (!is_hidden) atomicOr(shows, team);
    barrier();
    return (shows & team) == 0;
}
#else
bool holds_for_team(bool is_hidden) {
    return is_hidden;
}
#endif

// A team of threads shares a patch's cells. This judges by those of one `lane`.
bool is_hidden(Box box, Frustum frustum, vec2 size_px, uint lane) {
    // The margin covers the rasteriser's interpolation of depth.
    uint nearest = floatBitsToUint(NEAR_M / least_depth_in_view_m(box, frustum) * 1.001);
    vec4 pixels = screen_rectangle(box, frustum.centre_tan, frustum.half_tan) * frame.focal_px.xyxy;
    pixels += frame.principal_px.xyxy + vec4(-0.5, -0.5, 0.5, 0.5);
    pixels = clamp(pixels, vec4(0.0), size_px.xyxy - 1.0);
    uint level = 0;
    for (uint finer = 0; finer + 1 < PYRAMID_LEVELS; finer++) {
        vec2 cells = (pixels.zw - pixels.xy) / (1 << pyramid_shift(finer)) + 1.0;
        if (cells.x * cells.y > MOST_CELLS) level = finer + 1;
    }
    uvec4 cells = uvec4(pixels) >> pyramid_shift(level);
    uint start = pyramid_start(uvec2(size_px), level), width = pyramid_size(uvec2(size_px), level).x;
#if OCCLUSION_TEAM > 1
    // With no early exit, no read waits for another.
    uvec2 size = cells.zw - cells.xy + 1;
    uint farthest = NONE;
    for (uint i = lane; i < size.x * size.y; i += OCCLUSION_TEAM) {
        farthest = min(farthest, pyramid[start + (cells.y + i / size.x) * width + cells.x + i % size.x]);
    }
    return farthest > nearest;
#else
    // From the top, where terrain is likeliest to show.
    uvec2 cell = cells.xy;
    while (cell.y <= cells.w && pyramid[start + cell.y * width + cell.x] > nearest) {
        cell = cell.x < cells.z ? uvec2(cell.x + 1, cell.y) : uvec2(cells.x, cell.y + 1);
    }
    return cell.y > cells.w;
#endif
}

void main() {
    Frustum frustum = frame.frusta[NOW];
    vec2 size_px = frame.size_px;
    read_scale();
    uint index = gl_GlobalInvocationID.x / OCCLUSION_TEAM, lane = gl_GlobalInvocationID.x % OCCLUSION_TEAM;
    VisiblePatch it = visible[min(index, counters.select.visible - 1)];
    bool hidden = holds_for_team(is_hidden(box_of(prism_at(it.number), frustum), frustum, size_px, lane));
    if (index >= counters.select.visible || lane > 0) return;
    if (hidden) set_hidden(it.number, true);
    if (it.bucket != NONE) {
        if (hidden) atomicAdd(counters.select.newly_hidden, 1);
    } else if (hidden) {
        atomicAdd(counters.select.occluded_triangles, it.triangles);
    } else {
        Draw draw;
        uint place = add_draw(LATE, it, it.rank, draw);
        draws[frame.max_patches + place] = draw;
    }
}
