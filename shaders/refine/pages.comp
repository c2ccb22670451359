#version 460
// Enters the marked tiles of one layer in the page table, a thread for each slot.

#include "../common/frame.glsl"
#include "../common/pages.glsl"

layout(push_constant) uniform RefineConstants { uint pool, frustum; } push;

layout(local_size_x = WORKGROUP) in;

void main() {
    uint kind = push.pool, slot = gl_GlobalInvocationID.x, first = frame.pools[kind].first_slot;
    if (slot >= frame.pools[kind].slots || !is_marked(first + slot)) return;
    ivec4 tile = links[first + slot].tile;
    // Of two tiles that collide, the same one wins in every run.
    uint entry = page_entry(tile.xy, slot, links[first + slot].born_ms);
    atomicMax(pages[page_index(frame.layers[kind - 1].first_page, tile.z, tile.xy)], entry);
}
