// Shadows and ambient light, from the relief alone. Steps grow with their distance and use coarser levels as they
// go, so a gully and a mountain range cost the same, and the mesh plays no part.

const int SHADOW_STEPS = 40;
const float SHADOW_GROWTH = 1.22;
// The sine of the angle over which a shadow's edge fades.
const float PENUMBRA = 0.05;

// How much of the sun a point sees. `sun` is in its own east, north and up.
float sunlit(SurfacePoint point, vec3 sun, float height_m, float level) {
    float run = max(length(sun.xy), 1e-3), rise = sun.z / run / look.exaggeration;
    vec2 start = texel_at(RELIEF, point.map), texels_per_m = texels_from_map(RELIEF) * (sun.xy / run * point.map_per_m);
    Layer layer = look.layers[0];
    float clearance = 1.0, distance_m = 1.2 * exp2(level) * layer.texel_m;
    for (int i = 0; i < SHADOW_STEPS && clearance > -PENUMBRA; i++, distance_m *= SHADOW_GROWTH) {
        float ray_m = height_m + distance_m * (rise + ELLIPSOID * distance_m / (2.0 * look.radii_m.x * look.exaggeration));
        vec2 texel = start + texels_per_m * distance_m, on_raster = vec2(layer.base) + texel;
        bool is_outside = any(lessThan(on_raster, vec2(0.0))) || any(greaterThan(on_raster, vec2(layer.size)));
        if (is_outside || ray_m - PENUMBRA * distance_m / look.exaggeration > look.height_range_m.y) break;
        Found found = find(RELIEF, texel, int(max(level, log2(distance_m / layer.texel_m) - 3.0)));
        clearance = min(clearance, (ray_m - height_in(found)) * look.exaggeration * run / distance_m);
    }
    return smoothstep(-PENUMBRA, PENUMBRA, clearance);
}

// How far a point stands above the ground around it, as a slope: negative in a valley, which sees less of the sky.
float prominence(SurfacePoint point, float height_m, float level) {
    float total = 0.0;
    for (int i = 0; i < 2; i++) {
        int coarser = int(level) + 3 + i;
        float around_m = height_in(find(RELIEF, texel_at(RELIEF, point.map), coarser));
        total += (i == 0 ? 1.0 - fract(level) : fract(level)) * (height_m - around_m) / (exp2(coarser) * look.layers[0].texel_m);
    }
    return total;
}
