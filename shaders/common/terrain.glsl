// A vertex's position depends on nothing but its own bits, so patches that share it agree exactly.

layout(location = 0) in ivec3 position;
layout(location = 1) in float height_m;

invariant gl_Position;

vec3 vertex_in_view() {
    return displaced_in_view(frame.eye, position, height_m);
}
