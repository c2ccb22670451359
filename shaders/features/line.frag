#version 460
// A piece of a line, with round ends and smooth edges.

#include "../common/frame.glsl"

layout(location = 0) flat in vec4 ends;
layout(location = 1) flat in vec4 neighbours;
layout(location = 2) flat in vec4 colour;
layout(location = 3) flat in vec3 shape;
layout(location = 0) out vec4 result;

// The distance to a segment, and how far along it the nearest point is.
vec2 nearest_on(vec2 from, vec2 to) {
    vec2 along = to - from, offset = gl_FragCoord.xy - from;
    float share = clamp(dot(offset, along) / max(dot(along, along), 1e-12), 0.0, 1.0);
    return vec2(length(offset - share * along), share);
}

void main() {
    const float TIE_PX = 1e-3;
    vec2 own = nearest_on(ends.xy, ends.zw);
    // Each pixel belongs to the nearest piece, so that no joint is blended twice.
    bool is_of_before = neighbours.xy != ends.xy && nearest_on(neighbours.xy, ends.xy).x <= own.x + TIE_PX;
    bool is_of_after = nearest_on(ends.zw, neighbours.zw).x + TIE_PX < own.x;
    float hiding = mix(shape.y, shape.z, own.y), seen = 0.0;
    for (int i = 0; i < SAMPLES; i++) seen += step(texelFetch(depth_image, ivec2(gl_FragCoord.xy), i).x, hiding) / SAMPLES;
    float coverage = is_of_before || is_of_after ? 0.0 : clamp(shape.x + 0.5 - own.x, 0.0, 1.0);
    result = vec4(colour.rgb, colour.a * coverage * seen);
}
