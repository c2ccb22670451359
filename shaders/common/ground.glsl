// From a pixel and its depth back to the ground: where it lies on the map, and which way is up there.

struct SurfacePoint {
    vec2 map;         // from the eye: metres on a plane, radians of longitude and latitude on an ellipsoid
    float height_m;   // as exaggerated
    vec3 up;          // here, in east, north and up at the eye
};

// In east, north and up at the eye, scaled to a depth of 1.
vec3 ray_through(vec2 pixel) {
    vec2 t = (pixel - look.principal_px) / look.focal_px;
    return look.local_from_view[0] * t.x + look.local_from_view[1] * t.y + look.local_from_view[2];
}

// From the eye to the point of such a ray at a depth.
vec3 offset_along(vec3 ray, float depth_m) {
    return PARALLEL == 1 ? ray + look.local_from_view[2] * (depth_m - 1.0) : ray * depth_m;
}

// Vulkan lets the built-in one be wrong by kilometres on a planet. This is Abramowitz and Stegun's 4.4.49.
float exact_atan(float y, float x) {
    float ratio = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), 1e-30), square = ratio * ratio;
    float sum = 0.0429096138 + square * (-0.0161657367 + square * 0.0028662257);
    sum = -0.1420889944 + square * (0.1065626393 + square * (-0.0752896400 + square * sum));
    float angle = ratio * (1.0 + square * (-0.3333314528 + square * (0.1999355085 + square * sum)));
    angle = abs(y) > abs(x) ? 0.5 * PI - angle : angle;
    angle = x < 0.0 ? PI - angle : angle;
    return y < 0.0 ? -angle : angle;
}

#if ELLIPSOID
// Within this distance the ellipsoid is as good as its tangent sphere, whose formula loses no precision.
const float NEARBY_M = 20e3;

// In the turn that lies nearest the raster.
float wrapped(float longitude) {
    return longitude - 2.0 * PI * round((longitude - look.middle_longitude) / (2.0 * PI));
}

SurfacePoint geodetic_point_at(vec3 offset) {
    float a = look.radii_m.x, b = look.radii_m.y, flatness = 1.0 - b * b / (a * a);
    float sine = look.eye_latitude.x, cosine = look.eye_latitude.y;
    float bulge = inversesqrt(1.0 - flatness * sine * sine);
    float eye_ring = (a * bulge + look.eye_height_m) * cosine, meridian = a * (1.0 - flatness) * bulge * bulge * bulge;

    // Turn the point about the axis, into the eye's meridian.
    float outward = offset.z * cosine - offset.y * sine, axial = offset.z * sine + offset.y * cosine;
    vec2 around = vec2(eye_ring + outward, offset.x);
    float ring = max(length(around), 1e-3);
    float wider = (outward * (2.0 * eye_ring + outward) + offset.x * offset.x) / (ring + eye_ring);
    float north = axial * cosine - wider * sine, up = axial * sine + wider * cosine + look.eye_height_m;

    // Farther off, Bowring's formula.
    float z = (a * bulge * (1.0 - flatness) + look.eye_height_m) * sine + axial;
    vec2 reduced = normalize(vec2(ring * b / a, z));
    vec2 normal = normalize(vec2(ring, z) + flatness * a * vec2(-1.0, a / b) * reduced * reduced * reduced);
    bool is_nearby = dot(offset, offset) < NEARBY_M * NEARBY_M;
    vec2 turn = is_nearby ? vec2(meridian + up, north) : vec2(dot(normal, vec2(cosine, sine)), dot(normal, vec2(-sine, cosine)));

    SurfacePoint point;
    point.map = vec2(wrapped(exact_atan(around.y, around.x)), exact_atan(turn.y, turn.x));
    float far_height_m = dot(normal, vec2(ring, z)) - a * sqrt(1.0 - flatness * normal.y * normal.y);
    point.height_m = is_nearby ? up + north * north / (2.0 * meridian) : far_height_m;
    vec2 outward_here = normal.x * around / ring;
    point.up = vec3(outward_here.y, normal.y * cosine - outward_here.x * sine, normal.y * sine + outward_here.x * cosine);
    return point;
}

// A map unrolls the ellipsoid, so that a degree has its length at the equator everywhere.
SurfacePoint surface_point_at(vec3 offset) {
    vec2 map = offset.xy / look.radii_m.x;
    return MAPPED == 1 ? SurfacePoint(vec2(wrapped(map.x), map.y), 0.0, vec3(0, 0, 1)) : geodetic_point_at(offset);
}
#else
SurfacePoint surface_point_at(vec3 offset) {
    float drop_m = CURVED == 1 ? look.bend * dot(offset.xy, offset.xy) : 0.0;
    return SurfacePoint(offset.xy, look.eye_height_m + offset.z + drop_m, vec3(0, 0, 1));
}
#endif
