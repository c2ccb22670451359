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
    uint age_ms = frame.now_ms - links[first + slot].born_ms;
    uint fade = age_ms >= frame.fade_ms ? 255 : 255 * age_ms / frame.fade_ms;
    // Of two tiles that collide, the same one wins in every run.
    atomicMax(pages[page_index(frame.pools[kind].first_page, tile.z, tile.xy)], page_tag(tile.xy) << 20 | fade << 12 | slot);
}
