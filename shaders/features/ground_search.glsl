// Finds where a vertical meets the ground as it is drawn, from the depth image alone. So a line neither floats nor sinks,
// whatever mesh is loaded, and what a ridge hides is told apart from what is seen.

vec2 picture_px;
float threshold_px;

void read_picture() {
    picture_px = frame.size_px;
    threshold_px = frame.pools[GROUPS].threshold_px;
}

// A pixel, and a depth as the image has them.
vec3 projected(vec3 view) {
    return vec3(view.xy / perspective_divisor(view.z) * look.focal_px + look.principal_px, stored_depth(view.z));
}

bool is_in_picture(vec2 pixel, float margin_px) {
    return all(greaterThan(pixel, vec2(-margin_px))) && all(lessThan(pixel, picture_px + margin_px));
}

// Depth is linear across a triangle, so blending four gives it between pixels too.
float depth_at(vec2 pixel) {
    // The usual place of the first of four samples.
    pixel -= SAMPLES > 1 ? vec2(0.375, 0.125) : vec2(0.5);
    vec2 first = clamp(floor(pixel), vec2(0.0), max(picture_px - 2.0, 0.0)), part = clamp(pixel - first, -0.5, 1.5);
#if SAMPLES > 1
    vec4 four;
    for (int i = 0; i < 4; i++) four[i] = texelFetch(depth_image, min(ivec2(first) + ivec2(i & 1, i >> 1), ivec2(picture_px) - 1), 0).x;
#else
    vec4 four = textureGather(depth_image, (first + 1.0) / picture_px).wzxy;
#endif
    vec2 rows = mix(four.xz, four.yw, part.x);
    return mix(rows.x, rows.y, part.y);
}

// The fourth number is above 0 where the ground hides the point.
vec4 probe(vec3 view) {
    vec3 point = projected(view);
    return vec4(point, depth_at(point.xy) - point.z);
}

struct Footing {
    vec3 point;  // as `projected` gives it
    bool is_seen;
};

// `guess` is within `doubt_m` of the source's ground. The mesh may be off by its error threshold as well.
Footing find_ground(vec3 guess, vec3 up, float doubt_m) {
    float pixel_m = perspective_divisor(guess.z) / look.focal_px.y;
    vec2 upward = PARALLEL == 1 ? up.xy : up.xy - guess.xy / max(guess.z, NEAR_M) * up.z;
    float reach_m = doubt_m + (2.0 * threshold_px + 2.0) * pixel_m / max(length(upward), 0.03);
    Footing footing = Footing(projected(guess), MAPPED == 1);
    if (MAPPED == 1 || guess.z < NEAR_M || !is_in_picture(footing.point.xy, 1.5 * reach_m * length(upward) / pixel_m)) return footing;

    vec4 near = probe(guess);
    vec2 ends_m = vec2(0.0, near.w > 0.0 ? reach_m : -reach_m);
    // No step may pass the eye.
    if (up.z * ends_m.y < -0.9 * guess.z) ends_m.y = -0.9 * guess.z / up.z;
    vec4 far = probe(guess + up * ends_m.y);
    if (near.w > 0.0 == far.w > 0.0) return footing;
    for (int i = 0; i < 12; i++) {
        float middle_m = 0.5 * (ends_m.x + ends_m.y);
        vec4 middle = probe(guess + up * middle_m);
        bool is_as_near = middle.w > 0.0 == near.w > 0.0;
        near = is_as_near ? middle : near;
        far = is_as_near ? far : middle;
        ends_m = is_as_near ? vec2(middle_m, ends_m.y) : vec2(ends_m.x, middle_m);
        if (distance(near.xy, far.xy) < 1.0) break;
    }
    footing.point = mix(near.xyz, far.xyz, near.w / (near.w - far.w));

    // That is either the ground under the point, or the crest of a ridge before it. Only the ground below tells which.
    vec2 down = -upward / max(length(upward), 1e-6);
    float below = depth_at(footing.point.xy + 1.5 * down), step = abs(depth_at(footing.point.xy + 2.5 * down) - below);
    float tolerance = (2.0 * threshold_px + 3.0) / look.focal_px.y + 1e-5;
    footing.is_seen = is_in_picture(footing.point.xy, 1.0) && nearer_by(footing.point.z, tolerance) >= below - 4.0 * step;
    return footing;
}
