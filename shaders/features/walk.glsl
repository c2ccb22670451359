// Walks a chunk of a line: picks its level, and cuts each segment in view into pieces of a few pixels.
// `count.comp` and `cut.comp` both do, so that each point has the same place in the list however threads are scheduled.
// Otherwise lines that cross would swap from frame to frame.

#include "../common/frame.glsl"
#include "table.glsl"
#include "places.glsl"
#include "points.glsl"

layout(local_size_x = WORKGROUP) in;

const float PIECE_PX = 4.0, DETAIL_PX = 0.25, MOST_PIECES = 4096.0;

// The planes of the picture's sides, pointing out.
vec4 sides[4];

void find_sides(float margin_px) {
    vec2 half_tan = eye.half_tan + margin_px / frame.focal_px, low = eye.centre_tan - half_tan, high = eye.centre_tan + half_tan;
    vec3 edges[4] = vec3[](vec3(1, 0, -high.x), vec3(-1, 0, low.x), vec3(0, 1, -high.y), vec3(0, -1, low.y));
    for (int i = 0; i < 4; i++) sides[i] = PARALLEL == 1 ? vec4(edges[i].xy, 0.0, edges[i].z) : vec4(normalize(edges[i]), 0.0);
}

// How far beyond a side the whole of a vertical lies, from `reach.x` to `reach.y` above a point.
float beyond(vec4 side, vec3 point, vec3 up, vec2 reach) {
    vec2 ends = dot(side.xyz, up) * reach;
    return dot(side, vec4(point, 1.0)) + min(ends.x, ends.y);
}

// A guess at how near the ground in view comes, which saves cutting lines finely where there is none.
float nearest_ground_m() {
    float nearest = 1e-12;
    for (int i = 0; i < 9; i++) nearest = max(nearest, texelFetch(depth_image, ivec2(vec2(i % 3, i / 3) * 0.5 * (frame.size_px - 1.0)), 0).x);
    return nearest > 1e-12 ? 0.6 * NEAR_M / nearest : 1.0;
}

bool is_beyond_horizon(float distance_m, float highest_m) {
    float radius = eye.horizon_radius_m, above = max(eye.horizon_height_m, 0.0), top = frame.radii_m.x + max(highest_m, 0.0) - radius;
    return ELLIPSOID == 1 && PARALLEL == 0 && distance_m > sqrt(above * (2.0 * radius + above)) + sqrt(top * (2.0 * radius + top));
}

