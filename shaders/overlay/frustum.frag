#version 460
// Fainter behind the terrain.

#include "../common/frame.glsl"

layout(location = 0) out vec4 result;

void main() {
    bool is_hidden = gl_FragCoord.z < texelFetch(depth_image, ivec2(gl_FragCoord.xy), 0).x;
    result = vec4(1.0, 0.25, 0.1, is_hidden ? 0.3 : 1.0);
}
