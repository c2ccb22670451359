#version 460
// Puts each point of a line on the ground, and into the picture.

#include "../common/frame.glsl"
#include "../common/look.glsl"
#include "../common/ground.glsl"
#include "../common/tiles.glsl"
#include "table.glsl"
#include "points.glsl"
#include "ground_search.glsl"

layout(local_size_x = WORKGROUP) in;

void main() {
    unpack_look(packed_look());
    read_picture();
    uint row = push.points + 2 * gl_GlobalInvocationID.x;
    if (gl_GlobalInvocationID.x >= min(counters.features.line_points, push.most_points)) return;
    uvec4 point = row_at(row);
    vec3 view = uintBitsToFloat(point.xyz);
    Footing footing = Footing(projected(view), true);
    float slack = 2.0 / look.focal_px.y;
    if (MAPPED == 0 && (point.w & IS_UNCLAMPED) == 0) {
        SurfacePoint place = surface_point_at(look.local_from_view * view);
        // The page table has the tiles of this frame, so the finest there suits the distance.
        float least_depth_m = length(view) * frame.eye.depth_per_m;
        Found found = find_height_tile(look.height_tile, texel_at(look.height_tile, place.map), int(level_at(look.height_tile, least_depth_m)));
        vec3 up = place.up * look.local_from_view;
        view += up * (height_in(found) * look.exaggeration - place.height_m);
        float range_m = look.height_range_m.y - look.height_range_m.x;
        float doubt_m = min(0.5 * frame.layers[0].texel_m * exp2(found.level), range_m) + range_m / 30000.0;
        footing = find_ground(view, up, doubt_m * look.exaggeration);
        // The ground under the lower half of a line is nearer than the line, and more so at a grazing angle.
        float width_px = uintBitsToFloat(row_at(row + 1).y), rise = abs(PARALLEL == 1 ? up.z : dot(normalize(view), up));
        slack = (1.5 * width_px + 6.0) / (look.focal_px.y * max(rise, 0.002)) + 0.03;
    }
    uint flags = point.w | (footing.is_seen ? IS_SEEN : 0) | (view.z > NEAR_M ? IS_IN_FRONT : 0);
    rows[row] = uvec4(floatBitsToUint(footing.point), flags | packHalf2x16(vec2(0.0, min(slack, 6e4))));
}
