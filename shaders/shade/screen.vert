#version 460
// One triangle that covers the picture.

#include "../common/frame.glsl"
#include "../common/look.glsl"
#include "../common/ground.glsl"
#include "../common/daylight.glsl"
#include "../air/atmosphere.glsl"
#include "../air/view.glsl"

layout(location = 0) flat out ivec4 look_vectors[LOOK_VECTORS];
layout(location = LOOK_VECTORS) flat out vec4 air_vectors[4];
layout(location = LOOK_VECTORS + 4) out vec3 ray;

void main() {
    vec2 corner = vec2(gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0);
look_vectors = packed_look();
    SkyRows rows = sky_rows(eye_radius_km());
    // Stretching the planet along its axis tilts the vertical, and brings a high eye a little further out.
    float stretch = frame.radii_m.x / frame.radii_m.y, sine = frame.eye_latitude.x, cosine = frame.eye_latitude.y;
    float normal_m = frame.radii_m.x * inversesqrt(cosine * cosine + sine * sine / (stretch * stretch));
    vec2 eye = vec2(cosine * (normal_m + frame.eye_height_m), sine * (normal_m / stretch + frame.eye_height_m * stretch));
    vec2 up = normalize(vec2(eye.y * cosine - eye.x * sine, eye.x * cosine + eye.y * sine));
    vec3 exposed = eye_exposure(), sunshine = sunlight(frame.eye_height_m, frame.sun.z);
    if (frame.eye_height_m > 50e3 && ELLIPSOID == 1) sunshine = vec3(1.0);
    float height_scale = 1.0 / (SCALE_HEIGHT_M * frame.exaggeration);
    air_vectors[0] = vec4(1.0 / (vec2(-1.0, rows.top) - rows.horizon), up);
    air_vectors[1] = vec4(ELLIPSOID == 1 ? exposed : exposed * daylight(frame.sun.z), rows.horizon);
    air_vectors[2] = vec4(exposed * sunshine, height_scale);
    air_vectors[3] = vec4(normalize(frame.sun.xy + vec2(1e-9, 0.0)), frame.eye_height_m * height_scale, 0.0);
    unpack_look(look_vectors);
    ray = ray_through((0.5 * corner + 0.5) * frame.size_px);
    gl_Position = vec4(corner, 0.0, 1.0);
}
