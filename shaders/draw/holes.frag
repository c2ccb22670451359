#version 460
// Cuts collars and missing tiles out of the depth image. Terrain without any has no fragment shader in that pass.

#include "../common/frame.glsl"
#include "../common/look.glsl"
#include "../common/ground.glsl"
#include "../common/tiles.glsl"

// A pixel's middle may lie outside its triangle, where depth means nothing.
layout(location = 0) centroid in vec3 in_view;

void main() {
    unpack_look(packed_look());
    float depth_m = max(in_view.z, NEAR_M);
    SurfacePoint point = surface_point_at(look.local_from_view * in_view);
    Found found = find(look.relief, TILE, texel_at(look.relief, point.map), int(level_at(look.relief, depth_m)));
    // The finest level ends at its last samples. A coarser one errs toward drawing, so as never to open a hole.
    if (textureLod(relief_atlas, source_uv(found), 0.0).w < (found.level == 0 ? 0.9 : 0.24)) discard;
}
