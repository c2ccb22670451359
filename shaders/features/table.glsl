// The overlays' table: rows of four words. `src/render/features` fills the first five parts, and frames the rest.
//
// fills     from row 0. A node is its first child or row, INNER or its count of rows, and its mean colour. A leaf's rows
//           are a polygon's edges, and then INNER with its colour and whether it covers the cell's corner.
// chunks    6 rows: the middle and the radius; the first vertex, colour, width and flags; the range of heights; and for
//           each level an error and a mask of vertices.
// vertices  a place at `reference_m`, and a height.
// marks     2 rows: a place and a height; the colour, the first glyph, the count of glyphs and the label's width.
// glyphs    the corner from the marker, and the corner and size in the atlas.
// totals    words: the points of each chunk, and then of each workgroup of them.
// points    2 rows: see `points.glsl`.
// states    2 rows for each mark: see `marks.glsl`.
// in_view   words: the marks in the picture.
// counts    words: for each mark twice its sprites, and 1 if the first is its marker; then the sprites of each workgroup.
// sprites   a mark, and a glyph or NONE for its marker.

layout(push_constant) uniform FeatureConstants {
    uvec4 traveller;  // the place and the height that a flight has come to
    ivec2 fill_low;
    float fill_side;
    uint chunks, chunk_count, vertices, totals, points, most_points;
    uint marks, mark_count, glyphs, states, in_view, sprite_counts, sprites, most_sprites;
    float reference_m, widest_px, texels_per_px, scale;
    float reached;  // the vertex that a flight has come to
    uint step;
    float fade;  // how far fades move on, or below 0 if no frame came before
    uint round;
} push;

layout(binding = FEATURE_TEXELS_BINDING) uniform usamplerBuffer feature_texels;
#if defined(COMPUTE_STAGE) || !TEXEL_BUFFERS
layout(binding = FEATURES_BINDING) WRITABLE buffer FeatureRows { uvec4 rows[]; };
layout(binding = FEATURES_BINDING) WRITABLE buffer FeatureWords { uint words[]; };
#endif

// As it was before this dispatch.
uvec4 row_at(uint row) {
#if TEXEL_BUFFERS
    return texelFetch(feature_texels, int(row));
#else
    return rows[row];
#endif
}
