// Schlick's share of light that water mirrors. `pow` is undefined below 0, and a cosine may round to above 1.
float fresnel(float cosine) {
    float grazing = clamp(1.0 - cosine, 0.0, 1.0), square = grazing * grazing;
    return 0.02 + 0.98 * square * square * grazing;
}

// Water mirrors the sky, more at a grazing angle, and its waves spread the sun into a glitter path.
vec3 water(vec3 below, vec3 direction, vec3 up, vec3 ground_light, vec3 airlight) {
    const float WAVE_VARIANCE = 0.045;
    float facing = clamp(-dot(direction, up), 0.0, 1.0), sun_rise = dot(look.sun, up);
    float mirrored = fresnel(mix(facing, 1.0, 0.1));
    // The sky table is the eye's, so from orbit a plain blue stands in for the water's own. Lakes are too small to need it.
    vec3 blue = ground_light * vec3(0.15, 0.25, 0.45);
    vec3 sky = SEA == 1 ? sky_light(normalize(vec3(direction.xy, facing + 0.08)), true) : mix(airlight, blue, min(0.2 + 2.5 * facing, 1.0));
    sky = mix(sky, blue, ELLIPSOID * smoothstep(8e3, 30e3, look.eye_height_m));
    // Straight toward the sun it has no length.
    vec3 between = look.sun - direction, halfway = between * inversesqrt(dot(between, between) + 1e-20);
    float level = max(dot(halfway, up), 0.01), tilt = 1.0 / (level * level) - 1.0;
    float glint = fresnel(dot(halfway, look.sun)) * exp(-tilt / WAVE_VARIANCE);
    glint *= smoothstep(0.0, 0.03, sun_rise) / (9.0 * WAVE_VARIANCE * (facing + 0.15));
    return mix(below, sky, mirrored) + atmosphere.sunshine * glint;
}
