#version 460
// The terrain again, with each patch's number.

#include "../common/frame.glsl"
#include "../common/terrain.glsl"

layout(location = 0) flat out uint number;

void main() {
    gl_Position = clip_from_view(vertex_in_view());
    number = gl_VertexIndex / MAX_VERTICES;
}
