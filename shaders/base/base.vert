#version 460
// The box under and around a bounded terrain, up to its highest point.

#include "../shade/constants.glsl"
#include "../common/terrain.glsl"

layout(location = 2) in vec2 on_grid;
layout(location = 3) in vec3 outward;

#if SHADING != MAP && ATMOSPHERE && !PARALLEL || HOLES
layout(location = CONSTANT_VECTORS) out vec3 offset;  // from the eye, in east, north and up there
#else
vec3 offset;
#endif
layout(location = CONSTANT_VECTORS + 1) out vec3 place;  // in the height tiles' texels from its `base`, and the true height
#if !HOLES
layout(location = CONSTANT_VECTORS + 2) out vec3 normal;
#endif

void main() {
    write_constants();
    vec3 view = vertex_in_view();
    offset = look.local_from_view * view;
    place = vec3((on_grid + 0.5) * (1 << BASE_LEVEL) + (frame.layers[0].first - look.height_tile.base), height_m);
#if !HOLES
    normal = look.local_from_view * rotated(frame.eye, outward);
#endif
    gl_Position = clip_from_view(view);
}
