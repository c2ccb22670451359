#version 460
// Reads the depth of one pixel. A multisampled image cannot be copied.

#include "frame.glsl"

layout(local_size_x = 1) in;

void main() {
    tally.picked_depth = texelFetch(depth_image, ivec2(push.words.xy), 0).x;
}
