#version 460
// The edges of the frozen camera's frustum, as eight lines out to the depth in the push constants.

#include "frame.glsl"

void main() {
    const vec2 CORNERS[4] = {vec2(-1, -1), vec2(1, -1), vec2(1, 1), vec2(-1, 1)};
    int line = gl_VertexIndex / 2, end = gl_VertexIndex % 2;
    Lens lens = frame.lenses[NOW];
    vec3 view = vec3(CORNERS[(line + (line < 4 ? 0 : end)) % 4] * lens.half_tan, 1.0) * uintBitsToFloat(push.words.x);
    view = (line < 4 && end == 0 ? vec3(0.0) : view) + vec3(lens.rows[0].w, lens.rows[1].w, lens.rows[2].w);
    vec3 world = lens.rows[0].xyz * view.x + lens.rows[1].xyz * view.y + lens.rows[2].xyz * view.z;
    gl_Position = clip_from_view(view_from_fixed(frame.eye, lens.origin) + rotated(frame.eye, world));
}