// Returns how many points the chunk has. They go to the list from `first` on, short of `limit`.
uint walk(uint chunk, uint first, uint limit) {
    read_eye();
    uint header = push.chunks + 6 * min(chunk, push.chunk_count - 1), count = 0, vertices = push.vertices;
    uvec4 middle = row_at(header), style = row_at(header + 1);
    bool is_unclamped = (style.w & CHUNK_IS_UNCLAMPED) != 0;
    float exaggeration = frame.exaggeration, width_px = uintBitsToFloat(style.z) * push.scale;
    vec2 range_m = uintBitsToFloat(row_at(header + 2).xy) * exaggeration;
    // A line on the ground has no height yet, so it is taken as near the eye's as it can be.
    float level_m = clamp(eye.height_m, range_m.x, range_m.y);
    vec2 reach = range_m - level_m;
    vec3 up = up_at(middle), centre = lifted(middle, up, level_m);
    float radius_m = uintBitsToFloat(middle.w) * (1.01 + ELLIPSOID * max(range_m.y, 0.0) / frame.radii_m.y) + fixed_unit_m;
    // The walk is over the flat plane, so a vertical reaches as far down as curvature may take it.
    vec2 aside_m = max(length(cross(centre, up)) + vec2(radius_m, -radius_m), 0.0);
    vec2 drops_m = CURVED == 1 ? eye.bend * aside_m * aside_m : vec2(0.0);
    reach -= drops_m;
    find_sides(width_px + PIECE_PX);
    bool is_in_view = chunk < push.chunk_count && !is_beyond_horizon(length(centre) - radius_m + reach.x, range_m.y);
    // A map in degrees stretches a chunk beyond its radius.
    for (int i = 0; i < 4 && MAPPED + ELLIPSOID < 2; i++) is_in_view = is_in_view && beyond(sides[i], centre, up, reach) < radius_m;
    if (!is_in_view) return 0;

    // Off the axis, as in a poster's piece, the same angle takes more pixels.
    float px_per_radian = eye.focal_px * (PARALLEL == 1 ? 1.0 : 1.0 + dot(eye.centre_tan, eye.centre_tan));
    float least_m = is_unclamped ? 0.5 : nearest_ground_m();
    float tolerance_m = DETAIL_PX / px_per_radian * perspective_divisor(max(length(centre) - radius_m, least_m)) / max(exaggeration, 1.0);
    uint mask = 0;
    for (int i = 2; i >= 0; i--) {
        uvec4 levels = row_at(header + 3 + i);
        if (i == 2 || uintBitsToFloat(levels.z) <= tolerance_m) mask = levels.w;
        if (uintBitsToFloat(levels.x) <= tolerance_m) mask = levels.y;
    }
    if (is_unclamped) reach = -drops_m;
    float reached = (style.w & CHUNK_IS_TRAIL) != 0 ? push.reached - style.x : 1e9;
    uint faint = style.y & 0xffffffu | (style.y >> 24) / 3 << 24, points = push.points;

    uvec4 place = row_at(vertices + style.x);
    vec3 from_up = up_at(place), from = lifted(place, from_up, is_unclamped ? uintBitsToFloat(place.w) * exaggeration : level_m);
    bool is_joined = (style.w & CHUNK_GOES_ON) != 0;
    int start = 0;
    do {
        int end = findLSB(mask) + 1;
        mask &= mask - 1;
        place = row_at(vertices + style.x + end);
        vec3 to_up = up_at(place), to = lifted(place, to_up, is_unclamped ? uintBitsToFloat(place.w) * exaggeration : level_m);
        vec2 shares = vec2(0.0, 1.0);
        for (int i = 0; i < 4; i++) {
            float before = beyond(sides[i], from, from_up, reach), after = beyond(sides[i], to, to_up, reach);
            if (before > 0.0) shares.x = max(shares.x, after > 0.0 ? 2.0 : before / (before - after));
            if (after > 0.0 && before <= 0.0) shares.y = min(shares.y, before / (before - after));
        }
        // Even steps of asinh make pieces as long as they are far away.
        float length_m = max(distance(from, to), 1e-6), nearest_m = -dot(from, to - from) / length_m;
        float apart_m = max(length(mix(from, to, nearest_m / length_m)), least_m);
        vec2 along = (shares * length_m - nearest_m) / apart_m, angles = sign(along) * log(abs(along) + sqrt(along * along + 1.0));
        if (PARALLEL == 1) angles = shares * length_m;
        uint pieces = uint(clamp(ceil((angles.y - angles.x) * px_per_radian / PIECE_PX), 1.0, MOST_PIECES));
        uint piece = is_joined && shares.x == 0.0 ? 1 : 0, added = shares.x < shares.y ? pieces + 1 - piece : 0;
        for (uint i = 0; i < added && first + count + i < limit; i++, piece++) {
            float angle = mix(angles.x, angles.y, float(piece) / pieces);
            float between = (PARALLEL == 1 ? angle : nearest_m + apart_m * sinh(angle)) / length_m;
            float share = piece == 0 ? shares.x : piece == pieces ? shares.y : clamp(between, shares.x, shares.y);
            uint row = points + 2 * (first + count + i), flags = (chunk & 255) << CHUNK_SHIFT | (is_unclamped ? IS_UNCLAMPED : 0);
            if (piece > 0) flags |= count + i > 0 ? JOINS_PREVIOUS : JOINS_CHUNK;
            if (mask == 0 && share == 1.0) flags |= ENDS_CHUNK;
            rows[row] = uvec4(floatBitsToUint(bent(eye, mix(from, to, share))), flags);
            rows[row + 1] = uvec4(mix(start, end, share) <= reached ? style.y : faint, floatBitsToUint(width_px), 0, 0);
        }
        count += added;
        is_joined = added > 0 && shares.y == 1.0;
        from = to;
        from_up = to_up;
        start = end;
    } while (mask != 0);
    return count;
}
