#version 460
// Tints each pixel by the polygons that its ground lies in. See `src/render/features/fill_tree.rs`.

#include "../shade/constants.glsl"
#include "../common/tiles.glsl"
#include "../shade/surfaces.glsl"
#include "table.glsl"

layout(location = CONSTANT_VECTORS) in vec3 ray;
layout(location = 0) out vec4 result;

const uint INNER = NONE;

// `point` is from 0 to 1 across the leaf.
vec4 colour_in_leaf(uvec4 leaf, vec2 point, mat2 px_from_cell) {
    vec4 total = vec4(0.0);
    bool is_odd = false;
    float nearest_px = 1.0;
    for (uint i = 0; i < leaf.y; i++) {
        uvec4 row = row_at(leaf.x + i);
        if (row.x == INNER) {
            bool is_inside = is_odd != (row.z != 0);
            vec4 colour = unpackUnorm4x8(row.y) * clamp(0.5 + (is_inside ? nearest_px : -nearest_px), 0.0, 1.0);
            total = colour + total * (1.0 - colour.a);
            is_odd = false;
            nearest_px = 1.0;
        } else {
            vec4 edge = uintBitsToFloat(row), offsets = edge - point.xyxy;
            bool is_crossed = offsets.y > 0.0 != offsets.w > 0.0 && offsets.x * offsets.w > offsets.y * offsets.z == offsets.w > 0.0;
            bvec2 is_passed = bvec2(edge.x == 1.0 && offsets.y <= 0.0, edge.z == 1.0 && offsets.w <= 0.0);
            is_odd = is_odd != (is_crossed != (is_passed.x != is_passed.y));
            vec2 from = px_from_cell * offsets.xy, along = px_from_cell * (edge.zw - edge.xy);
            nearest_px = min(nearest_px, length(from + along * clamp(-dot(from, along) / max(dot(along, along), 1e-12), 0.0, 1.0)));
        }
    }
    return total;
}

// Across a silhouette a derivative means nothing, and would smear a polygon from behind a ridge over it.
vec2 limited(vec2 step, float most) {
    return step * min(1.0, most * inversesqrt(dot(step, step) + 1e-20));
}

void main() {
    read_constants();
    Surface near, far;
    surfaces(ivec2(gl_FragCoord.xy), near, far);
    float depth_m = depth_m_of(near.depth), side = push.fill_side;
    vec2 texel = texel_at(look.height_tile, surface_point_at(offset_along(ray, depth_m)).map), right = dFdxFine(texel), down = dFdyFine(texel);
    float shorter = min(sqrt(min(dot(right, right), dot(down, down))), 1.5 * perspective_divisor(depth_m) * look.height_tile.texels_per_depth_m);
    mat2 footprint = mat2(limited(right, 12.0 * shorter), limited(down, 12.0 * shorter));

    // A cell's corner is kept as whole texels from the eye's and a rest, so that the sum is exact where it counts.
    ivec2 whole = push.fill_low - look.height_tile.base;
    vec2 rest = vec2(0.0), point = (texel - whole) / side;
    bool is_within = near.depth > 0.0 && point == clamp(point, 0.0, 1.0);
    uvec4 node = is_within ? row_at(0) : uvec4(0);
    while (node.y == INNER && side > 0.7 * shorter) {
        vec2 child = clamp(floor(4.0 * point), 0.0, 3.0);
        node = row_at(node.x + uint(child.x + 4.0 * child.y));
        side *= 0.25;
        rest += child * side;
        whole += ivec2(rest);
        rest = fract(rest);
        point = (texel - whole - rest) / side;
    }
    vec4 colour = unpackUnorm4x8(node.z);
    if (node.y != INNER && node.y > 0 && side > 0.7 * shorter) {
        float area = determinant(footprint);
        mat2 px_from_cell = mat2(footprint[1].y, -footprint[0].y, -footprint[1].x, footprint[0].x) * (side / max(abs(area), 1e-18));
        colour = colour_in_leaf(node, clamp(point, 1e-7, 1.0 - 1e-7), px_from_cell);
    }
    result = vec4(colour.rgb / max(colour.a, 1e-3), colour.a * (far.depth > 0.0 ? 1.0 : near.share));
}
