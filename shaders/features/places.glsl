// From the table's places to the view. The shader has called `read_eye`.

#include "../common/look.glsl"
#include "../common/ground.glsl"

Frustum eye;
vec3 planet_centre, planet_stretch;
float fixed_unit_m, reference_m;

void read_eye() {
    unpack_look(packed_look());
    eye = frame.eye;
    planet_centre = frame.centre;
    planet_stretch = vec3(1.0, 1.0, frame.radii_m.x * frame.radii_m.x / (frame.radii_m.y * frame.radii_m.y));
    fixed_unit_m = frame.unit_m;
    reference_m = push.reference_m;
}

vec3 up_at(uvec4 place) {
    if (MAPPED == 1) return vec3(0, 0, -1);
    return rotated(eye, ELLIPSOID == 1 ? normalize((vec3(ivec3(place.xyz)) - planet_centre) * planet_stretch) : vec3(0, 0, 1));
}

// `height_m` is as exaggerated. A plane is yet to be `bent`.
vec3 lifted(uvec4 place, vec3 up, float height_m) {
    vec3 view = view_from_fixed(eye, ivec3(place.xyz), fixed_unit_m);
#if MAPPED && ELLIPSOID
    view.xy = geodetic_point_at(look.local_from_view * view).map * vec2(1.0, -1.0) * look.radii_m.x;
#endif
    return MAPPED == 1 ? vec3(view.xy, 1.0) : view + up * (height_m - reference_m);
}
