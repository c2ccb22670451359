#version 460
// A rectangle for each marker and each glyph: in round 0 for their halos, and in round 1 for their ink.

#include "marks.glsl"

layout(binding = GLYPHS_BINDING) uniform sampler2D glyph_atlas;

layout(location = 0) out vec2 place;  // in the atlas, or in pixels from a marker's middle
layout(location = 1) flat out vec4 colour;
layout(location = 2) flat out vec3 kind;  // whether it is a halo; a marker's radius, or 0; the width of its rim

void main() {
    uint number = gl_VertexIndex / 6, corner = gl_VertexIndex % 6;
    uvec4 sprite = row_at(push.sprites + min(number, push.most_sprites - 1));
    bool is_marker = sprite.y == NONE, is_halo = push.round == 0;
    vec2 share = vec2(0x32u >> corner & 1, 0x2cu >> corner & 1), anchor = uintBitsToFloat(row_at(state_row(sprite.x) + 1).zw);
    vec2 both = opacities(uintBitsToFloat(row_at(state_row(sprite.x)).xy));
    // Else a label would vanish at once when its point leaves the picture.
    vec2 inside_px = min(anchor, frame.size_px - anchor);
    float opacity = (is_marker ? both.x : both.y) * (push.fade < 0.0 ? 1.0 : clamp(min(inside_px.x, inside_px.y) / 12.0, 0.0, 1.0));

    uvec4 mark = row_at(push.marks + 2 * sprite.x + 1);
    float marker_px = MARKER_PX * ((mark.z & MARK_IS_TRAVELLER) != 0 ? 1.4 : 1.0);
    vec2 shift = is_marker ? vec2(0.0) : label_shift(anchor, uintBitsToFloat(mark.w));
    anchor += push.fade < 0.0 ? round(shift) : shift;
    uvec4 glyph = row_at(push.glyphs + (is_marker ? 0 : sprite.y));
    vec2 texels = share * vec2(glyph.w & 0xffffu, glyph.w >> 16);
    vec2 offset_px = (is_marker ? (2.0 * share - 1.0) * (marker_px + 1.0) : uintBitsToFloat(glyph.xy) + texels / push.texels_per_px) * push.scale;
    place = is_marker ? offset_px : (vec2(glyph.z & 0xffffu, glyph.z >> 16) + texels) / textureSize(glyph_atlas, 0);
    vec4 ink = is_marker ? unpackUnorm4x8(mark.x) : vec4(1.0);
    colour = (is_halo ? vec4(0.05, 0.06, 0.08, 0.8 * ink.a) : ink) * vec4(1, 1, 1, opacity);
    kind = vec3(is_halo, is_marker ? (marker_px - (is_halo ? 0.0 : 1.0)) * push.scale : 0.0, is_halo ? 0.0 : 1.4 * push.scale);
    gl_Position = number < push.most_sprites ? vec4(2.0 * (anchor + offset_px) / frame.size_px - 1.0, 0.0, 1.0) : vec4(2, 2, 0, 1);
}
