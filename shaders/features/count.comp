#version 460
// Counts the points of each chunk, and of each workgroup of chunks.

#include "walk.glsl"

shared uint total;

void main() {
    uint chunk = gl_GlobalInvocationID.x;
    if (gl_LocalInvocationID.x == 0) total = 0;
    barrier();
    uint count = walk(chunk, 0, 0);
    if (chunk < push.chunk_count) words[4 * push.totals + chunk] = count;
    atomicAdd(total, count);
    barrier();
    if (gl_LocalInvocationID.x == 0) words[4 * push.totals + push.chunk_count + gl_WorkGroupID.x] = total;
}
