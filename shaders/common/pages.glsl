// The page table: for each layer and level, a square of entries that tiles share by their column and row modulo its
// side. Only the tiles that this frame uses are in it, and those lie close together, so few ever collide.
// An entry holds a slot in 14 bits, how far the tile has faded in in 6, and a tag in 12. An empty one is 0.

const uint TAG_SHIFT = 20, FADE_SHIFT = 14, SLOT_MASK = (1 << FADE_SHIFT) - 1, FADED_IN = 63;

uint page_index(uint first_page, int level, ivec2 tile) {
    ivec2 place = tile & (PAGE_SIDE - 1);
    return first_page + (level * PAGE_SIDE + place.y) * PAGE_SIDE + place.x;
}

uint page_tag(ivec2 tile) {
    uvec2 turn = uvec2(tile) / PAGE_SIDE;
    return 0x800u | (turn.y & 31u) << 6 | (turn.x & 63u);
}

uint page_entry(ivec2 tile, uint slot, uint born_ms) {
    uint age_ms = frame.now_ms - born_ms;
    uint fade = age_ms >= frame.fade_ms || born_ms == 0 ? FADED_IN : FADED_IN * age_ms / frame.fade_ms;
    return page_tag(tile) << TAG_SHIFT | fade << FADE_SHIFT | slot;
}
