#version 460
// Stretches the finished picture over a window's image, of any format.

#include "../common/srgb.glsl"

layout(binding = 0) uniform sampler2D picture;

layout(push_constant) uniform PresentConstants {
    vec2 size_px;
    uint is_linear;  // the image encodes light by itself
} push;

layout(location = 0) out vec4 result;

void main() {
    vec3 srgb = textureLod(picture, gl_FragCoord.xy / push.size_px, 0.0).rgb;
    result = vec4(push.is_linear != 0 ? light_from_srgb(srgb) : srgb, 1.0);
}
