// The light of the sun and the sky on the ground, in closed form, so that a virtual texture page needs no table of the
// camera's. A `rise` is the sine of the sun's elevation. A white surface that faces a sun above the atmosphere has a
// light of 1.

const float SCALE_HEIGHT_M = 8000.0;
const vec3 LUMINANCE = vec3(0.3, 0.55, 0.15);
// Air, haze and ozone overhead, a little thinned, since an eye gets used to a low sun's red.
const vec3 OPTICAL_DEPTH = vec3(0.052, 0.098, 0.19);

vec3 sunlight(float height_m, float rise) {
    // A peak sees the sun after it has set in the plains.
    float dip = sqrt(max(height_m, 0.0) * (2.0 / 6371e3)), risen = smoothstep(-0.008, 0.012, rise + dip);
    // Rozenberg's air mass.
    float air_mass = 1.0 / (max(rise, 0.0) + 0.025 * exp(-11.0 * max(rise, 0.0))) - 900.0 * min(rise, 0.0);
    return risen * exp(-OPTICAL_DEPTH * ATMOSPHERE * air_mass * exp(-max(height_m, 0.0) / SCALE_HEIGHT_M));
}

// On level ground, down to a night in which shapes still show.
vec3 skylight(float rise) {
    float fall = exp(rise < 0.0 ? 26.0 * rise : -4.5 * rise), share = rise < 0.0 ? 0.2 * fall : 1.0 - 0.8 * fall;
    return mix(vec3(0.03), vec3(0.115, 0.165, 0.27), ATMOSPHERE) * (share + 0.003);
}

// Roughly what the ground gets from both. Virtual texture pages hold their light as a multiple of it, which keeps it in
// range.
vec3 daylight(float rise) {
    float above = max(rise + 0.03, 0.0);
    // A planet's pixels each work this out, so the start of a series stands in for the exponential.
    vec3 depth = OPTICAL_DEPTH * (ATMOSPHERE / (above + 0.02));
    return above / (1.0 + depth * (1.0 + depth * (0.38 + 0.3 * depth))) + skylight(rise);
}

// What light is multiplied by in the picture. Under a high sun, level ground then shows its own colour. Under a low
// one the eye adapts, but not all the way.
vec3 exposure(float rise) {
    vec3 noon = daylight(0.8);
    // Slopes that face a low sun are far brighter than level ground, and must keep their colour.
    vec3 metered = daylight(max(rise, -0.1)) + 0.3 * sunlight(3000.0, rise) * max(0.6 - rise, 0.0);
    return pow(dot(noon, LUMINANCE) / dot(metered, LUMINANCE), 0.72) / noon;
}

// Eight bits, from black to a snow slope in a low sun.
vec3 stored_from_light(vec3 light) {
    light = max(light, 0.0);
    return sqrt(light / (1.0 + light));
}

vec3 light_from_stored(vec3 stored) {
    vec3 square = stored * stored;
    return square / (1.001 - square);
}
