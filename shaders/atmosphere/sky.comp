#version 460
// The air as the eye sees it, by azimuth from the sun and by rise, already exposed.
//
// The left half is the backdrop: the sky, and below the horizon the surround. The right half is the airlight: the
// colour that distant terrain takes. That hardly depends on distance, so a pixel needs no table of three dimensions.

#include "../common/frame.glsl"
#include "../common/daylight.glsl"
#include "atmosphere.glsl"
#include "view.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

layout(binding = SKY_OUT_BINDING, rgba16f) uniform writeonly image2D table;

const int STEPS = 12;
const float MIE_ASYMMETRY = 0.8;
// A picture has far less range than an eye, so the sky is brought nearer to the sunlit ground.
const float SKY_GAIN = 1.6;

void main() {
    ivec2 texel = ivec2(gl_GlobalInvocationID.xy), size = ivec2(SKY_SIZE);
    float radius = eye_radius_km(), sun_rise = frame.sun.z;
    SkyRows rows = sky_rows(radius);
    float from_sun = texel.x / (size.x - 1.0), row = (2.0 * texel.y + 1.0) / size.y - 1.0;
    bool meets_ground = row < 0.0;
    float rise = mix(rows.horizon, meets_ground ? -1.0 : rows.top, row * row), toward = 1.0 - 2.0 * from_sun * from_sun;
    vec3 direction = vec3(sqrt(max(1.0 - rise * rise, 0.0)) * vec2(toward, sqrt(max(1.0 - toward * toward, 0.0))), rise);
    vec3 sun = vec3(sqrt(max(1.0 - sun_rise * sun_rise, 0.0)), 0.0, sun_rise);

    float cosine = dot(direction, sun), g = MIE_ASYMMETRY, lobe = inversesqrt(1.0 + g * g - 2.0 * g * cosine);
    float rayleigh_phase = 3.0 / (16.0 * PI) * (1.0 + cosine * cosine), mie_phase = (1.0 - g * g) / (4.0 * PI) * lobe * lobe * lobe;
    float start = radius > TOP_KM ? distance_to(TOP_KM, radius, rise, -1.0) : 0.0;
    float end = max(distance_to(meets_ground ? GROUND_KM : TOP_KM, radius, rise, meets_ground ? -1.0 : 1.0), start);
    // Steps are shortest at the ray's lowest point, or nearer where the atmosphere on the way would hide that.
    float lowest = clamp(min(-radius * rise, start + 40.0 * max(radius - GROUND_KM - 4.0, 0.0)), start, end);
    vec2 range = vec2(-sqrt(lowest - start), sqrt(end - lowest));

    vec3 light = vec3(0.0), through = vec3(1.0), absorbed = vec3(1e-9);
    for (int i = 0; i < STEPS; i++) {
        vec2 ends = mix(range.xx, range.yy, vec2(i, i + 1) / STEPS);
        ends = lowest + ends * abs(ends);
        vec3 place = vec3(0, 0, radius) + direction * mix(ends.x, ends.y, 0.45);
        float here = length(place), rise_here = dot(place, sun) / here;
        Medium medium = medium_at(here);
        vec2 uv = table_uv(share_of_place(here, rise_here, NIGHT_RISE), vec2(SCATTERING_SIZE));
        vec3 many = textureLod(scattering_table, uv, 0.0).rgb;
        vec3 source = (medium.rayleigh * rayleigh_phase + medium.mie * mie_phase) * sun_through_air(here, rise_here)
            + (medium.rayleigh + medium.mie) * many * many;
        vec3 lost = through * (1.0 - exp(-medium.extinction * (ends.y - ends.x)));
        light += lost * source / medium.extinction;
        absorbed += lost;
        through -= lost;
    }
    light *= PI * SKY_GAIN;
    vec3 ground = GROUND_ALBEDO * daylight(dot(normalize(vec3(0, 0, radius) + direction * end), sun));
    vec3 backdrop = light + (meets_ground ? through * ground : vec3(0.0)), exposed = eye_exposure();
#if BOUNDED
    // A photographer's grey, which cannot pass for ground or sea. It takes only its brightness from the hour.
    float below = rows.horizon - rise, brightness = dot(daylight(sun_rise) * exposed, LUMINANCE);
    vec3 surround = brightness * mix(0.56, 0.15, smoothstep(0.0, 1.0, sqrt(max(below, 0.0)))) / exposed;
    backdrop = mix(backdrop, surround, meets_ground ? smoothstep(-0.012, 0.012, below) : 0.0);
#endif
    imageStore(table, texel, vec4(sqrt(max(backdrop * exposed, 0.0)), 1.0));
    imageStore(table, texel + ivec2(size.x, 0), vec4(sqrt(max(light / absorbed * exposed, 0.0)), 1.0));
}
