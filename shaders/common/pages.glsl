// The page table: for each layer and level, a square of entries that tiles share by their column and row modulo its
// side. Only the tiles of this frame's cut are in it, and those lie close together, so few ever collide.
// An entry holds a slot in 12 bits, how far the tile has faded in in 8, and a tag in 12. An empty one is 0.

uint page_index(uint first_page, int level, ivec2 tile) {
    ivec2 place = tile & (PAGE_SIDE - 1);
    return first_page + (level * PAGE_SIDE + place.y) * PAGE_SIDE + place.x;
}

uint page_tag(ivec2 tile) {
    uvec2 turn = uvec2(tile) / PAGE_SIDE;
    return 0x800u | (turn.y & 31u) << 6 | (turn.x & 63u);
}
