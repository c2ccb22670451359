// What shading needs of the frame's uniforms, in a form that can travel as flat vertex outputs.
// Lavapipe gathers each uniform of a fragment shader once for every pixel, which would cost more than the shading.

const int LOOK_VECTORS = 14;

struct Look {
    mat3 local_from_view;
    vec3 sun;
    float focal_px, eye_height_m, exaggeration, haze, contour_m, middle_longitude, plane_latitude;
    float focal_x_px;
    vec2 principal_px, height_range_m, radii_m, eye_latitude;
    Layer layers[2];
    vec2 bounds_px;
    uvec2 first_pages;
} look;

// Every integer here is below 2^24, and so exact as a float.
vec4[LOOK_VECTORS] packed_look() {
    Layer relief = frame.layers[0], imagery = frame.layers[1];
    return vec4[](
        vec4(frame.local_from_view[0].xyz, frame.focal_px.y),
        vec4(frame.local_from_view[1].xyz, frame.eye_height_m),
        vec4(frame.local_from_view[2].xyz, frame.exaggeration),
        vec4(frame.sun, frame.haze),
        vec4(frame.principal_px, frame.height_range_m),
        vec4(frame.radii_m, frame.eye_latitude),
        vec4(frame.contour_m, frame.middle_longitude, frame.plane_latitude, frame.focal_px.x),
        relief.texels_from_map,
        vec4(relief.base, relief.rest),
        vec4(relief.size, relief.texel_m, relief.root_level),
        imagery.texels_from_map,
        vec4(imagery.base, imagery.rest),
        vec4(imagery.size, imagery.texel_m, imagery.root_level),
        vec4(frame.pools[RELIEF].bound_px, frame.pools[IMAGERY].bound_px,
             frame.pools[RELIEF].first_page, frame.pools[IMAGERY].first_page));
}

void unpack_look(vec4 v[LOOK_VECTORS]) {
    look = Look(
        mat3(v[0].xyz, v[1].xyz, v[2].xyz), v[3].xyz,
        v[0].w, v[1].w, v[2].w, v[3].w, v[6].x, v[6].y, v[6].z, v[6].w,
        v[4].xy, v[4].zw, v[5].xy, v[5].zw,
        Layer[](Layer(v[7], ivec2(v[8].xy), v[8].zw, ivec2(v[9].xy), v[9].z, int(v[9].w)),
                Layer(v[10], ivec2(v[11].xy), v[11].zw, ivec2(v[12].xy), v[12].z, int(v[12].w))),
        v[13].xy, uvec2(v[13].zw));
}
