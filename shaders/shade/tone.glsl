// Highlights roll off. Everything below the knee stays as it is.
vec3 srgb_from_light(vec3 light) {
    const float KNEE = SHADING == MAP ? 0.75 : 0.5;
    // Part of the way, all three give alike, which keeps the colour of snow in a low sun.
    float excess = max(max(light.r, light.b) - 0.8, 0.0);
    if (SHADING != MAP) light = light / (1.0 + 0.45 * min(excess, 3.0)) + 0.02 * excess;
    vec3 over = max(light - KNEE, 0.0);
    light = clamp(light, 0.0, KNEE) + over * (1.0 - KNEE) / (1.0 - KNEE + over);
    // A fit to sRGB's power, within a quarter of a level.
    vec3 root = sqrt(light);
    return min(12.92 * light, max(0.31293 * sqrt(root) + 0.81642 * root - 0.04962 * light - 0.08012, 0.04045));
}
