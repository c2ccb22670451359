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

// From -1 to 1, with its gradient, on a lattice of 2^shift relief texels that is fixed to the ground.
vec3 noise(vec2 texel, int shift) {
    ivec2 base = look.layers[0].base;
    vec2 at = (shift >= 0 ? vec2(base & (1 << shift) - 1) + texel : texel) * exp2(-shift), part = fract(at);
    uvec2 cell = uvec2((shift >= 0 ? base >> shift : base << -shift) + ivec2(floor(at)));
    uint seed = cell.x + cell.y * 0x9e3779u + shift * 0x632be5u;
    vec4 corners = vec4(hash(seed), hash(seed + 1), hash(seed + 0x9e3779u), hash(seed + 0x9e377au)) / 2147483648.0 - 1.0;
    vec2 eased = part * part * (3.0 - 2.0 * part), rows = mix(corners.xz, corners.yw, eased.x);
    vec2 gradient = vec2(mix(corners.y - corners.x, corners.w - corners.z, eased.y), rows.y - rows.x) * 6.0 * part * (1.0 - part);
    return vec3(mix(rows.x, rows.y, eased.y), gradient);
}

// Invented detail, for natural colour alone. Octaves finer than a pixel fade out, so that nothing shimmers.
struct Mottle {
    float broad;  // moves the edges of the belts
    float fine;   // grain
    vec2 bumps;   // a slope
};

Mottle mottle(vec2 texel, float texels_per_px) {
    Mottle total = Mottle(0.0, 0.0, vec2(0.0));
    for (int shift = 4; MOTTLED == 1 && shift >= -4; shift--) {
        vec3 octave = noise(texel, shift) * smoothstep(1.2, 3.5, exp2(shift) / texels_per_px);
        total.broad += octave.x * 0.3 * pow(1.15, shift);
        total.fine += shift <= 0 ? 0.45 * octave.x : 0.0;
        total.bumps += shift <= 0 ? 0.25 * octave.yz : vec2(0.0);
    }
    return total;
}

vec3 sea_colour(float height_m) {
    return mix(linear(0x4a8fa8), linear(0x10305c), sqrt(clamp(-height_m / 6000.0, 0.0, 1.0)));
}

bool is_sea(float height_m) {
    return SEA == 1 && height_m <= 0.25 + (look.height_range_m.y - look.height_range_m.x) / 65535.0;
}

// Roughly as on the Earth: 5,700 m in the subtropics, 2,700 m at 46 degrees, and the sea by 75.
float snow_line_at(float sine) {
    vec3 fall = clamp((sine - vec3(0.5, 0.63, 0.73)) / vec3(0.13, 0.1, 0.24), 0.0, 1.0);
    return 5700.0 - dot(fall, vec3(1900.0, 1200.0, 2600.0));
}

// Belts of forest, meadow, scree and snow, with rock wherever it is steep. Hollows hold snow and trees, and ribs are
// bare. The fourth component is the roughness.
vec4 natural_colour(float height_m, vec2 slope, float latitude_sine, float prominence, Mottle mottle) {
    float snow_line_m = snow_line_at(abs(latitude_sine)), rib = clamp(6.0 * prominence, -1.0, 1.0);
    float steepness = length(slope) + 0.11 * mottle.broad + 0.1 * rib;
    // Slopes that face the pole are colder, and hold snow lower down.
    float poleward = slope.y / (0.4 + length(slope)) * (latitude_sine < 0.0 ? 1.0 : -1.0);
    float above_m = height_m + 80.0 * mottle.broad + 120.0 * poleward - snow_line_m;
    float belt = above_m / (150.0 + 0.17 * snow_line_m) + 0.06 * rib;

    vec3 forest = mix(linear(0x4b5c38), linear(0x364930), clamp(0.5 + poleward + mottle.broad, 0.0, 1.0)) * (1.0 + 0.4 * mottle.fine);
    vec3 field = mix(linear(0x6f7b4a), linear(0x84825a), clamp(0.4 + 0.6 * mottle.broad, 0.0, 1.0));
    float wooded = smoothstep(-0.01, 0.07, length(slope) + 0.03 * mottle.broad + max(prominence, 0.0));
    wooded *= 1.0 - smoothstep(-0.9, -0.76, belt + 0.05 * mottle.fine);
    vec3 open = mix(field, linear(0x857c58), smoothstep(-0.9, -0.5, belt));
    open = mix(open, linear(0x8b8174), smoothstep(-0.6, -0.2, belt + 0.4 * max(steepness - 0.45, 0.0)));
    vec4 ground = mix(vec4(open * (1.0 + 0.1 * mottle.fine), 0.18), vec4(forest, 0.5), wooded);

    float bed = fract(height_m / (3.8 * look.layers[0].texel_m) + 0.5 * mottle.broad);
    float strata = MOTTLED * 0.07 * (4.0 * abs(bed - 0.5) - 1.0) * min(4.0 * abs(mottle.fine), 1.0);
    vec3 rock = mix(linear(0x827a70), linear(0x5e5956), smoothstep(0.6, 1.4, steepness)) * (1.0 + 0.22 * mottle.fine + strata);
    ground = mix(ground, vec4(rock, 0.6), smoothstep(0.0, 0.3, steepness - mix(1.05, 0.55, smoothstep(-1.4, -0.5, belt))));

    // A crest is level too, and must not show as a line.
    float snow = smoothstep(-25.0, 35.0, above_m - 240.0 * max(steepness, 0.65) - 170.0 * rib + 170.0);
    snow *= 1.0 - smoothstep(1.0, 1.25, steepness + 0.15 * rib - above_m / 3500.0);
    return is_sea(height_m) ? vec4(sea_colour(height_m), 0.0) : mix(ground, vec4(0.8, 0.82, 0.86, 0.06), snow);
}

vec3 hypsometric_colour(float height_m) {
    float lowest_m = SEA == 1 ? 0.0 : look.height_range_m.x;
    float at = (height_m - lowest_m) / max(look.height_range_m.y - lowest_m, 1e-3);
    // Most land is low, so a range that starts at the sea is stretched there.
    at = SEA == 1 ? sqrt(max(at, 0.0)) : at;
    vec3 land = ramp(at, linear(0x4f8a5b), linear(0xa9bf73), linear(0xe6cf8f), linear(0xb07d55), linear(0xf3efec));
    return is_sea(height_m) ? sea_colour(height_m) : land;
}

// Flat, then 15, 30, 45 and 60 degrees.
vec3 slope_colour(vec2 slope) {
    return ramp(atan(length(slope)) * 3.0 / PI, linear(0xe9f2e4), linear(0x9ccb86), linear(0xf2d05c), linear(0xdb5a3a), linear(0x5b2a6e));
}
