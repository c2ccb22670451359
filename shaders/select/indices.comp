#version 460
// Rewrites the indices of each patch whose step has changed, by filtering its history. See src/stream/history.rs.

#include "../common/frame.glsl"
#include "../common/stale.glsl"

layout(push_constant) uniform IndicesConstants { uint list; } push;

layout(local_size_x = WORKGROUP) in;

void main() {
    uint index = gl_GlobalInvocationID.x / CHUNKS, chunk = gl_GlobalInvocationID.x % CHUNKS;
    if (index >= counters.stale[push.list]) return;
    uint number = stale[stale_place(push.list, index)], step = prisms[number].indexed_step - 1;
    uint vertices = histories[number].steps[step] & 0xffu, quads = histories[number].chunk_quads;
    uint before = bitfieldExtract(histories[number].starts[(step * CHUNKS + chunk) / 4], int(chunk % 4) * 8, 8);
    uint next = 3 * (number * MAX_TRIANGLES + before);
    for (uint quad = chunk * quads; quad < (chunk + 1) * quads; quad++) {
        uvec4 records = histories[number].records[quad];
        for (int i = 0; i < 4; i++) {
            uvec4 record = uvec4(records[i]) >> uvec4(0, 8, 16, 24) & 0xffu;
            if (record.x < vertices && vertices <= record.w) {
                indices[next] = record.x;
                indices[next + 1] = record.y;
                indices[next + 2] = record.z;
                next += 3;
            }
        }
    }
}
