#version 460
// Builds the first level of the depth pyramid from the depth image.

#include "../common/frame.glsl"
#include "pyramid.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

float farthest_of_four(ivec2 first, vec2 size_px) {
#if SAMPLES > 1
    float farthest = 1.0;
    for (int i = 0; i < 4 * SAMPLES; i++) {
        ivec2 pixel = min(first + ivec2(i & 1, i >> 1 & 1), ivec2(size_px) - 1);
        farthest = min(farthest, texelFetch(depth_image, pixel, i >> 2).x);
    }
    return farthest;
#else
    vec4 four = textureGather(depth_image, vec2(first + 1) / size_px);
    return min(min(four.x, four.y), min(four.z, four.w));
#endif
}

#if CPU_DEVICE
// A thread for each cell.
void main() {
    const uint SIDE = PYRAMID_CELL_PX / 2;
    vec2 size_px = frame.size_px;
    uvec2 cell = gl_GlobalInvocationID.xy, size = pyramid_size(uvec2(size_px), 0);
    float farthest = 1.0;
    // Once a cell has seen the sky, nothing can be farther.
    for (uint i = 0; i < SIDE * SIDE && farthest > 0.0; i++) {
        farthest = min(farthest, farthest_of_four(ivec2(cell * PYRAMID_CELL_PX + 2 * uvec2(i % SIDE, i / SIDE)), size_px));
    }
    if (all(lessThan(cell, size))) pyramid[cell.y * size.x + cell.x] = farthest;
}
#else
// A thread for each four pixels, so that no read waits for another.
const uint CELLS = 16 / PYRAMID_CELL_PX;

// Floats that are not negative sort as their bits do.
shared uint farthest[CELLS][CELLS];

void main() {
    uvec2 local = gl_LocalInvocationID.xy, size = pyramid_size(uvec2(frame.size_px), 0);
    bool has_cell = all(lessThan(local, uvec2(CELLS)));
    if (has_cell) farthest[local.y][local.x] = floatBitsToUint(1.0);
    barrier();
    uvec2 own = 2 * local / PYRAMID_CELL_PX, cell = gl_WorkGroupID.xy * CELLS + local;
    atomicMin(farthest[own.y][own.x], floatBitsToUint(farthest_of_four(ivec2(2 * gl_GlobalInvocationID.xy), frame.size_px)));
    barrier();
    if (has_cell && all(lessThan(cell, size))) pyramid[cell.y * size.x + cell.x] = uintBitsToFloat(farthest[local.y][local.x]);
}
#endif
