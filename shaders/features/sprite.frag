#version 460
// A glyph, or a marker: a disc with a white rim.

layout(binding = GLYPHS_BINDING) uniform sampler2D glyph_atlas;

layout(location = 0) in vec2 place;
layout(location = 1) flat in vec4 colour;
layout(location = 2) flat in vec3 kind;
layout(location = 0) out vec4 result;

void main() {
    vec2 glyph = textureLod(glyph_atlas, place, 0.0).xy;
    float inside_px = kind.y - length(place), rim = kind.z > 0.0 ? clamp(kind.z + 0.5 - inside_px, 0.0, 1.0) : 0.0;
    if (kind.y > 0.0) result = vec4(mix(colour.rgb, vec3(1.0), rim), colour.a * clamp(inside_px + 0.5, 0.0, 1.0));
    else result = vec4(colour.rgb, colour.a * mix(glyph.x, glyph.y, kind.x));
}
