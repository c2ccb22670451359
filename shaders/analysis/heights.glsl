// The buffers of an analysis. See src/analysis/kernel.rs.

layout(local_size_x = 64) in;

// In metres. Where there is no terrain they are NO_GROUND, which hides nothing.
layout(binding = 0) readonly buffer Heights { float heights[]; };
layout(binding = 1) uniform samplerBuffer height_texels;
layout(binding = 3) buffer Results { uint results[]; };

float height_at(int index) {
#if TEXEL_BUFFERS
    return texelFetch(height_texels, index).x;
#else
    return heights[index];
#endif
}
