#version 460
// One triangle that covers the picture.

#include "../common/frame.glsl"
#include "../common/look.glsl"

#if SHADING != MASK
layout(location = 0) flat out vec4 look_vectors[LOOK_VECTORS];
#endif

void main() {
#if SHADING != MASK
    look_vectors = packed_look();
#endif
    gl_Position = vec4(gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0, 0.0, 1.0);
}
