#version 460
// Builds a further level of the depth pyramid from the one below, a thread for each cell.

#include "../common/frame.glsl"
#include "pyramid.glsl"

layout(push_constant) uniform PyramidConstants { uint level; } push;

layout(local_size_x = 8, local_size_y = 8) in;

void main() {
    uvec2 size_px = uvec2(frame.size_px), cell = gl_GlobalInvocationID.xy;
    uint level = push.level, finer_start = pyramid_start(size_px, level - 1);
    uvec2 size = pyramid_size(size_px, level), finer_size = pyramid_size(size_px, level - 1);
    float farthest = 1.0;
    for (uint i = 0; i < 16; i++) {
        uvec2 finer = min(4 * cell + uvec2(i % 4, i / 4), finer_size - 1);
        farthest = min(farthest, pyramid[finer_start + finer.y * finer_size.x + finer.x]);
    }
    if (all(lessThan(cell, size))) pyramid[pyramid_start(size_px, level) + cell.y * size.x + cell.x] = farthest;
}
