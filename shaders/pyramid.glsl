// The depth pyramid: the farthest depth in each cell of the picture, for cells of a few sizes, in one buffer.

uint pyramid_cell_px(uint level) {
    return PYRAMID_CELL_PX << 2 * level;
}

uvec2 pyramid_size(uint level) {
    return (uvec2(frame.size_px) - 1) / pyramid_cell_px(level) + 1;
}

uint pyramid_start(uint level) {
    uvec2 first = pyramid_size(0), second = pyramid_size(1);
    return (level > 0 ? first.x * first.y : 0) + (level > 1 ? second.x * second.y : 0);
}
