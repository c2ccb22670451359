// Sky and aerial perspective: single scattering in an exponential atmosphere, in closed form.
// A *column* is the air along a path, as metres of it at sea level.

const float SCALE_HEIGHT_M = 8000.0;
const float AIR_RADIUS_M = 6371e3;
// How much more air lies toward the horizon than overhead.
const float HORIZON_AIR = 35.0;
const vec3 RAYLEIGH = vec3(5.8e-6, 13.5e-6, 33.1e-6);
const float MIE = 2.5e-6;
const vec3 EXTINCTION = RAYLEIGH + MIE;

float density(float height_m) {
    return exp(-max(height_m, 0.0) / SCALE_HEIGHT_M);
}

// From a height out to space, at a rising angle with this sine.
float column_upward(float height_m, float rise) {
    return SCALE_HEIGHT_M * density(height_m) * HORIZON_AIR / ((HORIZON_AIR - 1.0) * max(rise, 0.0) + 1.0);
}

// `rise` is that of the way back to the eye. From high up it tells more than the distance, since the air is curved.
float column_to_ground(float distance_m, float height_m, float rise) {
    float eye_m = look.eye_height_m / look.exaggeration, climb = abs(eye_m - height_m) / SCALE_HEIGHT_M + 1e-3;
    float straight = distance_m * density(min(eye_m, height_m)) * (1.0 - exp(-climb)) / climb;
    return ELLIPSOID == 1 ? mix(straight, column_upward(height_m, rise), smoothstep(2.0, 6.0, climb)) : straight;
}

// The light of a sun whose elevation has this sine.
vec3 sunlight(float rise) {
    return exp(-EXTINCTION * 0.55 * column_upward(0.0, rise) * AIR) * smoothstep(-0.03, 0.03, rise);
}

float daylight(float sun_rise) {
    return smoothstep(-0.18, 0.3, sun_rise);
}

// What a boundless column would send toward the eye.
vec3 airlight(float toward_sun, float sun_rise) {
    float glow = inversesqrt(1.58 - 1.52 * toward_sun);
    vec3 scattered = RAYLEIGH * (0.70 + 0.14 * toward_sun * toward_sun) + MIE * (0.4 + 0.09 * glow * glow * glow);
    // Away from the sun, the light comes from higher air, which a low sun reddens less.
    float reddening = 0.22 + 0.16 * toward_sun;
    return scattered / EXTINCTION * exp(-EXTINCTION * reddening * column_upward(0.0, sun_rise)) * daylight(sun_rise)
        * vec3(1.08, 1.1, 1.2);
}

vec3 through_air(vec3 colour, float column_m, vec3 light) {
    return mix(light, colour, exp(-EXTINCTION * column_m * AIR));
}

// Where no terrain is drawn. Below the horizon lies a sheet of haze, so that a small terrain does not float in the sky.
vec3 backdrop(vec3 direction) {
    float eye_m = max(look.eye_height_m, 1.0), radius_m = AIR_RADIUS_M + eye_m;
    if (ELLIPSOID == 0) eye_m = min(eye_m, 0.5 * SCALE_HEIGHT_M);
    float sine = length(direction.xy), toward_sun = dot(direction, look.sun);
    float lowest_m = ELLIPSOID == 1 ? eye_m - radius_m * direction.z * direction.z / (1.0 + sine) : -1.0;
    float column_m = column_upward(eye_m, abs(direction.z)), sun_rise = look.sun.z;
    float grazing = ELLIPSOID == 1 ? sqrt(max(1.0 - sine * sine * radius_m * radius_m / (AIR_RADIUS_M * AIR_RADIUS_M), 0.0)) : -direction.z;
    if (direction.z < 0.0) {
        // A ray that dips passes through the densest air on its way, where the sun stands differently.
        vec3 there = vec3(0, 0, 1) - direction * (direction.z + grazing * AIR_RADIUS_M / radius_m);
        if (ELLIPSOID == 1) sun_rise = dot(normalize(there), look.sun);
        column_m = 2.0 * column_upward(lowest_m, 0.0) - column_m;
    }
    vec3 light = airlight(toward_sun, sun_rise);
    vec3 sky = through_air(vec3(20.0, 19.0, 17.0) * smoothstep(0.99994, 0.99997, toward_sun), 1.5 * column_m, light);
    vec3 sheet = light * mix(vec3(0.14, 0.21, 0.33), vec3(1.0), 1.0 / (1.0 + vec3(12.0, 9.0, 7.0) * grazing));
    return direction.z < 0.0 && lowest_m <= 0.0 ? sheet * AIR : sky;
}
