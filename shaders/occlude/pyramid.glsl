// The depth pyramid: the farthest depth in each cell of the picture, for cells of a few sizes, in one buffer.

// From pixels to a level's cells.
uint pyramid_shift(uint level) {
    return findMSB(PYRAMID_CELL_PX) + 2 * level;
}

uvec2 pyramid_size(uvec2 size_px, uint level) {
    return (size_px - 1 >> pyramid_shift(level)) + 1;
}

uint pyramid_start(uvec2 size_px, uint level) {
    uvec2 first = pyramid_size(size_px, 0), second = pyramid_size(size_px, 1);
    return (level > 0 ? first.x * first.y : 0) + (level > 1 ? second.x * second.y : 0);
}
