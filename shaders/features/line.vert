#version 460
// A rectangle around each piece of a line.

#include "../common/frame.glsl"
#include "table.glsl"
#include "points.glsl"

layout(location = 0) flat out vec4 ends;
layout(location = 1) flat out vec4 neighbours;  // the points before and after, or the ends themselves
layout(location = 2) flat out vec4 colour;
layout(location = 3) flat out vec3 shape;  // half the width, and the depth at each end beyond which ground hides it

bool is_drawn(uvec4 from, uvec4 to) {
    bool is_next_chunk = (from.w & ENDS_CHUNK) != 0 && ((to.w >> CHUNK_SHIFT) - (from.w >> CHUNK_SHIFT) & 255) == 1;
    return (to.w & (is_next_chunk ? JOINS_CHUNK : JOINS_PREVIOUS)) != 0 && (from.w & to.w & IS_IN_FRONT) != 0 && ((from.w | to.w) & IS_SEEN) != 0;
}

// The line goes out of sight somewhere between a point that is seen and one that the terrain hides.
vec2 shown_end(vec2 end, vec2 other, uint flags) {
    return (flags & IS_SEEN) == 0 && end == clamp(end, vec2(0.0), frame.size_px) ? mix(end, other, 0.5) : end;
}

float hiding_depth(uvec4 point) {
    return nearer_by(uintBitsToFloat(point.z), unpackHalf2x16(point.w).y);
}

void main() {
    uint piece = gl_VertexIndex / 6, corner = gl_VertexIndex % 6, row = push.points + 2 * piece;
    bool is_last = piece + 2 >= min(counters.features.line_points, push.most_points);
    uvec4 before = row_at(piece > 0 ? row - 2 : row), from = row_at(row), to = row_at(row + 2), style = row_at(row + 3);
    uvec4 after = row_at(is_last ? row : row + 4);
    float width_px = uintBitsToFloat(style.y);
    ends = uintBitsToFloat(uvec4(from.xy, to.xy));
    ends = vec4(shown_end(ends.xy, ends.zw, from.w), shown_end(ends.zw, ends.xy, to.w));
    neighbours = ends;
    if ((from.w & IS_SEEN) != 0 && is_drawn(before, from)) neighbours.xy = shown_end(uintBitsToFloat(before.xy), ends.xy, before.w);
    if ((to.w & IS_SEEN) != 0 && !is_last && is_drawn(to, after)) neighbours.zw = shown_end(uintBitsToFloat(after.xy), ends.zw, after.w);
    // A hairline is a faint line of one pixel.
    colour = unpackUnorm4x8(style.x) * vec4(1, 1, 1, min(width_px, 1.0));
    shape = vec3(0.5 * max(width_px, 1.0), hiding_depth(from), hiding_depth(to));

    bool is_at_end = (0x32u >> corner & 1) != 0, is_on_left = (0x2cu >> corner & 1) != 0;
    vec2 along = ends.zw - ends.xy;
    along = (dot(along, along) > 1e-8 ? normalize(along) : vec2(1, 0)) * (shape.x + 0.5);
    vec2 pixel = (is_at_end ? ends.zw + along : ends.xy - along) + vec2(along.y, -along.x) * (is_on_left ? 1.0 : -1.0);
    gl_Position = is_drawn(from, to) ? vec4(2.0 * pixel / frame.size_px - 1.0, 0.0, 1.0) : vec4(2, 2, 0, 1);
}
