// The colours of ground that has no picture of its own, in linear light.

vec3 linear(uint rgb) {
    return pow(vec3(uvec3(rgb) >> uvec3(16, 8, 0) & 0xffu) / 255.0, vec3(2.2));
}

vec3 ramp(float at, vec3 a, vec3 b, vec3 c, vec3 d, vec3 e) {
    vec4 share = clamp(4.0 * at - vec4(0, 1, 2, 3), 0.0, 1.0);
    return mix(mix(mix(mix(a, b, share.x), c, share.y), d, share.z), e, share.w);
}

uint hash(uint value) {
    value = (value ^ value >> 16) * 0x7feb352du;
    value = (value ^ value >> 15) * 0x846ca68bu;
    return value ^ value >> 16;
}

vec3 random_colour(uint seed) {
    return 0.15 + 0.85 * unpackUnorm4x8(hash(seed + 1)).xyz;
}

// From -1 to 1, on a lattice of 2^shift relief texels that is fixed to the ground.
float noise(vec2 texel, int shift) {
    ivec2 base = frame.layers[0].base;
    vec2 at = (shift >= 0 ? vec2(base & (1 << shift) - 1) + texel : texel) * exp2(-shift), part = fract(at);
    uvec2 cell = uvec2((shift >= 0 ? base >> shift : base << -shift) + ivec2(floor(at)));
    uint seed = cell.x + cell.y * 0x9e3779u;
    vec4 corners = vec4(hash(seed), hash(seed + 1), hash(seed + 0x9e3779u), hash(seed + 0x9e377au)) / 2147483648.0 - 1.0;
    part *= part * (3.0 - 2.0 * part);
    return mix(mix(corners.x, corners.y, part.x), mix(corners.z, corners.w, part.x), part.y);
}

// Octaves finer than a pixel fade out, so that nothing shimmers.
float mottle(vec2 texel, float texels_per_px) {
    float total = 0.0;
    for (int shift = 3; MOTTLED == 1 && shift >= -3; shift -= 2) {
        total += noise(texel, shift) * (0.4 + 0.04 * shift) * smoothstep(1.5, 4.0, exp2(shift) / texels_per_px);
    }
    return total;
}

vec3 sea_colour(float height_m) {
    return mix(linear(0x4a8fa8), linear(0x10305c), sqrt(clamp(-height_m / 6000.0, 0.0, 1.0)));
}

bool is_sea(float height_m) {
    return SEA == 1 && height_m <= 0.25 + (frame.height_range_m.y - frame.height_range_m.x) / 65535.0;
}

// Roughly as on the Earth: 5,400 m in the subtropics, 2,700 m at 46 degrees, and the sea by 75.
float snow_line_at(float sine) {
    vec3 fall = clamp((sine - vec3(0.5, 0.63, 0.73)) / vec3(0.13, 0.1, 0.24), 0.0, 1.0);
    return 5400.0 - dot(fall, vec3(1400.0, 1550.0, 2450.0));
}

// Belts of forest, meadow, scree and snow, with rock wherever it is steep.
vec3 natural_colour(float height_m, vec2 slope, float latitude_sine, float mottling) {
    float snow_line_m = snow_line_at(abs(latitude_sine));
    float steepness = length(slope) + 0.12 * mottling;
    // Slopes that face the pole are colder, and hold snow lower down.
    float poleward = slope.y / (0.4 + length(slope)) * (latitude_sine < 0.0 ? 1.0 : -1.0);
    float above_m = height_m + 110.0 * mottling + 130.0 * poleward - snow_line_m;
    float belt_m = 350.0 + 0.14 * snow_line_m;

    vec3 forest = mix(linear(0x3d5a32), linear(0x2f4a30), clamp(0.5 + poleward + mottling, 0.0, 1.0));
    vec3 colour = mix(linear(0x74854a), forest, smoothstep(0.04, 0.3, steepness));
    colour = mix(colour, linear(0x83864f), smoothstep(-1.0, -0.8, above_m / belt_m));
    colour = mix(colour, linear(0x978770), smoothstep(-0.75, -0.35, above_m / belt_m));
    vec3 rock = mix(linear(0x857a6f), linear(0x625b59), smoothstep(0.7, 1.6, steepness));
    float bare = smoothstep(-1.6, -0.6, above_m / belt_m);
    colour = mix(colour, rock, smoothstep(0.0, 0.25, steepness - mix(0.95, 0.55, bare))) * (1.0 + 0.14 * mottling);
    float snow = smoothstep(-40.0, 60.0, above_m - 260.0 * steepness + 130.0) * (1.0 - smoothstep(0.95, 1.35, steepness - above_m / 5000.0));
    return is_sea(height_m) ? sea_colour(height_m) : mix(colour, vec3(0.86, 0.88, 0.92), snow);
}

vec3 hypsometric_colour(float height_m) {
    float lowest_m = SEA == 1 ? 0.0 : frame.height_range_m.x;
    float at = (height_m - lowest_m) / max(frame.height_range_m.y - lowest_m, 1e-3);
    // Most land is low, so a range that starts at the sea is stretched there.
    at = SEA == 1 ? sqrt(max(at, 0.0)) : at;
    vec3 land = ramp(at, linear(0x4f8a5b), linear(0xa9bf73), linear(0xe6cf8f), linear(0xb07d55), linear(0xf3efec));
    return is_sea(height_m) ? sea_colour(height_m) : land;
}

// Flat, then 15, 30, 45 and 60 degrees.
vec3 slope_colour(vec2 slope) {
    return ramp(atan(length(slope)) * 3.0 / PI, linear(0xe9f2e4), linear(0x9ccb86), linear(0xf2d05c), linear(0xdb5a3a), linear(0x5b2a6e));
}
