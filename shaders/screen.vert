#version 460
// One triangle that covers the picture.

#include "frame.glsl"
#include "look.glsl"

layout(location = 0) flat out vec4 look_vectors[LOOK_VECTORS];

void main() {
    look_vectors = packed_look();
    gl_Position = vec4(gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0, 0.0, 1.0);
}
