// A prism as a frustum sees it: whether it is in view, and how far a metre of error within it can move on the screen.

// The four lower and the four upper corners, in view space. The ground lies within `pad_m` of them.
struct Box {
    vec4 x[2], y[2], z[2];
    vec3 up;
    float pad_m, highest_m;
};

// The frame's, for a shader to read once.
float exaggeration, unit_m;

void read_scale() {
    exaggeration = EXAGGERATED == 1 ? frame.exaggeration : 1.0;
    unit_m = frame.unit_m;
}

float least(vec4 a, vec4 b) {
    vec4 both = min(a, b);
    return min(min(both.x, both.y), min(both.z, both.w));
}

float greatest(vec4 a, vec4 b) {
    return -least(-a, -b);
}

Box box_of(Prism prism, Frustum frustum) {
    float middle_m = 0.5 * (prism.lowest_m + prism.highest_m);
    float lift_m = middle_m * (exaggeration - 1.0);
    float half_m = (prism.highest_m - middle_m) * exaggeration;
    Box box;
    box.highest_m = middle_m * exaggeration + half_m;
    box.up = rotated(frustum, prism.up);
    vec3 anchor = view_from_fixed(frustum, prism.anchor, unit_m) + box.up * lift_m;
    mat3x4 corners = mat3x4(prism.corners_x, prism.corners_y, prism.corners_z);
    vec2 reach_m = vec2(-half_m, half_m);
    vec4 drops_m = vec4(0.0);
#if CURVED
    // Each corner falls as a vertex would, and between them the ground bulges by less than it falls from the anchor to one.
    vec2 aside = vec2(anchor * mat3(frustum.rows[0].x, frustum.rows[1].x, frustum.rows[2].x,
        frustum.rows[0].y, frustum.rows[1].y, frustum.rows[2].y, vec3(0.0)));
    vec4 east = aside.x + corners[0], north = aside.y + corners[1], apart = corners[0] * corners[0] + corners[1] * corners[1];
    drops_m = frustum.bend * (east * east + north * north);
    reach_m.y += frustum.bend * greatest(apart, apart);
#endif
    for (int side = 0; side < 2; side++) {
        vec3 middle = anchor + box.up * reach_m[side];
        box.x[side] = corners * frustum.rows[0].xyz + middle.x - box.up.x * drops_m;
        box.y[side] = corners * frustum.rows[1].xyz + middle.y - box.up.y * drops_m;
        box.z[side] = corners * frustum.rows[2].xyz + middle.z - box.up.z * drops_m;
    }
    // The last terms cover the rounding of positions and of floats.
    box.pad_m = prism.departure_m + prism.spread * (abs(lift_m) + half_m) + unit_m + 2e-6 * length(anchor) + 2e-7 * abs(box.highest_m);
    return box;
}

bool is_beyond_plane(Box box, vec3 normal) {
    vec4 low = box.x[0] * normal.x + box.y[0] * normal.y + box.z[0] * normal.z;
    vec4 high = box.x[1] * normal.x + box.y[1] * normal.y + box.z[1] * normal.z;
    return least(low, high) > box.pad_m * length(normal);
}

// What a sphere hides is convex, so it is enough that it hides the corners.
bool is_beyond_horizon(Box box, Frustum frustum) {
    float height = frustum.horizon_height_m + box.pad_m, radius = frustum.horizon_radius_m - box.pad_m;
    float tangent = sqrt(max(height * (2.0 * radius + height), 0.0)), cosine = tangent / (radius + height);
    bool hidden = frustum.horizon_height_m > 0.0 && radius > 0.0;
    for (int side = 0; side < 2; side++) {
        vec4 x = box.x[side], y = box.y[side], z = box.z[side];
        vec4 below = x * frustum.down.x + y * frustum.down.y + z * frustum.down.z;
        hidden = hidden && all(greaterThan(below, cosine * max(sqrt(x * x + y * y + z * z), tangent)));
    }
    return hidden;
}

bool is_in_view(Box box, Frustum frustum) {
    vec2 low = frustum.centre_tan - frustum.half_tan, high = frustum.centre_tan + frustum.half_tan;
#if PARALLEL
    vec2 first = vec2(least(box.x[0], box.x[1]), least(box.y[0], box.y[1])) - box.pad_m;
    vec2 last = vec2(greatest(box.x[0], box.x[1]), greatest(box.y[0], box.y[1])) + box.pad_m;
    return all(lessThanEqual(vec4(first, low), vec4(high, last)));
#endif
    bool outside = is_beyond_plane(box, vec3(1, 0, -high.x)) || is_beyond_plane(box, vec3(-1, 0, low.x))
        || is_beyond_plane(box, vec3(0, 1, -high.y)) || is_beyond_plane(box, vec3(0, -1, low.y))
        || is_beyond_plane(box, vec3(0, 0, -1));
#if ELLIPSOID
    outside = outside || is_beyond_horizon(box, frustum);
#endif
    return !outside;
}

float least_depth_m(Box box) {
    return least(box.z[0], box.z[1]) - box.pad_m;
}

// The least depth of any point that is in the frustum too.
float least_depth_in_view_m(Box box, Frustum frustum) {
    if (PARALLEL == 1) return 1.0;
    vec2 low = vec2(least(box.x[0], box.x[1]), least(box.y[0], box.y[1]));
    vec2 high = vec2(greatest(box.x[0], box.x[1]), greatest(box.y[0], box.y[1]));
    vec2 aside = (max(low, -high) - box.pad_m) / (frustum.whole.zw + abs(frustum.whole.xy));
    float depth_m = max(max(least_depth_m(box), NEAR_M), max(aside.x, aside.y));
#if ELLIPSOID
    // The box of a large patch reaches far out into space, but its ground lies no higher than its peak.
    depth_m = max(depth_m, (frustum.height_m - box.highest_m - unit_m) * frustum.depth_per_m);
#endif
    return depth_m;
}

// The least and greatest x/z and y/z, within `limit` of `centre`.
vec4 screen_rectangle(Box box, vec2 centre, vec2 limit) {
    float depth_m = least_depth_m(box);
    vec4 near = 1.0 / box.z[0], far = 1.0 / box.z[1];
    vec2 low = vec2(least(box.x[0] * near, box.x[1] * far), least(box.y[0] * near, box.y[1] * far));
    vec2 high = vec2(greatest(box.x[0] * near, box.x[1] * far), greatest(box.y[0] * near, box.y[1] * far));
    vec2 margin = box.pad_m / depth_m * (1.0 + max(abs(low), abs(high)));
    vec4 whole = vec4(centre - limit, centre + limit);
    return depth_m > NEAR_M ? clamp(vec4(low - margin, high + margin), whole.xyxy, whole.zwzw) : whole;
}

// At a depth of one focal length, an error of one metre along `up` moves a point at screen position t by
// |up.xy - t * up.z| pixels, and one in any direction by up to sqrt(1 + t²). Both peak at a corner of the rectangle.
float stretch(Box box, Frustum frustum, float slant, float threshold_px) {
    vec4 t = PARALLEL == 1 ? vec4(0.0) : screen_rectangle(box, frustum.whole.xy, frustum.whole.zw + threshold_px / frustum.focal_px);
    vec4 moved = abs(box.up.xyxy - t * box.up.z);
    float vertical = exaggeration * length(max(moved.xy, moved.zw));
    float any_way = max(exaggeration, 1.0) * length(vec3(max(abs(t.xy), abs(t.zw)), 1.0));
    return mix(vertical, any_way, slant);
}
