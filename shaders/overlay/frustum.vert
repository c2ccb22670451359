#version 460
// The edges of the frozen camera's frustum, as eight lines out to the depth in the push constants.

#include "../common/frame.glsl"

layout(push_constant) uniform FrustumConstants { float depth_m; } push;

void main() {
    const vec2 CORNERS[4] = {vec2(-1, -1), vec2(1, -1), vec2(1, 1), vec2(-1, 1)};
    int line = gl_VertexIndex / 2, end = gl_VertexIndex % 2;
    Frustum frustum = frame.frusta[NOW];
    vec3 view = vec3(frustum.centre_tan + CORNERS[(line + (line < 4 ? 0 : end)) % 4] * frustum.half_tan, 1.0) * push.depth_m;
    view = (line < 4 && end == 0 ? vec3(0.0) : view) + vec3(frustum.rows[0].w, frustum.rows[1].w, frustum.rows[2].w);
    vec3 world = frustum.rows[0].xyz * view.x + frustum.rows[1].xyz * view.y + frustum.rows[2].xyz * view.z;
    gl_Position = clip_from_view(view_from_fixed(frame.eye, frustum.origin, frame.unit_m) + rotated(frame.eye, world));
}
