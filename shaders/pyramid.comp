#version 460
// Builds one level of the depth pyramid, a thread for each cell.

#include "frame.glsl"
#include "pyramid.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

float farthest_of_four(ivec2 first) {
#if SAMPLES > 1
    float farthest = 1.0;
    for (int i = 0; i < 4 * SAMPLES; i++) {
        ivec2 pixel = min(first + ivec2(i & 1, i >> 1 & 1), ivec2(frame.size_px) - 1);
        farthest = min(farthest, texelFetch(depth_image, pixel, i >> 2).x);
    }
    return farthest;
#else
    vec4 four = textureGather(depth_image, vec2(first + 1) / frame.size_px);
    return min(min(four.x, four.y), min(four.z, four.w));
#endif
}

void main() {
    uint level = push.words.x;
    uvec2 cell = gl_GlobalInvocationID.xy, size = pyramid_size(level);
    if (any(greaterThanEqual(cell, size))) return;
    float farthest = 1.0;
    // Once a cell has seen the sky, nothing can be farther.
    const uint SIDE = PYRAMID_CELL_PX / 2;
    for (uint i = 0; level == 0 && i < SIDE * SIDE && farthest > 0.0; i++) {
        farthest = min(farthest, farthest_of_four(ivec2(cell * PYRAMID_CELL_PX + 2 * uvec2(i % SIDE, i / SIDE))));
    }
    for (uint i = 0; level > 0 && i < 16; i++) {
        uvec2 finer_size = pyramid_size(level - 1), finer = min(4 * cell + uvec2(i % 4, i / 4), finer_size - 1);
        farthest = min(farthest, pyramid[pyramid_start(level - 1) + finer.y * finer_size.x + finer.x]);
    }
    pyramid[pyramid_start(level) + cell.y * size.x + cell.x] = farthest;
}
