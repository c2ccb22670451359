// Which points and labels are shown. Of those that would overlap, one that is shown already wins, and then the first in
// its file. A newcomer needs more room than it takes to stay, and everything fades, so nothing flickers.
//
// A state is two rows. The first has the *presence* of the marker and of the label, now and in the picture before. The
// second has the step of "now", the verdict, and the pixel.

#include "../common/frame.glsl"
#include "table.glsl"

// Presence rises while a mark wins and falls while it loses. It shows between the first two of these, so that a moment
// of either does nothing.
const float FADE_START = 0.5, FADE_END = 1.5, FULL_PRESENCE = 2.2;
const float MARKER_PX = 6.0, LABEL_TOP_PX = 25.0;

uint state_row(uint mark) {
    return push.states + 2 * mark;
}

vec2 opacities(vec2 presences) {
    return clamp(presences - FADE_START, 0.0, 1.0);
}

// How far a label is moved from its usual place over its marker, so that the picture's edge does not cut it.
vec2 label_shift(vec2 pixel, float width_px) {
    vec2 reach = vec2(0.5 * width_px + 3.0, LABEL_TOP_PX + 1.0) * push.scale;
    float x = max(min(pixel.x, frame.whole_px.z - reach.x), frame.whole_px.x + reach.x);
    // Near the top it passes under its marker.
    float below = 1.0 - smoothstep(reach.y, reach.y + 12.0 * push.scale, pixel.y - frame.whole_px.y);
    return vec2(x - pixel.x, below * (LABEL_TOP_PX + MARKER_PX) * push.scale);
}

#ifdef COMPUTE_STAGE
layout(local_size_x = WORKGROUP) in;

// For each cell of the picture, the priority of the best mark in it.
layout(binding = PYRAMID_BINDING) buffer Cells { uint cells[]; };

// The bits of a verdict. Above them is the round in which it won or lost.
const uint IS_SEEN = 1, HAS_WON = 2, HAS_LOST = 4, ROUND_SHIFT = 3;
const uint LAST_MARK = (1 << 24) - 1;

// The word with the sprites of a workgroup of marks.
uint group_count_word(uint group) {
    return 4 * push.sprite_counts + push.mark_count + group;
}

int cell_px;
ivec2 cell_count;
float scale;

void read_cells() {
    scale = push.scale;
    cell_px = PYRAMID_CELL_PX * int(scale + 0.5);
    cell_count = (ivec2(frame.size_px) + cell_px - 1) / cell_px;
}

ivec2 cell_of(vec2 pixel) {
    return clamp(ivec2(pixel) / cell_px, ivec2(0), cell_count - 1);
}

uint cell_index(ivec2 cell) {
    return cell.y * cell_count.x + cell.x;
}

uint priority_of(uint mark, vec2 before) {
    return (1 + uint(before.x > 0.0) + 2 * uint(before.y > 0.0) + 4 * uint(before.y > FADE_START)) << 24 | LAST_MARK - mark;
}

struct Contender {
    uint mark, priority, verdict;
    vec2 pixel, before;
    float width_px;
};

Contender contender(uint mark) {
    uint row = state_row(mark);
    vec2 before = uintBitsToFloat(uvec2(words[4 * row + 2], words[4 * row + 3]));
    vec2 pixel = uintBitsToFloat(uvec2(words[4 * row + 6], words[4 * row + 7]));
    // Its own thread may be writing the verdict.
    return Contender(mark, priority_of(mark, before), atomicOr(words[4 * row + 5], 0), pixel, before, uintBitsToFloat(row_at(push.marks + 2 * mark + 1).w));
}

vec4 box_of(Contender it, bool with_label) {
    vec4 marker = it.pixel.xyxy + vec2(-MARKER_PX, MARKER_PX).xxyy * scale;
    if (!with_label || it.width_px == 0.0) return marker;
    float half_px = 0.5 * it.width_px + 2.0;
    vec4 label = (it.pixel + label_shift(it.pixel, it.width_px)).xyxy + vec4(-half_px, -LABEL_TOP_PX, half_px, -MARKER_PX) * scale;
    return vec4(min(marker.xy, label.xy), max(marker.zw, label.zw));
}

bool overlap(vec4 a, vec4 b, float gap_px) {
    return all(lessThan(vec4(a.xy, b.xy), vec4(b.zw, a.zw) + gap_px * scale));
}

// The first and the last cell whose mark could touch a box.
ivec4 cells_around(vec4 box) {
    // A label at an edge lies wholly to one side of its marker.
    bool is_at_side = min(box.x - frame.whole_px.x, frame.whole_px.z - box.z) < (push.widest_px + 16.0) * scale;
    vec2 reach = (vec2((is_at_side ? 1.0 : 0.5) * push.widest_px, LABEL_TOP_PX) + 16.0) * scale;
    return ivec4(cell_of(box.xy - reach), cell_of(box.zw + reach));
}
#endif
