#version 460
// The depth pass.

#include "../common/frame.glsl"
#include "../common/terrain.glsl"

#if HOLES
layout(location = 0) centroid out vec3 in_view;
#endif

void main() {
    vec3 view = vertex_in_view();
    gl_Position = clip_from_view(view);
#if HOLES
    in_view = view;
#endif
}
