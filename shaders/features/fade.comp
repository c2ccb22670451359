#version 460
// Moves each mark's presence on, and counts what there is to draw. A marker may stay where its label has no room.

#include "marks.glsl"

bool has_room_for_marker(Contender it) {
    vec4 box = box_of(it, false);
    ivec4 around = cells_around(box);
    bool has_room = cells[cell_index(cell_of(it.pixel))] == it.priority;
    for (ivec2 cell = around.xy; cell.y <= around.w && has_room; cell = cell.x < around.z ? cell + ivec2(1, 0) : ivec2(around.x, cell.y + 1)) {
        uint priority = cells[cell_index(cell)];
        if (priority == 0 || priority == it.priority) continue;
        Contender other = contender(LAST_MARK - (priority & LAST_MARK));
        bool has_won = (other.verdict & HAS_WON) != 0;
        has_room = !has_won && priority < it.priority || !overlap(box, box_of(other, has_won), it.before.x > FADE_START ? 0.0 : 3.0);
    }
    return has_room;
}

float moved_on(float before, bool has_room, bool is_seen) {
    if (push.fade < 0.0) return has_room && is_seen ? FULL_PRESENCE : 0.0;
    // What has no room starts to fade at once.
    float start = has_room ? before : min(before, FADE_END);
    return clamp(start + (has_room && is_seen ? push.fade : -push.fade), 0.0, FULL_PRESENCE);
}

void main() {
    read_cells();
    if (gl_GlobalInvocationID.x >= counters.features.marks_in_view) return;
    Contender it = contender(words[4 * push.in_view + gl_GlobalInvocationID.x]);
    bool has_won = (it.verdict & HAS_WON) != 0, is_seen = (it.verdict & IS_SEEN) != 0;
    uvec4 label = row_at(push.marks + 2 * it.mark + 1);
    bool has_room = has_won || (label.z & MARK_IS_TRAVELLER) != 0 || has_room_for_marker(it);
    vec2 now = vec2(moved_on(it.before.x, has_room, is_seen), moved_on(it.before.y, has_won, is_seen));
    words[4 * state_row(it.mark)] = floatBitsToUint(now.x);
    words[4 * state_row(it.mark) + 1] = floatBitsToUint(now.y);
    if (push.fade >= 0.0 && now != it.before) atomicOr(counters.features.marks_fade, 1);

    uint markers = uint(now.x > FADE_START), count = markers + (now.y > FADE_START ? label.z & ~(MARK_IS_UNCLAMPED | MARK_IS_TRAVELLER) : 0);
    words[4 * push.sprite_counts + it.mark] = 2 * count + markers;
    atomicAdd(words[group_count_word(it.mark / WORKGROUP)], count);
    atomicAdd(counters.features.sprite_draw[0], 6 * count);
}
