// A vertex's position depends on nothing but its own bits, so patches that share it agree exactly.

layout(location = 0) in ivec3 position;
layout(location = 1) in float height_m;

invariant gl_Position;

vec3 vertex_in_view() {
    vec3 view = view_from_fixed(frame.eye, position, frame.unit_m);
#if EXAGGERATED
    float axis_ratio = frame.radii_m.x / frame.radii_m.y;
    vec3 up = ELLIPSOID == 1 ? normalize((vec3(position) - frame.centre) * vec3(1, 1, axis_ratio * axis_ratio)) : vec3(0, 0, 1);
    view += rotated(frame.eye, up) * height_m * (frame.exaggeration - 1.0);
#endif
    return view;
}
