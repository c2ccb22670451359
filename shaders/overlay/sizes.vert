#version 460
// The drawn triangles again, an instance for each patch. Each vertex fetches all three corners, to find its triangle's area.

#include "../common/frame.glsl"
#include "../common/hidden.glsl"

layout(location = 0) flat out float area_px;

void main() {
    VisiblePatch it = visible[gl_InstanceIndex];
    uint triangle = gl_VertexIndex / 3;
    gl_Position = vec4(0.0, 0.0, -1.0, 1.0);
    area_px = 0.0;
    if (triangle >= it.triangles || it.bucket == NONE && is_hidden_in(frame.depth_step, it.number)) return;
    vec2 pixels[3];
    for (uint corner = 0; corner < 3; corner++) {
        ivec4 vertex = vertices[it.number * MAX_VERTICES + indices[3 * (it.number * MAX_TRIANGLES + triangle) + corner]];
        vec3 view = displaced_in_view(frame.eye, vertex.xyz, intBitsToFloat(vertex.w));
        pixels[corner] = view.xy / perspective_divisor(view.z) * frame.focal_px;
        if (corner == gl_VertexIndex % 3) gl_Position = clip_from_view(view);
    }
    area_px = 0.5 * abs(determinant(mat2(pixels[1] - pixels[0], pixels[2] - pixels[0])));
}
