// Colours by number, at random, and along a ramp.

vec3 linear(uint rgb) {
    return pow(vec3(uvec3(rgb) >> uvec3(16, 8, 0) & 0xffu) / 255.0, vec3(2.2));
}

uint hash(uint value) {
    value = (value ^ value >> 16) * 0x7feb352du;
    value = (value ^ value >> 15) * 0x846ca68bu;
    return value ^ value >> 16;
}

vec3 random_colour(uint seed) {
    return 0.15 + 0.85 * unpackUnorm4x8(hash(seed + 1)).xyz;
}

vec3 ramp(float at, vec3 a, vec3 b, vec3 c, vec3 d, vec3 e) {
    vec4 share = clamp(4.0 * at - vec4(0, 1, 2, 3), 0.0, 1.0);
    return mix(mix(mix(mix(a, b, share.x), c, share.y), d, share.z), e, share.w);
}
